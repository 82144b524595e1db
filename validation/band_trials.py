"""The ways to a band for `tvgarch` that were tried, side by side on the truths for tuning."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.curves.bands import LatentLimits
from validation import _truths as truths
from validation._checklist import Check

SEED, SERIES, Z = 2402, 60, 1.96
# As many refits as the time of 60 `arch` fits allows.
REFITS = 20
# The worst bias is over weights within this many prior standard deviations of the weak penalty.
RADIUS = 2.0


def _around(fit: Any, centres: Array, sds: Array) -> Array:
    """The limits of a normal latent curve, with the skews of the penalised band."""
    own = fit._approximation
    return np.array(LatentLimits(own, np.array([centres, sds**2, sds**2]), own.weakened).limits(Z))


def _worst_bias(fit: Any, radius: float = RADIUS) -> Array:
    """Armstrong and Kolesár's (2020) interval, for the estimate under the learned penalty."""
    own = fit._approximation
    specification, inverse = own.specification, own.normal(own.variances)[1]
    centres, noise = own.moments(own.variances, bias=0)[:2]
    pulls = inverse[:, specification.weights] * (own.weakened**0.5 / own.variances).ravel()
    worst = radius * np.sqrt(np.sum(specification.latent(pulls.T) ** 2, axis=0))
    ratios = np.linspace(0, 10, 41)
    excess = np.interp(worst / noise**0.5, ratios, stats.foldnorm.ppf(0.95, ratios) - ratios)
    return _around(fit, centres, (worst + excess * noise**0.5) / Z)


def _bootstrap(fit: Any, rng: np.random.Generator) -> Array:
    """The estimate less its bias, and its standard error, both from series simulated from it."""
    draws = np.array(
        [fq.tvgarch(fit.simulate(fit.nobs, seed=rng))._limits.centres for _ in range(REFITS)]
    )
    centres = 2 * fit._limits.centres - draws.mean(axis=0)
    centres[0] -= fit._approximation.shift
    return _around(fit, centres, draws.std(axis=0, ddof=1))


def judged(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """For each way, where its pointwise band covers, and its log width over the penalised one's."""
    truth = truths.truth(name)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        fit = fq.tvgarch(truth.simulate(rng))
        bootstrap = _bootstrap(fit, rng)
    default, learned, bias = fit.band(), fit._limits, _worst_bias(fit)
    centres, variances, _ = fit._approximation.moments(fit._approximation.weakened)
    ways = {
        "penalised": learned.limits(learned.critical(0.95)),
        "penalised, with 1.7 times the reach": learned.limits(1.7 * learned.critical(0.95)),
        "bootstrap": bootstrap,
        "worst bias": bias,
        "span of those two": (np.minimum(bootstrap, bias)[0], np.maximum(bootstrap, bias)[1]),
        "worst bias, at half the radius": _worst_bias(fit, RADIUS / 2),
        "weak penalty alone": _around(fit, centres, variances**0.5),
        "default": (default.lower, default.upper),
    }
    dates, found = np.linspace(0, truth.n - 1, truths.DATES).round().astype(int), {}
    curves, usual = truth.curves[dates], np.ptp(ways["penalised"], axis=0)[dates]
    for way, limits in ways.items():
        lower, upper = np.array(limits)[:, dates]
        widths = np.log(np.maximum(upper - lower, 1e-12) / usual)
        found[way] = np.array([(lower <= curves) & (curves <= upper), widths])
    return found


def run() -> Iterator[Check]:
    names = truths.at_hand(truths.TUNING)
    tasks = [bt.Task(name, partial(judged, name), SERIES) for name in names]
    results = bt.run_tasks("band_trials", tasks, {}, seed=SEED)
    for way in results[names[0]].names:
        covers, widths = np.stack([results[name].mean(way) for name in names], axis=1)
        means, worst = covers.mean(axis=1), covers.min(axis=1)
        yield Check(f"{way}: mean coverage, for the worst truth and part", means.min())
        yield Check(f"{way}: at the worst date of any", worst.min())
        yield Check(
            f"{way}: misses 92% or 80%, of {means.size}", np.sum((means < 0.92) | (worst < 0.8))
        )
        yield Check(f"{way}: width over the penalised band's", np.exp(widths.mean()))
