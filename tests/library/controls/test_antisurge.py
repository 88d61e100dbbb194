"""Each function of the controller, on a bench where the distance to surge is given directly."""

import numpy as np
import pytest
from pytest import approx

import surgeline as sl
from surgeline import blocks, library

MAP = library.PipelineCompressorMap()
SCAN = 0.02
HEALTHY = {"suction_p": 50e5, "discharge_p": 70e5, "suction_T": 288, "discharge_T": 317}
QUIET = {"approach_gain": 0, "trip_step": 0, "shutoff_opening": 0, "closing_time": 1e-3}


@pytest.fixture(scope="module")
def bench():
    """The controller opened up, with a locator that passes `dp` on as the distance."""
    controller = library.AntisurgeController(MAP, flow_area=0.2, margin=0.12, kp=0.5, ki=0.25)
    passing = "dp + 0 * (suction_p + discharge_p + suction_T + discharge_T + flow_area)"
    controller.replace("locator", blocks.Function(passing, flow_area=1))
    rig = sl.Diagram("bench")
    rig.add("c", controller, {f"{name}_sample.u": value for name, value in HEALTHY.items()})
    rig.add("distance", blocks.Ramp(0, slope=0))
    rig.connect("distance.y", "c.dp")
    return sl.assemble(rig)


def play(bench, *stages, **tuning):
    """Each stage is (its end, the distance, other inputs). Returns a reader of values just after a scan."""
    runs = []
    for end, distance, *inputs in stages:
        given = tuning | (inputs[0] if inputs else {})
        params = {f"c.{name}": value for name, value in given.items()} | {"distance.before": distance}
        # A stage ends between two scans, so that its last one is at end − SCAN.
        runs.append(sl.simulate(bench, end - SCAN / 2, start=runs[-1] if runs else None, params=params))

    def read(name, t):
        run = next(run for run in runs if run.t[-1] > t)
        return np.interp(t + SCAN / 4, run.t, run[f"c.{name}"])

    return read


def test_pi_action_left_of_the_control_line(bench):
    read = play(bench, (1, 0.12), (5, 0.08), **QUIET)
    assert read("command", 0.9) == 0
    assert [read("command", t) for t in (1, 3)] == approx([0.5 * 0.04, 0.5 * 0.04 + 0.25 * 0.04 * 2])
    assert read("deviation", 3) == approx(-0.04)


def test_no_windup_at_either_limit(bench):
    after_shut = play(bench, (20, 0.6), (21, 0.1), **QUIET)
    assert after_shut("command", 20) == approx(0.5 * 0.02)
    after_open = play(bench, (60, -0.05), (61, 0.22), **QUIET)
    assert after_open("command", 59) == 1 and after_open("command", 60) == approx(1 - 0.5 * 0.1, abs=1e-4)


def test_the_trip_line_steps_the_valve_open_and_lets_it_decay(bench):
    tuning = QUIET | {"kp": 1e-9, "ki": 0, "trip_step": 0.3, "trip_repeat": 0.4, "trip_decay": 15}
    read = play(bench, (1, 0.061), (1.5, 0.059), (10, 0.2), **tuning)
    second = 0.3 * np.exp(-0.4 / 15) + 0.3
    expected = [0, 0.3, 0.3 * np.exp(-0.38 / 15), second, second * np.exp(-6 / 15)]
    assert [read("command", t) for t in (0.98, 1, 1.38, 1.4, 7.4)] == approx(expected, abs=1e-8)


def test_a_fast_approach_moves_the_control_line_for_a_while(bench):
    def line(slope, duration, times):
        ramp = {"distance.before": 0.9, "distance.slope": slope}
        run = sl.simulate(bench, duration, params=ramp)
        level = {"distance.before": 0.9 + slope * duration, "distance.slope": 0}
        return sl.simulate(bench, times[-1], start=run, params=level, t_eval=times)["c.control_line"]

    shift = 2 * (0.1 - 0.02)
    assert line(-0.1, 4, [4, 9, 30]) == approx(0.12 + np.array([shift, shift - 0.05, 0]), abs=1e-6)
    assert line(-0.019, 4, [4, 5]) == approx(0.12) and line(0.5, 1, [1, 2]) == approx(0.12)
    assert line(-0.3, 2, [2, 3])[0] == approx(0.12 + 0.25)


