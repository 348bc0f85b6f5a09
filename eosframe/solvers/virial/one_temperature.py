"""A virial coefficient of an equation of state at one temperature, as compiled code.

It is a short cut past `of_equation` and its edge, and gives NaN wherever those would raise or warn.
"""

import math
from typing import NamedTuple

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.runtime.native import Pointer, call, helper, routine, scratch
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.formula import pressure_kernel
from eosframe.phase.ideal_table import ideal_part
from eosframe.phase.scalars import Source, extrapolates_ideal_gas
from eosframe.phase.zero_density import Smoothness, is_smooth


class Series(NamedTuple):
    """As in `coefficients`."""

    B: float
    first: float  # beta dB/dbeta
    second: float  # beta^2 d2B/dbeta2


class Coefficient(NamedTuple):
    """A model's kernels for the coefficient of one order; see `layouts.states`."""

    smoothness: Smoothness
    kernel: int
    factorial: float  # of the order less two
    range_kernel: int  # zero if the model states no range
    in_range: Array


_NO_SERIES = Series(math.nan, math.nan, math.nan)


def coefficient_of(eos: CompiledEos, order: int) -> Coefficient | None:
    """None if no kernel can check the model's range."""
    if eos.in_range is None:
        return None
    kernel = eos.formula.partials_kernel(tuple(Partial(beta, order - 1) for beta in range(len(Series._fields))))
    range_kernel = pressure_kernel(eos.formula.program) if eos.has_range else 0
    return Coefficient(eos.smoothness(order), kernel, math.factorial(order - 2), range_kernel, eos.in_range)


@helper
def series_at(coefficient: Coefficient, T: float, x: Pointer) -> Series:
    """With no check."""
    out = scratch(3)
    _at_zero_density(coefficient.kernel, coefficient.smoothness.data, T, x, out)
    return Series(out[0] / coefficient.factorial, out[1] / coefficient.factorial, out[2] / coefficient.factorial)


@helper
def checked_series(coefficient: Coefficient, T: float, x: Pointer) -> Series:
    """NaN unless it is finite, in the model's range, and of a formula that is smooth there."""
    series = series_at(coefficient, T, x)
    if not (math.isfinite(series.B + series.first + series.second) and is_smooth(coefficient.smoothness, T, x)):
        return _NO_SERIES
    if coefficient.range_kernel:
        p = scratch(1)
        _at_zero_density(coefficient.range_kernel, coefficient.in_range, T, x, p)
        if math.isnan(p[0]):
            return _NO_SERIES
    return series


@helper
def _at_zero_density(kernel: int, data: Pointer, T: float, x: Pointer, out: Pointer) -> None:
    temperature, rho = scratch(1), scratch(1)
    temperature[0], rho[0] = T, 0.0
    call(kernel, 1, temperature, rho, x, data, out, 1)


@routine
def find_series(coefficient: Coefficient, T: Pointer, x: Pointer, out: Pointer, check: Pointer) -> None:
    """For a builtin."""
    out[0], out[1], out[2] = checked_series(coefficient, T[0], x)
    check[0] = out[0]


@routine
def find_joule_thomson(second: Coefficient, source: Source, T: Pointer, x: Pointer, out: Pointer) -> None:
    """For a builtin: the limit at zero pressure."""
    series = checked_series(second, T[0], x)
    cp = source.gas_constant * ideal_part(source.ideal_table, source.n, x, T[0]).cp
    is_doubtful = extrapolates_ideal_gas(source.heat_capacity_ranges, source.n, T[0], x)
    out[0] = math.nan if is_doubtful else -(series.B + series.first) / cp
