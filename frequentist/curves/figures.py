"""The parts in the units that people know, and their figure."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import plotting
from frequentist.core.checks import as_number
from frequentist.core.plotting import drawn_on, few_dates, panels, tidy, times
from frequentist.results.curves import Band

FAMILIAR = {"level": "volatility", "persistence": "half_life"}
LOGARITHMIC = ("level", "persistence")
# The panels show at least these ranges, so that a small movement looks small.
_LEAST_FACTOR, _LEAST_SPAN = 2.5, 0.6


def observations_a_year(index: pd.Index, given: float | None = None) -> float | None:
    """The number given, else that which the dates imply, else None."""
    if given is not None:
        return as_number(given, "periods_per_year", 0)
    dates = times(index)
    if not isinstance(dates, pd.DatetimeIndex) or dates[-1] <= dates[0]:
        return None
    return (len(dates) - 1) / ((dates[-1] - dates[0]) / pd.Timedelta(days=365.25))


def step_name(periods_per_year: float | None) -> str:
    """What a half-life is counted in."""
    return "days" if periods_per_year and 240 < periods_per_year < 370 else "observations"


def in_familiar_units(parts: pd.DataFrame, periods_per_year: float | None = None) -> pd.DataFrame:
    """The level as a volatility, and the persistence as a half-life in observations."""
    yearly = observations_a_year(parts.index, periods_per_year) or 1
    shown = parts.assign(level=np.sqrt(parts["level"] * yearly))
    if "persistence" in parts:
        with np.errstate(divide="ignore", invalid="ignore"):
            shown["persistence"] = math.log(2) / -np.log(parts["persistence"].clip(upper=1 - 1e-12))
    return shown.rename(columns=FAMILIAR)


def draw_parts(
    bands: Mapping[str, Band], ax: Any = None, periods_per_year: float | None = None
) -> Any:
    """Bands by name, a panel per part."""
    index, parts = next(iter(bands.values())).estimate.axes
    axes, shown = panels(ax, len(parts), columns=2), []
    colours = cycle((plotting.BLUE, plotting.ORANGE, plotting.GREEN))
    for (name, band), colour in zip(bands.items(), colours, strict=False):
        frames = band.estimate, band.lower, band.upper
        curves = [in_familiar_units(frame, periods_per_year).to_numpy() for frame in frames]
        for panel, (estimate, *limits) in zip(axes, np.transpose(curves, (2, 0, 1)), strict=True):
            panel.fill_between(times(index), *limits, color=colour, alpha=0.2, linewidth=0)
            panel.plot(times(index), estimate, color=colour, linewidth=2, label=name)
        shown.append(curves)
    if len(set(axes)) < len(axes):
        return drawn_on(axes)
    yearly = observations_a_year(index, periods_per_year)
    labels = {
        "level": "long-run volatility" + ", annual" * (yearly not in (None, 1)),
        "persistence": f"half-life of a shock, {step_name(yearly)}",
        "reaction": "weight of the latest shock",
        "asymmetry": "1 if only falls count",
    }
    for panel, part, curves in zip(axes, parts, np.transpose(shown, (3, 1, 0, 2)), strict=True):
        tidy(panel, ylabel=labels.get(part, "")).margins(x=0)
        title = part.capitalize() if part in labels else part.replace("$", r"\$")
        panel.set_title(title, loc="left", size="medium")
        frame_axes(panel, axis_limits(part, *curves), part in LOGARITHMIC)
        few_dates(panel, 7)
    if len(bands) > 1:
        axes[0].legend(frameon=False)
    return drawn_on(axes)


def axis_limits(part: str, estimate: Any, lower: Any, upper: Any) -> tuple[float, float]:
    """Limits that show the estimates and most of the bands, not the few widest intervals."""
    low = min(estimate.min(), np.quantile(lower, 0.1))
    high = max(estimate.max(), min(np.quantile(upper, 0.9, method="lower"), 4 * estimate.max()))
    if part == "asymmetry":
        return min(low - 0.05, 0.0), max(upper.max() + 0.05, min(low, 0.0) + _LEAST_SPAN)
    if part == "reaction":
        return 0.0, 1.1 * high
    if part not in LOGARITHMIC:
        high = max(estimate.max(), np.quantile(upper, 0.9))
        return low - (high - low) / 4, high + (high - low) / 4
    room = max(math.sqrt(_LEAST_FACTOR * low / high), 1.15)
    return low / room, high * room


def frame_axes(panel: Any, limits: tuple[float, float], logarithmic: bool) -> Any:
    """Set the vertical axis. A logarithmic one gets plain numbers."""
    if logarithmic:
        digits = "23457" if limits[1] < 10 * limits[0] else "25" * bool(limits[1] < 130 * limits[0])
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" * (f"{y:e}"[0] in digits))
    panel.set_ylim(limits)
    return panel
