"""The cross-validated choice of bandwidth and degree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from frequentist.core.parallel import map_threads
from frequentist.core.progress import progress_bar
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother, interpolate

FOLDS = 8
# The shortest window tried, in observations per coefficient.
SHORTEST_WINDOW = 60
WIDEST_BANDWIDTH = 2.0
LARGEST_AUTO_ORDER, _RETURNS_PER_LAG = 10, 50
_GRID_RATIO = 1.35
_FITS_PER_WINDOW = 8


def candidate_bandwidths(n: int, p: int) -> Array:
    """A geometric grid from the shortest usable window to one that spans the sample twice."""
    least = min(SHORTEST_WINDOW * (p + 1) / n, 1.0)
    count = int(np.log(WIDEST_BANDWIDTH / least) / np.log(_GRID_RATIO)) + 2
    return np.geomspace(least, WIDEST_BANDWIDTH, min(count, 20))


def cross_validate(
    x: Array, like: Smoother, bandwidths: Array, degrees: Sequence[int], progress: bool | None
) -> pd.DataFrame:
    """Mean out-of-sample QLIK of the smoother `like`, by bandwidth (rows) and degree (columns)."""
    smoothers = [replace(like, length=b * x.size, degree=d) for b in bandwidths for d in degrees]
    score = _forecast_loss if like.one_sided else _held_out_loss
    pieces, losses = np.split(x, like.breaks), []

    def loss_of(smoother: Smoother) -> float:
        return sum(piece.size / x.size * score(smoother, piece) for piece in pieces)

    with progress_bar("Bandwidth", len(smoothers), progress) as advance:
        for loss in map_threads(loss_of, smoothers):
            losses.append(loss)
            advance(1)
    rows, columns = pd.Index(bandwidths, name="bandwidth"), pd.Index(degrees, name="degree")
    return pd.DataFrame(np.reshape(losses, (rows.size, -1)), rows, columns)


def best_order(
    x: Array, kernel: Kernel, degrees: Sequence[int], share: float | None, breaks: tuple[int, ...]
) -> int:
    """The p with the best cross-validated loss, each at its own best bandwidth or at `share`.

    A further lag must gain enough to pay for itself, and the search ends when two in a row do not.
    """
    shortest = int(np.diff([0, *breaks, x.size]).min())
    best, least, most = 0, np.inf, min(LARGEST_AUTO_ORDER, shortest // _RETURNS_PER_LAG)
    for p in range(most + 1):
        # Every order scores the same returns.
        own, cuts = x[most - p :], tuple(at - most + p for at in breaks)
        like = Smoother(p, own.size, kernel, degrees[-1], breaks=cuts)
        shares = candidate_bandwidths(x.size, p)[::2] if share is None else np.array([share])
        scores = cross_validate(own, like, shares, degrees[-1:], False)
        if (loss := x.size * scores.min(axis=None) + p * np.log(x.size)) < least:
            best, least = p, loss
        elif p > best + 1:
            break
    return best


def fold_masks(n: int, p: int, fold: int) -> tuple[Array, Array]:
    """The terms that a fold holds out, and those that it may be fitted on.

    Folds take turns in short blocks. A held-out return is a lag in the p terms after it, so those
    are left out of the fit as well.
    """
    held = (np.arange(n) // max(3 * p, 1)) % FOLDS == fold
    usable = np.convolve(held, np.ones(p + 1))[:n] == 0
    held[:p] = usable[:p] = False
    return held, usable


def _held_out_loss(smoother: Smoother, x: Array) -> float:
    sample, centres = smoother.sample(x), smoother.coarse_grid(x.size, _FITS_PER_WINDOW)
    total = 0.0
    for fold in range(FOLDS):
        held, usable = fold_masks(x.size, smoother.p, fold)
        fits = smoother.fit_at(sample._replace(included=usable * 1.0), centres, errors=False)
        times = np.flatnonzero(held)
        params = interpolate(centres, fits.params, times)
        total += _losses(params, sample.regressors[:, times], sample.squares[times]).sum()
    return total / (x.size - smoother.p)


def _forecast_loss(smoother: Smoother, x: Array) -> float:
    """One-step forecasts from fits that are renewed 50 times per window."""
    sample = smoother.sample(x)
    first = max(min(SHORTEST_WINDOW * (smoother.p + 1), x.size // 2), smoother.first_fit)
    stride = max(int(min(smoother.length, x.size) / 50), 1)
    fits = smoother.fit_at(sample, np.arange(first, x.size, stride), errors=False)
    times = np.arange(first + 1, x.size)
    params = fits.params[(times - 1 - first) // stride]
    return float(_losses(params, sample.regressors[:, times], sample.squares[times]).mean())


def _losses(params: Array, rows: Array, squares: Array) -> Array:
    return qlik(np.einsum("tj,jt->t", params, rows), squares)
