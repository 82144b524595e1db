"""From a Parquet file to a grid, so that its columns are judged as those of any other file."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from bayes_tvarch.data.files.source import check_size
from bayes_tvarch.data.files.workbook import refusing_failure
from bayes_tvarch.data.layout.grid import Grid, check_extent
from bayes_tvarch.data.options import NoTableError
from bayes_tvarch.data.shapes import Cells, as_cells

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def parquet_grid(content: bytes) -> Grid:
    """The names of the columns, and below them their values as text."""
    with refusing_failure("the file cannot be opened as Parquet"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_extent(about.num_rows, about.num_columns)
        check_size(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        table = file.read(use_threads=False)
        # pandas stores its index last; one without a name is of use only if it holds dates.
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        named = zip(table.column_names, table.columns, strict=True)
        kept = [
            (_levels(name), _as_text(column.combine_chunks()))
            for name, column in sorted(named, key=lambda pair: pair[0] not in index)
            if not (_UNNAMED_INDEX.fullmatch(name) and pa.types.is_integer(column.type))
        ]
    if not kept or not table.num_rows:
        raise NoTableError("the file has no rows")
    depth = max(len(levels) for levels, _ in kept)
    columns = [
        pa.concat_arrays([as_cells(levels + [""] * (depth - len(levels))), cells])
        for levels, cells in kept
    ]
    numbers = np.arange(1 - depth, table.num_rows + 1)
    return Grid(columns, numbers, np.full(numbers.size, len(columns)), row_word="row")


def _levels(name: str) -> list[str]:
    """pandas spells a name of several levels as "('Close', 'SPY')"."""
    if re.fullmatch(r"\(('[^']*', )+'[^']*'\)", name):
        return name[2:-2].split("', '")
    return ["" if _UNNAMED_INDEX.fullmatch(name) else name]


def _as_text(column: Any) -> Cells:
    try:
        cells = column.cast(pa.string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.repeat("", len(column))
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # As in a workbook, an exponent says that the point is a decimal point.
        return pc.replace_substring_regex(cells, r"^-?\d+\.\d+$", r"\0e0")
    return cells
