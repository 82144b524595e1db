"""The loss of a return, −log f(e/σ) + log σ, and its derivatives, under any law.

The arguments of the loss are the state (σ² or its logarithm), the law's shape, and optionally
the residual e, in that order. Results go to the rows of an array, with time along each row.
"""

import math
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any

import numpy as np

from frequentist.core.numerics.cache import fingerprint, is_ours
from frequentist.core.numerics.elementary import exp, log
from frequentist.core.numerics.jit import jit, jit_inline, vectorised
from frequentist.core.types import Array

# The rows hold 1/σ, ∂log σ²/∂state, the loss, and from DLOSS on its first derivatives. The
# second derivatives follow, by the pairs (0, 0), (1, 0), (1, 1) and so on.
INVERSE_SD, DLOG, LOSS, DLOSS = range(4)


def row_count(arguments: int, order: int = 2) -> int:
    """The rows that the loss and its derivatives up to `order` take."""
    return DLOSS + arguments * (order > 0) + arguments * (arguments + 1) // 2 * (order > 1)


@vectorised
def standardise(state: Array, logarithmic: bool, least: float, rows: Array, first: int) -> int:
    """Write 1/σ and log σ from column `first` on, and count the σ² that are not above `least`."""
    inverse_sd, log_sd, collapsed = rows[INVERSE_SD, first:], rows[LOSS, first:], 0
    if logarithmic:
        for t in range(state.size):
            inverse_sd[t], log_sd[t] = exp(-0.5 * state[t]), 0.5 * state[t]
            collapsed += not inverse_sd[t] * inverse_sd[t] * least < 1
    else:
        for t in range(state.size):
            inverse_sd[t], log_sd[t] = 1 / math.sqrt(state[t]), 0.5 * log(state[t])
            collapsed += not least < state[t] < math.inf
    return collapsed


def cached_by_law(make: Callable[..., Any]) -> Callable[..., Any]:
    """A cache of compiled code, which is made anew once a global that a user's law reads changes.

    The law must be passed by position.
    """
    remembered = lru_cache(maxsize=128)(lambda _, *given, **named: make(*given, **named))

    @wraps(make)
    def find(*given: Any, **named: Any) -> Any:
        laws: list[Any] = [own for own in given if isinstance(own, type) and not is_ours(own)]
        frozen = tuple(fingerprint(law.constants, law.terms) for law in laws)
        return remembered(frozen, *given, **named)

    return find


@cached_by_law
def compiled_law(law: Any) -> tuple[Any, ...]:
    """A law's `constants` and `terms`, to be called from compiled code."""
    return tuple(
        part
        if is_ours(part) and hasattr(part, "py_func")
        else jit_inline(getattr(part, "py_func", part), cache=False)
        for part in (law.constants, law.terms)
    )


@cached_by_law
def loss_kernel(law: Any, with_resid: bool, order: int = 2) -> Any:
    """The compiled function that follows `standardise`. It returns the weighted sum of losses."""
    prepare, terms = compiled_law(law)
    size, smooth = len(law.names), law.smooth
    last = 1 + size
    d2loss = DLOSS + last + with_resid
    last_row = d2loss + last * (last + 1) // 2
    # The compiler does not vectorise a loop that writes too many rows, so those take two.
    split = order == 2 and row_count(last + with_resid) > 14
    first_order: Any = loss_kernel(law, with_resid, 1) if split else None

    def kernel(
        resid: Array, shape: Array, logarithmic: bool, weights: Array, rows: Array, first: int
    ) -> float:
        constants, total, squared = prepare(shape), 0.0, 0.0 if logarithmic else 1.0
        if split:
            total = first_order(resid, shape, logarithmic, weights, rows, first)
        for step in range(resid.size):
            t = np.uint64(first + step)
            inverse_sd = rows[INVERSE_SD, t]
            z, dlog = resid[step] * inverse_sd, squared * inverse_sd * inverse_sd + (1 - squared)
            values = terms(z, constants)
            if not split:
                # The fast logarithm turns NaN and inf into numbers; 0·z² keeps them visible.
                rows[LOSS, t] = value = rows[LOSS, t] + values[0] + 0.0 * (z * z)
                total += weights[step] * value
            if order == 0:
                continue
            by_log, mixed = 0.5 - 0.5 * z * values[1], -0.5 * (values[1] + z * values[2])
            if not split:
                rows[DLOG, t], rows[DLOSS, t] = dlog, dlog * by_log
                for i in range(size):
                    rows[DLOSS + 1 + i, t] = values[3 + i]
                if with_resid:
                    rows[DLOSS + last, t] = inverse_sd * values[1]
            if order == 1:
                continue
            rows[d2loss, t] = dlog * dlog * (-0.5 * z * mixed - squared * by_log)
            for i in range(size):
                row = d2loss + (i + 1) * (i + 2) // 2
                rows[row, t] = -0.5 * dlog * z * values[3 + size + i]
                for j in range(i + 1):
                    rows[row + 1 + j, t] = values[3 + 2 * size + i * (i + 1) // 2 + j]
                if with_resid:
                    rows[last_row + 1 + i, t] = inverse_sd * values[3 + size + i]
            if with_resid:
                rows[last_row, t] = dlog * inverse_sd * mixed
                rows[last_row + last, t] = inverse_sd**2 * (values[2] if smooth else constants[-1])
        return total

    name = f"loss_{law.__name__}_{with_resid:d}_{order}"
    return jit(kernel, name=name, cache=is_ours(law), fastmath={"reassoc", "contract", "nsz"})


def standard_rows(law: Any, shape: Array, z: Array, with_resid: bool) -> Array:
    """The rows for returns `z` of variance one."""
    rows = np.zeros((row_count(1 + shape.size + with_resid), z.size))
    rows[INVERSE_SD] = 1.0
    loss_kernel(law, with_resid)(z, shape, True, z, rows, 0)
    return rows
