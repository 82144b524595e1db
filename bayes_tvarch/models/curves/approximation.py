"""A normal approximation of the curves, with their smoothness integrated over.

The log-likelihood is taken as quadratic in the latent vector. Given the amplitudes and cutoffs the
posterior is then normal, and they have a posterior of their own, which a grid can hold.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import linalg, special

from bayes_tvarch.models.curves.prior import Smoothness
from frequentist.core.types import Array
from frequentist.tv_garch.penalised import Quadratic, marginal

_SIDE, _REACH, _FARTHEST = 6, 2.5, 7.0
_CLIMBS, _ROUNDS, _PAIRS, _TRIMMED = (10, 3), 5, 16, 0.1
_COMPONENTS, _LARGEST_WORK = 40, 2e9


class CurveModel(Protocol):
    """Curves under the prior of `curves.prior`."""

    @property
    def smoothness(self) -> list[Smoothness]:
        """For each curve."""

    @property
    def cycles(self) -> Array:
        """How fast each mode moves, in the unit of the cutoffs."""

    @property
    def guess(self) -> Array:
        """A latent vector to search from."""

    def evaluate(self, latent: Array) -> tuple[float, Array]:
        """The log posterior without the prior of the modes, and its gradient."""

    def information(self, latent: Array) -> Array:
        """The expected curvature of `evaluate`, which is never indefinite."""


@dataclass(frozen=True, eq=False)
class Grid:
    """One curve's amplitudes and cutoffs, on an even grid of their prior normal scores.

    Attributes
    ----------
    scores, coordinates : ndarray of shape (2, cells)
    sds : ndarray of shape (cells, modes)
    log_prior, evidence : ndarray of shape (cells,)
        The evidence is the log Bayes factor against a flat curve.
    precision, linear : ndarray
        What the data say of the curve's modes, with all else integrated out.
    """

    scores: Array
    coordinates: Array
    sds: Array
    log_prior: Array
    evidence: Array
    precision: Array
    linear: Array

    @classmethod
    def of(
        cls, prior: Smoothness, cycles: Array, box: Array, precision: Array, linear: Array
    ) -> "Grid":
        """`box` has the least and the greatest of each score."""
        scores = np.reshape(np.meshgrid(*np.linspace(box[0], box[1], _SIDE).T), (2, -1))
        coordinates = prior.coordinates(scores)
        sds = prior.sds(coordinates, cycles)
        evidence = np.zeros(len(sds))
        for cell, own in enumerate(sds):
            # The fastest modes are damped so hard that they add nothing.
            used = np.count_nonzero(own**2 * precision.diagonal().max() > 1e-3)
            evidence[cell] = _evidence(precision, linear, own[:used])
        area = np.prod(np.diff(box, axis=0) / (_SIDE - 1)) / (2 * np.pi)
        log_prior = np.log(area) - (scores**2).sum(axis=0) / 2
        return cls(scores, coordinates, sds, log_prior, evidence, precision, linear)

    @cached_property
    def chances(self) -> Array:
        """The posterior over the cells."""
        return special.softmax(self.log_prior + self.evidence)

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


@dataclass(frozen=True, eq=False)
class Approximation:
    """The quadratic that stands in for `model.evaluate`, and each curve's grid under it."""

    model: CurveModel
    quadratic: Quadratic
    grids: list[Grid]

    @classmethod
    def of(cls, model: CurveModel) -> "Approximation":
        """Alternate between the curves and their smoothness."""
        latent, box = model.guess, np.array([[-_REACH] * 2, [_REACH] * 2])
        boxes = [box] * len(model.smoothness)
        variances = np.array(
            [
                prior.sds(prior.coordinates(np.zeros(2)), model.cycles) ** 2
                for prior in model.smoothness
            ]
        )
        for done in range(_ROUNDS):
            sds = _with_others(np.sqrt(variances), latent.size)
            if done < len(_CLIMBS):
                latent, quadratic = _climb(model, latent, sds, _CLIMBS[done])
            else:
                quadratic = _averaged(model, quadratic, sds, done)
            grids, modes = [], slice(len(variances), len(variances) + variances.size)
            for j, prior in enumerate(model.smoothness):
                own = slice(
                    modes.start + j * model.cycles.size, modes.start + (j + 1) * model.cycles.size
                )
                precision, linear, _ = marginal(quadratic, modes, own, variances)
                grids.append(Grid.of(prior, model.cycles, boxes[j], precision, linear))
                boxes[j], variances[j] = grids[j].next_box, grids[j].chances @ grids[j].sds ** 2
        return cls(model, quadratic, grids)

    def components(self, rng: np.random.Generator) -> list[Component]:
        """Normal laws at smoothnesses drawn from their posterior, in an even spread."""
        size, found = len(self.quadratic.linear), []
        count = int(np.clip(_LARGEST_WORK / size**3, 4, _COMPONENTS))
        shares = [(rng.permutation(count) + rng.random()) / count for _ in self.grids]
        cells = [
            np.searchsorted(g.chances.cumsum()[:-1], s)
            for g, s in zip(self.grids, shares, strict=True)
        ]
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
            flat = _evidence(g.precision, g.linear, g.sds[0, :steps])
            odds.append(special.logsumexp(g.log_prior + g.evidence) - flat)
        return special.expit(odds)


