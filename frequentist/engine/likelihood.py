"""The likelihood of one series under any model, law and mean, with its exact derivatives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions import loss
from frequentist.distributions.normal import HALF_LOG_2PI, qlik
from frequentist.engine.compiler.program import Program, contract, execute
from frequentist.engine.compiler.recursion import INPUT, Recursion
from frequentist.engine.layout import ONES, WEIGHTS, Block, layout_of
from frequentist.engine.paths import write_inputs
from frequentist.engine.specification import Specification

# For coefficients that vary in time: by name, regressors with a row each.
Designs = Mapping[str, Array]
# On a run of zeros a log variance would fall without limit.
_COLLAPSED = math.exp(-45)
_UNSCALED = np.ones(1)
_LINE = 8  # the numbers in one line of the processor's cache


def _workspace(rows: int, pad: int, n: int) -> Array:
    """Time 0 of each row begins a cache line, which makes sums over rows a third faster."""
    width = (pad + n + _LINE) // _LINE * _LINE
    memory = np.empty(rows * width + _LINE)
    first = -(memory.__array_interface__["data"][0] // memory.itemsize + pad) % _LINE
    return memory[first : first + rows * width].reshape(rows, width)


@vectorised
def _add_rows(total: Array, weights: Array, rows: Array, pad: int) -> None:
    """Add a combination of rows, from column `pad` on, with no call into a threaded BLAS."""
    for k in range(weights.size):
        weight, row = weights[k], rows[k, pad:]
        for t in range(total.size):
            total[t] += weight * row[t]


class _Rows:
    """One block's rows of the workspace, and the call that fills them."""

    def __init__(
        self, block: Block, loop: Any, designs: Designs, work: Array, first: int, times: slice
    ) -> None:
        recursion, pad = block.recursion, times.start
        self._loop, self._work, self._size = loop, work[first:], len(recursion.names)
        self._columns = pad, pad + block.given, pad, times.stop
        self.input = self._work[INPUT, times]
        self.output = self._work[recursion.rows[recursion.output], times]
        self._table = np.empty((self._size, self.input.size if designs else 1))
        # For each coefficient that varies: its values, its design's coordinates, and that design.
        self._varying: list[tuple[Array, slice, Array]] = []
        at, row = self._size, first - block.regressors
        for name, design in designs.items():
            own, rows = slice(at, at + len(design)), work[row : row + len(design)]
            # Values before the sample take the coefficients of time 0.
            rows[:, times], rows[:, :pad] = design, design[:, :1]
            at, row = own.stop, row + len(design)
            self._varying.append((self._table[recursion.names.index(name)], own, rows))

    def run(self, coordinates: Array, start: float) -> None:
        self._table[:] = coordinates[: self._size, None]
        for values, own, rows in self._varying:
            _add_rows(values, coordinates[own], rows, self._columns[0])
        self._loop(self._work, self._table, start, *self._columns)


