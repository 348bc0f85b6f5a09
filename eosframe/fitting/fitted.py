"""The result of a fit, and what it predicts."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.data.titles import KINDS, read_title
from eosframe.errors import ExtrapolationWarning, InputError, warn
from eosframe.fitting.compare import Comparison, standard_in
from eosframe.fitting.estimate import Estimate
from eosframe.fitting.series import SATURATED, VIRIALS, Series
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import compiled
from eosframe.model.core import system_of
from eosframe.state.alignment import require_aligned
from eosframe.state.evaluation import read_T_and_rho
from eosframe.state.frames import html_table
from eosframe.state.inputs import Inputs
from eosframe.units.preferred import PreferredUnits, Scale
from eosframe.units.system import Value

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["parameter", "value", "error", "low", "high", "unit"]


class Band(NamedTuple):
    """A fitted model's value, and the ends of its 95 % band."""

    value: Value
    low: Value
    high: Value


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `ef.fit`. Numbers are in the model's units, in the order of `values`.

    Attributes
    ----------
    model
        The fitted model.
    values
        The free parameters, by name.
    errors
        Their standard errors. They are infinite for those that the data cannot separate. In a fit to a second
        model they are no uncertainties, since its values have no noise.
    covariance
        A plain matrix, of the magnitudes of `values`.
    reduced_chi_square
        The weighted sum of squares for each degree of freedom.
    degrees_of_freedom
        The points that the model gives, less the parameters.
    residuals
        Each deviation over its uncertainty, in the order of `comparison.points`; NaN if it failed.
    comparison
        The fitted model beside the data.
    """

    model: Any
    values: Mapping[str, Value]
    errors: Mapping[str, Value]
    covariance: Array
    reduced_chi_square: float
    degrees_of_freedom: int
    residuals: Array
    comparison: Comparison
    _estimate: Estimate

    @property
    def correlation(self) -> Array:
        """The covariance over the products of the errors."""
        errors = np.sqrt(np.diag(self.covariance))
        with np.errstate(invalid="ignore"):
            return np.asarray(self.covariance / np.outer(errors, errors))

    @property
    def intervals(self) -> Mapping[str, tuple[Value, Value]]:
        """The 95 % interval of each parameter."""
        spans = {name: self._estimate.coverage * error for name, error in self.errors.items()}
        return {name: (value - spans[name], value + spans[name]) for name, value in self.values.items()}

    def predict(
        self, name: str, T: Value, *, p: Value = None, rho: Value = None, x: Value = None, scatter: bool = False
    ) -> Band:
        """A property of the fitted model, with the band that the parameters' errors give it.

        The band does not say how well the model extrapolates.

        Parameters
        ----------
        name
            The property, named as in a file's header, such as B2, rho, rho_liquid, vapor_pressure or y_1.
        T
            Temperatures.
        p, rho
            One of them, for a property of a single phase.
        x
            The mole fractions of a mixture.
        scatter
            True gives the band of a new measurement, which is as uncertain as the median one in the fit.

        Returns
        -------
        Band
            The value, and the ends of its 95 % band.

        Raises
        ------
        InputError
            If the name is no property, the conditions do not suit it, or the model has no value there.

        Examples
        --------
        >>> import eosframe as ef
        >>> import pandas as pd
        >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
        >>> data = ef.read_data(pd.DataFrame(table))
        >>> argon = ef.potential("lennard-jones", "argon")
        >>> band = ef.fit(argon, data, ["sigma", "epsilon"]).predict("B2", "350 K")
        >>> bool(band.low < band.value < band.high)
        True
        """
        title, system = read_title(name), system_of(self.model).following(T, p, rho)
        if title.name not in KINDS or title.name in ("T", "x", "volume") or title.unit or title.is_negated:
            raise InputError(f"{name!r} is no property; name one such as B2, rho, rho_liquid or vapor_pressure")
        if (p is not None) + (rho is not None) != (not (title.side or title.name in (*VIRIALS, *SATURATED, "y"))):
            raise InputError("a state's property needs T and one of p and rho; any other needs T alone")
        n, unit = len(self.model.components), KINDS[title.name].units[title.name == "rho" and "mass" in name.lower()]
        if rho is None:
            require_aligned(x, T=T, p=p)
            given = {"T": system.read(T, "K", "T")} | ({} if p is None else {"p": system.read(p, "Pa", "p")})
            is_cross = x is None and title.name.endswith("12")  # which needs no composition
            inputs = Inputs.read(system, compiled(self.model), np.full(n, 1 / n) if is_cross else x, "raise", **given)
        else:
            inputs = read_T_and_rho(compiled_eos(self.model), system, T, rho, x, "raise")
        fractions = np.broadcast_to(inputs.x, (inputs.size, n)) if n > 1 else inputs.x
        series = Series(title.name, title.side, unit, inputs.T, inputs.T, inputs.given, fractions)
        if title.name == "y":
            label = f"y_{title.component}"
            series = dataclasses.replace(series, component=compiled(self.model).facts.component_index(label))
        values, half_width, extrapolates = self._estimate.band(series, scatter)
        inputs.require(np.isfinite(values), lambda _: (InputError, f"the fitted model has no {name} here"))
        if extrapolates.any():
            place = inputs.describe(int(np.argmax(extrapolates)))
            warn(f"at {place}, the model is outside its range", ExtrapolationWarning)
        return Band(*(inputs.write(value, unit) for value in (values, values - half_width, values + half_width)))

    def to_frame(self, *, units: Sequence[str] | None = None) -> "pd.DataFrame":
        """A row for each free parameter.

        Parameters
        ----------
        units
            Such as ["angstrom", "bar"]. Each parameter takes the one that fits it.

        Returns
        -------
        pandas.DataFrame
            By the parameters' names: the `value`, its standard `error`, the `low` and `high` end of its 95 % interval,
            and their `unit`.

        Raises
        ------
        UnitError
            If a unit is unknown, or two are of one kind.

        Examples
        --------
        >>> import eosframe as ef
        >>> import pandas as pd
        >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
        >>> result = ef.fit(ef.potential("lennard-jones", "argon"), ef.read_data(pd.DataFrame(table)), "sigma,epsilon")
        >>> result.to_frame(units=["angstrom"])["unit"].tolist()
        ['angstrom', 'K']
        """
        import pandas as pd

        table = pd.DataFrame(self._rows(PreferredUnits(units)), columns=_COLUMNS)
        return table.set_index(_COLUMNS[0])

    def _rows(self, preferred: PreferredUnits) -> list[tuple[Any, ...]]:
        system, estimate, rows = system_of(self.model), self._estimate, []
        for entry, *in_si in zip(estimate.problem.free, estimate.values, estimate.errors, strict=True):
            value, error = (system.magnitude(number, entry.unit) for number in in_si)
            scale = preferred.scale(entry.name, system.label(entry.unit)) or Scale(system.label(entry.unit))
            value, error = float(scale(value)), error * scale.factor
            span = estimate.coverage * error
            rows.append((entry.label, value, error, value - span, value + span, scale.text))
        return rows

    def _repr_html_(self) -> str:
        note = f"Reduced chi-square {self.reduced_chi_square:.3g}, with {self.degrees_of_freedom} degrees of freedom."
        if standard := standard_in(self.comparison):
            note += f" It is fitted to the model {standard.label}, so the errors are no uncertainties."
        return html_table(f"Fit of {type(self.model).__name__}", _COLUMNS, self._rows(PreferredUnits()), note)

    def __repr__(self) -> str:
        system, estimate = system_of(self.model), self._estimate
        rows = zip(estimate.problem.free, estimate.values, estimate.errors, strict=True)
        listed = ", ".join(
            f"{e.label} = {system.show(v, e.unit)} ± {system.magnitude(u, e.unit):.2g}" for e, v, u in rows
        )
        standard = standard_in(self.comparison)
        caution = f"; fitted to the model {standard.label}, so ± is no uncertainty" if standard else ""
        quality = f"reduced chi-square {self.reduced_chi_square:.3g}"
        return f"<Fit of {type(self.model).__name__}: {listed}; {quality}{caution}>"


def estimate_of(result: Fit) -> Estimate:
    return result._estimate  # noqa: SLF001  (a public attribute would be a promise to users)
