"""Choose between the explicit and the stiff method, by counting work and never by a clock."""

from __future__ import annotations

import casadi as ca
import numpy as np

from ..ode import Ode
from .kernel import Kernel
from .stepper import Stepper

_STABLE_STEP = 3.0  # the explicit method's longest step, times the fastest rate
_FEW_STEPS = 3000  # a run that stability holds to this many is cheap either way
_STEPS_PER_STRETCH = 3  # with fewer, one stiff step would cost more
_TRIAL_STEPS = 50
_STEPS_PER_TRIAL = 20_000
_STIFF_PRICE = 2.5  # of one evaluation, with its share of the Jacobian and its factors


class Stiffness:
    """Looks at the fastest rate now and then. Where that would cost dear, it tries both methods."""

    def __init__(self, stepper: Stepper, t_end: float) -> None:
        system = stepper.system
        self._stepper, self._t_end, self._span = stepper, t_end, t_end - stepper.z[0]
        self._rate = stepper.bind(
            system._keep("fastest", lambda: _fastest_rate(system._ode)), [stepper.z, stepper.p]
        )
        self._tried: tuple[float, float] | None = None  # when, and at which rate
        self.next_look = -np.inf
        self.longest = np.inf  # stretch

    def look(self, length: float) -> None:
        """Set the stepper's method for stretches of about this length."""
        stepper, t = self._stepper, self._stepper.z[0]
        self._rate()
        rate = self._rate.outputs[0][0, 0] / _STABLE_STEP  # explicit steps in a second, at least
        if not np.isfinite(rate):
            rate = 0.0
        if rate * self._span < _FEW_STEPS or rate * length < _STEPS_PER_STRETCH:
            stepper.method, self._tried = "explicit", None
        elif self._is_stale(t, rate):
            stepper.method, self._tried = self._cheaper(length, rate), (t, rate)
        stepper.least_steps = rate * (self._t_end - t) if self._tried is None else _STEPS_PER_TRIAL
        self.longest = _STEPS_PER_TRIAL / rate if stepper.method == "explicit" and rate else np.inf
        self.next_look = t + min(self._span / 20, self.longest) * 0.999

    def _is_stale(self, t: float, rate: float) -> bool:
        if self._tried is None or not 0.1 < rate / self._tried[1] < 10:
            return True
        wait = min(_STEPS_PER_TRIAL / rate, self._span / 4)
        return bool(
            t - self._tried[0] > (max(wait, self._span / 8) if self._stepper.method == "stiff" else wait / 2)
        )

    def _cheaper(self, length: float, rate: float) -> str:
        stepper = self._stepper
        frame = stepper.frame.copy()
        frame[0] = min(length, _TRIAL_STEPS / rate)
        delayed = np.zeros_like(stepper.delayed)
        delayed[0] = stepper.z[stepper.system._ode.place["w"]]
        start, constants = stepper.dynamics.begin(stepper.z, stepper.p, frame, delayed.T)
        explicit, stiff = (stepper.stretch(method).integrator for method in ("explicit", "stiff"))
        if frame[0] < length:  # a fast transient is over long before the stretch is, so leave it out
            start = explicit(x0=start, p=constants)["xf"][:, -1]
        work = []
        for integrator in (explicit, stiff):
            integrator(x0=start, p=constants)
            work.append(integrator.stats()["n_rhs"])
        return "stiff" if _STIFF_PRICE * work[1] < work[0] else "explicit"


def _fastest_rate(ode: Ode) -> Kernel:
    """An estimate of the largest eigenvalue that no choice of units changes: it sees lags and oscillators."""
    slopes = ca.fabs(ca.jacobian(ode.rates, ode.x))
    squares = ca.densify(ca.sum2(slopes * slopes.T))
    function = ca.Function("fastest", [ode.z, ode.p], [ca.sqrt(ca.mmax(squares))])
    return Kernel(function, function.n_instructions())
