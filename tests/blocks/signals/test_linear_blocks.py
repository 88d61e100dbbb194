"""Filters and linear systems, against python-control and SciPy."""

import control
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import surgeline as sl
from surgeline import blocks

s, z = control.tf("s"), control.tf([1, 0], [1], 0.1)
T = np.linspace(0, 6, 61)
SCANS = np.arange(40)
MATRICES = [[-1, 2], [-3, -0.5]], [[1, 0], [0.5, 2]], [[1, 0], [0, 1], [1, 1]], [[0, 0], [1, 0], [0, 2]]

CONTINUOUS = {
    "lag": (blocks.Lag(2, 3), 3 / (2 * s + 1)),
    "lead-lag": (blocks.LeadLag(2, 0.5, 3), 3 * (2 * s + 1) / (0.5 * s + 1)),
    "second order": (blocks.SecondOrder(1 / np.pi, 0.2, 3), 12 / (s**2 + 0.8 * s + 4)),
    "strictly proper": (blocks.TransferFunction([2, 1], [5, 3, 4, 1]), control.tf([2, 1], [5, 3, 4, 1])),
    "biproper": (blocks.TransferFunction([2, -1, 3], [4, 3, 2]), control.tf([2, -1, 3], [4, 3, 2])),
    "leading zeros": (blocks.TransferFunction([0, 0, 2], [0, 5, 1]), 2 / (5 * s + 1)),
    "static": (blocks.TransferFunction(3, 2), 1.5 + 0 * s),
    "from a transfer function": (blocks.from_control((s - 1) / (s + 2) ** 2), (s - 1) / (s + 2) ** 2),
    "from state space": (blocks.from_control(control.ss((s - 1) / (s + 2))), (s - 1) / (s + 2)),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_step_and_frequency_response(respond, linear, name):
    block, expected = CONTINUOUS[name]
    assert_allclose(respond(block, T, u=1), control.step_response(expected, T).outputs, atol=1e-4)
    at = 1j * np.array([0.1, 1, 10])
    assert_allclose(linear(block)(at), expected(at), rtol=1e-9)


@pytest.mark.parametrize("form", [control.tf, control.ss])
def test_a_fast_filter_of_high_order_stays_accurate(respond, form):
    num, den = scipy.signal.butter(6, 1000, analog=True)
    expected = scipy.signal.step(scipy.signal.butter(6, 1, analog=True), T=5 * T)[1]
    y = respond(blocks.from_control(form(control.tf(num, den))), 5e-3 * T, u=1)
    assert_allclose(y, expected, atol=1e-4)


def test_state_space_with_several_inputs_and_outputs(respond):
    y = respond(blocks.StateSpace(*MATRICES, initial=[1, -1]), T, u=lambda t: [1, t])
    assert_allclose(y, scipy.signal.lsim(MATRICES, np.column_stack([T**0, T]), T, [1, -1])[1], atol=1e-4)


def test_a_matrix_of_transfer_functions(respond):
    system = control.tf([[[1], [2]], [[1, 0], [3]]], [[[1, 1], [1, 2]], [[1, 1], [1]]])
    expected = [1 - np.exp(-T) + 2 * (1 - np.exp(-2 * T)), np.exp(-T) + 6]
    assert_allclose(respond(blocks.from_control(system), T, u=[1, 2]).T, expected, atol=1e-4)


@pytest.mark.parametrize(
    "block",
    [
        blocks.Lag(1, 2, settled=True),
        blocks.LeadLag(3, 1, 2, settled=True),
        blocks.SecondOrder(1, 1, 2, settled=True),
    ],
    ids=lambda block: type(block).__name__,
)
def test_a_settled_filter_starts_at_its_input(respond, block):
    assert_allclose(respond(block, T, u=5e6), 1e7)


def test_a_derivative_starts_at_zero_and_finds_the_slope(respond):
    assert_allclose(respond(blocks.Derivative(0.5), T, u="7 + 2 * t"), 2 * (1 - np.exp(-2 * T)), atol=1e-4)


def test_coefficients_change_without_assembling_again(fed):
    system = sl.assemble(fed(blocks.TransferFunction([1], [1, 1]), u=1))
    run = sl.simulate(system, 6, t_eval=T, params={"block.den": [2, 0.5]})
    assert_allclose(run["block.y"], 2 * (1 - np.exp(-T / 4)), atol=1e-4)


DECAY = np.exp(-0.2)
DISCRETE = {
    "hold": (blocks.ZeroOrderHold(0.1), z**0),
    "unit delay": (blocks.UnitDelay(0.1), 1 / z),
    "filter": (
        blocks.DiscreteTransferFunction([1, 0.5], [2, -1, 0.4], 0.1),
        (z + 0.5) / (2 * z**2 - z + 0.4),
    ),
    "direct filter": (
        blocks.DiscreteTransferFunction([1, 2, 3], [2, 0, 1], 0.1),
        (z**2 + 2 * z + 3) / (2 * z**2 + 1),
    ),
    "static filter": (blocks.DiscreteTransferFunction([3], [2], 0.1), 1.5 * z**0),
    "state space": (blocks.DiscreteStateSpace([[0.5]], [[1]], [[2]], [[3]], 0.1), 3 + 2 / (z - 0.5)),
    "from a transfer function": (blocks.from_control(z / (z - 0.8)), z / (z - 0.8)),
    "from state space": (blocks.from_control(control.ss(z / (z - 0.8))), z / (z - 0.8)),
    "lag": (blocks.Lag(0.5, 2, period=0.1), 2 * (1 - DECAY) * z / (z - DECAY)),
    "derivative": (blocks.Derivative(0.4, period=0.1), (z - 1) / (0.5 * z - 0.4)),
}


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("source", ["sin(3 * t)", "cos(3 * t)"])
def test_a_sampled_block_follows_its_difference_equation(respond, name, source):
    block, system = DISCRETE[name]
    u = (np.sin if "sin" in source else np.cos)(0.3 * SCANS)
    num, den = system.num_list[0][0], system.den_list[0][0]
    expected = scipy.signal.lfilter(
        np.r_[np.zeros(len(den) - len(num)), num], den, u - u[0] * (name == "derivative")
    )
    assert_allclose(respond(block, 0.1 * SCANS + 0.05, u=source), expected, atol=1e-12)


@pytest.mark.parametrize("name", DISCRETE)
def test_trim_finds_a_sampled_block_at_its_steady_gain(fed, name):
    block, system = DISCRETE[name]
    assert sl.trim(fed(block, u=3))["block.y"] == pytest.approx(3 * system.dcgain(), abs=1e-9)


def test_a_clock_with_an_offset(respond):
    assert_allclose(
        respond(blocks.ZeroOrderHold(1, 0.25), [0.1, 0.3, 1.2, 1.3], u="t"), [0, 0.25, 0.25, 1.25]
    )


def test_a_unit_delay_starts_at_its_initial_value_and_breaks_a_loop():
    diagram = sl.Diagram()
    diagram.add("previous", blocks.UnitDelay(1, initial=[1, 0]))
    diagram.add("next", blocks.MatrixGain([[1, 1], [1, 0]]))
    diagram.chain("previous", "next", "previous")
    run = sl.simulate(diagram, 7, t_eval=np.arange(7) + 0.5)
    assert run["previous.y"][:, 0].tolist() == [1, 1, 2, 3, 5, 8, 13]


@pytest.mark.parametrize(
    ("block", "before"), [(blocks.Delay(1.25), 1), (blocks.Delay("1250 ms", initial=-3), -3)], ids=repr
)
def test_a_delay_shifts_its_input(respond, block, before):
    assert_allclose(
        respond(block, T, u="cos(5 * t)"), np.where(T < 1.25, before, np.cos(5 * (T - 1.25))), atol=1e-4
    )


def test_a_delay_keeps_a_jump_sharp_and_a_short_pulse_whole(respond):
    times = [0, 3 - 1e-9, 3 + 1e-9, 3.001 - 1e-9, 3.001 + 1e-9, 50]
    assert_allclose(respond(blocks.Delay(1), times, u=blocks.Pulse(2, 0.001)), [0, 0, 1, 1, 0, 0], atol=1e-12)


def test_a_delay_of_zero_and_of_a_vector(respond):
    assert_allclose(respond(blocks.Delay(0), T, u="t"), T)
    assert_allclose(
        respond(blocks.Delay(1), T, u=lambda t: [t, 2]).T, [np.maximum(T - 1, 0), 2 * T**0], atol=1e-9
    )


def test_a_transmitter_delays_lags_and_limits(respond):
    transmitter = blocks.Transmitter(lag=0.5, dead_time=1, low="0 bar", high="5.8 bar")
    expected = np.minimum(6e5 - 1e5 * np.exp(-2 * np.maximum(T - 2, 0)), 5.8e5)
    assert_allclose(respond(transmitter, T, u=blocks.Step(1, 5e5, 6e5)), expected, rtol=1e-5)


def test_a_transmitter_adds_noise_that_trim_leaves_out(fed, respond):
    transmitter, times = blocks.Transmitter(lag=0.1, noise=0.2, seed=4), 0.02 * SCANS + 0.01
    assert_allclose(respond(transmitter, times, u=7), respond(blocks.Noise(0.2, 0.02, 7, 4), times))
    assert sl.trim(fed(transmitter, u=7))["block.y"] == pytest.approx(7)
