"""The posterior of an explosive period."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.garch.posterior import MAX_LENGTH, TUNE
from bayes_tvarch.models.parametric_posterior import ParametricPosterior
from bayes_tvarch.models.period.likelihood import start_variance
from bayes_tvarch.models.period.model import INSIDE, OUTSIDE, REPORTED, period_problem
from bayes_tvarch.models.posterior import typical_size
from bayes_tvarch.models.priors import LAWS
from frequentist.core.checks import (
    as_choice,
    as_generator,
    as_number,
    as_returns,
    check_limit,
    is_auto,
)
from frequentist.core.plotting import GREEN, RED, one_axes, tidy, times
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary, show
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import Distribution, as_law
from frequentist.engine.paths import Path
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.results.base import held
from frequentist.results.contrasts import Change
from frequentist.results.fitted import FittedModel
from frequentist.suptest.grid import sup_windows
from frequentist.volatility import GARCH


@follows_progress
def fit_period(
    x: SeriesLike,
    *,
    grid: int = 30,
    innovations: str = "normal",
    likelihood: str = "exact",
    method: str = "nuts",
    seed: Seed = None,
    scale: float | str = "auto",
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "PeriodPosterior":
    """The posterior of GARCH(1,1) with α and β raised on one window of the sup test's grid.

    It takes for granted that there is such a period, and says where it lies and how large the shift
    is. Whether there is one is the question of `frequentist.sup_test`.

    Outside the window, the priors are ω/scale² ~ HalfNormal(1), α ~ HalfNormal(0.5) and β ~
    Uniform(0, 1). Inside, α rises by HalfNormal(0.3), and β goes a Beta(1, 3) share of the way to
    1. All windows are equally likely, and are summed out.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    grid : int
        Windows begin and end on a grid of this many steps.
    innovations : {"normal", "t"}
        The law in the likelihood.
    likelihood : {"exact", "parallel"}
        That of the model's one recursion, whose parameters switch. "parallel" takes the variance
        from a separate filter for each set of parameters, as the sup test does. It is faster, but
        dates a period too late and too surely.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by reweighting
        or a short run of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    scale : float or "auto"
        The size of a return, to which the priors refer; by default that of x.
    log_likelihood : bool
        Also store the density of each return under each draw in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, a run
        whose diagnostics are bad is repeated once, longer and with smaller steps.

    Returns
    -------
    PeriodPosterior
        The probability of each window, and draws of the parameters.

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> posterior = bt.fit_period(x, grid=10, method="laplace", seed=0)
    >>> tuple(map(int, posterior.period))
    (600, 839)
    """
    returns, rng = as_returns(x, min_length=100), as_generator(seed)
    check_limit(len(returns), MAX_LENGTH, "a posterior", "fit a part of the series")
    law = as_law(as_choice(innovations, "innovations", LAWS))
    switching = as_choice(likelihood, "likelihood", ("exact", "parallel")) == "exact"
    windows = np.array(sup_windows(len(returns), grid)[["start", "stop"]], np.int64, order="C")
    size = typical_size(returns.values) if is_auto(scale) else as_number(scale, "scale", 0)
    problem = period_problem(returns.values / size, windows, law, switching, size, rng)
    idata, diagnostics = problem.draw(returns, method, sampler, rng, progress, tune=TUNE)
    posterior = PeriodPosterior(returns, idata, diagnostics, windows, switching, law)
    return posterior._storing(log_likelihood)


@dataclass(frozen=True, repr=False, eq=False)
class PeriodPosterior(ParametricPosterior):
    """The result of `fit_period`. Among its parameters, "shift" is the rise in α + β.

    Attributes
    ----------
    idata : InferenceData
        The draws, for ArviZ.
    diagnostics : Diagnostics
        How far to trust the draws.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> posterior = bt.fit_period(x, grid=10, method="laplace", seed=0)
    >>> bool(posterior.probability_inside[700] > 0.9)
    True
    """

    _windows: Array = field(repr=False)
    _switching: bool = field(repr=False)
    _family: type[Distribution] = field(repr=False)

    @cached_property
    def parameter_draws(self) -> pd.DataFrame:
        """A row per draw."""
        names = [*REPORTED, *self._family.names]
        return pd.DataFrame({name: self.draws(name) for name in names})

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Each window's first and last date and its probability, the likeliest first."""
        chances = np.bincount(self.draws("window"), minlength=len(self._windows)) / self._count
        first, last = (self._origin.returns.index[ends] for ends in (self._windows - [0, 1]).T)
        table = pd.DataFrame({"first": first, "last": last, "probability": chances})
        return table.sort_values("probability", ascending=False, kind="stable")

    @property
    def period(self) -> tuple[Any, Any]:
        """The first and last date of the likeliest window."""
        return self.windows["first"].iloc[0], self.windows["last"].iloc[0]

    @cached_property
    @held
    def probability_inside(self) -> pd.Series:
        """The probability that each date lies in the period."""
        first, stop = self._spans.T
        size = len(self.returns) + 1
        counts = np.cumsum(np.bincount(first, minlength=size) - np.bincount(stop, minlength=size))
        return self.returns.series(counts[:-1] / self._count, "probability_inside")

    @property
    def probability_explosive(self) -> float:
        """The probability that α + β exceeds 1 in the period."""
        return float(np.mean(self.draws("persistence_inside") > 1))

    def summary(self) -> Summary:
        facts = {
            "Likeliest period": " to ".join(map(show, self.period)),
            "Probability that persistence exceeds 1 there": self.probability_explosive,
            **self._sampler_facts(),
        }
        title = "Posterior of the explosive period"
        return Summary.of(title, facts, self._table(), self.diagnostics.advice)

    def plot(self, ax: Any = None, *, test: Any = None) -> Any:
        """`probability_inside`, and the dates of a `sup_test` result if one is given."""
        dates = self.returns.given.index
        ax, when = one_axes(ax), pd.Series(times(dates), dates)
        ax.fill_between(when, self.probability_inside, color=GREEN, alpha=0.4, label="posterior")
        if test is not None:
            ends = [when.loc[[label]].iloc[0] for label in test.period]
            ax.vlines(ends, 0, 1, color=RED, linestyle="--", label="sup test")
        ax.legend(frameon=False)
        ax.set_ylim(0, 1.03)
        return tidy(ax, ylabel="probability of lying in the period")

    @cached_property
    def _thetas(self) -> Array:
        return np.array([self.parameter_draws[names] for names in (OUTSIDE, INSIDE)], order="C")

    @cached_property
    def _spans(self) -> Array:
        return self._windows[self.draws("window")]

    @cached_property
    def _rises(self) -> dict[str, Array]:
        """For each draw, how much higher each parameter is inside the period than outside."""
        rises = dict(zip(OUTSIDE, (self._thetas[1] - self._thetas[0]).T, strict=True))
        return rises | {"persistence": rises["alpha[1]"] + rises["beta[1]"]}

    @property
    @held
    def _over_time(self) -> pd.DataFrame:
        (first, stop), size = self._spans.T, self.nobs + 1
        steps = [
            np.bincount(first, own, size) - np.bincount(stop, own, size)
            for own in self._rises.values()
        ]
        return self.returns.frame(np.cumsum(steps, axis=1).T[:-1] / self._count, list(self._rises))

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        inside = (self._spans[:, :1] <= change.positions) & (change.positions < self._spans[:, 1:])
        return change.limits(inside * self._rises[part][:, None], level)

    def _fitted(self, draw: int) -> FittedModel:
        """Since last values are held, a period that reaches the end of the sample goes on."""
        inside = np.zeros(self.nobs, int)
        inside[slice(*self._spans[draw])] = 1
        specification = specification_of(GARCH(), self._family, ZERO)
        theta, law = self._thetas[inside, draw].T, self._law(self._family, draw)
        return FittedModel(specification, theta, law, start_variance(self._sample.x))

    def _filtered(self, draw: int) -> tuple[FittedModel, Array]:
        if self._switching:
            return super()._filtered(draw)
        fitted = self._current(draw)
        outside, inside = (
            replace(fitted, theta=theta).filter(self._sample).variance[:-1]
            for theta in self._thetas[:, draw]
        )
        within = (fitted.theta == self._thetas[1, draw, :, None]).all(axis=0)
        return fitted, np.where(within, inside, outside)

    def _end(self, draw: int) -> tuple[FittedModel, Path]:
        fitted = self._current(draw)
        fitted = fitted if self._switching else replace(fitted, theta=fitted.last_theta)
        return fitted, fitted.filter(self._sample)
