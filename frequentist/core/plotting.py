"""Helpers for figures. Matplotlib is imported on first use, and its settings are left alone."""

from typing import Any

import numpy as np
import pandas as pd

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#6b6b6b", "#000000")
ORANGE, BLUE, GREEN, RED, PINK, SKY, GREY, BLACK = COLOURS


def one_axes(ax: Any = None, size: tuple[float, float] = (8, 3.6)) -> Any:
    """The caller's axes, or new ones."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def panels(
    ax: Any, count: int, *, columns: int = 1, share_x: bool = True, height: float | None = None
) -> list[Any]:
    """Axes for `count` panels: new ones, the caller's, or the caller's one for all.

    New ones are stacked, or in `columns` columns where they fill these evenly.
    """
    if ax is None:
        import matplotlib.pyplot as plt

        columns = 1 if count % columns else columns
        rows = count // columns
        size = (8, 0.6 + (height or (2.3 if columns == 1 else 3)) * count // columns)
        ax = plt.subplots(rows, columns, figsize=size, sharex=share_x, layout="constrained")[1]
    axes = list(np.ravel(ax))
    if len(axes) not in (1, count):
        raise ValueError(f"ax must be one Axes or {count} of them, not {len(axes)}")
    return axes * (count // len(axes))


def drawn_on(axes: list[Any]) -> Any:
    """What `plot` returns: the axes if there is only one, else an array of them."""
    return axes[0] if len(set(axes)) == 1 else np.array(axes)


def times(index: pd.Index) -> Any:
    """An index as matplotlib can place it."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iufM" or index.inferred_type in ("date", "datetime"):
        return index
    return np.arange(len(index))


def few_dates(ax: Any, most: int) -> None:
    """Keep a narrow panel's dates from running into each other."""
    if hasattr(locator := ax.xaxis.get_major_locator(), "maxticks"):
        locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, most)


def tidy(ax: Any, xlabel: str = "", ylabel: str = "", **legend: Any) -> Any:
    """Labels, a light grid and no box. Any further keywords, such as `loc`, ask for a legend."""
    if legend:
        ax.legend(frameon=False, fontsize="small", **legend)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    return ax
