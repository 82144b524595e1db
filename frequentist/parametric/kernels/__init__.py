"""Compiled entry points: plain arrays in and out, no input checks, callable from numba code.

All are cached and release the GIL (`estimate` is a thin shell around a function that does).
Pass float64 arrays; a read-only or strided one works but costs a further compilation.
`theta` holds the parameters of the variance equation:

    GARCH   (ω, α₁ … αₚ, β₁ … β_q)
    AGARCH  (ω, α₁ … αₚ, γ, β₁ … β_q)
    EGARCH  (ω, β, γ, δ)

and `params` is (μ, *theta, ν), with μ = 0 for no mean and ν = inf for the normal law.
"""

from frequentist.parametric.kernels.constraint import (
    MARGIN,
    invertibility,
    invertibility_gradient,
    largest_delta,
)
from frequentist.parametric.kernels.estimation import COLD, estimate
from frequentist.parametric.kernels.likelihood import (
    loglikelihood,
    loglikelihood_gradient,
    pointwise_loglikelihood,
)
from frequentist.parametric.kernels.model import AGARCH, EGARCH, GARCH, Model
from frequentist.parametric.kernels.paths import (
    expected_ahead,
    simulate_ahead,
    simulate_path,
    simulate_regimes,
    variance_path,
)

__all__ = [
    "AGARCH",
    "COLD",
    "EGARCH",
    "GARCH",
    "MARGIN",
    "Model",
    "estimate",
    "expected_ahead",
    "invertibility",
    "invertibility_gradient",
    "largest_delta",
    "loglikelihood",
    "loglikelihood_gradient",
    "pointwise_loglikelihood",
    "simulate_ahead",
    "simulate_path",
    "simulate_regimes",
    "variance_path",
]
