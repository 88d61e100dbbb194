import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import surgeline as sl
from surgeline.library import FlowSource, Heater, IdealGas, Reservoir, Throttle

AREA = np.pi / 4 * 0.05**2
WALL = np.pi * 0.05 * 2.5

both_kinds = pytest.mark.parametrize("temperature", ["dynamic", "settled"])


def fed(line, gas, flow, heater, T=300):
    """Gas at T passes through the heater at about one atmosphere, backwards if the flow is negative."""
    if flow < 0:
        return sl.trim(line(gas, b=Reservoir(101325), x=heater, a=FlowSource(-flow, T)))
    return sl.trim(line(gas, a=FlowSource(flow, T), x=heater, b=Reservoir(101325)))


@both_kinds
@pytest.mark.parametrize("flow", [0.01, -0.01])
@pytest.mark.parametrize("law", ["momentum_balance", "kinetic_energy"])
def test_steady_temperature_and_drops(line, air, temperature, flow, law):
    heater = Heater(2.5, 0.05, temperature, law, 10, ambient_temperature=280, friction=0.03, power=3000)
    op = fed(line, air, flow, heater)
    T = (3000 + 10.045 * 300 + 10 * WALL * 280) / (10.045 + 10 * WALL)
    assert (op["x.T"], op["x.heat_loss"]) == approx((T, 10 * WALL * (T - 280)))
    flux, ratio = flow * abs(flow) / AREA**2 * 287 * 300 / 101325, T / 300
    thermal = flux * (ratio - 1 if law == "momentum_balance" else (1 - ratio**2) / 2)
    friction = 0.03 * 50 * flux * ratio / 2
    assert (op["x.thermal_drop"], op["x.friction_drop"]) == approx((thermal, friction), rel=1e-3)
    assert op["x.inlet.p"] - op["x.outlet.p"] == approx(op["x.thermal_drop"] + op["x.friction_drop"])


@both_kinds
def test_the_tube_of_basok_and_gotsulenko(line, temperature):
    gas = IdealGas(8.314462618 / 287.05, cp=945, cp_slope=0.19, sutherland=110.4)
    flow = 0.006 * 101325 / (287.05 * 821.62)
    assert fed(line, gas, flow, Heater(2.5, 0.05, temperature, power=1500), 293.15)["x.T"] == approx(
        845.7, abs=0.05
    )
    # The paper takes the heat as c_p(T)·ΔT. This power gives its temperature when enthalpy is conserved.
    power = flow * (945 + 0.095 * (821.62 + 293.15)) * (821.62 - 293.15)
    op = fed(line, gas, flow, Heater(2.5, 0.05, temperature, "kinetic_energy", power=power), 293.15)
    assert (op["x.friction_drop"], op["x.thermal_drop"]) == approx((3.6026, -4.9062), rel=2e-4)


@both_kinds
def test_at_zero_flow_the_wall_takes_all_the_heat(line, air, temperature):
    heater = Heater(2.5, 0.05, temperature, heat_transfer=10, ambient_temperature=300, power=400)
    run = sl.simulate(line(air, a=FlowSource(0, 300), x=heater, b=Reservoir(1e5, 300)), 30)
    assert run["x.T"][-1] == approx(300 + 400 / (10 * WALL), rel=1e-4)


@both_kinds
def test_an_idle_heater_rests(line, air, temperature):
    run = sl.simulate(line(air, a=Reservoir(1e5), x=Heater(2.5, 0.05, temperature), b=Reservoir(1e5)), 1)
    assert run["x.T"] == approx(293.15)
    assert run["x.mass_flow"] == approx(0, abs=1e-12)


@pytest.mark.parametrize("power", [400, -400])
def test_a_settled_heater_without_flow_or_wall_loss_warns(line, air, power):
    heater = Heater(2.5, 0.05, "settled", power=power)
    with pytest.warns(sl.ModelWarning, match="heat_transfer"):
        run = sl.simulate(line(air, a=Reservoir(1e5), x=heater, b=Reservoir(1e5)), 1)
    assert np.all(run["x.T"] > 0)


def test_dynamic_temperature_follows_the_energy_balance_at_constant_pressure(line, air):
    rig = line(air, a=FlowSource(0.003, 300), x=Heater(2.5, 0.05), exit=Throttle(1e6), b=Reservoir(1e5))
    run = sl.simulate(rig, 5, start=sl.trim(rig), params={"x.power": 600})

    def warming(t, T):
        return (600 / 1004.5 - 0.003 * (T - 300)) / (1e5 / (287 * T) * AREA * 2.5)

    assert run["x.T"] == approx(solve_ivp(warming, (0, 5), [300], t_eval=run.t, rtol=1e-9).y[0], rel=1e-3)
