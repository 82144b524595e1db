"""The equations of a recursion. Each gives one series from parameters and other series.

An argument is the name of a parameter or of a series. "variance[-2]" is that series two steps
earlier, and "resid" is the return less its mean.
"""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

ONE = "1.0"
_LAGGED = re.compile(r"(.+)\[-(\d+)\]")


def split_lag(argument: str) -> tuple[str, int]:
    """The name in an argument, and its lag."""
    match = _LAGGED.fullmatch(argument)
    return (match[1], int(match[2])) if match else (argument, 0)


class Source(NamedTuple):
    """An equation as Python expressions. `setup` holds the lines that come first, by order."""

    value: str
    first: list[str]
    second: dict[tuple[int, int], str]
    setup: tuple[list[str], list[str]] = ([], [])


@dataclass(frozen=True)
class Equation:
    """A series given by a function of some arguments, for a `VolatilityModel`.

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
        """The value at one number per argument."""
        return self.function(*values)

    def source(self, values: Sequence[str], label: str, name: Callable[[Any], str]) -> Source:
        """The code, where `values` are the arguments and `name` gives a function's name in it."""

        def call(function: Any, at: Sequence[str] = values) -> str:
            return f"{name(function)}({', '.join(at)})"

        size, second = len(values), {}
        setup = own = [f"{label}_1 = {call(self.derivative)}"]
        if self.second_derivative is not None:
            setup = [*own, f"{label}_2 = {call(self.second_derivative)}"]
            second = {pair: f"{label}_2[{k}]" for k, pair in enumerate(self.pairs)}
        for j in range(size if self.second_derivative is None else 0):
            step, moved = f"{label}_h{j}", f"{label}_d{j}"
            at = [f"{value} + {step}" if i == j else value for i, value in enumerate(values)]
            setup = [
                *setup,
                f"{step} = {call(_nudge, [values[j]])}",
                f"{moved} = {call(self.derivative, at)}",
            ]
            second |= {(i, j): f"({moved}[{i}] - {label}_1[{i}]) / {step}" for i in range(j + 1)}
        first = [f"{label}_1[{i}]" for i in range(size)]
        return Source(call(self.function), first, second, (own, setup))


def _nudge(value: float) -> float:
    """A small step that crosses neither zero, where corners lie, nor a bound of size one."""
    return -1e-7 * value if abs(value) > 1e-3 else math.copysign(1e-10, value)


@dataclass(frozen=True)
class Polynomial:
    """A series that is a sum of products. Its derivatives need not be written out.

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
        return _parse(self.formula)

    @property
    def arguments(self) -> tuple[str, ...]:
        """The factors in turn. One that occurs twice counts twice."""
        return tuple(factor for _, factors in self.terms for factor in factors)

    def evaluate(self, *values: float) -> float:
        """The value at one number per argument."""
        rest = iter(values)
        return sum(
            number * math.prod(next(rest) for _ in factors) for number, factors in self.terms
        )

    def source(self, values: Sequence[str], label: str, name: Callable[[Any], str]) -> Source:
        """As for `Equation`."""

        def product(number: float, places: range, without: tuple[int, ...] = ()) -> str:
            factors = [repr(number)] * (number != 1) + [
                values[i] for i in places if i not in without
            ]
            return " * ".join(factors) or ONE

        products, first, second = [], list[str](), dict[tuple[int, int], str]()
        for number, factors in self.terms:
            places = range(len(first), len(first) + len(factors))
            products.append(product(number, places))
            first += [product(number, places, (i,)) for i in places]
            second |= {pair: product(number, places, pair) for pair in combinations(places, 2)}
        return Source(" + ".join(products), first, second)


@cache
def _parse(formula: str) -> tuple[tuple[float, tuple[str, ...]], ...]:
    terms = []
    for term in formula.replace(" - ", " + -1 * ").split(" + "):
        factors = [factor.strip() for factor in term.split(" * ")]
        numbers = [f for f in factors if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", f)]
        terms.append(
            (
                math.prod(map(float, numbers), start=1.0),
                tuple(f for f in factors if f not in numbers),
            )
        )
    return tuple(terms)


AnyEquation = Equation | Polynomial


def frozen_values(equations: Iterable[AnyEquation]) -> tuple[Any, ...]:
    """The globals and closed-over values that numba would compile into these equations."""
    found: list[Any] = []
    for equation in equations:
        for part in ("function", "derivative", "second_derivative"):
            function = getattr(
                getattr(equation, part, None), "py_func", getattr(equation, part, None)
            )
            if inspect.isfunction(function):
                scope = inspect.getclosurevars(function)
                found += [*scope.globals.values(), *scope.nonlocals.values()]
    plain = (int, float, tuple, np.generic)
    return tuple(
        value.tobytes()
        if isinstance(value, np.ndarray)
        else repr(value)
        if isinstance(value, plain)
        else id(value)
        for value in found
    )
