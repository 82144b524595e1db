"""From text to a grid, with the separator that makes most sense of the lines."""

import csv
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from bayes_tvarch.data.dates.column import date_columns, is_counter
from bayes_tvarch.data.files.tabs import with_single_tabs
from bayes_tvarch.data.layout.grid import Grid, Kind, check_extent, sample_rows
from bayes_tvarch.data.options import NoTableError, ReadError
from bayes_tvarch.data.shapes import Cells, as_cells, as_mask, shape_of

# Columns that are lined up with spaces may have single spaces inside their cells.
ALIGNED, SPACE = "  ", " "
# A separator that no text holds stands for a bare column.
BARE = "\x1f"
# Of equally good separators the earlier wins, so 1,5 is one number and not two.
_SEPARATORS = (BARE, "\t", ";", "|", ",", ALIGNED, SPACE, "~", "^")
MAX_LINES = 10_000_000
_LONGEST_LINE = 1_000_000
_LINES_IN_A_CELL = 20
_SPACED_DATE = r"^(\d\d?\.? \pL{3,}\.?|\pL{3,}\.? \d\d?,?) \d{4}\b"
_IN_QUOTES = '"(?:[^"]|"")*'


def split_text(text: str) -> Grid:
    """The cells of every line that is not blank."""
    if text.count("\n") > MAX_LINES:
        raise ReadError(f"the file has over {MAX_LINES:,} lines, which is the limit; split it")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text[:1000], re.IGNORECASE)
    lines = pc.split_pattern(as_cells([text]), "\n").values
    filled = ~as_mask(pc.ascii_is_space(lines)) & (pc.binary_length(lines).to_numpy() > 0)
    filled[0] &= declared is None
    numbers = np.flatnonzero(filled) + 1
    if not numbers.size:
        raise NoTableError("the file is empty")
    lines = lines[: numbers.size] if numbers[-1] == numbers.size else lines.filter(filled)
    if pc.max(pc.binary_length(lines)).as_py() > _LONGEST_LINE:
        raise ReadError("a line is over a megabyte long; there must be one line for each date")
    has_quotes = '"' in text
    if has_quotes:
        lines = _unwrapped(lines)
    separator = _best_separator(lines, declared[1] if declared else "")
    lines, delimiter = _with_delimiter(lines, separator)
    if delimiter == "\t":
        lines = with_single_tabs(lines)
    if has_quotes:
        lines = _with_closed_quotes(lines, delimiter)
    return replace(_parse(lines, delimiter), numbers=numbers, separator=separator)


def _unwrapped(lines: Cells) -> Cells:
    """Undo the quotes that a spreadsheet puts round lines that it could not split."""
    wrapped = pc.match_substring_regex(lines.take(sample_rows(len(lines))), f'^{_IN_QUOTES}"$')
    if as_mask(wrapped).mean() < 0.8:
        return lines
    bare = pc.replace_substring_regex(lines, f'^"({_IN_QUOTES[1:]})"$', r"\1")
    return pc.if_else(pc.equal(bare, lines), lines, pc.replace_substring(bare, '""', '"'))


