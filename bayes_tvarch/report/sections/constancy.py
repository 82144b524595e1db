"""The constancy test under its two nulls."""

import pandas as pd

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.wording import pvalue

_LEVEL = 0.05


def tests(analysis: Analysis, section: Section) -> None:
    """Both answers, in words that keep them apart."""
    names = ("constancy under ARCH", "constancy under GARCH")
    arch, garch = map(analysis.fit, names)
    moves, beyond = arch.pvalue <= _LEVEL, garch.pvalue <= _LEVEL
    model = f"ARCH({analysis.p})"
    section.say(
        f"The {model} coefficients are not constant ({pvalue(arch.pvalue)})."
        if moves
        else f"There is no clear sign that the {model} coefficients move ({pvalue(arch.pvalue)}).",
        f"The series {'also ' * moves}changes more than ordinary volatility clustering, a fixed "
        f"GARCH(1,1), would explain ({pvalue(garch.pvalue)})."
        if beyond
        else f"{'But ordinary' if moves else 'Ordinary'} volatility clustering, a fixed "
        f"GARCH(1,1), could explain what movement there is ({pvalue(garch.pvalue)}).",
    )
    section.say(
        "Even a GARCH process whose parameters never change makes ARCH coefficients seem to move.",
        "So there are two tests: whether the coefficients are constant, and whether they move more",
        "than a stationary GARCH(1,1) would make them. Neither shows a change in the market: a",
        "fixed model with long memory often fails the second test too. The section “What moved”",
        "allows for that. Each p-value comes from a bootstrap of its own null model.",
    )
    rows = {
        label: {"statistic": test.statistic, "p-value": test.pvalue, "draws": test.bootstrap.size}
        for label, test in ((f"constant {model}", arch), ("stationary GARCH(1,1)", garch))
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("null")
    section.tabulate("A small p-value speaks against the null.", table)
    section.cautions += analysis.warnings_of(*names)
    for test in (arch, garch):
        section.results[test.null] = {"statistic": test.statistic, "pvalue": test.pvalue}
