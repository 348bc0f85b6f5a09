"""The panels of a model's report. They work in SI, and so give no warnings of their own."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.compiled import CompiledPotential
from eosframe.plot import canvas, styles
from eosframe.plot.panel import Panel
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.curves.api import sampled_branches
from eosframe.solvers.curves.characteristic import DEFAULT_POINTS
from eosframe.solvers.search import HIGHEST_FILL, temperature_scale
from eosframe.solvers.virial.coefficients import mixed
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.spherical.second import diameter
from eosframe.solvers.virial.units import units_of
from eosframe.state.state import State, si_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A critical point this many times hotter than the coolest is left out, lest it squeeze the rest into a corner.
_FAR_HOTTER = 4


def virial(axes: "Axes", search: SearchInUnits, order: int, T: Array, marks: Mapping[str, float]) -> None:
    """The coefficient over the span of T. `marks` are temperatures in the user's units."""
    title = {2: "Second", 3: "Third"}[order] + " virial coefficient"
    panel = Panel(axes, search.system, title, "T", f"B{order}", units_of(order)[0])
    grid = _span(T, 300 if order == 2 else 40)
    values = mixed(search.model, grid, search.x, order).series[0]
    axes.axhline(0, color="0.6", linewidth=0.8)
    panel.plot(grid, values)
    if np.all(values == 0):
        canvas.remark(axes, "zero at every temperature")
    panel.mark_temperatures(marks, grid)


def sampled_virial(
    second: "Axes", throttling: "Axes", search: SearchInUnits, T: Array, marks: Mapping[str, float], sampling: Sampling
) -> None:
    """B2 and phi, each with the band of the surface's own uncertainty."""
    grid = _span(T, 200)
    result = mixed(search.model, grid, search.x, sampling=sampling)
    curves = (
        ("B2", "Second virial coefficient", result.series[0]),
        ("phi", "B - T dB/dT", result.series[:2].sum(axis=0)),
    )
    for axes, (name, title, values), spread in zip((second, throttling), curves, result.uncertainty, strict=True):
        panel = Panel(axes, search.system, title, "T", name, units_of(2)[0])
        axes.axhline(0, color="0.6", linewidth=0.8)
        panel.plot(grid, values)
        if spread.any():
            band = (panel.shown(1, values + sign * spread) for sign in (-1, 1))
            axes.fill_between(panel.shown(0, grid), *band, alpha=0.2, label="uncertainty of the surface")
        panel.mark_temperatures(marks, grid)


def pair_energies(axes: "Axes", search: SearchInUnits) -> None:
    axes.set_ylim(draw_energies(axes, search, None, "Pair potential") * np.array([-1.25, 2]))
    styles.finish(axes)


def draw_energies(axes: "Axes", search: SearchInUnits, name: str | None, title: str, *, is_alone: bool = True) -> Any:
    """Returns the scale of the energies, as the axis shows it."""
    panel, T = Panel(axes, search.system, title, "r", "u/k"), temperature_scale(search.model, search.x)
    potential = _potential(search)
    radials = {key: potential.radial(*key) for key in potential.pairs}
    lengths = [radial.length for radial in radials.values()]
    r = np.linspace(0.7 * min(lengths), 3.2 * max(lengths), 1500)
    for (i, j), radial in radials.items():
        label = f"{name or ''} {i + 1}-{j + 1}".lstrip() if len(radials) > 1 else name
        look = styles.look(styles.first_free(axes), is_marked=len(radials) > 1 or not is_alone)
        panel.plot(r, np.minimum(radial.energy_anywhere(r, T), 100 * T), label=label, **look)
    if any(radial.depends_on_T for radial in radials.values()):
        canvas.remark(axes, f"at {canvas.value_text('T', search.system.magnitude(T, 'K'), search.system.label('K'))}")
    return panel.shown(1, max(T, *(radials[i, i].energy_scale for i in range(potential.components))))


def diameters(axes: "Axes", search: SearchInUnits, names: Sequence[str], T: Array) -> None:
    panel, grid = Panel(axes, search.system, "Barker-Henderson diameter", "T", "d"), _span(T, 40)
    for i, name in enumerate(names):
        panel.plot(grid, diameter(_potential(search).radial(i, i), grid)[0], label=name if len(names) > 1 else None)
    canvas.legend(axes)


def _potential(search: SearchInUnits) -> CompiledPotential:
    assert isinstance(search.model, CompiledPotential)
    return search.model


def _span(T: Array, points: int) -> Array:
    return np.geomspace(T.min(), max(T.max(), 2 * T.min()), points)


def isotherms(axes: "Axes", search: SearchInUnits, critical: Sequence[State]) -> None:
    """Isotherms through the stable critical points, and one to either side."""
    panel = Panel(axes, search.system, "Isotherms", "rho", "p", fluid=(search.model, search.x))
    critical = _in_view(critical)
    through = sorted({float(f"{si_of(point).T[0]:.5g}") for point in critical if point.stable})
    anchors = through or [temperature_scale(search.model, search.x)]
    curves = []
    for k, T in enumerate((0.85 * anchors[0], *anchors, 1.25 * anchors[-1])):
        rho = search.densest(np.array([T])) * np.linspace(0, HIGHEST_FILL, 600)
        p = search.formula.pressure(np.full(rho.size, T), rho, search.x)
        text = canvas.value_text("T", search.system.magnitude(T, "K"), search.system.label("K"))
        panel.plot(rho, p, label=text, **styles.look(k, is_marked=True))
        curves.append((rho, p))
    # Without a critical point, the hottest isotherm at a third of the packing limit sets the scale.
    highest_p = 2.5 * max([si_of(point).p[0] for point in critical] or [0]) or abs(curves[-1][1][200])
    densest = max(rho[p < highest_p].max(initial=rho[1]) for rho, p in curves)
    panel.mark_critical(critical, "rho", "p")
    if highest_p > 0:
        axes.set(xlim=(0, panel.shown(0, 1.08 * densest)), ylim=panel.shown(1, highest_p * np.array([-0.2, 1])))
    styles.finish(axes)


def inversion(axes: "Axes", search: SearchInUnits, critical: Sequence[State] = ()) -> None:
    panel = Panel(axes, search.system, "Joule-Thomson inversion curve", "p", "T")
    curves = []
    for k, (T, rho) in enumerate(sampled_branches(search, "joule-thomson", DEFAULT_POINTS)):
        curves.append((search.formula.pressure(T, rho, search.x), T))
        panel.plot(*curves[-1], color="C0", label=None if k else "no temperature change on throttling")
    panel.mark_critical(_in_view(critical), "p", "T")
    if not curves:
        canvas.remark(axes, "the model has none")
    elif len(curves) > 1:  # the branches of such a model lie decades apart
        panel.make_logarithmic()
        highest = panel.shown(0, max(p.max() for p, _ in curves))
        axes.set_xlim(left=max(axes.get_xlim()[0], 1e-5 * highest))
    else:
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=panel.shown(1, 0.0))
    canvas.legend(axes)


def _in_view(critical: Sequence[State]) -> list[State]:
    coolest = min((si_of(point).T[0] for point in critical if point.stable), default=np.inf)
    return [point for point in critical if si_of(point).T[0] < _FAR_HOTTER * coolest and si_of(point).p[0] > 0]
