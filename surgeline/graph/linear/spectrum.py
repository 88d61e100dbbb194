"""Eigenvalues and frequency responses of plain state-space matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import Error

MOST_DENSE = 5000  # states
_MOST_FOR_SCHUR = 500
_MOST_NUMBERS = 2_000_000  # held at once by a frequency response


def dense(matrix: Any) -> np.ndarray:
    if min(matrix.shape) > MOST_DENSE:
        raise Error(
            f"The linear model has {min(matrix.shape)} states, and the limit for this analysis is "
            f"{MOST_DENSE}. Give its pipes fewer cells."
        )
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)


def eigen(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues, a bound on the rounding error of each, and the left and right vectors as columns."""
    from scipy.linalg import eig, matrix_balance

    if not matrix.shape[0]:
        return np.zeros(0, complex), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0))
    balanced, (scale, _) = matrix_balance(dense(matrix), permute=False, separate=True)
    values, left, right = eig(balanced, left=True)
    overlap = np.abs(np.sum(left.conj() * right, axis=0))
    # What the solver left over and what the entries' own rounding could do, each to first order. That fails
    # for a repeated root, which rounding moves by about its square root.
    left_over = np.abs(np.sum(left.conj() * (balanced @ right - right * values), axis=0))
    rounding = np.sum(np.abs(left) * (np.abs(balanced) @ np.abs(right)), axis=0)
    errors = (10 * left_over + 1e-14 * rounding) / np.maximum(overlap, 1e-7)
    errors += 1e-17 * np.linalg.norm(balanced, 1)
    return values, errors, left / scale[:, None], right * scale[:, None]


def snapped(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Eigenvalues with each part that is only rounding set to zero, so that neutral never reads as unstable."""
    real, imaginary = (np.where(np.abs(part) <= errors, 0.0, part) for part in (values.real, values.imag))
    return real + 1j * imaginary


def transfer(A: Any, B: Any, C: Any, D: Any) -> Callable[[np.ndarray], np.ndarray]:
    """C·(s − A)⁻¹·B + D as a function of a vector s, indexed by s, output and input."""
    B, C, D = dense(B), dense(C), dense(D)
    if not A.shape[0]:
        return lambda s: np.tile(D.astype(complex), (len(s), 1, 1))
    is_large = A.shape[0] > _MOST_FOR_SCHUR and hasattr(A, "toarray")
    strictly_proper = (_by_sparse_solves if is_large else _by_schur)(A, B, C)

    def response(s: np.ndarray) -> np.ndarray:
        pieces = np.array_split(s, 1 + len(s) * B.size // _MOST_NUMBERS)
        with np.errstate(all="ignore"):
            return np.concatenate([strictly_proper(piece) for piece in pieces]) + D

    return response


def _by_schur(A: Any, B: np.ndarray, C: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """One reduction to triangular form serves every frequency."""
    from scipy.linalg import matrix_balance, rsf2csf, schur, solve_triangular

    balanced, (scale, _) = matrix_balance(dense(A), permute=False, separate=True)
    upper, basis = rsf2csf(*schur(balanced))
    B, C, size = basis.conj().T @ (B / scale[:, None]), (C * scale) @ basis, len(upper)

    def response(s: np.ndarray) -> np.ndarray:
        if len(s) == 1 and not np.any(s[0] == upper.diagonal()):
            shifted = -upper
            shifted.flat[:: size + 1] += s[0]
            return (C @ solve_triangular(shifted, B, check_finite=False))[None]
        x = np.empty((size, len(s), B.shape[1]), complex)
        flat = x.reshape(size, -1)
        for i in reversed(range(size)):
            pushed = (upper[i, i + 1 :] @ flat[i + 1 :]).reshape(x.shape[1:]) + B[i]
            x[i] = pushed / (s - upper[i, i])[:, None]
        return (C @ flat).reshape(len(C), *x.shape[1:]).swapaxes(0, 1)

    return response


def _by_sparse_solves(A: Any, B: np.ndarray, C: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    identity = eye_array(A.shape[0], format="csc")

    def at(s: complex) -> np.ndarray:
        try:
            return C @ splu((complex(s) * identity - A).tocsc()).solve(B.astype(complex))
        except RuntimeError:  # on a pole
            return np.full((len(C), B.shape[1]), np.nan)

    return lambda s: np.array([at(each) for each in s]).reshape(len(s), len(C), B.shape[1])
