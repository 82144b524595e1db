"""The tvARCH process, its stationary approximation and its derivative processes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_generator, as_integer, as_number, as_series
from frequentist.core.numerics.jit import exact
from frequentist.core.plotting import COLOURS, one_axes, tidy
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL, Distribution, as_innovations
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.results.fitted import FittedModel, TabulatedCurve
from frequentist.tvarch.regressors import coefficient_names, regressors, rescaled_time
from frequentist.volatility import GARCH

Curve = float | Callable[[Any], Any]

BURN_IN = 500
_STENCIL = 1e-3


class TvARCH:
    """The process X = σZ with σ²ₜ = a0(u) + Σ aj(u) X²ₜ₋ⱼ, where u = t/N.

    Parameters
    ----------
    a0, *lags : float or callable
        The coefficients a0 > 0 and aj ≥ 0, each a number or a function of u in [0, 1].

    Notes
    -----
    Every method that takes `innovations` accepts a law or the n values of
    Z themselves. With a law, the path is run in for 500 steps first; with values, it starts from
    zero lags. The same law and seed give every method the same Z.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> process.coefficients(0.5).tolist(), process.simulate(100, seed=0).shape
    ([[1.25, 0.3]], (100,))
    """

    def __init__(self, a0: Curve, *lags: Curve) -> None:
        self._curves = (a0, *lags)
        self.coefficients(np.linspace(0, 1, 101)[1:])

    @classmethod
    def decaying(cls, a0: Curve, total: Curve, *, decay: float, lags: int) -> "TvARCH":
        """A truncated tvARCH(∞): aj(u) is proportional to decay^j, and they sum to total(u)."""
        decay, lags = as_number(decay, "decay", 0, 1), as_integer(lags, "lags", 1)
        shares = decay ** np.arange(lags)
        return cls(a0, *(partial(_multiple, total, share) for share in shares / shares.sum()))

    @property
    def p(self) -> int:
        """The number of lagged squared returns."""
        return len(self._curves) - 1

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the coefficients, a0 .. ap."""
        return tuple(coefficient_names(self.p))

    def coefficients(self, u: Any) -> Array:
        """The coefficients at each u, as an array (len(u), p + 1)."""
        u = as_times(u)
        table = np.empty((u.size, self.p + 1))
        for j, curve in enumerate(self._curves):
            table[:, j] = values = evaluate_curve(curve, u, f"a{j}")
            valid = np.isfinite(values) & (values > 0 if j == 0 else values >= 0)
            if not valid.all():
                first = int(np.argmin(valid))
                raise ValueError(
                    f"a{j} must be finite and {'positive' if j == 0 else 'non-negative'}, "
                    f"but is {values[first]:g} at u = {u[first]:g}"
                )
        return table

    def coefficient_derivative(self, u: float, order: int = 1) -> Array:
        """The first or second derivative of a(u), by five-point differences inside [0, 1]."""
        u, order = as_number(u, "u", 0, 1, closed="both"), as_integer(order, "order", 1, 2)
        nodes = np.clip(u, 2 * _STENCIL, 1 - 2 * _STENCIL) + _STENCIL * np.arange(-2, 3)
        values = self.coefficients(np.clip(nodes, 0, 1))
        powers = np.vander((nodes - u) / _STENCIL, increasing=True)
        taylor = np.linalg.solve(powers, values - values[2])
        return taylor[order] * math.factorial(order) / _STENCIL**order

    def simulate(self, n: int, *, innovations: Any = NORMAL, seed: Seed = None) -> Array:
        """A path of n returns; x[t] has u = (t + 1) / n."""
        z = draw_innovations(n, innovations, seed)
        return simulate_path(self.coefficients(rescaled_time(int(n))), z)

    def stationary(
        self, u: float, n: int, *, innovations: Any = NORMAL, seed: Seed = None
    ) -> Array:
        """n returns of the ARCH process whose coefficients are frozen at u."""
        frozen = TvARCH(*self.coefficients(as_number(u, "u", 0, 1, closed="both"))[0])
        return frozen.simulate(n, innovations=innovations, seed=seed)

    def expansion(
        self, u: float, n: int, *, innovations: Any = NORMAL, seed: Seed = None
    ) -> "Expansion":
        """The process, its stationary approximation at u and two derivatives, on shared Z."""
        z = draw_innovations(n, innovations, seed)
        x = simulate_path(self.coefficients(rescaled_time(int(n))), z)
        paths = [pd.Series(path[-x.size :]) for path in self.derivative_processes(u, z)]
        return Expansion(float(u), pd.Series(x**2), *paths)

    def derivative_processes(self, u: float, z: Array) -> list[Array]:
        """X²(u) of the stationary approximation, and its first and second derivatives in u.

        Differentiating the ARCH equation leaves the same recursion with another intercept.
        """
        slope, curvature = self.coefficient_derivative(u, 1), self.coefficient_derivative(u, 2)
        a, squares = self.coefficients(u), z**2

        def driven_by(intercept: Array) -> Array:
            return _variances(intercept, a, squares) * squares

        level = driven_by(np.full(z.size, a[0, 0]))
        lagged = regressors(level, self.p, 0.0)
        first = driven_by(slope @ lagged)
        second = driven_by(curvature @ lagged + 2 * slope[1:] @ regressors(first, self.p, 0.0)[1:])
        return [level, first, second]

    def plot(self, ax: Any = None) -> Any:
        """Draw the coefficients against u."""
        ax, u = one_axes(ax), rescaled_time(400)
        ax.plot(u, self.coefficients(u), label=coefficient_names(self.p) if self.p else "a0")
        ax.legend(frameon=False)
        return tidy(ax, "u", "coefficient")

    def __repr__(self) -> str:
        shown = (getattr(c, "__name__", "curve") if callable(c) else f"{c:g}" for c in self._curves)
        return f"TvARCH({', '.join(shown)})"


