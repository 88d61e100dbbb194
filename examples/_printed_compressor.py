"""The three equations of Horbiichuk, Kohutiak and Tkacheshak (2017) as a block, for pipeline_compressor.py."""

import numpy as np

from surgeline import library
from surgeline.blocks import Block, Input, Output, Parameter, Setting, State, maths

OPEN_VALVE_FLOW = 55.020  # kg/s, eq. 36
NORMAL_PRESSURE = 101300.0


class PrintedEquations(Block):
    """Eqs. 33 to 35 in the paper's symbols, with the valve either shut or open.

    The pressure ratio φ and the enthalpy rise Ψ come from the `map` and the diagram's gas, as in the composed
    unit, so that only the three equations differ. `rotor="balance"` puts eq. 5 in the place of eq. 35.
    """

    map = Setting(library.CompressorMap)
    rotor = Setting(("printed", "balance"), "printed")
    a = Parameter("m^3/s^2", above=0)
    V_b = Parameter("m^3", above=0)
    V_h = Parameter("m^3", above=0)
    n_v = Parameter("1", above=1)
    discharge_density = Parameter("kg/m^3", above=0)  # turns the pipeline's c, for mass flow, into c_t
    P_M = Parameter("Pa", above=0)
    inertia = Parameter("kg*m^2", above=0)
    mechanical_efficiency = Parameter("1", 0.98, above=0, at_most=1)
    u = Input("1", 0.0)
    Q1 = Input("m^3/s")
    P1 = Input("Pa")
    T1 = Input("K")
    power = Input("W")
    c = Input("Pa^2*s^2/kg^2")
    Q = State("m^3/s")
    P2 = State("Pa", scale=1e6)
    speed = State("rad/s", scale=100)
    beta = Output("m^3/s")

    def equations(self):
        Q, P1, P2, gas = self.Q, self.P1, self.P2, self.fluid.at(self.P1, self.T1)
        done = self.map.performance(self.fluid, gas, gas.density * Q, self.speed)
        phi = 1 + done.pressure_rise / P1
        self.beta = self.u * OPEN_VALVE_FLOW / (self.fluid.normal_density / NORMAL_PRESSURE * P1)  # eq. 32
        c_t = self.c * self.discharge_density**2
        theta = maths.signed_root((P2**2 - self.P_M**2) / c_t, 1e-6)  # eq. 28

        self.rate.Q = self.a / P1 * (P1 - P2 / phi) - Q / self.V_b * (self.Q1 + self.beta - Q)
        self.rate.P2 = gas.gamma / self.V_h * P2 * (Q * phi ** (-1 / self.n_v) - self.beta - theta)
        if self.rotor == "printed":
            surplus = gas.density * self.Q1 * done.work * (1 / self.mechanical_efficiency - 1)
        else:
            surplus = self.power - gas.density * np.abs(Q) * done.work
        self.rate.speed = surplus / (self.inertia * self.speed)


def matched_to(op, rotor):
    """The block with the composed unit's sizes. It starts at `op`, where a, n_v and c_t agree with it."""
    suction, discharge = (
        op.system.fluid_of("unit.compressor").at(op[f"unit.{vessel}.p"], op[f"unit.{vessel}.T"])
        for vessel in ("suction", "discharge")
    )
    phi, Q = discharge.p / suction.p, op["unit.volume_flow"]
    return PrintedEquations(
        op.system.blocks["unit.compressor"].map,
        rotor,
        a=discharge.p / (suction.density * op["unit.compressor.inertance"]),
        V_b=op["unit.suction.volume"],
        V_h=op["unit.discharge.volume"],
        n_v=np.log(phi) / np.log(discharge.density / suction.density),
        discharge_density=discharge.density,
        P_M=op["main.p"],
        inertia=op["unit.rotor.inertia"],
        Q1=Q,
        P1=suction.p,
        T1=suction.T,
        Q=Q,
        P2=discharge.p,
        speed=op["unit.speed"],
    )
