"""Search for settings and sizes that pass a study."""
