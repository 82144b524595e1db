"""The sup statistic by SciPy alone: a linear filter, a general optimiser, numerical derivatives."""

import numpy as np
from scipy import optimize, signal


def variances(theta, x, p):
    start, beta = np.mean(x[:10] ** 2), np.r_[1, -theta[1 + p :]]
    news = np.convolve(np.r_[[start] * p, x[:-1] ** 2], theta[1 : 1 + p], "valid")
    if beta.size == 1:
        return theta[0] + news
    past = signal.lfiltic([1], beta, [start] * beta.size)
    return signal.lfilter([1], beta, theta[0] + news, zi=past)[0]


def terms(theta, x, p):
    h = variances(theta, x, p)
    return np.log(h) + x**2 / h


def derivative(function, theta, step=1e-5):
    moves = step * np.eye(theta.size)
    return np.array([(function(theta + h) - function(theta - h)) / (2 * step) for h in moves])


def fit(x, mask, p, q):
    def loss(theta):
        return terms(theta, x, p)[mask].mean()

    bounds = [(1e-8, None)] + [(0, None)] * p + [(0, 1)] * q
    total = optimize.LinearConstraint([0] * (1 + p) + [1] * q, ub=1 - 1e-6)
    ends = [
        optimize.minimize(
            loss,
            [0.3] + [news / p] * p + [memory / max(q, 1)] * q,
            method="SLSQP",
            bounds=bounds,
            constraints=[total],
            options={"ftol": 1e-13, "maxiter": 300},
        )
        for news, memory in ((0.2, 0.7), (0.5, 0.2))
    ]
    return min(ends, key=lambda end: end.fun).x


def sandwich(theta, x, mask, p):
    """V⁻¹IV⁻¹, per observation."""

    def scores(point):
        return derivative(lambda v: terms(v, x, p)[mask], point)

    inverse = np.linalg.inv(derivative(lambda v: scores(v).mean(axis=1), theta))
    return inverse @ (scores(theta) @ scores(theta).T / mask.sum()) @ inverse


def statistics(x, contrast, *, p=1, q=1, null=None, grid=4, chi=0.5):
    """The signed statistic of each window short of the whole sample; for a matrix, its size."""
    n, contrast, found = x.size, np.reshape(contrast, (1 + p + q, -1)), []
    level = fit(x, np.ones(n, bool), p, q) @ contrast if null is None else null
    for first in range(grid):
        for last in range(first + 1, min(first + grid, grid + 1)):
            mask = np.zeros(n, bool)
            mask[n * first // grid : n * last // grid] = True
            gap = fit(x, mask, p, q) @ contrast - level
            spread = contrast.T @ sandwich(fit(x, ~mask, p, q), x, ~mask, p) @ contrast
            sign = np.sign(gap[0]) if gap.size == 1 else 1
            size = np.sqrt(abs(gap @ np.linalg.solve(spread, gap)))
            found.append(np.sqrt(n) * ((last - first) / grid) ** chi * sign * size)
    return np.array(found)
