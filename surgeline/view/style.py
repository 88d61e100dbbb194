"""The look that all pictures share, and the figures that carry it."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1f2933"
MUTED = "#66727f"
GRID = "#e4e8ec"
BLUE = "#1f63a8"
ORANGE = "#d9730d"
GREEN = "#1a7f4b"
RED = "#c62f2f"
PURPLE = "#7a4fb0"
# Ordered so that neighbours also differ in lightness, for grey print and colour-blind readers.
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#1aa3b8", "#b8336a", "#8a6d1d", MUTED)

_SETTINGS: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "axes.edgecolor": "#b4bdc7",
    "axes.labelcolor": INK,
    "axes.facecolor": "white",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.facecolor": "white",
    "svg.hashsalt": "surgeline",
}


@contextlib.contextmanager
def look() -> Iterator[None]:
    """Make figures inside `with look():`. The user's own settings return afterwards.

    Text made here is never read as mathtext, so a user's name needs no escaping.
    """
    import matplotlib as mpl
    from cycler import cycler

    # Not `rc_context`, which would also undo the interactive mode that a notebook's first figure turns on.
    settings = _SETTINGS | {"axes.prop_cycle": cycler(color=SERIES)}
    before = {name: mpl.rcParams[name] for name in settings}
    mpl.rcParams.update(settings)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def new_figure(width: float = 8.0, height: float = 5.0) -> Figure:
    """A figure of this size in inches, which needs no display and is freed once it is dropped.

    A notebook shows it as the last line of a cell. `.savefig(path)` saves it, and `.show()` opens it.
    """
    from .figure import Picture

    return Picture(figsize=(width, height), dpi=110, layout="constrained")


def to_svg(figure: Figure) -> str:
    """The figure as an <svg> element whose text can be searched."""
    import matplotlib as mpl

    stream = io.StringIO()
    with look(), mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's own fonts will draw it
        figure.savefig(
            stream, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    text = stream.getvalue()
    return text[text.index("<svg") :]
