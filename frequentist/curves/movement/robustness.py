"""Whether a movement is found under other models and laws, and on other parts of the sample."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_generator, as_integer, as_level
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.plotting import BLUE, GREY, ORANGE, one_axes
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.results import Result, Summary, listed
from frequentist.core.series.capping import CAP
from frequentist.core.types import Seed, SeriesLike
from frequentist.curves.model.specification import SHORTEST, SHORTEST_STRETCH, checked
from frequentist.curves.movement.pvalues import weigh
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios
from frequentist.curves.movement.verdicts import BORDERLINE, NO_EVIDENCE, as_rounds
from frequentist.distributions import Distribution, as_law
from frequentist.engine.model import VolatilityModel
from frequentist.mean import ARMA
from frequentist.volatility import APARCH, EGARCH, GJR

MOVED, FAILED = "moved", "failed"
HALVES, TRIMMED = ("first half", "second half"), "without the 5 most extreme returns"
_EXTREME, _LAWS = 5, ("t", "skewt", "ged", "normal")
# A model whose Akaike criterion is this much higher has next to no support (Burnham and Anderson
# 2002).
_WORSE = 10.0
# The draws of a first round, and their limit as a multiple of those that a small p-value needs.
_ROUND, _LIMIT = 99, 7.5
_FINDINGS = {
    MOVED: ("found", "and"),
    BORDERLINE: ("borderline", "and"),
    NO_EVIDENCE: ("not found", "or"),
    FAILED: ("untested", "and"),
}


@follows_progress
def robustness(
    x: SeriesLike,
    *,
    model: VolatilityModel | None = None,
    seed: Seed = None,
    innovations: str | type[Distribution] = "t",
    mean: str | ARMA = "zero",
    breaks: Any = None,
    cap: float | None = CAP,
    level: float = 0.05,
    replications: int | None = None,
    max_replications: int | None = None,
    progress: bool | None = None,
) -> "Robustness":
    """Repeat the test of each part against a constant one, with one thing changed at a time.

    The variants are the other laws; the other models among GJR, EGARCH and APARCH; each half of the
    sample; and the sample without the five returns that surprise the model most. Whether long
    memory could explain a movement is left to `movement_test`.

    Parameters
    ----------
    x : array or Series
        At least 250 returns, and 500 for the halves.
    model : VolatilityModel, optional
        The model that the variants depart from; by default `GJR()`.
    seed : int or Generator, optional
        For the simulated series, which models other than GJR and AGARCH need.
    innovations : {"t", "normal", "skewt", "ged"}
        The law that the variants depart from.
    mean : {"zero", "constant"} or ARMA
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the level jumps. It is then tested for movement between the breaks.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many.
    level : float
        The chance, for all parts of one variant together, of finding a movement that is not there.
    replications, max_replications : int, optional
        The simulated series for a variant in a first round, and their limit while a verdict is not
        settled. By default they are 99 and 599, and more at a level below 0.05.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    Robustness

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvGARCH(1, 0.9, lambda u: 0.02 + 0.4 * u).simulate(3000, seed=0)
    >>> "reaction" in fq.robustness(x, seed=0).firm
    True
    """
    returns, sample, own = checked(x, model, innovations, mean, (), breaks=breaks, **_tested(cap))
    rng, level, main = as_generator(seed), as_level(level), Ratios.usable(sample, own)
    resolution = math.ceil(max(len(own.parts), 4) / level)
    first_round = max(_ROUND, resolution - 1) if replications is None else replications
    if max_replications is None:
        max_replications = max(
            math.ceil(_LIMIT * resolution) - 1, as_integer(first_round, "replications")
        )
    rounds = as_rounds(first_round, max_replications, resolution)
    z, volatility = main.objective.standardised(main.full.point)
    # The capped returns would all tie, so what was cut off is put back.
    z += (returns.values - sample.x) / (volatility * main.objective.scale)
    extreme = np.sort(np.argsort(-np.abs(z))[:_EXTREME])
    places = returns.positions[list(own.cuts.places)]
    variants = list(_variants(returns, own.model.base, own.law, extreme))
    pvalues, errors, verdicts, aic, doubtful = {}, {}, {}, {}, []
    with progress_bar("Robustness", len(variants), progress) as advance:
        for (name, part, other, law), source in zip(
            variants, rng.spawn(len(variants)), strict=True
        ):
            try:
                options = {"breaks": _breaks_within(places, part), **_tested(cap)}
                ratios = Ratios.usable(*checked(part, other, law, mean, (), **options)[1:])
            except ValueError:  # such as a half in which a regressor is constant
                verdicts[name] = pd.Series(FAILED, list(own.parts))
                doubtful.append(name)
            else:
                found = weigh(ratios, [], level, *rounds, source)
                constant, parts = found.constant, list(ratios.objective.specification.parts)
                verdict = np.select(constant.settled(level), [MOVED, NO_EVIDENCE], BORDERLINE)
                pvalues[name] = pd.Series(constant.adjusted, parts)
                errors[name] = pd.Series(constant.adjusted_errors, parts)
                verdicts[name] = pd.Series(verdict, parts)
                aic[name] = ratios.aic() if part is returns else np.nan
                doubtful += [name] * (found.doubtful or not ratios.converged)
            advance(1)
    if doubtful:
        warn(_unreliable(doubtful), ConvergenceWarning)
    names = pd.Index(list(verdicts), name="variant")
    table, mc_error, said = (
        _table(rows, names, list(own.parts)) for rows in (pvalues, errors, verdicts)
    )
    gaps = pd.Series(aic, names, name="aic_gap") - aic[names[0]]
    removed = pd.Series(returns.values[extreme], returns.index[extreme], name="return")
    return Robustness(table, mc_error, said, gaps, removed, level, doubtful)


def _tested(cap: Any) -> dict[str, Any]:
    return {"smooth": TESTED_MODES, "cap": cap}


def _variants(
    returns: Returns, model: VolatilityModel, law: type[Distribution], extreme: Any
) -> Iterator[tuple[str, Returns, VolatilityModel, type[Distribution]]]:
    """Each one's name, returns, model and law. The main one comes first."""
    yield (main := _short(model)), returns, model, law
    for other in map(as_law, _LAWS):
        if other is not law:
            yield f"{main} ({other.label})", returns, model, other
    # EGARCH's asymmetry is left free, since for many indices it lies beyond 1.
    for own in (GJR(), EGARCH(invertible=False), APARCH()):
        if type(own) is not type(model) and _short(own) != main:
            yield _short(own), returns, own, law
    times = np.arange(len(returns))
    unwanted = dict(zip(HALVES, (times >= times.size // 2, times < times.size // 2), strict=True))
    for name, marks in (unwanted | {TRIMMED: np.isin(times, extreme)}).items():
        if times.size - marks.sum() >= SHORTEST:
            yield name, returns.without(marks), model, law


def _short(model: VolatilityModel) -> str:
    return model.name.removesuffix("(1,1)").removeprefix("Free ")


def _breaks_within(positions: Any, returns: Returns) -> list[int]:
    """Those that leave a long enough stretch of these returns on either side."""
    kept, last = [], 0
    for position in positions:
        if last + SHORTEST_STRETCH <= (at := returns.count_before(position)):
            kept += [int(position)] * (at + SHORTEST_STRETCH <= len(returns))
            last = at
    return kept


def _table(rows: Mapping[str, pd.Series], names: pd.Index, parts: list[str]) -> pd.DataFrame:
    columns = dict.fromkeys([*parts, *(part for row in rows.values() for part in row.index)])
    return pd.DataFrame(rows).T.reindex(index=names, columns=pd.Index(list(columns), name="part"))


def _unreliable(names: list[str]) -> str:
    return f"A search failed or did not converge, so these rows are unreliable: {'; '.join(names)}."


@dataclass(frozen=True, repr=False, eq=False)
class Robustness(Result):
    """The result of `robustness`.

    Attributes
    ----------
    table : DataFrame
        A row per variant and a column per part: the p-value against a constant part, adjusted for
        the number of parts. It is NaN where a model lacks the part, or a fit failed.
    mc_error : DataFrame
        The Monte Carlo standard error of each, which is zero where nothing was simulated.
    verdicts : DataFrame
        For each: "moved", "no evidence", "borderline" or "failed".
    aic_gap : Series
        Each variant's Akaike criterion less that of the first, so negative where it fits better.
        It is NaN for a variant on other returns.
    extreme : Series
        The returns that the last variant leaves out.
    level : float
    doubtful : list of str
        The variants in which a search failed or did not converge.

    Examples
    --------
    >>> import frequentist as fq
    >>> found = fq.robustness(fq.TvGARCH(1, 0.9, 0.1).simulate(1000, seed=0), seed=0)
    >>> found.table.shape, found.firm
    ((9, 4), [])
    """

    table: pd.DataFrame
    mc_error: pd.DataFrame
    verdicts: pd.DataFrame
    aic_gap: pd.Series
    extreme: pd.Series
    level: float
    doubtful: list[str]

    @property
    def deciding(self) -> list[str]:
        """The variants in which a firm finding must hold.

        They are those that fit about as well as the first or better, and that without the extreme
        returns. A half cannot show a change from one half to the other, so it decides nothing.
        """
        # A fit that failed has no criterion, and might have been the best.
        return [name for name, gap in self.aic_gap.items() if not (gap > _WORSE or name in HALVES)]

    @property
    def firm(self) -> list[str]:
        """The parts that moved in each of the `deciding` variants that has them."""
        found = self.verdicts.loc[self.deciding]
        return [p for p in found if found[p].iloc[0] == MOVED and {*found[p].dropna()} == {MOVED}]

    def summary(self) -> Summary:
        table = self.table.assign(
            aic_gap=self.aic_gap, deciding=self.table.index.isin(self.deciding)
        )
        notes = [self._in_words(part) for part in self.table]
        notes += [_unreliable(self.doubtful)] * bool(self.doubtful)
        facts = {"Level": self.level, "Firm findings": listed(self.firm or ["none"])}
        return Summary.of("Robustness of the movement test", facts, table, notes)

    def grade(self, part: str) -> str:
        """One of "firm", "nearly firm" (no variant is worse than borderline) and "not firm"."""
        found = self.verdicts.loc[self.deciding, part]
        nearly = found.iloc[0] == MOVED and {*found.dropna()} == {MOVED, BORDERLINE}
        return "firm" if part in self.firm else "nearly firm" if nearly else "not firm"

    def where(self, part: str) -> str:
        """In which of the `deciding` variants this part moved, as the end of a sentence.

        Other forms of the first variant are named only if they disagree with it.
        """
        found, clauses = self.verdicts.loc[self.deciding, part], []
        forms = found.index.str.startswith((f"{found.index[0]} (", TRIMMED))
        found = found[~(forms & (found == found.iloc[0]))]
        for verdict, (words, last) in _FINDINGS.items():
            names = list(found.index[(found == verdict) & (found.index != TRIMMED)])
            places = [f"in {listed(names, last)}"] if names else []
            places += [TRIMMED] * (found.get(TRIMMED) == verdict)
            clauses += [f"{words} {f', {last} '.join(places)}"] if places else []
        return "; ".join(clauses)

    def _in_words(self, part: str) -> str:
        found = self.verdicts.loc[self.deciding, part]
        if part in self.firm:
            lacking = list(found.index[found.isna()])
            but = f" {listed(lacking)} could not test it, having no such part." if lacking else ""
            return f"The movement of the {part} is firm: every deciding variant finds it.{but}"
        if found.isin([MOVED, BORDERLINE]).any():
            return f"The movement of the {part} is {self.grade(part)}. It is {self.where(part)}."
        return f"No deciding variant finds that the {part} moved."

    def plot(self, ax: Any = None) -> Any:
        """The table as a grid, coloured by verdict. Variants that decide nothing are pale."""
        ax, (rows, columns) = one_axes(ax, (7, 3.6)), self.table.shape
        colours, deciding = {MOVED: BLUE, BORDERLINE: ORANGE}, self.table.index.isin(self.deciding)
        for (i, j), value in np.ndenumerate(self.table.to_numpy()):
            colour = colours.get(self.verdicts.iloc[i, j])
            alpha = (0.6 if colour else 0.3) * (1 if deciding[i] else 0.45)
            ax.barh(i, 0.96, 0.9, j - 0.48, color=colour or GREY, alpha=alpha, linewidth=0)
            text = (
                "–"
                if np.isnan(value)
                else "< .001"
                if value < 0.001
                else f"{value:.3f}".lstrip("0")
            )
            ax.text(
                j,
                i,
                text,
                ha="center",
                va="center",
                size="small",
                weight="bold" if colour else None,
            )
        for setter, names in (
            (ax.set_xticks, self.table.columns),
            (ax.set_yticks, self.table.index),
        ):
            setter(
                range(len(names)),
                [fill(name, 20).replace("$", r"\$") for name in names],
                size="small",
            )
        ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5), frame_on=False)
        ax.set_xlabel("blue: moved; orange: borderline; pale: decides nothing", size="small")
        ax.tick_params(length=0, labeltop=True, labelbottom=False)
        return ax
