"""What every process offers, and the process of any model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_integer, as_number
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL, Innovations, as_innovations
from frequentist.engine.base import linear_constraint, unit_free_bounds
from frequentist.engine.model import VolatilityModel
from frequentist.engine.scenarios import Scenarios
from frequentist.engine.verification import as_model
from frequentist.mean.arma import is_stationary
from frequentist.results.fitted import draw_returns


@dataclass(frozen=True)
class Process(ABC):
    """Returns with the mean μ, and residuals σₜZₜ in which σₜ follows a recursion.

    With `ar` or `ma`, the residuals drive an ARMA process around μ.
    """

    _: KW_ONLY
    mu: float = 0.0
    innovations: Innovations = NORMAL
    ar: Any = ()
    ma: Any = ()

    def __post_init__(self) -> None:
        self._keep(mu=as_number(self.mu, "mu"))
        for name in ("ar", "ma"):
            values = as_floats(getattr(self, name), name).ravel().tolist()
            self._keep(**{name: tuple(as_number(value, name) for value in values)})
        if self.ar and not is_stationary(np.array(self.ar)):
            raise ValueError(f"ar must give a stationary mean, unlike {self.ar}")
        if not isinstance(self.innovations, Innovations):
            raise ValueError(
                f"innovations must be a law such as Normal() or StudentT(df), not "
                f"{self.innovations!r:.60}; simulate() takes any other"
            )

    @property
    @abstractmethod
    def volatility_model(self) -> VolatilityModel:
        """The equations of the variance."""

    @property
    @abstractmethod
    def theta(self) -> Array:
        """Their parameters."""

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance (for EGARCH, to its log) that carries over."""
        return self.volatility_model.persistence(self.theta, self.innovations)

    @property
    def long_run_variance(self) -> float:
        """E σ², which may be infinite."""
        return self.volatility_model.long_run_variance(self.theta, self.innovations)

    @property
    def typical_variance(self) -> float:
        """A finite variance of ordinary size, at which simulations begin."""
        return self.volatility_model.typical_variance(self.theta, self.innovations)

    def lyapunov_exponent(self, z: Array | None = None) -> float:
        """The top Lyapunov exponent; the process is strictly stationary where it is negative.

        It is taken under the process's own law, or along the innovations `z` if they are given.
        It is NaN for a model that has no formula for it.
        """
        along = None if z is None else as_floats(z, "z")
        if along is not None and not along.size:
            raise ValueError("z is empty")
        return self.volatility_model.lyapunov_exponent(self.theta, self.innovations, along)

    def expected_variances(self, resid: Array, start: float, horizon: int) -> Array:
        """The expectations of the `horizon` variances after `resid`, filtered from `start`.

        They are exact where the model has a formula, and otherwise a mean over fixed draws.
        """
        model, theta = self.volatility_model, self.theta
        past = model.filter(theta, as_floats(resid, "resid"), start)
        return Scenarios(model, theta, past, self.innovations, horizon).expected_variances()

    def next_variance(self, resid: Array, variance: float) -> Array:
        """The variance that follows each of `resid`, after a spell at `variance`."""
        shocks = as_floats(resid, "resid")
        values = self.volatility_model.next_variance(self.theta, shocks.ravel(), variance)
        return values.reshape(shocks.shape)[()]

    def simulate(self, n: int, *, innovations: Any = None, seed: Seed = None) -> Array:
        """Draw `n` returns, after a burn-in.

        Parameters
        ----------
        n : int
        innovations : Innovations, frozen SciPy distribution or function, optional
            A law to use in place of the process's own.
        seed : int or Generator, optional
        """
        return self.simulate_with_variance(n, innovations=innovations, seed=seed)[0]

    def simulate_with_variance(
        self, n: int, *, innovations: Any = None, seed: Seed = None
    ) -> tuple[Array, Array]:
        """The returns of `simulate`, and their true conditional variances."""
        law = self.innovations if innovations is None else as_innovations(innovations)
        return self._draw(as_integer(n, "n", 1), law, seed)

    def _draw(
        self, n: int, law: Innovations, seed: Seed, thetas: Array | None = None
    ) -> tuple[Array, Array]:
        """Returns and variances. `thetas` has a column for each return, if the parameters vary."""
        own = self.volatility_model, self.theta, self.innovations, (self.ar, self.ma)
        deviations, variances = draw_returns(*own, n, seed, thetas, law)
        return self.mu + deviations, variances

    def _keep(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class VolatilityProcess(Process):
    """Any volatility model with given parameters.

    Parameters
    ----------
    model : VolatilityModel
    params : sequence of float, or a dict by name
        One for each of the model's `names`.
    mu : float, default 0
    innovations : Innovations, default Normal()
    ar, ma : float or sequence of float, optional
        The coefficients of an `ARMA` mean.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.VolatilityProcess(fq.GJR(), [0.05, 0.03, 0.1, 0.87])
    >>> round(process.persistence, 6), process.simulate(3, seed=0).shape
    (0.95, (3,))
    """

    model: VolatilityModel
    params: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        names, given = tuple(as_model(self.model).names), self.params
        if isinstance(given, Mapping | pd.Series) and set(given.keys()) == set(names):
            given = [given[name] for name in names]
        if isinstance(given, Mapping) or np.shape(given) != (len(names),):
            raise ValueError(f"params must hold a number for each of {', '.join(names)}")
        values = as_floats(given, "params").tolist()
        self._keep(params=tuple(map(as_number, values, names)))
        bounds = unit_free_bounds(self.model)
        for name, value, (low, high) in zip(names, values, bounds, strict=True):
            as_number(value, name, low, high, closed="" if name == self.model.intercept else "both")
        for text in self.model.constraints:
            weights, limit = linear_constraint(text, names)
            if weights @ values > limit + 1e-10:
                raise ValueError(f"params must meet the constraint {text}")

    @property
    def volatility_model(self) -> VolatilityModel:
        return self.model

    @property
    def theta(self) -> Array:
        return np.array(self.params)


@singledispatch
def process_of(model: VolatilityModel, theta: Array, **common: Any) -> Process:
    """The process of a fit. A model with a class of its own for that registers it here."""
    return VolatilityProcess(model, theta, **common)
