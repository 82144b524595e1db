"""Arithmetic as a graph that can be differentiated, evaluated and written out as code."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

Argument = tuple[str, int]  # a name and a lag
# Added to the base of a power, so that a base of zero has a logarithm.
TINY = 1e-300


def _operators(operation: str) -> tuple[Any, Any]:
    """An operator's method, and that for when the expression stands on its right."""
    return lambda a, b: apply(operation, a, b), lambda b, a: apply(operation, a, b)


class Expression:
    """An operation on operands. Equal expressions are one object, so they are computed once.

    `detail` is the value of a "number", the argument of a "symbol", the position of an "item",
    and for a "call" the user's equation and the order of the derivative that is called.
    """

    __array_ufunc__ = None  # so that NumPy's numbers defer to the operators below
    __add__, __radd__ = _operators("add")
    __sub__, __rsub__ = _operators("subtract")
    __mul__, __rmul__ = _operators("multiply")
    __truediv__, __rtruediv__ = _operators("divide")

    def __init__(self, operation: str, operands: tuple["Expression", ...], detail: Any) -> None:
        self.operation, self.operands, self.detail = operation, operands, detail

    @cached_property
    def arguments(self) -> dict[Argument, None]:
        """The symbols that it reads, in order."""
        if self.operation == "symbol":
            return {self.detail: None}
        return {argument: None for operand in self.operands for argument in operand.arguments}

    def nodes(self, seen: set["Expression"] | None = None) -> Iterator["Expression"]:
        """Each expression within it that has not been `seen`, operands first."""
        seen = set() if seen is None else seen
        if self not in seen:
            seen.add(self)
            for operand in self.operands:
                yield from operand.nodes(seen)
            yield self

    def holds(self, *operations: str) -> bool:
        """Whether any of these operations occurs within it."""
        return any(node.operation in operations for node in self.nodes())

    def evaluate(self, values: Mapping[Argument, Any], xp: Any = np) -> Any:
        """The value at numbers or arrays. `xp` is NumPy or `pytensor.tensor`."""
        found: dict[Expression, Any] = {}
        for node in self.nodes():
            operands = [found[operand] for operand in node.operands]
            if node.operation in OPERATIONS:
                found[node] = OPERATIONS[node.operation].value(xp, *operands)
            elif node.operation == "call":
                found[node] = node.detail[0].function(*operands)
            else:
                found[node] = values[node.detail] if node.operation == "symbol" else node.detail
        return found[self]

    def substitute(self, values: Mapping[Argument, Any]) -> "Expression":
        """With numbers or other expressions in the places of some symbols."""
        return self.replace({symbol(*name): as_expression(value) for name, value in values.items()})

    def replace(self, pairs: Mapping["Expression", "Expression"]) -> "Expression":
        """With other expressions in the places of some within it."""
        found = dict(pairs)
        for node in self.nodes(set(found)):
            found[node] = apply(node.operation, *map(found.get, node.operands), detail=node.detail)
        return found[self]

    def __reduce__(self) -> tuple[Any, ...]:
        return _node, (self.operation, self.operands, self.detail)

    def __neg__(self) -> "Expression":
        return apply("multiply", -1.0, self)

    def __rpow__(self, base: Any) -> "Expression":
        return as_expression(base) ** self

    def __pow__(self, exponent: Any) -> "Expression":
        exponent = as_expression(exponent)
        if exponent.operation != "number" or not (2 * exponent.detail).is_integer():
            return apply("power", self, exponent)
        # Products are faster, and also take a negative base.
        if (power := exponent.detail) < 0:
            return 1 / self**-power
        if power < 2:
            return (self if power >= 1 else ONE) * (apply("sqrt", self) if power % 1 else ONE)
        half = self ** (power // 2)
        return half * half * self ** (power % 2)


@cache
def _node(operation: str, operands: tuple[Expression, ...], detail: Any) -> Expression:
    return Expression(operation, operands, detail)


def symbol(name: str, lag: int = 0) -> Expression:
    """A parameter, or a series some steps earlier."""
    return _node("symbol", (), (name, lag))


def as_expression(value: Any) -> Expression:
    """An expression as it is, or a number as one."""
    if isinstance(value, Real):
        return _node("number", (), float(value) + 0.0)
    if not isinstance(value, Expression):
        raise TypeError(f"{value!r:.40} is no number")
    return value


ZERO, ONE = as_expression(0), as_expression(1)


def apply(operation: str, *given: Any, detail: Any = None) -> Expression:
    """An operation on numbers or expressions, with what is known beforehand worked out."""
    operands = tuple(map(as_expression, given))
    if operation in OPERATIONS and all(operand.operation == "number" for operand in operands):
        with np.errstate(all="ignore"):
            numbers = (np.float64(operand.detail) for operand in operands)
            return as_expression(OPERATIONS[operation].value(np, *numbers))
    first, second = (*operands, None, None)[:2]
    if (operation, second) in _NEUTRAL or (operation in ("multiply", "divide") and first is ZERO):
        return operands[0]
    if (operation, first) in _NEUTRAL[:2] or (operation, second) == ("multiply", ZERO):
        return operands[1]
    if operation == "add" and first is second:
        return 2 * operands[0]
    return _node(operation, operands, detail)


_NEUTRAL = (("add", ZERO), ("multiply", ONE), ("subtract", ZERO), ("divide", ONE))


class Operation(NamedTuple):
    """Its code, its value under a library such as NumPy, and its derivative in each operand.

    `partials` takes the expression itself, and then its operands.
    """

    code: str
    value: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]


