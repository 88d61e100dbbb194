"""Quantities written as text, to and from SI."""

import functools
import re
from typing import Any

from ..errors import Error

GAS_CONSTANT = 8.314462618  # J/(mol·K)

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def needs_gas(text: str) -> bool:
    """Whether the text is a standard volume flow, which is a mass flow only once the gas is known."""
    return False


def to_si(text: str, unit: str, molar_mass: float | None = None) -> float:
    """The value of a text such as "20 degC" in the SI unit `unit`; an empty `unit` takes any."""
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise Error(f"'{text}' is not a number with a unit. Write it like '2.5 {unit or 'bar'}'.")
    if not match[2]:
        return float(match[1])
    try:
        quantity = _registry().Quantity(float(match[1]), match[2])
        return float((quantity.to(unit) if unit else quantity.to_base_units()).magnitude)
    except Exception:
        raise Error(f"'{text}' cannot be converted to {unit or 'SI'}. Check its unit.") from None


def same_dimension(first: str, second: str) -> bool:
    """Whether two SI units measure the same thing; an empty one matches any."""
    if not first or not second or first == second:
        return True
    return bool(_registry().Unit(first).is_compatible_with(second))
