"""The replications behind the bracket of the minimax risk, at one N and β."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_tvarch.minimax.family import LocalPerturbation
from bayes_tvarch.minimax.least_favourable import likelihoods
from frequentist.core.types import Array
from frequentist.distributions import Innovations
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.qmle import kernel_qmle
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.process import BURN_IN, simulate_path
from frequentist.tvarch.regressors import rescaled_time
from frequentist.tvarch.theory import kernel_covariance

BASE, DIRECTION = (1.0, 0.2), (1.0, 0.0)
# The steepest curves go on rising for this many of the bump's widths, as far as there is room.
_WIDTHS, _ROOM = 3.0, 0.6


def weights_of(innovations: Innovations) -> tuple[Array, float]:
    """The w for which w·a(u0) is hardest to learn along `DIRECTION`, and its unit variance."""
    per_return = kernel_covariance(BASE, 1, 1, kernel="uniform", innovations=innovations, seed=0)
    weights = np.linalg.solve(per_return, DIRECTION)
    return weights / (weights @ DIRECTION), float(1 / (weights @ DIRECTION))


@dataclass(frozen=True, eq=False)
class BracketCell:
    """The family whose least favourable risk is largest, and the steepest curves of its ball."""

    family: LocalPerturbation
    smoothness: float
    weights: Array
    variance: float

    def lower(self, rng: np.random.Generator) -> dict[str, Array]:
        """An unbiased estimate of the Bayes risk when η lies at either end of its range."""
        ends = np.ravel(self.family.limits)
        shares = likelihoods(self.family, ends, rng)
        return {"risk": np.sum(shares.prod(axis=1)) * np.ptp(ends) ** 2 / 2}

    def upper(self, rng: np.random.Generator) -> dict[str, Array]:
        """The squared error of the kernel QMLE with the matching kernel, on each steepest curve."""
        n, reach = self.family.n, max(int(self.bandwidth * self.family.n / 2), 20)
        u = np.arange(-reach - 1, reach + 1) / n
        smoother = Smoother(1, 2 * reach, Kernel("uniform"), 0)
        kernel = self.family.unit_bump(np.linspace(-0.5, 0.5, 2 * reach + 1))
        z, errors = self.family.innovations.sample(BURN_IN + u.size, rng), []
        for end, sign, moved in product((1, -1), (1, -1), range(len(BASE))):
            a = self.steepest(u, end, sign, moved)
            sample = smoother.sample(simulate_path(a, z))._replace(weights=kernel)
            estimate = smoother.fit_at(sample, np.array([reach + 1]), errors=False).params[0]
            errors.append(self.weights @ (estimate - a[reach + 1]))
        return {"risk": np.square(errors)}

    def adaptive(self, rng: np.random.Generator) -> dict[str, Array]:
        """That of `kernel_qmle(bandwidth="local")`, where a0 is steepest and highest."""
        n, errors = self.family.n, []
        u, z = rescaled_time(n) - (n // 2 + 1) / n, self.family.innovations.sample(BURN_IN + n, rng)
        for sign in (1, -1):
            a = self.steepest(u, 1, sign, 0)
            fit = kernel_qmle(simulate_path(a, z), bandwidth="local", progress=False)
            errors.append(self.weights @ (fit.params.to_numpy()[n // 2] - a[n // 2]))
        return {"risk": np.square(errors)}

    def steepest(self, distance: Array, end: int, sign: int, moved: int) -> Array:
        """Curves that start at one end of η's range, of which one leaves it as fast as it may."""
        a = np.tile(BASE + end * self.family.height / 2 * np.array(DIRECTION), (distance.size, 1))
        room = _ROOM * (a[0, moved] if sign < 0 or moved == 0 else 1 - a[0, moved])
        height = min(self.family.height / 2 * _WIDTHS**self.smoothness, room)
        width = self.family.width * (2 * height / self.family.height) ** (1 / self.smoothness)
        a[:, moved] += sign * height * (1 - self.family.unit_bump(distance / width))
        return a

    @cached_property
    def bandwidth(self) -> float:
        """The one with the least worst risk, to first order."""
        v = np.linspace(-0.5, 0.5, 1001)
        kernel = self.family.unit_bump(v) / self.family.unit_bump(v).mean()

        def risk(log_bandwidth: float) -> float:
            a0 = self.steepest(v * np.exp(log_bandwidth), 1, 1, 0)[:, 0]
            noise = self.variance * np.mean((kernel * a0) ** 2) / np.exp(log_bandwidth)
            return float(np.mean(kernel * (a0 - a0[500])) ** 2 + noise / self.family.n)

        limits = np.log(np.minimum(self.family.width * np.array([0.5, 2]), 1))
        return float(np.exp(minimize_scalar(risk, bounds=limits, method="bounded").x))
