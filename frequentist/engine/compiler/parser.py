"""From the text of a `Formula` to an expression. Python parses the text, and nothing runs it."""

import ast
import math
import operator
import re
from functools import cache, partial, reduce
from typing import Any

from frequentist.engine.compiler.expression import Expression, apply, as_expression, symbol

FUNCTIONS = ("sqrt", "log", "exp", "tanh", "abs", "sign", "min", "max")
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
_NAME, _FOREIGN = re.compile(r"(?<![\w.])[^\W\d]\w*"), re.compile(r"[^\w\s.,+\-*/()\[\]]")


def pointing(text: str, position: int) -> str:
    """The end of a message: the place of a mistake in words, and marked under the text."""
    line = re.sub(r"\s", " ", text)
    return f", at character {position + 1} of\n    {line}\n    {' ' * position}^"


@cache
def parse(text: str) -> tuple[Expression, dict[tuple[str, int], int]]:
    """The expression, and the position in the text at which each of its symbols first stands.

    Raises a ValueError that names a mistake and its place.
    """
    places: dict[tuple[str, int], int] = {}

    def refuse(problem: str, position: int) -> ValueError:
        return ValueError(f"the formula {problem}{pointing(text, position)}")

    def written(node: Any) -> str:
        return text[node.col_offset + indent : node.end_col_offset + indent]

    def read(node: Any) -> Expression:
        at = node.col_offset + indent
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return as_expression(value)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](read(left), read(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](read(operand))
            case ast.Call(ast.Name() as function, operands):
                if (name := written(function)) not in FUNCTIONS:
                    raise refuse(f"calls {name!r}, which is none of {', '.join(FUNCTIONS)}", at)
                if name in ("min", "max") and len(operands) > 1:
                    return reduce(partial(apply, name), map(read, operands))
                if name not in ("min", "max") and len(operands) == 1:
                    return apply(name, read(operands[0]))
                raise refuse(f"gives {name!r} the wrong number of values", at)
            case ast.Name():
                argument = written(node), 0
            case ast.Subscript(ast.Name() as base, ast.Constant(value=int() as index)):
                argument = f"{written(base)}[{index}]", 0
            case ast.Subscript(base, ast.UnaryOp(ast.USub(), ast.Constant(value=int() as lag))) if (
                isinstance(base, ast.Name) and lag
            ):
                argument = written(base), lag
            case _:
                raise refuse(f"holds {written(node)!r}, which is no arithmetic", at)
        places.setdefault(argument, at)
        return symbol(*argument)

    if foreign := _FOREIGN.search(text):
        hint = "; write ** for a power" * (foreign[0] == "^")
        raise refuse(f"holds {foreign[0]!r}, which is no arithmetic{hint}", foreign.start())
    # Python sees each name as plain letters, so that "lambda" and "γ" are names like any other.
    masked = re.sub(r"\s", " ", _NAME.sub(lambda name: "x" * len(name[0]), text))
    indent = len(masked) - len(masked.lstrip())
    try:
        expression = read(ast.parse(masked.lstrip(), mode="eval").body)
    except SyntaxError as error:
        position = (error.offset or len(text) - indent + 1) - 1 + indent
        raise refuse(f"cannot be read ({error.msg.partition('.')[0]})", position) from None
    except (RecursionError, MemoryError):
        raise refuse("is too long; split it into several series", 0) from None
    if any(n.operation == "number" and not math.isfinite(n.detail) for n in expression.nodes()):
        raise refuse("holds numbers that have no finite result, as 1 / 0 has none", 0)
    return expression, places
