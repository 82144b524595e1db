"""Real series of many kinds, split beforehand into those for tuning and those for reporting.

All but the examples come from ../shared/data, and are left out where that is absent.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_tvarch as bt
from bayes_tvarch.data.examples import EXAMPLES

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TUNING = ("sp500", "AAPL", "KO", "BAC", "IWM", "HYG", "bvsp", "n225")
# Two indices, three shares, two funds of shares, bonds, two commodities, a currency and a coin.
HELD_OUT = (
    *("nasdaq", "dax", "JPM", "XOM", "INTC", "XLU", "EFA"),
    *("LQD", "DBC", "wti", "dem2gbp", "btc"),
)


@cache
def real_series() -> dict[str, pd.Series]:
    """Every series at hand by name, as returns in percent less their mean."""
    found = {name: bt.example(name).returns for name in EXAMPLES}
    if DATA.exists():
        for file in sorted((DATA / "series").glob("*.csv")):
            table = pd.read_csv(file)
            table = table.set_index(pd.to_datetime(table["date"])) if "date" in table else table
            found[file.stem] = table["return"] if "return" in table else _returns(table["close"])
        for name, own in pd.read_parquet(DATA / "panels" / "ohlc.parquet").groupby("ticker"):
            found[name] = _returns(own.set_index("date")["close"])
        for name, own in pd.read_parquet(DATA / "panels" / "realized.parquet").groupby("symbol"):
            found.setdefault(name, own.set_index("date")["return"])
    return {name: (x - x.mean()).dropna() for name, x in found.items()}


def _returns(prices: pd.Series) -> pd.Series:
    return 100 * np.log(prices).diff().dropna()
