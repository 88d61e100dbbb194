"""Where a plant meets the world: a given pressure, or a given flow."""

from __future__ import annotations

from typing import Self

from ...blocks import Block, Fluid, FluidPort, Input, Output
from .quantities import KELVIN, ROOM_TEMPERATURE, check_absolute_pressure


class Reservoir(Block):
    """Holds its junction at the pressure `p`, and supplies fluid at the temperature `T`.

    Either may be driven by a signal. `mass_flow` is what it supplies: negative when it receives.
    It reflects waves fully, like the open end of a pipe.
    """

    p = Input("Pa", positional=True)
    T = Input("K", ROOM_TEMPERATURE, positional=True, **KELVIN)
    port = FluidPort()
    mass_flow = Output("kg/s")

    def prepare(self, fluid: Fluid | None) -> Self:
        check_absolute_pressure(self, "p", fluid)
        return self

    def equations(self) -> None:
        self.mass_flow = -self.port.hold(self.p, self.T)


class FlowSource(Block):
    """Supplies `mass_flow` at the temperature `T`, whatever the pressure. A negative flow draws fluid off.

    Either may be driven by a signal. It reflects waves fully, like the closed end of a pipe.
    """

    mass_flow = Input("kg/s", positional=True)
    T = Input("K", ROOM_TEMPERATURE, positional=True, **KELVIN)
    port = FluidPort()

    def equations(self) -> None:
        self.port.take(-self.mass_flow, self.fluid.at(self.port.p, self.T).h)
