"""Arithmetic on the rows of a workspace: planned once in Python, and run by two compiled loops.

A `Program` fills two tables of records. `execute` runs the instructions, which change rows, and
`contract` then takes the sums over products of rows. These loops know nothing of any model, so
they are compiled once for all of them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.jit import jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.engine.compiler.recursion import Operand

# The kinds of instruction, and what each does over its span:
#   _SET       target = factor · source, and the rest of the target's row is zeroed
#   _CLEAR     the rest of the target's row is zeroed, and the span is left alone
#   _ADD       target += factor · source
#   _AVERAGE   target += Σ source / n
#   _FILTER    target = source + factor · the target's last value
#   _FEEDBACK  _ADD for a group, with one time done in all of them before the next
_SET, _CLEAR, _ADD, _AVERAGE, _FILTER, _FEEDBACK = range(6)
# How many steps of a filter are taken at once.
_COMPOSED = 4
# Sums are taken over blocks of this many times, so that the rows stay in the processor's cache.
_BLOCK = 1024
Pair = tuple[int, int]


class Span(NamedTuple):
    """A stretch of columns. A `length` that is not positive counts from the number of returns."""

    first: int
    length: int


_NOWHERE = Span(0, -(2**62))


class Link(NamedTuple):
    """target += factor · source, over a span."""

    target: Operand
    source: Operand
    factor: Operand
    span: Span


class _Place(NamedTuple):
    """Where an operand begins in the workspace."""

    row: int
    column: int


class _Instruction(NamedTuple):
    kind: int
    length: int
    target: _Place
    source: _Place
    factor: _Place
    group: int = 1  # how many instructions run together, from this one on
    direction: int = 1  # −1 where it runs backwards in time
    source_length: int = 0  # of the stretch that _AVERAGE sums


class _Sum(NamedTuple):
    length: int
    factors: int  # how many of the next three are not just ones
    first: _Place
    second: _Place
    third: _Place
    cell: _Place  # in the result
    mirror: int
    scale: int


class Program:
    """Instructions that change rows, and then sums over products of rows.

    Parameters
    ----------
    ones : int
        A row that holds ones.
    free : int
        The first row that the program may use for itself. `size` is the first that it leaves.

    Attributes
    ----------
    touched : set of int
        The rows that it reads or writes.
    """

    def __init__(self, ones: int, free: int) -> None:
        self._ones, self.size = ones, free
        self.touched: set[int] = set()
        self._instructions: list[_Instruction] = []
        self._sums: list[_Sum] = []
        self._unwritten: set[int] = set()
        # For each row that is so far a copy of another: its link, and that instruction's position.
        self._copies: dict[int, tuple[Link, int]] = {}
        self._products: dict[tuple[Operand, Operand, Span], Operand] = {}

    def new_row(self) -> int:
        """A row of zeros."""
        self.size += 1
        self._unwritten.add(self.size - 1)
        return self.size - 1

    def add(self, link: Link) -> None:
        """Carry out a link whose source is complete."""
        assert link.target is not None
        self._read(link.source, link.factor)
        row = link.target[0]
        self._copies.pop(row, None)
        if row in self._unwritten and None in (link.source, link.factor):
            self._copies[row] = link, len(self._instructions)
        self._append(_SET if row in self._unwritten else _ADD, link)
        self._unwritten.discard(row)

    def average(self, target: int, over: Span, source: int, along: Span) -> None:
        """Add to a stretch of `target` the sum of a stretch of `source`, divided by n."""
        self._read((target, 0), (source, 0))
        link = Link((target, 0), (source, over.first - along.first), None, over)
        self._append(_AVERAGE, link, source_length=along.length)

    def feedback(self, links: Sequence[Link], backward: bool) -> None:
        """Carry out links that feed each other, one time after another, up to the last return."""
        direction = -1 if backward else 1
        if not _are_filters(links, direction):
            self._read(*(operand for link in links for operand in link[:3]))
            for link in links:
                self._append(_FEEDBACK, link, group=len(links), direction=direction)
            return
        for link in links:
            source = self._input(link, backward)
            self._read(link.target, source, link.factor)
            self._append(_FILTER, link._replace(source=source), direction=direction)

    def sum(
        self, cell: Pair, operands: Sequence[Operand], span: Span, mirror: bool, scale: int = -1
    ) -> None:
        """Add Σ product to a cell of the result, and perhaps to its mirror image.

        Unless `scale` is negative, the sum is first multiplied by that entry of the scales.
        """
        self._read(*operands)
        factors: list[Operand] = [operand for operand in operands if operand is not None]
        while len(factors) > 3:
            factors[:2] = [self._product(factors[0], factors[1], span)]
        first, second, third = (self._place(own, span) for own in [*factors, None, None, None][:3])
        row = _Sum(span.length, len(factors), first, second, third, _Place(*cell), mirror, scale)
        self._sums.append(row)

    @cached_property
    def code(self) -> tuple[Array, Array]:
        """The tables for `execute` and for `contract`."""
        self._read(*((row, 0) for row in sorted(self._unwritten)))
        instructions = np.array(self._instructions, _dtype(_Instruction))
        return instructions, np.array(self._sums, _dtype(_Sum))

    def _read(self, *operands: Operand) -> None:
        """Make sure that these rows hold all that they should."""
        for row, _ in filter(None, operands):
            self._copies.pop(row, None)
            # A row is zeroed as late as can be, since usually its first link can simply set it.
            if row in self._unwritten:
                self._unwritten.remove(row)
                self._append(_CLEAR, Link((row, 0), None, None, _NOWHERE))

    def _input(self, link: Link, backward: bool) -> Operand:
        """What drives a filter: its own row, or else the original, which saves making the copy."""
        assert link.target is not None
        copy, position = self._copies.get(link.target[0], (None, 0))
        if backward or copy is None or (copy.target, copy.span) != (link.target, link.span):
            return link.target
        self._instructions[position] = self._instructions[position]._replace(kind=_CLEAR)
        return copy.source or copy.factor

    def _product(self, first: Operand, second: Operand, span: Span) -> Operand:
        if (first, second, span) not in self._products:
            self._products[first, second, span] = target = (self.new_row(), 0)
            self.add(Link(target, first, second, span))
        return self._products[first, second, span]

    def _append(self, kind: int, link: Link, **options: int) -> None:
        target, source, factor = (self._place(operand, link.span) for operand in link[:3])
        instruction = _Instruction(kind, link.span.length, target, source, factor, **options)
        self._instructions.append(instruction)

    def _place(self, operand: Operand, span: Span) -> _Place:
        row, lag = operand or (self._ones, 0)
        self.touched.add(row)
        return _Place(row, span.first - lag)


def _are_filters(links: Sequence[Link], direction: int) -> bool:
    """Whether each link feeds a row of its own, from that row's value one step away."""
    rows = {a[0] for a, b, _, _ in links if a and b == (a[0], a[1] + direction)}
    return len(rows) == len(links)


