"""The exact discrete model of a diagram with one clock."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...errors import Error, listed
from .accuracy import order_for
from .model import LinearModel, Realisation
from .spectrum import MOST_DENSE, balancing, dense

_MOST_FOR_NYQUIST = 30

# A staircase signal: for each delay, the weights of the sources that it repeats after that time.
Stairs = dict[float, np.ndarray]


def discretise(model: LinearModel, orders: Mapping[str, int]) -> Realisation:
    """The model from one tick to the next, with inputs held in between and outputs read just after a tick.

    The sources are the sampled memories and the inputs. A delay of a signal made of those alone is exact,
    whole number of periods or not. A delay of a smooth signal is Padé's, up to the Nyquist frequency.
    """
    ((period, _),) = model.clocks
    n, size, whole = len(model.states), model.A.shape[0], model.whole()
    memories = [i for i, lag in enumerate(model.lags, n) if lag.kind == "now" and lag.clock]
    sources = memories + list(range(size, whole.shape[1]))
    stairs = _staircases(model, sources)
    smooth = np.array([i not in stairs for i in range(size)], dtype=bool)
    inner, fed, read = model.part(smooth), list(stairs), memories + list(range(size, whole.shape[0]))
    kept = np.flatnonzero(smooth)
    inner.B, inner.C, inner.D = whole[kept][:, fed], whole[read][:, kept], whole[read][:, fed]
    nyquist = {lag.name: min(order_for(np.pi * lag.time / period), _MOST_FOR_NYQUIST) for lag in inner.lags}
    plant = inner.rational({name: max(order, orders.get(name, 1)) for name, order in nyquist.items()})
    A, B, C, D = map(dense, (plant.A, plant.B, plant.C, plant.D))

    # What each source, so many ticks ago, adds to the next state and to what is read now.
    pushes: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((len(A) + len(read), len(sources))))
    advance, held = _flow(A, B, period)
    for time in {time for stair in stairs.values() for time in stair}:
        weights = np.array([stair.get(time, np.zeros(len(sources))) for stair in stairs.values()])
        ticks = math.floor(time / period + 1e-9)
        late = time - ticks * period if time - ticks * period > 1e-9 * period else 0.0
        fresh = _flow(A, B, period - late)[1] if late else held
        pushes[ticks][: len(A)] += fresh @ weights
        pushes[ticks + bool(late)] += np.vstack([held - fresh, D]) @ weights
    names = [*(model.lags[i - n].name for i in memories), *model.inputs]
    return _with_history(advance, C, pushes, plant.states, names, len(memories))


def _staircases(model: LinearModel, sources: list[int]) -> dict[int, Stairs]:
    """The nodes and inputs that are constant between ticks, or between delayed ticks."""
    stairs = {node: {0.0: unit} for node, unit in zip(sources, np.eye(len(sources)), strict=True)}
    whole, before = model.whole(), -1
    while len(stairs) > before:
        before = len(stairs)
        for node, lag in enumerate(model.lags, len(model.states)):
            row = slice(whole.indptr[node], whole.indptr[node + 1])
            if node not in stairs and all(source in stairs for source in whole.indices[row]):
                stair: Stairs = defaultdict(lambda: np.zeros(len(sources)))
                for source, weight in zip(whole.indices[row], whole.data[row], strict=True):
                    for time, weights in stairs[source].items():
                        stair[time + lag.time] += weight * weights
                stairs[node] = dict(stair)
    return stairs


def _flow(A: np.ndarray, B: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
    """What the state, and a constant input, add to the state after this time."""
    from scipy.linalg import expm

    n = len(A)
    if not n:
        return A, B
    joint = np.vstack([np.hstack([A, B]), np.zeros((B.shape[1], n + B.shape[1]))]) * time
    scale = np.ones(len(joint))
    scale[:n] = balancing(A)
    scale[n:] = 1 / np.maximum(np.abs(joint[:n, n:] / scale[:n, None]).max(axis=0), 1)
    moved = expm(joint / scale[:, None] * scale) * scale[:, None] / scale
    return moved[:n, :n], moved[:n, n:]


def _with_history(
    advance: np.ndarray,
    C: np.ndarray,
    pushes: dict[int, np.ndarray],
    states: list[str],
    names: list[str],
    m: int,
) -> Realisation:
    """Add the sources' past values as states, and solve for the `m` memories at this tick."""
    n, now = len(advance), pushes[0]
    depths = [
        max((k for k, push in pushes.items() if push[:, j].any()), default=0) for j in range(len(names))
    ]
    size = n + sum(depths)
    if size > MOST_DENSE:
        raise Error(
            f"A discrete model would need {size} states, most of them to delay {names[int(np.argmax(depths))]}, "
            f"and the limit is {MOST_DENSE}. Use the continuous one."
        )
    past = [(j, k) for j, depth in enumerate(depths) for k in range(1, depth + 1)]
    # Rows are [next states, next history, memories, outputs], and columns [states, history, sources now].
    table = np.zeros((size + len(C), size + len(names)))
    rows = np.r_[:n, size : len(table)]
    table[rows, :n], table[rows, size:] = np.vstack([advance, C]), now
    for place, (j, k) in enumerate(past, n):
        table[rows, place] = pushes[k][:, j] if k in pushes else 0.0
        table[place, size + j if k == 1 else place - 1] = 1.0
    tick = np.s_[size : size + m]
    others = np.delete(table, tick, axis=1)
    try:
        table = others + table[:, tick] @ np.linalg.solve(np.eye(m) - table[tick, tick], others[tick])
    except np.linalg.LinAlgError:
        raise Error(f"{listed(names[:m])} feed each other within one tick. Put a UnitDelay there.") from None
    labels = states + [f"{names[j]}[k-{k}]" for j, k in past]
    top, bottom = table[:size], table[size + m :]
    return Realisation(top[:, :size], top[:, size:], bottom[:, :size], bottom[:, size:], labels)
