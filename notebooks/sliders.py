"""Sliders over a Matplotlib figure, for the notebooks beside this file.

The axes are drawn once and stay put, so that the eye compares curves and not scales. Moving a slider
draws only the curves, which takes a fraction of the time that a new figure would.
"""

import html
import inspect
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import display
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def panels(columns: int, rows: int = 1) -> tuple[Figure, Any]:
    """A figure and its axes, row by row. Give each its limits and labels, and draw what will not move."""
    figure = Figure(figsize=(9, 1 + 2.4 * rows), dpi=100, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.grid(color="0.92")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def sliders(figure: Figure, **ranges: tuple[float, float, float]) -> Callable[[Callable], Callable]:
    """Show a function that draws on `figure` and returns a caption, with a slider for each argument.

    A range is (least, most, step), and a slider starts at its argument's default. An argument whose default
    is True or False gets a tick box.
    """

    def show(draw: Callable[..., str]) -> Callable[..., str]:
        arguments = inspect.signature(draw).parameters
        controls = {name: _control(name, each.default, ranges.get(name)) for name, each in arguments.items()}
        screen, picture, caption = _Screen(figure), ipywidgets.Image(), ipywidgets.HTML()

        def update(_change: Any = None) -> None:
            try:
                with warnings.catch_warnings(record=True) as caught, screen.frame():
                    text = draw(**{name: control.value for name, control in controls.items()})
            except Exception as problem:
                # Jupyter only logs an error in a callback, which would leave old curves under new settings.
                picture.layout.visibility, caption.value = "hidden", _lines([f"Failed: {problem}"])
                raise
            picture.value, picture.layout.visibility = screen.png, "visible"
            caption.value = _lines([text or "", *(f"Warning: {each.message}" for each in caught)])

        update()
        for control in controls.values():
            control.observe(update, "value")
        picture.layout.max_width = f"min(100%, {figure.bbox.width:.0f}px)"
        row = ipywidgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"})
        display(ipywidgets.VBox([row, picture, caption]))
        return draw

    return show


def _control(name: str, value: Any, span: tuple[float, float, float] | None) -> ipywidgets.ValueWidget:
    label = name.replace("_", " ")
    if isinstance(value, bool):
        return ipywidgets.Checkbox(value, description=label)
    if span is None or value is inspect.Parameter.empty:
        raise TypeError(f"The argument '{name}' needs a default, and a range: {name}=(least, most, step).")
    least, most, step = span
    digits = len(f"{step:f}".rstrip("0").partition(".")[2])
    looks = {
        "readout_format": f".{digits}f",
        "style": {"description_width": "9em"},
        "layout": {"width": "32em"},
    }
    return ipywidgets.FloatSlider(value, min=least, max=most, step=step, description=label, **looks)


def _lines(texts: list[str]) -> str:
    return "<br>".join(map(html.escape, texts))


class _Screen:
    """Lays what is drawn within `frame` over a picture of the rest of the figure, and keeps it as `png`."""

    def __init__(self, figure: Figure) -> None:
        self.figure, self.canvas = figure, FigureCanvasAgg(figure)
        self.background: Any = None
        self.png = b""

    @contextmanager
    def frame(self) -> Iterator[None]:
        still = set(self._artists())
        try:
            yield
            self._render([artist for artist in self._artists() if artist not in still])
        finally:
            for artist in set(self._artists()) - still:
                artist.remove()
            for ax in self.figure.axes:
                ax.set_prop_cycle(None)

    def _artists(self) -> list[Artist]:
        return [
            each for ax in self.figure.axes for each in (*ax.patches, *ax.collections, *ax.lines, *ax.texts)
        ]

    def _render(self, moving: list[Artist]) -> None:
        if self.background is None:
            self._draw_background(moving)
        self.canvas.restore_region(self.background)
        for artist in moving:
            self.figure.draw_artist(artist)
        stream = io.BytesIO()
        Image.fromarray(np.asarray(self.canvas.buffer_rgba())).save(stream, "png", compress_level=1)
        self.png = stream.getvalue()

    def _draw_background(self, moving: list[Artist]) -> None:
        for ax in self.figure.axes:
            if ax.get_legend_handles_labels()[0]:
                ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
        for artist in moving:
            artist.set(animated=True, in_layout=False)
        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(self.figure.bbox)
        for ax in self.figure.axes:
            ax.set_autoscale_on(False)
