"""Fit a model's parameters to data, and say how well they are known."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.data.dataset import DataSet, tables_of
from eosframe.errors import AmbiguityWarning, ConvergenceError, ExtrapolationWarning, InputError, warn
from eosframe.fitting.compare import Part, comparison_of
from eosframe.fitting.covariance import covariance_of
from eosframe.fitting.estimate import Estimate
from eosframe.fitting.fitted import Fit
from eosframe.fitting.free import read_free, with_values
from eosframe.fitting.problem import Problem, why_impossible
from eosframe.fitting.series import Series, is_meant, measured
from eosframe.fitting.standard import Request, Standard, standard_if_model
from eosframe.fitting.weights import weights
from eosframe.model.arguments import require_model
from eosframe.model.base import Model
from eosframe.model.core import system_of
from eosframe.units.system import Value

#: The weight that each loss gives to a residual r, as a function of r^2.
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "linear": np.ones_like,
    "huber": lambda z: 1 / np.sqrt(np.maximum(z, 1)),
    "soft_l1": lambda z: 1 / np.sqrt(1 + z),
    "cauchy": lambda z: 1 / (1 + z),
}
_WORSE = 1.01  # in the sum of squares; more than a step off a bound explains
_KNEE = 2.0  # in uncertainties: where a robust loss begins to give way

# Where the scatter sets the knee
_PER_MEDIAN = 1.4826  # the standard deviation of normal noise, over the median of its size
_LEAST_SCATTER = 1e-6  # in uncertainties; it keeps the knee above zero for a perfect fit
_SAME_KNEE = 0.02  # a relative change that ends the rescaling
_RESCALINGS = 30

_TOLERANCES = {"ftol": 1e-12, "xtol": 1e-11, "gtol": 1e-11}
_ROUGH_TOLERANCES = {"ftol": 1e-12, "xtol": 1e-3, "gtol": 1e-11}  # enough to find where a tie line is lost
_MOST_STEPS = 200
_MORE_STEPS_PER_PARAMETER = 100


class _Minimum(NamedTuple):
    unknowns: Array
    loss: str
    knee: float


def fit(
    model: Model,
    data: DataSet | Model,
    free: Sequence[str] | str,
    *,
    bounds: Mapping[str, tuple[Value, Value]] | None = None,
    loss: Literal["linear", "huber", "soft_l1", "cauchy"] = "linear",
    uncertainty: Value = None,
    properties: Sequence[str] | None = None,
    T: Value = None,
    p: Value = None,
    x: Value = None,
) -> Fit:
    """Fit parameters to all properties of a data set at once, by weighted least squares.

    The errors are widened by the reduced chi-square if that exceeds 1, or if uncertainties had to be assumed.

    A second model has no noise. The errors of a fit to one show how firmly the chosen states hold each parameter, and
    shrink as states are added; they are not the uncertainties of the parameters.

    Parameters
    ----------
    model
        The model, whose values are the start.
    data
        A data set from `ef.read_data`, or a second model of the same substances, as in `ef.compare`.
    free
        Names such as "sigma", "kij[0,1]" or "potential.n". A whole array frees each of its entries.
    bounds
        (lowest, highest) by name, with None for an open end. The declared bounds hold too.
    loss
        All but "linear" give less weight to points that are over two uncertainties off.
    uncertainty
        In the place of the file's: one such as "1 %" or a quantity, or a dict by property. In the dict, "x" is
        that of the mole fractions.
    properties
        Those to fit. By default they are all that the model has; with a second model, those of `ef.compare`.
    T, p
        With a second model, the states, which broadcast. T alone means along saturation. By default they lie along
        saturation and on a grid around the second model's critical point, inside its range.
    x
        With a second model, the mole fractions of a mixture, in the order of the first model's components.

    Returns
    -------
    Fit
        The fitted model, the values with their errors, and the deviations.

    Raises
    ------
    InputError
        If a name is unknown, or the starting model gives too few of the points.
    ConvergenceError
        If the minimisation does not converge.

    Warns
    -----
    AmbiguityWarning
        If the data have columns of numbers that the fit cannot use.

    Examples
    --------
    >>> import eosframe as ef
    >>> import pandas as pd
    >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
    >>> data = ef.read_data(pd.DataFrame(table))
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> result = ef.fit(argon, data, ["sigma", "epsilon"])
    >>> print(f"{result.values['epsilon']:.0f~P}")
    119 K
    """
    if loss not in _LOSSES:
        raise InputError(f"loss must be one of {', '.join(_LOSSES)}, not {loss!r}")
    entries = read_free(require_model(model), free, bounds or {})
    standard = standard_if_model(data, model, Request(T, p, x, properties))
    all_series, notes = standard.seen_by(model) if standard else measured(data, model, properties)
    if isinstance(uncertainty, Mapping):
        others = uncertainty.keys() - {"x"} if len(model.components) > 1 else uncertainty.keys()
        if unknown := [key for key in others if not any(is_meant(series, key) for series in all_series)]:
            raise InputError(f"there is an uncertainty for {unknown[0]}, which is not among the fitted properties")
    usable = _those_of_the_model(model, all_series)
    if isinstance(data, DataSet):
        _warn_of_unused_columns(data)
        notes = [*data.notes, *notes]

    all_weights = [weights(model, series, uncertainty, notes) for series in usable]
    assumed = [series.key for series, own in zip(usable, all_weights, strict=True) if not own.is_stated]
    if standard:
        notes += _on_fitting_a_model(standard, assumed)
    elif assumed:
        listed = ", ".join(dict.fromkeys(assumed))
        notes.append(
            f"{listed}: no uncertainty of its own is stated, so 1 % is assumed in all, and the scatter sets the errors"
        )

    problem = Problem(model, entries, usable, np.concatenate([own.uncertainty for own in all_weights]))
    minimum = _minimise(problem, loss, has_uncertainties=len(assumed) < len(usable))
    return _result(problem, minimum, bool(assumed), notes, standard)


def _on_fitting_a_model(standard: Standard, assumed: list[str]) -> list[str]:
    weighting = [f"{', '.join(assumed)}: each point is weighted as if it were uncertain by 1 %"] if assumed else []
    return [
        *weighting,
        f"the values of {standard.label} have no noise, so the errors, intervals and bands are no uncertainties: "
        "they shrink as states are added, and other states, properties or weights can move the parameters by far more",
    ]


def _warn_of_unused_columns(data: DataSet) -> None:
    """A title that we do not understand may be that of a measurement, or of the weights."""
    if titles := list(dict.fromkeys(title for table in tables_of(data) for title in table.overlooked)):
        warn(
            f"the fit does not use the numbers under {', '.join(map(repr, titles))}. Say what they are with columns= "
            f'or --columns, or leave them out, as in columns={{{titles[0]!r}: None}} or --columns "{titles[0]}="',
            AmbiguityWarning,
        )


def _those_of_the_model(model: Model, all_series: list[Series]) -> list[Series]:
    """The series of the properties that the model has, with a warning for the others."""
    reasons = [why_impossible(model, series) for series in all_series]
    if all(reasons):
        raise InputError(str(reasons[0]))
    for reason in dict.fromkeys(filter(None, reasons)):
        warn(f"{reason}. It is left out of the fit.", AmbiguityWarning)
    return [series for series, reason in zip(all_series, reasons, strict=True) if not reason]


def _refuse_if_worse(problem: Problem, residuals: Array) -> None:
    """The search begins just inside a bound. Where zero switches a term off, that is another model than the start."""
    on_bound = [entry.label for entry in problem.free if entry.start == entry.low == 0]
    if on_bound and np.sum(residuals**2) > _WORSE * np.sum(problem.residuals(problem.start) ** 2) + _LEAST_SCATTER:
        raise InputError(
            f"the fit ended worse than it began. It cannot find its way from {on_bound[0]} = 0; "
            "give the model a rough value of that to start from"
        )


def _minimise(problem: Problem, loss: str, has_uncertainties: bool) -> _Minimum:
    """A robust fit starts with the gentle loss soft_l1, which is convex."""
    knee = _KNEE
    is_robust = loss != "linear"
    first_loss = "soft_l1" if is_robust else "linear"
    result = _least_squares(problem, problem.start, first_loss, knee)
    is_rescaled = is_robust and not has_uncertainties  # then only the scatter can tell what an outlier is
    if is_rescaled:
        for _ in range(_RESCALINGS):
            scatter = _PER_MEDIAN * float(np.median(np.abs(result.fun)))
            previous = knee
            knee = _KNEE * max(scatter, _LEAST_SCATTER)
            if math.isclose(knee, previous, rel_tol=_SAME_KNEE):
                break
            result = _least_squares(problem, result.x, first_loss, knee)
    if is_rescaled or loss != first_loss:
        result = _least_squares(problem, result.x, loss, knee)
    if not result.success:
        raise ConvergenceError(f"the fit did not converge in {result.nfev} steps; free fewer parameters, or bound them")
    if not is_robust:
        _refuse_if_worse(problem, result.fun)
    for k in np.flatnonzero(result.active_mask).tolist():
        warn(f"{problem.free[k].label} ended on a bound, so its error means little", AmbiguityWarning)
    return _Minimum(result.x, loss, knee)


def _least_squares(problem: Problem, start: Array, loss: str, knee: float) -> Any:
    """The cost jumps where a tie line is lost. Closing in on such an edge takes long, and gains nothing."""
    if problem.is_tie.any():
        rough = _descend(problem, start, loss, knee, _ROUGH_TOLERANCES)
        if problem.at_an_edge(rough.x).any():
            return rough
        start = rough.x
    return _descend(problem, start, loss, knee, _TOLERANCES)


def _descend(problem: Problem, start: Array, loss: str, knee: float, tolerances: dict[str, float]) -> Any:
    from scipy.optimize import least_squares

    return least_squares(
        problem.residuals,
        start,
        problem.jacobian,
        bounds=(problem.low, problem.high),
        loss=loss,
        f_scale=knee,
        x_scale="jac",
        max_nfev=_MOST_STEPS + _MORE_STEPS_PER_PARAMETER * len(problem.free),
        **tolerances,
    )


def _estimate(problem: Problem, minimum: _Minimum, is_assumed: bool) -> Estimate:
    """The fitted model and its covariance, from the points at which it does not fail."""
    unknowns, free = minimum.unknowns, problem.free
    residuals = problem.deviations(unknowns)
    has_failed, is_at_edge = np.isnan(residuals), problem.at_an_edge(unknowns)
    good = ~(has_failed | is_at_edge)
    freedom = int(good.sum()) - len(free)
    if freedom < 1:
        raise ConvergenceError(
            f"the fit ended where the model fails at {has_failed.sum()} of the {good.size} points, and is about to "
            f"lose the phase boundary of {is_at_edge.sum()}. That leaves too few for {len(free)} parameters. Give "
            "better starting values or bounds, or a model that can follow these data"
        )
    model = with_values(problem.model, free, unknowns * problem.scales)  # afresh, so that it gives its own warnings
    if failures := np.count_nonzero(has_failed):
        role = (
            "pulled the fit but do not count in its errors" if np.any(has_failed & problem.is_tie) else "do not count"
        )
        warn(f"the fitted model fails at {failures} of {good.size} points, which {role}", AmbiguityWarning)
    if is_at_edge.any():
        warn(
            f"the fit stopped where the model is about to lose the boundary of {is_at_edge.sum()} points, so these set "
            "the values, and the errors mean little. Fit a narrower range, or a model that can follow all the data",
            AmbiguityWarning,
        )
    if outside := sum(int(found.extrapolates.sum()) for found in problem.at(unknowns).predictions):
        warn(f"{outside} of {good.size} points lie outside the range of {type(model).__name__}", ExtrapolationWarning)

    loss_weights = _LOSSES[minimum.loss]((residuals[good] / minimum.knee) ** 2)
    chi_square = float(loss_weights @ residuals[good] ** 2 / freedom)
    inflation = chi_square if is_assumed else max(chi_square, 1.0)
    jacobian = problem.jacobian(unknowns)[good] * np.sqrt(loss_weights)[:, None]
    covariance = covariance_of(jacobian, inflation, unknowns, [entry.label for entry in free])
    return Estimate(model, problem, unknowns, covariance, inflation, chi_square, freedom)


def _result(problem: Problem, minimum: _Minimum, is_assumed: bool, notes: list[str], standard: Standard | None) -> Fit:
    """In the model's units."""
    estimate = _estimate(problem, minimum, is_assumed)
    model, free = estimate.model, problem.free
    system = system_of(model)

    def by_label(values: Array) -> Mapping[str, Value]:
        pairs = zip(free, values, strict=True)
        return MappingProxyType({entry.label: system.write(value, entry.unit) for entry, value in pairs})

    sizes = np.array([system.magnitude(entry.scale, entry.unit) for entry in free])
    pairs = zip(problem.series, problem.at(minimum.unknowns).predictions, strict=True)
    parts = tuple(Part(type(model).__name__, model, series, found) for series, found in pairs)
    return Fit(
        model=model,
        values=by_label(estimate.values),
        errors=by_label(estimate.errors),
        covariance=estimate.covariance * np.outer(sizes, sizes),
        reduced_chi_square=estimate.reduced_chi_square,
        degrees_of_freedom=estimate.degrees_of_freedom,
        residuals=problem.deviations(minimum.unknowns),
        comparison=comparison_of(parts, notes, standard),
        _estimate=estimate,
    )
