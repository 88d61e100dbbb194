"""The answer that a report opens with."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.surge import forward_flow, has_surge_line, spells
from .quantities import Units, blocks_of, shown, with_unit


@dataclass(frozen=True)
class Verdict:
    """`passed` is True, False, or None where there is nothing to pass. `details` are sentences."""

    passed: bool | None
    headline: str
    details: Sequence[str] = ()

    def text(self) -> str:
        return "\n".join([self.headline, *(f"  {detail}" for detail in self.details)])


def judge(runs: Any, error: BaseException | None = None, units: Units = "metric") -> Verdict:
    """Whether a run, or each in a dict of them, came to its end with every compressor clear of surge.

    `error` is what cut the run short, if anything did.
    """
    if isinstance(runs, Mapping):
        return _judge_several(runs, error, units)
    run = runs if runs is not None and len(runs.t) else None
    findings = [_surge(run, name, units) for name in guarded_compressors(run)] if run else []
    details = [detail for finding in findings for detail in finding.details]
    reached = f"at {_seconds(run.t[-1])}" if run else "before it had any results"
    if isinstance(error, KeyboardInterrupt):
        return Verdict(None, f"The run was interrupted {reached}", details)
    if error is not None:
        return Verdict(False, f"The run failed {reached}", [str(error), *details])
    if run is None:
        return Verdict(None, "The model was not run")
    if not findings:
        return Verdict(None, f"The run ended {reached}")
    worst = min(findings, key=lambda finding: _rank(finding.passed))
    return Verdict(worst.passed, worst.headline, details)


def guarded_compressors(run: Any) -> list[str]:
    """The compressors whose maps have a surge line."""
    return [
        name
        for name in blocks_of(run.system, "Compressor")
        if has_surge_line(run[f"{name}.surge_margin"], run[f"{name}.mass_flow"])
    ]


def _judge_several(runs: Mapping[str, Any], error: BaseException | None, units: Units) -> Verdict:
    verdicts = {name: judge(run, None, units) for name, run in runs.items()}
    details = [f"{name}: {verdict.headline}." for name, verdict in verdicts.items()]
    failing = sum(verdict.passed is False for verdict in verdicts.values())
    if isinstance(error, KeyboardInterrupt):
        return Verdict(None, "The study was interrupted", details)
    if error is not None:
        return Verdict(False, "The study failed", [str(error), *details])
    if failing:
        return Verdict(False, f"The surge line is crossed in {failing} of {len(runs)} runs", details)
    if verdicts and all(verdict.passed for verdict in verdicts.values()):
        return Verdict(True, "Every run stays clear of surge", details)
    return Verdict(None, f"{len(runs)} runs", details)


def _surge(run: Any, name: str, units: Units) -> Verdict:
    t, margin = run.t, run[f"{name}.surge_margin"]
    flow, unit = shown(run, f"{name}.mass_flow", units)
    if np.isnan(margin).any():
        return Verdict(False, "The surge margin is not a number", [f"Look at the map of {name}."])
    least = f"{100 * margin.min():.1f} % at {_seconds(t[first_peak(-margin)])}"
    if margin.min() >= 0:
        return Verdict(True, "No surge", [f"The least surge margin of {name} is {least}."])
    beyond, backwards = margin < 0, forward_flow(flow) < 0
    when = (
        "starts beyond the surge line"
        if beyond[0]
        else f"crosses the surge line at {_seconds(t[beyond.argmax()])}"
    )
    first = f"The operating point of {name} {when}, and spends {_seconds(_time_in(t, beyond))} beyond it."
    if backwards.any():
        count = spells(backwards)
        times = {1: "once", 2: "twice"}.get(count, f"{count} times")
        second = f"Its flow reverses {times}, to {with_unit(flow.min(), unit)}."
        return Verdict(False, "Surge, with reverse flow", [first, second])
    details = [first, f"Its least surge margin is {least}. Its flow does not reverse."]
    clear = ~beyond & (flow > 1e-2 * np.abs(flow).max())
    if clear.any() and not beyond[clear.argmax() :].any():  # as in any start from rest
        return Verdict(None, "The run starts beyond the surge line, and then stays clear of it", details)
    return Verdict(False, "The surge line is crossed", details)


def first_peak(values: np.ndarray) -> int:
    """Where the values first reach their greatest, not counting the solver's noise on a plateau."""
    return int(np.argmax(values >= values.max() - 1e-6 * abs(values.max())))


def _time_in(t: np.ndarray, state: np.ndarray) -> float:
    return float(np.trapezoid(state.astype(float), t))


def _rank(passed: bool | None) -> int:
    return [False, None, True].index(passed)


def _seconds(t: float) -> str:
    return with_unit(t, "s", 3)
