"""Time-varying GARCH: which parts moved, when, and from what to what."""

from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayes_tvarch as bt
from bayes_tvarch.report.analysis import METHOD_NAMES, TVGARCH, TVGARCH_POSTERIOR, Analysis
from bayes_tvarch.report.page import CAUTION, CHANGE, WHEN, Section
from bayes_tvarch.report.wording import listed, pvalue
from frequentist.core.series.capping import most_capped
from frequentist.curves.figures import in_familiar_units, observations_a_year, step_name
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.movement.verdicts import BEYOND, NO_EVIDENCE, SLOWLY

_KEYS = {TVGARCH: "tvgarch", TVGARCH_POSTERIOR: "tvgarch_posterior"}
_NAMES = {
    "level": "long-run volatility (the level)",
    "persistence": "half-life of a shock (the persistence)",
    "reaction": "reaction to news",
    "asymmetry": "extra weight of falls (the asymmetry)",
}
# A swing before or after the main one is told if it is this share of the main one.
_WORTH_TELLING = 0.4


def parts(analysis: Analysis, section: Section) -> None:
    """The test's verdicts, and the story of each part that moved."""
    fits = {TVGARCH: analysis.fit(TVGARCH), **analysis.working(TVGARCH_POSTERIOR)}
    test = analysis.working("movement test").get("movement test")
    bands = {name: fit.band() for name, fit in fits.items()}
    section.say(
        "Volatility clusters even when nothing changes, and GARCH describes that with four parts.",
        "The level is the volatility that it returns to. The persistence says how long that takes,",
        "here as the half-life of a shock. The reaction is the weight of the latest squared return",
        "in the next variance. The asymmetry is 0 if rises and falls count alike, and 1 if only",
        "falls do. Here each part may follow a slow curve, which the chart above shows. Read a",
        "bend there only if the part's title says that it moved.",
    )
    if test is None:
        section.answer(CHANGE, f"Not answered. {analysis.failure('movement test')}")
        section.answer(WHEN, "No movement is dated, since no test supports one.")
    else:
        _tell_verdicts(analysis, section, test, list(fits.values())[-1])
    _tabulate(analysis, section, test, fits)
    if test is not None:
        _tell_changes(section, test, fits)
        _tell_detectable(analysis, section, test)
    _tell_differences(section, fits)
    for name, band in bands.items():
        section.paths[f"{_KEYS[name]}_variance"] = fits[name].conditional_variance
        frames = {"": band.estimate, "_lower": band.lower, "_upper": band.upper}
        for part, suffix in product(PARTS, frames):
            section.paths[f"{_KEYS[name]}_{part}{suffix}"] = frames[suffix][part]
    _caution(analysis, section, test, fits)
    _tell_capped(analysis, section, test, fits[TVGARCH].capped)


def _tell_verdicts(analysis: Analysis, section: Section, test: Any, fit: Any) -> None:
    table, sentences = test.table, []
    for verdict, column in ((BEYOND, "pvalue_slow_holm"), (SLOWLY, "pvalue_holm")):
        if found := list(table.index[table["verdict"] == verdict]):
            names = [f"the {_NAMES[part]}" for part in found]
            pvalues = listed([pvalue(value) for value in table.loc[found, column]])
            sentences.append(f"T{listed(names)[1:]} {verdict} ({pvalues}).")
    for part in test.borderline:
        # Whether it moved at all is settled, since GJR's test of that needs no simulation.
        pvalues = table.loc[part, ["pvalue_holm", "pvalue_slow_holm", "mc_error"]].tolist()
        sentences.append(
            f"The {_NAMES[part]} moved ({pvalue(pvalues[0])}), and it is borderline whether long "
            f"memory could explain that ({pvalue(pvalues[1])} ± {pvalues[2]:.3f})."
        )
    if still := list(table.index[table["verdict"] == NO_EVIDENCE]):
        sentences.append(f"There is no evidence that the {listed(still, 'or')} moved.")
    opening = "In the model GJR" + " and apart from any jump of the level" * bool(test.breaks)
    section.answer(CHANGE, f"{opening}, t{sentences[0][1:]}", *sentences[1:])
    ordered = [*test.beyond, *(part for part in test.moved if part not in test.beyond)]
    stories = " ".join(_story(analysis, part, fit.params) for part in ordered)
    none = f"No {'other ' * bool(test.breaks)}movement is dated, since the test supports none."
    section.answer(WHEN, stories or none)


