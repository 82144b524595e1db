"""The coefficient curves and the laws that the experiments simulate."""

from typing import Any

import numpy as np

from bayes_tvarch.minimax.shapes import holder_norm
from frequentist.core.checks import as_integer, as_number
from frequentist.core.types import Array
from frequentist.distributions import NORMAL, Normal, StudentT
from frequentist.tvarch.process import TvARCH

LAWS: dict[str, Normal | StudentT] = {"normal": NORMAL, "t(6)": StudentT(6)}


def _wave(u: Array) -> Array:
    return 1 + 0.5 * np.sin(2 * np.pi * u)


TEST_CURVE = TvARCH(_wave, lambda u: 0.3 + 0.2 * np.cos(2 * np.pi * u))

SMOOTH_DESIGNS = {
    "constant": TvARCH(1, 0.3),
    "test curve": TEST_CURVE,
    "trend": TvARCH(lambda u: 0.5 + 1.5 * u, lambda u: 0.1 + 0.4 * u),
    "bump": TvARCH(lambda u: 1 + np.exp(-(((u - 0.5) / 0.15) ** 2)), 0.3),
    "two lags": TvARCH(_wave, 0.25, lambda u: 0.1 + 0.1 * u),
}
DESIGNS = SMOOTH_DESIGNS | {
    "jump": TvARCH(lambda u: np.where(u < 0.5, 1.0, 2.0), lambda u: np.where(u < 0.5, 0.4, 0.2)),
    "no feedback": TvARCH(_wave, 0),
}


def as_sizes_and_smoothness(sizes: Any, smoothness: Any) -> tuple[list[int], list[float]]:
    """The checked values of N, in order, and of β, for an experiment on the minimax risk."""
    ns = sorted(as_integer(n, "sizes", 100, 10**7) for n in sizes)
    betas = [as_number(beta, "smoothness", 0, 2, closed="high") for beta in np.ravel(smoothness)]
    return ns, betas


def radius_of_test_curve(smoothness: float) -> float:
    """The Hölder norm of the test curve: a radius that owes nothing to the results."""
    return holder_norm(TEST_CURVE.coefficients(np.linspace(0, 1, 2001)), 1.0, smoothness)
