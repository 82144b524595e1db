"""Elementary functions that the compiler can vectorise.

Numba's `log` and `exp` call the C library once per value, which keeps a whole loop scalar.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from frequentist.core.numerics.jit import exact, jit_inline, vectorised

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)
# The high part is short, so that its product with an exponent is exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@intrinsic
def _to_bits(context: Any, value: Any) -> Any:
    return _reinterpret(types.float64, types.int64)


@intrinsic
def _from_bits(context: Any, bits: Any) -> Any:
    return _reinterpret(types.int64, types.float64)


@jit_inline
def log(value: float) -> float:
    """The logarithm of a positive, normal number, to about 1e-15."""
    bits = _to_bits(value)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    # log m = 2 atanh s, and |s| < 0.172 for m between √½ and √2.
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    rest = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * rest))))
    return exponent * _LOG_2 + 2 * s * series


@jit_inline
def exp(value: float) -> float:
    """The exponential, to about 1e-15. It is 0 below −708 and infinite above 709."""
    exponent = np.floor(value * (1 / _LOG_2) + 0.5)
    r = value - exponent * _LOG_2_HIGH - exponent * _LOG_2_LOW
    rest = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800 + r / 479001600)))
    rest = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * rest)))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * rest)))
    # Adding 2⁵² leaves the biased exponent in the lowest bits.
    result = series * _from_bits(_to_bits(exponent + (2.0**52 + 1023)) << 52)
    return 0.0 if value < -708 else math.inf if value > 709 else result


@exact
def polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma. SciPy's cannot be called from cached compiled code."""
    first = second = 0.0
    while 0 < x < 16:
        first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
    s = 1 / (x * x)
    first += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += 0.5 * s + (1 + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return first, second


@vectorised
def dot(first: Any, second: Any) -> float:
    """Σ first·second over the length of `first`, with no call into a threaded BLAS."""
    total = 0.0
    for t in range(first.size):
        total += first[t] * second[t]
    return total


@vectorised
def weighted_dot(weights: Any, first: Any, second: Any) -> float:
    """Σ weights·first·second over the length of `weights`."""
    total = 0.0
    for t in range(weights.size):
        total += weights[t] * first[t] * second[t]
    return total
