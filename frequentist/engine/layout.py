"""Where a likelihood keeps its numbers, and the programs that differentiate it.

All of it follows from the structure of the model, so it is worked out once and reused.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from frequentist.distributions import Distribution, loss
from frequentist.engine.compiler.chain_rule import ChainRule, Step, Tangents
from frequentist.engine.compiler.program import Program, Span
from frequentist.engine.compiler.recursion import INPUT, Node, Operand, Recursion

ONES, WEIGHTS = range(2)


class Block(NamedTuple):
    """The mean or the variance. `varying` holds coefficients and their numbers of regressors."""

    recursion: Recursion
    given: int = 0
    varying: tuple[tuple[str, int], ...] = ()

    @property
    def regressors(self) -> int:
        return sum(count for _, count in self.varying)

    @property
    def size(self) -> int:
        """Its coordinates in a point: the coefficients, and then those of the regressors."""
        return len(self.recursion.names) + self.regressors


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows of a workspace: ones, weights, each block's regressors and series, and the loss.

    A point holds the coordinates of the mean, of the variance and of the law.
    """

    mean: Block | None
    variance: Block
    law: type[Distribution]
    weighted: bool

    @cached_property
    def pad(self) -> int:
        """The column of time 0."""
        return max(block.recursion.lags for block in (self.mean, self.variance) if block)

    @cached_property
    def with_resid(self) -> bool:
        return self.mean is not None

    @cached_property
    def first_rows(self) -> tuple[int, int, int]:
        """Where the series of the mean, of the variance and of the loss begin."""
        mean = WEIGHTS + 1 + (self.mean.regressors if self.mean else 0)
        variance = mean + (self.mean.recursion.sizes[2] if self.mean else 0)
        variance += self.variance.regressors
        return mean, variance, variance + self.variance.recursion.sizes[2]

    @cached_property
    def slices(self) -> tuple[slice, slice, slice]:
        """The coordinates of the mean, of the variance and of the law."""
        first = self.mean.size if self.mean else 0
        last = first + self.variance.size
        return slice(0, first), slice(first, last), slice(last, last + len(self.law.names))

    @cached_property
    def size(self) -> int:
        """The length of a point."""
        return self.slices[2].stop

    @cached_property
    def forward(self) -> tuple[Program, Tangents]:
        """The program that the next three follow, and the rows that it fills."""
        given: Tangents = {}
        for prefix, block, row in self._blocks:
            for name in block.recursion.names:
                given[prefix + name] = {sum(map(len, given.values())): None}
            row -= block.regressors
            for name, count in block.varying:
                first = sum(map(len, given.values()))
                given[prefix + name] |= {first + k: (row + k, 0) for k in range(count)}
                row += count
        given |= {name: {k: None} for k, name in enumerate(self._shapes, self.slices[2].start)}
        program = Program(ONES, self._free_row)
        return program, self._chain.tangents(program, given)

    @cached_property
    def observed(self) -> Program:
        """The Hessian, with the gradient in a last row."""
        program = self._with_gradient()
        self._chain.hessian(program, self.forward[1])
        return program

    @cached_property
    def expected(self) -> Program:
        """Fisher's information, with the gradient in a last row."""
        program, first = self._with_gradient(), self.first_rows[2]
        logarithmic = self.variance.recursion.output == "log_variance"
        units: list[Operand] = [None if logarithmic else (first + loss.DLOG, 0)]
        units += [None] * len(self._shapes) + [(first + loss.INVERSE_SD, 0)] * self.with_resid
        self._chain.information(program, self.forward[1], units)
        return program

    @cached_property
    def outer(self) -> Program:
        """The sum of the scores' outer products."""
        program = Program(ONES, self.forward[0].size)
        self._chain.outer_product(program, self.forward[1])
        return program

    @cached_property
    def rows(self) -> int:
        """The height of a workspace for the programs above."""
        return max(program.size for program in self._programs)

    @cached_property
    def loops(self) -> list[Any]:
        """The compiled loop of each block, which stores the derivatives that programs read."""
        programs = self.forward[0], *self._programs
        return [
            block.recursion.filter(bool(block.varying), rows_read(programs, row, block.recursion))
            for _, block, row in self._blocks
        ]

    @property
    def _programs(self) -> list[Program]:
        return [self.observed, self.expected, self.outer]

    def _with_gradient(self) -> Program:
        program = Program(ONES, self.forward[0].size)
        self._chain.gradient(program, self.forward[1], self.size)
        return program

    @property
    def _blocks(self) -> list[tuple[str, Block, int]]:
        blocks = zip(("mean.", ""), (self.mean, self.variance), self.first_rows, strict=False)
        return [(prefix, block, row) for prefix, block, row in blocks if block]

    @property
    def _shapes(self) -> list[str]:
        return [f"law.{name}" for name in self.law.names]

    @property
    def _free_row(self) -> int:
        arguments = 1 + len(self._shapes) + self.with_resid
        return self.first_rows[2] + loss.row_count(arguments)

    @cached_property
    def _chain(self) -> ChainRule:
        sample, steps = Span(self.pad, 0), []
        for prefix, (recursion, given, _), row in self._blocks:
            for before, nodes in enumerate((recursion.nodes, recursion.initial_nodes)):
                for node in nodes:
                    late = given * recursion.leads_to_output(node.series)
                    span = Span(0, self.pad + late) if before else Span(self.pad + late, -late)
                    steps.append(Step(_placed(node, prefix, row), span))
        # The start value is the mean squared residual, and so moves with the mean.
        resid: Operand = (self.first_rows[1] + INPUT, 0)
        square = Node("start.square", [("resid", 0)] * 2, [resid] * 2, [(0, 1, None)])
        start = Node("start", [("start.square", 0)], [None], [])
        steps += [Step(square, sample), Step(start, Span(0, self.pad + 1), sample)]

        names = [self.variance.recursion.output, *self._shapes, *["resid"] * self.with_resid]
        rows = iter(range(self.first_rows[2] + loss.DLOSS, 10**9))
        first: list[Operand] = [(next(rows), 0) for _ in names]
        pairs = [(i, j) for i in range(len(names)) for j in range(i + 1)]
        node = Node(
            "law.loss", [(n, 0) for n in names], first, [(*p, (next(rows), 0)) for p in pairs]
        )
        return ChainRule(steps, Step(node, sample), (WEIGHTS, 0) if self.weighted else None)


def rows_read(programs: Iterable[Program], first_row: int, recursion: Recursion) -> frozenset[int]:
    """The rows of derivatives that programs read, counted from a recursion's first row."""
    rows = {row - first_row for program in programs for row in program.touched}
    return frozenset(rows & set(range(recursion.sizes[0], recursion.sizes[2])))


def _placed(node: Node, prefix: str, first_row: int) -> Node:
    """A node of one block, with names and rows that hold for the whole workspace."""

    def named(name: str) -> str:
        return name if name == "resid" else prefix + name

    def moved(operand: Operand) -> Operand:
        return operand and (first_row + operand[0], operand[1])

    return Node(
        named(node.series),
        [(named(name), lag) for name, lag in node.arguments],
        [moved(operand) for operand in node.first],
        [(i, j, moved(operand)) for i, j, operand in node.second],
    )


layout_of = lru_cache(maxsize=128)(Layout)