@pytest.mark.parametrize(("distance", "seats"), [(0.16, False), (0.18, True)])
def test_a_small_demand_seats_the_valve_beyond_the_shutoff_line(bench, distance, seats):
    tuning = QUIET | {"kp": 1e-9, "ki": 0, "trip_step": 0.1, "trip_decay": 1, "shutoff_opening": 0.02}
    read = play(bench, (0.1, 0.0), (3, distance), **tuning)
    assert read("command", 1.5) == approx(0.1 * np.exp(-1.5))
    assert read("command", 2) == approx(0 if seats else 0.1 * np.exp(-2))


def test_it_opens_at_once_and_closes_slowly(bench):
    read = play(bench, (1, 0.9), (2, 0.9, {"manual": 0.8}), (9, 0.9, {"manual": 0}), closing_time=10)
    assert [read("command", t) for t in (0.98, 1, 1.98, 4.98)] == approx([0, 0.8, 0.8, 0.5])


def test_manual_cannot_close_the_valve_and_pi_takes_over_from_it(bench):
    read = play(bench, (30, 0.4), (31, 0.1), manual=0.5, **QUIET)
    assert read("command", 29) == 0.5
    assert read("command", 30) == approx(0.5 + 0.5 * 0.02, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "failed"),
    [
        ({"shutdown": 1}, False),
        ({"speed": "2900 rpm"}, False),
        ({"fault": 1}, True),
        ({"suction_p": 0}, True),
        ({"discharge_p": "500 bar"}, True),
        ({"suction_T": 0}, True),
        ({"discharge_T": 1500}, True),
        ({"dp_limit": 0.3}, True),
    ],
)
def test_what_opens_the_valve_fully(bench, change, failed):
    read = play(bench, (0.1, 0.4), (0.2, 0.4, change))
    assert (read("command", 0.08), read("command", 0.1), read("failed", 0.1)) == (0, 1, failed)


def surges_at(*times):
    return [stage for t in times for stage in ((t, 0.5), (t + 0.2, -0.5))]


def test_each_surge_widens_the_margin_until_reset(bench):
    read = play(bench, *surges_at(1, 2), (3, 0.5), (4, 0.5, {"reset": 1}), **QUIET)
    assert [read("surges", t) for t in (0.9, 1.1, 2.9, 3)] == [0, 1, 2, 0]
    assert [read("control_line", t) for t in (0.9, 1.1, 2.9, 3)] == approx([0.12, 0.17, 0.22, 0.12])


def test_three_surges_within_the_window_trip_the_unit(bench):
    read = play(bench, *surges_at(1, 4, 7, 8), (15, 0.5), (16, 0.5, {"reset": 1}), surge_window=5, **QUIET)
    assert [read("trip", t) for t in (7.9, 8, 14.9, 15)] == [0, 1, 1, 0]
    assert read("command", 14.9) == 1


def test_a_shutdown_or_a_shallow_dip_is_not_a_surge(bench):
    read = play(bench, (1, -0.09), (2, -0.5, {"shutdown": 1}))
    assert read("surges", 1.9) == 0


def test_a_changed_controller_is_saved_block_by_block(bench, tmp_path):
    sl.save(bench.diagram, tmp_path / "bench.toml")
    again = sl.assemble(sl.load(tmp_path / "bench.toml"))
    assert play(again, (3, 0.08), **QUIET)("command", 2) == approx(0.5 * 0.04 + 0.25 * 0.04 * 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"margn": 0.1}, "no parameter 'margn'.*'margin'"),
        ({"margin": 12}, "Did you mean '12 percent'"),
        ({"scan": 20}, "Did you mean '20 ms'"),
        ({"minimum_speed": 9000}, "Did you mean '9000 rpm'"),
        ({"flow_area": "0.2 m"}, "flow_area"),
        ({"map": "pipeline"}, "not a compressor map"),
        ({"gas": library.ConstantSoundSpeed(1.2, 340)}, "Use IdealGas or RealGas"),
        ({"map": library.MooreGreitzerMap(8100, 4860, 0.45)}, "needs a gas, p and T"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(sl.Error, match=message):
        library.AntisurgeController(**{"map": MAP, "flow_area": 0.2} | arguments)
