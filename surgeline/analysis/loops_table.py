"""A loop's margins across its operating range."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import Error
from ..graph.assembly import assemble
from ..graph.diagram import Diagram
from ..graph.equilibrium import trim
from ..graph.linear.point import point_of
from ..graph.operating_point import OperatingPoint
from ..graph.system import System
from .loops import loop_about, loop_probes

_COLUMNS = ["loop", "lower gain", "upper gain", "phase, °", "at, Hz", "delay, s", "disk"]


def margin_table(
    model: Diagram | System,
    over: Mapping[str, Sequence[Any]] | Sequence[OperatingPoint],
    at: str | None = None,
    *,
    open: Sequence[str] = (),
    params: Mapping[str, Any] | None = None,
) -> Any:
    """A table of the margins that `loop` gives, with a row for each operating point in its `.rows`.

    `over` is a list of operating points, or values of parameters to trim at, on top of `params`:
    {"throttle.opening": [1, 0.6, 0.3]}. Several parameters move together. A row says so if its point has no
    equilibrium, or if the loop is inactive there, as when its controller is at a limit.
    """
    from ..view.tables import Mark, Table

    system = assemble(model)
    probes = loop_probes(system, at, open)
    names, points = (
        _by_parameters(system, over, params) if isinstance(over, Mapping) else _as_given(system, over)
    )
    rows, remarks = [], []
    for values, point in points:
        if isinstance(point, Error):
            rows.append([*values, Mark("no equilibrium", False), *[None] * (len(_COLUMNS) - 1)])
            remarks.append(str(point))
            continue
        found = loop_about(system, point_of(system, point), probes)
        figures: list[Any] = [found.lower_gain_margin, found.gain_margin, found.phase_margin]
        figures += [found.phase_margin_frequency, found.delay_margin, found.disk_margin]
        verdict = Mark(found._verdict, found.stable) if found.active or not found.stable else found._verdict
        rows.append([*values, verdict, *(figures if found.active else [None] * len(figures))])
        remarks += found.warnings
    note = " ".join(dict.fromkeys(remarks))
    return Table(f"Margins of the loop at '{at}'", [*names, *_COLUMNS], rows, note, digits=4)


def _by_parameters(
    system: System, over: Mapping[str, Any], params: Mapping[str, Any] | None
) -> tuple[list[str], Iterator[tuple[Sequence[Any], Any]]]:
    lengths = {len(values) if np.ndim(values) else 0 for values in over.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise Error(
            "over needs a list of values for each parameter, all of one length: {'valve.kv': [10, 20]}."
        )
    base, cases = system._parameters.convert(params), list(zip(*over.values(), strict=True))
    changes = [base | system._parameters.convert(dict(zip(over, case, strict=True))) for case in cases]
    for each in changes:  # a mistake in a value is an error, not a row
        system._parameters.vector(each)

    def trimmed(change: dict[str, Any]) -> Any:
        try:
            return trim(system, params=change)
        except Error as problem:
            return problem

    return list(over), zip(cases, map(trimmed, changes), strict=True)


def _as_given(system: System, over: Any) -> tuple[list[str], Iterator[tuple[Sequence[Any], Any]]]:
    """The points are told apart by the parameters that differ between them, or else by number."""
    points = list(over) if hasattr(over, "__iter__") else []
    if not points or not all(isinstance(point, OperatingPoint) for point in points):
        raise Error(
            "over must be a list of operating points, or a dict such as {'throttle.opening': [1, 0.5]}."
        )
    changed = dict.fromkeys(name for point in points for name in point.params)
    names = [name for name in changed if len({str(point[name]) for point in points}) > 1]
    labels = [[point[name] for name in names] or [i] for i, point in enumerate(points)]
    return names or ["point"], zip(labels, points, strict=True)