@dataclass(frozen=True, repr=False, eq=False)
class Expansion(Result):
    """Squared returns of a tvARCH process beside their Taylor expansion about `u`.

    Attributes
    ----------
    squares : Series
        X² of the process itself.
    stationary, first_derivative, second_derivative : Series
        X²(u) of the stationary approximation, and its derivatives in u.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> process.expansion(0.5, 1000, seed=0).stationary.shape
    (1000,)
    """

    u: float
    squares: pd.Series
    stationary: pd.Series
    first_derivative: pd.Series
    second_derivative: pd.Series

    def taylor(self, order: int = 2) -> pd.Series:
        """The approximation of `squares` of order 0, 1 or 2."""
        distance = rescaled_time(len(self.squares)) - self.u
        terms = [self.stationary, self.first_derivative, self.second_derivative]
        orders = range(as_integer(order, "order", 0, 2) + 1)
        return sum(terms[k] * distance**k / math.factorial(k) for k in orders)

    def summary(self) -> Summary:
        near = np.abs(rescaled_time(len(self.squares)) - self.u) <= 0.1
        errors = [self._error(k)[near].mean() for k in range(3)]
        facts = {f"Mean error of order {k} within 0.1 of u": errors[k] for k in range(3)}
        return Summary.of(f"Taylor expansion of X² about u = {self.u:g}", facts)

    def plot(self, ax: Any = None) -> Any:
        ax, n = one_axes(ax), len(self.squares)
        for k in range(3):
            error = self._error(k).rolling(max(n // 100, 1), center=True).mean()
            ax.semilogy(rescaled_time(n), error, color=COLOURS[k], label=f"order {k}")
        ax.legend(frameon=False)
        return tidy(ax, "t / N", "mean absolute error in X²")

    def _error(self, order: int) -> pd.Series:
        return (self.squares - self.taylor(order)).abs()


def simulate_path(coefficients: Array, z: Array) -> Array:
    """Returns for each row of `coefficients`. Extra innovations run the path in at row 0."""
    n = len(coefficients)
    intercept = np.concatenate([np.full(z.size - n, coefficients[0, 0]), coefficients[:, 0]])
    x = (np.sqrt(_variances(intercept, np.ascontiguousarray(coefficients), z**2)) * z)[-n:]
    if not np.isfinite(x).all():
        raise ValueError(
            f"the process explodes: its variance overflows at position {np.argmin(np.isfinite(x))}"
            "; lower the coefficients a1 .. ap"
        )
    return x


def fitted_arch(curves: Array, x: Array, law: Distribution = NORMAL) -> FittedModel:
    """The engine's form of a row of coefficients for each of the returns `x`, or of one row."""
    p = curves.shape[-1] - 1
    # The engine has no ARCH(0), so that gets a lag with no weight.
    theta = curves.T if p else np.concatenate([curves.T, 0 * curves.T])
    specification = specification_of(GARCH(max(p, 1), 0), type(law), ZERO)
    return FittedModel(specification, theta, law, float(np.mean(x[: p + 20] ** 2)))


def tabulated_process(curves: Array) -> TvARCH:
    """The process with a row of coefficients for each of n times."""
    return TvARCH(*map(TabulatedCurve, curves.T))


@exact
def _variances(intercept: Array, coefficients: Array, z_squared: Array) -> Array:
    """σ² of the ARCH recursion. The rows of `coefficients` belong to the last times."""
    n, (rows, size) = z_squared.size, coefficients.shape
    variances = np.empty(n)
    for t in range(n):
        row = max(t - (n - rows), 0)
        variance = intercept[t]
        for lag in range(1, min(size, t + 1)):
            variance += coefficients[row, lag] * z_squared[t - lag] * variances[t - lag]
        variances[t] = variance
    return variances


def _multiple(curve: Curve, factor: float, u: Array) -> Array:
    return factor * evaluate_curve(curve, np.atleast_1d(u), "total")


def evaluate_curve(curve: Curve, u: Array, name: str) -> Array:
    """A number, or a function written for arrays or for one number, at each point of `u`."""
    if not callable(curve):
        return np.full(u.size, as_number(curve, name))
    try:
        values = curve(u.copy())
    except (TypeError, ValueError):  # written for one number, with `math` or `if`
        values = [curve(float(point)) for point in u]
    values = as_floats(values, name)
    if values.shape not in ((), u.shape):
        raise ValueError(f"{name} must give one number for each u, not shape {values.shape}")
    return np.broadcast_to(values, u.shape)


def as_times(u: Any) -> Array:
    """Rescaled times, as a vector."""
    times = np.atleast_1d(as_floats(u, "u"))
    if times.ndim != 1 or not np.all((times >= 0) & (times <= 1)):
        raise ValueError("u must be a number or a sequence of numbers in [0, 1]")
    return times


def draw_innovations(n: int, innovations: Any, seed: Seed, burn_in: int = BURN_IN) -> Array:
    """The n values given, or n draws of a law after those of the burn-in."""
    n = as_integer(n, "n", 1)
    if isinstance(innovations, np.ndarray | list | pd.Series):
        z = as_series(innovations, name="innovations").values
        if z.size != n:
            raise ValueError(f"innovations must hold n = {n} values, not {z.size}")
        return z
    return as_innovations(innovations).sample(burn_in + n, as_generator(seed))
