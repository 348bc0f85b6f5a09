"""eosframe report"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eosframe.cli import against, feed, sampling
from eosframe.cli import arguments as a
from eosframe.cli.critical import critical_columns
from eosframe.cli.inversion import curve_table
from eosframe.cli.models import citations, description
from eosframe.cli.notes import mention_unset_pairs
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.cli.saturation import curve_of_pure_fluid, landmarks
from eosframe.cli.virial import column, temperature_column, typical_temperatures
from eosframe.errors import ConvergenceError, ExtrapolationWarning, NoSolutionError, warn
from eosframe.model.arguments import compiled_potential, require_eos
from eosframe.model.base import Model, schema_of
from eosframe.model.core import configuration_of
from eosframe.model.declarations import si_unit_of
from eosframe.model.potential import PairPotential
from eosframe.plot import canvas, diagrams, panels
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.critical.api import critical_points
from eosframe.solvers.curves.api import characteristic_branches
from eosframe.solvers.equilibrium.boundary.api import phase_envelope
from eosframe.solvers.search import DENSE_RANGE, temperature_scale
from eosframe.solvers.virial.api.arguments import read_sampling
from eosframe.solvers.virial.api.calls import virial
from eosframe.solvers.virial.spherical.api import hard_sphere_diameter
from eosframe.solvers.virial.temperatures.api import boyle_temperature, inversion_temperature
from eosframe.solvers.virial.units import units_of
from eosframe.state.diagnosis import describe_range
from eosframe.state.state import State
from eosframe.units.preferred import PreferredUnits

_CURVE_ROWS = 9
_CHARACTERISTIC_TEMPERATURES: dict[str, Callable[..., Any]] = {
    "Boyle (B2 = 0)": boyle_temperature,
    "Joule-Thomson inversion at zero pressure": inversion_temperature,
    "Joule inversion (maximum of B2)": functools.partial(inversion_temperature, kind="joule"),
}


def report(
    name: a.ModelName,
    substances: a.Substances = None,
    T: a.Temperatures = None,
    x: feed.Fractions = None,
    T_range: a.TemperatureRange = None,
    tolerance: sampling.Tolerance = None,
    seed: sampling.Seed = 0,
    scheduler: sampling.Scheduler = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    units: a.Units = None,
    basis: feed.Basis = None,
    pseudo: feed.Pseudo = None,
) -> None:
    """All that the generic solvers know of a model.

    --T sets the rows of the virial table.

    \b
    Example:
      eosframe report peng-robinson nitrogen --plot nitrogen.png
    """
    canvas.check_file(plot)
    model, fractions = feed.mixture(name, substances, settings, reduced, feed.Feed.read(x, basis), pseudo)
    preferred = a.read_units(units, model)
    mention_unset_pairs(model)
    with sampling.keywords(model, tolerance, seed, scheduler) as keywords:
        job = _Report(model, fractions, a.read_flag(T_range, "--T-range", model), keywords, preferred)
        temperatures = typical_temperatures(model, job.x) if T is None else a.read_flag(T, "--T", model)
        tables = [
            description(type(model)),
            *_parameters(model),
            job.validity(),
            citations(type(model)),
            job.virials(temperatures),
            job.characteristic_temperatures(),
            *job.beyond_the_dilute_gas(temperatures),
        ]
        if plot:
            job.draw(plot, describe(name, model), temperatures)
    emit(output, describe(name, model), *(table.in_units(preferred) for table in tables if table.rows or table.notes))
    if job.extrapolated:
        warn(f"outside the model's range, wholly or in part: {', '.join(job.extrapolated)}", ExtrapolationWarning)
    if job.failures:
        raise ConvergenceError("; ".join(job.failures))


def _option_text(value: Any) -> str:
    if isinstance(value, Model):
        return type(value).__name__
    if isinstance(value, str) and "\n" in value:
        return f"{len(value.splitlines())} lines"
    return f"{len(value)} values" if isinstance(value, tuple) and len(value) > 6 else str(value)


def _parameters(model: Model, title: str = "Parameters") -> list[Table]:
    """Those of the model, and of the one that it is built on."""
    schema, configuration = schema_of(type(model)), configuration_of(model)
    rows = [
        (
            name,
            np.asarray(getattr(value, "magnitude", value)).tolist(),
            configuration.system.label(si_unit_of(name, schema.parameters[name])),
            schema.parameters[name].description,
        )
        for name, value in model.parameters.items()
    ]
    rows += [(name, _option_text(value), "", schema.options[name].description) for name, value in model.options.items()]
    headers = ("name", "value", "unit", "description")
    table = Table(title, [Column(header, "", [row[k] for row in rows]) for k, header in enumerate(headers)])
    for source in dict.fromkeys(configuration.sources.values()):
        if source not in ("", "default", "given"):
            names = [name for name, its in configuration.sources.items() if its == source]
            table.notes.append(f"{', '.join(names)}: from {source}.")
    if (name := schema.foundation) is None:
        return [table]
    return [table, *_parameters(model.options[name], f"Parameters of the {name}")]


class _Report:
    """The sections that need a solver. What the model lacks becomes a note, and the report goes on."""

    def __init__(self, model: Model, x: Any, T_range: Any, sampling: dict[str, Any], units: PreferredUnits) -> None:
        self._sampling, self._units = sampling, units
        self._is_rigid = isinstance(model, PairPotential) and compiled_potential(model).has_rigid_molecules
        self.model, self.x, self.T_range = model, x, T_range
        self.search = SearchInUnits.read(model, x, T_range, DENSE_RANGE)
        self.extrapolated: list[str] = []
        self.failures: list[str] = []
        self._critical: list[State] = []
        self._marks: dict[str, float] = {}

    @contextlib.contextmanager
    def _noting(self, table: Table) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except NoSolutionError as error:
                table.notes.append(f"{error}.")
            except ConvergenceError as error:
                table.notes.append(f"FAILED: {error}.")
                self.failures.append(str(error))
        for warning in caught:
            if warning.category is not ExtrapolationWarning:
                warnings.warn(warning.message, stacklevel=1)
            elif table.title.lower() not in self.extrapolated:
                self.extrapolated.append(table.title.lower())
                table.notes.append("These results lie outside the model's range, wholly or in part.")

    def validity(self) -> Table:
        model, x, system = self.search.model, self.search.x, self.search.system
        T = np.array([temperature_scale(model, x)])
        valid, hotter = model.facts.valid_range(T, x), model.facts.valid_range(2 * T, x)
        if valid is None or hotter is None:
            return Table("Range of validity", notes=["The model states none."])
        bounds = describe_range(valid, system)
        if describe_range(hotter, system) != bounds:
            bounds += f" (at T = {system.show(T[0], 'K')})"
        return Table("Range of validity", notes=[note for note in (bounds, valid.note) if note])

    def virials(self, T: Any) -> Table:
        table = Table("Virial coefficients", [temperature_column(self.model, T)])
        if self._is_rigid:
            return self._sampled_virials(table, T)
        for order in (2, 3):
            with self._noting(table):
                result = virial(self.model, T, order, x=self.x, errors="nan")
                table.columns = [*table.columns, column(self.model, f"B{order}", units_of(order)[0], result.value)]
        return table

    def _sampled_virials(self, table: Table, T: Any) -> Table:
        with self._noting(table):
            result = virial(self.model, T, x=self.x, errors="nan", **self._sampling)
            shown = {"B2": result.value, "error": result.error, "uncertainty": result.uncertainty, "phi": result.phi}
            values = (column(self.model, name, units_of(2)[0], v) for name, v in shown.items() if v is not None)
            table.columns = [*table.columns, *values]
        table.notes.append(
            "The error is the integral's, and any uncertainty the surface's. For B3, use eosframe virial --order 3."
        )
        return table

    def beyond_the_dilute_gas(self, T: Any) -> list[Table]:
        if isinstance(self.model, PairPotential):
            return [] if self._is_rigid else [self.diameters(T)]
        return [self.critical_points(), self.phase_boundary(), self.inversion_curve(), self.deviations()]

    def deviations(self) -> Table:
        """It stays empty, and so unprinted, if the fluid has no reference equation."""
        table = Table("Deviations from the reference")
        if (reference := against.reference_for(self.model)) is not None:
            with self._noting(table):
                against.fill_with_deviations(table, self.model, reference)
        return table

    def characteristic_temperatures(self) -> Table:
        table = Table("Characteristic temperatures")
        for label, solver in _CHARACTERISTIC_TEMPERATURES.items():
            with self._noting(table):
                T = solver(self.model, x=self.x, T_range=self.T_range, **self._sampling)
                self._marks[label] = float(getattr(T, "magnitude", T))
        labels = list(_CHARACTERISTIC_TEMPERATURES)
        temperatures = [self._marks.get(label) for label in labels]
        table.columns = [Column("name", "", labels), Column("T", self.search.system.label("K"), temperatures)]
        return table

    def diameters(self, T: Any) -> Table:
        assert isinstance(self.model, PairPotential)
        table = Table("Barker-Henderson diameter")
        with self._noting(table):
            result = hard_sphere_diameter(self.model, T, errors="nan")
            values = column(self.model, "d", "m", result).values.reshape(-1, len(self.model.components)).T
            names = ["d"] if len(values) == 1 else [f"d_{i + 1}" for i in range(len(values))]
            diameters = (column(self.model, name, "m", row) for name, row in zip(names, values, strict=True))
            table.columns = [temperature_column(self.model, T), *diameters]
        table.notes.append(
            "A potential has no critical point or inversion curve until an equation of state is built on it."
        )
        return table

    def critical_points(self) -> Table:
        table = Table("Critical points")
        with self._noting(table):
            self._critical = critical_points(require_eos(self.model), x=self.x, T_range=self.T_range)
            table.columns = critical_columns(self._critical, self._units)
            table.notes += [] if self._critical else [f"There is none {self.search.range_text}."]
        return table

    def phase_boundary(self) -> Table:
        table, eos = Table("Saturation" if self.search.is_pure else "Phase envelope"), require_eos(self.model)
        with self._noting(table):
            if self.search.is_pure:
                found = curve_of_pure_fluid(eos, self.x, self.T_range, _CURVE_ROWS, self._units)
            else:
                found = landmarks(phase_envelope(eos, self.x, T_range=self.T_range), self._units)
            table.columns, table.notes = found.columns, found.notes
        return table

    def inversion_curve(self) -> Table:
        table = curve_table([], self._units)
        with self._noting(table):
            where = {"x": self.x, "T_range": self.T_range}
            branches = characteristic_branches(require_eos(self.model), "joule-thomson", points=_CURVE_ROWS, **where)
            table.columns = curve_table(branches[:2], self._units).columns
            if not branches:
                table.notes.append(f"There is none {self.search.range_text}.")
            elif len(branches) > 2:
                table.notes.append(f"The curve has {len(branches)} branches; `eosframe inversion` lists them all.")
        return table

    def draw(self, file: Path, title: str, temperatures: Any) -> None:
        T = self.search.system.read(temperatures, "K", "T")
        if self._is_rigid:
            with canvas.figure(file, title, 2, self._units) as (second, throttling):
                chosen = read_sampling(self.model, **self._sampling)
                panels.sampled_virial(second, throttling, self.search, T, self._marks, chosen)
            return
        with canvas.figure(file, title, 4 if isinstance(self.model, PairPotential) else 6, self._units) as all_axes:
            *phases, left, right, second, third = all_axes
            panels.virial(second, self.search, 2, T, self._marks)
            panels.virial(third, self.search, 3, T, {})
            if isinstance(self.model, PairPotential):
                panels.pair_energies(left, self.search)
                panels.diameters(right, self.search, [part.name for part in self.model.components], T)
                return
            panels.isotherms(left, self.search, self._critical)
            with contextlib.suppress(ConvergenceError):  # the table has said so
                panels.inversion(right, self.search, self._critical)
            diagrams.both_planes(phases, require_eos(self.model), self.x, self.T_range)
