"""The kernel quasi-maximum-likelihood estimator of time-varying ARCH coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.cuts import Cuts
from frequentist.breaks.search import as_breaks, break_facts
from frequentist.core import checks
from frequentist.core.exceptions import ConvergenceWarning, IdentificationWarning, warn
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary, show
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.results.base import held
from frequentist.results.contrasts import Change
from frequentist.results.curves import Band, MovingFit, critical_value
from frequentist.results.fitted import FittedModel
from frequentist.tvarch.bands import normal_limits, skewed_limits
from frequentist.tvarch.local import tuning
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.lepski import LocalSmoother
from frequentist.tvarch.local.smoother import TERMS_PER_PARAMETER, Smoother
from frequentist.tvarch.process import TvARCH, fitted_arch, tabulated_process
from frequentist.tvarch.regressors import MAX_ORDER, coefficient_names, regressors

MAX_LENGTH, MAX_LENGTH_TUNED = 20_000_000, 2_000_000
_LAG_OFFSET = 0.3
# The shortest window that Lepski's rule tries, in returns per coefficient.
_SHORTEST_LOCAL = 120
# That rule shortens the window just where the noise is large, and its band must allow for that.
_WIDER_IF_LOCAL = 1.12
# a0 has collapsed where it is this small against the typical squared return.
_COLLAPSED = 1e-4


@follows_progress
def kernel_qmle(
    x: SeriesLike,
    p: int | str = 1,
    *,
    bandwidth: float | str = "auto",
    kernel: str = "epanechnikov",
    degree: int | str = "auto",
    one_sided: bool = False,
    breaks: Any = None,
    progress: bool | None = None,
) -> "KernelQMLEFit":
    """Estimate time-varying ARCH(p) coefficients by a kernel-weighted Gaussian likelihood.

    By default this is a two-sided smoother: row t, and the conditional variance at t, use returns
    from after t. It describes the past, and must not be scored as a forecast.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    p : int or "auto"
        The number of lagged squared returns. "auto" cross-validates it, up to 10.
    bandwidth : float, "auto" or "local"
        The share of the sample under the whole window. "auto" cross-validates it. "local" chooses
        one for each date by Lepski's rule, and suits curves that bend in a few places only.
    kernel : str
        "epanechnikov", "uniform", "triangular", "biweight", "triweight", "tricube", "cosine" or
        "gaussian".
    degree : {0, 1, "auto"}
        Local constant (the paper's) or local linear. "auto" cross-validates it along with an
        automatic bandwidth. With a given bandwidth it is 1, or 0 for a one-sided fit.
    one_sided : bool
        Let the window end at t. The first few rows are then NaN.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the curves may jump, each given by the first return after it. "auto" takes those of
        `find_breaks`. Simultaneous bands then allow for its doubts.
    progress : bool, optional
        Show the search for a bandwidth; by default only in a terminal or a notebook.

    Returns
    -------
    KernelQMLEFit
        The estimates at each date, with `band` and `forecast`.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> a0 = fq.kernel_qmle(x, bandwidth=0.5).params["a0"]
    >>> bool(a0.iloc[-1] > 2 * a0.iloc[0])
    True
    """
    shape, local = Kernel(kernel), isinstance(bandwidth, str) and bandwidth == "local"
    order = 0 if checks.is_auto(p) else checks.as_integer(p, "p", 0, MAX_ORDER)
    degrees = (0, 1) if checks.is_auto(degree) else (checks.as_integer(degree, "degree", 0, 1),)
    tuned = local or checks.is_auto(bandwidth)
    share = None if tuned else checks.as_number(bandwidth, "bandwidth", 0, 100)
    if one_sided and (local or checks.is_auto(p) or breaks is not None):
        raise ValueError('one_sided cannot be combined with p="auto", bandwidth="local" or breaks')

    def fewest(lags: int) -> int:
        return 2 * TERMS_PER_PARAMETER * (lags + 1) * (degrees[-1] + 1) + 2 * lags

    stale = "causal" if one_sided else "drop"
    returns = checks.as_returns(x, min_length=fewest(order), stale=stale)
    n, values, scores = len(returns), returns.values, None
    checks.check_limit(n, MAX_LENGTH, "the kernel QMLE", "use anre, or fit a part of the series")
    if share is None or checks.is_auto(p):
        checks.check_limit(n, MAX_LENGTH_TUNED, "a cross-validated bandwidth", "give the bandwidth")
    cuts = (found := as_breaks(breaks, returns, fewest(order))).places
    order = tuning.best_order(values, shape, degrees, share, cuts) if checks.is_auto(p) else order
    chosen = degrees[0] if one_sided else degrees[-1]
    if local:
        share = min(_SHORTEST_LOCAL * (order + 1) / n, 1.0)
    elif share is None:
        shares = tuning.candidate_bandwidths(n, order)
        like = Smoother(order, n, shape, chosen, one_sided, cuts)
        scores = tuning.cross_validate(values, like, shares, degrees, progress)
        # Near-ties go to the local linear fit, for its lower bias.
        best = (n * scores - np.array(degrees)).stack().idxmin()
        share, chosen = float(best[0]), int(best[1])
    elif share * n < fewest(order):
        raise ValueError(
            f"bandwidth {share:g} leaves {share * n:.0f} returns in a window, and "
            f"{fewest(order)} are needed: use at least {fewest(order) / n:.3g}"
        )
    smoother = Smoother(order, share * n, shape, chosen, bool(one_sided), cuts)
    adapted: Smoother | LocalSmoother = smoother
    if local:
        adapted, path = LocalSmoother.of(smoother, tuning.WIDEST_BANDWIDTH * n, values)
    else:
        path = smoother.path(values)
    fit = KernelQMLEFit(
        returns=returns,
        params=returns.frame(path.params, coefficient_names(order)),
        std_err=returns.frame(path.sandwich, coefficient_names(order)),
        bandwidth=adapted.length / n if local else share,
        kernel=kernel,
        degree=chosen,
        one_sided=bool(one_sided),
        bandwidth_scores=scores,
        converged=bool(path.converged.all()),
        breaks=[int(returns.positions[at]) for at in cuts],
        _smoother=adapted,
        _cuts=found,
    )
    for message, category in fit._fit_warnings():
        warn(message, category)
    return fit


@dataclass(frozen=True, repr=False, eq=False)
class KernelQMLEFit(MovingFit):
    """The result of `kernel_qmle`. Forecasts and `append` hold the last estimate.

    Attributes
    ----------
    params, std_err : DataFrame
        The estimates, and their sandwich standard errors.
    bandwidth, kernel, degree, one_sided
        The settings that were used.
    bandwidth_scores : DataFrame or None
        Cross-validated QLIK of each bandwidth and degree that was tried.
    converged : bool
        Whether every window reached its minimum.
    breaks : list of int
        The first position after each break.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fit = fq.kernel_qmle(x, bandwidth=0.5)
    >>> fit.params.shape, fit.converged
    ((2000, 2), True)
    """

    params: pd.DataFrame
    std_err: pd.DataFrame
    bandwidth: float
    kernel: str
    degree: int
    one_sided: bool
    bandwidth_scores: pd.DataFrame | None
    converged: bool
    breaks: list[int]
    _smoother: Smoother | LocalSmoother
    _cuts: Cuts

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """From row t of `params`, which has seen later returns; if one-sided, from row t − 1."""
        rows, params = regressors(self.returns.values**2, self.p), self.returns.select(self.params)
        if self.one_sided:
            params = np.vstack([np.full(self.p + 1, np.nan), params[:-1]])
        return self.returns.series(np.einsum("tj,jt->t", params, rows), "conditional_variance")

    @property
    def process(self) -> TvARCH:
        """The process that has the curves of `params`. Before the first estimate, it has that."""
        return tabulated_process(self._current.theta.T[:, : self.p + 1])

    @cached_property
    @held
    def effective_df(self) -> float:
        """The sum of each return's leverage on its own variance, over the coefficients above zero.

        A one-sided fit has no such leverage, and counts only a bandwidth that was chosen.
        """
        if self.one_sided:
            return float(self.bandwidth_scores is not None)
        free = (self.returns.select(self.params) > 0).sum(axis=1)
        return float(self._smoother.leverages(self.nobs) @ free)

    @property
    @held
    def local_bandwidth(self) -> pd.Series:
        """The bandwidth at each date. With "local", `bandwidth` is its median."""
        n, own = len(self.returns), self._smoother
        lengths = own.lengths if isinstance(own, LocalSmoother) else np.full(n, own.length)
        return self.returns.series(lengths / n, "bandwidth")

    @property
    @held
    def at_boundary(self) -> pd.DataFrame:
        """True where a lag coefficient is zero or a0 has collapsed, so errors are not normal."""
        sizes = np.abs(self.returns.values)
        limits = np.zeros(self.p + 1)
        limits[0] = _COLLAPSED * np.quantile(sizes[sizes > 0], 0.25) ** 2
        return self.params <= limits

    @held
    def band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        seed: Seed = None,
        method: str = "undersmoothed",
    ) -> Band:
        """A confidence band.

        Parameters
        ----------
        simultaneous : bool
            Cover all coefficients at all times together.
        seed
            Has no effect, as nothing here is random.
        method : {"undersmoothed", "plugin"}
            "undersmoothed" refits with half the bandwidth, which quarters the bias, and so has its
            own `estimate`. "plugin" is the paper's params ± z · std_err, which covers too little.
        """
        level, smoother, n = checks.as_level(level), self._smoother, self.nobs
        if checks.as_choice(method, "method", ("undersmoothed", "plugin")) == "undersmoothed":
            smoother = self._undersmoothed
        whole = (self.p + 1, smoother.path_length(n))
        critical = critical_value(level, *(whole if simultaneous else ()))
        if method == "plugin":
            estimate, errors = map(self.returns.select, (self.params, self.std_err))
            curves = normal_limits(estimate.copy(), errors, critical)
        else:
            critical *= _WIDER_IF_LOCAL if isinstance(smoother, LocalSmoother) else 1
            path = smoother.path(self.returns.values)
            # One window rarely shows how heavy the tails are, so the whole sample sets a floor.
            errors = np.maximum(path.sandwich, path.design * np.sqrt(self._pooled_mu4()))
            offset = np.where(np.arange(self.p + 1) == 0, 0.0, _LAG_OFFSET)
            curves = skewed_limits(path.params, errors, critical, offset)
            curves = self._cuts.widened(curves) if simultaneous else curves
        name = f"kernel QMLE, {method}, bandwidth {smoother.length / n:.3g}"
        return Band.of(self.returns, curves, level, simultaneous, name, np.isnan(curves[0][:, 0]))

    def summary(self) -> Summary:
        how = "" if self.bandwidth_scores is None else ", cross-validated"
        how = ", the median of local ones" if isinstance(self._smoother, LocalSmoother) else how
        facts = {
            "Observations": len(self.returns),
            "Bandwidth": f"{self.bandwidth:.3g} ({self._smoother.length:,.0f} observations{how})",
            "Kernel": self.kernel + (", one-sided" if self.one_sided else ", two-sided"),
            "Local fit": "linear" if self.degree else "constant",
            "Share of times at the boundary": float(self.at_boundary.any(axis=1).mean()),
            **break_facts(self.params.index, self.breaks),
        }
        notes = [message for message, _ in self._fit_warnings()]
        return Summary.of(f"Kernel QMLE for tvARCH({self.p})", facts, self.overview(), notes)

    @property
    def _fitted(self) -> FittedModel:
        return fitted_arch(self.returns.select(self.params.bfill()), self.returns.values)

    @property
    def _one_sided(self) -> bool:
        return self.one_sided

    @property
    def _estimated(self) -> Array:
        return ~np.isnan(self._variance)

    @property
    def _undersmoothed(self) -> Smoother | LocalSmoother:
        return self._smoother.undersmoothed(
            self._origin.nobs, tuning.SHORTEST_WINDOW * (self.p + 1)
        )

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        correlations = self._undersmoothed.correlations(change.positions)
        draws = self.band(level)._draws(part, change.rows, correlations)
        return change.limits(draws, level, roughness=1)

    def _band_of(self, returns: checks.Returns, level: float) -> Band:
        """That of the same method on other returns."""
        return replace(self, returns=returns).band(level)

    @property
    def _windows(self) -> Array:
        """Roughly how many returns the band's estimate of each coefficient averages over."""
        leverage = self._undersmoothed.leverages(self.nobs).mean() * (1 + self.one_sided)
        return np.full(self.p + 1, 1 / leverage)

    def _pooled_mu4(self) -> np.ndarray | float:
        squares = pd.Series(self._z**2)
        if self.one_sided:
            past = squares.expanding(2)
            return (past.var() / past.mean() ** 2).fillna(2.0).to_numpy()[:, None]
        return float(squares.var() / squares.mean() ** 2)

    def _fit_warnings(self) -> Iterator[tuple[str, type[Warning]]]:
        if not self.converged:
            message = "Some windows did not reach their minimum; try a larger bandwidth."
            yield message, ConvergenceWarning
        if (collapsed := self.at_boundary["a0"]).any():
            message = (
                f"a0 collapses to zero at {collapsed.sum():,} times, first at "
                f"{show(collapsed.idxmax())}; stale prices or too short a window can cause that."
            )
            yield message, IdentificationWarning
