"""Blocks that opt out of tracing: the engine calls their equations with numbers, at every step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from ..blocks import symbol
from ..blocks.block import Block, run_equations
from ..blocks.fields import State
from ..blocks.part import parameters_of, with_values
from ..blocks.record import Record
from ..blocks.symbol import Symbol, column
from ..errors import Error

_TRIAL = {"p": 101325.0, "T": 293.15, "h": 3e5}


class PythonCall(ca.Callback):
    """A function of one vector, differentiated by central differences. An exception gives NaN."""

    def __init__(self, path: str, function: Callable[[np.ndarray], np.ndarray], inputs: int, outputs: int) -> None:
        super().__init__()
        self.path, self.python, self.sizes = path, function, (inputs, outputs)
        self.failure: Exception | None = None
        self.construct("python", {"enable_fd": True, "fd_method": "central"})

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self.sizes[0])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self.sizes[1])

    def eval(self, arguments: list[ca.DM]) -> list[np.ndarray]:
        try:
            return [self.python(np.array(arguments[0].nonzeros())).reshape(self.sizes[1])]
        except Exception as problem:
            # The solver may only be trying a step that is too long, so let it try a shorter one.
            self.failure = problem
            return [np.full(self.sizes[1], np.nan)]


def run_untraced(
    path: str, block: Block, parameters: dict[str, Any], given: dict[str, Any], fluid: Any, fluid_values: dict[str, Any]
) -> Record:
    """A record whose values are the outputs of one call back into Python."""
    groups = (parameters, given, fluid_values)
    sizes = [np.size(value) for group in groups for value in group.values()]
    ends = np.cumsum(sizes)[:-1]

    def run(numbers: np.ndarray) -> Record:
        parts = iter(float(part[0]) if len(part) == 1 else part for part in np.split(numbers, ends))
        own, inputs, of_fluid = ({name: next(parts) for name in group} for group in groups)
        token = symbol.switches.set(None)
        try:
            return run_equations(block, own, inputs, fluid and with_values(fluid, of_fluid))
        finally:
            symbol.switches.reset(token)

    trial = run(np.concatenate([np.broadcast_to(v, n) for v, n in zip(_trial(block, given, fluid), sizes, strict=True)]))
    if trial.jumps or trial.lags:
        raise Error("a block with traced = False cannot use every, when or delayed. Put those in another block.")
    keys = list(trial.said)

    def evaluate(numbers: np.ndarray) -> np.ndarray:
        said = run(numbers).said
        return np.concatenate([np.ravel(said[key]) for key in keys], dtype=float)

    offsets = np.cumsum([0, *(np.size(trial.said[key]) for key in keys)]).tolist()
    call = PythonCall(path, evaluate, sum(sizes), offsets[-1])
    results = call(column(value for group in groups for value in group.values()))
    said = dict(zip(keys, map(Symbol, ca.vertsplit(results, offsets)), strict=True))
    return Record(given, said, python=call)


def _trial(block: Block, given: dict[str, Any], fluid: Any) -> list[Any]:
    """Harmless numbers for a first call, which shows what the block assigns."""
    values = [value for _, _, value in parameters_of(block)]
    for name in given:
        declared, value = block.fields.get(name), vars(block).get(name)
        if not isinstance(value, float | np.ndarray):
            value = _TRIAL.get(name.partition(".")[2], 0.5)
            if isinstance(declared, State) and np.any(declared.initial):
                value = declared.initial
        values.append(value)
    return values + [value for _, _, value in parameters_of(fluid)] if fluid else values
