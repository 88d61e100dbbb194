"""Surge in a distributed pipe: a chain of oscillators, and its approach to the continuous pipe.

After Gotsulenko and Gotsulenko (2011), "Self-oscillations (surge) of a compressor in the transition from a
distributed network to a system with discrete parameters". Each of the N sections is an inertia and a volume.

The paper's: the compressor's curve, the chain (eqs. 10 to 12), N = 1 and 4, and the two lengths.
Assumed: a sound speed of 340 m/s, a steady flux of 30 kg/(m²·s), and no friction, since no bore is given.
The pipe's area is 1 m², so that flows in kg/s are the paper's fluxes.

Usage: python distributed_surge.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import surgeline as sl
from surgeline import library
from surgeline.view import Table

CURVE = np.polynomial.Polynomial([36800, 136, 3.54, -0.0627])
SHORT, LONG = 0.75, 1.75
SOUND_SPEED, FLOW, AMBIENT = 340.0, 30.0, 1e5
K = CURVE(FLOW) / FLOW**2

# The levels of the continuous pipe's square wave, by the method of characteristics.
SQUARE_FLOWS, SQUARE_PRESSURES = (-20.05, 75.58), (21859, 54373)


def chain(count, length=SHORT):
    """The first section's inertia is the compressor's own, so that is `flow0`."""
    step = length / count
    rig = sl.Diagram("chain", fluid=library.ConstantSoundSpeed(density=1.2, sound_speed=SOUND_SPEED))
    rig.add("inlet", library.Reservoir(AMBIENT))
    rig.add("flow0", library.Compressor(library.PolynomialMap(CURVE.coef), inertance=step))
    for i in range(1, count):
        rig.add(f"node{i}", library.Plenum(step))
        rig.add(f"flow{i}", library.Duct(step, area=1))
    rig.add(f"node{count}", library.Plenum(step))
    rig.add("throttle", library.Throttle(K))
    rig.add("outlet", library.Reservoir(AMBIENT))
    rig.chain(*rig.blocks)
    return rig


def first_mode(rig):
    return min((mode for mode in sl.modes(rig) if mode.frequency > 0), key=lambda mode: mode.frequency)


def extrapolated(poles):
    """The chain's error is a series in 1/N. This is the value at 1/N = 0 of the polynomial through the poles."""
    return np.polyfit([1 / count for count in poles], list(poles.values()), len(poles) - 1)[-1]


def continuous_pole():
    """A wave returns after 2·length/c, multiplied by the reflection factors of the two ends."""
    slope, resistance, c = CURVE.deriv()(FLOW), 2 * K * FLOW, SOUND_SPEED
    gain = (c + slope) / (c - slope) * (resistance - c) / (resistance + c)
    return c / (2 * SHORT) * (np.log(gain) + 1j * np.pi)


def threshold(count):
    """The steady flow below which the chain oscillates."""
    branch = sl.continuation(chain(count), "throttle.k", (15, 25))
    return max(point["flow0.mass_flow"] for point in branch.hopf)


def surge(count, length=SHORT, smooth=False):
    """A late stretch of a run whose first flow starts 1 % high: alone, or with the rest of the first mode."""
    rig, crossing = chain(count, length), length / SOUND_SPEED
    op, shape = sl.trim(rig), first_mode(rig).shape
    start = {name: op[name] for name in op.system.states}
    for name in start if smooth else ["flow0.mass_flow"]:
        start[name] += 0.01 * FLOW * (shape[name] / shape["flow0.mass_flow"]).real
    return sl.simulate(rig, 214 * crossing, start=start, t_eval=np.linspace(200, 214, 2801) * crossing)


def rises(run):
    """The times at which the first flow rises through its steady value."""
    excess = run["flow0.mass_flow"] - FLOW
    before = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    return np.array([np.interp(0, excess[i : i + 2], run.t[i : i + 2]) for i in before])


def period(run):
    return np.diff(rises(run)).mean()


def plot_waveforms(runs):
    figure, axes = plt.subplots(2, len(runs), figsize=(14, 6), sharey="row", layout="constrained")
    for ((count, length), run), (flows, pressures) in zip(runs.items(), axes.T, strict=True):
        ms = 1e3 * (run.t - run.t[0])
        for i in range(count):
            flows.plot(ms, run[f"flow{i}.mass_flow"], label=f"node {i}", color=f"C{i}")
            gauge = (run[f"node{i + 1}.p"] - AMBIENT) / 1e3
            pressures.plot(ms, gauge, label=f"node {i + 1}", color=f"C{i + 1}")
        flows.set(title=f"N = {count}, {length} m: period {1e3 * period(run):.2f} ms", ylim=(-35, 115))
        pressures.set(xlabel="Time (ms)", ylim=(15, 68))
        for ax in flows, pressures:
            ax.legend(ncols=2, loc="upper center", frameon=False)
    axes[0, 0].set_ylabel("Mass flux (kg/(m²·s))")
    axes[1, 0].set_ylabel("Gauge pressure (kPa)")
    return figure


