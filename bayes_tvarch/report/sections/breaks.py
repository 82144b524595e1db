"""Abrupt changes in volatility."""

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CHANGE, WHEN, Section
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
    jumps = []
    for row in breaks.table.itertuples():
        at, first, last = map(analysis.when, (row.label, row.first, row.last))
        went = "rose" if row.variance_ratio > 1 else "fell"
        factor = max(row.variance_ratio, 1 / row.variance_ratio) ** 0.5
        jumps.append(f"{went} by a factor of {factor:.1f} at {at} (between {first} and {last})")
    times = {1: "once", 2: "twice"}.get(len(jumps), f"{len(jumps)} times")
    section.answer(CHANGE, f"Volatility jumped to a new level {times}.")
    section.answer(WHEN, f"Volatility {listed(jumps)}.")
    section.say(
        "A break is a lasting jump that neither a smooth curve nor clustering would make. The",
        "curves in this report may jump there, except for ANRE, which sees only the past.",
    )
    section.draw("The returns, with each break and its 95% interval.", breaks.plot)
