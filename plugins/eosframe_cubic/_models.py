"""p = RT / (v - b) - a alpha(T) / ((v + d1 b) (v + d2 b)), where v is the molar volume plus any translation c."""

import abc
import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

import eosframe as ef

from . import _activity, linear_kij


class _Family(NamedTuple):
    """The constants are exact, so that the critical point is the one that was put in."""

    omega_a: float
    omega_b: float
    d1: float
    d2: float


_VAN_DER_WAALS = _Family(27 / 64, 1 / 8, 0.0, 0.0)
_REDLICH_KWONG = _Family(1 / (9 * (math.cbrt(2) - 1)), (math.cbrt(2) - 1) / 3, 1.0, 0.0)
_ETA = 1 / (1 + math.cbrt(4 - math.sqrt(8)) + math.cbrt(4 + math.sqrt(8)))  # b rho at Peng-Robinson's critical point
_PENG_ROBINSON = _Family((8 + 40 * _ETA) / (49 - 37 * _ETA), _ETA / (3 + _ETA), 1 + math.sqrt(2), 1 - math.sqrt(2))

_QUANTUM_TC = 50.0  # K; only helium, neon and the isotopes of hydrogen have a lower critical temperature

_TWU = ef.files.parameter_table(Path(__file__).with_name("twu.csv"))
_KIJ = ef.files.parameter_table(
    Path(__file__).with_name("peng_robinson_kij.csv"), source="ChemSep", fitted_with={"alpha": "soave"}
)


class _Cubic(ef.EquationOfState):
    Tc = ef.Parameter("K", per="component", bounds=(1e-6, None), description="critical temperature")
    pc = ef.Parameter("Pa", per="component", bounds=(1e-6, None), description="critical pressure")
    kij = ef.Parameter(per="pair", default=0, description="a_ij = sqrt(a_i a_j) (1 - kij)")
    kij_T = linear_kij.SLOPE
    kij_form = linear_kij.FORM

    _family: ClassVar[_Family]

    @abc.abstractmethod
    def _root_alpha(self, reduced_T: Any) -> Any:
        """The square root of alpha for each component, at T/Tc."""

    @classmethod
    def look_up(cls, substance: ef.Substance) -> Mapping[str, Any]:
        constants = {"Tc": substance.critical_temperature, "pc": substance.critical_pressure}
        if (constants["Tc"] or math.inf) < _QUANTUM_TC:
            ef.warn(
                f"{substance.name} is a quantum gas, for which cubic equations fail: its Joule-Thomson coefficient "
                "can even have the wrong sign. Check the results against measurements, or use a model made for it",
                ef.ExtrapolationWarning,
            )
        if hasattr(cls, "omega"):
            constants["omega"] = substance.acentric_factor
        return {**constants, "source": substance.critical_source}

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        _, _, d1, d2 = self._family
        b, c = x @ self._covolumes(), self._translation(x)
        logarithms = np.log1p((d1 * b + c) * rho) - np.log1p((d2 * b + c) * rho)
        attraction = rho if d1 == d2 else logarithms / ((d1 - d2) * b)
        return -np.log1p((c - b) * rho) - self._a(T, x) / (ef.R * T) * attraction

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / (x @ self._covolumes() - self._translation(x))

    def _a(self, T: Any, x: Any) -> Any:
        weighted = x * self._root_a(T)
        kij = linear_kij.at(self, T, declared_by=_SoaveCubic if isinstance(self, _SoaveCubic) else _Cubic)
        return weighted @ (1 - kij) @ weighted

    def _root_a(self, T: Any) -> Any:
        return ef.R * self.Tc * np.sqrt(self._family.omega_a / self.pc) * self._root_alpha(T / self.Tc)

    def _covolumes(self) -> Any:
        return self._family.omega_b * ef.R * self.Tc / self.pc

    def _translation(self, x: Any) -> Any:
        return 0.0


