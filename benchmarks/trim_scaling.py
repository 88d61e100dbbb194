"""CPU time of trim on a gas line, against its number of states."""

import time

import surgeline as sl
from surgeline import library


def line(cells):
    parts = {
        "supply": library.Reservoir("50 bar", 288),
        "compressor": library.Compressor(library.PipelineCompressorMap(), 20, "5300 rpm", lag=0.02),
        "pipe": library.Pipe("20 km", 1.0, cells=cells, heat_transfer=2),
        "throttle": library.Throttle(20),
        "city": library.Reservoir("45 bar"),
    }
    plant = sl.Diagram("line", fluid=library.IdealGas("17.2 g/mol", 1.3, z=0.9))
    for name, part in parts.items():
        plant.add(name, part)
    plant.chain(*parts)
    return sl.assemble(plant)


def seconds(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


if __name__ == "__main__":
    sl.trim(line(5))
    print("states  first trim, s  with another parameter, s")
    for cells in (67, 667, 6667):
        system = line(cells)
        first, again = seconds(sl.trim, system), seconds(sl.trim, system, params={"throttle.k": 22})
        print(f"{len(system.states):6d}  {first:13.2f}  {again:25.2f}")
