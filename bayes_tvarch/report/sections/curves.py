"""The three bands on the same axes, and what they say."""

from typing import Any

import numpy as np

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.wording import listed
from frequentist.core.results import runs

# A band this wide says little: a lag coefficient's usual range is 0 to 1.
_VAGUE_WIDTH, _VAGUE_RATIO = 0.5, 5.0
_MOST_PERIODS, _SHORTEST_PERIOD = 3, 5


def bands(analysis: Analysis, section: Section) -> None:
    """The comparison of bands, with the dates of change and any coefficient left unidentified."""
    comparison, p = analysis.comparison, analysis.p
    lags = "".join(f" + a{j}(t) × (return {j} back)²" for j in range(1, p + 1))
    section.say(
        "This model suits series with little memory in their volatility, such as monthly returns.",
        "On daily returns it takes ordinary clustering for change: a0 then follows each cluster,",
        "and a1 is mostly noise. For those, read the section “What moved”.",
    )
    section.say(
        f"The model is: variance(t) = a0(t){lags}. So a0 is the baseline variance"
        + (", and a1 is how strongly one return feeds the next variance." if p else "."),
        "ANRE sees only the past, and so trails the other two, which use later returns too.",
    )
    section.draw(
        "Estimates with pointwise 95% bands. ANRE is dotted while it forgets its start. "
        "The axes cut off the widest intervals.",
        lambda axes: comparison.plot(axes, separate=True),
        rows=p + 1,
        columns=len(comparison.bands),
        height=1.9,
    )
    if len(comparison.bands) > 1:
        section.tabulate(
            "Relative width is the first band's over the second's. Overlap is the share of the "
            "narrower band inside the wider. Disjoint is the share of dates without overlap.",
            comparison.table,
        )
        table = comparison.table.join(comparison.flags)
        section.results["comparison"] = table.reset_index().to_dict("records")
        section.results["reasons"] = comparison.reasons.to_dict()
        for reason in comparison.reasons:
            section.say(reason)
        if comparison.reasons.empty:
            section.say("The bands agree, in their places and in their widths.")
    if len(comparison.disagreements):
        longest = comparison.disagreements.head(6)
        section.tabulate(
            "The longest periods in which two bands have no overlap.", longest, index=False
        )
    # The best informed method speaks: the last of ANRE, the kernel QMLE and the posterior.
    name, band = list(comparison.bands.items())[-1]
    test = analysis.working("constancy under GARCH").get("constancy under GARCH")
    if test is not None and test.pvalue <= 0.05:
        whole = analysis.fit(name).band(simultaneous=True)
        changes = [_departures(analysis, whole, coefficient) for coefficient in band.estimate]
        section.say(*changes, f"(By the {name}'s simultaneous 95% band.)")
    section.cautions += filter(None, (_identification(band, name) for name in band.estimate))


def _departures(analysis: Analysis, band: Any, name: str) -> str:
    """The periods in which a coefficient was clearly away from its usual value."""
    estimate, settled = band.estimate[name], ~band.startup
    usual, dates = estimate.median(), estimate.index
    label = "The baseline variance a0" if name == "a0" else f"The feedback {name}"
    clauses = []
    sides = ("high", band.lower[name] > usual, 1), ("low", band.upper[name] < usual, -1)
    for word, away, sign in sides:
        periods = [run for run in runs(away & settled) if run[1] - run[0] >= _SHORTEST_PERIOD]
        periods.sort(key=lambda run, s=sign: -(s * estimate.iloc[run[0] : run[1] + 1]).max())  # type: ignore[misc]
        named = sorted(periods[: _MOST_PERIODS if sign > 0 else 1])
        spans = [" to ".join(analysis.when(dates[at]) for at in run) for run in named]
        if spans:
            degree = word + "est" if len(periods) > len(named) else f"clearly {word}"
            clauses.append(f"{degree} {listed([f'from {span}' for span in spans])}")
    if not clauses:
        return f"{label} is in no period clearly away from its usual {usual:.2g}."
    return f"{label} was {', and '.join(clauses)}."


def _identification(band: Any, name: str) -> str | None:
    lower, upper = band.lower[name], band.upper[name]
    if name == "a0":
        ratio = float(np.median(upper / lower))
        vague = f"The data cannot identify a0: its band typically spans a factor of {ratio:.0f}."
        return vague if ratio > _VAGUE_RATIO else None
    if (width := float((upper - lower).median())) > _VAGUE_WIDTH:
        return f"The data cannot identify {name}: its band is typically {width:.2f} wide."
    if (share := float((lower == 0).mean())) > 0.5:
        return (
            f"The data cannot tell {name} from zero at {share:.0%} of the dates, "
            "so do not read its movements there."
        )
    return None
