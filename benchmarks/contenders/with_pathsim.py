"""PathSim, with the pipe as one vector block. It records at its own steps, which costs it least."""

import numpy as np
from pathsim import Connection, Simulation, solvers
from pathsim.blocks import ODE, Function, Scope, Source, Wrapper

from .cases import Chain

METHODS = {"A": ["RKDP54", "RKDP87"], "B": ["RKDP54", "RKDP87"], "sampled": ["ESDIRK43", "GEAR52A"]}


def build(case, method, rtol):
    scope, last, integral = Scope(), len(case.start) - 1, [1.0]
    if isinstance(case, Chain):
        pipe = ODE(lambda x, u, t: case.pipe(x, u[0], u[1]), case.start)
        compressor, throttle = Function(case.compressor), Function(lambda p: case.throttle(p))
        parts = [pipe, compressor, throttle]
        wires = [
            (pipe[0], compressor, scope),
            (pipe[last], throttle),
            (compressor, pipe[0]),
            (throttle, pipe[1]),
        ]
    else:

        def scan(t, pressure):
            inflow, integral[0] = case.controller(t, pressure, integral[0])
            return inflow

        plant = ODE(lambda x, u, t: case.plant(x, u[0]), case.start, jac=lambda x, u, t: case.slopes(x))
        clock, controller = Source(lambda t: t), Wrapper(scan, T=case.scan)
        parts = [plant, clock, controller]
        wires = [(clock, controller[0]), (plant[last], controller[1], scope), (controller, plant[0])]
    simulation = Simulation(
        [*parts, scope],
        [Connection(*wire) for wire in wires],
        dt=1e-4,
        Solver=getattr(solvers, method),
        tolerance_lte_rel=rtol,
        tolerance_lte_abs=rtol,
        tolerance_fpi=1e3 * rtol,  # absolute, on pressures of thousands of pascals
        log=False,
    )

    def run():
        integral[0] = 1.0
        simulation.run(case.t_end, reset=True)
        times, (values,) = scope.read()
        return np.asarray(times), np.asarray(values)

    return run
