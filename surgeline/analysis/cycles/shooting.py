"""Close an orbit by Newton's method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import Error, listed
from .flow import Diverged, Flow

_MOST_ITERATIONS = 30
_FURTHEST = 3.0  # swings: a longer step is no correction, but a sign that the plant has yet to settle
_CLOSED = 1e-7  # of the swing
_REPEATS = 1e-3  # the same: the motion is as good as periodic
MOST_DRIFT = 1e-3
NEUTRAL = 1e-5  # a multiplier this close to the unit circle neither grows nor decays


@dataclass
class Orbit:
    """The states over one period, and the multipliers, of which the first belongs to the shift along it."""

    path: np.ndarray
    period: float
    multipliers: np.ndarray
    drift: float  # how far the sensitivities fail to carry the velocity into itself: ideally zero

    @property
    def stable(self) -> bool:
        return bool(np.all(np.abs(self.multipliers[1:]) <= 1 + NEUTRAL))


def swing_scale(flow: Flow, path: np.ndarray) -> np.ndarray:
    """Each state's swing, with a floor for those that hardly take part."""
    swing, sizes = np.ptp(path, axis=0), flow.sizes(path[-1])
    return np.maximum(swing, sizes * max(1e-3 * np.max(swing / sizes), 1e-9))


def close_orbit(flow: Flow, x: np.ndarray, period: float, scale: np.ndarray) -> Orbit | None:
    """The periodic orbit near this state and period, stable or not; None if Newton's method finds none."""
    speed, before, monodromy = np.linalg.norm(flow.rates(x) / scale), np.inf, np.zeros(0)
    try:
        for _ in range(_MOST_ITERATIONS):
            miss = flow.shot(x, period, scale)
            along, end = (flow.rates(each) * period / scale for each in (x, x + scale * miss))
            if not np.linalg.norm(along) > 0.05 * speed * period:
                return None  # it is shrinking onto an equilibrium, which any period fits
            # The sensitivities cost most, so the old ones are kept for as long as they serve.
            step = _newton_step(monodromy, along, end, miss) if monodromy.size else np.zeros(1)
            if not _CLOSED < np.abs(step).max() < before / 3:
                monodromy = flow.monodromy(x, period, scale)
                drift = np.linalg.norm(monodromy @ along - end) / np.linalg.norm(along)
                if drift > MOST_DRIFT and np.abs(miss).max() < _REPEATS:
                    _refuse_jumps(flow, flow.path(x, period, scale), period)
                step = _newton_step(monodromy, along, end, miss)
                length = np.abs(step).max()
                if np.abs(miss).max() < _CLOSED and (length < _CLOSED or length > before / 2):
                    return _orbit(
                        flow, x + scale * step[:-1], period * (1 + step[-1]), scale, monodromy, along
                    )
            length = np.abs(step).max()
            if not length < min(max(1.5 * before, 1e-3), _FURTHEST):
                return None
            step *= min(1, 0.3 / length)
            x, period, before = x + scale * step[:-1], period * (1 + step[-1]), length
    except Diverged:
        pass
    return None


def _refuse_jumps(flow: Flow, path: np.ndarray, period: float) -> None:
    """The sensitivities know nothing of a jump in a rate, so they would lead Newton's method astray."""
    ode = flow.field.ode
    switching = np.ptp(flow.rows(path)[:, ode.place["switches"]], axis=0) > 0
    if blocks := [switch.block for switch, does in zip(ode.switches, switching, strict=True) if does]:
        raise Error(
            f"'{flow.system.name}' repeats about every {period:.4g} s, but shooting cannot close the cycle, "
            f"because a comparison in {listed(blocks)} makes a rate jump. Use sl.simulate, or round off the jump."
        )


def _newton_step(monodromy: np.ndarray, along: np.ndarray, end: np.ndarray, miss: np.ndarray) -> np.ndarray:
    """The change of the start, across the flow, and the relative change of the period."""
    size = len(miss)
    matrix = np.block([[monodromy - np.eye(size), end[:, None]], [along / np.linalg.norm(along), 0.0]])
    left, values, _ = np.linalg.svd(matrix)
    # What the flow conserves, such as a closed loop's mass, must keep the value that it has.
    conserved = left[:, values < NEUTRAL].T * np.r_[np.ones(size), 0]
    return np.linalg.lstsq(np.vstack([matrix, conserved]), np.r_[-miss, np.zeros(1 + len(conserved))])[0]


def _orbit(
    flow: Flow, x: np.ndarray, period: float, scale: np.ndarray, monodromy: np.ndarray, along: np.ndarray
) -> Orbit | None:
    path = flow.path(x, period, scale)
    if not np.max(np.ptp(path, axis=0) / scale) > 0.05:
        return None
    # A guess may have gone round several times.
    spectrum = np.sum(np.abs(np.fft.rfft((path[:-1] - x) / scale, axis=0)[1:]), axis=1)
    if (turns := np.gcd.reduce(1 + np.flatnonzero(spectrum > 1e-4 * spectrum.max()))) > 1:
        return close_orbit(flow, x, period / turns, scale)
    # In a basis that begins with the velocity, the first multiplier stands apart from any other near 1.
    basis = np.linalg.qr(along[:, None], mode="complete")[0]
    turned = basis.T @ monodromy @ basis
    others = np.linalg.eigvals(turned[1:, 1:]).astype(complex)
    drift = np.linalg.norm(turned[:, 0] - np.eye(len(x))[0])
    return Orbit(path, period, np.r_[turned[0, 0], others[np.argsort(-np.abs(others))]], float(drift))
