"""From a column of text to numbers, with one decimal mark for the whole column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from bayes_tvarch.data.numbers.forms import NumberForm, number_form
from bayes_tvarch.data.shapes import Cells, Group, group_by_shape
from frequentist.core.types import Array

# Two readings differ by a factor of 1000 where they differ at all, so half of that is decisive.
_DECISIVE_JUMP = np.log(1000) / 2
_PLAIN_SIGNS = {".": ".", ",": ".", "+": "+"}


@dataclass(frozen=True)
class Numbers:
    """A column read with each decimal mark. NaN stands where a cell is no number."""

    by_mark: dict[str, Array]
    has_digits: Array
    percent: Array
    currencies: frozenset[str]

    def unreadable(self, mark: str) -> Array:
        """The rows that have digits, but are no number with this decimal mark."""
        return np.flatnonzero(self.has_digits & np.isnan(self.by_mark[mark]))

    @property
    def is_number(self) -> Array:
        """Whether each cell is a number with either mark."""
        return ~np.isnan(np.fmax(self.by_mark["."], self.by_mark[","]))

    @cached_property
    def ambiguous(self) -> Array:
        """The rows that are a number with either mark, but not the same one."""
        point, comma = self.by_mark["."], self.by_mark[","]
        return np.flatnonzero((point < comma) | (point > comma))

    @cached_property
    def evident_mark(self) -> str | None:
        """The decimal mark, if the column itself shows it."""
        point, comma = self.unreadable(".").size, self.unreadable(",").size
        if point != comma:
            return "." if point < comma else ","
        if not self.ambiguous.size:
            return None
        # From 998 to 1.002 is a small step only if the dot marks thousands.
        jumps = {mark: _largest_jump(values) for mark, values in self.by_mark.items()}
        is_decisive = abs(jumps["."] - jumps[","]) > _DECISIVE_JUMP
        return min(jumps, key=jumps.__getitem__) if is_decisive else None

    @property
    def likeliest(self) -> Array:
        """The values with the evident mark, or else with a decimal point."""
        return self.by_mark[self.evident_mark or "."]


def read_numbers(cells: Cells) -> Numbers:
    """Read every cell that is a number, with signs, currencies and thousands marks."""
    by_mark = {mark: np.full(len(cells), np.nan) for mark in ".,"}
    has_digits, percent = np.zeros((2, len(cells)), bool)
    currencies = set()
    for group in group_by_shape(cells):
        # A spreadsheet's "#DIV/0!" is a gap like any other.
        has_digits[group.rows] = "9" in group.shape and not group.shape.startswith("#")
        if (form := number_form(group.shape)) is None:
            continue
        percent[group.rows] = form.percent
        currencies.add(form.currency)
        for mark in form.readings:
            by_mark[mark][group.rows] = _values(group, form, mark)
    return Numbers(by_mark, has_digits, percent, frozenset(currencies - {""}))


def _values(group: Group, form: NumberForm, mark: str) -> Array:
    places = form.readings[mark]
    kept = group.matrix.take([group.byte(at) for at in places], axis=1)
    for column, at in enumerate(places):
        if (sign := group.shape[at]) != "9":
            kept[:, column] = ord("e" if sign.isalpha() else _PLAIN_SIGNS.get(sign, "-"))
    texts = pa.Array.from_buffers(pa.binary(len(places)), len(kept), [None, pa.py_buffer(kept)])
    with np.errstate(over="ignore"):
        values = texts.cast(pa.binary()).cast(pa.float64()).to_numpy() * form.factor
    values[np.isinf(values)] = np.nan
    # The decimal mark may change the value, as in 1.234; but nobody writes 123 as 0,123.
    if len(set(form.readings.values())) == 2 and mark not in (group.shape[at] for at in places):
        values[kept[:, 0] == ord("0")] = np.nan
    return values


def _largest_jump(values: Array) -> float:
    return float(np.abs(np.diff(np.log(values[values > 0]))).max(initial=0))
