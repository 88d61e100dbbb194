"""Three dead ends on a header: the trapped mode, and the best length for the middle one.

After Ponomarenko, "On the excitation of low-frequency gas oscillations in a header with three dead ends"
(in Russian). Only the long middle branch shook, and at the quarter-wave frequency of the short outer ones.

The paper's: all lengths and bores, no friction, and a header that runs on without reflection both ways.
Assumed: the gas and the flows, which only the screening depends on. Nothing is fitted.

Usage: python dead_ends.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import surgeline as sl
from surgeline import library
from surgeline.view import Table

DENSITY, SOUND_SPEED = 39.0, 410.0  # natural gas near 50 bar
F1 = SOUND_SPEED / 80  # Hz, the outer branches' quarter wave
BAND = (0, 2 * F1)


def make_header(step=0.5):
    """`step` is the length of a cell. One size throughout keeps the grid from detuning the branches."""

    def pipe(kind, length):
        return kind(length, "1000 mm", cells=round(length / step), friction=0)

    plant = sl.Diagram("header", fluid=library.ConstantSoundSpeed(DENSITY, SOUND_SPEED))
    plant.add("left", pipe(library.Pipe, 30))
    plant.add("right", pipe(library.Pipe, 30))
    for name, length in (("first", 20), ("middle", 26.5), ("last", 20)):
        plant.add(name, pipe(library.DeadEnd, length))
    plant.add("upstream", library.NonReflectingEnd("1000 mm", "50 bar"))
    plant.add("downstream", library.NonReflectingEnd("1000 mm", "50 bar"))
    plant.connect("upstream.port", "first.port", "left.inlet")
    plant.connect("left.outlet", "middle.port", "right.inlet")
    plant.connect("right.outlet", "last.port", "downstream.port")
    plant.parameter("flow", 0, "kg/s")
    plant.bind("upstream.mass_flow", "-flow")
    plant.bind("downstream.mass_flow", "flow")
    return plant


def modes_at(plant, length):
    return sl.modes(plant, sl.trim(plant, params={"middle.length": length}), band=BAND)


def worst_length(plant):
    """Near it the trapped mode's damping is a parabola that touches zero."""
    lengths = [25.8, 25.9, 26.0]
    curve, slope, _ = np.polyfit(lengths, [modes_at(plant, length)[0].damping for length in lengths], 2)
    return -slope / (2 * curve)


def partial_frequency(plant):
    """Of the middle branch and the header alone, with the outer tees held open: the paper's eq. 15."""
    opened = plant.copy()
    for end in ("upstream", "downstream"):
        opened.bindings.pop(f"{end}.mass_flow")
        opened.replace(end, library.Reservoir("50 bar"))
    found = sl.modes(opened, band=(0.9 * F1, 1.1 * F1))
    return next(mode.frequency for mode in found if not mode.dominant.startswith(("first", "last")))


def main(folder="out"):
    plant, out = make_header(), Path(folder)
    out.mkdir(parents=True, exist_ok=True)
    op = sl.trim(plant)
    found = sl.modes(plant, op, band=BAND)
    trapped = found[0]
    best = sl.best_length(plant, op, "middle", span=(5, 30), band=BAND)
    ratio = abs(trapped.shape["middle.p_end"] / trapped.shape["first.p_end"])
    rows = [
        ["Trapped mode, f/f1", 0.991, trapped.frequency / F1],
        ["Its damping ratio", None, trapped.damping],
        ["Its end pressures, middle over outer", 1.55, ratio],
        ["Middle length that radiates nothing, m", 25.9, worst_length(plant)],
        ["Partial frequency, f/f1", 0.988, partial_frequency(plant) / F1],
        ["Least damping with the paper's remedy, 10 m", None, modes_at(plant, 10)[0].damping],
        ["Best middle length, m", None, best.length],
        ["Least damping there, of the modes it affects", None, best.damping],
    ]
    note = "The paper's 10 m is for a middle branch of twice the area. It leaves this geometry's best length open."
    print(Table("Three dead ends", ["", "printed", "ours"], rows, note), found, best, sep="\n\n")
    print("", sl.screen_dead_ends(plant, {"flow": [150, 225, 300, 450]}), sep="\n")

    trapped.plot().savefig(out / "dead_ends_shape.png")
    best.plot().savefig(out / "dead_ends_length.png")
    sl.impedance(plant, op, at="middle.port", band=BAND).plot().savefig(out / "dead_ends_impedance.png")
    print(f"\nThe geometry is the paper's; the gas and the flows are assumed. The figures are in {out}.")
    return {label: ours for label, _, ours in rows}


if __name__ == "__main__":
    main(*sys.argv[1:2])
