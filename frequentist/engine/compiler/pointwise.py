"""Expressions that look at no other time, compiled together with their derivatives."""

from functools import lru_cache
from typing import Any

from frequentist.engine.compiler.expression import ZERO, Expression, derivative
from frequentist.engine.compiler.source import Names, Writer, indented

Values = tuple[Expression, ...]


@lru_cache(maxsize=128)
def pointwise(
    values: Values, names: Names, constants: Names, differentiated: int = 0, frozen: Any = None
) -> Any:
    """`function(rows, numbers)`, from a row for each of `names` and a number for each constant.

    It returns a row for each value, and `jacobian[i, j]`, the row of derivatives of value i in
    name j, for the first few names. It is reused while `frozen` is the same.
    """
    writer = Writer(lambda name, lag: f"x{(*names, *constants).index(name)}")
    stores = [(f"out[{i}, t] =", value) for i, value in enumerate(values)]
    for i, value in enumerate(values):
        slopes = [derivative(value, (name, 0)) for name in names[:differentiated]]
        stores += [(f"jacobian[{i}, {j}, t] =", d) for j, d in enumerate(slopes) if d is not ZERO]
    reads = [f"x{k} = rows[{k}, t]" for k in range(len(names))]
    body = [
        f"out = zeros(({len(values)}, rows.shape[1]))",
        f"jacobian = zeros(({len(values)}, {differentiated}, rows.shape[1]))",
        *(f"x{len(names) + k} = numbers[{k}]" for k in range(len(constants))),
        "for t in range(rows.shape[1]):",
        *indented([*reads, *writer.lines(stores, vectorised=True)]),
        "return out, jacobian",
    ]
    return writer.compile("rows, numbers", body)
