"""Rotating machines."""

__all__: list[str] = []
