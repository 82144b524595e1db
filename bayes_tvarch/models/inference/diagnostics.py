"""How far to trust a set of draws."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bayes_tvarch.global_state import restoring_filters
from bayes_tvarch.models.compat import az, without_compiling

MAX_RHAT, MIN_ESS = 1.01, 400
UNCORRECTED, REWEIGHTING, SHORT_RUN = "none", "reweighting", "short NUTS"
# A short run's limits: of R-hat, the effective draws and the divergences that its long steps bring.
_SHORT_LIMITS = 1.05, 200, 10


def pareto_limit(draws: float) -> float:
    """The largest k at which this many weights can be relied on (Vehtari and others 2024)."""
    return min(1 - 1 / math.log10(draws), 0.7)


@dataclass(frozen=True)
class Diagnostics:
    """How far to trust the draws of a posterior.

    Attributes
    ----------
    max_rhat, min_ess : float
        The worst R-hat and bulk effective sample size over all reported quantities. Those of a
        short run are from before it is thinned. Draws that come from no chain have no R-hat.
    divergences : int
    pareto_k : float or None
        For `method="laplace"`, the shape of the tail of the importance weights, before any
        correction. Above min(1 − 1/log₁₀ draws, 0.7), the approximation misses a part of the
        posterior, and reweighting cannot mend it.
    correction : {"reweighting", "short NUTS", "none"} or None
        For `method="laplace"`, how the approximation was corrected.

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
    correction: str | None = None

    @classmethod
    def of(cls, posterior: Any, sample_stats: Any) -> "Diagnostics":
        """Diagnose every variable of a posterior Dataset."""
        if "pareto_k" in sample_stats:
            names = {own.name for own in fields(cls)} & set(sample_stats)
            stored = {name: sample_stats[name].item() for name in names}
            return replace(cls(math.nan, posterior.sizes["draw"], 0), **stored)
        # With one chain, R-hat compares its two halves.
        chains = posterior if posterior.sizes["chain"] > 1 else _halves(posterior)
        # ArviZ swaps the warning filters too.
        with np.errstate(all="ignore"), restoring_filters(), without_compiling():
            rhat, ess = _values(az.rhat(chains)), _values(az.ess(posterior, method="bulk"))
        return cls(float(rhat.max()), float(ess.min()), int(sample_stats["diverging"].sum()))

    def __str__(self) -> str:
        chains = (
            f"R-hat {self.max_rhat:.3f}, ESS {self.min_ess:.0f}, {self.divergences} divergences"
        )
        if self.pareto_k is None:
            return chains
        outcome = {
            SHORT_RUN: f"corrected by a short run of NUTS with {chains}",
            REWEIGHTING: f"corrected by reweighting, with ESS {self.min_ess:.0f}",
        }.get(self.correction or "", "not corrected")
        return f"normal approximation, Pareto k {self.pareto_k:.2f}, {outcome}"

    @property
    def problems(self) -> list[str]:
        """What is wrong, in words; empty if nothing is."""
        if self.correction == REWEIGHTING:  # which is chosen only where nothing is
            return []
        short = self.correction == SHORT_RUN
        if self.pareto_k is not None and not short:
            limit = pareto_limit(self.min_ess)
            shape = f"Pareto k is {self.pareto_k:.2f}, above {limit:.2f}"
            return [f"the normal approximation misses a part of it ({shape})"] * (
                not self.pareto_k <= limit
            )
        (rhat, ess, divergences), found = _SHORT_LIMITS if short else (MAX_RHAT, MIN_ESS, 0), []
        if not self.max_rhat <= rhat:
            found.append(f"the chains disagree (R-hat is {self.max_rhat:.3f}, above {rhat})")
        if not self.min_ess >= ess:
            found.append(f"only {self.min_ess:.0f} draws are effective, of the {ess} needed")
        if self.divergences > divergences:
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
