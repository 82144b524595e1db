"""Grids that have part of each date along the top and the rest down the side."""

import calendar
import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from bayes_tvarch.data.dates.parts import DateParts, parts_of, years_in
from bayes_tvarch.data.layout.grid import Grid, Kind, kind_of
from bayes_tvarch.data.options import Options, ReadError, flag, listed
from bayes_tvarch.data.vocabulary import DAY, YEAR, words_of

_ROWS_SEARCHED = 40
_SIDE_COLUMNS = 4
# Two centuries of days are far fewer.
_MOST_CELLS = 1_000_000


@dataclass
class _Panel:
    """The rows under one row of headings and one title."""

    headings: dict[int, DateParts]
    header: list[str]
    titles: list[str]
    # For each row, its position in the grid and what its side says.
    sides: dict[int, DateParts] = field(default_factory=dict)


def unpivot(grid: Grid, options: Options, names: Sequence[str], notes: list[str]) -> Grid | None:
    """A row of date and value for each cell, or None if this is no such grid."""
    if options.date_column is not None or len(grid) * len(grid.columns) > _MOST_CELLS:
        return None
    if not any(_headings(grid.row(at), []) for at in range(min(len(grid), _ROWS_SEARCHED))):
        return None
    rows = [grid.row(at) for at in range(len(grid))]
    panels = _panels(rows)
    if not _is_grid(panels, rows):
        return None
    picked = _picked_heading(panels, options.column)
    cells, taken = [], []
    for panel in panels:
        _refuse_slid_cells(grid, panel, rows)
        year = _title_year(panel, rows, names)
        taken += [year] if year else []
        # Words down the side, such as a ticker, stay with the value.
        side = range(min(panel.headings))
        for date, row, column in _valued_cells(panel, rows, year):
            if picked in ("", panel.header[column]):
                words = " ".join(rows[row][at] for at in side if not parts_of(rows[row][at]))
                cells.append((date, row, rows[row][column], words))
    cells.sort(key=lambda cell: cell[:2])
    source = f", with the year from a title ({', '.join(map(str, taken))})" if taken else ""
    notes.append(
        f"The values lie in a grid, and each is dated by its row and its column{source}; "
        f"{flag('date_column', 'none')} reads the columns as they are."
    )
    header = ["Date", picked or _name(panels[0]), ""]
    body = (["{}-{:02}-{:02}".format(*date), value, words] for date, _, value, words in cells)
    numbers = grid.numbers[[0, *(row for _, row, _, _ in cells)]]
    listing = Grid.of([header, *body], grid.separator)
    return replace(listing, numbers=numbers, row_word=grid.row_word)


def _picked_heading(panels: list[_Panel], column: str | int | None) -> str:
    """The heading that `column` asks for, by name or else by position; or nothing."""
    if column is None:
        return ""
    wanted, first = str(column).strip().casefold(), panels[0]
    named = [panel.header[at] for panel in panels for at in panel.headings]
    found = [name for name in named if isinstance(column, str) and name.casefold() == wanted]
    found += [first.header[at] for at in first.headings if str(at) == wanted]
    if not found and wanted != _name(first).casefold():
        raise ReadError(
            f"the values lie in a grid that holds one series; leave out {flag('column')}, or "
            f"give it one of {listed(dict.fromkeys(named))}"
        )
    return found[0] if found else ""


def _headings(row: list[str], above: list[str]) -> dict[int, DateParts]:
    """The columns of a row that are headed by consecutive days, months, quarters or years."""
    first = next((at for at in range(1, min(len(row), _SIDE_COLUMNS + 1)) if parts_of(row[at])), 0)
    if not first:
        return {}
    found: dict[int, DateParts] = {}
    year = 0
    for at in range(first, len(row)):
        # Years may stand above the months, each over the first of its own.
        if above and len(years_in(" ".join(above[first:]))) > 1:
            year = next(iter(years_in(above[at])), year)
        if parts := parts_of(row[at]):
            found[at] = replace(parts, year=parts.year or year)
    follow = [old.is_next_to(new) for old, new in pairwise(found.values())]
    return found if follow and all(follow) else {}


