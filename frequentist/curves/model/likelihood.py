"""The likelihood of one series in the coordinates of its curves, with gradient and information."""

import math
from typing import Any

import numpy as np

from frequentist.core.types import Array
from frequentist.curves.model import anchor
from frequentist.curves.model.kernel import (
    FIRST_MOMENT,
    LOSS_WEIGHT,
    START,
    curve_kernel,
    latent_curves,
    point_gradient,
)
from frequentist.curves.model.moving_model import MovingModel
from frequentist.curves.model.specification import CurveSpecification
from frequentist.distributions import Distribution, loss
from frequentist.engine.compiler.tangents import tangent_products
from frequentist.engine.estimation import NoVolatility
from frequentist.engine.specification import Sample


class CurveLikelihood:
    """Minus the log-likelihood over its dispersion, with the penalties of `kernel`.

    `CurveSpecification` says what a point holds. The returns are divided by `scale`.

    Attributes
    ----------
    model : MovingModel
        With the moments of the law that has been found so far.
    linked : dict
        For each part and constant, its `Part`, and what takes its value to the user's units. The
        level's is left to `scale`.
    centres, precisions : ndarray
        The normal priors of those. The mean's are centred on its first estimate.
    """

    def __init__(self, sample: Sample, own: CurveSpecification) -> None:
        self.specification, self.model, self.kernel = own, own.model, curve_kernel(own)
        self.n, self.owners = sample.x.size, own.owners.astype(float)
        spans = np.sqrt(np.mean(sample.mean_design**2, axis=1))
        regressors = sample.mean_design / spans[:, None]
        mean = np.array(own.mean.starts(sample.x, regressors)[0])
        resid = own.plain.residuals(mean, sample.x, regressors)
        if mean.size and not np.abs(resid).max() > 1e-13 * np.abs(sample.x).max():
            raise NoVolatility("x has no volatility: the mean explains all of it")
        self.scale = math.sqrt(anchor.reference_level(resid))
        self.series, resid = np.vstack([sample.x / self.scale, regressors]), resid / self.scale
        self.local = anchor.local_log_levels(resid, own.basis.positions, own.cuts.places)
        self.settings = np.array([anchor.start_variance(resid), 1, 1, *self.model.moments])

        self.linked = {name: (part, 1.0) for name, part in self.model.every_part.items()}
        typical = [part.typical for part in self.model.every_part.values()]
        spans = np.append(np.ones(len(own.mean.names)), spans)
        for (name, part), span, value in zip(own.mean_parts.items(), spans, mean, strict=True):
            unit = self.scale if part.link == "identity" else 1.0
            self.linked[name], typical = (part, unit / span), [*typical, value / unit]
        self.centres, self.precisions = np.zeros((2, own.size))
        for k, (part, _), value in zip(own.typical, self.linked.values(), typical, strict=True):
            self.centres[k], self.precisions[k] = part.latent(value), part.spread**-2
        self._point = np.full(own.size, np.nan)

    @property
    def start(self) -> float:
        """The variance before the sample, in the user's units."""
        return float(self.settings[START] * self.scale**2)

    def set_law(self, dispersion: float, model: MovingModel | None = None) -> None:
        """Change the dispersion, and perhaps the moments of the law.

        The dispersion is the variance of the scores over what the law expects. For the normal
        likelihood under heavy tails it is well above 1, and the data then count for that much less.
        """
        self.model, self.settings[LOSS_WEIGHT] = model or self.model, 1 / dispersion
        self.settings[FIRST_MOMENT:], self._point = self.model.moments, self._point * np.nan

    def constants_at(self, points: Array) -> dict[str, Any]:
        """The model's constants and the mean's parameters in the user's units, by name."""
        pairs = list(zip(self.linked.items(), self.specification.typical, strict=True))
        rest = pairs[len(self.specification.parts) :]
        return {name: unit * part.at(points[..., k]) for (name, (part, unit)), k in rest}

    def law_at(self, point: Array) -> Distribution:
        """The fitted law."""
        law = self.specification.law
        return law(*law.to_params(tuple(point[self.owners.size :].tolist())))

    def standardised(self, point: Array) -> tuple[Array, Array]:
        """The residuals over their conditional volatilities, and those volatilities."""
        self._move_to(point)
        rows = self.kernel.first + self.kernel.recursion.rows["resid"], loss.INVERSE_SD
        resid, inverse_sd = (self._work[row, -self.n :] for row in rows)
        return resid * inverse_sd, 1 / inverse_sd

    def dispersion_at(self, point: Array) -> float:
        """Its estimate from the residuals."""
        self._move_to(point)
        scores = self._work[loss.DLOSS, -self.n :] / self._work[loss.DLOG, -self.n :]
        expected = self.specification.law.information(point[self.owners.size :], False)[0, 0]
        return float(np.mean(scores**2) / expected)

    def information(self, point: Array) -> Array:
        """Fisher's information of the likelihood alone, with no regard to the dispersion."""
        self._move_to(point)
        own, recursion, size = self.specification, self.kernel.recursion, self.owners.size
        means, shapes = len(own.mean_parts), own.size - size
        sums = tangent_products(recursion)(
            self._work[self.kernel.first :],
            self._values,
            own.basis.positions,
            self.settings[START],
            recursion.lags,
            recursion.lags + self.model.starts_in_sample,
            self._jacobian[: len(recursion.names)],
            own.design,
            self.owners,
            means,
            self._work[loss.DLOG],
            self._work[loss.INVERSE_SD],
        )
        # Each coordinate moves the log variance or a shape, and the mean's also shift Z.
        rows = np.array([*range(size), *[-1] * shapes, *range(size, size + means)])
        kinds = np.array([*[0] * size, *range(1, shapes + 1), *[shapes + 1] * means])
        law = own.law.information(point[size:], bool(means))
        whole = sums[rows][:, rows] * law[kinds][:, kinds]
        whole[size - means : size] += whole[own.size :]
        whole[:, size - means : size] += whole[:, own.size :]
        return whole[: own.size, : own.size]

    def _move_to(self, point: Array) -> None:
        """Set `_value` and `_gradient`."""
        if (point == self._point).all():
            return
        own, self._point = self.specification, point.copy()
        latent = latent_curves(self._point, own.design, self.owners, self.local)
        self._value, *slopes, (self._work, self._values, self._jacobian) = self.kernel.evaluate(
            latent, self._point[self.owners.size :], own.basis.positions, self.series, self.settings
        )
        self._gradient = point_gradient(*slopes, own.design, self.owners)

    def _curvature(self, information: Array) -> Array:
        """That of `_value`: the information over the dispersion, and that of the penalties."""
        own, count = self.specification, len(self.kernel.recursion.names)
        curvature = information * self.settings[LOSS_WEIGHT]
        if self._values[count:].any():
            which, knots = np.nonzero(self._values[count:])
            rows = self._jacobian[count + which, :, knots][:, own.owners] * own.design.T[knots]
            curvature[: own.owners.size, : own.owners.size] += rows.T @ rows
        return curvature
