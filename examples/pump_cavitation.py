"""Cavitation surge of an inducer pump, without and with a bypass damper.

After Zhulai, Pylypenko and Zapolskyi (2005), "Stability of a pump feed system with a supercavity bypass line"
(in Russian): impedance, poles and time runs, from 0.8 to 1.4 of the nominal flow.

The paper's: the feed and discharge lines, the head curve, the inlet pressure, and the bypass's size and flow.
Fitted: the cavities' elasticity and resistance, to the printed 12 Hz and 19 Hz. Meeting those two figures is
therefore a calibration, not a confirmation.
Assumed: that both hold at every flow; no cavity lag or blade inertia; the pump's laws for large swings, which
set the size of the cycle; all the feed's loss before the tee; and the damper's cavity and friction, for which
27 combinations are tried.

Usage: python pump_cavitation.py [FOLDER]
"""

import itertools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import surgeline as sl
from surgeline import library
from surgeline.view import Table

FLOW, INLET_P, BORE = 35.6, 0.16e6, np.pi / 4 * 0.125**2
HEAD = 98066.5 * np.array([111, 0.417, 0.004])  # Pa, from kgf/cm²
RISE = np.polyval(HEAD[::-1], FLOW)
FITTED = {"elasticity": -1 / 7.221e-10, "resistance": -219.7}
UNPUBLISHED = {
    "damper.cavity_fraction": [0.3, 0.5, 0.7],
    "damper.cavity_pressure": [30e3, 60e3, 100e3],
    "damper.damping": [20, 100, 300],
}
SHARES = [0.8, 1.0, 1.2, 1.4]  # of the nominal flow


def make_plant(damped):
    pump = library.CavitatingPump(
        HEAD, 13729, **FITTED, nominal_pressure=INLET_P, nominal_flow=FLOW, breakdown_pressure="0.033 MPa"
    )
    parts = {
        "tank": library.Reservoir(INLET_P),
        "loss": library.Throttle(76.81 / (2 * FLOW)),
        "feed": library.Duct(0.9, BORE),
        "neck": library.Duct(0.3, BORE),
        "pump": pump,
        "load": library.Throttle(12e6 / FLOW**2),  # the paper's resistance is that of a 12 MPa drop
        "sink": library.Reservoir(INLET_P + RISE - 12e6),
    }
    plant = sl.Diagram(
        "with the damper" if damped else "without the damper", library.ConstantSoundSpeed(1000, 1450)
    )
    for name, part in parts.items():
        plant.add(name, part)
    plant.chain(*parts)
    if damped:
        plant.add("damper", library.SupercavityDamper("250 mm", "60 mm", 0.5, 60e3, 100, INLET_P))
        plant.add("bypass", library.Throttle(RISE / 2.6**2))
        plant.connect("pump.outlet", "bypass.inlet")
        plant.connect("feed.outlet", "damper.port", "bypass.outlet")
    return plant


def point(plant, share=1.0):
    """The load sets the flow, and the tank keeps the pump's inlet at its nominal pressure."""
    targets = {"pump.mass_flow": share * FLOW, "pump.inlet.p": INLET_P}
    return sl.trim(plant, {"pump.mass_flow": share * FLOW}, targets=targets, free=["load.k", "tank.p"])


def fastest_pole(plant, op):
    return max((mode.eigenvalue for mode in sl.modes(plant, op)), key=np.real)


def worst_damper(plant, op):
    """The largest growth rate over the unpublished values."""
    cases = (dict(zip(UNPUBLISHED, case, strict=True)) for case in itertools.product(*UNPUBLISHED.values()))
    return max(fastest_pole(plant, sl.trim(plant, op, params=case)).real for case in cases)


def kicked(plant, op, t_end, size=0.1):
    """A run from the point, with the cavities too large by this fraction."""
    start = {name: op[name] for name in op.system.states}
    start["pump.cavity_volume"] *= 1 + size
    times = np.arange(0, t_end, 1e-3)
    return sl.simulate(plant, t_end, start=start, params=op.params, t_eval=times, native=False)


def main(folder="out", t_end=8.0):
    plants, out = [make_plant(False), make_plant(True)], Path(folder)
    out.mkdir(parents=True, exist_ok=True)
    figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
    (real, growth), (imaginary, trend) = axes
    seen, poles = [], []
    for plant in plants:
        ops = [point(plant, share) for share in SHARES]
        seen.append([sl.impedance(plant, op, at="tank", band=(0.2, 40)) for op in ops])
        poles.append([fastest_pole(plant, op) for op in ops])
        z, run = seen[-1][1], kicked(plant, ops[1], t_end)
        real.plot(z.frequencies, z.values.real, label=plant.name)
        imaginary.plot(z.frequencies, z.values.imag / 1e3)
        growth.plot(SHARES, np.real(poles[-1]), "o-")
        trend.plot(run.t, run["pump.inlet.p"] / 1e5, linewidth=0.6)
    worst = [worst_damper(plants[1], op) for op in ops]
    growth.plot(SHARES, worst, "s--", color="C1", label="with the worst of the 27 dampers")

    real.set(
        title="Impedance seen from the tank", ylabel="Real part (Pa·s/kg)", yscale="symlog", xlim=(0, 40)
    )
    imaginary.set(xlabel="Frequency (Hz)", ylabel="Imaginary part (kPa·s/kg)", xlim=(0, 40), ylim=(-40, 40))
    growth.set(title="The fastest pole", xlabel="Flow over nominal", ylabel="Growth rate (1/s)")
    trend.set(title="After a disturbance", xlabel="Time (s)", ylabel="Pump inlet pressure (bar)")
    for ax in (real, imaginary, growth):
        ax.axhline(0, color="grey", linewidth=0.8)
    real.legend()
    growth.legend()
    figure.savefig(out / "pump_cavitation.png", dpi=110)
    plt.close(figure)

    bare = seen[0][1]
    rows = [
        ["Real part negative from, Hz (fitted)", 12, np.interp(0, -bare.values.real, bare.frequencies)],
        ["Imaginary part rises through zero, Hz (fitted)", 19, bare.crossings[0].frequency],
        ["Growth rate without the damper, 1/s", None, poles[0][1].real],
        ["Stable with the damper, 0.8 to 1.4 of nominal", True, max(worst) < 0],
    ]
    print(
        Table("Pump cavitation surge", ["", "printed", "ours"], rows, "The rig surged at about 20 Hz."), "\n"
    )
    by_flow = [
        [
            share,
            plant.name,
            all(each.stable for each in z.crossings),
            z.stable,
            pole.real,
            pole.imag / (2 * np.pi),
        ]
        for plant, impedances, fastest in zip(plants, seen, poles, strict=True)
        for share, z, pole in zip(SHARES, impedances, fastest, strict=True)
    ]
    columns = ["flow", "plant", "stable by impedance", "by poles", "fastest growth, 1/s", "at, Hz"]
    print(Table("By flow", columns, by_flow, digits=4))
    print(f"\nThe cavities' constants are fitted, and the damper's assumed. The figure is in {out}.")
    return [ours for *_, ours in rows], by_flow


if __name__ == "__main__":
    main(*sys.argv[1:2])
