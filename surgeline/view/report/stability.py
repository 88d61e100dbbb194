"""The steady state behind a report, with its modes and its loops' margins."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable
from typing import Any

from ...analysis.loops import loop
from ...analysis.modal import modes
from ...errors import Error, ModelWarning
from ...graph.equilibrium import trim
from ..controls import controller_outputs
from ..tables import Mark, Table
from ..verdict import Verdict
from . import markup
from .markup import note

_MOST_STATES, _MOST_MODES, _MOST_LOOPS = 1000, 8, 12


class Stability:
    """`op` is the operating point given or found, or None. `html` is the report's section."""

    def __init__(self, system: Any, run: Any, op: Any, loops: Iterable[str] | None) -> None:
        if op is not None and not hasattr(op, "snapshot"):
            raise Error("op must be an operating point from trim, None to find one, or False for none.")
        loops = (
            [loops]
            if isinstance(loops, str)
            else list(controller_outputs(system) if loops is None else loops)
        )
        self.op, self.html, self._stable = op, "", True
        if len(system.states) > _MOST_STATES:
            self.html = note(f"A report leaves out the modes of a model with over {_MOST_STATES} states.")
            return
        try:
            self.op = _steady_state(system, run) if op is None else op
        except Error as problem:
            self.html = note(f"No steady state was found, so there are no modes or margins. {problem}")
            return
        found = self._modes(system) + _margins(system, self.op, loops)
        if found:
            scope = "These hold for small disturbances of the steady state, with every input as at t = 0."
            self.html = note(" ".join([scope, *self.op.warnings])) + found

    def qualified(self, verdict: Verdict) -> Verdict:
        """A run can sit on an unstable point for as long as nothing disturbs it, which is no pass."""
        if self._stable or not verdict.passed:
            return verdict
        reason = "A small disturbance of the state at t = 0 grows: see the modes under Stability."
        return Verdict(
            None, f"{verdict.headline}, but the steady state is unstable", [*verdict.details, reason]
        )

    def _modes(self, system: Any) -> str:
        try:
            found = modes(system, self.op)
        except Error as problem:
            return note(f"The modes cannot be found. {problem}")
        self._stable = found.stable
        rows = [
            [
                mode.dominant,
                mode.frequency,
                Mark(mode.damping, False) if mode.damping < 0 else mode.damping,
                mode.eigenvalue.real,
            ]
            for mode in found
            if mode.eigenvalue
        ]
        title = f"Modes, from the least damped: {'none grows' if found.stable else 'unstable'}"
        columns = ["Mostly in", "Frequency (Hz)", "Damping ratio", "Growth (1/s)"]
        table = Table(title, columns, rows, found.table().note, digits=4, most=_MOST_MODES)
        return markup.table(table) if rows else ""


def _margins(system: Any, op: Any, loops: list[str]) -> str:
    rows: list[list[Any]] = []
    remarks = []
    for at in loops[:_MOST_LOOPS]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)  # they go under the table
                found = loop(system, op, at=at)
        except Error as problem:
            remarks.append(str(problem))
            continue
        remarks += found.warnings
        if found._verdict == "inactive":
            rows.append([at, "inactive", *[None] * 5])
        else:
            figures = [found.gain_margin, found.lower_gain_margin or None, found.phase_margin]
            figures += [found.phase_margin_frequency, found.delay_margin]
            rows.append([at, Mark(found._verdict, found.stable), *figures])
    if len(loops) > _MOST_LOOPS:
        remarks.append(f"These are the first {_MOST_LOOPS} of {len(loops)} loops.")
    remark = " ".join(dict.fromkeys(remarks))
    if not rows:
        return note(remark) if remark else ""
    columns = ["Cut at", "Loop", "Gain margin", "Lower gain margin", "Phase margin (°)", "Crossover (Hz)"]
    return markup.table(Table("Loop margins", [*columns, "Delay margin (s)"], rows, remark, digits=3))


def _steady_state(system: Any, run: Any) -> Any:
    """The one that the run starts at or near, unless the blocks object to it and there is another."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # the point keeps them
        if run is not None:
            with contextlib.suppress(Error):
                op = trim(system, {name: run[name][0] for name in system.states}, params=run.params)
                if not op.warnings:
                    return op
        return trim(system, params=run.params if run is not None else None)
