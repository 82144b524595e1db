"""The sup test of one series."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from frequentist.core import checks
from frequentist.core.bootstrap import bootstrap
from frequentist.core.checks import Returns
from frequentist.core.exceptions import ConvergenceWarning, IdentificationWarning, warn
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.parametric import PersistenceWarning
from frequentist.parametric.results.fit_warnings import FitWarning, is_clear_gain
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.limit import limit_law
from frequentist.suptest.null_model import ConstantModel
from frequentist.suptest.results.single import SupTest
from frequentist.suptest.statistic import FAILED, Surface, largest, surface

LONGEST, MOST_REPLICATIONS = 50_000, 1_000_000
_RETURNS_PER_PARAMETER = 10
_FAILED_SHARE = 0.05


@follows_progress
@with_keywords_of(Hypothesis)
def sup_test(
    x: SeriesLike,
    p: int = 1,
    q: int = 1,
    *,
    calibration: str = "bootstrap",
    replications: int = 999,
    early_stop: bool = True,
    seed: Seed = None,
    progress: bool | None = None,
    **options: Any,
) -> SupTest:
    """Test for a period of raised GARCH persistence, and date it (Richter, Wang and Wu, 2018).

    GARCH(p, q) is fitted on each window (τ₁, τ₂) of a grid. The statistic is the largest
    √n (τ₂ − τ₁)^χ (Hᵀθ̂ − c) / √(HᵀΣ̄H), with the sandwich Σ̄ from a fit outside the window.

    Parameters
    ----------
    x : list, array or Series
        At most 50,000 returns of mean zero, in any unit, oldest first.
    p, q : int
        The numbers of lagged squared returns (1 to 5) and of lagged variances (0 to 5).
    contrast : {"persistence", "arch"} or array
        Σα + Σβ, Σα, or H itself: an entry for ω, each α and each β. A matrix has a column per
        restriction, and gives the root of the matching quadratic form.
    null : "estimate", float or array
        The level c of Hᵀθ under the null. By default it is estimated from the whole sample.
    alternative : {"auto", "greater", "less", "two-sided"}
        "auto" is "greater" for one restriction and "two-sided" for several.
    form : {"wald", "score", "lr"}
        "lr" is the one to prefer: a likelihood ratio with ω free in each window, which tells a rise
        in persistence from one in the level of volatility. "wald" is the paper's statistic, and has
        little power. "score" has power, but also responds to a mere rise in the level.
    grid : int
        The number of steps L of the grid, at most 200.
    chi : float
        In [0, 1]. Larger values favour long windows.
    kappa, kappa_prime : float
        The least share of the sample inside a window, and outside it (by default the same).
    calibration : {"bootstrap", "asymptotic"}
        The bootstrap draws from the model fitted under the null, and repeats every step. The limit
        law with a number as `null` is the paper's test, which rejects too often in small samples.
    replications : int
        The most series that the bootstrap draws.
    early_stop : bool
        End the bootstrap once the p-value is certain to exceed 0.05. It remains a valid p-value.
    seed : int or Generator, optional
        Makes the result repeatable.
    progress : bool, optional
        By default a bar appears in a terminal or a notebook, after a second.

    Returns
    -------
    SupTest

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> test = fq.sup_test(x, form="lr", replications=39, seed=0)
    >>> bool(test.pvalue < 0.05)
    True
    """
    hypothesis = Hypothesis(p, q, **options)
    checks.as_choice(calibration, "calibration", ("bootstrap", "asymptotic"))
    resample = calibration == "bootstrap"
    if hypothesis.form == "lr" and not resample:
        raise ValueError('form="lr" has no limit law here, so calibration must be "bootstrap"')
    count = checks.as_integer(replications, "replications", 1, MOST_REPLICATIONS)
    rng = checks.as_generator(seed)
    returns = checks.as_returns(x, min_length=hypothesis.min_length)
    advice = "use sup_scan, which tests it in blocks"
    checks.check_limit(len(returns), LONGEST, "the sup test", advice)
    level = 0.05 if early_stop else None
    with progress_bar("Sup test", count, progress) as advance:
        test = run_test(returns, hypothesis, count * resample, level, rng, advance)
    for message, category in test._fit_warnings:
        warn(message, category)
    return test


def run_test(
    returns: Returns,
    hypothesis: Hypothesis,
    replications: int,
    level: float | None,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> SupTest:
    """`sup_test` on checked input, with no warnings. With no `replications`, use the limit law.

    The bootstrap stops once the p-value is certain to exceed `level`.
    """
    sample = Sample(returns.values, hypothesis.p, hypothesis.q, hypothesis.grid)
    model, found = ConstantModel.under_null(sample, hypothesis), surface(sample, hypothesis)
    statistic, fit_warnings = found.values[found.best], list(_fit_warnings(model, found))
    if replications:
        key, calibration = int(rng.integers(2**63)), "bootstrap"

        def draw(i: int, _: Array) -> float:
            return largest(model.draw(np.random.default_rng([key, i])), hypothesis)

        sources = range(replications)
        drawn = bootstrap(draw, sources, replications, statistic, level=level, advance=advance)
        pvalue, draws = drawn.pvalues.item(), drawn.values[:, 0]
        if drawn.doubtful:
            message = (
                f"{drawn.failures} of {draws.size} bootstrap draws gave no statistic and are left "
                "out, so the p-value is in doubt"
            )
            fit_warnings.append((message, ConvergenceWarning))
    else:
        law = hypothesis.null is None, hypothesis.alternative, hypothesis.restrictions
        draws, calibration = limit_law(hypothesis.grid, hypothesis.chi, *law), "asymptotic"
        pvalue = float(np.count_nonzero(draws >= statistic) + 1) / (draws.size + 1)
    stopped = draws.size < replications
    return SupTest(
        pvalue, calibration, draws, stopped, returns, hypothesis, model, found, tuple(fit_warnings)
    )


def _fit_warnings(model: ConstantModel, found: Surface) -> Iterator[FitWarning]:
    sample, n, size = model.sample, model.z.size, model.theta.size
    if n < (needed := sample.grid.length_for(_RETURNS_PER_PARAMETER * size)):
        message = (
            f"{n} returns leave the shortest windows too few for {size} parameters, so the test "
            f"has little power and an uncertain size; it needs {needed}, or a larger kappa"
        )
        yield message, IdentificationWarning
    constant_loss = n * (np.log(np.mean(sample.x**2)) + 1)
    if not is_clear_gain((constant_loss - sample.whole.loss[0]) / 2, size - 1):
        message = (
            "GARCH fits no better than a constant variance: with so little volatility clustering, "
            "persistence is not identified and the test means little"
        )
        yield message, IdentificationWarning
    elif model.lyapunov_exponent >= 0:
        message = (
            f"the model fitted under the null has a Lyapunov exponent of "
            f"{model.lyapunov_exponent:.2g}, so it is not stationary as the test assumes, and the "
            "p-value is in doubt"
        )
        yield message, PersistenceWarning
    if not model.converged:
        yield "the fit under the null did not converge", ConvergenceWarning
    if (failed := np.count_nonzero(found.status == FAILED)) > _FAILED_SHARE * found.status.size:
        message = f"the fits of {failed} of {found.status.size} windows failed, and are left out"
        yield message, ConvergenceWarning
