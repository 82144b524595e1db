"""The equations of a recursion. Each gives one series from parameters and other series.

An argument is the name of a parameter or of a series. "variance[-2]" is that series two steps
earlier, and "resid" is the return less its mean.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, islice
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.cache import fingerprint
from frequentist.engine.compiler.expression import ZERO, Expression, call, derivative, symbol
from frequentist.engine.compiler.parser import parse, pointing
from frequentist.engine.compiler.source import inline

_LAGGED = re.compile(r"(.+)\[-(\d+)\]")


def split_lag(argument: str) -> tuple[str, int]:
    """The name in an argument, and its lag."""
    match = _LAGGED.fullmatch(argument)
    return (match[1], int(match[2])) if match else (argument, 0)


class Source(NamedTuple):
    """An equation and its derivatives as Python expressions. No lines of `setup` come first."""

    value: str
    first: list[str]
    second: dict[tuple[int, int], str]
    setup: tuple[list[str], list[str]] = ([], [])


class AnyEquation(ABC):
    """What the three ways to state an equation share."""

    arguments: Any

    @property
    def expression(self) -> Expression:
        """The right-hand side, for the compiler."""
        return self._of([symbol(*split_lag(argument)) for argument in self.arguments])

    def source(self, values: Sequence[str], label: str, name: Callable[[Any], str]) -> Source:
        """The code, where `values` are the arguments and `name` gives a function's name in it."""
        symbols = [symbol(label, k) for k in range(len(values))]
        value, known = self._of(symbols), dict(zip(symbols, values, strict=True))
        first = [derivative(value, own.detail) for own in symbols]
        second = {
            (i, j): inline(own, known, name)
            for i, j in combinations_with_replacement(range(len(values)), 2)
            if (own := derivative(first[i], symbols[j].detail)) is not ZERO
        }
        return Source(inline(value, known, name), [inline(d, known, name) for d in first], second)

    @abstractmethod
    def evaluate(self, *values: float) -> float:
        """The value at one number per argument."""

    @abstractmethod
    def _of(self, operands: Sequence[Expression]) -> Expression:
        """The same at one expression per argument."""

    def place_of(self, argument: str) -> str:
        """Where an argument stands, for a message."""
        return ""


@dataclass(frozen=True)
class Formula(AnyEquation):
    """A series given by ordinary arithmetic, which is differentiated for you.

    The text is parsed, and never run. A mistake raises a ValueError that shows its place.

    Parameters
    ----------
    formula : str
        Numbers, parameters and series, joined by `+`, `-`, `*`, `/` and `**`, with brackets and the
        functions `sqrt`, `log`, `exp`, `tanh`, `abs`, `sign`, `min` and `max`. "resid[-1]" is the
        latest residual, and "alpha[1]" is a parameter of that name.

    Examples
    --------
    >>> import frequentist as fq
    >>> step = fq.Formula("omega + alpha * (resid[-1] - gamma * sqrt(variance[-1]))**2")
    >>> step.arguments
    ('omega', 'alpha', 'resid[-1]', 'gamma', 'variance[-1]')
    >>> step.evaluate(1.0, 0.5, 3.0, 0.5, 4.0)
    3.0
    """

    formula: str

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            raise ValueError(f"formula must be text, not {self.formula!r:.60}")
        parse(self.formula)

    @property
    def arguments(self) -> tuple[str, ...]:
        """The parameters and series that it reads, each once and in order."""
        return tuple(f"{name}[-{lag}]" if lag else name for name, lag in parse(self.formula)[1])

    def evaluate(self, *values: float) -> float:
        expression, places = parse(self.formula)
        return float(expression.evaluate(dict(zip(places, map(np.float64, values), strict=True))))

    def _of(self, operands: Sequence[Expression]) -> Expression:
        expression, places = parse(self.formula)
        return expression.substitute(dict(zip(places, operands, strict=True)))

    def place_of(self, argument: str) -> str:
        return pointing(self.formula, parse(self.formula)[1][split_lag(argument)])


@dataclass(frozen=True)
class Equation(AnyEquation):
    """A series given by a function and its derivative, for what a `Formula` cannot say.

    Parameters
    ----------
    arguments : tuple of str
        Parameters and series, such as ("omega", "resid[-1]", "variance[-1]").
    function : callable
        The value, from one number per argument. Numba compiles it, so it keeps to `math`.
    derivative : callable
        A tuple with the derivative in each argument.
    second_derivative : callable, optional
        A tuple with a value for each of `pairs`. Without it, differences of `derivative` serve.
    pairs : tuple of (int, int)
        The positions of two arguments, for each second derivative that is not always zero.

    Examples
    --------
    >>> import frequentist as fq
    >>> size = fq.Equation(("resid",), lambda e: abs(e), lambda e: (1.0 if e > 0 else -1.0,))
    >>> size.evaluate(-2.0)
    2.0
    """

    arguments: tuple[str, ...]
    function: Callable[..., Any]
    derivative: Callable[..., Any]
    second_derivative: Callable[..., Any] | None = None
    pairs: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "arguments", tuple(self.arguments))
        object.__setattr__(self, "pairs", tuple(map(tuple, self.pairs)))

    def evaluate(self, *values: float) -> float:
        return self.function(*values)

    def _of(self, operands: Sequence[Expression]) -> Expression:
        return call(self, 0, operands)


@dataclass(frozen=True)
class Polynomial(AnyEquation):
    """A series that is a sum of products. A `Formula` can say the same, and more.

    Parameters
    ----------
    formula : str
        Numbers and arguments, joined by " + ", " - " and " * " with their spaces.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.Polynomial("omega + alpha * resid[-1] * resid[-1]").evaluate(1.0, 0.5, 2.0, 2.0)
    3.0
    """

    formula: str

    @property
    def terms(self) -> tuple[tuple[float, tuple[str, ...]], ...]:
        """Each term's number, and its other factors."""
        return _terms(self.formula)

    @property
    def arguments(self) -> tuple[str, ...]:
        """The factors in turn. One that occurs twice counts twice."""
        return tuple(factor for _, factors in self.terms for factor in factors)

    def evaluate(self, *values: Any) -> Any:
        rest = iter(values)
        return sum(number * math.prod(islice(rest, len(factors))) for number, factors in self.terms)

    def _of(self, operands: Sequence[Expression]) -> Expression:
        return ZERO + self.evaluate(*operands)


@cache
def _terms(formula: str) -> tuple[tuple[float, tuple[str, ...]], ...]:
    terms = []
    for term in formula.replace(" - ", " + -1 * ").split(" + "):
        factors = [factor.strip() for factor in term.split(" * ")]
        numbers = [f for f in factors if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", f)]
        others = tuple(f for f in factors if f not in numbers)
        terms.append((math.prod(map(float, numbers), start=1.0), others))
    return tuple(terms)


def frozen_values(equations: Iterable[AnyEquation]) -> str:
    """A digest of the code and the globals that numba would compile into these equations."""
    own = (equation for equation in equations if isinstance(equation, Equation))
    return fingerprint(*((e.function, e.derivative, e.second_derivative) for e in own))
