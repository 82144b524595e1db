"""The time-varying GARCH process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_integer
from frequentist.core.plotting import BLUE, drawn_on, panels, tidy
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL
from frequentist.engine.scenarios import burn_in, check_simulation
from frequentist.tv_garch.model import PARTS, Parts
from frequentist.tvarch.process import Curve, TvARCH, as_times, draw_innovations, evaluate_curve
from frequentist.tvarch.regressors import rescaled_time


class TvGARCH:
    """A GARCH process whose level, persistence, reaction and asymmetry are curves in u = t/N.

    X²ₜ = level·e²ₜ and eₜ = √hₜ Zₜ, where
    hₜ = 1 − persistence + reaction (1 − asymmetry·sign eₜ₋₁) e²ₜ₋₁ + (persistence − reaction) hₜ₋₁.

    With the reaction equal to the persistence and no asymmetry it is tvARCH(1): see `from_tvarch`.

    Parameters
    ----------
    level : float or callable
        The long-run variance, which is positive. Each part is a number or a function of u.
    persistence : float or callable
        The share of a rise in the variance that carries over one step, from 0 to below 1.
    reaction : float or callable
        The weight of the latest squared return, from 0 to the persistence.
    asymmetry : float or callable, default 0
        From −1 to 1. At 1 only falls raise the variance, and at −1 only rises.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvGARCH(1, 0.98, lambda u: 0.04 + 0.12 * u, 0.5)
    >>> process.coefficients(0.5).round(2).tolist()
    [[1.0, 0.98, 0.1, 0.5]]
    >>> process.simulate(1000, innovations=fq.StudentT(7), seed=0).shape
    (1000,)
    """

    names = PARTS

    def __init__(
        self, level: Curve, persistence: Curve, reaction: Curve, asymmetry: Curve = 0
    ) -> None:
        self._curves = level, persistence, reaction, asymmetry
        self.coefficients(np.linspace(0, 1, 101)[1:])

    @classmethod
    def from_tvarch(cls, process: TvARCH) -> "TvGARCH":
        """The process that a tvARCH(1) with a1 < 1 is, up to the change in level over one step."""
        if not isinstance(process, TvARCH) or process.p != 1:
            raise ValueError(f"process must be a TvARCH of order 1, not {process!r:.60}")
        return cls(_OfARCH(process, True), _OfARCH(process, False), _OfARCH(process, False))

    def coefficients(self, u: Any) -> Array:
        """The parts at each u, as an array (len(u), 4)."""
        u = as_times(u)
        table = np.array(
            [evaluate_curve(c, u, name) for c, name in zip(self._curves, PARTS, strict=True)]
        )
        level, persistence, reaction, asymmetry = table
        for name, values, valid, rule in (
            (
                "persistence",
                persistence,
                (persistence >= 0) & (persistence < 1),
                "from 0 to below 1",
            ),
            ("level", level, (level > 0) & (level < np.inf), "finite and positive"),
            (
                "reaction",
                reaction,
                (reaction >= 0) & (reaction <= persistence),
                "from 0 to the persistence",
            ),
            ("asymmetry", asymmetry, np.abs(asymmetry) <= 1, "from -1 to 1"),
        ):
            if not valid.all():
                first = int(np.argmin(valid))
                raise ValueError(
                    f"{name} must be {rule}, but is {values[first]:g} at u = {u[first]:g}"
                )
        return table.T.copy()

    def simulate(self, n: int, *, innovations: Any = NORMAL, seed: Seed = None) -> Array:
        """A path of n returns; x[t] has u = (t + 1) / n.

        Parameters
        ----------
        n : int
        innovations : Innovations, frozen SciPy distribution, function or array
            A law, with which the path is run in first, or the n values of Z themselves.
        seed : int or Generator, optional
        """
        return self.simulate_with_variance(n, innovations=innovations, seed=seed)[0]

    def simulate_with_variance(
        self, n: int, *, innovations: Any = NORMAL, seed: Seed = None
    ) -> tuple[Array, Array]:
        """The returns of `simulate`, and their true conditional variances."""
        parts = self.coefficients(rescaled_time(n := as_integer(n, "n", 1)))
        return simulate_parts(parts, draw_innovations(n, innovations, seed, burn_in(parts[0, 1])))

    def plot(self, ax: Any = None) -> Any:
        """Draw each part against u."""
        axes, u = panels(ax, len(PARTS)), rescaled_time(400)
        for panel, name, curve in zip(axes, PARTS, self.coefficients(u).T, strict=True):
            panel.plot(u, curve, color=BLUE)
            tidy(panel, ylabel=name)
        axes[-1].set_xlabel("u")
        return drawn_on(axes)

    def __repr__(self) -> str:
        shown = (getattr(c, "__name__", "curve") if callable(c) else f"{c:g}" for c in self._curves)
        return f"TvGARCH({', '.join(shown)})"


def simulate_parts(parts: Array, z: Array) -> tuple[Array, Array]:
    """Returns and variances under a row of parts per time. Spare innovations are a burn-in."""
    burn = z.size - len(parts)
    table = np.pad(parts, ((burn, 1), (0, 0)), mode="edge").T
    path = Parts().simulate(table, z, parts[0, 0])
    return check_simulation(path.resid)[burn:], path.variance[burn:-1]


@dataclass(frozen=True)
class _OfARCH:
    process: TvARCH
    level: bool

    def __call__(self, u: Array) -> Array:
        a0, a1 = self.process.coefficients(u).T
        with np.errstate(divide="ignore"):
            return a0 / (1 - a1) if self.level else a1
