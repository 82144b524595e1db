"""Any model's moving parts by penalised likelihood, with their bands."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_choice, as_level
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.results import Summary
from frequentist.core.series.capping import CAP
from frequentist.core.types import Seed, SeriesLike
from frequentist.curves.bands import Approximation, LatentLimits, UndersmoothedLimits
from frequentist.curves.model.specification import EVERY_PART, CurveSpecification, checked
from frequentist.curves.model.terms import Term
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.curves.results import PartCurves
from frequentist.curves.smoothness import smooth
from frequentist.distributions import Distribution
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample
from frequentist.mean import ARMA
from frequentist.results.base import held
from frequentist.results.contrasts import Change
from frequentist.results.curves import Band, MovingFit
from frequentist.results.fitted import FittedModel

_NOT_CONVERGED = (
    "The search did not converge, so the curves and their bands are unreliable. "
    "Many zero returns can cause this."
)
# A volatility this far below the usual one has collapsed onto a run of zeros.
_COLLAPSED = 1e-3


def tvgarch(
    x: SeriesLike,
    *,
    model: VolatilityModel | None = None,
    moving: str | Iterable[str] = EVERY_PART,
    innovations: str | type[Distribution] = "t",
    mean: str | ARMA = "zero",
    breaks: Any = None,
    terms: Sequence[Term] = (),
    cap: float | None = CAP,
) -> "TvGARCHFit":
    """Estimate how the parts of a volatility model, such as its level, move over time.

    The model is that of `TvGARCH`. Each part is a smooth curve under a penalty that is learned
    from the data, and comes out flat unless they favour a movement. A curve that bends is no test:
    `movement_test` says which movements to believe.

    Parameters
    ----------
    x : array or Series
        At least 250 returns. Some thousands are needed to see a movement.
    model : VolatilityModel, optional
        Built in or your own; by default `GJR()`. The parts of GJR, AGARCH, APARCH and EGARCH are
        "level", "persistence", "reaction" and "asymmetry", and GARCH has the first three. A model
        that names none has "level", and each of its parameters that has no unit.
    moving : str or sequence of str
        The parts that may move smoothly, or jump at the breaks; by default all.
    innovations : {"t", "normal", "skewt", "ged"}
        The likelihood. Bands allow for a law other than this one.
    mean : {"zero", "constant"} or ARMA
        It is estimated along with the curves, and does not move.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `find_breaks`. Simultaneous bands then allow for its doubts.
    terms : sequence of Term
        Further sources of movement, whose shapes are known.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many, so that no
        single day decides the curves. Variances and risk figures still see the real returns.

    Returns
    -------
    TvGARCHFit
        A curve for each part, with `band`, forecasts and risk figures.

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
    fit = fit_curves(*checked(x, model, innovations, mean, terms, moving, breaks, cap=cap))
    if not fit.converged:
        warn(_NOT_CONVERGED, ConvergenceWarning)
    fit._warn()
    return fit


def fit_curves(returns: Returns, sample: Sample, own: CurveSpecification) -> "TvGARCHFit":
    """`tvgarch` on checked input, with no warnings."""
    objective, count = PenalisedLikelihood(sample, own), len(own.parts)
    point, parts = smooth(objective)
    approximation, flat = Approximation.of(objective, point), [part.is_flat for part in parts]
    limits = LatentLimits.learned(approximation, parts)
    objective.hold_flat(flat)
    point, _, converged = objective.descend(point)
    latent = own.latent(point)[:count]
    latent[0] += 2 * np.log(objective.scale)
    values = np.column_stack(own.model.at_latent(own.basis.at_returns(latent)))
    curves, law = returns.frame(values, list(own.parts)), objective.law_at(point)
    constants = objective.constants_at(point) | dict(zip(law.names, astuple(law), strict=True))  # type: ignore[call-overload]
    estimates = curves, pd.Series(constants, own.constants, name="constants", dtype=float), law
    converged = bool(converged and objective.standardised(point)[1].min() > _COLLAPSED)
    flags = own.moving, pd.Series(flat, list(own.parts), name="flat"), converged
    kept = objective.effective_df(point), approximation, limits, replace(own, model=objective.model)
    fields = (*estimates, *flags, *kept, objective.start)
    return TvGARCHFit(returns, *fields, _designs=sample.designs)


