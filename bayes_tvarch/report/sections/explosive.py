"""Periods of raised persistence: the sup test's scan, and the posterior of a period."""

from typing import Any

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CAUTION, EXPLOSIVE, Section
from bayes_tvarch.report.wording import listed, pvalue

_MOST_PERIODS = 3
_CLEARLY = "Shocks to volatility grew instead of fading {}."
_PERHAPS = "Shocks to volatility lasted longer than usual {}, and may have grown instead of fading."
_FADING = "Shocks lasted longer than usual {}, but still faded."
_COLUMNS = {
    "first": "block from",
    "last": "block to",
    "period_first": "period from",
    "period_last": "period to",
    "persistence_inside": "persistence in the period",
    "persistence_outside": "persistence in the rest",
    "adjusted_pvalue": "adjusted_pvalue",
}


def scan(analysis: Analysis, section: Section) -> None:
    """The scan in blocks, as sentences with dates."""
    found = analysis.fit("explosive periods")
    section.answer(EXPLOSIVE, _verdict(analysis, found))
    section.say(
        "The sup test (Richter, Wang and Wu 2018) looks, in each block of about 1,000 returns,",
        "for a period in which GARCH's persistence α + β was raised. Above 1, a shock to",
        "the variance grows instead of fading. The form used here lets the level of volatility",
        "change too, so that a mere rise in that level is not taken for one in persistence.",
    )
    section.say(*found.sentences())
    section.draw("The returns, the blocks, and any significant period shaded.", found.plot)
    table = found.table
    section.tabulate(
        "The strongest candidate of each block. The two persistences are from separate fits, which "
        "are rough for a short period.",
        table[list(_COLUMNS)].rename(columns=_COLUMNS),
        index=False,
    )
    section.cautions += found.notes
    for row, test in zip(found.table.itertuples(), found.tests, strict=True):
        period = f"The finding on persistence from {analysis.when(row.period_first)}"
        if row.significant and test.dominant_return is not None:
            one = analysis.when(test.dominant_return)
            section.answer(CAUTION, f"{period} rests largely on one return, at {one}.")
        elif row.significant and row.doubtful:
            section.answer(CAUTION, f"{period} is in doubt; the section on it says why.")
    if (untested := found.table["pvalue"].isna()).any() and not untested.all():
        section.answer(CAUTION, f"The sup test could not run on {untested.sum()} of its blocks.")
    section.periods = [tuple(analysis.x.index.get_indexer(ends)) for ends in found.periods]
    section.results["blocks"] = table.to_dict("records")
    if analysis.period_posterior:
        _period_posterior(analysis, section, found)


def _verdict(analysis: Analysis, found: Any) -> str:
    table = found.table
    if table["pvalue"].isna().all():
        return "Not answered: no block of the series could be tested."
    raised = table[table["significant"]]
    if raised.empty:
        least = table["adjusted_pvalue"].min()
        return (
            f"The sup test finds no period of raised persistence ({pvalue(least)}). "
            "It sees only strong episodes, so this does not prove calm."
        )
    kinds: dict[str, list[str]] = {_CLEARLY: [], _PERHAPS: [], _FADING: []}
    named = raised.nlargest(_MOST_PERIODS, "statistic").sort_index()
    for block, row in named.iterrows():
        clear = found.tests[block].inside.conf_int().loc["persistence", "lower"] > 1
        kind = _CLEARLY if clear else _PERHAPS if row["explosive"] else _FADING
        dates = map(analysis.when, row[["period_first", "period_last"]])
        kinds[kind].append("from {} to {}".format(*dates))
    opening = "Yes." if kinds[_CLEARLY] else "Perhaps." if raised["explosive"].any() else "No."
    sentences = [kind.format(listed(periods)) for kind, periods in kinds.items() if periods]
    if more := len(raised) - len(named):
        sentences.append(f"The section on this names {more} more.")
    return " ".join([opening, *sentences])


def _period_posterior(analysis: Analysis, section: Section, found: Any) -> None:
    posterior, test = analysis.fit("period posterior"), found.tests[found.table["pvalue"].idxmin()]
    first, last = map(analysis.when, posterior.period)
    shift = posterior.params["shift"]
    section.say(
        "Taking for granted that the block with the most evidence has such a period, its posterior",
        f"puts it most likely from {first} to {last}. Persistence rose by about {shift:.2f}, and",
        f"exceeded 1 with probability {posterior.probability_explosive:.2f}.",
    )
    caption = "The period's posterior, beside the sup test's dates."
    section.draw(caption, lambda ax: posterior.plot(ax, test=test))
    section.cautions += analysis.warnings_of("period posterior")
    section.paths["period_probability"] = posterior.probability_inside
    section.results["posterior"] = {
        "period": posterior.period,
        "shift": shift,
        "probability_explosive": posterior.probability_explosive,
    }
