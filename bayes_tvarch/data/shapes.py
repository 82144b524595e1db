"""Cells grouped by their shape: their text with every digit written as 9.

A column of a million cells has few shapes. Each is studied once, at leisure, and then the digits
of all its cells lie at known places in one matrix of bytes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from frequentist.core.types import Array

# An Arrow array of text without nulls.
Cells: TypeAlias = Any
Span: TypeAlias = tuple[int, int]

# No number or date is longer, and the cap bounds the work of every pattern.
LONGEST_SHAPE = 90
_AS_NINES = bytes.maketrans(b"012345678", b"999999999")


def as_cells(texts: Iterable[str]) -> Cells:
    """Texts as an Arrow array."""
    return pa.array(texts, pa.string())


def as_mask(flags: Any) -> Array:
    """Arrow's flags as a NumPy array."""
    return np.array(flags.to_numpy(zero_copy_only=False))


def shape_of(text: str) -> str:
    """The shape of one cell."""
    return text.encode().translate(_AS_NINES).decode()


@dataclass(frozen=True)
class Group:
    """The rows of a column that have one shape."""

    shape: str
    rows: Array
    column: Cells

    @cached_property
    def matrix(self) -> Array:
        """The bytes of the cells, a row for each."""
        size = len(self.shape.encode())
        data = self.column.take(self.rows).buffers()[2]
        return np.frombuffer(data, np.uint8, self.rows.size * size).reshape(-1, size)

    def byte(self, character: int) -> int:
        """The column of the matrix at which a character of the shape begins."""
        return len(self.shape[:character].encode())

    def integers(self, span: Span) -> Array:
        """The whole numbers spelled by a span of the shape, of at most nine digits."""
        total = np.zeros(self.rows.size, np.int32)
        for place in range(self.byte(span[0]), self.byte(span[1])):
            total *= 10
            total += self.matrix[:, place] - ord("0")
        return total


def group_by_shape(cells: Cells) -> Iterator[Group]:
    """The groups of a column, in order of first appearance."""
    if not len(cells):
        return
    _, offsets, data = cells.buffers()
    nines = pa.py_buffer(b"" if data is None else data.to_pybytes().translate(_AS_NINES))
    shapes = pa.Array.from_buffers(cells.type, len(cells), [None, offsets, nines], 0, cells.offset)
    coded = shapes.dictionary_encode()
    codes = coded.indices.to_numpy()
    # NumPy sorts narrow integers in linear time.
    order = np.argsort(codes.astype(np.min_scalar_type(len(coded.dictionary))), kind="stable")
    groups = np.split(order, np.bincount(codes).cumsum()[:-1])
    for shape, rows in zip(coded.dictionary.to_pylist(), groups, strict=True):
        yield Group(shape, rows, cells)
