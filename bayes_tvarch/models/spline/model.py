"""The tvARCH model with penalised B-spline coefficients."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.posterior import date_coordinate, typical_size
from bayes_tvarch.models.priors import LAWS, Priors, PriorSet, observe
from bayes_tvarch.models.spline.basis import SplineBasis
from bayes_tvarch.models.spline.likelihood import (
    ROLL_OFF,
    SOFTNESS,
    SplineDensity,
    resolution,
    spline_coefficients,
)
from frequentist.core.checks import Returns, as_choice, as_integer, as_returns, check_limit
from frequentist.core.types import Array, SeriesLike
from frequentist.tvarch.regressors import coefficient_names, regressors, units

MAX_LENGTH, MAX_ORDER = 200_000, 20
CURVE_POINTS_PER_SEGMENT = 2
# Nearer 2, the variance lies in tails that no sample shows, and all coefficients inflate with it.
_LEAST_NU = 3


def tvarch_model(
    x: SeriesLike,
    p: int = 1,
    *,
    innovations: str = "t",
    segments: int | None = None,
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
    priors : dict, optional
        Replacements such as `{"lag_level": pm.HalfNormal.dist(0.2)}`. None has a unit, and one
        that the model does not use is an error:

        - "a0_level": the typical a0, over the typical squared return;
        - "lag_level": the typical aj;
        - "a0_amplitude", "lag_amplitude": the sd over time of log a0, and of aj;
        - "frequency": the cycles per sample above which a curve's movement is damped;
        - "nu": the degrees of freedom, above 2.
    """
    return SplineModel.of(x, p, innovations, segments, priors).plain()


@dataclass(frozen=True, eq=False)
class SplineModel:
    """One prior, under PyMC's own likelihood or under the compiled one."""

    returns: Returns
    p: int
    innovations: str
    basis: SplineBasis
    priors: Priors

    @classmethod
    def of(
        cls, x: SeriesLike, p: int, innovations: str, segments: int | None, priors: Priors
    ) -> "SplineModel":
        """From a user's arguments."""
        p = as_integer(p, "p", 0, MAX_ORDER)
        returns = as_returns(x, min_length=20 * (p + 1))
        n = len(returns)
        check_limit(n, MAX_LENGTH, "the spline posterior", "use kernel_qmle, or fit a part of it")
        basis = SplineBasis.default(n)
        if segments is not None:
            basis = SplineBasis(n, as_integer(segments, "segments", 1, min(n // 5, 1000)))
        return cls(returns, p, as_choice(innovations, "innovations", LAWS), basis, priors)

    @property
    def units(self) -> Array:
        """Multiplies unit-free coefficients into the user's units."""
        return units(self.p, typical_size(self.returns.values) ** 2)

    def plain(self) -> Any:
        """The model in the user's units, from PyMC's own parts."""
        basis, x, grid = self.basis, self.returns.values, self.basis.grid(CURVE_POINTS_PER_SEGMENT)
        dates = date_coordinate(self.returns.index)
        with pm.Model(coords={**self._coords(), "date": dates, "curve_date": dates[grid]}) as model:
            *hyperparameters, nu = self._declare_hyperparameters()
            spline = self._declare_spline(*hyperparameters)
            spline = pm.Deterministic(
                "spline", spline * self.units[:, None], dims=("coefficient", "basis")
            )
            columns, weights, rows = basis.columns, basis.weights, regressors(x**2, self.p)
            curves = [(spline[j][columns] * weights).sum(axis=1) for j in range(self.p + 1)]
            for name, curve in zip(coefficient_names(self.p), curves, strict=True):
                pm.Deterministic(name, curve[grid], dims="curve_date")
            variance = sum(curve * row for curve, row in zip(curves, rows, strict=True))
            observe("x", variance, nu, x, dims="date")
        return model

    def compiled(self) -> Any:
        """The same posterior for x over its typical size, with every input as `pm.Data`."""
        with pm.Model(coords=self._coords()) as model:
            data = [pm.Data(name, value) for name, value in self.data().items()]
            *hyperparameters, nu = self._declare_hyperparameters()
            modes = pm.Flat("modes", dims=("coefficient", "mode"))
            df = math.inf if nu is None else nu
            pm.Potential("density", SplineDensity().value(*hyperparameters, modes, df, *data))
        return model

    def data(self) -> dict[str, Array]:
        """All that `compiled` needs of the series, in the order in which its Op takes them."""
        squares, basis = self.returns.values**2 / self.units[0], self.basis
        return {
            "cycles": basis.modes[1],
            "shapes": np.ascontiguousarray(basis.modes[0].T),
            "design": np.ascontiguousarray(regressors(squares, self.p)[:, None] * basis.weights.T),
            "edges": np.searchsorted(basis.columns[:, 0], np.arange(basis.segments + 1)) * 1.0,
            "squares": squares,
        }

    def splines(self, posterior: Any) -> Array:
        """Spline coefficients in the user's units, (draws, p + 1, size), from `compiled`."""
        count = posterior.sizes["chain"] * posterior.sizes["draw"]

        def stacked(*names: str) -> Array:
            present = [posterior[name].to_numpy() for name in names if name in posterior]
            return np.hstack([values.reshape(count, -1) for values in present])

        levels, amplitudes = (
            stacked("a0_level", "lag_level"),
            stacked("a0_amplitude", "lag_amplitude"),
        )
        modes = stacked("modes").reshape(count, self.p + 1, -1)
        spline = spline_coefficients(levels, amplitudes, stacked("frequency"), modes, self.data())
        return spline * self.units[:, None]

    def _coords(self) -> dict[str, Any]:
        names = coefficient_names(self.p)
        return {
            "coefficient": names,
            **({"lag": names[1:]} if self.p else {}),
            "basis": np.arange(self.basis.size),
            "mode": np.arange(1, self.basis.size),
        }

    def _declare_hyperparameters(self) -> tuple[Any, Any, Any, Any]:
        """The level, amplitude and frequency of each curve, and ν."""
        lags = max(self.p, 1)
        defaults = {
            "a0_level": lambda: pm.LogNormal.dist(math.log(0.7), 1),
            "lag_level": lambda: pm.HalfNormal.dist(0.5 / lags**0.5),
            # A prior that favours flat curves flattens moderate movement, and then covers it
            # too seldom. So amplitudes keep away from zero, and the frequency smooths.
            "a0_amplitude": lambda: pm.LogNormal.dist(math.log(0.7), 0.5),
            "lag_amplitude": lambda: pm.LogNormal.dist(math.log(0.3 / lags**0.5), 0.4),
            "frequency": lambda: pm.InverseGamma.dist(1.5, 0.8),
        }
        used = {name: prior for name, prior in defaults.items() if self.p or "lag" not in name}
        priors = PriorSet(used, self.priors, ["nu"] * (self.innovations == "t"))

        def by_curve(quantity: str) -> Any:
            first = priors.declare(f"a0_{quantity}")[None]
            return pt.join(0, first, priors.declare(f"lag_{quantity}", "lag")) if self.p else first

        level, amplitude = by_curve("level"), by_curve("amplitude")
        frequency = priors.declare("frequency", "coefficient")
        return level, amplitude, frequency, priors.declare_nu(self.innovations, _LEAST_NU)

    def _declare_spline(self, level: Any, amplitude: Any, frequency: Any) -> Any:
        """Unit-free spline coefficients, (p + 1, size)."""
        shapes, cycles = self.basis.modes
        power = 1 / (1 + (cycles / frequency[:, None]) ** ROLL_OFF)
        sd = amplitude[:, None] * pt.sqrt(power / power.sum(axis=1, keepdims=True))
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
