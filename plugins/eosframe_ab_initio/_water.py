"""The water content and the dew point of compressed methane."""

import dataclasses
import functools
import re
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

import eosframe as ef

from . import _correlations as c
from ._gas import HIGHEST_PRESSURE, MethaneWaterVirial

Condensed: TypeAlias = Literal["liquid", "ice"] | None

_R = float(ef.R)
_COLDEST_LIQUID = 235.0  # K: water freezes by itself
_ITERATIONS = 500
#: Moles of ideal gas in a standard cubic metre (15 degC, 101.325 kPa) and in a million standard cubic feet
#: (60 degF, 14.696 psia).
_MOLES_PER_SM3 = 101325 / (_R * 288.15)
_MOLES_PER_MMSCF = 14.696 * 6894.757293168 * 1e6 * 0.3048**3 / (_R * (60 + 459.67) / 1.8)
#: How many of each unit a mole fraction of 1 is. The volumes are those of the moist gas.
PER_MOLE_FRACTION = {
    "ppm": 1e6,
    "mg/Sm3": c.WATER_MOLAR_MASS * 1e6 * _MOLES_PER_SM3,
    "lb/MMscf": c.WATER_MOLAR_MASS / 0.45359237 * _MOLES_PER_MMSCF,
}


@dataclasses.dataclass(frozen=True, eq=False)
class WaterContent:
    """Methane that is saturated with water. Uncertainties are 95 % half-widths, from that of B12 alone.

    Attributes
    ----------
    T
        The temperature, which is the dew or frost point.
    p
        The absolute pressure.
    y
        The mole fraction of water in the gas.
    enhancement_factor
        y p over the vapour pressure of the pure condensed phase.
    dissolved_methane
        Its mole fraction in the liquid; zero in ice.
    over
        "liquid" or "ice".
    uncertainty
        Of y, at this T.
    T_uncertainty
        Of T, at this y.
    """

    T: Any
    p: Any
    y: Any
    enhancement_factor: Any
    dissolved_methane: Any
    over: Any
    uncertainty: Any
    T_uncertainty: Any

    @property
    def ppm(self) -> Any:
        """Parts per million, by mole."""
        return self.y * PER_MOLE_FRACTION["ppm"]

    @property
    def mg_per_sm3(self) -> Any:
        """Milligrams of water per cubic metre of ideal gas at 15 degC and 101.325 kPa."""
        return self.y * PER_MOLE_FRACTION["mg/Sm3"]

    @property
    def lb_per_mmscf(self) -> Any:
        """Pounds of water per million cubic feet of ideal gas at 60 degF and 14.696 psia."""
        return self.y * PER_MOLE_FRACTION["lb/MMscf"]


def water_content(
    T: Any, p: Any, *, b12: str = "published", over: Condensed = None, units: Literal["pint", "si"] = "pint"
) -> WaterContent:
    """The water in methane at equilibrium with liquid water or ice. T and p broadcast.

    Parameters
    ----------
    T : Quantity, str or array_like
        From 200 K to 633 K.
    p : Quantity, str or array_like
        The absolute pressure. Above 5 MPa the result comes with a warning.
    b12 : {"published", "recomputed"}, optional
        "published" for the paper's correlation, or "recomputed" for ours.
    over : {"liquid", "ice"}, optional
        The condensed phase; the liquid may be supercooled. By default, whichever is stable.
    units : {"pint", "si"}, optional
        "pint" for quantities, or "si" for plain numbers in K and Pa.

    Returns
    -------
    WaterContent
        The mole fraction `y`, the same in the units of the gas industry, and its uncertainty.

    Raises
    ------
    InputError
        If T is outside the range of the model or of the condensed phase, or an option is not valid.
    UnitError
        If T or p lacks its unit, or has one of the wrong kind.
    NoSolutionError
        If the model has no saturated gas there, as where water boils.

    Examples
    --------
    >>> import eosframe as ef
    >>> from eosframe_ab_initio import water_content
    >>> gas = water_content(ef.Quantity(25, "degC"), "20 bar")
    >>> print(f"{gas.ppm:.0f} ppm over {gas.over}")
    1679 ppm over liquid
    """
    kelvins, pascals, quantity = _read(T, p, b12, over, units)
    lowest, highest = _temperature_range(over)
    for k in np.flatnonzero(~((kelvins >= lowest - 1e-9) & (kelvins <= highest + 1e-9))):
        raise ef.InputError(
            f"T must be from {lowest} K to {highest} K{f' over {over}' if over else ''}, not {kelvins.flat[k]:.6g} K"
        )
    return _result(kelvins, pascals, b12, over, quantity)


