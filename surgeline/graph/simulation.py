"""Run a diagram in time."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..blocks.fields import Quantity, Setting
from ..errors import Error, warn
from .assembly import assemble
from .checks import might_fail, problems
from .diagram import Diagram
from .result import Result
from .resuming import snapshot_for
from .solver import scipy_integrator
from .solver.jumps import check_clocks
from .solver.runner import Options, Runner
from .system import Snapshot, System

RTOL = 1e-7
MOST_POINTS = 10_000_000
MOST_VALUES = 250_000_000  # recorded: points times states and memories
MOST_TICKS = 100_000_000

_INTERVALS = (2000, 20_000, 200_000)  # of the default grid, which is refined if it misses an oscillation


def simulate(
    model: Diagram | System,
    t_end: float | str,
    *,
    start: Any = None,
    params: Mapping[str, Any] | None = None,
    t_eval: Any = None,
    rtol: float | None = None,
    method: str = "auto",
    native: bool | None = None,
    max_step: float | str | None = None,
    progress: bool | Callable[[float], None] = False,
) -> Result:
    """Run until the time `t_end`, or until a block stops the run.

    `start` is a dict of values laid over the blocks' initial ones, an operating point, "trim", or an earlier
    result, whose clock runs on. `params` changes parameters. `t_eval` lists the times to record; by default
    they are evenly spaced, 2001 or more. `rtol` is the error allowed in each step, relative to how far a
    state has moved plus a hundredth of its size. `method` is "auto", "explicit", "stiff", or one of SciPy's
    such as "Radau". `native` forces or forbids compiling, which by default happens when it repays.
    `max_step` bounds the solver's steps. `progress` is True for a bar, or a function of the share done.

    If the run fails or is interrupted, the exception's `result` holds what it had computed.
    """
    system = assemble(model)
    options = Options(
        _read("method", Setting(("auto", "explicit", "stiff", *scipy_integrator.METHODS)), method),
        _read("rtol", Quantity(at_least=1e-13, at_most=0.01), RTOL if rtol is None else rtol),
        None if native is None else _read("native", Setting(bool), native),
        np.inf if max_step is None else _read("max_step", Quantity("s", above=0, infinite=True), max_step),
    )
    t_end = _read("t_end", Quantity("s"), t_end)
    begin = snapshot_for(system, start, params)
    t = float(begin[0].z[0])
    if not t_end - t > 1e-9 * abs(t):
        hint = " It is the time on the clock, which runs on from the earlier result." if t else ""
        raise Error(f"t_end is {t_end:g} s, but must be later than the start at {t:g} s.{hint}")
    scan = _fastest_scan(system, begin[0], t_end - t, options.max_step)
    if t_eval is not None:
        result = _run(system, begin, t_end, _read_times(t_eval, t, t_end), options, progress)
    elif scan < np.inf:
        count = int(np.clip(round((t_end - t) / scan), *_INTERVALS[:2]))
        result = _run(system, begin, t_end, np.linspace(t, t_end, count + 1), options, progress)
    else:
        result = _run_until_smooth(system, begin, t_end, options, progress)
    for message in result.warnings:
        warn(message)
    return result


def _read(name: str, field: Quantity | Setting, value: Any) -> Any:
    try:
        return field.convert(value)
    except Error as problem:
        raise Error(f"{name}: {problem}") from None


def _read_times(t_eval: Any, t: float, t_end: float) -> np.ndarray:
    try:
        times = np.array(t_eval, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        times = np.zeros(0)
    if times.ndim != 1 or not times.size or not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
        raise Error(
            "t_eval must be a list of times in seconds, in rising order, such as np.linspace(0, 10, 501)."
        )
    slack = 1e-9 * (t_end - t)
    if times[0] < t - slack or times[-1] > t_end + slack:
        raise Error(
            f"t_eval runs from {times[0]:g} to {times[-1]:g} s, outside the run's {t:g} to {t_end:g} s."
        )
    return np.clip(times, t, t_end)


def _fastest_scan(system: System, start: Snapshot, span: float, max_step: float) -> float:
    periods = check_clocks(system, start.p) if system._equations.clocks else {}
    for what, period in [
        *((f"The sample time of '{b}'", p) for b, p in periods.items()),
        ("max_step", max_step),
    ]:
        if span / period > MOST_TICKS:
            raise Error(
                f"{what}, {period:g} s, fits more than {MOST_TICKS:,} times into the run. Lengthen it."
            )
    return min(periods.values(), default=np.inf)


def _run_until_smooth(
    system: System, begin: tuple[Snapshot, bool, bool], t_end: float, options: Options, progress: Any
) -> Result:
    """Too few points would show a fast oscillation as a slow one, so record again with more."""
    for count in _INTERVALS:
        result = _run(system, begin, t_end, np.linspace(begin[0].z[0], t_end, count + 1), options, progress)
        rough = _roughest_state(system, result._rows)
        if rough is None:
            return result
        if 10 * result._rows.size > MOST_VALUES / 10:
            break
    result.warnings.append(
        f"'{rough}' oscillates too fast for the {len(result.t)} points recorded, so a plot of it will mislead. "
        "Give a finer t_eval, or a shorter run."
    )
    return result


def _roughest_state(system: System, rows: np.ndarray) -> str | None:
    """A state that for much of the run has under six points to a cycle of its full swing."""
    x = rows[:, system._ode.place["x"]]
    if len(x) < 100 or not x.size:
        return None
    picks = np.arange(1, len(x) - 1, 7)  # a sample is enough
    now, swing = x[picks], np.ptp(x[picks], axis=0)
    rough = (np.abs(x[picks - 1] - 2 * now + x[picks + 1]) > 0.4 * swing).mean(axis=0)
    rough[swing < 1e-4 * np.maximum(np.abs(x[0]), [state.scale for state in system._equations.states])] = 0
    return system.states[int(rough.argmax())] if rough.max() > 0.2 else None


def _run(
    system: System,
    begin: tuple[Snapshot, bool, bool],
    t_end: float,
    times: np.ndarray,
    options: Options,
    progress: Any,
) -> Result:
    start, continues, default_history = begin
    if len(times) > MOST_POINTS or len(times) * len(start.z) > MOST_VALUES:
        raise Error(
            f"{len(times):,} points of {len(start.z):,} values each are too many to record: the limits are "
            f"{MOST_POINTS:,} points and {MOST_VALUES:,} values. Give a coarser t_eval."
        )
    for call in system._python_calls:
        call.failure = None
    runner = Runner(system, start, t_end, times, options)

    def result() -> Result:
        calls = runner.stepper.calls
        stats = {
            "method": "+".join(dict.fromkeys(method for method, _ in calls)),
            "native": any(call.is_native for call in calls.values()),
            "stretches": runner.stretches,
        }
        rows = seen = runner.recording.finish(not runner.has_ended)
        found = Result(system, rows, runner.snapshot(), runner.events, stats)
        if runner.recording.glimpses:
            seen = np.vstack([rows, *runner.recording.glimpses])
            seen = seen[np.argsort(seen[:, 0])]
        if might_fail(system, seen, start.p, options.native):
            found.warnings += problems(system, seen, start.p)
        return found

    try:
        with _reporting(progress) as report:
            runner.run(continues, default_history, report)
    except (Error, KeyboardInterrupt) as problem:
        problem.result = partial = result()  # type: ignore[union-attr]
        if isinstance(problem, Error) and partial.warnings:
            problem.args = (f"{problem} Before that, {partial.warnings[0]}",)
        raise problem.with_traceback(None) from None
    return result()


@contextlib.contextmanager
def _reporting(progress: Any) -> Iterator[Callable[[float], None]]:
    """A function to call between stretches. Ctrl-C waits for it, so that the result is left whole."""
    interrupts: list[int] = []
    shown = -1.0

    def note(number: int, frame: Any) -> None:
        interrupts.append(number)
        if len(interrupts) > 2:  # a block's own Python code may never return
            raise KeyboardInterrupt

    def report(done: float) -> None:
        nonlocal shown
        if interrupts:
            raise KeyboardInterrupt
        if progress and (done >= shown + 0.002 or done == 1):
            shown = done
            progress(done)

    with contextlib.ExitStack() as stack:
        if progress is True:
            from tqdm import tqdm

            bar = stack.enter_context(
                tqdm(total=1.0, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", leave=False)
            )
            progress = lambda done: bar.update(min(done, 1.0) - bar.n)  # noqa: E731
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, note))
        yield report
