"""The race against `arch`, on shares that played no part in its design.

They are the adjusted prices of large US companies from 1990 to 2022 that come with skfolio, less
Apple's. `pip install --no-deps skfolio` brings them.
"""

import warnings
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, distribution

import numpy as np
import pandas as pd

import frequentist as fq
from frequentist.core.series.stale import stale
from validation._checklist import Check
from validation.race_against_arch import rival_losses


def gaps(prices: pd.Series) -> dict[int, pd.Series]:
    """By horizon, the combination's mean QLIK less that of each rival."""
    x = 100 * np.diff(np.log(prices.to_numpy()))
    x = x[~stale(x)]  # the race would not score these
    x -= x.mean()
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        return {
            horizon: fq.backtest(x, horizon=horizon).losses()["combined"].mean() - rivals
            for horizon, rivals in rival_losses(x).items()
        }


def run() -> Iterator[Check]:
    try:
        path = distribution("skfolio").locate_file("skfolio/datasets/data/sp500_dataset.csv.gz")
    except PackageNotFoundError:
        print("skipped: its prices need `pip install --no-deps skfolio`")
        return
    shares = pd.read_csv(str(path), index_col=0).drop(columns="AAPL")
    found = {name: gaps(prices) for name, prices in shares.items()}
    for horizon in found["MSFT"]:
        table = pd.DataFrame({name: own[horizon] for name, own in found.items()})
        print(table.T.round(3).to_string())
        label, best = f"horizon {horizon}", table.max()
        yield Check(
            f"{label}: median QLIK less GARCH's", table.loc["GARCH, normal"].median(), high=0
        )
        yield Check(f"{label}: median QLIK less the best rival's", best.median(), high=0)
        yield Check(f"{label}: the worst share's, {best.idxmax()}", best.max())
        yield Check(f"{label}: share won, of {best.size}", (best < 0).mean(), low=0.75)
