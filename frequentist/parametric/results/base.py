"""What fits of one series and of several have in common."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.bootstrap import bootstrap, streams
from frequentist.core.checks import as_choice, as_generator, as_integer, as_level
from frequentist.core.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    IdentificationWarning,
    warn,
)
from frequentist.core.progress import progress_bar
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed
from frequentist.engine.covariance import KINDS
from frequentist.parametric.results.fit_warnings import FitWarning, as_sentence, boundary_note
from frequentist.results.base import ReturnsFit


class QuasiLikelihoodFit(ReturnsFit):
    """Estimates with their errors, information criteria and flags."""

    loglikelihood: Any
    _estimate: Any
    _covariance_kinds: tuple[str, ...] = KINDS

    @cached_property
    def params(self) -> pd.Series:
        """The estimates, in the unit of the returns."""
        return self._named(self._estimate.values.copy(), "params")

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.params.size - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return self.params.size * math.log(self._terms) - 2 * self.loglikelihood

    @property
    def converged(self) -> bool:
        """Whether an optimum was reached that is no worse than a constant variance."""
        return self._estimate.converged

    @property
    def identified(self) -> bool:
        """False where the sample is too short, too calm or too odd to determine the parameters."""
        return all(category is not IdentificationWarning for _, category in self._fit_warnings)

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance (for EGARCH, to its log) that carries over."""
        return self._estimate.persistence

    @property
    def mean_reverting(self) -> bool:
        """Whether the persistence is below 1."""
        return self.persistence < 1

    @property
    def binding(self) -> tuple[str, ...]:
        """The constraints on which the estimate lies, in words."""
        return self._estimate.binding

    @property
    def notes(self) -> list[str]:
        """Every reason for caution, in sentences."""
        messages = [message for message, _ in self._fit_warnings]
        if self.binding:
            messages.append(boundary_note(self.binding))
        return [as_sentence(message) for message in messages]

    @cached_property
    def std_err(self) -> pd.Series:
        """Sandwich standard errors, which hold whatever the law of the innovations."""
        self._warn_of_boundary()
        return self._errors

    def covariance(self, kind: str = "sandwich") -> pd.DataFrame:
        """The covariance matrix of the estimates.

        Parameters
        ----------
        kind : {"sandwich", "hessian", "opg"}
            The last two, the inverses of the Hessian and of the scores' outer product, need the
            fitted law to be the true one. EGARCH also has "asymptotic", the paper's μ₄B⁻¹/n.
        """
        matrix = self._covariance(as_choice(kind, "kind", self._covariance_kinds))
        self._warn_of_boundary()
        return pd.DataFrame(matrix, index=self.params.index, columns=self.params.index)

    def conf_int(
        self,
        level: float = 0.95,
        *,
        method: str = "normal",
        replications: int = 499,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Confidence intervals, in the columns `lower` and `upper`.

        Parameters
        ----------
        level : float
        method : {"normal", "bootstrap"}
            From the sandwich errors, or from percentiles of refits to series rebuilt from
            resampled residuals. Every refit obeys the constraints.
        replications : int
        seed : int or Generator, optional
        """
        tails = np.array([1 - as_level(level), 1 + level]) / 2
        if as_choice(method, "method", ("normal", "bootstrap")) == "normal":
            ends = self.params.to_numpy() + np.outer(special.ndtri(tails), self.std_err)
        else:
            draws = self._bootstrap(as_integer(replications, "replications", 19), seed)
            ends = np.quantile(draws, tails, axis=0, method="weibull")
        return pd.DataFrame(ends.T, index=self.params.index, columns=["lower", "upper"])

    @property
    def _terms(self) -> float:
        """The number of terms in `loglikelihood`."""
        return self.nobs

    @property
    def _fit_warnings(self) -> list[FitWarning]:
        return self._estimate.fit_warnings

    @cached_property
    def _errors(self) -> pd.Series:
        errors = np.sqrt(np.abs(self._covariance("sandwich").diagonal()))
        return self._named(errors, "std_err")

    def _named(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, index=self._estimate.names.view(), name=name, copy=False)

    def _covariance(self, kind: str) -> Array:
        return self._estimate.covariance(kind)

    def _bootstrap(self, replications: int, seed: Seed) -> Array:
        """A row for each refit that converged."""
        own, sources = self._estimate, streams(as_generator(seed), replications)
        with progress_bar("Bootstrap", replications) as advance:
            draws = bootstrap(
                lambda rng, _: own.refit(rng), sources, replications, own.values, advance=advance
            )
        if draws.doubtful:
            warn(
                f"{draws.failures} of {replications} bootstrap fits did not converge "
                "and are left out, so the intervals may be too narrow",
                ConvergenceWarning,
            )
        return draws.complete if draws.complete.size else draws.values

    def _warn_of_boundary(self) -> None:
        if self.binding:
            warn(boundary_note(self.binding), BoundaryWarning)

    def _summarise(self, title: str, facts: dict[str, Any]) -> Summary:
        common = {
            "Observations": self.nobs,
            "Log-likelihood": f"{self.loglikelihood:,.2f}",
            "AIC, BIC": f"{self.aic:,.2f}, {self.bic:,.2f}",
            "Converged": self.converged,
            "Persistence": self.persistence,
        }
        table = pd.DataFrame({"estimate": self.params, "std_err": self._errors})
        return Summary.of(title, common | facts, table, self.notes)


def issue_warnings(fit: QuasiLikelihoodFit) -> None:
    """Give each of a new fit's warnings."""
    for message, category in fit._fit_warnings:
        warn(message, category)
