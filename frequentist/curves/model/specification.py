"""What a fit, a test or a posterior of curves is asked for, and where it keeps its numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.cuts import Cuts
from frequentist.breaks.search import as_breaks
from frequentist.core.checks import Returns, as_choice, check_limit
from frequentist.core.series.capping import CAP, as_cap, capped, capped_table
from frequentist.core.types import Array, SeriesLike
from frequentist.curves.model.moving_model import PARTS, MovingModel
from frequentist.curves.model.terms import MODES, Basis, Steps, Term
from frequentist.distributions import Distribution
from frequentist.engine.base import MeanModel
from frequentist.engine.parts import Part
from frequentist.engine.specification import Sample, Specification
from frequentist.mean import ZERO
from frequentist.mean.arma import with_dynamics
from frequentist.parametric.fitting import specified

SHORTEST, LONGEST, SHORTEST_STRETCH = 250, 500_000, 20
_MEAN_ROUNDS = 5


class _EveryPart(tuple[str, ...]):
    def __repr__(self) -> str:
        return "<every part>"


EVERY_PART = _EveryPart(PARTS)


@dataclass(frozen=True, eq=False)
class CurveSpecification:
    """A model in its parts, a law, a mean, the terms, and the parts that have smooth modes.

    A point holds the latent mean of each part that may move; the weights of the basis' rows, for
    each of those parts in turn; the latent values of the model's constants and of the mean's
    parameters; and the law's shape. `capped` lists the returns that lay beyond the `cap`.
    """

    model: MovingModel
    law: type[Distribution]
    basis: Basis
    moving: tuple[str, ...]
    mean: MeanModel = ZERO
    regressors: tuple[str, ...] = ()
    cuts: Cuts = Cuts()  # noqa: RUF009
    cap: float = CAP
    capped: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def parts(self) -> dict[str, Part]:
        """Those that may move."""
        return {name: self.model.every_part[name] for name in self.model.movable}

    @cached_property
    def plain(self) -> Specification:
        """The same for the engine, which takes the parts as parameters."""
        return Specification(self.model, self.law, self.mean, self.regressors)

    @cached_property
    def mean_parts(self) -> dict[str, Part]:
        """The mean's parameters and its regressors' coefficients, as constants."""
        bounds = [*self.mean.bounds, *[(-np.inf, np.inf)] * len(self.regressors)]
        return {
            name: Part(*ends, typical=0, spread=1 if np.isfinite(ends[0]) else 10, amplitude=0)
            for name, ends in zip(sum(self.plain.groups[:2], ()), bounds, strict=True)
        }

    @cached_property
    def constants(self) -> list[str]:
        """The parameters that do not move: the mean's, the model's and the law's."""
        return [*self.mean_parts, *self.model.names[len(self.parts) :], *self.law.names]

    @cached_property
    def weights(self) -> slice:
        """Where the weights lie in a point."""
        return slice(len(self.parts), len(self.parts) * (1 + len(self.basis.rows)))

    @cached_property
    def owners(self) -> Array:
        """For each coordinate before the law's, the latent curve that it moves."""
        size, count = len(self.parts), len(self.model.names) + len(self.mean_parts)
        return np.r_[:size, np.repeat(np.arange(size), len(self.basis.rows)), size:count]

    @cached_property
    def design(self) -> Array:
        """For each of those coordinates, how it moves its curve at the knots."""
        design = np.ones((self.owners.size, self.basis.positions.size))
        design[self.weights] = np.tile(self.basis.rows, (len(self.parts), 1))
        return design

    @cached_property
    def known_sds(self) -> Array:
        """By part, the prior sd of each weight: that of its term, and zero for a mode."""
        sds = np.array([self.basis.known_sds(*pair) for pair in self.parts.items()])
        return np.pad(sds, ((0, 0), (0, self.basis.smooth)))

    @cached_property
    def amplitudes(self) -> Array:
        """The scale of each part's amplitude, or zero if it may not move smoothly."""
        return np.array([own.amplitude * (name in self.moving) for name, own in self.parts.items()])

    @cached_property
    def cycles(self) -> Array:
        """For each row of the basis, as `mode_sds` takes them."""
        return np.r_[[np.inf] * self.basis.known, 1 : self.basis.smooth + 1]

    @cached_property
    def typical(self) -> Array:
        """Where the latent means of the parts, and the latent constants, lie in a point."""
        return np.r_[: self.weights.start, self.weights.stop : self.owners.size]

    @cached_property
    def size(self) -> int:
        """The length of a point."""
        return self.owners.size + len(self.law.names)

    def capped_sample(self, sample: Sample) -> Sample:
        """What a fit to this sample sees."""
        return replace(sample, x=_capped_around_mean(self.plain, sample, self.cap)[0])

    def weights_of(self, part: int) -> slice:
        """Where one part's weights lie in a point."""
        first, count = self.weights.start, len(self.basis.rows)
        return slice(first + part * count, first + (part + 1) * count)

    def latent(self, points: Array) -> Array:
        """The latent curves at the knots, along two new last axes in the place of a point's."""
        owned = self.owners == np.unique(self.owners)[:, None]
        rows = [points[..., : own.size][..., own] @ self.design[own] for own in owned]
        return np.stack(rows, axis=-2)


def checked(
    x: SeriesLike,
    model: Any,
    innovations: Any,
    mean: Any,
    terms: Any,
    moving: Any = EVERY_PART,
    breaks: Any = None,
    smooth: int = MODES,
    cap: Any = CAP,
) -> tuple[Returns, Sample, CurveSpecification]:
    """From a user's arguments. The sample has the capped returns."""
    model = MovingModel.of(model)
    if moving is EVERY_PART:
        moving = model.movable
    elif isinstance(moving, str) or not isinstance(moving, Iterable):
        moving = [moving]
    asked = [as_choice(part, "each of moving", model.movable) for part in moving]
    moving = tuple(part for part in model.movable if part in asked)
    terms = tuple(terms) if isinstance(terms, Iterable) else (terms,)
    if not all(isinstance(term, Term) for term in terms):
        raise ValueError(f"terms must be a list of instances of Term, not {terms!r:.60}")
    returns, plain, sample = specified(x, model, mean, innovations, min_length=SHORTEST)
    check_limit(len(returns), LONGEST, "time-varying GARCH", "fit a part of the series")
    cuts = as_breaks(breaks, returns, SHORTEST_STRETCH, cap)
    basis = Basis(len(returns), smooth, (*terms, Steps(cuts, moving)))
    mean, regressors = plain.mean, plain.mean_regressors
    x, marks = _capped_around_mean(plain, sample, cap := as_cap(cap))
    table = capped_table(returns, x, marks)
    own = CurveSpecification(model, plain.law, basis, moving, mean, regressors, cuts, cap, table)
    return returns, replace(sample, x=x), own


def _capped_around_mean(plain: Specification, sample: Sample, cap: float) -> tuple[Array, Array]:
    """The returns once the residuals of their mean are capped, and marks on those that were.

    An outlier bends the mean, so that is estimated again from the capped returns.
    """
    x = sample.x
    for _ in range(_MEAN_ROUNDS):
        mean = np.array(plain.mean.starts(x, sample.mean_design)[0])
        resid = plain.residuals(mean, sample.x, sample.mean_design)
        excess = resid - capped(resid, cap)
        x = sample.x - with_dynamics(
            *plain.mean.lag_polynomials(mean[: len(plain.mean.names)]), excess
        )
        if not (mean.size and excess.any()):
            break
    return x, excess != 0
