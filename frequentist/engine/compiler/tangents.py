"""The loop behind Fisher's information, for many coordinates that move the coefficients at knots.

A *tangent* is the derivative of a series in one coordinate. Each step carries the tangents of all
coordinates forwards side by side, and their products are summed in blocks. So nothing of the size
of time by coordinates is ever stored, and the cost stays linear in time.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from frequentist.core.numerics.jit import jit, vectorised
from frequentist.core.types import Array
from frequentist.engine.compiler.expression import ZERO, Expression, derivative
from frequentist.engine.compiler.knots import ARGUMENTS, FUSED, between_knots, local
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.compiler.source import Assignment, Writer, indented

# The tangents lie in groups of this many coordinates, with a slot for each coefficient and series.
# At fixed distances, the compiler sees that no two slots overlap.
_LANES, _BLOCK = 32, 248


@lru_cache(maxsize=128)
def tangent_products(recursion: Recursion) -> Any:
    """`loop(work, coef, knots, start, pad, given, jacobian, design, owners, means, *scales)`.

    Coordinate j moves coefficient i at each knot by `jacobian[i, owners[j]] * design[j]`. The loop
    follows a forward pass. It returns the sums of products of: the output's tangents times
    the first scale; the residual's in the last `means` coordinates times the second; and in the
    last row, one.
    """
    own, count, writer = recursion, len(recursion.names), Writer(recursion.variable)
    lags = [argument for value in own.steps.values() for argument in value.arguments]
    depths = {s: max([1, *(lag for name, lag in lags if name == s)]) for s in own.steps}
    firsts = dict(zip(depths, np.cumsum([2 * count, *depths.values()]).tolist(), strict=False))
    slots = 2 * count + sum(depths.values())

    def slot(number: Any) -> str:
        return f"lanes[uint64(lane + {_LANES} * ({number}))]"

    def stored(series: str, lag: int) -> str:
        return slot(f"{firsts[series]} + (time - {lag}) % {depths[series]}")

    def tangent(series: str, value: Expression, partials: list[Assignment]) -> Expression:
        """By the chain rule. The equation's own derivatives are added to `partials`."""
        total = ZERO
        for name, lag in value.arguments:
            slope = derivative(value, (name, lag))
            slope = own.reusing(series, slope) if value is own.steps[series] else slope
            if slope is not ZERO and name in (*own.names, *own.steps):
                partials.append((f"f{len(partials)}_ =", slope))
                total = total + local(partials[-1][0][:-2]) * local(f"d{own.variable(name, lag)}")
        return total

    def for_each_lane(partials: list[Assignment], lines: list[str]) -> list[str]:
        lane = [f"lane = group * {_LANES * slots} + j", *lines]
        inner = [f"for j in range({_LANES}):", *indented(lane)]
        return [*writer.lines(partials), "for group in range(groups):", *indented(inner)]

    before: list[Assignment] = []
    lines = [f"dp{i} = {slot(i)}" for i in range(count)]
    for series, value in own.initial.items():
        lines += writer.lines([("value =", tangent(series, value, before))])
        lines += [f"for lag in range({depths[series]}):"]
        lines += indented([f"{slot(f'{firsts[series]} + lag')} = value"])
    body = [
        f"size, filled, groups = len(design), 0, -(-len(design) // {_LANES})",
        f"lanes = zeros(groups * {_LANES * slots})",
        f"block = zeros((4 * ((size + means) // 4 + 1), {_BLOCK}))",
        "block[-1].fill(1.0)",
        "sums = zeros((len(block), len(block)))",
        f"seed(lanes, {slots}, jacobian, design, owners, 0)",
        *own.at_start(value for _, value in before),
        *for_each_lane(before, lines),
    ]

    partials: list[Assignment] = []
    lines = [f"dp{i} = {slot(i)} + u * {slot(count + i)}" for i in range(count)]
    earlier = dict.fromkeys((name, lag) for name, lag in lags if lag and name in own.steps)
    lines += [f"d{own.variable(*argument)} = {stored(*argument)}" for argument in earlier]
    for series, value in own.steps.items():
        result = f"d{own.variable(series)}"
        lines += writer.lines([(f"{result} =", tangent(series, value, partials))])
        if own.leads_to_output(series):
            lines += [f"{result} = {stored(series, 0)} if time < given else {result}"]
    kept = [s for s in own.steps if s in (own.output, "resid", *(name for name, _ in earlier))]
    lines += [f"{stored(series, 0)} = d{own.variable(series)}" for series in kept]
    series_read, used = own.reads(value for _, value in partials)
    step = [*own.loads(series_read), *for_each_lane(partials, lines)]
    taken = {own.output: "0, size, 0", "resid": "size - means, size, means"}
    for k, (series, rows) in enumerate(taken.items()):
        if series in own.steps:
            place = f"{firsts[series]} + time % {depths[series]}, {slots}"
            step.append(f"take(lanes, ({place}), block, ({rows}), filled, scale{k}[t])")
    step += ["filled += 1", f"if filled == {_BLOCK}:", "    filled = flush(block, filled, sums)"]
    seeding = [f"seed(lanes, {slots}, jacobian, design, owners, k)"]
    body += [*between_knots(step, used, setup=seeding), "flush(block, filled, sums)"]
    arguments = f"{ARGUMENTS}, jacobian, design, owners, means, scale0, scale1"
    helpers = {"seed": _seed, "take": _take, "flush": _flush}
    return writer.compile(arguments, [*body, "return sums"], helpers, **FUSED)


