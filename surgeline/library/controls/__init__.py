"""Antisurge and process controls."""

__all__: list[str] = []
