"""Allowing for several tests at once."""

from typing import Any

import numpy as np

from frequentist.core.types import Array


def holm(pvalues: Any) -> Array:
    """Adjusted p-values (Holm 1979).

    That of statsmodels collects the whole process's garbage, which takes half a second a call.
    """
    own = np.asarray(pvalues, dtype=float)
    order, adjusted = np.argsort(own), np.empty(own.size)
    adjusted[order] = np.maximum.accumulate(own[order] * np.arange(own.size, 0, -1))
    return np.minimum(adjusted, 1)
