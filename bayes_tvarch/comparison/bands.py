"""Bands of several methods, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import combinations, cycle
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.comparison.arch import ArchCauses
from bayes_tvarch.comparison.difference import Account, Difference
from bayes_tvarch.comparison.parts import PartsCauses
from frequentist.core.checks import as_level
from frequentist.core.plotting import COLOURS, drawn_on, few_dates, panels, times
from frequentist.core.results import Result, Summary, runs
from frequentist.curves.figures import axis_limits, frame_axes
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.process import TvGARCH
from frequentist.curves.results import PartCurves
from frequentist.results.curves import Band
from frequentist.tvarch.process import TvARCH
from frequentist.tvarch.regressors import rescaled_time

_PAIR = ["coefficient", "first", "second"]


def compare_bands(
    fits: Mapping[str, Any], *, level: float = 0.95, simultaneous: bool = False
) -> "BandComparison":
    """Set the bands of fits to one series beside each other.

    Parameters
    ----------
    fits : dict
        Name to a result of `anre`, `kernel_qmle` or `fit_tvarch`; or of `tvgarch` or
        `fit_tvgarch`; or to a `Band`, which is used as it is, but cannot be explained.
    level : float
        The confidence level, such as 0.95.
    simultaneous : bool
        Take bands that hold all coefficients at all dates together.

    Returns
    -------
    BandComparison
        The bands, how far they agree, the `reasons` where they do not, and a plot.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fits = {"ANRE": fq.anre(x), "kernel": fq.kernel_qmle(x, bandwidth=0.5)}
    >>> bool((bt.compare_bands(fits).table["relative_width"] > 1).all())
    True
    """
    level = as_level(level)
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError("fits must be a dict from names to fits, such as {'ANRE': fit}")
    bands = {}
    for name, fit in fits.items():
        band = fit.band(level, simultaneous=simultaneous) if hasattr(fit, "band") else fit
        if not isinstance(band, Band):
            raise ValueError(f"fits[{name!r}] has no band of ARCH coefficients or of GARCH parts")
        bands[str(name)] = band
    (first, model), *rest = bands.items()
    for name, band in rest:
        if not all(map(pd.Index.equals, band.estimate.axes, model.estimate.axes)):
            raise ValueError(
                f"fits {first!r} and {name!r} differ in their dates or their order p, or only one "
                "is of time-varying GARCH"
            )
    return BandComparison(bands, level, dict(zip(map(str, fits), fits.values(), strict=True)))


@dataclass(frozen=True, repr=False, eq=False)
class BandComparison(Result):
    """The result of `compare_bands`. A method's start-up is left out of every figure.

    Attributes
    ----------
    bands : dict
        Each method's `Band`, by name.
    level : float

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fits = {"ANRE": fq.anre(x), "kernel": fq.kernel_qmle(x, bandwidth=0.5)}
    >>> list(bt.compare_bands(fits).table)
    ['relative_width', 'overlap', 'disjoint']
    >>> "smoothing bias" in bt.compare_bands(fits).reasons["a1"]
    True
    """

    bands: dict[str, Band]
    level: float
    _fits: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per coefficient and pair of methods.

        `relative_width` is the median of the first width over the second. `overlap` is the mean
        share of the narrower band that lies in the wider. `disjoint` is the share of times at
        which the two have no point in common.
        """
        rows = []
        for key, own in self._differences.items():
            widths = own.limits[2] - own.limits[1]
            with np.errstate(invalid="ignore", divide="ignore"):
                ratio = pd.Series(widths[0] / widths[1]).dropna()
                overlap = pd.Series(np.clip(own.common / widths.min(axis=0), 0, 1))
            rows.append((*key, ratio.median(), overlap.mean(), own.share(own.common < 0)))
        columns = [*_PAIR, "relative_width", "overlap", "disjoint"]
        return pd.DataFrame(rows, columns=columns).set_index(_PAIR)

    @cached_property
    def flags(self) -> pd.DataFrame:
        """The signs that two bands differ, with the rows of `table`.

        `outside` is the share of times at which an estimate lies outside the other band, and
        `twofold` that at which one band is at least twice as wide. The bands `differ` if either
        share is a tenth or more, or if they are ever disjoint.
        """
        rows = [
            (*key, own.share(own.outside), own.share(own.twofold), bool(own.signs))
            for key, own in self._differences.items()
        ]
        return pd.DataFrame(rows, columns=[*_PAIR, "outside", "twofold", "differ"]).set_index(_PAIR)

    @cached_property
    def causes(self) -> pd.DataFrame:
        """A row for each cause of a `sign` that bands differ: "outside" or "twofold".

        A cause is tried by computing the bands again without it. Its `share` is that of the
        difference which then goes, after the causes that were tried before it.
        """
        rows = [
            (*key, sign, trial.cause, share)
            for key, accounts in self._accounts.items()
            for sign, account in accounts.items()
            for trial, share in account
        ]
        return pd.DataFrame(rows, columns=[*_PAIR, "sign", "cause", "share"])

    @cached_property
    def reasons(self) -> pd.Series:
        """For each part or coefficient on which bands differ, a sentence that says how and why.

        With more than two methods, it has one for each pair that differs.
        """
        sentences: dict[str, list[str]] = {}
        for key, found in self._accounts.items():
            sentences.setdefault(key[0], []).append(self._differences[key].sentence(found))
        joined = {curve: " ".join(own) for curve, own in sentences.items()}
        return pd.Series(joined, name="reasons", dtype=object)

    @cached_property
    def disagreements(self) -> pd.DataFrame:
        """The periods in which two bands have no point in common, longest first."""
        index = next(iter(self.bands.values())).estimate.index
        rows = [
            (*key, index[first], index[last], last - first + 1)
            for key, own in self._differences.items()
            for first, last in runs(own.common < 0)
        ]
        table = pd.DataFrame(rows, columns=[*_PAIR, "from", "to", "observations"])
        return table.sort_values("observations", ascending=False, kind="stable", ignore_index=True)

    def summary(self) -> Summary:
        facts = {
            "Methods": ", ".join(self.bands),
            "Bands differ on": ", ".join(self.reasons.index) or "nothing",
            "Periods without overlap": len(self.disagreements),
        }
        title = f"Comparison of {100 * self.level:g}% bands"
        return Summary.of(title, facts, self.table.join(self.flags), self.reasons)

    def plot(
        self, ax: Any = None, *, truth: TvARCH | TvGARCH | None = None, separate: bool = False
    ) -> Any:
        """Draw the bands, with a panel per coefficient.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
        truth : TvARCH or TvGARCH, optional
            The process that the series was simulated from. Its curves are drawn dashed.
        separate : bool
            Give each method a column of panels, on common scales. Otherwise the methods share a
            panel.
        """
        index, names = next(iter(self.bands.values())).estimate.axes
        if truth is not None and tuple(getattr(truth, "names", ())) != tuple(names):
            kind = "TvGARCH" if tuple(names) == PARTS else f"TvARCH of order {len(names) - 1}"
            raise ValueError(f"truth must be a {kind}, like the fits")
        columns = len(self.bands) if separate else 1
        axes = panels(ax, len(names) * columns, columns=columns, height=2.2 if separate else None)
        for k, ((name, band), colour) in enumerate(zip(self.bands.items(), cycle(COLOURS))):
            own, label = axes[k % columns :: columns], name.replace("$", r"\$")
            band.plot(own, colour=colour, label=label)
            for panel in own if separate else ():
                panel.set_title(label, loc="left", size="medium")
                few_dates(panel, 4)
        curves = () if truth is None else truth.coefficients(rescaled_time(len(index))).T
        for k, panel in enumerate(axes):
            if len(curves):
                panel.plot(times(index), curves[k // columns], "k--", linewidth=1, label="truth")
            if len(set(axes)) == len(axes):
                self._frame(panel, names[k // columns])
        if not separate:
            axes[0].legend(ncols=4, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
        return drawn_on(axes)

    def _frame(self, panel: Any, name: str) -> None:
        """Limits that show the estimates, not the few widest intervals."""
        frames = [(band.estimate, band.lower, band.upper) for band in self.bands.values()]
        estimates, lowers, uppers = (pd.concat(own)[name] for own in zip(*frames, strict=True))
        uppers = uppers[np.isfinite(uppers)]
        low, high = estimates.quantile([0.002, 0.998])
        if name == "level":
            frame_axes(panel, axis_limits(name, estimates, lowers, uppers), logarithmic=True)
        elif name == "a0" and high > 10 * low:
            panel.set(yscale="log", ylim=(low / 2, 2.5 * high))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.yaxis.set_minor_formatter("")
        elif name not in PARTS:
            top = 1.1 * max(high, uppers.quantile(0.9))
            panel.set_ylim(0, top if name == "a0" else min(top, max(1.0, estimates.quantile(0.9))))

    @cached_property
    def _differences(self) -> dict[tuple[str, str, str], Difference]:
        """For each row of `table`."""
        return {
            (curve, *pair): Difference(curve, {name: self.bands[name] for name in pair})
            for curve in next(iter(self.bands.values())).estimate
            for pair in combinations(self.bands, 2)
        }

    @cached_property
    def _accounts(self) -> dict[tuple[str, str, str], dict[str, Account]]:
        """For each row whose bands differ, what accounts for each sign, if causes can be tried."""
        curves, found = list(next(iter(self.bands.values())).estimate), {}
        fits = {name: getattr(fit, "_origin", fit) for name, fit in self._fits.items()}
        fits = {name: fit for name, fit in fits.items() if _can_be_refitted(fit)}
        series = [fit.returns.given.values for fit in fits.values()]
        if not all(np.array_equal(x, series[0]) for x in series):
            fits = {}
        arch = cache(lambda: ArchCauses(fits, self.level))
        parts = cache(lambda pair: PartsCauses({name: fits[name] for name in pair}, self.level))
        for key, own in self._differences.items():
            pair, k = key[1:], curves.index(key[0])
            if own.signs and set(pair) <= set(fits):
                garch = isinstance(fits[pair[0]], PartCurves)
                trials = list(parts(pair).trials(k) if garch else arch().trials(pair, k))
                found[key] = {sign: own.accounted(sign, trials) for sign in own.signs}
            elif own.signs:
                found[key] = {}
        return found


def _can_be_refitted(fit: Any) -> bool:
    return isinstance(fit, PartCurves) or hasattr(fit, "_band_of")
