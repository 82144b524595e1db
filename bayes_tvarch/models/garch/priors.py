"""Priors for the parameters of any volatility model and law, for returns of size one."""

import math
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch.invertibility import MEAN_SIZE, delta_limit_at_level
from bayes_tvarch.models.priors import PriorSet, declare_nu
from frequentist.distributions import GED, Distribution, SkewStudentT, StudentT
from frequentist.engine.base import linear_constraint
from frequentist.engine.model import VolatilityModel
from frequentist.volatility import EGARCH


@singledispatch
def declare_parameters(model: VolatilityModel, x: Any, priors: PriorSet) -> list[Any]:
    """Add the model's parameters to the PyMC model that is being built.

    A default prior fills what the bounds, the constraints and the earlier parameters leave, so the
    sampler meets no wall. It is uniform between two limits, half-normal from one, else N(0, 1).
    `x` holds the returns, as `pm.Data`.
    """
    start, theta = list(next(iter(model.starts(x.get_value())))), list[Any]()
    for k, name in enumerate(model.names):
        if name in priors:
            theta.append(priors.declare(name))
            continue
        (low, high), (lowest, highest) = _interval(model, theta), _interval(model, start[:k])
        label, spread = f"theta_{k}", 1.0 if name == model.intercept else 0.5
        if lowest > -math.inf and highest < math.inf:
            share = np.clip((start[k] - lowest) / ((highest - lowest) or 1), 0.02, 0.98)
            theta.append(low + (high - low) * pm.Uniform(label, 0, 1, initval=share))
        elif lowest > -math.inf or highest < math.inf:
            distance = min(start[k] - lowest, highest - start[k])
            away = pm.HalfNormal(label, spread, initval=max(distance, 0.01))
            theta.append(low + away if lowest > -math.inf else high - away)
        else:
            theta.append(pm.Normal(label, 0, 1, initval=float(start[k])))
    return theta


def _interval(model: VolatilityModel, earlier: Sequence[Any]) -> tuple[Any, Any]:
    """The limits of the next parameter, with all later ones as they would leave it most room."""
    k, bounds = len(earlier), model.bounds
    ends = list(bounds[k])
    for text in model.constraints:
        weights, limit = linear_constraint(text, tuple(model.names))
        later = sum(
            min(w * low, w * high)
            for w, (low, high) in zip(weights[k + 1 :], bounds[k + 1 :], strict=True)
            if w
        )
        if weights[k] and math.isfinite(later):
            end = (
                limit
                - later
                - sum(w * value for w, value in zip(weights, earlier, strict=False) if w)
            ) / weights[k]
            side = int(weights[k] > 0)
            symbolic = any(isinstance(value, pt.TensorVariable) for value in (end, ends[side]))
            ends[side] = ((pt.maximum, pt.minimum) if symbolic else (max, min))[side](
                ends[side], end
            )
    return ends[0], ends[1]


@declare_parameters.register
def _egarch(model: EGARCH, x: Any, priors: PriorSet) -> list[Any]:
    if any(name in priors for name in model.names):
        if model.invertible:
            raise ValueError(
                "priors cannot replace those of invertible EGARCH, which follow its constraint; "
                "use EGARCH(invertible=False), or egarch_delta_limit in a model of your own"
            )
        return declare_parameters.dispatch(VolatilityModel)(model, x, priors)
    # ω lies on a narrow, bent ridge with the others; the mean log variance does not.
    level = pm.Normal("mean_log_variance", 0, 2)
    beta = pm.Uniform("beta", 0 if model.invertible else -1, 1, initval=0.8)
    if model.invertible:
        ratio = pm.Uniform("gamma_over_delta", -1, 1)
        delta = pm.Uniform("share_of_limit", 0, 1) * delta_limit_at_level(x, level, beta, ratio)
        gamma = ratio * delta
    else:  # in twentieths, the sampler's random starts stay where the filter is stable
        gamma = pm.Normal("gamma_twentieths", 0, 10) / 20
        delta = pm.Normal("delta_twentieths", 0, 10, initval=3.0) / 20
    return [(1 - beta) * level - MEAN_SIZE * delta, beta, gamma, delta]


# A law's parameter that is not listed here is uniform between its bounds.
_LAW_PRIORS = {
    (StudentT, "nu"): lambda least: declare_nu("t", least),
    (SkewStudentT, "nu"): lambda least: declare_nu("t", least),
    (GED, "nu"): lambda _: pm.LogNormal("nu", math.log(1.5), 0.5),
}


def declare_law(law: type[Distribution], priors: PriorSet, least_nu: float = 2) -> list[Any]:
    """Add the law's parameters. By default, degrees of freedom are above `least_nu`."""
    ends = np.sort([law.to_params(side) for side in zip(*law.bounds, strict=True)], axis=0).T
    return [
        priors.declare(name)
        if name in priors
        else _LAW_PRIORS.get((law, name), lambda _, k=k, name=name: pm.Uniform(name, *ends[k]))(
            least_nu
        )
        for k, name in enumerate(law.names)
    ]
