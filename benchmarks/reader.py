"""`read_series` beside `pandas.read_csv` with date parsing, on files of a million rows."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_tvarch.data import read_series
from benchmarks._timing import best_times, peak_memory
from validation._checklist import Check

ROWS = 1_000_000
# The columns after the date, how pandas writes them, and what it must be told to read them.
LAYOUTS: dict[str, tuple[list[str], dict[str, Any]]] = {
    "date and close": (["Close"], {}),
    "six columns": (["Open", "High", "Low", "Close", "Volume"], {}),
    "semicolons, decimal commas, day first": (
        ["Close"],
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
    ),
}


def run() -> Iterator[Check]:
    with tempfile.TemporaryDirectory() as folder:
        for layout, (columns, style) in LAYOUTS.items():
            yield from _compare(Path(folder) / "prices.csv", layout, columns, style)


def _compare(path: Path, layout: str, columns: list[str], style: dict[str, Any]) -> Iterator[Check]:
    _write(path, ROWS // 4, columns, style)
    quarter = _memory_per_byte(path)
    prices = _write(path, ROWS, columns, style)
    whole = _memory_per_byte(path)
    wrong = np.sum(read_series(path).values != prices)
    ours, theirs = best_times(
        lambda: read_series(path),
        lambda: pd.read_csv(path, parse_dates=["Date"], **style),
        repeats=3,
    )
    yield Check(f"{layout}: values misread", wrong, high=0)
    yield Check(f"{layout}: time over pandas.read_csv", ours / theirs, high=5)
    yield Check(f"{layout}: peak memory over file size", whole)
    yield Check(
        f"{layout}: that, over the same at a quarter of the rows", whole / quarter, high=1.25
    )


def _write(path: Path, rows: int, columns: list[str], style: dict[str, Any]) -> pd.Series:
    moves = np.random.default_rng(0).normal(0, 1e-3, rows)
    index = pd.date_range("2020-01-01", periods=rows, freq="min", name="Date")
    prices = pd.Series(100 * np.exp(moves.cumsum()), index).round(4)
    pd.DataFrame(dict.fromkeys(columns, prices)).to_csv(path, **style)
    return prices


def _memory_per_byte(path: Path) -> float:
    # Arrow keeps its own record of memory, which only a new process can reset.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_bytes, path).result() / path.stat().st_size


def _peak_bytes(path: Path) -> int:
    """An upper bound: the two peaks need not fall at the same time."""
    return peak_memory(lambda: read_series(path)) + pa.default_memory_pool().max_memory()
