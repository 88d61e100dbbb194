"""Jaxonomy, with the pipe as one vector block. It records at its own steps, and reuses its compiled kernel."""

import logging

import jax.numpy as jnp
import jaxonomy
import numpy as np
from jaxonomy.library import FeedthroughBlock

from .cases import Chain

METHODS = {"A": ["dopri5"], "B": ["dopri5"], "sampled": ["bdf"]}
logging.disable(logging.WARNING)


class Plant(jaxonomy.LeafSystem):
    """x′ = rates(x, *inputs). Its outputs are the first and the last state."""

    def __init__(self, rates, start, inputs):
        super().__init__()
        for _ in range(inputs):
            self.declare_input_port()
        self.declare_continuous_state(
            default_value=jnp.array(start), ode=lambda t, state, *u, **_: rates(state.continuous_state, *u)
        )
        for i in (0, -1):
            self.declare_output_port(
                lambda t, state, *u, i=i, **_: state.continuous_state[i], requires_inputs=False
            )


class Controller(jaxonomy.LeafSystem):
    def __init__(self, case):
        super().__init__()
        self.declare_input_port()
        self.declare_discrete_state(default_value=jnp.ones(2))
        self.declare_periodic_update(
            lambda t, state, u, **_: jnp.array(case.controller(t, u, state.discrete_state[1])), case.scan, 0.0
        )
        self.declare_output_port(lambda t, state, *u, **_: state.discrete_state[0], requires_inputs=False)


def build(case, method, rtol):
    builder = jaxonomy.DiagramBuilder()
    if isinstance(case, Chain):
        plant = builder.add(Plant(lambda x, *u: case.pipe(x, *u, jnp), case.start, 2))
        laws = [FeedthroughBlock(case.compressor), FeedthroughBlock(lambda p: case.throttle(p, jnp))]
        loops, watched = [(0, laws[0], 0), (1, laws[1], 1)], 0
    else:
        plant = builder.add(Plant(lambda x, u: case.plant(x, u, jnp), case.start, 1))
        loops, watched = [(1, Controller(case), 0)], 1
    for source, block, target in loops:
        builder.add(block)
        builder.connect(plant.output_ports[source], block.input_ports[0])
        builder.connect(block.output_ports[0], plant.input_ports[target])
    diagram = builder.build()
    context, signals = diagram.create_context(), {"watched": plant.output_ports[watched]}
    options = jaxonomy.SimulatorOptions(ode_solver_method=method, rtol=rtol, atol=rtol, buffer_length=30_000)

    def run():
        found = jaxonomy.simulate(diagram, context, (0.0, case.t_end), options, recorded_signals=signals)
        return np.asarray(found.time), np.asarray(found.outputs["watched"])

    return run
