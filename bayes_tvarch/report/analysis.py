"""The fits behind a report. Each is made once, when a section first asks for it."""

import math
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.data import SeriesData
from bayes_tvarch.report.wording import sentence
from frequentist.core.checks import as_returns
from frequentist.core.interrupts import interruptible
from frequentist.core.results import show
from frequentist.core.series.calendar import TIME_OF_DAY
from frequentist.core.series.capping import capped
from frequentist.core.series.stale import stale
from frequentist.curves.model.specification import SHORTEST
from frequentist.evaluation.running import races
from frequentist.evaluation.schedule import Schedule

TVGARCH, TVGARCH_POSTERIOR = "time-varying GARCH", "time-varying GARCH posterior"
METHOD_NAMES = {TVGARCH: "penalised likelihood", TVGARCH_POSTERIOR: "posterior"}
CURVE_METHODS = ("ANRE", "kernel QMLE", "posterior")
# The command would take more than a few minutes past these lengths; the functions go further.
LENGTH_LIMITS = (
    dict.fromkeys((TVGARCH_POSTERIOR, "posterior", "EGARCH posterior", "period posterior"), 50_000)
    | dict.fromkeys(("explosive periods", "forecast race", "movement test"), 100_000)
    | {"robustness": 50_000}
    | dict.fromkeys(("constancy under ARCH", "constancy under GARCH"), 200_000)
    | dict.fromkeys((TVGARCH, "kernel QMLE", "kernel filter"), 500_000)
)
_DRAWS = 299
# An error of the mean of this many standard deviations would pass for asymmetry.
_BENT = 0.05
_FEWEST = {"forecast race": 500} | dict.fromkeys(
    (TVGARCH, TVGARCH_POSTERIOR, "movement test", "robustness", "breaks"), SHORTEST
)


class Skipped(Exception):
    """A method was left out on purpose."""


