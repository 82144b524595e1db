"""Time-varying GARCH processes for the validation: fixed designs, and curves drawn at random."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import frequentist as fq
from bayes_tvarch.experiments.random_designs import RandomCurve
from frequentist.core.checks import as_series
from frequentist.core.types import Array
from frequentist.curves.model.kernel import PENALTY_WEIGHT
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.model.specification import checked
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios
from frequentist.curves.penalised import PenalisedLikelihood
from validation._checklist import Check

N, LAW = 5000, fq.StudentT(7)


def _level(u: Array) -> Array:
    return np.exp(np.sin(2 * np.pi * u))


def _persistence(u: Array) -> Array:
    return 1 - 0.01 * 10**u


def _reaction(u: Array) -> Array:
    return 0.04 + 0.12 * u


def _asymmetry(u: Array) -> Array:
    return 0.9 * u


FIXED = fq.TvGARCH(1, 0.98, 0.09, 0.5)
# In each of these, the part that it is named after moves, and nothing else.
ONE_MOVING = {
    "level": fq.TvGARCH(_level, 0.98, 0.09, 0.5),
    "persistence": fq.TvGARCH(1, _persistence, 0.09, 0.5),
    "reaction": fq.TvGARCH(1, 0.98, _reaction, 0.5),
    "asymmetry": fq.TvGARCH(1, 0.98, 0.09, _asymmetry),
}


def karmakar_roy(u: Array) -> Array:
    """ω, α and β in the design of Karmakar and Roy (2021), a column each."""
    return np.column_stack(
        [5 - 4 * np.sin(np.pi * u / 2), 0.5 - (u - 0.3) ** 2, 0.2 + 0.2 * np.sin(np.pi * u)]
    )


KARMAKAR_ROY = fq.TvGARCH(
    lambda u: karmakar_roy(u)[:, 0] / (1 - karmakar_roy(u)[:, 1:].sum(axis=1)),
    lambda u: karmakar_roy(u)[:, 1:].sum(axis=1),
    lambda u: karmakar_roy(u)[:, 1],
)


def stochastic_volatility(rng: np.random.Generator) -> Array:
    """A stationary series whose log variance is an AR(1) with coefficient 0.98 and noise 0.15."""
    from scipy.signal import lfilter

    log_variance = lfilter([0.15], [1, -0.98], rng.standard_normal(N + 1000))[-N:]
    return np.exp(log_variance / 2) * LAW.sample(N, rng)


def component_garch(rng: np.random.Generator) -> Array:
    """A stationary series with a slow component."""
    theta = [0.005, 0.08, 0.8, 0.995, 0.03]
    return fq.VolatilityProcess(fq.ComponentGARCH(), theta, innovations=LAW).simulate(N, seed=rng)


def random_curve(
    rng: np.random.Generator,
    chance: float,
    low: float,
    high: float,
    logarithmic: bool,
    complement: bool = False,
) -> RandomCurve:
    """It moves with this chance. No shape here comes from the estimators' own prior."""
    ends = (
        np.exp(rng.uniform(*np.log([low, high]), 2)) if logarithmic else rng.uniform(low, high, 2)
    )
    ends = ends if rng.random() < chance else ends[[0, 0]]
    return RandomCurve(
        int(rng.integers(4)), tuple(rng.random(2)), tuple(ends), logarithmic, complement
    )


def random_design(rng: np.random.Generator) -> tuple[fq.TvGARCH, fq.StudentT]:
    """Each part moves with chance 0.6."""
    part = partial(random_curve, rng, 0.6)
    parts = (
        part(0.2, 5, True),
        part(0.005, 0.1, True, True),
        part(0.03, 0.15, False),
        part(-0.3, 0.9, False),
    )
    return fq.TvGARCH(*parts), fq.StudentT(rng.uniform(5, 10))


def coverage(fit: Any, truth: Array, **options: Any) -> dict[str, Any]:
    """The share of dates that each part's 95% band covers, and if the simultaneous one holds."""
    pointwise, whole = (
        ((band.lower <= truth) & (truth <= band.upper)).to_numpy()
        for band in (fit.band(**options), fit.band(simultaneous=True, **options))
    )
    return {"covers": pointwise.mean(axis=0), "holds": whole.all()}


