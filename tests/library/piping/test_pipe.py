import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import surgeline as sl
from surgeline import blocks
from surgeline.library import (
    DeadEnd,
    Duct,
    FlowSource,
    NonReflectingEnd,
    Pipe,
    Plenum,
    Reservoir,
    Throttle,
)

AREA = np.pi / 4 * 0.1**2
AIR_SOUND_SPEED = np.sqrt(1.4 * 287 * 300)


def frequencies(rig):
    return np.sort([mode.frequency for mode in sl.modes(rig, sl.trim(rig)) if mode.frequency > 1e-3])


def test_a_duct_accelerates_as_one_slug(line, water):
    run = sl.simulate(line(water, a=Reservoir(1e5), x=Duct(10, 0.01), b=Reservoir(2e5)), 1)
    assert run["x.mass_flow"] == approx(-100 * run.t)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_duct_with_friction_nears_its_final_flow_as_tanh(line, water, sign):
    rig = line(water, a=Reservoir(2e5 + sign * 1e5), x=Duct(100, AREA, 0.02), b=Reservoir(2e5))
    run = sl.simulate(rig, 10)
    final = AREA * np.sqrt(2 * 1000 * 1e5 / 20)
    expected = sign * final * np.tanh(1e5 * AREA / 100 / final * run.t)
    assert run["x.mass_flow"] == approx(expected, abs=1e-5 * final)


@pytest.mark.parametrize("sign", [1, 0, -1])
def test_laminar_flow_follows_poiseuille(between, water, sign):
    op = between(water, Pipe(10, 0.01, cells=3), 1e5 + sign * 100, 1e5)
    assert op["x.mass_flow"] == approx(sign * 1000 * np.pi * 0.01**4 * 100 / (128 * 1e-3 * 10), abs=1e-9)


