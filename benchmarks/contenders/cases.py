"""The benchmark models, as plain equations. Pressures are gauge."""

from dataclasses import dataclass

import numpy as np

DENSITY, SOUND_SPEED = 1.2, 340.0


@dataclass(frozen=True)
class Chain:
    """Gotsulenko's compressor, pipe of unit area and throttle, in deep surge. The first flow is watched."""

    sections: int
    length: float
    t_end: float
    friction: float  # each duct's flow is slowed by friction·G·|G|

    points = 2001
    coefficients = (3.68e4, 136.0, 3.54, -0.0627)
    k = 47.08

    @property
    def start(self):
        """The flows, then the pressures."""
        return np.r_[30.3, np.full(self.sections - 1, 30.0), np.full(self.sections, 42373.1)]

    def compressor(self, flow):
        a, b, c, d = self.coefficients
        return a + flow * (b + flow * (c + flow * d))

    def throttle(self, pressure, xp=np):
        return xp.sign(pressure) * xp.sqrt(abs(pressure) / self.k)

    def pipe(self, x, rise, outflow, xp=np):
        n = self.sections
        step, flows, pressures = self.length / n, x[:n], x[n:]
        if n == 1:
            return xp.array([(rise - x[1]) / step, SOUND_SPEED**2 / step * (x[0] - outflow)])
        inner = flows[1:]
        return xp.concatenate(
            [
                xp.array([(rise - pressures[0]) / step]),
                (pressures[:-1] - pressures[1:]) / step - self.friction * inner * abs(inner),
                SOUND_SPEED**2 / step * (flows - xp.concatenate([inner, xp.array([outflow])])),
            ]
        )


@dataclass(frozen=True)
class Cascade:
    """Ten vessels in a row, every other one tiny, fed by a PI that scans every 20 ms.

    Its set point rises by a tenth at 0.09 s. The last pressure is controlled, and watched.
    """

    t_end = 10.0
    points = 501
    scan, kp, ki = 0.02, 2e-4, 5e-4
    k = 1000.0
    volumes = np.tile([1e-4, 1.0], 5)
    start = 1000.0 * np.arange(10, 0, -1)

    def setpoint(self, t):
        return 1000.0 + 100.0 * (t > 0.09)

    def plant(self, pressures, inflow, xp=np):
        drops = pressures - xp.concatenate([pressures[1:], xp.zeros(1)])
        flows = xp.sign(drops) * xp.sqrt(abs(drops) / self.k)
        return SOUND_SPEED**2 / self.volumes * (xp.concatenate([xp.array([inflow]), flows[:-1]]) - flows)

    def slopes(self, pressures):
        """The plant's Jacobian."""
        drops = np.eye(10) - np.eye(10, k=1)
        conductances = 0.5 / np.sqrt(self.k * np.abs(drops @ pressures))
        return -(SOUND_SPEED**2 / self.volumes)[:, None] * (drops.T * conductances) @ drops

    def controller(self, t, pressure, integral):
        """The inflow until the next scan, and the new integral."""
        error = self.setpoint(t) - pressure
        return self.kp * error + integral, integral + self.ki * self.scan * error


@dataclass(frozen=True)
class Station:
    """The shipped station as its throttle closes. The compressor's flow is watched."""

    t_end = 20.0
    points = 1001


CASES = {
    "A": Chain(sections=1, length=0.75, t_end=1.5, friction=0.0),
    "B": Chain(sections=50, length=20.0, t_end=2.0, friction=0.05),
    "sampled": Cascade(),
    "station": Station(),
}
