"""The posterior of smooth curves, for NUTS and for the normal approximation."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.curves import prior
from bayes_tvarch.models.curves.approximation import Approximation, CurveModel
from bayes_tvarch.models.inference.callback import Callback, as_callback, matrix
from bayes_tvarch.models.inference.density import Density, Variables
from frequentist.core.types import Array

# Beyond this many coordinates, a full matrix would cost more than the likelihood does.
_LARGEST_WHITENED = 400
# The draws whose importance weights check the approximation.
_CHECKED = 500


def whitened_density(evaluate: Any, name: str) -> Any:
    """The callback in whitened points, from a model's `evaluate(latent, *five_matrices)`."""

    def density(z: Array, arrays: Any) -> tuple[float, Array]:
        root, table = matrix(arrays, 1), matrix(arrays, 2)
        point = prior.affine(root, z.copy(), matrix(arrays, 0)[0])
        latent, work = prior.unfold(point, table)
        first, second, third = matrix(arrays, 3), matrix(arrays, 4), matrix(arrays, 5)
        value, by_latent = evaluate(
            latent, first, second, third, matrix(arrays, 6), matrix(arrays, 7)
        )
        log_prior, gradient = prior.fold(point, table, work, by_latent)
        return value + log_prior, prior.affine(root, gradient, np.zeros(z.size))

    return as_callback(density, name)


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
        return Approximation.of(self.model)

    @cached_property
    def table(self) -> Array:
        """See `prior.packed`."""
        precisions, pulls = [], []
        for grid in self.approximation.grids:
            sds = np.sqrt(grid.chances @ grid.sds**2)
            scaled = sds[:, None] * grid.precision * sds + np.eye(sds.size)
            mean = sds * np.linalg.solve(scaled, sds * grid.linear)
            precisions.append(grid.precision.diagonal().clip(0))
            pulls.append(grid.linear - grid.precision @ mean + precisions[-1] * mean)
        model = self.model
        return prior.packed(
            model.smoothness, model.cycles, *(self.trust * np.array([precisions, pulls]))
        )

    @cached_property
    def whitening(self) -> tuple[Array, Array]:
        """The mean of the points, and a symmetric square root of their covariance."""
        curves, count = len(self.table), self.model.cycles.size
        precisions, pulls = self.table[:, :count].ravel(), self.table[:, count : 2 * count].ravel()
        modes, means, within = slice(curves, curves * (1 + count)), [], []
        for part in self.approximation.components(np.random.default_rng(0)):
            sds, mean, root = np.maximum(part.sds[modes], 1e-100), part.mean, part.root
            ratios = sds / np.sqrt(1 + sds**2 * precisions)
            mean[modes] = mean[modes] / ratios - ratios * pulls
            root[modes] /= ratios[:, None]
            means.append(np.r_[mean, part.coordinates])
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
        latent = np.array([prior.unfold(point, self.table)[0] for point in points])
        return self._at(latent, points[:, latent.shape[1] :])

    def approximate(self, count: int, rng: np.random.Generator) -> tuple[Variables, Array]:
        parts = self.approximation.components(rng)
        owners = np.arange(count) % len(parts)
        latent = rng.standard_normal((count, parts[0].mean.size))
        for k, part in enumerate(parts):
            latent[owners == k] = part.mean + latent[owners == k] @ part.root.T
        log_weights = [
            self.approximation.gap(draw) + parts[k].log_weight
            for draw, k in zip(latent[:_CHECKED], owners, strict=False)
        ]
        coordinates = np.array([part.coordinates for part in parts])[owners]
        return self._at(latent, coordinates), np.array(log_weights)

    @cached_property
    def _callback(self) -> Callback:
        return Callback(self.kernel, [*self.whitening, self.table, *self._data])

    def _at(self, latent: Array, coordinates: Array) -> Variables:
        priors, (first, second) = self.model.smoothness, np.split(coordinates.T, 2)
        amplitudes = [np.abs(own.amplitudes(raw)) for own, raw in zip(priors, first, strict=True)]
        cutoffs = [own.cutoffs(raw) for own, raw in zip(priors, second, strict=True)]
        return self._named(latent, np.transpose(amplitudes), np.transpose(cutoffs))
