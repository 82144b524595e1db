"""Whether the findings on movement hold under other models, laws and samples."""

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CHANGE, Section
from bayes_tvarch.report.wording import listed
from frequentist.curves.movement.robustness import MOVED, TRIMMED
from frequentist.curves.movement.verdicts import BORDERLINE


def variants(analysis: Analysis, section: Section) -> None:
    """A finding is firm only if every model that fits about as well has it."""
    found = analysis.fit("robustness")
    moved = found.verdicts.loc[found.deciding].isin([MOVED, BORDERLINE])
    sentences, places = [], dict[str, list[str]]()
    if found.firm:
        trimmed = TRIMMED in found.deciding
        sentences.append(
            f"That the {listed(found.firm)} moved is firm: it holds in every model tried that fits "
            f"about as well or better{', and without the most extreme returns' * trimmed}."
        )
    # The report's own findings come before those that only other models have.
    ordered = moved.columns[moved.any()].difference(found.firm, sort=False)
    for part in sorted(ordered, key=lambda part: not moved[part].iloc[0]):
        places.setdefault(f"{found.grade(part)}: it is {found.where(part)}", []).append(part)
    sentences += [f"That the {listed(parts)} moved is {where}." for where, parts in places.items()]
    section.answer(
        CHANGE, *sentences or ["No other model that fits about as well finds a movement."]
    )
    section.say(
        "What seems to move can depend on the model of the variance, on the law of the shocks and",
        "on a few days. So the test against a constant part is repeated, with one thing changed at",
        "a time. EGARCH and APARCH are two other models with the same four parts. A variant has a",
        "say in whether a finding is firm unless it fits clearly worse than GJR, the model of this",
        "report, or holds only half of the sample.",
    )
    section.draw(
        "Each part's p-value against a constant part, allowing for four tests.",
        found.plot,
        height=3.3,
    )
    fits = found.aic_gap.dropna().iloc[1:].round().astype(int)
    section.say(
        "Akaike's criterion is lower for a better fit, and a variant fits clearly worse if it is",
        "more than 10 higher. Against that of GJR it is",
        listed([f"{gap:+,} for {name}" for name, gap in fits.items()]) + ".",
    )
    section.cautions += analysis.warnings_of("robustness")
    section.results = {
        "pvalues": found.table.T,
        "verdicts": found.verdicts.T,
        "aic_gap": found.aic_gap,
        "firm": found.firm,
    }
