"""Plots, drawn diagrams and reports."""

import importlib
from typing import Any

# Each name is imported when first used, so that printing a table loads nothing else.
_HOMES = {
    "Table": "tables",
    "Verdict": "verdict",
    "draw": "drawing",
    "plot_map": "map_plot",
    "plot_path": "map_plot",
    "plot_phase": "phase_plot",
    "write_report": "report",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'surgeline.view' has no attribute '{name}'")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
