"""The penalised likelihood of time-varying GARCH, on the engine."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from frequentist.core.checks import Returns, as_choice, as_returns, check_limit
from frequentist.core.numerics.newton import Minimum, Region, minimise
from frequentist.core.types import Array, SeriesLike
from frequentist.distributions import LAWS, Distribution, StudentT, loss
from frequentist.engine.likelihood import Likelihood
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.tv_garch import prior
from frequentist.tv_garch.knots import Knots
from frequentist.tv_garch.model import LATENT, LatentParts

SHORTEST, LONGEST = 250, 500_000
# The squared distance to the optimum, in standard errors, at which a search stops.
TOLERANCE = 1e-3
_SIZE, _STEP = len(LATENT), 0.01


def checked(x: SeriesLike, innovations: str) -> tuple[Returns, type[Distribution]]:
    """The returns and the law of a fit or a test."""
    law = LAWS[as_choice(innovations, "innovations", LAWS)]
    returns = as_returns(x, min_length=SHORTEST)
    check_limit(len(returns), LONGEST, "time-varying GARCH", "fit a part of the series")
    return returns, law


# A bootstrap fits many series of one length.
_knots = lru_cache(maxsize=4)(Knots)


@lru_cache(maxsize=4)
def _design(knots: Knots, count: int) -> Array:
    return knots.at_returns(knots.modes[:count]).reshape(count, knots.n)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss near a point, without the penalty on the modes: ½ cᵀ·precision·c − linear·c."""

    precision: Array
    linear: Array