def plot_approach(poles, runs):
    figure, (plane, flows, pressures) = plt.subplots(1, 3, figsize=(14, 4.5), layout="constrained")
    plane.plot(np.real(list(poles.values())), np.imag(list(poles.values())), "o-", label="chain of N")
    for count, pole in poles.items():
        plane.annotate(count, (pole.real, pole.imag), xytext=(-7, 2), textcoords="offset points", ha="right")
    plane.plot(continuous_pole().real, continuous_pole().imag, "k*", markersize=11, label="continuous pipe")
    plane.set(xlabel="Growth rate (1/s)", ylabel="Frequency (rad/s)", title="The first pole")
    plane.margins(0.08)
    plane.legend(loc="lower right")
    for count, run in runs.items():
        ms = 1e3 * (run.t - rises(run)[0])
        flows.plot(ms, run["flow0.mass_flow"], linewidth=1, label=f"N = {count}")
        pressures.plot(ms, (run[f"node{count}.p"] - AMBIENT) / 1e3, linewidth=1)
    crossing = 1e3 * SHORT / SOUND_SPEED
    edges = crossing * np.arange(-2, 9, 2)
    flows.step(edges, np.tile(SQUARE_FLOWS, 3), "k--", where="post", label="continuous")
    pressures.step(edges + crossing, np.tile(SQUARE_PRESSURES, 3) / 1e3, "k--", where="post")
    flows.set(ylabel="Mass flux (kg/(m²·s))", title="At the compressor", ylim=(-40, 110))
    pressures.set(ylabel="Gauge pressure (kPa)", title="At the throttle")
    flows.legend(ncols=4, loc="upper center", frameon=False, columnspacing=1, handlelength=1.5)
    for ax in flows, pressures:
        ax.set(xlabel="Time (ms)", xlim=(0, 7 * crossing))
    return figure


def main(folder="out"):
    runs = {(count, length): surge(count, length) for length in (SHORT, LONG) for count in (1, 4)}
    poles = {count: first_mode(chain(count)).eigenvalue for count in (1, 2, 4, 8, 16, 32, 64)}
    limit, exact = extrapolated({count: poles[count] for count in (8, 16, 32, 64)}), continuous_pole()
    fine, overtone = surge(32, smooth=True), surge(32)

    rows = []
    for count, pole, ms, flows, pressures in [
        (1, 92.125 + 428.945j, 14.317, (-27.643, 82.788), (19590, 57651)),
        (4, 172.133 + 608.225j, 10.415, (-29.587, 83.850), (17907, 56877)),
    ]:
        flow, p = runs[count, SHORT]["flow0.mass_flow"], runs[count, SHORT][f"node{count}.p"] - AMBIENT
        rows += [
            (f"N = {count}: growth rate, 1/s", pole.real, poles[count].real),
            (f"N = {count}: frequency, rad/s", pole.imag, poles[count].imag),
            (f"N = {count}: period at {SHORT} m, ms", ms, 1e3 * period(runs[count, SHORT])),
            (f"N = {count}: period at {LONG} m, ms", ms * LONG / SHORT, 1e3 * period(runs[count, LONG])),
            (f"N = {count}: least first flux", flows[0], flow.min()),
            (f"N = {count}: greatest first flux", flows[1], flow.max()),
            (f"N = {count}: least last pressure, Pa", pressures[0], p.min()),
            (f"N = {count}: greatest last pressure, Pa", pressures[1], p.max()),
        ]
    rows += [
        ("N = 1: flux at which stability is lost", 46.333, threshold(1)),
        ("Continuous, by extrapolation: growth rate, 1/s", exact.real, limit.real),
        ("Continuous, by extrapolation: frequency, rad/s", exact.imag, limit.imag),
    ]
    table = Table("The paper prints waveforms, but no numbers", ["", "Independent", "Ours"], rows)
    swings = [np.ptp(runs[count, SHORT]["flow0.mass_flow"]) for count in (1, 4)]
    claims = [
        (
            "One section gives a short pipe's amplitude",
            "yes: the flux swings by {:.0f}, and by {:.0f} with four".format(*swings),
        ),
        (
            "A shorter pipe tends to one section",
            f"no: at any length N = 1 has {period(runs[1, SHORT]) / period(fine):.2f} times the period of N = 32",
        ),
        (
            "The waveform does not depend on the start",
            f"no: N = 32 has periods of {1e3 * period(fine):.1f} and {1e3 * period(overtone):.1f} ms from two starts",
        ),
    ]
    note = "Without friction the length only rescales time."
    print(__doc__, table, Table("Its claims", ["Printed", "Ours"], claims, note), sep="\n\n")

    Path(folder).mkdir(parents=True, exist_ok=True)
    plot_waveforms(runs).savefig(Path(folder, "distributed_surge_waveforms.png"))
    approach = plot_approach(poles, {1: runs[1, SHORT], 4: runs[4, SHORT], 32: fine})
    approach.savefig(Path(folder, "distributed_surge_approach.png"))
    print(f"\nThe figures are in {folder}.")
    return table, poles, (fine, overtone)


if __name__ == "__main__":
    main(*sys.argv[1:])
