"""A diagram drawn as a process sketch.

`outline` and `tags` say what is visible, `links` which way things run, `glyphs` what each block looks like,
`placement` and `layers` where it goes, and `routing` where the lines go. `painting` puts it on a `canvas`.
"""

from .sketch import Drawing, draw, notebook_svg

__all__ = ["Drawing", "draw", "notebook_svg"]
