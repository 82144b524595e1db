"""The GARCH fit to one part of a series: a period, or all that lies outside it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_level
from frequentist.core.plotting import BLUE, ORANGE, one_axes, tidy, times
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed
from frequentist.parametric import GARCHProcess
from frequentist.results.base import ReturnsFit
from frequentist.results.curves import critical_value
from frequentist.suptest.fitting.covariance import sandwiches
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.null_model import ConstantModel

SELECTED = (
    "The window was chosen for its extreme statistic, so the intervals, which take it as given, "
    "overstate the change."
)


@dataclass(frozen=True, eq=False, repr=False)
class PartFit(ReturnsFit):
    """GARCH fitted to the terms of one part of a series, with the recursion run over all of it.

    It has the residuals of any fit, on the dates of its part. It has no forecasts and no `append`,
    since later returns belong to neither part.

    Attributes
    ----------
    params : Series
    covariance : DataFrame
        The sandwich. It is NaN where the fit lies on a bound or its Hessian is not definite.
    process : GARCHProcess
    lyapunov_exponent : float
        Along the part's own residuals. Where it is positive, the variance grows without limit.
    conditional_variance : Series
        On the part's dates.
    converged : bool

    Examples
    --------
    >>> import frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> test = fq.sup_test(x, form="lr", replications=39, seed=0)
    >>> bool(test.inside.persistence > test.outside.persistence)
    True
    """

    name: str
    params: pd.Series
    covariance: pd.DataFrame
    process: GARCHProcess
    lyapunov_exponent: float
    conditional_variance: pd.Series
    converged: bool
    returns: Returns

    @classmethod
    def of(cls, sample: Sample, returns: Returns, span: Array, *, outside: bool) -> "PartFit":
        """Fit the returns inside or `outside` the window `span`."""
        start = sample.fit(span[None], outside=outside).theta
        fits = sample.refine(span[None], start, outside=outside, fine=True)
        model, (first, stop) = ConstantModel(sample, fits.theta[0]), sample.edges[span]
        mask = np.full(len(returns), outside)
        mask[first:stop] = not outside
        own = Returns(returns.values[mask], returns.index[mask])
        variance = model.variance[mask] * sample.scale**2
        names = pd.Index(model.process.volatility_model.names)
        covariance = sandwiches(fits, sample.q, np.diag(sample.units))[0]
        return cls(
            "outside" if outside else "inside",
            pd.Series(model.process.theta, index=names, name="params"),
            pd.DataFrame(covariance, index=names, columns=names),
            model.process,
            model.process.lyapunov_exponent(model.z[mask]),
            pd.Series(variance, own.index, name="conditional_variance"),
            bool(fits.converged[0]),
            own,
        )

    def simulate(self, n: int, *, seed: Seed = None) -> Array:
        """Draw `n` returns from the fitted process."""
        return self.process.simulate(n, seed=seed)

    @property
    def std_err(self) -> pd.Series:
        variances = np.maximum(self.covariance.to_numpy().diagonal(), 0)
        return pd.Series(np.sqrt(variances), index=self.params.index, name="std_err")

    @property
    def persistence(self) -> float:
        """Σα + Σβ."""
        return self.process.persistence

    @property
    def persistence_std_err(self) -> float:
        return math.sqrt(abs(self.covariance.to_numpy()[1:, 1:].sum()))

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Normal intervals for the parameters and the persistence, taking the window as given."""
        return self._table(as_level(level))[["lower", "upper"]]

    def table(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% intervals."""
        return self._table(0.95)

    @property
    def notes(self) -> list[str]:
        """Reasons for caution."""
        if not self.converged:
            return [f"The fit {self.name} the window did not converge."]
        if self.std_err.isna().any():
            cause = "lies on a bound or has a singular Hessian"
            return [f"The fit {self.name} the window {cause}, so it has no standard errors."]
        return []

    def summary(self) -> Summary:
        facts = {"Returns": self.nobs, "Lyapunov exponent": self.lyapunov_exponent}
        title = f"GARCH fit {self.name} the window"
        return Summary.of(title, facts, self.table(), [*self.notes, SELECTED])

    def plot(self, ax: Any = None) -> Any:
        """Draw the fitted volatility, as dots, since the part outside a window has a gap."""
        ax, colour = one_axes(ax), ORANGE if self.name == "inside" else BLUE
        volatility = self.conditional_volatility
        ax.plot(times(volatility.index), volatility, ".", color=colour, markersize=2)
        return tidy(ax, ylabel=f"Volatility {self.name} the window")

    def _table(self, level: float) -> pd.DataFrame:
        table = pd.DataFrame({"estimate": self.params, "std_err": self.std_err})
        table.loc["persistence"] = [self.persistence, self.persistence_std_err]
        reach = critical_value(level) * table["std_err"]
        return table.assign(lower=table["estimate"] - reach, upper=table["estimate"] + reach)
