"""Running the race: every model's forecasts, their fallback and their combination."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from frequentist.core.checks import SMALLEST, as_choice, as_integer, as_returns, check_limit
from frequentist.core.exceptions import IdentificationWarning, warn
from frequentist.core.parallel import map_threads
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.series.stale import forecast_rows
from frequentist.core.types import Array, SeriesLike
from frequentist.distributions import Normal
from frequentist.engine.model import VolatilityModel
from frequentist.engine.verification import as_model
from frequentist.evaluation import forecasters
from frequentist.evaluation.accuracy import as_proxy
from frequentist.evaluation.combination import combine
from frequentist.evaluation.forecasters import DEFAULTS, FORECASTERS, Forecaster
from frequentist.evaluation.race import Race
from frequentist.evaluation.schedule import COMBINED, FEWEST_MOVES, Schedule

SHORTEST_PAST, MAX_LENGTH = 100, 1_000_000
MAX_ORDER, MAX_HORIZON = 10, 1000
# Returns summed over all the fits of one model.
_MOST_FITTED = 100_000_000
# Dates times steps ahead.
_MOST_STEPS = 30_000_000
# A forecast this far below the median squared return has collapsed, as on a run of zeros.
_COLLAPSED = 1e-4
_LARGEST_VARIANCE = 1e70


@follows_progress
def backtest(
    x: SeriesLike,
    *,
    horizon: int = 1,
    proxy: SeriesLike | None = None,
    start: int = 1000,
    refit: int = Schedule.refit,
    window: int = Schedule.window,
    p: int = Schedule.p,
    mean: str = "zero",
    models: Iterable[str] | None = None,
    extra: Mapping[str, VolatilityModel | Callable[[Array], Any]] | None = None,
    progress: bool | None = None,
) -> Race:
    """Race variance forecasts out of sample, and combine them.

    Every choice behind the forecast for a date is made from the returns before it. Where a model
    has no usable forecast, EWMA's stands in and `Race.fallbacks` says so. From the eighth equal
    return in a row, the price counts as stale: forecasts go back to those from before the run,
    and are not scored.

    Parameters
    ----------
    x : array-like
        Returns in any unit, oldest first.
    horizon : int
        Row t forecasts the summed variance of this many returns, from t on. The combination's
        weights, the tests, value at risk and expected shortfall are then all for that horizon.
    proxy : array or Series, optional
        A better measure of each return's variance than its square, such as realised variance, in
        the squared unit of `x`. It is used only for scoring, and may have gaps.
    start : int
        The position of the first return to forecast, at least 100.
    refit : int
        The volatility models, such as GARCH, are fitted again after this many returns.
    window : int
        The most returns behind such a fit, and behind a value at risk.
    p : int
        The number of lagged squared returns in ANRE and the kernel QMLE.
    mean : {"zero", "constant"}
        "constant" takes from each return the mean of those before it.
    models : list of str, optional
        Of "garch", "agarch", "egarch", "gjr", "aparch", "component_garch", "mf2_garch" and "har",
        each also with "_t" for Student's likelihood, and "tvgarch", "anre", "anre_corrected",
        "kernel_qmle", "kernel_filter" and "ewma". The default is a choice of them that is quick.
    extra : dict, optional
        Your own models, by name. Each is a `VolatilityModel`, or a function of an array of the
        last `window` returns. A function gives either the next variance, and is then called for
        every date, or a fit such as that of `garch`, which is then renewed on the schedule and
        filtered in between. A next variance is taken to hold for the whole horizon.
    progress : bool, optional
        Show a bar; by default only in a terminal or a notebook, for a long call.

    Returns
    -------
    Race

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business & Economic
    Statistics 13.

    Hansen, Lunde and Nason (2011), "The model confidence set", Econometrica 79.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> race = fq.backtest(x, start=500, horizon=5, models=["garch", "ewma"])
    >>> list(race.forecasts), len(race.forecasts)
    (['garch', 'ewma', 'combined'], 500)
    """
    schedule = Schedule(
        as_integer(start, "start", SHORTEST_PAST),
        as_integer(refit, "refit", 1),
        as_integer(window, "window", SHORTEST_PAST, 10 * MAX_LENGTH),
        as_integer(p, "p", 0, MAX_ORDER),
        (as_integer(horizon, "horizon", 1, MAX_HORIZON),),
    )
    return races(x, schedule, proxy, mean, models, extra, progress)[0]


def races(
    x: SeriesLike,
    schedule: Schedule,
    proxy: Any = None,
    mean: str = "zero",
    models: Any = None,
    extra: Any = None,
    progress: bool | None = None,
) -> list[Race]:
    """`backtest` for each of the schedule's horizons, from the same fits."""
    as_choice(mean, "mean", ("zero", "constant"))
    built_in, own = _chosen(models, extra)
    returns = as_returns(x, min_length=2, mean=mean, stale="causal")
    _check_length(len(returns.given), schedule)
    start, schedule = schedule.start, replace(schedule, start=returns.count_before(schedule.start))
    if schedule.start + max(schedule.horizons) > len(returns):
        raise ValueError(
            f"x has only stale returns, or too few others, from start={start} on; lower start"
        )
    measured = None if proxy is None else as_proxy(proxy, returns, schedule.start)
    means = _past_means(returns.values, schedule.start) * (mean == "constant")
    resid = returns.values - means[:-1]
    if (moves := np.count_nonzero(np.abs(resid[: schedule.start]) > SMALLEST)) < FEWEST_MOVES:
        raise ValueError(
            f"x has only {moves} non-zero returns before start={start}, and "
            f"{FEWEST_MOVES} are needed; drop the leading zeros or raise start"
        )
    if schedule.start < 2 * max(schedule.horizons):
        raise ValueError(
            f"x has too few returns before start={start} that are not stale; raise start"
        )

    def run(forecaster: Forecaster) -> Array:
        return forecaster(resid, schedule)

    names, paths = [*built_in, *own], []
    with progress_bar("Race", len(names), progress) as advance:
        # A user's function need not be safe in threads.
        for done in (map_threads(run, built_in.values()), map(run, own.values())):
            for path in done:
                paths.append(path)
                advance(1)
    rows, found = forecast_rows(returns), []
    for horizon, own_paths in zip(schedule.horizons, np.stack(paths, axis=-1), strict=True):
        single = replace(schedule, horizons=(horizon,))
        forecasts, fallbacks = (part[rows] for part in _with_fallback(own_paths, resid, single))
        combined, weights = combine(forecasts, resid**2, horizon)
        outcome = means, np.column_stack([forecasts, combined]), weights, fallbacks
        found.append(Race(returns, start, single, (*names, COMBINED), *outcome, measured))
    for note in found[0].notes:
        warn(note, IdentificationWarning)
    return found


