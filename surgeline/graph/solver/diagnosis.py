"""Say why a run cannot go on."""

from __future__ import annotations

import casadi as ca
import numpy as np

from ...errors import Error, listed
from ..starting import names_in_z
from ..system import System
from ..variables import at_each_row
from .stepper import Stepper

_RUNAWAY = 1e9  # times a state's scale


def ahead(stepper: Stepper, span: float) -> np.ndarray:
    """z at a ladder of very short times along its present rates, to see what the solver could not pass."""
    times = span * np.r_[0, np.logspace(-14, -5, 28)]
    rows = np.tile(stepper.z, (len(times), 1))
    rows[:, 0] += times
    with np.errstate(all="ignore"):
        rows[1:, stepper.states] += np.outer(times[1:], _rates(stepper.system, rows[:1], stepper.p)[0])
    return rows


def stuck(stepper: Stepper, span: float) -> Error:
    system, z, p = stepper.system, stepper.z, stepper.p
    x, names, when = z[stepper.states], system.states, f"The run failed at t = {z[0]:.9g} s:"
    rows = ahead(stepper, span)
    rates = _rates(system, rows, p)
    growth = np.abs(x - stepper.origin) / stepper.scale
    if growth.size and growth.max() > _RUNAWAY:
        i = int(growth.argmax())
        return Error(
            f"{when} '{names[i]}' grows without bound, and has reached {x[i]:.3g}. Check the signs and gains "
            "of the loop that it is in, or add the limit that holds it in the real plant."
        )
    if not np.isfinite(z).all():
        return Error(
            f"{when} {listed(np.array(names_in_z(system))[~np.isfinite(z)].tolist(), 4)} was set to something "
            "that is not a finite number. Check that block's inputs, and that its recursion is stable."
        )
    for row in rows[~np.isfinite(rates).all(axis=1)][:1]:
        return Error(f"{when} {not_a_number(system, row, p)}")
    if not names:
        return Error(f"{when} {not_a_number(system, rows[-1], p)}")
    i = int((np.abs(rates[0]) / stepper.tolerance(x)).argmax())
    return Error(
        f"{when} the solver's steps have become too short. '{names[i]}' moves fastest: it is {x[i]:.6g}, and "
        f"changes by {rates[0, i]:.3g} a second. Look there for a vessel run empty, a flow with nowhere to go, "
        "or a law that jumps in a block with traced = False."
    )


def not_a_number(system: System, z: np.ndarray, p: np.ndarray) -> str:
    """The first thing in data-flow order that is not finite at z, and what to do about it."""
    ode, equations = system._ode, system._equations
    solution = ode._solution
    values = at_each_row(ca.Function("values", [ode.z, ode.p], [ca.densify(solution.values)]), z[None], p)[0]
    bad = [solution.order[i] for i in np.flatnonzero(~np.isfinite(values))]
    rates = _rates(system, z[None], p)[0]
    for call in system._python_calls:
        if call.failure is not None:
            return f"'{call.path}' raised {type(call.failure).__name__}: {call.failure}. Mend its code, or its inputs."
    if junctions := [d.name for _, loop in bad[:1] for d in loop if d.implicit]:
        return (
            f"nothing balances {listed(junctions, 2)}: a flow is forced through a shut or choked valve, or a "
            "valve has shut on a moving column. Join a Plenum or a Pipe there, or close the valve more slowly."
        )
    if bad and bad[0][1]:
        return (
            f"no solution was found for the algebraic loop through {listed(d.name for d in bad[0][1])}. Put a "
            "lag in that loop, or check that its equations can be met."
        )
    names = [d.name for d, _ in bad[:1]] or [
        f"the rate of {state.name}"
        for state, rate in zip(equations.states, rates, strict=True)
        if not np.isfinite(rate)
    ]
    return (
        f"{listed(names, 4) or 'a value'} is not a number. Look in that block for a root or a logarithm of a "
        "negative value, or a division by zero; np.maximum or a limit can keep its argument in range."
    )


def _rates(system: System, rows: np.ndarray, p: np.ndarray) -> np.ndarray:
    ode = system._ode
    return at_each_row(
        system._keep("rates", lambda: ca.Function("rates", [ode.z, ode.p], [ode.rates])), rows, p
    )
