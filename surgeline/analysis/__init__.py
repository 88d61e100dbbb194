"""Modes, impedance, loops, continuation, limit cycles, sweeps and tuning."""
