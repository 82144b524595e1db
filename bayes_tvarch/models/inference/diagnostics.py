"""How far to trust a set of draws."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_tvarch.global_state import restoring_filters
from bayes_tvarch.models.compat import az, without_compiling

MAX_RHAT, MIN_ESS, MAX_PARETO_K = 1.01, 400, 0.7


@dataclass(frozen=True)
class Diagnostics:
    """How far to trust the draws of a posterior.

    Attributes
    ----------
    max_rhat, min_ess : float
        The worst R-hat and bulk effective sample size over all reported quantities. The draws of
        `method="laplace"` are independent, so they have no R-hat and all are effective.
    divergences : int
    pareto_k : float or None
        For `method="laplace"`, the shape of the tail of the importance weights. Above 0.7, the
        approximation misses a part of the posterior.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> bt.fit_garch(x, seed=0).diagnostics.divergences
    0
    """

    max_rhat: float
    min_ess: float
    divergences: int
    pareto_k: float | None = None

    @classmethod
    def of(cls, posterior: Any, sample_stats: Any) -> "Diagnostics":
        """Diagnose every variable of a posterior Dataset."""
        if "pareto_k" in sample_stats:
            return cls(math.nan, posterior.sizes["draw"], 0, sample_stats["pareto_k"].item())
        # With one chain, R-hat compares its two halves.
        chains = posterior if posterior.sizes["chain"] > 1 else _halves(posterior)
        # ArviZ swaps the warning filters too.
        with np.errstate(all="ignore"), restoring_filters(), without_compiling():
            rhat, ess = _values(az.rhat(chains)), _values(az.ess(posterior, method="bulk"))
        return cls(float(rhat.max()), float(ess.min()), int(sample_stats["diverging"].sum()))

    def __str__(self) -> str:
        if self.pareto_k is not None:
            return f"normal approximation, Pareto k {self.pareto_k:.2f}"
        return f"R-hat {self.max_rhat:.3f}, ESS {self.min_ess:.0f}, {self.divergences} divergences"

    @property
    def problems(self) -> list[str]:
        """What is wrong, in words; empty if nothing is."""
        if self.pareto_k is not None:
            shape = f"Pareto k is {self.pareto_k:.2f}, above {MAX_PARETO_K}"
            poor = not self.pareto_k <= MAX_PARETO_K
            return [f"the normal approximation misses a part of it ({shape})"] * poor
        found = []
        if not self.max_rhat <= MAX_RHAT:
            found.append(f"the chains disagree (R-hat is {self.max_rhat:.3f}, above {MAX_RHAT})")
        if not self.min_ess >= MIN_ESS:
            found.append(f"only {self.min_ess:.0f} draws are effective, of the {MIN_ESS} needed")
        if self.divergences:
            found.append(f"{self.divergences} trajectories diverged")
        return found

    @property
    def ok(self) -> bool:
        """Whether all are within their usual limits."""
        return not self.problems

    @property
    def advice(self) -> list[str]:
        """One sentence of caution, or none."""
        remedy = "a higher target_accept" if self.divergences else "more draws"
        remedy = remedy if self.pareto_k is None else 'method="nuts"'
        trouble = " and ".join(self.problems)
        return [] if self.ok else [f"The posterior may be inexact: {trouble}. Try {remedy}."]


def _halves(posterior: Any) -> Any:
    split = posterior.isel(chain=0, drop=True).drop_vars("draw")
    blocks = split.coarsen(draw=split.sizes["draw"] // 2, boundary="trim")
    return blocks.construct(draw=("chain", "draw"))


def _values(diagnostic: Any) -> Any:
    return np.concatenate([np.ravel(diagnostic[name]) for name in diagnostic.data_vars])
