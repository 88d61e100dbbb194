"""Impedances against closed forms, and the criterion against the poles."""

import numpy as np
import pytest
from pytest import approx

import surgeline as sl
from surgeline import blocks
from surgeline.library import (
    Accumulator,
    ConstantSoundSpeed,
    DeadEnd,
    Duct,
    FlowSource,
    HelmholtzResonator,
    IdealGas,
    NonReflectingEnd,
    Pipe,
    Plenum,
    Reservoir,
    Throttle,
)

HERTZ = np.array([0.7, 3.0, 11.0])
S = 2j * np.pi * HERTZ
WAVE = 340 / (np.pi / 4 * 0.1**2)  # c/area
AIR = IdealGas("28.96 g/mol", 1.4)


def values(plant, at, **options):
    return sl.impedance(plant, at=at, frequencies=HERTZ, **options).values


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


def test_a_reservoir_sees_a_closed_pipe(line):
    plant = line(tank=Reservoir(1e5), stub=DeadEnd(5, 0.1, cells=40, friction=0))
    assert values(plant, "tank") == approx(WAVE / np.tanh(S * 5 / 340), rel=1e-3)


def test_each_side_of_a_junction_of_pipes(line):
    pipes = {"a": Pipe(4, 0.1, cells=30, friction=0), "b": Pipe(3, 0.2, cells=20, friction=0)}
    plant = line(tank=Reservoir(1e5), **pipes, end=NonReflectingEnd(0.2, 1e5))
    back, on = WAVE * np.tanh(S * 4 / 340), WAVE / 4 + 0 * S
    assert values(plant, "b.inlet", into="a") == approx(back, rel=1e-3)
    assert values(plant, "a.outlet", into="b.inlet") == approx(on, rel=1e-3)
    assert values(plant, "a.outlet") == approx(parallel(back, on), rel=1e-3)
    assert values(plant, "a.outlet", into=["a", "b"]) == approx(values(plant, "b.inlet"))


def test_a_junction_of_resistances_and_inertia(line):
    plant = line(a=Reservoir(2e5), duct=Duct(2, 0.01), valve=Throttle(1e3), b=Reservoir(1e5))
    resistance = 2 * 1e3 * 10
    assert values(plant, "duct.outlet") == approx(parallel(200 * S, resistance))
    assert values(plant, "duct.outlet", into="valve") == approx(resistance + 0 * S)
    assert values(plant, "duct.outlet", into="duct") == approx(200 * S)


@pytest.mark.parametrize("fluid", [None, AIR])
def test_junctions_with_inertia_alone(line, fluid):
    ducts = {"x": Duct(1, 0.01), "y": Duct(2, 0.01), "z": Duct(4, 0.01)}
    plant = line(fluid, a=Reservoir(1e5), **ducts, b=Reservoir(1e5))
    plant.add("side", HelmholtzResonator(0.5, 0.3, 0.01, resistance=500))
    plant.connect("y.outlet", "side.port")
    side = 500 + 30 * S + plant.fluid.at(1e5, 293.15).sound_speed ** 2 / (0.5 * S)
    assert values(plant, "x.outlet") == approx(parallel(100 * S, 200 * S + parallel(400 * S, side)))
    assert values(plant, "side") == approx(parallel(300 * S, 400 * S, side))
    assert values(plant, "side", into="side") == approx(side)
    assert values(plant, "side", into="y") == approx(300 * S)


def test_a_resistance_between_two_inertias(line):
    plant = line(a=Reservoir(2e5), x=Duct(1, 0.01), valve=Throttle(1e3), y=Duct(2, 0.01), b=Reservoir(1e5))
    assert values(plant, "valve.inlet") == approx(parallel(100 * S, 2e4 + 200 * S))
    assert values(plant, "valve.outlet") == approx(parallel(100 * S + 2e4, 200 * S))


def test_stores_at_one_junction_are_told_apart(line):
    water = ConstantSoundSpeed(1000, 1450)
    plant = line(
        water, a=Reservoir(10e5), neck=Duct(2, 1e-3), vessel=Plenum(3), gas=Accumulator(0.01, 5e5, 1)
    )
    assert values(plant, "gas", into="vessel") == approx(1450**2 / (3 * S))
    assert values(plant, "gas", into="gas") == approx(10e5 / (1000 * 0.005 * S), rel=1e-3)


