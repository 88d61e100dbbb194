"""The natural modes of a diagram about an operating point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from ..errors import warn
from ..graph.assembly import assemble
from ..graph.diagram import Diagram
from ..graph.linear.accuracy import assess
from ..graph.linear.building import linear_model
from ..graph.linear.model import LinearModel
from ..graph.linear.point import point_of
from ..graph.linear.slopes import Probes
from ..graph.linear.spectrum import eigen, snapped
from ..graph.linearization import notes
from ..graph.system import Snapshot, System


class Shape(Mapping[str, Any]):
    """A mode's complex amplitude in any variable, in SI. Iterating gives the states."""

    def __init__(
        self, system: System, at: Snapshot, model: LinearModel, s: complex, nodes: np.ndarray
    ) -> None:
        self._system, self._at, self._model, self._s, self._nodes = system, at, model, s, nodes

    def __getitem__(self, name: str) -> Any:
        states = self._model.states
        if name in states:
            return complex(self._nodes[states.index(name)])
        model, n = linear_model(self._system, self._at, Probes(outputs=(name,))), len(states)
        known = dict(zip(self._model.lags, self._nodes[n:], strict=True))
        nodes = np.r_[self._nodes[:n], [known.get(lag, 0) for lag in model.lags]].astype(complex)
        # The lags that only this variable reads follow from the rest.
        new = [i for i, lag in enumerate(model.lags, n) if lag not in known]
        if new:
            gains = np.array([model.lags[i - n].response(np.array(self._s)) for i in new])
            rows = model.A[new]
            nodes[new] = np.linalg.solve(np.diag(1 / gains) - rows[:, new].toarray(), rows @ nodes)
        values = model.C @ nodes
        return complex(values[0]) if len(values) == 1 else values

    def __contains__(self, name: object) -> bool:
        return name in self._system._variables

    def __iter__(self) -> Iterator[str]:
        return iter(self._model.states)

    def __len__(self) -> int:
        return len(self._model.states)

    def __repr__(self) -> str:
        return f"<Shape of the mode at {self._s:.5g}, by variable name>"


@dataclass(frozen=True, eq=False)
class Mode:
    """A real pole, or a conjugate pair. `dominant` names the state that takes most part, and is 1 in `shape`."""

    eigenvalue: complex
    dominant: str
    shape: Shape = field(repr=False)

    @property
    def frequency(self) -> float:
        """In Hz."""
        return self.eigenvalue.imag / (2 * np.pi)

    @property
    def damping(self) -> float:
        """The damping ratio, negative if it grows. A conserved quantity's zero pole does not swing, and has 1."""
        return 0.0 - self.eigenvalue.real / abs(self.eigenvalue) if self.eigenvalue else 1.0


class Modes(Sequence[Mode]):
    """Growing modes first, the fastest leading, and then the rest from the least damped."""

    def __init__(self, name: str, found: list[Mode], note: str = "") -> None:
        self._name, self._note = name, note
        self._modes = sorted(
            found,
            key=lambda m: (
                -max(m.eigenvalue.real, 0),
                not m.eigenvalue,
                round(m.damping, 9),
                abs(m.eigenvalue),
            ),
        )

    @property
    def stable(self) -> bool:
        """Whether no mode grows."""
        return all(mode.eigenvalue.real <= 0 for mode in self._modes)

    @overload
    def __getitem__(self, index: int) -> Mode: ...
    @overload
    def __getitem__(self, index: slice) -> Modes: ...
    def __getitem__(self, index: int | slice) -> Mode | Modes:
        found = self._modes[index]
        return Modes(self._name, found, self._note) if isinstance(found, list) else found

    def __len__(self) -> int:
        return len(self._modes)

    def table(self, most: int | None = 30) -> Any:
        """The first `most` modes, to print or to show in a notebook."""
        from ..view.tables import Mark, Table

        rows = [
            [
                m.frequency,
                Mark(m.damping, False) if m.damping < 0 else m.damping,
                m.eigenvalue.real,
                m.dominant,
            ]
            for m in self._modes
            if m.eigenvalue
        ]
        neutral = len(self._modes) - len(rows)
        note = (
            f"Not listed: {neutral} at zero, for what is conserved or left free. " * bool(neutral)
            + self._note
        )
        title = f"Modes of '{self._name}': {'none grows' if self.stable else 'unstable'}"
        return Table(
            title, ["frequency, Hz", "damping", "growth, 1/s", "mostly"], rows, note.strip(), most=most
        )

    def __repr__(self) -> str:
        return self.table().text()

    def _repr_html_(self) -> str:
        return self.table().html()


def modes(model: Diagram | System, op: Any = None) -> Modes:
    """The modes about `op`, with every loop closed. Delays and scans are approximated as in `linearize`.

    A growth rate within rounding error of zero is given as zero, so that neither a lossless pipe nor a closed
    system's mass reads as unstable.
    """
    system = assemble(model)
    at = point_of(system, op)
    linear = linear_model(system, at, Probes())
    accuracy = assess(linear)
    matrices = linear.rational(accuracy.orders)
    values, errors, left, right = eigen(matrices.A)
    found = []
    for value, on_left, vector in zip(snapped(values, errors), left.T, right.T, strict=True):
        if value.imag >= 0:
            share = np.abs(on_left * vector)
            chief = int(np.argmax(share if share.any() else np.abs(vector)))
            shape = Shape(system, at, linear, complex(value), matrices.nodes @ (vector / vector[chief]))
            found.append(Mode(complex(value), matrices.states[chief], shape))
    for message in accuracy.delay_warnings + accuracy.scan_warnings[:1]:
        warn(message)
    return Modes(system.name, found, " ".join(notes(linear, accuracy.orders)))
