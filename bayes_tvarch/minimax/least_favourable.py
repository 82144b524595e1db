"""The exact Bayes risk for η under the prior that makes it largest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from bayes_tvarch.minimax.perturbation import Perturbation
from frequentist.core.plotting import GREEN, one_axes, tidy
from frequentist.core.progress import progress_bar
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array

# The least favourable prior of a bounded mean sits on a few points, the two ends among them.
POINTS = 5


def log_two_point_risk(reach: float, information: float) -> float:
    """The log Bayes risk of η = ±reach, given one normal observation with this precision."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(61)
    ratio = reach * information**0.5
    sech = 2 * np.exp(-np.logaddexp(ratio * nodes, -ratio * nodes))
    return float(np.log(reach**2 * np.average(sech, None, weights)) - ratio**2 / 2)


def likelihoods(family: Perturbation, points: Array, rng: np.random.Generator) -> Array:
    """The likelihood at all `points`, over its sum, for one series simulated at each of them."""
    series = (family.simulate(eta=eta, seed=rng)[1] for eta in points)
    values = [family.terms(x).loglikelihood(points[:, None]) for x in series]
    return special.softmax(values, axis=1)


def posterior_variances(prior: Array, points: Array, shares: Array) -> Array:
    """For each round of `likelihoods`, an unbiased estimate of the Bayes risk under a prior."""
    mass, first, second = (shares @ (prior * points**power) for power in range(3))
    return np.sum(second - first**2 / np.maximum(mass, 1e-300), axis=-1)


def least_favourable(
    family: Perturbation, bound: float, rounds: int, rng: np.random.Generator, progress: bool | None
) -> "LeastFavourableRisk":
    """The prior over evenly spread points, and the mean of the `posterior_variances` under it.

    The prior is sought on the first fifth of the rounds and judged on the rest, so that the search
    cannot inflate the risk.
    """
    points, shares = np.linspace(*family.limits, POINTS)[:, 0], np.empty((rounds, POINTS, POINTS))
    with progress_bar("Least favourable risk", rounds, progress) as advance:
        for k in range(rounds):
            shares[k] = likelihoods(family, points, rng)
            advance(1)
    search, rest = np.split(shares, [max(len(shares) // 5, 1)])
    unit = (points - points.mean()) / np.ptp(points)

    def loss(logits: Array) -> float:
        return -np.log(posterior_variances(special.softmax(logits), unit, search).mean() + 1e-12)

    prior = special.softmax(optimize.minimize(loss, np.zeros(points.size), method="BFGS").x)
    risks = posterior_variances(prior, points, rest)
    chances = pd.Series(prior, pd.Index(points, name="eta"), name="chance")
    error = float(risks.std(ddof=1) / risks.size**0.5)
    return LeastFavourableRisk(float(risks.mean()), error, bound, chances)


@dataclass(frozen=True, repr=False, eq=False)
class LeastFavourableRisk(Result):
    """The result of `LocalPerturbation.least_favourable_risk`.

    Attributes
    ----------
    value, std_err : float
        The Bayes risk, and its Monte Carlo error. No estimator's worst risk is smaller.
    bound : float
        The family's van Trees bound.
    prior : Series
        The chance of each value of η.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> family = bt.LocalPerturbation(2000, width=0.1, height=0.2)
    >>> risk = family.least_favourable_risk(100, seed=0)
    >>> bool(risk.value > risk.bound)
    True
    """

    value: float
    std_err: float
    bound: float
    prior: pd.Series

    def summary(self) -> Summary:
        facts = {"Risk": self.value, "Its error": self.std_err, "Van Trees bound": self.bound}
        return Summary.of("Least favourable Bayes risk", facts, self.prior.to_frame())

    def plot(self, ax: Any = None) -> Any:
        """Draw the least favourable prior."""
        ax = one_axes(ax, (5, 3))
        ax.vlines(self.prior.index, 0, self.prior, color=GREEN, linewidth=4)
        return tidy(ax, "eta", "prior chance")