@pytest.mark.parametrize("source", [Reservoir(1e5, 400), FlowSource(0, 400)])
def test_a_gas_is_squeezed_without_losing_heat(line, source):
    plant = line(AIR, source=source, vessel=Plenum(2, p=1e5, T=400))
    assert values(plant, "source") == approx(1.4 * 8.314462 / 0.02896 * 400 / (2 * S))


def test_a_controller_and_its_delay_count(line):
    plant = line(vent=FlowSource(0), vessel=Plenum(2, p=1e5))
    plant.add("law", blocks.Function("1e-4 * (1e5 - p)"))
    plant.add("late", blocks.Delay(0.03))
    plant.connect("vessel.p", "law.p")
    plant.chain("law", "late", "vent.mass_flow")
    assert values(plant, "vessel") == approx(1 / (2 * S / 340**2 + 1e-4 * np.exp(-0.03 * S)))


def test_a_subsystems_port_and_a_side_that_takes_no_flow(line):
    inner = sl.Diagram("inner")
    inner.add("vessel", Plenum(2))
    inner.expose("port", "vessel.port")
    plant = line(
        a=Reservoir(1e5), neck=Duct(1, 0.01), unit=inner, shut=Throttle(1, opening=0), b=Reservoir(1e5)
    )
    assert values(plant, "unit.port", into="unit") == approx(340**2 / (2 * S))
    assert np.isinf(values(plant, "unit.port", into="shut")).all()


@pytest.mark.parametrize("at", ["inlet", "plenum", "compressor.inlet"])
@pytest.mark.parametrize("flow", [42, 44, 46.2, 46.5, 48, 51])
def test_the_criterion_finds_the_onset_of_surge(rig, at, flow):
    """Stability is lost at 46.333 kg/s."""
    op = sl.trim(rig, targets={"compressor.mass_flow": flow}, free=["throttle.k"])
    z = sl.impedance(rig, op, at=at)
    (crossing,), (mode,) = z.crossings, sl.modes(rig, op)
    assert crossing.stable == z.stable == (flow > 46.333) == (crossing.resistance > 0)
    assert crossing.frequency == approx(mode.frequency, rel=0.02)
    assert crossing.growth == approx(mode.eigenvalue.real, rel=0.1)


def active_ladder(line, random):
    """Three oscillators in a row, fed by a source whose flow rises with its pressure."""
    parts = {"source": FlowSource(1.0)}
    for i in range(3):
        parts[f"vessel{i}"] = Plenum(random.uniform(0.2, 1))
        parts[f"duct{i}"] = Duct(random.uniform(1, 3), 0.01, friction=random.uniform(0, 0.005))
    plant = line(**parts, sink=Reservoir(1e5))
    plant.add("law", blocks.Function("1 + slope * (p - 1e5)"))
    plant.add("slope", blocks.Constant(0))
    plant.connect("vessel0.p", "law.p")
    plant.connect("slope.y", "law.slope")
    plant.connect("law.y", "source.mass_flow")
    return plant


@pytest.mark.parametrize("seed", range(4))
def test_the_criterion_agrees_with_the_poles_or_says_that_it_does_not(line, seed):
    random = np.random.default_rng(seed)
    plant, verdicts = active_ladder(line, random), set()
    for slope in np.geomspace(1e-6, 1e-4, 5):
        op = sl.trim(plant, params={"slope.value": slope})
        growing = sum(mode.damping < 0 for mode in sl.modes(plant, op))
        verdicts.add(growing > 0)
        for at in ("vessel0", "vessel1", "vessel2", "sink"):
            z = sl.impedance(plant, op, at=at, band=(0, 30))
            assert z.stable == (not growing)
            assert z.agrees or at != "vessel0"  # where the power enters, the rule is exact
            if z.agrees:
                assert sum(not crossing.stable for crossing in z.crossings) == growing
            else:
                with pytest.warns(sl.ModelWarning, match="mislead"):
                    z.crossings  # noqa: B018
    assert verdicts == {True, False}


def test_a_sharp_resonance_is_found_between_coarse_frequencies(header, exact_pole):
    z = sl.impedance(header([20, 26.5, 20], step=0.5), at="branch1", frequencies=[4.5, 5.5])
    pole = exact_pole(31.1j, [20, 26.5, 20])
    (crossing,) = z.crossings
    assert (crossing.frequency, crossing.growth) == approx((pole.imag / (2 * np.pi), pole.real), rel=0.01)


