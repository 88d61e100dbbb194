"""Compressor maps."""

from .base import CompressorMap, Performance
from .fitting import PolynomialFit, fit_polynomial
from .lines import SpeedLine
from .point import MapPoint
from .published import PipelineCompressorMap
from .ratio import RatioMap
from .rise import MooreGreitzerMap, PolynomialMap
from .table import TableMap
from .table_fit import fit_map

__all__ = [
    "CompressorMap",
    "MapPoint",
    "MooreGreitzerMap",
    "Performance",
    "PipelineCompressorMap",
    "PolynomialFit",
    "PolynomialMap",
    "RatioMap",
    "SpeedLine",
    "TableMap",
    "fit_map",
    "fit_polynomial",
]
