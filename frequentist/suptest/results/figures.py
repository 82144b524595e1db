"""Figures of the sup test and the scan."""

from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import plotting
from frequentist.core.checks import Returns
from frequentist.core.results import show
from frequentist.suptest.grid import Grid


def period(
    returns: Returns, positions: tuple[int, int], dates: tuple[Any, Any], pvalue: float, ax: Any
) -> Any:
    """The returns, with the period in orange if it is significant at 5% and else in grey."""
    significant = pvalue <= 0.05
    name = "Period" if significant else "Strongest window, not significant"
    label = f"{name}: {' to '.join(map(show, dates))} (p = {pvalue:.2g})"
    colour = plotting.ORANGE if significant else plotting.GREY
    return _shaded_returns(returns, [positions], label, colour, ax)


def scan(returns: Returns, borders: list[int], spans: list[tuple[int, int]], ax: Any) -> Any:
    """The returns, with lines between the blocks and the significant periods shaded."""
    ax, times = plotting.one_axes(ax), plotting.times(returns.index)
    for k, border in enumerate(borders):
        label = None if k else "Border between blocks"
        ax.axvline(times[border], color=plotting.GREY, linewidth=0.7, linestyle=":", label=label)
    _shaded_returns(returns, spans, "Significant period", plotting.ORANGE, ax)
    ax.grid(False, axis="x")
    return ax


def window_map(
    windows: pd.DataFrame,
    largest: float,
    positions: tuple[int, int],
    index: pd.Index,
    grid: Grid,
    ax: Any,
) -> Any:
    """The statistic by the window's first and last date, with the largest marked."""
    ax = plotting.one_axes(ax, (6.4, 5))
    values = np.full((grid.steps, grid.steps), np.nan)
    values[grid.spans[:, 1] - 1, grid.spans[:, 0]] = windows["statistic"]
    times = plotting.times(index)
    corners = times[np.minimum(grid.edges(len(index)), len(index) - 1)]
    reach = max(abs(largest), 3.0)
    mesh = ax.pcolormesh(corners, corners, values, cmap="RdBu_r", vmin=-reach, vmax=reach)
    extend = "min" if np.nanmin(values) < -reach else "neither"
    ax.figure.colorbar(mesh, ax=ax, label="Statistic", extend=extend)

    half = len(index) // grid.steps // 2
    start, stop = positions
    mark = {"color": "white", "markeredgecolor": plotting.BLACK, "markersize": 12}
    label = f"Largest: {largest:.3g}"
    ax.plot([times[start + half]], [times[stop - 1 - half]], "*", label=label, **mark)
    if len(lost := windows[windows["statistic"].isna()]):
        places = times[lost["start"].to_numpy() + half], times[lost["stop"].to_numpy() - 1 - half]
        ax.plot(*places, "x", color=plotting.GREY, markersize=4, label="Left out")
    ax.legend(loc="lower right", frameon=False)
    ax.tick_params(axis="x", labelrotation=30)
    return plotting.tidy(ax, "Start of the window", "End of the window")


def volatility(variance: pd.Series, part: str, ax: Any) -> Any:
    """A part's fitted volatility, as dots, since the part outside a window has a gap."""
    ax = plotting.one_axes(ax)
    colour = plotting.ORANGE if part == "inside" else plotting.BLUE
    ax.plot(plotting.times(variance.index), np.sqrt(variance), ".", color=colour, markersize=2)
    return plotting.tidy(ax, ylabel=f"Volatility {part} the window")


def _shaded_returns(
    returns: Returns, spans: list[tuple[int, int]], label: str, colour: str, ax: Any
) -> Any:
    ax, times = plotting.one_axes(ax), plotting.times(returns.index)
    ax.plot(times, returns.values, color=plotting.BLUE, linewidth=0.5)
    for k, (start, stop) in enumerate(spans):
        style = {"color": colour, "alpha": 0.3, "linewidth": 0, "label": None if k else label}
        ax.axvspan(times[start], times[stop - 1], **style)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    ax.margins(x=0)
    return plotting.tidy(ax, ylabel="Return")