def _dtype(record: Any) -> Any:
    """A NamedTuple of integers as a NumPy record, whose fields compiled code reads by name."""
    if record is int:
        return np.int64
    return np.dtype([(name, _dtype(field)) for name, field in record.__annotations__.items()])


# Positions are unsigned, since a check for negative ones would stop vectorisation.
@jit_inline
def _position(place: Any, width: int) -> Any:
    return np.uint64(place.row * width + place.column)


@jit_inline
def _count(length: int, n: int) -> Any:
    return np.uint64(length if length > 0 else max(n + length, 0))


@vectorised
def execute(flat: Array, width: int, n: int, instructions: Array) -> None:
    """Run the instructions on a flattened workspace with rows of length `width`."""
    k = 0
    while k < instructions.size:
        own = instructions[k]
        length, target = _count(own.length, n), _position(own.target, width)
        source, factor = _position(own.source, width), _position(own.factor, width)
        if own.kind <= _CLEAR:
            row = np.uint64(own.target.row * width)
            for t in range(row, target):
                flat[t] = 0.0
            for t in range(target + length, row + np.uint64(width)):
                flat[t] = 0.0
        if own.kind == _SET:
            for t in range(length):
                flat[target + t] = flat[factor + t] * flat[source + t]
        elif own.kind == _ADD:
            for t in range(length):
                flat[target + t] += flat[factor + t] * flat[source + t]
        elif own.kind == _AVERAGE:
            total = 0.0
            for t in range(_count(own.source_length, n)):
                total += flat[source + t]
            for t in range(length):
                flat[target + t] += total / n
        elif own.kind == _FILTER:
            _filter(flat, target, source, factor, np.int64(length), own.direction)
        elif own.kind == _FEEDBACK:
            _feedback(flat, width, n, instructions, k)
        k += own.group


@jit_inline
def _filter(
    flat: Array, target: Any, source: Any, factor: Any, length: int, direction: int
) -> None:
    """Each step would wait for the last, so several are first composed into one."""
    # Unsigned numbers wrap around, so adding −1 still goes backwards.
    step, t = np.uint64(direction), np.uint64(0 if direction > 0 else length - 1)
    last = flat[target + t - step]
    for _ in range(length // _COMPOSED):
        added, kept = flat[source + t], flat[factor + t]
        for _ in range(_COMPOSED - 1):
            flat[target + t] = added + kept * last
            t += step
            added, kept = flat[source + t] + flat[factor + t] * added, flat[factor + t] * kept
        flat[target + t] = last = added + kept * last
        t += step
    for _ in range(length % _COMPOSED):
        flat[target + t] = last = flat[source + t] + flat[factor + t] * last
        t += step


@jit_inline
def _feedback(flat: Array, width: int, n: int, instructions: Array, k: int) -> None:
    """Run the group from instruction `k` on. Its spans end together, but some may begin late."""
    for step in range(n):
        time = step if instructions[k].direction > 0 else n - 1 - step
        for member in range(k, k + instructions[k].group):
            own = instructions[member]
            if time + own.length >= 0:
                t = np.uint64(time + own.length)
                source, factor = _position(own.source, width), _position(own.factor, width)
                flat[_position(own.target, width) + t] += flat[factor + t] * flat[source + t]


@vectorised
def contract(flat: Array, width: int, n: int, sums: Array, scales: Array, out: Array) -> None:
    """Add the sums of a program to `out`."""
    for block in range(0, width, _BLOCK):
        for k in range(sums.size):
            own, total = sums[k], 0.0
            first, second = _position(own.first, width), _position(own.second, width)
            third = _position(own.third, width)
            begin, end = np.uint64(block), min(np.uint64(block + _BLOCK), _count(own.length, n))
            if own.factors < 3:
                for t in range(begin, end):
                    total += flat[first + t] * flat[second + t]
            else:
                for t in range(begin, end):
                    total += flat[first + t] * flat[second + t] * flat[third + t]
            total *= scales[own.scale] if own.scale >= 0 else 1.0
            out[own.cell.row, own.cell.column] += total
            if own.mirror:
                out[own.cell.column, own.cell.row] += total
