"""Trims and runs a model as its [run] table asks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..blocks.units import to_si
from ..errors import Error
from ..graph.equilibrium import trim
from ..graph.simulation import simulate
from ..graph.starting import start_from


def check_settings(system: Any, settings: Mapping[str, Any]) -> None:
    """Refuse a mistyped name now, and not after a long run."""
    run = settings.get("run", {})
    start = run.get("start", {})
    lists = {"run.plot": run.get("plot", ()), "run.start": () if start == "trim" else start}
    lists |= {f"run.trim.{key}": names for key, names in run.get("trim", {}).items()}
    lists |= {f"linearize.{key}": names for key, names in settings.get("linearize", {}).items()}
    for key, names in lists.items():
        for name in names:
            try:
                system.unit(name)
            except Error as problem:
                raise Error(f"'{key}': {problem}") from None
    if start and start != "trim":
        start_from(system, start, {})  # for its units and ranges


def trim_as_set(model: Any, run: Mapping[str, Any], params: Mapping[str, Any] | None = None) -> Any:
    """The operating point that [run.trim] asks for."""
    return trim(model, params=params, **run.get("trim", {}))


def simulate_as_set(model: Any, run: Mapping[str, Any], **options: Any) -> Any:
    """The run that [run] asks for. `options` are those of `simulate`, and take precedence."""
    t_end = end_time(run)
    asked = {key: run[key] for key in ("start", "method") if key in run}
    asked |= {key: _number(run[key], unit) for key, unit in (("rtol", "1"), ("max_step", "s")) if key in run}
    if "points" in run:
        asked["t_eval"] = np.linspace(0, t_end, int(run["points"]))
    if run.get("start") == "trim" and "start" not in options:
        asked["start"] = trim_as_set(model, run, options.get("params"))
    return simulate(model, t_end, **asked | options)


def end_time(run: Mapping[str, Any]) -> float:
    if "t_end" not in run:
        raise Error('the model does not say how long to run. Add t_end = "60 s" under [run].')
    return _number(run["t_end"], "s")


def _number(value: Any, unit: str) -> float:
    return to_si(value, unit) if isinstance(value, str) else float(value)
