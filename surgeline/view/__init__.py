"""Plots, drawn diagrams and reports."""

import lazy_loader

# The names are listed in __init__.pyi. Importing each when first used lets a table print with nothing else.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
