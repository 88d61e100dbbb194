"""Model files, map files and result files."""
