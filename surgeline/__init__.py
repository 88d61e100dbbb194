"""Block diagrams for compressor, pump and piping dynamics."""

import importlib
from typing import Any

from .errors import Error, ModelWarning

__version__ = "0.1.0"

# Each name is imported when first used, which keeps `import surgeline` and the command line quick.
_HOMES = {
    "Diagram": "graph.diagram",
    "OperatingPoint": "graph.operating_point",
    "Result": "graph.result",
    "System": "graph.system",
    "assemble": "graph.assembly",
    "best_length": "analysis.acoustics.lengths",
    "continuation": "analysis.bifurcation.following",
    "cycle_sweep": "analysis.cycles.hysteresis",
    "impedance": "analysis.acoustics.impedances",
    "limit_cycle": "analysis.cycles.cycle",
    "linearize": "graph.linearization",
    "load": "files.model",
    "loop": "analysis.loops",
    "margin_table": "analysis.loops_table",
    "modes": "analysis.modal",
    "read_map": "files.map_file",
    "register": "files.registry",
    "save": "files.model",
    "screen_dead_ends": "analysis.acoustics.screening",
    "simulate": "graph.simulation",
    "size": "analysis.tuning.sizing",
    "study": "analysis.studies.studying",
    "sweep": "analysis.sweeps.sweeping",
    "stability_boundary": "analysis.bifurcation.boundary",
    "surge_regime": "analysis.surge",
    "to_control": "graph.nonlinear",
    "trim": "graph.equilibrium",
    "tune": "analysis.tuning.settings",
}

__all__ = ["Error", "ModelWarning", "blocks", "library"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name in ("blocks", "library"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'surgeline' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
