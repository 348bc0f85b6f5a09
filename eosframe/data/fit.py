"""Fit a model's parameters to data, and say how well they are known."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from ..errors import AmbiguityWarning, ConvergenceError, ExtrapolationWarning, InputError, warn
from ..model.base import Model
from ..solvers.search import require_model
from ..state.batch import Batch
from ..units.door import Value
from ..units.quantities import Array
from .compare import Comparison, Part
from .dataset import DataSet
from .free import read_free, with_own_scales, with_values
from .predict import predict
from .problem import Problem, weights, why_impossible
from .series import SATURATED, VIRIALS, Series, measured
from .titles import KINDS, read_title

#: The weight that each loss gives to a residual r, as a function of r^2.
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "linear": np.ones_like,
    "huber": lambda z: 1 / np.sqrt(np.maximum(z, 1)),
    "soft_l1": lambda z: 1 / np.sqrt(1 + z),
    "cauchy": lambda z: 1 / (1 + z),
}
_KNEE = 2.0  # in uncertainties: where a robust loss begins to give way
_SINGULAR = 1e-6


class Band(NamedTuple):
    """A fitted model's value, and the ends of its 95 % band."""

    value: Value
    low: Value
    high: Value


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `ef.fit`. Numbers are in the model's units, in the order of `values`.

    Attributes:
        model: The fitted model.
        values: The free parameters, by name.
        errors: Their standard errors. They are infinite for those that the data cannot separate.
        covariance: A plain matrix, of the magnitudes of `values`.
        reduced_chi_square: The weighted sum of squares for each degree of freedom.
        degrees_of_freedom: The points that the model gives, less the parameters.
        residuals: Each deviation over its uncertainty, in the order of `comparison.points`; NaN if it failed.
        comparison: The fitted model beside the data.
    """

    model: Any
    values: Mapping[str, Value]
    errors: Mapping[str, Value]
    covariance: Array
    reduced_chi_square: float
    degrees_of_freedom: int
    residuals: Array
    comparison: Comparison
    _problem: Problem
    _unknowns: Array
    _own_covariance: Array  # of the unknowns
    _inflation: float

    @property
    def correlation(self) -> Array:
        """The covariance over the products of the errors."""
        errors = np.sqrt(np.diag(self.covariance))
        with np.errstate(invalid="ignore"):
            return np.asarray(self.covariance / np.outer(errors, errors))

    @property
    def intervals(self) -> Mapping[str, tuple[Value, Value]]:
        """The 95 % interval of each parameter."""
        spans = {name: self._coverage * error for name, error in self.errors.items()}
        return {name: (value - spans[name], value + spans[name]) for name, value in self.values.items()}

    def predict(
        self, name: str, T: Value, *, p: Value = None, rho: Value = None, x: Value = None, scatter: bool = False
    ) -> Band:
        """A property, named as in a file's header, with the band that the parameters' errors give it.

        With `scatter`, the band is for a new measurement of it: as uncertain as the median one in the fit.
        Neither says how well the model extrapolates.
        """
        title, door = read_title(name), self.model._configuration.door.following(T, p, rho)
        if title.name not in KINDS or title.name in ("T", "x", "volume") or title.unit:
            raise InputError(f"{name!r} is no property; name one such as B2, rho, rho_liquid or vapor_pressure")
        given = {
            key: (value, unit) for key, value, unit in (("p", p, "Pa"), ("rho", rho, "mol/m^3")) if value is not None
        }
        if len(given) != (not (title.side or title.name in (*VIRIALS, *SATURATED))):
            raise InputError("a state's property needs T and one of p and rho; any other needs T alone")
        n, unit = len(self.model.components), KINDS[title.name].units[0]
        inputs = {key: door.read(value, si, key) for key, (value, si) in ({"T": (T, "K")} | given).items()}
        batch = Batch.read(door, n, np.full(n, 1 / n) if x is None and title.name.endswith("12") else x, **inputs)
        fractions = np.broadcast_to(batch.x, (batch.size, n)) if n > 1 else batch.x
        series = Series(title.name, title.side, unit, batch.T, batch.T, batch.inputs, fractions)
        values, spread, extrapolates = self._band(series, scatter)
        batch.require(np.isfinite(values), lambda _: (InputError, f"the fitted model has no {name} here"))
        if extrapolates.any():
            warn(
                f"at {batch.describe(int(np.argmax(extrapolates)))}, the model is outside its range",
                ExtrapolationWarning,
            )
        return Band(*(batch.write(values + sign * spread if sign else values, unit) for sign in (0, -1, 1)))

    def __repr__(self) -> str:
        door, errors = self.model._configuration.door, np.sqrt(np.diag(self._own_covariance)) * self._problem.scales
        rows = zip(self._problem.free, self._unknowns * self._problem.scales, errors, strict=True)
        listed = ", ".join(f"{e.label} = {door.show(v, e.unit)} ± {door.magnitude(u, e.unit):.2g}" for e, v, u in rows)
        return f"<Fit of {type(self.model).__name__}: {listed}; reduced chi-square {self.reduced_chi_square:.3g}>"

    @property
    def _coverage(self) -> float:
        """Errors in a 95 % half-width: the wider of what the scatter and the stated uncertainties imply."""
        from scipy.special import ndtri, stdtrit

        of_scatter = math.sqrt(self.reduced_chi_square / self._inflation) if self._inflation else 1.0
        return float(max(stdtrit(self.degrees_of_freedom, 0.975) * of_scatter, ndtri(0.975)))

    @np.errstate(invalid="ignore")
    def _band(self, series: Series, scatter: bool = False) -> tuple[Array, Array, Any]:
        found = predict(self.model, series)
        slopes = self._problem.slopes(self._unknowns, [series], [found])
        variance = np.nan_to_num(
            np.einsum("ti,ij,tj->t", slopes, self._own_covariance, slopes), nan=np.inf, posinf=np.inf
        )
        if scatter:
            fitted = self._problem.series
            own = np.concatenate([np.full(s.values.size, s.key == series.key) for s in fitted])
            if not own.any():
                raise InputError(f"the scatter of {series.key} is unknown, since it was not fitted")
            sizes = np.concatenate([np.ones(s.values.size) if s.is_absolute else s.values for s in fitted])
            is_absolute = any(s.is_absolute for s in fitted if s.key == series.key)
            typical = np.median((self._problem.spreads / sizes)[own]) * (1 if is_absolute else found.values)
            variance = variance + self._inflation * typical**2
        return found.values, self._coverage * np.sqrt(variance), found.extrapolates


def fit(
    model: Model,
    data: DataSet,
    free: Sequence[str] | str,
    *,
    bounds: Mapping[str, tuple[Value, Value]] | None = None,
    loss: Literal["linear", "huber", "soft_l1", "cauchy"] = "linear",
    uncertainty: Value = None,
    properties: Sequence[str] | None = None,
) -> Fit:
    """Fit parameters to all properties of a data set at once, by weighted least squares from the model's values.

    The errors are widened by the reduced chi-square if that exceeds 1, or if uncertainties had to be assumed.

    Args:
        free: Names such as "sigma", "kij[0,1]" or "potential.n". A whole array frees each of its entries.
        bounds: (lowest, highest) by name, with None for an open end. The declared bounds hold too.
        loss: All but "linear" give less weight to points that are over two uncertainties off.
        uncertainty: In the place of the file's: one such as "1 %" or a quantity, or a dict by property.
        properties: Those to fit; by default all that the model has.
    """
    from scipy.optimize import least_squares

    if loss not in _LOSSES:
        raise InputError(f"loss must be one of {', '.join(_LOSSES)}, not {loss!r}")
    entries = read_free(require_model(model), free, bounds or {})
    all_series, notes = measured(data, model, properties)
    for key in set(uncertainty if isinstance(uncertainty, Mapping) else ()) - {series.key for series in all_series}:
        raise InputError(f"there is an uncertainty for {key}, which is not among the fitted properties")
    reasons = [why_impossible(model, series) for series in all_series]
    if all(reasons):
        raise InputError(str(reasons[0]))
    for reason in dict.fromkeys(filter(None, reasons)):
        warn(f"{reason}. It is left out of the fit.", AmbiguityWarning)
    usable = [series for series, reason in zip(all_series, reasons, strict=True) if not reason]
    spreads, are_stated = zip(*(weights(model, series, uncertainty, notes) for series in usable), strict=True)
    if assumed := [series.key for series, is_stated in zip(usable, are_stated, strict=True) if not is_stated]:
        listed = ", ".join(dict.fromkeys(assumed))
        notes.append(f"{listed}: no uncertainty is stated, so 1 % is assumed, and the scatter sets the errors")

    problem = Problem(model, entries, usable, np.concatenate(spreads))
    options = {"x_scale": "jac", "ftol": 1e-12, "xtol": 1e-11, "gtol": 1e-11, "max_nfev": 200 + 100 * len(entries)}
    unknowns = problem.start
    for stage in dict.fromkeys(["linear" if loss == "linear" else "soft_l1", loss]):  # the gentler loss is convex
        result = least_squares(
            problem.residuals,
            unknowns,
            problem.jacobian,
            (problem.low, problem.high),
            loss=stage,
            f_scale=_KNEE,
            **options,
        )
        unknowns = result.x
    if not result.success:
        raise ConvergenceError(f"the fit did not converge in {result.nfev} steps; free fewer parameters, or bound them")
    for entry in (entry for entry, is_active in zip(entries, result.active_mask, strict=True) if is_active):
        warn(f"{entry.label} ended on a bound, so its error means little", AmbiguityWarning)
    return _result(problem, unknowns, loss, bool(assumed), [*data.notes, *notes])


def _result(problem: Problem, unknowns: Array, loss: str, is_assumed: bool, notes: list[str]) -> Fit:
    residuals, found = problem.deviations(unknowns), problem.at(unknowns)[1]
    good, free = np.isfinite(residuals), problem.free
    if (freedom := int(good.sum()) - len(free)) < 1:
        raise ConvergenceError("the fit ended where the model fails at nearly every point; give better starting values")
    model = with_values(problem.model, free, unknowns * problem.scales)  # afresh, so that it gives its own warnings
    if model.units != "reduced" and not any(series.is_reduced for series in problem.series):
        model = with_own_scales(model)
    if not good.all():
        warn(f"the fitted model fails at {np.sum(~good)} of {good.size} points, which do not count", AmbiguityWarning)
    if outside := sum(int(part.extrapolates.sum()) for part in found):
        warn(f"{outside} of {good.size} points lie outside the range of {type(model).__name__}", ExtrapolationWarning)
    robust = _LOSSES[loss]((residuals[good] / _KNEE) ** 2)
    chi_square = float(robust @ residuals[good] ** 2 / freedom)
    inflation = chi_square if is_assumed else max(chi_square, 1.0)
    covariance = _covariance(
        problem.jacobian(unknowns)[good] * np.sqrt(robust)[:, None], inflation, unknowns, [e.label for e in free]
    )

    door, errors = model._configuration.door, np.sqrt(np.diag(covariance)) * problem.scales
    sizes = np.array([door.magnitude(entry.scale, entry.unit) for entry in free])
    parts = (Part(type(model).__name__, model, series, own) for series, own in zip(problem.series, found, strict=True))
    return Fit(
        model,
        MappingProxyType(
            {e.label: door.write(v, e.unit) for e, v in zip(free, unknowns * problem.scales, strict=True)}
        ),
        MappingProxyType({e.label: door.write(u, e.unit) for e, u in zip(free, errors, strict=True)}),
        covariance * np.outer(sizes, sizes),
        chi_square,
        freedom,
        residuals,
        Comparison(tuple(parts), tuple(dict.fromkeys(notes))),
        problem,
        unknowns,
        covariance,
        inflation,
    )


def _covariance(jacobian: Array, inflation: float, unknowns: Array, labels: list[str]) -> Array:
    """With a warning for parameters that the data cannot tell apart."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms < 1e-9 * norms.max(initial=1e-290)] = math.inf
    _, values, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    kept = directions[values > _SINGULAR] / values[values > _SINGULAR, None] / norms
    covariance = inflation * kept.T @ kept
    is_blind = np.abs(directions[values <= _SINGULAR]).max(axis=0, initial=0.0) > 1e-3
    errors = np.sqrt(np.diag(covariance))
    with np.errstate(invalid="ignore"):
        entangled = np.abs(covariance / np.outer(errors, errors) - np.eye(len(labels))).max(axis=0) > 0.99
    if (doubtful := is_blind | (entangled & (errors > 0.3 * np.abs(unknowns)))).any():
        names = ", ".join(label for label, is_doubtful in zip(labels, doubtful, strict=True) if is_doubtful)
        warn(
            f"the data cannot separate or determine {names}: other values fit as well. "
            "Hold one fixed, or add another property or a wider range.",
            AmbiguityWarning,
        )
    covariance[is_blind], covariance[:, is_blind] = math.nan, math.nan
    covariance[is_blind, is_blind] = math.inf
    return np.asarray(covariance)
