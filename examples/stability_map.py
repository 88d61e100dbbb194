"""Where a compressor begins to surge, how hard, and what moves that boundary.

Published: the shape of the map (Moore and Greitzer, 1986). Assumed: all sizes, for a small rig on air.
"""

import matplotlib.pyplot as plt
import numpy as np

import surgeline as sl
from surgeline import library, view

FLOW = "compressor.mass_flow"


def make_rig():
    curve = library.MooreGreitzerMap(
        shutoff_rise="8.1 kPa", semi_height="4.86 kPa", semi_width="0.45 kg/s", speed="30000 rpm"
    )
    rig = sl.Diagram("rig", fluid=library.ConstantSoundSpeed(density=1.2, sound_speed=340))
    rig.add("inlet", library.Reservoir("1 bar"))
    rig.add("compressor", library.Compressor(curve, inertance=200, speed="30000 rpm"))
    rig.add("plenum", library.Plenum("0.1 m^3"))
    rig.add("throttle", library.Throttle(k=1e4, opening=0.8))
    rig.add("outlet", library.Reservoir("1 bar"))
    rig.chain("inlet", "compressor", "plenum", "throttle", "outlet")
    return rig


def main():
    rig = make_rig()
    branch = sl.continuation(rig, "throttle.opening", (0.05, 0.8))
    cycles = sl.cycle_sweep(rig, "throttle.opening", np.linspace(0.8, 0.05, 31))
    boundary = sl.stability_boundary(rig, {"throttle.opening": (0.05, 0.8), "plenum.volume": (0.005, 1)})
    speeds = sl.stability_boundary(
        rig, {"throttle.opening": (0.05, 0.8), "compressor.speed": ("16000 rpm", "30000 rpm")}
    )
    cycle = sl.limit_cycle(rig, params={"throttle.opening": 0.5})
    print(branch, boundary, cycle, f"At half opening the rig is in {sl.surge_regime(cycle)}.", sep="\n\n")

    figure, axes = plt.subplots(3, 2, figsize=(16, 14), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.15, w_pad=0.15)
    branch.plot(FLOW, cycles=cycles, ax=axes[0, 0])
    cycles.plot(FLOW, ax=axes[0, 1])
    boundary.plot(ax=axes[1, 0])
    speeds.plot_on_map(units="metric", ax=axes[1, 1])
    branch.plot_poles(ax=axes[2, 0])
    view.plot_phase(cycle, ax=axes[2, 1])
    figure.savefig("stability_map.png", dpi=100)
    print("Wrote stability_map.png")
    return branch, cycles, boundary, cycle


if __name__ == "__main__":
    main()
