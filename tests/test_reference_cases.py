"""Published cases, composed from library blocks. The figures come from separate SciPy calculations."""

import numpy as np
import pytest
from pytest import approx

import surgeline as sl
from surgeline import library


def in_a_row(fluid, **parts):
    diagram = sl.Diagram(fluid=fluid)
    for name, part in parts.items():
        diagram.add(name, part)
    diagram.chain(*parts)
    return diagram


def period(t, y):
    """The mean time between upward crossings of the middle of the swing."""
    y = y - (y.max() + y.min()) / 2
    i = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0))
    return np.diff(t[i] - y[i] * (t[i + 1] - t[i]) / (y[i + 1] - y[i])).mean()


def chain_of_oscillators(count):
    """Gotsulenko and Gotsulenko (2011): a compressor, 0.75 m of pipe of unit area, and a throttle."""
    step = 0.75 / count
    curve = library.PolynomialMap([36800, 136, 3.54, -0.0627])
    parts = {"inlet": library.Reservoir("1 bar"), "compressor": library.Compressor(curve, inertance=step)}
    for i in range(1, count):
        parts |= {f"volume{i}": library.Plenum(step), f"duct{i}": library.Duct(step, 1)}
    parts |= {"last": library.Plenum(step), "throttle": library.Throttle(42373.1 / 30**2)}
    return in_a_row(library.ConstantSoundSpeed(1.2, 340), **parts, outlet=library.Reservoir("1 bar"))


@pytest.mark.parametrize(
    ("count", "poles"),
    [
        (1, [92.125 + 428.945j]),
        (4, [172.133 + 608.225j, 121.479 + 1769.806j, 59.471 + 2745.735j, 15.418 + 3397.664j]),
    ],
)
def test_poles_of_the_chain(count, poles):
    rig = chain_of_oscillators(count)
    assert len(sl.assemble(rig).states) == 2 * count
    op = sl.trim(rig)
    assert (op["compressor.mass_flow"], op["last.p"]) == approx((30, 142373.1))
    found = np.array(sorted((mode.eigenvalue for mode in sl.modes(rig, op)), key=np.imag))
    assert found.real == approx(np.real(poles), rel=1e-4)
    assert found.imag == approx(np.imag(poles), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*(reverse|surge|map):surgeline.errors.ModelWarning")
@pytest.mark.parametrize(
    ("count", "flows", "pressures", "milliseconds"),
    [(1, (-27.643, 82.788), (19590, 57651), 14.317), (4, (-29.587, 83.850), (17907, 56877), 10.415)],
)
def test_surge_cycle_of_the_chain(count, flows, pressures, milliseconds):
    rig = chain_of_oscillators(count)
    op = sl.trim(rig)
    start = {name: op[name] for name in sl.assemble(rig).states} | {"compressor.mass_flow": 30.3}
    run = sl.simulate(rig, 1.5, start=start, t_eval=np.linspace(1.4, 1.5, 5001))
    flow, p = run["compressor.mass_flow"], run["last.p"] - 1e5
    assert (flow.min(), flow.max()) == approx(flows, rel=2e-3)
    assert (p.min(), p.max()) == approx(pressures, rel=2e-3)
    assert 1e3 * period(run.t, p) == approx(milliseconds, rel=2e-3)


def moore_greitzer(gamma):
    """φ′ = ψ_c − ψ and ψ′ = (φ − γ·√ψ)/(4·B²), with B = 1.8, in kg/s and Pa."""
    return in_a_row(
        library.ConstantSoundSpeed(density=1, sound_speed=1),
        inlet=library.Reservoir(0),
        compressor=library.Compressor(library.MooreGreitzerMap(0.3, 0.18, 0.25), inertance=1),
        plenum=library.Plenum(4 * 1.8**2),
        throttle=library.Throttle(gamma**-2),
        outlet=library.Reservoir(0),
    )


def test_moore_greitzer_settles():
    run = sl.simulate(moore_greitzer(0.65), 1000, start={"compressor.mass_flow": 0.55, "plenum.p": 0.65})
    assert (run["compressor.mass_flow"][-1], run["plenum.p"][-1]) == approx((0.52678, 0.65679), rel=1e-4)


def test_moore_greitzer_hopf_point():
    rig = moore_greitzer(0.611316)
    op = sl.trim(rig)
    assert op["compressor.mass_flow"] == approx(0.496617, rel=1e-5)
    assert sl.modes(rig, op)[0].eigenvalue == approx(0.276256j, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*(reverse|surge|map):surgeline.errors.ModelWarning")
def test_moore_greitzer_mild_and_deep_surge():
    start, late = {"compressor.mass_flow": 0.5, "plenum.p": 0.66}, np.linspace(19_700, 20_000, 6001)
    mild = sl.simulate(moore_greitzer(0.611), 20_000, start=start, t_eval=late)
    assert np.ptp(mild["compressor.mass_flow"]) == approx(0.12, abs=0.01)
    deep = sl.simulate(moore_greitzer(0.61), 20_000, start=start, t_eval=late)
    flow, p = deep["compressor.mass_flow"], deep["plenum.p"]
    assert (flow.min(), flow.max(), p.min(), p.max()) == approx(
        (-0.19372, 0.76085, 0.21235, 0.6692), rel=2e-3
    )
    assert period(deep.t, p) == approx(55.441, rel=2e-3)


def test_the_carbon_dioxide_valve_of_iec_60534():
    rig = in_a_row(
        library.IdealGas("44.01 g/mol", gamma=1.3, z=0.988),
        inlet=library.Reservoir("680 kPa", 433),
        valve=library.ControlValve(kv=62.652, xt=0.6),
        outlet=library.Reservoir("310 kPa"),
    )
    normal_density = 101325 * 0.04401 / (8.314462618 * 273.15)
    assert sl.trim(rig)["valve.mass_flow"] / normal_density * 3600 == approx(3800, rel=3e-3)
