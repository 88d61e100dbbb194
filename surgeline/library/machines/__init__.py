"""Compressors and rotors."""

from .compressor import Compressor
from .rotor import Rotor

__all__ = ["Compressor", "Rotor"]
