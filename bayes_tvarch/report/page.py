"""A self-contained HTML page, made of sections."""

import base64
import io
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from bayes_tvarch.report.chart import Chart, plotly_script
from bayes_tvarch.report.wording import cell, in_words
from frequentist.core.plotting import few_dates

# The questions that a report opens with, in order.
CHANGE = "Does the volatility model change over time?"
WHEN = "When?"
EXPLOSIVE = "Was any period explosive?"
RISK = "What is the next period's risk?"
CAUTION = "How far to trust this"
QUESTIONS = (CHANGE, WHEN, EXPLOSIVE, RISK, CAUTION)

# Inches. A phone gets a drawing of its own, as the wide one would shrink past legibility.
_WIDE, _NARROW, _BESIDE_TEXT = 8.6, 4.4, 6.6
_STYLE: Any = {
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "date.converter": "concise",
    "agg.path.chunksize": 10_000,
    "axes.titley": 1.0,  # spares a search for the title's place
}


@dataclass(frozen=True)
class Picture:
    """A figure as two PNG data addresses."""

    caption: str
    wide: str
    narrow: str


@dataclass(frozen=True)
class Table:
    """Cells as text. The first `labels` columns name the rows."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int


@dataclass
class Section:
    """What one method has to say. All of it is text, and is escaped when shown."""

    key: str
    title: str
    blocks: list[str | Picture | Table] = field(default_factory=list)
    findings: dict[str, list[str]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    paths: dict[str, pd.Series] = field(default_factory=dict)
    failure: str | None = None
    # What the section gives to the chart that the page opens with.
    chart: Chart | None = None
    periods: list[tuple[int, int]] = field(default_factory=list)

    def say(self, *sentences: str) -> None:
        """Add a paragraph."""
        self.blocks.append(" ".join(sentences))

    def answer(self, question: str, *sentences: str) -> None:
        """Add to the findings that the page opens with."""
        self.findings.setdefault(question, []).append(" ".join(sentences))

    def tabulate(self, caption: str, table: pd.DataFrame, *, index: bool = True) -> None:
        """Add a table."""
        labels = table.index.nlevels if index else 0
        if index:
            table = table.rename_axis([name or " " for name in table.index.names]).reset_index()
        rows = [
            [cell(value, name, *row[:labels]) for name, value in zip(table, row, strict=True)]
            for row in table.itertuples(index=False)
        ]
        header = [in_words(name) for name in table.columns]
        self.blocks.append(Table(caption, header, rows, labels))

    def draw(self, caption: str, plot: Callable[[Any], Any], **layout: Any) -> None:
        """Add a figure, laid out by `_image`. `plot` is given one Axes, or a flat array."""
        wide, narrow = (_image(plot, width, **layout) for width in (_WIDE, _NARROW))
        self.blocks.append(Picture(caption, wide, narrow))


def _image(
    plot: Callable[[Any], Any],
    width: float,
    rows: int = 1,
    columns: int = 1,
    height: float = 2.9,
    share_x: bool = True,
) -> str:
    """A PNG data address. Matplotlib is imported here, since experiments' workers draw nothing."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    grid = (rows * columns, 1) if width == _NARROW else (rows, columns)
    with rc_context(_STYLE):
        figure = Figure(figsize=(width, 0.3 + height * grid[0]), dpi=150, layout="constrained")
        axes = figure.subplots(*grid, sharex=share_x, squeeze=False).ravel()
        plot(axes[0] if axes.size == 1 else axes)
        if width == _NARROW:
            _fit_to_phone(axes)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    # With a palette a figure takes a third of the room, and less time to compress.
    pixels, image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), io.BytesIO()
    pixels.quantize(256, Image.Quantize.FASTOCTREE).save(image, "PNG", compress_level=4)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def render(
    title: str,
    subtitle: str,
    findings: Mapping[str, list[str]],
    sections: list[Section],
    chart: Chart | None = None,
    groups: Mapping[str, str] | None = None,
) -> str:
    """The page, which has nothing to fetch.

    With `groups`, the sections fold away. It maps the key of each group's first one to a heading.
    """
    shown = chart and {
        "caption": chart.caption,
        "image": _image(chart.draw, _BESIDE_TEXT, len(chart.panels), height=1.6),
        "figure": chart.figure(),
        "script": plotly_script(),
    }
    environment = Environment(
        loader=PackageLoader("bayes_tvarch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": cell, "in_words": in_words}
    page = {"title": title, "subtitle": subtitle, "findings": findings, "groups": groups}
    template = environment.get_template("page.html")
    return template.render(page, sections=sections, chart=shown, version=version("bayes-tvarch"))


def _fit_to_phone(axes: Any) -> None:
    """Fewer dates, wrapped titles, and legends under their axes instead of beside them."""
    for panel in axes:
        few_dates(panel, 6)
        for place in ("left", "center"):
            panel.set_title(textwrap.fill(panel.get_title(place), 44), loc=place, size=9)
        legend = panel.get_legend()
        if legend and legend.get_bbox_to_anchor().x0 >= panel.bbox.x1 - 1:
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)