@jit
def _seed(lanes: Array, slots: int, jacobian: Array, design: Array, owners: Array, k: int) -> None:
    """The tangents of the coefficients at knot k, and their rise to the next knot."""
    count = len(jacobian)
    for j in range(len(design)):
        lane, owner = j // _LANES * slots * _LANES + j % _LANES, int(owners[j])
        for i in range(count):
            lanes[lane + _LANES * i] = left = jacobian[i, owner, k] * design[j, k]
            right = jacobian[i, owner, k + 1] * design[j, k + 1]
            lanes[lane + _LANES * (count + i)] = right - left


@jit
def _take(lanes: Array, place: Any, block: Array, rows: Any, column: int, scale: float) -> None:
    """Copy one slot to a column of the block: the coordinates `first` to `stop`, moved down."""
    (slot, slots), (first, stop, shift) = place, rows
    for group in range(first // _LANES, (stop - 1) // _LANES + 1):
        offset = (group * (slots - 1) + slot) * _LANES
        for j in range(max(first, group * _LANES), min(stop, (group + 1) * _LANES)):
            block[np.uint64(j + shift), np.uint64(column)] = scale * lanes[np.uint64(offset + j)]


@vectorised
def _flush(block: Array, filled: int, sums: Array) -> int:
    """Add the products of the block's rows to `sums`. Sixteen at a time need the fewest loads."""
    for i in range(0, len(block), 4):
        for j in range(0, i + 1, 4):
            first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
            for t in range(np.uint64(filled)):
                column = block[j, t], block[j + 1, t], block[j + 2, t], block[j + 3, t]
                first = _add(first, block[i, t], column)
                second = _add(second, block[i + 1, t], column)
                third = _add(third, block[i + 2, t], column)
                fourth = _add(fourth, block[i + 3, t], column)
            for row, found in enumerate((first, second, third, fourth)):
                for k in range(4):
                    sums[i + row, j + k] += found[k]
                    sums[j + k, i + row] = sums[i + row, j + k] if j < i else sums[j + k, i + row]
    return 0


@partial(vectorised, forceinline=True)
def _add(totals: Any, factor: float, values: Any) -> Any:
    (a, b, c, d), (w, x, y, z) = totals, values
    return a + factor * w, b + factor * x, c + factor * y, d + factor * z
