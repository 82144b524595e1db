"""The penalised likelihood of a model whose parts move."""

import math
from typing import Any

import numpy as np

from frequentist.core.numerics.newton import Minimum, Region, minimise
from frequentist.core.types import Array
from frequentist.curves.model import anchor
from frequentist.curves.model.likelihood import (
    FIRST_MOMENT,
    LOSS_WEIGHT,
    START,
    curve_kernel,
    latent_curves,
    point_gradient,
)
from frequentist.curves.model.prior import LEAST_NU, Quadratic
from frequentist.curves.model.specification import CurveSpecification
from frequentist.distributions import Distribution, StudentT, loss
from frequentist.distributions.resampled import FittedResiduals
from frequentist.engine.compiler.tangents import tangent_products
from frequentist.engine.estimation import NoVolatility
from frequentist.engine.specification import Sample

# The squared distance to the optimum, in standard errors, at which a search stops.
TOLERANCE = 1e-3
# A search keeps its information until it has moved this squared distance, in standard errors.
_STALE = 2.0
_STEP = 0.01
# Latent values to search from: the long memory of daily returns, and the short one of ARCH.
_STARTS = (
    {"level": 0.0, "persistence": 3.5, "reaction": -2.5},
    {"level": 0.0, "persistence": 0.5, "reaction": -1.5},
)


