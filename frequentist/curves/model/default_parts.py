"""The parts of a model that names none: the level, and each parameter that has no unit."""

import graphlib
import math
from collections.abc import Mapping

import numpy as np

from frequentist.core.types import Array
from frequentist.engine.base import has_unit
from frequentist.engine.compiler.expression import ZERO, Expression, apply, as_expression, symbol
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.model import VolatilityModel
from frequentist.engine.parts import Part

_NOISE = np.random.default_rng(0).standard_normal(500)
# An ordinary movement changes the effect of one return on the log variance by about this much.
_ORDINARY_EFFECT = 0.07
# An intercept that must be positive bends away from zero within about this distance.
_BEND = 0.002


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
        if name == replaced_parameter(model) or low == high:
            continue
        amplitude = 0.0 if scaled else 0.5
        if amplitude and low < 0 < high:  # on its own scale, so the size of a movement is unknown
            moved = theta + 1e-6 * np.eye(theta.size)[k]
            ratios = model.filter(moved, _NOISE, 1.0).variance / variance
            effect = np.diff(np.log(ratios)).std() / 1e-6
            amplitude = _ORDINARY_EFFECT / max(effect, _ORDINARY_EFFECT / amplitude)
        parts[name] = Part(low, high, typical=theta[k], spread=1.5, amplitude=amplitude)
    return parts


def replaced_parameter(model: VolatilityModel) -> str | None:
    """The parameter whose job the level takes over."""
    scaled = [name for name, own in zip(model.names, has_unit(model), strict=True) if own]
    return model.intercept if model.intercept in scaled else next(iter(scaled), None)


def steady_intercept(model: VolatilityModel, theta: Mapping[str, Expression]) -> Expression | None:
    """The intercept at which a step from the variance one stays there on average.

    The level is then the long-run variance, wherever there is one. It is None for a model whose
    step is not linear in the intercept and in its own further series.
    """
    name, target = str(replaced_parameter(model)), float("variance" in model.equations)
    try:
        step = _mean_step(model.compiled, coefficients(model, {**theta, name: symbol(" free")}))
    except graphlib.CycleError:
        return None
    at_zero, at_one, at_half = (step.substitute({(" free", 0): value}) for value in (0, 1, 0.5))
    trial = {(own, 0): value for own, value in zip(model.names, first_start(model), strict=True)}
    with np.errstate(all="ignore"):
        bend = (at_zero + at_one - 2 * at_half).evaluate(trial | {("mean_size", 0): 0.8})
        found = (target - at_zero) / (at_one - at_zero)
        if not (
            abs(bend) < 1e-9 and math.isfinite(found.evaluate(trial | {("mean_size", 0): 0.8}))
        ):
            return None
    if model.bounds[list(model.names).index(name)][0] < 0:
        return found
    return (found + apply("sqrt", found * found + _BEND**2)) / 2


def coefficients(model: VolatilityModel, theta: Mapping[str, Expression]) -> list[Expression]:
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
