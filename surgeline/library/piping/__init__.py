"""Vessels, pipes, valves, heaters, dampers and boundaries."""

from .ball_valve import BallValve
from .boundaries import FlowSource, NonReflectingEnd, Reservoir
from .cooler import Cooler
from .dampers import Accumulator, HelmholtzResonator, SupercavityDamper
from .duct import Duct
from .heater import Heater
from .nozzle import Nozzle
from .pipe import DeadEnd, Pipe
from .pipeline import Pipeline
from .plenum import Plenum
from .pump import CavitatingPump
from .throttle import Throttle
from .valves import CheckValve, ControlValve

__all__ = [
    "Accumulator",
    "BallValve",
    "CavitatingPump",
    "CheckValve",
    "ControlValve",
    "Cooler",
    "DeadEnd",
    "Duct",
    "FlowSource",
    "Heater",
    "HelmholtzResonator",
    "NonReflectingEnd",
    "Nozzle",
    "Pipe",
    "Pipeline",
    "Plenum",
    "Reservoir",
    "SupercavityDamper",
    "Throttle",
]
