"""How the race's constants and its default models are chosen, on simulated series alone.

The seed 1 chooses, and the checks confirm the choice on other series.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik
from frequentist.evaluation.combination import Learning, combine, moving_sums
from frequentist.evaluation.forecasters import DEFAULTS
from frequentist.evaluation.running import races
from frequentist.evaluation.schedule import Schedule
from validation._checklist import Check

N, START, PER_KIND, HORIZONS = 5000, 1000, 3, (1, 22)
CANDIDATES = (
    "garch_t",
    "agarch_t",
    "gjr_t",
    "egarch_t",
    "component_garch_t",
    "mf2_garch_t",
    "tvgarch",
)
MODELS = tuple(dict.fromkeys((*DEFAULTS, *CANDIDATES)))
FACTORS = {"rate": (0.5, 2), "memory": (0.4, 2.5), "ridge": (1 / 3, 3), "overlap": (0.7, 1.3)}
# A change must gain this much QLIK to be worth making: a twentieth of the gain over GARCH.
WORTH = 0.001


def _model(model: fq.VolatilityModel, theta: Sequence[float], z: Array) -> Array:
    return model.simulate(np.array(theta), z, 1.0).resid


def _stochastic(z: Array, rng: np.random.Generator) -> Array:
    shocks = -0.5 * np.roll(z, 1) + 0.87 * rng.standard_normal(z.size)
    slow = lfilter([0.04], [1, -0.998], rng.standard_normal(z.size))
    return z * np.exp((lfilter([0.18], [1, -0.95], shocks) + slow) / 2)


def _regimes(z: Array, rng: np.random.Generator) -> Array:
    levels = np.exp(rng.normal(0, 0.4, z.size))[np.cumsum(rng.random(z.size) < 0.002)]
    return levels * _model(fq.GJR(), (0.05, 0.04, 0.08, 0.87), z)


def _moving(z: Array, rng: np.random.Generator) -> Array:
    phase = rng.uniform(0, 6)
    process = fq.TvGARCH(
        lambda u: np.exp(np.sin(6 * u + phase)), 0.97, lambda u: 0.04 + 0.1 * u, 0.5
    )
    return process.simulate(z.size, innovations=z)


def _jumping(z: Array, rng: np.random.Generator) -> Array:
    """Large returns, such as those on earnings, that leave later volatility alone."""
    x = _model(fq.GARCH(), (0.02, 0.06, 0.92), z)
    return x * np.where(rng.random(z.size) < 0.01, 4.0, 1.0)


KINDS: dict[str, Callable[[Array, np.random.Generator], Array]] = {
    "GARCH": lambda z, _: _model(fq.GARCH(), (0.02, 0.08, 0.9), z),
    "GJR": lambda z, _: _model(fq.GJR(), (0.02, 0.01, 0.15, 0.89), z),
    "EGARCH": lambda z, _: _model(fq.EGARCH(), (-0.11, 0.975, -0.11, 0.15), z),
    "component": lambda z, _: _model(fq.ComponentGARCH(), (0.005, 0.08, 0.8, 0.995, 0.03), z),
    "MF2": lambda z, _: _model(fq.MF2GARCH(), (0.01, 0.15, 0.84, 0.02, 0.1, 0.88), z),
    "stochastic volatility": _stochastic,
    "regimes": _regimes,
    "time-varying GARCH": _moving,
    "jumps": _jumping,
}


def variants() -> dict[str, tuple[Learning, Sequence[str]]]:
    """The shipped combination, and each one that differs from it in one thing."""
    shipped = Learning()
    found: dict[str, tuple[Learning, Sequence[str]]] = {"shipped": (shipped, DEFAULTS)}
    for (name, factors), value in zip(FACTORS.items(), astuple(shipped), strict=True):
        for own in (value * factor for factor in factors):
            found[f"{name} = {own:.3g}"] = replace(shipped, **{name: own}), DEFAULTS
    for name in CANDIDATES:
        models = [own for own in MODELS if (own in DEFAULTS) != (own == name)]
        found[f"{'without' if name in DEFAULTS else 'with'} {name}"] = shipped, models
    return found


def simulated(kind: str, rng: np.random.Generator) -> tuple[Array, list[Array]]:
    """Squared returns, and each model's forecasts at each horizon."""
    law = [fq.Normal(), fq.StudentT(5), fq.SkewStudentT(7, -0.15)][rng.integers(3)]
    x = KINDS[kind](law.sample(N + 1000, rng), rng)[1000:]
    with warnings.catch_warnings(action="ignore"):
        found = races(x, Schedule(START, 250, 2500, 5, HORIZONS), models=MODELS, progress=False)
    return x**2, [race._variances[:, :-1] for race in found]


def loss(
    squares: Array, paths: Array, horizon: int, learning: Learning, models: Sequence[str]
) -> float:
    """The combination's mean QLIK less that of GARCH."""
    own = np.ascontiguousarray(paths[:, [MODELS.index(name) for name in models]])
    realised = moving_sums(squares, horizon)[START:]
    combined, garch = combine(own, squares, horizon, learning)[0], paths[:, MODELS.index("garch")]
    rows = slice(START, START + realised.size)
    return float(np.mean(qlik(combined[rows], realised) - qlik(garch[rows], realised)))


def replicate(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    squares, paths = simulated(kind, rng)
    return {
        name: np.array(
            [loss(squares, own, h, *variant) for own, h in zip(paths, HORIZONS, strict=True)]
        )
        for name, variant in variants().items()
    }


def run(seed: int = 2026) -> Iterator[Check]:
    tasks = [bt.Task(kind, partial(replicate, kind), PER_KIND, 1) for kind in KINDS]
    results = bt.run_tasks("combination", tasks, {}, seed=seed)
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    means = {name: np.mean([results[k].mean(name) for k in KINDS], axis=0) for name in variants()}
    for name, (k, horizon) in itertools.product(means, enumerate(HORIZONS)):
        if name == "shipped":
            yield Check(f"horizon {horizon}: QLIK less GARCH's", means[name][k], high=0)
        else:
            change = means[name][k] - means["shipped"][k]
            yield Check(
                f"horizon {horizon}: change in QLIK, {name}", change, low=-WORTH * horizon**0.5
            )
