"""Maps that hold data over part of the range, and continue it to every flow and down to standstill."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks import FluidState, maths
from .base import CompressorMap, standstill

_TURN = 0.05  # of the surge flow: a line that is still climbing at surge turns over within this
_DRIFT = 0.25  # how far work and efficiency follow their trends beyond the data
_SPEED_TOLERANCE = 0.005  # so that a kelvin or two at suction does not put the last line off the map
_FLOW_TOLERANCE = 1e-6
LEAST_EFFICIENCY = 0.05


@dataclass(frozen=True)
class Span:
    """A speed line's landmarks. Flows are divided by the speed, as the fan laws have it."""

    first: Any  # the lowest flow with data
    surge: Any
    choke: Any


@dataclass(frozen=True)
class Lift:
    """A speed line's value anywhere, in J/kg."""

    head: Any  # what the impeller gives, which falls below zero past choke
    reverse_loss: Any  # what reverse flow adds to it
    work: Any
    efficiency: Any


class ExtendedMap(CompressorMap):
    """A subclass has the parameters `shutoff_head`, `reverse_resistance` and `choke_resistance`."""

    shutoff_head: Any
    reverse_resistance: Any
    choke_resistance: Any
    reaches_shutoff: bool  # whether the data go down to zero flow

    def span(self, similar_speed: Any) -> Span:
        raise NotImplementedError

    def surge_flow(self, suction: FluidState, speed: Any) -> Any:
        return speed * self.span(self.similar_speed(suction, speed)).surge

    def choke_flow(self, suction: FluidState, speed: Any) -> Any:
        return speed * self.span(self.similar_speed(suction, speed)).choke

    def _top_flow(self, suction: FluidState) -> Any:
        return self.speeds[-1] * self.span(self.speeds[-1]).choke

    def data_flows(self, suction: FluidState, speed: Any) -> tuple[Any, Any]:
        span = self.span(self.similar_speed(suction, speed))
        return speed * span.first, speed * span.choke

    def out_of_range(self, suction: FluidState, volume_flow: Any, speed: Any) -> dict[str, Any]:
        similar = self.similar_speed(suction, speed)
        span, (slowest, fastest) = self.span(similar), (self.speeds[0], self.speeds[-1])
        turning = np.maximum(speed, 0.01 * slowest)
        left = (
            "left of the map's data" if self.reaches_shutoff else "left of the surge line, off the map's data"
        )
        scale = span.choke if self.reaches_shutoff else span.surge
        flows = {
            f"the flow is {left} (as a fraction of {'choke' if self.reaches_shutoff else 'surge'} flow)": (
                (span.first * speed - volume_flow) / (scale * turning)
            ),
            "the flow is past choke, off the map's data (as a fraction of choke flow)": (
                (volume_flow - span.choke * speed) / (span.choke * turning)
            ),
        }
        # Near standstill any flow is far off the line, and the warning about the speed says all there is.
        flows = {
            problem: maths.branch(speed - standstill(self), 0.0, excess) for problem, excess in flows.items()
        }
        speeds = {
            "the speed is below the map's lowest line (as a fraction of it)": 1 - similar / slowest,
            "the speed is above the map's highest line (as a fraction of it)": similar / fastest - 1,
        }
        return {
            problem: maths.branch(tolerance - excess, excess, 0.0)
            for ways, tolerance in ((flows, _FLOW_TOLERANCE), (speeds, _SPEED_TOLERANCE))
            for problem, excess in ways.items()
        }

    def per_speed(self, flow: Any, speed: Any) -> Any:
        return flow / np.maximum(speed, 1e-6 * self.speeds[0])

    def extend(
        self, flow: Any, speed: Any, span: Span, nearest: Any, line: list[Any], surge_head: Any
    ) -> Lift:
        """Continue a line from its `nearest` flow per speed with data.

        `line` holds the head there, its slope, the efficiency and its slope. Both heads are over speed².
        """
        head, slope, efficiency, efficiency_slope = line
        scale = span.choke / 2 if self.reaches_shutoff else span.surge
        resistance = surge_head / scale**2
        past_choke = maths.branch(span.choke * speed - flow, flow - span.choke * speed, 0.0)
        backward = np.minimum(flow - span.first * speed if self.reaches_shutoff else flow, 0)
        ratio = self.per_speed(flow, speed)
        beyond = ratio - nearest
        reverse_loss = self.reverse_resistance * resistance * backward**2
        if self.reaches_shutoff:
            stalled = head
            reverse_loss = reverse_loss + speed * slope * backward
        else:
            short = np.minimum(np.maximum(-beyond / span.surge, 0), 1)
            turn = np.maximum(1 - short / maths.branch(slope, _TURN, 1.0), 0)
            dip = (1 - self.shutoff_head) * short**2 * (3 - 2 * short)
            stalled = head * (1 - dip) - slope * span.surge * short * turn**2
        given = speed**2 * stalled + past_choke * (
            speed * slope - self.choke_resistance * resistance * past_choke
        )
        useful = np.maximum(head + _levelled(slope * beyond, _DRIFT * surge_head), 0)
        trend = np.minimum(efficiency + _levelled(efficiency_slope * beyond, _DRIFT * efficiency), 1)
        work = np.maximum(speed**2 * useful / trend, given)
        return Lift(given, reverse_loss, work, np.maximum(given, 0) / np.maximum(work, 1e-30))


def _levelled(change: Any, most: Any) -> Any:
    return change / (1 + np.abs(change) / most)


def within(x: Any, low: Any, high: Any) -> Any:
    """x held between two limits, with a slope of 1 on the limits themselves."""
    return maths.branch(x - low, low, maths.branch(high - x, high, x))
