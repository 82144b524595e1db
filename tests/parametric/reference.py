"""Slow, literal versions of the likelihoods, which share no code with the package."""

import numpy as np
from scipy import stats

from frequentist.parametric import EGARCHProcess, GARCHProcess

GARCH = GARCHProcess(0.05, 0.1, 0.85)
AGARCH = GARCHProcess(0.05, (0.06, 0.05), (0.5, 0.3), 0.4)
EGARCH = EGARCHProcess(-0.2, 0.9, -0.1, 0.25)


def variances(named, e):
    """Conditional variances for parameters named as in a fit."""
    start = np.mean(e**2)
    if "delta" in named:
        g = [np.log(start)]
        for value in e[:-1]:
            news = (named["gamma"] * value + named["delta"] * abs(value)) * np.exp(-g[-1] / 2)
            g.append(named["omega"] + named["beta"] * g[-1] + news)
        return np.exp(g)
    alpha, beta = ([v for k, v in named.items() if k.startswith(s)] for s in ("alpha", "beta"))
    gamma = named.get("gamma", 0)
    shocks, h = [start * (1 + gamma**2)] * len(alpha), [start] * len(beta)
    for value in e:
        news = sum(a * shocks[-1 - i] for i, a in enumerate(alpha))
        h.append(named["omega"] + news + sum(b * h[-1 - j] for j, b in enumerate(beta)))
        shocks.append((abs(value) - gamma * value) ** 2)
    return np.array(h[len(beta) :])


def log_densities(named, x):
    e = x - named.get("mu", 0)
    sd = np.sqrt(variances(named, e))
    if "nu" in named:
        return stats.t.logpdf(e, named["nu"], scale=sd * np.sqrt(1 - 2 / named["nu"]))
    return stats.norm.logpdf(e, scale=sd)


def invertibility(theta, x):
    omega, beta, gamma, delta = theta
    reach = (gamma * x + delta * np.abs(x)) * np.exp(-omega / (2 * (1 - beta))) / 2
    return np.log(np.maximum(beta, reach - beta)).mean()


def slopes(function, point, step=1e-6):
    """Central differences, a row per coordinate."""
    moves = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in moves])


def covariances(terms, point, step):
    """The three covariances and the gradient, from each observation's log density."""
    scores = slopes(terms, point, step / 10)
    bread = np.linalg.inv(-slopes(lambda at: slopes(terms, at, step).sum(axis=1), point, step))
    meat = scores @ scores.T
    kinds = {"hessian": bread, "opg": np.linalg.inv(meat), "sandwich": bread @ meat @ bread}
    return kinds, scores.sum(axis=1)


def assert_optimum_and_errors(fit, terms, step=1e-5):
    """The fit is a stationary point of `terms`, and has their covariances."""
    point = fit.params.to_numpy()
    assert not fit.binding
    np.testing.assert_allclose(fit.loglikelihood, terms(point).sum(), rtol=1e-11)
    kinds, gradient = covariances(terms, point, step)
    assert gradient @ kinds["hessian"] @ gradient < 1e-7
    for kind, matrix in kinds.items():
        scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
        np.testing.assert_allclose(fit.covariance(kind) / scale, matrix / scale, atol=5e-3)