def _chosen(models: Any, extra: Any) -> tuple[dict[str, Forecaster], dict[str, Forecaster]]:
    """The built-in forecasters and the user's."""
    if isinstance(models, Mapping) or not isinstance(models, Iterable | None):
        raise ValueError("models must be a list of names; pass your own models as extra={name: f}")
    wanted = DEFAULTS if models is None else [models] if isinstance(models, str) else models
    built_in = {
        as_choice(name, "each of models", FORECASTERS): FORECASTERS[name] for name in wanted
    }
    if not isinstance(extra, Mapping | None):
        raise ValueError(f"extra must be a dict from names to functions, not {extra!r:.60}")
    own: dict[str, Forecaster] = {}
    for name, function in (extra or {}).items():
        if not isinstance(name, str) or name in (*built_in, COMBINED):
            raise ValueError(f"extra needs names that are text and not yet taken, unlike {name!r}")
        if issubclass(function if isinstance(function, type) else type(function), VolatilityModel):
            model = as_model(function, f"extra[{name!r}]")
            own[name] = partial(forecasters.parametric, model, Normal)
        elif callable(function):
            own[name] = partial(forecasters.own_model, name, function)
        else:
            raise ValueError(
                f"extra[{name!r}] must be a function of the past returns, or a VolatilityModel"
            )
    if not built_in and not own:
        raise ValueError("models is empty: the race needs at least one")
    return built_in, own


def _check_length(n: int, schedule: Schedule) -> None:
    if n <= schedule.start:
        raise ValueError(
            f"x is too short: it has {n:,} returns and forecasts begin at start={schedule.start}; "
            f"lower start, which may be as small as {SHORTEST_PAST}"
        )
    if (horizon := max(schedule.horizons)) > min(n - schedule.start, schedule.start // 2):
        raise ValueError(
            f"horizon is {horizon:,}, but may be at most half of start, and at most the "
            f"{n - schedule.start:,} returns from start on"
        )
    check_limit(n, _MOST_STEPS // horizon, f"horizon={horizon}", "use a part of the series")
    check_limit(n, MAX_LENGTH, "the race", "use a part of the series")
    limit = schedule.start + _MOST_FITTED // min(schedule.window, n) * schedule.refit
    check_limit(n, limit, f"refit={schedule.refit}", "refit less often, or on a shorter window")


def _past_means(x: Array, start: int) -> Array:
    """The mean of x[:t] for t = 0 … n; before `start`, that of x[:start]."""
    counts = np.maximum(np.arange(x.size + 1), start)
    return np.cumsum(x)[counts - 1] / counts


def _with_fallback(paths: Array, x: Array, schedule: Schedule) -> tuple[Array, Array]:
    """The paths with EWMA wherever they are missing or have collapsed, and where that is."""
    floor, moves = np.empty(x.size + 1), np.flatnonzero(np.abs(x) > SMALLEST)
    for _, end, first, stop in schedule.stages(x.size):
        latest = moves[: np.searchsorted(moves, end)][-schedule.window :]
        floor[first * (end > schedule.start) : stop] = _COLLAPSED * np.median(x[latest] ** 2)
    floor *= schedule.horizons[0]
    unusable = ~((paths >= floor[:, None]) & (paths < _LARGEST_VARIANCE))
    fallback = np.maximum(forecasters.ewma(x, schedule)[0], floor)
    return np.where(unusable, fallback[:, None], paths), unusable
