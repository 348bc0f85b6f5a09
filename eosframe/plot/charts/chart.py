"""The public call."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from eosframe.data.dataset import DataSet
from eosframe.errors import InputError
from eosframe.fitting.predict import predict
from eosframe.fitting.series import Series
from eosframe.model.arguments import require_eos
from eosframe.model.base import Model
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import measurements, overlay
from eosframe.plot.arguments import UnitList, given_or_new, shown_in
from eosframe.plot.charts import drawing
from eosframe.plot.charts.fluid import Fluid, States, chained, rows_of
from eosframe.plot.charts.frame import KINDS, Frame
from eosframe.plot.charts.isolines import isolines
from eosframe.plot.charts.path import corners, legs, read_path
from eosframe.plot.charts.window import dome_down_to, dome_of, window_for
from eosframe.solvers.api import read_p_range, read_T_range
from eosframe.state.diagnosis import warn_outside_heat_capacity
from eosframe.units.system import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (9.0, 6.3)


def chart(
    eos: EquationOfState,
    kind: Literal["p-h", "T-s"] = "p-h",
    ax: "Axes | None" = None,
    *,
    x: Value = None,
    path: Any = None,
    T_range: Value = None,
    p_range: Value = None,
    data: DataSet | None = None,
    units: UnitList = None,
) -> "Axes":
    """A pressure-enthalpy or temperature-entropy chart: the dome, and isolines at round values.

    Enthalpy and entropy follow the model's `reference_state`. The lines end where its range does.

    Parameters
    ----------
    eos
        An equation of state with an ideal-gas heat capacity.
    kind
        "p-h" has isotherms and isentropes, and "T-s" has isobars and isenthalps. Both have vapour fractions.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    x
        The mole fractions of a mixture.
    path
        A list of States or results of flashes of this model, which are numbered and joined. A leg whose ends share
        p, h or s follows that isoline, and any other is straight. Repeat the first state to close a cycle.
    T_range, p_range
        The lowest and highest temperature and pressure to chart. They are widened to hold the path and the data.
    data
        A data set, whose states of one phase are marked at the model's enthalpy or entropy.
    units
        Such as ["degC", "bar"]. Enthalpy and entropy are per mass, unless a unit such as "kJ/mol" is among these or
        the model has no molar mass.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If the path is of another model, reference state or composition, or the data have no state to mark.
    NoSolutionError, ConvergenceError
        If the fluid has no dome, or it could not be followed.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> liquid = ef.flash(propane, T="40 degC", vapor_fraction=0)
    >>> ax = ef.plot.chart(propane, "p-h", path=[liquid, ef.throttle(liquid, "2 bar")], units=["degC", "bar"])
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('h [kJ/kg]', 'p [bar]')
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"the kind of a chart must be 'p-h' or 'T-s', not {kind!r}")
    fluid = Fluid(require_eos(eos), x)
    ranges = read_T_range(fluid.system, T_range), read_p_range(fluid.system, p_range)
    stops, measured = read_path(fluid, path), _measured_states(fluid, data)
    all_legs = legs(fluid, stops)
    held = chained(stops, *all_legs, measured)
    dome = dome_of(fluid)
    window = window_for(fluid, dome, held, *ranges)
    dome = dome_down_to(fluid, dome, window)
    with shown_in(units):
        frame = Frame(kind, fluid)
        ax = given_or_new(ax, _INCHES)
        frame.set_up(ax, fluid, dome, window, held)
        lines = isolines(ax, frame, fluid, dome, window)
        drawing.draw(ax, frame, fluid, drawing.Contents(dome, lines, corners(fluid, stops), all_legs, measured))

    states = chained(dome.points, *(line.states for line in lines))
    places = frame.places(ax, states)
    in_view = states["T"][np.all((places >= 0) & (places <= 1), axis=1)]
    warn_outside_heat_capacity(fluid.eos.facts.ideal_gas(), fluid.system, in_view, fluid.x)
    return ax


def _measured_states(fluid: Fluid, data: DataSet | None) -> States:
    """A data set holds no enthalpy or entropy, so these are the model's, in the phase that was measured."""
    found = []

    def pick(model: Model, series: Series) -> list[overlay.Points]:
        if len(series.conditions) < 2 or series.tie:
            return []
        (phase,) = predict(model, series).phases
        rows = measurements.has_composition(series, fluid.x) & np.isfinite(phase.rho) & (phase.p > 0)
        found.append(rows_of({"T": phase.T, "p": phase.p, "h": phase.enthalpy, "s": phase.entropy}, rows))
        T = measurements.condition(series, "T")
        return [overlay.Points(T, T, rows)]

    overlay.gather(data, [(None, fluid.model)], pick, "states of one phase at its composition")
    return chained(*found)
