"""Writing expressions out as Python, and compiling it. No text of a user's gets into the code."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numba import uint64

from frequentist.core.numerics import elementary
from frequentist.core.numerics.jit import exact_inline, jit
from frequentist.engine.compiler.expression import OPERATIONS, Expression

# The start of a statement, such as "total +=", and the value that ends it.
Assignment = tuple[str, Expression]
Names = Sequence[str]
_DERIVATIVES = ("function", "derivative", "second_derivative")


@exact_inline
def _log(value: float) -> float:
    """The fast logarithm, which by itself turns zero, NaN and inf into ordinary numbers."""
    odd = -math.inf if value == 0 else value if value > 0 else math.nan
    return elementary.log(value) if 0 < value < math.inf else odd


@exact_inline
def _sign(value: float) -> float:
    return 1.0 if value > 0 else -1.0 if value < 0 else 0.0


def inline(
    node: Expression, known: Mapping[Expression, str], name: Callable, library: str = "math."
) -> str:
    """One expression, from the text of those that are `known` and the `name` of each function."""
    if node in known or node.operation == "number":
        return known.get(node) or f"({node.detail!r})"
    operands = [inline(operand, known, name, library) for operand in node.operands]
    if node.operation == "call":
        equation, order = node.detail
        return f"{name(getattr(equation, _DERIVATIVES[order]))}({', '.join(operands)})"
    if node.operation == "item":
        return f"{operands[0]}[{node.detail}]"
    return OPERATIONS[node.operation].code.format(*operands, library=library)


class Writer:
    """The source of one function, in which `variable` names each symbol."""

    def __init__(self, variable: Callable[[str, int], str]) -> None:
        self.variable, self._count = variable, 0
        self._functions: dict[Any, str] = {}

    def lines(self, assignments: Sequence[Assignment], vectorised: bool = False) -> list[str]:
        """The assignments in turn. What they share is computed once.

        With `vectorised` they use our own exponential and logarithm, which are the faster ones
        unless the next step waits for their result. Otherwise they use the C library's.
        """
        seen: set[Expression] = set()
        batches = [list(value.nodes(seen)) for _, value in assignments]
        uses = Counter(operand for batch in batches for node in batch for operand in node.operands)
        uses.update(value for _, value in assignments)
        known, lines, library = dict[Expression, str](), [], "" if vectorised else "math."
        for (target, value), batch in zip(assignments, batches, strict=True):
            for node in batch:
                if node.operation == "symbol":
                    known[node] = self.variable(*node.detail)
                elif node.operands and uses[node] > 1:
                    lines.append(f"v{self._count} = {inline(node, known, self._name, library)}")
                    known[node], self._count = f"v{self._count}", self._count + 1
            lines.append(f"{target} {inline(value, known, self._name, library)}")
        return lines

    def compile(self, arguments: str, body: list[str], helpers: Any = (), **options: Any) -> Any:
        """The function. It is cached on disk unless it calls a user's code, which may change."""
        source = "\n".join([f"def loop({arguments}):", *indented(body)])
        namespace: dict[str, Any] = {"__name__": __name__, "math": math, "zeros": np.zeros}
        namespace.update(helpers, uint64=uint64, exp=elementary.exp, log=_log, sign=_sign)
        for function, name in self._functions.items():
            plain = getattr(function, "py_func", function)
            namespace[name] = jit(plain, cache=False, forceinline=True, no_cpython_wrapper=True)
        exec(compile(source, __file__, "exec"), namespace)
        name = f"loop_{hashlib.sha256(f'{source}{options}'.encode()).hexdigest()[:20]}"
        return jit(namespace["loop"], name=name, cache=not self._functions, **options)

    def _name(self, function: Any) -> str:
        return self._functions.setdefault(function, f"f{len(self._functions)}")


def indented(lines: Iterable[str]) -> list[str]:
    """The lines as the body of a block."""
    return ["    " + line for line in lines] or ["    pass"]
