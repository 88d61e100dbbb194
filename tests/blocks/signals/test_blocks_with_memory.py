"""The integrator, rate limits, hysteresis and sequencing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import surgeline as sl
from surgeline import blocks

T = np.arange(0.013, 8, 0.1)
TRIANGLE = blocks.Profile([0, 2, 6, 8], [0, 2, -2, 0])


def log(run, block="block"):
    return [(event.name, pytest.approx(event.t, abs=1e-5)) for event in run.events if event.block == block]


def test_an_integrator_leaves_a_limit_as_soon_as_its_input_turns(respond):
    free = np.sin(T) + np.select([np.pi / 2 > T, 1.5 * np.pi > T, 2.5 * np.pi > T], [0, -0.5, 0.75], -0.5)
    y = respond(blocks.Integrator(0, -0.25, 0.5), T, u="cos(t)")
    assert_allclose(y, np.clip(free, -0.25, 0.5), atol=1e-4)


@pytest.mark.parametrize(("high", "peak"), [(0.1, 0.1), (np.inf, 1 / np.pi)])
def test_an_integrator_that_grazes_its_limits_does_not_chatter(respond, high, peak):
    y = respond(blocks.Integrator(0, 0, high), [9, 9.5, 10], u=blocks.Sine(1))
    assert_allclose(y, [0, peak, 0], atol=1e-5)


def test_each_element_of_an_integrator_has_its_own_limit(respond):
    assert_allclose(
        respond(blocks.Integrator(high=[1, 3]), T, u=1), np.minimum(T[:, None], [1, 3]), atol=1e-6
    )


def test_an_integrator_resets_on_each_rising_edge(respond):
    y = respond(blocks.Integrator(5), T, u=1, reset=blocks.Pulse(3, 1, period=3))
    assert_allclose(y, 5 + T % 3, atol=1e-6)


def test_a_ball_bounces():
    ball = sl.Diagram()
    ball.add("speed", blocks.Integrator(u=-10))
    ball.add("height", blocks.Integrator(5))
    ball.add("floor", blocks.Compare("<"))
    ball.add("rebound", blocks.Gain(-0.5))
    ball.chain("speed", "height", "floor", "speed.reset")
    ball.chain("speed", "rebound", "speed.reset_value")
    assert log(sl.simulate(ball, 2.8), "speed") == [("reset", t) for t in (1, 2, 2.5, 2.75)]


def test_trim_leaves_an_integrator_at_the_limit_it_is_driven_to(fed, recwarn):
    assert sl.trim(fed(blocks.Integrator(0, -1, 2), u=1))["block.y"] == pytest.approx(2)


def test_a_rate_limiter_rises_and_falls_at_its_own_rates(respond):
    y = respond(blocks.RateLimiter(2, 0.5), T, u=blocks.Pulse(1, 2, 3, 5))
    assert_allclose(y, np.interp(T, [1, 2, 3, 7], [3, 5, 5, 3]), atol=1e-4)


def test_a_rate_limiter_trails_a_slow_input_by_its_time_constant(respond):
    assert_allclose(respond(blocks.RateLimiter(2), T, u="t"), T - 1e-3, atol=1e-5)


def test_a_sampled_rate_limiter_is_exact(respond):
    y = respond(blocks.RateLimiter(2, 1, period=0.5), np.arange(0.25, 5, 0.5), u=blocks.Pulse(0.4, 2, 0, 2.5))
    assert_allclose(y, [0, 1, 2, 2.5, 2.5, 2, 1.5, 1, 0.5, 0])


@pytest.mark.parametrize(("period", "tolerance"), [(None, 2e-3), (0.1, 1e-12)])
def test_backlash_is_taken_up_at_each_reversal(respond, period, tolerance):
    expected = np.interp(T - 0.013 * bool(period), [0.5, 2, 3, 6, 7, 8], [0, 1.5, 1.5, -1.5, -1.5, -0.5])
    assert_allclose(respond(blocks.Backlash(1, period=period), T, u=TRIANGLE), expected, atol=tolerance)


def test_a_sticking_stem_moves_in_jumps(fed):
    run = sl.simulate(fed(blocks.Stiction(0.7, 0.5), u=TRIANGLE), 4, t_eval=[0.5, 1, 1.5, 3, 3.5, 4])
    assert log(run) == [("slip", t) for t in (0.7, 1.2, 1.7, 3.2, 3.7)]
    assert_allclose(run["block.y"], [0, 0.5, 1, 1.5, 1, 0.5], atol=1e-6)


@pytest.mark.parametrize("period", [None, 0.1])
def test_a_sticking_stem_ignores_a_small_step_and_follows_a_large_one(respond, period):
    steps = blocks.Profile([1, 1, 2, 2], [5, 5.2, 5.2, 3])
    assert_allclose(respond(blocks.Stiction(0.3, period=period), [0.5, 1.5, 2.5], u=steps), [5, 5, 3])


@pytest.mark.parametrize("period", [None, 0.005])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [((1, -1), (T > 1) & (T < 5)), ((1, -1, 1), T < 5), ((-1, 1), T > 5), ((-1, -1.5), (T < 5.5) | (T > 7))],
)
def test_a_relay_switches_at_its_two_levels(respond, arguments, expected, period):
    assert_allclose(respond(blocks.Relay(*arguments, period=period), T, u=TRIANGLE), expected)


@pytest.mark.parametrize("period", [None, 0.01])
def test_a_latch_holds_until_reset_which_wins(respond, period):
    y = respond(blocks.Latch(period=period), T, u=blocks.Pulse(1, 0.5, period=3), reset=blocks.Pulse(3, 2))
    assert_allclose(y, ((T > 1) & (T < 3)) | (T > 7))


@pytest.mark.parametrize("period", [None, 0.01])
def test_a_timer_needs_an_unbroken_spell(fed, period):
    spells = blocks.Profile([1, 1, 2, 2, 3, 3, 6, 6], [0, 1, 1, 0, 0, 1, 1, 0])
    run = sl.simulate(fed(blocks.Timer(1.5, period=period), u=spells), T[-1], t_eval=T)
    assert_allclose(run["block.y"], (T > 4.5) & (T < 6))
    elapsed = np.select([T < 1, T < 2, T < 3, T < 6], [0, T - 1, 0, np.minimum(T - 3, 1.5)], 0)
    assert_allclose(run["block.elapsed"], elapsed, atol=period or 1e-9)


@pytest.mark.parametrize("period", [None, 0.01])
def test_a_counter_counts_rising_edges_but_not_a_true_start(respond, period):
    y = respond(
        blocks.Counter(period=period), T, u=blocks.Pulse(0, 0.5, period=1), reset=blocks.Pulse(3.5, 1)
    )
    assert_allclose(y, np.where(T < 3.5, np.floor(T), np.maximum(np.floor(T) - 4, 0)))


@pytest.mark.parametrize("direction", ["either", "rising", "falling"])
def test_crossings_are_logged_in_their_direction(fed, direction):
    crossings = [("rising", 1 / 12), ("falling", 5 / 12), ("rising", 13 / 12), ("falling", 17 / 12)]
    expected = [crossing for crossing in crossings if direction in ("either", crossing[0])]
    run = sl.simulate(fed(blocks.Crossing(0.5, direction), u=blocks.Sine(1)), 2)
    assert log(run) == expected
    assert run["block.y"][-1] == len(expected)


@pytest.mark.parametrize("period", [None, 0.1])
@pytest.mark.parametrize(
    "block", [blocks.Relay(1, 0), blocks.Latch(), blocks.Timer(1), blocks.Stiction(0.5, initial=0)], ids=repr
)
def test_a_trimmed_block_stays_where_it_is(fed, block, period):
    diagram = fed(block.replace(period=period), u=1)
    op = sl.trim(diagram)
    assert op["block.y"] == pytest.approx(1)
    assert_allclose(sl.simulate(diagram, 2, start=op)["block.y"], 1)


def test_a_start_beyond_an_integrators_limit_warns(fed):
    with pytest.warns(sl.ModelWarning, match="began above its limit"):
        sl.simulate(fed(blocks.Integrator(0, 0, 1), u=-1), 1, start={"block.x": 3})


def test_no_crossing_is_missed_in_a_long_run_without_states(fed):
    run = sl.simulate(fed(blocks.Crossing(0.99, "rising"), u=blocks.Sine(1)), 100, t_eval=[0, 100])
    assert run["block.y"][-1] == 100


def test_a_stop_ends_the_run_at_its_instant(fed):
    run = sl.simulate(fed(blocks.Stop(), u="t^2 > 2"), 10)
    assert log(run) == [("stop", 2**0.5)]
    assert run.t[-1] == pytest.approx(2**0.5)


@pytest.mark.parametrize(
    "block",
    [
        blocks.Integrator(),
        blocks.Lag(1),
        blocks.Lag(1, period=0.5),
        blocks.RateLimiter(1, initial=0),
        blocks.ZeroOrderHold(0.5),
        blocks.UnitDelay(0.5),
    ],
    ids=repr,
)
def test_a_block_takes_the_width_of_its_input(respond, block):
    apart = [respond(block, T, u=value) for value in (2, -3)]
    assert_allclose(respond(block, T, u=[2, -3]).T, apart, atol=1e-4)
