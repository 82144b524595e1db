"""The Laplace method against long runs of NUTS, on held-out real series and on persistent ones."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.curves.posterior import _probability_moving
from validation import _real as real
from validation._checklist import Check, fresh_folder

PERSISTENT, SEEDS = fq.TvGARCH(1, 0.996, 0.03, 0.2), range(100, 108)
METHODS: dict[str, dict[str, Any]] = {
    "corrected": {"method": "laplace"},
    "uncorrected": {"method": "laplace", "correct": False},
}
# For the corrected method. The first two hold for every series.
LIMITS = {"distance from NUTS": 0.1, "error of probability_moving": 0.2, "warns": 0.1}


def distance(band: fq.Band, reference: fq.Band) -> float:
    """The median distance between their limits, in widths of the reference; the worst curve's."""
    gaps = (band.lower - reference.lower).abs() + (band.upper - reference.upper).abs()
    return float((gaps / 2 / reference.width).median().max())


def timed(sample: Callable[..., Any], x: Any, **options: Any) -> tuple[Any, float]:
    began = time.process_time()
    return sample(x, progress=False, **options), time.process_time() - began


def penalised_band(x: Any) -> fq.Band:
    return fq.tvgarch(x).band(method="penalised")


def between_seeds(posterior: bt.TvGARCHPosterior) -> float:
    """The largest gap in `probability_moving` between two independent pairs of chains."""
    prior = np.abs(np.random.default_rng(0).standard_normal((100_000, 1)))
    halves = np.split(posterior.draws("amplitude"), 2)
    found = [_probability_moving(own, prior * posterior._curves.amplitudes) for own in halves]
    return float(np.abs(np.subtract(*found)).max())


def measured(sample: Callable[..., Any], estimate: Any, x: Any) -> Iterator[dict[str, Any]]:
    """A row for each method."""
    nuts, long = timed(sample, x, seed=0, draws=2000)
    for method, options in METHODS.items():
        posterior, short = timed(sample, x, seed=1, **options)
        row = {
            "method": method,
            "distance from NUTS": distance(posterior.band(), nuts.band()),
            "distance from the frequentist band": distance(posterior.band(), estimate(x)),
            "warns": not posterior.diagnostics.ok,
            "reweighted": posterior.diagnostics.correction == "reweighting",
            "share of the long run's time": short / long,
        }
        if sample is bt.fit_tvgarch:
            errors = posterior.probability_moving - nuts.probability_moving
            row["error of probability_moving"] = errors.abs().max()
            row["NUTS's own gap between seeds"] = between_seeds(nuts)
        yield row


def run() -> Iterator[Check]:
    held_out = {name: x for name, x in real.real_series().items() if name in real.HELD_OUT}
    law, rows = fq.StudentT(7), []
    fixed = {str(seed): PERSISTENT.simulate(6000, innovations=law, seed=seed) for seed in SEEDS}
    groups = (
        ("tvARCH, real", held_out, bt.fit_tvarch, lambda x: fq.kernel_qmle(x).band()),
        ("tvGARCH, real", held_out, bt.fit_tvgarch, penalised_band),
        ("tvGARCH, persistent", fixed, bt.fit_tvgarch, penalised_band),
    )
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        for group, series, *fits in groups:
            for name, x in series.items():
                rows += [{"group": group, "series": name, **row} for row in measured(*fits, x)]
    (folder := fresh_folder("laplace")).mkdir(parents=True)
    (table := pd.DataFrame(rows)).to_csv(folder / "series.csv", index=False)
    for (group, method), own in table.groupby(["group", "method"]):
        for name, values in own.iloc[:, 3:].dropna(axis=1).items():
            label = f"{group}, {method}: {name}"
            limit = LIMITS.get(str(name), np.inf) if method == "corrected" else np.inf
            if values.dtype == bool:
                yield Check(f"{label}, share of {len(own)} series", values.mean(), high=limit)
            else:
                yield Check(f"{label}, median", values.median())
                yield Check(f"{label}, largest", values.max(), high=limit)
