import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import surgeline as sl
from surgeline import blocks

s = control.tf("s")
PLANT = 2 / (s + 1) ** 2
T = np.linspace(0, 20, 201)
FREQUENCIES = 1j * np.array([0.03, 0.3, 3])
BOTH_FORMS = pytest.mark.parametrize("period", [None, 0.1])


@pytest.fixture
def loop(fed):
    def loop(controller, plant=PLANT, **inputs):
        diagram = fed(controller, **inputs)
        diagram.add("plant", blocks.from_control(plant))
        diagram.chain("block", "plant", "block.u")
        return diagram

    return loop


@pytest.mark.parametrize(
    ("controller", "expected"),
    [
        (blocks.PI(2, 3), 2 + 3 / s),
        (blocks.PID(2), 2 + 0 * s),
        (blocks.PID(2, 3, 4), 2 + 3 / s + 4 * s / (0.2 * s + 1)),
        (blocks.PID(-2, kd=-4, filter_time=0.5), -2 - 4 * s / (0.5 * s + 1)),
        (blocks.PID(0, 3, 0), 3 / s),
        (blocks.PID(2, 3, 4, low=-1, high=1), 2 + 3 / s + 4 * s / (0.2 * s + 1)),
    ],
    ids=lambda value: repr(value) if isinstance(value, blocks.Block) else "",
)
def test_the_transfer_function_from_the_error(linear, controller, expected):
    assert_allclose(linear(controller)(FREQUENCIES), expected(FREQUENCIES), rtol=1e-9)


