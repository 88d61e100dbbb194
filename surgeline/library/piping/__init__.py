"""Vessels, pipes, valves, heaters and the other parts of a plant that do not turn."""

from .boundaries import FlowSource, Reservoir
from .duct import Duct
from .plenum import Plenum
from .throttle import Throttle

__all__ = ["Duct", "FlowSource", "Plenum", "Reservoir", "Throttle"]
