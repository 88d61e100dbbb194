"""Solve an algebraic loop inside the right-hand side, so that the outside still sees an ODE."""

from __future__ import annotations

import casadi as ca

from ..blocks.symbol import column

_CONVERGED = 1e-13  # Newton's step over the unknown's scale
_ACCEPTED = 1e-8
_MAX_ITERATIONS = 200


def solve(unknown: ca.SX, residual: ca.SX, guess: ca.SX, scale: ca.SX) -> ca.SX:
    """The root as an expression with exact first derivatives, or NaN where none is found."""
    slope = ca.jacobian(residual, unknown)
    if not ca.depends_on(slope, unknown) and ca.sprank(slope.sparsity()) == unknown.numel():
        return -ca.solve(slope, ca.substitute(residual, unknown, ca.SX.zeros(unknown.numel())))
    own = {symbol.element_hash() for symbol in ca.symvar(unknown)}
    used = ca.symvar(column([residual, guess, scale]))
    given = column(symbol for symbol in used if symbol.element_hash() not in own)
    # Two shut valves leave the pressure between them free. The nudge lets it stay at the guess.
    slope += ca.diag(1e-13 * ca.diag(slope) - 1e-40)
    linearised = ca.Function("loop", [unknown, given], [residual, slope, ca.fabs(unknown) + scale])
    # The search has no derivative of its own: one more Newton step from its answer supplies the exact one.
    root = _frozen(_search(linearised)(_frozen(guess), _frozen(given)))
    left, slope, size = linearised(root, given)
    step = _newton_step(left, _frozen(slope), _frozen(size))
    return root + step + ca.if_else(ca.norm_inf(step / size) <= _ACCEPTED, 0, float("nan"))


def _frozen(value: ca.SX) -> ca.SX:
    """The same value with no derivative: rounding far below its last digit changes nothing else."""
    return ca.floor(value * 2.0**400) * 2.0**-400


def _newton_step(residual: ca.SX, slope: ca.SX, size: ca.SX) -> ca.SX:
    scaled = ca.mtimes(slope, ca.diag(size))
    weight = 1 / ca.sum2(ca.fabs(scaled))
    return -size * ca.solve(ca.mtimes(ca.diag(weight), scaled), weight * residual)


def _search(linearised: ca.Function) -> ca.Function:
    """Newton's method in a trust region, as a function of the start and the given values.

    Undamped, it jumps to and fro for ever on a square root and flies off a choked valve. CasADi's damped
    solver cannot be compiled, so its plain one serves as the loop: with a unit Jacobian it repeats our step.
    """
    x, radius = ca.SX.sym("x", linearised.numel_in(0)), ca.SX.sym("radius")
    given = ca.SX.sym("given", linearised.numel_in(1))
    residual, slope, size = linearised(x, given)
    newton = _newton_step(residual, slope, size)
    length = ca.norm_inf(newton / size)
    step = newton * ca.fmin(1, radius / (length + 1e-300))
    weight = 1 / (ca.mtimes(ca.fabs(slope), size) + ca.fabs(residual))
    now, full, half = (ca.sumsqr(weight * linearised(x + part * step, given)[0]) for part in (0, 1, 0.5))
    take_full = full <= half
    better = ca.if_else(take_full, full, half) <= now
    moved = ca.if_else(better, ca.if_else(take_full, step, 0.5 * step), 0)
    resized = ca.if_else(better, ca.fmin(radius * (1 + take_full), 0.5), ca.fmin(radius, length) / 8)
    going = ca.fmin(length, radius) > _CONVERGED
    state = ca.vertcat(x, radius)
    change = _frozen(ca.if_else(going, ca.vertcat(moved, resized - radius), 0))
    problem = ca.Function("step", [state, given], [state - _frozen(state) - change])
    options = {"abstol": 1e-300, "abstolStep": 1e-300, "max_iter": _MAX_ITERATIONS, "error_on_fail": False}
    repeat = ca.rootfinder("search", "fast_newton", problem, options)
    start, inputs = ca.MX.sym("start", x.numel()), ca.MX.sym("given", given.numel())
    found = repeat(ca.vertcat(start, 0.25), inputs)[: x.numel()]
    return ca.Function("root", [start, inputs], [found], {"never_inline": True})