def water_dew_point(
    y: Any, p: Any, *, b12: str = "published", over: Condensed = None, units: Literal["pint", "si"] = "pint"
) -> WaterContent:
    """The state at which methane with the water mole fraction y first deposits liquid or ice. y and p broadcast.

    Parameters
    ----------
    y : float, array_like or str
        The mole fraction of water. It may also be text, such as "50 ppm" or "7 lb/MMscf".
    p : Quantity, str or array_like
        The absolute pressure. Above 5 MPa the result comes with a warning.
    b12 : {"published", "recomputed"}, optional
        "published" for the paper's correlation, or "recomputed" for ours.
    over : {"liquid", "ice"}, optional
        The condensed phase; the liquid may be supercooled. By default, whichever is stable.
    units : {"pint", "si"}, optional
        "pint" for quantities, or "si" for plain numbers in K and Pa.

    Returns
    -------
    WaterContent
        Its `T` is the dew or frost point.

    Raises
    ------
    InputError
        If y is not between 0 and 1, or an option is not valid.
    UnitError
        If y or p has a unit of the wrong kind, or p has none.
    NoSolutionError
        If there is no dew point at the temperatures where the model holds.

    Examples
    --------
    >>> import eosframe as ef
    >>> from eosframe_ab_initio import water_dew_point
    >>> gas = water_dew_point("1000 ppm", ef.Quantity(20, "bar"))
    >>> print(gas.T.to("degC").round(1))
    16.5 degree_Celsius
    """
    from scipy.optimize import brentq

    _, pascals, quantity = _read(None, p, b12, over, units)
    if isinstance(y, str):
        y = read_mole_fractions(y, "y")
    if hasattr(y, "units") and str(y.units) not in ("dimensionless", "", "ppm", "percent", "%"):
        raise ef.UnitError(f"y is a mole fraction: give a number, or ppm by mole, not {y.units}")
    try:
        fractions, pascals = np.broadcast_arrays(np.asarray(y.m_as("") if hasattr(y, "m_as") else y, float), pascals)
    except (TypeError, ValueError) as error:
        raise ef.InputError(
            f"y must be mole fractions, such as 50e-6, in a shape that broadcasts with p: {error}"
        ) from error
    if not np.all((fractions > 0) & (fractions < 1)):
        raise ef.InputError("y is the mole fraction of water, and must lie between 0 and 1; 50 ppm is 50e-6")
    lowest, highest = _temperature_range(over)
    grid, kelvins = np.linspace(lowest - 1e-7, highest + 1e-7, 100), np.empty(fractions.shape)
    for index, fraction in np.ndenumerate(fractions):

        def excess(T: Any, fraction: float = fraction, p: Any = pascals[index]) -> Any:
            return np.log(_stable(np.asarray(T), np.asarray(p), b12, over).y / fraction)

        values = excess(grid)
        if not np.any(crossings := (values[:-1] <= 0) & (values[1:] > 0)):
            reachable = grid[np.isfinite(values)]
            span = (
                f"from {reachable[0]:.0f} K to {reachable[-1]:.0f} K, where the model holds"
                if reachable.size
                else "at all"
            )
            raise ef.NoSolutionError(f"with y = {fraction:.6g} at {pascals[index]:.6g} Pa there is no dew point {span}")
        k = np.flatnonzero(crossings)[-1]
        kelvins[index] = brentq(excess, grid[k], grid[k + 1], xtol=1e-11)
    return _result(kelvins, pascals, b12, over, quantity)


def read_mole_fractions(text: str, name: str) -> Any:
    units = {unit.lower(): size for unit, size in PER_MOLE_FRACTION.items()} | {"": 1.0, "ppmv": 1e6}
    numbers, unit = re.split(r"\s*(?=[a-df-zA-DF-Z%])|$", text.strip(), maxsplit=1)
    if (size := units.get(unit.lower().replace("³", "3").replace("^", ""))) is None:
        raise ef.UnitError(f"{name} is a mole fraction, or is in {', '.join(PER_MOLE_FRACTION)}, not {unit!r}")
    return ef.commands.read_values(numbers, name) / size


def _temperature_range(over: Condensed) -> tuple[float, float]:
    lowest = _COLDEST_LIQUID if over == "liquid" else c.B12_RANGE[0]
    return lowest, c.TRIPLE_POINT if over == "ice" else c.HOTTEST_LIQUID


@functools.cache
def _gas(b12: str, units: str) -> MethaneWaterVirial:
    return MethaneWaterVirial(b12=b12, units=units)


def _read(T: Any, p: Any, b12: str, over: Condensed, units: str) -> tuple[Any, Any, Any]:
    """T and p in SI, by way of a model so that the rules for units are the usual ones; and the caller's Quantity."""
    if over not in (None, "liquid", "ice") or b12 not in c.B12:
        raise ef.InputError(f"over must be 'liquid', 'ice' or None, and b12 one of {', '.join(map(repr, c.B12))}")
    with ef.collect_warnings(ef.ExtrapolationWarning):
        state = _gas(b12, units).state("300 K" if T is None else T, p=p, x=[1, 0], errors="nan")
    kelvins, pascals = (np.asarray(getattr(value, "magnitude", value)) for value in (state.T, state.p))
    if not np.all((pascals > 0) & np.isfinite(pascals)):
        raise ef.InputError("p is the absolute pressure, and must be positive")
    return kelvins, pascals, type(state.p) if units == "pint" else lambda value, unit: value