class Likelihood:
    """Minus the weighted log-likelihood of returns `x` of about unit size, for Newton's method.

    A point holds the mean's coefficients and those of its designs, the same for the variance,
    and the law's shape. A coefficient with a design is its own value plus a combination of the
    design's rows, which is how regressors enter.

    `start` replaces the mean square as the start value, for returns of mean zero. `inputs` has a
    row for each of the model's.

    Attributes
    ----------
    resid, inverse_sd, losses : ndarray
        Views of each return's residual, 1/σ and unweighted loss, at the point that `loss` last saw.
    """

    def __init__(
        self,
        x: Array,
        specification: Specification,
        mean_designs: Designs,
        variance_designs: Designs,
        weights: Array | None,
        start: float | None = None,
        inputs: Array | None = None,
    ) -> None:
        def block(recursion: Recursion, given: int, designs: Designs) -> Block:
            return Block(recursion, given, tuple([(k, len(v)) for k, v in designs.items()]))

        law, mean, loops = specification.law, specification.mean, specification.recursions
        variance = block(loops[1], int(specification.model.starts_in_sample), variance_designs)
        located = loops[0] and block(loops[0], 0, mean_designs)
        self.layout = layout = layout_of(located, variance, law, weights is not None)
        self.n, self.mean, self.variance_designs = x.size, mean, variance_designs
        self._work = work = _workspace(layout.rows, layout.pad, x.size)
        self._times = times = slice(layout.pad, layout.pad + x.size)
        mean_row, variance_row, loss_row = layout.first_rows
        self._flat, self._loss_rows = work.reshape(-1), work[loss_row:]
        self.inverse_sd = work[loss_row + loss.INVERSE_SD, times]
        self.losses = work[loss_row + loss.LOSS, times]
        work[ONES], self._width = 1.0, work.shape[1]
        self._weights = work[ONES if weights is None else WEIGHTS, times]
        if weights is not None:
            self._weights[:] = weights
        *mean_loop, loop = layout.loops
        self._variance = _Rows(variance, loop, variance_designs, work, variance_row, times)
        self._mean = located and _Rows(located, mean_loop[0], mean_designs, work, mean_row, times)
        (self._mean or self._variance).input[:] = x
        write_inputs(work[variance_row:], variance.recursion, inputs, layout.pad)
        self.resid, self._start = self._variance.input, start or dot(x, x) / x.size
        self._logarithmic = variance.recursion.output == "log_variance"
        self._kernel = loss.loss_kernel(law, layout.with_resid)
        self.point: Array | None = None
        self._results: dict[Program, Array] = {}
        # The latest matrix, at whichever point that was.
        self.latest: Array | None = None

    def residuals(self, point: Array) -> Array:
        """Run the mean alone. The result is a view that the next call overwrites."""
        if self._mean:
            self._mean.run(point[self.layout.slices[0]], 0.0)
            self.resid[:] = self._mean.output
            self._start = dot(self.resid, self.resid) / self.n
        self.point = None
        return self.resid

    def loss(self, point: Array) -> float:
        """Infinite where the filter breaks down."""
        if self._mean:
            if not self.mean.admits(point[: len(self.mean.names)]):
                return math.inf
            self.residuals(point)
        self._variance.run(point[self.layout.slices[1]], self._start)
        self.point, self._results = point, {}
        shape = point[self.layout.slices[2]]
        return self._sum(self._variance.output, self._logarithmic, shape, self._loss_rows)

    def move_to(self, point: Array) -> None:
        """Make this the point that `loss` last saw, which often it already is."""
        if self.point is not point:
            self.loss(point)

    def observed(self) -> tuple[Array, Array]:
        """The gradient and the Hessian at the point that `loss` last saw."""
        result = self._result(self.layout.observed, _UNSCALED)
        return result[-1], result[:-1]

    def expected(self) -> tuple[Array, Array]:
        """The gradient and Fisher's information there."""
        assert self.point is not None
        law = self.layout.law.information(self.point[self.layout.slices[2]], self.layout.with_resid)
        result = self._result(self.layout.expected, law.ravel())
        return result[-1], result[:-1]

    def outer_product(self) -> Array:
        """The sum of the scores' outer products there."""
        return self._result(self.layout.outer, _UNSCALED)[:-1]

    def resid_tangents(self) -> Array:
        """The residuals' derivatives in the mean's coordinates, after `observed` or `expected`."""
        rows = [own[0] for own in self.layout.tangents.get("resid", {}).values() if own]
        return self._work[rows, self._times]

    def constant_loss(self) -> float:
        """The least loss of a constant variance, with the mean and the law of the last point."""
        assert self.point is not None
        if self.layout.law.quasi and not self.layout.weighted:
            return self.n * (HALF_LOG_2PI + 0.5 * qlik(self._start, self._start))
        shape, state, level = self.point[self.layout.slices[2]], np.empty(self.n), 0.0
        arguments = 1 + shape.size + self.layout.with_resid
        # Rows of its own leave the derivatives at the last point in place.
        rows = _workspace(loss.row_count(arguments), self.layout.pad, self.n)
        dloss, d2loss = (rows[k, self._times] for k in (loss.DLOSS, loss.row_count(arguments, 1)))
        for _ in range(30):
            state.fill(level)
            value = self._sum(state, True, shape, rows)
            slope, curvature = dot(self._weights, dloss), dot(self._weights, d2loss)
            if slope * slope <= 0.01 * curvature or value == math.inf:
                break
            level -= min(max(slope / max(curvature, 1e-300), -1.0), 1.0)
        return value

    def _sum(self, state: Array, logarithmic: bool, shape: Array, rows: Array) -> float:
        pad = self.layout.pad
        if loss.standardise(state, logarithmic, _COLLAPSED, rows, pad):
            return math.inf
        total = self._kernel(self.resid, shape, logarithmic, self._weights, rows, pad)
        return total if math.isfinite(total) else math.inf

    def _result(self, program: Program, scales: Array) -> Array:
        if program not in self._results:
            width, size, (instructions, sums) = self._width, self.layout.size, program.code
            if not self._results:
                execute(self._flat, width, self.n, self.layout.forward.code[0])
            self._results[program] = result = np.zeros((size + 1, size))
            if instructions.size:
                execute(self._flat, width, self.n, instructions)
            contract(self._flat, width, self.n, sums, scales, result)
            self.latest = result
        return self._results[program]
