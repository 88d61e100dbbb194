"""Maps that give the pressure rise as a polynomial in the mass flow."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...blocks import Fluid, FluidState, Parameter, maths
from .arguments import FASTEST_PLAIN_SPEED
from .base import CompressorMap, Performance

_SLOWEST_SIMILAR = 0.1  # of the design speed: the fan laws would make a cubic infinite at standstill


class _RiseMap(CompressorMap):
    axes = ("mass_flow", "pressure_rise")
    coefficients: Any
    efficiency: Any
    speed: Any

    def validate(self) -> None:
        self.needs_speed = self.speed is not None
        self.speeds = (self.speed,) if self.needs_speed else ()
        curve = Polynomial(self.coefficients)
        peaks = [flow for flow in real_roots(curve.deriv()) if flow > 0 and curve.deriv(2)(flow) < 0]
        self._peak = max(peaks, key=curve, default=0.0)
        ends = [flow for flow in real_roots(curve) if flow > self._peak]
        self._end = min(ends, default=2 * self._peak or 1.0)
        self._resistance = abs(curve(self._peak)) / self._end**2
        # A real machine resists a large flow of either sign, but a polynomial may end up driving it.
        slope = curve.trim().deriv()
        turns = real_roots(slope)
        self._runaway = {}
        if slope.coef[-1] * (-1) ** slope.degree() > 0:
            self._runaway[-1] = min([0.0, *turns])
        if slope.coef[-1] > 0 and turns:
            self._runaway[1] = max(0.0, *turns)

    def performance(self, fluid: Fluid, suction: FluidState, mass_flow: Any, speed: Any) -> Performance:
        efficiency = self.efficiency
        done = Performance.from_rise(fluid, suction, self._rise(mass_flow, speed), efficiency)
        # The steep rise in reverse flow is a resistance, and takes no more work than shut-off does.
        driven = Performance.from_rise(
            fluid, suction, self._rise(np.maximum(mass_flow, 0), speed), efficiency
        )
        return replace(done, work=driven.work)

    def _rise(self, flow: Any, speed: Any) -> Any:
        coefficients = [self.coefficients] if np.isscalar(self.coefficients) else self.coefficients
        if not self.needs_speed:
            return maths.polynomial(flow, coefficients)
        similar = np.maximum(speed / self.speed, _SLOWEST_SIMILAR)
        turning = (speed / self.speed / similar) ** 2
        running = similar**2 * maths.polynomial(flow / similar, coefficients)
        return turning * running - (1 - turning) * self._resistance * flow * np.abs(flow)

    def surge_flow(self, suction: FluidState, speed: Any) -> Any:
        peak = self._peak
        if peak:
            # Newton's method lets the peak follow coefficients that are changed after assembly.
            slope = [k * c for k, c in enumerate(self.coefficients)][1:]
            curvature = [k * c for k, c in enumerate(slope)][1:]
            for _ in range(8):
                peak = peak - maths.polynomial(peak, slope) / maths.polynomial(peak, curvature)
        return self._by_volume(peak, suction, speed)

    def choke_flow(self, suction: FluidState, speed: Any) -> Any:
        return self._by_volume(self._end, suction, speed)

    def out_of_range(self, suction: FluidState, volume_flow: Any, speed: Any) -> dict[str, Any]:
        return {
            f"the {'forward' if sign > 0 else 'reverse'} flow is where the polynomial drives it ever harder, "
            "as no machine does; a negative cubic term would resist it (kg/s)": (
                sign * (volume_flow - self._by_volume(flow, suction, speed)) * suction.density
                - 1e-6 * self._end
            )
            for sign, flow in self._runaway.items()
        }

    def _by_volume(self, design_flow: Any, suction: FluidState, speed: Any) -> Any:
        return design_flow / suction.density * (speed / self.speed if self.needs_speed else 1)


def real_roots(curve: Any) -> list[float]:
    return [float(root.real) for root in curve.trim().roots() if root.imag == 0]


def _design_speed() -> Parameter:
    return Parameter("rad/s", None, above=0, plausible=(0, FASTEST_PLAIN_SPEED, "rpm"))


class PolynomialMap(_RiseMap):
    """Pressure rise (Pa) = c₀ + c₁·ṁ + c₂·ṁ² + …, for any mass flow ṁ (kg/s) and any suction state.

    The surge line is the highest peak at positive flow. A curve with no peak cannot surge, and its margin is
    merely large. `efficiency` is polytropic. Given the design `speed`, the curve follows the fan laws down to
    a tenth of it, and from there fades into the square-law resistance of a stopped machine.
    """

    coefficients = Parameter(vector=True)
    efficiency = Parameter("1", 1.0, above=0, at_most=1)
    speed = _design_speed()


class MooreGreitzerMap(_RiseMap):
    """Moore and Greitzer's cubic: rise = shutoff_rise + H·(1 + 1.5·y − 0.5·y³), with y = ṁ/W − 1.

    H is `semi_height` and W is `semi_width`, so the peak is 2·H above shut-off, at the flow 2·W.
    `efficiency` and `speed` are those of `PolynomialMap`.
    """

    shutoff_rise = Parameter("delta_Pa")
    semi_height = Parameter("delta_Pa", above=0)
    semi_width = Parameter("kg/s", above=0)
    efficiency = Parameter("1", 1.0, above=0, at_most=1)
    speed = _design_speed()

    @property
    def coefficients(self) -> list[Any]:
        height, width = self.semi_height, self.semi_width
        return [self.shutoff_rise, 0.0, 1.5 * height / width**2, -0.5 * height / width**3]

    def surge_flow(self, suction: FluidState, speed: Any) -> Any:
        return self._by_volume(2 * self.semi_width, suction, speed)
