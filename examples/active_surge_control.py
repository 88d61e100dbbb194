"""Active surge control: state feedback holds a point left of the surge line.

A fast bleed valve on the plenum is moved by a linear-quadratic regulator, designed with python-control on
the linearised rig. The valve's travel and speed are limited, so the rig recovers only from nearby.

Published: the shape of the map (Moore and Greitzer, 1986). Assumed: all sizes, for a small rig on air.
Every state is taken as measured, with no noise and no delay.
"""

import control
import matplotlib.pyplot as plt
import numpy as np

import surgeline as sl
from surgeline import blocks, library

STATES = ["compressor.mass_flow", "plenum.p", "actuator.x"]
REST = 0.5  # the bleed valve's opening, so that it can move both ways
REACH = np.array([0.6, 4000.0])  # kg/s and Pa: how far from the point to search


def make_rig():
    rig = sl.Diagram("rig", fluid=library.ConstantSoundSpeed(density=1.2, sound_speed=340))
    rig.add("inlet", library.Reservoir("1 bar"))
    rig.add("compressor", library.Compressor(library.MooreGreitzerMap(8100, 4860, 0.45), inertance=200))
    rig.add("plenum", library.Plenum("0.3 m^3"))
    rig.add("throttle", library.Throttle(k=3e4))
    rig.add("bleed", library.Throttle(k=7e5))
    rig.add("outlet", library.Reservoir("1 bar"))
    rig.add("travel", blocks.Saturation(0, 1, u=REST))
    rig.add("actuator", blocks.RateLimiter(rising=50, time_constant="5 ms"))
    rig.chain("inlet", "compressor", "plenum", "throttle", "outlet")
    rig.chain("plenum", "bleed", "outlet")
    rig.chain("travel", "actuator", "bleed.opening")
    return rig


def design(rig, op):
    """The plant, and the gains on STATES. Each weight is one over the square of a tolerable deviation."""
    plant = sl.linearize(rig, op, inputs=["travel.u"], outputs=STATES)
    weights = np.diag(np.array([0.1, 1000.0, 1.0]) ** -2.0)
    gains, _, _ = control.lqr(plant.A, plant.B, plant.C.T @ weights @ plant.C, 0.5**-2)
    return plant, gains @ np.linalg.inv(plant.C)


def with_feedback(rig, op, gains):
    rig, point = rig.copy(), np.array([op[name] for name in STATES])
    rig.add("states", blocks.Mux(3))
    rig.add("regulator", blocks.Function(lambda x: REST - gains @ (x - point)))
    for i, name in enumerate(STATES, 1):
        rig.connect(name, f"states.u{i}")
    rig.chain("states", "regulator", "travel")
    return rig


def released(rig, op, offset, params=None, **options):
    """A run that starts this far from the point in flow and pressure."""
    start = {name: op[name] + by for name, by in zip(STATES, [*offset, 0], strict=True)}
    return sl.simulate(rig, 1.2, start=start, params=op.params | (params or {}), **options)


def recovery_edge(rig, op, stroke_time, directions=32):
    """The largest offset in each direction from which the rig returns, by bisection along that ray."""
    edge = []
    for angle in np.linspace(0, 2 * np.pi, directions, endpoint=False):
        ray, inside, outside = REACH * [np.cos(angle), np.sin(angle)], 0.0, 1.0
        for _ in range(7):
            middle = (inside + outside) / 2
            run = released(
                rig, op, middle * ray, {"actuator.rising": 1 / stroke_time}, t_eval=[1.15, 1.18, 1.2]
            )
            settled = np.abs(run[STATES[0]] - op[STATES[0]]).max() < 0.01
            inside, outside = (middle, outside) if settled else (inside, middle)
        if outside == 1:
            raise RuntimeError("The region is larger than the search. Raise REACH.")
        edge.append(inside * ray)
    return np.array(edge)


def main(directions=32):
    rig = make_rig()
    op = sl.trim(rig, targets={"compressor.surge_margin": -0.1}, free=["throttle.k"])
    plant, gains = design(rig, op)
    held = with_feedback(rig, op, gains)
    print("Poles without feedback, 1/s:", np.round(plant.poles(), 1))
    print(sl.loop(held, sl.trim(held, {name: op[name] for name in STATES}, params=op.params), "regulator.y"))

    figure, (trend, plane) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for label, model in (("no feedback", rig), ("state feedback", held)):
        run = released(model, op, [0.02, 0])
        trend.plot(run.t, run[STATES[0]], label=label)
    trend.set(xlabel="Time (s)", ylabel="Compressor flow (kg/s)", title="After a small disturbance in flow")
    trend.legend()

    flow = np.linspace(0.5, 1.1)
    line = rig.blocks["compressor"].map.at(rig.fluid, p="1 bar", mass_flow=flow)
    plane.plot(flow, line.discharge_pressure / 1e3, "k", label="compressor's characteristic")
    edges = {stroke: recovery_edge(held, op, stroke, directions) for stroke in (0.02, 0.06)}
    for stroke, edge in edges.items():
        flows, pressures = (edge + [op[STATES[0]], op[STATES[1]]]).T
        plane.fill(flows, pressures / 1e3, alpha=0.4, label=f"full stroke in {1e3 * stroke:g} ms")
    plane.plot(op[STATES[0]], op[STATES[1]] / 1e3, "ko", label="the point held")
    plane.set(xlabel="Compressor flow (kg/s)", ylabel="Plenum pressure (kPa)", title="Where it recovers from")
    plane.legend(loc="lower right")
    figure.savefig("active_surge_control.png", dpi=120)
    print("Wrote active_surge_control.png")
    return held, op, edges


if __name__ == "__main__":
    main()
