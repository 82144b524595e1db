"""The curve posteriors on real series: whether they mix.

The series are the examples, and the dated ones in ../shared/data where that is present.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.data.examples import EXAMPLES
from bayes_tvarch.experiments.designs import DESIGNS
from bayes_tvarch.models.inference.diagnostics import MAX_RHAT, MIN_ESS
from frequentist.curves.figures import draw_parts
from validation import _designs as designs
from validation._checklist import Check, fresh_folder

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"
MODELS = {"tvARCH": (bt.fit_tvarch, fq.kernel_qmle), "tvGARCH": (bt.fit_tvgarch, fq.tvgarch)}


def every_series() -> Iterator[tuple[str, bt.SeriesData]]:
    yield from ((name, bt.example(name)) for name in EXAMPLES)
    for path in sorted(SHARED.glob("*.csv")):
        series = bt.read_series(path, column="close" if path.stem == "nikkei" else None)
        if series.periods_per_year:
            yield path.stem, series


def compared(label: str, model: str, x: Any) -> Iterator[Check | dict[str, Any]]:
    """The checks of one model on one series, and then its fits."""
    sample, estimate = MODELS[model]
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        # Naming a setting, at its default, turns off the second run.
        fits = {"frequentist": estimate(x), "posterior": sample(x, seed=0, chains=4)}
    found = fits["posterior"].diagnostics
    yield Check(f"{label}: R-hat", found.max_rhat, high=MAX_RHAT)
    yield Check(f"{label}: effective draws", found.min_ess, low=MIN_ESS)
    yield Check(f"{label}: divergences", found.divergences, high=0)
    yield fits


def run() -> Iterator[Check]:
    (folder := fresh_folder("real_posteriors")).mkdir(parents=True)
    for model, process in (
        ("tvARCH", DESIGNS["test curve"]),
        ("tvGARCH", designs.ONE_MOVING["reaction"]),
    ):
        x = process.simulate(designs.N, innovations=designs.LAW, seed=0)
        yield from (c for c in compared(f"simulated, {model}", model, x) if isinstance(c, Check))
    for name, series in every_series():
        x = series.returns - series.returns.mean()
        for model in MODELS:
            *checks, fits = compared(f"{name}, {model}", model, x)
            yield from checks
        yield Check(f"{name}: tvgarch converged", fits["frequentist"].converged, low=1)
        local = (x**2).rolling(1500, center=True, min_periods=1).mean()
        for method, fit in fits.items():
            factor = np.exp(np.log(fit.params["level"] / local).abs().max())
            yield Check(f"{name}: {method} level over the local mean square", factor, high=5)
        axes = draw_parts({method: fit.band() for method, fit in fits.items()})
        axes[0].figure.savefig(folder / f"{name}.png")
