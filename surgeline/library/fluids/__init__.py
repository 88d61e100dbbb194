"""Liquids and gases."""

from .bwr_gas import BwrGas
from .constant_sound_speed import ConstantSoundSpeed
from .ideal_gas import IdealGas
from .real_gas import RealGas

__all__ = ["BwrGas", "ConstantSoundSpeed", "IdealGas", "RealGas"]
