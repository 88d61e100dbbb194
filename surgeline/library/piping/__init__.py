"""Pipes, vessels, valves and boundaries."""

__all__: list[str] = []
