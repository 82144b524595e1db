"""The two models that a family can perturb: ARCH in its coefficients, and GARCH in its parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_tvarch.minimax.quadrature import FilteredTerms, LinearTerms, Terms
from frequentist.core.checks import as_choice, as_floats
from frequentist.core.types import Array
from frequentist.curves.model.moving_model import PARTS, MovingModel
from frequentist.curves.process import TvGARCH, simulate_parts
from frequentist.engine.scenarios import burn_in
from frequentist.tvarch.process import BURN_IN, TvARCH, simulate_path
from frequentist.tvarch.regressors import coefficient_names, regressors

_STEP, _GJR = 1e-6, MovingModel.of()


@dataclass(frozen=True, eq=False)
class ARCHBase:
    """Constant coefficients a0 .. ap, as `values`."""

    values: Array

    rule = "a0 > 0 and aj >= 0"
    burn_in = BURN_IN
    process = TvARCH

    @property
    def p(self) -> int:
        """The number of lagged squared returns."""
        return self.values.size - 1

    @property
    def names(self) -> list[str]:
        """A label for each of the `values`."""
        return coefficient_names(self.p)

    @property
    def title(self) -> str:
        """The name of the perturbed model."""
        return f"tvARCH({self.p})"

    def as_direction(self, direction: Any) -> Array:
        """A user's direction, as a number for each of the `values`."""
        if (found := np.atleast_1d(as_floats(direction, "direction"))).shape != self.values.shape:
            raise ValueError("base and direction must each hold p + 1 numbers, for a0 .. ap")
        return found

    def allows(self, least: Array, most: Array) -> bool:
        """Whether all values between these keep the `rule`."""
        return bool(least[0] > 0 and least.min() >= 0)

    def room(self, direction: Array, margin: float, separately: bool) -> float:
        """How far the values can move in a direction and stay `margin` from their limits."""
        spare = 1 - margin - self.values[1:].sum()
        rise = np.maximum(direction[1:], 0).sum() if separately else direction[1:].sum()
        if spare <= 0:
            raise ValueError(
                f"base is outside the class: its lags must sum to less than {1 - margin:g}"
            )
        pairs = zip(self.values, direction, strict=True)
        limits = [(1 - margin) * value / -step for value, step in pairs if step < 0]
        return float(min([*limits, spare / rise if rise > 0 else np.inf]))

    def simulate(self, values: Array, z: Array) -> Array:
        """Returns under a row of values for each. Spare innovations run the path in."""
        return simulate_path(values, z)

    def log_slopes(self, values: Array, x: Array, directions: Array) -> Array:
        """The derivative of each log variance along each of the `directions`."""
        rows = regressors(x**2, self.p)
        return directions @ rows / np.einsum("tj,jt->t", values, rows)

    def terms(self, x: Array, used: Array, bump: Array, directions: Array, df: float) -> Terms:
        """The likelihood of the returns that are `used`, under a bump of these heights."""
        rows = regressors(x**2, self.p)[:, kept := used & (bump > 0)]
        slopes = np.ascontiguousarray(directions @ rows * bump[kept])
        return LinearTerms(x[kept], df, self.values @ rows, slopes)


@dataclass(frozen=True, eq=False)
class GARCHBase:
    """Constant parts of `TvGARCH`, as `values`. Its methods are those of `ARCHBase`."""

    values: Array

    rule = "level > 0, 0 <= reaction <= persistence < 1 and |asymmetry| <= 1"
    process = TvGARCH
    p, names, title = 1, list(PARTS), "GARCH"

    @property
    def burn_in(self) -> int:
        return burn_in(self.values[1])

    def as_direction(self, direction: Any) -> Array:
        if isinstance(direction, str) or np.size(direction) != len(PARTS):
            part = as_choice(direction, "direction, for a GARCH base,", PARTS)
            return 1.0 * (np.array(PARTS) == part)
        return as_floats(direction, "direction")

    def allows(self, least: Array, most: Array) -> bool:
        ordered = least[2] >= 0 and most[2] <= least[1] and most[1] < 1
        return bool(least[0] > 0 and ordered and max(-least[3], most[3]) <= 1)

    def room(self, direction: Array, margin: float, separately: bool) -> float:
        level, persistence, reaction, asymmetry = self.values
        # Each limit, as the slack in it and as what a step in each part takes from that slack.
        slack = [level, 1 - persistence, persistence - reaction, reaction]
        slack += [1 - asymmetry, 1 + asymmetry]
        taken = [[-1, 0, 0, 0], [0, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 0], [0, 0, 0, 1]]
        steps = np.array([*taken, [0, 0, 0, -1]]) * direction
        rates = (np.maximum(steps, 0) if separately else steps).sum(axis=1)
        limits = np.array(slack)[rates > 0] / rates[rates > 0]
        return float((1 - margin) * limits.min(initial=np.inf))

    def simulate(self, values: Array, z: Array) -> Array:
        return simulate_parts(_GJR, values, z)[0]

    def log_slopes(self, values: Array, x: Array, directions: Array) -> Array:
        own = self.variances(values, x)
        moved = [self.variances(values + _STEP * direction, x) for direction in directions]
        return np.log(moved / own) / _STEP

    def terms(self, x: Array, used: Array, bump: Array, directions: Array, df: float) -> Terms:
        # The filter needs returns before the bump to forget its start, and remembers it after.
        under = np.flatnonzero(bump)
        span = np.arange(max(under[0] - self.burn_in, 0), min(under[-1] + self.burn_in, x.size))
        own, heights = x[span[used[span]]], bump[span[used[span]], None]

        def variances(eta: Array) -> Array:
            return self.variances(self.values + heights * (eta @ directions), own)

        return FilteredTerms(own, df, variances)

    def variances(self, values: Array, x: Array) -> Array:
        """Those of the returns under a row of values for each, from the base's level on."""
        return _GJR.filter(np.vstack([values, values[-1]]).T, x, self.values[0]).variance[:-1]


def as_base(base: Any) -> ARCHBase | GARCHBase:
    """From coefficients, or from a constant `TvGARCH`."""
    if isinstance(base, TvGARCH):
        if base.model != _GJR.base:
            raise ValueError(f"base must be a TvGARCH of GJR, not of {base.model.name}")
        if np.ptp(parts := base.coefficients(np.linspace(0.01, 1, 100)), axis=0).any():
            raise ValueError("base must have constant parts, such as TvGARCH(1, 0.95, 0.1)")
        return GARCHBase(parts[0])
    if (values := np.atleast_1d(as_floats(base, "base"))).ndim != 1:
        raise ValueError("base and direction must each hold p + 1 numbers, for a0 .. ap")
    values.flags.writeable = False
    return ARCHBase(values)
