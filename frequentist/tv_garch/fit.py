"""Time-varying GARCH by penalised likelihood, with its bands and forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.search import break_facts
from frequentist.core.checks import Returns, as_integer, as_level
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import Distribution
from frequentist.engine.scenarios import horizon_index
from frequentist.results.curves import Band, critical_value
from frequentist.tv_garch import prior
from frequentist.tv_garch.curves import PartCurves
from frequentist.tv_garch.knots import Knots
from frequentist.tv_garch.model import PARTS, as_moving, parts_of
from frequentist.tv_garch.penalised import PenalisedLikelihood, checked
from frequentist.tv_garch.smoothness import smooth

# The normal approximation is too narrow, and more so far out. As the persistence nears 1 the data
# also bound it and the level less from above than from below. These factors and skews were set on
# curves drawn at random, and the validation measures them on others.
_WIDER, _WIDER_TOGETHER = 1.1, 1.25
_SKEWS, _LEAST_ROOM = np.array([[0.6], [0.3]]), 0.2
_NOT_CONVERGED = (
    "The search did not converge, so the curves and their bands are unreliable. "
    "Many zero returns can cause this."
)
# A variance this far below the level has collapsed onto a run of zeros.
_COLLAPSED = 1e-6


def tvgarch(
    x: SeriesLike,
    *,
    moving: str | Iterable[str] = PARTS,
    innovations: str = "t",
    breaks: Any = None,
) -> "TvGARCHFit":
    """Estimate how the level, persistence, reaction and asymmetry of GARCH move over time.

    The model is that of `TvGARCH`. Each part is a smooth curve under a penalty that is learned
    from the data, and comes out flat unless they favour a movement. A curve that bends is no test:
    `movement_test` says which movements to believe.

    Parameters
    ----------
    x : array or Series
        At least 250 returns with mean zero. Some thousands are needed to see a movement.
    moving : str or sequence of str
        The parts that may move, of "level", "persistence", "reaction" and "asymmetry".
    innovations : {"t", "normal", "skewt", "ged"}
        The likelihood. Bands allow for a law other than this one.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `find_breaks`. Simultaneous bands then allow for its doubts.

    Returns
    -------
    TvGARCHFit
        A curve for each part, with `band` and `forecast`.

    References
    ----------
    Amado and Teräsvirta (2013), "Modelling volatility by variance decomposition", Journal of
    Econometrics 175.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvGARCH(1, 0.98, lambda u: 0.03 + 0.2 * u, 0.5)
    >>> fit = fq.tvgarch(process.simulate(5000, innovations=fq.StudentT(7), seed=0))
    >>> reaction = fit.params["reaction"]
    >>> bool(reaction.iloc[-1] > 2 * reaction.iloc[0])
    True
    """
    (returns, law), moving = checked(x, innovations), as_moving(moving)
    fit = fit_parts(returns, law, moving, Knots.of(returns, breaks))
    if not fit.converged:
        warn(_NOT_CONVERGED, ConvergenceWarning)
    fit._warn_of_unidentified()
    return fit


def fit_parts(
    returns: Returns, law: type[Distribution], moving: tuple[str, ...], knots: Knots
) -> "TvGARCHFit":
    """`tvgarch` on checked input, with no warnings."""
    objective = PenalisedLikelihood(returns.values, law, prior.MODES, knots.breaks)
    found = smooth(objective, moving)
    latent = np.array([objective.basis(part) @ found.point for part in range(len(PARTS))])
    centres, covariances = map(
        np.array, zip(*(p.moments(knots.modes) for p in found.parts), strict=True)
    )
    for values in (latent, centres):
        values[0] += 2 * np.log(objective.scale)
    return TvGARCHFit(
        returns,
        returns.frame(_at_returns(latent, knots), list(PARTS)),
        law(*law.to_params(tuple(found.point[objective.modes.stop :].tolist()))),
        moving,
        pd.Series([part.is_flat for part in found.parts], PARTS, name="flat"),
        objective.loglikelihood(found.point),
        bool(found.converged and objective.likelihood.inverse_sd.max() ** -2 > _COLLAPSED),
        centres,
        covariances,
        found.asymmetry_sds,
        knots,
    )


@dataclass(frozen=True, repr=False, eq=False)
class TvGARCHFit(PartCurves):
    """The result of `tvgarch`.

    Attributes
    ----------
    params : DataFrame
        A row per return, and a column per part. Each row has seen later returns too.
    innovations : Distribution
        The fitted law, such as `StudentT(6.5)`.
    moving : tuple of str
        The parts that were allowed to move.
    flat : Series
        For each part, whether it came out constant between the breaks. Its band still allows for
        a small movement.
    loglikelihood : float
        Without the penalty.
    converged : bool

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvGARCH(1, 0.95, 0.1, 0.5).simulate(3000, seed=0)
    >>> fit = fq.tvgarch(x, moving="level")
    >>> list(fit.garch_params), fit.forecast(10).shape
    (['omega', 'alpha', 'gamma', 'beta'], (10,))
    """

    returns: Returns
    params: pd.DataFrame
    innovations: Distribution
    moving: tuple[str, ...]
    flat: pd.Series
    loglikelihood: float
    converged: bool
    _centres: Array
    _covariances: Array
    _asymmetry_sds: Array
    _knots: Knots

    @cached_property
    def std_err(self) -> pd.DataFrame:
        """Half the distance between the limits at one standard error."""
        lower, upper = self._limits(_WIDER)
        return self.returns.frame((upper - lower) / 2, list(PARTS))

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """The variance of each return given the earlier ones and the fitted curves."""
        return self.returns.forecasts(self._variances, "conditional_variance")

    def band(self, level: float = 0.95, *, simultaneous: bool = False, seed: Seed = None) -> Band:
        """A confidence band, which allows for the doubt about each part's smoothness.

        Its level holds on average over dates and over curves of ordinary smoothness. It covers
        less at a sharp peak, or at a jump that is not among the `breaks`.

        Parameters
        ----------
        level : float
        simultaneous : bool
            Hold all four parts at all dates together.
        seed
            Not used, since nothing is simulated.
        """
        critical, sds = _WIDER * critical_value(level := as_level(level)), self._sds
        if simultaneous:
            neighbours = np.diagonal(self._covariances, 1, 1, 2) / (sds[:, 1:] * sds[:, :-1])
            length = np.arccos(np.clip(neighbours, -1, 1)).sum(axis=1).mean()
            critical = _WIDER_TOGETHER * critical_value(level, len(PARTS), length)
        (lower, upper), estimate = self._limits(critical), self._parts.copy()
        curves = estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)
        curves = self._knots.cuts.widened(curves) if simultaneous else curves
        return Band.of(self.returns, curves, level, simultaneous, "penalised", names=PARTS)

    def forecast(self, horizon: int) -> pd.Series:
        """The expected variance of each of the next `horizon` returns.

        The parts are held at their values on the last date.
        """
        steps = np.arange(as_integer(horizon, "horizon", 1))
        level, persistence, reaction, asymmetry = self.params.iloc[-1]
        # Under a skewed law, falls do not bring half of the variance.
        rises, falls = self.innovations.partial_moments(2)
        carried = persistence + reaction * asymmetry * (falls - rises)
        powers = carried**steps
        values = self._variances[-1] * powers + level * (1 - persistence) * (
            np.cumsum(powers) - powers
        )
        return pd.Series(values, index=horizon_index(steps.size), name="variance")

    def summary(self) -> Summary:
        facts = {
            "Observations": len(self.returns),
            "Innovations": self.innovations,
            "Log-likelihood": self.loglikelihood,
            "Converged": self.converged,
            **break_facts(self.params.index, self.breaks),
        }
        table = self.overview().assign(flat=self.flat, identified=self.identified)
        notes = self._identification_sentences() + [_NOT_CONVERGED] * (not self.converged)
        return Summary.of("Time-varying GARCH", facts, table, notes)

    def _limits(self, critical: float) -> tuple[Array, Array]:
        """Normal limits of the latent curves, as parts."""
        reach, knots = critical * self._sds, self._knots
        skewed = -np.log(np.maximum(1 - _SKEWS * reach[:2], _LEAST_ROOM)) / _SKEWS
        above = np.vstack([np.maximum(skewed, reach[:2]), reach[2:]])
        lower, upper = (
            _at_returns(self._centres - reach, knots),
            _at_returns(self._centres + above, knots),
        )
        # Near ±1 those of the asymmetry reach much further inwards than the data allow.
        asymmetry, span = knots.at_returns(
            np.array([np.tanh(self._centres[3]), critical * self._asymmetry_sds])
        )
        lower[:, 3] = np.where(
            asymmetry > 0, np.maximum(lower[:, 3], asymmetry - span), lower[:, 3]
        )
        upper[:, 3] = np.where(
            asymmetry < 0, np.minimum(upper[:, 3], asymmetry + span), upper[:, 3]
        )
        return lower, upper

    @cached_property
    def _sds(self) -> Array:
        return np.sqrt(np.diagonal(self._covariances, 0, 1, 2))

    @cached_property
    def _variances(self) -> Array:
        return self._filtered_parts(self._parts.T).variance


def _at_returns(latent: Array, knots: Knots) -> Array:
    """A row of parts for each return, from latent values at the knots."""
    return np.column_stack(parts_of(knots.at_returns(latent)))
