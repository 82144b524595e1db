"""From a column of text to moments in time, under each order of day, month and year."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np

from bayes_tvarch.data.dates.forms import AFTERNOON, ORDERS, ZONE_HOURS, DateForm, date_form
from bayes_tvarch.data.shapes import Cells, Group, group_by_shape
from frequentist.core.types import Array

STAMP = "datetime64[us]"
NOT_A_TIME = np.datetime64("NaT", "us")
_FIRST_YEAR, _LAST_YEAR = 1000, 9999
# Looking up the first of a month is quicker than working it out for every row.
_FIRSTS = np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype(STAMP)
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
# A series with two-digit years may run this far into the future, as simulated ones do.
_YEARS_AHEAD = 20


@dataclass(frozen=True)
class Stamps:
    """The readings of a column of dates. NaT stands where a reading gives no date."""

    # Times as written, by order. There is one entry if the order is in no doubt.
    by_order: dict[str, Array]
    # The rows that are spelled like a date, be it a possible one or not.
    dated: Array
    # Seconds ahead of UTC, or NaN.
    offsets: Array | None = None
    # The rows whose spelling leaves the order open.
    open_rows: Array | None = None
    has_short_years: bool = False
    # How plain numbers were taken, to complete "The dates are ...".
    meaning: str = ""

    @property
    def likeliest(self) -> Array:
        """The times under the order that makes dates of the most rows, and turns back least."""
        return min(self.by_order.values(), key=lambda at: (np.isnat(at).sum(), reversals(at)))

    def take(self, rows: Array | slice) -> "Stamps":
        """The readings of some rows."""
        return replace(
            self,
            by_order={order: moments[rows] for order, moments in self.by_order.items()},
            dated=self.dated[rows],
            offsets=None if self.offsets is None else self.offsets[rows],
            open_rows=None if self.open_rows is None else self.open_rows[rows],
        )


def read_stamps(cells: Cells) -> Stamps:
    """Read every cell that spells a date."""
    formed = _dates_of_one_kind(cells)
    dated, open_rows = np.zeros((2, len(cells)), bool)
    is_open = any(len(form.orders) > 1 for _, form in formed)
    parts = {order: np.zeros((3, len(cells)), np.int16) for order in (ORDERS if is_open else ("",))}
    since_midnight = np.zeros(len(cells), "timedelta64[us]")
    offsets = np.full(len(cells), np.nan, np.float32)
    for group, form in formed:
        dated[group.rows], open_rows[group.rows] = True, len(form.orders) > 1
        since_midnight[group.rows], offsets[group.rows] = _clock(group, form.clock)
        for order, target in parts.items():
            own = order if len(form.orders) > 1 else next(iter(form.orders))
            if own in form.orders:
                for part, values in zip(target, _parts(group, form, own), strict=True):
                    part[group.rows] = values
    has_short_years = any(np.any(year < 0) for year, _, _ in parts.values())
    by_order = {
        order: calendar_days(_with_centuries(year), month, day) + since_midnight
        for order, (year, month, day) in parts.items()
    }
    return Stamps(by_order, dated, offsets, open_rows, has_short_years)


def reversals(moments: Array) -> int:
    """The number of steps that run against the direction of most."""
    return int(min(np.sum(moments[1:] > moments[:-1]), np.sum(moments[1:] < moments[:-1])))


def calendar_days(year: Array, month: Array, day: Array | int) -> Array:
    """Midnight of each day, or NaT where there is no such day."""
    real = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12)
    at = np.where(real, (year.astype(np.int32) - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _FIRSTS[at] + (np.asarray(day, np.int64) - 1) * np.timedelta64(86_400 * 10**6, "us")
    days[~real | (day < 1) | (days >= _FIRSTS[at + 1])] = NOT_A_TIME
    return days


def _dates_of_one_kind(cells: Cells) -> list[tuple[Group, DateForm]]:
    """Leave out the likes of "Updated 2020-01-02", or a lone month, among ordinary days."""
    formed = [(group, form) for group in group_by_shape(cells) if (form := date_form(group.shape))]
    total = sum(group.rows.size for group, _ in formed)
    worded = sum(group.rows.size for group, form in formed if form.has_other_words)
    daily = sum(group.rows.size for group, form in formed if form.has_day)
    if 2 * worded < total:
        formed = [(group, form) for group, form in formed if not form.has_other_words]
    return [(group, form) for group, form in formed if form.has_day or 2 * daily <= total]


def _parts(group: Group, form: DateForm, order: str) -> tuple[Array, Array | int, Array | int]:
    """Year, month and day. A two-digit year yy is held as -1 - yy until its century is known."""
    read = {part: group.integers(span) for part, span in form.orders[order].items()}
    if "w" in read:
        return _monday(read["y"], read["w"])
    start, stop = form.orders[order]["y"]
    month = 3 * read["q"] - 2 if "q" in read else read.get("m", form.month)
    return -1 - read["y"] if stop - start == 2 else read["y"], month, read.get("d", 1)


def _monday(year: Array, week: Array) -> tuple[Array, Array, Array]:
    # The first ISO week holds 4 January, and day 4 of the epoch is a Monday.
    fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
    monday = (fourth - (fourth - 4) % 7 + 7 * (week - 1)).astype("datetime64[D]")
    months = monday.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    day = (monday - months).astype(np.int64) + 1
    return years + 1970, np.where((week >= 1) & (week <= 53), month + 1, 0), day


def _with_centuries(year: Array) -> Array:
    """Place two-digit years in one unbroken stretch, the latest that has already begun."""
    short = year < 0
    if not short.any():
        return year
    digits = -1 - year[short]
    present = np.flatnonzero(np.bincount(digits))
    first = present[np.diff(present, prepend=present[-1] - 100).argmax()]
    elapsed = (digits - first) % 100
    today = datetime.date.today().year
    latest_start = min(today, today + _YEARS_AHEAD - int(elapsed.max()))
    year = year.copy()
    year[short] = latest_start - (latest_start - first) % 100 + elapsed
    return year


def _clock(group: Group, clock: re.Match[str]) -> tuple[Array, Array | float]:
    """The time since midnight, or NaT for an impossible one, and the offset of the zone."""
    found = {name: text for name, text in clock.groupdict().items() if text}
    spans = {name: clock.span(name) for name, text in found.items() if text.isdigit()}
    start, stop = spans.pop("fraction", (0, 0))
    size = min(stop - start, 6)
    micro = group.integers((start, start + size)) * 10 ** (6 - size) if size else 0
    read = {name: group.integers(span) for name, span in spans.items()}
    if half := found.get("half") or found.get("early_half"):
        hour = read["hour"]
        read["hour"] = np.where(hour <= 12, hour % 12 + 12 * (half.lower() in AFTERNOON), hour)
    seconds = sum((read.get(name, 0) * size for name, size in _SECONDS.items()), np.int64(0))
    real = (seconds <= 86_400) & (read.get("minute", 0) < 60) & (read.get("second", 0) <= 60)
    elapsed = (np.asarray(seconds, np.int64) * 10**6 + micro).astype("timedelta64[us]")
    offset: Array | float = 3600 * ZONE_HOURS.get(found.get("zone", "").upper(), np.nan)
    if "sign" in found:
        sign = 1 if found["sign"] == "+" else -1
        offset = sign * (3600 * read["zone_hour"] + 60 * read.get("zone_minute", 0))
    return np.where(real, elapsed, np.timedelta64("NaT", "us")), offset
