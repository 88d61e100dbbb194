"""A gas analysis, under the names that people use."""

import math
import numbers
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from ...errors import Error, nearest

_MOST_COMPONENTS = 40
_ROUNDING = 0.01  # how far an analysis may be from adding up

# CoolProp's name, then the others. Case, spaces and hyphens do not count.
_SYNONYMS = [
    "Methane CH4 C1",
    "Ethane C2H6 C2",
    "n-Propane propane C3H8 C3",
    "n-Butane butane nC4 nC4H10",
    "IsoButane i-butane iC4 iC4H10 2-methylpropane",
    "n-Pentane pentane nC5 nC5H12",
    "Isopentane i-pentane iC5 iC5H12 2-methylbutane",
    "Neopentane neoC5",
    "n-Hexane hexane C6 nC6 C6H14",
    "n-Heptane heptane C7 nC7 C7H16",
    "n-Octane octane C8 nC8 C8H18",
    "n-Nonane nonane C9 nC9 C9H20",
    "n-Decane decane C10 nC10 C10H22",
    "Ethylene ethene C2H4",
    "Propylene propene C3H6",
    "Benzene C6H6",
    "Toluene C7H8",
    "Nitrogen N2",
    "Oxygen O2",
    "Argon Ar",
    "Helium He",
    "Hydrogen H2",
    "Water H2O steam water-vapour water-vapor",
    "CarbonDioxide CO2",
    "CarbonMonoxide CO",
    "HydrogenSulfide H2S hydrogen-sulphide",
    "SulfurDioxide SO2 sulphur-dioxide",
    "SulfurHexafluoride SF6",
    "Ammonia NH3",
    "Chlorine Cl2",
    "Air",
]
_DRY_AIR = {"Nitrogen": 0.7812, "Oxygen": 0.2096, "Argon": 0.0092}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name)).lower()


_USUAL = {name: line.split()[0] for line in _SYNONYMS for name in line.split()}
_BY_PLAIN_NAME = {_plain(name): proper for name, proper in _USUAL.items()}


def read_composition(analysis: Any) -> dict[str, float]:
    """Mole fractions that add up to 1, by CoolProp's names, from fractions, percentages or one name."""
    if isinstance(analysis, str):
        analysis = {analysis: 1}
    if not isinstance(analysis, Mapping) or not analysis:
        raise Error("give a name, or mole fractions or percentages such as {'methane': 92, 'ethane': 8}.")
    if len(analysis) > _MOST_COMPONENTS:
        raise Error(f"{len(analysis)} components are more than the limit of {_MOST_COMPONENTS}. Lump some.")
    amounts: dict[str, float] = {}
    written: dict[str, str] = {}
    for name, amount in analysis.items():
        proper = _proper_name(name)
        if proper in written:
            raise Error(f"'{written[proper]}' and '{name}' are the same gas. Give it once.")
        written[proper], number = name, _amount(name, amount)
        for part, share in (_DRY_AIR if proper == "Air" else {proper: 1}).items():
            amounts[part] = amounts.get(part, 0) + share * number
    total = math.fsum(amounts.values())
    if not any(abs(total / whole - 1) <= _ROUNDING + 1e-12 for whole in (1, 100)):
        raise Error(f"the amounts add up to {total:g}, not to 1 or 100. Is a component missing or mistyped?")
    return {name: amounts[name] / total for name in sorted(amounts) if amounts[name]}


def _amount(name: str, amount: Any) -> float:
    if isinstance(amount, bool) or not isinstance(amount, numbers.Real) or not 0 <= float(amount) < math.inf:
        raise Error(f"'{name}' has the amount {amount!r:.40}. Give a plain number, zero or more.")
    return float(amount)


def _proper_name(name: Any) -> str:
    if not isinstance(name, str) or len(name) > 60:
        raise Error(f"{name!r:.60} is not the name of a gas.")
    plain = _plain(name)
    if plain in _BY_PLAIN_NAME:
        return _BY_PLAIN_NAME[plain]
    if plain.endswith(("+", "plus")):
        raise Error(f"'{name}' is a lumped fraction. Share it among components such as hexane and heptane.")
    if plain in ("c4", "c4h10", "c5", "c5h12"):
        raise Error(f"'{name}' has isomers. Write nC{plain[1]} or iC{plain[1]}.")
    if plain == "naturalgas":
        raise Error("natural gases differ. Give an analysis, or use BwrGas(normal_density).")
    from CoolProp.CoolProp import get_global_param_string

    others = {_plain(fluid): fluid for fluid in get_global_param_string("FluidsList").split(",")}
    if plain not in others:
        raise Error(f"'{name}' is not a known gas. {nearest(name, [*others.values(), *_USUAL])}")
    return others[plain]
