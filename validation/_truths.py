"""Fixed truths taken from the fits of real series, and how often a band covers them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

import frequentist as fq
from frequentist.core.types import Array
from frequentist.tvarch.regressors import rescaled_time
from validation import _designs as designs
from validation import _real as real
from validation._checklist import Check

KARMAKAR_ROY = "Karmakar and Roy"
TUNING, HELD_OUT = (*real.TUNING, KARMAKAR_ROY), (*real.HELD_OUT, KARMAKAR_ROY)
# Coverage and width are kept at this many evenly spread dates, with the first and the last.
DATES = 129


@dataclass(frozen=True, eq=False)
class Truth:
    """A process, the law of its innovations, and the length of its series."""

    process: fq.TvGARCH
    law: Any
    n: int

    @cached_property
    def curves(self) -> Array:
        """A row per return, and a column per part."""
        return self.process.coefficients(rescaled_time(self.n))

    def simulate(self, rng: np.random.Generator) -> Array:
        return self.process.simulate(self.n, innovations=self.law, seed=rng)


@cache
def truth(name: str, model: fq.VolatilityModel | None = None) -> Truth:
    """The `tvgarch` fit of a real series, or Karmakar and Roy's design."""
    if name == KARMAKAR_ROY:
        return Truth(designs.KARMAKAR_ROY, designs.LAW, designs.N)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        fit = fq.tvgarch(real.real_series()[name], model=model)
    return Truth(fit.process, fit.innovations, fit.nobs)


def at_hand(names: Sequence[str]) -> list[str]:
    """Those whose series are on this machine."""
    return [name for name in names if name == KARMAKAR_ROY or name in real.real_series()]


def covered(band: Callable[..., fq.Band], curves: Array) -> dict[str, Any]:
    """How the 95% bands of one fit did, given its method `band`. Average it over series.

    `covers` and `log width` have a row for each of the `DATES`, and a column per part. `holds` is
    whether the simultaneous band holds every part at every return.
    """
    pointwise, whole = band(), band(simultaneous=True)
    covers, holds = (
        ((own.lower <= curves) & (curves <= own.upper)).to_numpy() for own in (pointwise, whole)
    )
    dates = np.linspace(0, len(curves) - 1, DATES).round().astype(int)
    log_width = np.log(np.maximum(pointwise.width.to_numpy()[dates], 1e-12))
    return {"covers": covers[dates], "holds": holds.all(), "log width": log_width}


def contrasted(fit: Any, curves: Array) -> dict[str, Any]:
    """Whether the 95% contrasts of one fit held, with a row per part.

    The columns of `named` are for two dates, a quarter of the sample from each end; for the first
    and the last 250 returns; and for the first and the last third.
    """
    n, held = len(curves), []
    pairs = [(n // 4, 3 * n // 4), *((slice(m), slice(-m, None)) for m in (250, n // 3))]
    for part, curve in zip(fit.params, curves.T, strict=True):
        for ends in (*pairs, ("trough", "peak")):
            found = fit.contrast(part, *ends)
            first, second = (np.mean(curve[at]) for at in found.attrs["positions"])
            held.append(found["lower"] - 1e-9 <= second - first <= found["upper"] + 1e-9)
    table = np.reshape(held, (curves.shape[1], -1))
    return {"named": table[:, :-1], "picked": table[:, -1]}


def coverage_checks(
    name: str, parts: Sequence[str], mean: Callable[[str], Any], targets: bool = True
) -> Iterator[Check]:
    """From `mean(key)`, the mean over series of each entry of `covered`, such as a tally's."""
    on_average, at_worst, together = (0.92, 0.8, 0.9) if targets else [-np.inf] * 3
    for part, covers, log_width in zip(parts, mean("covers").T, mean("log width").T, strict=True):
        yield Check(f"{name}, {part}: mean coverage", covers.mean(), on_average)
        yield Check(f"{name}, {part}: at the worst date", covers.min(), at_worst)
        yield Check(f"{name}, {part}: width, in geometric mean", np.exp(log_width.mean()))
    yield Check(f"{name}: simultaneous", float(mean("holds")), together)
