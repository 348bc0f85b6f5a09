"""The public figures, each of any number of models."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from eosframe.data.dataset import DataSet
from eosframe.errors import InputError, NoSolutionError
from eosframe.model.arguments import Models, require_eos
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential
from eosframe.plot import canvas, diagrams, measurements, overlay, panels, styles
from eosframe.plot.arguments import UnitList, given_or_new, read_models, shown_in
from eosframe.plot.panel import Panel
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.curves import characteristic as curves
from eosframe.solvers.curves.api import sampled_branches
from eosframe.solvers.equilibrium.boundary import api as boundaries
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.solvers.search import DENSE_RANGE, HIGHEST_FILL
from eosframe.solvers.virial.api import calls as virials
from eosframe.solvers.virial.api.arguments import read_temperatures
from eosframe.solvers.virial.series import Quantum
from eosframe.solvers.virial.units import units_of
from eosframe.state.state import si_of
from eosframe.units.system import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def phase_diagram(
    models: Models,
    ax: "Axes | None" = None,
    *,
    x: Value = None,
    plane: Literal["rho-T", "T-p"] | None = None,
    T_range: Value = None,
    p_range: Value = None,
    max_phases: int = 2,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """A pure fluid's coexistence curves, or a mixture's envelope with its dew points dashed. Critical points are dots.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    x
        The mole fractions of a mixture.
    plane
        "rho-T" or "T-p". By default it is the first for a pure fluid, and the second for a mixture.
    T_range, p_range
        As in `ef.saturation_curve` and `ef.phase_envelope`.
    max_phases
        With 3, dotted curves inside an envelope show where a third phase appears.
    data
        A data set, whose vapour pressures or saturated densities are drawn on top.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    NoSolutionError, ConvergenceError
        As in those two functions.
    InputError
        If the data have nothing for this figure.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> ef.plot.phase_diagram(propane).get_ylabel()
    'T [K]'
    """
    if plane not in (None, *diagrams.PLANES):
        raise InputError(f"plane must be 'rho-T' or 'T-p', not {plane!r}")
    named, shown_plane = read_models(models), plane or ("rho-T" if x is None else "T-p")
    outlines = [diagrams.outline(require_eos(model), x, T_range, p_range, max_phases) for _, model in named]
    needed = "vapour pressures" if shown_plane == "T-p" else "saturated densities"
    needed += f"{' at this composition' * (x is not None)} in the plane {shown_plane!r}"
    points = overlay.gather(data, named, partial(measurements.of_phase_diagram, x=x, plane=shown_plane), needed)
    with shown_in(units):
        ax = given_or_new(ax)
        drawn = [
            diagrams.draw(ax, system_of(model), found, shown_plane, label, is_alone=len(named) == 1)
            for (label, model), found in zip(named, outlines, strict=True)
        ]
    overlay.draw(ax, drawn, named, points)
    styles.finish(ax)
    return ax


def binary_diagram(
    models: Models,
    ax: "Axes | None" = None,
    *,
    T: Value = None,
    p: Value = None,
    T_range: Value = None,
    p_range: Value = None,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """The p-x-y diagram at T, or the T-x-y diagram at p. The less closely packed phase is dashed.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    T, p, T_range, p_range
        As in `ef.binary_diagram`.
    data
        A data set, whose x and y at this T or p are drawn on top.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    ConvergenceError, InputError
        As in `ef.binary_diagram`, or if the data have no row at this T or p.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> ef.plot.binary_diagram(gas, T="280 K").get_ylabel()
    'p [MPa]'
    """
    named = read_models(models)
    held, level, up = ("p", p, "T") if T is None else ("T", T, "p")
    all_found = [
        boundaries.binary_diagram(require_eos(model), T=T, p=p, T_range=T_range, p_range=p_range) for _, model in named
    ]
    pick = partial(measurements.of_binary_diagram, held=held, level=level)
    points = overlay.gather(data, named, pick, f"coexisting phases at {held} = {level}")
    with shown_in(units):
        ax = given_or_new(ax)
        drawn = [
            diagrams.draw_binary(ax, system_of(model), found, up, label, is_alone=len(named) == 1)
            for (label, model), found in zip(named, all_found, strict=True)
        ]
    overlay.draw(ax, drawn, named, points)
    styles.finish(ax)
    return ax


def isotherms(
    models: Models,
    T: Value,
    ax: "Axes | None" = None,
    *,
    x: Value = None,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """Pressure against density, as the equation has it. A pure fluid's coexisting phases are joined by a level line.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    T
        The temperatures.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    x
        The mole fractions of a mixture.
    data
        A data set, whose pressures and densities at these temperatures are drawn on top.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If a model is no equation of state, or the data have nothing for this figure.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> ef.plot.isotherms(propane, ef.Quantity([340, 370, 400], "K")).get_ylabel()
    'p [MPa]'
    """
    named = read_models(models)
    searches = [SearchInUnits.read(require_eos(model), x, None, DENSE_RANGE) for _, model in named]
    pick = partial(measurements.of_isotherms, x=x, T=T)
    points = overlay.gather(data, named, pick, "pressures with their densities at the temperatures of its isotherms")
    drawn, lines, top = [], [], 0.0
    with shown_in(units):
        ax = given_or_new(ax)
        first = styles.first_free(ax)
        for number, ((label, model), search) in enumerate(zip(named, searches, strict=True)):
            system, temperatures = search.system, read_temperatures(model, T, x, "raise").T
            drawn.append(panel := Panel(ax, system, "", "rho", "p", fluid=(search.model, search.x)))
            for k, t in enumerate(temperatures):
                look = styles.in_family(first, k, temperatures.size, number, len(named))
                rho = search.densest(np.array([t])) * np.linspace(0, HIGHEST_FILL, 800)
                p = search.formula.pressure(np.full(rho.size, t), rho, search.x)
                text = canvas.value_text("T", system.magnitude(t, "K"), system.label("K"))
                panel.plot(rho, p, label=styles.joined(label, text), **look)
                level, thin, dense, *_ = find_transitions(search.formula, np.array([t]), search.x, 3)
                if search.is_pure:
                    ends = np.vstack([thin, dense])
                    panel.plot(ends, np.vstack([level, level]), ".-", color=look["color"], linewidth=0.7)
                # The view reaches above every loop, and above the gas at a fifth of the packing limit.
                top = max(top, 2 * panel.shown(1, np.nanmax([*level[0], *p[:160]], initial=0.0)))
                lines.append((panel.shown(0, rho), panel.shown(1, p)))
    densest = max((rho[p < top].max(initial=0.0) for rho, p in lines), default=0.0)
    if top > 0:
        ax.set(xlim=(0, 1.08 * densest), ylim=(-0.2 * top, top))
    overlay.draw(ax, drawn, named, points)
    styles.finish(ax)
    return ax


def characteristic_curves(
    models: Models,
    ax: "Axes | None" = None,
    *,
    kinds: curves.Kind | Sequence[curves.Kind] = ("zeno", "boyle", "joule-thomson", "joule"),
    x: Value = None,
    T_range: Value = None,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """Brown's curves, as p against T on logarithmic axes.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    kinds
        One or more of the kinds of `ef.characteristic_curve`.
    x
        The mole fractions of a mixture.
    T_range
        The lowest and highest temperature. By default it is each model's own range.
    data
        A data set, whose states with Z = 1 or with a Joule-Thomson coefficient of zero are drawn on top.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    NoSolutionError
        If there is no curve to draw.
    ConvergenceError
        If a curve could not be followed.
    InputError
        If the data have nothing for this figure.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> ef.plot.characteristic_curves(propane, kinds="zeno").get_yscale()
    'log'
    """
    named, chosen = read_models(models), [kinds] if isinstance(kinds, str) else list(kinds)
    pick = partial(measurements.of_characteristic_curves, x=x, kinds=chosen)
    points = overlay.gather(data, named, pick, "states with Z = 1 on the Zeno line, or with joule_thomson = 0")
    drawn, apexes = [], []
    with shown_in(units):
        ax = given_or_new(ax)
        first = styles.first_free(ax)
        for number, (label, model) in enumerate(named):
            drawn.append(panel := Panel(ax, system_of(model), "", "T", "p"))
            search = SearchInUnits.read(require_eos(model), x, T_range, DENSE_RANGE)
            search = search.valid_part(search.T_low, search.T_high) if T_range is None else search
            for k, kind in enumerate(chosen):
                look = styles.in_family(first, k, len(chosen), number, len(named))
                for piece, branch in enumerate(sampled_branches(search, kind, curves.DEFAULT_POINTS)):
                    states = si_of(search.states(*branch))
                    panel.plot(states.T, states.p, label=None if piece else styles.joined(label, kind), **look)
                    apexes.append(panel.shown(1, states.p.max()))
    if not apexes:
        raise NoSolutionError("there is no such curve to draw")
    panel.make_logarithmic()
    ax.set_ylim(0.01 * min(apexes), 2 * max(apexes))
    overlay.draw(ax, drawn, named, points)
    styles.finish(ax)
    return ax


def virial(
    models: Models,
    T: Value,
    ax: "Axes | None" = None,
    *,
    order: int = 2,
    quantum: Quantum | None = None,
    x: Value = None,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """A virial coefficient, with the band of the model's own uncertainty if it states one.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    T
        The temperatures.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    order, quantum, x
        As in `ef.virial`.
    data
        A data set, whose values of this coefficient are drawn on top.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError, PluginError, ConvergenceError
        As in `ef.virial`, or if the data lack this coefficient.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> ef.plot.virial(argon, ef.Quantity([150, 200, 300, 500], "K")).get_xlabel()
    'T [K]'
    """
    named, drawn = read_models(models), []
    results = [virials.virial(model, T, order, quantum, x=x) for _, model in named]
    pick = partial(measurements.of_virial, x=x, order=order)
    points = overlay.gather(data, named, pick, f"B{order}{' at this composition' * (x is not None)}")
    with shown_in(units):
        ax = given_or_new(ax)
        for (label, model), result in zip(named, results, strict=True):
            system, unit = system_of(model), units_of(order)[0]
            drawn.append(panel := Panel(ax, system, "", "T", f"B{order}", unit))
            grid = system.read(T, "K", "T").ravel()
            rising = np.argsort(grid)
            grid, B = grid[rising], system.read(result.value, unit, "B").ravel()[rising]
            dots = {"marker": "."} if grid.size < 30 else {}
            look = dots | styles.look(styles.first_free(ax), is_marked=len(named) > 1)
            colour = panel.plot(grid, B, label=label, **look)
            if result.uncertainty is not None:
                spread = system.read(result.uncertainty, unit, "B").ravel()[rising]
                low, high = panel.shown(1, B - spread), panel.shown(1, B + spread)
                ax.fill_between(panel.shown(0, grid), low, high, color=colour, alpha=0.2)
    overlay.draw(ax, drawn, named, points)
    styles.finish(ax)
    return ax


def potential(models: Models, ax: "Axes | None" = None, *, units: UnitList = None) -> "Axes":
    """The energy of each pair of spherical molecules against their distance.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If a model is no spherical potential.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> ef.plot.potential(argon).get_ylabel()
    'u/k [K]'
    """
    named, depths = read_models(models), []
    with shown_in(units):
        ax = given_or_new(ax)
        for label, model in named:
            if not isinstance(model, PairPotential):
                raise InputError(f"this draws pair potentials, as made by ef.potential(...), not {model!r}")
            even = np.full(count := len(model.components), 1 / count)
            search = SearchInUnits.read(model, even, None, DENSE_RANGE)
            depths.append(panels.draw_energies(ax, search, label, "", is_alone=len(named) == 1))
    ax.set_ylim(-1.25 * max(depths), 2 * max(depths))
    styles.finish(ax)
    return ax
