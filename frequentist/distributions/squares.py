"""The normal and Student losses, for compiled likelihoods that have their own variances.

`df` is infinite for the normal law. The sums are not finite if a variance is not.
"""

import math

from frequentist.core.numerics.elementary import log
from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions.normal import HALF_LOG_2PI, qlik
from frequentist.distributions.student import StudentT

_constants, _terms = StudentT.constants, StudentT.terms


@vectorised
def summed_loss(variance: Array, squares: Array, df: float, dloss: Array) -> tuple[float, float]:
    """Minus the log-likelihood, and its derivative in `df`. Those in `variance` go to `dloss`."""
    total = by_shape = check = 0.0
    if math.isinf(df):
        for t in range(squares.size):
            precision = 1 / variance[t]
            total += HALF_LOG_2PI + 0.5 * qlik(variance[t], squares[t])
            dloss[t] = 0.5 * precision * (1 - squares[t] * precision)
            check += 0.0 * variance[t]  # the fast logarithm turns NaN and inf into numbers
        return total + check, 0.0
    constants = _constants((1 / df,))
    for t in range(squares.size):
        precision = 1 / variance[t]
        z = math.sqrt(squares[t] * precision)
        terms = _terms(z, constants)
        total, by_shape = total + terms[0] + 0.5 * log(variance[t]), by_shape + terms[3]
        dloss[t] = 0.5 * precision * (1 - z * terms[1])
        check += 0.0 * (variance[t] + z)
    return total + check, -by_shape / (df * df)