def coverage_checks(name: str, tally: Any, drawn: bool) -> Iterator[Check]:
    """The level of a band holds on average over curves, so only those `drawn` have a target."""
    limits = (0.92, 0.98) if drawn else (-np.inf, np.inf)
    for part, mean, error in zip(PARTS, tally.mean("covers"), tally.std_err("covers"), strict=True):
        yield Check(f"{name}: coverage of the {part}", mean, *limits, error)
    held, error = float(tally.mean("holds")), float(tally.std_err("holds"))
    yield Check(f"{name}: simultaneous", held, 0.9 if drawn else -np.inf, std_err=error)


def default_band_checks(name: str, parts: Any, tally: Any) -> Iterator[Check]:
    """That of `tvgarch` is to cover any one curve, so it has no upper limit on average."""
    for part, mean in zip(parts, tally.mean("default covers"), strict=True):
        yield Check(f"{name}, default band: coverage of the {part}", mean, 0.92)
    yield Check(f"{name}, default band: simultaneous", float(tally.mean("default holds")), 0.9)


def plain_fit(x: Any, parts: set[str], model: Any = None) -> tuple[Array, Any]:
    """The curves and the log-likelihood, with four cosines for these parts and no penalty."""
    _, sample, own = checked(
        x, model, "t", "zero", [_Cosines(parts)], moving=(), smooth=0, cap=None
    )
    objective = PenalisedLikelihood(sample, own)
    point = objective.constant_fit()
    objective.precisions[:], objective.settings[PENALTY_WEIGHT] = 1e-6, 0.0
    objective.set_law(1.0)
    objective.set_variances(own.known_sds**2)
    point, loss, _ = objective.descend(point)
    latent = own.latent(point)
    latent[0] += 2 * np.log(objective.scale)
    curves = np.transpose(own.model.at_latent(own.basis.at_returns(latent)))
    return curves, -loss - len(x) * np.log(objective.scale)


@dataclass(frozen=True)
class _Cosines(fq.Term):
    parts: set[str]

    def rows(self, positions: Array, n: int) -> Array:
        return np.cos(np.pi * np.outer(np.arange(1, 5), (positions + 1) / n))

    def sd(self, name: str, part: fq.Part) -> float:
        return 1e4 * (name in self.parts)


def ratios_of(x: Array, model: fq.VolatilityModel | None = None, **options: Any) -> Ratios:
    """The statistics of the movement test, without its bootstrap from a model with long memory."""
    return Ratios(
        *checked(as_series(x), model, "t", "zero", (), smooth=TESTED_MODES, **options)[1:]
    )


def regimes(rng: np.random.Generator, clustered: bool = False) -> Array:
    """The volatility is one of three, and is drawn anew with the chance 0.01 a day."""
    spells = np.cumsum(rng.random(N) < 0.01)
    volatility = rng.choice([0.55, 1.05, 2.2], spells[-1] + 1, p=[0.45, 0.42, 0.13])[spells]
    within = fq.TvGARCH(1, 0.9, 0.06, 0.5).simulate(N, innovations=LAW, seed=rng)
    return volatility * (within if clustered else rng.standard_normal(N))


ACCIDENTS = ("none", "crash", "split", "bad tick", "crash and decay")


def with_accident(kind: str, rng: np.random.Generator, n: int = 2500) -> Array:
    """A fixed GARCH of variance one, with something odd on one day."""
    z, day = LAW.sample(n, rng), rng.integers(200, n - 200)
    z[day] = -15 if kind == "crash and decay" else z[day]
    x = fq.GARCH().simulate(np.array([0.02, 0.08, 0.9]), z, 1.0).resid.copy()
    x[day] = {"crash": -20, "split": -69.3}.get(kind, x[day])
    x[day : day + 2] += np.array([-30, 30]) * (kind == "bad tick")
    return x - x.mean()
