"""A Python function of one vector as a node among the traced equations, with slopes by differences."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

_STEPS = 10.0 ** -np.arange(4, 16)  # times the larger of 1 and the value
_AGREED = 1e-7


class _Callback(ca.Callback):
    def __init__(
        self, evaluate: Callable[[np.ndarray], Any], inputs: list[int], shape: tuple[int, int]
    ) -> None:
        super().__init__()
        self.evaluate, self.inputs, self.shape = evaluate, inputs, shape

    def get_n_in(self) -> int:
        return len(self.inputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self.inputs[index])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self.shape)

    def eval(self, arguments: list[ca.DM]) -> list[np.ndarray]:
        return [self.evaluate(np.array(arguments[0].nonzeros()))]


class PythonCall(_Callback):
    """An exception is kept in `failure`, and gives NaN: the solver may only be trying too long a step."""

    def __init__(
        self, path: str, function: Callable[[np.ndarray], np.ndarray], inputs: int, outputs: int
    ) -> None:
        super().__init__(self._value, [inputs], (outputs, 1))
        self.path, self.python = path, function
        self.failure: Exception | None = None
        self._slopes: list[_Callback] = []  # CasADi does not keep them alive
        self.construct("python")

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, inputs: Any, outputs: Any, options: dict[str, Any]) -> _Callback:
        sizes = [self.inputs[0], self.shape[0]]
        self._slopes.append(slopes := _Callback(self._jacobian, sizes, (sizes[1], sizes[0])))
        slopes.construct(name, {"enable_fd": True})
        return slopes

    def _value(self, x: np.ndarray, probing: bool = False) -> np.ndarray:
        try:
            if not np.isnan(x).any():
                with np.errstate(all="ignore"):
                    return self.python(x)
        except Exception as problem:
            self.failure = self.failure if probing else problem
        return np.full(self.shape[0], np.nan)

    def _jacobian(self, x: np.ndarray) -> np.ndarray:
        def along(i: int) -> Callable[[float], np.ndarray]:
            return lambda value: self._value(np.r_[x[:i], value, x[i + 1 :]], probing=True)

        here = self._value(x)
        with np.errstate(all="ignore"):
            return np.column_stack([_slope(along(i), x[i], here) for i in range(len(x))])


def _slope(function: Callable[[float], np.ndarray], x: float, here: np.ndarray) -> np.ndarray:
    """Differences over ever shorter steps, until two agree as well as rounding allows.

    No one step suits both a pressure of 5e6 and a drop of 4 from it. CasADi's own fails near a domain's edge.
    """
    if not np.isfinite(x):
        return np.zeros_like(here)
    best, least = np.full_like(here, np.nan), np.full_like(here, np.inf)
    previous, settled = best, np.isnan(here)
    for step in _STEPS * max(abs(x), 1):
        high, low = x + step, x - step
        up, down = (function(high) - here) / (high - x), (here - function(low)) / (x - low)
        slope = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
        rounding = 1e-15 * np.abs(here) / step
        change = np.abs(slope - previous)
        error = np.where(change > 0, change / np.maximum(np.abs(slope), np.abs(previous)), change)
        better = (error < least) & ~settled
        best = np.where(better, np.where(change < rounding, previous, slope), best)
        least = np.where(better, error, least)
        settled = settled | (error <= _AGREED) | (change < rounding)
        if settled.all():
            break
        previous = slope
    return best