def _panels(rows: list[list[str]]) -> list[_Panel]:
    panels, titles, year = list[_Panel](), list[str](), 0
    for at, row in enumerate(rows):
        panel, side = panels[-1] if panels else None, DateParts()
        for cell in row[: min(panel.headings)] if panel else ():
            side = side.joined(parts_of(cell))
        numbers = [cell for cell in row[1:] if kind_of(cell) == Kind.NUMBER]
        headings = _headings(row, rows[at - 1] if at else [])
        repeats = panel and all(row[at] == panel.header[at] for at in panel.headings)
        # A row of small whole values can pass for headings, but then its side has a date.
        if headings and (panel is None or not side or repeats):
            panels.append(_Panel(headings, row, titles + row[: min(headings)]))
            titles, year = [], 0
        elif panel and side and (numbers or not side.is_year):
            if panel.sides and years_in(" ".join(titles)):
                panels.append(panel := _Panel(panel.headings, panel.header, []))
            # A year down the side may be written on its first row only.
            panel.titles, titles, year = panel.titles + titles, [], side.year or year
            panel.sides[at] = replace(side, year=year)
        elif all(parts_of(cell).is_year for cell in numbers):
            titles += row
    return [panel for panel in panels if panel.sides]


def _is_grid(panels: list[_Panel], rows: list[list[str]]) -> bool:
    """Whether the sides complete the headings, and are no mere numbers of rows or series."""
    if not panels or 3 * sum(len(panel.sides) for panel in panels) < len(rows) - _ROWS_SEARCHED:
        return False
    for panel in panels:
        headings, sides = list(panel.headings.values()), list(panel.sides.values())
        if not all(headings[0].dated_with(side, 2000) for side in sides):
            return False
        is_named = any(DAY.among(words_of(cell)) for cell in panel.header)
        days = [side.numbers[-1] for side in sides if side.is_number]
        if headings[0].is_number:
            is_whole = len(headings) == 31 or (len(headings) == 12 and max(days, default=0) == 31)
        else:
            is_whole = max(days, default=31) >= 28
        if not (is_named or is_whole):
            return False
    return True


def _name(panel: _Panel) -> str:
    """The series is named by the first title, less its year."""
    texts = (re.sub(r"\W*\b(19|20)\d\d\b\W*$", "", text) for text in panel.titles)
    corner = panel.header[: min(panel.headings)]
    names = (text for text in texts if text not in corner and not YEAR.spell(text))
    return next(filter(None, names), "value")


def _refuse_slid_cells(grid: Grid, panel: _Panel, rows: list[list[str]]) -> None:
    width = max(at for at, name in enumerate(panel.header) if name) + 1
    for row in panel.sides if grid.separator else ():
        is_short = grid.separator.strip(" ") == "" and grid.widths[row] < width
        if is_short or Kind.NUMBER in map(kind_of, rows[row][width:]):
            raise ReadError(
                f"{grid.place(row)} has {grid.widths[row]} cells where {width} are expected, so "
                "its values cannot be dated; write NA in empty cells, and quote decimal commas"
            )


def _valued_cells(
    panel: _Panel, rows: list[list[str]], year: int
) -> Iterator[tuple[tuple[int, int, int], int, int]]:
    """The date, row and column of each value, where `year` is that of the first month."""
    across, down = _new_years(panel.headings), _new_years(panel.sides)
    for row, side in panel.sides.items():
        for column, heading in panel.headings.items():
            text = rows[row][column]
            date = heading.dated_with(side, year + down[row])
            if date and re.search(r"\d", text):
                date = (date[0] + across[column], *date[1:])
                # Days that a month does not have are often filled with zeros or nines.
                if _exists(date) or re.search("[1-8]", text):
                    yield date, row, column


def _new_years(axis: dict[int, DateParts]) -> dict[int, int]:
    """How often the months have passed from December to January, where they state no year."""
    months = [0 if parts.year or len(parts.numbers) else parts.month for parts in axis.values()]
    turns = {(12, 1): 1, (1, 12): -1}
    passed = np.cumsum([0, *(turns.get(pair, 0) for pair in pairwise(months))])
    return dict(zip(axis, (passed - passed.min()).tolist(), strict=True))


def _exists(date: tuple[int, int, int]) -> bool:
    return date[2] <= calendar.monthrange(*date[:2])[1]


def _title_year(panel: _Panel, rows: list[list[str]], names: Sequence[str]) -> int:
    """The year of a panel that states none: the nearest above it that leaves weekends empty."""
    heading, side = next(iter(panel.headings.values())), next(iter(panel.sides.values()))
    if heading.dated_with(side, 2000) == heading.dated_with(side, 2001):
        return 0
    offered = [years for text in (*reversed(panel.titles), *names) if (years := years_in(text))]
    for year in (year for years in offered for year in years):
        dates = [date for date, _, _ in _valued_cells(panel, rows, year)]
        if all(_exists(date) and datetime.date(*date).weekday() < 5 for date in dates):
            return year
    spans_years = max(_new_years(panel.headings).values()) + max(_new_years(panel.sides).values())
    if offered and (len(offered[0]) == 1 or spans_years):
        return min(offered[0])
    raise ReadError(
        "the values lie in a grid of days and months, but its year is not clear; "
        "write the year on a line of its own above the months"
    )
