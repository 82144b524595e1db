"""The public calls that fit one series."""

from typing import TypeVar

import numpy as np

from frequentist.core.checks import as_choice, as_returns
from frequentist.core.types import SeriesLike
from frequentist.parametric import kernels
from frequentist.parametric.base import warn_of_doubts
from frequentist.parametric.doubts import as_orders, shortest_sample
from frequentist.parametric.egarch_fit import EGARCHFit
from frequentist.parametric.estimate import Estimate, parameter_names
from frequentist.parametric.fit import GARCHFit

Fit = TypeVar("Fit", bound=GARCHFit)


def garch(
    x: SeriesLike, p: int = 1, q: int = 1, *, mean: str = "zero", innovations: str = "normal"
) -> GARCHFit:
    """Fit σ²ₜ = ω + Σ αᵢe²ₜ₋ᵢ + Σ βⱼσ²ₜ₋ⱼ by quasi-maximum likelihood, with e = x − μ.

    Σβ stays below 1. Σα + Σβ may exceed 1, and then gives a `PersistenceWarning`.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    p, q : int
        The numbers of lagged squared returns (at least 1) and of lagged variances.
    mean : {"zero", "constant"}
    innovations : {"normal", "t"}
        The likelihood. The normal one is consistent for other laws too.

    Returns
    -------
    GARCHFit
    """
    return _fit(GARCHFit, x, _model(kernels.GARCH, p, q, mean, innovations))


def agarch(
    x: SeriesLike, p: int = 1, q: int = 1, *, mean: str = "zero", innovations: str = "normal"
) -> GARCHFit:
    """Fit the asymmetric σ²ₜ = ω + Σ αᵢ(|eₜ₋ᵢ| − γeₜ₋ᵢ)² + Σ βⱼσ²ₜ₋ⱼ, with |γ| ≤ 1.

    When γ is positive, falls raise the variance more than rises do. With p = 1 this is the GJR
    model in other parameters. The arguments are those of `garch`.

    Returns
    -------
    GARCHFit
    """
    return _fit(GARCHFit, x, _model(kernels.AGARCH, p, q, mean, innovations))


def egarch(
    x: SeriesLike, *, invertible: bool = True, mean: str = "zero", innovations: str = "normal"
) -> EGARCHFit:
    """Fit log σ²ₜ = ω + β log σ²ₜ₋₁ + γZₜ₋₁ + δ|Zₜ₋₁|, with Z = (x − μ)/σ.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    invertible : bool, default True
        Keep to the constraint of Wintenberger and Cai (2011), under which the filter forgets its
        start. A free fit that does not forget gives an `InvertibilityWarning`.
    mean : {"zero", "constant"}
    innovations : {"normal", "t"}

    Returns
    -------
    EGARCHFit
    """
    if not isinstance(invertible, bool | np.bool_):
        raise ValueError(f"invertible must be True or False, not {invertible!r}")
    return _fit(EGARCHFit, x, _model(kernels.EGARCH, 1, 1, mean, innovations, bool(invertible)))


def _model(
    kind: int, p: int, q: int, mean: str, innovations: str, invertible: bool = False
) -> kernels.Model:
    return kernels.Model(
        kind,
        *as_orders(p, q),
        as_choice(mean, "mean", ("zero", "constant")) == "constant",
        as_choice(innovations, "innovations", ("normal", "t")) == "t",
        invertible,
    )


def _fit(result: type[Fit], x: SeriesLike, model: kernels.Model) -> Fit:
    returns = as_returns(x, min_length=shortest_sample(parameter_names(model).size))
    # A read-only array is another type to numba, and would compile everything a second time.
    fit = result(Estimate.of(model, returns.values.copy()), returns)
    warn_of_doubts(fit)
    return fit
