"""Time-varying GARCH on the examples, and on the dated series in ../shared/data where present."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.data.examples import EXAMPLES
from bayes_tvarch.models.inference.diagnostics import MAX_RHAT, MIN_ESS
from frequentist.tv_garch.figures import draw_parts
from validation._checklist import Check, fresh_folder

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"


def every_series() -> Iterator[tuple[str, bt.SeriesData]]:
    yield from ((name, bt.example(name)) for name in EXAMPLES)
    for path in sorted(SHARED.glob("*.csv")):
        if (
            series := bt.read_series(path, column="close" if path.stem == "nikkei" else None)
        ).periods_per_year:
            yield path.stem, series


def run() -> Iterator[Check]:
    (folder := fresh_folder("tv_garch_real")).mkdir(parents=True)
    for name, series in every_series():
        x = series.returns - series.returns.mean()
        with warnings.catch_warnings(action="ignore", category=fq.IdentificationWarning):
            # Naming a setting, at its default, turns off the second run.
            fits = {"penalised": fq.tvgarch(x), "posterior": bt.fit_tvgarch(x, seed=0, chains=4)}
        yield Check(f"{name}: converged", fits["penalised"].converged, low=1)
        local = (x**2).rolling(1500, center=True, min_periods=1).mean()
        for method, fit in fits.items():
            factor = np.exp(np.log(fit.params["level"] / local).abs().max())
            yield Check(
                f"{name}: {method} level's factor from the local mean square", factor, high=5
            )
        diagnostics = fits["posterior"].diagnostics
        yield Check(f"{name}: R-hat", diagnostics.max_rhat, high=MAX_RHAT)
        yield Check(f"{name}: effective draws", diagnostics.min_ess, low=MIN_ESS)
        yield Check(f"{name}: divergences", diagnostics.divergences, high=0)
        axes = draw_parts({method: fit.band() for method, fit in fits.items()})
        axes[0].figure.savefig(folder / f"{name}.png")
