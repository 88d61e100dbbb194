"""A loop with every kind of memory gives one answer, however it is recorded, broken up or solved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import surgeline as sl
from surgeline import blocks

T = np.arange(0.0137, 6, 0.05)
NAMES = ["plant.y", "sensor.y", "pid.y", "late.y", "slow.y", "relay.y", "count.y", "timer.y", "area.y"]


@pytest.fixture(scope="module")
def system():
    loop = sl.Diagram()
    members = {
        "pid": blocks.PID(1.5, 1, 0.2, low=0, high=1, period=0.1),
        "late": blocks.Delay(0.27),
        "plant": blocks.TransferFunction([2], [0.5, 1.5, 1]),
        "sensor": blocks.Transmitter(lag=0.1, dead_time=0.13, noise=0.01, noise_period=0.25, seed=1),
        "setpoint": blocks.Pulse(0.5, 1.5, 0.2, 1.2, period=3),
        "slow": blocks.UnitDelay(0.3),
        "relay": blocks.Relay(0.8, 0.6),
        "count": blocks.Counter(),
        "timer": blocks.Timer(0.4),
        "prbs": blocks.PRBS(1, 0.35),
        "area": blocks.Integrator(0, -0.43, 0.52),
    }
    for name, block in members.items():
        loop.add(name, block)
    loop.chain("setpoint", "pid.setpoint")
    loop.chain("pid", "late", "plant", "sensor", "pid.u")
    loop.chain("pid", "slow")
    loop.chain("plant", "relay", "count")
    loop.chain("relay", "timer")
    loop.chain("prbs", "area")
    return sl.assemble(loop)


@pytest.fixture(scope="module")
def unbroken(system):
    run = sl.simulate(system, 6, t_eval=T)
    assert run["count.y"][-1] == 2
    return run


def assert_same_events(events, expected):
    assert [(event.block, event.name) for event in events] == [
        (event.block, event.name) for event in expected
    ]
    assert_allclose([event.t for event in events], [event.t for event in expected], atol=1e-4)


@pytest.mark.parametrize("every", [3, 50])
def test_the_output_grid_changes_nothing(system, unbroken, every):
    run = sl.simulate(system, 6, t_eval=T[::every])
    for name in NAMES:
        assert_allclose(run[name], unbroken[name][::every], atol=1e-9, err_msg=name)
    assert_same_events(run.events, unbroken.events)


@pytest.mark.parametrize(
    "breaks",
    [[2.345], [0.05, 0.1, 0.3, 0.5, 2.1], [1.9, 1.95, 2, 2.03]],
    ids=["between ticks", "on ticks", "short"],
)
def test_a_continued_run_equals_an_unbroken_one(system, unbroken, breaks):
    run, begin, events = None, 0, []
    for end in [*breaks, 6]:
        within = (begin < T) & (end > T)
        run = sl.simulate(system, end, start=run, t_eval=T[within])
        for name in NAMES:
            assert_allclose(run[name], unbroken[name][within], atol=1e-4, err_msg=name)
        begin, events = end, events + list(run.events)
    assert_same_events(events, unbroken.events)


def test_a_result_can_be_continued_twice(system):
    first = sl.simulate(system, 2)
    once, again = (sl.simulate(system, 3, start=first) for _ in range(2))
    assert_allclose(again["plant.y"], once["plant.y"], atol=1e-9)


@pytest.mark.parametrize("options", [{"method": "stiff"}, {"method": "LSODA"}, {"native": True}], ids=str)
def test_every_way_of_solving_agrees(system, unbroken, options):
    run = sl.simulate(system, 6, t_eval=T, **options)
    for name in NAMES:
        assert_allclose(run[name], unbroken[name], atol=1e-4, err_msg=name)
    assert_same_events(run.events, unbroken.events)
