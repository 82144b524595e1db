"""A normal approximation of the curves, with their smoothness integrated over.

The log-likelihood is taken as quadratic in the latent vector. Given the amplitudes and cutoffs the
posterior is then normal, and they have a posterior of their own, which a grid can hold.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg, special

from bayes_tvarch.models.curves.coordinates import Smoothness
from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.curves.model.prior import Quadratic

_SIDE, _REACH, _FARTHEST = 6, 2.5, 7.0
_CLIMBS, _ROUNDS, _PAIRS, _TRIMMED = 2, 5, 16, 0.1
_COMPONENTS, _LARGEST_WORK, _LEAST_PRECISION = 40, 2e9, 1e-2


class CurveModel(Protocol):
    """Curves under the prior of `coordinates`, each with its `smoothness`.

    `cycles` says how fast each mode moves, in the unit of the cutoffs.
    """

    smoothness: list[Smoothness]
    cycles: Array

    @property
    def guess(self) -> Array:
        """A latent vector to search from."""

    def evaluate(self, latent: Array) -> tuple[float, Array]:
        """The log posterior without the prior of the modes, and its gradient."""

    def information(self, latent: Array) -> Array:
        """The expected curvature of `evaluate`, which is never indefinite."""


class Grid:
    """One curve's amplitudes and cutoffs, on an even grid of their prior normal scores.

    Attributes
    ----------
    scores, coordinates : ndarray of shape (2, cells)
    sds : ndarray of shape (cells, modes)
    log_prior, evidence, chances : ndarray of shape (cells,)
        The evidence is the log Bayes factor against a flat curve, and the chances are posterior.
    own : Quadratic
        What the data say of the curve's modes, with all else integrated out.
    """

    def __init__(self, prior: Smoothness, cycles: Array, box: Array, own: Quadratic) -> None:
        """`box` has the least and the greatest of each score."""
        self.scores = np.reshape(np.meshgrid(*np.linspace(box[0], box[1], _SIDE).T), (2, -1))
        self.own, self.coordinates = own, prior.coordinates(self.scores)
        self.sds = prior.sds(self.coordinates, cycles)
        # The fastest modes are damped so hard that they add nothing.
        used = np.flatnonzero((self.sds**2).max(axis=0) * own.precision.diagonal().max() > 1e-3)
        self.evidence = own.evidence(self.sds[:, : used.max(initial=-1) + 1])
        area = np.prod(np.diff(box, axis=0) / (_SIDE - 1)) / (2 * np.pi)
        self.log_prior = np.log(area) - (self.scores**2).sum(axis=0) / 2
        self.chances = special.softmax(self.log_prior + self.evidence)

    @property
    def next_box(self) -> Array:
        """A box that fits the posterior better."""
        centre, spacing = self.scores @ self.chances, np.ptp(self.scores, axis=1) / (_SIDE - 1)
        sds = np.sqrt((self.scores - centre[:, None]) ** 2 @ self.chances + (spacing / 3) ** 2)
        return np.clip([centre - _REACH * sds, centre + _REACH * sds], -_FARTHEST, _FARTHEST)


@dataclass(frozen=True, eq=False)
class Component:
    """The normal law of the latent vector at one cell of each grid: mean + root · N(0, I).

    `log_weight` is the log of its prior chance times its evidence, over its chance of being drawn.
    """

    coordinates: Array
    sds: Array
    mean: Array
    root: Array
    log_weight: float


class Approximation:
    """The quadratic that stands in for `model.evaluate`, and each curve's grid under it."""

    def __init__(self, model: CurveModel) -> None:
        """Alternate between the curves and their smoothness."""
        latent, priors, count = model.guess, model.smoothness, model.cycles.size
        boxes = [np.array([[-_REACH] * 2, [_REACH] * 2])] * len(priors)
        variances = np.array([p.sds(p.coordinates(np.zeros(2)), model.cycles) ** 2 for p in priors])
        for done in range(_ROUNDS):
            sds = _with_others(np.sqrt(variances), latent.size)
            if done < _CLIMBS:
                latent, quadratic = _Mode(model, sds).search(latent)
            else:
                quadratic = _averaged(model, quadratic, sds, done)
            grids, modes = [], slice(len(variances), len(variances) + variances.size)
            for j, prior in enumerate(priors):
                own = slice(modes.start + j * count, modes.start + (j + 1) * count)
                marginal = quadratic.marginal(modes, own, variances)[0]
                grids.append(Grid(prior, model.cycles, boxes[j], marginal))
                boxes[j], variances[j] = grids[j].next_box, grids[j].chances @ grids[j].sds ** 2
        self.model, self.quadratic, self.grids = model, quadratic, grids

    def components(self, rng: np.random.Generator) -> list[Component]:
        """Normal laws at smoothnesses drawn from their posterior, in an even spread."""
        size, found = len(self.quadratic.linear), []
        count = int(np.clip(_LARGEST_WORK / size**3, 4, _COMPONENTS))
        cells = []
        for grid in self.grids:
            shares = (rng.permutation(count) + rng.random()) / count
            cells.append(np.searchsorted(grid.chances.cumsum()[:-1], shares))
        for chosen in zip(*cells, strict=True):
            pairs = list(zip(self.grids, chosen, strict=True))
            sds = _with_others(np.array([grid.sds[cell] for grid, cell in pairs]), size)
            mean, root, evidence = _conditional(self.quadratic, sds)
            coordinates = np.ravel([grid.coordinates[:, cell] for grid, cell in pairs], order="F")
            log_weight = evidence - sum(grid.evidence[cell] for grid, cell in pairs)
            found.append(Component(coordinates, sds, mean, root, log_weight))
        return found

    def gap(self, latent: Array) -> float:
        """The exact log density less the quadratic."""
        own = self.quadratic
        return self.model.evaluate(latent)[0] - latent @ (own.linear - own.precision @ latent / 2)

    @property
    def probability_moving(self) -> Array:
        """For each curve, against one that is flat between the breaks, and from even prior odds."""
        steps, odds = np.count_nonzero(np.isinf(self.model.cycles)), []
        for g in self.grids:
            flat = g.own.evidence(g.sds[:1, :steps])[0]
            odds.append(special.logsumexp(g.log_prior + g.evidence) - flat)
        return special.expit(odds)


