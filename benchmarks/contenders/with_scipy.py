"""NumPy and `solve_ivp`, by hand."""

import numpy as np
from scipy.integrate import solve_ivp

from .cases import Cascade, Chain

METHODS = {
    "A": ["RK45", "DOP853", "LSODA"],
    "B": ["RK45", "DOP853"],
    "sampled": ["LSODA", "Radau"],
    "station": ["RK45"],
}


def build(case, method, rtol, points=None):
    times = np.linspace(0, case.t_end, points or case.points)
    options = {"method": method, "rtol": rtol, "atol": rtol}

    def chain():
        def rates(t, x):
            return case.pipe(x, case.compressor(x[0]), case.throttle(x[-1]))

        return times, solve_ivp(rates, (0, case.t_end), case.start, t_eval=times, **options).y[0]

    def cascade():
        x, integral, watched = case.start, 1.0, [case.start[-1]]
        for scan in times[1:].reshape(case.points - 1, -1):
            begin = scan[-1] - case.scan
            inflow, integral = case.controller(begin, x[-1], integral)
            found = solve_ivp(
                lambda t, x, u: case.plant(x, u),
                (begin, scan[-1]),
                x,
                t_eval=scan if points else None,
                args=(inflow,),
                jac=lambda t, x, u: case.slopes(x),
                **options,
            )
            x = found.y[:, -1]
            watched.extend(found.y[-1, -len(scan) :])
        return times, np.array(watched)

    if isinstance(case, Chain | Cascade):
        return chain if isinstance(case, Chain) else cascade
    # The station is too large to write twice. Here SciPy steps Surgeline's own equations, which are
    # evaluated faster than NumPy could, so this flatters SciPy.
    from . import with_surgeline

    return with_surgeline.build(case, method, rtol)