def _tell_changes(section: Section, test: Any, fits: dict[str, Any]) -> None:
    rows = {
        (part, METHOD_NAMES[name]): fit.contrast(part, "trough", "peak")
        for part, (name, fit) in product(test.moved, fits.items())
    }
    if rows:
        table = pd.DataFrame({key: dict(row) for key, row in rows.items()}).T
        table = table.rename_axis(["part", "method"])
        section.results["contrasts"] = table.reset_index().to_dict("records")
        section.tabulate(
            "How far each part that moved lies higher at its peak than at its trough, with a 95% "
            "interval that allows for having picked these two dates. It may include zero, as two "
            "dates say less than the whole curve does. The level is a variance here, "
            "and the persistence is the share of a shock that is left after one step.",
            table,
        )


def _tell_detectable(analysis: Analysis, section: Section, test: Any) -> None:
    section.results["detectable"] = test.detectable.T
    ends, trends = test.detectable.copy(), []
    ends.loc["level"] /= (observations_a_year(analysis.x.index) or 1) ** 0.5
    ends = ends[test.table["verdict"] == NO_EVIDENCE]
    for part, row in ends.dropna().iterrows():
        low, high = (_amount(analysis, part, end) for end in row)
        trends.append(f"of the {_NAMES[part].split(' (')[0]} between {low} and {high}")
    sentences = []
    if trends:
        sentences.append(
            "The smallest steady trend that this sample would have shown four times in five is "
            f"one {listed(trends)}."
        )
    if hidden := list(ends.index[ends["low"].isna()]):
        sentences.append(
            f"The test could well have missed even a very large trend of the {listed(hidden)}."
        )
    if sentences:
        section.say("No evidence does not mean no movement.", *sentences)


def _tell_differences(section: Section, fits: dict[str, Any]) -> None:
    if len(fits) > 1:
        reasons = bt.compare_bands({METHOD_NAMES[name]: fit for name, fit in fits.items()}).reasons
        section.results["reasons"] = reasons.to_dict()
        for reason in reasons:
            section.say(reason)


def _tell_capped(analysis: Analysis, section: Section, test: Any, capped: pd.DataFrame) -> None:
    if capped.empty:
        return
    section.results["capped"] = capped.rename_axis("date").reset_index().to_dict("records")
    worst = analysis.data.returns.loc[most_capped(capped).index].items()
    named = listed([f"{analysis.amount(value)} on {analysis.when(at)}" for at, value in worst])
    count = "one extreme return" if len(capped) == 1 else f"{len(capped):,} extreme returns"
    differing = [] if test is None else list(test.without_cap.index)
    section.answer(
        CAUTION,
        f"So that no single day decides what moved, {count} counted as six standard deviations",
        f"only{', above all' * (len(capped) > 3)}: {named}.",
        *(
            [f"Without that cap, the verdict on the {listed(differing)} would differ."]
            if differing
            else []
        ),
        "The risk figures use the real returns.",
    )


