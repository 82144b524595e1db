"""The report's main chart: as data for plotly.js, and as a picture where scripts do not run."""

from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.plotting import BLUE, GREY, ORANGE, RED, tidy
from frequentist.core.types import Array
from frequentist.curves.figures import frame_axes

_MOST_POINTS, _SMOOTH_POINTS = 20_000, 500
COLOURS = (BLUE, ORANGE)


@dataclass(frozen=True, eq=False)
class Panel:
    """One quantity over time.

    Attributes
    ----------
    bands : dict
        For each method, a row each of its estimate, its lower limit and its upper limit.
    limits : (float, float)
        Of the vertical axis.
    faint : bool
        Whether to play the curves down, because no test supports their movement.
    """

    title: str
    bands: dict[str, Array]
    limits: tuple[float, float]
    logarithmic: bool
    faint: bool = False

    def __post_init__(self) -> None:
        # Refused here, it costs one section. Refused by matplotlib, it would cost the whole page.
        if not np.isfinite(self.limits).all() or (self.logarithmic and self.limits[0] <= 0):
            raise ValueError("the curves leave the range that a chart can show")


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels on one time axis. The first also shows the `volatility` of each return.

    `breaks` and `periods` are in positions: the first after a break, and the ends of a period. No
    text in a chart comes from the user, since plotly.js would read tags in it.
    """

    index: pd.Index
    volatility: Array
    panels: list[Panel]
    breaks: list[int]
    periods: list[tuple[int, int]] = field(default_factory=list)

    @property
    def caption(self) -> str:
        """What the lines and the shading are."""
        parts = ["The grey line is the volatility of each return."]
        if methods := list(self.panels[0].bands):
            parts += [f"Blue is the {methods[0]}, with its 95% band."]
            parts += [f"Orange is the {name}, with dotted limits." for name in methods[1:]]
            parts += ["These curves use later returns too, so they are not forecasts."]
        parts += ["A dashed line is a break."] * bool(self.breaks)
        parts += ["Red shading is a period of raised persistence."] * bool(self.periods)
        return " ".join(parts)

    def draw(self, axes: Any) -> None:
        """With matplotlib, on an Axes for each panel."""
        axes, when, (jagged, smooth) = np.ravel(axes), self._times, self._positions
        axes[0].plot(when[jagged], self.volatility[jagged], color=GREY, linewidth=0.4)
        for ax, panel in zip(axes, self.panels, strict=True):
            for colour, band in zip(COLOURS, panel.bands.values(), strict=False):
                style = {"color": colour, "alpha": 0.5 if panel.faint else 1}
                ax.plot(when[smooth], band[0, smooth], linewidth=1 if panel.faint else 2, **style)
                if colour == COLOURS[0]:
                    shade = {"color": colour, "alpha": 0.08 if panel.faint else 0.2, "lw": 0}
                    ax.fill_between(when[smooth], *band[1:, smooth], **shade)
                else:
                    ax.plot(when[smooth], band[1:, smooth].T, ":", linewidth=0.9, **style)
            for at in self.breaks:
                ax.axvline(when[at], color="black", linestyle="--", linewidth=0.8)
            for first, last in self.periods:
                ax.axvspan(when[first], when[last], color=RED, alpha=0.15, linewidth=0)
            frame_axes(tidy(ax), panel.limits, panel.logarithmic).margins(x=0)
            ax.set_title(panel.title, loc="left", size=9, color=GREY if panel.faint else "black")

    def figure(self) -> dict[str, Any]:
        """The `data` and the `layout` that plotly.js takes."""
        (jagged, smooth), count = self._positions, len(self.panels)
        data = [self._line(jagged, self.volatility, 1, GREY, 0.7) | _hover("volatility")]
        spikes = {"spikemode": "across", "spikethickness": 1, "spikecolor": GREY}
        xaxis = {"anchor": f"y{count}", "range": self._labels([0, -1]), "showspikes": True}
        dashed, red = {"dash": "dash", "width": 1}, f"{RED}26"
        shapes = [self._shape("line", at, at, line=dashed) for at in self.breaks]
        for first, last in self.periods:
            shapes.append(self._shape("rect", first, last, fillcolor=red, line={"width": 0}))
        layout: dict[str, Any] = {
            "xaxis": xaxis | spikes,
            "annotations": [],
            "shapes": shapes,
            "hovermode": "x unified",
            "hoversubplots": "single",
            "showlegend": False,
            "margin": {"l": 40, "r": 8, "t": 24, "b": 28},
            "font": {"family": "system-ui, sans-serif", "size": 12},
        }
        if isinstance(self.index, pd.DatetimeIndex):
            layout["xaxis"]["hoverformat"] = "%Y-%m-%d" + " %H:%M" * (not self.index.is_normalized)
        # The first panel is twice as tall as the others.
        tops = 1 - np.append(0, np.arange(2, count + 2)) / (count + 1)
        for row, panel in enumerate(self.panels, 1):
            for colour, (name, band) in zip(COLOURS, panel.bands.items(), strict=False):
                data += self._band(smooth, band, row, colour, name, panel.faint)
            layout[f"yaxis{row}"] = {
                "domain": [tops[row] + 0.05 * (row < count), tops[row - 1]],
                "range": np.log10(panel.limits).tolist() if panel.logarithmic else panel.limits,
                "fixedrange": True,
                "zeroline": False,
                **(_log_axis(*panel.limits) if panel.logarithmic else {"nticks": 4}),
            }
            place = {"xref": "paper", "yref": "paper", "x": 0, "y": tops[row - 1]}
            place |= {"xshift": -34, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
            font = {"color": GREY if panel.faint else "black"}
            layout["annotations"].append({"text": panel.title, "font": font, **place})
        return {"data": data, "layout": layout}

    def _band(
        self, at: Array, band: Array, row: int, colour: str, name: str, faint: bool
    ) -> list[dict[str, Any]]:
        shaded = colour == COLOURS[0]
        limits = [self._line(at, y, row, colour, 0.9 * (not shaded), dash="dot") for y in band[1:]]
        for limit in limits:
            limit["hoverinfo"] = "skip"
        if shaded:
            limits[1] |= {"fill": "tonexty", "fillcolor": colour + ("14" if faint else "33")}
        estimate = self._line(at, band[0], row, colour, 1 if faint else 2)
        estimate |= _hover(name, " (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})")
        estimate["customdata"] = list(zip(*(limit["y"] for limit in limits), strict=True))
        return [*limits, estimate]

    def _line(
        self, at: Array, values: Array, row: int, colour: str, width: float, **style: str
    ) -> dict[str, Any]:
        y = [float(f"{value:.4g}") if np.isfinite(value) else None for value in values[at].tolist()]
        line = {"color": colour, "width": width, **style}
        return {"x": self._labels(at), "y": y, "yaxis": f"y{row}", "mode": "lines", "line": line}

    def _shape(self, kind: str, first: int, last: int, **style: Any) -> dict[str, Any]:
        x0, x1 = self._labels([first, last])
        return {"type": kind, "x0": x0, "x1": x1, "yref": "paper", "y0": 0, "y1": 1, **style}

    def _labels(self, at: Any) -> list[Any]:
        chosen = self._times[at]
        return list(chosen.astype(str) if isinstance(chosen, pd.DatetimeIndex) else chosen.tolist())

    @property
    def _times(self) -> pd.Index:
        """On the file's own clock."""
        dated = isinstance(self.index, pd.DatetimeIndex)
        return self.index.tz_localize(None) if dated else self.index

    @property
    def _positions(self) -> tuple[Array, Array]:
        """Those of the volatility, which keep every peak, and those of the smooth curves."""
        n = len(self.index)
        block = np.arange(n) // -(-n // _MOST_POINTS)
        peaks = pd.Series(np.nan_to_num(self.volatility)).groupby(block).idxmax()
        sides = np.add.outer(self.breaks, [-1, 0])
        even = np.linspace(0, n - 1, _SMOOTH_POINTS).round()
        return peaks.to_numpy(), np.union1d(even, sides).astype(int)


def plotly_script() -> str:
    """The text of plotly.js. Its Python package, which is slow to load, is not imported."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        return ""
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _hover(name: str, more: str = "") -> dict[str, str]:
    return {"hovertemplate": f"{name} %{{y:.3~r}}{more}<extra></extra>"}


def _log_axis(low: float, high: float) -> dict[str, Any]:
    digits = (1, 2, 3, 5, 7) if high < 6 * low else (1, 2, 5) if high < 100 * low else (1,)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    ticks = np.outer(powers, digits).ravel().tolist()
    return {"type": "log", "tickvals": ticks, "tickformat": "~g"}
