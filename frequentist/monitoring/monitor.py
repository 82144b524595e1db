"""An alarm for volatility that turns persistent or explosive."""

import json
import math
from collections import deque
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import checks
from frequentist.core.checks import Returns
from frequentist.core.exceptions import HorizonWarning, PersistenceWarning, warn
from frequentist.core.plotting import BLUE, GREY, ORANGE, RED, one_axes, tidy, times
from frequentist.core.progress import follows_progress
from frequentist.core.results import Result, Summary, show
from frequentist.core.series.stale import MEMORY
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.monitoring.cusum import InControlModel, threshold
from frequentist.monitoring.labels import from_stored, to_stored

FORMAT = 1
SHORTEST, LONGEST = 250, 100_000
_WHOLE, _REAL = ("horizon", "history_length", "count"), ("level", "threshold", "statistic")
_LABELS = ("label", "start_label")


@dataclass(frozen=True)
class Alarm:
    """When a `Monitor` first passed its threshold. Positions count from the history's start.

    Attributes
    ----------
    position, label
        Of the return that set it off. Without an index, the label is the position.
    start_position, start_label
        Of the return at which the change most likely began.
    within_horizon : bool
        Only then does the monitor's `level` limit the chance that the alarm is false.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, seed=0)
    >>> alarm = fq.Monitor(x, replications=99, seed=0).update(3 * x).alarm
    >>> alarm.start_position < alarm.position
    True
    """

    position: int
    label: Any
    start_position: int
    start_label: Any
    within_horizon: bool


