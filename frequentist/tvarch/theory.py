"""Asymptotic variance, bias and tuning of ANRE and the kernel QMLE.

Expectations under the stationary process have no closed form. They are averages over a simulated
path of two million steps, good to a few parts in a thousand.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov, solve_sylvester

from frequentist.core.checks import as_floats, as_generator, as_integer, as_number
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL, as_innovations
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.process import BURN_IN, TvARCH
from frequentist.tvarch.regressors import regressors, units

_BLOCK, _BLOCKS = 100_000, 20
_NEARBY, _WEIGHTS = 0.005, np.arange(1, 20) / 20


@dataclass(frozen=True, eq=False)
class ANREMatrices:
    """F = E[RRᵀ/|R|²] and G = μ₄E[σ⁴RRᵀ/|R|⁴], for the recursion on x / scale."""

    F: Array
    G: Array


def anre_matrices(
    a: Any, *, innovations: Any = NORMAL, scale: float = 1.0, seed: Seed = None
) -> ANREMatrices:
    """The matrices F and G that set the memory and the noise of the recursive estimator ANRE.

    With R = (1, X²ₜ₋₁, …, X²ₜ₋ₚ) and s the sum of its entries, F = E[RRᵀ/s²] and G = (EZ⁴ − 1)
    E[σ⁴RRᵀ/s⁴]. The eigenvalues of λF are the rates at which ANRE forgets.

    Parameters
    ----------
    a : sequence of float
        The coefficients a0 .. ap at the date in question.
    innovations : Innovations
        The law of the innovations.
    scale : float
        The recursion runs on the returns over this number.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    ANREMatrices
        With the attributes `F` and `G`, each of shape (p + 1, p + 1).

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq, numpy as np
    >>> F = fq.anre_matrices([1, 0.3], seed=0).F
    >>> np.linalg.eigvalsh(F).round(2).tolist()
    [0.15, 0.53]
    """
    a = _as_coefficients(a)
    a, mu4 = a / _units(a, scale), _mu4(innovations)
    design, noise = np.zeros((2, a.size, a.size))
    for rows in _stationary_regressors(a, innovations, seed):
        direction = rows / rows.sum(axis=0)
        design += _mean_outer(direction)
        noise += mu4 * _mean_outer(direction * (a @ direction))
    return ANREMatrices(design / _BLOCKS, noise / _BLOCKS)


@with_keywords_of(anre_matrices)
def anre_covariance(
    a: Any, *, bias_correction: float | None = None, gain: float | None = None, **options: Any
) -> Array:
    """Σ at the coefficients `a`, in the user's units: ANRE with step λ has variance λΣ.

    Σ solves FΣ + ΣF = G. The paper's F⁻¹G/2 is right only where F and G commute.

    Parameters
    ----------
    a : sequence of float
        The coefficients a0 .. ap at the date in question.
    innovations : Innovations
        The law of the innovations.
    scale : float
        The recursion runs on the returns over this number.
    bias_correction : float, optional
        w, for the Σ of the bias-corrected estimate.
    gain : float, optional
        K, for the step K/t on a stationary process. The variance is then Σ/t.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    ndarray of shape (p + 1, p + 1)
        The matrix Σ.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.anre_covariance([1, 0.3], seed=0).diagonal().round(1).tolist()
    [0.8, 0.3]
    """
    matrices = anre_matrices(a, **options)
    design, noise = matrices.F, matrices.G
    if gain is not None:
        if bias_correction is not None:
            raise ValueError("gain and bias_correction cannot be combined")
        gain, least = as_number(gain, "gain", 0), 0.5 / np.linalg.eigvalsh(design)[0]
        if gain <= least:
            raise ValueError(f"gain must exceed 1/(2 λmin(F)) = {least:.3g}, not {gain:g}")
        design, noise = gain * design - np.eye(len(design)) / 2, gain**2 * noise
    w = 0.0 if bias_correction is None else as_number(bias_correction, "bias_correction", 0, 1)
    sigma = _corrected(design, noise, w)
    factors = _units(sigma, options["scale"])
    return (sigma + sigma.T) / 2 * np.outer(factors, factors)


@with_keywords_of(anre_matrices)
def anre_bias(
    process: TvARCH,
    u: float,
    n: int,
    step: float,
    *,
    bias_correction: float | None = None,
    **options: Any,
) -> Array:
    """The bias of the recursive estimator ANRE, which lags behind a moving curve.

    It is −F⁻¹a′(u) / (nλ), with the matrix F of `anre_matrices`. With `bias_correction`, which
    cancels that, it is the next term: −F⁻¹(F⁻¹a′)′ / (w(nλ)²).

    Parameters
    ----------
    process : TvARCH
        The process whose curves are estimated.
    u : float
        The date, as a share of the sample.
    n : int
        The number of returns.
    step : float
        ANRE's step λ.
    innovations : Innovations
        The law of the innovations.
    scale : float
        The recursion runs on the returns over this number.
    bias_correction : float, optional
        The weight w in (0, 1) of the bias-corrected estimate.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    ndarray of shape (p + 1,)
        The bias of each coefficient.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> bool(fq.anre_bias(process, 0.5, 5000, 0.02, seed=0)[0] < 0)
    True
    """
    horizon = as_integer(n, "n", 1) * as_number(step, "step", 0)
    factors = _units(a := process.coefficients(u)[0], options["scale"])
    slope = process.coefficient_derivative(u) / factors
    if bias_correction is None:
        return -factors * np.linalg.solve(anre_matrices(a, **options).F, slope) / horizon
    w = as_number(bias_correction, "bias_correction", 0, 1)
    # The same draws at each time leave the difference of F free of their noise.
    options["seed"] = int(as_generator(options["seed"]).integers(2**63))
    ends = np.clip([u - _NEARBY, u + _NEARBY], 0, 1)
    before, after = (anre_matrices(own, **options).F for own in process.coefficients(ends))
    inverse = np.linalg.inv((before + after) / 2)
    change = (after - before) / np.ptp(ends) @ inverse @ slope
    bend = inverse @ inverse @ (process.coefficient_derivative(u, 2) / factors - change)
    return -factors * bend / (w * horizon**2)


@with_keywords_of(anre_bias)
def anre_optimal_step(process: TvARCH, u: float, n: int, **options: Any) -> float:
    """The step with the least squared bias plus variance at u, with a0 in units of scale².

    With `bias_correction`, it is that of the corrected estimate, and falls as n^(−4/5).

    Parameters
    ----------
    process : TvARCH
        The process whose curves are estimated.
    u : float
        The date, as a share of the sample.
    n : int
        The number of returns.
    innovations : Innovations
        The law of the innovations.
    scale : float
        The recursion runs on the returns over this number.
    bias_correction : float, optional
        The weight w in (0, 1) of the bias-corrected estimate.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    float
        The step λ.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> steps = [fq.anre_optimal_step(process, 0.5, n, seed=0) for n in (1000, 8000)]
    >>> round(steps[0] / steps[1])
    4
    """
    a, options["seed"] = process.coefficients(u)[0], as_generator(options["seed"])
    order, factors = 1 + (options["bias_correction"] is not None), _units(a, options["scale"])
    lag = anre_bias(process, u, n, 1.0, **options) / factors
    variances = np.diag(anre_covariance(a, **options)) / factors**2
    return float((2 * order * lag @ lag / variances.sum()) ** (1 / (2 * order + 1)))


@with_keywords_of(anre_matrices)
def anre_optimal_weight(a: Any, **options: Any) -> float:
    """The `bias_correction` w whose estimate, at its own best step, has the least error.

    That error is proportional to (tr Σ(w)² / w)^(2/5), whatever the curves and the length are. It
    is very flat in w, so the search is over 0.05, 0.1, …, 0.95.

    Parameters
    ----------
    a : array-like
        The coefficients a0 .. ap at the time in question.
    innovations : Innovations
    scale : float
        That of the recursion.
    seed : int or Generator, optional

    Returns
    -------
    float

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.anre_optimal_weight([1, 0.3], seed=0)
    0.95
    """
    matrices = anre_matrices(a, **options)
    errors = [np.trace(_corrected(matrices.F, matrices.G, w)) ** 2 / w for w in _WEIGHTS]
    return float(_WEIGHTS[np.argmin(errors)])


def _corrected(design: Array, noise: Array, w: float) -> Array:
    """Σ of the corrected estimate. With w = 0 it is that of the plain one."""
    sigma = solve_continuous_lyapunov(design, noise)
    cross = solve_sylvester(design, w * design, w * noise)
    return (sigma * (1 + w**3) - w * (cross + cross.T)) / (1 - w) ** 2


def kernel_covariance(
    a: Any,
    n: int,
    bandwidth: float,
    *,
    kernel: str = "epanechnikov",
    innovations: Any = NORMAL,
    seed: Seed = None,
) -> Array:
    """The covariance of the kernel quasi-maximum-likelihood estimator, away from the ends.

    It is ∫W² (EZ⁴ − 1) E[RRᵀ/σ⁴]⁻¹ / (bn), for the bandwidth b and the kernel W, with R = (1,
    X²ₜ₋₁, …, X²ₜ₋ₚ).

    Parameters
    ----------
    a : sequence of float
        The coefficients a0 .. ap at the date in question.
    n : int
        The number of returns.
    bandwidth : float
        The share of the sample under the whole window.
    kernel : str
        The name of the kernel, such as "epanechnikov" or "uniform".
    innovations : Innovations
        The law of the innovations.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    ndarray of shape (p + 1, p + 1)
        The covariance of the coefficients.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(float(fq.kernel_covariance([1], 1000, 0.2, seed=0)[0, 0]), 3)
    0.012
    """
    a, terms = _as_coefficients(a), as_integer(n, "n", 1) * as_number(bandwidth, "bandwidth", 0)
    roughness, _ = Kernel(kernel).moments()
    factor = roughness * _mu4(innovations) / terms
    blocks = _stationary_regressors(a, innovations, seed)
    return factor * np.linalg.inv(np.mean([_mean_outer(r / (a @ r)) for r in blocks], axis=0))


@with_keywords_of(kernel_covariance)
def kernel_bias(
    process: TvARCH, u: float, bandwidth: float, *, degree: int = 0, **options: Any
) -> Array:
    """The bias of the kernel quasi-maximum-likelihood estimator at one date.

    It is ½b²∫v²W (a″ + 2M⁻¹M′a′), for the bandwidth b and the kernel W, with M = E[RRᵀ/σ⁴]. A local
    linear fit lacks the second term.

    Parameters
    ----------
    process : TvARCH
        The process whose curves are estimated.
    u : float
        The date, as a share of the sample.
    bandwidth : float
        The share of the sample under the whole window.
    kernel : str
        The name of the kernel, such as "epanechnikov" or "uniform".
    degree : {0, 1}
        A local constant or a local linear fit.
    innovations : Innovations
        The law of the innovations.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    ndarray of shape (p + 1,)
        The bias of each coefficient.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> round(float(fq.kernel_bias(process, 0.5, 0.2, degree=1, seed=0)[0]), 3)
    0.002
    """
    _, second_moment = Kernel(options["kernel"]).moments()
    factor = as_number(bandwidth, "bandwidth", 0) ** 2 * second_moment / 2
    curvature = process.coefficient_derivative(u, 2)
    if as_integer(degree, "degree", 0, 1) == 1:
        return factor * curvature
    law, rng = as_innovations(options["innovations"]), as_generator(options["seed"])
    a = process.coefficients(u)[0]
    information, change = np.zeros((2, a.size, a.size))
    for _ in range(_BLOCKS):
        level, first, _ = process.derivative_processes(u, law.sample(BURN_IN + _BLOCK, rng))
        rows, moving = (regressors(path, process.p)[:, BURN_IN:] for path in (level, first))
        moving[0] = 0.0
        variance = a @ rows
        half = (moving - rows * (a @ moving) / variance) / variance @ (rows / variance).T / _BLOCK
        information += _mean_outer(rows / variance)
        change += half + half.T
    drift = np.linalg.solve(information, change @ process.coefficient_derivative(u))
    return factor * (curvature + 2 * drift)


@with_keywords_of(kernel_covariance)
def kernel_optimal_bandwidth(
    process: TvARCH, u: float, n: int, *, degree: int = 0, **options: Any
) -> float:
    """The bandwidth with the least squared bias plus variance at u; infinite with no bias.

    The error of a0 counts as a share of a0, so that the unit of the returns does not matter.

    Parameters
    ----------
    process : TvARCH
        The process whose curves are estimated.
    u : float
        The date, as a share of the sample.
    n : int
        The number of returns.
    kernel : str
        The name of the kernel, such as "epanechnikov" or "uniform".
    degree : {0, 1}
        A local constant or a local linear fit.
    innovations : Innovations
        The law of the innovations.
    seed : int or Generator, optional
        The expectations are simulated, and this makes them repeatable.

    Returns
    -------
    float
        The share of the sample under the whole window.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvARCH(lambda u: 1 + u**2, 0.3)
    >>> best = [fq.kernel_optimal_bandwidth(process, 0.5, n, seed=0) for n in (1000, 32_000)]
    >>> round(best[0] / best[1])
    2
    """
    a, options["seed"] = process.coefficients(u)[0], as_generator(options["seed"])
    bias = kernel_bias(process, u, 1.0, degree=degree, **options) / units(process.p, a[0])
    variance = np.diag(kernel_covariance(a, n, 1.0, **options)) @ units(process.p, a[0]) ** -2
    return float((variance / (4 * bias @ bias)) ** 0.2) if bias.any() else math.inf


def _as_coefficients(a: Any) -> Array:
    a = np.atleast_1d(as_floats(a, "a"))
    if a.ndim != 1 or a.size == 0:
        raise ValueError(f"a must be the coefficients (a0, .., ap), but has shape {a.shape}")
    return TvARCH(*a).coefficients(1.0)[0]


def _units(a: Array, scale: float) -> Array:
    return units(len(a) - 1, as_number(scale, "scale", 0) ** 2)


def _mu4(innovations: Any) -> float:
    mu4 = as_innovations(innovations).mu4
    if not math.isfinite(mu4):
        raise ValueError("innovations need a finite fourth moment (for Student's t, df > 4)")
    return mu4


def _stationary_regressors(a: Array, innovations: Any, seed: Seed) -> Iterator[Array]:
    process, rng = TvARCH(*a), as_generator(seed)
    for _ in range(_BLOCKS):
        x = process.simulate(_BLOCK + process.p, innovations=as_innovations(innovations), seed=rng)
        yield regressors(x**2, process.p)[:, process.p :]


def _mean_outer(columns: Array) -> Array:
    return columns @ columns.T / columns.shape[1]
