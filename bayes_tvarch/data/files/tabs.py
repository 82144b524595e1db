"""Lines whose tabs line up the columns for the eye, with spaces or further tabs among them."""

import re

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.layout.grid import Kind, kind_of, sample_rows
from bayes_tvarch.data.shapes import Cells, as_cells, as_mask
from bayes_tvarch.data.vocabulary import Role, role_of

# Spaces that may stand for a tab: several, or one between numbers, unless a time follows.
_SPACES = re.compile(r" {2,}|(?<=[\d%]) (?=[-+(.\d])(?!\d+:)")
_MAY_BE_GLUED = r"[^\s] {2,}[^\s]|[\d%] [-+(.\d][^\s:]*(\s|$)"


def with_single_tabs(lines: Cells) -> Cells:
    """Put one tab between the cells of each line that has a cell for every column.

    In any other line, two tabs in a row may mark an empty cell, so it is left as it is.
    """
    sample = lines.take(sample_rows(len(lines))).to_pylist()
    width = max(len(_filled(line)) for line in sample)
    tabs = pc.count_substring(lines, "\t").to_numpy()
    odd = np.flatnonzero(tabs != width - 1)
    if pc.any(pc.match_substring(lines, " ")).as_py():
        glued = as_mask(pc.match_substring_regex(lines, _MAY_BE_GLUED))
        odd = np.union1d(odd, np.flatnonzero(glued))
    # Where all lines have the same empty columns, those are columns of the file.
    full = [*sample, *lines.take(odd[sample_rows(odd.size)]).to_pylist()]
    places = {tuple(filled) for filled in map(_filled, full) if len(filled) == width}
    is_ragged = len(places) > 1 and tabs.min() < tabs.max()
    if not is_ragged:
        odd = odd[as_mask(pc.match_substring(lines.take(odd), " "))]
    mended = {}
    for row, line in zip(odd.tolist(), lines.take(odd).to_pylist(), strict=True):
        cells = list(_filled(line).values())
        if len(cells) < width:
            cells = _unglued(cells, width)
        elif not is_ragged:
            continue
        if len(cells) == width:
            mended[row] = "\t".join(cells)
    is_mended = np.zeros(len(lines), bool)
    is_mended[list(mended)] = True
    return pc.replace_with_mask(lines, is_mended, as_cells(mended.values())) if mended else lines


def _filled(line: str) -> dict[int, str]:
    """The cells that are not empty, by position."""
    return {at: cell for at, cell in enumerate(map(str.strip, line.split("\t"))) if cell}


def _unglued(cells: list[str], width: int) -> list[str]:
    parts: list[str] = []
    for cell in cells:
        # A date or a number may have spaces of its own.
        parts += _SPACES.split(cell) if kind_of(cell) in (Kind.CODE, Kind.WORDS) else [cell]
    # Single spaces part the words of a title too, so only a header is split at them.
    words = " ".join(cells).split()
    is_header = words and role_of(words[0]) == Role.DATE and not re.search(r"\d", words[-1][:1])
    return words if is_header and len(parts) < width else parts
