"""Slow, literal versions of every model, law and mean. They share no code with the package."""

import numpy as np
from arch.univariate import SkewStudent
from scipy import special, stats

import frequentist as fq

# A model, and parameters in its interior.
MODELS = {
    "garch": (fq.GARCH(2, 2), [0.1, 0.08, 0.07, 0.45, 0.3]),
    "agarch": (fq.AGARCH(), [0.06, 0.1, 0.4, 0.82]),
    "gjr": (fq.GJR(), [0.06, 0.05, 0.12, 0.83]),
    "gjr(2,1)": (fq.GJR(2, 1), [0.1, 0.05, 0.06, 0.1, -0.03, 0.75]),
    "aparch": (fq.APARCH(), [0.06, 0.12, 0.4, 0.83, 1.4]),
    "aparch(2,1)": (fq.APARCH(2, 1), [0.1, 0.08, 0.07, 0.4, -0.2, 0.75, 2.3]),
    "egarch": (fq.EGARCH(invertible=False), [-0.2, 0.9, -0.1, 0.25]),
    "component": (fq.ComponentGARCH(), [0.015, 0.12, 0.6, 0.985, 0.05]),
    "mf2": (fq.MF2GARCH(21), [0.04, 0.12, 0.7, 0.03, 0.12, 0.85]),
}
LAWS = {
    "normal": fq.Normal(),
    "t": fq.StudentT(7),
    "skewt": fq.SkewStudentT(7, -0.3),
    "ged": fq.GED(1.4),
}


def lagged(named, symbol):
    return [value for name, value in named.items() if name.startswith(f"{symbol}[")]


def regression(named, symbol, columns):
    return sum(named[f"{symbol}[x{k}]"] * column for k, column in enumerate(columns))


def residuals(named, x, regressors=()):
    d = x - named.get("mu", 0) - regression(named, "mu", regressors)
    e = np.zeros(x.size)
    for t in range(x.size):
        e[t] = d[t] - sum(a * d[t - i] for i, a in enumerate(lagged(named, "ar"), 1) if t >= i)
        e[t] -= sum(b * e[t - j] for j, b in enumerate(lagged(named, "ma"), 1) if t >= j)
    return e


def variances(model, named, e, regressors=()):
    s = np.mean(e**2)
    omega = named[model.intercept] + regression(named, model.intercept, regressors) + 0 * e
    return np.array(RECURSIONS[type(model)](model, named, e, s, omega))


def garch_family(model, named, e, s, omega):
    alpha, gamma, beta = (lagged(named, symbol) for symbol in ("alpha", "gamma", "beta"))
    tilt, h = named.get("gamma", 0), []
    for t in range(e.size):
        value = omega[t] + sum(b * (h[t - j] if t >= j else s) for j, b in enumerate(beta, 1))
        for i, a in enumerate(alpha, 1):
            value += a * ((abs(e[t - i]) - tilt * e[t - i]) ** 2 if t >= i else s * (1 + tilt**2))
        for i, g in enumerate(gamma, 1):
            value += g * (min(e[t - i], 0) ** 2 if t >= i else s / 2)
        h.append(value)
    return h


def aparch(model, named, e, s, omega):
    alpha, gamma, beta = (lagged(named, symbol) for symbol in ("alpha", "gamma", "beta"))
    delta = named["delta"]
    power = [s ** (delta / 2)]
    for t in range(1, e.size):
        value = omega[t] + sum(b * power[max(t - j, 0)] for j, b in enumerate(beta, 1))
        for i, (a, g) in enumerate(zip(alpha, gamma, strict=True), 1):
            before = power[0] * ((1 - g) ** delta + (1 + g) ** delta) / 2
            value += a * ((abs(e[t - i]) - g * e[t - i]) ** delta if t >= i else before)
        power.append(value)
    return np.array(power) ** (2 / delta)


def egarch(model, named, e, s, omega):
    g = [np.log(s)]
    for t in range(1, e.size):
        z = e[t - 1] * np.exp(-g[-1] / 2)
        g.append(omega[t] + named["beta"] * g[-1] + named["gamma"] * z + named["delta"] * abs(z))
    return np.exp(g)


def component(model, named, e, s, omega):
    h, q = [s], s
    for t in range(1, e.size):
        new = omega[t] + named["rho"] * q + named["phi"] * (e[t - 1] ** 2 - h[-1])
        h.append(new + named["alpha"] * (e[t - 1] ** 2 - q) + named["beta"] * (h[-1] - q))
        q = new
    return h


def mf2(model, named, e, s, omega):
    alpha, gamma, beta = named["alpha"], named["gamma"], named["beta"]
    h, tau, past = [1.0], [s], [s] * model.memory
    for t in range(1, e.size):
        past.append(e[t - 1] ** 2 / h[-1])
        news = (alpha + gamma * (e[t - 1] < 0)) * e[t - 1] ** 2 / tau[-1]
        h.append(1 - alpha - gamma / 2 - beta + news + beta * h[-1])
        recent = sum(past[-model.memory :]) / model.memory
        tau.append(omega[t] + named["lambda1"] * recent + named["lambda2"] * tau[-1])
    return np.multiply(h, tau)


RECURSIONS = {
    fq.GARCH: garch_family,
    fq.AGARCH: garch_family,
    fq.GJR: garch_family,
    fq.APARCH: aparch,
    fq.EGARCH: egarch,
    fq.ComponentGARCH: component,
    fq.MF2GARCH: mf2,
}


def log_density(law, named, e, h):
    nu = named.get("nu")
    if law == "skewt":
        return SkewStudent().loglikelihood([nu, named["lambda"]], e, h + 0 * e, individual=True)
    if law == "ged":
        width = np.sqrt(h * special.gamma(1 / nu) / special.gamma(3 / nu))
        return stats.gennorm.logpdf(e, nu, scale=width)
    if law == "t":
        return stats.t.logpdf(e, nu, scale=np.sqrt(h * (1 - 2 / nu)))
    return stats.norm.logpdf(e, scale=np.sqrt(h))


def log_densities(model, law, named, x, regressors=(), variance_regressors=()):
    e = residuals(named, x, regressors)
    return log_density(law, named, e, variances(model, named, e, variance_regressors))
