"""What a compressor asks of its map, and what a user can ask of any map."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from ...blocks import Fluid, FluidState, Parameter
from ...blocks.part import Part
from ...errors import Error, warn

FASTEST_PLAIN_SPEED = 4000.0  # rad/s, or 38,000 rpm: a larger plain number was surely meant as rpm


@dataclass(frozen=True)
class Performance:
    """What a machine does to the fluid at one flow and speed, in SI."""

    pressure_rise: Any
    head: Any
    efficiency: Any
    work: Any  # the enthalpy that each kilogram gains from the shaft, whichever way it flows

    @classmethod
    def from_head(cls, fluid: Fluid, suction: FluidState, head: Any, efficiency: Any) -> Performance:
        """From the polytropic head. A negative one is a plain pressure loss, which does no work."""
        lift = np.maximum(head, 0)
        rise = fluid.compress(suction, lift, efficiency) - suction.p + suction.density * np.minimum(head, 0)
        return cls(rise, head, efficiency, lift / efficiency)

    @classmethod
    def from_rise(cls, fluid: Fluid, suction: FluidState, rise: Any, efficiency: Any) -> Performance:
        """From the pressure rise. A negative one is a plain pressure loss, which does no work."""
        lift = fluid.head(suction, suction.p + np.maximum(rise, 0), efficiency)
        return cls(rise, lift + np.minimum(rise, 0) / suction.density, efficiency, lift / efficiency)


@dataclass(frozen=True)
class MapPoint:
    """A steady point on a map, or arrays of them, in SI. Flows by volume are actual ones at suction."""

    speed: Any
    volume_flow: Any
    mass_flow: Any
    head: Any
    efficiency: Any
    pressure_rise: Any
    pressure_ratio: Any
    discharge_pressure: Any
    discharge_temperature: Any
    gas_power: Any
    surge_margin: Any
    extrapolated: Any


class CompressorMap(Part):
    """The base of every map. To write your own, define `performance` and `surge_flow`.

    Their arguments may be numbers, arrays or traced values, as in a block's equations. `suction` is the
    fluid's state at the inlet, and `speed` is in rad/s and never negative.
    """

    needs_speed: Any = True
    reference: Any = None  # the (gas, p, T) that the map was drawn for
    speeds: Any = ()  # those at which its lines are drawn
    axes: ClassVar[tuple[str, str]] = ("volume_flow", "head")  # the `MapPoint` fields that it relates

    def performance(self, fluid: Fluid, suction: FluidState, mass_flow: Any, speed: Any) -> Performance:
        """The steady performance, at any flow of either sign."""
        raise Error(f"{type(self).__name__} needs a method performance(fluid, suction, mass_flow, speed).")

    def surge_flow(self, suction: FluidState, speed: Any) -> Any:
        """The volume flow at the surge line."""
        raise Error(f"{type(self).__name__} needs a method surge_flow(suction, speed).")

    def choke_flow(self, suction: FluidState, speed: Any) -> Any:
        """The volume flow at which a speed line ends."""
        return 2 * self.surge_flow(suction, speed)

    def out_of_range(self, suction: FluidState, volume_flow: Any, speed: Any) -> dict[str, Any]:
        """The ways to leave the map's data: a description of each, and an amount that is then above zero."""
        return {}

    def surge_margin(self, suction: FluidState, volume_flow: Any, speed: Any) -> Any:
        """Q/Q_surge − 1. So that it is finite at standstill, the divisor is at least 1/1000 of top flow."""
        surge = self.surge_flow(suction, speed)
        top_speed = max(self.speeds, default=1.0) if self.needs_speed else speed
        return (volume_flow - surge) / np.maximum(surge, 1e-3 * self.choke_flow(suction, top_speed))

    def at(
        self,
        gas: Fluid | None = None,
        *,
        p: Any = None,
        T: Any = None,
        volume_flow: Any = None,
        mass_flow: Any = None,
        speed: Any = None,
    ) -> MapPoint:
        """The steady point at this suction state, flow and speed, with a warning if it is off the data.

        Values are SI numbers or texts with units; flow and speed may be lists. The gas, p and T default to
        the map's reference.
        """
        if (volume_flow is None) == (mass_flow is None):
            raise Error("A point on a map needs one flow. Give either volume_flow= or mass_flow=.")
        gas, suction = suction_state(self, gas, p, T)
        if volume_flow is None:
            flow = _read("mass_flow", mass_flow, Parameter("kg/s", vector=True), gas) / suction.density
        else:
            flow = _read("volume_flow", volume_flow, Parameter("m^3/s", vector=True))
        speed = read_speed(self, speed)
        if np.ndim(flow) and np.ndim(speed) and len(flow) != len(speed):
            raise Error(f"There are {len(flow)} flows but {len(speed)} speeds. Give as many, or just one.")
        point = steady_point(self, gas, suction, flow, speed)
        if not np.all(point.discharge_pressure > 0):
            raise Error(
                f"The machine cannot pass {np.max(flow):.4g} m^3/s: its discharge pressure would fall below "
                "zero. Check the flow, the speed and their units."
            )
        problems = self.out_of_range(suction, flow, speed)
        problems |= gas.out_of_range(suction.p, suction.T)
        for problem, excess in gas.out_of_range(
            point.discharge_pressure, point.discharge_temperature
        ).items():
            problems[f"at discharge, {problem}"] = excess
        found = [f"{problem}, by {np.max(by):.3g}" for problem, by in problems.items() if np.max(by) > 0]
        if found:
            warn(f"This point is extrapolated: {'; '.join(found)}.")
        return point

    def surge_line(
        self, gas: Fluid | None = None, *, p: Any = None, T: Any = None, speed: Any = None
    ) -> MapPoint:
        """The surge point at each speed: by default, at those of the map's lines.

        Without a gas or a reference, the quantities that need one are None.
        """
        return self.control_line(0.0, gas, p=p, T=T, speed=speed)

    def control_line(
        self, margin: Any, gas: Fluid | None = None, *, p: Any = None, T: Any = None, speed: Any = None
    ) -> MapPoint:
        """Like `surge_line`, but at (1 + margin) times the surge flow of the same speed."""
        margin = _read("margin", margin, Parameter("1", above=-1, plausible=(0, 2, "percent")))
        no_gas = gas is None and self.reference is None and p is None and T is None
        gas, suction = stand_in_state() if no_gas else suction_state(self, gas, p, T)
        speed = read_speed(self, list(self.speeds) if speed is None and len(self.speeds) else speed)
        point = steady_point(self, gas, suction, (1 + margin) * self.surge_flow(suction, speed), speed)
        known = {*self.axes, "speed", "efficiency", "surge_margin", "extrapolated"}
        unknown = [field.name for field in fields(point) if no_gas and field.name not in known]
        return replace(point, **dict.fromkeys(unknown))

    def plot(self, *args: Any, **options: Any) -> Any:
        """Draw the map and return the figure. It takes the options of `surgeline.view.plot_map`."""
        from ...view.map_plot import plot_map

        return plot_map(self, *args, **options)


