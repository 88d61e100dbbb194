"""The heated tube of heat_oscillation.py, built twice: from the paper's equations, and from components."""

import numpy as np

import surgeline as sl
from surgeline import blocks, library

LENGTH, DIAMETER, POWER = 2.5, 0.05, 1500.0  # the paper's; the rest is assumed
AMBIENT_P, AMBIENT_T, R = 101325.0, 293.15, 287.05
CP_SLOPE, CP_COLD = 0.19, 945.0  # c_p = a·T + b
FAN_RISE, FAN_FALL = 20.0, 2e7  # rise = H₀ − k·Q_cold³

AREA, WALL = np.pi / 4 * DIAMETER**2, np.pi * DIAMETER * LENGTH
COLD_DENSITY = AMBIENT_P / (R * AMBIENT_T)

AIR = library.IdealGas(8.314462618 / R, cp=CP_COLD, cp_slope=CP_SLOPE, sutherland=110.4)
# The paper takes the heat as c_p(T)·ΔT, not as ∫c_p·dT. That is the true enthalpy rise of this gas.
PAPERS_AIR = AIR.replace(cp=CP_COLD - CP_SLOPE * AMBIENT_T, cp_slope=2 * CP_SLOPE)


def density(T):
    return AMBIENT_P / (R * T)


def settled_temperature(Q, power=POWER, alpha=0.0):
    """Eq. 11."""
    carried, lost = COLD_DENSITY * AMBIENT_T * Q, alpha * WALL
    square = CP_SLOPE * carried + lost
    half = (carried * (CP_COLD - CP_SLOPE * AMBIENT_T) - lost * AMBIENT_T - power) / (2 * square)
    return np.sqrt(half**2 + CP_COLD * AMBIENT_T * carried / square) - half


def warming(Q, T, power=POWER, alpha=0.0):
    """Eq. 3, solved for dT/dt."""
    heat = (power - alpha * WALL * (T - AMBIENT_T)) / ((CP_SLOPE * T + CP_COLD) * density(T))
    return (heat - Q * (T - AMBIENT_T)) / (AREA * LENGTH)


def friction(Q, T):
    """Eq. 13. Its jump to Blasius's law at Re = 2320 is spread over the next 2 %, or the flow would chatter."""
    viscosity = 1.458e-6 * T**1.5 / (T + 110.4)
    reynolds = density(T) * abs(Q) * DIAMETER / (AREA * viscosity)
    way = np.clip((reynolds / 2320 - 1) / 0.02, 0, 1)
    turbulent = way**2 * (3 - 2 * way)
    darcy = (1 - turbulent) * 64 / reynolds + turbulent * 0.3164 / reynolds**0.25
    return darcy * LENGTH / DIAMETER * density(T) * Q * abs(Q) / (2 * AREA**2)


def thermal_resistance(Q, T):
    """Eq. 8, with the cold velocity."""
    return COLD_DENSITY / 2 * (Q * AMBIENT_T / T / AREA) ** 2 * (1 - (T / AMBIENT_T) ** 2)


def characteristic(temperature="settled"):
    """Eq. 14, from the hot volume flow `Q` to `F` = fan − friction − thermal resistance."""
    tube = sl.Diagram("characteristic")
    tube.add("fan", blocks.Function(lambda Q, T: FAN_RISE - FAN_FALL * (Q * AMBIENT_T / T) ** 3))
    tube.add("friction", blocks.Function(friction))
    tube.add("thermal", blocks.Function(thermal_resistance))
    tube.add("net", blocks.Sum("+--"))
    readers = ["fan.T", "friction.T", "thermal.T"]
    if temperature == "settled":
        tube.add("heat", blocks.Function(settled_temperature))
        tube.connect("heat.y", *readers)
    else:
        tube.add("heat", blocks.Function(warming))
        tube.add("T", blocks.Integrator(initial=800))
        tube.chain("heat", "T")
        tube.connect("T.y", "heat.T", *readers)
    for i, name in enumerate(["fan", "friction", "thermal"], 1):
        tube.connect(f"{name}.y", f"net.u{i}")
    tube.expose("Q", "heat.Q", "fan.Q", "friction.Q", "thermal.Q")
    tube.expose("F", "net.y")
    return tube


def steady(flow):
    bench = characteristic()
    bench.add("flow", blocks.Constant(flow))
    bench.connect("flow.y", *bench.exposed["Q"])
    return sl.trim(bench)


def papers_equations(flow, temperature="settled"):
    """Eqs. 2 and 6, throttled to this hot volume flow. The parameter `Z` = √(L_a/C_a) sizes the vessel."""
    point = steady(flow)

    model = sl.Diagram("paper")
    model.parameter("Z", 2000.0, above=0)
    model.parameter("L_a", density(point["heat.y"]) * LENGTH / AREA)
    model.add("tube", characteristic(temperature))
    model.add("momentum", blocks.Function("(F - P) / L_a"))
    model.add("Q", blocks.Integrator(initial=flow, scale=flow))
    model.add("throttle", blocks.Function("k * sqrt(P)", k=flow / np.sqrt(point["F"])))
    model.add("vessel", blocks.Function("(Q - outflow) * Z^2 / L_a"))
    model.add("P", blocks.Integrator(initial=point["F"]))
    model.chain("momentum", "Q")
    model.chain("vessel", "P")
    model.connect("Q.y", "tube.Q", "vessel.Q")
    model.connect("P.y", "momentum.P", "throttle.P")
    model.connect("tube.F", "momentum.F")
    model.connect("throttle.y", "vessel.outflow")
    model.connect("L_a", "momentum.L_a", "vessel.L_a")
    model.connect("Z", "vessel.Z")
    return model


def plant(mass_flow, gas=AIR, temperature="settled", law="kinetic_energy"):
    """A fan, the tube, a vessel and a throttle, and their steady state at this mass flow.

    The parameter `Z` sizes the vessel, with L_a = ρ·length/area and C_a = volume/(ρ·c²) for the hot gas.
    """
    hot = gas.at(AMBIENT_P, gas.temperature(AMBIENT_P, gas.at(AMBIENT_P, AMBIENT_T).h + POWER / mass_flow))
    fan = library.PolynomialMap([FAN_RISE, 0, 0, -FAN_FALL / COLD_DENSITY**3])
    rig = sl.Diagram("plant", fluid=gas)
    rig.parameter("Z", 2000.0, above=0)
    rig.add("room", library.Reservoir(AMBIENT_P, AMBIENT_T))
    rig.add("fan", library.Compressor(fan, inertance=0.1, mass_flow=mass_flow))  # the tube's is 1273
    rig.add("tube", library.Heater(LENGTH, DIAMETER, temperature, law, roughness=0, power=POWER))
    rig.add("vessel", library.Plenum(1.0, T=hot.T))
    rig.add("throttle", library.Throttle(FAN_RISE / mass_flow**2))
    rig.add("exhaust", library.Reservoir(AMBIENT_P, AMBIENT_T))
    rig.chain("room", "fan", "tube", "vessel", "throttle", "exhaust")
    rig.bind("vessel.volume", f"{(hot.density * hot.sound_speed) ** 2 * LENGTH / AREA} / Z^2")
    return rig, sl.trim(rig, targets={"fan.mass_flow": mass_flow}, free=["throttle.k"])
