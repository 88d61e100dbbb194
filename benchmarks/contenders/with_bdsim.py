"""bdsim, with the pipe as one vector integrator, and with its checks and graphics off."""

import bdsim
import numpy as np

from .cases import Chain

METHODS = {"A": ["RK45", "DOP853"], "B": ["RK45", "DOP853"], "sampled": ["LSODA"]}

SIMULATOR = bdsim.BDSim(
    sysargs=False, graphics=False, animation=False, progress=False, quiet=True, toolboxes=False
)


def build(case, method, rtol):
    diagram = SIMULATOR.blockdiagram()
    state = diagram.INTEGRATOR(x0=case.start)
    if isinstance(case, Chain):
        compressor = diagram.FUNCTION(lambda x: case.compressor(x[0]))
        throttle = diagram.FUNCTION(lambda x: case.throttle(x[-1]))
        rates, watched = diagram.FUNCTION(lambda x, rise, out: case.pipe(x, rise, out), nin=3), 0
        diagram.connect(state, compressor, throttle, rates[0])
        diagram.connect(compressor, rates[1])
        diagram.connect(throttle, rates[2])
    else:
        clock = diagram.clock(case.scan, "s")
        error = diagram.FUNCTION(lambda t, x: case.setpoint(t) - x[-1], nin=2)
        held, total = diagram.ZOH(clock), diagram.INTEGRATOR_S(clock)

        def plant(x, error, total):  # the sum already holds this scan's error
            return case.plant(x, np.sum(1 + (case.kp - case.ki * case.scan) * error + case.ki * total))

        rates, watched = diagram.FUNCTION(plant, nin=3), -1
        diagram.connect(diagram.TIME(), error[0])
        diagram.connect(state, error[1], rates[0])
        diagram.connect(error, held, total)
        diagram.connect(held, rates[1])
        diagram.connect(total, rates[2])
    diagram.connect(rates, state)
    diagram.compile(verbose=False)

    def run():
        tolerances, step = {"rtol": rtol, "atol": rtol}, case.t_end / (case.points - 1)
        found = SIMULATOR.run(
            diagram, case.t_end, dt=step, solver=method, solver_args=tolerances, check=False
        )
        return found.t, found.x[:, watched]

    return run
