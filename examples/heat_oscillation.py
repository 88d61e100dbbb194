"""Oscillation driven by heat: a fan with a falling curve blows through a heated tube into a vessel.

After Basok and Gotsulenko (2016), "Simulation of pressure gas flow self-oscillation excited by heat supply".
It is built twice in _heat_models.py: as the paper's equations in signal blocks, and as a plant of components.
The vessel's size is given as the wave impedance Z = √(L_a/C_a), in Pa·s/m³: a small vessel has a high Z.

The paper's: the equations, the tube's length and bore, the powers, and the wall-loss coefficients.
Assumed: the air's properties, the fan's two constants, and a steady hot flow of 6 L/s at 1500 W.
The paper's friction jumps at Re = 2320, where the Heater's blends up to Re = 4000. That changes the
amplitudes, but not the thresholds.

Usage: python heat_oscillation.py [FOLDER]
"""

import sys
from pathlib import Path

import _heat_models as models
import matplotlib.pyplot as plt
import numpy as np

import surgeline as sl
from surgeline import blocks
from surgeline.view import Table

FLOW = 0.006  # m³/s of hot gas
MASS_FLOW = FLOW * models.density(models.settled_temperature(FLOW))
ONSETS = {500: 0.725, 1500: 1.683, 2500: 2.351, 3500: 2.873}  # W: L/s, from a separate calculation
WALL_LOSSES = (0, 0.5, 1.5)  # W/(m²·K)
HOTTEST_REAL = 1500  # K: hotter than this, a curve shows the formula and not a real tube
PLANTS = {
    "Plant: mass conserved": {"gas": models.PAPERS_AIR},
    "Plant: enthalpy too": {},
    "Plant: gas stored in the tube too": {"temperature": "dynamic"},
    "Momentum balance": {"law": "momentum_balance"},
    "Momentum balance, gas stored": {"law": "momentum_balance", "temperature": "dynamic"},
}


def resistances(cases):
    """For each (power, wall loss), the characteristic under a flow that rises with time."""
    bench = sl.Diagram("bench")
    bench.add("Q", blocks.Profile([0, 1], [0.0004, 0.012]))
    bench.add("tube", models.characteristic())
    bench.connect("Q.y", "tube.Q")
    t = np.linspace(0, 1, 5801)
    return {
        (power, alpha): sl.simulate(
            bench, 1, t_eval=t, params={"tube.heat.power": power, "tube.heat.alpha": alpha}
        )
        for power, alpha in cases
    }


def onset(curve):
    """The least flow at which F rises."""
    rising = curve["Q.y"][:-1][np.diff(curve["tube.F"]) > 0]
    return rising[0] if rising.size else None


def threshold(branch):
    return branch.hopf[0]["Z"] if branch.hopf else None


def growth(point):
    """The fastest growth, but for the vessel's very slow temperature and the tube's very fast sound."""
    return max(pole.real for pole in point.poles if 0.01 < abs(pole) < 50)


def late_run(rig, op, Z):
    """The plant, 80 s after its vessel was bled of 1 Pa. The vessel's temperature needs hours more."""
    start = {name: op[name] for name in op.system.states} | {"vessel.p": op["vessel.p"] - 1}
    return sl.simulate(rig, 100, start=start, params=op.params | {"Z": Z}, t_eval=np.linspace(80, 100, 2001))


def hot_flow(run):
    return run["tube.mass_flow"] / models.density(run["tube.T"])


def plot_resistances(curves):
    figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), sharex=True, layout="constrained")
    families = (
        {f"{power / 1e3:g} kW": curves[power, 0] for power in [0, *ONSETS]},
        {f"1.5 kW, α = {alpha} W/(m²·K)": curves[1500, alpha] for alpha in WALL_LOSSES},
    )
    panels = {
        "tube.friction.y": "Friction",
        "tube.thermal.y": "Thermal resistance, eq. 8",
        "tube.F": "Net rise F",
    }
    for row, family in zip(axes, families, strict=True):
        for ax, (name, title) in zip(row, panels.items(), strict=True):
            for i, (label, curve) in enumerate(family.items()):
                real = np.where(curve["tube.heat.y"] < HOTTEST_REAL, curve[name], np.nan)
                ax.plot(1e3 * curve["Q.y"], curve[name], f"C{i}:", linewidth=1)
                ax.plot(1e3 * curve["Q.y"], real, f"C{i}", label=label)
            ax.set(ylabel=f"{title} (Pa)")
        row[0].legend()
    figure.supxlabel("Hot flow (L/s)", fontsize="medium")
    figure.suptitle(
        f"Resistances against power and wall loss (dotted where the gas is above {HOTTEST_REAL} K)"
    )
    return figure


def plot_thresholds(branches):
    figure, ax = plt.subplots(figsize=(10, 5), layout="constrained")
    for i, (label, branch) in enumerate(branches.items()):
        ax.plot(branch["Z"], [growth(point) for point in branch], f"C{i}", label=label)
        ax.plot([point["Z"] for point in branch.hopf], [0] * len(branch.hopf), f"C{i}o")
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(xlabel="Wave impedance Z (Pa·s/m³)", ylabel="Growth rate (1/s)", title="Above zero, it oscillates")
    figure.legend(loc="outside right upper")
    return figure


