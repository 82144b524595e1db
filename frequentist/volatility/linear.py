"""Models whose state is ω plus weighted past shocks plus weighted past states.

The state is σ^power, and each shock is a multiple of |e|^power that may depend on the sign of e.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from frequentist.core.checks import as_integer
from frequentist.core.numerics.elementary import dot
from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import BELOW_ONE, SMALLEST_OMEGA, Bounds
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.model import VolatilityModel
from frequentist.engine.parts import ASYMMETRY, PERSISTENCE, REACTION, Part
from frequentist.engine.paths import Path

SQUARE = Formula("resid**2")
POSITIVE, NOT_NEGATIVE, MEMORY = (SMALLEST_OMEGA, math.inf), (0.0, math.inf), (0.0, BELOW_ONE)
SYMMETRIC = {"persistence": PERSISTENCE, "reaction": REACTION}
_LONGEST_LAG = 50
# The weight of the news, that of the past, and the asymmetry.
_STARTS = (
    (0.09, 0.87, 0.0),
    (0.02, 0.97, 0.0),
    (0.25, 0.50, 0.5),
    (0.15, 0.00, -0.5),
    (0.00, 0.998, 0.0),
    (0.05, 0.92, 0.9),
    (0.60, 0.30, -0.9),
    (0.01, 0.75, 0.0),
)


def as_orders(p: int, q: int) -> tuple[int, int]:
    """Numbers of lagged squared returns and lagged variances that a fit can handle."""
    return as_integer(p, "p", 1, _LONGEST_LAG), as_integer(q, "q", 0, _LONGEST_LAG)


def spread_starts(x: Array) -> Iterator[tuple[float, float, float, float]]:
    """A level, and weights of the news and of the past with an asymmetry, for each start."""
    # The first takes its asymmetry from how returns go with the size of the next.
    yield 1.0, *_STARTS[0][:2], min(max(-8 * dot(np.abs(x[1:]), x) / x.size, -0.8), 0.8)
    # A level from the mean size, which an outlier moves far less than the mean square.
    robust = 0.5 * math.pi * float(np.abs(x).mean()) ** 2
    for k, start in enumerate(_STARTS[1:]):
        yield 1.0 if k % 2 else robust, *start


def by_lag(symbol: str, count: int) -> list[str]:
    """Names such as "alpha[1]", one for each lag."""
    return [f"{symbol}[{lag}]" for lag in range(1, count + 1)]


@dataclass(frozen=True)
class LinearModel(VolatilityModel):
    """p lagged shocks and q lagged states. A subclass gives its `shocks` and its parameters."""

    p: int = 1
    q: int = 1

    starts_in_sample = False
    state: ClassVar[str] = "variance"
    # The equations that follow from each residual, and the symbol of the weights on each shock.
    shocks: ClassVar[Mapping[str, AnyEquation]]
    weighted: ClassVar[tuple[tuple[str, str], ...]]
    # For the order (1, 1): its parts, and the weights on the shocks as formulas in those.
    first_order_parts: ClassVar[Mapping[str, Part]] = SYMMETRIC | {"asymmetry": ASYMMETRY}
    news: ClassVar[Mapping[str, str]]

    def __post_init__(self) -> None:
        for name, least in (("p", 1), ("q", 0)):
            object.__setattr__(self, name, as_integer(getattr(self, name), name, least))

    def from_weights(self, omega: float, news: Vector, past: Vector, tilt: float) -> Vector:
        """Parameters with these weights of the news and the past, and the asymmetry `tilt`."""
        return [omega, *news, *past]

    def power(self, theta: Vector) -> float:
        """The power of σ that the state is."""
        return 2.0

    @property
    def name(self) -> str:
        return f"{type(self).__name__}({self.p},{self.q})"

    @property
    def names(self) -> Sequence[str]:
        news = [name for symbol, _ in self.weighted for name in by_lag(symbol, self.p)]
        return ("omega", *news, *by_lag("beta", self.q))

    @property
    def bounds(self) -> Bounds:
        return [POSITIVE, *[NOT_NEGATIVE] * (self.p * len(self.weighted)), *[MEMORY] * self.q]

    @property
    def constraints(self) -> Sequence[str]:
        return [f"{' + '.join(by_lag('beta', self.q))} <= {BELOW_ONE}"] if self.q > 1 else []

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        terms = ["omega"]
        for symbol, series in self.weighted:
            terms += [f"{symbol}[{i}] * {series}[-{i}]" for i in range(1, self.p + 1)]
        # The latest state comes last, so that a step waits for it as briefly as it can.
        terms += [f"beta[{j}] * {self.state}[-{j}]" for j in range(self.q, 0, -1)]
        return {self.state: Formula(" + ".join(terms)), **self.shocks}

    @property
    def parts(self) -> Mapping[str, Part]:  # type: ignore[override]
        return self.first_order_parts if self.p == self.q == 1 else {}

    @property
    def from_parts(self) -> Mapping[str, Formula]:  # type: ignore[override]
        texts = {"omega": "1 - persistence", **self.news, "beta[1]": "persistence - reaction"}
        return {name: Formula(text) for name, text in texts.items() if self.parts}

    @property
    def one_start_suffices(self) -> bool:
        return max(self.p, self.q) == 1

    @property
    def constant_variance(self) -> Vector:
        return self.from_weights(1.0, [0.0] * self.p, [0.0] * self.q, 0.0)

    def starts(self, x: Array) -> Iterator[Vector]:
        for k, (level, news, memory, asymmetry) in enumerate(spread_starts(x)):
            if self.q == 0:
                news, memory = max(news, 0.3 * memory), 0.0
            # Higher orders have optima that lean on different lags, so the starts take turns.
            alpha = [news * (i == k // 3 % self.p) for i in range(self.p)]
            beta = [memory * (j == k % self.q) for j in range(self.q)]
            yield self.from_weights(level * (1 - news - memory), alpha, beta, asymmetry)

    def rescale(self, theta: Vector, c: float) -> Vector:
        return [theta[0] * c ** self.power(theta), *theta[1:]]

    def persistence(self, theta: Array, law: Innovations) -> float:
        *weights, kept = self._totals(self.to_coef(theta.tolist()))
        means = self._shock_means(theta, law).values()
        return kept + sum(w * mean for w, mean in zip(weights, means, strict=True) if w)

    def typical_variance(self, theta: Array, law: Innovations) -> float:
        kept = self.persistence(theta, law)
        kept = kept if kept < 1 else self._totals(theta)[-1]
        return float(theta[0] / (1 - kept)) ** (2 / self.power(theta))

    def long_run_variance(self, theta: Array, law: Innovations) -> float:
        if self.state != "variance":
            return super().long_run_variance(theta, law)
        return self.typical_variance(theta, law) if self.persistence(theta, law) < 1 else math.inf

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array | None:
        if self.state != "variance":
            return None
        return past.expected(horizon, self._shock_means(theta, law), coef)

    def lyapunov_exponent(self, theta: Array, law: Innovations, z: Array | None) -> float:
        if z is None and max(self.p, self.q) == 1 and self.persistence(theta, law) > 0:
            with np.errstate(divide="ignore"):
                return float(law.expectation(lambda z: np.log(self.carry(theta, z))))
        if z is None:
            # A fixed sample makes the exponent a property of the process, good to about 1e-3.
            z = law.sample(500_000, np.random.default_rng(0))
        # Without ω the recursion is a product of random matrices, whose growth this measures.
        past = self.filter(np.append(0.0, theta[1:]), z[:0], 1.0)
        return past.growth_rate(z, [self.state, *(series for _, series in self.weighted)])

    def carry(self, theta: Array, z: Array) -> Array:
        """The share of the state that each innovation passes on, summed over the lags."""
        coef = self._named(theta)
        *weights, beta = self._totals(list(coef.values()))
        rise, fall = np.array(weights) @ list(self._unit_shocks(coef).values())
        return beta + np.where(z > 0, rise, fall) * np.abs(z) ** self.power(theta)

    def _named(self, theta: Array) -> dict[str, float]:
        return dict(zip(self.names, self.to_coef(theta.tolist()), strict=True))

    def _totals(self, coef: Vector) -> list[float]:
        """The sum of the weights on each shock, and then on the state."""
        return [sum(coef[lags]) for lags in self._lags]

    @cached_property
    def _lags(self) -> list[slice]:
        firsts = [self.names.index(f"{symbol}[1]") for symbol, _ in self.weighted]
        beta = self.names.index("beta[1]") if self.q else 0
        return [*(slice(k, k + self.p) for k in firsts), slice(beta, beta + self.q)]

    def _unit_shocks(self, coef: Mapping[str, float]) -> dict[str, list[float]]:
        """Each shock after a rise and after a fall of size one."""
        sides = [{**coef, "resid": resid} for resid in (1.0, -1.0)]
        for known in sides:
            for series, equation in self.shocks.items():
                known[series] = equation.evaluate(*map(known.__getitem__, equation.arguments))
        return {series: [known[series] for known in sides] for _, series in self.weighted}

    def _shock_means(self, theta: Array, law: Innovations) -> dict[str, float]:
        """The expectation of each shock, over the state."""
        if all(equation is SQUARE for equation in self.shocks.values()):
            return dict.fromkeys(self.shocks, 1.0)  # under any law
        units = self._unit_shocks(self._named(theta))
        moments = law.partial_moments(self.power(theta))
        return {
            series: sum(size * moment for size, moment in zip(sizes, moments, strict=True) if size)
            for series, sizes in units.items()
        }
