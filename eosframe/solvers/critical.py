"""Every critical point, without a guess. Those of a mixture are found along its spinodal.

For a pure fluid, the plane of ln T and rho / max_density is covered with cells. Those in which dp/drho and
d2p/drho2 can both vanish are quartered a few times, and Newton's method starts from each that remains.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.formula import Partial
from ..errors import AmbiguityWarning, ConvergenceError, InputError, NoSolutionError, warn
from ..model.equation_of_state import EquationOfState
from ..state.state import State, make_state, solved_states
from ..units.door import Value
from ..units.quantities import Array
from .local_stability import critical_points_on_spinodal
from .search import DENSE_RANGE, HIGHEST_FILL, Search, require_eos

_PARTIALS = (*(Partial(0, j) for j in (1, 2, 3, 4)), *(Partial(1, j) for j in (1, 2, 3)))
_ROWS_PER_DECADE = 16
_COLUMNS = 48
_QUARTERINGS = 5
_NEWTON_STEPS = 60
_SAME_POINT = 1e-6
_RIVAL_PRESSURE_RATIO = 100


class _Conditions(NamedTuple):
    """F = (dp/drho) / RT and G = max_density dF/drho, and their slopes in ln T (t) and in rho / max_density (r)."""

    F: Array
    G: Array
    F_t: Array
    G_t: Array
    G_r: Array
    limit: Array


def critical_points(eos: EquationOfState, *, x: Value = None, T_range: Value = None) -> list[State]:
    """All critical states, by rising density. Each says whether it is `stable`. A mixture may have none."""
    search = Search.over(require_eos(eos), x, T_range, DENSE_RANGE)
    return _marked(search, search.states(*locate(search)))


def critical_point(eos: EquationOfState, *, x: Value = None, T_range: Value = None) -> State:
    """The stable critical point of lowest density. It warns if another stable one has under 100 times its pressure."""
    search = Search.over(require_eos(eos), x, T_range, DENSE_RANGE)
    points = _marked(search, solved_states(eos, search.door, *locate(search), search.x))
    stable = [point for point in points if point.stable]
    if not stable:
        others = f"; ef.critical_points lists {len(points)} that are not stable" if points else ""
        raise NoSolutionError(f"{eos._fluid.name} has no stable critical point {search.range_text}{others}")
    chosen = stable[0]
    if rivals := [point for point in stable[1:] if _is_rival(point, chosen)]:
        places = " and ".join(f"({point._batch.describe(0)})" for point in rivals)
        warn(
            f"{eos._fluid.name} has {len(stable)} stable critical points; this is the one of lowest density. "
            f"See also {places}; ef.critical_points lists all.",
            AmbiguityWarning,
        )
    eos._fluid.warn_if_extrapolating(chosen._batch, chosen._si.rho, chosen._si.p)
    return chosen


def locate(search: Search) -> tuple[Array, Array]:
    """The temperatures and densities of all critical points, by rising density."""
    found = _of_pure_fluid(search) if search.is_pure else critical_points_on_spinodal(search)
    # A cubic equation can have a second critical point at the very same density, far hotter.
    T, rho = np.array(sorted(found, key=lambda point: (float(f"{point[1]:.8e}"), point[0]))).reshape(-1, 2).T
    return T, rho


def _is_rival(point: State, chosen: State) -> bool:
    """A very flat critical point may be several, which differ in nothing but density."""
    ours, theirs = np.concatenate([chosen._si.T, chosen._si.p]), np.concatenate([point._si.T, point._si.p])
    return bool(theirs[1] < _RIVAL_PRESSURE_RATIO * ours[1] and not np.allclose(ours, theirs, rtol=1e-5, atol=0))


def _marked(search: Search, states: State) -> list[State]:
    """Single states. One where the slope of the isotherm has a maximum is unstable, however narrowly."""
    if not search.is_pure:
        return list(states)
    si = states._si
    concave = _conditions(search, si.T, si.rho / search.densest(si.T)).G_r < 0
    return [
        make_state(search.eos, state._batch, state._si.rho, state._si.p, known_unstable=bool(is_concave))
        for state, is_concave in zip(states, concave, strict=True)
    ]


def _conditions(search: Search, T: Array, fill: Array) -> _Conditions:
    limit = search.densest(T)
    rho = fill * limit
    a1, a2, a3, a4, b1, b2, b3 = search.formula.partials(_PARTIALS, T, rho, search.x)
    return _Conditions(
        F=1 + rho * (2 * a1 + rho * a2),
        G=limit * (2 * a1 + rho * (4 * a2 + rho * a3)),
        F_t=-rho * (2 * b1 + rho * b2),
        G_t=-limit * (2 * b1 + rho * (4 * b2 + rho * b3)),
        G_r=limit**2 * (6 * a2 + rho * (6 * a3 + rho * a4)),
        limit=limit,
    )


@np.errstate(all="ignore")
def _of_pure_fluid(search: Search) -> list[tuple[float, float]]:
    ln_T, fill, height, width = _candidate_cells(search)
    T, rho = _newton(search, np.exp(ln_T + height / 2), fill + width / 2)
    inside = (T >= search.T_low) & (T <= search.T_high)
    found: list[tuple[float, float]] = []
    for point in zip(T[inside].tolist(), rho[inside].tolist(), strict=True):
        if not any(np.allclose(point, other, rtol=_SAME_POINT, atol=0) for other in found):
            found.append(point)
    _check_none_missed(search, ln_T, fill, height, width, found)
    return found


def _candidate_cells(search: Search) -> tuple[Array, Array, float, float]:
    """The lower left corners of the small cells that may hold a critical point, and the cells' size."""
    rows, columns = np.log(search.temperatures(_ROWS_PER_DECADE)), np.linspace(0, HIGHEST_FILL, _COLUMNS + 1)
    height, width = float(rows[1] - rows[0]), float(columns[1])
    ln_T, fill = np.array([rows[0]]), np.zeros(1)
    steps_up, steps_right = np.arange(rows.size), np.arange(columns.size)
    for level in range(1 + _QUARTERINGS):
        if level:
            height, width, steps_up, steps_right = height / 2, width / 2, np.arange(3), np.arange(3)
        # One small grid for each parent cell, on axes (parent, up, right).
        t, r = np.broadcast_arrays(
            ln_T[:, None, None] + height * steps_up[:, None], fill[:, None, None] + width * steps_right
        )
        c = _Conditions(*(v.reshape(t.shape) for v in _conditions(search, np.exp(t.ravel()), r.ravel())))
        if level == 0 and not np.isfinite(c.F + c.G).any():
            raise InputError(f"the formula of {search.eos._fluid.name} is not finite {search.range_text}")
        keep = _may_vanish(c.F, height * np.abs(c.F_t) + width * np.abs(c.G) + width**2 * np.abs(c.G_r))
        keep &= _may_vanish(c.G, height * np.abs(c.G_t) + width * np.abs(c.G_r))
        ln_T, fill = t[:, :-1, :-1][keep], r[:, :-1, :-1][keep]
    return ln_T, fill, height, width


