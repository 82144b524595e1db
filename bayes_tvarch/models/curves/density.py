"""The posterior of any model's parts under the default priors, as one compiled function.

The latent vector is a point of the penalised likelihood, with the law's shape on scales that have
no bounds. A test holds the density equal to that of the PyMC model.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from bayes_tvarch.models.curves.coordinates import Smoothness
from bayes_tvarch.models.curves.whitened import CurveDensity, whitened_density
from bayes_tvarch.models.garch.priors import law_variables
from bayes_tvarch.models.garch.variables import NU, standard
from bayes_tvarch.models.inference.density import Variables
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.curves.model.kernel import CurveKernel, latent_curves, point_gradient
from frequentist.curves.model.prior import CUTOFF_MEDIAN, CUTOFF_SPREAD, LEAST_NU
from frequentist.curves.model.specification import CurveSpecification
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.curves.smoothness import smooth
from frequentist.distributions import Distribution
from frequentist.engine.compiler.expression import symbol
from frequentist.engine.compiler.pointwise import pointwise
from frequentist.engine.specification import Sample

# The PyMC model samples the latent means and constants in these steps from those of the first fit.
STEP = 0.25
_OWNER, _CENTRE, _PRECISION = range(3)


@lru_cache(maxsize=64)
def _compiled(kernel: CurveKernel, law: type[Distribution]) -> tuple[Any, Any, Any]:
    """The law's shape from its coordinates, the log posterior, and the sampler's callback."""
    likelihood, options = kernel.evaluate, {"cache": bool(kernel.key)}
    shapes = tuple(law.to_shape(list(map(symbol, law.names))))
    to_shape = pointwise(shapes, law.names, (), len(shapes))

    def shape_at(raw: Array, variables: Array) -> tuple[Array, Array, Array, float, Array]:
        values, slopes, by_raw, total = np.empty((raw.size, 1)), raw.copy(), raw.copy(), 0.0
        for k in range(raw.size):
            kind, offset, scale, shape = variables[k, :4]
            value, slope, log_prior, by_raw[k] = standard(kind, shape, raw[k])
            values[k, 0], slopes[k] = offset + scale * value, scale * slope
            total += log_prior
        found, jacobian = to_shape(values, slopes)
        for k in range(raw.size):
            for i in range(raw.size):
                jacobian[i, k, 0] *= slopes[k]
        return found.ravel(), values, jacobian, total, by_raw

    shape_of = jit(shape_at, name=f"shape_{kernel.key}", **options)

    def evaluate(
        point: Array, design: Array, priors: Array, knots: Array, series: Array, settings: Array
    ) -> tuple[float, Array]:
        """`knots` has their positions and local levels. The law's variables follow the settings."""
        size, latent = len(design), latent_curves(point, design, priors[_OWNER], knots[1])
        shape, _, jacobian, total, by_raw = shape_of(point[size:], settings[1:])
        loss, by_latent, by_shape, _ = likelihood(latent, shape, knots[0], series, settings[0])
        gradient = point_gradient(by_latent, by_shape, design, priors[_OWNER])
        for j in range(size):
            gap = point[j] - priors[_CENTRE, j]
            total -= priors[_PRECISION, j] * gap * gap / 2
            gradient[j] = -gradient[j] - priors[_PRECISION, j] * gap
        for k in range(shape.size):
            gradient[size + k] = by_raw[k]
            for i in range(shape.size):
                gradient[size + k] -= by_shape[i] * jacobian[i, k, 0]
        return total - loss, gradient

    compiled = jit(evaluate, name=f"posterior_{kernel.key}", **options)
    return shape_of, compiled, whitened_density(compiled, f"parts_{kernel.key}", **options)


