"""What the framework and the components ask of a fluid."""

from __future__ import annotations

from typing import Any, ClassVar

from .part import Part


class FluidState:
    """A fluid's properties at one pressure and temperature, in SI.

    Values may be numbers, arrays or traced. A subclass may compute each one when it is first asked for.
    """

    p: Any
    T: Any
    density: Any
    h: Any  # specific enthalpy
    cp: Any  # ∂h/∂T at constant pressure
    dh_dp: Any  # at constant temperature
    ddensity_dp: Any  # at constant temperature
    ddensity_dT: Any  # at constant pressure
    sound_speed: Any
    viscosity: Any
    gamma: Any  # the isentropic exponent, density·sound_speed²/p
    z: Any  # the compressibility factor

    def __init__(self, **properties: Any) -> None:
        vars(self).update(properties)


class Fluid(Part):
    """A single-phase fluid of fixed composition. Its methods take numbers, arrays and traced values."""

    thermal: ClassVar[bool] = True  # False: no temperature states, and T and h mean nothing
    molar_mass: Any = None  # kg/mol, for a gas

    def at(self, p: Any, T: Any) -> FluidState:
        """The properties at an absolute pressure and a temperature."""
        raise NotImplementedError

    def temperature(self, p: Any, h: Any) -> Any:
        """The temperature at which the fluid has this enthalpy."""
        raise NotImplementedError

    def compress(self, suction: FluidState, head: Any, efficiency: Any) -> Any:
        """The pressure at the end of the polytropic path with this head (∫dp/ρ, J/kg, of either sign).

        The enthalpy there is `suction.h + head / efficiency`.
        """
        raise NotImplementedError

    def head(self, suction: FluidState, p: Any, efficiency: Any) -> Any:
        """The polytropic head that reaches the pressure p: the inverse of `compress`."""
        raise NotImplementedError

    def out_of_range(self, p: Any, T: Any) -> dict[str, Any]:
        """What can make a state invalid: a description of each, and an amount that is then above zero."""
        return {"the absolute pressure is below zero (Pa)": -p}
