import pytest

import surgeline as sl
from surgeline import library


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    """These runs are too short to repay compiling."""
    monkeypatch.setenv("CC", "none")


@pytest.fixture
def air():
    """R = 287 and c_p = 1004.5 J/(kg·K)."""
    return library.IdealGas(molar_mass=8.314462618 / 287, gamma=1.4)


@pytest.fixture
def water():
    return library.ConstantSoundSpeed(density=1000, sound_speed=1200)


@pytest.fixture
def line():
    """Builds a diagram of blocks in a row."""

    def build(fluid, **parts):
        diagram = sl.Diagram("line", fluid=fluid)
        for name, part in parts.items():
            diagram.add(name, part)
        diagram.chain(*parts)
        return diagram

    return build


@pytest.fixture
def between(line):
    """The steady state of one block, named `x`, between two reservoirs."""

    def settle(fluid, block, p_inlet, p_outlet, T_inlet=300, T_outlet=300):
        inlet, outlet = library.Reservoir(p_inlet, T_inlet), library.Reservoir(p_outlet, T_outlet)
        return sl.trim(line(fluid, a=inlet, x=block, b=outlet))

    return settle