class PartsModel:
    """The `CurveModel` of a model's parts. A first fit by penalised likelihood gives its guess."""

    def __init__(self, sample: Sample, specification: CurveSpecification) -> None:
        self.objective = objective = PenalisedLikelihood(sample, specification)
        self.first = smooth(objective)[0]
        objective.set_law(1.0)
        self.specification = own = replace(specification, model=objective.model)
        self.cycles, self.variables = own.cycles, law_variables(own.law, LEAST_NU)
        self._shape_of, self._evaluate, self.callback = _compiled(objective.kernel, own.law)
        self.smoothness = [
            Smoothness(scale, 0.0, CUTOFF_MEDIAN, CUTOFF_SPREAD, step=known)
            for scale, known in zip(own.amplitudes, own.known_sds, strict=True)
        ]
        self.size = own.owners.size
        priors = objective.owners, objective.centres[: self.size], objective.precisions[: self.size]
        laws = [[v.kind, v.offset, v.scale, v.shape, 0] for v in self.variables]
        knots = own.basis.positions, objective.local
        arrays = own.design, priors, knots, objective.series, [objective.settings, *laws]
        self.data = tuple(np.array(array, dtype=float) for array in arrays)

    @property
    def guess(self) -> Array:
        raws, law = [], self.specification.law
        for v, value in zip(self.variables, law.to_params(self.first[self.size :]), strict=True):
            value = np.clip(value, LEAST_NU + 0.3, LEAST_NU + 30) if v.kind == NU else value
            raws.append(replace(v, start=(value - v.offset) / v.scale).coordinate)
        return np.r_[self.first[: self.size], raws]

    def law_at(self, latent: Array) -> tuple[Any, ...]:
        """The law's shape, its parameters, the shape's Jacobian, the log prior and its slopes."""
        return self._shape_of(latent[self.size :].copy(), self.data[-1][1:])

    def evaluate(self, latent: Array) -> tuple[float, Array]:
        return self._evaluate(latent, *self.data)

    def information(self, latent: Array) -> Array:
        (shape, _, jacobian, _, slopes), laws = self.law_at(latent), slice(self.size, None)
        information = self.objective.quadratic(np.r_[latent[: self.size], shape]).precision
        information[:, laws] = information[:, laws] @ jacobian[..., 0]
        information[laws] = jacobian[..., 0].T @ information[laws]
        curvatures = (slopes - self.law_at(latent + 0.01)[-1]) / 0.01
        information[laws, laws] += np.diag(np.maximum(curvatures, 0.3))
        return information


class PartsDensity(CurveDensity):
    """Its variables are those of the PyMC model, free and derived."""

    model: PartsModel
    # The level and the persistence stand in for each other along a bent ridge, and the
    # approximation knows only one end of it. Its draws' weights cannot show that there is another.
    trust, correlated, reweightable = 0.4, False, False

    def __init__(self, sample: Sample, specification: CurveSpecification) -> None:
        model = PartsModel(sample, specification)
        super().__init__(model, model.data)
        self.kernel = model.callback

    def curves(self, latent: Any, xp: Any = np) -> dict[str, Any]:
        """The parts by name and in the user's units, from a row of latent values for each."""
        own = self.model.specification
        level, *others = own.model.at_latent([latent[k] for k in range(len(own.parts))], xp)
        return dict(zip(own.parts, [level * self.model.objective.scale**2, *others], strict=True))

    def _named(self, latent: Array, amplitudes: Array, cutoffs: Array) -> Variables:
        model = self.model
        curves = self.curves(np.moveaxis(model.specification.latent(latent), 1, 0))
        found: Variables = {part: (("curve_date",), curve) for part, curve in curves.items()}
        found |= {"amplitude": (("part",), amplitudes), "cutoff": (("part",), cutoffs)}
        scalars = model.objective.constants_at(latent)
        laws = np.reshape([model.law_at(row)[1] for row in latent], (len(latent), -1))
        for variable, values in zip(model.variables, laws.T, strict=True):
            scalars |= {variable.name: values, **variable.free_values(values)}
        return found | {name: ((), values) for name, values in scalars.items()}

    def _free(self, points: Array) -> Variables:
        own, constants = self.model.specification, self.model.specification.typical
        count, raw = len(own.parts), (points[:, constants] - self.model.first[constants]) / STEP
        found: Variables = {
            "typical_raw": (("part",), raw[:, :count]),
            "amplitude_raw": (("part",), points[:, -2 * count : -count]),
            "cutoff_raw": (("part",), points[:, -count:]),
            "modes_raw": (("part", "mode"), points[:, own.weights].reshape(len(raw), count, -1)),
        }
        if raw[:, count:].size:
            found["constant_raw"] = ("constant",), raw[:, count:]
        return found
