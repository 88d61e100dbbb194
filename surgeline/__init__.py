"""Block diagrams for compressor, pump and piping dynamics."""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi. Importing each when first used keeps the command line quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
