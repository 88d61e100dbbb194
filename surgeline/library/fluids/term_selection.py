"""Choose a virial equation's terms, and their coefficients, by stepwise least squares."""

import itertools
from typing import Any

import numpy as np

from ...blocks.units import GAS_CONSTANT
from .reference_gas import ReferenceGas, Samples

# The powers of δ and τ that a term may have.
_CANDIDATES = list(itertools.product(range(1, 9), (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 22)))
_TERMS_PER_DEGREE = 4
_AIMS = {"density": 8e-4, "sound_speed": 3e-3, "cp": 6e-3, "enthalpy": 4e-4}  # enthalpy over cp·T


def select_terms(gas: ReferenceGas, samples: Samples) -> list[tuple[int, int, float]]:
    """The cheapest set of terms that meets every aim, or else the longest allowed."""
    i, j = np.transpose(_CANDIDATES)
    basis = (samples["density"][:, None] / gas.density_scale) ** i * (
        gas.T_scale / samples["T"][:, None]
    ) ** j
    stiffness, pressurising = samples["stiffness"], samples["pressurising"]
    cp = samples["cp"] * gas.molar_mass / GAS_CONSTANT
    # Each row is one state's error in one property, to first order, and is linear in the coefficients.
    misses = {
        name: np.column_stack([basis * share, samples[name] - ideal])
        for name, share, ideal in [
            ("z", 1, 1),
            ("stiffness", i + 1, 1),
            ("pressurising", 1 - j, 1),
            ("h_excess", 1 + j / i, 0),
            ("cv_excess", -j * (j - 1) / i, 0),
        ]
    }

    def blend(**weights: Any) -> np.ndarray:
        return np.sum([misses[name].T * weight for name, weight in weights.items()], axis=0).T

    warming, expansivity = pressurising / (cp - pressurising**2 / stiffness), pressurising / stiffness
    sound = blend(stiffness=0.5, pressurising=warming, cv_excess=-0.5 * warming**2)
    heat = blend(cv_excess=1, pressurising=2 * expansivity, stiffness=-(expansivity**2))
    rows = [
        blend(z=1 / stiffness) / _AIMS["density"],
        sound / (stiffness + pressurising * warming)[:, None] / _AIMS["sound_speed"],
        heat / cp[:, None] / _AIMS["cp"],
        blend(h_excess=1 / cp) / _AIMS["enthalpy"],
    ]
    problem = np.vstack(rows)
    matrix, wanted = problem[:, :-1], problem[:, -1]
    for degree in range(1, i.max() + 1):  # each power of δ costs as much as several terms
        usable = i <= degree  # the candidates are in order of degree
        chosen, weights, met = _select(matrix[:, usable], wanted, _TERMS_PER_DEGREE * degree)
        if met:
            break
    return sorted((*_CANDIDATES[k], float(n)) for k, n in zip(chosen, weights, strict=True))


def _select(matrix: np.ndarray, wanted: np.ndarray, most: int) -> tuple[list[int], np.ndarray, bool]:
    """Add the most useful column, and swap any that another now beats, until every row is within 1."""
    sizes = np.linalg.norm(matrix, axis=0)
    small: Any = np.linalg.qr(
        np.column_stack([matrix / sizes, wanted]), mode="r"
    )  # same solution, fewer rows
    chosen: list[int] = []
    met = False
    while not met and len(chosen) < most:
        chosen.append(_best_addition(small, chosen))
        for _ in range(2 * len(chosen)):
            chosen = [*chosen[1:], _best_addition(small, chosen[1:])]
        weights = np.linalg.lstsq(small[:, chosen], small[:, -1])[0] / sizes[chosen]
        met = np.abs(matrix[:, chosen] @ weights - wanted).max() <= 1
    return chosen, weights, met


def _best_addition(problem: np.ndarray, chosen: list[int]) -> int:
    """The column that explains most of what the chosen ones leave of the last."""
    spanned = np.linalg.qr(problem[:, chosen])[0]
    left = problem - spanned @ (spanned.T @ problem)
    return int(np.argmax(np.abs(left[:, -1] @ left[:, :-1]) / (np.linalg.norm(left[:, :-1], axis=0) + 1e-9)))
