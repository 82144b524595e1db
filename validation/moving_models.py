"""Bands and the movement test for other models, on curves drawn at random, at N = 5,000."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.curves.movement.pvalues import weigh
from frequentist.tvarch.regressors import rescaled_time
from validation import _designs as designs
from validation._checklist import Check

SEED, BAND_SERIES, FIXED_SERIES, MOVING_SERIES = 2027, 400, 300, 200
# The fewest with which a verdict on four parts is possible. Both tests are then exact at 5%.
REPLICATIONS = 79
# How much less often than GJR a model may find a part that moves.
POWER_GAP = 0.1


class NGARCH(fq.VolatilityModel):
    """The manual's model, which names no parts."""

    names = ("omega", "alpha", "gamma", "beta")
    bounds = ((1e-12, math.inf), (0, 1), (-5, 5), (0, 0.999999))
    equations = {  # noqa: RUF012
        "variance": fq.Formula(
            "omega + alpha * (resid[-1] - gamma * sqrt(variance[-1]))**2 + beta * variance[-1]"
        )
    }

    def starts(self, x: Any) -> Any:
        return [(0.03, 0.07, 0.5, 0.88)]

    def rescale(self, theta: Any, c: float) -> Any:
        return theta[0] * c**2, *theta[1:]


MODELS = ("GJR", "EGARCH", "APARCH", "NGARCH")


def design(name: str, rng: np.random.Generator, chance: float) -> tuple[fq.TvGARCH, fq.StudentT]:
    """Each part moves with this chance. The ranges are those of `designs.random_design`."""
    curve = partial(designs.random_curve, rng, chance)
    level, law = curve(0.2, 5, True), fq.StudentT(rng.uniform(5, 10))
    # On real series, EGARCH's reaction is about twice GJR's.
    times = 2 if name == "EGARCH" else 1
    persistence, reaction = curve(0.005, 0.1, True, True), curve(0.03 * times, 0.15 * times, False)
    asymmetry = curve(-0.3, 0.9, False)
    if name == "NGARCH":
        # Its β moves as far as the others' persistence, and leaves room for the largest news.
        u = np.linspace(0, 1, 500)
        room = np.max(reaction(u) * (1 + asymmetry(u) ** 2))
        parts = {"alpha": reaction, "gamma": asymmetry, "beta": lambda u: persistence(u) - room}
        return fq.TvGARCH(level, model=NGARCH(), **parts), law
    others = {"delta": rng.uniform(1, 2)} if name == "APARCH" else {}
    model = getattr(fq, name)()
    return fq.TvGARCH(level, persistence, reaction, asymmetry, model=model, **others), law


def covered(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """How the bands of one series did."""
    process, law = design(name, rng, 0.6)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        fit = fq.tvgarch(
            process.simulate(designs.N, innovations=law, seed=rng), model=process.model
        )
    truth = process.coefficients(rescaled_time(designs.N))
    band = fit.band(method="penalised")
    inside = ((band.lower <= truth) & (truth <= band.upper)).to_numpy()
    by_date = inside[np.linspace(0, designs.N - 1, 21).astype(int)]
    found = {f"default {key}": own for key, own in designs.coverage(fit, truth).items()}
    found |= designs.coverage(fit, truth, method="penalised")
    return found | {"converged": fit.converged, "by date": by_date}


def tested(name: str, chance: float, rng: np.random.Generator) -> dict[str, Any]:
    """Which parts of one series moved, and which the column `pvalue` says did."""
    process, law = design(name, rng, chance)
    ratios = designs.ratios_of(
        process.simulate(designs.N, innovations=law, seed=rng), process.model
    )
    found = weigh(ratios, [], 0.05, REPLICATIONS, REPLICATIONS, rng)
    pvalues = found.constant.values
    moves, rejects = (
        np.ptp(process.coefficients(rescaled_time(200)), axis=0) > 1e-12,
        pvalues <= 0.05,
    )
    shares = {"moves": moves, "found": moves & rejects, "blamed": ~moves & rejects, "any": rejects}
    return {key: own.mean() for key, own in shares.items()} | {
        "rejects": rejects,
        "some part moved": pvalues.min() <= 0.05 / pvalues.size,
    }


def run() -> Iterator[Check]:
    tasks = [bt.Task(f"bands {name}", partial(covered, name), BAND_SERIES) for name in MODELS]
    for name in MODELS:
        tasks.append(bt.Task(f"fixed {name}", partial(tested, name, 0.0), FIXED_SERIES))
        tasks.append(bt.Task(f"moving {name}", partial(tested, name, 0.6), MOVING_SERIES))
    results, power = bt.run_tasks("moving_models", tasks, {}, seed=SEED), {}
    for name in MODELS:
        bands, fixed, moving = (results[f"{kind} {name}"] for kind in ("bands", "fixed", "moving"))
        parts = design(name, np.random.default_rng(0), 0)[0].names
        for part, mean, error in zip(
            parts, bands.mean("covers"), bands.std_err("covers"), strict=True
        ):
            yield Check(f"{name}, penalised band: coverage of the {part}", mean, 0.9, 0.98, error)
        yield Check(
            f"{name}, penalised band: at the worst date and part", bands.mean("by date").min()
        )
        yield Check(f"{name}, penalised band: simultaneous", float(bands.mean("holds")))
        yield from designs.default_band_checks(name, parts, bands)
        yield Check(f"{name}: converged", float(bands.mean("converged")), 0.99)
        for key, label in (
            ("any", "rejects a fixed part"),
            ("some part moved", "says some part moved"),
        ):
            yield Check(
                f"{name}, fixed: {label}",
                float(fixed.mean(key)),
                0.03,
                0.08,
                float(fixed.std_err(key)),
            )
        for part, mean, error in zip(
            parts, fixed.mean("rejects"), fixed.std_err("rejects"), strict=True
        ):
            yield Check(f"{name}, fixed: rejects for the {part}", mean, std_err=error)
        share = float(moving.mean("moves"))
        power[name] = float(moving.mean("found")) / share
        error = float(moving.std_err("found")) / share
        yield Check(
            f"{name}: finds a moving part", power[name], power["GJR"] - POWER_GAP, std_err=error
        )
        yield Check(f"{name}: blames a flat part", float(moving.mean("blamed")) / (1 - share))
