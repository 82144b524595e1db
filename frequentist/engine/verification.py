"""Checks of a user's model. A wrong derivative or rescaling would give wrong errors silently."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from frequentist.core.numerics.cache import is_ours
from frequentist.core.types import Array
from frequentist.engine.base import linear_constraint
from frequentist.engine.compiler.equations import Equation, split_lag
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path

_UNIT, _TRIED_TIMES = 3.0, 8


def as_model(model: Any, name: str = "model") -> VolatilityModel:
    """A built-in model, or a user's own that passes `verify`."""
    if not isinstance(model, VolatilityModel):
        raise ValueError(
            f"{name} must be an instance of a VolatilityModel, such as fq.GJR(), not {model!r:.60}"
        )
    if not is_ours(type(model)):
        verify(model)
    return model


def verify(model: VolatilityModel) -> None:
    """Try a model on a short made-up series, and raise a ValueError that says what is wrong."""
    x = np.random.default_rng(0).standard_normal(40)
    theta = _checked_start(model, x)
    if isinstance(model.inputs, str):
        raise ValueError(f"{model.name}.inputs must be a tuple with a name for each series")
    model = model.holding(np.ones((len(model.inputs), 1)) if model.inputs else None)
    try:
        path = model.filter(theta, x, 1.0)
        path.differentiated()
    except (NumbaError, TypeError, IndexError) as error:
        raise ValueError(
            f"numba cannot compile the equations of {model.name}. Each function is a static method "
            "of one number per argument that keeps to arithmetic and the math module, and a "
            f"derivative returns a tuple with a derivative in each argument. Numba says: {error}"
        ) from error
    if not (np.isfinite(path.variance) & (path.variance > 0)).all():
        raise ValueError(f"the first of {model.name}.starts must give positive, finite variances")
    coef = dict(zip(model.names, map(float, model.to_coef(theta)), strict=True))
    by_hand = {name: own for name, own in model.equations.items() if isinstance(own, Equation)}
    for series, equation in by_hand.items():
        for column in range(-_TRIED_TIMES - 1, -1):
            values = [coef[a] if a in coef else _value(path, a, column) for a in equation.arguments]
            compiled = _value(path, series, column)
            if not math.isclose(equation.evaluate(*values), compiled, abs_tol=1e-9):
                raise ValueError(
                    f"the equation of {series} in {model.name} reads a value that has changed "
                    "since it was compiled; define the class again"
                )
            _check_derivatives(f"the equation of {series} in {model.name}", equation, values)
    try:
        rescaled = _as_parameters(model, model.rescale(theta.tolist(), _UNIT), "rescale")
    except TypeError as error:
        raise ValueError(f"{model.name}.rescale must take theta as a list: {error}") from error
    variance = model.filter(rescaled, _UNIT * x, _UNIT**2).variance
    if not np.allclose(variance, _UNIT**2 * path.variance):
        raise ValueError(
            f"{model.name}.rescale(theta, c) must give the parameters under which returns c times "
            "as large have variances c**2 times as large"
        )


def _checked_start(model: VolatilityModel, x: Array) -> Array:
    """A point near the first start, where no parameter is zero and so hides a mistake."""
    names = tuple(model.names)
    if isinstance(model.names, str) or not names or not all(isinstance(n, str) for n in names):
        raise ValueError(f"{model.name}.names must be a tuple with a name for each parameter")
    for bounds in (model.bounds, model.coef_bounds):
        limits = np.array(bounds, dtype=object)
        if limits.shape != (len(names), 2) or None in limits or (limits[:, 0] > limits[:, 1]).any():
            raise ValueError(
                f"{model.name}.bounds must hold a pair (least, greatest) for each of "
                f"{', '.join(names)}; use math.inf for no limit"
            )
    starts = [_as_parameters(model, start, "each of starts") for start in model.starts(x)]
    if not starts:
        raise ValueError(f"{model.name}.starts must give at least one start")
    lower, upper = np.array(model.bounds, dtype=float).T
    for text in model.constraints:
        weights, limit = linear_constraint(text, names)
        if weights @ np.clip(starts[0], lower, upper) > limit + 1e-12:
            raise ValueError(f"the first of {model.name}.starts breaks the constraint {text}")
    return np.clip(np.where(starts[0] == 0, 0.01, starts[0]), lower, upper)


def _as_parameters(model: VolatilityModel, values: Any, source: str) -> Array:
    if np.shape(values) != (len(model.names),):
        raise ValueError(
            f"in {model.name}, {source} must give a number for each of {', '.join(model.names)}, "
            f"not {values!r:.60}"
        )
    return np.array(values, dtype=float)


def _value(path: Path, argument: str, column: int) -> float:
    name, lag = split_lag(argument)
    return float(path.work[path.recursion.rows[name], column - lag])


def _check_derivatives(where: str, equation: Equation, values: list[float]) -> None:
    def compare(what: str, given: float, function: Any, j: int) -> None:
        step = 1e-6 * max(abs(values[j]), 1e-3)
        ends = [function(*values[:j], values[j] + h, *values[j + 1 :]) for h in (step, -step)]
        found = (ends[0] - ends[1]) / (2 * step)
        if not math.isclose(given, found, rel_tol=1e-3, abs_tol=1e-5 * (1 + abs(ends[0]))):
            raise ValueError(
                f"{where} has a wrong {what}: it is {given:.6g}, and differences give {found:.6g}"
            )

    names, first = equation.arguments, equation.derivative(*values)
    if len(first) != len(names):
        raise ValueError(f"{where} must have a derivative in each of {', '.join(names)}, in order")
    for j, name in enumerate(names):
        compare(f"derivative in {name}", first[j], equation.function, j)
    if equation.second_derivative is None:
        return
    second = equation.second_derivative(*values)
    known = {frozenset(pair): value for pair, value in zip(equation.pairs, second, strict=False)}
    for i, j in combinations_with_replacement(range(len(names)), 2):
        what = f"second derivative in {names[i]} and {names[j]}"
        given = known.get(frozenset((i, j)), 0)
        compare(what, given, lambda *at, i=i: equation.derivative(*at)[i], j)
