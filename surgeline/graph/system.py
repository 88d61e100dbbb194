"""An assembled diagram."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from ..errors import Error, listed, nearest
from .collector import collector_paused
from .diagram import Diagram
from .equations import Equations
from .flatten import FlatGraph
from .ode import Ode
from .parameters import Parameters
from .python_call import PythonCall
from .variables import Variables

T = TypeVar("T")


@dataclass(frozen=True)
class Snapshot:
    """A system at one instant: the vectors z and p of `Ode`, and the parameters that were changed.

    `past` is what a run's delays still need. It is None at the start of a run, and at an equilibrium.
    """

    z: np.ndarray
    p: np.ndarray
    params: dict[str, Any] = field(default_factory=dict)
    past: Any = None


class System:
    """A diagram as one system of equations. It never changes; make one with `assemble`.

    `states` names the continuous states and `variables` everything that a result can give. `blocks` holds
    each block by its dotted name, and `parameters` the value in SI of all that `params` can change.
    """

    def __init__(
        self, diagram: Diagram, flat: FlatGraph, equations: Equations, calls: list[PythonCall]
    ) -> None:
        self.name = diagram.name
        self.diagram = diagram
        self.blocks = MappingProxyType(flat.blocks)
        self.parameters = MappingProxyType({name: c.value for name, c in equations.parameters.items()})
        self._flat, self._equations, self._python_calls = flat, equations, calls
        self._ode = Ode(equations)
        self._parameters = Parameters(flat, equations, self._ode)
        self._variables = Variables(equations, self._ode)
        self._kept: dict[Hashable, Any] = {}

    @property
    def states(self) -> list[str]:
        return [state.name for state in self._equations.states]

    @property
    def variables(self) -> list[str]:
        return list(self._variables.table)

    def unit(self, name: str) -> str:
        """A variable's SI unit: "1" for a pure number, and "" where it is not known."""
        return self._variables.find(name).unit

    def fluid_of(self, block: str) -> Any:
        """The fluid that a block holds, or None."""
        if block not in self.blocks:
            raise Error(f"There is no block '{block}'. {nearest(block, self.blocks)}")
        return self._flat.fluids.get(self._flat.fluid_of[block])

    def _molar_mass(self, variable: str) -> float | None:
        """That of the gas in the variable's block, for showing a mass flow as a standard volume flow."""
        block = variable
        while block and block not in self.blocks:
            block = block.rpartition(".")[0]
        return getattr(block and self.fluid_of(block), "molar_mass", None)

    def _main_names(self) -> list[str]:
        """The variables worth listing by default, block by block."""
        rank = {path: i for i, path in enumerate(self.blocks)}
        names = [name for name, variable in self._variables.table.items() if not variable.minor]
        return sorted(names, key=lambda name: rank.get(name.rpartition(".")[0], len(rank)))

    def _keep(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` returns, made once for this system."""
        if key not in self._kept:
            with collector_paused():
                self._kept[key] = make()
        return self._kept[key]

    def __reduce__(self) -> tuple[Any, ...]:
        from .assembly import assemble

        return assemble, (self.diagram,)

    def __repr__(self) -> str:
        states = self.states
        return f"<System '{self.name}': {len(self.blocks)} blocks, {len(states)} states ({listed(states)})>"
