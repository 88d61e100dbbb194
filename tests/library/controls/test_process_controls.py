"""The driver, the pressure controller and load sharing."""

import numpy as np
import pytest
from pytest import approx

import surgeline as sl
from surgeline import library


def alone(block, **params):
    rig = sl.Diagram()
    rig.add("c", block, params)
    return sl.assemble(rig)


@pytest.fixture(scope="module")
def train():
    """1 MW at 500 rad/s is 2000 N·m, and the load is windage·speed²."""
    rig = sl.Diagram()
    rig.add("driver", library.Driver("1 MW", 500, kp=20, ki=8, lag=0.2, setpoint=450))
    rig.add("rotor", library.Rotor(20, windage=0.005))
    rig.chain("driver", "rotor")
    return sl.assemble(rig)


def test_the_governor_holds_its_set_point(train):
    op = sl.trim(train)
    assert (op["rotor.speed"], op["driver.power"]) == approx((450, 0.005 * 450**3))
    # (I·s + 2·windage·speed)·(lag·s + 1)·s + (kp·s + ki)·torque/speed, at the rated torque and speed
    poles = np.roots(np.polyadd(np.polymul([20, 4.5], [0.2, 1, 0]), [80, 32]))
    found = [mode.eigenvalue for mode in sl.modes(train, op)]
    assert np.sort_complex(found) == approx(np.sort_complex(poles[poles.imag >= 0]))


def test_the_limit_is_on_power_above_rated_speed_and_on_torque_below(train):
    assert sl.trim(train, params={"driver.setpoint": 700})["rotor.speed"] == approx((1e6 / 0.005) ** (1 / 3))
    assert sl.trim(train, params={"rotor.windage": 0.02})["rotor.speed"] == approx((2000 / 0.02) ** 0.5)


def test_a_run_up_at_the_limit_does_not_wind_the_governor_up(train):
    run = sl.simulate(train, 40)
    assert run["driver.torque"].max() == approx(2000) and run["rotor.speed"].max() < 1.03 * 450


def test_a_tripped_driver_coasts_down(train):
    run = sl.simulate(train, 30, start=sl.trim(train), params={"driver.trip": 1})
    assert run["rotor.speed"] == approx(450 / (1 + 0.005 * 450 / 20 * run.t), rel=1e-5)


def pressure_controller(p, **options):
    controller = library.PressureController("50 bar", 300, 500, kp=1, ki=0.3, **options)
    return alone(controller, **{"p_sample.u": p})


@pytest.mark.parametrize(("side", "p"), [("discharge", 49e5), ("suction", 51e5)])
def test_the_pressure_controller_speeds_up_to_its_limit(side, p):
    run = sl.simulate(pressure_controller(p, side=side), 100, t_eval=[0.05, 10.05, 100])
    assert run["c.y"] == approx([300 + 500 * 0.02, 300 + 500 * (0.02 + 0.3 * 0.02 * 10), 500])


def test_recycle_movement_is_fed_forward_and_fades():
    system = pressure_controller(50e5, decoupling=0.1, decoupling_time=20)
    before = sl.simulate(system, 0.95)
    run = sl.simulate(system, 21, start=before, params={"c.recycle": 0.4}, t_eval=[1.05, 20.95])
    assert run["c.y"] - 300 == approx(500 * 0.1 * 0.4 * np.exp([-0.1 / 20, -1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((70, 300, 500), "Did you mean '70 bar'"),
        (("70 bar", 500, 300), "below highest_speed"),
        (("70 bar", 300, 5500), "Did you mean '5500 rpm'"),
    ],
)
def test_pressure_controller_mistakes(arguments, message):
    with pytest.raises(sl.Error, match=message):
        library.PressureController(*arguments)


@pytest.fixture(scope="module")
def sharing():
    block = library.LoadSharing(3, ki=0.02, authority=0.05, highest_speed=600, u=500)
    return alone(block, deviation1=0.0, deviation2=0.0, deviation3=0.0)


def speeds(sharing, t, **inputs):
    run = sl.simulate(sharing, t, params={f"c.{name}": value for name, value in inputs.items()})
    return [run[f"c.y{i}"][-1] for i in (1, 2, 3)]


def test_the_unit_nearest_surge_or_recycling_most_speeds_up(sharing):
    assert speeds(sharing, 10, deviation2=0.1, deviation3=0.2) == approx([510, 500, 490])
    assert speeds(sharing, 10, recycle1=0.2, recycle2=0.1) == approx([510, 500, 490])


def test_load_sharing_keeps_to_its_limits(sharing):
    assert speeds(sharing, 200, deviation2=0.1, deviation3=0.2) == approx([525, 500, 475])
    assert speeds(sharing, 200, deviation2=0.1, deviation3=0.2, u=590) == approx([600, 590, 560.5])


def test_an_offline_unit_is_left_out(sharing):
    assert speeds(sharing, 10, deviation2=0.2, deviation3=-1, offline3=1) == approx([510, 490, 500])
