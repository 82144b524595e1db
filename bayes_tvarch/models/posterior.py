"""What the posteriors of all volatility models share."""

import math
import os
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.compat import group, groups, inference_data, xr
from bayes_tvarch.models.inference.density import Density
from bayes_tvarch.models.inference.diagnostics import Diagnostics
from bayes_tvarch.models.inference.laplace import Laplace
from bayes_tvarch.models.inference.sampling import Sampler
from bayes_tvarch.storage import replacing
from frequentist.core.checks import Returns, as_choice, as_generator, as_integer, as_level
from frequentist.core.exceptions import ConvergenceWarning, InfiniteVarianceWarning, warn
from frequentist.core.plotting import times
from frequentist.core.results import Result
from frequentist.core.types import Array, Seed
from frequentist.distributions import Distribution, Normal, StudentT
from frequentist.engine.scenarios import tail_probability

FORMAT = 1
# Paths of variances are held for at most this many values at once.
_MOST_VALUES = 20_000_000


class Posterior(Result):
    """Draws from a model of conditional variances.

    Attributes
    ----------
    idata
        The draws, as ArviZ takes them: an `InferenceData`, or from ArviZ 1 on a `DataTree`.
    diagnostics : Diagnostics
    """

    returns: Returns
    idata: Any
    diagnostics: Diagnostics

    @abstractmethod
    def _variances(self, chosen: Array) -> Array:
        """Conditional variances under the chosen draws, as (len(chosen), n)."""

    @abstractmethod
    def _future_variances(self, draw: int, z: Array) -> Array:
        """Variances after the sample under one draw, along each row of the innovations `z`."""

    def draws(self, name: str) -> Array:
        """The draws of one variable, with the chains one after another."""
        return flat_draws(self.idata, name)

    def volatility_band(self, level: float = 0.95) -> pd.DataFrame:
        """Posterior median and pointwise limits of the conditional volatility, from 1,000 draws."""
        chosen = self._thinned(min(1000, max(_MOST_VALUES // len(self.returns), 100)))
        limits = np.quantile(self._variances(chosen), tails(level), axis=0)
        return self.returns.frame(np.sqrt(limits.T), ["lower", "estimate", "upper"])

    def forecast(self, horizon: int, *, level: float = 0.95, seed: Seed = None) -> pd.DataFrame:
        """The predictive law of the variance 1 .. horizon steps after the sample.

        It includes the doubt about the parameters. The centre is the median, since under heavy
        tails the mean need not exist.
        """
        variances, _ = self._scenarios(horizon, 1, seed)
        limits = np.quantile(variances, tails(level), axis=0).T
        steps = pd.RangeIndex(1, len(limits) + 1, name="horizon")
        return pd.DataFrame(limits, index=steps, columns=["lower", "estimate", "upper"])

    def value_at_risk(self, level: float = 0.99, horizon: int = 1, *, seed: Seed = None) -> float:
        """The loss over the next `horizon` returns that is exceeded with chance 1 − level."""
        chance = tail_probability(level)
        return float(np.quantile(self._losses(horizon, seed), 1 - chance))

    def expected_shortfall(
        self, level: float = 0.99, horizon: int = 1, *, seed: Seed = None
    ) -> float:
        """The mean loss beyond `value_at_risk`; inf, with a warning, where there is no mean."""
        chance = tail_probability(level)
        if as_integer(horizon, "horizon", 1) > 1 and (cause := self._infinite_moments()):
            warn(
                f"the expected shortfall is infinite past one step: {cause}; use value_at_risk()",
                InfiniteVarianceWarning,
            )
            return math.inf
        losses = self._losses(horizon, seed)
        return float(losses[losses >= np.quantile(losses, 1 - chance)].mean())

    def with_log_likelihood(self) -> Any:
        """A copy of `idata` with the density of each return given its past, for `az.loo`."""
        posterior = group(self.idata, "posterior")
        values = np.empty((self._count, len(self.returns)))
        for chosen in self._batches():
            for draw, law, variance in zip(
                chosen, self._laws(chosen), self._variances(chosen), strict=True
            ):
                values[draw] = law.log_density(self.returns.values, variance)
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

    @property
    def _count(self) -> int:
        sizes = group(self.idata, "posterior").sizes
        return sizes["chain"] * sizes["draw"]

    def _thinned(self, count: int) -> Array:
        return np.linspace(0, self._count - 1, min(count, self._count)).round().astype(int)

    def _batches(self) -> Iterator[Array]:
        count = min(1 + 10 * self._count * len(self.returns) // _MOST_VALUES, self._count)
        yield from np.array_split(np.arange(self._count), count)

    def _infinite_moments(self) -> str | None:
        """Why the volatility two steps ahead has no mean under some draw, if that is so."""
        return None

    def _nu(self) -> Array | None:
        return self.draws("nu") if "nu" in group(self.idata, "posterior") else None

    def _family(self) -> type[Distribution]:
        return Normal if self._nu() is None else StudentT

    def _laws(self, chosen: Array) -> list[Distribution]:
        family = self._family()
        params = [self.draws(name) for name in family.names]
        return [family(*(float(values[draw]) for values in params)) for draw in chosen]

    def _scenarios(self, horizon: int, repeats: int, seed: Seed) -> tuple[Array, Array]:
        """Future variances and returns, `repeats` paths for each of up to 4,000 draws."""
        horizon, rng = as_integer(horizon, "horizon", 1, 10_000), as_generator(seed)
        chosen = self._thinned(4000)
        z = np.array([law.sample(repeats * horizon, rng) for law in self._laws(chosen)])
        z = z.reshape(chosen.size, repeats, horizon)
        variances = np.array(
            [self._future_variances(i, paths) for i, paths in zip(chosen, z, strict=True)]
        )
        return variances.reshape(-1, horizon), (np.sqrt(variances) * z).reshape(-1, horizon)

    def _losses(self, horizon: int, seed: Seed) -> Array:
        repeats = max(100 // as_integer(horizon, "horizon", 1), 10)
        return -self._scenarios(horizon, repeats, seed)[1].sum(axis=1)

    def _sampler_facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"Observations": len(self.returns), "Draws": self._count}
        if self.diagnostics.pareto_k is not None:
            return facts | {"Method": "normal approximation", "Pareto k": self.diagnostics.pareto_k}
        return facts | {
            "Largest R-hat": self.diagnostics.max_rhat,
            "Least bulk ESS": round(np.nan_to_num(self.diagnostics.min_ess)),
            "Divergences": self.diagnostics.divergences,
        }


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be sampled.

    Attributes
    ----------
    build : callable
        Makes the PyMC model.
    density : Density or None
        The same posterior as a compiled function, where there is one.
    finish : callable
        From the Dataset of either's variables to that which is kept.
    judged : collection of str
        The variables that diagnostics cover, at the coordinates `judged_at`.
    correlated, data, key
        See `Sampler.sample`.
    """

    build: Callable[[], Any]
    density: Density | None
    finish: Callable[[Any], Any]
    judged: Collection[str]
    judged_at: Mapping[str, slice] | None = None
    correlated: bool = False
    data: Mapping[str, Any] = field(default_factory=dict)
    key: Hashable | None = None


def draw_posterior(
    returns: Returns,
    problem: Problem,
    method: str,
    options: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool | None,
    **defaults: Any,
) -> tuple[Any, Diagnostics]:
    """The `idata` and its diagnostics; warns if they are bad. `Sampler.attempts` takes `defaults`.

    It stops at the first run that passes. Runs with the same settings are judged and kept together.
    """
    runs: dict[Any, list[dict[str, Any]]] = {}
    laplace = as_choice(method, "method", ("nuts", "laplace")) == "laplace"
    for settings in [Laplace.of(options)] if laplace else Sampler.attempts(options, **defaults):
        if isinstance(settings, Sampler):
            model = problem.build, problem.data, problem.key
            sampled = settings.sample(
                *model, rng, progress, correlated=problem.correlated, density=problem.density
            )
        elif problem.density is not None:
            sampled = settings.sample(problem.density, rng)
        else:
            raise ValueError(
                'for curves, method="laplace" needs the default priors, and innovations "t" or '
                '"normal"; use method="nuts"'
            )
        sampled["posterior"] = problem.finish(sampled["posterior"])
        runs.setdefault(settings, []).append(sampled)
        sampled = {name: _joined([run[name] for run in runs[settings]]) for name in sampled}
        draws = sampled["posterior"]
        judged = draws[[name for name in problem.judged if name in draws]].isel(problem.judged_at)
        if (diagnostics := Diagnostics.of(judged, sampled["sample_stats"])).ok:
            break
    for sentence in diagnostics.advice:
        warn(sentence, ConvergenceWarning)
    dates = date_coordinate(returns.index)
    observed = xr.Dataset({"x": ("date", returns.values.copy())}, coords={"date": dates})
    return inference_data({**sampled, "observed_data": observed}), diagnostics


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
