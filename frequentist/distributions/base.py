"""What a law of innovations offers, and what one that can be fitted adds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import astuple
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from frequentist.core.checks import as_floats
from frequentist.core.types import Array, Vector
from frequentist.distributions import loss


class Innovations(ABC):
    """Base class for a law of innovations. A subclass needs only `sample`.

    Examples
    --------
    >>> import frequentist as fq
    >>> class Coin(fq.Innovations):
    ...     def sample(self, size, rng):
    ...         return rng.choice([-1.0, 1.0], size)
    >>> abs(fq.TvARCH(4).simulate(2, innovations=Coin(), seed=0)).tolist()
    [2.0, 2.0]
    """

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Independent draws."""

    @property
    def mu4(self) -> float:
        """E Z⁴ − 1, the variance of Z²."""
        return float(np.var(self._reference**2))

    def quantile(self, probability: float) -> float:
        """The value that Z falls below with the given probability."""
        return float(np.quantile(self._reference, probability))

    def tail_mean(self, probability: float) -> float:
        """The mean of Z at or below that quantile."""
        return float(self._reference[self._reference <= self.quantile(probability)].mean())

    def expectation(self, function: Callable[[Array], Array]) -> Any:
        """E function(Z), along the last axis of the function's values. It must be finite."""
        nodes, weights = self._quadrature
        return function(nodes) @ weights

    def partial_moments(self, power: float) -> tuple[float, float]:
        """E|Z|^power over the rises and over the falls, which sum to the whole moment."""
        if power >= self.tail_index:
            return math.inf, math.inf
        nodes, weights = self._quadrature
        terms = np.abs(nodes) ** power * weights
        rises, falls = float((terms * (nodes > 0)).sum()), float((terms * (nodes < 0)).sum())
        total = rises + falls if power == 2 else 1.0  # the variance is one exactly
        return rises / total, falls / total

    @property
    def tail_index(self) -> float:
        """The power from which moments are infinite."""
        return math.inf

    @property
    def tail_rate(self) -> float:
        """E exp(c|Z|) is finite for c below this."""
        return math.inf if self.tail_index == math.inf else 0.0

    @cached_property
    def _reference(self) -> Array:
        # A fixed sample makes the moments properties of the law, not of the call.
        return self.sample(1_000_000, np.random.default_rng(0))

    @property
    def _quadrature(self) -> tuple[Array, Array]:
        return self._reference, np.full(self._reference.size, 1 / self._reference.size)


def _nodes(low: float, high: float, step: float) -> Array:
    """The trapezoid rule in log|z| converges fast, whatever the tails and the corner at 0."""
    sizes = np.exp(np.arange(low, high, step))
    return np.append(sizes, -sizes)


_FINE, _COARSE = _nodes(-30, 60, 0.05), _nodes(-7, 7, 0.4)


class Distribution(Innovations):
    """Base class for a family of laws with a density, which a fit can estimate.

    A subclass is a frozen dataclass whose fields are its parameters. It gives `sample`, the
    attributes below, and two static methods that numba compiles: `constants` and `terms`.

    Attributes
    ----------
    label : str
    names : tuple of str
        The parameters, as a fit reports them.
    bounds, start
        For the search, in the coordinates of `to_shape`.
    smooth : bool
        False if the density has a peak at zero, where its second derivative is of no use. The
        last of the `constants` is then the Fisher information about a shift of Z.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(float(fq.StudentT(5).log_density([0.0])[0]), 4)
    -0.7132
    """

    label: ClassVar[str]
    names: ClassVar[tuple[str, ...]] = ()
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()
    start: ClassVar[tuple[float, ...]] = ()
    smooth: ClassVar[bool] = True
    # Whether its likelihood is consistent under other laws, so that the residuals know best.
    quasi: ClassVar[bool] = False

    @staticmethod
    @abstractmethod
    def constants(shape: Any) -> tuple[float, ...]:
        """What `terms` needs that does not depend on z."""

    @staticmethod
    @abstractmethod
    def terms(z: float, constants: Any) -> tuple[float, ...]:
        """Minus the log density, and its derivatives.

        These are in z, in z twice, in each shape, in z and each shape, and in each pair of
        shapes (1, 1), (2, 1), (2, 2) and so on.
        """

    @staticmethod
    def to_shape(values: Vector) -> Vector:
        """From the parameters to coordinates in which the likelihood is close to quadratic."""
        return values

    @staticmethod
    def to_params(values: Vector) -> Vector:
        """The inverse of `to_shape`."""
        return values

    @property
    def shape(self) -> Array:
        """This law in the coordinates of `to_shape`."""
        return np.array(self.to_shape(astuple(self)), dtype=float)  # type: ignore[call-overload]

    @property
    def caution(self) -> str:
        """What to tell the user if a fit ends at this law; usually nothing."""
        return ""

    @property
    def mu4(self) -> float:
        return sum(self.partial_moments(4)) - 1

    def log_density(self, x: Any, variance: Any = 1.0) -> Array:
        """The logarithm of the density of σZ at each of `x`, where σ² is `variance`."""
        with np.errstate(all="ignore"):
            z = np.asarray(as_floats(x, "x") / np.sqrt(variance))
            rows = loss.standard_rows(type(self), self.shape, z.ravel(), False)
            return -rows[loss.LOSS].reshape(z.shape) - np.log(variance) / 2

    @classmethod
    def information(cls, shape: Array, shift: bool) -> Array:
        """Fisher's information about the log variance, the shape and, if asked, a shift of Z."""
        rows = loss.standard_rows(cls, shape, _COARSE, shift)
        weights = np.exp(-rows[loss.LOSS]) * np.abs(_COARSE)
        scores = rows[loss.DLOSS : loss.DLOSS + 1 + shape.size + shift]
        return scores * (weights / weights.sum()) @ scores.T

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        weights = np.exp(self.log_density(_FINE)) * np.abs(_FINE)
        return _FINE[weights > 0], weights[weights > 0] / weights[weights > 0].sum()
