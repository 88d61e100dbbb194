"""Antisurge and process controls."""

from .antisurge import AntisurgeController
from .driver import Driver
from .flow_element import FlowElement
from .load_sharing import LoadSharing
from .pressure import PressureController
from .protection import RecycleTrip, SurgeDetector
from .surge_distance import SurgeDistance

__all__ = [
    "AntisurgeController",
    "Driver",
    "FlowElement",
    "LoadSharing",
    "PressureController",
    "RecycleTrip",
    "SurgeDetector",
    "SurgeDistance",
]
