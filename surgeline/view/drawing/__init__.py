"""A diagram drawn as a process sketch.

`outline` says what is visible, `links` which way things run, `glyphs` what each block looks like,
`placement` where it goes, `routing` where the lines go, and `sketch` puts them on a `canvas`.
"""

from .sketch import Drawing, draw, notebook_svg

__all__ = ["Drawing", "draw", "notebook_svg"]
