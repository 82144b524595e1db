"""Derivatives of a likelihood, from the derivatives of each of its equations.

A *tangent* is the derivative of a series in one coordinate of the search. Tangents run forwards,
and give each return's score. An *adjoint* is the derivative of the whole loss in a series.
Adjoints run backwards, and give the gradient in one pass. The Hessian is the sum, over all
equations and times, of adjoint × second derivative × two tangents.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, groupby, product
from typing import NamedTuple

from frequentist.engine.compiler.program import Link, Pair, Program, Span
from frequentist.engine.compiler.recursion import Argument, Node, Operand

# For each name, the tangent in each coordinate that moves it.
Tangents = dict[str, dict[int, Operand]]


class Step(NamedTuple):
    """An equation and the columns over which it holds.

    With `averaged`, the series is instead the mean of its one argument over those other columns.
    """

    node: Node
    span: Span
    averaged: Span | None = None


class _Edge(NamedTuple):
    step: Step
    argument: Argument
    factor: Operand


def _edges(step: Step) -> list[_Edge]:
    return [_Edge(step, *pair) for pair in zip(step.node.arguments, step.node.first, strict=True)]


def _lagged(operand: Operand, lag: int) -> Operand:
    return operand and (operand[0], operand[1] + lag)


class ChainRule:
    """Writes the programs that differentiate the sum of `loss` through the `steps`."""

    def __init__(self, steps: Sequence[Step], loss: Step, weights: Operand) -> None:
        self._steps, self._loss, self._weights = steps, loss, weights
        self._ancestors = {step.node.series: {step.node.series} for step in steps}
        for _ in steps:
            for step in steps:
                for name, _ in step.node.arguments:
                    self._ancestors[step.node.series] |= self._ancestors.get(name, {name})

    def tangents(self, program: Program, given: Tangents) -> Tangents:
        """The tangents of every series, from those of the parameters."""
        found = dict(given)
        for series, ancestors in self._ancestors.items():
            moving = sorted({k for name in ancestors for k in given.get(name, {})})
            found[series] = {k: (program.new_row(), 0) for k in moving}

        def links(edges: list[_Edge]) -> Iterator[tuple[Step, Link]]:
            for step, (name, lag), factor in edges:
                for k, tangent in found.get(name, {}).items():
                    target = found[step.node.series][k]
                    yield step, Link(target, _lagged(tangent, lag), factor, step.span)

        for inflow, circular in self._blocks():
            for step, link in links(inflow):
                if step.averaged is None:
                    program.add(link)
                elif link.target and link.source:
                    program.average(link.target[0], link.span, link.source[0], step.averaged)
            if looped := [link for _, link in links(circular)]:
                program.feedback(looped, backward=False)
        return found

    def adjoints(self, program: Program, wanted: Sequence[str]) -> dict[str, Operand]:
        """The adjoints of the `wanted` names, and of the series between them and the loss."""
        between = [name for name, found in self._ancestors.items() if found & set(wanted)]
        adjoints: dict[str, Operand] = {
            name: (program.new_row(), 0) for name in dict.fromkeys([*wanted, *between])
        }
        adjoints[self._loss.node.series] = self._weights

        def links(edges: list[_Edge]) -> Iterator[tuple[Step, Link]]:
            for step, (name, lag), factor in reversed(edges):
                if name in adjoints:
                    target = _lagged(adjoints[name], lag)
                    yield step, Link(target, adjoints[step.node.series], factor, step.span)

        for inflow, circular in reversed([*self._blocks(), (_edges(self._loss), [])]):
            if looped := [link for _, link in links(circular)]:
                program.feedback(looped, backward=True)
            for step, link in links(inflow):
                if step.averaged is None:
                    program.add(link)
                elif link.target and link.source:
                    program.average(link.target[0], step.averaged, link.source[0], link.span)
        return adjoints

    def gradient(self, program: Program, tangents: Tangents, row: int) -> None:
        """Sum the gradient into a row of the result."""
        for k, factor, tangent in self._scores(tangents):
            program.sum((row, k), [self._weights, factor, tangent], self._loss.span, False)

    def hessian(self, program: Program, tangents: Tangents) -> None:
        """Sum the Hessian into the result."""
        adjoints = self.adjoints(program, [name for name in self._ancestors if tangents[name]])
        for step in [*self._steps, self._loss]:
            series = step.node.series
            for i, j, factor in step.node.second if series in adjoints else []:
                _sum_pairs(program, step, (i, j), [adjoints[series], factor], tangents, -1)

    def information(self, program: Program, tangents: Tangents, units: Sequence[Operand]) -> None:
        """Sum Fisher's information into the result.

        The scales are the law's information, by rows. `units` turn the arguments of
        the loss into those that the law's information is about.
        """
        for i, j, _ in self._loss.node.second:
            factors = [self._weights, units[i], units[j]]
            _sum_pairs(program, self._loss, (i, j), factors, tangents, i * len(units) + j)

    def outer_product(self, program: Program, tangents: Tangents) -> None:
        """Sum the outer products of the weighted scores into the result."""
        scores: dict[int, Operand] = {}
        for k, factor, tangent in self._scores(tangents):
            scores[k] = scores.get(k) or (program.new_row(), 0)
            program.add(Link(scores[k], tangent, factor, self._loss.span))
        for i, j in combinations_with_replacement(sorted(scores), 2):
            factors = [self._weights, self._weights, scores[i], scores[j]]
            program.sum((i, j), factors, self._loss.span, i < j)

    def _scores(self, tangents: Tangents) -> Iterator[tuple[int, Operand, Operand]]:
        for _, (name, _), factor in _edges(self._loss):
            yield from ((k, factor, tangent) for k, tangent in tangents.get(name, {}).items())

    def _blocks(self) -> Iterator[tuple[list[_Edge], list[_Edge]]]:
        """For each set of series that feed each other: the edges into it, and those within it."""

        def rank(step: Step) -> tuple[int, list[str]]:
            ancestors = self._ancestors[step.node.series]
            return len(ancestors), sorted(ancestors)

        for _, group in groupby(sorted(self._steps, key=rank), rank):
            steps = list(group)
            inside = {step.node.series for step in steps}
            edges = [edge for step in steps for edge in _edges(step)]
            inflow = [edge for edge in edges if edge.argument[0] not in inside]
            yield inflow, [edge for edge in edges if edge.argument[0] in inside]


def _sum_pairs(
    program: Program, step: Step, pair: Pair, factors: list[Operand], tangents: Tangents, scale: int
) -> None:
    """Sum the factors times the tangents of a pair of arguments, for each pair of coordinates."""
    (first, first_lag), (second, second_lag) = (step.node.arguments[i] for i in pair)
    firsts, seconds, mixed = tangents.get(first, {}), tangents.get(second, {}), pair[0] != pair[1]
    for (k, a), (m, b) in product(firsts.items(), seconds.items()):
        if mixed or k <= m:
            operands = [*factors, _lagged(a, first_lag), _lagged(b, second_lag)]
            program.sum((k, m), operands, step.span, mixed or k < m, scale)
