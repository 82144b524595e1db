"""The result of fitting EGARCH, which adds the evidence on its invertibility."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_number
from frequentist.core.exceptions import InvertibilityWarning
from frequentist.core.types import Array
from frequentist.engine.covariance import KINDS
from frequentist.engine.estimation import maximise
from frequentist.parametric.processes.egarch import EGARCHProcess
from frequentist.parametric.results import figures
from frequentist.parametric.results.fit import GARCHFit, result_class
from frequentist.parametric.results.fit_warnings import FitWarning, as_sentence
from frequentist.volatility import EGARCH
from frequentist.volatility.egarch.constraint import MARGIN, contraction, invertibility


@dataclass(frozen=True, eq=False, repr=False)
class EGARCHFit(GARCHFit):
    """A `GARCHFit` that also says whether its filter forgets its start.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(1000, seed=0)
    >>> bool(fq.egarch(x).contraction < 0)
    True
    """

    _covariance_kinds = (*KINDS, "asymptotic")

    @property
    def process(self) -> EGARCHProcess:
        """The fitted process."""
        return cast(EGARCHProcess, self._estimate.process)

    @property
    def volatility_model(self) -> EGARCH:
        """The equations of the variance."""
        return cast(EGARCH, self._estimate.specification.model)

    @cached_property
    def invertibility(self) -> float:
        """The paper's empirical constraint: negative is sufficient for the filter to forget.

        It is +inf outside the cone 0 ≤ β < 1, δ ≥ |γ|. With regressors, ω is taken at the least
        that they can make it within their range.
        """
        return invertibility(self._least_theta, self._resid)

    @cached_property
    def contraction(self) -> float:
        """The mean of log|β − ½(γZ + δ|Z|)|; unless it is negative, the filter does not forget."""
        return self.process.contraction(self._z)

    @property
    def contracts(self) -> bool:
        """Whether `contraction` is negative."""
        return self.contraction < 0

    @property
    def constraint_binds(self) -> bool:
        """Whether the estimate lies on the edge of the invertible region, or a free one beyond."""
        own = self._estimate
        if self.volatility_model.invertible:
            on_bound = own.specification.split(own.on_bound)[2]
            return "invertibility" in self.binding or bool(on_bound.any())
        return invertibility(self._least_theta, own.resid) > -MARGIN

    @cached_property
    def constraint_cost(self) -> float:
        """The log-likelihood of the free fit less that of the invertible one.

        It is 0 where the constraint does not bind; elsewhere its first use fits the other model.
        """
        if not self.constraint_binds:
            return 0.0
        own, kept = self._estimate, self.volatility_model.invertible
        opposite = replace(own.specification, model=EGARCH(not kept))
        ends = [maximise(opposite, own.sample, warm) for warm in (None, own.values)]
        other = max(end.loglikelihood for end in ends)
        return max((other - own.loglikelihood) * (1 if kept else -1), 0.0)

    @cached_property
    def moment_condition(self) -> float:
        """E(β − ½(γZ + δ|Z|))² over the residuals; asymptotic normality needs it below 1."""
        return self.process.moment_condition(self._estimate.residual_law)

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if self.moment_condition >= 1:
            message = "the moment condition fails, so the estimates are not asymptotically normal"
            notes.append(as_sentence(message))
        return notes

    def to_arch(self) -> pd.Series:
        """The parameters as the `arch` package names, orders and centres them."""
        return self.process.to_arch()

    def filters_from(self, factors: Any = (0.01, 0.1, 1, 10, 100)) -> pd.DataFrame:
        """The conditional variance from other starts: a column per multiple of `start_variance`."""
        factors = [as_number(float(f), "factors", 0) for f in as_floats(factors, "factors").flat]
        models = [replace(self._current, start=f * self.start_variance) for f in factors]
        paths = [own.filter(self._sample).variance[:-1] for own in models]
        return self.returns.frame(np.column_stack(paths), pd.Index(factors, name="factor"))

    def plot_forgetting(self, ax: Any = None) -> Any:
        """Draw the filter from several starts, to show whether they meet."""
        return figures.forgetting(self.filters_from(), self.name, ax)

    def plot_region(self, ax: Any = None) -> Any:
        """Draw the (γ, δ) that pass the empirical constraint at the fitted ω and β."""
        return figures.empirical_region(self._least_theta, self._resid, self.name, ax)

    @property
    def _least_theta(self) -> Array:
        return self._current.least_theta(self._estimate.sample)

    @cached_property
    def _fit_warnings(self) -> list[FitWarning]:
        # The constraint implies contraction, so only a free fit needs the check.
        own = self._estimate
        if self.volatility_model.invertible or (rate := contraction(own.fitted.theta, own.z)) < 0:
            return own.fit_warnings
        message = (
            f"this EGARCH filter does not forget its start (its contraction is {rate:+.3g}, and "
            "must be negative), so its volatilities are not to be trusted; use invertible=True"
        )
        return [(message, InvertibilityWarning), *own.fit_warnings]

    def _covariance(self, kind: str) -> Array:
        if kind != "asymptotic":
            return super()._covariance(kind)
        if self.params.size > len(EGARCH.names) or self._estimate.sample.weights is not None:
            raise ValueError(
                'kind="asymptotic" holds only for mean="zero" and innovations="normal", with no '
                "regressors or weights"
            )
        limit = self.process.asymptotic_covariance(self._estimate.residual_law)
        return limit.to_numpy() / self._estimate.sample.x.size

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {
            "Invertibility (< 0 suffices)": self.invertibility,
            "Contraction (must be < 0)": self.contraction,
            "Constraint binds": self.constraint_binds,
            "Log-likelihood it costs": f"{self.constraint_cost:.2f}",
            "Moment condition (< 1)": self.moment_condition,
        }


result_class.register(EGARCH, lambda model: EGARCHFit)
