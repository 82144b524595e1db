"""Posteriors of GARCH(1,1) and EGARCH(1,1)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch_ops import MEAN_SIZE, delta_limit_at_level, family_loglikelihood
from bayes_tvarch.models.intervals import IntervalComparison
from bayes_tvarch.models.parametric_posterior import ParametricPosterior
from bayes_tvarch.models.posterior import draw_posterior, typical_size
from bayes_tvarch.models.priors import LAWS, declare_nu
from bayes_tvarch.models.sampling import Sampler
from frequentist.core.checks import (
    as_choice,
    as_generator,
    as_number,
    as_returns,
    check_limit,
    is_auto,
)
from frequentist.core.plotting import GREEN, one_axes, tidy, times
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.parametric import egarch, garch, kernels
from frequentist.parametric.kernels import EGARCH, GARCH, Model

MAX_LENGTH, FEWEST_RETURNS = 200_000, 30
_NAMES = {GARCH: ["omega", "alpha[1]", "beta[1]"], EGARCH: ["omega", "beta", "gamma", "delta"]}


def fit_garch(
    x: SeriesLike,
    *,
    innovations: str = "normal",
    seed: Seed = None,
    scale: float | str = "auto",
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "GARCHPosterior":
    """Sample the posterior of GARCH(1,1).

    The priors are ω/scale² ~ HalfNormal(1), α ~ HalfNormal(0.5) and β ~ Uniform(0, 1), so α + β
    may exceed 1. For other priors or a mean, put `garch_loglikelihood` in a model of your own.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    innovations : {"normal", "t"}
    scale : float or "auto"
        The size of a return, to which the priors refer; by default that of x.
    seed, log_likelihood, progress, **sampler
        As in `fit_tvarch`.
    """
    return _fit(Model(GARCH), x, innovations, seed, scale, log_likelihood, progress, sampler)


def fit_egarch(
    x: SeriesLike,
    *,
    invertible: bool = True,
    innovations: str = "normal",
    seed: Seed = None,
    scale: float | str = "auto",
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "GARCHPosterior":
    """Sample the posterior of EGARCH(1,1). The other arguments are those of `fit_garch`.

    Parameters
    ----------
    invertible : bool
        Keep every draw inside the empirical constraint. The prior is then β ~ Uniform(0, 1),
        γ/δ ~ Uniform(−1, 1), and δ uniform from zero to the limit that the constraint leaves it.
        That limit, and so this prior, depends on x.

        Otherwise β ~ Uniform(−1, 1), and γ and δ ~ Normal(0, 0.5). `probability_invertible` then
        tells how often the constraint holds.

        Either way the mean log variance of x/scale, (ω + δ√(2/π))/(1 − β), is Normal(0, 2).
    """
    model = Model(EGARCH, invertible=bool(invertible))
    return _fit(model, x, innovations, seed, scale, log_likelihood, progress, sampler)


def declare_garch() -> list[Any]:
    """ω, α and β under their priors, for returns of size one."""
    return [pm.HalfNormal("unit_omega", 1), pm.HalfNormal("alpha", 0.5), pm.Uniform("beta", 0, 1)]


def _declare_egarch(x: Any, invertible: bool) -> list[Any]:
    # ω lies on a narrow, bent ridge with the others; the mean log variance does not.
    level = pm.Normal("mean_log_variance", 0, 2)
    beta = pm.Uniform("beta", 0 if invertible else -1, 1, initval=0.8)
    if invertible:
        ratio = pm.Uniform("gamma_over_delta", -1, 1)
        delta = pm.Uniform("share_of_limit", 0, 1) * delta_limit_at_level(x, level, beta, ratio)
        gamma = ratio * delta
    else:  # in twentieths, the sampler's random starts stay where the filter is stable
        gamma = pm.Normal("gamma_twentieths", 0, 10) / 20
        delta = pm.Normal("delta_twentieths", 0, 10, initval=3.0) / 20
    return [(1 - beta) * level - MEAN_SIZE * delta, beta, gamma, delta]


def _fit(
    model: Model,
    x: SeriesLike,
    innovations: str,
    seed: Seed,
    scale: Any,
    log_likelihood: bool,
    progress: bool | None,
    options: dict[str, Any],
) -> "GARCHPosterior":
    returns, rng = as_returns(x, min_length=FEWEST_RETURNS), as_generator(seed)
    check_limit(len(returns), MAX_LENGTH, "a posterior", "the QMLE is as good at this length")
    model = model._replace(student=as_choice(innovations, "innovations", LAWS) == "t")
    size = typical_size(returns.values) if is_auto(scale) else as_number(scale, "scale", 0)
    data, names = {"x": returns.values / size}, _NAMES[model.kind]

    def build() -> Any:
        with pm.Model() as built:
            scaled = pm.Data("x", data["x"])
            parts = (
                declare_garch()
                if model.kind == GARCH
                else _declare_egarch(scaled, model.invertible)
            )
            theta, nu = pm.Deterministic("theta", pt.stack(parts)), declare_nu(innovations)
            pm.Potential("likelihood", family_loglikelihood(model.kind, theta, scaled, nu))
        return built

    def run(settings: Sampler) -> dict[str, Any]:
        sampled = settings.sample(build, data, model, rng, progress, correlated=True)
        draws = sampled["posterior"]
        omega, *rest = np.moveaxis(draws["theta"].to_numpy(), -1, 0)
        omega = (
            omega * size**2 if model.kind == GARCH else omega + (1 - rest[0]) * math.log(size**2)
        )
        named = {k: (("chain", "draw"), v) for k, v in zip(names, (omega, *rest), strict=True)}
        kept = [*names, *["nu"] * model.student]
        return {**sampled, "posterior": draws.assign(named)[kept]}

    idata, diagnostics = draw_posterior(returns, options, run, [*names, "nu"])
    posterior = GARCHPosterior(returns, idata, diagnostics, model)
    return (
        replace(posterior, idata=posterior.with_log_likelihood()) if log_likelihood else posterior
    )


@dataclass(frozen=True, repr=False, eq=False)
class GARCHPosterior(ParametricPosterior):
    """The result of `fit_garch` or `fit_egarch`. Parameters are named as in `frequentist`."""

    model: Model

    @cached_property
    def parameter_draws(self) -> pd.DataFrame:
        """A row per draw."""
        names = _NAMES[self.model.kind] + ["nu"] * self.model.student
        return pd.DataFrame({name: self.draws(name) for name in names})

    @cached_property
    def invertibility(self) -> Array:
        """EGARCH only: the empirical constraint at each draw, which holds where it is negative."""
        if self.model.kind != EGARCH:
            raise AttributeError("only an EGARCH posterior has an invertibility constraint")
        return np.array([kernels.invertibility(theta, self._past[0]) for theta in self._thetas])

    @property
    def probability_invertible(self) -> float:
        """EGARCH only: the posterior probability that the constraint holds."""
        return float(np.mean(self.invertibility < 0))

    def compare(self, fit: Any = None, *, level: float = 0.95) -> IntervalComparison:
        """Credible intervals beside the asymptotic normal ones of `fit`, by default the QMLE."""
        if fit is None:
            law = "t" if self.model.student else "normal"
            if self.model.kind == GARCH:
                fit = garch(self.returns, innovations=law)
            else:
                fit = egarch(self.returns, invertible=self.model.invertible, innovations=law)
        return IntervalComparison.of(self.parameter_draws, fit, level)

    def summary(self) -> Summary:
        facts, title = self._sampler_facts(), "Posterior of GARCH(1,1)"
        if self.model.kind == EGARCH:
            title = f"Posterior of {'invertible' if self.model.invertible else 'free'} EGARCH(1,1)"
            facts["Probability that the constraint holds"] = self.probability_invertible
        return Summary.of(title, facts, self._table(), self.diagnostics.advice)

    def plot(self, ax: Any = None) -> Any:
        """The conditional volatility, with its 95% band."""
        ax, band, when = one_axes(ax), self.volatility_band(), times(self.returns.index)
        ax.fill_between(when, band["lower"], band["upper"], color=GREEN, alpha=0.3, linewidth=0)
        ax.plot(when, band["estimate"], color=GREEN, linewidth=0.6)
        return tidy(ax, ylabel="conditional volatility")

    @cached_property
    def _thetas(self) -> Array:
        return np.array(self.parameter_draws[_NAMES[self.model.kind]], order="C")

    def _variances(self, chosen: Array) -> Array:
        paths = [kernels.variance_path(self.model, self._thetas[i], *self._past) for i in chosen]
        return np.array(paths)[:, :-1]

    def _future_variances(self, draw: int, z: Array) -> Array:
        return kernels.simulate_ahead(self.model, self._thetas[draw], *self._past, z)
