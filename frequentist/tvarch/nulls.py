"""The two null models of the constancy test, for returns of mean square one."""

from typing import NamedTuple

import numpy as np

from frequentist.core.types import Array
from frequentist.parametric import kernels
from frequentist.tvarch.local.solver import Sample, fit_windows
from frequentist.tvarch.process import BURN_IN, simulate_path
from frequentist.tvarch.regressors import regressors
from frequentist.volatility import GARCH

_GARCH, _FITTED = GARCH(), kernels.Model(kernels.GARCH)
_MOST_KNOTS, _RETURNS_PER_KNOT = 13, 250


class NullFit(NamedTuple):
    """A fitted null. `tested` and `others` hold derivatives of the variance, a row each."""

    params: Array
    variance: Array
    tested: Array
    others: Array
    converged: bool


class ARCHNull:
    """ARCH(p) whose `tested` coefficients are constant, and whose others are broken lines."""

    def __init__(self, n: int, tested: Array) -> None:
        knots = min(max(n // _RETURNS_PER_KNOT, 2), _MOST_KNOTS)
        distance = np.abs(np.linspace(0, knots - 1, n) - np.arange(knots)[:, None])
        hats = np.maximum(1 - distance, 1e-6)  # never quite zero, so that no variance can be
        # How each parameter enters over time, and the coefficient that it belongs to.
        self._shapes = np.vstack([np.ones(n) if fixed else hats for fixed in tested])
        self._owners = np.repeat(np.arange(tested.size), np.where(tested, 1, knots))
        self.n, self.tested = n, tested

    def fit(self, x: Array, warm: NullFit | None = None) -> NullFit:
        """The QMLE, which is a local fit with one flat window over the whole sample."""
        squares = x**2
        rows = regressors(squares, self.tested.size - 1)[self._owners] * self._shapes
        sample = Sample(squares, rows, np.ones(self.n), np.ones(2 * self.n + 1), self.n, 0)
        first = np.where(self._owners == 0, 0.8, 0.2 / self.tested.size)
        start = np.append(first if warm is None else warm.params, 0 * first)
        fits = fit_windows(sample, np.zeros(1, np.int64), start[None], False)
        params, is_tested = fits.params[0], self.tested[self._owners]
        return NullFit(params, params @ rows, rows[is_tested], rows[~is_tested], fits.converged[0])

    def simulate(self, fit: NullFit, z: Array) -> Array:
        """A series under the fit."""
        by_coefficient = np.equal.outer(np.arange(self.tested.size), self._owners) * fit.params
        return simulate_path((by_coefficient @ self._shapes).T, z)


class GARCHNull(NamedTuple):
    """GARCH(1,1), set against σ²ₜ = a0(u) + Σ aj(u) X²ₜ₋ⱼ + βσ²ₜ₋₁."""

    tested: Array

    def fit(self, x: Array, warm: NullFit | None = None) -> NullFit:
        """The QMLE."""
        start = kernels.COLD if warm is None else warm.params
        params, _, converged = kernels.estimate(_FITTED, x, start)
        theta, squares = params[1:-1], x**2
        variance = _GARCH.filter(theta, x, squares.mean()).variance[:-1]
        # The slope in a coefficient is the variance that its regressor alone would give.
        alone, roots = np.array([0, 1, theta[2]]), regressors(squares, self.tested.size - 1) ** 0.5
        rows = np.array([_GARCH.filter(alone, root, 0.0).variance[1:] for root in roots])
        return NullFit(params, variance, rows[self.tested], rows[~self.tested], converged)

    def simulate(self, fit: NullFit, z: Array) -> Array:
        """A series under the fit."""
        return _GARCH.simulate(fit.params[1:-1], z, 1.0).resid[BURN_IN:]
