"""The pattern by time of day or weekday, which is removed before all other methods."""

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CAUTION, Section
from bayes_tvarch.report.wording import listed


def removed(analysis: Analysis, section: Section) -> None:
    """What was removed. The section stays empty, and so is not shown, where nothing was."""
    if (found := analysis.pattern) is None:
        return
    cycles, factors = listed(list(found.patterns)), found.factors
    section.answer(
        CAUTION,
        f"The pattern in volatility by {cycles} was removed before all fits, and is put back into",
        "the next period's risk.",
    )
    section.say(
        f"Volatility depends on the {cycles}: the busiest time has",
        f"{factors.max() / factors.min():.1f} times the volatility of the calmest. A model would",
        "take that for clustering, so each return was divided by the factor of its time. The other",
        "sections describe these adjusted returns. The factors come from the whole series, so the",
        "forecast race has that much hindsight.",
    )
    caption = "The usual volatility of each time, as a multiple of the overall one."
    section.draw(caption, found.plot, rows=len(found.patterns), height=2.4, share_x=False)
    section.paths["seasonal_factor"] = factors
    section.results = {"cycles": list(found.patterns), "next_factor": analysis.next_factor()}