def steady_point(map: CompressorMap, gas: Fluid, suction: FluidState, flow: Any, speed: Any) -> MapPoint:
    """The point at an SI volume flow and speed, with no checks and no warning."""
    mass_flow = flow * suction.density
    done = map.performance(gas, suction, mass_flow, speed)
    p = suction.p + done.pressure_rise
    outside = [np.asarray(excess) > 0 for excess in map.out_of_range(suction, flow, speed).values()]
    values = {
        "volume_flow": flow,
        "mass_flow": mass_flow,
        "head": done.head,
        "efficiency": done.efficiency,
        "pressure_rise": done.pressure_rise,
        "pressure_ratio": p / suction.p,
        "discharge_pressure": p,
        "discharge_temperature": gas.temperature(np.maximum(p, 1e-3 * suction.p), suction.h + done.work),
        "gas_power": np.abs(mass_flow) * done.work,
        "surge_margin": map.surge_margin(suction, flow, speed),
        "extrapolated": sum(outside) > 0,
    }
    shape = np.broadcast_shapes(np.shape(flow), np.shape(speed))
    shaped = {
        name: np.broadcast_to(v, shape).copy() if shape else np.asarray(v).item()
        for name, v in values.items()
    }
    return MapPoint(speed=speed, **shaped)


def suction_state(map: CompressorMap, gas: Fluid | None, p: Any, T: Any) -> tuple[Fluid, FluidState]:
    """The gas and its state from a user's arguments, each of which defaults to the map's reference."""
    defaults = map.reference or (None, None, None)
    given = [
        default if value is None else value for value, default in zip((gas, p, T), defaults, strict=True)
    ]
    gas, p, T = read_suction(given)
    return gas, gas.at(p, T)


def stand_in_state() -> tuple[Fluid, FluidState]:
    """A fluid on which to evaluate what does not depend on the fluid."""
    from ..fluids import IdealGas

    air = IdealGas(molar_mass=0.02896, gamma=1.4)
    return air, air.at(101325.0, 293.15)


def read_suction(state: Any) -> tuple[Fluid, float, float]:
    """A (gas, p, T), checked and in SI."""
    if not isinstance(state, list | tuple) or len(state) != 3 or not isinstance(state[0], Fluid):
        raise Error("a suction state needs a gas, p and T, such as IdealGas(...), '50 bar' and '20 degC'.")
    gas, p, T = state
    T = 293.15 if T is None and not gas.thermal else T
    if p is None or T is None:
        raise Error(f"the suction {'pressure' if p is None else 'temperature'} is missing. Give p= and T=.")
    p = _read("p", p, Parameter("Pa", above=0, plausible=(1000, np.inf, "bar")))
    return gas, p, _read("T", T, Parameter("K", above=0, plausible=(100, np.inf, "degC")))


def plausible_speeds(map: CompressorMap) -> tuple[float, float, str]:
    return 0.0, max(FASTEST_PLAIN_SPEED, 2 * max(map.speeds, default=0.0)), "rpm"


def read_speed(map: CompressorMap, speed: Any) -> Any:
    if speed is None and map.needs_speed:
        raise Error(f"A {type(map).__name__} needs a speed. Give one, such as speed='9000 rpm'.")
    field = Parameter("rad/s", None, at_least=0, vector=True, plausible=plausible_speeds(map))
    return _read("speed", speed, field)


def _read(name: str, value: Any, field: Parameter, gas: Fluid | None = None) -> Any:
    try:
        number = field.convert(value, gas.molar_mass if gas else None)
        if isinstance(number, str):
            raise Error(f"'{number}' is a standard volume flow, which only a gas has. Give it in kg/s.")
    except Error as problem:
        raise Error(f"{name}: {problem}") from None
    return number
