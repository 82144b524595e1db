"""The process of a model whose parts move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_integer
from frequentist.core.plotting import BLUE, drawn_on, panels, tidy
from frequentist.core.types import Array, Seed
from frequentist.curves.model.moving_model import PARTS, MovingModel
from frequentist.distributions import NORMAL, Resampled, as_innovations
from frequentist.engine.model import VolatilityModel
from frequentist.engine.scenarios import burn_in, check_simulation
from frequentist.tvarch.process import Curve, TvARCH, as_times, draw_innovations, evaluate_curve
from frequentist.tvarch.regressors import rescaled_time
from frequentist.volatility import GJR


class TvGARCH:
    """A volatility model whose parts, such as its level, are curves in u = t/N.

    X²ₜ = level·e²ₜ, where eₜ = √hₜ Zₜ follows the model at the level one. For GJR, the default,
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
    model : VolatilityModel, optional
    **others
        The model's other parts and constants by name, such as APARCH's `delta`.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvGARCH(1, 0.98, lambda u: 0.04 + 0.12 * u, 0.5)
    >>> process.coefficients(0.5).round(2).tolist()
    [[1.0, 0.98, 0.1, 0.5]]
    >>> process.simulate(1000, innovations=fq.StudentT(7), seed=0).shape
    (1000,)
    """

    names: tuple[str, ...] = PARTS

    def __init__(
        self,
        level: Curve,
        persistence: Curve | None = None,
        reaction: Curve | None = None,
        asymmetry: Curve = 0,
        *,
        model: VolatilityModel | None = None,
        **others: Curve,
    ) -> None:
        self._model = own = MovingModel.of(model)
        curves = level, persistence, reaction, asymmetry
        given: dict[str, Any] = dict(zip(PARTS, curves, strict=True)) | others
        if "asymmetry" not in own.names and np.isscalar(asymmetry) and not asymmetry:
            del given["asymmetry"]
        if (found := {name for name, curve in given.items() if curve is not None}) != {*own.names}:
            wrong = ", ".join(sorted((missing := {*own.names} - found) or found - {*own.names}))
            problem = f"give {wrong}" if missing else f"it has no {wrong}"
            raise ValueError(f"the parts of {own.name} are {', '.join(own.names)}: {problem}")
        self.names, self._curves = own.movable, [given[name] for name in own.names]
        self.coefficients(np.linspace(0, 1, 101)[1:])

    @property
    def model(self) -> VolatilityModel:
        """The model whose parts move."""
        return self._model.base

    @classmethod
    def from_tvarch(cls, process: TvARCH) -> "TvGARCH":
        """The process that a tvARCH(1) with a1 < 1 is, up to the change in level over one step."""
        if not isinstance(process, TvARCH) or process.p != 1:
            raise ValueError(f"process must be a TvARCH of order 1, not {process!r:.60}")
        return cls(_OfARCH(process, True), _OfARCH(process, False), _OfARCH(process, False))

    def coefficients(self, u: Any) -> Array:
        """The parts at each u, as an array with a row for each u and a column for each name."""
        return self._table(u)[:, : len(self.names)].copy()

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
        parts = self._table(rescaled_time(n := as_integer(n, "n", 1)))
        memory = dict(zip(self.names, parts[0], strict=False)).get("persistence", 0.995)
        z = draw_innovations(n, innovations, seed, burn_in(memory))
        law = as_innovations(innovations) if z.size > n else Resampled(z) if z.std() else NORMAL
        return simulate_parts(self._model.under(law), parts, z)

    def plot(self, ax: Any = None) -> Any:
        """Draw each part against u."""
        axes, u = panels(ax, len(self.names)), rescaled_time(400)
        for panel, name, curve in zip(axes, self.names, self.coefficients(u).T, strict=True):
            panel.plot(u, curve, color=BLUE)
            tidy(panel, ylabel=name)
        axes[-1].set_xlabel("u")
        return drawn_on(axes)

    def __repr__(self) -> str:
        shown = [getattr(c, "__name__", "curve") if callable(c) else f"{c:g}" for c in self._curves]
        if self._model.base != GJR():
            shown = [*map("{}={}".format, self._model.names, shown), f"model={self._model.name}"]
        return f"TvGARCH({', '.join(shown)})"

    def _table(self, u: Any) -> Array:
        """A column for each part and constant, which are checked."""
        u, found = as_times(u), {}
        for curve, (name, part) in zip(self._curves, self._model.every_part.items(), strict=True):
            found[name] = values = evaluate_curve(curve, u, name)
            valid = np.isfinite(values) & (part.low <= values) & (values <= part.high)
            rule = f"finite, and from {part.low:g} to {part.high:g}"
            if name == "level":
                valid, rule = valid & (values > 0), "finite and positive"
            elif name == "persistence" and part.high == 1:
                valid, rule = valid & (values < 1), f"from {part.low:g} to below 1"
            elif part.at_most:
                valid &= values <= found[part.at_most]
                rule = f"from {part.low:g} to the {part.at_most}"
            if not valid.all():
                value, at = values[~valid][0], u[~valid][0]
                raise ValueError(f"{name} must be {rule}, but is {value:g} at u = {at:g}")
        return np.transpose(list(found.values()))


def simulate_parts(model: MovingModel, parts: Array, z: Array) -> tuple[Array, Array]:
    """Returns and variances under a row of parts per time. Spare innovations are a burn-in."""
    burn = z.size - len(parts)
    table = np.pad(parts, ((burn, 1), (0, 0)), mode="edge").T
    path = model.simulate(table, z, parts[0, 0])
    return check_simulation(path.resid)[burn:], path.variance[burn:-1]


@dataclass(frozen=True)
class _OfARCH:
    process: TvARCH
    level: bool

    def __call__(self, u: Array) -> Array:
        a0, a1 = self.process.coefficients(u).T
        with np.errstate(divide="ignore"):
            return a0 / (1 - a1) if self.level else a1
