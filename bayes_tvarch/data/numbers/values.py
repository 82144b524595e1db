"""The numbers of the chosen column, once the decimal mark is settled."""

import re

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.layout.grid import Kind, kind_of
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.numbers.parsing import Numbers, read_numbers
from bayes_tvarch.data.options import ReadError, counted, flag, listed, quoted
from bayes_tvarch.data.shapes import as_cells
from frequentist.core.types import Array

_MARK_NAMES = {".": "point", ",": "comma"}
_MISSING_CODES = (-99.99, -999, -999.9, -999.99, -9999, -99999, -999999)
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)


def read_values(table: Table, column: int) -> tuple[Array, bool]:
    """A value for each row, NaN for a gap, and whether the values carry percent signs."""
    body, cells = table.body, table.body.cells(column)
    numbers = read_numbers(cells)
    mark = _decimal_mark(table, column, numbers)
    if (unreadable := numbers.unreadable(mark)).size:
        row = unreadable[0]
        advice = "; correct or delete it"
        if kind_of(cells[row].as_py()) == Kind.NUMBER:
            advice = f" with a decimal {_MARK_NAMES[mark]}; correct it or give {flag('decimal')}"
        raise ReadError(
            f"{quoted(cells[row])} on {body.place(row)}, in column "
            f"{quoted(table.header.title(column))}, is not a number{advice}"
        )
    values = numbers.by_mark[mark]
    if (gaps := np.flatnonzero(np.isnan(values))).size:
        marks = [text for text in pc.unique(cells.take(gaps))[:4].to_pylist() if text]
        marked = f" (marked {listed(marks)})" if marks else ""
        table.notes.append(f"Dropped {counted(gaps.size, 'row')} with no value{marked}.")
    _drop_missing_codes(values, table.notes)
    if len(currencies := sorted(numbers.currencies)) > 1:
        table.warnings.append(f"The values are in several currencies: {listed(currencies)}.")
    unmarked = np.flatnonzero(~numbers.percent & (np.abs(values) > 0))
    if numbers.percent.any() and unmarked.size:
        raise ReadError(
            f"{quoted(cells[unmarked[0]])} on {body.place(unmarked[0])} has no percent sign, "
            "though other values do, so its unit is unknown; write all values alike"
        )
    return values, bool(numbers.percent.any())


def _decimal_mark(table: Table, column: int, numbers: Numbers) -> str:
    if table.options.decimal != "auto":
        return table.options.decimal
    mark = numbers.evident_mark
    if not numbers.ambiguous.size:
        if mark == ",":
            table.notes.append("Numbers are read with a decimal comma.")
        return mark or "."
    row = numbers.ambiguous[0]
    example = table.body.cells(column)[row].as_py()
    mark = mark or _mark_of_other_columns(table) or _customary_mark(table, example)
    if mark is None:
        raise ReadError(
            f"the decimal mark is ambiguous: {quoted(example)} on {table.body.place(row)} may be "
            f"{numbers.by_mark['.'][row]:g} or {numbers.by_mark[','][row]:g}; "
            f"give {flag('decimal', '.', ',')}"
        )
    if mark == "," or not numbers.unreadable(",").size:
        table.notes.append(
            f"Numbers are read with a decimal {_MARK_NAMES[mark]}, so {quoted(example)} is "
            f"{numbers.by_mark[mark][row]:g}; {flag('decimal')} changes that."
        )
    return mark


def _mark_of_other_columns(table: Table) -> str | None:
    sample = table.body.sample
    texts = sample.texts[:, table.numeric][sample.kinds[:, table.numeric] == Kind.NUMBER]
    numbers = read_numbers(as_cells(texts))
    fitting = [mark for mark in ".," if not numbers.unreadable(mark).size]
    return fitting[0] if len(fitting) == 1 else None


def _customary_mark(table: Table, example: str) -> str | None:
    """Where every number looks like 1.234 or 1,234, the rest of the file may show the custom."""
    date = table.dates.cells(table.body)[0].as_py() if table.dates else ""
    separator = table.body.separator
    continental = separator == ";" or "€" in example or re.match(r"\d\d?\.\d\d?\.\d\d", date)
    if "." in example or re.match("[$£¥￥₩]", example):
        # Semicolons are also used with decimal points, so they leave the doubt open.
        return None if continental else "."
    return "," if separator == ";" else "." if separator == "," and not continental else None


def _drop_missing_codes(values: Array, notes: list[str]) -> None:
    """Research data mark a gap with a run of nines that no real value comes near."""
    coded = np.isin(values, _MISSING_CODES)
    # CRSP's codes could be real returns in percent, but not among fractions.
    crsp = np.isin(values, _CRSP_CODES)
    if crsp.any() and not np.any(values[~crsp & ~coded] < -1):
        coded |= crsp
    if coded.any() and not np.any(values[~coded] < values[coded].max() / 1.5):
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded]))
        notes.append(f"Dropped {counted(coded.sum(), 'row')} with the missing-value code {codes}.")
        values[coded] = np.nan
