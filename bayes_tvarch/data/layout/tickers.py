"""The part of a table that belongs to one ticker."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.layout.grid import Grid, Kind
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.options import ReadError, flag, listed, quoted
from bayes_tvarch.data.shapes import as_cells, as_mask
from bayes_tvarch.data.vocabulary import Role, words_of

_TITLE_ROWS = 50


def with_ticker(table: Table, ticker: str) -> Table:
    """The table cut down to the rows, or else the columns, of one ticker."""
    found = ticker_columns(table)
    for spell in (str.casefold, _bare):
        for at, names in found.items():
            if matching := [name for name in names if spell(name) == spell(ticker.strip())]:
                rows = as_mask(pc.is_in(table.body.cells(at), as_cells(matching)))
                numeric = [other for other in table.numeric if other != at] or table.numeric
                return replace(table, numeric=numeric).take(np.flatnonzero(rows))
    if columns := labelled(table, ticker):
        return replace(table, numeric=columns)
    if mentions(table.above, ticker) and all(len(names) < 2 for names in found.values()):
        return table
    choices = f"one of {listed(next(iter(found.values())))}" if found else "no value in this file"
    raise ReadError(f"there is no ticker {quoted(ticker)}; {flag('ticker')} takes {choices}")


def warn_of_mixed_tickers(table: Table) -> None:
    """Tickers whose dates do not overlap raise no clash, and may be one company renamed."""
    named = [at for at in range(len(table.header.names)) if table.header.role(at) == Role.TICKER]
    found = ticker_columns(table) if named else {}
    # Under one code, a change of name is no change of ticker.
    names = min((found[at] for at in named if found.get(at)), key=len, default=[])
    if len(names) > 1 and table.dates is None:
        raise ReadError(f"the file has several tickers; {pick_one_of(names)}")
    if len(names) > 1:
        table.warnings.append(
            f"The rows of {listed(names)} are joined into one series; "
            f"{flag('ticker')} picks one of them."
        )


def pick_one_of(names: list[str]) -> str:
    """The advice for a file of several tickers."""
    return f"give {flag('ticker')} with one of {listed(names)}"


def ticker_columns(table: Table) -> dict[int, list[str]]:
    """The columns that may say which series a row belongs to, each with its distinct names."""
    sample = table.body.sample
    worded = sample.count(Kind.WORDS) + sample.count(Kind.CODE) > len(sample.texts) / 2
    dated = table.body.take(np.flatnonzero(table.stamps.dated)) if table.stamps else table.body
    codes, found = code_columns(table), {}
    for at in sorted(range(worded.size), key=lambda at: table.header.role(at) != Role.TICKER):
        is_text = worded[at] and at not in table.numeric
        if table.header.role(at) == Role.TICKER or is_text or at in codes:
            names = pc.unique(dated.cells(at))
            if len(names) <= max(len(dated) / 2, 2):
                found[at] = list(filter(None, names.to_pylist()))
    return found


def code_columns(table: Table) -> list[int]:
    """The columns of whole numbers that have about as many values as a date has rows."""
    whole = [
        at
        for at in table.numeric
        if (table.header.role(at) == Role.UNKNOWN or "id" in words_of(table.header.names[at]))
        and all(_bare(text).isdecimal() for text in table.body.sample.column(at, Kind.NUMBER))
    ]
    if not whole or table.stamps is None:
        return []
    moments = table.stamps.likeliest[table.stamps.dated]
    most = min(2 * np.unique(moments, return_counts=True)[1].max(initial=0), moments.size / 3)
    dated = table.body.take(np.flatnonzero(table.stamps.dated))
    return [at for at in whole if len(pc.unique(dated.cells(at))) <= most]


def labelled(table: Table, label: str) -> list[int]:
    """The columns of numbers that have a label in the header, or else anywhere above them."""
    wanted, above = _bare(label), table.above
    for labels in (table.header.labels, [column.to_pylist() for column in above.columns]):
        if found := [at for at in table.numeric if wanted in map(_bare, labels[at])]:
            return found
    return []


def mentions(titles: Grid, name: str) -> bool:
    """Whether a name stands as whole words in the last rows above a table."""
    words = re.compile(rf"(?<![\w.]){re.escape(name.strip())}(?!\.?\w)", re.IGNORECASE)
    rows = range(len(titles))[-_TITLE_ROWS:]
    return bool(name.strip()) and any(words.search(" ".join(titles.row(at))) for at in rows)


def _bare(name: str) -> str:
    """A spreadsheet drops the zeros of 000111, unless it is guarded as '000111 or ="000111"."""
    code = re.fullmatch(r"""[='"]*0*(\d+)(?:\.0+)?"?""", name.strip())
    return code[1] if code else name.strip().casefold()
