"""Where a likelihood keeps its numbers, and the programs that differentiate it.

All of it follows from the structure of the model, so it is worked out once and reused.
"""

from functools import lru_cache
from itertools import count
from typing import NamedTuple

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
        return sum(size for _, size in self.varying)

    @property
    def size(self) -> int:
        """Its coordinates in a point: the coefficients, and then those of the regressors."""
        return len(self.recursion.names) + self.regressors


class Layout:
    """The rows of a workspace: ones, weights, each block's regressors and series, and the loss.

    A point holds the coordinates of the mean, of the variance and of the law.

    Attributes
    ----------
    pad : int
        The column of time 0.
    first_rows : tuple of int
        Where the series of the mean, of the variance and of the loss begin.
    slices : tuple of slice
        The coordinates of the mean, of the variance and of the law, which are `size` in all.
    forward : Program
        It fills the rows of `tangents`, and the next three follow it.
    observed, expected, outer : Program
        The Hessian and Fisher's information, each with the gradient in a last row, and the sum of
        the scores' outer products. Their workspace has the height `rows`.
    loops : list
        The compiled loop of each block, which stores the derivatives that the programs read.
    """

    def __init__(
        self, mean: Block | None, variance: Block, law: type[Distribution], weighted: bool
    ) -> None:
        self.law, self.weighted, self.with_resid = law, weighted, mean is not None
        self.pad = max(block.recursion.lags for block in (mean, variance) if block)
        mean_row = WEIGHTS + 1 + (mean.regressors if mean else 0)
        variance_row = mean_row + (mean.recursion.sizes[2] if mean else 0) + variance.regressors
        loss_row = variance_row + variance.recursion.sizes[2]
        self.first_rows = mean_row, variance_row, loss_row
        self._blocks = [("mean.", mean, mean_row)] if mean else []
        self._blocks.append(("", variance, variance_row))
        first = mean.size if mean else 0
        last = first + variance.size
        self.size = last + len(law.names)
        self.slices = slice(0, first), slice(first, last), slice(last, self.size)

        output, shapes = variance.recursion.output, [f"law.{name}" for name in law.names]
        arguments = [output, *shapes, *["resid"] * self.with_resid]
        units: list[Operand] = [None if output == "log_variance" else (loss_row + loss.DLOG, 0)]
        units += [None] * len(shapes) + [(loss_row + loss.INVERSE_SD, 0)] * self.with_resid

        chain = self._chain_rule(arguments)
        self.forward = Program(ONES, loss_row + loss.row_count(len(arguments)))
        self.tangents = chain.tangents(self.forward, self._parameter_tangents(shapes))
        programs = [Program(ONES, self.forward.size) for _ in range(3)]
        self.observed, self.expected, self.outer = programs
        for program in (self.observed, self.expected):
            chain.gradient(program, self.tangents, self.size)
        chain.hessian(self.observed, self.tangents)
        chain.information(self.expected, self.tangents, units)
        chain.outer_product(self.outer, self.tangents)
        self.rows = max(program.size for program in programs)

        touched = self.forward.touched.union(*(program.touched for program in programs))
        self.loops = []
        for _, (recursion, _, varying), row in self._blocks:
            derivatives = range(recursion.sizes[0], recursion.sizes[2])
            read = frozenset(k for k in derivatives if row + k in touched)
            self.loops.append(recursion.filter(bool(varying), read))

    def _parameter_tangents(self, shapes: list[str]) -> Tangents:
        given: Tangents = {}
        coordinates = count()
        for prefix, block, row in self._blocks:
            given |= {prefix + name: {next(coordinates): None} for name in block.recursion.names}
            rows = count(row - block.regressors)
            for name, size in block.varying:
                given[prefix + name] |= {next(coordinates): (next(rows), 0) for _ in range(size)}
        return given | {name: {next(coordinates): None} for name in shapes}

    def _chain_rule(self, names: list[str]) -> ChainRule:
        """For a loss whose arguments have these names."""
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

        rows = count(self.first_rows[2] + loss.DLOSS)
        first: list[Operand] = [(next(rows), 0) for _ in names]
        pairs = [(i, j) for i in range(len(names)) for j in range(i + 1)]
        second: list[tuple[int, int, Operand]] = [(i, j, (next(rows), 0)) for i, j in pairs]
        node = Node("law.loss", [(name, 0) for name in names], first, second)
        return ChainRule(steps, Step(node, sample), (WEIGHTS, 0) if self.weighted else None)


def _placed(node: Node, prefix: str, first_row: int) -> Node:
    """A node of one block, with names and rows that hold for the whole workspace."""

    def named(name: str) -> str:
        return name if name == "resid" else prefix + name

    def moved(operand: Operand) -> Operand:
        return operand and (first_row + operand[0], operand[1])

    arguments = [(named(name), lag) for name, lag in node.arguments]
    second = [(i, j, moved(operand)) for i, j, operand in node.second]
    return Node(named(node.series), arguments, [moved(own) for own in node.first], second)


layout_of = lru_cache(maxsize=128)(Layout)
