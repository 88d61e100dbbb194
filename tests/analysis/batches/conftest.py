import pytest

import surgeline as sl
from surgeline import library

LAG = """
format = 1
parameters = { gain = 1, tau = { value = "1 s", unit = "s", above = 0 } }
blocks.step = { type = "Step", time = 1, after = "= gain" }
blocks.lag = { type = "Lag", time_constant = "= tau" }
wiring.chain = ["step", "lag"]
run = { t_end = 3 }
"""


@pytest.fixture
def lag_file(tmp_path):
    """From t = 1, lag.y = gain·(1 − exp(−(t − 1)/tau))."""
    path = tmp_path / "lag.toml"
    path.write_text(LAG)
    return path


@pytest.fixture
def lag(lag_file):
    return sl.load(lag_file)


@pytest.fixture
def fan():
    """A rise of 900 + 20·ṁ − ṁ², which peaks at ṁ = 10, into two throttles: one of them a recycle."""
    plant = sl.Diagram("fan", fluid=library.ConstantSoundSpeed(density=1.25, sound_speed=340))
    plant.add("room", library.Reservoir(p=1e5))
    plant.add("fan", library.Compressor(library.PolynomialMap([900, 20, -1], efficiency=0.8), inertance=5))
    plant.add("box", library.Plenum(volume=100))
    plant.add("damper", library.Throttle(k=39.84))
    plant.add("back", library.Throttle(k=4.98, opening=0.5))
    plant.add("stack", library.Reservoir(p=1e5))
    plant.chain("room", "fan", "box", "damper", "stack")
    plant.chain("box", "back", "room")
    return plant
