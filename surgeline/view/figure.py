"""A Matplotlib figure that shows itself without belonging to pyplot."""

import io

from matplotlib.figure import Figure


class Picture(Figure):
    def show(self, warn: bool = True) -> None:
        """Open a window, or show the figure in a notebook."""
        import matplotlib.pyplot as plt

        plt.figure(FigureClass=lambda *args, **kwargs: self)  # type: ignore[arg-type]
        plt.show()

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()
