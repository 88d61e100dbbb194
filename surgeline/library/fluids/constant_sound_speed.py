"""A liquid, or the gas of textbook surge models."""

from typing import Any

import numpy as np

from ...blocks import maths
from ...blocks.fields import Parameter
from ...blocks.fluid import Fluid, FluidState

_TEMPERATURE = 293.15
_AIR_VISCOSITY, _WATER_VISCOSITY = 1.8e-5, 1.0e-3
_LIGHTEST_LIQUID = 400.0  # kg/m³


class ConstantSoundSpeed(Fluid):
    """A fluid that stores mass as dρ = dp/c², and otherwise has one density and no temperature.

    It suits liquids, and gases whose pressure varies by a few percent. The viscosity, which only pipe
    friction uses, defaults to water's 1.0e-3 Pa·s from 400 kg/m³ up, and to air's 1.8e-5 Pa·s below.
    """

    thermal = False

    density = Parameter("kg/m^3", above=0)
    sound_speed = Parameter("m/s", above=0)
    viscosity = Parameter("Pa*s", None, above=0)

    def at(self, p: Any, T: Any = None) -> FluidState:
        zero = 0 * p  # gives every property the shape of p
        viscosity = self.viscosity
        if viscosity is None:
            viscosity = maths.branch(self.density - _LIGHTEST_LIQUID, _AIR_VISCOSITY, _WATER_VISCOSITY)
        return FluidState(
            p=p,
            T=zero + _TEMPERATURE,
            density=zero + self.density,
            h=zero,
            cp=zero + 1.0,  # arbitrary, but safe to divide by
            dh_dp=zero,
            ddensity_dp=zero + 1 / self.sound_speed**2,
            ddensity_dT=zero,
            sound_speed=zero + self.sound_speed,
            viscosity=zero + viscosity,
            gamma=self.density * self.sound_speed**2 / np.maximum(p, 1.0),
            z=zero + 1.0,
        )

    def temperature(self, p: Any, h: Any) -> Any:
        return 0 * p + _TEMPERATURE

    def compress(self, suction: FluidState, head: Any, efficiency: Any) -> Any:
        return suction.p + self.density * head

    def head(self, suction: FluidState, p: Any, efficiency: Any) -> Any:
        return (p - suction.p) / self.density
