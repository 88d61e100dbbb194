"""Impedance, modes within a band, and dead ends."""
