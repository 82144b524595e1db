"""Arithmetic on the rows of a workspace: planned once in Python, and run by two compiled loops.

The loops know nothing of any model, so they are compiled once for all of them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.jit import jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.engine.compiler.recursion import Operand

# An instruction is (kind, length, row, column, row, column, …), with a pair for each operand.
# _CLEAR zeroes a row, _FRAME all of it but a span, and _SET also writes a product to that span.
_CLEAR, _FRAME, _SET, _ADD, _AVERAGE, _FILTER, _FEEDBACK = range(7)
_INSTRUCTION, _SUM = 21, 12
# The operands. They are NumPy integers, as numba compiles a callee anew for each plain constant.
_A, _B, _C, _D, _E, _F, _G, _H, _I = np.arange(9)
# Sums are taken over blocks of this many times, so that the rows stay in the processor's cache.
_BLOCK = 1024


class Span(NamedTuple):
    """A stretch of columns. A `length` that is not positive counts from the number of returns."""

    first: int
    length: int


class Link(NamedTuple):
    """target += factor · source, over a span."""

    target: Operand
    source: Operand
    factor: Operand
    span: Span


class Program:
    """Instructions that change rows, and then sums over products of rows.

    Parameters
    ----------
    ones : int
        A row that holds ones.
    free : int
        The first row that the program may use for itself. `size` is the first that it leaves.
    """

    def __init__(self, ones: int, free: int) -> None:
        self._ones, self.size = ones, free
        self._instructions: list[list[int]] = []
        self.touched: set[int] = set()
        self._copies: dict[int, tuple[list[int], Link]] = {}
        self._unwritten: set[int] = set()
        self._sums: list[list[int]] = []
        self._products: dict[tuple[Operand, Operand, Span], Operand] = {}

    def new_row(self) -> int:
        """A row of zeros."""
        self.size += 1
        self._unwritten.add(self.size - 1)
        return self.size - 1

    def add(self, link: Link) -> None:
        """Carry out a link whose source is complete."""
        assert link.target is not None
        self._clear(link.source)
        row = link.target[0]
        self._append(_SET if row in self._unwritten else _ADD, link.span, *link[:3])
        self._copies.pop(row, None)
        if row in self._unwritten and None in link[1:3]:
            self._copies[row] = self._instructions[-1], link
        self._unwritten.discard(row)

    def average(self, target: int, over: Span, source: int, along: Span) -> None:
        """Add to a stretch of `target` the sum of a stretch of `source`, divided by n."""
        self._clear((target, 0), (source, 0))
        self._copies.pop(target, None)
        self._instructions.append([_AVERAGE, over.length, target, over.first, source, along.first])
        self._instructions[-1].append(along.length)

    def feedback(self, links: Sequence[Link], backward: bool) -> None:
        """Carry out links that feed each other, one time after another."""
        self._clear(*(operand for link in links for operand in link[:2]))
        shapes = {(link.factor, link.span) for link in links}
        steps = {(a[0] - b[0], a[1] - b[1]) for a, b, *_ in links if a and b}
        direction = -1 if backward else 1
        if len(shapes) > 1 or steps != {(0, -direction)} or len(set(links)) < len(links):
            self._instructions.append([_FEEDBACK, len(links), direction])
            for link in links:
                self.add(link)
            return
        sources = [self._source(link, backward) for link in links]
        # One recursion waits on its own last result, so four side by side cost no more than one.
        for first in range(0, len(links), 4):
            four = [min(k, len(links) - 1) for k in range(first, first + 4)]
            rows = [*(links[k].target for k in four), *(sources[k] for k in four)]
            self._append(_FILTER, links[0].span, links[0].factor, *rows)
            self._instructions[-1].append(direction)

    def _source(self, link: Link, backward: bool) -> Operand:
        """What drives a recursion: its own row, or the row that this is so far a copy of."""
        instruction, copy = (
            self._copies.pop(link.target[0], ([], None)) if link.target else ([], None)
        )
        if backward or copy is None or (copy.target, copy.span) != (link.target, link.span):
            return link.target
        instruction[0] = _FRAME
        return copy.source or copy.factor

    def sum(
        self,
        cell: tuple[int, int],
        operands: Sequence[Operand],
        span: Span,
        mirror: bool,
        scale: int = -1,
    ) -> None:
        """Add Σ product to a cell of the result, and perhaps to its mirror image.

        Unless `scale` is negative, the sum is first multiplied by that entry of the scales.
        """
        self._clear(*operands)
        factors = [operand for operand in operands if operand is not None]
        while len(factors) > 3:
            factors[:2] = [self._product(factors[0], factors[1], span)]  # type: ignore[list-item]
        places = self._places(span, *factors, *[None] * (3 - len(factors)))
        self._sums.append([len(factors), span.length, *places, *cell, mirror, scale])

    @cached_property
    def code(self) -> tuple[Array, Array]:
        """The tables for `execute` and for `contract`."""
        self._clear(*((row, 0) for row in sorted(self._unwritten)))
        padded = [row + [0] * (_INSTRUCTION - len(row)) for row in self._instructions]
        return _table(padded, _INSTRUCTION), _table(self._sums, _SUM)

    def _clear(self, *operands: Operand) -> None:
        # A row is zeroed as late as can be, since usually its first link can simply set it.
        for row, _ in filter(None, operands):
            if row in self._unwritten:
                self._unwritten.remove(row)
                self._instructions.append([_CLEAR, 0, row, 0])

    def _product(self, first: Operand, second: Operand, span: Span) -> Operand:
        if (first, second, span) not in self._products:
            self._products[first, second, span] = target = (self.new_row(), 0)
            self.add(Link(target, first, second, span))
        return self._products[first, second, span]

    def _append(self, kind: int, span: Span, *operands: Operand) -> None:
        self._instructions.append([kind, span.length, *self._places(span, *operands)])

    def _places(self, span: Span, *operands: Operand) -> list[int]:
        pairs = [operand or (self._ones, 0) for operand in operands]
        self.touched |= {row for row, _ in pairs}
        return [value for row, lag in pairs for value in (row, span.first - lag)]


def _table(rows: list[list[int]], width: int) -> Array:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


@jit_inline
def _place(code: Array, k: int, operand: int, width: int) -> Any:
    """Where an operand begins. Unsigned, since a check for negative ones stops vectorisation."""
    return np.uint64(code[k, 2 + 2 * operand] * width + code[k, 3 + 2 * operand])


@vectorised
def execute(flat: Array, width: int, n: int, code: Array) -> None:
    """Run the instructions on a flattened workspace with rows of length `width`."""
    k = 0
    t: Any
    while k < code.shape[0]:
        kind, length = code[k, 0], code[k, 1] if code[k, 1] > 0 else n + code[k, 1]
        a, b, c = _place(code, k, _A, width), _place(code, k, _B, width), _place(code, k, _C, width)
        if kind <= _SET:
            row, length = np.uint64(code[k, 2] * width), length * (kind != _CLEAR)
            for t in range(row, a):
                flat[t] = 0.0
            for t in range(np.uint64(length * (kind == _SET))):
                flat[a + t] = flat[b + t] * flat[c + t]
            for t in range(a + np.uint64(length), row + np.uint64(width)):
                flat[t] = 0.0
        elif kind == _ADD:
            for t in range(np.uint64(length)):
                flat[a + t] += flat[b + t] * flat[c + t]
        elif kind == _AVERAGE:
            total = 0.0
            for t in range(np.uint64(code[k, 6] if code[k, 6] > 0 else n + code[k, 6])):
                total += flat[b + t]
            for t in range(np.uint64(length)):
                flat[a + t] += total / n
        elif kind == _FILTER:
            d, e, step = (
                _place(code, k, _D, width),
                _place(code, k, _E, width),
                np.uint64(code[k, 20]),
            )
            f, g = _place(code, k, _F, width), _place(code, k, _G, width)
            h, i = _place(code, k, _H, width), _place(code, k, _I, width)
            # Unsigned numbers wrap around, so a step of −1 still goes backwards.
            t = np.uint64(-1 if code[k, 20] > 0 else length)
            w, x, y, z = flat[b + t], flat[c + t], flat[d + t], flat[e + t]
            for _ in range(length):
                t += step
                kept = flat[a + t]
                w, x = flat[f + t] + kept * w, flat[g + t] + kept * x
                y, z = flat[h + t] + kept * y, flat[i + t] + kept * z
                flat[b + t], flat[c + t], flat[d + t], flat[e + t] = w, x, y, z
        else:
            for time in range(n):
                for link in range(k + 1, k + 1 + length):
                    late = (time if code[k, 2] > 0 else n - 1 - time) + code[link, 1]
                    if late >= 0:
                        t = np.uint64(late)
                        source = flat[_place(code, link, _B, width) + t]
                        factor = flat[_place(code, link, _C, width) + t]
                        flat[_place(code, link, _A, width) + t] += factor * source
            k += length
        k += 1


@vectorised
def contract(flat: Array, width: int, n: int, code: Array, scales: Array, out: Array) -> None:
    """Add the sums of a program to `out`."""
    for first in range(0, width, _BLOCK):
        for k in range(code.shape[0]):
            length, total = code[k, 1] if code[k, 1] > 0 else n + code[k, 1], 0.0
            a, b, c = (
                _place(code, k, _A, width),
                _place(code, k, _B, width),
                _place(code, k, _C, width),
            )
            begin, end = np.uint64(first), np.uint64(max(min(first + _BLOCK, length), 0))
            if code[k, 0] < 3:
                for t in range(begin, end):
                    total += flat[a + t] * flat[b + t]
            else:
                for t in range(begin, end):
                    total += flat[a + t] * flat[b + t] * flat[c + t]
            total *= scales[code[k, 11]] if code[k, 11] >= 0 else 1.0
            out[code[k, 8], code[k, 9]] += total
            if code[k, 10]:
                out[code[k, 9], code[k, 8]] += total
