"""Bands around coefficient curves, and what every fit of such curves has in common."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from frequentist.core.checks import Returns
from frequentist.core.plotting import BLUE, drawn_on, panels, tidy, times
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array, Seed
from frequentist.results.base import ReturnsFit
from frequentist.results.contrasts import Change, normal_draws
from frequentist.results.point import PointFit


@dataclass(frozen=True, repr=False, eq=False)
class Band(Result):
    """Limits for each coefficient at each time. They contain `estimate`, and lie in its range.

    Attributes
    ----------
    estimate, lower, upper : DataFrame
        A row per observation, and a column per curve, such as a0 .. ap.
    simultaneous : bool
        Whether `level` is for all coefficients at all times together, or for each one alone.
    startup : Series
        True where a one-sided estimate has not yet forgotten its start.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> band = fq.kernel_qmle(x, bandwidth=0.5).band(0.95)
    >>> list(band.width), band.simultaneous
    (['a0', 'a1'], False)
    """

    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    simultaneous: bool
    method: str
    startup: pd.Series

    @classmethod
    def of(
        cls,
        returns: Returns,
        curves: tuple[Array, Array, Array],
        level: float,
        simultaneous: bool,
        method: str,
        startup: Any = False,
        names: Sequence[str] | None = None,
    ) -> "Band":
        """Label arrays of the estimate, the lower limit and the upper limit."""
        names = list(names or (f"a{j}" for j in range(curves[0].shape[1])))
        estimate, lower, upper = (returns.frame(curve, names) for curve in curves)
        marks = returns.series(np.broadcast_to(startup, len(returns)).copy(), "startup")
        return cls(estimate, lower, upper, level, bool(simultaneous), method, marks)

    @property
    def width(self) -> pd.DataFrame:
        """upper − lower."""
        return self.upper - self.lower

    def _draws(self, name: str, rows: Array, correlations: Array) -> Array:
        """Curves at these rows that have the pointwise limits as quantiles, from normal errors."""
        z = normal_draws(correlations) / critical_value(self.level)
        centre, *limits = (
            own[name].to_numpy()[rows] for own in (self.estimate, self.lower, self.upper)
        )
        return centre + np.abs(z) * (np.where(z < 0, *limits) - centre)

    def summary(self) -> Summary:
        kind = "simultaneous" if self.simultaneous else "pointwise"
        settled = ~self.startup.to_numpy() | self.startup.all()
        table = pd.DataFrame(
            {
                "median estimate": self.estimate[settled].median(),
                "median width": self.width[settled].median(),
                "share of times at zero": (self.lower[settled] == 0).mean(),
            }
        )
        title = f"{100 * self.level:g}% {kind} band"
        return Summary.of(title, {"Method": self.method, "Observations": len(self.lower)}, table)

    def plot(
        self, ax: Any = None, *, colour: str = BLUE, label: str | None = None, shaded: bool = True
    ) -> Any:
        """One panel per coefficient. The start-up is dotted. The limits show if `shaded`."""
        axes, when = panels(ax, self.estimate.shape[1]), times(self.estimate.index)
        early = self.startup.to_numpy()
        for panel, name in zip(axes, self.estimate, strict=True):
            curve, limits = self.estimate[name], (self.lower[name], self.upper[name])
            panel.fill_between(
                when, *limits, where=~early & shaded, color=colour, alpha=0.2, linewidth=0
            )
            # A jagged curve is drawn thin, so that it does not bury smooth ones.
            thickness = 0.5 if curve.diff().abs().sum() > 100 * curve.std() else 1.3
            panel.plot(when, curve.mask(early), color=colour, linewidth=thickness, label=label)
            panel.plot(when, curve.where(early), color=colour, linewidth=0.8, linestyle=":")
            tidy(panel, ylabel=name if len(set(axes)) == len(axes) else "coefficient")
        return drawn_on(axes)


class CurveFit(ReturnsFit):
    """A fit of curves over time, such as a0(t) .. ap(t), whether frequentist or a posterior.

    Attributes
    ----------
    params, std_err : DataFrame
        The estimates and their standard errors, with a row per return.
    conditional_variance : Series
        The variance of each return under the fitted curves.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> isinstance(fq.anre(x, step=0.02), fq.CurveFit)
    True
    """

    params: pd.DataFrame
    std_err: pd.DataFrame

    @abstractmethod
    def band(self, level: float = 0.95, *, simultaneous: bool = False, seed: Seed = None) -> Band:
        """A band that is meant to hold its level."""

    @property
    def p(self) -> int:
        """The number of lagged squared returns."""
        return self.params.shape[1] - 1

    def plot(self, ax: Any = None) -> Any:
        """The 95% band of each coefficient. `ax` is one Axes, or one per coefficient."""
        return self.band().plot(ax)

    def overview(self) -> pd.DataFrame:
        """The range of each coefficient over time, and its typical standard error."""
        table = self.params.agg(["min", "median", "max"]).T
        table["last"], table["median std err"] = self.params.iloc[-1], self.std_err.median()
        return table

    @property
    def _over_time(self) -> pd.DataFrame:
        return self.params

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        """The most that a simultaneous band allows, for a fit that knows no better."""
        band = self.band(level, simultaneous=True)
        lower, upper = (
            [own[part].iloc[rows].mean() for rows in change.ends]
            for own in (band.lower, band.upper)
        )
        return lower[1] - upper[0], upper[1] - lower[0]


class MovingFit(CurveFit, PointFit):
    """A point estimate of curves. A subclass gives `_fitted`, `effective_df` and `process`."""

    @property
    @abstractmethod
    def effective_df(self) -> float:
        """The effective number of parameters: by how much `loglikelihood` flatters the fit."""

    @property
    @abstractmethod
    def process(self) -> Any:
        """The process that has the fitted curves, in the rescaled time u from 0 to 1."""

    @property
    def aic(self) -> float:
        """Akaike's criterion, with `effective_df` as the number of parameters; lower is better."""
        return 2 * self.effective_df - 2 * self.loglikelihood


def critical_value(level: float, curves: int = 1, path_length: float = 0.0) -> float:
    """The c that `curves` standard Gaussian processes all stay within, with probability `level`.

    `path_length` is the sum of arccos(correlation) over neighbouring times. The chance of leaving
    is at most that of starting outside plus the expected crossings: the tube bound.
    """
    if curves == 1 and path_length == 0:
        return float(ndtri((1 + level) / 2))
    from scipy.optimize import brentq

    def excess(c: float) -> float:
        return curves * (2 * ndtr(-c) + path_length / math.pi * math.exp(-c * c / 2)) - (1 - level)

    return float(brentq(excess, 0, 40))
