"""The evidence for steps in log volatility, against all that smooth curves and clustering can do.

The log size of the returns, in short blocks, is taken as white noise plus an autoregression plus a
smooth curve. The cosine transform makes all three independent across frequencies, so that each
combination of them is just a list of variances. A step is then a regressor.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from frequentist.core.bootstrap import bootstrap, pvalue_limits, streams
from frequentist.core.types import Array

_BLOCKS, _SHORTEST_BLOCK, _PLACES = 500, 4, 125
# Clustering: its power at low frequencies over that of the noise, and its decay per return.
_CLUSTERING = np.array([0.5, 1.5, 4, 12, 35, 100, 300])
_DECAYS = np.array([0.004, 0.012, 0.04, 0.12])
# The smooth curve: the sd of its log variance, and the half waves above which it is damped.
_AMPLITUDES, _CUTOFFS = np.array([0.08, 0.16, 0.32, 0.64, 1.3]), np.array([1.5, 2.5, 4, 6.5, 10])
_STEP_SD = 1.0


class Spectra:
    """Every combination for the series `x`, with no step within `margin` returns of an end.

    `aftermath` is what the decay after extreme returns may add to the log variance. Its weight is
    unknown, since a crash has such a decay and a data error has none.

    Attributes
    ----------
    waves : ndarray
        The series' cosine transform, without its mean.
    precisions : ndarray of shape (combinations, waves)
    log_prior : ndarray
        With the log of each combination's normalising constant.
    places : ndarray
        The positions at which a step may begin.
    steps : ndarray of shape (places, waves)
    nuisance : ndarray of shape (0 or 1, waves)
        The transform of `aftermath`, if there is any.
    norms : ndarray of shape (combinations, places)
        The information on each step.
    """

    def __init__(self, x: Array, margin: int, aftermath: Array) -> None:
        count = min(_BLOCKS, x.size // _SHORTEST_BLOCK)
        edges = np.arange(count + 1) * x.size // count
        sizes = np.add.reduceat(np.abs(x), edges[:-1]) / np.diff(edges)
        logs = 2 * np.log(np.maximum(sizes, 0.1 * np.quantile(sizes[sizes > 0], 0.05)))
        waves, k = fft.dct(logs, norm="ortho")[1:], np.arange(1, count)
        noise = max(np.mean(waves[count // 2 :] ** 2), 1e-6)
        corners = 1 + (k * np.pi / x.size / _DECAYS[:, None]) ** 2
        clustering = np.vstack([0 * k, *(_CLUSTERING[:, None, None] / corners)])
        clustering = noise * (1 + clustering) / (1 + clustering[:, count // 2 :].mean(1)[:, None])
        power = 1 / (1 + (k / _CUTOFFS[:, None]) ** 6)
        shapes = count * power / power.sum(axis=1, keepdims=True)
        smooth = np.vstack([0 * k, *(_AMPLITUDES[:, None, None] ** 2 * shapes)])
        variances = (clustering[:, None] + smooth).reshape(-1, k.size)
        log_prior = np.add.outer(_with_none(len(clustering)), _with_none(len(smooth))).ravel()
        blocks = np.flatnonzero((edges >= margin) & (edges <= x.size - margin))
        blocks = blocks[:: max(count // _PLACES, 1)]
        self.waves, self.places, self.margin = waves, edges[blocks], margin
        self.steps = fft.dct(1.0 * (np.arange(count) >= blocks[:, None]), norm="ortho")[:, 1:]
        raised = np.add.reduceat(aftermath, edges[:-1]) / np.diff(edges)
        self.nuisance = fft.dct(raised, norm="ortho")[None, 1:][: int(raised.any())]
        self.log_prior = log_prior - np.log(variances).sum(axis=1) / 2
        self.precisions = 1 / variances
        self.norms = self.precisions @ (self.steps**2).T


def _with_none(count: int) -> Array:
    """Log chances, of which a third go to the first option, which is to have none."""
    return np.log([1 / 3, *[2 / 3 / (count - 1)] * (count - 1)])


class OneMoreStep:
    """The test for a step besides those `known`, at least the margin away from them."""

    def __init__(self, spectra: Spectra, known: Sequence[int]) -> None:
        self._spectra = spectra
        self._known = np.vstack([spectra.steps[list(known)], spectra.nuisance])
        gaps = np.abs(spectra.places[:, None] - spectra.places[list(known)])
        self.allowed = np.flatnonzero((gaps >= spectra.margin).all(axis=1))
        self._steps = spectra.steps[self.allowed]
        weighted = spectra.precisions[:, None] * self._known
        gram = weighted @ self._known.T + np.eye(len(self._known)) / _STEP_SD**2
        self._whitened = np.linalg.solve(np.linalg.cholesky(gram), weighted)
        self._cross = self._whitened @ self._steps.T
        self._log_prior = spectra.log_prior - np.linalg.slogdet(gram)[1] / 2
        information = spectra.norms[:, self.allowed] - (self._cross**2).sum(axis=1) + _STEP_SD**-2
        # Half of a step's posterior variance, and the log of its posterior sd over its prior sd.
        self._half_variance = 0.5 / information
        self._log_narrowing = -np.log(information * _STEP_SD**2) / 2

    def evidence(self, waves: Array) -> tuple[Array, Array]:
        """The log Bayes factor of a step at each allowed place, and each combination's chance."""
        precisions, explained = self._spectra.precisions, self._whitened @ waves
        heights = self._log_prior + ((explained**2).sum(axis=1) - precisions @ waves**2) / 2
        heights -= np.logaddexp.reduce(heights)
        # A step can lift a combination, but not from this far down.
        near = np.flatnonzero(heights > -40)
        scores = precisions[near] @ (self._steps * waves).T
        if self._known.size:
            scores -= np.einsum("gj,gjp->gp", explained[near], self._cross[near])
        gains = scores**2 * self._half_variance[near]
        gains += self._log_narrowing[near]
        gains += heights[near, None]
        peak = gains.max()
        return peak + np.log(np.exp(gains - peak).sum(axis=0) + 1e-300), np.exp(heights)

    def pvalue(self, replications: int, level: float, rng: np.random.Generator) -> float:
        """From series without that step, until it is settled at `level`."""
        found, chances = self.evidence(self._spectra.waves)

        def draw(own: np.random.Generator, _: Array) -> float:
            precisions = own.choice(self._spectra.precisions, p=chances)
            waves = own.standard_normal(precisions.size) / np.sqrt(precisions)
            waves += _STEP_SD * own.standard_normal(len(self._known)) @ self._known
            return np.logaddexp.reduce(self.evidence(waves)[0])

        def unsettled(reached: Array, usable: Array, _: int) -> Array:
            lower, upper = pvalue_limits(reached, usable)
            return np.asarray((lower <= level) & (level < upper))

        observed, sources = np.logaddexp.reduce(found), streams(rng, replications)
        draws = bootstrap(draw, sources, replications, observed, unsettled, level=level)
        return draws.pvalues.item()
