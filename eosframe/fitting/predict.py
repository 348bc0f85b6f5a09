"""A model's values at the points of a series, with NaN where it fails."""

import dataclasses
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, compositions
from eosframe.data.titles import FRACTIONS
from eosframe.errors import InputError
from eosframe.fitting.series import SATURATED, VIRIALS, Series
from eosframe.fitting.tie_lines import two_liquids
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.phase.density import Choice, Side, find_density
from eosframe.phase.properties import Properties
from eosframe.solvers.equilibrium.boundary.bubble_dew import BubbleOrDew
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR
from eosframe.solvers.equilibrium.saturation.at_temperature import saturate_at_T
from eosframe.solvers.virial import coefficients
from eosframe.solvers.virial.acoustic import second_acoustic
from eosframe.units.messages import shown_by


class Prediction(NamedTuple):
    values: Array
    extrapolates: Mask
    #: Empty for a virial coefficient, one for a state, and the liquid and the vapour at saturation.
    phases: tuple[Properties, ...]


@np.errstate(all="ignore")
def predict(model: Model, series: Series) -> Prediction:
    """It raises InputError if the model has no such property at all."""
    with shown_by(system_of(model).show):
        found = _predict_virial(model, series) if series.name in VIRIALS else _predict_phases(model, series)
    is_finite = np.isfinite(found.values)
    extrapolates = found.extrapolates | _is_outside_range(compiled(model), series, found.phases)
    return Prediction(np.where(is_finite, found.values, np.nan), extrapolates & is_finite, found.phases)


def _predict_virial(model: Model, series: Series) -> Prediction:
    T = series.conditions["T"]
    inside = compiled(model)
    solver = coefficients.by_component if is_cross(inside, series) else coefficients.mixed
    found = solver(inside, T, series.x, VIRIALS[series.name], None)
    doubts = (found.diverging + found.unguarded).reshape(T.size, -1)  # for each pair of components
    if series.name == "acoustic_virial":
        gas = inside.facts.ideal_gas()
        cp = gas.cp(T, series.x)
        return Prediction(second_acoustic(cp / (cp - gas.gas_constant), found.series), doubts.max(axis=1) > 0, ())
    return Prediction(of_virial(series, found.series), extrapolates=doubts.max(axis=1) > 0, phases=())


def _predict_phases(model: Model, series: Series) -> Prediction:
    eos = compiled_eos(model)
    phases: tuple[Properties, ...]
    if series.tie and series.tie.are_liquids:
        phases = two_liquids(eos, series.conditions["T"], series.conditions["p"], series.tie)
    elif series.side or series.name in (*SATURATED, "y"):
        phases = _saturated(eos, series)
    else:
        phases = (_state(eos, series),)
    return Prediction(of_phases(series, phases), np.zeros(series.conditions["T"].size, bool), phases)


def _is_outside_range(model: CompiledModel, series: Series, phases: tuple[Properties, ...]) -> Mask:
    """Whether any phase is outside the model's range. A virial coefficient belongs to zero density."""
    T = series.conditions["T"]
    states = [(phase.rho, phase.p, phase.x) for phase in phases] if phases else [(0 * T, 0 * T, series.x)]
    is_outside = np.zeros(T.size, bool)
    for rho, p, x in states:
        if valid := model.facts.valid_range(T, x):
            is_outside |= valid.outside(T=T, rho=rho, p=p)
    return is_outside


def is_cross(model: CompiledModel, series: Series) -> bool:
    """Whether B12 must be picked from a mixture's coefficients. A potential for one pair may be an unlike one."""
    if series.name not in ("B12", "phi12") or (model.components == 1 and not isinstance(model, CompiledEos)):
        return False
    if model.components != 2:
        raise InputError(f"{series.name} needs a model of two components, or the potential of the unlike pair")
    return True


def of_virial(series: Series, in_beta: Array) -> Array:
    """From B and its derivatives in 1/T."""
    B, by_ln_beta = in_beta[:2]
    values = B + by_ln_beta if series.name.startswith("phi") else B
    is_by_component = values.ndim > 1
    return np.asarray(values[:, 0, 1] if is_by_component else values)


def of_phases(series: Series, phases: tuple[Properties, ...]) -> Array:
    if series.name in FRACTIONS:
        phase = phases[FRACTIONS.index(series.name)]
        values = phase.x[:, series.component] + 0 * phase.rho
    elif series.name == "excess_enthalpy":
        values = _excess_enthalpy(series, phases[0])
    elif series.name in SATURATED:
        liquid, vapor = phases
        values = liquid.p if series.name == "vapor_pressure" else vapor.residual_enthalpy - liquid.residual_enthalpy
    else:
        phase = phases[1] if series.side == "vapor" else phases[0]
        values = getattr(phase, series.name)
    if "kg" not in series.unit:
        return np.asarray(values)
    power_of_mass = 1 if series.unit.startswith("kg") else -1  # as in kg/m^3, or in J/kg
    return np.asarray(values * phases[0].molar_mass ** power_of_mass)


