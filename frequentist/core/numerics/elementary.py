"""Elementary functions that the compiler can vectorise.

Numba's `log` and `exp` call the C library once per value, which keeps a whole loop scalar.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from frequentist.core.numerics.jit import exact, exact_inline, intrinsic_or, jit_inline, vectorised

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)
# The high part is short, so that its product with an exponent is exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1023


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@intrinsic_or(lambda value: np.float64(value).view(np.int64))
def _to_bits(context: Any, value: Any) -> Any:
    return _reinterpret(types.float64, types.int64)


@intrinsic_or(lambda bits: np.int64(bits).view(np.float64))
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


@intrinsic_or(lambda first, second, third: first * second + third)
def _fma(context: Any, first: Any, second: Any, third: Any) -> Any:
    """first · second + third. It is fused where the processor can, and then in every caller."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments
        )

    return types.float64(types.float64, types.float64, types.float64), generate


@exact_inline
def exp(value: float) -> float:
    """The exponential, to about 1e-15. It is 0 below −708 and infinite above 708.

    The series is summed in pairs, which halves the wait of a recursion that needs the result.
    """
    # Adding this rounds to a whole exponent, and leaves that with its bias in the lowest bits.
    shifted = _fma(value, 1 / _LOG_2, _ROUNDER)
    exponent = shifted - _ROUNDER
    r = _fma(exponent, -_LOG_2_LOW, _fma(exponent, -_LOG_2_HIGH, value))
    r2 = r * r
    r4 = r2 * r2
    low = _fma(_fma(r, 1 / 6, 1 / 2), r2, 1 + r)
    middle = _fma(_fma(r, 1 / 5040, 1 / 720), r2, _fma(r, 1 / 120, 1 / 24))
    high = _fma(_fma(r, 1 / 39916800, 1 / 3628800), r2, _fma(r, 1 / 362880, 1 / 40320))
    series = _fma(_fma(r4, 1 / 479001600, high), r4 * r4, _fma(middle, r4, low))
    scale = _from_bits(_to_bits(shifted) << 52)
    if abs(value) > 708:
        return 0.0 if value < 0 else math.inf
    return series * scale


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


@vectorised
def peak(values: Any) -> float:
    """The largest size among `values`."""
    # Positive numbers sort as their bits do, and a maximum of integers vectorises.
    largest = 0
    for t in range(values.size):
        largest = max(largest, _to_bits(abs(values[t])))
    return _from_bits(largest)