class _Equilibrium(NamedTuple):
    y: Any  # 1 where the water would boil, and NaN where the series gives no gas
    dissolved: Any
    saturation_pressure: Any
    is_ice: Any


@np.errstate(all="ignore")
def _equilibrium(T: Any, p: Any, B12: Any, is_ice: Any) -> _Equilibrium:
    """Iterate on the equality of each component's fugacity in the gas and in the condensed phase."""
    B11, B22, RT = c.B11(T), c.B22(T), _R * T

    def fugacity_coefficients(y: Any, p: Any) -> tuple[Any, Any]:
        of_methane, of_water = (1 - y) * B11 + y * B12, (1 - y) * B12 + y * B22
        Z = 0.5 + np.sqrt(0.25 + ((1 - y) * of_methane + y * of_water) * p / RT)
        return np.exp(2 * of_methane * p / (Z * RT)) / Z, np.exp(2 * of_water * p / (Z * RT)) / Z

    saturation = np.where(is_ice, c.sublimation_pressure(T), c.vapor_pressure(T))
    compression = (p - saturation) / RT
    volume = np.where(is_ice, c.ICE_VOLUME, c.liquid_volume(T))
    water_fugacity = saturation * fugacity_coefficients(1.0, saturation)[1] * np.exp(volume * compression)
    henry = np.where(is_ice, np.inf, c.henry_constant(T) * np.exp(c.DISSOLVED_METHANE_VOLUME * compression))
    y = np.minimum(saturation / p, 1.0)
    for _ in range(_ITERATIONS):
        methane, water = fugacity_coefficients(y, p)
        dissolved, previous = (1 - y) * methane * p / henry, y
        y = np.where(p > saturation, (1 - dissolved) * water_fugacity / (water * p), 1.0)
        if not np.any(moving := np.abs(y - previous) > 1e-14 * y):
            break
    return _Equilibrium(np.where(moving, np.nan, y), dissolved, saturation, is_ice)


def _stable(T: Any, p: Any, b12: str, over: Condensed) -> _Equilibrium:
    """Of the two condensed phases, the stable one leaves less water in the gas. Pressure lowers the melting point."""
    B12 = c.B12[b12](T)
    is_ice = np.broadcast_to(over == "ice", np.shape(T))
    if over is None:
        liquid, ice = (_equilibrium(T, p, B12, phase).y for phase in (False, True))
        is_ice = (T < 265) | ((T < c.TRIPLE_POINT) & (ice < liquid))
    return _equilibrium(T, p, B12, is_ice)


def _result(T: Any, p: Any, b12: str, over: Condensed, quantity: Any) -> WaterContent:
    y, dissolved, saturation, is_ice = _stable(T, p, b12, over)
    B12, spread = c.B12[b12], c.B12_UNCERTAINTY(T)
    low, high = (_equilibrium(T, p, B12(T) + sign * spread, is_ice).y for sign in (1, -1))
    colder, warmer = (_equilibrium(T + step, p, B12(T + step), is_ice).y for step in (-1e-4, 1e-4))

    def place(k: Any) -> str:
        return f"at {f'index {k}, ' if T.size > 1 else ''}T = {T.flat[k]:.6g} K, p = {p.flat[k]:.6g} Pa"

    for k in np.flatnonzero(p < saturation):
        raise ef.NoSolutionError(
            f"{place(k)}: the pressure is below water's own, {saturation.flat[k]:.6g} Pa, so none condenses"
        )
    for k in np.flatnonzero(np.isnan(y) | (y > 1)):
        raise ef.NoSolutionError(f"{place(k)}: the second virial series gives no gas; the pressure is too high for it")
    doubts = {
        "the pressure is above 5 MPa, where the missing third virial coefficient matters": p
        > HIGHEST_PRESSURE * (1 + 1e-12),
        "methane hydrate may be the stable phase, and would leave less water in the gas": p > c.hydrate_pressure(T),
    }
    if found := [
        f"{place(np.argmax(where))}{' and others' if np.sum(where) > 1 else ''}, {doubt}"
        for doubt, where in doubts.items()
        if where.any()
    ]:
        ef.warn("; ".join(found), ef.ExtrapolationWarning)

    def plain(values: Any) -> Any:
        return np.array(values) if T.ndim else np.asarray(values).item()

    uncertainty = np.abs(high - low) / 2
    return WaterContent(
        T=quantity(plain(T), "K"),
        p=quantity(plain(p), "Pa"),
        y=plain(y),
        enhancement_factor=plain(y * p / saturation),
        dissolved_methane=plain(dissolved),
        over=plain(np.where(is_ice, "ice", "liquid")),
        uncertainty=plain(uncertainty),
        T_uncertainty=quantity(plain(uncertainty * 2e-4 / np.abs(warmer - colder)), "K"),
    )