def _with_others(sds: Array, size: int) -> Array:
    """The prior sd of every latent value. It is infinite where `evaluate` has the prior."""
    return np.r_[[np.inf] * len(sds), sds.ravel(), [np.inf] * (size - len(sds) - sds.size)]


def _factor(precision: Array, linear: Array, sds: Array) -> tuple[Array, Array]:
    """The Cholesky factor of the posterior precision in units of the sds, and its whitened pull."""
    finite = np.isfinite(sds)
    scales = np.where(finite, sds, 1.0)
    matrix = scales[:, None] * precision * scales
    matrix.flat[:: sds.size + 1] += np.where(finite, 1.0, 1e-2)
    root = np.linalg.cholesky(matrix)
    return root, linalg.solve_triangular(root, scales * linear, lower=True, check_finite=False)


def _evidence(precision: Array, linear: Array, sds: Array) -> float:
    """The log Bayes factor of the first modes, with these sds, against none."""
    if not sds.size:  # which SciPy 1.13 cannot solve for
        return 0.0
    root, whitened = _factor(precision[: sds.size, : sds.size], linear[: sds.size], sds)
    return float(whitened @ whitened / 2 - np.log(root.diagonal()).sum())


def _conditional(quadratic: Quadratic, sds: Array) -> tuple[Array, Array, float]:
    """The mean, a square root of the covariance, and the log evidence."""
    factor, whitened = _factor(quadratic.precision, quadratic.linear, sds)
    inverse: Any = linalg.lapack.dtrtri(factor, lower=1)[0]
    root = np.where(np.isfinite(sds), sds, 1.0)[:, None] * inverse.T
    return root @ whitened, root, float(whitened @ whitened / 2 - np.log(factor.diagonal()).sum())


def _climb(model: CurveModel, latent: Array, sds: Array, steps: int) -> tuple[Array, Quadratic]:
    """Fisher scoring towards the mode under these prior sds."""
    latent, precisions = latent * (sds > 0), np.maximum(sds, 1e-100) ** -2

    def height(at: Array) -> tuple[float, Array]:
        value, gradient = model.evaluate(at)
        return value - precisions @ at**2 / 2, gradient

    value, gradient = height(latent)
    if not np.isfinite(value):
        raise ValueError("the sampler cannot explore this posterior: it is zero at its start")
    for done in range(steps + 1):
        information = model.information(latent)
        quadratic = Quadratic(information, information @ latent + gradient)
        step = _conditional(quadratic, sds)[0] - latent
        if done == steps or step @ (gradient - precisions * latent) < 0.5:
            break
        trials = ((latent + s, *height(latent + s)) for s in np.outer(0.5 ** np.arange(12), step))
        if (better := next((trial for trial in trials if trial[1] > value), None)) is None:
            break
        latent, value, gradient = better
    return latent, quadratic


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
