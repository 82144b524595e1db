"""Figures of the race."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import plotting
from frequentist.evaluation.schedule import COMBINED

_LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_COLOURS = (
    *plotting.COLOURS[:-1],
    *("#8c564b", "#b5b52a", "#6a3d9a", "#17becf", "#fb9a99", "#14466b", "#a1d99b", "#e7298a"),
)


def cumulative_losses(
    losses: pd.DataFrame, benchmark: str, ax: Any, named: Callable[[Any], str] = str
) -> Any:
    """Each model's running QLIK, less the benchmark's. `named` gives a column its label."""
    ax = plotting.one_axes(ax, (8, 4))
    gaps = losses.sub(losses[benchmark], axis=0).cumsum()
    # A model far behind would flatten the rest, so it may run off the top.
    peaks = gaps.max()
    top = max(2 * peaks.median(), peaks[COMBINED], -gaps.min().min(), 1)
    for place, (name, path) in enumerate(gaps.items()):
        style = {"color": _colour(place), "linewidth": 1.0}
        if name == COMBINED:
            style = {"color": plotting.BLACK, "linewidth": 1.8}
        label = named(name) + f" (ends at {path.iloc[-1]:+,.0f})" * bool(peaks[name] > 1.1 * top)
        ax.plot(plotting.times(gaps.index), path, label=label, **style)
    top = min(1.1 * top, ax.get_ylim()[1])
    ax.set_ylim(gaps.min().min() - 0.05 * top, top)
    ylabel = f"Summed QLIK less {named(benchmark)}'s\n(lower is better)"
    return plotting.tidy(ax, ylabel=ylabel, **_LEGEND)


def weights(shares: pd.DataFrame, ax: Any) -> Any:
    """The combination's weights, stacked."""
    ax = plotting.one_axes(ax)
    colours = [_colour(place) for place in range(shares.shape[1])]
    when = plotting.times(shares.index)
    ax.stackplot(when, shares.to_numpy().T, labels=shares.columns, colors=colours, linewidth=0)
    ax.margins(0)
    return plotting.tidy(ax, ylabel="Weight in the combination", reverse=True, **_LEGEND)


def value_at_risk(realised: pd.Series, risk: pd.Series, level: float, ax: Any) -> Any:
    """The returns, the value at risk below them, and the hits."""
    ax, limit = plotting.one_axes(ax), -risk.to_numpy()
    when, returns = np.asarray(plotting.times(realised.index)), realised.to_numpy()
    hits = returns < limit
    ax.plot(when, returns, color=plotting.GREY, linewidth=0.4, alpha=0.7, label="Returns")
    label = f"{100 * level:g}% VaR, {risk.name}"
    ax.plot(when, limit, color=plotting.BLUE, linewidth=0.9, label=label)
    ax.plot(when[hits], returns[hits], ".", color=plotting.RED, label=f"Hits: {hits.mean():.2%}")
    return plotting.tidy(ax, ylabel="Return", **_LEGEND)


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]
