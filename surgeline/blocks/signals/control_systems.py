"""python-control's linear systems as blocks."""

from typing import Any

import numpy as np

from ...errors import Error
from ..block import Block
from .arithmetic import MatrixGain
from .state_space import DiscreteStateSpace, StateSpace
from .transfer_function import DiscreteTransferFunction, TransferFunction


def from_control(system: Any) -> Block:
    """The block for a python-control transfer function or state-space system, continuous or discrete.

    The block holds plain numbers, so it can be saved. With several inputs or outputs, u or y is a vector.
    Each entry of a matrix of transfer functions gets states of its own, so a pole that they share repeats.
    """
    import control

    if not isinstance(system, control.TransferFunction | control.StateSpace):
        raise Error(
            f"a {type(system).__name__} is not a python-control transfer function or state-space system. "
            "Linearise it, or write its equations as a block."
        )
    if system.dt is True:
        raise Error("the discrete system has no sample time. Give it one in seconds, such as dt=0.02.")
    sampling = {"period": float(system.dt)} if system.dt else {}
    if isinstance(system, control.TransferFunction):
        kind = DiscreteTransferFunction if sampling else TransferFunction
        entries = [
            [kind(num.tolist(), den.tolist(), **sampling) for num, den in zip(nums, dens, strict=True)]
            for nums, dens in zip(system.num_list, system.den_list, strict=True)
        ]
        if system.issiso():
            return entries[0][0]
        system = _joined(system)
    A, B, C, D = system.A, system.B, system.C, system.D
    if not system.nstates:
        if not sampling:
            return MatrixGain(D.tolist())
        A, B, C = np.zeros((1, 1)), np.zeros((1, system.ninputs)), np.zeros((system.noutputs, 1))
    return (DiscreteStateSpace if sampling else StateSpace)(*(m.tolist() for m in (A, B, C, D)), **sampling)


def _joined(system: Any) -> Any:
    """A matrix of transfer functions in state space, which python-control itself needs Slycot for."""
    import control

    outputs, inputs = system.noutputs, system.ninputs
    apart = control.append(*(control.ss(system[i, j]) for i in range(outputs) for j in range(inputs)))
    spread = np.tile(np.eye(inputs), (outputs, 1))
    gather = np.kron(np.eye(outputs), np.ones(inputs))
    return control.ss(apart.A, apart.B @ spread, gather @ apart.C, gather @ apart.D @ spread, system.dt)
