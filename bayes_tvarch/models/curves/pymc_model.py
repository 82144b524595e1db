"""Any model's moving parts as a PyMC model."""

from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.curves.density import STEP, PartsDensity
from bayes_tvarch.models.garch.priors import declare_all
from bayes_tvarch.models.posterior import date_coordinate
from bayes_tvarch.models.priors import Priors, PriorSet, resized
from frequentist.core.checks import Returns
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, SeriesLike
from frequentist.curves.fit import tvgarch
from frequentist.curves.model.kernel import LOCAL_LEVEL, PENALTY_WEIGHT, penalties
from frequentist.curves.model.prior import CUTOFF_MEDIAN, CUTOFF_SPREAD, mode_sds
from frequentist.curves.model.specification import CurveSpecification, checked
from frequentist.engine.specification import Sample


@with_keywords_of(tvgarch)
def tvgarch_model(x: SeriesLike, *, priors: Priors = None, **options: Any) -> Any:
    """A plain `pm.Model` for a volatility model whose parts move, to sample or extend.

    Each part's curve is recorded under its name, such as "level", over the coordinate "curve_date":
    at 129 dates, and on both sides of each break. The likelihood is the potential "x", whose
    compiled gradient costs O(n). The potential "anchor" keeps the level near the mean square of the
    returns around it, and the parts within the model's constraints. The draws of `fit_tvgarch` with
    the same arguments hold every free variable, so PyMC's predictive functions take them.

    Parameters
    ----------
    x : array or Series
        At least 250 returns.
    model : VolatilityModel, optional
        Built in or your own; by default `frequentist.GJR()`.
    moving : str or sequence of str
        The parts that may move smoothly, or jump at the breaks; by default all.
    innovations : {"t", "normal", "skewt", "ged"}
    mean : {"zero", "constant"} or ARMA
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the moving parts may jump, each given by the first return after it. "auto" takes
        those of `frequentist.find_breaks`. Simultaneous bands then allow for its doubts.
    terms : sequence of Term
        Further sources of movement, whose shapes are known.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many, so that no
        single day decides the curves.
    priors : dict, optional
        Replacements such as `{"persistence_typical": pm.Beta.dist(50, 2)}`. The keys are the
        parameters that do not move, such as "nu" and "mu", and for each part:

        - "<part>_typical": the value that it moves around; for the level, as a multiple of the
          typical mean square of the returns;
        - "<part>_amplitude": its sd over time on its link's scale, such as the log of the level;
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
    return TvGARCHModel(*checked(x, **options), priors).build()


class TvGARCHModel:
    """The prior behind the penalty, in the coordinates of the compiled density.

    A first fit sets those coordinates, and leaves the posterior as it is.

    Attributes
    ----------
    constants : list of str
        The parameters that do not move, apart from the law's.
    coords : dict
        Those of the draws. The dates are those nearest the knots.
    """

    def __init__(self, returns: Returns, sample: Sample, own: CurveSpecification, priors: Priors):
        self.returns, self.sample, self.specification, self.priors = returns, sample, own, priors
        self.constants = [*own.model.names[len(own.parts) :], *own.mean_parts]
        dates = date_coordinate(returns.index)[own.basis.positions.round().astype(int)]
        modes = np.arange(len(own.basis.rows)) + 1
        self.coords: dict[str, Any] = {"part": list(own.parts), "mode": modes, "curve_date": dates}
        self.coords |= {"constant": self.constants} if self.constants else {}
        self._prior_set()

    @cached_property
    def density(self) -> PartsDensity:
        """The posterior under the default priors."""
        return PartsDensity(self.sample, self.specification)

    def build(self) -> Any:
        """The PyMC model."""
        from bayes_tvarch.models.ops import latent_likelihood

        own, objective, priors = self.specification, self.density.model.objective, self._prior_set()
        positions, settings = own.basis.positions, objective.settings.copy()
        settings[PENALTY_WEIGHT] = 0.0
        with pm.Model(coords=self.coords) as model:
            latent = self._declare_latent(priors)
            for name, curve in self.density.curves(latent, pt).items():
                pm.Deterministic(name, curve, dims="curve_date")
            params = declare_all(self.density.model.variables, priors)
            for name, value in zip(own.law.names, params, strict=True):
                if name not in model.named_vars:
                    pm.Deterministic(name, value)
            shape = own.law.to_shape(params)
            arguments = pt.stack(shape) if shape else np.empty(0), positions, objective.series
            rows = pt.concatenate([latent, objective.local[None]])
            value = latent_likelihood(objective.kernel).value(rows, *arguments, settings)
            pm.Potential("x", value - len(self.returns) * np.log(objective.scale))
            named = {(name, 0): latent[k] for k, name in enumerate(own.model.names)}
            named[LOCAL_LEVEL, 0] = objective.local
            squares = (pt.sum(penalty.evaluate(named, pt) ** 2) for penalty in penalties(own))
            pm.Potential("anchor", -sum(squares) / 2)
        return model

    def prior_amplitudes(self, rng: np.random.Generator, count: int = 100_000) -> Array:
        """Draws from the prior, with a column per part."""
        scales = self.specification.amplitudes
        draws = np.abs(rng.standard_normal((count, scales.size))) * scales
        for k, part in enumerate(self.specification.parts):
            if (own := (self.priors or {}).get(f"{part}_amplitude")) is not None:
                many = resized(own, count)
                draws[:, k] = np.abs(pm.draw(many, random_seed=rng, mode="FAST_COMPILE"))
        return draws

    def _prior_set(self) -> PriorSet:
        own = self.specification
        names = [f"{part}_typical" for part in own.parts]
        names += [f"{part}_{name}" for part in own.moving for name in ("amplitude", "cutoff")]
        return PriorSet(self.priors, [*names, *self.constants, *own.law.names])

    def _declare_latent(self, priors: PriorSet) -> Any:
        """The latent curves at the knots: a row for each part, and then for each constant."""
        own, model, count = self.specification, self.density.model, len(self.specification.parts)
        objective, at = model.objective, model.specification.typical
        centres, sds = (objective.centres - model.first)[at], objective.precisions[at] ** -0.5
        raws = [pm.Normal("typical_raw", centres[:count] / STEP, sds[:count] / STEP, dims="part")]
        if self.constants:
            prior = centres[count:] / STEP, sds[count:] / STEP
            raws.append(pm.Normal("constant_raw", *prior, dims="constant"))
        typical = model.first[at] + STEP * pt.concatenate(raws)
        amplitudes = own.amplitudes * pm.Normal("amplitude_raw", dims="part")
        cutoffs = CUTOFF_MEDIAN * pt.exp(CUTOFF_SPREAD * pm.Normal("cutoff_raw", dims="part"))
        for k, (name, (part, unit)) in enumerate(objective.linked.items()):
            if (key := f"{name}_typical" if k < count else name) in priors:
                typical = pt.set_subtensor(typical[k], part.latent(priors.declare(key) / unit, pt))
            elif k >= count:
                pm.Deterministic(name, unit * part.at(typical[k], pt))
            amplitudes, cutoffs = (
                pt.set_subtensor(values[k], priors.declare(key)) if key in priors else values
                for values, key in ((amplitudes, f"{name}_amplitude"), (cutoffs, f"{name}_cutoff"))
            )
        # The sign of an amplitude means nothing, and lets the sampler pass straight through zero.
        pm.Deterministic("amplitude", pt.abs(amplitudes), dims="part")
        cutoffs = pm.Deterministic("cutoff", cutoffs, dims="part")
        sd = mode_sds(amplitudes, cutoffs, own.cycles, xp=pt) + own.known_sds
        # Each mode has the prior N(0, sd²), but is sampled as its distance from a rough posterior
        # mean, in rough posterior sds. That has no funnel, whether the prior or the data decide.
        precisions, linear_terms = self.density.rough_posterior
        spread = pt.sqrt(1 + sd * sd * precisions)
        shift = sd * linear_terms / spread
        modes = pm.Normal("modes_raw", -shift, spread, dims=("part", "mode"))
        moves = pt.dot((modes + shift) * sd / spread, own.basis.rows)
        still = np.zeros((len(self.constants), own.basis.positions.size))
        return typical[:, None] + (pt.concatenate([moves, still]) if self.constants else moves)
