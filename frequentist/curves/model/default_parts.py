"""The parts of a model that names none: the level, and each parameter that has no unit."""

import graphlib
import math
from collections.abc import Mapping

import numpy as np

from frequentist.core.types import Array
from frequentist.curves.model.terms import KNOTS
from frequentist.engine.base import has_unit, linear_constraint
from frequentist.engine.compiler.expression import ZERO, Expression, apply, as_expression, symbol
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.model import VolatilityModel
from frequentist.engine.parts import Part

_NOISE = np.random.default_rng(0).standard_normal(500)
# An ordinary movement changes the effect of one return on the log variance by about this much.
_ORDINARY_EFFECT = 0.07
# An intercept that must be positive bends away from zero within about this distance.
_BEND = 0.002
# Breaking a constraint by one over this, at one knot, costs as much as a standard error.
_STIFFNESS = 50.0
# Below this intercept the model is all but integrated, and has no level. The penalty on that acts,
# over all knots together, like a normal prior with this standard deviation.
_SMALL_INTERCEPT, _SMALL_SD = 0.005, 0.004


def first_start(model: VolatilityModel) -> Array:
    """Parameters that suit returns of mean square one, a little inside their bounds."""
    low, high = np.array(model.bounds, dtype=float).T
    room = np.minimum((high - low) / 1000, 0.005)
    return np.clip(np.array(next(iter(model.starts(_NOISE))), dtype=float), low + room, high - room)


def default_parts(model: VolatilityModel) -> dict[str, Part]:
    """A part for each parameter that is free. Those with a unit are constants.

    The level takes the place of the intercept, or else of the first parameter with a unit.
    """
    theta, parts = first_start(model), {}
    variance = model.filter(theta, _NOISE, 1.0).variance
    for k, (name, scaled) in enumerate(zip(model.names, has_unit(model), strict=True)):
        low, high = model.bounds[k]
        if name == _replaced_parameter(model) or low == high:
            continue
        amplitude = 0.0 if scaled else 0.5
        if amplitude and low < 0 < high:  # on its own scale, so the size of a movement is unknown
            moved = theta + 1e-6 * np.eye(theta.size)[k]
            ratios = model.filter(moved, _NOISE, 1.0).variance / variance
            effect = np.diff(np.log(ratios)).std() / 1e-6
            amplitude = _ORDINARY_EFFECT / max(effect, _ORDINARY_EFFECT / amplitude)
        parts[name] = Part(low, high, typical=theta[k], spread=1.5, amplitude=amplitude)
    return parts


def from_default_parts(
    model: VolatilityModel, given: Mapping[str, Expression]
) -> tuple[list[Expression], list[Expression], bool]:
    """The coefficients, the penalties, and whether the level is a typical variance.

    Where no intercept can make it one, the intercept stays at its start.
    """
    theta = dict(zip(model.names, map(as_expression, first_start(model)), strict=True)) | {**given}
    name, penalties, anchored = _replaced_parameter(model), [], True
    if name and name not in given:
        steady = _steady_intercept(model, theta, name)
        if steady is not None and model.bounds[list(model.names).index(name)][0] >= 0:
            shortfall = apply("max", _SMALL_INTERCEPT - steady, 0)
            penalties.append(shortfall / (_SMALL_SD * KNOTS**0.5))
            steady = (steady + apply("sqrt", steady * steady + _BEND**2)) / 2
        theta[name], anchored = steady or theta[name], steady is not None
    for text in model.constraints:
        weights, limit = linear_constraint(text, tuple(model.names))
        total = sum(weight * theta[own] for weight, own in zip(weights, model.names, strict=True))
        penalties.append(_STIFFNESS * apply("max", total - limit, 0))
    return _coefficients(model, theta), penalties, anchored


def _replaced_parameter(model: VolatilityModel) -> str | None:
    """The parameter whose job the level takes over."""
    scaled = [name for name, own in zip(model.names, has_unit(model), strict=True) if own]
    return model.intercept if model.intercept in scaled else next(iter(scaled), None)


def _steady_intercept(
    model: VolatilityModel, theta: Mapping[str, Expression], name: str
) -> Expression | None:
    """The value of a parameter at which a step from the variance one stays there on average.

    The level is then the long-run variance, wherever there is one. It is None for a model whose
    step is not linear in that parameter and in its own further series.
    """
    try:
        step = _mean_step(model.compiled, _coefficients(model, {**theta, name: symbol(name)}))
    except graphlib.CycleError:
        return None
    at_zero, at_one, at_half = (step.substitute({(name, 0): value}) for value in (0, 1, 0.5))
    found = (float(model.compiled.output == "variance") - at_zero) / (at_one - at_zero)
    values = zip([*model.names, "mean_size"], [*first_start(model), 0.8], strict=True)
    trial = {(own, 0): value for own, value in values}
    with np.errstate(all="ignore"):
        linear = abs((at_zero + at_one - 2 * at_half).evaluate(trial)) < 1e-9
        return found if linear and math.isfinite(found.evaluate(trial)) else None


def _coefficients(model: VolatilityModel, theta: Mapping[str, Expression]) -> list[Expression]:
    """The model's `to_coef` of expressions."""
    try:
        return list(map(as_expression, model.to_coef([theta[name] for name in model.names])))
    except TypeError as error:
        raise ValueError(f"{model.name}.to_coef must keep to arithmetic: {error}") from None


def _mean_step(recursion: Recursion, coef: list[Expression]) -> Expression:
    """The mean output after a spell at the variance one.

    The mean is over four values of Z, which have the law's variance and its mean size.
    """
    steps, output, size = recursion.steps, recursion.output, symbol("mean_size")
    needs = {
        s: {n for n, _ in value.arguments if n in steps} - {s, output} for s, value in steps.items()
    }
    order = [s for s in graphlib.TopologicalSorter(needs).static_order() if s != output]
    gap, total = apply("sqrt", 1 - size * size), ZERO
    for z in (size + gap, size - gap, gap - size, -gap - size):
        known = {**dict(zip(recursion.names, coef, strict=True)), "resid": z}
        known[output] = ZERO + (output == "variance")
        for series in [*order, output]:
            at_zero, at_one = (
                steps[series].substitute({a: known.get(a[0], own) for a in steps[series].arguments})
                for own in (0, 1)
            )
            # Where a series feeds itself, this is its fixed point.
            known[series] = at_zero if at_one is at_zero else at_zero / (1 - at_one + at_zero)
        total = total + known[output]
    return total / 4
