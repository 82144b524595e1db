"""Do the coefficients move at all?"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.bootstrap import bootstrap
from frequentist.core.checks import as_choice, as_generator, as_integer, as_returns, check_limit
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.plotting import BLUE, GREY, one_axes, tidy, times
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.results import Result, Summary, show
from frequentist.core.series.oddities import jumps
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import Resampled
from frequentist.tvarch.nulls import ARCHNull, GARCHNull, NullFit
from frequentist.tvarch.process import BURN_IN
from frequentist.tvarch.regressors import coefficient_names

MAX_LENGTH, MAX_ORDER = 1_000_000, 20
_EXPLODED = 1e15
_NULLS = {"arch": "constant ARCH({p})", "garch": "stationary GARCH(1,1)"}


@follows_progress
def constancy_test(
    x: SeriesLike,
    p: int = 1,
    *,
    null: str = "arch",
    seed: Seed = None,
    coefficients: str | Iterable[str] | None = None,
    replications: int = 999,
    progress: bool | None = None,
) -> "ConstancyTest":
    """Test that ARCH coefficients are constant, by the partial sums of their scores.

    The statistic is of Nyblom's kind. Its law comes from a bootstrap that resamples the residuals
    of the null model, and refits that model to every draw. A return that is over 30 times the size
    of those before it, as after a peg, is left out.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    p : int
        The number of lagged squared returns.
    null : {"arch", "garch"}
        "arch" asks whether the coefficients of ARCH(p) are constant. Ordinary volatility
        clustering is enough to reject that, so "garch" asks whether they move more than a
        stationary GARCH(1,1) would make them seem to.
    seed : int or Generator, optional
        Makes the result repeatable.
    coefficients : str or list of str, optional
        Test only these, such as "a1". Under the ARCH null the others may then move slowly.
    replications : int
        Bootstrap draws.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    ConstancyTest
        The `statistic`, its `pvalue`, and the evidence over time.

    References
    ----------
    Nyblom (1989), "Testing for the constancy of parameters over time", Journal of the American
    Statistical Association 84.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fq.constancy_test(x, replications=99, seed=0).pvalue
    0.01
    """
    p, null = as_integer(p, "p", 0, MAX_ORDER), as_choice(null, "null", _NULLS)
    names, replications = coefficient_names(p), as_integer(replications, "replications", 19)
    asked = [coefficients] if isinstance(coefficients, str) else list(coefficients or names)
    tested = np.isin(names, [as_choice(name, "coefficients", names) for name in asked])
    returns, rng = as_returns(x, min_length=50 * (p + 1)), as_generator(seed)
    check_limit(len(returns), MAX_LENGTH, "the constancy test", "test a part of the series")
    # One return after a peg would hold all the scores' variance, and so hide any change.
    returns = as_returns(returns.without(jumps(returns.values)), min_length=50 * (p + 1) // 2)
    scaled = returns.values / np.sqrt(np.mean(returns.values**2))
    model = ARCHNull(scaled.size, tested) if null == "arch" else GARCHNull(tested)
    fit = model.fit(scaled)
    evidence, law = _evidence(scaled, fit), Resampled(scaled / np.sqrt(fit.variance))

    def draw(z: Array, _: Array) -> float | None:
        try:
            series = model.simulate(fit, z)
        except ValueError:  # its variance overflows
            return None
        usable = 0 < np.abs(series).max() < _EXPLODED
        return _evidence(series, model.fit(series, fit)).mean() if usable else None

    innovations = (law.sample(BURN_IN + scaled.size, rng) for _ in range(replications))
    with progress_bar("Constancy test", replications, progress) as advance:
        draws = bootstrap(draw, innovations, replications, evidence.mean(), advance=advance)
    test = ConstancyTest(
        statistic=float(evidence.mean()),
        pvalue=draws.pvalues.item(),
        null=null,
        p=p,
        coefficients=tuple(name for name in names if name in asked),
        evidence=returns.series(evidence, "evidence"),
        bootstrap=draws.complete[:, 0],
        failures=draws.failures,
        converged=fit.converged and not draws.doubtful,
    )
    for note in test._notes():
        warn(note, ConvergenceWarning)
    return test


@dataclass(frozen=True, repr=False, eq=False)
class ConstancyTest(Result):
    """The result of `constancy_test`.

    Attributes
    ----------
    statistic, pvalue : float
    evidence : Series
        The squared, standardised partial sum of the scores. The statistic is its mean, and it
        peaks where the time before differs most from the time after.
    bootstrap : ndarray
        The statistic of each draw under the null.
    failures : int
        Draws that exploded, and so are not in `bootstrap`.
    converged : bool
        False if the null model could not be fitted or simulated properly.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fq.constancy_test(x, replications=19, seed=0).bootstrap.shape
    (19,)
    """

    statistic: float
    pvalue: float
    null: str
    p: int
    coefficients: tuple[str, ...]
    evidence: pd.Series
    bootstrap: Array
    failures: int
    converged: bool

    def summary(self) -> Summary:
        facts = {
            "Null": _NULLS[self.null].format(p=self.p),
            "Coefficients": ", ".join(self.coefficients),
            "Statistic": self.statistic,
            "p-value": self.pvalue,
            "Bootstrap draws": self.bootstrap.size,
            "Sharpest divide": show(self.evidence.idxmax()),
        }
        return Summary.of("Constancy test", facts, notes=self._notes())

    def plot(self, ax: Any = None) -> Any:
        """Draw `evidence`, with its mean and the 5% critical value of that mean."""
        ax = one_axes(ax)
        ax.plot(times(self.evidence.index), self.evidence, color=BLUE, linewidth=1)
        ax.axhline(self.statistic, color=BLUE, linestyle="--", label="mean: the statistic")
        if self.bootstrap.size:
            ax.axhline(np.quantile(self.bootstrap, 0.95), color=GREY, label="5% critical value")
        ax.legend(frameon=False)
        return tidy(ax, ylabel="evidence of a change")

    def _notes(self) -> list[str]:
        note = (
            "The null model does not fit this series well enough for the p-value to be trusted "
            f"({self.failures} bootstrap draws exploded)."
        )
        return [] if self.converged else [note]


def _evidence(x: Array, fit: NullFit) -> Array:
    tested, others = fit.tested / fit.variance, fit.others / fit.variance
    if others.size:
        # What the other coefficients could explain is no evidence against the tested ones.
        tested = tested - tested @ others.T @ _inverse(others @ others.T) @ others
    scores = tested * (x**2 / fit.variance - 1)
    scores -= scores.mean(axis=1, keepdims=True)
    sums = np.cumsum(scores, axis=1)
    return np.einsum("jt,jt->t", sums, _inverse(scores @ scores.T) @ sums)


def _inverse(gram: Array) -> Array:
    """A generalised inverse that does not mind rows of very different size."""
    sizes = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    norms = np.outer(sizes, sizes)
    return np.linalg.pinv(gram / norms, 1e-10, hermitian=True) / norms
