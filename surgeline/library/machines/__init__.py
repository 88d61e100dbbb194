"""Compressors and rotors."""

from .compressor import Compressor
from .pipeline_compressor import PipelineCompressor
from .rotor import Rotor

__all__ = ["Compressor", "PipelineCompressor", "Rotor"]