class _SoaveCubic(_Cubic):
    kij = ef.Parameter(
        per="pair", default=0, when={"mixing": "quadratic"}, description="a_ij = sqrt(a_i a_j) (1 - kij)"
    )
    kij_T = dataclasses.replace(linear_kij.SLOPE, when={"kij_form": "linear", "mixing": "quadratic"})
    omega = ef.Parameter(per="component", when={"alpha": "soave"}, description="acentric factor")
    c = ef.Parameter("m^3/mol", per="component", default=0, description="volume translation, taken off the volume")
    L = ef.Parameter(per="component", when={"alpha": "twu"}, description="alpha = t^(N(M-1)) exp(L (1 - t^(MN)))")
    M = ef.Parameter(per="component", when={"alpha": "twu"}, description="see L, where t is T/Tc")
    N = ef.Parameter(per="component", when={"alpha": "twu"}, description="see L")
    tau = ef.Parameter(
        "K", per="ordered-pair", default=0, when={"mixing": "huron-vidal"}, description="NRTL's tau_ij times T"
    )
    nonrandomness = ef.Parameter(
        per="pair", default=0.3, when={"mixing": "huron-vidal", "activity": "nrtl"}, description="NRTL's alpha_ij"
    )
    alpha = ef.Option("soave", choices=("soave", "twu"), description="how the attraction varies with T")
    mixing = ef.Option("quadratic", choices=("quadratic", "huron-vidal"), description="the mixing rule for a")
    activity = ef.Option("nrtl", choices=("nrtl", "wilson"), description="the excess Gibbs energy in huron-vidal")

    _kappa: ClassVar[tuple[float, float, float]]  # by falling power of omega

    def prepare(self) -> None:
        if self._has("activity", "wilson") and not self._has("mixing", "huron-vidal"):
            raise ef.InputError("activity is used only with mixing='huron-vidal'; choose that, or leave it out")
        is_linear = type(self).kij_form is linear_kij.FORM and self._has("kij_form", "linear")
        if is_linear and self._has("mixing", "huron-vidal"):
            raise ef.InputError("mixing='huron-vidal' has no kij; choose kij_form='constant', or mixing='quadratic'")
        if self._is_translated and any(self.c.tolist()) and np.any(self.c >= self._covolumes()):
            raise ef.InputError("c must be less than the covolume b, which it is taken from; check its unit")

    def _root_alpha(self, reduced_T: Any) -> Any:
        if self._has("alpha", "twu"):
            ln_t = np.log(reduced_T)
            return np.exp((self.N * (self.M - 1) * ln_t - self.L * np.expm1(self.M * self.N * ln_t)) / 2)
        root = 1 + np.polyval(self._kappa, self.omega) * (1 - np.sqrt(reduced_T))
        # Far above Tc it turns negative, and sqrt(a_i a_j) does not.
        return np.abs(root) if len(root) > 1 else root

    def _a(self, T: Any, x: Any) -> Any:
        """Huron and Vidal's rule gives the equation the activity model's excess Gibbs energy at infinite pressure."""
        if not self._has("mixing", "huron-vidal"):
            return super()._a(T, x)
        _, _, d1, d2 = self._family
        b = self._covolumes()
        if self._has("activity", "nrtl"):
            excess = _activity.nrtl(x, self.tau / T, self.nonrandomness)
        else:
            excess = _activity.wilson(x, self.tau / T, b)
        at_close_packing = math.log((1 + d1) / (1 + d2)) / (d1 - d2)
        return (x @ b) * (x @ (self._root_a(T) ** 2 / b) - ef.R * T * excess / at_close_packing)

    def _translation(self, x: Any) -> Any:
        return x @ self.c if self._is_translated else 0.0

    def _has(self, option: str, choice: str) -> bool:
        """A subclass may use the name of an option for something else."""
        return isinstance(value := getattr(self, option), str) and value == choice

    @property
    def _is_translated(self) -> bool:
        """A subclass that has a c and a formula of its own applies that c itself."""
        cls = type(self)
        has_our_formula = cls.residual_helmholtz is _Cubic.residual_helmholtz
        return cls.c is _SoaveCubic.c or (has_our_formula and getattr(cls.c, "per", None) == "component")


class VanDerWaals(_Cubic):
    """The van der Waals equation."""

    _family = _VAN_DER_WAALS
    aliases = ("vdW",)
    citations = ("van der Waals (1873), Over de Continuiteit van den Gas- en Vloeistoftoestand",)

    def _root_alpha(self, reduced_T: Any) -> Any:
        return 1.0


class RedlichKwong(_Cubic):
    """The Redlich-Kwong equation."""

    _family = _REDLICH_KWONG
    aliases = ("RK",)
    citations = ("Redlich and Kwong (1949), On the Thermodynamics of Solutions V",)

    def _root_alpha(self, reduced_T: Any) -> Any:
        return reduced_T**-0.25


_REFINEMENTS = (
    "alpha='twu': Twu, Bluck, Cunningham and Coon (1991), Fluid Phase Equilib. 69, 33",
    "mixing='huron-vidal': Huron and Vidal (1979), Fluid Phase Equilib. 3, 255",
)


class SoaveRedlichKwong(_SoaveCubic):
    """The Soave-Redlich-Kwong equation."""

    _family = _REDLICH_KWONG
    _kappa = (-0.176, 1.574, 0.480)
    aliases = ("SRK",)
    citations = ("Soave (1972), Equilibrium Constants from a Modified Redlich-Kwong Equation of State", *_REFINEMENTS)


class PengRobinson(_SoaveCubic):
    """The Peng-Robinson equation, by default with the alpha function of 1976."""

    _family = _PENG_ROBINSON
    _kappa = (-0.26992, 1.54226, 0.37464)
    aliases = ("PR",)
    parameter_sets = {
        "standard": ef.ParameterSet(source="critical constants and acentric factors from the package chemicals"),
        "twu": ef.ParameterSet({"alpha": "twu"}, _TWU, "Le Guennec, Privat and Jaubert (2016, 2022)"),
    }
    citations = ("Peng and Robinson (1976), A New Two-Constant Equation of State", *_REFINEMENTS)

    @classmethod
    def look_up_pair(cls, a: ef.Substance, b: ef.Substance) -> Mapping[str, Any] | None:
        return _KIJ.get((a.cas, b.cas))
