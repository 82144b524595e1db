"""Real series that come with the `arch` package, so that no download is needed."""

import importlib.util
from dataclasses import replace
from pathlib import Path

from bayes_tvarch.data.reader import read_series
from bayes_tvarch.data.series import SeriesData
from frequentist.core.checks import as_choice

EXAMPLES = ("sp500", "nasdaq", "wti")


def example(name: str) -> SeriesData:
    """Daily prices to try things on.

    Parameters
    ----------
    name : {"sp500", "nasdaq", "wti"}
        The adjusted close of the S&P 500 or the NASDAQ Composite from 1999 to 2018, or the spot
        price of West Texas Intermediate crude oil from 1986 to January 2019.

    Returns
    -------
    SeriesData

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> len(bt.example("sp500").returns)
    5030
    """
    as_choice(name, "name", EXAMPLES)
    # Importing arch would take seconds and load matplotlib, and only its files are needed.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the examples need the arch package", name="arch")
    path = Path(package.origin).parent / "data" / name / f"{name}.csv.gz"
    return replace(read_series(path), name=name)
