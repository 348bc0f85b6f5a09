"""The exact derivatives of predictions in a model's parameters.

The engine differentiates a_res. The densities follow from the implicit function theorem, and a property
from its own formula, evaluated a tiny imaginary step away.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Partial
from eosframe.fitting.free import Free
from eosframe.fitting.predict import Prediction, is_cross, of_phases, of_virial
from eosframe.fitting.series import VIRIALS, Series
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import Model
from eosframe.model.core import core_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.model.fingerprints import fingerprint
from eosframe.model.spherical import SphericalPotential, radial_of
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.properties import Properties, SecondOrder
from eosframe.solvers.virial import of_equation
from eosframe.solvers.virial.spherical import panels
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT
from eosframe.units.constants import N_A

_STEP = 1e-30  # imaginary, so nothing cancels, and so small that its square is lost
_NODES = 16  # in each panel, as for B2 itself
_BLOCK = 1000  # temperatures
_IDEAL_PROBES = np.geomspace(1, 1e4, 9)  # K

_A_RES = Partial(0, 0)
_BY_DENSITY = Partial(0, 1)
_OF_PRESSURE_ALONE = ("rho", "p", "Z", "vapor_pressure")  # these need no derivative of a_res but those two

#: A parameter's name, and a flat position in it.
_Input = tuple[str, int]
#: How derivatives of a_res change with the inputs at a fixed T, density and composition, on the axes (input, point).
_Changes = dict[Partial, Array]


def is_exact(model: Model, moved: Model, entry: Free) -> bool:
    """Whether the parameter reaches the results through the compiled formula alone. `moved` has another value of it."""
    tables, others = core_of(model).tables, core_of(moved).tables
    if entry.owner or tables.keys() != others.keys() or _is_looped(model, entry.name):
        return False
    names = tables.keys() - {"validity", "waivers"}
    if not all(_is_same(tables[name], others[name]) for name in names):
        return False
    if isinstance(model, SphericalPotential) and isinstance(moved, SphericalPotential):
        return _is_plain(model) and _edges(model) == _edges(moved)
    return isinstance(model, EquationOfState) and _ideal_gas(model) == _ideal_gas(moved)


def _ideal_gas(model: Model) -> list[float]:
    """Numbers that change if it does. Only the residual part has exact slopes."""
    formula = compiled_eos(model).formula
    amounts = np.sqrt(1.0 + np.arange(formula.components))[None]
    own = formula.ideal_part(_IDEAL_PROBES, amounts / amounts.sum()) if formula.ideal_part else ()
    return [formula.gas_constant, *np.nan_to_num(np.ravel(own)).tolist()]


def _is_looped(model: Model, name: str) -> bool:
    """A long table is one symbol in the formula, so the engine cannot differentiate by a single entry."""
    core = core_of(model)
    if core.binding is None or not core.schema.parameters[name].shape:
        return False
    return len(core.binding.program().derivatives.variables[name]) != int(core.configuration.values[name].size)


def _is_plain(potential: SphericalPotential) -> bool:
    """Whether its B2 is one classical integral of a compiled energy."""
    is_pure = len(potential.components) == 1
    return is_pure and potential.traceable and not potential.default_quantum and not potential.depends_on_temperature


def _edges(potential: SphericalPotential) -> tuple[Any, ...]:
    """If one of these moves, B2 changes by more than the integral of the energy's derivative."""
    radial = radial_of(potential)
    return radial.core, radial.breaks, radial.cutoff


def _is_same(first: object, second: object) -> bool:
    return fingerprint(first) == fingerprint(second)


def has_slopes(model: Model, series: Series) -> bool:
    if series.name in ("x", "y", "acoustic_virial", "excess_enthalpy"):
        return False
    return isinstance(model, EquationOfState) or VIRIALS[series.name] == 2


@np.errstate(all="ignore")
def slopes(model: Model, series: Series, found: Prediction, free: Sequence[Free]) -> Array:
    """On the axes (point, parameter)."""
    inputs = [(entry.name, k) for entry in free for k in entry.entries]
    if isinstance(model, SphericalPotential):
        rows = _of_potential(model, series, inputs)
    elif series.name in VIRIALS:
        rows = _of_virial_of_equation(model, series, inputs)
    else:
        rows = _of_phases(series, found.phases, inputs)
    # The parameter of a pair is two inputs, (i, j) and (j, i), whose slopes add.
    first_inputs = np.cumsum([0, *(len(entry.entries) for entry in free[:-1])])
    return np.add.reduceat(rows, first_inputs, axis=0).T


