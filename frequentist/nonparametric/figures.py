"""The news impact curve and surface, over those of parametric models."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from frequentist.core import plotting
from frequentist.core.types import Array

if TYPE_CHECKING:
    from frequentist.nonparametric.bands import KernelBand
    from frequentist.nonparametric.filter import KernelFilter

_MODEL_COLOURS = (plotting.ORANGE, plotting.GREEN, plotting.PINK, plotting.RED, plotting.SKY)
_SURFACE_SIDE = 81


def band(limits: "KernelBand", ax: Any) -> Any:
    """A band and its own estimate."""
    ax = plotting.one_axes(ax, (6, 3.8))
    shocks = _shade(ax, limits)
    ax.plot(shocks, limits.estimate.to_numpy(), color=plotting.BLUE, label="Estimate")
    return _finish_curve(ax)


def curve(fit: "KernelFilter", ax: Any, models: Mapping[str, Any], limits: Any) -> Any:
    """The next variance against the latest return."""
    ax, impact = plotting.one_axes(ax, (6.5, 4.2)), fit.news_impact()
    shocks = impact.index.to_numpy()
    if limits is not None:
        _shade(ax, limits)
    ax.plot(shocks, impact, color=plotting.BLUE, linewidth=2.2, label="Kernel filter", zorder=3)
    points = fit.along_latest(shocks)
    for colour, (name, model) in zip(cycle(_MODEL_COLOURS), models.items()):
        ax.plot(shocks, fit.implied_by(model, points), color=colour, linewidth=1.4, label=str(name))
    return _finish_curve(ax, "" if fit.lags == 1 else " (earlier ones at zero)")


def surface(fit: "KernelFilter", ax: Any, models: Mapping[str, Any]) -> Any:
    """The next variance against the two latest returns, with the models' contours on top."""
    from matplotlib.colors import LogNorm

    ax, side = plotting.one_axes(ax, (6, 5)), np.linspace(-fit.cutoff, fit.cutoff, _SURFACE_SIDE)
    points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    heights = fit.predict(points, warn_outside=False).reshape(side.size, -1)
    if np.isfinite(heights).any():
        levels = np.geomspace(np.nanmin(heights) / 1.001, np.nanmax(heights) * 1.001, 10)
        filled = ax.contourf(side, side, heights, levels, cmap="Blues", norm=LogNorm())
        bar = ax.figure.colorbar(filled, ax=ax, label="Next variance", ticks=levels, format="%.3g")
        bar.minorticks_off()
        for colour, (name, model) in zip(cycle(_MODEL_COLOURS), models.items()):
            implied = fit.implied_by(model, points).reshape(heights.shape)
            lines = ax.contour(side, side, implied, levels[1::2], colors=colour, linewidths=1.1)
            ax.clabel(lines, fmt="%.3g", fontsize="x-small")
            ax.plot([], [], color=colour, label=str(name))
    if ax.lines:
        ax.legend(frameon=False, fontsize="small", loc="upper right")
    ax.set_aspect("equal")
    return plotting.tidy(ax, "Latest return", "The return before it")


def _shade(ax: Any, limits: "KernelBand") -> Array:
    shocks, colour = limits.estimate.index.get_level_values(0).to_numpy(), (plotting.BLUE, 0.16)
    ax.fill_between(shocks, limits.lower, limits.upper, facecolor=colour, label=limits.label)
    return shocks


def _finish_curve(ax: Any, held: str = "") -> Any:
    # At the sparse ends a band, or one outlier, can be tall enough to flatten every curve.
    heights = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    if np.isfinite(heights).any():
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.7 * np.nanquantile(heights, 0.95)))
    ax.legend(frameon=False, fontsize="small", loc="upper center")
    return plotting.tidy(ax, "Latest return" + held, "Next variance")
