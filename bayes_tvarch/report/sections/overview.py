"""Sections about the series as a whole: its volatility, the residuals, and how it was read."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_tvarch.report.analysis import CURVE_METHODS, TVGARCH, Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.questions import CAUTION
from frequentist.core.plotting import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, tidy, times
from frequentist.parametric.results.diagnostics import residual_tests

_COLOURS = dict(
    zip((*CURVE_METHODS, "GARCH", TVGARCH), (ORANGE, BLUE, GREEN, PINK, BLACK), strict=True)
)
_LAGS = 10


def volatility(analysis: Analysis, section: Section) -> None:
    """The returns, and their conditional volatility by the best model that could be fitted."""
    fits = analysis.working(TVGARCH) or analysis.working(*CURVE_METHODS)
    when = times(analysis.x.index)
    if not fits:
        raise ValueError("none of the methods could estimate the volatility")
    name, best = list(fits.items())[-1]
    variance = best.conditional_variance
    section.say(
        f"By the {name}, volatility was typically {analysis.volatility(variance.median())}.",
        f"It peaked at {analysis.volatility(variance.max())} on",
        f"{analysis.when(variance.idxmax())},",
        f"and ended at {analysis.volatility(variance.iloc[-1])}.",
    )

    def plot(axes: Any) -> None:
        axes[0].plot(when, analysis.data.returns, color=GREY, linewidth=0.4)
        tidy(axes[0], ylabel="return" + ", %" * bool(analysis.data.in_percent))
        for label, fit in fits.items():
            path = analysis.annualised(fit.conditional_variance)
            axes[1].plot(when, path, color=_COLOURS[label], linewidth=0.7, label=label)
        low, high = analysis.annualised(variance.quantile([0.001, 1]))
        axes[1].set(yscale="log", ylim=(low / 1.5, 1.5 * high))
        axes[1].yaxis.set_major_formatter("{x:g}")
        axes[1].yaxis.set_minor_formatter(lambda y, _: f"{y:g}" * (f"{y:e}"[0] in "25"))
        axes[1].legend(ncols=3, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
        tidy(axes[1], ylabel=f"volatility, {analysis.volatility_unit}")

    section.draw(
        "Returns, and their conditional volatility on a log scale.", plot, rows=2, height=2.4
    )


def residuals(analysis: Analysis, section: Section) -> None:
    """What each method leaves unexplained."""
    fits = analysis.working(*_COLOURS)
    left = {name: fit.std_resid[analysis.moving].dropna() for name, fit in fits.items()}
    if not left:
        raise ValueError("no method left residuals to check")
    lags = min(_LAGS, len(analysis.x) // 5)
    table = pd.DataFrame(
        {
            name: {
                "variance": z.var(),
                "kurtosis": z.kurt() + 3,
                **residual_tests(z.to_numpy(), lags)["pvalue"].round(4),
            }
            for name, z in left.items()
        }
    )
    section.say(
        "Returns over their fitted volatility should have variance 1 and no pattern left.",
        "A small p-value for the squares means that the model misses some volatility clustering.",
        "A kurtosis above 3 means heavy tails, which the bands allow for.",
    )
    section.tabulate(f"Moments, then p-values of tests on {lags} lags.", table)
    section.results = dict(table.items())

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
