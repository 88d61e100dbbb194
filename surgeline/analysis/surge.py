"""What counts as surge in a run. Reports, studies and `surge_regime` all go by this."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from ..errors import Error, listed, nearest, warn

_NO_SURGE_LINE = 50  # a map that only falls has its surge flow at zero, and so a margin beyond this
_TRICKLE = 1e-3  # of the greatest flow: less is no reversal, and no oscillation
_PARTS = 3  # into which the end of a run is cut, to see where its swing is heading

Regime = Literal["steady", "mild surge", "deep surge"]


def forward_flow(flow: np.ndarray) -> np.ndarray:
    """The flow, shifted so that it is negative only where it truly reverses."""
    return flow + _TRICKLE * np.abs(flow).max()


def has_surge_line(margin: np.ndarray, flow: np.ndarray) -> bool:
    return not np.abs(margin).max() > _NO_SURGE_LINE or not np.array_equal(margin < 0, flow < 0)


def spells(state: np.ndarray) -> int:
    """How many separate times something holds."""
    return int(np.sum(np.diff(state.astype(int), prepend=0) == 1))


def straying(t: np.ndarray, x: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
    """How far a curve may stray from straight lines beside each point: four times what a parabola does.

    A turn next to a point that is not `counted` is left out.
    """
    if len(t) < 3:
        return np.zeros(len(t))
    steps = np.maximum(np.diff(t), 1e-12)
    bend = np.abs(np.diff(np.diff(x) / steps)) * np.maximum(steps[1:], steps[:-1]) / 2
    if counted is not None:
        bend = np.where(counted[:-2] & counted[2:], bend, 0.0)
    return np.pad(bend, 1, mode="edge")


def surge_regime(run: Any, flow: str | None = None) -> Regime:
    """What a run ends up doing, judged from its second half; or what a limit cycle does.

    "deep surge" is an oscillation in which the flow reverses, and "mild surge" one in which it does not.
    "steady" means that no oscillation lasts. `flow` names a compressor or any variable; by default the
    answer is that for the worst of the compressors.
    """
    if not hasattr(run, "system") or np.size(getattr(run, "t", 0)) < 20:
        raise Error(f"surge_regime needs a run of 20 points or more, or a limit cycle, not {run!r:.60}.")
    found = {_regime(run, name) for name in _flows(run, flow)}
    return "deep surge" if "deep surge" in found else "mild surge" if "mild surge" in found else "steady"


def _flows(run: Any, name: str | None) -> list[str]:
    from ..library import Compressor

    blocks = run.system.blocks
    if name is None:
        if flows := [f"{path}.mass_flow" for path, block in blocks.items() if isinstance(block, Compressor)]:
            return flows
        raise Error(
            f"'{run.system.name}' has no compressor. Name the flow to judge, from: {listed(run.names)}."
        )
    name = f"{name}.mass_flow" if name in blocks else name
    if name not in run:
        raise Error(f"There is no variable '{name}'. {nearest(name, run.system.variables)}")
    if np.ndim(run[name]) != 1:
        raise Error(f"'{name}' is a vector. Name one element, such as '{name}[0]'.")
    return [name]


def _regime(run: Any, name: str) -> Regime:
    t, flow = run.t, run[name]
    backwards = forward_flow(flow) < 0
    if hasattr(run, "period"):
        return "deep surge" if backwards.any() else "mild surge"
    edges = np.searchsorted(t, np.linspace((t[0] + t[-1]) / 2, t[-1], _PARTS + 1)[:-1])
    parts = np.split(flow, edges)[1:]
    if min(map(len, parts)) < 3:
        raise Error("The second half of this run has too few points to judge. Record more of it.")
    swings = [_swing(part) for part in parts]
    floor = _TRICKLE * np.abs(flow[edges[0] :]).max()
    if min(swings) <= floor < max(swings[-1], _swing(flow[edges[0] :])) and not _dies_away(swings, floor):
        warn(f"'{name}' swings too few times in the second half of the run to be sure. Run it for longer.")
    elif swings[-1] <= floor or _dies_away(swings, floor):
        if 1e-3 * floor < 1.1 * swings[0] < swings[1] < swings[2]:
            warn(f"'{name}' swings only slightly, but more and more. Run it for longer.")
        return "steady"
    return "deep surge" if backwards[edges[0] :].any() else "mild surge"


def _swing(flow: np.ndarray) -> float:
    """The most that it goes one way and also comes back, which a drift does not."""
    fall, rise = (np.max(np.maximum.accumulate(sign * flow) - sign * flow) for sign in (1, -1))
    return float(min(fall, rise))


def _dies_away(swings: list[float], floor: float) -> bool:
    """Whether the swing shrinks in a steady ratio, rather than levelling off."""
    first, second, third = swings
    if third <= floor < first:
        return True
    return third < second < 0.97 * first and third / second < (second / first) ** 0.7
