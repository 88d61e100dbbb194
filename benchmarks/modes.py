"""The 20 lowest modes of a branched network of 10,000 states: time and memory, assembly and trim included.

Usage: python benchmarks/modes.py [gas]. With "gas" the fluid has a temperature, which is a third of the states.
"""

import resource
import sys
import time

STARTED = time.perf_counter()

import surgeline as sl  # noqa: E402
from surgeline import library  # noqa: E402

TEES, STATES = 12, 10_000


def network(fluid):
    """A header with flow and friction, from a vessel to an open line, and a dead end at every tee."""
    cells = -(-STATES // ((2 * TEES + 1) * (3 if fluid.thermal else 2)))
    plant = sl.Diagram("network", fluid=fluid)
    plant.add("supply", library.Reservoir("50 bar"))
    plant.add("line", library.NonReflectingEnd(1.0, "49.9 bar", 300))
    for i in range(TEES + 1):
        plant.add(f"header{i}", library.Pipe(25 + 7 * (i % 3), 1.0, cells=cells))
    for i in range(TEES):
        plant.add(f"branch{i}", library.DeadEnd(12 + 1.7 * i, 0.7, cells=cells))
        plant.connect(f"header{i}.outlet", f"branch{i}.port", f"header{i + 1}.inlet")
    plant.chain("supply", "header0")
    plant.chain(f"header{TEES}", "line")
    return plant


def timed(label, work, *arguments, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work(*arguments, **options)
    print(f"{label:10}{time.perf_counter() - wall:8.2f}{time.process_time() - cpu:8.2f}")
    return result


if __name__ == "__main__":
    is_gas = sys.argv[1:] == ["gas"]
    fluid = library.IdealGas("17.2 g/mol", 1.3, z=0.9) if is_gas else library.ConstantSoundSpeed(39, 410)
    print(f"{'':10}{'wall, s':>8}{'CPU, s':>8}")
    system = timed("assemble", sl.assemble, network(fluid))
    op = timed("trim", sl.trim, system)
    found = timed("modes", sl.modes, system, op, lowest=20)
    print(f"{'in all':10}{time.perf_counter() - STARTED:8.2f}{time.process_time():8.2f}  with the imports")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{len(system.states)} states, {len(found)} modes, {peak:.0f} MB. The target is 10 s and 1000 MB.")
    print(found)
