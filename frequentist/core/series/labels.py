"""The order of a series' labels, in whatever form its dates come."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.exceptions import DataWarning, warn
from frequentist.core.results import show

_DAY_FORMS = ("%m{0}%d{0}%Y", "%d{0}%m{0}%Y", "%m{0}%d{0}%y", "%d{0}%m{0}%y", "%d{0}%b{0}%y")
_FORMS = (
    *(form.format(mark) for form in (*_DAY_FORMS, "%b{0}%y", "%b{0}%Y") for mark in "/-. "),
    "%Ym%m",
    "%YM%m",
)


def check_order(x: Any, name: str) -> None:
    """Refuse dates that are not oldest first, and warn of repeated ones."""
    if isinstance(x, pd.Series):
        candidates = [x.index]
    else:  # an xarray has no index, but coordinates
        coordinates = getattr(x, "coords", {}).items()
        candidates = [
            own.to_index() if key in x.indexes else pd.Index(own.to_numpy())
            for key, own in coordinates
            if own.ndim == 1 and own.size > 1 and (key in x.dims or own.dtype.kind == "M")
        ]
    for labels in candidates:
        if readings := _readings(labels):
            _check(labels, readings, name)


def as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as sorted dates, if that is what they are."""
    for reading in [labels] if isinstance(labels, pd.DatetimeIndex) else _readings(labels):
        dates = reading.to_timestamp() if isinstance(reading, pd.PeriodIndex) else reading
        if dates.inferred_type == "date":
            dates = pd.DatetimeIndex(dates)
        if isinstance(dates, pd.DatetimeIndex) and dates.is_monotonic_increasing:
            return dates
    return None


def _check(labels: pd.Index, readings: list[pd.Index], name: str) -> None:
    in_order = next((own for own in readings if own.is_monotonic_increasing), None)
    if in_order is None:
        values = readings[0].to_numpy()
        first = int(np.argmin(values[1:] >= values[:-1])) + 1
        advice = "sort it by date" if readings[0] is not labels else f"call {name}.sort_index()"
        raise ValueError(
            f"the index of {name} is not sorted oldest first: {labels[first]} at position {first} "
            f"follows {labels[first - 1]}; {advice}"
        )
    if not in_order.is_unique:
        repeated = in_order.duplicated()
        warn(
            f"{repeated.sum():,} labels of {name} repeat an earlier one, first "
            f"{show(labels[repeated.argmax()])} at position {repeated.argmax()}; rows that were "
            "copied, or that belong to several series, are fitted as clustering",
            DataWarning,
        )


def _readings(labels: pd.Index) -> list[pd.Index]:
    """The ways to read the labels as times. Names, for one, have none."""
    if isinstance(labels, pd.MultiIndex):
        return _readings_of_levels(labels)
    if isinstance(labels, pd.CategoricalIndex):
        return _readings(pd.Index(np.asarray(labels)))
    timed = isinstance(labels, pd.PeriodIndex) or labels.dtype.kind in "iufmM"
    if timed or labels.inferred_type in ("date", "datetime", "time"):
        return [labels]
    return _readings_of_text(labels) if labels.inferred_type == "string" and len(labels) else []


def _readings_of_levels(labels: pd.MultiIndex) -> list[pd.Index]:
    """Those of the level that holds dates. Levels such as a date and an hour are read together."""
    levels = [labels.get_level_values(k) for k in range(labels.nlevels)]
    timed = [found for level in levels if (found := _readings(level))]
    dated = [k for k, found in enumerate(timed) if found[0].dtype.kind not in "iuf"]
    timed = timed[dated[0] :] if dated else timed
    if len(timed) < 2:
        return timed[0] if timed else []
    return [
        first if first.is_unique else pd.MultiIndex.from_arrays([first, *(r[0] for r in timed[1:])])
        for first in timed[0]
    ]


def _readings_of_text(labels: pd.Index) -> list[pd.Index]:
    from pandas.tseries.api import guess_datetime_format

    first, found = str(labels[0]), list[pd.Index]()
    if sum(map(str.isdigit, first)) < 2:
        return found
    if first[4:].lstrip("- ")[:1] == "Q":
        with suppress(ValueError):
            found.append(pd.PeriodIndex(labels, freq="Q"))
        return found
    if first[:4].isdigit() and first[4:5] == "-":
        forms = ["ISO8601"]
    else:
        with warnings.catch_warnings(action="ignore"):
            guesses = [guess_datetime_format(first, dayfirst=day) for day in (False, True)]
        forms = [*filter(None, guesses), *_FORMS]
    for form in dict.fromkeys(forms):
        try:
            pd.to_datetime(first, format=form)
            found.append(pd.to_datetime(labels, format=form, utc="%z" in form))
        except (ValueError, OverflowError):
            if form == "ISO8601" and first[-6:-5] in ("+", "-"):  # summer time changes the offset
                found.append(pd.to_datetime(labels, format=form, utc=True, errors="coerce"))
    return [dates for dates in found if not dates.hasnans]
