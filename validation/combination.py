"""How the race's constants and its default models are chosen, on simulated series alone.

The seed 1 chooses, and the checks confirm the choice on other series.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik
from frequentist.evaluation.combination import Learning, combine, moving_sums
from frequentist.evaluation.forecasters import DEFAULTS, FORECASTERS
from frequentist.evaluation.har import HAR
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
    "har",
    "har_t",
)
MODELS = tuple(dict.fromkeys((*DEFAULTS, *CANDIDATES)))
SCHEDULE = Schedule(START, 250, 2500, 5, HORIZONS)
FACTORS = {"rate": (0.5, 2), "memory": (0.4, 2.5), "ridge": (1 / 3, 3), "overlap": (0.7, 1.3)}
HAR_FACTORS = {
    **dict.fromkeys(("df", "absolute", "squared", "signed", "unit_span", "prior_sd"), (0.5, 2)),
    "floor": (1 / 3, 3),
    "elasticity": (0.85, 1.15),
}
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


def _crashing(z: Array, rng: np.random.Generator) -> Array:
    """Large returns whose size has nothing to do with the volatility of the day."""
    x = _model(fq.GARCH(), (0.02, 0.15, 0.83), z)
    return x + (rng.random(z.size) < 0.02) * rng.normal(0, 3, z.size)


def _level_effect(z: Array, rng: np.random.Generator) -> Array:
    """Changes in a level that reverts to its mean, and moves more while it is high, as rates do."""
    level, x = 0.0, _model(fq.GARCH(), (0.15, 0.07, 0.78), z)
    for t in range(z.size):
        x[t] *= np.exp(0.5 * np.tanh(level / 6))
        level = 0.95 * level + x[t]
    return x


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
    "crashes": _crashing,
    "level effect": _level_effect,
}


class Variant(NamedTuple):
    """A combination. `har` is a constant of the HAR models, with a factor for it."""

    learning: Learning = Learning()
    models: Sequence[str] = DEFAULTS
    har: tuple[str, float] | None = None


def _scaled(constants: Any, name: str, factor: float) -> Any:
    return replace(constants, **{name: np.multiply(getattr(constants, name), factor).tolist()})


def variants() -> dict[str, Variant]:
    """The shipped combination, and each one that differs from it in one thing."""
    found = {"shipped": Variant()}
    for name, factors in FACTORS.items():
        found |= {f"{name} × {k:.2g}": Variant(_scaled(Learning(), name, k)) for k in factors}
    for name, factors in HAR_FACTORS.items():
        found |= {f"HAR's {name} × {k:.3g}": Variant(har=(name, k)) for k in factors}
    for name in CANDIDATES:
        models = [own for own in MODELS if (own in DEFAULTS) != (own == name)]
        found[f"{'without' if name in DEFAULTS else 'with'} {name}"] = Variant(models=models)
    return found


def simulated(kind: str, rng: np.random.Generator) -> tuple[Array, dict[str, Array]]:
    """Returns, and each model's forecasts with a row per horizon."""
    law = [fq.Normal(), fq.StudentT(5), fq.SkewStudentT(7, -0.15)][rng.integers(3)]
    x = KINDS[kind](law.sample(N + 1000, rng), rng)[1000:]
    with warnings.catch_warnings(action="ignore"):
        found = races(x, SCHEDULE, models=MODELS, progress=False)
    paths = np.array([race._variances for race in found])
    return x, {name: paths[..., k] for k, name in enumerate(MODELS)}


def losses(x: Array, paths: dict[str, Array], variant: Variant) -> Iterator[float]:
    """At each horizon, the combination's mean QLIK less that of GARCH."""
    if variant.har:
        hars = {name: own for name, own in FORECASTERS.items() if isinstance(own, HAR)}
        paths = paths | {k: _scaled(own, *variant.har)(x, SCHEDULE) for k, own in hars.items()}
    tables = np.stack([paths[name] for name in variant.models], axis=-1)
    for horizon, table, garch in zip(HORIZONS, tables, paths["garch"], strict=True):
        realised = moving_sums(x**2, horizon)[START:]
        combined = combine(table, x**2, horizon, variant.learning)[0]
        rows = slice(START, START + realised.size)
        yield float(np.mean(qlik(combined[rows], realised) - qlik(garch[rows], realised)))


def replicate(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    x, paths = simulated(kind, rng)
    return {name: np.array([*losses(x, paths, own)]) for name, own in variants().items()}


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
