"""What a model of the variance and a model of the mean have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar

import numpy as np

from frequentist.core.types import Array
from frequentist.engine.compiler.assembly import recursion_of
from frequentist.engine.compiler.equations import AnyEquation, Formula, Polynomial
from frequentist.engine.compiler.recursion import Recursion

Bounds = Sequence[tuple[float, float]]
# A weight on the past that must stay below 1 stops here, and a positive intercept here.
BELOW_ONE, SMALLEST_OMEGA = 1 - 1e-6, 1e-12


class RecursiveModel(ABC):
    """Named parameters, and equations that run over time."""

    # The parameter that regressors add to.
    intercept: ClassVar[str]

    @property
    @abstractmethod
    def names(self) -> Sequence[str]:
        """The parameters, in order."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The least and the greatest value of each parameter, for returns of mean square one."""

    @property
    @abstractmethod
    def equations(self) -> Mapping[str, AnyEquation]:
        """The equation of each series, in the order in which a step evaluates them."""

    @property
    def constraints(self) -> Sequence[str]:
        """Linear limits beyond the bounds, such as "alpha + beta <= 0.999"."""
        return ()

    def coef_table(self, coef: Any, shifts: Array | None = None) -> Array:
        """The coefficients as the loop takes them: a row each, with one column or one per time.

        `shifts` are what regressors add to the intercept at each time.
        """
        table = np.array(coef, dtype=float, order="C")
        table = table[:, None] if table.ndim == 1 else table
        if shifts is not None:
            table = np.broadcast_to(table, (len(table), shifts.size)).copy()
            table[list(self.names).index(self.intercept)] += shifts
        return table


class MeanModel(RecursiveModel):
    """Equations that turn the returns, the series "x", into the series "resid".

    Attributes
    ----------
    regressors : array-like or None
    """

    intercept = "mu"
    regressors: Any = None

    @property
    def allowance(self) -> str:
        """What the checks of input may take as modelled: "zero", "constant" or "dynamic"."""
        return "dynamic"

    @property
    @abstractmethod
    def label(self) -> str:
        """As in "constant mean"."""

    @abstractmethod
    def starts(self, x: Array, design: Array) -> Sequence[Array]:
        """Parameters followed by the regressors' coefficients, with a row of `design` for each."""

    @property
    def compiled(self) -> Recursion:
        """The loop over time. Every series is zero before the sample."""
        steps = tuple(self.equations.items())
        initial = tuple((name, Formula("0")) for name, _ in steps)
        return recursion_of(tuple(self.names), "x", "resid", steps, initial)

    def lag_polynomials(self, params: Array) -> tuple[Array, Array]:
        """The autoregressive and the moving-average coefficients."""
        return params[:0], params[:0]

    def without_regressors(self) -> "MeanModel":
        """The same model, holding none of the user's data."""
        return self

    def admits(self, params: Array) -> bool:
        """Whether parameters inside the bounds are allowed."""
        return True


@cache
def linear_constraint(text: str, names: tuple[str, ...]) -> tuple[Array, float]:
    """The weights a and the limit b with which a constraint reads a · parameters ≤ b."""
    sides = text.split(" <= ") if " <= " in text else text.split(" >= ")[::-1]
    weights, limit = np.zeros(len(names)), 0.0
    for sign, side in zip((1, -1), sides, strict=False):
        for number, factors in Polynomial(side).terms:
            if len(sides) != 2 or len(factors) > 1 or not set(factors) <= set(names):
                raise ValueError(
                    f'constraints must be linear in the parameters, as in "a + 2 * b <= 1", '
                    f"unlike {text!r}"
                )
            if factors:
                weights[names.index(factors[0])] += sign * number
            else:
                limit -= sign * number
    return weights, limit


def has_unit(model: Any) -> Array:
    """Which parameters of a volatility model change with the unit of the returns."""
    probe = np.clip(np.full(len(model.names), 0.3), *np.array(model.bounds, dtype=float).T)
    return np.array(model.rescale(probe.tolist(), 2.0)) != probe


def unit_free_bounds(model: Any) -> list[tuple[float, float]]:
    """A volatility model's bounds for returns in any unit: only a sign, where the unit matters."""
    return [
        (0.0 if low >= 0 else -np.inf, np.inf) if scaled else (low, high)
        for (low, high), scaled in zip(model.bounds, has_unit(model), strict=True)
    ]
