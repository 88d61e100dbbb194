"""NumPy's array functions for symbols."""

import functools
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from . import maths
from .symbol import Symbol, choose, column, is_traced, to_sx


def _join(parts: Any) -> Symbol:
    return Symbol(column(parts))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = a_min if min is None else min, a_max if max is None else max
    return maths.limit(a, -np.inf if low is None else low, np.inf if high is None else high)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = choose(condition, choice, default)
    return default


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    if not is_traced(xp) and not is_traced(fp):
        return _join(maths.interpolate(element, xp, fp) for element in x)
    slopes = np.diff(Symbol(to_sx(fp))) / np.diff(Symbol(to_sx(xp)))
    return fp[0] + sum(
        slope * (np.minimum(np.maximum(x, xp[i]), xp[i + 1]) - xp[i]) for i, slope in enumerate(slopes)
    )


def _filled(like: Symbol, value: Any) -> np.ndarray:
    # An array of objects, so that the caller can store symbols in it.
    return np.full(like.size, value, dtype=object)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": choose,
    "clip": _clip,
    "select": _select,
    "interp": _interp,
    "concatenate": _join,
    "hstack": _join,
    "stack": _join,
    "append": lambda a, b: _join([a, b]),
    "atleast_1d": lambda x: x,
    "ravel": lambda x: x,
    "size": lambda x: x.size,
    "sum": lambda x: Symbol(ca.sum1(x.sx)),
    "mean": lambda x: Symbol(ca.sum1(x.sx)) / x.size,
    "max": lambda x: Symbol(ca.mmax(x.sx)),
    "amax": lambda x: Symbol(ca.mmax(x.sx)),
    "min": lambda x: Symbol(ca.mmin(x.sx)),
    "amin": lambda x: Symbol(ca.mmin(x.sx)),
    "any": lambda x: functools.reduce(np.logical_or, x),
    "all": lambda x: functools.reduce(np.logical_and, x),
    "norm": lambda x: Symbol(ca.norm_2(x.sx)),
    "dot": np.matmul,
    "diff": lambda x: x[1:] - x[:-1],
    "round": lambda x, decimals=0: round(x, decimals),
    "around": lambda x, decimals=0: round(x, decimals),
    "polyval": lambda coefficients, x: maths.polynomial(x, list(coefficients)[::-1]),
    "zeros_like": lambda x: _filled(x, 0.0),
    "ones_like": lambda x: _filled(x, 1.0),
    "full_like": _filled,
}


def call(function: Any, args: Any, options: Any) -> Any:
    """Apply a NumPy function: our own version, or NumPy's on an array of scalar symbols."""
    if function.__name__ in _FUNCTIONS:
        return _FUNCTIONS[function.__name__](*args, **options)
    result = function._implementation(*args, **options)
    is_vector = isinstance(result, np.ndarray) and result.ndim <= 1
    return Symbol(to_sx(result.ravel())) if is_vector and is_traced(result.ravel()) else result
