"""The forecast race with the next period's risk, and the news impact curve."""

import numpy as np
import pandas as pd

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.questions import CAUTION, RISK
from bayes_tvarch.report.sections.parametric import MODELS

_LEVELS = (0.99, 0.95)
_REJECTED, _STANDING_IN = 0.01, 0.25


def race(analysis: Analysis, section: Section) -> None:
    """Which forecast to trust, and what the combination says of the next return."""
    result = analysis.fit("forecast race")
    factors = analysis.next_factor ** np.array([2, 1, 1, 1])
    table = result.table()
    tomorrow = {f"{level:.0%}": result.tomorrow(level) * factors for level in _LEVELS}
    risk, singles = tomorrow["99%"], table["qlik"].drop("combined")
    section.answer(
        RISK,
        f"After {analysis.when(analysis.x.index[-1])}, the combined forecast of volatility is",
        f"{analysis.volatility(risk['variance'])}. The next loss has a 1% chance of exceeding",
        f"{analysis.amount(risk['value_at_risk'])} (value at risk), and would then average",
        f"{analysis.amount(risk['expected_shortfall'])} (expected shortfall).",
    )
    section.say(
        f"Each model forecast the next variance on {len(result.forecasts):,} dates, knowing only",
        "the past, even for the mean. The combination learns its weights from past",
        f"losses. In hindsight the best single model was {singles.idxmin()}.",
    )
    section.draw(
        "Running QLIK loss less GARCH's: a falling line is gaining.", result.plot, height=3.4
    )
    section.tabulate(
        "Lower QLIK is better. The gap and the Diebold-Mariano (dm) test are against GARCH. "
        "Models in the 90% model confidence set (mcs) cannot be told from the best.",
        table.drop(columns="dm_statistic").round(4),
    )
    backtests = pd.DataFrame({f"{a:.0%}": result.risk_table(a).loc["combined"] for a in _LEVELS})
    section.tabulate("The combination's risk for the next return.", pd.DataFrame(tomorrow))
    section.tabulate("Its backtests; a small p-value speaks against it.", backtests.round(4))
    if backtests.loc["kupiec_pvalue", "99%"] < _REJECTED:
        rate = backtests.loc["hit_rate", "99%"]
        section.answer(
            CAUTION, f"In the past that value at risk was exceeded {rate:.1%} of the time, not 1%."
        )
    section.cautions += result.notes
    if (share := (result.weights * result.fallbacks).iloc[-1].sum()) > _STANDING_IN:
        section.answer(
            CAUTION,
            f"Models with {share:.0%} of the weight in that forecast had none of their own, and a",
            "moving average of squared returns stands in for them.",
        )
    section.results = {"models": table, "next": tomorrow, "backtests": dict(backtests.items())}
    section.paths["combined_forecast_variance"] = result.forecasts["combined"]


def news_impact(analysis: Analysis, section: Section) -> None:
    """The kernel filter's curve over those of the parametric models."""
    smoother, models = analysis.fit("kernel filter"), analysis.working(*MODELS)
    section.say(
        "The modified kernel filter (Cron 1995) estimates the next variance from the last return,",
        "with no assumed shape. A model whose curve leaves the band has the wrong shape.",
        "Each model's variances go through the same smoother, so that the curves are comparable.",
    )
    caption = "The next variance against the last return, with a 95% bootstrap band."
    section.draw(caption, lambda ax: smoother.plot(ax, models), height=3.4)
    section.cautions += analysis.warnings_of("kernel filter")
    section.settings = {"bandwidth": smoother.bandwidth, "cutoff": smoother.cutoff}