def _story(analysis: Analysis, part: str, params: pd.DataFrame) -> str:
    """The main swing of a curve, and any large one before and after it."""
    shown = in_familiar_units(params, 1).iloc[:, PARTS.index(part)].to_numpy()
    curve, name = shown if part == "asymmetry" else np.log(shown), _NAMES[part].split(" (")[0]
    first, last = sorted((int(curve.argmin()), int(curve.argmax())))
    if not (swing := curve[last] - curve[first]):
        return f"The data are too weak to date the movement of the {part}."

    def at(position: int) -> str:
        return f"{_amount(analysis, part, shown[position])} {_date(analysis, position)}"

    progress = (curve - curve[first]) / swing
    before, after = int(progress[: first + 1].argmax()), last + int(progress[last:].argmin())
    went, back = ("rose", "fell") if swing > 0 else ("fell", "rose")
    clauses = [f"{went} from {at(first)} to {at(last)}"]
    if progress[before] > _WORTH_TELLING:
        clauses = [f"{back} from {at(before)} to {at(first)}", f"{went} to {at(last)}"]
    if 1 - progress[after] > _WORTH_TELLING:
        clauses.append(f"{back} to {at(after)}")
    return f"The {'asymmetry' if part == 'asymmetry' else name} {', then '.join(clauses)}."


def _amount(analysis: Analysis, part: str, value: float) -> str:
    if part == "level":
        return analysis.volatility(value**2)
    if part == "persistence":
        return f"{value:,.{int(value < 10)}f} {step_name(analysis.data.periods_per_year)}"
    return f"{round(value, 2) + 0:.2f}"


def _date(analysis: Analysis, position: int) -> str:
    """No finer than a slow curve can be dated."""
    dates = analysis.x.index
    if not isinstance(dates, pd.DatetimeIndex):
        return f"near {analysis.when(dates[position])}"
    days = (dates[-1] - dates[0]).days
    pattern = "in %Y" if days > 3000 else "in %b %Y" if days > 200 else "on %Y-%m-%d"
    return str(dates[position].strftime(pattern))


def _tabulate(analysis: Analysis, section: Section, test: Any, fits: dict[str, Any]) -> None:
    columns, posterior = {}, fits.get(TVGARCH_POSTERIOR)
    if test is not None:
        section.results["test"] = test.table.T
        section.settings["fixed_model_with_long_memory"] = test.slow_model
        columns["p-value against a constant part"] = test.table["pvalue_holm"]
        columns["p-value against long memory"] = test.table["pvalue_slow_holm"]
        columns["its simulation error"] = test.table["mc_error"].map("± {:.3f}".format)
        section.settings["simulated_series"] = test.replications
    if posterior is not None:
        section.results["probability_moving"] = posterior.probability_moving
        section.results["diagnostics"] = asdict(posterior.diagnostics)
        section.settings["largest_R-hat"] = posterior.diagnostics.max_rhat
        section.settings["divergences"] = posterior.diagnostics.divergences
        percentages = posterior.probability_moving.map("{:.0%}".format)
        columns["posterior probability of movement"] = percentages
    if columns:
        section.tabulate(
            "Each part is tested with the others free to move, and the p-values allow for four "
            "tests. A fixed model with long memory also makes parts seem to move, so a part has "
            "moved beyond it only if both p-values are at most 0.05. Series are simulated until "
            "that is settled, and a verdict that their limit cannot settle is borderline.",
            pd.DataFrame(columns).rename_axis("part"),
        )
    for name, fit in fits.items():
        section.results[_KEYS[name]] = fit.overview().rename(columns=lambda t: t.replace(" ", "_"))
    section.settings["degrees_of_freedom"] = fits[TVGARCH].innovations.df


def _caution(analysis: Analysis, section: Section, test: Any, fits: dict[str, Any]) -> None:
    best = list(fits.values())[-1]
    section.cautions += dict.fromkeys(analysis.warnings_of(*fits, "movement test"))
    if vague := list(best.identified.index[~best.identified]):
        names = listed(vague)
        section.answer(CAUTION, f"The data say little about the {names}: see the wide bands.")
    if not fits[TVGARCH].converged or (test is not None and not test.converged):
        section.answer(CAUTION, "A search did not converge, so the findings on movement are rough.")
    if TVGARCH_POSTERIOR in fits and not best.diagnostics.ok:
        section.answer(CAUTION, "The sampler mixed poorly, so the parts' posterior is rough.")
    if TVGARCH_POSTERIOR not in fits and analysis.bayes:
        section.cautions.append(f"There is no posterior. {analysis.failure(TVGARCH_POSTERIOR)}")
