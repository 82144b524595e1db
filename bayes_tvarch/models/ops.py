"""Our compiled functions as PyTensor Ops. Importing this loads PyTensor."""

from functools import lru_cache
from typing import Any

import numpy as np

from bayes_tvarch.models.compiled_op import CompiledOp
from bayes_tvarch.models.garch.invertibility import delta_limit, delta_limit_with_slopes
from bayes_tvarch.models.garch.regression import arma_residuals
from bayes_tvarch.models.inference.density import Density
from bayes_tvarch.models.period.likelihood import summed_out
from bayes_tvarch.models.spline.likelihood import loglikelihood
from frequentist.core.numerics.jit import exact, jit
from frequentist.core.types import Array
from frequentist.curves.model.kernel import CurveKernel


# Copies are plain arrays whatever came in, and so reuse the compiled code.
@exact
def _spline(
    spline: Array, df: Array, design: Array, edges: Array, squares: Array
) -> tuple[Array, ...]:
    value, by_spline, by_df = loglikelihood(spline.copy(), df.item(), design, edges, squares)
    return np.array(value), by_spline, np.array(by_df)


@exact
def _period(
    thetas: Array, df: Array, x: Array, windows: Array, switching: Array
) -> tuple[Array, ...]:
    own = thetas.copy(), df.item(), x.copy(), windows.copy(), switching.item() > 0
    value, by_thetas, by_df, _ = summed_out(*own)
    return np.array(value), by_thetas, np.array(by_df)


@lru_cache(maxsize=64)
def _curve_kernel(curves: CurveKernel) -> Any:
    evaluate = curves.evaluate

    def kernel(latent: Array, shape: Array, knots: Array, series: Array, settings: Array) -> Any:
        loss, by_latent, by_shape, _ = evaluate(
            latent.copy(), shape.copy(), knots.copy(), series.copy(), settings.copy()
        )
        return np.array(-loss), -by_latent, -by_shape

    return jit(kernel, name=f"curve_op_{curves.key}", cache=bool(curves.key))


class SplineLikelihood(CompiledOp):
    """See `spline.likelihood.loglikelihood`."""

    kernel = staticmethod(_spline)
    differentiable = 2


class PeriodLikelihood(CompiledOp):
    """See `period.likelihood.summed_out`."""

    kernel = staticmethod(_period)
    differentiable = 2


class LatentLikelihood(CompiledOp):
    """Takes the arguments of a `CurveKernel`, and gives minus its value."""

    __props__ = ("kernel",)
    differentiable = 2

    def __init__(self, curves: CurveKernel) -> None:
        self.kernel, self.cacheable = _curve_kernel(curves), bool(curves.key)  # type: ignore[misc]


class DeltaLimit(CompiledOp):
    """Takes ω, β and γ/δ as one vector, and the residuals."""

    kernel = staticmethod(delta_limit)
    differentiable = 2


class DeltaLimitAtLevel(CompiledOp):
    """Takes the mean log variance, β and γ/δ as one vector, and the residuals."""

    kernel = staticmethod(delta_limit_with_slopes)
    differentiable = 2


class Residuals(CompiledOp):
    """See `arma_residuals`. Its value is a vector."""

    kernel = staticmethod(arma_residuals)
    differentiable, dimensions = 1, 1


class DensityOp(CompiledOp):
    """A `Density` at a point, for PyMC's own sampler."""

    __props__ = ("kernel",)
    differentiable = 1

    def __init__(self, density: Density) -> None:
        def kernel(point: Array) -> tuple[Array, Array]:
            value, gradient = density.evaluate(point)
            return np.array(np.nan_to_num(value, nan=-np.inf, neginf=-np.inf)), gradient

        self.kernel = kernel  # type: ignore[misc]
