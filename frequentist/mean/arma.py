"""A regression with autoregressive moving-average (ARMA) errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from frequentist.core.checks import as_integer
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.linalg import invert
from frequentist.core.types import Array, Vector
from frequentist.engine.base import BELOW_ONE, Bounds, MeanModel
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.paths import Path

_LONGEST_LAG = 50
_RIDGE = (0.8, -0.8, 0.98, -0.98)


@dataclass(frozen=True)
class ARMA(MeanModel):
    """A mean for any fit: dₜ = Σ arᵢ dₜ₋ᵢ + Σ maⱼ eₜ₋ⱼ + eₜ, where d = x − μ − b·regressors.

    So μ is the mean itself, and not the constant of a regression on past returns. Before the
    sample, d and e are zero. The estimate is stationary and invertible.

    Parameters
    ----------
    p, q : int
        The numbers of autoregressive and of moving-average terms.
    regressors : array, Series or DataFrame, optional
        A row per return and a column per regressor. Row t enters the mean of return t, so lag
        whatever is not known before that return. The coefficients are named "mu[column]".

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.05, 0.1, 0.85, ar=0.4).simulate(5000, seed=0)
    >>> round(float(fq.garch(x, mean=fq.ARMA(1, 0)).params["ar[1]"]), 1)
    0.4
    """

    p: int = 1
    q: int = 0
    regressors: Any = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        for name in ("p", "q"):
            object.__setattr__(self, name, as_integer(getattr(self, name), name, 0, _LONGEST_LAG))

    @property
    def label(self) -> str:
        return f"ARMA({self.p},{self.q}) mean" if self.p or self.q else "constant mean"

    @property
    def allowance(self) -> str:
        return "dynamic" if self.p or self.q or self.regressors is not None else "constant"

    @cached_property
    def names(self) -> Sequence[str]:
        ar = (f"ar[{i + 1}]" for i in range(self.p))
        return ("mu", *ar, *(f"ma[{j + 1}]" for j in range(self.q)))

    @property
    def bounds(self) -> Bounds:
        limits = [BELOW_ONE * math.comb(k, i + 1) for k in (self.p, self.q) for i in range(k)]
        return [(-limit, limit) for limit in (math.inf, *limits)]

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        if not (self.p or self.q):
            return {"resid": Formula("x - mu")}
        terms = [f"ar[{i}] * deviation[-{i}]" for i in range(1, self.p + 1)]
        terms += [f"ma[{j}] * resid[-{j}]" for j in range(self.q, 0, -1)]
        resid = Formula(" - ".join(["deviation", *terms]))
        return {"deviation": Formula("x - mu"), "resid": resid}

    def lag_polynomials(self, params: Array) -> tuple[Array, Array]:
        return params[1 : 1 + self.p], params[1 + self.p :]

    def without_regressors(self) -> "ARMA":
        return self if self.regressors is None else ARMA(self.p, self.q)

    def admits(self, params: Array) -> bool:
        if max(self.p, self.q) < 2:  # the bounds see to it
            return True
        ar, ma = self.lag_polynomials(params)
        return is_stationary(ar) and is_stationary(-ma)

    def starts(self, x: Array, design: Array) -> Sequence[Array]:
        start, d = np.zeros(len(self.names) + len(design)), x
        if len(design):
            centred = design - design.sum(axis=1, keepdims=True) / x.size
            inverse = np.zeros((len(design), len(design)))
            invert(centred.dot(centred.T), inverse)
            start[-len(design) :] = slopes = inverse.dot(centred.dot(x))
            d = x - slopes.dot(design)
        start[0] = d.sum() / x.size
        if self.p:
            d = d - start[0]
            start[1] = min(max(dot(d[1:], d) / max(dot(d, d), 1e-300), -0.99), 0.99)
        # Terms that nearly cancel leave a ridge in the likelihood, with optima towards its ends.
        ridge = [start.copy() for _ in range(len(_RIDGE) * bool(self.p and self.q))]
        for other, value in zip(ridge, _RIDGE, strict=False):
            other[1], other[1 + self.p] = value, -value
        return [start, *ridge]


def is_stationary(ar: Array) -> bool:
    """Whether 1 − Σ arᵢ zⁱ has all its roots outside the unit circle."""
    return bool(np.abs(np.roots([1, *-ar])).max(initial=0) < 1)


def with_dynamics(ar: Vector, ma: Vector, resid: Array) -> Array:
    """The deviations from the mean that these residuals give: the inverse of the filter."""
    if not (len(ar) or len(ma)):
        return resid
    # Residuals and deviations change places if the two polynomials do.
    inverse = ARMA(len(ma), len(ar))
    coef = inverse.coef_table(-np.array([0.0, *ma, *ar]))
    return Path.of(inverse.compiled, coef, resid, 0.0).resid
