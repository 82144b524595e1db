"""The sup test on consecutive blocks of a long series."""

import math
from typing import Any

import numpy as np

from frequentist.core import checks
from frequentist.core.bootstrap import streams
from frequentist.core.checks import Returns
from frequentist.core.exceptions import warn
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.types import Seed, SeriesLike
from frequentist.suptest.fitting.sample import UnusableSeries
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.prefilter import adf_pvalue, arma_filter
from frequentist.suptest.results.scan import Block, SupScan
from frequentist.suptest.single import LONGEST, MOST_REPLICATIONS, run_test

MOST_BLOCKS = 200


@follows_progress
def sup_scan(
    x: SeriesLike,
    p: int = 1,
    q: int = 1,
    *,
    block: int = 1000,
    level: float = 0.05,
    prefilter: bool = True,
    replications: int | str = "auto",
    seed: Seed = None,
    progress: bool | None = None,
    **options: Any,
) -> SupScan:
    """Look for periods of raised persistence in a long series, a block at a time.

    Every return lies in one block. Each block gets an ADF test, an ARMA filter and a bootstrap
    `sup_test`, and Holm's method adjusts the p-values for the number of blocks.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first, for at most 200 blocks.
    p : int
        The number of lagged squared returns.
    q : int
        The number of lagged variances.
    block : int
        The series is cut into equal blocks of about this many returns.
    level : float
        The chance of a false alarm in any block at all.
    prefilter : bool
        Whether to test each block's ARMA residuals, as the paper does, or its returns.
    replications : int or "auto"
        The most bootstrap draws for a block. "auto" is 999, or more where so many blocks need a
        finer p-value.
    seed : int or Generator, optional
        Makes the result repeatable.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **options
        The test's `form`, of which "lr" is the one to prefer, and its `contrast`, `null`,
        `alternative`, `grid`, `chi`, `kappa` and `kappa_prime`. `sup_test` explains them.

    Returns
    -------
    SupScan

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> len(fq.sup_scan(x, form="lr", replications=39, seed=0).periods)
    1
    """
    hypothesis, level = Hypothesis(p, q, **options), checks.as_level(level)
    rng, shortest = checks.as_generator(seed), hypothesis.min_length
    block = checks.as_integer(block, "block", shortest, LONGEST)
    returns = checks.as_returns(x, min_length=shortest, mean="constant" if prefilter else "zero")
    n = len(returns)
    checks.check_limit(n, MOST_BLOCKS * block, "the scan", "raise block, or scan it in parts")
    count = min(max(round(n / block), 1), n // shortest)
    draws = _as_replications(replications, count, level)

    blocks, edges = [], np.arange(count + 1) * n // count
    with progress_bar("Sup scan", count * draws, progress) as advance:
        for start, stop, own in zip(edges[:-1], edges[1:], streams(rng, count), strict=True):
            values, index = returns.values[start:stop], returns.index[start:stop]
            try:
                resid, order = arma_filter(values, hypothesis) if prefilter else (values, (0, 0))
                filtered = Returns(resid, index)
                test = run_test(filtered, hypothesis, draws, level / count, own, advance)
                blocks.append(Block(int(start), index, adf_pvalue(values), order, test))
            except UnusableSeries as error:
                advance(draws)
                blocks.append(Block(int(start), index, math.nan, (0, 0), None, str(error)))
    scan = SupScan(level, tuple(blocks), returns, hypothesis)
    for message, category in scan._fit_warnings:
        warn(message, category)
    return scan


def _as_replications(replications: int | str, blocks: int, level: float) -> int:
    """The smallest p-value is 1/(replications + 1), and Holm's first hurdle is level/blocks."""
    fewest = math.ceil(blocks / level - 1e-9) - 1
    count = max(999, fewest) if checks.is_auto(replications) else replications
    count = checks.as_integer(count, "replications", 1, MOST_REPLICATIONS)
    if count < fewest:
        raise ValueError(
            f"replications must be at least {fewest:,} for any of {blocks} blocks to be able to "
            f"reject at level {level:g}, not {count:,}"
        )
    return count
