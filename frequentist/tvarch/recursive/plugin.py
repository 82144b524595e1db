"""The paper's plug-in standard errors: F and G as running means, and Σ from them."""

import numpy as np
import pandas as pd

from frequentist.core.types import Array
from frequentist.tvarch.recursive.stream import DecreasingStep, Settings
from frequentist.tvarch.regressors import regressors, units


def plugin_std_err(x: Array, variance: Array, settings: Settings, scale: float) -> Array:
    """√diag(λΣ) at each t, where FΣ + ΣF = G is solved in the eigenvectors of F."""
    step, n = settings.step, x.size
    if isinstance(step, DecreasingStep):
        raise ValueError("method 'plugin' needs a fixed step, not a DecreasingStep")
    squares, variance = (x / scale) ** 2, variance / scale**2
    rows = regressors(squares, settings.p, 1.0).T
    norm = rows.sum(axis=1, keepdims=True)
    outer = (rows / norm)[:, :, None] * (rows / norm)[:, None, :]
    shock = (variance / norm[:, 0]) ** 2
    mu4 = np.cumsum(((squares - variance) / norm[:, 0]) ** 2) / np.cumsum(shock)

    def running_mean(matrices: Array) -> Array:
        means = pd.DataFrame(matrices.reshape(n, -1)).ewm(alpha=step).mean()
        return means.to_numpy().reshape(matrices.shape)

    rates, vectors = np.linalg.eigh(running_mean(outer))
    noise = vectors.mT @ running_mean(outer * shock[:, None, None]) @ vectors * mu4[:, None, None]
    rates, w = np.maximum(rates, 1e-9), settings.bias_correction or 0.0
    first, second = rates[:, :, None], rates[:, None, :]
    kernel = (1 + w**3) / (first + second)
    kernel -= w**2 * (1 / (first + w * second) + 1 / (second + w * first))
    sigma = np.einsum("tij,tjk,tik->ti", vectors, noise * kernel, vectors) / (1 - w) ** 2
    return np.sqrt(step * np.abs(sigma)) * units(settings.p, scale**2)
