"""The forecast race with the next period's risk, and the news impact curve."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CAUTION, RISK, Section
from bayes_tvarch.report.sections.parametric import MODELS
from bayes_tvarch.report.wording import in_words, listed
from frequentist.evaluation.figures import cumulative_losses

_LEVELS = (0.99, 0.95)
_REJECTED, _STANDING_IN = 0.01, 0.25


def race(analysis: Analysis, section: Section) -> None:
    """Which forecast to trust, and what the combination says of the next return."""
    races = dict(zip(analysis.horizons, analysis.fit("forecast race"), strict=True))
    ahead = pd.DataFrame({name: _ahead(analysis, race) for name, race in races.items()}).T
    (period, result), *_ = races.items()
    table = result.table()
    tomorrow = {f"{level:.0%}": _ahead(analysis, result, level) for level in _LEVELS}
    risk, singles = tomorrow["99%"], table["qlik"].drop("combined")
    yearly = analysis.annualised(ahead["variance"] / pd.Series(analysis.horizons))
    amounts = [f"{analysis.amount(value)} for the next {name}" for name, value in yearly.items()]
    section.answer(
        RISK,
        f"After {analysis.when(analysis.x.index[-1])}, the combined forecast of",
        f"{'annual ' * bool(analysis.data.periods_per_year)}volatility is {listed(amounts)}.",
        f"The next {period}'s loss has a 1% chance of exceeding",
        f"{analysis.amount(risk['value_at_risk'])} (value at risk), and would then average",
        f"{analysis.amount(risk['expected_shortfall'])} (expected shortfall).",
    )
    section.say(
        f"Each model forecast the variance on {len(result.forecasts):,} dates, knowing only the",
        "past, even for the mean. The combination learns its weights for each period from the",
        f"losses known at the time. In hindsight the best single model for the next {period} was:",
        f"{in_words(singles.idxmin())}.",
    )
    risks = ahead[["value_at_risk", "expected_shortfall"]].add_prefix("99% ")
    risks.insert(0, f"volatility, {analysis.volatility_unit}", yearly)
    section.tabulate(
        "The combination's forecasts. A loss is that of the whole period. The longer the period, "
        "the fewer past ones its value at risk rests on.",
        risks.rename_axis("next"),
    )
    section.draw(
        "Each model's running loss less GARCH's: a falling line is gaining.",
        lambda ax: cumulative_losses(result.losses(), result.benchmark, ax, in_words),
        height=3.6,
    )
    section.tabulate(
        f"Forecasts for the next {period}. The quasi-likelihood (QLIK) loss is lower for a better "
        "forecast. The p-value is that of the Diebold-Mariano test. The models among the best are "
        "those of the 90% model confidence set, which the data cannot tell apart. HAR, the "
        "heterogeneous autoregression, forecasts from moving averages of past returns.",
        table[["qlik", "qlik_gap", "dm_pvalue", "in_mcs", "fallback_share"]].sort_values("qlik"),
    )
    backtests = pd.DataFrame({f"{a:.0%}": result.risk_table(a).loc["combined"] for a in _LEVELS})
    section.tabulate(
        f"How the combination's value at risk for the next {period} did, at two levels. A small "
        "p-value speaks against it.",
        backtests.rename_axis(None),
    )
    if backtests.loc["kupiec_pvalue", "99%"] < _REJECTED:
        rate = f"{backtests.loc['hit_rate', '99%']:.1%} of the time"
        section.answer(CAUTION, f"In the past that value at risk was exceeded {rate}, not 1%.")
    for note in result.notes:
        section.cautions.append(re.sub(r"^\w+", lambda name: in_words(name[0]), note))
    if (share := (result.weights * result.fallbacks).iloc[-1].sum()) > _STANDING_IN:
        section.answer(
            CAUTION,
            f"Models with {share:.0%} of the weight in that forecast had none of their own, and a",
            "moving average of squared returns stands in for them.",
        )
    section.results = {"models": table, "next": tomorrow, "backtests": dict(backtests.items())}
    section.results["ahead"] = ahead.assign(returns=pd.Series(analysis.horizons))
    section.paths["combined_forecast_variance"] = result.forecasts["combined"]


def _ahead(analysis: Analysis, race: Any, level: float = 0.99) -> pd.Series:
    """The combination's next period, with any pattern put back."""
    return race.tomorrow(level) * analysis.next_factor(race.horizon) ** np.array([2, 1, 1, 1])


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