@dataclass(frozen=True, repr=False, eq=False)
class TvGARCHFit(PartCurves, MovingFit):
    """The result of `tvgarch`. Forecasts hold the parts at their last values.

    Attributes
    ----------
    params : DataFrame
        A row per return, and a column per part. Each row has seen later returns too.
    constants : Series
        What does not move: the parameters of the mean and of the law, and APARCH's power.
    innovations : Distribution
        The fitted law, such as `StudentT(6.5)`.
    moving : tuple of str
        The parts that were allowed to move.
    flat : Series
        For each part, whether it came out with no smooth movement. Its band still allows for a
        small one.
    converged : bool

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvGARCH(1, 0.95, 0.1, 0.5).simulate(3000, seed=0)
    >>> fit = fq.tvgarch(x, moving="level")
    >>> list(fit.garch_params), fit.forecast(10).shape
    (['omega', 'alpha', 'gamma', 'beta'], (10,))
    """

    params: pd.DataFrame
    constants: pd.Series
    innovations: Distribution
    moving: tuple[str, ...]
    flat: pd.Series
    converged: bool
    _effective_df: float
    _approximation: Approximation
    _limits: LatentLimits
    _curves: CurveSpecification
    _start: float

    @property
    def effective_df(self) -> float:
        """The effective number of parameters, at the penalty that was learned.

        A weight counts for less than one as far as the penalty shrinks it.
        """
        return self._effective_df

    @cached_property
    @held
    def std_err(self) -> pd.DataFrame:
        """Half the distance between the limits of the "penalised" band at one standard error."""
        lower, upper = self._limits.limits(self._limits.critical(None))
        return self.returns.frame((upper - lower) / 2, list(self.params))

    @held
    def band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        seed: Seed = None,
        method: str = "undersmoothed",
    ) -> Band:
        """A confidence band. It covers less at a jump that is not among the `breaks`.

        Parameters
        ----------
        level : float
        simultaneous : bool
            Hold all parts at all dates together.
        seed
            Not used, since nothing is simulated.
        method : {"undersmoothed", "penalised"}
            "penalised" trusts the smoothness that was learned. Its level holds on average over
            dates and over curves, but not at the peaks of a given curve, which smoothing lowers.
            "undersmoothed" also holds what a much weaker penalty allows. It is meant to hold its
            level for a given curve, and is nearly twice as wide.
        """
        level, bands = as_level(level), [self._limits]
        if as_choice(method, "method", ("undersmoothed", "penalised")) == "undersmoothed":
            bands.append(UndersmoothedLimits(self._approximation))
        limits = np.array([own.limits(own.critical(level, simultaneous)) for own in bands])
        span = limits[:, 0].min(axis=0), limits[:, 1].max(axis=0)
        return self._band(span, level, simultaneous, method)

    def summary(self) -> Summary:
        facts = {
            "Observations": self.nobs,
            "Innovations": self.innovations.label,
            "Log-likelihood": self.loglikelihood,
            "Effective parameters": self.effective_df,
            "AIC": self.aic,
            "Converged": self.converged,
        }
        table = self.overview().assign(flat=self.flat, identified=self.identified)
        notes = self._notes + [_NOT_CONVERGED] * (not self.converged)
        return Summary.of("Time-varying GARCH", facts | self._facts, table, notes)

    @property
    def _fitted(self) -> FittedModel:
        return self._estimate

    def _identifying_band(self) -> Band:
        return self.band(method="penalised")

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        draws = self._approximation.draws(list(self.params).index(part), change.positions)
        return change.limits(draws, level)