@pytest.mark.parametrize("flow", [0.5, 10, -100])
def test_turbulent_friction_is_near_colebrook(line, water, flow):
    op = sl.trim(line(water, a=FlowSource(flow), x=Pipe(50, 0.1, cells=2), b=Reservoir(20e5)))
    reynolds = abs(flow) / AREA * 0.1 / 1e-3
    darcy = brentq(lambda f: f**-0.5 + 2 * np.log10(4.5e-4 / 3.7 + 2.51 / (reynolds * f**0.5)), 1e-3, 1)
    assert op["x.inlet.p"] - 20e5 == approx(darcy * 500 * flow * abs(flow) / AREA**2 / 2000, rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_gas_pipe_follows_the_difference_of_squares(between, air, sign):
    op = between(air, Pipe(5000, 0.1, cells=5, friction=0.02), 40e5 + sign * 10e5, 40e5 - sign * 10e5)
    assert op["x.mass_flow"] == approx(sign * AREA * np.sqrt((50e5**2 - 30e5**2) / (1000 * 287 * 300)))


def test_the_wall_cools_the_gas_exponentially(line, air):
    pipe = Pipe(100, 0.1, cells=100, heat_transfer=20, ambient_temperature=280)
    op = sl.trim(line(air, a=FlowSource(0.5, T=380), x=pipe, exit=Throttle(1e4), b=Reservoir(10e5)))
    assert op["x.outlet.T"] - 280 == approx(100 * np.exp(-20 * np.pi * 0.1 * 100 / (0.5 * 1004.5)), rel=0.01)


@pytest.mark.parametrize("way", [("x.inlet", "x.outlet"), ("x.outlet", "x.inlet")])
def test_a_warm_front_travels_with_the_gas(air, way):
    rig = sl.Diagram(fluid=air)
    rig.add("a", FlowSource(0.1, T=300))
    rig.add("x", Pipe(10, 0.1, cells=20, friction=0.02))
    rig.add("b", NonReflectingEnd(0.1, 861e3, 0.1))
    rig.connect("a.port", way[0])
    rig.connect(way[1], "b.port")
    run = sl.simulate(rig, 30, start=sl.trim(rig), params={"a.T": 300.3})
    mean_delay = np.trapezoid(1 - (run["b.port.T"] - 300) / 0.3, run.t)
    assert mean_delay == approx(10 * AREA * 10 / 0.1, rel=2e-3)


def test_joukowsky(line, water):
    rig = line(water, a=Reservoir(30e5), x=Pipe(120, 0.1, cells=60, friction=0), b=FlowSource())
    rig.add("closure", blocks.Profile([0, 0.06], [-1000 * AREA, 0]))
    rig.connect("closure.y", "b.mass_flow")
    run = sl.simulate(rig, 0.4, start={"x.mass_flow": 1000 * AREA})
    rise = run["x.outlet.p"] - 30e5
    # ρ·c·Δw, until the wave returns inverted after 2·length/c.
    assert rise[(run.t > 0.07) & (run.t < 0.19)] == approx(1.2e6, rel=0.005)
    assert rise[run.t > 0.28].mean() == approx(-1.2e6, rel=0.005)


def test_a_dead_end_rings_at_odd_quarter_waves(line, air):
    rig = line(air, a=Reservoir(1e5, 300), x=DeadEnd(10, 0.1, cells=60))
    assert frequencies(rig)[:3] == approx(AIR_SOUND_SPEED / 40 * np.array([1, 3, 5]), rel=1e-3)


@pytest.mark.parametrize("end", [Reservoir(1e5), FlowSource(0)], ids=["open", "closed"])
def test_like_ends_ring_at_half_waves(line, water, end):
    rig = line(water, a=end, x=Pipe(10, 0.1, cells=80), b=end)
    assert frequencies(rig)[:3] == approx([60, 120, 180], rel=1e-3)


def test_the_grid_is_second_order_and_adds_no_damping(line, water):
    # A vessel at the end tests the junction's half cell too: k·length·tan(k·length) = pipe/vessel.
    exact = brentq(lambda x: x * np.tan(x) - 2, 0.1, 1.5) * 1200 / 10
    errors = []
    for cells in (4, 8, 16, 32):
        rig = line(water, a=Reservoir(1e5), x=Pipe(10, 0.1, cells=cells, friction=0), b=Plenum(5 * AREA))
        poles = np.array([mode.eigenvalue for mode in sl.modes(rig, sl.trim(rig))])
        assert poles.real == approx(0, abs=1e-8)
        errors.append(abs(abs(poles).min() - exact))
    assert -np.diff(np.log2(errors)) == approx(2, abs=0.02)


def pulse(t):
    return 100 * np.exp(-(((t - 0.04) / 0.01) ** 2))


def test_a_travelling_pulse_converges_at_second_order(line, water):
    errors = []
    for cells in (25, 50, 100):
        pipe = Pipe(60, 0.1, cells=cells, friction=0)
        rig = line(water, a=Reservoir(), x=pipe, b=NonReflectingEnd(0.1, 1e5))
        rig.add("clock", blocks.Profile([0, 1], [0, 1]))
        rig.add("pulse", blocks.Function(lambda t: 1e5 + 1e3 * pulse(t)))
        rig.chain("clock", "pulse", "a.p")
        run = sl.simulate(rig, 0.13, rtol=1e-8)
        errors.append(abs(run["x.outlet.p"] - 1e5 - 1e3 * pulse(run.t - 0.05)).max())
    assert -np.diff(np.log2(errors)) == approx(2, abs=0.1)


@pytest.mark.parametrize("mean_flow", [0, 0.05, -0.05])
def test_a_non_reflecting_end_gives_no_echo(line, air, mean_flow):
    start = NonReflectingEnd(0.1, mass_flow=-mean_flow, T=300)
    end = NonReflectingEnd(0.1, 5e5, mean_flow, T=300)
    rig = line(air, a=start, x=Pipe(20, 0.1, cells=80, friction=0), b=end)
    rig.add("clock", blocks.Profile([0, 1], [0, 1]))
    rig.add("pulse", blocks.Function(lambda t: 5e5 + 2 * pulse(t)))
    rig.chain("clock", "pulse", "a.p")
    run = sl.simulate(rig, 0.2, start={"x.mass_flow": mean_flow}, rtol=1e-8)
    assert run["x.outlet.p"].max() - 5e5 == approx(100, rel=5e-3)
    assert abs(run["x.inlet.p"] - 5e5 - pulse(run.t)).max() < 0.2


def test_a_non_reflecting_end_holds_its_pressure_at_its_mean_flow(line, air):
    op = sl.trim(line(air, a=FlowSource(2, T=350), b=NonReflectingEnd(0.1, "50 bar", 2)))
    assert (op["b.port.p"], op["b.port.T"]) == approx((50e5, 350))


def test_a_closed_end_doubles_a_pulse(line, water):
    rig = line(water, a=NonReflectingEnd(0.1), x=DeadEnd(30, 0.1, cells=40, friction=0))
    rig.add("clock", blocks.Profile([0, 1], [0, 1]))
    rig.add("pulse", blocks.Function(lambda t: 1e5 + 2e3 * pulse(t)))
    rig.chain("clock", "pulse", "a.p")
    run = sl.simulate(rig, 0.1)
    assert run["x.p_end"] - 1e5 == approx(2e3 * pulse(run.t - 0.025), abs=400)


def test_cells_follow_the_frequency_of_interest(line, water):
    rig = line(water, a=Reservoir(1e5), x=DeadEnd(15, 0.1, frequency="100 Hz"))
    assert frequencies(rig)[2] == approx(100, rel=0.005)
    with pytest.raises(sl.Error, match="'x'.*Lower its frequency"):
        sl.assemble(line(water, a=Reservoir(1e5), x=DeadEnd("100 km", 0.1, frequency=100)))


def test_a_pipe_that_would_choke_says_so(between, air):
    with pytest.warns(sl.ModelWarning, match="Mach"):
        between(air, Pipe(10, 0.1, cells=4), 10e5, 1e5)
