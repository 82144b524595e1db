"""The posterior of any model's moving parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.curves.pymc_model import TvGARCHModel
from bayes_tvarch.models.inference.diagnostics import UNCORRECTED
from bayes_tvarch.models.posterior import Posterior, Problem, flat_draws, quietly, tails, widened
from bayes_tvarch.models.priors import Priors
from frequentist.core.checks import as_generator, as_level
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary
from frequentist.core.series.capping import CAP
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.curves.model.specification import EVERY_PART, CurveSpecification, checked
from frequentist.curves.model.terms import Term
from frequentist.curves.results import PartCurves
from frequentist.distributions import Distribution
from frequentist.engine.model import VolatilityModel
from frequentist.mean import ARMA
from frequentist.results.base import held
from frequentist.results.contrasts import Change
from frequentist.results.curves import Band
from frequentist.results.fitted import FittedModel

# The level and the persistence can stand in for each other, along a bent ridge that takes time.
# Half of these draws are enough for most series.
_DRAWS, _TUNE = 2000, 300
# The curves are smooth, so diagnostics at these dates speak for the rest.
_JUDGED_DATES = {"curve_date": slice(None, None, 4)}
_NEAR_ZERO = 0.05


@follows_progress
def fit_tvgarch(
    x: SeriesLike,
    *,
    model: VolatilityModel | None = None,
    moving: str | Iterable[str] = EVERY_PART,
    innovations: str | type[Distribution] = "t",
    mean: str | ARMA = "zero",
    breaks: Any = None,
    terms: Sequence[Term] = (),
    cap: float | None = CAP,
    method: str = "nuts",
    seed: Seed = None,
    priors: Priors = None,
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "TvGARCHPosterior":
    """Sample the posterior of the parts of a volatility model, such as its level, over time.

    The model is that of `frequentist.TvGARCH`. This is a two-sided smoother: the curves at a date
    have seen later returns too.

    Parameters
    ----------
    x : array or Series
        At least 250 returns. Some thousands are needed to see a movement.
    model : VolatilityModel, optional
        Built in or your own; by default `frequentist.GJR()`.
    moving : str or sequence of str
        The parts that may move smoothly, or jump at the breaks; by default all.
    innovations : {"t", "normal", "skewt", "ged"}
        The posterior takes this law as true, so "normal" gives too narrow bands for real returns.
    mean : {"zero", "constant"} or ARMA
        It does not move.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `frequentist.find_breaks`. Simultaneous bands then allow for its doubts.
    terms : sequence of Term
        Further sources of movement, whose shapes are known.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many, so that no
        single day decides the curves. Variances and risk figures still see the real returns.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by a short run
        of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    priors : dict, optional
        Your own priors, under the names that `tvgarch_model` lists.
    log_likelihood : bool
        Also store the density of each return under each draw in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, it
        stops after 1,000 of its 2,000 draws if the diagnostics are good. If they are bad at the
        end, the run is repeated once, longer and with smaller steps.

    Returns
    -------
    TvGARCHPosterior

    References
    ----------
    Amado and Teräsvirta (2013), "Modelling volatility by variance decomposition", Journal of
    Econometrics 175.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvGARCH(1, 0.95, lambda u: 0.02 + 0.3 * u).simulate(3000, seed=0)
    >>> bool(bt.fit_tvgarch(x, seed=0).probability_moving["reaction"] > 0.9)
    True
    """
    returns, sample, own = checked(x, model, innovations, mean, terms, moving, breaks, cap=cap)
    built, rng = TvGARCHModel(returns, sample, own, priors), as_generator(seed)
    label = innovations if isinstance(innovations, str) else own.law.label
    return _sample_parts(built, label, method, sampler, rng, progress)._storing(log_likelihood)


def _sample_parts(
    built: TvGARCHModel,
    label: str,
    method: str,
    sampler: dict[str, Any],
    rng: np.random.Generator,
    progress: bool | None,
) -> "TvGARCHPosterior":
    """`fit_tvgarch` on checked input."""
    returns, sample, own = built.returns, built.sample, built.specification
    density, judged = None if built.priors else built.density, [*own.parts, *own.constants]
    finish = methodcaller("assign_coords", built.coords)
    problem = Problem(built.build, density, finish, judged, _JUDGED_DATES)
    run: dict[str, Any] = {"halves": True, "draws": _DRAWS, "tune": _TUNE}
    idata, diagnostics = problem.draw(returns, method, sampler, rng, progress, **run)
    if density is not None and diagnostics.correction == UNCORRECTED:
        chances = density.approximation.probability_moving * (own.amplitudes > 0)
    else:
        chances = _probability_moving(flat_draws(idata, "amplitude"), built.prior_amplitudes(rng))
    moves, first = pd.Series(chances, list(own.parts), name="moving"), built.density.model
    described = moves, label, own.moving, first.specification, first.objective.start
    kept: dict[str, Any] = {"_has_own_priors": bool(built.priors), "_designs": sample.designs}
    posterior = TvGARCHPosterior(returns, idata, diagnostics, *described, **kept)
    posterior._warn()
    return posterior


def _probability_moving(posterior: Array, before: Array) -> Array:
    """From draws of the amplitudes under the posterior and under the prior, a column per part.

    The Bayes factor for a flat part is the ratio of the two densities at zero (Dickey 1971). Both
    are level there, so it is near the ratio of their chances of a very small amplitude.
    """
    small = np.minimum(*(np.quantile(draws, _NEAR_ZERO, axis=0) for draws in (posterior, before)))
    after, prior_share = (posterior <= small).mean(axis=0), (before <= small).mean(axis=0)
    return (small > 0) * prior_share / (prior_share + after)


@dataclass(frozen=True, repr=False, eq=False)
class TvGARCHPosterior(PartCurves, Posterior):
    """The result of `fit_tvgarch`. Forecasts hold the parts at their last values.

    Attributes
    ----------
    idata : InferenceData
        The draws, for ArviZ.
    diagnostics : Diagnostics
        How far to trust the draws.
    probability_moving : Series
        For each part, the posterior probability that it is not constant between the breaks, from
        even prior odds and with the others free to move.
        The only rival here is a constant part:
        `frequentist.movement_test` also asks whether long memory could look like this.
    innovations : str
    moving : tuple of str
        The parts that were allowed to move.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvGARCH(1, 0.95, 0.1).simulate(1000, seed=0)
    >>> list(bt.fit_tvgarch(x, seed=0).band().upper)
    ['level', 'persistence', 'reaction', 'asymmetry']
    """

    probability_moving: pd.Series
    innovations: str
    moving: tuple[str, ...]
    _curves: CurveSpecification
    _start: float
    _has_own_priors: bool = False

    @cached_property
    @held
    def params(self) -> pd.DataFrame:
        """The posterior median of each part at each date."""
        return self._frame(np.median(self._at_knots, axis=0))

    @cached_property
    @held
    def std_err(self) -> pd.DataFrame:
        """The posterior standard deviation."""
        return self._frame(self._at_knots.std(axis=0))

    @held
    def band(self, level: float = 0.95, *, simultaneous: bool = False, seed: Seed = None) -> Band:
        """An equal-tailed credible band around the posterior median.

        Parameters
        ----------
        level : float
        simultaneous : bool
            Widen the band until it holds `level` of the draws whole, all parts together.
        seed
            Has no effect, as the draws are already made.
        """
        level, own = as_level(level), self._curves
        if simultaneous:
            rows = zip(own.parts.values(), np.moveaxis(self._at_knots, 1, 0), strict=True)
            latent = np.stack([part.latent(draws) for part, draws in rows], 1)
            ends = widened(latent, *np.quantile(latent, tails(0.95), axis=0), level=level)
            limits = [np.array(own.model.at_latent(end)) for end in ends]
        else:
            limits = list(np.quantile(self._at_knots, tails(level)[::2], axis=0))
        limits = [own.basis.at_returns(limit).T for limit in limits]
        return self._band(limits, level, simultaneous, "posterior")

    @cached_property
    def constants(self) -> pd.Series:
        """The posterior median of each parameter that does not move."""
        medians = {name: np.median(self._drawn(name)) for name in self._curves.constants}
        return pd.Series(medians, name="constants", dtype=float)

    def summary(self) -> Summary:
        facts = {**self._sampler_facts(), "Innovations": self._curves.law.label, **self._facts}
        table = self.overview().assign(moving=self.probability_moving, identified=self.identified)
        notes = self._notes + self.diagnostics.advice
        return Summary.of("Posterior of time-varying GARCH", facts, table, notes)

    @cached_property
    def _under_default_priors(self) -> "TvGARCHPosterior | None":
        """None if it has them already."""
        if not self._has_own_priors:
            return None
        own = self._curves
        built = TvGARCHModel(self.returns, own.capped_sample(self._sample), own, None)
        return quietly(_sample_parts, built, self.innovations)

    @cached_property
    def _at_knots(self) -> Array:
        """By draw, part and knot."""
        return np.stack([self.draws(part) for part in self._curves.parts], axis=1)

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        knots, draws = self._curves.basis.positions, self.draws(part)
        return change.limits(
            np.array([np.interp(change.positions, knots, row) for row in draws]), level
        )

    def _frame(self, at_knots: Array) -> pd.DataFrame:
        own = self._curves
        return self.returns.frame(own.basis.at_returns(at_knots).T, list(own.parts))

    def _fitted(self, draw: int) -> FittedModel:
        constants = {name: self._drawn(name)[draw] for name in self._curves.constants}
        return self._model_with(self._curves.basis.at_returns(self._at_knots[draw]), constants)