class PenalisedLikelihood:
    """Minus the log-likelihood, over its dispersion, plus minus the log of the prior.

    A point holds the four latent means, `count` modes of each part in turn, and the law's shape.
    The steps at the breaks are the first modes, and come on top of the `smooth` ones.
    The returns are divided by `scale`. Searches use Fisher scoring throughout.

    Attributes
    ----------
    variances : ndarray of shape (4, count)
        The prior variance of each mode. Zero holds that mode at zero.
    dispersion : float
        The variance of the scores over what the law expects. For the normal likelihood under
        heavy tails it is well above 1, and the data then count for that much less.
    """

    def __init__(
        self, x: Array, law: type[Distribution], smooth: int, breaks: tuple[int, ...] = ()
    ) -> None:
        self._x, self.n, self.law, self.knots = x, x.size, law, _knots(x.size, breaks)
        self.steps = len(breaks)
        self.count = count = self.steps + smooth
        self.scale = math.sqrt(prior.reference_level(x))
        x = x / self.scale
        designs = dict.fromkeys(LATENT, _design(self.knots, count))
        specification = specification_of(LatentParts(), law, ZERO)
        self.likelihood = Likelihood(
            x, specification, {}, designs, None, prior.start_variance(x), False
        )
        self.variances, self.dispersion = np.zeros((_SIZE, count)), 1.0
        self.modes = slice(_SIZE, _SIZE * (1 + count))
        self.size = self.modes.stop + len(law.names)
        self.tilt = np.zeros(self.size)
        self._local, self._level = self.knots.local_log_levels(x), self.basis(0)

    def basis(self, part: int) -> Array:
        """The matrix that turns a point into a part's latent values at the knots."""
        rows = np.zeros((self.knots.positions.size, self.size))
        rows[:, part], rows[:, self.modes_of(part)] = 1.0, self.knots.modes[: self.count].T
        return rows

    def modes_of(self, part: int) -> slice:
        """Where a part's modes lie in a point."""
        return slice(_SIZE + part * self.count, _SIZE + (part + 1) * self.count)

    def constant_fit(self, guess: Array | None = None) -> Array:
        """The optimum with every part flat, which also sets the dispersion.

        `guess` is that of a series like this one, and spares trying several starts.
        """
        flat = PenalisedLikelihood(self._x, self.law, 0)
        starts = [np.r_[theta, self.law.start] for theta in LatentParts().starts(self._x)]
        starts = starts if guess is None else [np.delete(guess, self.modes)]
        best = min((flat.descend(start, 0.1) for start in starts), key=lambda end: end.loss).point
        flat.update_dispersion(best)
        self.dispersion = flat.dispersion
        return np.r_[best[:_SIZE], np.zeros(self.variances.size), best[_SIZE:]]

    def descend(
        self, point: Array, tolerance: float = TOLERANCE, low: float = -math.inf
    ) -> Minimum:
        """The optimum under the present `variances`, or the first point with a loss below `low`."""
        free = np.where(self.variances.ravel() > 0, math.inf, 0.0)
        shapes = np.reshape(self.law.bounds, (-1, 2)).copy()
        if self.law.bounds[:1] == StudentT.bounds:
            shapes[0, 1] = 1 / prior.LEAST_NU
        upper = np.r_[[math.inf] * _SIZE, free, shapes[:, 1]]
        region = Region(np.r_[-upper[: self.modes.stop], shapes[:, 0]], upper)
        self._precisions = np.r_[
            prior.MEAN_SDS**-2, 1 / np.where(free > 0, self.variances.ravel(), 1), shapes[:, 0] * 0
        ]
        return minimise(
            self,
            point,
            region,
            tolerance=tolerance,
            abandon=lambda _, value: value < low,
            near=True,
        )

    def update_dispersion(self, point: Array) -> None:
        """Estimate it from the residuals at a point."""
        self._move_to(point)
        shape, z = point[self.modes.stop :], self.likelihood.resid * self.likelihood.inverse_sd
        scores = loss.standard_rows(self.law, shape, z, False)[loss.DLOSS]
        # Below one half it would be a sign of odd data, and no ground for narrow bands.
        self.dispersion = max(
            float(np.mean(scores**2) / self.law.information(shape, False)[0, 0]), 0.5
        )

    def update_tilt(self, point: Array) -> None:
        """Lean the loss towards where the data say less, as integrating out the modes would.

        The joint optimum credits slow clustering to the curves, and so puts the persistence and
        the level too low. Laplace's approximation adds half the log determinant of the curvature,
        whose slope in the latent means is taken here by differences.
        """
        free, sizes = np.ix_(*[np.r_[[True] * _SIZE, self.variances.ravel() > 0]] * 2), []
        for step in np.eye(_SIZE + 1, self.size, -1) * _STEP:
            self._move_to(point + step)
            sizes.append(
                np.linalg.slogdet(self._derivatives(self._precisions, anchored=False)[1][free])[1]
            )
        slopes = (np.array(sizes[1:]) - sizes[0]) / (2 * _STEP)
        self.tilt[:_SIZE] = slopes if np.isfinite(slopes).all() else 0.0

    def loglikelihood(self, point: Array) -> float:
        """Without any penalty, in the user's units."""
        return -self.likelihood.loss(point) - self.n * math.log(self.scale)

    def quadratic(self, point: Array) -> Quadratic:
        """The normal approximation of all but the penalty on the modes."""
        self._move_to(point)
        gradient, information = self._derivatives(
            np.r_[prior.MEAN_SDS**-2, np.zeros(self.size - _SIZE)]
        )
        # A shape on its bound is held there, so its slope says nothing about the rest.
        gradient[self.modes.stop :] = 0.0
        return Quadratic(information, information @ point - gradient)

    def loss(self, point: Array) -> float:
        self._move_to(point)
        penalty = self._precisions @ self._offsets**2 + self._strain @ self._strain
        return self._loss / self.dispersion + penalty / 2 + self.tilt @ point

    def expected(self) -> tuple[Array, Array]:
        return self._derivatives(self._precisions)

    observed = expected

    def _move_to(self, point: Array) -> None:
        if self.likelihood.point is None or not np.array_equal(point, self.likelihood.point):
            self._loss = self.likelihood.loss(point)
        self._offsets = point.copy()
        self._offsets[:_SIZE] -= prior.MEAN_CENTRES
        self._strain = prior.strain(self._level @ point, self._local)

    def _derivatives(self, precisions: Array, anchored: bool = True) -> tuple[Array, Array]:
        gradient, information = (part / self.dispersion for part in self.likelihood.expected())
        gradient += precisions * self._offsets + self.tilt
        information[np.diag_indices(self.size)] += precisions
        if anchored and (strained := self._strain != 0).any():
            rows = prior.STIFFNESS * self._level[strained]
            gradient += self._strain[strained] @ rows
            information += rows.T @ rows
        return gradient, information


def marginal(
    quadratic: Quadratic, modes: slice, own: slice, variances: Array
) -> tuple[Array, Array, Array]:
    """The approximation for one part's modes, with all else integrated out under its prior.

    Returns
    -------
    precision, linear : ndarray
        Of the modes `own`, without their prior.
    rest : ndarray
        The covariance of the other coordinates given those modes, with zeros in the other places.
    """
    size = len(quadratic.linear)
    added = np.zeros(size)
    added[modes] = 1 / np.maximum(variances.ravel(), 1e-12)
    others = np.ones(size, bool)
    others[own] = False
    rest, block = np.zeros((size, size)), np.ix_(others, others)
    rest[block] = np.linalg.inv((quadratic.precision + np.diag(added + 1e-9))[block])
    carried = quadratic.precision[own] @ rest
    precision = quadratic.precision[own, own] - carried @ quadratic.precision[:, own]
    return precision, quadratic.linear[own] - carried @ quadratic.linear, rest
