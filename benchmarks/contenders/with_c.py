"""A small integrator in C, for this one model: the limit."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

METHODS = {"A": ["DOPRI5"], "B": ["DOPRI5"]}


def build(case, method, rtol):
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("chain.c"), f"{folder}/chain.so"
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC", f"-DSECTIONS={case.sections}"]
        subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
        integrate = ctypes.CDLL(library).run
    integrate.argtypes = [ctypes.c_void_p, ctypes.c_int, *[ctypes.c_double] * 4]
    times = np.linspace(0, case.t_end, case.points)

    def run():
        rows = np.empty((case.points, len(case.start)))
        rows[0] = case.start
        integrate(rows.ctypes.data, case.points, case.t_end, case.length / case.sections, case.friction, rtol)
        return times, rows[:, 0]

    return run
