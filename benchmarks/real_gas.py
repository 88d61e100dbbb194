"""Time the shipped station on RealGas against IdealGas: python benchmarks/real_gas.py [--native]

The target is at most 3 times slower. Times are CPU seconds, the best of three, without compiling.
"""

import sys
import tempfile
import time
import tomllib
from pathlib import Path

import tomli_w

import surgeline as sl
from surgeline import library

STATION = Path(__file__).parents[1] / "examples" / "station.toml"
T_END = 60.0


def station(**changes):
    """The shipped station, with some of its file's tables replaced."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / STATION.name
        path.write_text(tomli_w.dumps(tomllib.loads(STATION.read_text("utf-8")) | changes), "utf-8")
        return sl.load(path)


def seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(diagram, native):
    system = sl.assemble(diagram)
    op = sl.trim(system)
    return seconds(lambda: sl.simulate(system, T_END, start=op, native=native))


def main():
    shipped = station()
    gas = shipped.fluid
    assert isinstance(gas, library.RealGas)
    suction = gas.at(50e5, 288.15)
    ideal = {"molar_mass": gas.molar_mass, "gamma": float(suction.gamma), "z": float(suction.z)}
    diagrams = {
        "IdealGas": station(fluid={"type": "IdealGas"} | ideal),
        "RealGas, as shipped": shipped,
        "RealGas, default range": station(fluid={"type": "RealGas", "composition": gas.composition}),
    }
    times = {}
    for name, diagram in diagrams.items():
        times[name] = measure(diagram, native="--native" in sys.argv)
        print(f"{name:24}{times[name]:8.3f} s{times[name] / times['IdealGas']:6.1f} times", flush=True)


if __name__ == "__main__":
    main()
