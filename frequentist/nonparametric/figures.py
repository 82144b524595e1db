"""The news impact curve and surface, over those of parametric models."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import plotting
from frequentist.core.types import Array

_MODEL_COLOURS = (plotting.ORANGE, plotting.GREEN, plotting.PINK, plotting.RED, plotting.SKY)


def band(limits: Any, ax: Any) -> Any:
    """A `KernelBand` and its own estimate."""
    ax = plotting.one_axes(ax, (6, 3.8))
    shocks = _shade(ax, limits)
    ax.plot(shocks, limits.estimate.to_numpy(), color=plotting.BLUE, label="Estimate")
    return _finish_curve(ax)


def curve(impact: pd.Series, models: Mapping[str, Array], limits: Any, lags: int, ax: Any) -> Any:
    """The next variance against the latest return, with a `KernelBand` as `limits` or None."""
    ax = plotting.one_axes(ax, (6.5, 4.2))
    shocks = impact.index.to_numpy()
    if limits is not None:
        _shade(ax, limits)
    ax.plot(shocks, impact, color=plotting.BLUE, linewidth=2.2, label="Kernel filter", zorder=3)
    for colour, (name, implied) in zip(cycle(_MODEL_COLOURS), models.items()):
        ax.plot(shocks, implied, color=colour, linewidth=1.4, label=str(name))
    return _finish_curve(ax, "" if lags == 1 else " (earlier ones at zero)")


def surface(side: Array, heights: Array, models: Mapping[str, Array], ax: Any) -> Any:
    """The next variance against the two latest returns, with the models' contours on top."""
    from matplotlib.colors import LogNorm

    ax, heights = plotting.one_axes(ax, (6, 5)), heights.reshape(side.size, -1)
    if np.isfinite(heights).any():
        levels = np.geomspace(np.nanmin(heights) / 1.001, np.nanmax(heights) * 1.001, 10)
        filled = ax.contourf(side, side, heights, levels, cmap="Blues", norm=LogNorm())
        bar = ax.figure.colorbar(filled, ax=ax, label="Next variance", ticks=levels, format="%.3g")
        bar.minorticks_off()
        for colour, (name, implied) in zip(cycle(_MODEL_COLOURS), models.items()):
            contours = implied.reshape(heights.shape)
            lines = ax.contour(side, side, contours, levels[1::2], colors=colour, linewidths=1.1)
            ax.clabel(lines, fmt="%.3g", fontsize="x-small")
            ax.plot([], [], color=colour, label=str(name))
    if ax.lines:
        ax.legend(frameon=False, fontsize="small", loc="upper right")
    ax.set_aspect("equal")
    return plotting.tidy(ax, "Latest return", "The return before it")


def _shade(ax: Any, limits: Any) -> Array:
    shocks, colour = limits.lower.index.get_level_values(0).to_numpy(), (plotting.BLUE, 0.16)
    ax.fill_between(shocks, limits.lower, limits.upper, facecolor=colour, label=limits.label)
    return shocks


def _finish_curve(ax: Any, held: str = "") -> Any:
    # At the sparse ends a band, or one outlier, can be tall enough to flatten every curve.
    heights = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    if np.isfinite(heights).any():
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.7 * np.nanquantile(heights, 0.95)))
    return plotting.tidy(ax, "Latest return" + held, "Next variance", loc="upper center")