def _of_potential(model: SphericalPotential, series: Series, inputs: list[_Input]) -> Array:
    """The slope of B2 is 2 pi N_A times the integral of exp(-u/kT) times the slope of u/kT, r^2 dr."""
    T = series.conditions["T"]
    radial = radial_of(model)
    r, weights = panels.resolve(radial, np.unique(T)).rule(_NODES, power=3)
    u, *by_input = radial.evaluate((Partial(), *(Partial(by=(each,)) for each in inputs)), r, 1.0)
    weighted = 2 * np.pi * N_A * (np.array(by_input) * weights)
    blocks = []
    for block in np.array_split(T, 1 + T.size // _BLOCK):
        exponent = np.minimum(u[:, None] / block, HUGE_EXPONENT)
        kernel = np.exp(-exponent)
        if series.name.startswith("phi"):  # phi = B + beta dB/dbeta
            kernel *= 2 - exponent
        blocks.append(weighted @ (kernel / block))
    return np.hstack(blocks)


def _of_virial_of_equation(model: Model, series: Series, inputs: list[_Input]) -> Array:
    eos = compiled_eos(model)
    T = series.conditions["T"]
    order = VIRIALS[series.name]
    solver = of_equation.cross if is_cross(eos, series) else of_equation.by_fraction
    return np.array([of_virial(series, solver(eos, T, series.x, order, by=(each,))) for each in inputs])


def _of_phases(series: Series, phases: tuple[Properties, ...], inputs: list[_Input]) -> Array:
    """Here P is p / RT. Its slope dP, and each phase's slope of the density, keep the point's conditions true."""
    orders = (_A_RES, _BY_DENSITY) if series.name in _OF_PRESSURE_ALONE else SECOND_ORDER
    changes = [dict(zip(orders, _by_inputs(phase, orders, inputs), strict=True)) for phase in phases]
    at_fixed_density = [phase.rho**2 * own[_BY_DENSITY] for phase, own in zip(phases, changes, strict=True)]
    is_density_given = "rho" in series.conditions
    if len(phases) == 2:
        dP = _of_saturation_pressure(phases, changes, at_fixed_density[0], inputs)
    elif is_density_given:
        dP = at_fixed_density[0]
    else:
        dP = 0 * at_fixed_density[0]  # NaN stays NaN

    rows = []
    for k in range(len(inputs)):
        moved = []
        for phase, own, dP_fixed in zip(phases, changes, at_fixed_density, strict=True):
            d_rho = 0 * dP[k] if is_density_given else (dP[k] - dP_fixed[k]) / phase.stiffness
            explicit = {order: values[k] for order, values in own.items()}
            moved.append(_stepped(phase, phase.eos.formula.gas_constant * phase.T * dP[k], d_rho, explicit))
        rows.append(np.imag(of_phases(series, tuple(moved))) / _STEP)
    return np.array(rows)


def _by_inputs(phase: Properties, wanted: Sequence[Partial], inputs: list[_Input]) -> Array:
    """The slopes of these derivatives of a_res, on the axes (derivative, input, point)."""
    every = tuple(Partial(beta, rho, (*by, last)) for beta, rho, by in wanted for last in inputs)
    return phase.eos.formula.partials(every, phase.T, phase.rho, phase.x).reshape(len(wanted), len(inputs), -1)


def _of_saturation_pressure(
    phases: tuple[Properties, ...], changes: list[_Changes], dP_liquid: Array, inputs: list[_Input]
) -> Array:
    """dP such that the vapour follows the liquid's chemical potentials. `dP_liquid` is that at a fixed density."""
    liquid, vapor = phases
    of_liquid, of_vapor = changes
    # The liquid's chemical potentials over RT, and its partial molar volumes, are averaged with the vapour's x.
    d_potential = of_liquid[_A_RES] + dP_liquid / liquid.rho
    partial_stiffness = liquid.stiffness
    if (components := liquid.x.shape[1]) > 1:
        by_x = _by_inputs(liquid, [Partial(by=(("x", i),)) for i in range(components)], inputs)
        hessian = liquid.eos.composition.slopes(liquid.T, liquid.rho, liquid.x).hessian
        d_potential = d_potential + np.einsum("ikt,ti->kt", by_x, vapor.x - liquid.x)
        partial_stiffness = 1 + np.einsum("ti,tij,tj->t", vapor.x, hessian, liquid.x)
    volume = partial_stiffness / (liquid.rho * liquid.stiffness)
    return np.asarray((d_potential - volume * dP_liquid - of_vapor[_A_RES]) / (1 / vapor.rho - volume))


def _stepped(phase: Properties, dp: Array, d_rho: Array, explicit: dict[Partial, Array]) -> Properties:
    """The phase with these changes as imaginary parts. `explicit` are those at a fixed density."""
    # Each derivative also changes through the density, by the next derivative in it.
    next_in_rho = {order: Partial(order.beta, order.s + 1) for order in explicit}
    known = dict(zip(SECOND_ORDER, phase.d, strict=True))
    if missing := tuple(order for order in next_in_rho.values() if order not in known):
        known |= zip(missing, phase.eos.formula.partials(missing, phase.T, phase.rho, phase.x), strict=True)
    total = {order: change + known[next_in_rho[order]] * d_rho for order, change in explicit.items()}

    stepped = Properties(phase.eos, phase.T, phase.rho + 1j * _STEP * d_rho, phase.p + 1j * _STEP * dp, phase.x)
    derivatives: list[Any] = [known[order] + 1j * _STEP * total.get(order, 0.0) for order in SECOND_ORDER]
    vars(stepped)["d"] = SecondOrder(*derivatives)  # fills its cache, since the kernels take no complex numbers
    return stepped
