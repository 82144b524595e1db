"""One pass of the GARCH recursion for eight parameter vectors at once.

The engine runs one parameter vector along time. The tests hold the two together, and the benchmark
`recursions` compares their speed. The loss is Σ log σ² + x²/σ², minus twice the Gaussian
log-likelihood. A cell is the stretch between two neighbouring grid points.
"""

from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.elementary import log
from frequentist.core.numerics.jit import exact, jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.suptest.fitting.simd import WIDTH, add, load, registers, spread, store

# Rows of the sums. After the gradient come three square matrices, with only the lower half filled.
LOSS, GRADIENT = 0, 1
HESSIAN, FISHER, OUTER = range(3)
# One logarithm serves the product of this many variances, each between 1e-38 and 1e38.
_RUN = 8


class Shape(NamedTuple):
    """The orders as lengths of tuples, so that each model is compiled with its loops unrolled."""

    parameters: tuple[int, ...]
    betas: tuple[int, ...]


@exact
def sweep(
    shape: Shape, squares: Array, edges: Array, theta: Array, member: Array, with_outer: bool
) -> tuple[Array, Array]:
    """Sum the loss and its derivatives over each lane's cells, with the recursion run from 0.

    Parameters
    ----------
    shape : Shape
    squares : ndarray of shape (p + n,)
        The squared returns, after p copies of the variance before the sample.
    edges : ndarray of shape (cells + 1,)
    theta : ndarray of shape (parameters, WIDTH)
    member : ndarray of shape (cells, WIDTH)
        1 where a cell counts for a lane, else 0.
    with_outer : bool
        Whether the outer product of the scores is wanted.

    Returns
    -------
    sums : ndarray of shape (1 + parameters + 3 parameters², WIDTH)
    by_cell : ndarray of shape (2 cells, WIDTH)
        Σ log σ² and Σ x²/σ² in each cell that counts for some lane.
    """
    every, betas = shape.parameters, shape.betas
    size, cells = len(every), edges.size - 1
    p, area = size - 1 - len(betas), size * size
    coef, first, relative = registers((every,)), registers((every,)), registers((every,))
    gradient, second = registers((every,)), registers((betas, every))
    hessian, fisher = registers((every, every)), registers((every, every))
    outer = registers((every, every))
    past = registers((betas,)), registers((betas, every)), registers((betas, betas, every))
    for i in range(size):
        coef[i] = load(theta, i)
    for j in range(len(betas)):
        past[0][j] = spread(squares[0])
    sums, by_cell = np.zeros((GRADIENT + size + 3 * area, WIDTH)), np.empty((2 * cells, WIDTH))
    products = np.empty((squares.size // _RUN + cells, WIDTH))
    first_run = np.empty(cells + 1, np.intp)

    t = runs = 0
    for cell in range(cells):
        first_run[cell], counts = runs, False
        for lane in range(WIDTH):
            counts |= member[cell, lane] != 0
        if not counts:
            continue
        while t < edges[cell]:
            _step(shape, squares, t, coef, past, first, second)
            t += 1
        ratios, zero = spread(0.0), spread(0.0)
        while t < edges[cell + 1]:
            product, stop = spread(1.0), min(t + _RUN, edges[cell + 1])
            while t < stop:
                variance = _step(shape, squares, t, coef, past, first, second)
                precision = 1.0 / variance
                ratio = squares[np.uintp(p + t)] * precision
                miss = 1.0 - ratio
                product *= variance
                ratios += ratio
                for i in range(size):
                    relative[i] = first[i] * precision
                    gradient[i] += miss * relative[i]
                _add_outer(every, fisher, spread(1.0), relative)
                _add_outer(every, hessian, ratio - miss, relative)
                if with_outer:
                    _add_outer(every, outer, miss * miss, relative)
                for b in range(len(betas)):
                    for j in range(size):
                        if j <= 1 + p + b:
                            at = (1 + p + b) * size + j
                            hessian[at] += miss * precision * second[b * size + j]
                t += 1
            store(products, runs, product)
            runs += 1

        weight = load(member, cell)
        store(by_cell, 2 * cell + 1, ratios)
        for i in range(size):
            add(sums, GRADIENT + i, weight * gradient[i])
            gradient[i] = zero
            for j in range(size):
                if j <= i:
                    at = i * size + j
                    add(sums, GRADIENT + size + HESSIAN * area + at, weight * hessian[at])
                    add(sums, GRADIENT + size + FISHER * area + at, weight * fisher[at])
                    add(sums, GRADIENT + size + OUTER * area + at, weight * outer[at])
                    hessian[at] = fisher[at] = outer[at] = zero
    first_run[cells] = runs
    _add_loss(products[:runs], first_run, member, sums, by_cell)
    return sums, by_cell


@jit_inline
def _step(
    shape: Shape, squares: Array, t: int, coef: Any, past: Any, first: Any, second: Any
) -> Any:
    """The variance at `t`. Its derivatives go to `first` and, for each β, to `second`.

    `past` holds the same three things for the last q times, and is moved on.
    """
    size, q = len(shape.parameters), len(shape.betas)
    p, (variances, firsts, seconds) = size - 1 - q, past
    first[0], variance = spread(1.0), coef[0]
    for i in range(p):
        first[1 + i] = spread(squares[np.uintp(p + t - 1 - i)])
    for j in range(q):
        first[1 + p + j] = variances[j]
    for i in range(1, size):
        variance += coef[i] * first[i]
    for i in range(size):
        for b in range(q):
            first[i] += coef[1 + p + b] * firsts[b * size + i]
            value = firsts[b * size + i]
            if i > p:
                value += firsts[(i - 1 - p) * size + 1 + p + b]
            for j in range(q):
                value += coef[1 + p + j] * seconds[(j * q + b) * size + i]
            second[b * size + i] = value
    for back in range(q):
        j = q - 1 - back
        variances[j] = variances[j - 1] if j else variance
        for i in range(size):
            firsts[j * size + i] = firsts[(j - 1) * size + i] if j else first[i]
            for b in range(q):
                at = (j * q + b) * size + i
                seconds[at] = seconds[at - q * size] if j else second[b * size + i]
    return variance


@jit_inline
def _add_outer(every: tuple[int, ...], matrix: Any, weight: Any, vector: Any) -> None:
    for i in range(len(every)):
        for j in range(len(every)):
            if j <= i:
                matrix[i * len(every) + j] += weight * vector[i] * vector[j]


@vectorised
def _add_loss(
    products: Array, first_run: Array, member: Array, sums: Array, by_cell: Array
) -> None:
    """Take the logarithms in one long loop, which vectorises, and sum them by cell."""
    flat = products.reshape(-1)
    for k in range(flat.size):
        flat[k] = log(flat[k])
    for cell in range(first_run.size - 1):
        if first_run[cell] < first_run[cell + 1]:
            logs = spread(0.0)
            for run in range(first_run[cell], first_run[cell + 1]):
                logs += load(products, run)
            store(by_cell, 2 * cell, logs)
            add(sums, LOSS, load(member, cell) * (logs + load(by_cell, 2 * cell + 1)))
