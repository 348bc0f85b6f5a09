"""The public figures, each of any number of models."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from eosframe.errors import InputError, NoSolutionError, UnitError
from eosframe.model.arguments import Models, labelled, require_eos
from eosframe.model.base import Model
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential
from eosframe.plot import canvas, diagrams, panels
from eosframe.plot.panel import Panel
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.curves import characteristic as curves
from eosframe.solvers.curves.api import sampled_branches
from eosframe.solvers.equilibrium.boundary import api as boundaries
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.solvers.search import DENSE_RANGE, HIGHEST_FILL
from eosframe.solvers.virial import api as virials
from eosframe.state.state import si_of
from eosframe.units.system import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_STYLES = ("-", "--", "-.", ":")


def phase_diagram(
    models: Models,
    ax: "Axes | None" = None,
    *,
    x: Value = None,
    plane: Literal["rho-T", "T-p"] | None = None,
    T_range: Value = None,
    p_range: Value = None,
    max_phases: int = 2,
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

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    NoSolutionError, ConvergenceError
        As in those two functions.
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
    outlines = [
        (label, model, diagrams.outline(require_eos(model), x, T_range, p_range, max_phases))
        for label, model in _read(models)
    ]
    ax = given_or_new(ax)
    for label, model, found in outlines:
        diagrams.draw(ax, system_of(model), found, plane or ("rho-T" if x is None else "T-p"), label)
    return ax


def binary_diagram(
    models: Models,
    ax: "Axes | None" = None,
    *,
    T: Value = None,
    p: Value = None,
    T_range: Value = None,
    p_range: Value = None,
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

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    ConvergenceError, InputError
        As in `ef.binary_diagram`.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> ef.plot.binary_diagram(gas, T="280 K").get_ylabel()
    'p [MPa]'
    """
    named, ax = _read(models), given_or_new(ax)
    for label, model in named:
        found = boundaries.binary_diagram(require_eos(model), T=T, p=p, T_range=T_range, p_range=p_range)
        diagrams.draw_binary(ax, system_of(model), found, "T" if T is None else "p", label)
    return ax


def isotherms(models: Models, T: Value, ax: "Axes | None" = None, *, x: Value = None) -> "Axes":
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

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If a model is no equation of state.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> ef.plot.isotherms(propane, ef.Quantity([340, 370, 400], "K")).get_ylabel()
    'p [MPa]'
    """
    named, ax, top = _read(models), given_or_new(ax), 0.0
    lines = []
    for style, (label, model) in enumerate(named):
        search = SearchInUnits.read(require_eos(model), x, None, DENSE_RANGE)
        panel, system = Panel(ax, search.system, "", "rho", "p"), search.system
        for k, t in enumerate(virials.read_temperatures(model, T, x, "raise").T):
            rho = search.densest(np.array([t])) * np.linspace(0, HIGHEST_FILL, 800)
            p, text = (
                search.formula.pressure(np.full(rho.size, t), rho, search.x),
                canvas.value_text("T", system.magnitude(t, "K"), system.label("K")),
            )
            panel.plot(rho, p, _STYLES[style % 4], color=f"C{k}", label=f"{label}, {text}" if label else text)
            level, thin, dense, *_ = find_transitions(search.formula, np.array([t]), search.x, 3)
            if search.is_pure:
                panel.plot(np.vstack([thin, dense]), np.vstack([level, level]), ".-", color=f"C{k}", linewidth=0.7)
            # The view reaches above every loop, and above the gas at a fifth of the packing limit.
            top = max(top, 2 * panel.shown(1, np.nanmax([*level[0], *p[:160]], initial=0.0)))
            lines.append((panel.shown(0, rho), panel.shown(1, p)))
    densest = max((rho[p < top].max(initial=0.0) for rho, p in lines), default=0.0)
    if top > 0:
        ax.set(xlim=(0, 1.08 * densest), ylim=(-0.2 * top, top))
    canvas.legend(ax)
    return ax


def characteristic_curves(
    models: Models,
    ax: "Axes | None" = None,
    *,
    kinds: curves.Kind | Sequence[curves.Kind] = ("zeno", "boyle", "joule-thomson", "joule"),
    x: Value = None,
    T_range: Value = None,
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
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> ef.plot.characteristic_curves(propane, kinds="zeno").get_yscale()
    'log'
    """
    named, ax, apexes = _read(models), given_or_new(ax), []
    for style, (label, model) in enumerate(named):
        panel = Panel(ax, system_of(model), "", "T", "p")
        search = SearchInUnits.read(require_eos(model), x, T_range, DENSE_RANGE)
        search = search.valid_part(search.T_low, search.T_high) if T_range is None else search
        for k, kind in enumerate([kinds] if isinstance(kinds, str) else kinds):
            for number, branch in enumerate(sampled_branches(search, kind, curves.DEFAULT_POINTS)):
                states = si_of(search.states(*branch))
                text = None if number else f"{label}, {kind}" if label else kind
                panel.plot(states.T, states.p, _STYLES[style % 4], color=f"C{k}", label=text)
                apexes.append(panel.shown(1, states.p.max()))
    if not apexes:
        raise NoSolutionError("there is no such curve to draw")
    panel.make_logarithmic()
    ax.set_ylim(0.01 * min(apexes), 2 * max(apexes))
    canvas.legend(ax)
    return ax


def virial(
    models: Models, T: Value, ax: "Axes | None" = None, *, order: int = 2, quantum: int | None = None, x: Value = None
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

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError, PluginError, ConvergenceError
        As in `ef.virial`.
    UnitError
        If some models are in reduced units and others are not.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> ef.plot.virial(argon, ef.Quantity([150, 200, 300, 500], "K")).get_xlabel()
    'T [K]'
    """
    named, ax = _read(models), given_or_new(ax)
    for label, model in named:
        result, system, unit = (
            virials.virial(model, T, order, quantum, x=x),
            system_of(model),
            virials.units_of(order)[0],
        )
        panel, grid = Panel(ax, system, "", "T", f"B{order}", unit), system.read(T, "K", "T").ravel()
        rising = np.argsort(grid)
        grid, B = grid[rising], system.read(result.value, unit, "B").ravel()[rising]
        colour = panel.plot(grid, B, marker="." if grid.size < 30 else None, label=label)
        if result.uncertainty is not None:
            spread = system.read(result.uncertainty, unit, "B").ravel()[rising]
            ax.fill_between(
                panel.shown(0, grid), panel.shown(1, B - spread), panel.shown(1, B + spread), color=colour, alpha=0.2
            )
    canvas.legend(ax)
    return ax


def potential(models: Models, ax: "Axes | None" = None) -> "Axes":
    """The energy of each pair of spherical molecules against their distance.

    Parameters
    ----------
    models
        One model, a list of them, or a dict from labels to models.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.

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
    named, ax, depths = _read(models), given_or_new(ax), []
    for label, model in named:
        if not isinstance(model, PairPotential):
            raise InputError(f"this draws pair potentials, as made by ef.potential(...), not {model!r}")
        even = np.full(count := len(model.components), 1 / count)
        depths.append(panels.draw_energies(ax, SearchInUnits.read(model, even, None, DENSE_RANGE), label, ""))
    ax.set_ylim(-1.25 * max(depths), 2 * max(depths))
    return ax


def _read(models: Models) -> list[tuple[str | None, Model]]:
    found = labelled(models)
    if len({model.units == "reduced" for _, model in found}) > 1:
        raise UnitError("models in reduced and in physical units cannot share axes; switch one by with_units(...)")
    return found


def given_or_new(ax: "Axes | None") -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax
