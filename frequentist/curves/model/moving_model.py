"""Any volatility model, with its parts in the place of its parameters.

The residual is √level · e, where e follows the model at the level one. So a change of level acts
at once, and leaves the other parts alone.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from frequentist.core.types import Array, Vector
from frequentist.curves.model.default_parts import default_parts, from_default_parts
from frequentist.distributions import Innovations
from frequentist.engine.base import Bounds
from frequentist.engine.compiler.expression import ZERO, Expression, apply, symbol
from frequentist.engine.compiler.pointwise import pointwise
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.model import VolatilityModel
from frequentist.engine.parts import LEVEL, Part
from frequentist.engine.paths import Path
from frequentist.engine.verification import as_model
from frequentist.volatility import GJR

PARTS = ("level", "persistence", "reaction", "asymmetry")
MOMENTS = ("mean_size", "size_slope")


@dataclass(frozen=True, eq=False)
class MovingModel(VolatilityModel):
    """Its parameters are the parts of `base`: first those that may move, and then the constants.

    Attributes
    ----------
    coefs : tuple of Expression
        From the parts: the coefficients of `base`, the level or its log, and one over its root.
    penalties : tuple of Expression
        Their squares over 2, at each knot, are added to the loss, and so keep the parts in bounds.
    anchored : bool
        Whether the level is a typical variance, rather than some multiple of one.
    moments : tuple of float
        Those of `moments_of`, for the law under which the level has its meaning.
    """

    base: VolatilityModel
    every_part: Mapping[str, Part]
    coefs: tuple[Expression, ...]
    penalties: tuple[Expression, ...]
    anchored: bool
    moments: tuple[float, float] = (0.76, -0.05)

    @classmethod
    def of(cls, model: Any = None) -> "MovingModel":
        """From a user's `model`, which is GJR by default."""
        model = GJR() if model is None else as_model(model)
        if model.inputs:
            raise ValueError(f"model must read no inputs if it is to move, unlike {model.name}")
        if not model.parts and "level" in model.names:
            raise ValueError(
                f'{model.name} has a parameter called "level", so it must name its parts'
            )
        parts = {"level": LEVEL, **(model.parts or default_parts(model))}
        _check(model, parts)
        given = {name: symbol(name) for name in parts}
        given |= {name: formula.expression for name, formula in model.from_parts.items()}
        if not model.parts:
            coefs, penalties, anchored = from_default_parts(model, given)
        else:
            coefs, penalties, anchored = [given[name] for name in model.names], [], True
        if not anchored:
            parts["level"] = replace(LEVEL, spread=3.0)
        level = symbol("level")
        own = apply("log", level) if model.compiled.output == "log_variance" else level
        parts = dict(sorted(parts.items(), key=lambda pair: not pair[1].amplitude))
        return cls(model, parts, (*coefs, own, level**-0.5), tuple(penalties), anchored)

    @property
    def name(self) -> str:
        return self.base.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.every_part)

    @property
    def movable(self) -> tuple[str, ...]:
        """The parts that are no constants."""
        return tuple(name for name, part in self.every_part.items() if part.amplitude)

    @property
    def bounds(self) -> Bounds:
        return [(part.low, part.high) for part in self.every_part.values()]

    @property
    def starts_in_sample(self) -> bool:  # type: ignore[override]
        return self.base.starts_in_sample

    @property
    def compiled(self) -> Recursion:
        return scaled_recursion(self.base.compiled)

    @cached_property
    def links(self) -> list[Expression]:
        """Each part, from latent values of the same names."""
        found: dict[str | None, Expression] = {}
        for name, part in self.every_part.items():
            found[name] = part.value(symbol(name), found.get(part.at_most))
        return list(found.values())

    def at_latent(self, latent: Any, xp: Any = np) -> list[Any]:
        """The first parts, from a latent value of each. `xp` is NumPy or `pytensor.tensor`."""
        values = {(name, 0): own for name, own in zip(self.names, latent, strict=False)}
        with np.errstate(over="ignore"):
            return [link.evaluate(values, xp) for link in self.links[: len(values)]]

    def under(self, law: Innovations) -> "MovingModel":
        """The same, with a level that has its meaning under this law."""
        used = any((name, 0) in own.arguments for own in self.coefs for name in MOMENTS)
        return replace(self, moments=moments_of(law)) if used else self

    def starts(self, x: Array) -> list[Vector]:
        return [[part.typical for part in self.every_part.values()]]

    def rescale(self, theta: Vector, c: float) -> Vector:
        return theta[0] * c * c, *theta[1:]

    def to_coef(self, theta: Vector) -> Any:
        table = np.array(theta, dtype=float, order="C")
        function = pointwise(self.coefs, self.names, MOMENTS, frozen=self.base.compiled)
        found = function(table.reshape(len(table), -1), np.array(self.moments))[0]
        return found.reshape(-1, *table.shape[1:])

    def base_params(self, theta: Array) -> Array:
        """The parameters of `base` that each column of parts amounts to, as a row."""
        columns = zip(self.to_coef(theta)[:-2].T.tolist(), np.sqrt(theta[0]).tolist(), strict=True)
        return np.array([self.base.rescale(list(self.base.to_theta(c)), sd) for c, sd in columns])

    def at_level_one(self, path: Path) -> Path:
        """The series of `base` within a path of this model."""
        own = self.base.compiled
        rows = [path.recursion.rows[_inner(name)] for name in own.rows]
        return Path(own, path.coef[:-2], path.work[rows], path.given)

    def persistence(self, theta: Array, law: Innovations) -> float:
        return self.base.persistence(self._base_theta(theta), law)

    def typical_variance(self, theta: Array, law: Innovations) -> float:
        return float(theta[0])

    def infinite_moments(self, theta: Array, law: Innovations) -> str:
        return self.base.infinite_moments(self._base_theta(theta), law)

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array | None:
        own = self._base_theta(theta), law, self.at_level_one(past), horizon, coef[:-2]
        found = self.base.expected_variances(*own)
        return None if found is None else theta[0] * found

    def _base_theta(self, theta: Array) -> Array:
        return np.array(self.base.to_theta(self.to_coef(theta)[:-2].tolist()))


def moments_of(law: Innovations) -> tuple[float, float]:
    """E|Z|, and the slope s with which log E|Z|^d is close to d (d − 2) (s (d − 1) − log E|Z|).

    That is exact for d = 0, 1, 1.5 and 2.
    """
    size, further = (sum(law.partial_moments(power)) for power in (1, 1.5))
    return size, 2 * (math.log(size) - math.log(further) / 0.75)


@lru_cache(maxsize=128)
def scaled_recursion(
    base: Recursion, mean: Recursion | None = None, regressors: int = 0
) -> Recursion:
    """The loop of a model that runs on residuals over the root of the level, after any mean's.

    The coefficients are those of `MovingModel.coefs`, then the mean's, then its regressors'.
    """

    def renamed(value: Expression) -> Expression:
        return value.substitute({(n, lag): symbol(_inner(n), lag) for n, lag in value.arguments})

    start, level, inverse_sd = map(symbol, ("start", "level", "inverse_sd"))
    names, inputs = [*map(_inner, base.names), "level", "inverse_sd"], []
    steps, initial = {}, {}
    if mean is not None:
        inputs = [f"regressor {k}" for k in range(regressors)]
        names += [*mean.names, *(f"slope of {name}" for name in inputs)]
        mu = sum((symbol(f"slope of {name}") * symbol(name) for name in inputs), symbol("mu"))
        steps = {name: value.substitute({("mu", 0): mu}) for name, value in mean.steps.items()}
        initial = dict(mean.initial)
    logarithmic = base.output == "log_variance"
    for name, value in base.steps.items():
        steps[_inner(name)] = renamed(value)
        initial[_inner(name)] = renamed(base.initial[name]).replace({start: start * inverse_sd**2})
        if name == base.output:
            inner = symbol(_inner(name))
            steps[name] = level + inner if logarithmic else level * inner
            steps[_inner("resid")] = symbol("resid") * inverse_sd
            initial |= {name: apply("log", start) if logarithmic else start, _inner("resid"): ZERO}
    return Recursion(names, "x" if mean else "resid", base.output, steps, initial, inputs)


def _inner(name: str) -> str:
    return name if name == "start" else f"{name} at level one"


def _check(model: VolatilityModel, parts: Mapping[str, Any]) -> None:
    if not getattr(parts["level"], "amplitude", 1):
        raise ValueError(f"the level of {model.name} must have an amplitude; hold it with moving=")
    for k, (name, part) in enumerate(parts.items()):
        if not isinstance(part, Part) or part.at_most not in (None, *list(parts)[:k]):
            raise ValueError(
                f"{model.name}.parts[{name!r}] must be a Part, and at_most may name an earlier one"
            )
        if part.at_most and not (part.amplitude and parts[part.at_most].amplitude):
            raise ValueError(f"in {model.name}.parts, at_most must join two parts that may move")
    for name, formula in model.from_parts.items():
        for argument in formula.arguments:
            if argument not in (*list(parts)[1:], *MOMENTS):
                raise ValueError(
                    f"{model.name}.from_parts[{name!r}] uses {argument!r}, which is none of "
                    f"{', '.join([*list(parts)[1:], *MOMENTS])}{formula.place_of(argument)}"
                )
    if model.parts and (missing := {*model.names} - {*list(parts)[1:], *model.from_parts}):
        raise ValueError(
            f"{model.name}.from_parts lacks a formula for {', '.join(sorted(missing))}"
        )