class PenalisedLikelihood:
    """Minus the log-likelihood, over its dispersion, plus minus the log of the prior.

    `CurveSpecification` says what a point holds. The returns are divided by `scale`. Searches use
    Fisher scoring throughout.

    Attributes
    ----------
    variances : ndarray of shape (parts, rows of the basis)
        The prior variance of each weight. Zero holds that weight at zero.
    linked : dict
        For each part and constant, its `Part`, and what takes its value to the user's units. The
        level's is left to `scale`. `constants` has their places in a point.
    model : MovingModel
        With the moments of the law that has been found so far.
    """

    def __init__(self, sample: Sample, specification: CurveSpecification) -> None:
        self.sample, self.specification, self.n = sample, specification, sample.x.size
        own, self.model, self.kernel = (
            specification,
            specification.model,
            curve_kernel(specification),
        )
        spans = np.sqrt(np.mean(sample.mean_design**2, axis=1))
        regressors = sample.mean_design / spans[:, None]
        mean = np.array(own.mean.starts(sample.x, regressors)[0])
        resid = own.plain.residuals(mean, sample.x, regressors)
        if not np.abs(resid).max() > 1e-13 * np.abs(sample.x).max():
            raise NoVolatility("x has no volatility: the mean explains all of it")
        self.scale = math.sqrt(anchor.reference_level(resid))
        self.series, resid = np.vstack([sample.x / self.scale, regressors]), resid / self.scale
        self.local = anchor.local_log_levels(resid, own.basis.positions, own.cuts.places)
        self.settings = np.array([anchor.start_variance(resid), 1, 1, *self.model.moments])

        self.size, self.owners = own.owners.size + len(own.law.names), own.owners.astype(float)
        self.variances, self._log_det_gradient = 0 * own.known_sds, np.zeros(self.size)
        # The priors of all but the weights. Those of the mean are centred on its first estimate.
        sizes = [*[1.0] * len(own.mean.names), *spans]
        self.linked = {name: (part, 1.0) for name, part in self.model.every_part.items()}
        typical = [part.typical for part in self.model.every_part.values()]
        for (name, part), size, value in zip(own.mean_parts.items(), sizes, mean, strict=True):
            unit = self.scale if part.link == "identity" else 1.0
            self.linked[name], typical = (part, unit / size), [*typical, value / unit]
        self.centres, self.precisions = np.zeros((2, self.size))
        self.constants = np.r_[: own.weights.start, own.weights.stop : own.owners.size]
        for k, (part, _), value in zip(self.constants, self.linked.values(), typical, strict=True):
            self.centres[k], self.precisions[k] = part.latent(value), part.spread**-2
        self._point = np.empty(0)
        # The latest information, and the point at which it was computed.
        self.informed = np.empty(0), np.empty(0)

    @property
    def start(self) -> float:
        """The variance before the sample, in the user's units."""
        return float(self.settings[START] * self.scale**2)

    @property
    def dispersion(self) -> float:
        """The variance of the scores over what the law expects.

        For the normal likelihood under heavy tails it is well above 1, and the data then count for
        that much less.
        """
        return float(1 / self.settings[LOSS_WEIGHT])

    def set_weights(self, dispersion: float, model: Any = None) -> None:
        """Change the dispersion, and perhaps the moments of the law."""
        self.model, self.settings[LOSS_WEIGHT] = model or self.model, 1 / dispersion
        self.settings[FIRST_MOMENT:], self._point = self.model.moments, np.empty(0)

    def constants_at(self, points: Array) -> dict[str, Any]:
        """The mean's parameters and the model's constants in the user's units, by name."""
        pairs = list(zip(self.linked.items(), self.constants, strict=True))
        rest = pairs[len(self.specification.parts) :]
        return {name: unit * part.at(points[..., k]) for (name, (part, unit)), k in rest}

    def law_at(self, point: Array) -> Distribution:
        """The fitted law."""
        law = self.specification.law
        return law(*law.to_params(tuple(point[self.owners.size :].tolist())))

    def standardised(self, point: Array) -> tuple[Array, Array]:
        """The residuals over their conditional volatilities, and those volatilities."""
        self._move_to(point)
        recursion, work = self.kernel.recursion, self._state[0]
        inverse_sd = work[loss.INVERSE_SD, recursion.lags :]
        return work[
            self.kernel.first + recursion.rows["resid"], recursion.lags :
        ] * inverse_sd, 1 / inverse_sd

    def constant_fit(self, guess: Array | None = None) -> Array:
        """The optimum with every part flat, from which the dispersion and the moments are set.

        `guess` is that of a series like this one, and spares trying several starts.
        """
        own = self.specification
        flat = PenalisedLikelihood(self.sample, own.without_terms)
        starts = flat._starts() if guess is None else [np.delete(guess, own.weights)]
        best = min((flat.descend(start, 0.1) for start in starts), key=lambda end: end.loss).point
        point = np.insert(best, own.weights.start, np.zeros(self.variances.size))
        self.update_law(point, moments=True)
        return point

    def descend(
        self, point: Array, tolerance: float = TOLERANCE, low: float = -math.inf
    ) -> Minimum:
        """The optimum under the present `variances`, or the first point with a loss below `low`."""
        own, law = self.specification, self.specification.law
        lower, upper = np.full((2, self.size), [[-math.inf], [math.inf]])
        lower[own.weights][self.variances.ravel() == 0] = upper[own.weights][
            self.variances.ravel() == 0
        ] = 0
        lower[self.owners.size :], upper[self.owners.size :] = np.reshape(law.bounds, (-1, 2)).T
        if law.bounds[:1] == StudentT.bounds:
            upper[self.owners.size] = 1 / LEAST_NU
        self._prior = self.precisions.copy()
        self._prior[own.weights] = 1 / np.where(self.variances > 0, self.variances, 1).ravel()
        return minimise(
            self,
            point,
            Region(lower, upper),
            tolerance=tolerance,
            abandon=lambda _, value: value < low,
            near=True,
        )

    def update_law(self, point: Array, moments: bool = False) -> None:
        """Estimate the dispersion from the residuals at a point, and perhaps the law's moments."""
        z, law, shape = (
            self.standardised(point)[0],
            self.specification.law,
            point[self.owners.size :],
        )
        if not math.isfinite(self._value):
            return
        scores = self._state[0][loss.DLOSS, -self.n :] / self._state[0][loss.DLOG, -self.n :]
        ratio = float(np.mean(scores**2) / law.information(shape, False)[0, 0])
        under = FittedResiduals(z) if law.quasi else self.law_at(point)
        # Below one half it would be a sign of odd data, and no ground for narrow bands.
        self.set_weights(max(ratio, 0.5), self.model.under(under) if moments else None)

    def update_log_det_gradient(self, point: Array) -> None:
        """Lean the loss towards where the data say less, as integrating out the weights would.

        The joint optimum credits slow clustering to the curves, and so puts the persistence and
        the level too low. Laplace's approximation adds half the log determinant of the curvature,
        whose slope in the latent means is taken here by differences.
        """
        count, sizes = self.specification.weights.start, []
        kept = np.flatnonzero(self.free[: self.owners.size])
        for step in np.eye(count + 1, self.size, -1) * _STEP:
            curvature = self.information(point + step) / self.dispersion + np.diag(self._prior)
            sizes.append(np.linalg.slogdet(curvature[np.ix_(kept, kept)])[1])
        slopes = (np.array(sizes[1:]) - sizes[0]) / (2 * _STEP)
        self._log_det_gradient[:count] = slopes if np.isfinite(slopes).all() else 0.0

    @property
    def free(self) -> Array:
        """The coordinates that are not held at zero."""
        free = np.ones(self.size, bool)
        free[self.specification.weights] = self.variances.ravel() > 0
        return free

    def effective_df(self, point: Array) -> float:
        """The trace of the map from the data's own estimate to the penalised one."""
        block = np.ix_(self.free, self.free)
        information = self.information(point)[block] / self.dispersion
        curvature = self._derivatives(self._prior)[1][block] + 1e-9 * np.eye(len(information))
        return float(np.trace(np.linalg.solve(curvature, information)))

    def quadratic(self, point: Array) -> Quadratic:
        """The normal approximation of all but the prior of the weights."""
        self.information(point)
        gradient, information = self._derivatives(self.precisions)
        # A shape on its bound is held there, so its slope says nothing about the rest.
        gradient[self.owners.size :] = 0.0
        return Quadratic(information, information @ point - gradient)

    def information(self, point: Array) -> Array:
        """Fisher's information of the likelihood alone."""
        self._move_to(point)
        own, (work, values, jacobian) = self.specification, self._state
        recursion, size, means = self.kernel.recursion, self.owners.size, len(own.mean_parts)
        sums = tangent_products(recursion)(
            work[self.kernel.first :],
            values,
            own.basis.positions,
            self.settings[START],
            recursion.lags,
            recursion.lags + self.model.starts_in_sample,
            jacobian[: len(recursion.names)],
            own.design,
            self.owners,
            means,
            work[loss.DLOG],
            work[loss.INVERSE_SD],
        )
        # Each coordinate moves the log variance or a shape, and the mean's also shift Z.
        shapes = self.size - size
        rows = np.r_[:size, [len(sums) - 1] * shapes, size : size + means].astype(int)
        kinds = np.r_[[0] * size, 1 : shapes + 1, [shapes + 1] * means].astype(int)
        law = own.law.information(point[size:], bool(means))
        whole = (sums + np.tril(sums, -1).T)[rows][:, rows] * law[kinds][:, kinds]
        shifted = slice(size - means, size)
        whole[shifted] += whole[self.size :]
        whole[:, shifted] += whole[:, self.size :]
        self.informed = whole[: self.size, : self.size], point.copy()
        return self.informed[0]

    def loss(self, point: Array) -> float:
        self._move_to(point)
        prior = self._prior @ (point - self.centres) ** 2 / 2
        return self._value + prior + self._log_det_gradient @ point

    def expected(self) -> tuple[Array, Array]:
        information, where = self.informed
        gap = self._point - where if where.size else None
        if gap is None or gap @ information @ gap + self._prior @ gap**2 > _STALE:
            self.information(self._point)
        return self._derivatives(self._prior)

    observed = expected

    def _starts(self) -> list[Array]:
        own, first = self.specification, self.centres.copy()
        first[self.owners.size :] = own.law.start
        starts = [first.copy() for _ in _STARTS]
        for start, values in zip(starts, _STARTS, strict=True):
            for k, name in enumerate(own.parts if "persistence" in self.model.base.parts else ()):
                start[k] = values.get(name, start[k])
        return starts[: 1 + (not np.array_equal(*starts))]

    def _move_to(self, point: Array) -> None:
        if point.size == self._point.size and (point == self._point).all():
            return
        own, self._point = self.specification, point.copy()
        latent = latent_curves(self._point, own.design, self.owners, self.local)
        self._value, *slopes, self._state = self.kernel.evaluate(
            latent, self._point[self.owners.size :], own.basis.positions, self.series, self.settings
        )
        self._gradient = point_gradient(*slopes, own.design, self.owners)

    def _derivatives(self, precisions: Array) -> tuple[Array, Array]:
        gradient = self._gradient + precisions * (self._point - self.centres)
        information = self.informed[0] * self.settings[LOSS_WEIGHT]
        information.flat[:: self.size + 1] += precisions
        own, count, (_, values, jacobian) = (
            self.specification,
            len(self.kernel.recursion.names),
            self._state,
        )
        if values[count:].any():
            which, knots = np.nonzero(values[count:])
            rows = jacobian[count + which, :, knots][:, own.owners] * own.design.T[knots]
            information[: own.owners.size, : own.owners.size] += rows.T @ rows
        return gradient + self._log_det_gradient, information
