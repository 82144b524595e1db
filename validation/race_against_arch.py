"""The race's combination against the refitted models of `arch`, on every dated series."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik
from validation._checklist import Check
from validation.real_posteriors import SHARED, every_series

START, REFIT, WINDOW, MONTH = 1000, 250, 2500, 22
MODELS = {"GARCH": ("GARCH", 0), "GJR": ("GARCH", 1), "EGARCH": ("EGARCH", 1)}


def arch_forecasts(x: Array, model: str, law: str) -> dict[int, Array]:
    """By horizon, on the race's schedule. EGARCH has no formula past one step."""
    from arch import arch_model

    (vol, o), steps = MODELS[model], []
    for end in range(START, x.size, REFIT):
        begin, stop = max(end - WINDOW, 0), min(end + REFIT, x.size)
        own = arch_model(x[begin:stop], mean="Zero", vol=vol, o=o, dist=law, rescale=False)
        with warnings.catch_warnings(action="ignore"):
            fit = own.fit(last_obs=end - begin, disp="off", show_warning=False)
            ahead = fit.forecast(horizon=1 if vol == "EGARCH" else MONTH, start=end - begin - 1)
        steps.append(ahead.variance.to_numpy()[: stop - end])
    table = np.vstack(steps)
    return {h: table[:, :h].sum(axis=1) for h in {1, table.shape[1]}}


def rival_losses(x: Array) -> dict[int, pd.Series]:
    """By horizon, the mean QLIK of each of `arch`'s models."""
    found: dict[int, dict[str, float]] = {1: {}, MONTH: {}}
    for model, law in ((model, law) for model in MODELS for law in ("normal", "t")):
        for horizon, forecasts in arch_forecasts(x, model, law).items():
            realised = np.convolve(x[START:] ** 2, np.ones(horizon), "valid")
            found[horizon][f"{model}, {law}"] = qlik(forecasts[: realised.size], realised).mean()
    return {horizon: pd.Series(own) for horizon, own in found.items()}


def run() -> Iterator[Check]:
    wins = []
    for name, series in every_series():
        x = (series.returns - series.returns.mean()).to_numpy()
        for horizon, rivals in rival_losses(x).items():
            race = fq.backtest(x, horizon=horizon)
            ours, cell = race.losses()["combined"].mean(), f"{name}, horizon {horizon}"
            yield Check(f"{cell}: QLIK less that of GARCH", ours - rivals["GARCH, normal"])
            label = f"{cell}: QLIK less that of the best rival, {rivals.idxmin()}"
            yield Check(label, ours - rivals.min(), high=0 if horizon == 1 else np.inf)
            wins += [ours < rivals.min()] * (horizon == MONTH)
            rate = race.risk_table().loc["combined", "hit_rate"]
            yield Check(f"{cell}: losses beyond the 99% value at risk", rate)
    if (path := SHARED / "nikkei.csv").exists():
        x, proxy = (
            bt.read_series(path, column="close").returns,
            pd.read_csv(path, index_col=0, parse_dates=True)["rv"],
        )
        row = fq.backtest(x, mean="constant", proxy=proxy).table().loc["combined"]
        yield Check(
            "nikkei, by realised variance: QLIK less that of our GARCH", row["qlik_gap"], high=0
        )
    yield Check(f"share of series won at the horizon {MONTH}", float(np.mean(wins)), low=0.75)
