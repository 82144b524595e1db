"""The posterior of η, beside its asymptotic normal law."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from bayes_tvarch.minimax.perturbation import Perturbation
from bayes_tvarch.minimax.quadrature import Terms
from frequentist.core.checks import as_level, as_number
from frequentist.core.plotting import BLUE, GREEN, GREY, drawn_on, one_axes, panels, tidy
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array


@dataclass(frozen=True, repr=False, eq=False)
class PerturbationPosterior(Result):
    """The result of `LocalPerturbation.posterior`.

    Figures are floats, or in the matrix form arrays with an entry for each η.

    Attributes
    ----------
    grid, density : ndarray
        Each η's marginal density, a row each; from NUTS, a histogram.
    draws, idata, diagnostics
        From NUTS; None after quadrature.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> family = bt.LocalPerturbation(2000, width=0.2, height=0.4)
    >>> eta, x = family.simulate(seed=0)
    >>> lower, upper = family.posterior(x, method="quadrature").interval()
    >>> 0 < lower < upper < 0.4
    True
    """

    family: Perturbation
    grid: Array
    density: Array
    _terms: Terms = field(repr=False)
    draws: Array | None = None
    idata: Any = None
    diagnostics: Any = None

    @property
    def mean(self) -> Any:
        """The posterior mean."""
        return self.family.shaped(self._moments[0])

    @property
    def sd(self) -> Any:
        """The posterior standard deviation."""
        return self.family.shaped(self._moments[1])

    def quantile(self, probability: float) -> Any:
        """The value that η falls below with this posterior probability."""
        probability = as_number(probability, "probability", 0, 1)
        if self.draws is not None:
            return self.family.shaped(np.quantile(self.draws, probability, axis=0))
        mass = cumulative_trapezoid(self.density, self.grid, initial=0)
        rows = zip(mass, self.grid, strict=True)
        return self.family.shaped(np.array([np.interp(probability, *row) for row in rows]))

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The equal-tailed credible interval."""
        level = as_level(level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    @property
    def normal_mean(self) -> Any:
        """The asymptotic normal law's centre: the unconstrained maximum-likelihood estimate."""
        return self.family.shaped(self._normal[0])

    @property
    def normal_sd(self) -> Any:
        """Its standard deviation, from the Fisher information."""
        return self.family.shaped(self._normal[1])

    @property
    def distance_to_normal(self) -> Any:
        """The total variation distance between each marginal posterior and that law."""
        common = np.trapezoid(np.minimum(self.density, self._normal_density(self.grid)), self.grid)
        return self.family.shaped(1 - common)

    def summary(self) -> Summary:
        lower, upper = self.interval()
        columns = {"mean": self.mean, "sd": self.sd, "2.5%": lower, "97.5%": upper}
        columns |= {"normal mean": self.normal_mean, "normal sd": self.normal_sd}
        columns["distance"] = self.distance_to_normal
        method = "quadrature" if self.draws is None else "NUTS"
        notes = [] if self.diagnostics is None else self.diagnostics.advice
        table = pd.DataFrame(columns, index=self.family.names)
        return Summary.of("Posterior of the perturbation", {"Method": method}, table, notes)

    def plot(self, ax: Any = None) -> Any:
        """The prior, the posterior and the asymptotic normal law, a panel for each η."""
        lower, upper = self.family.limits
        axes = panels(ax, lower.size, share_x=False)
        wide = np.linspace(lower - (upper - lower) / 8, upper + (upper - lower) / 8, 400, axis=1)
        normal = self._normal_density(wide)
        for j, (panel, name) in enumerate(zip(axes, self.family.names, strict=True)):
            height = upper[j] - lower[j]
            prior = self.family.unit_prior.density((wide[j] - lower[j]) / height) / height
            panel.plot(wide[j], prior, color=GREY, linestyle=":", label="prior")
            posterior = self.grid[j], self.density[j]
            panel.fill_between(*posterior, color=GREEN, alpha=0.4, label="posterior")
            panel.plot(wide[j], normal[j], color=BLUE, label="asymptotic normal")
            tidy(panel, name, "density").set_ylim(bottom=0)
        axes[0].legend(frameon=False)
        return drawn_on(axes)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        if self.draws is not None:
            return self.draws.mean(axis=0), self.draws.std(axis=0, ddof=1)
        mean = np.trapezoid(self.grid * self.density, self.grid)
        return mean, np.trapezoid((self.grid - mean[:, None]) ** 2 * self.density, self.grid) ** 0.5

    @cached_property
    def _normal(self) -> tuple[Array, Array]:
        information = self.family.innovations.scale_information
        centre, covariance = self._terms.normal_limit(self._moments[0], information)
        return centre, np.sqrt(np.diag(covariance))

    def _normal_density(self, grid: Array) -> Array:
        centre, sd = (part[:, None] for part in self._normal)
        return np.exp(-0.5 * ((grid - centre) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


@dataclass(frozen=True, repr=False, eq=False)
class BayesRisk(Result):
    """The mean squared error of the posterior mean, over draws of η from its prior.

    Attributes
    ----------
    value, std_err
        The risk and its Monte Carlo error; in the matrix form, one for each η.
    bound
        The van Trees bound on it.
    coverage
        How often the 95% credible interval held η, which is 0.95 up to Monte Carlo error.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> family = bt.LocalPerturbation(2000, width=0.2, height=0.4)
    >>> risk = family.bayes_risk(100, seed=0)
    >>> bool(0.7 < risk.value / risk.bound < 1.7)
    True
    """

    value: Any
    std_err: Any
    bound: Any
    coverage: Any
    replications: int
    names: list[str]

    def summary(self) -> Summary:
        columns = {name: getattr(self, name) for name in ("value", "std_err", "bound", "coverage")}
        table = pd.DataFrame({**columns, "risk / bound": self.value / self.bound}, index=self.names)
        return Summary.of("Bayes risk", {"Replications": self.replications}, table)

    def plot(self, ax: Any = None) -> Any:
        """The risk over the bound, with two Monte Carlo errors."""
        ax, ratio = one_axes(ax, (5, 3)), np.atleast_1d(self.value / self.bound)
        ax.errorbar(self.names, ratio, 2 * self.std_err / self.bound, fmt="o", color=GREEN)
        ax.axhline(1, color=GREY, linestyle="--")
        return tidy(ax, ylabel="risk / bound")
