"""The likelihood and its gradient for compiled callers, such as a sampler. Each costs O(n)."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.distributions.loss import LOSS, loss_kernel, standardise
from frequentist.engine.compiler.program import contract, execute
from frequentist.engine.compiler.recursion import INPUT
from frequentist.engine.layout import ONES, WEIGHTS, Layout, Part, rows_read
from frequentist.engine.model import VolatilityModel


class CompiledLikelihood(NamedTuple):
    """Two compiled functions, for residuals with no model of the mean.

    `forward(coef, shape, resid, start)` returns a workspace and a view of each return's loss,
    which is not finite where the filter breaks down. A `start` of NaN means the mean square.

    `backward(work, weights)` returns the gradient of the weighted loss in `coef` and `shape`
    together, and that in the residuals, which takes the start to be their mean square.

    For coefficients that vary, `coef` has a column per time, and `start` is given. The second
    gradient is then that in `coef`, and the first holds zeros in its place.

    `key` names the code, or is empty if some of it is the user's and may not be cached.
    """

    forward: Any
    backward: Any
    key: str


def compiled_likelihood(
    model: VolatilityModel, law: type[Distribution], varying: bool = False
) -> CompiledLikelihood:
    """The functions for a model and a law. They compile on their first call."""
    return _compiled(Part(model.compiled, int(model.starts_in_sample)), law, varying)


@lru_cache(maxsize=128)
def _compiled(part: Part, law: type[Distribution], varying: bool) -> CompiledLikelihood:
    layout, recursion = Layout(None, part, law, True, free_resid=True), part.recursion
    program, kept = layout.backward(recursion.names if varying else ["resid"])
    count = len(recursion.names)
    (instructions, sums), height = program.code, program.size
    run, losses = (
        recursion.filter(varying, rows_read([program], layout.first_rows[1], recursion)),
        loss_kernel(law, True, 1),
    )
    pad, size, (_, first, loss_row) = layout.pad, layout.size, layout.first_rows
    output = first + recursion.rows[recursion.output]
    logarithmic, column, given = recursion.output == "log_variance", pad, pad + part.given

    def forward(coef: Array, shape: Array, resid: Array, start: float) -> tuple[Array, Array]:
        work = np.empty((height, pad + resid.size + 1))
        own, rows = work[first + INPUT, pad:-1], work[loss_row:]
        for t in range(resid.size):
            own[t] = resid[t]
        if math.isnan(start):
            start = dot(own, own) / own.size
        table = coef.copy().reshape(count, -1)
        run(work[first:], table, start, column, given, column, column + own.size)
        broken = standardise(work[output, pad:-1], logarithmic, 0.0, rows, column)
        losses(own, shape.copy(), logarithmic, own, rows, column)
        if broken:
            rows[LOSS, pad + own.size - 1] = math.inf
        return work, rows[LOSS, pad:-1]

    def backward(work: Array, weights: Array) -> tuple[Array, Array]:
        flat, width, gradient = work.reshape(-1), work.shape[1], np.zeros((1, size))
        work[ONES].fill(1.0)
        for t in range(weights.size):
            work[WEIGHTS, pad + t] = weights[t]
        execute(flat, width, weights.size, instructions.copy())
        contract(flat, width, weights.size, sums.copy(), np.ones(1), gradient)
        if varying:
            for row in range(kept, kept + count):
                for t in range(pad):  # values before the sample take the coefficients of time 0
                    work[row, pad] += work[row, t]
            return gradient[0], work[kept : kept + count, pad:-1].copy()
        return gradient[0], work[kept, pad:-1]

    ours = recursion.cacheable and is_ours(law)
    key = f"{recursion.key}_{part.given}_{varying:d}_{law.__name__}" if ours else ""
    functions = (jit(f, name=f"{f.__name__}_{key}", cache=ours) for f in (forward, backward))
    return CompiledLikelihood(*functions, key)  # type: ignore[call-arg]
