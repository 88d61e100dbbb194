"""Self-sustained oscillations."""