def _less(a: Any, b: Any) -> tuple[Expression, Expression]:
    """Whether a is below b, and whether it is not, as one or zero."""
    return apply("below", a, b), 1 - apply("below", a, b)


def _power_curvatures(_: Expression, a: Expression, b: Expression) -> tuple[Expression, ...]:
    # |e| to a power below 2 is infinitely curved at zero, where one residual would then decide the
    # standard error of the mean. So 1/a is kept finite there.
    inverse = a / (a * a + 1e-6) if a.holds("abs", "min", "max") else 1 / a
    ratio = apply("power", a, b) * inverse
    return b * (b - 1) * ratio * inverse, ratio * (1 + b * apply("log", a + TINY))


OPERATIONS = {
    "add": Operation("({} + {})", lambda xp, a, b: a + b, lambda y, a, b: (1, 1)),
    "subtract": Operation("({} - {})", lambda xp, a, b: a - b, lambda y, a, b: (1, -1)),
    "multiply": Operation("({} * {})", lambda xp, a, b: a * b, lambda y, a, b: (b, a)),
    "divide": Operation("({} / {})", lambda xp, a, b: a / b, lambda y, a, b: (1 / b, -y * (1 / b))),
    "sqrt": Operation("math.sqrt({})", lambda xp, a: xp.sqrt(a), lambda y, a: (0.5 / y,)),
    "exp": Operation("{library}exp({})", lambda xp, a: xp.exp(a), lambda y, a: (y,)),
    "log": Operation("{library}log({})", lambda xp, a: xp.log(a), lambda y, a: (1 / a,)),
    "tanh": Operation(
        "(1 - 2 / (1 + exp(2 * {})))", lambda xp, a: xp.tanh(a), lambda y, a: (1 - y * y,)
    ),
    "abs": Operation("abs({})", lambda xp, a: abs(a), lambda y, a: (apply("sign", a),)),
    "sign": Operation("sign({})", lambda xp, a: xp.sign(a), lambda y, a: (0,)),
    "min": Operation("min({}, {})", lambda xp, a, b: xp.minimum(a, b), lambda y, a, b: _less(a, b)),
    "max": Operation("max({}, {})", lambda xp, a, b: xp.maximum(a, b), lambda y, a, b: _less(b, a)),
    "below": Operation("(1.0 * ({} < {}))", lambda xp, a, b: 1.0 * (a < b), lambda *_: (0, 0)),
    "power": Operation(
        f"{{library}}exp({{library}}log({{}} + {TINY}) * {{}})",
        lambda xp, a, b: a**b,
        lambda y, a, b: (apply("power_slope", y, a, b), y * apply("log", a + TINY)),
    ),
    # The derivative of a power in its base, from the power, the base and the exponent.
    "power_slope": Operation(
        f"({{}} / ({{}} + {TINY}) * {{}})",
        lambda xp, y, a, b: y / (a + TINY) * b,
        lambda slope, y, a, b: (0, *_power_curvatures(y, a, b)),
    ),
}


def call(equation: Any, order: int, operands: Any) -> Expression:
    """A user's function of these operands, or the tuple of its first or second derivatives."""
    return apply("call", *operands, detail=(equation, order))


def _item(equation: Any, order: int, operands: Any, position: int) -> Expression:
    return apply("item", call(equation, order, operands), detail=position)


def _partials(node: Expression) -> Iterator[tuple[Expression, Any]]:
    """Each operand, with the derivative in it."""
    if node.operation in OPERATIONS:
        partials = OPERATIONS[node.operation].partials(node, *node.operands)
        yield from zip(node.operands, partials, strict=True)
    elif node.operation == "call":
        for i, operand in enumerate(node.operands):
            yield operand, _item(node.detail[0], 1, node.operands, i)
    else:  # an item of a user's derivative
        (equation, _), operands, i = node.operands[0].detail, node.operands[0].operands, node.detail
        pairs = [sorted(pair) for pair in equation.pairs]
        for j, operand in enumerate(operands):
            if equation.second_derivative is None:
                moved = [*operands[:j], operand + _nudge(operand), *operands[j + 1 :]]
                yield operand, (_item(equation, 1, moved, i) - node) / _nudge(operand)
            elif sorted((i, j)) in pairs:
                yield operand, _item(equation, 2, operands, pairs.index(sorted((i, j))))


def _nudge(value: Expression) -> Expression:
    """A small step that crosses neither zero, where corners lie, nor a bound of size one."""
    small, large = _less(apply("abs", value), 1e-3)
    return small * 1e-10 * (1 - 2 * apply("below", value, 0)) - large * 1e-7 * value


@cache
def derivative(node: Expression, argument: Argument) -> Expression:
    """The derivative in one symbol."""
    if argument not in node.arguments or node.operation == "symbol":
        return ONE if argument in node.arguments else ZERO
    total = ZERO
    for operand, partial in _partials(node):
        total = total + partial * derivative(operand, argument)
    return total
