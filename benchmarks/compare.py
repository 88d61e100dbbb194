"""Surgeline beside its peers, at matched achieved error: python benchmarks/compare.py [CASE ...]

For each tool and method it finds the loosest tolerance, in half decades, whose error against a tight solution
is under 2e-5 of the swing. It then times the fastest method in a new process with an empty cache. Times are by
the wall clock, so use a quiet machine. Install the peers with: pip install ".[benchmark]"
"""

import argparse
import importlib
import importlib.util
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from contenders.cases import CASES

ERROR = 2e-5
SETTLING = 10  # seconds of repeats, in which a tool may finish compiling
TOOLS = {
    "Surgeline": "surgeline",
    "Surgeline, no compiler": "surgeline",
    "C by hand": "c",
    "SciPy by hand": "scipy",
    "PathSim": "pathsim",
    "bdsim": "bdsim",
    "python-control": "control",
    "Jaxonomy": "jaxonomy",
}
DIAGRAM_PEERS = ["PathSim", "bdsim", "python-control", "Jaxonomy"]
LEAST_GAIN = {"PathSim": 50, "bdsim": 50, "python-control": 50, "Jaxonomy": 2, "SciPy by hand": 15}
MOST_LOSS_TO_C = {"A": 5, "B": 10}


def contender(tool):
    return importlib.import_module(f"contenders.with_{TOOLS[tool]}")


def timed(work):
    began = time.perf_counter()
    found = work()
    return time.perf_counter() - began, found


def tight_solution(name):
    if name == "station":
        return contender("Surgeline").build(CASES[name], "stiff", 1e-10)()
    method, points = ("LSODA", 20_001) if name == "sampled" else ("DOP853", 200_001)
    return contender("SciPy by hand").build(CASES[name], method, 1e-12, points)()


def has_case(tool, name):
    return name in contender(tool).METHODS


def calibrate(tool, name, tight):
    """The fastest method that is accurate enough: (its seconds, the method, rtol, the error achieved)."""
    from scipy.interpolate import CubicSpline

    np.seterr(all="ignore")  # a loose tolerance can overflow on a trial step
    module, truth, best = contender(tool), CubicSpline(*tight), []
    for method in module.METHODS[name]:
        tried, power = {}, 12  # rtol is 10^(-power/2)
        while 4 <= power <= 24 and power not in tried:
            seconds, (times, values) = timed(module.build(CASES[name], method, 10 ** (-power / 2)))
            inside = times <= tight[0][-1]
            error = np.abs(values - truth(times))[inside].max() / np.ptp(tight[1])
            tried[power] = (seconds, method, 10 ** (-power / 2), error)
            if error <= ERROR < 2 * error:
                break
            # The error is roughly proportional to the tolerance.
            steps = int(np.clip(np.ceil(2 * np.log10(error / ERROR)), -3, 4))
            failed = max((p for p, found in tried.items() if found[3] > ERROR), default=0)
            passed = min((p for p, found in tried.items() if found[3] <= ERROR), default=25)
            power = min(max(power + (steps or -1), failed + 1, 4), passed - 1)
        best += [tried[p] for p in sorted(tried) if tried[p][3] <= ERROR][:1]
    return min(best, default=None)


def measure(tool, name, method, rtol):
    """Seconds for the first run, building included; for the best of the last repeats; and the process's peak MB."""
    np.seterr(all="ignore")
    module = contender(tool)
    building, run = timed(lambda: module.build(CASES[name], method, rtol))
    first, repeats = building + timed(run)[0], [timed(run)[0]]
    while sum(repeats) < SETTLING:
        repeats.append(timed(run)[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return first, min(repeats[-10:]), peak


def in_new_process(function, *arguments, **environment):
    saved = os.environ.copy()
    with tempfile.TemporaryDirectory() as cache:
        os.environ.update(environment, SURGELINE_CACHE=cache)
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                return pool.submit(function, *arguments).result()
        finally:
            os.environ.clear()
            os.environ.update(saved)


def compare(name, tools):
    tight, settings, figures = in_new_process(tight_solution, name), {}, {}
    print(
        f"\n{name}\n| Tool | Method | rtol | Error | First run, ms | Repeat, ms | Peak, MB |\n{'|---' * 7}|"
    )
    for tool in (tool for tool in tools if in_new_process(has_case, tool, name)):
        if TOOLS[tool] not in settings:
            settings[TOOLS[tool]] = in_new_process(calibrate, tool, name, tight)
        if settings[TOOLS[tool]] is None:
            print(f"| {tool} | never accurate enough |")
            continue
        _, method, rtol, error = settings[TOOLS[tool]]
        environment = {"CC": "none"} if tool.endswith("no compiler") else {}
        first, repeat, peak = figures[tool] = in_new_process(measure, tool, name, method, rtol, **environment)
        row = f"{rtol:.0e} | {error:.1e} | {1e3 * first:.0f} | {1e3 * repeat:.{1 if repeat < 0.1 else 0}f} | {peak:.0f}"
        print(f"| {tool} | {method} | {row} |", flush=True)
    return figures


def judge(name, figures):
    """Each target's wording, its measured ratio, and whether it is met."""
    ours, firsts = figures["Surgeline"], [figures[peer][0] for peer in DIAGRAM_PEERS if peer in figures]
    for tool in (tool for tool in figures if TOOLS[tool] == "surgeline" and firsts):
        gain = min(firsts) / figures[tool][0]
        yield f"first run of {tool}: 5 times faster than any peer", gain, gain >= 5
    for peer in (peer for peer in LEAST_GAIN if peer in figures):
        gain = figures[peer][1] / ours[1]
        yield f"repeat: {LEAST_GAIN[peer]} times faster than {peer}", gain, gain >= LEAST_GAIN[peer]
    if "C by hand" in figures:
        loss = ours[1] / figures["C by hand"][1]
        yield f"repeat: within {MOST_LOSS_TO_C[name]} times of C", loss, loss <= MOST_LOSS_TO_C[name]


def start_up():
    def seconds(*arguments):
        command = [sys.executable, *arguments]
        return min(
            timed(lambda: subprocess.run(command, check=True, capture_output=True))[0] for _ in range(3)
        )

    control = seconds("-c", "import control")
    for what, arguments, most in [
        ("import surgeline", ("-c", "import surgeline"), 1),
        ("importing all that a run needs", ("-c", "from surgeline import blocks, library, simulate"), 1),
        ("surgeline --help", ("-m", "surgeline", "--help"), 1 / 3),
    ]:
        share = seconds(*arguments) / control
        yield f"{what}: at most {most:.2g} of import control's {control:.2f} s", share, share <= most


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"from {', '.join(CASES)}")
    parser.add_argument("--only", nargs="*", default=TOOLS.values(), help="tools, such as scipy and c")
    options = parser.parse_args()
    wanted = {"surgeline", *options.only}
    tools = [
        tool for tool, key in TOOLS.items() if key in wanted and (key == "c" or importlib.util.find_spec(key))
    ]
    verdicts = [(name, *verdict) for name in options.cases for verdict in judge(name, compare(name, tools))]
    verdicts += [("start-up", *verdict) for verdict in start_up()]
    print()
    for name, target, ratio, met in verdicts:
        print(f"{'met   ' if met else 'MISSED'} {name:9}{ratio:8.3g}  {target}")
    return 0 if all(met for *_, met in verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