@dataclass
class Analysis:
    """One series, the user's options, and the fits made so far."""

    data: SeriesData
    seed: int
    p: int = 1
    bayes: bool = True
    period_posterior: bool = False
    replications: int = 199
    on_step: Callable[[str], None] = lambda name: None
    progress: bool | None = False
    _outcomes: dict[str, Any] = field(default_factory=dict)
    _warnings: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def moving(self) -> pd.Series:
        """True for each return that is not stale."""
        return pd.Series(~stale(self.data.returns.to_numpy()), self.data.returns.index)

    @cached_property
    def mean(self) -> float:
        """The mean return, or that of the capped returns if an outlier has bent it."""
        x = self.data.returns[self.moving].to_numpy()
        within = np.median(x) + capped(x - np.median(x))
        bent = abs(x.mean() - within.mean()) > _BENT * within.std()
        return float((within if bent else x).mean())

    @cached_property
    def pattern(self) -> Any:
        """The periodic pattern in volatility, if the returns are intraday or it is strong."""
        try:
            found = fq.deseasonalise(self.data.returns - self.mean)
        except ValueError:  # no dates, or too few days
            return None
        return found if found.strong or TIME_OF_DAY in found.patterns else None

    @cached_property
    def x(self) -> pd.Series:
        """The returns less their mean, and without `pattern`."""
        return self.data.returns - self.mean if self.pattern is None else self.pattern.returns

    def next_factor(self, count: int = 1) -> float:
        """What `pattern` multiplies the volatility of the next `count` returns by."""
        if self.pattern is None:
            return 1.0
        return float(np.sqrt(np.mean(self.pattern.future_factors(count) ** 2)))

    @cached_property
    def horizons(self) -> dict[str, int]:
        """The periods to forecast, by name, with the returns in each."""
        yearly = self.data.periods_per_year or 0
        if 240 < yearly < 370:
            counts = (1, 5, 22, 66) if yearly < 300 else (1, 7, 30, 91)
            return dict(zip(("day", "week", "month", "quarter"), counts, strict=True))
        if 45 < yearly < 60:
            return {"week": 1, "month": 4, "quarter": 13}
        if 10 < yearly < 14:
            return {"month": 1, "quarter": 3}
        return {"return": 1} | {f"{count} returns": count for count in (5, 22, 66)}

    @cached_property
    def data_warnings(self) -> list[str]:
        """What looks odd in `x`. Every method would warn of it, and the report says it once."""
        with collected_warnings() as messages:
            as_returns(self.x, min_length=2)
        return messages

    def fit(self, name: str) -> Any:
        """The result of a method. If it failed, every call raises its error."""
        if name not in self._outcomes:
            with collected_warnings() as messages:
                try:
                    with interruptible():
                        self._outcomes[name] = self._run(name)
                except Exception as error:
                    self._outcomes[name] = error
            self._warnings[name] = messages
        if isinstance(self._outcomes[name], Exception):
            raise self._outcomes[name]
        return self._outcomes[name]

    def working(self, *names: str) -> dict[str, Any]:
        """The results of those methods that do not fail. Each failure has its own section."""
        results = {}
        for name in names:
            with suppress(Exception):
                results[name] = self.fit(name)
        return results

    def for_helper(self) -> "Analysis":
        """A copy for another process. It has the breaks, which both begin with."""
        outcomes = self.working("breaks")
        return replace(self, progress=False, _outcomes=outcomes, _warnings=dict(self._warnings))

    def failure(self, name: str) -> str:
        """Why a method that was tried has no result."""
        return cause_of(self._outcomes[name])

    def warnings_of(self, *names: str) -> list[str]:
        """What the methods warned of."""
        messages = (message for name in names for message in self._warnings.get(name, []))
        return [message for message in messages if message not in self.data_warnings]

    @cached_property
    def comparison(self) -> Any:
        """The 95% bands of the methods that worked."""
        if not (fits := self.working(*CURVE_METHODS)):
            raise ValueError("none of the methods could estimate the coefficients")
        return bt.compare_bands(fits)

    def annualised(self, variance: Any) -> Any:
        """A volatility in `volatility_unit`."""
        return np.sqrt(variance * (self.data.periods_per_year or 1))

    @property
    def volatility_unit(self) -> str:
        """What `annualised` is measured in."""
        unit = "%" if self.data.in_percent else "file's units"
        return f"{unit} a year" if self.data.periods_per_year else f"{unit} per observation"

    def amount(self, value: float) -> str:
        """A return or a volatility, for a sentence."""
        digits = max(2 - math.floor(math.log10(abs(value))), 0) if 0 < abs(value) < math.inf else 0
        return f"{value:,.{digits}f}" + "%" * bool(self.data.in_percent)

    def volatility(self, variance: float) -> str:
        """An annualised volatility, for a sentence."""
        per = " a year" if self.data.periods_per_year else " per observation"
        return self.amount(self.annualised(variance)) + per

    def when(self, label: Any) -> str:
        """A date, or an observation's number, for a sentence."""
        if not isinstance(label, pd.Timestamp):
            return f"observation {show(label)}"
        return str(label.strftime(self._date_format))

    @cached_property
    def _date_format(self) -> str:
        dates = self.data.returns.index
        return "%Y-%m-%d" + " %H:%M" * (not dates.is_normalized) + ":%S" * bool(dates.second.any())

    def _strongest_block(self) -> pd.Series:
        table = self.fit("explosive periods").table
        first, last = table.loc[table["pvalue"].idxmin(), ["first", "last"]]
        return self.x.loc[first:last]

    @property
    def breaks(self) -> Any:
        """Those found, or None if the search failed."""
        return self.working("breaks").get("breaks")

    def usable_breaks(self) -> Any:
        """`breaks`, unless they leave too few returns for this many lags of ARCH."""
        found = self.breaks
        edges = [0, *(found.positions if found else ()), len(self.x)]
        return found if np.diff(edges).min() >= 50 * self.p else None

    def _race(self) -> Any:
        """One for each of the `horizons`."""
        # The race estimates its own mean, since that of the whole series would look ahead.
        x = self.data.returns if self.pattern is None else self.x + self.mean
        moving = np.flatnonzero(self.moving)
        start = int(moving[min(1000, moving.size // 2)])
        horizons = tuple(self.horizons.values())
        return races(x, Schedule(start, horizons=horizons), mean="constant", progress=self.progress)

    def _run(self, name: str) -> Any:
        if name.endswith("posterior") and not self.bayes:
            raise Skipped("the posteriors were turned off with --no-bayes")
        x, p, limit = self.x, self.p, LENGTH_LIMITS.get(name, math.inf)
        if len(x) > limit:
            raise Skipped(
                f"the series has {len(x):,} returns, and the command's limit for this method is "
                f"{limit:,}; analyse a part of the series"
            )
        if (count := self.moving.sum()) < _FEWEST.get(name, 0):
            raise Skipped(f"this method needs {_FEWEST[name]} returns, and there are {count}")
        # A seed of its own keeps each method's result the same whichever others run.
        rng = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        long: dict[str, Any] = {"seed": rng, "progress": self.progress}
        constancy = partial(fq.constancy_test, x, p, replications=_DRAWS, **long)
        # Enough for an adjusted p-value of 0.025 in any block. More would change no finding.
        draws = max(_DRAWS, 40 * math.ceil(len(x) / 1000) - 1)
        methods: dict[str, Callable[[], Any]] = {
            TVGARCH: lambda: fq.tvgarch(x, breaks=self.breaks),
            "movement test": lambda: fq.movement_test(
                x, breaks=self.breaks, replications=self.replications, **long
            ),
            "robustness": lambda: fq.robustness(
                x,
                breaks=self.breaks,
                max_replications=max(3 * self.replications + 2, 599),
                **long,
            ),
            TVGARCH_POSTERIOR: lambda: bt.fit_tvgarch(x, breaks=self.breaks, **long),
            "ANRE": lambda: fq.anre(x, p),
            "kernel QMLE": lambda: fq.kernel_qmle(
                x, p, breaks=self.usable_breaks(), progress=self.progress
            ),
            # Every curve and test stands on these, so any seed gets those of `breaks="auto"`.
            "breaks": lambda: fq.find_breaks(x, seed=0),
            "posterior": lambda: bt.fit_tvarch(x, p, breaks=self.usable_breaks(), **long),
            "constancy under ARCH": lambda: constancy(null="arch"),
            "constancy under GARCH": lambda: constancy(null="garch"),
            "GARCH": lambda: fq.garch(x),
            "AGARCH": lambda: fq.agarch(x),
            "EGARCH": lambda: fq.egarch(x),
            "EGARCH posterior": lambda: bt.fit_egarch(x, draws=500, **long),
            "explosive periods": lambda: fq.sup_scan(x, form="lr", replications=draws, **long),
            "period posterior": lambda: bt.fit_period(self._strongest_block(), **long),
            "kernel filter": lambda: fq.kernel_filter(x, progress=self.progress),
            "forecast race": self._race,
        }
        self.on_step(name)
        return methods[name]()


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the package's own warnings as sentences, for the report to show."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    ours = [str(w.message) for w in caught if issubclass(w.category, fq.TvarchWarning)]
    messages.extend(dict.fromkeys(map(sentence, ours)))


def cause_of(error: Exception) -> str:
    """An error as a sentence. One that we did not foresee keeps the name of its class."""
    plain = isinstance(error, Skipped | ValueError)
    return sentence(str(error) if plain else f"{type(error).__name__}: {error}")
