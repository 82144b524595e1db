"""Abrupt changes in volatility."""

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.questions import CHANGE, WHEN
from bayes_tvarch.report.wording import listed


def found(analysis: Analysis, section: Section) -> None:
    """Each break with its interval. Where there is none, one sentence says so."""
    breaks = analysis.fit("breaks")
    section.results["breaks"] = breaks.table.to_dict("records")
    if breaks.table.empty:
        section.say(
            "There is no jump in volatility that a smooth curve or clustering could not make."
        )
        return
    jumps = [
        f"{'rose' if row.variance_ratio > 1 else 'fell'} by a factor of "
        f"{max(row.variance_ratio, 1 / row.variance_ratio) ** 0.5:.1f} at "
        f"{analysis.when(row.label)} (between {analysis.when(row.first)} and "
        f"{analysis.when(row.last)})"
        for row in breaks.table.itertuples()
    ]
    times = {1: "once", 2: "twice"}.get(len(jumps), f"{len(jumps)} times")
    section.answer(CHANGE, f"Volatility jumped to a new level {times}.")
    section.answer(WHEN, f"Volatility {listed(jumps)}.")
    section.say(
        "A break is a lasting jump that neither a smooth curve nor clustering would make. The",
        "curves in this report may jump there, except for ANRE, which sees only the past.",
    )
    section.draw("The returns, with each break and its 95% interval.", breaks.plot)
