"""The result of the race: forecasts, how they compare, and the risk that they imply."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_choice, as_generator, as_integer, as_level
from frequentist.core.results import Result, Summary, show
from frequentist.core.series.oddities import jumps
from frequentist.core.types import Array, Seed
from frequentist.engine.scenarios import tail_probability
from frequentist.evaluation import accuracy, coverage, figures
from frequentist.evaluation.combination import moving_sums
from frequentist.evaluation.historical import normal_floor, rolling_tails
from frequentist.evaluation.schedule import COMBINED, Schedule

# Beyond this share of fallbacks, a column says more about EWMA than about its model.
_MANY_FALLBACKS = 0.25
_AFTER_JUMP = 250
# With fewer expected in the window, past periods alone too often miss the tail.
_FEWEST_HITS = 3


@dataclass(frozen=True, repr=False, eq=False)
class Race(Result):
    """The result of `backtest`. Rows are labelled by the first date that they forecast.

    Value at risk and expected shortfall are positive for a loss, and in the unit of the returns.
    Their `level` is a confidence level: at 0.99, one loss in a hundred should be larger.

    Attributes
    ----------
    start : int
        The position of the first return that was forecast.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> race = fq.backtest(x, start=500, models=["garch", "ewma"])
    >>> list(race.tomorrow(0.99).index)
    ['variance', 'volatility', 'value_at_risk', 'expected_shortfall']
    """

    returns: Returns
    start: int
    _schedule: Schedule
    _names: tuple[str, ...]
    # These have a row for each return, and one for the return after the last.
    _means: Array
    _variances: Array
    _weights: Array
    _fallbacks: Array
    _proxy: Array | None = None
    _known_tails: dict[tuple[float, str], Array] = field(default_factory=dict)

    @property
    def horizon(self) -> int:
        """The number of returns that each forecast is for."""
        return self._schedule.horizons[0]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Variances over the `horizon`, from `start` on: a column per model, and "combined"."""
        return self._frame(self._variances[self._first :])

    @cached_property
    def weights(self) -> pd.DataFrame:
        """Each model's share in the combination. None is negative, and each row sums to 1."""
        return self._frame(self._weights[self._first :])

    @cached_property
    def fallbacks(self) -> pd.DataFrame:
        """True where a model had no usable forecast, so that EWMA's stands in."""
        return self._frame(self._fallbacks[self._first :])

    @property
    def realised(self) -> pd.Series:
        """The returns that were forecast, summed over the horizon; NaN where that is not over."""
        sums = moving_sums(self.returns.given.values, self.horizon)
        whole = np.append(sums, [math.nan] * (self.horizon - 1))
        return self.returns.given.series(whole, "return").iloc[self.start :]

    @property
    def next_variance(self) -> pd.Series:
        """Each model's variance for the `horizon` returns after the last."""
        return pd.Series(self._variances[-1].copy(), index=self._index, name="variance")

    @property
    def benchmark(self) -> str:
        """What the others are compared with: "garch", or without it the first model."""
        return "garch" if "garch" in self._names else self._names[0]

    @property
    def notes(self) -> list[str]:
        """Every reason for caution, in sentences."""
        shares = zip(self._names, self._fallbacks[self._first : -1].mean(axis=0), strict=False)
        return [
            f"{name} had no usable forecast on {share:.0%} of the dates, where EWMA's stands in."
            for name, share in shares
            if share > _MANY_FALLBACKS
        ]

    def losses(self, loss: str = "qlik") -> pd.DataFrame:
        """The loss of each forecast: "qlik", log σ̂² + X²/σ̂², or "squared_error", (X² − σ̂²)².

        X² is the squared return or the `proxy`, summed over the horizon. There is no row for a
        stale return, nor where that sum is not known.
        """
        score = accuracy.LOSSES[as_choice(loss, "loss", accuracy.LOSSES)]
        squares = self._resid**2 if self._proxy is None else self._proxy
        sums = moving_sums(squares, self.horizon)
        rows = self._first + np.flatnonzero(~np.isnan(sums[self._first :]))
        values = score(self._variances[rows], sums[rows, None])
        return pd.DataFrame(values, self.returns.index[rows], self._index)

    def table(
        self,
        *,
        loss: str = "qlik",
        benchmark: str | None = None,
        level: float = 0.9,
        replications: int = 1000,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """How well each model forecast the variance, a row per model.

        Parameters
        ----------
        loss : {"qlik", "squared_error"}
            The loss that the tests use.
        benchmark : str, optional
            By default `self.benchmark`.
        level : float
            The confidence of the model confidence set.
        replications, seed
            For its bootstrap.

        Returns
        -------
        DataFrame
            `qlik` and `squared_error` are mean losses, and `qlik_gap` is less the benchmark's.
            `dm_statistic` and `dm_pvalue` are the Diebold-Mariano test against the benchmark,
            negative for a better model. `mcs_pvalue` and `in_mcs` give the model confidence set.
            `fallback_share` is the share of dates on which EWMA stood in.
        """
        base = self._model(self.benchmark if benchmark is None else benchmark, "benchmark")
        level, rng = as_level(level), as_generator(seed)
        replications = as_integer(replications, "replications", 100, 100_000)
        losses, qlik = self.losses(loss), self.losses().mean()
        others = losses[base].to_numpy()
        tests = [accuracy.diebold_mariano(own, others, self.horizon) for own in losses.values.T]
        pvalues = accuracy.confidence_set_pvalues(losses, replications, rng, self.horizon)
        columns = {
            "qlik": qlik,
            "qlik_gap": qlik - qlik[base],
            "squared_error": self.losses("squared_error").mean(),
            "dm_statistic": [statistic for statistic, _ in tests],
            "dm_pvalue": [pvalue for _, pvalue in tests],
            "mcs_pvalue": pvalues,
            "in_mcs": ~(pvalues < 1 - level - 1e-12),
            "fallback_share": [*self._fallbacks[self._first : -1].mean(axis=0), 0.0],
        }
        return pd.DataFrame(columns, index=self._index)

    def value_at_risk(self, level: float = 0.99) -> pd.DataFrame:
        """The loss exceeded with chance 1 − `level`, by filtered historical simulation."""
        return self._frame(np.column_stack([self._tails(level, m)[0] for m in self._names]))

    def expected_shortfall(self, level: float = 0.99) -> pd.DataFrame:
        """The mean loss beyond `value_at_risk`."""
        return self._frame(np.column_stack([self._tails(level, m)[1] for m in self._names]))

    def risk_table(self, level: float = 0.99) -> pd.DataFrame:
        """Backtests of value at risk and expected shortfall, a row per model.

        Over a horizon of several returns, only periods that do not overlap are counted.

        Returns
        -------
        DataFrame
            `hits` counts losses beyond the value at risk; `hit_rate` should be 1 − `level`. The
            p-values are Kupiec's for that rate, Christoffersen's for independence and for both
            together, and Du and Escanciano's for expected shortfall. `shortfall_ratio` is the
            mean of loss over expected shortfall on the hits, and should be 1.
        """
        chance, rows, step = tail_probability(level), [], self.horizon
        loss = -moving_sums(self.returns.values, step)[self._first :: step]
        for model in self._names:
            limit, shortfall, ranks = self._tails(level, model)[:, ::step][:, : loss.size]
            hits = loss > limit
            rated = hits & (shortfall > 0)
            independence, joint = coverage.christoffersen(hits, chance)
            ratio = np.mean(loss[rated] / shortfall[rated]) if rated.any() else math.nan
            row = {
                "hits": int(hits.sum()),
                "hit_rate": hits.mean(),
                "kupiec_pvalue": coverage.kupiec(hits, chance),
                "independence_pvalue": independence,
                "christoffersen_pvalue": joint,
                "shortfall_ratio": ratio,
                "shortfall_pvalue": coverage.du_escanciano(ranks, chance),
            }
            rows.append(row)
        return pd.DataFrame(rows, index=self._index)

    def tomorrow(self, level: float = 0.99, model: str = COMBINED) -> pd.Series:
        """`variance`, `volatility`, `value_at_risk` and `expected_shortfall` of the next period."""
        variance = self.next_variance[self._model(model)]
        limit, shortfall, _ = self._tails(level, model)[:, -1]
        values = {
            "variance": variance,
            "volatility": math.sqrt(variance),
            "value_at_risk": limit,
            "expected_shortfall": shortfall,
        }
        return pd.Series(values, name=model)

    def summary(self) -> Summary:
        dates, ahead = self.returns.given.index[self.start :], self.tomorrow()
        table = self.table()[["qlik", "qlik_gap", "dm_pvalue", "mcs_pvalue", "in_mcs"]]
        table = table.join(self.risk_table()[["hit_rate", "kupiec_pvalue"]]).sort_values("qlik")
        facts = {
            "Forecasts": f"{len(dates):,}, from {show(dates[0])} to {show(dates[-1])}",
            "Refits": f"every {self._schedule.refit:,}, on at most {self._schedule.window:,}",
            "Benchmark": self.benchmark,
            "Next volatility (combined)": ahead["volatility"],
            "Next 99% value at risk": ahead["value_at_risk"],
            "Next 99% expected shortfall": ahead["expected_shortfall"],
        }
        legend = "Lower QLIK is better. The model confidence set is at 90%, and hits are at 99%."
        several = f"Variance forecasts over {self.horizon} returns"
        title = several if self.horizon > 1 else "One-step variance forecasts"
        return Summary.of(title, facts, table, [legend, *self.notes])

    def plot(self, ax: Any = None) -> Any:
        """Draw each model's running QLIK less the benchmark's: a falling line is gaining."""
        return figures.cumulative_losses(self.losses(), self.benchmark, ax)

    def plot_weights(self, ax: Any = None) -> Any:
        """Draw the combination's weights over time."""
        return figures.weights(self.weights, ax)

    def plot_value_at_risk(self, ax: Any = None, level: float = 0.99, model: str = COMBINED) -> Any:
        """Draw the returns, a model's value at risk, and the losses beyond it."""
        risk = self.value_at_risk(level)[self._model(model)]
        return figures.value_at_risk(self.realised, risk, level, ax)

    @property
    def _first(self) -> int:
        """`start` among the returns that are not stale."""
        return self._schedule.start

    @property
    def _resid(self) -> Array:
        return self.returns.values - self._means[:-1]

    @cached_property
    def _least_volatility(self) -> Array:
        """For some time after a peg ends, a moving average that includes the day's own return.

        Measured against the calm of the peg, those returns would decide every later shortfall.
        """
        after = pd.Series(jumps(self.returns.values)).rolling(_AFTER_JUMP, min_periods=1).max()
        least = pd.Series(self._resid**2).ewm(alpha=0.06).mean() * after
        return np.sqrt(moving_sums(least.to_numpy(), self.horizon))

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._names, name="model")

    def _model(self, model: Any, name: str = "model") -> str:
        return as_choice(model, name, self._names)

    def _frame(self, values: Array) -> pd.DataFrame:
        """Label rows that run from the first forecast to that for the return after the last."""
        rows = self.returns.spread_forecasts(np.arange(len(self.returns) + 1))[self.start :]
        dates = self.returns.given.index[self.start :]
        return pd.DataFrame(values[rows - self._first], dates, self._index[: values.shape[1]])

    def _tails(self, level: float, model: str) -> Array:
        """Rows of value at risk, expected shortfall and the return's rank, from `start` to n."""
        chance, past = tail_probability(level), min(self.start, self._schedule.window)
        step, window = self.horizon, self._schedule.window
        if (past + 1) * chance < 1 - 1e-9:
            raise ValueError(
                f"level {level:g} lies beyond the worst of {past:,} past returns; it needs start "
                f"and window of at least {math.ceil(1 / chance - 1 - 1e-6):,}"
            )
        if (chance, model) not in self._known_tails:
            volatility = np.sqrt(self._variances[:, self._names.index(model)])
            sums = moving_sums(self._resid, step)
            z = sums / np.maximum(volatility[: sums.size], self._least_volatility)
            tails = rolling_tails(z, self._first, window, chance, step - 1)
            if step > 1:
                periods = np.minimum(np.arange(self._first, len(self._means)), window) / step
                few, later = periods * chance < _FEWEST_HITS, np.append(z, [math.nan] * step)
                tails[:, few] = normal_floor(tails, later[self._first :], chance)[:, few]
            tails[:2] = -step * self._means[self._first :] - volatility[self._first :] * tails[:2]
            self._known_tails[chance, model] = tails
        return self._known_tails[chance, model]
