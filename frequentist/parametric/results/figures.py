"""Figures of the GARCH family."""

import math
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import plotting
from frequentist.core.checks import as_floats, as_generator, as_number
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL, Normal, StudentT
from frequentist.parametric.processes.egarch import EGARCHProcess
from frequentist.volatility.egarch.constraint import MARGIN, largest_delta

_GAMMA, _DELTA = "γ (effect of the sign)", "δ (effect of the size)"


def volatility(returns: Array, mean: Array, sd: pd.Series, name: str, ax: Any) -> Any:
    """The returns between ± 2 conditional standard deviations."""
    ax, when = plotting.one_axes(ax), plotting.times(sd.index)
    ax.plot(when, returns, color=plotting.GREY, linewidth=0.4, alpha=0.7, label="Returns")
    for sign, label in ((2, f"± 2σ, {name}"), (-2, None)):
        edge = mean + sign * sd
        ax.plot(when, edge, color=plotting.BLUE, linewidth=0.9, label=label)
    return plotting.tidy(ax, ylabel="Return", loc="upper left")


def volatilities(paths: pd.DataFrame, ax: Any) -> Any:
    """A line for each series, on a log scale since their units may differ."""
    ax = plotting.one_axes(ax)
    for colour, (name, path) in zip(cycle(plotting.COLOURS), paths.items()):
        ax.plot(plotting.times(paths.index), path, color=colour, linewidth=0.8, label=str(name))
    _log_scale(ax)
    return plotting.tidy(ax, ylabel="Conditional volatility", ncols=4)


def news_impact(curve: pd.Series, name: str, ax: Any) -> Any:
    """The next variance against the latest residual."""
    ax = plotting.one_axes(ax, (6, 3.8))
    colour = plotting.COLOURS[(len(ax.lines) + 1) % len(plotting.COLOURS)]
    ax.plot(curve.index, curve, color=colour, label=name)
    return plotting.tidy(ax, "Latest return, less the mean", "Next variance", loc="best")


def forgetting(filters: pd.DataFrame, name: str, ax: Any) -> Any:
    """Filters from several starts, up to a little after they have met."""
    ax, paths = plotting.one_axes(ax), np.sqrt(filters)
    lost = ~(np.isfinite(paths) & (paths > 0)).cummin()
    paths = paths.mask(lost)
    apart = np.flatnonzero(lost.any(axis=1) | (paths.max(axis=1) > 1.01 * paths.min(axis=1)))
    met = apart[-1] + 1 if apart.size else 0
    shown = paths.iloc[: max(2 * met, 30)]
    for colour, (factor, path) in zip(plotting.COLOURS, shown.items(), strict=False):
        label = f"× {factor:g}" + (" (breaks down)" if lost[factor].any() else "")
        ax.plot(plotting.times(shown.index), path, color=colour, linewidth=1, label=label)
    own = shown[1.0]
    _log_scale(ax)
    ax.set_ylim(min(own.min(), own.iloc[0] / 10) / 2, max(own.max(), own.iloc[0] * 10) * 2)
    verdict = f"agree to 1% after {met} returns" if met < len(paths) else "never all agree"
    ax.set_title(f"{name}: the filters {verdict}", loc="left", fontsize="medium")
    ax.tick_params(axis="x", labelsize="small")
    legend = {"title": "Start variance", "title_fontsize": "small", "ncols": 3}
    return plotting.tidy(ax, "", "Conditional volatility", **legend)


def empirical_region(theta: Array, resid: Array, name: str, ax: Any) -> Any:
    """The slice of the empirical constraint through the estimate."""
    ax, (omega, beta, gamma, delta) = plotting.one_axes(ax, (6, 4.2)), theta
    if 0 < beta < math.exp(-MARGIN):
        ratios = np.linspace(-1, 1, 81)
        edge = [largest_delta(omega, beta, r, resid, MARGIN) for r in ratios]
        _fill_region(ax, ratios, np.array(edge), plotting.BLUE, "Passes the constraint")
    # A region far larger than the estimate is cropped, or the estimate would look like zero.
    size = max(abs(gamma), abs(delta), 0.05)
    reach = 1.2 * min(max(size, ax.dataLim.y1), 4 * size)
    ax.set(xlim=(-reach, reach), ylim=(min(1.2 * delta, 0) - 0.05 * reach, reach))
    ax.plot([-reach, 0, reach], [reach, 0, reach], ":", color=plotting.GREY, label="δ = |γ|")
    ax.plot(gamma, delta, "o", color=plotting.RED, label=name)
    ax.set_title(f"At ω = {omega:.3g} and β = {beta:.4g}", loc="left", fontsize="medium")
    return plotting.tidy(ax, _GAMMA, _DELTA, loc="lower right")


def plot_invertible_region(
    beta: Any = (0.8, 0.9, 0.95, 0.98),
    *,
    innovations: Normal | StudentT = NORMAL,
    seed: Seed = None,
    ax: Any = None,
) -> Any:
    """Draw the (γ, δ) for which EGARCH passes the population condition for invertibility.

    Parameters
    ----------
    beta : float or sequence of float
        A region is drawn for each, strictly between 0 and 1. It does not depend on ω.
    innovations : Normal or StudentT
        The law of the innovations.
    seed : int or Generator, optional
        The edges are found by simulation.
    ax : matplotlib Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib Axes

    References
    ----------
    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import frequentist as fq
    >>> ax = fq.plot_invertible_region(0.9, seed=0)
    >>> ax.has_data()
    True
    """
    from scipy.optimize import brentq

    betas = sorted(as_number(float(b), "beta", 0, 1) for b in as_floats(beta, "beta").flat)
    ax, stream = plotting.one_axes(ax, (6, 4.2)), int(as_generator(seed).integers(2**63))

    def condition(delta: float, ratio: float, memory: float) -> float:
        process = EGARCHProcess(0, memory, ratio * delta, delta, innovations=innovations)
        return process.population_invertibility(30_000, seed=stream)

    # The law is symmetric, so the left half mirrors the right.
    half = np.linspace(0, 1, 6)
    for k, memory in enumerate(betas):
        top = 1 - memory
        while min(condition(top, ratio, memory) for ratio in half) < 0:
            top *= 2
        edge = np.array([brentq(condition, 0, top, (r, memory), rtol=1e-3) for r in half])
        ratios, edge = np.append(-half[:0:-1], half), np.append(edge[:0:-1], edge)
        colour = plotting.COLOURS[k % len(plotting.COLOURS)]
        _fill_region(ax, ratios, edge, colour, f"β = {memory:g}")
    ax.set_title("Where EGARCH is known to be invertible", loc="left", fontsize="medium")
    return plotting.tidy(ax, _GAMMA, _DELTA, loc="lower right")


def _log_scale(ax: Any) -> None:
    ax.set_yscale("log", base=2)
    ax.yaxis.set_major_formatter("{x:.3g}")


def _fill_region(ax: Any, ratios: Array, edge: Array, colour: str, label: str) -> None:
    from matplotlib.colors import to_rgb

    gamma, delta = np.append(0, ratios * edge), np.append(0, edge)
    # An opaque tint keeps nested regions from mixing their colours.
    tint = 0.75 + 0.25 * np.array(to_rgb(colour))
    ax.fill(gamma, delta, facecolor=tint, edgecolor=colour, label=label)
