"""Credible intervals beside asymptotic normal ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from bayes_tvarch.models.posterior import tails
from frequentist.core.plotting import BLUE, GREEN, drawn_on, panels, tidy
from frequentist.core.results import Result, Summary


@dataclass(frozen=True, repr=False, eq=False)
class IntervalComparison(Result):
    """The result of a posterior's `compare`.

    Attributes
    ----------
    table : DataFrame
        A row per parameter. The normal interval is the QMLE ± z sandwich standard errors.
    notes : list of str
        The QMLE's reasons for caution, such as a constraint that binds.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> len(bt.fit_garch(x, method="laplace", seed=0).compare().table)
    3
    """

    table: pd.DataFrame
    level: float
    draws: pd.DataFrame
    notes: list[str]

    @classmethod
    def of(cls, draws: pd.DataFrame, fit: Any, level: float) -> "IntervalComparison":
        """From a row per draw, and a QMLE with the same parameters."""
        if list(getattr(fit, "params", {}).keys()) != list(draws):
            raise ValueError(f"fit must be a fit with the parameters {', '.join(draws)}")
        low, _, high = tails(level)
        reach = norm.ppf(high) * fit.std_err
        table = pd.DataFrame(
            {
                "posterior_mean": draws.mean(),
                "credible_lower": draws.quantile(low),
                "credible_upper": draws.quantile(high),
                "qmle": fit.params,
                "normal_lower": fit.params - reach,
                "normal_upper": fit.params + reach,
            }
        )
        table["relative_width"] = (table["credible_upper"] - table["credible_lower"]) / (2 * reach)
        return cls(table, level, draws, list(fit.notes))

    def summary(self) -> Summary:
        title = f"{100 * self.level:g}% credible and asymptotic normal intervals"
        return Summary.of(title, {"Draws": len(self.draws)}, self.table, self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Each marginal posterior and normal limit, with the two intervals under them."""
        axes = panels(ax, len(self.table), columns=2, share_x=False)
        for panel, (name, row) in zip(axes, self.table.iterrows(), strict=True):
            style = {"color": GREEN, "alpha": 0.4, "label": "posterior"}
            top = panel.hist(self.draws[name], 40, density=True, **style)[0].max()
            sd = (row["normal_upper"] - row["qmle"]) / norm.ppf(tails(self.level)[2])
            if sd > 0:
                grid = row["qmle"] + sd * np.linspace(-3.5, 3.5, 200)
                panel.plot(grid, norm.pdf(grid, row["qmle"], sd), color=BLUE, label="QMLE")
            for kind, depth, colour in (("credible", 0.06, GREEN), ("normal", 0.13, BLUE)):
                panel.hlines(-depth * top, row[f"{kind}_lower"], row[f"{kind}_upper"], colour, lw=3)
            tidy(panel, str(name)).set_yticks([])
            panel.locator_params(axis="x", nbins=5)
        axes[0].legend(frameon=False)
        return drawn_on(axes)
