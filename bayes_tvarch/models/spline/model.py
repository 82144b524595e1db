"""The tvARCH model with penalised B-spline coefficients."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.curves.coordinates import Smoothness
from bayes_tvarch.models.garch.priors import declare_all, law_variables
from bayes_tvarch.models.posterior import date_coordinate, typical_size
from bayes_tvarch.models.priors import LAWS, Priors, PriorSet, observe
from bayes_tvarch.models.spline.basis import ORDER, SplineBasis
from bayes_tvarch.models.spline.likelihood import on_arrays
from frequentist.breaks.cuts import Cuts
from frequentist.breaks.search import as_breaks
from frequentist.core.checks import Returns, as_choice, as_integer, as_returns, check_limit
from frequentist.core.types import Array, SeriesLike
from frequentist.curves.model.prior import LEAST_NU, mode_sds
from frequentist.distributions import as_law
from frequentist.tvarch.regressors import coefficient_names, regressors, units

MAX_LENGTH, MAX_ORDER = 200_000, 20
CURVE_POINTS_PER_SEGMENT = 2
# A lag coefficient is a softplus of this width: linear in its spline above it, positive below.
SOFTNESS = 0.05
A0_LEVEL = 0.7
_SEGMENTS_PER_CYCLE, _RETURNS_PER_LAG_CYCLE, _FEWEST_CYCLES = 3, 1500, 4.0


def resolution(n: int) -> float:
    """Roughly the standard error with which n returns alone would measure a mode."""
    return 2 / math.sqrt(n)


def tvarch_model(
    x: SeriesLike,
    p: int = 1,
    *,
    innovations: str = "t",
    segments: int | None = None,
    breaks: Any = None,
    priors: Priors = None,
) -> Any:
    """A plain `pm.Model` for tvARCH(p) with smooth coefficients, to sample or extend.

    The observed variable is "x", over the coordinate "date". The curves "a0" .. "ap" are recorded
    over "curve_date", two points to a segment, and "spline" holds their B-spline coefficients.

    Each variance is built from the observed earlier returns. So `pm.sample_prior_predictive` and
    `pm.sample_posterior_predictive` condition on the observed lags, and draw no new series: for
    that, use `prior_predictive` and `posterior_predictive` of `fit_tvarch`'s result.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    p : int
        The number of lagged squared returns.
    innovations : {"t", "normal"}
    segments : int, optional
        Intervals between knots; by default one per 80 returns, but from 8 to 120.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the curves may jump, each given by the first return after it. "auto" takes
        those of `frequentist.find_breaks`. Simultaneous bands then allow for its doubts.
    priors : dict, optional
        Replacements such as `{"lag_level": pm.HalfNormal.dist(0.2)}`. None has a unit, and one
        that the model does not use is an error:

        - "a0_level": the typical a0, over the typical squared return;
        - "lag_level": the typical aj;
        - "a0_amplitude", "lag_amplitude": the sd over time of log a0, and of aj;
        - "frequency": the cycles per sample above which a curve's movement is damped. By
          default it is also damped above one cycle per three segments for a0, and per 1,500 returns
          for aj, though never below four cycles;
        - "nu": the degrees of freedom, above 2.

    Returns
    -------
    pm.Model

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, pymc as pm
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> with bt.tvarch_model(x) as model:
    ...     rise = pm.Deterministic("rise", model["a0"][-1] / model["a0"][0])
    """
    return SplineModel.of(x, p, innovations, segments, priors, breaks).plain()


@dataclass(frozen=True, eq=False)
class SplineModel:
    """One prior, under PyMC's own likelihood or under the compiled one."""

    returns: Returns
    p: int
    innovations: str
    basis: SplineBasis
    priors: Priors
    cuts: Cuts
    # The size of a return that the priors refer to, if not that of the series.
    scale: float | None = None

    @classmethod
    def of(
        cls,
        x: SeriesLike,
        p: int,
        innovations: str,
        segments: int | None,
        priors: Priors,
        breaks: Any = None,
    ) -> "SplineModel":
        """From a user's arguments."""
        p = as_integer(p, "p", 0, MAX_ORDER)
        returns = as_returns(x, min_length=20 * (p + 1))
        n = len(returns)
        check_limit(n, MAX_LENGTH, "the spline posterior", "use kernel_qmle, or fit a part of it")
        basis = SplineBasis.default(n)
        if segments is not None:
            basis = SplineBasis(n, as_integer(segments, "segments", 1, min(n // 5, 1000)))
        law = as_choice(innovations, "innovations", LAWS)
        cuts = as_breaks(breaks, returns, 10 * (p + 1))
        return cls(returns, p, law, replace(basis, breaks=cuts.places), priors, cuts)

    @property
    def units(self) -> Array:
        """Multiplies unit-free coefficients into the user's units."""
        return units(self.p, (self.scale or typical_size(self.returns.values)) ** 2)

    @property
    def lag_level(self) -> float:
        """The scale of the half-normal prior of a typical lag coefficient."""
        return 0.5 / math.sqrt(max(self.p, 1))

    @property
    def smoothness(self) -> list[Smoothness]:
        """The default for each curve.

        A prior that favours flat curves flattens moderate movement, and then covers it too seldom.
        So amplitudes keep away from zero, and the frequency smooths. Beyond the fastest movement, a
        spline cannot draw a0, and a lag coefficient would be noise that fits single large returns.
        """
        a0, lag = self.basis.segments / _SEGMENTS_PER_CYCLE, self.basis.n / _RETURNS_PER_LAG_CYCLE
        share = 1 / math.sqrt(max(self.p, 1))
        priors = [(0.7, 0.5, a0, 1.5), *[(0.3 * share, 0.4, lag, 0.2 * share)] * self.p]
        return [
            Smoothness(scale, spread, 0.8, shape=1.5, fastest=max(most, _FEWEST_CYCLES), step=step)
            for scale, spread, most, step in priors
        ]

    def mode_sds(self, amplitude: Any, frequency: Any, xp: Any = np) -> Any:
        """The prior sds of each curve's modes. A user's prior for the frequency lifts its cap."""
        fastest, steps = np.array([(own.fastest, own.step) for own in self.smoothness]).T
        fastest = fastest * np.inf if "frequency" in (self.priors or ()) else fastest
        cycles = self.basis.modes[1]
        smooth = mode_sds(amplitude, frequency, cycles, fastest, xp)
        return smooth + np.outer(steps, np.isinf(cycles))

    @cached_property
    def data(self) -> tuple[Array, Array, Array]:
        """The design, the edges and the squares of the compiled likelihood, without a unit."""
        squares, basis = self.returns.values**2 / self.units[0], self.basis
        design = np.ascontiguousarray(regressors(squares, self.p)[:, None] * basis.weights.T)
        edges = np.searchsorted(basis.columns[:, 0], np.arange(basis.size - ORDER + 2))
        return design.reshape(-1, basis.n), edges * 1.0, squares

    @property
    def coords(self) -> dict[str, Any]:
        """The coordinates of the variables."""
        names, grid = coefficient_names(self.p), self.basis.grid(CURVE_POINTS_PER_SEGMENT)
        return {
            "coefficient": names,
            **({"lag": names[1:]} if self.p else {}),
            "basis": np.arange(self.basis.size),
            "mode": np.arange(self.basis.modes[1].size) + 1,
            "curve_date": date_coordinate(self.returns.index)[grid],
        }

    def plain(self) -> Any:
        """The model in the user's units, from PyMC's own parts."""
        basis, x, grid = self.basis, self.returns.values, self.basis.grid(CURVE_POINTS_PER_SEGMENT)
        with pm.Model(coords={**self.coords, "date": date_coordinate(self.returns.index)}) as model:
            spline, nu = self._declare()
            columns, weights, rows = basis.columns, basis.weights, regressors(x**2, self.p)
            curves = [(spline[j][columns] * weights).sum(axis=1) for j in range(self.p + 1)]
            for name, curve in zip(coefficient_names(self.p), curves, strict=True):
                pm.Deterministic(name, curve[grid], dims="curve_date")
            variance = sum(curve * row for curve, row in zip(curves, rows, strict=True))
            observe("x", variance, nu, x, dims="date")
        return model

    def compiled(self) -> Any:
        """The same posterior, with the compiled likelihood."""
        from bayes_tvarch.models.ops import CompiledOp

        with pm.Model(coords=self.coords) as model:
            spline, nu = self._declare()
            given = spline / self.units[:, None], math.inf if nu is None else nu, *self.data
            pm.Potential("x", CompiledOp(on_arrays).value(*given))
        return model

    def _declare(self) -> tuple[Any, Any]:
        """The spline coefficients in the user's units, and ν."""
        first, lag = self.smoothness[0], self.smoothness[-1]
        defaults = {
            "a0_level": pm.LogNormal.dist(math.log(A0_LEVEL), 1),
            "lag_level": pm.HalfNormal.dist(self.lag_level),
            "a0_amplitude": pm.LogNormal.dist(math.log(first.scale), first.spread),
            "lag_amplitude": pm.LogNormal.dist(math.log(lag.scale), lag.spread),
            "frequency": pm.InverseGamma.dist(first.shape, first.cutoff),
        }
        used, law = [n for n in defaults if self.p or "lag" not in n], as_law(self.innovations)
        priors = PriorSet(self.priors, [*used, *law.names])

        def by_curve(quantity: str) -> Any:
            a0, lags = f"a0_{quantity}", f"lag_{quantity}"
            own = priors.declare(a0, defaults[a0])[None]
            return pt.join(0, own, priors.declare(lags, defaults[lags], "lag")) if self.p else own

        level, amplitude = by_curve("level"), by_curve("amplitude")
        frequency = priors.declare("frequency", defaults["frequency"], "coefficient")
        [nu] = declare_all(law_variables(law, LEAST_NU), priors) or [None]
        spline = self._declare_spline(level, amplitude, frequency) * self.units[:, None]
        return pm.Deterministic("spline", spline, dims=("coefficient", "basis")), nu

    def _declare_spline(self, level: Any, amplitude: Any, frequency: Any) -> Any:
        """Unit-free spline coefficients, (p + 1, size)."""
        shapes, sd = self.basis.modes[0], self.mode_sds(amplitude, frequency, pt)
        # Each mode has the prior N(0, sd²), but is sampled in units of its posterior sd. That is
        # centred where the data decide and non-centred where the prior does, so has no funnel.
        spread = pt.sqrt(1 + (sd / resolution(self.basis.n)) ** 2)
        modes = pm.Normal("modes", 0, spread, dims=("coefficient", "mode"))
        latent = pt.dot(modes * sd / spread, shapes.T)
        a0 = level[0] * pt.exp(latent[:1])
        if self.p == 0:
            return a0
        shift = level[1:] / SOFTNESS + pt.log1mexp(-level[1:] / SOFTNESS)
        return pt.join(0, a0, SOFTNESS * pt.softplus(shift[:, None] + latent[1:] / SOFTNESS))