class Monitor(Result):
    """Learn from a calm history, and raise an alarm when volatility turns persistent or explosive.

    GARCH(1,1) is fitted to the history. From then on, the monitor sums how much larger each return
    is than that model expects, and restarts the sum whenever it falls below zero (Page 1954). A
    lasting rise in the level of volatility sets it off too. One crash does not, since each return
    has a bounded weight. A return that repeats the one before, as in a halt, is passed over.

    Each update takes the same time and memory, however many came before. Returns give the same
    result whether they arrive one at a time or all at once.

    Parameters
    ----------
    history : array or Series
        From 250 to 100,000 returns of a calm time, oldest first. 1,000 or more are best.
    horizon : int
        The number of returns to watch. After them the monitor goes on, but warns.
    level : float
        The chance of any false alarm within the horizon. It allows for the error in the fit and for
        the tails of the history's own residuals.
    mean : {"zero", "constant"}
        "constant" takes the history's mean from every return.
    replications : int
        The simulated series that set the threshold.
    seed : int or Generator, optional
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Attributes
    ----------
    alarm : Alarm or None
        The first alarm, which then stays.
    statistic, threshold : float
        The present sum, and the height at which it raises the alarm.
    count : int
        The returns seen, with those of the history.
    history_length, horizon : int
    level : float

    References
    ----------
    Berkes, Gombay, Horváth and Kokoszka (2004), "Sequential change-point detection in GARCH(p, q)
    models", Econometric Theory 20.

    Page (1954), "Continuous inspection schemes", Biometrika 41.

    Examples
    --------
    >>> import frequentist as fq
    >>> calm, wild = fq.GARCHProcess(0.05, 0.1, 0.85), fq.GARCHProcess(0.05, 0.25, 0.85)
    >>> x = calm.simulate_period(1600, wild, start=1300, stop=1600, seed=0)
    >>> monitor = fq.Monitor(x[:1000], replications=199, seed=0)
    >>> monitor.update(x[1000:1300]).alarm is None
    True
    >>> 1300 < monitor.update(x[1300:]).alarm.position < 1500
    True
    """

    @follows_progress
    def __init__(
        self,
        history: SeriesLike,
        *,
        horizon: int = 1000,
        level: float = 0.05,
        mean: str = "zero",
        replications: int = 999,
        seed: Seed = None,
        progress: bool | None = None,
    ) -> None:
        self.horizon = checks.as_integer(horizon, "horizon", 1, LONGEST)
        self.level = checks.as_number(level, "level", 0, 0.5, closed="high")
        rng, fewest = checks.as_generator(seed), math.ceil(1 / self.level - 1)
        replications = checks.as_integer(replications, "replications", fewest)
        mean = checks.as_choice(mean, "mean", ("zero", "constant"))
        returns = checks.as_returns(history, min_length=SHORTEST, name="history", mean=mean)
        checks.check_limit(len(returns), LONGEST, "the monitor's history", "use its latest part")
        x = returns.values[_moves(math.nan, returns.values)]
        self._mean = float(x.mean()) * (mean == "constant")
        x = x - self._mean
        self._model, _, variance = InControlModel.of(x)
        self.threshold = threshold(x, self.horizon, self.level, replications, rng, progress)
        if not (math.isfinite(self.threshold) and self._model.spread > 1e-6):
            raise ValueError("history is explosive or hardly varies, so it cannot stand for calm")
        if (persistence := sum(self._model.theta[1:])) > 1.01:
            cause = f"its persistence is {persistence:.3f}"
            warn(f"history is not calm: {cause}, so alarms come late", PersistenceWarning)
        self.history_length = self.count = len(returns.given)
        self.statistic, self._variance = 0.0, float(variance[-1])
        self.alarm: Alarm | None = None
        self._recent, self._last = returns.given.values[-MEMORY:], returns.given.index[-1]
        self._rise: tuple[int, Any] | None = None
        self._path = deque[tuple[Any, float]](maxlen=self.horizon)

    def update(self, x: Any) -> "Monitor":
        """Take in one return or several, oldest first, and return the monitor itself.

        A Series gives the returns their labels, and its dates must follow those already seen. Bad
        input leaves the monitor as it was.
        """
        new = checks.as_new_returns(x)
        if not len(new):
            return self
        labels = self._labels(new, isinstance(x, pd.Series | pd.DataFrame))
        allowance = "constant" if self._mean else "zero"
        checks.check_continuation(self._recent, new, math.sqrt(self._variance), "x", allowance)
        if self.watched <= self.horizon < self.watched + len(new):
            warn(self._past_horizon, HorizonWarning)
        moves, sums = _moves(self._recent[-1], new.values), np.empty(0)
        if moves.any():
            state = self._variance, self.statistic
            sums, self._variance = self._model.watch(new.values[moves] - self._mean, *state)
        totals = np.append(self.statistic, sums)[moves.cumsum()]
        for label, total in zip(labels, totals, strict=True):
            self._record(label, float(total))
        self._recent = np.append(self._recent, new.values)[-MEMORY:]
        return self

    @property
    def watched(self) -> int:
        """The returns seen since the history."""
        return self.count - self.history_length

    @property
    def past_horizon(self) -> bool:
        """Whether more than `horizon` returns were watched, so that `level` no longer holds."""
        return self.watched > self.horizon

    @property
    def params(self) -> pd.Series:
        """The GARCH parameters of the history."""
        return pd.Series(self._model.theta, ["omega", "alpha[1]", "beta[1]"], name="params")

    @property
    def path(self) -> pd.Series:
        """The statistic after each of the latest returns, at most `horizon` of them."""
        labels, sums = zip(*self._path, strict=True) if self._path else ((), ())
        return pd.Series(sums, list(labels), float, "statistic")

    @property
    def notes(self) -> list[str]:
        """The verdict, and any reason for caution, in sentences."""
        verdict = "Calm: there is no alarm."
        if alarm := self.alarm:
            verdict = (
                f"Alarm at {show(alarm.label)}: volatility has been rising beyond what the history "
                f"allows, most likely since {show(alarm.start_label)}."
            )
        return [verdict, *[f"T{self._past_horizon[1:]}."] * self.past_horizon]

    def summary(self) -> Summary:
        facts = {
            "History": f"{self.history_length:,} returns",
            "Watched": f"{self.watched:,} of {self.horizon:,} returns, up to {show(self._last)}",
            "Chance of a false alarm": self.level,
            "Statistic": self.statistic,
            "Threshold": self.threshold,
        }
        return Summary.of("Volatility monitor", facts, notes=self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw `path` against the threshold. An alarm is shaded from its estimated start."""
        ax, path = one_axes(ax), self.path
        when = times(path.index)
        ax.plot(when, path.to_numpy(), color=BLUE, linewidth=1, label="statistic")
        ax.axhline(self.threshold, color=GREY, linestyle="--", linewidth=1, label="threshold")
        if (alarm := self.alarm) and (at := alarm.position - self.count + len(path)) >= 0:
            first = max(at - alarm.position + alarm.start_position, 0)
            ax.axvspan(when[first], when[at], color=ORANGE, alpha=0.25, linewidth=0)
            ax.axvline(when[at], color=RED, linewidth=1.2, label=f"alarm at {show(alarm.label)}")
        ax.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
        ax.set_ylim(bottom=0)
        return tidy(ax, ylabel="cumulated surprise")

    def to_json(self) -> str:
        """The whole state as text, from which `from_json` continues exactly."""
        alarm = self.alarm and asdict(self.alarm)
        stored = {
            "format": FORMAT,
            **{name: getattr(self, name) for name in (*_WHOLE, *_REAL)},
            "calm": asdict(self._model),
            "mean": self._mean,
            "variance": self._variance,
            "recent": self._recent.tolist(),
            "last": to_stored(self._last),
            "rise": self._rise and [self._rise[0], to_stored(self._rise[1])],
            "alarm": alarm and alarm | {name: to_stored(alarm[name]) for name in _LABELS},
            "path": [[to_stored(label), total] for label, total in self._path],
        }
        return json.dumps(stored, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Monitor":
        """Continue from the text of `to_json`, or from the state file of the command."""
        monitor = cls.__new__(cls)
        with checks.saved_state(text, "Monitor", FORMAT) as stored:
            monitor._restore(stored)
        return monitor

    def _restore(self, stored: dict[str, Any]) -> None:
        def size(name: str, value: Any) -> float:
            return checks.as_number(value, name, 0, closed="low")

        vars(self).update({name: checks.as_integer(stored[name], name, 1) for name in _WHOLE})
        vars(self).update({name: size(name, stored[name]) for name in _REAL})
        model, rise, alarm = stored["calm"], stored["rise"], stored["alarm"]
        omega, alpha, beta = (size("theta", value) for value in model["theta"])
        scores = size("centre", model["centre"]), checks.as_number(model["spread"], "spread", 0)
        self._model = InControlModel((omega, alpha, beta), *scores)
        self._mean = checks.as_number(stored["mean"], "mean")
        self._variance = checks.as_number(stored["variance"], "variance", 0)
        self._recent = checks.as_series(stored["recent"], name="recent").values
        if self._recent.size != MEMORY:
            raise ValueError(f"recent must hold {MEMORY} returns")
        self._last = from_stored(stored["last"])
        self._rise = rise and (checks.as_integer(rise[0], "rise"), from_stored(rise[1]))
        self.alarm = alarm and Alarm(**alarm | {name: from_stored(alarm[name]) for name in _LABELS})
        path = ((from_stored(label), size("path", total)) for label, total in stored["path"])
        self._path = deque(path, self.horizon)

    def _labels(self, new: Returns, labelled: bool) -> Any:
        if not labelled:
            return range(self.count, self.count + len(new))
        if isinstance(first := new.index[0], pd.Timestamp | pd.Period):
            try:
                seen = isinstance(self._last, type(first)) and first <= self._last
            except TypeError:
                raise ValueError(
                    "the dates of x must have a time zone if the earlier ones do, and only then"
                ) from None
            if seen:
                raise ValueError(
                    f"x begins at {show(first)}, but the monitor has seen the returns up to "
                    f"{show(self._last)}; pass only later ones"
                )
        return new.index

    def _record(self, label: Any, total: float) -> None:
        self._rise = (self._rise or (self.count, label)) if total > 0 else None
        if self.alarm is None and self._rise and total > self.threshold:
            self.alarm = Alarm(self.count, label, *self._rise, self.watched < self.horizon)
        self._path.append((label, total))
        self.count, self.statistic, self._last = self.count + 1, total, label

    @property
    def _past_horizon(self) -> str:
        return (
            f"the monitor is past its horizon of {self.horizon:,} returns, so the chance of a "
            f"false alarm now exceeds {self.level:g}; begin a new one on a recent calm history"
        )


def _moves(before: float, x: Array) -> Array:
    """True for each return that differs from the one before it."""
    rounded = np.append(before, x).astype(np.float32)
    return np.asarray(rounded[1:] != rounded[:-1])
