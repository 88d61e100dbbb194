"""What a block is, and the signal blocks."""

from . import maths, signals, units
from .block import Block, TwoPort
from .fields import Input, Memory, Output, Parameter, Setting, State
from .fluid import Fluid, FluidState
from .ports import FluidCells, FluidPort, InertialFlow, PortValue, ShaftPort
from .signals import *  # noqa: F403

__all__ = [
    "Block",
    "Fluid",
    "FluidCells",
    "FluidPort",
    "FluidState",
    "InertialFlow",
    "Input",
    "Memory",
    "Output",
    "Parameter",
    "PortValue",
    "Setting",
    "ShaftPort",
    "State",
    "TwoPort",
    "maths",
    "units",
]
__all__ += signals.__all__