def _corners(values: Array) -> Array:
    """The values at the four corners of each cell, going round it."""
    return np.stack([values[..., :-1, :-1], values[..., :-1, 1:], values[..., 1:, 1:], values[..., 1:, :-1]])


def _may_vanish(values: Array, change: Array) -> NDArray[np.bool_]:
    """Whether each cell may hold a zero, given the values and how much they can change across a cell."""
    low, high = np.fmin.reduce(_corners(values - change)), np.fmax.reduce(_corners(values + change))
    return np.asarray((low <= 0) & (high >= 0))


def _newton(search: Search, T: Array, fill: Array) -> tuple[Array, Array]:
    """The solutions to which the starts converge. The others are dropped."""
    solved_T, solved_rho = [np.empty(0)], [np.empty(0)]
    for _ in range(_NEWTON_STEPS):
        if not T.size:
            break
        c = _conditions(search, T, fill)
        determinant = c.F_t * c.G_r - c.G * c.G_t
        down, left = (c.F * c.G_r - c.G * c.G) / determinant, (c.F_t * c.G - c.G_t * c.F) / determinant
        damping = np.maximum(1.0, np.maximum(np.abs(down) / 0.1, np.abs(left) / 0.02))
        T, rho = T * np.exp(-down / damping), (fill - left / damping) * c.limit
        # At a very flat critical point, rounding limits the density before the residuals.
        done = (np.abs(c.F) < 1e-11) & (np.abs(c.G * fill) < 1e-9) & (np.abs(down) + np.abs(left) < 1e-8)
        solved_T.append(T[done])
        solved_rho.append(rho[done])
        going = ~done & np.isfinite(T + rho)
        T, fill = T[going], rho[going] / search.densest(T[going])
    return np.concatenate(solved_T), np.concatenate(solved_rho)


def _check_none_missed(
    search: Search, ln_T: Array, fill: Array, height: float, width: float, found: list[tuple[float, float]]
) -> None:
    """Raise if (F, G) winds around a cell far from every solution: there Newton's method has failed."""
    t, r = np.broadcast_arrays(ln_T[:, None, None] + [[0], [height]], fill[:, None, None] + [0, width])
    c = _conditions(search, np.exp(t.ravel()), r.ravel())
    F, G = (_corners(v.reshape(t.shape))[..., 0, 0] for v in (c.F, c.G))
    angles = np.arctan2(G / np.abs(G).max(axis=0), F / np.abs(F).max(axis=0))
    turns = (np.roll(angles, -1, axis=0) - angles + np.pi) % (2 * np.pi) - np.pi
    # A step of nearly half a turn could have gone either way round.
    winds = (np.abs(turns.sum(axis=0)) > np.pi) & (np.abs(turns).max(axis=0) < 0.9 * np.pi)
    limits = c.limit.reshape(t.shape)[:, 0, 0]
    for ln_T0, fill0, limit in zip(ln_T[winds], fill[winds], limits[winds], strict=True):
        if not any(abs(np.log(T) - ln_T0) < 8 * height and abs(rho / limit - fill0) < 8 * width for T, rho in found):
            place = f"T = {search.door.show(np.exp(ln_T0), 'K')}, rho = {search.door.show(fill0 * limit, 'mol/m^3')}"
            raise ConvergenceError(
                f"a critical point near {place} did not converge; is the formula smooth there? T_range= can exclude it"
            )
