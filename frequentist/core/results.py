"""How results show themselves: as text, in a notebook and on axes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd


class Summary(str):
    """Plain text, which a notebook shows as tables."""

    _html: str

    @classmethod
    def of(
        cls,
        title: str,
        facts: Mapping[str, Any],
        table: pd.DataFrame | None = None,
        notes: Iterable[str] = (),
    ) -> "Summary":
        """Lay out a title, named facts, a table and sentences of caution."""
        shown = {name: show(value) for name, value in facts.items()}
        notes = list(notes)
        pad = max(map(len, shown), default=0)
        lines = [title, "=" * len(title), *(f"{k:<{pad}}  {v}" for k, v in shown.items())]
        rows = [f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in shown.items()]
        html = f"<p><strong>{escape(title)}</strong></p><table>{''.join(rows)}</table>"
        if table is not None and not table.empty:
            lines += ["", table.to_string(float_format=show, max_rows=80)]
            html += table.to_html(float_format=show, border=0, max_rows=80)
        if notes:
            lines += ["", *notes]
        summary = cls("\n".join(lines))
        summary._html = f"<div>{html}{''.join(f'<p>{escape(note)}</p>' for note in notes)}</div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Result(ABC):
    """What every result offers."""

    @abstractmethod
    def summary(self) -> Summary:
        """The main figures, with any reason for caution."""

    @abstractmethod
    def plot(self, ax: Any = None) -> Any:
        """Draw the result, on `ax` if given, and return the axes."""

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def show(value: Any) -> str:
    """A number, date or flag as people write it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return f"{value:,.1f}" if 1e3 <= abs(float(value)) < 1e9 else f"{value:.4g}"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return str(value)


def listed(items: list[str], last: str = "and") -> str:
    """Words joined as in a sentence."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {last} {items[-1]}"


def runs(mask: Any) -> list[tuple[int, int]]:
    """First and last position of each stretch where `mask` holds."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=int), prepend=0, append=0))
    return [(int(first), int(stop) - 1) for first, stop in edges.reshape(-1, 2)]
