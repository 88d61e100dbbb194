"""Plots, the drawn diagram and the report."""
