"""The engine's log-likelihood with its gradients, as one compiled function."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.engine.gradient import CompiledLikelihood


@lru_cache(maxsize=64)
def likelihood_kernel(functions: CompiledLikelihood, size: int) -> Any:
    """It takes the `size` coefficients with the law's shape after them, and the residuals."""
    forward, backward, key = functions

    def kernel(point: Array, resid: Array) -> tuple[Array, Array, Array]:
        # Copies are plain arrays whatever came in, and so reuse the engine's compiled code.
        own, ones = point.copy(), np.ones(resid.size)
        work, losses = forward(own[:size], own[size:], resid.copy(), math.nan)
        total = dot(ones, losses) if resid.size else math.inf
        if not math.isfinite(total):
            return np.array(-math.inf), np.zeros(point.size), np.zeros(resid.size)
        ones.fill(-1.0)
        by_point, by_resid = backward(work, ones)
        return np.array(-total), by_point.copy(), by_resid.copy()

    return jit(kernel, name=f"kernel_{key}", cache=bool(key))
