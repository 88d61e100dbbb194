"""What acts when feedback is too slow: the trip line's steps, and the count of surges."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...blocks import Block, Input, Memory, Output, Parameter, Setting, maths
from ...blocks.signals.common import is_on


class RecycleTrip(Block):
    """When u turns true, y jumps by `step`, and again after each `repeat` while u stays true, up to 1.

    All the while y decays with the time constant `decay`. It runs once a `period`, and logs each "step".
    In trim and linear models y = 0.
    """

    step = Parameter("1", at_least=0, at_most=1)
    repeat = Parameter("s", above=0)
    decay = Parameter("s", above=0)
    period = Parameter("s", 0.02, above=0)
    u = Input()
    x = Memory()
    wait = Memory("s")
    y = Output("1")

    def equations(self) -> None:
        wait = np.maximum(self.wait - self.period, 0)
        due = is_on(self.u) & (wait < self.period / 2) & (self.step > 0)
        x = np.minimum(self.x * np.exp(-self.period / self.decay) + self.step * due, 1)
        self.every(
            self.period, x=maths.stand_in(x, 0), wait=maths.stand_in(np.where(due, self.repeat, wait), 0)
        )
        self.when(self.wait >= self.repeat, "step")
        self.y = self.x


class SurgeDetector(Block):
    """Counts surges in u, a surge margin or a controller's distance to surge, and trips on too many.

    A surge begins when u falls below −`depth` while `enabled`, and ends when u is above zero again. `surging`
    is 1 in between. `count` is the number since the last `reset`. `trip` turns 1 when `limit` of them begin
    within `window`, and stays so until `reset`. It runs once a `period`, and logs "surge" and "trip".
    In trim and linear models all three are 0.
    """

    depth = Parameter("1", 0.1, at_least=0, at_most=1)
    limit = Setting(int, 3, at_least=2, at_most=100)
    window = Parameter("s", 20.0, above=0)
    period = Parameter("s", 0.02, above=0)
    u = Input()
    enabled = Input("", 1.0)
    reset = Input("", 0.0)
    surging = Memory()
    count = Memory()
    trip = Memory()
    recent: Any  # how much longer each of the latest surges stays in the window, newest first

    def layout(self) -> dict[str, Any]:
        return {"recent": Memory("s", size=self.limit - 1)}

    def equations(self) -> None:
        surging = is_on(self.enabled) & np.where(is_on(self.surging), self.u <= 0, self.u < -self.depth)
        begins, kept = surging & ~is_on(self.surging), ~is_on(self.reset)
        recent = np.maximum(self.recent - self.period, 0)
        memory = {
            "surging": surging,
            "count": kept * (self.count + begins),
            "trip": kept & (is_on(self.trip) | (begins & (recent[-1] > 0))),
            "recent": kept * np.where(begins, np.hstack([self.window, recent])[:-1], recent),
        }
        self.every(self.period, **{name: maths.stand_in(new, 0 * new) for name, new in memory.items()})
        self.when(is_on(self.surging), "surge")
        self.when(is_on(self.trip), "trip")
