"""Priors for the parameters of any volatility model and law, for returns of size one."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt
from bayes_tvarch.models.garch.invertibility import MEAN_SIZE, delta_limit
from bayes_tvarch.models.garch.regression import Regression
from bayes_tvarch.models.garch.variables import BETA, HALF_NORMAL, LOG_NORMAL, NORMAL, NU, Variable
from bayes_tvarch.models.priors import PriorSet
from frequentist.core.types import Array
from frequentist.distributions import GED, Distribution, SkewStudentT, StudentT
from frequentist.engine.base import linear_constraint
from frequentist.engine.model import VolatilityModel
from frequentist.volatility import EGARCH

# A variable for each parameter, and `link(values, xp, regression, mean, slopes)`, which gives the
# parameters. It takes arrays with `xp=np`, and PyTensor variables with `xp=pt`. Its last two
# arguments are the parameters of the mean, and of the variance's regressors.
ModelPrior = tuple[list[Variable], Callable[..., Sequence[Any]]]


def declare_all(variables: Sequence[Variable], priors: PriorSet) -> list[Any]:
    """Add each variable, under the user's prior if there is one."""
    return [priors.declare(v.name) if v.name in priors else v.declare() for v in variables]


@singledispatch
def model_prior(model: VolatilityModel, x: Array, replaced: Collection[str] = ()) -> ModelPrior:
    """The prior for the returns `x`. The parameters in `replaced` are variables themselves.

    A default prior fills what the bounds, the constraints and the earlier parameters leave, so the
    sampler meets no wall. It is uniform between two limits, half-normal from one, else N(0, 1).
    """
    start, variables, moving = list(next(iter(model.starts(x)))), [], []
    for k, name in enumerate(model.names):
        low, high = _interval(model, start[:k], np)
        # Limits that depend on earlier parameters are applied in the link.
        moves = name not in replaced and any(
            weights[k] and weights[:k].any() for weights, _ in _constraints(model)
        )
        if math.isfinite(high - low):
            share = np.clip((start[k] - low) / ((high - low) or 1), 0.02, 0.98)
            variables.append(Variable(name, BETA, share, *(() if moves else (low, high - low))))
        elif math.isfinite(low) or math.isfinite(high):
            end, sign = (low, 1) if math.isfinite(low) else (high, -1)
            scale = sign * (1.0 if name == model.intercept else 0.5)
            away = max((start[k] - end) / scale, 0.01)
            variables.append(Variable(name, HALF_NORMAL, away, 0.0 if moves else end, scale))
        else:
            variables.append(Variable(name, NORMAL, float(start[k])))
        moving += [k] * (moves and variables[k].kind != NORMAL)

    def link(values: Sequence[Any], xp: Any, *_: Any) -> Sequence[Any]:
        theta = list(values)
        for k in moving:
            low, high = _interval(model, theta[:k], xp)
            if variables[k].kind == BETA:
                theta[k] = low + (high - low) * theta[k]
            else:
                theta[k] = (low if variables[k].scale > 0 else high) + theta[k]
        return theta

    return variables, link


def within(
    model: VolatilityModel, theta: Sequence[Any], bounds: Sequence[tuple[float, float]]
) -> list[Any]:
    """The conditions that these bounds and the model's constraints set."""
    pairs = zip(theta, bounds, strict=True)
    found = [(low <= value) & (value <= high) for value, (low, high) in pairs]
    for weights, limit in _constraints(model):
        total = sum(w * value for w, value in zip(weights, theta, strict=True) if w)
        found.append(total <= limit + 1e-12)
    return found


def _constraints(model: VolatilityModel) -> list[tuple[Array, float]]:
    return [linear_constraint(text, tuple(model.names)) for text in model.constraints]


