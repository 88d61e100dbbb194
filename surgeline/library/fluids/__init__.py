"""Liquids and gases."""

from .constant_sound_speed import ConstantSoundSpeed
from .ideal_gas import IdealGas

__all__ = ["ConstantSoundSpeed", "IdealGas"]
