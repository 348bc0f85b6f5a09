"""A potential given as points."""

import math
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import eosframe as ef

from ._files import Points, read_points
from ._soft import OPAQUE

#: The spline goes through asinh(u / this many well depths): the energy itself near the well, and its logarithm
#: high on the wall, whose huge values would otherwise make the whole spline ring.
_COMPRESSION = 300.0
_EXAMPLE_DISTANCES = np.linspace(0.7, 5, 200)
_LARGEST_OVERSHOOT = 0.02  # of the well depth


class Table(ef.SphericalPotential):
    """A potential interpolated from a table: arrays r and u, or the path of a two-column or LAMMPS file.

    Numbers without units need length_unit and energy_unit, unless the file states them; keyword picks a
    section of a LAMMPS file. There is a hard core inside the first point, and the tail continues from the last.
    """

    sigma = ef.Parameter("m", role="length", description="from the table: where u = 0, if anywhere")
    epsilon = ef.Parameter("K", role="energy", description="from the table: the well depth over k, or a typical energy")
    tail = ef.Option(6, description="beyond the table, u falls as r^-tail; 'zero' (the default for LAMMPS) cuts it off")
    degree = ef.Option(5, choices=(1, 3, 5), description="of the spline")
    reduced_r = ef.Option(description="from the table: the distances over sigma")
    reduced_u = ef.Option(description="from the table: the energies over epsilon")

    traceable = False
    example = {"r": _EXAMPLE_DISTANCES, "u": 4 * (_EXAMPLE_DISTANCES**-12 - _EXAMPLE_DISTANCES**-6), "units": "reduced"}

    def __init__(
        self,
        substance: str | Sequence[str] | None = None,
        *,
        path: str | os.PathLike[str] | None = None,
        r: Any = None,
        u: Any = None,
        length_unit: str | None = None,
        energy_unit: str | None = None,
        keyword: str | None = None,
        units: Literal["pint", "si", "reduced"] | None = None,
        **keywords: Any,
    ) -> None:
        if "reduced_r" in keywords and path is None and r is None:  # as a model's own options give it
            super().__init__(substance, units=units, **keywords)
            return
        if (path is None) == (r is None and u is None):
            raise ef.InputError("a table needs either path=, or the arrays r= and u=")
        if not isinstance(path, str | os.PathLike | None):
            raise ef.InputError(f"path must be the name of a file, not {path!r}")
        if taken := {"sigma", "epsilon", "reduced_r", "reduced_u"} & set(keywords):
            raise ef.InputError(f"{taken.pop()} comes from the table; state its units with length_unit and energy_unit")
        points = _given_points(r, u) if path is None else read_points(path, keyword)
        distances, energies = _checked(points)
        bare = {"si": ("m", "K")}.get(str(units) if path is None else "", (None, None))
        length = _unit("length_unit", length_unit, points.length_unit, bare[0], units)
        energy = _unit("energy_unit", energy_unit, points.energy_unit, bare[1], units)
        # In reduced units, the table's own are the scales.
        sigma, epsilon = (1.0, 1.0) if units == "reduced" else _scales(distances, energies)
        scales = {} if units == "reduced" else {"sigma": sigma * length, "epsilon": epsilon * energy}
        if (
            "tail" not in keywords
            and not points.is_truncated
            and abs(energies[-1]) > 0.1 * _scales(distances, energies)[1]
        ):
            ef.warn(
                "the table's last energy is far from zero, and an r^-6 tail is attached to it; state tail= to confirm, "
                "or subtract the energy of the separated molecules",
                ef.AmbiguityWarning,
            )
        keywords.setdefault("tail", "zero" if points.is_truncated else 6)
        reduced: dict[str, Any] = {
            "reduced_r": tuple((distances / sigma).tolist()),
            "reduced_u": tuple((energies / epsilon).tolist()),
        }
        super().__init__(substance, units=units, **scales, **reduced, **keywords)

    def prepare(self) -> None:
        from scipy.interpolate import make_interp_spline

        x, y = np.array(self.reduced_r), np.array(self.reduced_u)
        if x.size <= self.degree:
            raise ef.InputError(f"a spline of degree {self.degree} needs more than {x.size} points; lower degree=")
        size, depth = _scales(x, y)
        self._stretch = _COMPRESSION * depth if self.degree > 1 else 1e9 * float(np.abs(y).max())
        self._spline = make_interp_spline(x, np.arcsinh(y / self._stretch), k=self.degree)
        self._refuse_overshoot(x, y, depth)
        self._exponent = _tail_exponent(self.tail)
        self.length_scale, self.hard_core = size * self.sigma, x[0] * self.sigma
        self.cutoff = x[-1] * self.sigma if y[-1] == 0 or math.isinf(self._exponent) else math.inf
        slope = self._stretch * math.cosh(self._spline(x[-1])) * self._spline(x[-1], 1)
        if math.isinf(self.cutoff) and abs(x[-1] * slope + self._exponent * y[-1]) > 1e-4 * depth:
            self.breaks = (x[-1] * self.sigma,)  # the tail joins with a kink
        if self.degree == 1:
            self.waivers = {"declared-breaks": "straight lines have a kink at every point"}
        if y[0] > 0 and x[0] > 0:
            note = "When hotter, molecules reach the hard core that stands for the distances below the table."
            self.validity = ef.Validity(T=(None, y[0] * self.epsilon / OPAQUE), note=note)

    def energy(self, r: Any) -> Any:
        x, last = r / self.sigma, self.reduced_r[-1]
        inside = self._stretch * np.sinh(self._spline(np.minimum(x, last)))
        return self.epsilon * inside * (last / np.maximum(x, last)) ** self._exponent

    def _refuse_overshoot(self, x: NDArray[np.float64], y: NDArray[np.float64], depth: float) -> None:
        middle = self._stretch * np.sinh(self._spline((x[:-1] + x[1:]) / 2))
        low, high = np.minimum(y[:-1], y[1:]), np.maximum(y[:-1], y[1:])
        excess = np.maximum(low - middle, middle - high) / np.maximum(depth, 5 * np.abs(low))
        excess[np.abs(np.arange(excess.size) + 0.5 - np.argmin(y)) < 1] /= 5  # the minimum may lie between points
        if np.any(excess > _LARGEST_OVERSHOOT):
            k = int(np.argmax(excess))
            raise ef.InputError(
                f"the table is not smooth enough for a spline, which overshoots between points {k + 1} and {k + 2} "
                "(by rising distance); add points there, or use degree=1 for straight lines"
            )


