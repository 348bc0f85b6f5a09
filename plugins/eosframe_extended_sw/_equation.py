"""The equation of state: Barker-Henderson perturbation theory around Carnahan-Starling spheres."""

from typing import Any, Literal

import numpy as np

import eosframe as ef

from ._measured import TailStrengths, read_virial, require_one_order
from ._shared import REACH, WELL, WithTail

# The integrals of the tail and of its square over x^2 dx, for alpha = 1.
_K1 = (1 / WELL**3 - 1 / (2 * WELL**2) + 1 / 54) / (REACH - WELL)
_K2 = (1 / WELL**9 - 3 / (4 * WELL**8) + 1 / (7 * WELL**7) - 1 / 551124) / (REACH - WELL) ** 2


def _first_order(y: Any, alpha: Any) -> Any:
    """The mean energy of the neighbours in the well, and of the tail."""
    neighbours = 8 * WELL**3 * y - 2 * y * (4 - y) / _denominator(y)
    return -(neighbours + 24 * alpha * _K1 * y) / 2


def _second_order(y: Any, alpha: Any) -> Any:
    """Their fluctuation, by way of the compressibility H of hard spheres."""
    H, slope = (1 - y) ** 4 / _denominator(y), -4 * (1 - y) ** 3 * (2 + 5 * y - y**2) / _denominator(y) ** 2
    return -y * H * (slope + 8 * WELL**3 + 24 * alpha**2 * _K2) / 4


def _denominator(y: Any) -> Any:
    return 1 + y * (4 + y * (4 + y * (y - 4)))


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


