"""Sections about the series as a whole: its volatility, the residuals, and how it was read."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_tvarch.report.analysis import (
    CURVE_METHODS,
    METHOD_NAMES,
    TVGARCH,
    TVGARCH_POSTERIOR,
    Analysis,
)
from bayes_tvarch.report.chart import Chart, Panel
from bayes_tvarch.report.page import CAUTION, Section
from frequentist.core.plotting import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, tidy
from frequentist.curves.figures import LOGARITHMIC, axis_limits, in_familiar_units, step_name
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.movement.verdicts import BEYOND, BORDERLINE, NO_EVIDENCE, SLOWLY
from frequentist.results.diagnostics import residual_tests

_COLOURS = {"ANRE": ORANGE, "kernel QMLE": BLUE, "posterior": GREEN, "GARCH": PINK, TVGARCH: BLACK}
_VERDICTS = {
    BEYOND: "moved",
    SLOWLY: "moved, or long memory",
    NO_EVIDENCE: "no clear movement",
    BORDERLINE: "borderline",
}
_LAGS = 10


def volatility(analysis: Analysis, section: Section) -> None:
    """The conditional volatility by the best model that could be fitted, and the main chart."""
    fits = analysis.working(TVGARCH) or analysis.working(*CURVE_METHODS)
    if not fits:
        raise ValueError("none of the methods could estimate the volatility")
    name, best = list(fits.items())[-1]
    variance = best.conditional_variance
    section.say(
        f"By the {name}, volatility was typically {analysis.volatility(variance.median())}.",
        f"It peaked at {analysis.volatility(variance.max())} on",
        f"{analysis.when(variance.idxmax())}.",
    )
    path, found = analysis.annualised(variance).to_numpy(), analysis.breaks
    low, high = np.nanquantile(path, [0.001, 1])
    first = Panel(f"Volatility, {analysis.volatility_unit}", {}, (low / 1.3, 1.2 * high), True)
    panels = _part_panels(analysis, first) if name == TVGARCH else [first]
    section.chart = Chart(analysis.x.index, path, panels, found.positions if found else [])
    if name == TVGARCH and (races := analysis.working("forecast race").get("forecast race")):
        _reconcile(analysis, section, best, races[0].next_variance)


def _reconcile(analysis: Analysis, section: Section, fit: Any, raced: pd.Series) -> None:
    """Why the chart ends at another volatility than the one that is forecast."""
    last, own = fit.conditional_variance.iloc[-1], fit.forecast(1).iloc[0]
    low, high = map(analysis.volatility, raced.drop("combined").quantile([0.25, 0.75]))
    section.say(
        f"The chart ends at {analysis.volatility(last)}, which is what this model expected of the",
        f"last return. Having seen that return, it expects {analysis.volatility(own)} of the next.",
        f"The findings give {analysis.volatility(raced['combined'])} instead, because they combine",
        f"{len(raced) - 1} models, each weighted by how well it has forecast. These differ in how",
        f"fast they forget a shock, and the middle half of them expect from {low} to {high}.",
        *["All these figures leave out the daily or weekly pattern."]
        * (analysis.pattern is not None),
    )


def _part_panels(analysis: Analysis, first: Panel) -> list[Panel]:
    """A panel for each part of time-varying GARCH. The level shares that of the volatility."""
    yearly, fits = analysis.data.periods_per_year, analysis.working(TVGARCH, TVGARCH_POSTERIOR)
    test, curves = analysis.working("movement test").get("movement test"), {}
    for name, band in ((name, fit.band()) for name, fit in fits.items()):
        frames = band.estimate, band.lower, band.upper
        curves[METHOD_NAMES[name]] = np.array(
            [in_familiar_units(own, yearly or 1) for own in frames]
        )
    names = f"{first.title}. Level", f"Half-life of a shock, {step_name(yearly)}"
    panels = []
    for k, title in enumerate((*names, "Reaction to news", "Extra weight of falls")):
        bands = {method: own[..., k] for method, own in curves.items()}
        limits = axis_limits(PARTS[k], *np.hstack(list(bands.values())))
        if k == 0:
            limits = min(limits[0], first.limits[0]), max(limits[1], first.limits[1])
        verdict = None if test is None else test.table.loc[PARTS[k], "verdict"]
        title += f": {_VERDICTS[verdict]}" if verdict else ""
        panels.append(Panel(title, bands, limits, PARTS[k] in LOGARITHMIC, verdict == NO_EVIDENCE))
    return panels


def residuals(analysis: Analysis, section: Section) -> None:
    """What each method leaves unexplained."""
    fits = analysis.working(*_COLOURS)
    left = {name: fit.std_resid[analysis.moving].dropna() for name, fit in fits.items()}
    if not left:
        raise ValueError("no method left residuals to check")
    lags = min(_LAGS, len(analysis.x) // 5)
    moments = pd.DataFrame(
        {name: {"variance": z.var(), "kurtosis": z.kurt() + 3} for name, z in left.items()}
    )
    tests = pd.DataFrame({k: residual_tests(z.to_numpy(), lags)["pvalue"] for k, z in left.items()})
    section.say(
        "Returns over their fitted volatility should have variance 1 and no pattern left.",
        "A small p-value for the squares means that the model misses some volatility clustering.",
        "A kurtosis above 3 means heavy tails, which the bands allow for.",
    )
    shown = pd.concat([moments, tests.add_prefix("p-value of ", axis=0)])
    section.tabulate(f"The residuals' moments, and tests on {lags} lags.", shown)
    section.results = dict(pd.concat([moments, tests]).items())

    def plot(axes: Any) -> None:
        reach = -special.ndtri(1 / len(analysis.x))
        shares = special.ndtr(np.linspace(-reach, reach, 80))
        steps = np.arange(1, min(40, len(analysis.x) // 3))
        for name, z in left.items():
            style = {"color": _COLOURS[name], "linewidth": 1, "label": name}
            axes[0].plot(special.ndtri(shares), z.quantile(shares), **style)
            axes[1].plot(steps, [(z**2).autocorr(step) for step in steps], **style)
        axes[0].axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.8)
        noise = 2 / len(analysis.x) ** 0.5
        axes[1].axhspan(-noise, noise, color=GREY, alpha=0.2, linewidth=0)
        axes[0].legend(frameon=False)
        tidy(axes[0], "normal quantile", "residual quantile")
        tidy(axes[1], "lag", "autocorrelation of squares")

    caption = "Residuals against the normal law, and what clustering is left; noise is shaded."
    section.draw(caption, plot, columns=2, share_x=False)


def data(analysis: Analysis, section: Section) -> None:
    """How the file was understood, and the options."""
    series = analysis.data
    section.say(*(note for note in series.notes if note not in series.warnings))
    section.cautions += [*series.warnings, *analysis.data_warnings]
    for warning in series.warnings:
        section.answer(CAUTION, warning)
    section.settings = {
        "source": series.name,
        "column": series.column,
        "kind": series.kind,
        "returns": ("differences" if series.differenced else "100 × log differences")
        if series.kind == "prices"
        else "as in the file",
        "mean_removed": analysis.mean,
        "spacing": series.spacing,
        "p": analysis.p,
        "seed": str(analysis.seed),
    }
    section.results = {
        "observations": len(analysis.x),
        "first": analysis.x.index[0],
        "last": analysis.x.index[-1],
        "periods_per_year": series.periods_per_year,
        "notes": series.notes,
    }
