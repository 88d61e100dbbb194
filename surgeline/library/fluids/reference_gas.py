"""What CoolProp's mixture model says about a gas: its states, its edges and its dew line."""

import contextlib
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import Error

_SOFTEST = 0.25  # (∂p/∂density)/(R·T): any lower is too near the critical point for a short polynomial
_SUBCOOLING = 3.0  # K that the range reaches below the main component's saturation line

Samples = dict[str, np.ndarray]  # what `ReferenceGas.at` gives, for many states


class ReferenceGas:
    """CoolProp's multiparameter equation of state, held to the gas phase."""

    def __init__(self, fractions: Mapping[str, float]) -> None:
        from CoolProp import CoolProp

        self.coolprop, self.fractions = CoolProp, fractions
        self.state = self._mixture(fractions)
        self.state.specify_phase(CoolProp.iphase_gas)
        self.molar_mass = self.state.molar_mass()
        self.T_scale, self.density_scale = self.state.T_reducing(), self.state.rhomass_reducing()
        self._main = max(fractions, key=fractions.__getitem__)
        self._main_alone = self._mixture({self._main: 1.0})

    def isotherm(self, T: float, p_max: float) -> tuple[list[float], list[float]]:
        """Pressures and densities from vacuum up to p_max, or to where the gas nears being a liquid."""
        saturated = self._saturation_pressure(T + _SUBCOOLING) / self.fractions[self._main]
        p_end, RT = min(p_max, saturated), self.state.gas_constant() / self.molar_mass * T
        pressures, densities, stiffness = [0.0], [0.0], 1.0
        step = min(0.03 * self.density_scale, p_end / RT / 20)
        while pressures[-1] < p_end and stiffness > _SOFTEST:
            densities.append(densities[-1] + step)
            here = self.at(densities[-1], T)
            pressures.append(here["p"])
            before, stiffness = stiffness, here["stiffness"]
        past = (pressures[-1] - p_end) / (pressures[-1] - pressures[-2]) if pressures[-1] > p_end else 0.0
        if stiffness < _SOFTEST:
            past = max(past, (_SOFTEST - stiffness) / (before - stiffness))
        for values in (pressures, densities):
            values[-1] -= past * (values[-1] - values[-2])
        if not pressures[-1] > 0:
            raise Error(f"CoolProp has no gas of this composition at {T:g} K. Raise T_min and T_max.")
        return pressures, densities

    def at(self, density: float, T: float) -> dict[str, float]:
        """The properties, then the dimensionless groups that a virial equation is linear in."""
        s = self.state
        s.update(self.coolprop.DmassT_INPUTS, density, T)
        delta, tau = s.delta(), s.tau()
        z = 1 + delta * s.dalphar_dDelta()
        stiffness = 2 * z - 1 + delta**2 * s.d2alphar_dDelta2()
        return {
            "p": s.p(),
            "T": T,
            "density": density,
            "h": s.hmass(),
            "cp": s.cpmass(),
            "sound_speed": s.speed_sound(),
            "z": z,
            "stiffness": stiffness,
            "pressurising": z - delta * tau * s.d2alphar_dDelta_dTau(),
            "h_excess": tau * s.dalphar_dTau() + z - 1,
            "cv_excess": -(tau**2) * s.d2alphar_dTau2(),
        }

    def viscosities(self, densities: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        """Those of the components that CoolProp has a viscosity for, mixed; NaN where it gives none."""
        known = {name: x for name, x in self.fractions.items() if self._has_viscosity(name)}
        values = np.full(len(densities), np.nan)
        if sum(known.values()) >= 0.5:
            state = self._mixture(known)
            state.specify_phase(self.coolprop.iphase_gas)
            for i, (density, T) in enumerate(zip(densities, temperatures, strict=True)):
                with contextlib.suppress(ValueError):
                    state.update(self.coolprop.DmolarT_INPUTS, density / self.molar_mass, T)
                    values[i] = state.viscosity()
        return values

    def dew_line(self, p_max: float) -> tuple[np.ndarray, np.ndarray]:
        """Pressures, and the temperature at each below which liquid may form: zeros if none is found.

        The flash fails near the top of the two-phase region, and its last temperature then stands for all
        higher pressures. It also fails for wet mixtures, so water counts apart, by its partial pressure.
        Both err towards a warning.
        """
        pressures = np.geomspace(min(1e3, p_max / 10), p_max, 200)
        dry = {name: x for name, x in self.fractions.items() if name != "Water"}
        lines = [np.zeros_like(pressures)]
        for part in filter(None, [dry, {n: x for n, x in self.fractions.items() if n not in dry}]):
            state, share = self._mixture(part), sum(part.values())
            found = np.array([self._dew_point(state, share * p) for p in pressures])
            good = np.isfinite(found)
            if good.any():
                lines.append(np.interp(np.log(pressures), np.log(pressures[good]), found[good]))
        return pressures, np.max(lines, axis=0)

    def _dew_point(self, state: Any, p: float) -> float:
        with contextlib.suppress(ValueError):
            state.update(self.coolprop.PQ_INPUTS, p, 1)
            liquid = state.saturated_liquid_keyed_output(self.coolprop.iDmass)
            # The flash also "converges" on two copies of one phase, and on two liquids.
            if liquid > 1.2 * state.rhomass() and state.rhomolar() < state.rhomolar_reducing():
                return float(state.T())
        return np.nan

    def _saturation_pressure(self, T: float) -> float:
        alone = self._main_alone
        if alone.T_critical() <= T:
            return np.inf
        alone.update(self.coolprop.QT_INPUTS, 1, max(T, alone.Ttriple()))
        return float(alone.p())

    def _has_viscosity(self, name: str) -> bool:
        return bool(self.coolprop.get_fluid_param_string(name, "BibTeX-VISCOSITY"))

    def _mixture(self, fractions: Mapping[str, float]) -> Any:
        try:
            state = self.coolprop.AbstractState("HEOS", "&".join(fractions))
        except ValueError:
            for pair in itertools.combinations(fractions, 2):
                try:
                    self.coolprop.AbstractState("HEOS", "&".join(pair))
                except ValueError:
                    raise Error(
                        f"CoolProp has no mixing data for {pair[0]} with {pair[1]}. "
                        "Count the lesser of them as a similar component, or use IdealGas."
                    ) from None
            raise
        total = sum(fractions.values())
        state.set_mole_fractions([x / total for x in fractions.values()])
        return state
