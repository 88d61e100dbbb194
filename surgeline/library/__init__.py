"""Fluids, compressor maps, plant components and antisurge controls."""

__all__: list[str] = []
