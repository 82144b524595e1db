"""Time-varying GARCH as a PyMC model."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch.priors import declare_all, law_variables
from bayes_tvarch.models.posterior import date_coordinate
from bayes_tvarch.models.priors import Priors, PriorSet, resized
from frequentist.core.checks import Returns
from frequentist.core.types import Array, SeriesLike
from frequentist.distributions import Distribution
from frequentist.tv_garch import prior
from frequentist.tv_garch.knots import Knots
from frequentist.tv_garch.model import PARTS, as_moving, latent_of, parts_of
from frequentist.tv_garch.penalised import PenalisedLikelihood, checked, marginal
from frequentist.tv_garch.smoothness import smooth

_QUANTITIES = ("typical", "amplitude", "cutoff")
# The first fit knows only one end of the ridge between level and persistence, so counts this much.
TRUST = 0.4
# The typical latent values are sampled in these steps from those of the first fit.
STEP = 0.25


def tvgarch_model(
    x: SeriesLike,
    *,
    moving: str | Iterable[str] = PARTS,
    innovations: str = "t",
    breaks: Any = None,
    priors: Priors = None,
) -> Any:
    """A plain `pm.Model` for time-varying GARCH, to sample or extend.

    The curves "level", "persistence", "reaction" and "asymmetry" are recorded over the
    coordinate "curve_date": at 129 dates, and on both sides of each break.
    The likelihood is the potential "x", whose compiled gradient costs
    O(n). The potential "anchor" keeps the level near the mean square of the returns around it.

    Parameters
    ----------
    x : array or Series
        At least 250 returns with mean zero.
    moving : str or sequence of str
        The parts that may move.
    innovations : {"t", "normal", "skewt", "ged"}
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `frequentist.find_breaks`. Simultaneous bands then allow for its doubts.
    priors : dict, optional
        Replacements such as `{"persistence_typical": pm.Beta.dist(50, 2)}`. The keys are the law's
        parameters, such as "nu", and for each part:

        - "<part>_typical": the value that it moves around; for the level, as a multiple of the
          typical mean square of the returns;
        - "<part>_amplitude": the sd over time of the log of the level or the reaction, the logit
          of the persistence, or the inverse tanh of the asymmetry;
        - "<part>_cutoff": roughly the number of half waves above which movement is damped.

    Returns
    -------
    pm.Model

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, pymc as pm
    >>> x = fq.TvGARCH(1, 0.95, 0.1).simulate(1000, seed=0)
    >>> with bt.tvgarch_model(x) as model:
    ...     rise = pm.Deterministic("rise", model["reaction"][-1] - model["reaction"][0])
    """
    return TvGARCHModel.of(x, moving, innovations, breaks, priors).build()


@dataclass(frozen=True, eq=False)
class TvGARCHModel:
    """The prior of `frequentist.tv_garch.prior`, in coordinates that a sampler finds easy.

    A first fit by penalised likelihood sets those coordinates, and leaves the posterior as it is.
    """

    returns: Returns
    law: type[Distribution]
    moving: tuple[str, ...]
    priors: Priors
    knots: Knots

    @classmethod
    def of(
        cls, x: SeriesLike, moving: Any, innovations: str, breaks: Any, priors: Priors
    ) -> "TvGARCHModel":
        """From a user's arguments."""
        returns, law = checked(x, innovations)
        return cls(returns, law, as_moving(moving), priors, Knots.of(returns, breaks))

    def __post_init__(self) -> None:
        self._prior_set()

    @property
    def dates(self) -> Array:
        """Those nearest the knots."""
        positions = self.knots.positions.round().astype(int)
        return date_coordinate(self.returns.index)[positions]

    @cached_property
    def first_fit(self) -> tuple[PenalisedLikelihood, Array]:
        """The penalised likelihood, and its optimum."""
        objective = PenalisedLikelihood(
            self.returns.values, self.law, prior.MODES, self.knots.breaks
        )
        return objective, smooth(objective, self.moving).point

    @cached_property
    def data(self) -> dict[str, Array]:
        """All that the model needs of the series."""
        objective, point = self.first_fit
        x = self.returns.values / objective.scale
        quadratic, precisions, pulls = objective.quadratic(point), [], []
        for own in map(objective.modes_of, range(len(PARTS))):
            precision, linear, _ = marginal(quadratic, objective.modes, own, objective.variances)
            precisions.append(precision.diagonal().clip(0))
            pulls.append(linear - precision @ point[own] + precisions[-1] * point[own])
        return {
            "scaled_returns": x,
            "start": np.array(prior.start_variance(x)),
            "unit": np.array(objective.scale**2),
            "local_levels": self.knots.local_log_levels(x),
            "scales": prior.AMPLITUDE_SCALES * np.isin(PARTS, self.moving),
            "steps": prior.STEP_SDS * np.isin(PARTS, self.moving),
            "first_means": point[: len(PARTS)],
            "precisions": TRUST * np.array(precisions),
            "pulls": TRUST * np.array(pulls),
        }

    def build(self) -> Any:
        """The PyMC model."""
        from bayes_tvarch.models.ops import LatentLikelihood

        modes, data, priors = np.arange(len(self.knots.modes)) + 1, self.data, self._prior_set()
        with pm.Model(coords={"part": PARTS, "mode": modes, "curve_date": self.dates}) as model:
            latent = self._declare_latent(priors)
            for name, curve in self.curves(latent, pt).items():
                pm.Deterministic(name, curve, dims="curve_date")
            shape = self.law.to_shape(declare_all(law_variables(self.law, prior.LEAST_NU), priors))
            series = (
                pt.stack(shape) if shape else np.empty(0),
                data["scaled_returns"],
                data["start"],
                self.knots.positions,
            )
            value = LatentLikelihood(self.law).value(latent, *series)
            pm.Potential("x", value - len(self.returns) * np.log(data["unit"]) / 2)
            pm.Potential("anchor", -(prior.strain(latent[0], data["local_levels"]) ** 2).sum() / 2)
        return model

    def curves(self, latent: Any, xp: Any = np) -> dict[str, Any]:
        """The parts by name and in the user's units, from a row of latent values for each."""
        level, *others = parts_of([latent[k] for k in range(len(PARTS))], xp)
        return dict(zip(PARTS, [level * self.data["unit"], *others], strict=True))

    def prior_amplitudes(self, rng: np.random.Generator, count: int = 100_000) -> Array:
        """Draws from the prior, with a column per part."""
        draws = np.abs(rng.standard_normal((count, len(PARTS)))) * self.data["scales"]
        for k, part in enumerate(PARTS):
            if (own := (self.priors or {}).get(f"{part}_amplitude")) is not None:
                many = resized(own, count)
                draws[:, k] = np.abs(pm.draw(many, random_seed=rng, mode="FAST_COMPILE"))
        return draws

    def _prior_set(self) -> PriorSet:
        names = [f"{part}_typical" for part in PARTS]
        names += [f"{part}_{quantity}" for part in self.moving for quantity in _QUANTITIES[1:]]
        return PriorSet({}, self.priors, [*names, *self.law.names])

    def _declare_latent(self, priors: PriorSet) -> Any:
        """The latent curves at the knots, a row per part."""
        given, zeros = self.data, np.zeros((len(PARTS), len(self.knots.modes)))
        centres, sds = (prior.MEAN_CENTRES - given["first_means"]) / STEP, prior.MEAN_SDS / STEP
        typical = pm.Normal("typical_raw", centres, sds, dims="part", initval=zeros[:, 0])
        values = [
            given["first_means"] + STEP * typical,
            given["scales"] * pm.Normal("amplitude_raw", dims="part", initval=zeros[:, 0] + 0.5),
            prior.CUTOFF_MEDIAN
            * pt.exp(prior.CUTOFF_SPREAD * pm.Normal("cutoff_raw", dims="part")),
        ]
        for row, quantity in enumerate(_QUANTITIES):
            for k, part in enumerate(PARTS):
                if (name := f"{part}_{quantity}") in priors:
                    own = priors.declare(name)
                    own = latent_of(own, part, pt) if quantity == "typical" else own
                    values[row] = pt.set_subtensor(values[row][k], own)
        # The sign of an amplitude means nothing, and lets the sampler pass straight through zero.
        pm.Deterministic("amplitude", pt.abs(values[1]), dims="part")
        sd = values[1][:, None] * prior.mode_shares(
            pm.Deterministic("cutoff", values[2], dims="part"), pt
        )
        if count := len(self.knots.breaks):
            sd = pt.concatenate([np.repeat(given["steps"][:, None], count, axis=1), sd], axis=1)
        # Each mode has the prior N(0, sd²), but is sampled as its distance from a rough posterior
        # mean, in rough posterior sds. That has no funnel, whether the prior or the data decide.
        spread = pt.sqrt(1 + sd * sd * given["precisions"])
        shift = sd * given["pulls"] / spread
        modes = pm.Normal("modes_raw", -shift, spread, dims=("part", "mode"), initval=zeros)
        return values[0][:, None] + pt.dot((modes + shift) * sd / spread, self.knots.modes)