def plot_cycles(curve, cycles, runs, thresholds, shown=1400):
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    (plane, trend), (flows, pressures) = axes
    cycle, run = cycles[shown], runs[shown]
    plane.plot(1e3 * cycle["Q.y"], cycle["P.y"], label="the paper's equations")
    plane.plot(1e3 * hot_flow(run), run["vessel.p"] - models.AMBIENT_P, label="plant, enthalpy conserved")
    plane.plot(1e3 * curve["Q.y"], curve["tube.F"], "k", linewidth=1, label="the paper's F")
    plane.set(xlabel="Hot flow (L/s)", ylabel="Vessel's pressure (Pa)", xlim=(3.5, 8.5), ylim=(16, 25))
    plane.set_title(f"The limit cycle at Z = {shown}")
    repeats = np.arange(4)[:, None]
    trend.plot((cycle.t + cycle.period * repeats).ravel(), np.tile(1e3 * cycle["Q.y"], 4))
    trend.plot(run.t - run.t[0], 1e3 * hot_flow(run))
    trend.set(xlabel="Time (s)", ylabel="Hot flow (L/s)", xlim=(0, 10), title="The same in time")
    flows.plot(list(cycles), [1e3 * each.amplitude("Q.y") for each in cycles.values()], ".-")
    flows.plot(list(runs), [1e3 * np.ptp(hot_flow(each)) / 2 for each in runs.values()], ".-")
    pressures.plot(list(cycles), [each.amplitude("P.y") for each in cycles.values()], ".-")
    pressures.plot(list(runs), [np.ptp(each["vessel.p"]) / 2 for each in runs.values()], ".-")
    too_hot = [Z for Z, each in cycles.items() if each["tube.heat.y"].max() > HOTTEST_REAL]
    for ax, label in (flows, "Amplitude of flow (L/s)"), (pressures, "Amplitude of pressure (Pa)"):
        ax.axvspan(
            min(too_hot), max(too_hot), color="0.9", label=f"the paper's cycle passes {HOTTEST_REAL} K"
        )
        for i, Z in enumerate(thresholds):
            ax.axvline(Z, color=f"C{i}", linestyle=":", label=f"threshold, Z = {Z:.0f}")
        ax.set(xlabel="Wave impedance Z (Pa·s/m³)", ylabel=label, ylim=(0, None))
    flows.legend(framealpha=1)
    figure.legend(*plane.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main(folder="out"):
    curves = resistances(
        [(power, 0) for power in [0, *ONSETS]] + [(1500, alpha) for alpha in WALL_LOSSES[1:]]
    )
    paper = models.papers_equations(FLOW)
    plants = {label: models.plant(MASS_FLOW, **choices) for label, choices in PLANTS.items()}
    branches = {
        "The paper's equations": sl.continuation(paper, "Z", (1000, 4000)),
        "The same with eq. 3": sl.continuation(models.papers_equations(FLOW, "dynamic"), "Z", (1000, 4000)),
    } | {label: sl.continuation(rig, "Z", (1000, 4000), start=op) for label, (rig, op) in plants.items()}
    impedances = [750, 800, 850, 900, 1000, 1100, 1200, 1400, 1700, 2000, 2300, 2600]
    cycles = {Z: sl.limit_cycle(paper, params={"Z": Z}) for Z in impedances}
    runs = {Z: late_run(*plants["Plant: enthalpy too"], Z) for Z in (1200, 1300, 1400, 1500, 1600)}

    op, curve = sl.trim(paper, params={"Z": 0.8 * 2634.7}), curves[1500, 0]
    slope = np.interp(FLOW, curve["Q.y"], np.gradient(curve["tube.F"], curve["Q.y"]))
    pole = sl.modes(paper, op)[0].eigenvalue
    rows = [
        ("Temperature by eq. 11, K", 821.62, op["tube.heat.y"]),
        ("Friction by eq. 13, Pa", 3.6026, op["tube.friction.y"]),
        ("Thermal resistance by eq. 8, Pa", -4.9062, op["tube.thermal.y"]),
        ("F by eq. 14, Pa", 21.107, op["tube.F"]),
        ("Its slope, Pa·s/m³", 986.6, slope),
        ("Threshold Z by eq. 19", 2634.7, threshold(branches["The paper's equations"])),
        ("Growth rate at 0.8 of that, 1/s", 0.325, pole.real),
        ("Frequency there, rad/s", 3.558, pole.imag),
        *((f"F rises from, at {W} W, L/s", Q, 1e3 * onset(curves[W, 0])) for W, Q in ONSETS.items()),
        ("Threshold Z with mass conserved", 1688, threshold(branches["Plant: mass conserved"])),
        ("Temperature with enthalpy conserved, K", 845.7, plants["Plant: enthalpy too"][1]["tube.T"]),
    ]
    table = Table(
        "The paper prints formulas and curves, but no results",
        ["", "Independent", "Ours"],
        rows,
    )
    changes = Table(
        "What the physics changes",
        ["", "Surges below Z", "at Hz", "Stable at Z = 4000"],
        [
            (label, threshold(each), each.hopf[0].frequency if each.hopf else None, each.points[-1].stable)
            for label, each in branches.items()
        ],
        "Z runs from 1000 to 4000. With gas stored in the tube, eq. 8 also feeds a sound wave there, at any Z.\n"
        "Eq. 8 makes heating a pressure gain. A momentum balance makes it a loss, and nothing oscillates.",
        digits=4,
    )
    print(__doc__, table, changes, sep="\n\n")

    compared = "The paper's equations", "Plant: enthalpy too"
    figures = {
        "resistances": plot_resistances(curves),
        "thresholds": plot_thresholds(branches),
        "cycles": plot_cycles(curve, cycles, runs, [threshold(branches[label]) for label in compared]),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(Path(folder, f"heat_oscillation_{name}.png"))
    print(f"\nThe figures are in {folder}.")
    return table, curves, branches, cycles


if __name__ == "__main__":
    main(*sys.argv[1:])