@pytest.mark.parametrize(("source", "first"), [(Reservoir(1e5), 17), (FlowSource(0), 34)])
def test_a_lossless_pipe_is_not_called_unstable(line, source, first):
    z = sl.impedance(line(a=source, stub=DeadEnd(5, 0.1, cells=40, friction=0)), at="a", band=(0, 80))
    assert [crossing.frequency for crossing in z.crossings] == approx([first, first + 34], rel=2e-3)
    assert z.stable and z.agrees and all(crossing.growth == 0 for crossing in z.crossings)


def test_it_says_why_the_crossings_miss_an_instability(rig, line):
    op = sl.trim(rig, targets={"compressor.mass_flow": 44}, free=["throttle.k"])
    ladder = active_ladder(line, np.random.default_rng(0))
    runaway = sl.trim(ladder, {"duct0.mass_flow": -1}, params={"slope.value": 0})
    ladder.add("drift", blocks.TransferFunction([1], [1, -2], u=0))
    cases = {
        "outside these frequencies": sl.impedance(rig, op, at="plenum", band=(1, 20)),
        "without oscillating": sl.impedance(ladder, sl.trim(ladder, runaway), at="sink", band=(1, 20)),
    }
    rig.add("stub", DeadEnd(1, 0.1, cells=40))
    rig.connect("outlet.port", "stub.port")
    rig.add("neck", Duct(1, 1))
    rig.add("far", Reservoir(1e5))
    rig.chain("outlet", "neck", "far")
    cases["too faintly"] = sl.impedance(rig, sl.trim(rig, op), at="far", band=(1, 100))
    for reason, z in cases.items():
        assert not z.stable and not z.agrees and reason in repr(z)
        with pytest.warns(sl.ModelWarning, match=reason):
            assert all(crossing.stable for crossing in z.crossings)


def test_a_large_plant_is_judged_within_the_frequencies(line):
    plant = line(a=Reservoir(1e5), stub=DeadEnd(5, 0.1, cells=800, friction=0))
    z = sl.impedance(plant, at="a", frequencies=[11, 20])
    assert z.values == approx(WAVE / np.tanh(2j * np.pi * z.frequencies * 5 / 340), rel=1e-5)
    assert [crossing.frequency for crossing in z.crossings] == approx([17])
    with pytest.warns(sl.ModelWarning, match="only from 11 to 20 Hz"):
        assert z.stable


def test_a_coarse_grid_is_named(line):
    with pytest.warns(sl.ModelWarning, match=r"too coarse for 100 Hz.*'stub' 30 \(it has 8\)"):
        sl.impedance(line(a=Reservoir(1e5), stub=DeadEnd(5, 0.1)), at="a", frequencies=["0.1 kHz"])


@pytest.mark.parametrize("parts", [False, True])
def test_the_plot_shows_the_values_and_the_verdict(rig, parts):
    z = sl.impedance(rig, sl.trim(rig, targets={"compressor.mass_flow": 44}, free=["throttle.k"]), at="inlet")
    above, _ = z.plot(parts).axes
    assert above.lines[0].get_ydata() == approx(z.values.real if parts else np.abs(z.values))
    assert "unstable" in above.get_title("left") and "unstable" in above.texts[0].get_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "at must name a fluid port"),
        ({"at": "plenum.prt"}, "Did you mean 'plenum.port'"),
        ({"at": "throttle"}, "throttle.inlet"),
        ({"op": "plenum.port"}, "Write at="),
        ({"at": "plenum", "into": "outlet"}, "not at the junction"),
        ({"at": "inlet", "into": "inlet"}, "holds its pressure"),
        ({"at": "inlet", "frequencies": [0, 1]}, "above 0 Hz"),
        ({"at": "inlet", "frequencies": np.array([np.nan])}, "finite"),
        ({"at": "inlet", "frequencies": 1j * HERTZ}, "not a number"),
        ({"at": "inlet", "frequencies": []}, "list of 1 to"),
        ({"at": "inlet", "frequencies": [[1, 2], [3, 4]]}, "list of 1 to"),
        ({"at": "inlet", "frequencies": [1], "band": (1, 2)}, "not both"),
        ({"at": "inlet", "band": (2, 1)}, "lower value"),
    ],
)
def test_mistakes(rig, options, message):
    with pytest.raises(sl.Error, match=message):
        sl.impedance(rig, **options)