def _given_points(r: Any, u: Any) -> Points:
    try:
        numbers = [np.asarray(getattr(values, "magnitude", values), float) for values in (r, u)]
    except (TypeError, ValueError) as error:
        raise ef.InputError("r and u must each be an array of numbers, or one quantity that holds such") from error
    if numbers[0].ndim != 1 or numbers[0].shape != numbers[1].shape:
        raise ef.InputError(
            f"r and u must be arrays of one length, not of shapes {numbers[0].shape} and {numbers[1].shape}"
        )
    length, energy = (str(values.units) if hasattr(values, "units") else None for values in (r, u))
    return Points(numbers[0], numbers[1], [f"point {k + 1}" for k in range(numbers[0].size)], length, energy)


def _checked(points: Points) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The points by rising distance."""
    if points.r.size < 2:
        raise ef.InputError("a table needs at least two points")
    if np.any(bad := ~(np.isfinite(points.r) & np.isfinite(points.u) & (points.r >= 0))):
        place = points.places[int(np.argmax(bad))]
        raise ef.InputError(f"{place}: the distance and the energy must be finite, and the distance not negative")
    order = np.argsort(points.r, kind="stable")
    if np.any(repeated := np.diff(points.r[order]) == 0):
        first, second = (points.places[k] for k in order[int(np.argmax(repeated)) :][:2])
        raise ef.InputError(f"{first} and {second} have the same distance; keep one of them")
    if not np.any(points.u):
        raise ef.InputError("all energies in the table are zero")
    r, u = points.r[order], points.u[order]
    if u.max() > 0 and u[0] < 10 * u[np.argmax(u) :].min() < 0:
        place = points.places[order[np.argmax(u)]]
        raise ef.InputError(f"the table turns over at short range; delete the distances below its peak, at {place}")
    return r, u


def _unit(name: str, given: str | None, stated: str | None, fallback: str | None, units: str | None) -> Any:
    """One unit of a column, as a quantity."""
    if units == "reduced":
        if (given or stated or "reduced") != "reduced":
            raise ef.UnitError(
                f"the table is in {given or stated}: make it in physical units, then with_units('reduced')"
            )
        return None
    if stated == "reduced" and not given:
        raise ef.UnitError(f"the table is in reduced units: use units='reduced', or give their size as {name}")
    if (text := given or stated or fallback) is None:
        example = "angstrom" if name == "length_unit" else "kJ/mol"
        raise ef.UnitError(f"the table does not state its units: give {name}, such as {example!r}")
    unit = _parsed(name, text)
    if ef.Quantity(0.0, unit.units).to_base_units().magnitude != 0:
        raise ef.UnitError(f"an energy cannot be in {unit.units}; give u/k in K")
    if given and stated not in (None, "reduced"):
        ratio = (unit / _parsed(name, str(stated))).to_base_units()
        if not (ratio.dimensionless and math.isclose(ratio.magnitude, 1)):
            raise ef.UnitError(f"{name} is {given}, but the table says {stated}; leave it out, or correct the table")
    return unit


def _parsed(name: str, text: Any) -> Any:
    if hasattr(text, "units"):
        return ef.Quantity(text.magnitude, str(text.units))
    try:
        if not isinstance(text, str) or (len(text) < 100 and text.count("^") + text.count("**") < 2):
            return ef.Quantity(1.0, str(text))
    except Exception as error:  # pint's parser raises errors of many kinds
        raise ef.UnitError(f"{name}: unknown unit {text!r}; write one such as 'angstrom', 'eV' or 'kJ/mol'") from error
    raise ef.UnitError(f"{name}: {text[:40]!r} is no unit")


def _scales(r: NDArray[np.float64], u: NDArray[np.float64]) -> tuple[float, float]:
    """Where the repulsion ends, and the depth of the well, by straight lines between the points."""
    lowest = int(np.argmin(u))
    if u[lowest] >= 0:  # no well: take the middle of the repulsion
        middle = np.flatnonzero((u > 0) & (r > 0))
        k = int(middle[middle.size // 2]) if middle.size else 0
        return float(r[k] or r[1]), float(u[k])
    if not np.any(u[:lowest] > 0):
        return float(r[0] or r[-1] / 2), float(-u[lowest])
    k = int(np.flatnonzero(u[:lowest] > 0)[-1])
    return float(r[k] + (r[k + 1] - r[k]) * u[k] / (u[k] - u[k + 1])), float(-u[lowest])


def _tail_exponent(tail: Any) -> float:
    try:
        exponent = math.inf if tail == "zero" else float(tail)
    except (TypeError, ValueError):
        exponent = math.nan
    if not exponent > 3:
        raise ef.InputError(f"tail must be 'zero', or an exponent above 3 such as 6, not {tail!r}")
    return exponent
