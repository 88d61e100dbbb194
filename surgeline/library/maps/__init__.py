"""Compressor maps."""

from .base import CompressorMap, MapPoint, Performance
from .lines import SpeedLine
from .rise import MooreGreitzerMap, PolynomialMap
from .table import TableMap

__all__ = [
    "CompressorMap",
    "MapPoint",
    "MooreGreitzerMap",
    "Performance",
    "PolynomialMap",
    "SpeedLine",
    "TableMap",
]