def _interval(model: VolatilityModel, earlier: Sequence[Any], xp: Any) -> tuple[Any, Any]:
    """The limits of the next parameter, with all later ones as they would leave it most room."""
    k, bounds = len(earlier), model.bounds
    ends = list(bounds[k])
    for weights, limit in _constraints(model):
        if not weights[k]:
            continue
        others = zip(weights[k + 1 :], bounds[k + 1 :], strict=True)
        if math.isfinite(later := sum(min(w * low, w * high) for w, (low, high) in others if w)):
            used = sum(w * value for w, value in zip(weights, earlier, strict=False) if w)
            side = int(weights[k] > 0)
            tighter = xp.minimum if side else xp.maximum
            ends[side] = tighter(ends[side], (limit - later - used) / weights[k])
    return ends[0], ends[1]


@model_prior.register
def _egarch(model: EGARCH, x: Array, replaced: Collection[str] = ()) -> ModelPrior:
    if any(name in replaced for name in model.names):
        if model.invertible:
            raise ValueError(
                "priors cannot replace those of invertible EGARCH, which follow its constraint; "
                "use EGARCH(invertible=False), or egarch_delta_limit in a model of your own"
            )
        return model_prior.dispatch(VolatilityModel)(model, x, replaced)
    # ω lies on a narrow, bent ridge with the others; the mean log variance does not.
    variables = [Variable("mean_log_variance", NORMAL, 0.0, scale=2.0)]
    if model.invertible:
        variables += [
            Variable("beta", BETA, 0.9),
            Variable("gamma_over_delta", BETA, 0.5, -1.0, 2.0),
            Variable("share_of_limit", BETA, 0.5),
        ]
    else:
        variables += [
            Variable("beta", BETA, 0.95, -1.0, 2.0),
            Variable("gamma", NORMAL, 0.0, scale=0.5),
            Variable("delta", NORMAL, 0.3, scale=0.5),
        ]

    def link(values: Any, xp: Any, regression: Regression, mean: Any, slopes: Any) -> Sequence[Any]:
        level, beta, gamma, delta = values
        # The level is that at the regressors' means, and the constraint applies to the lowest.
        usual, lowest = 0.0, level
        for slope, (centre, low, high) in zip(slopes, regression.variance_ranges, strict=True):
            drop = xp.minimum(slope * (low - centre), slope * (high - centre))
            usual, lowest = usual + slope * centre, lowest + drop / (1 - beta)
        if model.invertible:
            delta = delta * _delta_limit(regression, mean, [(1 - beta) * lowest, beta, gamma], xp)
            gamma = gamma * delta
        return [(1 - beta) * level - MEAN_SIZE * delta - usual, beta, gamma, delta]

    return variables, link


def _delta_limit(regression: Regression, mean: list[Any], values: list[Any], xp: Any) -> Any:
    size = np.array(MEAN_SIZE)
    if xp is not np:
        from bayes_tvarch.models.ops import CompiledOp

        return CompiledOp(delta_limit).value(pt.stack(values), regression.residuals(mean), size)
    table = np.array([*mean, *values])
    if np.iscomplexobj(table):  # one point, nudged in each direction
        value, slopes = regression.evaluate(delta_limit, table[:, 0].real.copy(), size)
        return value + 1j * (slopes @ table.imag)
    return np.array([regression.evaluate(delta_limit, draw, size)[0] for draw in table.T.copy()])


def law_variables(law: type[Distribution], least_nu: float = 2) -> list[Variable]:
    """Degrees of freedom lie above `least_nu`. What is not known here is uniform in its bounds."""
    ends = np.sort([law.to_params(side) for side in zip(*law.bounds, strict=True)], axis=0).T
    known = {
        (StudentT, "nu"): Variable("nu", NU, 8.0, shape=least_nu),
        (SkewStudentT, "nu"): Variable("nu", NU, 8.0, shape=least_nu),
        (GED, "nu"): Variable("nu", LOG_NORMAL, 1.0, scale=1.5, shape=0.5),
    }
    return [
        known.get((law, name)) or Variable(name, BETA, 0.5, low, high - low)
        for name, (low, high) in zip(law.names, ends, strict=True)
    ]
