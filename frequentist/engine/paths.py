"""Filtering and simulation: a model's series along given residuals or innovations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from frequentist.core.types import Array
from frequentist.engine.compiler.recursion import INPUT, Recursion

_RENORMALISED_EVERY = 20


@dataclass(frozen=True, eq=False)
class Path:
    """A recursion after n steps. Its output has n + 1 values, of which entry t has seen t steps.

    Attributes
    ----------
    coef : ndarray
        A row per coefficient, with one column, or with n + 1 if they vary in time.
    given : int
        1 if the first output is the start value itself, and 0 if the recursion makes it.
    """

    recursion: Recursion
    coef: Array
    work: Array
    given: int

    @classmethod
    def of(
        cls,
        recursion: Recursion,
        coef: Array,
        series: Array,
        start: float,
        given: int = 0,
        inputs: Array | None = None,
        simulate: bool = False,
    ) -> "Path":
        """The path along residuals, or for a model of the mean along returns.

        With `simulate`, the series holds innovations instead.
        """
        pad, start = recursion.lags, float(start)
        work = np.empty((recursion.sizes[0], pad + series.size + 1))
        write_inputs(work, recursion, inputs, pad)
        if simulate:
            draws = np.append(series, 0.0)[None]
            recursion.simulate(work, coef, start, pad, pad + given, draws, np.empty(draws.shape))
        else:
            work[INPUT, pad:-1], work[INPUT, -1] = series, 0.0
            run = recursion.filter(coef.shape[1] > 1)
            run(work, coef, start, pad, pad + given, pad, work.shape[1])
        return cls(recursion, coef, work, given)

    @property
    def n(self) -> int:
        return self.work.shape[1] - self.recursion.lags - 1

    def series(self, name: str) -> Array:
        """A view of one series at the times 0 … n."""
        return self.work[self.recursion.rows[name], self.recursion.lags :]

    def latest(self, name: str, count: int) -> Array:
        """The values of a series at the last `count` steps, up to the recursion's longest lag."""
        return self.work[self.recursion.rows[name], -1 - count : -1]

    @property
    def resid(self) -> Array:
        """The n residuals."""
        return self.series("resid")[:-1].copy()

    @property
    def variance(self) -> Array:
        """The n + 1 conditional variances."""
        return as_variance(self.recursion, self.series(self.recursion.output).copy())

    def ahead(self, z: Array, coef: Array | None = None) -> Array:
        """The variances of the next steps, along each row of the innovations `z`.

        `coef` holds the coefficients of those steps; by default the last ones stay.
        """
        work, coef, pad, given = self._continued(z.shape[1], coef)
        z, out = np.require(z, float, ["C", "W"]), np.empty(z.shape)
        self.recursion.simulate(work, coef, math.nan, pad, given, z, out)
        return as_variance(self.recursion, out)

    def expected(
        self, horizon: int, shocks: Mapping[str, float], coef: Array | None = None
    ) -> Array:
        """The expected variances of the next steps, for a recursion that is linear in `shocks`.

        The expectation of each of those series is the given multiple of the variance.
        """
        work, coef, pad, given = self._continued(horizon, coef)
        rows, run = self.recursion.rows, self.recursion.filter(coef.shape[1] > 1)
        work[INPUT, pad:] = 0.0
        variance = work[rows["variance"]]
        with np.errstate(all="ignore"):
            for t in range(pad, pad + horizon):
                run(work, coef, math.nan, pad, given, t, t + 1)
                for name, multiple in shocks.items():
                    work[rows[name], t] = multiple * variance[t]
        return as_variance(self.recursion, variance[pad:].copy())

    def growth_rate(self, z: Array, series: Sequence[str]) -> float:
        """The mean growth of the log of the first of some series, if steps are linear in them."""
        work, coef, pad, _ = self._continued(_RENORMALISED_EVERY, None)
        rows = [self.recursion.rows[name] for name in series]
        out = np.empty((1, _RENORMALISED_EVERY))
        # One more step shows what the last innovation does.
        padded, total, opening = np.append(z, 0.0), 0.0, 0.0
        for first in range(0, padded.size, _RENORMALISED_EVERY):
            draws = padded[None, first : first + _RENORMALISED_EVERY]
            self.recursion.simulate(work, coef, math.nan, pad, 0, draws, out)
            opening = opening or work[rows[0], pad] or 1.0
            work[:, :pad] = work[:, draws.size : draws.size + pad].copy()
            if not (size := work[rows, :pad].sum()) > 0:
                return -math.inf
            work[rows, :pad] /= size
            total += math.log(size)
        return (total + math.log((work[rows[0], pad - 1] or 1.0) / opening)) / z.size

    def differentiated(self) -> Array:
        """A workspace that also holds each equation's first derivatives along this path."""
        recursion, pad = self.recursion, self.recursion.lags
        work = np.empty((recursion.sizes[1], self.work.shape[1]))
        work[: len(self.work)] = self.work
        loop = recursion.filter(self.coef.shape[1] > 1, frozenset(range(*recursion.sizes[:2])))
        loop(work, self.coef, math.nan, pad, pad + self.given, pad, work.shape[1])
        return work

    def mean_feedback(self) -> float:
        """The spectral radius of a simulated step's mean derivatives in the earlier steps.

        A residual counts through the variance that it was drawn with. For a linear model this is
        the rate at which the expected effect of a shock dies out.
        """
        recursion, work, pad = self.recursion, self.differentiated(), self.recursion.lags
        rows, output, size = recursion.rows, recursion.rows[recursion.output], recursion.sizes[0]
        links = np.zeros((pad + 1, size, size))
        with np.errstate(all="ignore"):
            usable = (self.variance > 1e-150) & (self.variance < 1e150)
            stop = pad + int(np.argmin(np.append(usable[:-1], False)))
            drawn = work[INPUT] / (2 if recursion.output == "log_variance" else 2 * work[output])

            def lagged(row: Array, lag: int) -> Array:
                return row[2 * pad - lag : stop - lag]

            for node in recursion.nodes if stop > 2 * pad else []:
                for (name, lag), operand in zip(node.arguments, node.first, strict=True):
                    slopes = 1.0 if operand is None else lagged(work[operand[0]], operand[1])
                    if name == "resid":
                        name, slopes = recursion.output, slopes * lagged(drawn, lag)
                    if name in rows:
                        links[lag, rows[node.series], rows[name]] += np.mean(slopes)
        if stop <= 2 * pad or not np.isfinite(links).all():
            return math.inf
        companion = np.eye(pad * size, k=-size)
        companion[:size] = np.linalg.solve(np.eye(size) - links[0], np.hstack(list(links[1:])))
        return float(np.abs(np.linalg.eigvals(companion)).max())

    def _continued(self, horizon: int, coef: Array | None) -> tuple[Array, Array, int, int]:
        """A workspace whose past is the end of this path, and the loop's other arguments."""
        pad = self.recursion.lags
        work = np.empty((len(self.work), pad + horizon))
        work[:, : pad + 1] = self.work[:, self.n :]
        if self.recursion.inputs:  # which stay at their last values
            work[self.recursion.input_rows, pad:] = self.work[self.recursion.input_rows, -1:]
        coef = self.coef[:, -1:].copy() if coef is None else coef
        return work, coef, pad, pad + max(self.given - self.n, 0)


def write_inputs(work: Array, recursion: Recursion, inputs: Array | None, pad: int) -> None:
    """Fill the rows of a recursion's inputs. Each stays at its first and last value outside."""
    if not recursion.inputs:
        return
    if inputs is None:
        raise ValueError(f"inputs must be given: the model reads {', '.join(recursion.inputs)}")
    after = work.shape[1] - pad - inputs.shape[1]
    work[recursion.input_rows] = np.pad(inputs, ((0, 0), (pad, after)), mode="edge")


def as_variance(recursion: Recursion, output: Array) -> Array:
    """Variances, from the output of a recursion that may give their logarithms."""
    if recursion.output == "log_variance":
        with np.errstate(over="ignore"):
            return np.exp(output, out=output)
    return np.where(output < 0, math.nan, output) if output.min(initial=0) < 0 else output
