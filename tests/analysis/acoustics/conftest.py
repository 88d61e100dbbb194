import numpy as np
import pytest

import surgeline as sl
from surgeline import library


@pytest.fixture(scope="session")
def line():
    """Chain the parts, in the textbook gas unless a fluid is given."""

    def build(fluid=None, **parts):
        plant = sl.Diagram("line", fluid=fluid or library.ConstantSoundSpeed(1.2, 340))
        for name, part in parts.items():
            plant.add(name, part)
        plant.chain(*parts)
        return plant

    return build


@pytest.fixture(scope="session")
def header():
    """A header between endless lines, with a dead end of each length at tees 30 m apart. c is 400 m/s."""

    def build(lengths, flow=0.0, step=1.0, fluid=None, friction=0):
        def pipe(kind, length):
            return kind(length, 1.0, cells=round(length / step), friction=friction)

        plant = sl.Diagram("header", fluid=fluid or library.ConstantSoundSpeed(40, 400))
        plant.add("up", library.NonReflectingEnd(1.0, 50e5, -flow))
        plant.add("down", library.NonReflectingEnd(1.0, 50e5, flow))
        last = "up.port"
        for i, length in enumerate(lengths):
            if i:
                plant.add(f"run{i}", pipe(library.Pipe, 30))
                plant.connect(last, f"run{i}.inlet")
                last = f"run{i}.outlet"
            plant.add(f"branch{i}", pipe(library.DeadEnd, length))
            plant.connect(last, f"branch{i}.port")
        plant.connect(last, "down.port")
        return plant

    return build


@pytest.fixture(scope="session")
def exact_pole():
    """The pole of that header nearest a guess, from the transfer matrices of continuous pipes."""
    from scipy.optimize import newton

    def mismatch(s, lengths):
        p, flow = 1.0, -1.0  # a wave that leaves upstream
        for i, length in enumerate(lengths):
            cosh, sinh = np.cosh(s * 30 / 400), np.sinh(s * 30 / 400)
            if i:
                p, flow = p * cosh - flow * sinh, flow * cosh - p * sinh
            cosh, sinh = np.cosh(s * length / 400), np.sinh(s * length / 400)
            p, flow = p * cosh, flow * cosh - p * sinh
        return flow - p

    return lambda guess, lengths: newton(mismatch, guess, args=(lengths,), x1=guess * (1 + 1e-5))
