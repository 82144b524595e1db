"""The posterior of smooth curves, for NUTS and for the normal approximation."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.curves import coordinates
from bayes_tvarch.models.curves.approximation import Approximation, CurveModel
from bayes_tvarch.models.inference.callback import Callback, as_callback, matrix
from bayes_tvarch.models.inference.density import Density, Variables
from frequentist.core.types import Array

# Beyond this many coordinates, a full matrix would cost more than the likelihood does.
_LARGEST_WHITENED = 400


def whitened_density(evaluate: Any, name: str, cache: bool = True) -> Any:
    """The callback in whitened points, from a model's `evaluate(latent, *five_matrices)`."""

    def density(z: Array, arrays: Any) -> tuple[float, Array]:
        root, table = matrix(arrays, 1), matrix(arrays, 2)
        point = coordinates.affine(root, z.copy(), matrix(arrays, 0)[0])
        latent, work = coordinates.unfold(point, table)
        first, second, third = matrix(arrays, 3), matrix(arrays, 4), matrix(arrays, 5)
        fourth, fifth = matrix(arrays, 6), matrix(arrays, 7)
        value, by_latent = evaluate(latent, first, second, third, fourth, fifth)
        log_prior, gradient = coordinates.fold(point, table, work, by_latent)
        return value + log_prior, coordinates.affine(root, gradient, np.zeros(z.size))

    return as_callback(density, name, cache)


class CurveDensity(Density):
    """A model's posterior in points that are whitened by its normal approximation.

    The sampler so starts with a mass matrix that knows how the coordinates go together.
    """

    kernel: Any
    threaded = True
    # How far the approximation is believed, and whether its correlations are.
    trust, correlated = 1.0, True

    def __init__(self, model: CurveModel, data: tuple[Array, ...]) -> None:
        self.model, self._data = model, data

    @abstractmethod
    def _named(self, latent: Array, amplitudes: Array, cutoffs: Array) -> Variables:
        """The model's variables, from a row of each of these per draw."""

    @cached_property
    def approximation(self) -> Approximation:
        """The normal approximation."""
        return Approximation(self.model)

    @cached_property
    def table(self) -> Array:
        """See `coordinates.packed`."""
        precisions, linear_terms = [], []
        for grid in self.approximation.grids:
            sds = np.sqrt(grid.chances @ grid.sds**2)
            scaled = sds[:, None] * grid.own.precision * sds + np.eye(sds.size)
            mean = sds * np.linalg.solve(scaled, sds * grid.own.linear)
            precisions.append(grid.own.precision.diagonal().clip(0))
            linear_terms.append(grid.own.linear - grid.own.precision @ mean + precisions[-1] * mean)
        trusted = self.trust * np.array([precisions, linear_terms])
        return coordinates.packed(self.model.smoothness, self.model.cycles, *trusted)

    @cached_property
    def whitening(self) -> tuple[Array, Array]:
        """The mean of the points, and a symmetric square root of their covariance."""
        means, within = [], []
        for part in self.approximation.components(np.random.default_rng(0)):
            (ratios, shifts), root = self._to_point(part.sds), part.root
            root /= ratios[:, None]
            means.append(np.r_[part.mean / ratios - shifts, part.coordinates])
            within.append(root @ root.T)
        covariance, size = np.cov(np.transpose(means)), len(within[0])
        covariance[:size, :size] += np.mean(within, axis=0)
        # The cells are coarse, and a curve that may not move has no spread at all.
        covariance += np.diag(np.r_[np.zeros(size), 0.3 * covariance.diagonal()[size:] + 1e-3])
        unused = np.flatnonzero(covariance.diagonal() < 1e-12)
        covariance[unused, unused] = 1.0
        if len(covariance) > _LARGEST_WHITENED or not self.correlated:
            return np.mean(means, axis=0), np.sqrt(covariance.diagonal())[None]
        values, vectors = np.linalg.eigh(covariance)
        return np.mean(means, axis=0), vectors * np.sqrt(values.clip(1e-12)) @ vectors.T

    def evaluate(self, point: Array) -> tuple[float, Array]:
        return self._callback(point)

    def start(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-1, 1, self.whitening[0].size)

    def for_nutpie(self) -> Any:
        size = self.whitening[0].size
        return self._callback.for_nutpie(size, self._seeded_start) or super().for_nutpie()

    def variables(self, points: Array) -> Variables:
        centre, root = self.whitening
        points = centre + (points * root if len(root) == 1 else points @ root)
        latent = np.array([coordinates.unfold(point, self.table)[0] for point in points])
        return self._at(latent, points)

    def approximate(self, count: int, rng: np.random.Generator) -> tuple[Variables, Array]:
        parts = self.approximation.components(rng)
        owners = np.arange(count) % len(parts)
        latent = rng.standard_normal((count, parts[0].mean.size))
        points = latent.copy()
        for k, part in enumerate(parts):
            rows, (ratios, shifts) = owners == k, self._to_point(part.sds)
            latent[rows] = part.mean + latent[rows] @ part.root.T
            # A weight that is held at zero leaves its coordinate standard normal.
            points[rows] = np.where(part.sds == 0, points[rows], latent[rows] / ratios - shifts)
        pairs = zip(latent, owners, strict=True)
        log_weights = [self.approximation.gap(draw) + parts[k].log_weight for draw, k in pairs]
        smoothness = np.array([part.coordinates for part in parts])[owners]
        return self._at(latent, np.hstack([points, smoothness])), np.array(log_weights)

    @property
    def rough_posterior(self) -> list[Array]:
        """By curve and mode, the precisions and the linear terms of `coordinates.packed`."""
        return np.split(self.table[:, : 2 * self.model.cycles.size], 2, axis=1)

    def _to_point(self, sds: Array) -> tuple[Array, Array]:
        """Under these prior sds, a point is the latent vector over the first, less the second."""
        precisions, linear_terms = map(np.ravel, self.rough_posterior)
        modes = slice(len(self.table), len(self.table) + precisions.size)
        ratios, shifts, own = np.ones(sds.size), np.zeros(sds.size), np.maximum(sds[modes], 1e-100)
        ratios[modes] = own / np.sqrt(1 + own**2 * precisions)
        shifts[modes] = ratios[modes] * linear_terms
        return ratios, shifts

    def _free(self, points: Array) -> Variables:
        """The free variables of a PyMC model that has the same coordinates."""
        return {}

    @cached_property
    def _callback(self) -> Callback:
        return Callback(self.kernel, [*self.whitening, self.table, *self._data])

    def _at(self, latent: Array, points: Array) -> Variables:
        priors, (first, second) = self.model.smoothness, np.split(points.T[latent.shape[1] :], 2)
        amplitudes = [np.abs(own.amplitudes(raw)) for own, raw in zip(priors, first, strict=True)]
        cutoffs = [own.cutoffs(raw) for own, raw in zip(priors, second, strict=True)]
        named = self._named(latent, np.transpose(amplitudes), np.transpose(cutoffs))
        return named | self._free(points)
