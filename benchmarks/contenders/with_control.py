"""python-control's `interconnect`. It cannot mix clocks, so the sampled case is a loop over scans."""

import control as ct
import numpy as np

from .cases import Chain

METHODS = {"A": ["RK45", "DOP853"], "B": ["RK45", "DOP853"], "sampled": ["LSODA"]}


def build(case, method, rtol):
    times = np.linspace(0, case.t_end, case.points)
    options = {"solve_ivp_method": method, "solve_ivp_kwargs": {"rtol": rtol, "atol": rtol}}
    if method == "DOP853":  # its own first step overflows, which is taken for an algebraic loop
        options["solve_ivp_kwargs"]["max_step"] = 2e-3
    return (_chain if isinstance(case, Chain) else _cascade)(case, times, options)


def _chain(case, times, options):
    compressor = ct.nlsys(None, lambda t, x, u, p: case.compressor(u), inputs="flow", outputs="rise")
    throttle = ct.nlsys(None, lambda t, x, u, p: case.throttle(u), inputs="pressure", outputs="outflow")
    pipe = ct.nlsys(
        lambda t, x, u, p: case.pipe(x, u[0], u[1]),
        lambda t, x, u, p: x[[0, -1]],
        inputs=["rise", "outflow"],
        outputs=["flow", "pressure"],
        states=len(case.start),
    )
    system = ct.interconnect([pipe, compressor, throttle], inplist=[], outlist=["flow"])
    return lambda: (times, ct.input_output_response(system, times, 0, case.start, **options).y[0])


def _cascade(case, times, options):
    plant = ct.nlsys(lambda t, x, u, p: case.plant(x, u[0]), None, inputs=1, states=len(case.start))

    def run():
        x, integral, watched = case.start, 1.0, [case.start[-1]]
        for begin, end in zip(times, times[1:], strict=False):
            inflow, integral = case.controller(begin, x[-1], integral)
            x = ct.input_output_response(plant, [begin, end], inflow, x, **options).x[:, -1]
            watched.append(x[-1])
        return times, np.array(watched)

    return run
