"""What the posteriors of all volatility models share."""

import math
import os
import warnings
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_tvarch.global_state import restoring_filters
from bayes_tvarch.models.compat import group, groups, inference_data, xr
from bayes_tvarch.models.inference.density import Density
from bayes_tvarch.models.inference.diagnostics import REWEIGHTING, UNCORRECTED, Diagnostics
from bayes_tvarch.models.inference.laplace import laplace
from bayes_tvarch.models.inference.sampling import Sampler
from bayes_tvarch.storage import replacing
from frequentist.core.checks import Returns, as_choice, as_generator, as_integer, as_level
from frequentist.core.exceptions import (
    ConvergenceWarning,
    InfiniteVarianceWarning,
    TvarchWarning,
    warn,
)
from frequentist.core.plotting import times
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, Seed
from frequentist.distributions import Distribution
from frequentist.engine.paths import Path
from frequentist.engine.scenarios import horizon_index, tail_probability
from frequentist.engine.specification import Specification
from frequentist.results.base import PredictiveFit, held
from frequentist.results.fitted import FittedModel

FORMAT = 1
# Paths of variances are held for at most this many values at once.
_MOST_VALUES = 20_000_000
# Forecasts and risk figures use at most this many draws.
_FUTURES = 4000


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(PredictiveFit):
    """Draws from a model of conditional variances. A subclass gives `_fitted`.

    Forecasts hold curves at their last values. Those that depend on regressors take a row of them
    per step. `append` filters the new returns under each draw, and leaves the draws as they are.

    Attributes
    ----------
    idata
        The draws, as ArviZ takes them: an `InferenceData`, or from ArviZ 1 on a `DataTree`.
    diagnostics : Diagnostics
    """

    idata: Any
    diagnostics: Diagnostics

    @abstractmethod
    def _fitted(self, draw: int) -> FittedModel:
        """The model under one draw. It is asked only of the posterior from before any `append`."""

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """Its posterior mean, over 200 draws. Each draw's filter uses only earlier returns."""
        mean = self._averaged(lambda draw: self._filtered(draw)[1])
        return self.returns.series(mean, "conditional_variance")

    def draws(self, name: str) -> Array:
        """The draws of one variable, with the chains one after another."""
        return flat_draws(self.idata, name)

    def volatility_band(self, level: float = 0.95) -> pd.DataFrame:
        """Posterior median and pointwise limits of the conditional volatility, from 1,000 draws."""
        chosen = self._thinned(min(1000, max(_MOST_VALUES // self._origin.nobs, 100)))
        limits = np.quantile([self._filtered(draw)[1] for draw in chosen], tails(level), axis=0)
        return self.returns.frame(np.sqrt(limits.T), ["lower", "estimate", "upper"])

    def forecast(
        self,
        horizon: int,
        *,
        level: float = 0.95,
        seed: Seed = None,
        variance_regressors: Any = None,
    ) -> pd.DataFrame:
        """The predictive law of the variance 1 .. horizon steps after the sample.

        It includes the doubt about the parameters. The centre is the median, since under heavy
        tails the mean need not exist.
        """
        futures = self._futures(horizon, 1, seed, variance_regressors)
        limits = np.quantile([variances[0] for *_, variances in futures], tails(level), axis=0).T
        return pd.DataFrame(limits, horizon_index(len(limits)), ["lower", "estimate", "upper"])

    def forecast_mean(self, horizon: int, *, regressors: Any = None) -> pd.Series:
        """The posterior mean of each of the next `horizon` returns."""
        design = self._mean_design(as_integer(horizon, "horizon", 1), regressors)
        ends = map(self._end, self._thinned(_FUTURES))
        values = np.mean([fitted.expected_returns(past, design) for fitted, past in ends], axis=0)
        return pd.Series(values, index=horizon_index(values.size), name="mean")

    @with_keywords_of(PredictiveFit.simulate)
    def value_at_risk(self, level: float = 0.99, horizon: int = 1, **options: Any) -> float:
        """The loss over the next `horizon` returns that is exceeded with chance 1 − level."""
        chance = tail_probability(level)
        return float(np.quantile(self._losses(horizon, **options), 1 - chance))

    @with_keywords_of(PredictiveFit.simulate)
    def expected_shortfall(self, level: float = 0.99, horizon: int = 1, **options: Any) -> float:
        """The mean loss beyond `value_at_risk`; inf, with a warning, where there is no mean."""
        chance = tail_probability(level)
        if as_integer(horizon, "horizon", 1) > 1 and (cause := self._infinite_moments()):
            warn(
                f"the expected shortfall is infinite past one step: {cause}; use value_at_risk()",
                InfiniteVarianceWarning,
            )
            return math.inf
        losses = self._losses(horizon, **options)
        return float(losses[losses >= np.quantile(losses, 1 - chance)].mean())

    @held
    def with_log_likelihood(self) -> Any:
        """A copy of `idata` with the density of each fitted return given its past, for `az.loo`."""
        posterior = group(self.idata, "posterior")
        values = np.empty((self._count, self.nobs))
        for draw in range(self._count):
            fitted, variance = self._filtered(draw)
            values[draw] = fitted.law.log_density(fitted.residuals(self._sample), variance)
        coords = {name: posterior[name] for name in ("chain", "draw")}
        coords["date"] = date_coordinate(self.returns.index)
        shaped = values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
        table = xr.Dataset({"x": (list(coords), shaped)}, coords=coords)
        return inference_data({**groups(self.idata), "log_likelihood": table})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the draws as netCDF, which `az.from_netcdf` and `xr.open_datatree` both read."""
        tree = xr.DataTree.from_dict(groups(self.idata))
        for node in tree.subtree:
            node.attrs = {"format": FORMAT}
        with replacing(path) as scratch:
            tree.to_netcdf(scratch, engine="h5netcdf")

    def _storing(self, log_likelihood: bool) -> Self:
        """With the pointwise log-likelihood in its `idata`, if that is asked for."""
        return replace(self, idata=self.with_log_likelihood()) if log_likelihood else self

    @property
    def _count(self) -> int:
        sizes = group(self.idata, "posterior").sizes
        return sizes["chain"] * sizes["draw"]

    def _thinned(self, count: int) -> Array:
        return np.linspace(0, self._count - 1, min(count, self._count)).round().astype(int)

    @cached_property
    def _specification(self) -> Specification:
        return self._origin._fitted(0).specification

    @cached_property
    def _resid(self) -> Array:
        if not self._specification.mean.names:
            return self.returns.values
        return self._averaged(lambda draw: self._current(draw).residuals(self._sample))

    def _averaged(self, series: Callable[[int], Array]) -> Array:
        chosen = self._thinned(200)
        return np.asarray(sum(map(series, chosen))) / chosen.size

    def _current(self, draw: int) -> FittedModel:
        """The model under one draw, for these returns."""
        return self._carried(self._origin._fitted(draw))

    def _any_model(self, rng: np.random.Generator) -> FittedModel:
        return self._current(int(rng.integers(self._count)))

    def _filtered(self, draw: int) -> tuple[FittedModel, Array]:
        """That model, and the variance that it gives to each return."""
        fitted = self._current(draw)
        return fitted, fitted.filter(self._sample).variance[:-1]

    def _end(self, draw: int) -> tuple[FittedModel, Path]:
        """That model, and a path from whose end it goes on."""
        fitted = self._current(draw)
        return fitted, fitted.filter(self._sample)

    def _infinite_moments(self) -> str | None:
        """Why the volatility two steps ahead has no mean under some draw, if that is so."""
        models = map(self._origin._fitted, self._thinned(_FUTURES))
        causes = (own.model.infinite_moments(own.last_theta, own.law) for own in models)
        return next(filter(None, causes), None)

    def _law(self, family: type[Distribution], draw: int) -> Distribution:
        """The innovations under one draw, for `_fitted`."""
        return family(*(float(self._drawn(name)[draw]) for name in family.names))

    def _drawn(self, name: str) -> Array:
        """`draws`, remembered, since xarray takes longer than a filter."""
        known = vars(self).setdefault("_known_draws", {})
        return known[name] if name in known else known.setdefault(name, self.draws(name))

    def _futures(
        self, horizon: int, repeats: int, seed: Seed, variance_regressors: Any
    ) -> Iterator[tuple[FittedModel, Path, Array, Array]]:
        """For each of many draws, its `_end`, and `repeats` rows of innovations and variances."""
        horizon, rng = as_integer(horizon, "horizon", 1, 10_000), as_generator(seed)
        design = self._variance_design(horizon, variance_regressors)
        for fitted, past in map(self._end, self._thinned(_FUTURES)):
            z = fitted.law.sample(repeats * horizon, rng).reshape(repeats, horizon)
            yield fitted, past, z, past.ahead(z, fitted.coef_ahead(design))

    def _losses(self, horizon: int, seed: Seed, regressors: Any, variance_regressors: Any) -> Array:
        horizon = as_integer(horizon, "horizon", 1)
        design, repeats = self._mean_design(horizon, regressors), max(100 // horizon, 10)
        futures = self._futures(horizon, repeats, seed, variance_regressors)
        sums = [
            own.expected_returns(past, design).sum() + np.sqrt(variances) * z @ own.impacts(horizon)
            for own, past, z, variances in futures
        ]
        return -np.concatenate(sums)

    def _sampler_facts(self) -> dict[str, Any]:
        own = self.diagnostics
        facts: dict[str, Any] = {"Observations": self.nobs, "Draws": self._count}
        if own.pareto_k is not None:
            facts["Method"] = "normal approximation"
            facts |= {"Pareto k": own.pareto_k, "Correction": own.correction}
        if own.correction == REWEIGHTING:
            facts["Effective draws"] = round(own.min_ess)
        elif own.correction != UNCORRECTED:
            facts["Largest R-hat"] = own.max_rhat
            facts["Least bulk ESS"] = round(np.nan_to_num(own.min_ess))
            facts["Divergences"] = own.divergences
        return facts


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be sampled.

    Attributes
    ----------
    build : callable or None
        Makes the PyMC model, which is sampled if there is no density.
    density : Density or None
        The same posterior as a compiled function, where there is one.
    finish : callable
        From the Dataset of either's variables to that which is kept.
    judged : collection of str
        The variables that diagnostics cover, at the coordinates `judged_at`.
    correlated, data, key, starts
        See `Sampler.sample`.
    """

    build: Any
    density: Density | None
    finish: Callable[[Any], Any]
    judged: Collection[str]
    judged_at: Mapping[str, slice] | None = None
    correlated: bool = False
    data: Mapping[str, Any] = field(default_factory=dict)
    key: Hashable | None = None
    starts: Mapping[str, Any] | None = None

    def draw(
        self,
        returns: Returns,
        method: str,
        options: Mapping[str, Any],
        rng: np.random.Generator,
        progress: bool | None,
        **defaults: Any,
    ) -> tuple[Any, Diagnostics]:
        """The `idata` and its diagnostics, with a warning if they are bad.

        The `defaults` are those of `Sampler.attempts`.
        """
        run_nuts = partial(self._run_nuts, rng, progress)
        if as_choice(method, "method", ("nuts", "laplace")) == "nuts":
            sampled, diagnostics = run_nuts(Sampler.attempts(options, **defaults))
        else:
            sampled, diagnostics = laplace(self.density, options, rng, self.finish, run_nuts)
        for sentence in diagnostics.advice:
            warn(sentence, ConvergenceWarning)
        dates = date_coordinate(returns.index)
        observed = xr.Dataset({"x": ("date", returns.values.copy())}, coords={"date": dates})
        return inference_data({**sampled, "observed_data": observed}), diagnostics

    def _run_nuts(
        self, rng: np.random.Generator, progress: bool | None, attempts: list[Sampler], **known: Any
    ) -> tuple[dict[str, Any], Diagnostics]:
        """Stop at the first attempt whose diagnostics pass, with the `known` fields among them.

        Runs with the same settings are judged and kept together.
        """
        runs: dict[Sampler, list[dict[str, Any]]] = {}
        hints = {key: getattr(self, key) for key in ("correlated", "density", "starts")}
        for settings in attempts:
            sampled = settings.sample(self.build, self.data, self.key, rng, progress, **hints)
            sampled["posterior"] = self.finish(sampled["posterior"])
            runs.setdefault(settings, []).append(sampled)
            sampled = {name: _joined([run[name] for run in runs[settings]]) for name in sampled}
            draws = sampled["posterior"]
            judged = draws[[name for name in self.judged if name in draws]].isel(self.judged_at)
            diagnostics = replace(Diagnostics.of(judged, sampled["sample_stats"]), **known)
            if diagnostics.ok:
                break
        return sampled, diagnostics


def quietly(sample: Callable[..., Any], *model: Any, **options: Any) -> Any:
    """A posterior by the Laplace method, with a fixed seed and no warnings."""
    with restoring_filters():
        warnings.simplefilter("ignore", TvarchWarning)
        return sample(*model, "laplace", options, np.random.default_rng(0), False)


def _joined(runs: list[Any]) -> Any:
    if len(runs) == 1:
        return runs[0]
    whole = xr.concat(runs, "draw", data_vars="all")
    return whole.assign_coords(draw=np.arange(whole.sizes["draw"]))


def flat_draws(idata: Any, name: str) -> Array:
    """The draws of one variable, with the chains one after another."""
    values = group(idata, "posterior")[name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def tails(level: float) -> list[float]:
    """The probabilities of the lower limit, the median and the upper limit."""
    level = as_level(level)
    return [(1 - level) / 2, 0.5, (1 + level) / 2]


def widened(
    curves: Array, lower: Array, middle: Array, upper: Array, *, level: float
) -> tuple[Array, Array]:
    """Stretch both arms of a pointwise band by one factor, until it holds `level` of the curves."""
    excess = np.maximum((curves - middle) / (upper - middle), (middle - curves) / (middle - lower))
    factor = np.quantile(excess.max(axis=(1, 2)), level)
    return middle - factor * (middle - lower), middle + factor * (upper - middle)


def typical_size(x: Array) -> float:
    """The scale that priors refer to: the sd of normal returns, but steadier under outliers."""
    return float(np.sqrt(np.pi / 2) * np.abs(x).mean())


def date_coordinate(index: pd.Index) -> Array:
    """An index as netCDF can store it. Times with a zone become UTC."""
    labels = pd.Index(times(index))
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is None:
        return labels.to_numpy()
    if labels.dtype.kind not in "iuf":
        labels = pd.to_datetime(labels, utc=True).tz_localize(None)
    return labels.to_numpy()