def _excess_enthalpy(series: Series, mixture: Properties) -> Array:
    """Each pure component is at the same T and p, in the phase that the row names or else in its stable one."""
    excess = mixture.residual_enthalpy
    for pure, fractions in zip(np.eye(mixture.x.shape[1]), mixture.x.T, strict=True):
        conditions = {"T": mixture.T, "p": mixture.p}
        alone = _state(mixture.eos, dataclasses.replace(series, conditions=conditions, x=pure[None], near=np.nan))
        excess = excess - np.where(fractions > 0, fractions * alone.residual_enthalpy, 0.0)
    return np.asarray(excess)


def _state(eos: CompiledEos, series: Series) -> Properties:
    T, x = series.conditions["T"], series.x
    if "rho" in series.conditions:
        rho = series.conditions["rho"]
        return Properties(eos, T, rho, eos.formula.pressure(T, rho, x), x)
    rho = _density_of_like_phase(eos, series) if series.is_computed else _density_meant(eos, series)
    return Properties(eos, T, rho, series.conditions["p"], x)


@np.errstate(all="ignore")
def is_other_phase(model: Model, series: Series) -> Mask:
    """Where the model's stable root is a liquid and that of the series a vapour, or the reverse."""
    if not (series.is_computed and "p" in series.conditions):
        return np.zeros(series.values.size, bool)
    T, p = series.conditions["T"], series.conditions["p"]
    stable = find_density(compiled_eos(model).formula, T, p, series.x, find_loops=True)
    return np.asarray(stable.side * series.phase < 0)


def _density_of_like_phase(eos: CompiledEos, series: Series) -> Array:
    """The stable root; but where that is the other phase, the metastable one, or NaN if there is none.

    Between the vapour pressures of two models, a liquid beside a vapour would be off by thousands of percent.
    """
    T, p, x = series.conditions["T"], series.conditions["p"], series.x
    stable = find_density(eos.formula, T, p, x, find_loops=True)
    rho = stable.rho
    for side, choice in ((Side.LIQUID, Choice.CONDENSED), (Side.VAPOR, Choice.VAPOR)):
        rows = (series.phase == side.value) & (stable.side == -side.value)
        if rows.any():
            like = find_density(eos.formula, T[rows], p[rows], compositions(x, rows), choice)
            rho[rows] = np.where(like.side == side.value, like.rho, np.nan)
    return rho


def _density_meant(eos: CompiledEos, series: Series) -> Array:
    """The root of the phase that is named; or else the one nearest the measured density; or else the stable one.

    The model boils at a slightly different pressure, which must not put a point in the other phase.
    """
    T, p, x = series.conditions["T"], series.conditions["p"], series.x
    rho = find_density(eos.formula, T, p, x).rho
    if not np.any(series.phase) and not np.isfinite(series.near).any():
        return rho
    liquid = find_density(eos.formula, T, p, x, Choice.LIQUID).rho
    vapor = find_density(eos.formula, T, p, x, Choice.VAPOR).rho
    for other in (liquid, vapor):
        is_nearer = np.abs(np.log(other / series.near)) < np.abs(np.log(rho / series.near))
        rho = np.where(is_nearer, other, rho)
    rho = np.where(series.phase < 0, vapor, rho)
    return np.where(series.phase > 0, liquid, rho)


def _saturated(eos: CompiledEos, series: Series) -> tuple[Properties, Properties]:
    """The liquid and the vapour."""
    T, x = series.conditions["T"], series.x
    if eos.components == 1:
        found = saturate_at_T(eos.formula, T, x)
    elif series.side == "vapor" or series.name == "enthalpy_of_vaporization":
        raise InputError(f"{series.key} is for pure fluids; a mixture has its bubble pressure and its liquid")
    else:
        bubbles = BubbleOrDew(eos, is_dew=False, is_isothermal=True)  # the series of p and of y share them
        found = eos.remembered("bubble points", (T.tobytes(), x.tobytes()), lambda: bubbles.solve(T, x).phases)
    liquid = Properties(eos, T, found.rho[:, LIQUID], found.p, x)
    vapor = Properties(eos, T, found.rho[:, VAPOR], found.p, found.x[:, VAPOR])
    return liquid, vapor
