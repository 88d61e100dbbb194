"""Liquids and gases."""

__all__: list[str] = []