@pytest.mark.parametrize(("b", "c"), [(1, 0), (0.4, 0), (0.7, 0.5)])
def test_setpoint_weights_shape_the_response_as_in_the_textbook(loop, b, c):
    controller = blocks.PID(2, 1, 0.5, filter_time=0.1, setpoint_weight=b, derivative_weight=c)
    derivative = 0.5 * s / (0.1 * s + 1)
    expected = control.feedback(PLANT, 2 + 1 / s + derivative) * (2 * b + 1 / s + c * derivative)
    diagram = loop(controller, setpoint=blocks.Step(1))
    run = sl.simulate(diagram, 21, t_eval=T + 1)
    assert_allclose(run["plant.y"], control.step_response(expected, T).outputs, atol=1e-4)
    model = sl.linearize(diagram, sl.trim(diagram), inputs=["setpoint.before"], outputs=["plant.y"])
    assert_allclose(model(FREQUENCIES), expected(FREQUENCIES), rtol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("tracking_time", [None, 0.3])
def test_anti_windup_matches_back_calculation_written_out(loop, sign, tracking_time):
    def rates(t, state):
        y, slope, integral = state
        error = (3 if t < 10 else 1) - y
        wanted = 2 * error + integral
        applied = np.clip(wanted, -1, 1)
        return slope, 2 * applied - 2 * slope - y, error + (applied - wanted) / (tracking_time or 2)

    expected = solve_ivp(rates, (0, 20), [0, 0, 0], t_eval=T, rtol=1e-10, atol=1e-10).y[0]
    controller = blocks.PI(2 * sign, sign, low=-1, high=1, tracking_time=tracking_time)
    run = sl.simulate(loop(controller, sign * PLANT, setpoint=blocks.Step(10, 3, 1)), 20, t_eval=T)
    assert_allclose(run["plant.y"], expected, atol=1e-4)


@BOTH_FORMS
def test_after_a_long_saturation_it_leaves_the_limit_when_the_error_turns(respond, period):
    y = respond(blocks.PI(2, 1, low=0, high=1, period=period), [49.95, 50.001], u=blocks.Step(50, 5, -0.1))
    assert_allclose(y, [1, 0.8], atol=1e-3)


def test_a_sampled_pid_matches_its_algorithm_written_out(loop):
    plant = control.c2d(control.ss(PLANT), 0.1)
    x, integral, filtered, expected = np.zeros(2), 0.2, 0.0, []
    for k in range(200):
        setpoint, measured = 3 if k < 100 else 1, (plant.C @ x).item()
        slope = (-measured - filtered) / (0.05 + 0.1)
        wanted = 2 * (0.6 * setpoint - measured) + integral + 0.5 * slope
        expected.append(np.clip(wanted, 0, 1))
        integral += 0.1 * (setpoint - measured + (expected[-1] - wanted) / 0.7)
        filtered += 0.1 * slope
        x = plant.A @ x + plant.B[:, 0] * expected[-1]
    options = {"filter_time": 0.05, "setpoint_weight": 0.6, "tracking_time": 0.7, "initial": 0.2}
    diagram = loop(
        blocks.PID(2, 1, 0.5, low=0, high=1, period=0.1, **options), setpoint=blocks.Step(10, 3, 1)
    )
    assert_allclose(sl.simulate(diagram, 20, t_eval=T[:-1] + 0.05)["block.y"], expected, atol=1e-4)


@BOTH_FORMS
def test_the_derivative_gives_no_kick_at_the_start_or_at_a_setpoint_step(respond, period):
    y = respond(blocks.PID(2, kd=9, period=period), [0, 0.95, 1.001], u=5, setpoint=blocks.Step(1, 6, 7))
    assert_allclose(y, [2, 2, 4], atol=1e-9)


@BOTH_FORMS
def test_a_controller_that_is_not_selected_tracks_and_takes_over_at_once(fed, period):
    diagram = fed(blocks.PI(2, 1, period=period), u=blocks.Step(40, 0.5, -0.1))
    diagram.add("select", blocks.LowSelect(u2=3))
    diagram.connect("block.y", "select.u1")
    diagram.connect("select.y", "block.track")
    run = sl.simulate(diagram, 40.001, t_eval=[39.95, 40.001])
    assert_allclose(run["block.y"], [3 + 2 * 0.5, 3 - 2 * 0.1], atol=1e-3)


@pytest.mark.parametrize("manual_for", [0.2, 5])
def test_the_return_from_manual_makes_no_bump(loop, manual_for):
    controller = blocks.PID(2, 1, 0.5, low=0, high=1, setpoint=1, manual_value=0.1)
    back = 20 + manual_for
    diagram = loop(controller, manual=blocks.Pulse(20, manual_for))
    run = sl.simulate(diagram, 60, t_eval=[19.95, 20.05, back - 1e-6, back + 1e-6, 60])
    assert_allclose(run["block.y"], [0.5, 0.1, 0.1, 0.1, 0.5], atol=1e-3)


def test_a_sampled_controller_moves_on_from_the_manual_value(respond):
    controller = blocks.PID(2, 1, 0.5, manual_value=0.1, period=0.5)
    y = respond(controller, [0.25, 0.75, 1.25, 1.75, 2.25, 2.75], u=3, manual=blocks.Pulse(1, 1))
    assert_allclose(y, [6, 7.5, 0.1, 0.1, 0.1, 1.6])


@BOTH_FORMS
def test_trim_through_the_loop_holds_in_a_run(loop, period):
    diagram = loop(blocks.PID(2, 1, 0.5, low=0, high=1, setpoint=1.2, setpoint_weight=0.5, period=period))
    op = sl.trim(diagram)
    assert [op["plant.y"], op["block.y"], op["block.integral"]] == pytest.approx([1.2, 0.6, 1.8])
    assert_allclose(sl.simulate(diagram, 5, start=op)["block.y"], 0.6, atol=1e-6)


@BOTH_FORMS
def test_trim_in_manual(loop, period):
    diagram = loop(blocks.PID(2, 1, 0.5, setpoint=1, manual=1, manual_value=0.3, period=period))
    assert sl.trim(diagram)["plant.y"] == pytest.approx(0.6)


@BOTH_FORMS
def test_a_setpoint_out_of_reach_leaves_trim_at_the_limit(loop, period, recwarn):
    diagram = loop(blocks.PI(2, 1, low=0, high=1, setpoint=3, period=period))
    assert sl.trim(diagram)["plant.y"] == pytest.approx(2)


def test_a_sampled_loop_has_the_poles_of_its_difference_equations(loop):
    z = control.tf([1, 0], [1], 0.1)
    poles = np.log(control.feedback(control.c2d(PLANT, 0.1) * (2 + 0.1 / (z - 1))).poles() + 0j) / 0.1
    diagram = loop(blocks.PI(2, 1, setpoint=1, period=0.1))
    found = sl.linearize(diagram, sl.trim(diagram), inputs=["block.setpoint"], outputs=["plant.y"]).poles()
    for pole in poles:
        assert np.abs(found - pole).min() < 2e-3 * abs(pole)


def test_manual_needs_a_value(fed):
    with pytest.raises(sl.Error, match="'block'.*manual_value"):
        sl.assemble(fed(blocks.PI(1, 1), u=0, manual=1))


@pytest.mark.parametrize("weight", ["setpoint_weight", "derivative_weight"])
def test_a_weight_without_a_setpoint_warns(respond, weight):
    with pytest.warns(sl.ModelWarning, match=f"{weight} has no effect"):
        respond(blocks.PID(1, 1, 1, **{weight: 0.5}), [0, 1], u=1)
