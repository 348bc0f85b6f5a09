"""The rows of a fit that lie on one curve, such as an isotherm; and the model's curve through them, with its band."""

import dataclasses
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, Rows
from eosframe.errors import collect_warnings
from eosframe.fitting.compare import Part
from eosframe.fitting.estimate import Estimate
from eosframe.fitting.predict import predict
from eosframe.fitting.series import Series
from eosframe.model.arguments import compiled_eos
from eosframe.plot import conditions
from eosframe.plot.conditions import COMPOSITION
from eosframe.plot.measurements import SAME_FRACTION, is_same
from eosframe.solvers.equilibrium.boundary.bubble_dew import BubbleOrDew

_POINTS = 200
_POINTS_OF_A_MIXTURE = 61  # each is a bubble point, or a flash
_LARGEST_STEP = 0.2  # of the highest density; a larger one is from a vapour to a liquid
_SAME_PRESSURE = 1e-6
_NUDGE = 1e-5  # in ln T, for a slope


class Plan(NamedTuple):
    """What varies along each curve. On an isobar of boiling mixtures it is x, and T follows."""

    across: str
    is_isobaric: bool = False

    def held(self, series: Series) -> dict[str, Array]:
        if self.is_isobaric and series.tie:
            return {"p": series.tie.p}
        names = [*series.conditions, *[COMPOSITION] * conditions.has_composition(series)]
        return {name: conditions.values_of(series, name) for name in names if name != self.across}


class Run(NamedTuple):
    part: Part
    rows: Rows
    held: dict[str, float]


class Curve(NamedTuple):
    across: Array
    values: Array
    half_width: Array
    x: Array
    extrapolates: Mask


class _Sloped(NamedTuple):
    values: Array
    by_parameter: Array
    by_T: Array
    extrapolates: Mask


def plan_for(parts: list[Part], most: int) -> tuple[Plan, list[Run]] | None:
    """The one with the fewest curves, unless the rows are scattered over more than `most`."""
    is_binary = parts[0].series.x.shape[1] == 2
    plans = [Plan(name) for name in conditions.shared(parts) if name != COMPOSITION or is_binary]
    if is_binary and all(conditions.boils(part.series) for part in parts):
        plans.append(Plan(COMPOSITION, is_isobaric=True))
    options = []
    for plan in plans:
        runs = [run for part in parts for run in _runs(part, plan, most)]
        rows = sum(run.rows.size for run in runs)
        is_complete = rows == sum(part.series.values.size for part in parts)
        is_few = len({tuple(run.held.items()) for run in runs}) <= most
        if is_complete and is_few and rows > len(runs):
            options.append((plan, runs))
    return min(options, key=lambda option: len(option[1]), default=None)


def _runs(part: Part, plan: Plan, most: int) -> list[Run]:
    series, runs = part.series, list[Run]()
    held, is_left = plan.held(series), np.ones(series.values.size, bool)
    while is_left.any() and len(runs) < most:
        first, is_on_it = int(np.argmax(is_left)), is_left.copy()
        for name, values in held.items():
            if name == COMPOSITION:
                x = np.broadcast_to(series.x, (values.size, series.x.shape[1]))
                is_on_it &= np.abs(x - x[first]).max(axis=1) <= SAME_FRACTION
            else:
                is_on_it &= is_same(name, values, values[first])
        if not is_on_it.any():  # its pressure was not measured
            break
        levels = {name: float(np.median(values[is_on_it])) for name, values in held.items()}
        runs.append(Run(part, np.flatnonzero(is_on_it), levels))
        is_left &= ~is_on_it
    return runs


def curve_of(estimate: Estimate, plan: Plan, run: Run) -> Curve:
    """Over the span of the run's rows. An isobar's "vapor_pressure" gives its bubble temperature."""
    grid = _grid(plan, run)
    across = conditions.values_of(grid, plan.across)
    with collect_warnings():  # the fit has given them
        if plan.is_isobaric:
            return _along_isobar(estimate, grid, run.held["p"])
        values, half_width, extrapolates = estimate.band(grid)
        phases = predict(estimate.model, grid).phases
    if len(phases) == 1 and plan.across != "rho":
        # Between a measured vapour and a measured liquid, one of the two branches is metastable.
        measured = np.unique(conditions.values_of(run.part.series, plan.across)[run.rows])
        between = np.searchsorted(measured, across)
        is_jump = np.abs(np.diff(phases[0].rho, prepend=np.nan)) > _LARGEST_STEP * np.nanmax([0, *phases[0].rho])
        values = np.where(np.isin(between, between[is_jump]), np.nan, values)
    return Curve(across, values, half_width, grid.x, extrapolates)


def _grid(plan: Plan, run: Run) -> Series:
    """Each point is in the phase of the row that is nearest to it."""
    series, own = run.part.series, conditions.values_of(run.part.series, plan.across)[run.rows]
    steps = np.linspace(own.min(), own.max(), _POINTS_OF_A_MIXTURE if series.tie else _POINTS)
    nearest = run.rows[np.abs(steps[:, None] - own).argmin(axis=1)]

    def at_nearest(values: Array) -> Array:
        return np.asarray(np.broadcast_to(values, series.values.shape)[nearest])

    given = {name: at_nearest(values) for name, values in series.conditions.items()}
    given |= {name: np.full(steps.size, level) for name, level in run.held.items() if name in given}
    x = series.x if len(series.x) == 1 else series.x[nearest]
    if plan.across == COMPOSITION:
        x = np.column_stack([steps, 1 - steps])
    else:
        given[plan.across] = steps
        if COMPOSITION in run.held:
            x = np.tile(x.mean(axis=0), (steps.size, 1))
    return dataclasses.replace(
        series,
        values=at_nearest(series.values),
        uncertainty=at_nearest(series.uncertainty),
        conditions=given,
        x=x,
        spreads={},
        phase=at_nearest(series.phase),
        near=at_nearest(series.near),
        tie=series.tie and series.tie.rows(nearest),
    )


@np.errstate(all="ignore")
def _along_isobar(estimate: Estimate, grid: Series, p: float) -> Curve:
    """The fit knows how p and y move with its parameters at fixed T. At fixed p, T moves to undo the change in p."""
    eos, model = compiled_eos(estimate.model), estimate.model
    T = BubbleOrDew(eos, is_dew=False, is_isothermal=False).solve(np.full(len(grid.x), p), grid.x).phases.T
    is_found = np.isfinite(T)
    T = np.where(is_found, T, grid.conditions["T"])

    def sloped(series: Series) -> _Sloped:
        here, warmer = (dataclasses.replace(series, conditions={"T": T * factor}) for factor in (1, 1 + _NUDGE))
        found = predict(model, here)
        by_parameter = estimate.problem.slopes(estimate.unknowns, [here], [found])
        by_T = (predict(model, warmer).values - found.values) / (_NUDGE * T)
        return _Sloped(found.values, by_parameter, by_T[:, None], found.extrapolates)

    pressure = sloped(dataclasses.replace(grid, name="vapor_pressure", unit="Pa"))
    values, slopes = T, -pressure.by_parameter / pressure.by_T
    if grid.name == "y":
        y = sloped(grid)
        values, slopes = y.values, y.by_parameter + y.by_T * slopes
    is_found &= np.isclose(pressure.values, p, rtol=_SAME_PRESSURE)  # at this T there may be a second bubble point
    half_width = estimate.coverage * np.sqrt(np.einsum("ti,ij,tj->t", slopes, estimate.covariance, slopes))
    return Curve(grid.x[:, 0], np.where(is_found, values, np.nan), half_width, grid.x, pressure.extrapolates)
