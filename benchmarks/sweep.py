"""A surge map of the two-state model: python benchmarks/sweep.py [SIDE]

The 100 × 100 map, of about 30 cycles a case, must take under 30 s, compiling included. Two cores must be at
least 1.6 times as fast as one, and memory flat in the number of cases. Each sweep has a new process and cache,
and the best of three counts.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np

TARGET, SPEED_UP = 30, 1.6
MOST_GROWTH = 1000  # bytes for each further case: its row of the table, and no more


def surge_map(side, workers):
    import surgeline as sl
    from surgeline import library

    rig = sl.Diagram("rig", fluid=library.ConstantSoundSpeed(density=1.2, sound_speed=340))
    rig.add("inlet", library.Reservoir(p=1e5))
    rig.add("compressor", library.Compressor(library.PolynomialMap([3.68e4, 136, 3.54, -0.0627]), 0.75))
    rig.add("plenum", library.Plenum(volume=0.75))
    rig.add("throttle", library.Throttle(k=47.08))
    rig.add("outlet", library.Reservoir(p=1e5))
    rig.chain("inlet", "compressor", "plenum", "throttle", "outlet")
    return sl.sweep(
        rig,
        {"throttle.k": np.linspace(12, 60, side), "plenum.volume": np.linspace(0.5, 1.0, side)},
        ["swing(compressor.mass_flow)", "min(compressor.mass_flow)"],
        t_end=0.43,  # 30 periods of 14.3 ms
        after=0.33,
        start={"compressor.mass_flow": 30.3, "plenum.p": 142373},
        workers=workers,
    )


def measure(side, workers):
    began = time.perf_counter()
    table = surge_map(side, workers)
    seconds, usage = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF)
    swing = table["swing(compressor.mass_flow)"]
    found = {
        "seconds": seconds,
        "cpu": time.process_time(),
        "sum": swing.sum(),
        "surging": (swing > 1).mean(),
    }
    bytes_in_unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps(found | {"memory": usage.ru_maxrss * bytes_in_unit}))


def in_new_process(side, workers):
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, __file__, str(side), str(workers)]
        done = subprocess.run(
            command, env=os.environ | {"SURGELINE_CACHE": cache}, stdout=subprocess.PIPE, check=True
        )
    found = json.loads(done.stdout)
    print(
        f"{side} × {side} on {workers} core(s): {found['seconds']:.1f} s; {found['surging']:.0%} of cases surge; "
        f"the main process took {found['cpu']:.1f} s of CPU and {found['memory'] / 1e6:.0f} MB",
        flush=True,
    )
    return found


def main(side):
    small = in_new_process(side // 4, 1)
    rounds = [[in_new_process(side, workers) for workers in (1, 2)] for _ in range(3)]
    one, two = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*rounds, strict=True))
    growth = (one["memory"] - small["memory"]) / (side**2 - (side // 4) ** 2)
    ratio, is_same = one["seconds"] / two["seconds"], one["sum"] == two["sum"]
    print(
        f"Two cores are {ratio:.2f} times as fast as one, with {'the same' if is_same else 'OTHER'} results."
    )
    print(f"Memory grows by {growth:.0f} bytes a case.")
    return two["seconds"] < TARGET and ratio >= SPEED_UP and growth < MOST_GROWTH and is_same


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(*map(int, sys.argv[1:]))
    else:
        sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 100))
