"""Whether a verdict holds: against one odd day, against regimes, and its price in power."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.checks import as_series
from frequentist.core.multiple_testing import holm
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.movement.detectable import detectable_trends
from validation import _designs as designs
from validation._checklist import Check

SEED, ACCIDENTS, BREAKS, REGIMES, POWER, TRENDS = 2424, 1000, 200, 100, 400, 100
JUMPING = {
    "regimes": (designs.regimes, None),
    "regimes with clustering": (partial(designs.regimes, clustered=True), None),
    "regimes, with their breaks": (designs.regimes, "auto"),
}
# The length, and the four parts.
FIXED = [(6000, 1, 0.975, 0.1, 0.6), (3000, 1, 0.96, 0.07, 0.0), (8000, 1, 0.99, 0.06, 0.3)]


def accident(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    x = designs.with_accident(kind, rng)
    return {
        name: holm(designs.ratios_of(x, cap=cap).test()[1]).min() <= 0.05
        for name, cap in (("capped", 6), ("as it is", None))
    }


def false_break(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        return {"found": bool(fq.find_breaks(designs.with_accident(kind, rng), seed=rng).positions)}


def blamed(name: str, rng: np.random.Generator) -> dict[str, Any]:
    simulate, breaks = JUMPING[name]
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        test = fq.movement_test(simulate(rng), breaks=breaks, seed=rng, progress=False)
    return {
        "beyond": bool({*test.beyond} - {"level"}),
        "beyond or borderline": bool({*test.beyond, *test.borderline} - {"level"}),
    }


def power(part: str, rng: np.random.Generator) -> dict[str, Any]:
    x = designs.ONE_MOVING[part].simulate(designs.N, innovations=designs.LAW, seed=rng)
    capped, plain = (
        float(holm(designs.ratios_of(x, cap=cap).test()[1])[PARTS.index(part)] <= 0.05)
        for cap in (6, None)
    )
    return {"found": capped, "lost": plain - capped}


def detected(design: tuple[float, ...], rng: np.random.Generator) -> dict[str, Any]:
    """Whether the trend that one fixed series calls detectable is found in a new series."""
    n, *parts = int(design[0]), *design[1:]
    x = fq.TvGARCH(*parts).simulate(n, innovations=designs.LAW, seed=rng)
    trends, found = detectable_trends(designs.ratios_of(x), as_series(x), 0.05), []
    for k, (low, high) in enumerate(trends.to_numpy()):
        if np.isnan(low):  # no claim is made, which counts against it here
            found.append(False)
            continue
        curves: list[Any] = list(parts)
        curves[k] = partial(_trend, k, low, high, parts[2])
        new = fq.TvGARCH(*curves).simulate(n, innovations=designs.LAW, seed=rng)
        found.append(holm(designs.ratios_of(new).test()[1])[k] <= 0.05)
    return {"found": np.array(found)}


def _trend(part: int, low: float, high: float, reaction: float, u: Any) -> Any:
    if part == 1:
        ends = special.logit(0.5 ** (1 / np.array([low, high])))
        return np.maximum(special.expit(np.interp(u, [0, 1], ends)), reaction)
    return low + (high - low) * u if part == 3 else (low * (high / low) ** u) ** (1 + (part == 0))


def run() -> Iterator[Check]:
    tasks = [bt.Task(kind, partial(accident, kind), ACCIDENTS) for kind in designs.ACCIDENTS]
    tasks += [bt.Task("break", partial(false_break, "crash and decay"), BREAKS)]
    tasks += [bt.Task(name, partial(blamed, name), REGIMES) for name in JUMPING]
    tasks += [bt.Task(part, partial(power, part), POWER) for part in PARTS]
    tasks += [bt.Task(str(design), partial(detected, design), TRENDS) for design in FIXED]
    results = bt.run_tasks("verdicts", tasks, {}, seed=SEED)

    def check(label: str, task: str, key: str, high: float = np.inf) -> Check:
        mean, error = float(results[task].mean(key)), float(results[task].std_err(key))
        return Check(label, mean, high=high, std_err=error)

    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    for kind in designs.ACCIDENTS:
        yield check(f"{kind}: some part moved", kind, "capped", 0.1)
        yield check(f"{kind}: the same without the cap", kind, "as it is")
    yield check("crash and decay: a break", "break", "found", 0.1)
    for name in JUMPING:
        yield check(f"{name}: a part other than the level is beyond", name, "beyond", 0.1)
        yield check(f"{name}: or borderline", name, "beyond or borderline")
    for part in PARTS:
        yield check(f"a moving {part}: found", part, "found")
        yield check(f"a moving {part}: power lost to the cap", part, "lost", 0.05)
    for design in FIXED:
        for part, share in zip(PARTS, results[str(design)].mean("found"), strict=True):
            yield Check(f"{design}: the detectable trend of the {part} is found", share, 0.65, 0.92)
