"""Elementary functions as straight-line code, for use inside loops.

A call to the C library stops a loop from vectorising; these do not. They are good to a few ulp.
"""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import OPERATIONS, Operand, Real

_ROUND = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_BIAS = 1023  # of a double's exponent
_MANTISSA_BITS = 52
_SQRT_HALF_BITS = 0x3FE6A09E00000000
_SMALLEST_NORMAL = 2.0**-1022

# Each constant is split into pieces whose multiples by a small integer are exact.
_LN2 = 0.6931471803691238, 1.9082149292705877e-10
_HALF_PI = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21
_LARGEST_ANGLE = 1e6


def _polynomial(x: Real, coefficients: Sequence[float]) -> Real:
    """Estrin's scheme: the processor works on its pairs at once, where each of Horner's steps awaits the last."""
    terms: list[Operand] = list(coefficients)
    while len(terms) > 2:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms, x = [*(x * high + low for low, high in pairs), *terms[len(terms) // 2 * 2 :]], x * x
    return x * terms[1] + terms[0]


def _remainder(x: Real, pieces: Sequence[float]) -> tuple[Real, ir.Value]:
    """Write x = k * sum(pieces) + r. Return r, and an integer whose low bits are k."""
    rounded = x * (1 / sum(pieces)) + _ROUND
    k = rounded - _ROUND
    for piece in pieces:
        x = x - k * piece
    return x, rounded.bits()


def _exp_parts(x: Real) -> tuple[Real, Real, Real]:
    """p, s and t with exp(x) = (1 + p) s t. With two powers of 2, it overflows and underflows where it should."""
    builder = x.builder
    r, k = _remainder(x.where(">", 710.0, 710.0, x.where("<", -746.0, -746.0, x)), _LN2)
    both = builder.add(k, x.integer(2 * _BIAS))
    half = builder.lshr(both, x.integer(1))
    s, t = (x.from_bits(builder.shl(power, x.integer(_MANTISSA_BITS))) for power in (half, builder.sub(both, half)))
    return r + r * r * _polynomial(r, [1 / math.factorial(n) for n in range(2, 14)]), s, t


def exp(x: Real) -> Real:
    p, s, t = _exp_parts(x)
    return (1.0 + p) * s * t


def expm1(x: Real) -> Real:
    p, s, t = _exp_parts(x)
    return x.where(">", 700.0, (1.0 + p) * s * t, s * t * p + (s * t - 1.0))


def tanh(x: Real) -> Real:
    decay = expm1(abs(x) * -2.0)
    return (decay / (2.0 + decay)).call("llvm.copysign.f64", x)


def log(x: Real) -> Real:
    """Write x = 2^k (1 + f) with 1 + f near 1, and sum the series of log(1 + f) = 2 artanh(f / (2 + f))."""
    builder = x.builder
    normal = x.where("<", _SMALLEST_NORMAL, x * 2.0**54, x)
    bits = builder.add(normal.bits(), x.integer((_BIAS << _MANTISSA_BITS) - _SQRT_HALF_BITS))
    # The exponent's bits, put in the mantissa of 2^52, turn into a float without a conversion instruction.
    exponent = builder.lshr(bits, x.integer(_MANTISSA_BITS))
    shifted = builder.or_(exponent, x.integer((_BIAS + _MANTISSA_BITS) << _MANTISSA_BITS))
    k = x.from_bits(shifted) - x.where("<", _SMALLEST_NORMAL, 2.0**52 + _BIAS + 54, 2.0**52 + _BIAS)
    f = x.from_bits(builder.add(builder.and_(bits, x.integer(2**_MANTISSA_BITS - 1)), x.integer(_SQRT_HALF_BITS))) - 1.0
    s = f / (2.0 + f)
    z = s * s
    series = z * _polynomial(z, [2 / n for n in range(3, 23, 2)])
    value = k * _LN2[0] + (f - (s * (f - series) - k * _LN2[1]))
    return x.where(">", 0.0, x.where("==", math.inf, x, value), x.where("==", 0.0, -math.inf, math.nan))


def log1p(x: Real) -> Real:
    """The logarithm of the rounded 1 + x, corrected for what the rounding lost."""
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return log(rounded) + abs(lost).where("<", 1.0, lost, 0.0)


def sin(x: Real, quarter_turns: int = 0) -> Real:
    """NaN for huge angles, whose remainder would lose digits."""
    builder = x.builder
    r, k = _remainder(x, _HALF_PI)
    quadrant, z = builder.add(k, x.integer(quarter_turns)), r * r
    sine = r + r * z * _polynomial(z, [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9)])
    cosine = _polynomial(z, [(-1) ** n / math.factorial(2 * n) for n in range(9)])
    value = builder.select(builder.trunc(quadrant, x.integer(0, width=1).type), cosine.bits(), sine.bits())
    signed = x.from_bits(builder.xor(value, builder.shl(builder.and_(quadrant, x.integer(2)), x.integer(62))))
    return abs(x).where("<", _LARGEST_ANGLE, signed, math.nan)


def constpow(base: Real, exponent: Real) -> Real:
    """Terms such as tau**0.32 share one logarithm. CasADi has already made products of small whole powers."""
    number = getattr(exponent.value, "constant", 0.0)
    return OPERATIONS["constpow"](base, exponent) if number % 1 == 0 else exp(exponent * log(base))


INLINE_OPERATIONS: dict[str, Callable[..., Real]] = OPERATIONS | {
    "exp": exp,
    "expm1": expm1,
    "tanh": tanh,
    "log": log,
    "log1p": log1p,
    "sin": sin,
    "cos": lambda x: sin(x, 1),
    "constpow": constpow,
}
