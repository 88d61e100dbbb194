"""A variable of a run or an operating point, in the units that the reader wants."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..blocks.units import convert, display, needs_gas
from ..errors import Error
from .tables import format_number

Units = str | Mapping[str, str]

_PERCENTAGES = ("surge_margin", "opening", "command", "efficiency")
_TYPESET = str.maketrans({"*": "·"})


def shown(source: Any, name: str, units: Units) -> tuple[np.ndarray, str]:
    """The values of `source[name]` and their unit, which is empty for a pure number."""
    values, si = np.asarray(source[name], dtype=float), source.unit(name)
    unit = display(si, units)
    if si == "1" and units != "si" and name.rpartition(".")[2] in _PERCENTAGES:
        return 100 * values, "%"
    if unit in ("", "1"):
        return values, ""
    try:
        values = convert(values, si, unit, _molar_mass(source, name) if needs_gas(unit) else None)
    except Error as problem:
        raise Error(f"'{name}' cannot be shown in {unit}: {problem}") from None
    return values, unit.replace("^2", "²").replace("^3", "³").translate(_TYPESET)


def with_unit(value: float, unit: str, digits: int = 4) -> str:
    return f"{format_number(float(value), digits)} {unit}".rstrip()


def library_classes(block: Any) -> list[str]:
    """The names of the block's class and its bases, leaving out the user's own."""
    return [cls.__name__ for cls in type(block).__mro__ if cls.__module__.startswith("surgeline.")]


def blocks_of(system: Any, *kinds: str) -> list[str]:
    """The names of a system's blocks that are of these library classes."""
    return [name for name, block in system.blocks.items() if set(kinds) & set(library_classes(block))]


def _molar_mass(source: Any, name: str) -> float | None:
    block = next((block for block in source.system.blocks if name.startswith(f"{block}.")), None)
    return getattr(block and source.system.fluid_of(block), "molar_mass", None)
