"""How cost grows with ten times the blocks or cells: python benchmarks/scaling.py

Each figure is the best of three new processes. Times are CPU seconds, and memory is what the process grew by.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import surgeline as sl
from surgeline import library

MOST_GROWTH = 15
STEPS = 200


def row(fluid, parts):
    diagram = sl.Diagram(fluid=fluid)
    for name, part in parts.items():
        diagram.add(name, part)
    diagram.chain(*parts)
    return diagram


def many_blocks(count):
    """Ducts and vessels in turn, between a reservoir and a throttle."""
    parts = {"supply": library.Reservoir(2e5)}
    for i in range(count // 2):
        parts |= {f"duct{i}": library.Duct(0.4, 1.0, friction=0.1), f"vessel{i}": library.Plenum(0.4)}
    parts |= {"throttle": library.Throttle(50), "outlet": library.Reservoir(1e5)}
    return row(library.ConstantSoundSpeed(1.2, 340), parts)


def many_cells(count):
    """A compressor on a gas line that has three states in each cell."""
    parts = {
        "supply": library.Reservoir("50 bar", 288),
        "compressor": library.Compressor(library.PipelineCompressorMap(), 20, "5300 rpm", lag=0.02),
        "pipe": library.Pipe("20 km", 1.0, cells=count, heat_transfer=2),
        "throttle": library.Throttle(20),
        "city": library.Reservoir("45 bar"),
    }
    return row(library.IdealGas("17.2 g/mol", 1.3, z=0.9), parts)


def timed(work):
    began = time.process_time()
    found = work()
    return time.process_time() - began, found


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def costs(make, size):
    sl.simulate(make(10), 1e-3, start="trim")  # so that imports are not counted
    before = peak_megabytes()
    assembly, system = timed(lambda: sl.assemble(make(size)))
    trim, op = timed(lambda: sl.trim(system))
    # Steps so short that every size takes the same number of them.
    options = {"start": op, "t_eval": [1e-4], "max_step": 1e-4 / STEPS, "method": "explicit", "native": False}
    run = min(timed(lambda: sl.simulate(system, 1e-4, **options))[0] for _ in range(2))
    return len(system.states), [assembly, trim, 1e3 * run / STEPS, peak_megabytes() - before]


def main():
    print(
        "| Model | States | Assembly, s | First trim, s | Interpreted step, ms | Memory, MB |\n"
        + "|---" * 6
        + "|"
    )
    worst = 0.0
    for make, what, size in ((many_blocks, "blocks", 500), (many_cells, "cells", 667)):
        found = []
        for count in (size, 10 * size):
            with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
                sizes, runs = zip(*pool.map(costs, [make] * 3, [count] * 3), strict=True)
            states, figures = sizes[0], [min(each) for each in zip(*runs, strict=True)]
            found.append(figures)
            print(
                f"| {count:,} {what} | {states:,} | " + " | ".join(f"{x:.3g}" for x in figures) + " |",
                flush=True,
            )
        growth = [large / small for small, large in zip(*found, strict=True)]
        worst = max(worst, *growth)
        print("| growth | | " + " | ".join(f"{x:.1f}" for x in growth) + " |")
    print(f"The most growth is {worst:.1f} times, and the target is {MOST_GROWTH}.")
    return 0 if worst <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