def _with_delimiter(lines: Cells, separator: str) -> tuple[Cells, str]:
    if separator not in (ALIGNED, SPACE):
        return lines, separator
    lines = pc.utf8_trim_whitespace(lines)
    if separator == ALIGNED:
        return pc.replace_substring_regex(lines, r"\s{2,}|\t", "\t"), "\t"
    lines = pc.replace_substring_regex(lines, r"\s{2,}|\t", " ")
    return pc.replace_substring_regex(lines, _SPACED_DATE, r'"\0"'), " "


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _best_separator(lines: Cells, declared: str) -> str:
    sample = lines.take(sample_rows(len(lines), len(lines[len(lines) // 2].as_py()) // 8))
    text = "\n".join(sample.to_pylist())
    if declared and declared in text and declared.isascii() and declared not in '"\x00':
        return declared
    scores = {}
    for separator in _SEPARATORS:
        if separator == BARE or separator in text:
            spaced, delimiter = _with_delimiter(sample, separator)
            rows = [_split_line(line, delimiter)[:200] for line in spaced.to_pylist()]
            key, understood = _score(rows)
            # Spaces also lie inside dates and titles, so they must do clearly better.
            scores[separator] = key, understood - 0.25 * (separator in (ALIGNED, SPACE))
            if scores[separator] == (2, 1):
                break
    best = max(scores, key=scores.__getitem__)
    # Under "open,close", 101,102 is two numbers after all.
    if best == BARE and re.match(r"[^\d\s,]+(,[^\d\s,]+)+\n.*,", text[:1000]):
        return ","
    return best


def _score(rows: list[list[str]]) -> tuple[int, float]:
    """Whether the rows have dates (2) or a count (1), and the share of digits understood."""
    sample = Grid.of(rows).sample
    digits = np.frompyfunc(lambda text: shape_of(text).count("9"), 1, 1)(sample.texts)
    with_number = (sample.kinds == Kind.NUMBER).any(axis=1)
    if not with_number.any():
        return 0, 0.0
    understood = digits[with_number[:, None] & (sample.kinds != Kind.CODE)].sum() / digits.sum()
    key = 2 if date_columns(sample) else int(is_counter(sample, 0))
    return key * (understood > 0.2), round(understood, 1)


def _with_closed_quotes(lines: Cells, delimiter: str) -> Cells:
    """Make each line a whole row, so that a stray quote cannot swallow the rows after it."""
    mark = f"\\x{ord(delimiter):02x}"
    if delimiter != " " and pc.any(pc.match_substring(lines, ' "')).as_py():
        lines = pc.replace_substring_regex(lines, f'(^|{mark}) +"', r'\1"')
    field = f'(?:{_IN_QUOTES}"(?:[^"{mark}][^{mark}]*)?|[^"{mark}][^{mark}]*)?'
    unclosed = f"^(?:{field}{mark})*{_IN_QUOTES}$"
    opened = np.flatnonzero(as_mask(pc.match_substring_regex(lines, unclosed)))
    if not opened.size:
        return lines
    texts = lines.to_pylist()
    closing = re.compile(f'(?:[^"]|"")*+"(?:{mark}|$)')
    for first in opened.tolist():
        if not texts[first]:
            continue
        last = first
        for row in range(first + 1, min(first + _LINES_IN_A_CELL, len(texts))):
            if '"' in texts[row].replace('""', ""):
                if not closing.match(texts[row]):
                    break
                last = row
                if texts[row].count('"') % 2:
                    break
        texts[first : last + 1] = [" ".join(texts[first : last + 1])] + [""] * (last - first)
    lines = as_cells(texts)
    # The dots keep a number that was cut short from being read.
    cut_short = pc.binary_join_element_wise(lines, '..."', "")
    return pc.if_else(pc.match_substring_regex(lines, unclosed), cut_short, lines)


def _parse(lines: Cells, delimiter: str) -> Grid:
    """Arrow splits the lines of the usual width, and the few others are split one by one."""
    sample = lines.take(sample_rows(len(lines))).to_pylist()
    widths = [len(_split_line(line, delimiter)) for line in sample]
    width = max(int(np.bincount(widths).argmax()), 1)
    check_extent(len(lines), width)
    others: dict[int, list[str]] = {}

    def keep_aside(row: Any) -> str:
        others[row.number - 1] = _split_line(row.text, delimiter)
        return "skip"

    names = [str(at) for at in range(width)]
    ended = pa.concat_arrays([lines, as_cells([""])])
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(ended)], ended), "\n")[0].as_buffer()
    reading = arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22)
    parsing = arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    parsing.invalid_row_handler = keep_aside
    types = dict.fromkeys(names, pa.string())
    converting = arrow_csv.ConvertOptions(column_types=types, check_utf8=False)
    table = arrow_csv.read_csv(pa.BufferReader(text), reading, parsing, converting)
    columns = [column.combine_chunks() for column in table.columns]
    del table, text, ended
    usual = Grid(columns, np.arange(len(columns[0])), np.full(len(columns[0]), width))
    return _merged(usual, Grid.of(list(others.values())), list(others)) if others else usual


def _merged(usual: Grid, others: Grid, other_rows: list[int]) -> Grid:
    count, width = len(usual) + len(others), max(len(usual.columns), len(others.columns))
    check_extent(count, width)
    rows = np.append(np.delete(np.arange(count), other_rows), other_rows)
    order = np.argsort(rows, kind="stable")

    def column(grid: Grid, at: int) -> Cells:
        return grid.columns[at] if at < len(grid.columns) else pa.repeat("", len(grid))

    joined = (pa.concat_arrays([column(usual, at), column(others, at)]) for at in range(width))
    widths = np.append(usual.widths, others.widths)[order]
    return Grid([cells.take(order) for cells in joined], np.arange(count), widths)
