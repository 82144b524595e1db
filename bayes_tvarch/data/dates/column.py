"""Which columns tell the time, and what they say."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.dates.numeric import UNIX_TIMES, read_numeric_dates
from bayes_tvarch.data.dates.stamps import Stamps, read_stamps, reversals
from bayes_tvarch.data.layout.grid import Grid, Kind, Sample
from bayes_tvarch.data.numbers.parsing import read_numbers
from bayes_tvarch.data.options import quoted
from bayes_tvarch.data.shapes import Cells, as_cells
from bayes_tvarch.data.vocabulary import CLOCK, DATE, DAY, MONTH, YEAR, Role, role_of
from frequentist.core.types import Array

# So many numbers do not come in sequence by chance.
_CONVINCING_RUN = 20
_COLUMNS_SEARCHED = 15
_YEAR_MONTH_DAY = re.compile(r"(1[89]|20)\d\d (0?[1-9]|1[012]) [0-3]?\d")


@dataclass(frozen=True)
class DateSource:
    """One column of dates, or one each for year, month and perhaps day; and one of times."""

    parts: tuple[int, ...]
    is_numeric: bool = False
    clock: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return self.parts if self.clock is None else (*self.parts, self.clock)

    def cells(self, grid: Grid) -> Cells:
        """The dates as text."""
        parts = [grid.cells(at) for at in self.parts]
        return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, "-")

    def cite(self, grid: Grid, row: int) -> str:
        """The date of a row as the file has it, and where."""
        cells = grid.row(row)
        return f"{quoted(' '.join(cells[at] for at in self.columns))} on {grid.place(row)}"

    def read(self, grid: Grid, order: str) -> Stamps:
        """The readings of every row."""
        cells = self.cells(grid)
        stamps = read_numeric_dates(cells, as_days=order != "auto") if self.is_numeric else None
        stamps = stamps or read_stamps(cells)
        return stamps if self.clock is None else _at_times(stamps, grid.cells(self.clock))


def date_columns(sample: Sample) -> list[int]:
    """The columns that hold dates, the likeliest to date the rows first."""
    rows = sample.where((sample.kinds == Kind.NUMBER).any(axis=1))
    dates, counts = rows.count(Kind.DATE), rows.count(Kind.NUMBER)
    dated = np.flatnonzero((dates > 0.3 * len(rows.kinds)) & (dates > counts)).tolist()
    found = {at: rows.distinct(at, Kind.DATE) for at in dated}
    numeric = np.flatnonzero(counts > dates).tolist()
    for at in numeric if len(numeric) > 1 else ():
        role = role_of(sample.heading(at))
        leads = at == numeric[0] or (at == numeric[1] and is_counter(sample, numeric[0]))
        could_be = leads or (counts[at] >= _CONVINCING_RUN and at < _COLUMNS_SEARCHED)
        if role == Role.DATE or (could_be and not found):
            stamps = read_numeric_dates(as_cells(sample.column(at, Kind.NUMBER)))
            if stamps and (role == Role.DATE or _run_like_dates(stamps, role)):
                found[at] = rows.distinct(at, Kind.NUMBER)

    def rank(at: int) -> tuple[bool, bool, bool, int]:
        # A date that hardly varies is that of the download, or of an expiry.
        varies = found[at] > 0.8 * max(found.values())
        return not varies, not DATE.spell(sample.heading(at)), at in numeric, at

    return sorted(found, key=rank)


def find_date_source(sample: Sample, chosen: int | None = None) -> DateSource | None:
    """Where the dates are: in the chosen column, else wherever they are found."""
    found = date_columns(sample) if chosen is None else [chosen]
    parts = _calendar_parts(sample)
    if len(parts) > 1 and (not found or found[0] in parts):
        return DateSource(parts, clock=_clock_column(sample, parts))
    if not found:
        return None
    at = found[0]
    is_numeric = sample.count(Kind.NUMBER)[at] > sample.count(Kind.DATE)[at]
    return DateSource((at,), is_numeric, _clock_column(sample, (at,)))


def is_counter(sample: Sample, column: int) -> bool:
    """Whether a column merely numbers the rows, beside others that hold values."""
    texts, numeric = sample.column(column, Kind.NUMBER), sample.count(Kind.NUMBER) > 0
    if numeric.sum() < 2 or texts.size < 3 or not all(map(str.isdecimal, texts)):
        return False
    steps = np.diff([float(text) for text in texts])
    by_one = np.mean(np.abs(steps[:10]) == 1) > 0.6 and (np.all(steps > 0) or np.all(steps < 0))
    return bool(by_one) and role_of(sample.heading(column)) > Role.OTHER_PRICE


def _run_like_dates(stamps: Stamps, role: Role) -> bool:
    """Whether numbers that are not named as dates behave as dates, which prices hardly can."""
    if stamps.meaning and role != Role.UNKNOWN:
        return False
    for reading in stamps.by_order.values():
        moments = reading[~np.isnat(reading)]
        steps = np.abs(np.diff(moments)) / np.timedelta64(1, "D")
        if moments.size < 3 or reversals(moments) > 0.1 * moments.size or np.mean(steps > 0) < 0.2:
            continue
        usual = np.quantile(steps[:10], 0.5, method="lower")
        even = usual > 0 and np.mean(np.abs(steps[:10] - usual) <= 0.15 * usual) > 0.5
        # A price that accrues interest also rises evenly, but not by whole days.
        even &= usual < 0.5 or abs(usual - round(usual)) < 0.05
        ticks = stamps.meaning == UNIX_TIMES and moments.size >= _CONVINCING_RUN
        # Few numbers spell a day digit by digit, but any is a serial or a Unix time.
        if even or not stamps.meaning or (ticks and not reversals(moments)):
            return True
    return False


def _calendar_parts(sample: Sample) -> tuple[int, ...]:
    parts: list[int] = []
    headings = [sample.heading(at) for at in range(min(sample.texts.shape[1], _COLUMNS_SEARCHED))]
    for unit in (YEAR, MONTH, DAY):
        named = [at for at, heading in enumerate(headings) if unit.spell(heading)]
        if not named:
            break
        parts.append(named[0])
    if not any(headings) and len(headings) > 3:
        spelled = [_YEAR_MONTH_DAY.fullmatch(" ".join(row)) for row in sample.texts[:, :3]]
        if np.mean([match is not None for match in spelled]) > 0.7:
            return 0, 1, 2
    return tuple(parts)


def _clock_column(sample: Sample, parts: tuple[int, ...]) -> int | None:
    if any(":" in text and "00:00" not in text for text in sample.column(parts[0], Kind.DATE)):
        return None
    clocks, numbers = sample.count(Kind.CLOCK), sample.count(Kind.NUMBER)
    for at in (max(parts) + 1, *range(min(clocks.size, _COLUMNS_SEARCHED))):
        if at in parts or at >= clocks.size:
            continue
        is_named = CLOCK.spell(sample.heading(at))
        if clocks[at] > numbers[at] and (is_named or abs(at - parts[-1]) == 1):
            return at
        packed = sample.column(at, Kind.NUMBER)
        if is_named and packed.size and all(len(text) <= 6 and text.isdecimal() for text in packed):
            return at
    return None


def _at_times(stamps: Stamps, clocks: Cells) -> Stamps:
    """Add a column of times, written as 9:30, 930 or 093000, to the dates."""
    packed = pc.match_substring_regex(clocks, r"^\d{1,6}$")
    if pc.any(packed).as_py():
        size = 6 if np.nanmax(read_numbers(clocks).likeliest) > 2400 else 4
        clocks = pc.if_else(packed, pc.utf8_lpad(clocks, size, "0"), clocks)
    times = read_stamps(pc.binary_join_element_wise("1970-01-01 ", clocks, ""))
    elapsed: Array = times.by_order[""] - np.datetime64("1970-01-01")
    by_order = {order: at + elapsed for order, at in stamps.by_order.items()}
    return replace(stamps, by_order=by_order, offsets=times.offsets)
