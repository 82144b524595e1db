"""The posterior of the four parts of time-varying GARCH."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.posterior import (
    Posterior,
    Problem,
    draw_posterior,
    flat_draws,
    tails,
    widened,
)
from bayes_tvarch.models.priors import Priors
from bayes_tvarch.models.tv_garch.density import LAWS, PartsDensity
from bayes_tvarch.models.tv_garch.model import TvGARCHModel
from frequentist.breaks.search import break_facts
from frequentist.core.checks import as_generator, as_level
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import Distribution
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.results.base import held
from frequentist.results.curves import Band
from frequentist.results.fitted import FittedModel
from frequentist.tv_garch.curves import PartCurves
from frequentist.tv_garch.knots import Knots
from frequentist.tv_garch.model import PARTS, Parts, latent_of, parts_of
from frequentist.tv_garch.prior import start_variance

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
    moving: str | Iterable[str] = PARTS,
    innovations: str = "t",
    breaks: Any = None,
    method: str = "nuts",
    seed: Seed = None,
    priors: Priors = None,
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "TvGARCHPosterior":
    """Sample the posterior of the level, persistence, reaction and asymmetry of GARCH over time.

    The model is that of `frequentist.TvGARCH`. This is a two-sided smoother: the curves at a date
    have seen later returns too.

    Parameters
    ----------
    x : array or Series
        At least 250 returns with mean zero. Some thousands are needed to see a movement.
    moving : str or sequence of str
        The parts that may move.
    innovations : {"t", "normal", "skewt", "ged"}
        The posterior takes this law as true, so "normal" gives too narrow bands for real returns.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `frequentist.find_breaks`. Simultaneous bands then allow for its doubts.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a normal approximation that is far faster and warns if it is poor.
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
    model = TvGARCHModel.of(x, moving, innovations, breaks, priors)
    rng, kept = as_generator(seed), [*PARTS, "amplitude", "cutoff", *model.law.names]
    density = PartsDensity(model) if model.law in LAWS and not priors else None

    def finish(draws: Any) -> Any:
        return draws[kept].assign_coords(curve_date=model.dates, part=list(PARTS))

    problem = Problem(model.build, density, finish, [*PARTS, *model.law.names], _JUDGED_DATES)
    idata, diagnostics = draw_posterior(
        model.returns,
        problem,
        method,
        sampler,
        rng,
        progress,
        halves=True,
        draws=_DRAWS,
        tune=_TUNE,
    )
    if density is not None and method == "laplace":
        chances = density.approximation.probability_moving * np.isin(PARTS, model.moving)
        probability = pd.Series(chances, PARTS, name="moving")
    else:
        amplitudes = flat_draws(idata, "amplitude"), model.prior_amplitudes(rng)
        probability = _probability_moving(*amplitudes)
    posterior = TvGARCHPosterior(
        model.returns,
        idata,
        diagnostics,
        probability,
        innovations,
        model.moving,
        model.law,
        model.knots,
    )
    if log_likelihood:
        posterior = replace(posterior, idata=posterior.with_log_likelihood())
    posterior._warn_of_unidentified()
    return posterior


def _probability_moving(posterior: Array, before: Array) -> pd.Series:
    """From draws of the amplitudes under the posterior and under the prior, a column per part.

    The Bayes factor for a flat part is the ratio of the two densities at zero (Dickey 1971). Both
    are level there, so it is near the ratio of their chances of a very small amplitude.
    """
    small = np.minimum(*(np.quantile(draws, _NEAR_ZERO, axis=0) for draws in (posterior, before)))
    after, prior_share = (posterior <= small).mean(axis=0), (before <= small).mean(axis=0)
    return pd.Series((small > 0) * prior_share / (prior_share + after), PARTS, name="moving")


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
    _family: type[Distribution]
    _knots: Knots

    @cached_property
    @held
    def params(self) -> pd.DataFrame:
        """The posterior median of each part at each date."""
        return self._frame(np.median(self._curves, axis=0))

    @cached_property
    @held
    def std_err(self) -> pd.DataFrame:
        """The posterior standard deviation."""
        return self._frame(self._curves.std(axis=0))

    @held
    def band(self, level: float = 0.95, *, simultaneous: bool = False, seed: Seed = None) -> Band:
        """An equal-tailed credible band around the posterior median.

        Parameters
        ----------
        level : float
        simultaneous : bool
            Widen the band until it holds `level` of the draws whole, all four parts together.
        seed
            Has no effect, as the draws are already made.
        """
        level = as_level(level)
        if simultaneous:
            latent = np.stack([latent_of(self._curves[:, k], p) for k, p in enumerate(PARTS)], 1)
            ends = widened(latent, *np.quantile(latent, tails(0.95), axis=0), level=level)
            limits = [np.array(parts_of(end)) for end in ends]
        else:
            limits = list(np.quantile(self._curves, tails(level)[::2], axis=0))
        lower, upper = (self._knots.at_returns(limit).T for limit in limits)
        estimate = self._parts.copy()
        curves = estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)
        curves = self._knots.cuts.widened(curves) if simultaneous else curves
        return Band.of(self.returns, curves, level, simultaneous, "posterior", names=PARTS)

    def summary(self) -> Summary:
        law = {name: np.median(self.draws(name)) for name in self._family.names}
        facts = {**self._sampler_facts(), "Innovations": self._family.label, **law}
        facts |= break_facts(self.params.index, self.breaks)
        table = self.overview().assign(moving=self.probability_moving, identified=self.identified)
        notes = self._identification_sentences() + self.diagnostics.advice
        return Summary.of("Posterior of time-varying GARCH", facts, table, notes)

    @cached_property
    def _curves(self) -> Array:
        """By draw, part and knot."""
        return np.stack([self.draws(part) for part in PARTS], axis=1)

    def _frame(self, at_knots: Array) -> pd.DataFrame:
        return self.returns.frame(self._knots.at_returns(at_knots).T, list(PARTS))

    def _fitted(self, draw: int) -> FittedModel:
        specification = specification_of(Parts(), self._family, ZERO)
        parts, law = self._knots.at_returns(self._curves[draw]), self._law(self._family, draw)
        return FittedModel(specification, parts, law, start_variance(self.returns.values))