def _with_others(sds: Array, size: int) -> Array:
    """The prior sd of every latent value. It is infinite where `evaluate` has the prior."""
    return np.r_[[np.inf] * len(sds), sds.ravel(), [np.inf] * (size - len(sds) - sds.size)]


def _conditional(quadratic: Quadratic, sds: Array) -> tuple[Array, Array, float]:
    """The mean, a square root of the covariance, and the log evidence."""
    scales = np.where(np.isfinite(sds), sds, 1.0)
    matrix = scales[:, None] * quadratic.precision * scales
    matrix.flat[:: sds.size + 1] += np.where(np.isfinite(sds), 1.0, _LEAST_PRECISION)
    factor = np.linalg.cholesky(matrix)
    root = scales[:, None] * linalg.lapack.dtrtri(factor, lower=1)[0].T
    whitened = quadratic.linear @ root
    return root @ whitened, root, float(whitened @ whitened / 2 - np.log(factor.diagonal()).sum())


class _Mode:
    """Minus the log posterior under some prior sds, for Newton's method."""

    n = 1

    def __init__(self, model: CurveModel, sds: Array) -> None:
        self._model, self._precisions = model, np.where(sds > 0, sds, 1.0) ** -2
        self._reach = np.where(sds > 0, np.inf, 0.0)

    def search(self, latent: Array) -> tuple[Array, Quadratic]:
        """A point near the mode, and the approximation there."""
        end = minimise(self, latent, Region(-self._reach, self._reach), tolerance=0.5, near=True)
        if not np.isfinite(self.loss(end.point)):
            raise ValueError("the sampler cannot explore this posterior: it is zero at its start")
        return end.point, Quadratic(self._information, self._information @ end.point + self._slopes)

    def loss(self, point: Array) -> float:
        (value, self._slopes), self._point = self._model.evaluate(point), point
        return self._precisions @ point**2 / 2 - value if np.isfinite(value) else np.inf

    def expected(self) -> tuple[Array, Array]:
        self._information = self._model.information(self._point)
        curvature = self._information + np.diag(self._precisions + _LEAST_PRECISION)
        return self._precisions * self._point - self._slopes, curvature

    observed = expected


def _averaged(model: CurveModel, quadratic: Quadratic, sds: Array, seed: int) -> Quadratic:
    """A step towards the quadratic that is right on average over its own draws.

    The mode of many weights is far from their mean, and the curvature there misses the walls
    that a positive coefficient meets. The draws are fixed, so the result depends on the data alone.
    """
    mean, root, _ = _conditional(quadratic, sds)
    half = np.random.default_rng(seed).standard_normal((_PAIRS, mean.size)) @ root.T
    steps, precisions = np.vstack([half, -half]), np.maximum(sds, 1e-100) ** -2
    values, slopes = map(np.array, zip(*map(model.evaluate, mean + steps), strict=True))
    # The few draws that fall furthest would decide every average.
    usable = values >= np.quantile(np.nan_to_num(values, nan=-np.inf), _TRIMMED, method="lower")
    usable = np.tile((usable & np.isfinite(values)).reshape(2, -1).all(axis=0), 2)
    if not usable.any():
        return quadratic
    steps, values, slopes = steps[usable], values[usable], slopes[usable]
    curvatures = [model.information(mean + sign * steps[0]) for sign in (1, -1)]
    information = quadratic.precision / 2 + sum(curvatures) / 4
    staying = quadratic.linear + (information - quadratic.precision) @ mean
    change = information @ mean + slopes.mean(axis=0) - staying
    move = _conditional(Quadratic(information, change), sds)[0]
    for share in (1.0, 0.5, 0.25, 0.1):
        moved = mean + share * move
        gain = np.mean([model.evaluate(draw)[0] for draw in moved + steps]) - values.mean()
        if gain > precisions @ (moved**2 - mean**2) / 2:
            return Quadratic(information, staying + share * change)
    return Quadratic(information, staying)
