"""The family a(u) = base + η φ((u − u0)/width) · direction, with a prior on η."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.minimax.bases import ARCHBase, GARCHBase, as_base
from bayes_tvarch.minimax.quadrature import Terms
from bayes_tvarch.minimax.shapes import Bump, UnitPrior, cosine_squared, sine_squared
from frequentist.core.checks import as_floats, as_generator, as_integer, as_number
from frequentist.core.types import Array, Seed
from frequentist.curves.process import TvGARCH
from frequentist.distributions import NORMAL, Normal, StudentT
from frequentist.tvarch.process import TvARCH
from frequentist.tvarch.regressors import rescaled_time

MAX_SIMULATED = 100_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Perturbation:
    """The members of a family and their prior. `LocalPerturbation` documents the fields."""

    n: int
    _: KW_ONLY
    width: float
    height: Any
    base: Any = (1, 0)
    direction: Any = (1, 1)
    u0: float = 0.5
    innovations: Normal | StudentT = NORMAL
    prior: Any = sine_squared
    bump: Any = cosine_squared
    matrix: bool = False
    centred: bool = False

    def __post_init__(self) -> None:
        direction = self.unperturbed.as_direction(self.direction)
        if not (np.isfinite(direction).all() and direction.any()):
            raise ValueError("direction must be finite, and not all zero")
        if not isinstance(self.innovations, Normal | StudentT):
            raise ValueError("innovations must be Normal() or StudentT(df)")
        given = np.ravel(as_floats(self.height, "height")).tolist()
        heights = [as_number(height, "height", 0) for height in given]
        if len(heights) not in (1, np.count_nonzero(direction) if self.matrix else 1):
            raise ValueError("height must be one number, or in the matrix form one for each eta")
        if self.matrix and isinstance(self.base, TvGARCH):
            raise ValueError("matrix=True needs an ARCH base")
        direction.flags.writeable = False
        checked = {
            "n": as_integer(self.n, "n", self.p + 2),
            "width": as_number(self.width, "width", 0),
            "u0": as_number(self.u0, "u0", 0, 1, closed="both"),
            "height": heights[0] if len(heights) == 1 else tuple(heights),
            "base": self.base if isinstance(self.base, TvGARCH) else self.unperturbed.values,
            "direction": direction,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_family()

    @cached_property
    def unperturbed(self) -> ARCHBase | GARCHBase:
        """The model away from the bump."""
        return as_base(self.base)

    @property
    def p(self) -> int:
        """The number of lagged squared returns."""
        return self.unperturbed.p

    @cached_property
    def directions(self) -> Array:
        """A row for each η: what it adds to the coefficients at u0."""
        return np.diag(self.direction)[self.direction != 0] if self.matrix else self.direction[None]

    @property
    def names(self) -> list[str]:
        """A label for each η."""
        moved = np.array(self.unperturbed.names)[self.direction != 0]
        return [f"eta[{name}]" for name in moved] if self.matrix else ["eta"]

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The least and the greatest value of each η."""
        heights = np.broadcast_to(self.height, len(self.directions))
        return -heights / 2 * self.centred + 0.0, heights / (1 + self.centred)

    @property
    def support(self) -> range:
        """The positions under the bump whose lags are all in the sample."""
        first = math.ceil(self.n * (self.u0 - self.width / 2) - 1)
        stop = math.floor(self.n * (self.u0 + self.width / 2))
        return range(max(first, self.p), min(stop, self.n))

    @cached_property
    def unit_prior(self) -> UnitPrior:
        """The prior, on [0, 1]."""
        return UnitPrior.of(self.prior)

    @cached_property
    def unit_bump(self) -> Bump:
        """φ, on [−1/2, 1/2]."""
        return Bump(self.bump)

    def profile(self, u: Array) -> Array:
        """φ((u − u0)/width)."""
        return self.unit_bump((u - self.u0) / self.width)

    def shaped(self, values: Array) -> Any:
        """A vector or matrix over the etas as users get it: a float, unless in the matrix form."""
        return values if self.matrix else float(values.item())

    @property
    def prior_information(self) -> Any:
        """The prior's Fisher information about η; 4π²/height² by default."""
        lower, upper = self.limits
        return self.shaped(np.diag(self.unit_prior.information / (upper - lower) ** 2))

    def coefficients(self, eta: Any, u: Array) -> Array:
        """a(u) under one η, with a row for each u."""
        shifts = np.outer(self.profile(u), self._as_eta(eta) @ self.directions)
        return self.unperturbed.values + shifts

    def process(self, eta: Any) -> TvARCH | TvGARCH:
        """The member of the family with this η."""
        eta, columns = self._as_eta(eta), range(self.direction.size)
        curves = (lambda u, j=j: self.coefficients(eta, u)[:, j] for j in columns)
        return self.unperturbed.process(*curves)

    def draw_eta(self, *, seed: Seed = None) -> Any:
        """One draw from the prior."""
        lower, upper = self.limits
        shares = self.unit_prior.quantile(as_generator(seed).random(lower.size))
        return self.shaped(lower + (upper - lower) * shares)

    def simulate(self, *, seed: Seed = None, eta: Any = None) -> tuple[Any, Array]:
        """η, drawn from the prior unless it is given, and n returns under it."""
        rng, n = as_generator(seed), as_integer(self.n, "n, for a simulation,", 1, MAX_SIMULATED)
        eta = self.draw_eta(seed=rng) if eta is None else eta
        z = self.innovations.sample(self.unperturbed.burn_in + n, rng)
        return eta, self.unperturbed.simulate(self.coefficients(eta, rescaled_time(n)), z)

    def terms(self, x: Array, used: Array | None = None) -> Terms:
        """The likelihood of η given n returns, of which only those `used` count."""
        bump, span = np.zeros(self.n), self.support
        bump[span.start : span.stop] = self.profile((np.arange(span.start, span.stop) + 1) / self.n)
        used = np.ones(self.n, bool) if used is None else used
        return self.unperturbed.terms(x, used, bump, self.directions, self.innovations.df)

    def _check_family(self) -> None:
        self.unit_prior, self.unit_bump  # noqa: B018
        ends = np.array([limit[:, None] * self.directions for limit in self.limits])
        base = self.unperturbed
        least, most = (base.values + end.sum(axis=0) for end in np.sort(ends, axis=0))
        if not (np.isfinite(least).all() and base.allows(least, most)):
            raise ValueError(
                f"base and height must keep {base.rule} over the whole range of eta, but the "
                f"coefficients run from {least.round(4).tolist()} to {most.round(4).tolist()}"
            )
        if len(self.support) < 2:
            raise ValueError(f"width {self.width:g} leaves fewer than two returns under the bump")

    def _as_eta(self, eta: Any) -> Array:
        values, (lower, upper) = np.atleast_1d(as_floats(eta, "eta")), self.limits
        if values.shape != lower.shape or not np.all((lower <= values) & (values <= upper)):
            raise ValueError(f"eta must lie between {self.shaped(lower)} and {self.shaped(upper)}")
        return values
