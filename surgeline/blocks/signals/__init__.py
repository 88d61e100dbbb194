"""The signal blocks."""

__all__: list[str] = []
