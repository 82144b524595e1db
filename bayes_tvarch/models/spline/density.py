"""The spline posterior under the default priors, as compiled functions.

The typical values of the latent vector are the log of a0 and the inverse softplus of each lag
coefficient, and for Student's t it ends with the log of ν − 3. A test holds the density equal to
that of `SplineModel.plain`.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse, special

from bayes_tvarch.models.curves.whitened import CurveDensity, whitened_density
from bayes_tvarch.models.garch.variables import NU, standard
from bayes_tvarch.models.inference.density import Variables
from bayes_tvarch.models.spline.basis import ORDER
from bayes_tvarch.models.spline.likelihood import loglikelihood
from bayes_tvarch.models.spline.model import A0_LEVEL, SOFTNESS, SplineModel, resolution
from frequentist.core.numerics.elementary import dot, exp, log
from frequentist.core.numerics.jit import jit, jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.curves.model.prior import LEAST_NU

_FAST, _POSSIBLE = 2.0, 0.02


@jit_inline
def _softplus(latent: float) -> tuple[float, float]:
    """A lag coefficient, and its slope in the latent value."""
    small = exp(-abs(latent) / SOFTNESS)
    excess = log(1 + small) if small > 1e-8 else small
    return max(latent, 0.0) + SOFTNESS * excess, (1.0 if latent > 0 else small) / (1 + small)


@vectorised
def _splines(latent: Array, shapes: Array, size: int) -> tuple[Array, Array]:
    """The spline coefficients of each curve, and their slopes in the latent ones."""
    count, width = shapes.shape
    spline, steepness = np.empty((size, width)), np.empty((size, width))
    for j in range(size):
        own = np.full(width, latent[j])
        for k in range(count):
            weight = latent[size + j * count + k]
            for i in range(width):
                own[i] += weight * shapes[k, i]
        for i in range(width):
            if j:
                spline[j, i], steepness[j, i] = _softplus(own[i])
            else:
                spline[j, i] = steepness[j, i] = exp(own[i])
    return spline, steepness


@jit
def _evaluate(
    latent: Array, shapes: Array, design: Array, edges: Array, squares: Array, lag_level: Array
) -> tuple[float, Array]:
    size, count, gradient = len(design) // ORDER, len(shapes), np.zeros(latent.size)
    spline, steepness = _splines(latent, shapes, size)
    student = latent.size > size * (1 + count)
    nu = LEAST_NU + math.exp(latent[-1]) if student else math.inf
    value, by_spline, by_nu = loglikelihood(spline, nu, design, edges[0], squares[0])
    if student:
        _, excess, log_prior, by_raw = standard(NU, LEAST_NU, latent[-1])
        value, gradient[-1] = value + log_prior, by_raw + by_nu * excess
    for j in range(size):
        for i in range(shapes.shape[1]):
            by_spline[j, i] *= steepness[j, i]
            gradient[j] += by_spline[j, i]
        for k in range(count):
            gradient[size + j * count + k] = dot(by_spline[j], shapes[k])
        if j:
            level, slope = _softplus(latent[j])
            value += math.log(slope) - (level / lag_level[0, 0]) ** 2 / 2
            gradient[j] += (1 - slope) / SOFTNESS - level * slope / lag_level[0, 0] ** 2
        else:
            gap = latent[0] - math.log(A0_LEVEL)
            value, gradient[0] = value - gap * gap / 2, gradient[0] - gap
    return value, gradient


class SplineCurves:
    """The `CurveModel` of a spline model. `_evaluate` takes its `data` after the latent vector."""

    def __init__(self, model: SplineModel) -> None:
        shapes, self.cycles = model.basis.modes
        self.model, self.smoothness = model, model.smoothness
        arrays = np.ascontiguousarray(shapes.T), *model.data, model.lag_level
        self.data: tuple[Array, ...] = tuple(np.atleast_2d(np.asarray(own)) for own in arrays)
        p, student = model.p, model.innovations == "t"
        modes = np.zeros((p + 1) * self.cycles.size)
        self.guess = np.r_[math.log(0.8), [0.2 / max(p, 1)] * p, modes, [1.5] * student]

    def evaluate(self, latent: Array) -> tuple[float, Array]:
        return _evaluate(latent, *self.data)

    def information(self, latent: Array) -> Array:
        size, shapes = self.model.p + 1, self.data[0]
        spline, steepness = _splines(latent, shapes, size)
        rows = self._rows.multiply(1 / (self._rows @ spline.ravel())[:, None])
        stop = size * (1 + len(shapes))
        through = np.zeros((size, shapes.shape[1], stop))
        for j in range(size):
            first = size + j * len(shapes)
            through[j, :, j], through[j, :, first : first + len(shapes)] = 1.0, shapes.T
        through = (through * steepness[..., None]).reshape(-1, stop)
        nu = LEAST_NU + math.exp(latent[-1]) if latent.size > stop else math.inf
        information = np.zeros((latent.size, latent.size))
        information[:stop, :stop] = through.T @ ((rows.T @ rows) @ through) / (2 + 6 / nu)
        slopes = special.expit(latent[1:size] / SOFTNESS)
        priors = np.r_[1.0, slopes * (1 - slopes) / SOFTNESS**2 + slopes / self.model.lag_level**2]
        information[np.diag_indices(size)] += priors
        if latent.size > stop:
            # Fisher's information of the standardised t: across ν and the log variance, and in ν.
            excess, mean_rows = nu - LEAST_NU, np.ravel(rows.sum(axis=0)) @ through
            with_scale = excess * 3 / ((nu - 2) * (nu + 1) * (nu + 3))
            information[-1, :stop] = information[:stop, -1] = with_scale * mean_rows
            own = (special.polygamma(1, nu / 2) - special.polygamma(1, (nu + 1) / 2)) / 4
            own -= (nu + 4) * (nu - 3) / (2 * (nu - 2) ** 2 * (nu + 1) * (nu + 3))
            information[-1, -1] = rows.shape[0] * excess**2 * max(own, 0) + 0.1 * excess + 0.3
        return information

    @cached_property
    def _rows(self) -> sparse.csr_array:
        """The derivative of each variance in the spline coefficients."""
        basis, design = self.model.basis, self.data[1].reshape(self.model.p + 1, ORDER, -1)
        columns = basis.columns[:, None] + basis.size * np.arange(len(design))[:, None]
        starts = np.arange(basis.n + 1) * columns[0].size
        values = design.transpose(2, 0, 1).ravel()
        shape = basis.n, basis.size * len(design)
        return sparse.csr_array((values, columns.ravel(), starts), shape)


class SplineDensity(CurveDensity):
    """Its variables are those of `SplineModel.compiled`."""

    kernel = staticmethod(whitened_density(_evaluate, "spline"))

    def __init__(self, model: SplineModel) -> None:
        curves = SplineCurves(model)
        super().__init__(curves, curves.data)
        self._spline = model

    @property
    def lag_may_move_fast(self) -> bool:
        """If so, its frequency has a second mode or a long tail, which chains are slow to cross."""
        pairs = zip(self._spline.smoothness[1:], self.approximation.grids[1:], strict=True)
        return any(
            grid.chances @ (own.cutoffs(grid.coordinates[1]) > _FAST) > _POSSIBLE
            for own, grid in pairs
        )

    def _named(self, latent: Array, amplitudes: Array, cutoffs: Array) -> Variables:
        size, shapes = self._spline.p + 1, self._data[0]
        weights = latent[:, size : size * (1 + len(shapes))].reshape(len(latent), size, -1)
        splines = np.array([_splines(draw, shapes, size)[0] for draw in latent])
        sds = self._spline.mode_sds(amplitudes, cutoffs)
        modes = weights * np.hypot(1 / sds, 1 / resolution(self._spline.basis.n))
        found: Variables = {
            "a0_level": ((), np.exp(latent[:, 0])),
            "a0_amplitude": ((), amplitudes[:, 0]),
            "frequency": (("coefficient",), cutoffs),
            "modes": (("coefficient", "mode"), modes),
            "spline": (("coefficient", "basis"), splines * self._spline.units[:, None]),
        }
        if size > 1:
            found["lag_level"] = ("lag",), SOFTNESS * np.logaddexp(0, latent[:, 1:size] / SOFTNESS)
            found["lag_amplitude"] = ("lag",), amplitudes[:, 1:]
        if self._spline.innovations == "t":
            nu = LEAST_NU + np.exp(latent[:, -1])
            found |= {"nu": ((), nu), "nu_minus_two": ((), nu - 2)}
        return found
