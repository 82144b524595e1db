"""Numba settings, and elementary functions that the compiler can vectorise.

Numba's `log` and `exp` call the C library once per value, which keeps a whole loop scalar.
"""

import math
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from frequentist.core.compile_notice import NOTICE

NOTICE.listen()

# Exact IEEE arithmetic, for recursions that must not depend on how their input is split.
exact: Any = njit(cache=True, nogil=True, error_model="numpy")
exact_inlined: Any = njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
# Sums may be reordered, which is what lets them use vector instructions. NaN and inf still work.
_REORDER = {"reassoc", "contract", "nsz"}
vectorised: Any = njit(cache=True, nogil=True, error_model="numpy", fastmath=_REORDER)
inlined: Any = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True
)

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)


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


@inlined
def log(value: float) -> float:
    """The logarithm of a positive, normal number, to about 1e-15."""
    bits = _to_bits(value)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    # log m = 2 atanh s, and |s| < 0.172 for m between √½ and √2.
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    tail = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * tail))))
    return exponent * _LOG_2 + 2 * s * series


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