class ExtendedSW(WithTail, ef.EquationOfState):
    """The extended square-well equation of state, for gases and their mixtures.

    The paper prints Z; the Helmholtz energy is our integral of it. The paper's "inversion temperature" is the
    maximum of B2, which is the Joule inversion temperature here, and not the Joule-Thomson one.
    """

    sigma = ef.Parameter("m", per="component", role="length", description="diameter of the hard core")
    epsilon = ef.Parameter("K", per="component", role="energy", bounds=(1e-12, None), description="well depth over k")
    order = ef.Option(2, choices=(1, 2), description="of the perturbation series; 1 is the paper's eq 21")
    mixing = ef.Option(
        "quadratic",
        choices=("quadratic", "linear"),
        description="'quadratic' is ours, and gives the paper's B2 (eq 23); 'linear' is its eq 10, of first order",
    )

    published_values = (
        ef.PublishedValue(
            lambda eos: ef.inversion_temperature(eos, kind="joule"),
            "2160 K",
            rel=0.005,
            of={"substance": "nitrogen"},
            source="Parsafar and Ahadzadeh, Table 2",
        ),
    )

    def prepare(self) -> None:
        if self.mixing == "linear" and self.order != 1:
            raise ef.InputError("mixing='linear' is the paper's eq 10, which is of first order; pass order=1 with it")

    @property
    def validity(self) -> ef.Validity:
        def densest(T: Any, x: Any) -> Any:
            # With very unequal sizes, a large component's own packing fraction passes 1 first.
            largest = np.max(np.where(x > 0, np.diag(self._volumes()), 0.0), axis=-1)
            return np.minimum(0.1 / self._mean_volume(x), 1 / largest)

        return ef.Validity(
            T=(lambda T, x: 1.4 * (x @ self.epsilon), lambda T, x: 50 * (x @ self.epsilon)),
            rho=(None, densest),
            note="It is a model of the gas: for T* from 1.4 to 50, and packing fractions up to 0.1.",
        )

    def tail_strength_from_virial(self, T: Any, B2: Any, *, errors: Literal["raise", "nan"] = "raise") -> TailStrengths:
        """The alpha at which this equation has a measured second virial coefficient (eq 16 and Figure 2).

        It uses the model's sigma, epsilon and order, but not its own alpha. To second order B2 is a parabola in
        alpha, so there are two solutions or none. The result has both.

        Parameters
        ----------
        T : float, array_like or Quantity
            Temperatures, in the model's units.
        B2 : float, array_like or Quantity
            The second virial coefficients there, in the units in which `ef.virial` gives them.
        errors : {"raise", "nan"}
            "nan" gives NaN for an element that fails, instead of raising.

        Returns
        -------
        TailStrengths
            The paper's root as `value`, the `other_root`, and `reduced_T`, in the shape to which T and B2 broadcast.

        Raises
        ------
        NoSolutionError
            If B2 is higher than any alpha can make it.
        InputError
            If the model is a mixture, T is not positive, B2 is not finite, or their shapes do not broadcast.
        UnitError
            If a value lacks its unit, or has one of the wrong kind.

        Examples
        --------
        >>> import eosframe as ef
        >>> alpha = ef.eos("extended-sw", "nitrogen").tail_strength_from_virial("300 K", "-4.55 cm^3/mol")
        >>> print(f"{alpha.reduced_T:.2f} {alpha.value:.2f} {alpha.other_root:.1f}")
        2.23 1.06 -83.1
        """
        if len(self.components) > 1:
            raise ef.InputError("alpha follows from the B2 of a pure gas; make the model of one substance")
        T, B2 = self._read_measurements(T, B2, errors)
        epsilon, b0 = self._well_depth_and_b0()
        reduced_T = T / epsilon

        # Eq 13, with z = alpha/T*: B2/b0 = square_well - linear z - quadratic z^2.
        is_second_order = self.order == 2
        square_well = 1 - (WELL**3 - 1) * (1 / reduced_T + is_second_order / (2 * reduced_T**2))
        linear = 3 * _K1
        quadratic = 1.5 * _K2 * is_second_order
        from_tail = square_well - B2 / b0
        discriminant = linear**2 + 4 * quadratic * from_tail
        is_too_high = discriminant < 0
        if errors == "raise" and is_too_high.any():
            highest = b0 * (square_well + linear**2 / (4 * quadratic))
            raise self._no_alpha(T[is_too_high][0], B2[is_too_high][0], highest[is_too_high][0])

        root_sum = linear + np.sqrt(np.where(is_too_high, np.nan, discriminant))
        value = 2 * from_tail / root_sum * reduced_T  # unlike eq 16 as printed, this form has no cancellation
        other_root = _plain(-root_sum / (2 * quadratic) * reduced_T) if is_second_order else None
        return TailStrengths(_plain(value), other_root, _plain(reduced_T))

    def _read_measurements(self, T: Any, B2: Any, errors: Literal["raise", "nan"]) -> tuple[Any, Any]:
        """Arrays of one shape, in SI or in reduced units. A state checks T, and warns outside the model's range."""
        require_one_order(T, B2)
        has_units = self.units == "pint"
        gas = self.state(T, rho="0 mol/m^3" if has_units else 0.0, errors=errors)
        T = gas.T.m_as("K") if has_units else gas.T
        T = np.where(np.isnan(gas.Z), np.nan, T)  # a state that failed still shows the T that it was given
        B2 = read_virial(B2, self.units)
        if errors == "raise" and not np.isfinite(B2).all():
            raise ef.InputError("B2 must be finite; leave out the missing values, or pass errors='nan'")
        try:
            T, B2 = np.broadcast_arrays(T, B2)
        except ValueError:
            raise ef.InputError(f"T has shape {np.shape(T)} and B2 {B2.shape}; give one B2 for each T") from None
        return T, np.where(np.isfinite(B2), B2, np.nan)

    def _well_depth_and_b0(self) -> tuple[float, float]:
        """Of a pure gas, in SI or in reduced units. b0 is the B2 of its hard cores."""
        if self.units == "reduced":  # after `replace`, sigma and epsilon need not be 1
            return self.parameters["epsilon"], 2 * np.pi / 3 * self.parameters["sigma"] ** 3
        return self.epsilon.item(), 4 * self._volumes().item()

    def _no_alpha(self, T: float, B2: float, highest: float) -> ef.NoSolutionError:
        T_unit, B_unit = ("", "") if self.units == "reduced" else (" K", " m^3/mol")
        return ef.NoSolutionError(
            f"no alpha gives B2 = {B2:.6g}{B_unit} at T = {T:.6g}{T_unit}, where this equation's B2 is at most "
            f"{highest:.6g}{B_unit}; check the unit of B2, take a larger sigma, or pass errors='nan'"
        )

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        packing = rho * self._mean_volume(x)
        hard_spheres = packing * (4 - 3 * packing) / (1 - packing) ** 2
        pairs = self._attraction(T / np.sqrt(np.outer(self.epsilon, self.epsilon)), rho * self._volumes())
        return hard_spheres + x @ pairs @ x

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / self._mean_volume(x)

    def _attraction(self, T: Any, y: Any) -> Any:
        """At reduced temperature T and packing fraction y. Its slope in y gives the Z of eq 2, or of eq 21."""
        alpha = self.tail_strength(T)
        return _first_order(y, alpha) / T + (_second_order(y, alpha) / T**2 if self.order == 2 else 0.0)

    def _volumes(self) -> Any:
        """The molar volume of spheres with each pair's diameter."""
        return np.pi / 6 * ef.N_A * (np.add.outer(self.sigma, self.sigma) / 2) ** 3

    def _mean_volume(self, x: Any) -> Any:
        volumes = self._volumes()
        return x @ np.diag(volumes) if self.mixing == "linear" else np.sum((x @ volumes) * x, axis=-1)
