"""The one line search, for optimisers in Python and in compiled code."""

import math

from numba.extending import register_jitable


@register_jitable(error_model="numpy")
def backtrack(rise: float, decrement: float, rounding: float) -> float:
    """The share of a trial step to keep: 1 if it passes Armijo's test, else from 0.1 to 0.5.

    Parameters
    ----------
    rise : float
        The loss after the step less that before it. NaN counts as infinite.
    decrement : float
        The fall that the gradient promised for the step.
    rounding : float
        A rise that rounding alone may cause.
    """
    if rise <= rounding - 1e-4 * decrement:
        return 1.0
    # The lowest point of the parabola that has the loss's slope and passes through the trial.
    lowest = 0.5 * decrement / (rise + decrement) if rise < math.inf else 0.0
    return min(max(lowest, 0.1), 0.5)
