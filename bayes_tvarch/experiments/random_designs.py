"""Processes whose curves are drawn at random, so that no method can be tuned to them."""

from dataclasses import dataclass

import numpy as np

from frequentist.core.checks import as_choice, as_generator
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL, Innovations, SkewStudentT, StudentT
from frequentist.tvarch.process import TvARCH

KINDS = ("smooth", "rising", "falling", "wiggly", "jumps")
_TREND, _WAVE = 0, 1


@dataclass(frozen=True)
class RandomCurve:
    """A trend, a wave, a bump or a smooth step between two values, on a plain or a log scale."""

    kind: int
    shape: tuple[float, float]
    ends: tuple[float, float]
    logarithmic: bool
    complement: bool = False
    speed: float = 1.0

    def __call__(self, u: Array) -> Array:
        grid = self._raw(np.linspace(0, 1, 201))
        share = np.clip((self._raw(u) - grid.min()) / np.ptp(grid), 0, 1)
        first, last = np.log(self.ends) if self.logarithmic else self.ends
        values = first + (last - first) * share
        values = np.exp(values) if self.logarithmic else values
        return 1 - values if self.complement else values

    def _raw(self, u: Array) -> Array:
        a, b = self.shape
        distance = (u - 0.2 - 0.6 * a) / (0.1 + 0.15 * b)
        shapes = u + (a - 0.5) * u * u, np.sin(2 * np.pi * (self.speed * (0.5 + 1.5 * a) * u + b))
        return (*shapes, np.exp(-(distance**2)), np.tanh(distance))[self.kind]


@dataclass(frozen=True)
class Jumping:
    """A curve that is multiplied by a factor after each of some times."""

    curve: RandomCurve
    times: tuple[float, ...]
    factors: tuple[float, ...]

    def __call__(self, u: Array) -> Array:
        return self.curve(u) * np.prod(np.power(self.factors, u[..., None] > self.times), axis=-1)


@dataclass(frozen=True)
class RandomDesign:
    """The result of `random_design`.

    Attributes
    ----------
    process : TvARCH
    innovations : Innovations
    jumps : tuple of float
        The times u at which a0 jumps.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> bt.random_design("smooth", seed=0).jumps
    ()
    """

    process: TvARCH
    innovations: Innovations
    jumps: tuple[float, ...]


def random_design(
    kind: str = "smooth", *, innovations: str = "normal", seed: Seed = None
) -> RandomDesign:
    """Draw a tvARCH(1) process and a law, for instance for `coverage_experiment`.

    Parameters
    ----------
    kind : {"smooth", "rising", "falling", "wiggly", "jumps"}
        A smooth curve is a trend, a wave, a bump or a gradual step, with a0 between 0.5 and 2 and
        a1 between 0.05 and 0.5. "rising" and "falling" move a0 tenfold. "wiggly" gives it 2 to 4
        cycles. "jumps" multiplies or divides a smooth a0 by 2 to 3, once or twice.
    innovations : {"normal", "t", "skewt"}
        The t laws have 6 to 10 degrees of freedom, and the skew is between −0.4 and 0.
    seed : int or Generator, optional

    Returns
    -------
    RandomDesign

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> design = bt.random_design("falling", innovations="t", seed=0)
    >>> x = design.process.simulate(5000, innovations=design.innovations, seed=0)
    >>> bool(x[:500].var() > 3 * x[-500:].var())
    True
    """
    kind, rng = as_choice(kind, "kind", KINDS), as_generator(seed)
    df, skew = rng.uniform(6, 10), rng.uniform(-0.4, 0)
    laws = {"normal": NORMAL, "t": StudentT(df), "skewt": SkewStudentT(df, skew)}
    law = laws[as_choice(innovations, "innovations", laws)]
    (first, second), (a, b, c, d) = rng.integers(4, size=2).tolist(), rng.random(4).tolist()
    a1 = RandomCurve(second, (c, d), tuple(rng.uniform(0.05, 0.5, 2)), False)
    ends = tuple(np.exp(rng.uniform(-np.log(2), np.log(2), 2)))
    a0 = {
        "rising": RandomCurve(_TREND, (a, b), (0.3, 3.0), True),
        "falling": RandomCurve(_TREND, (a, b), (3.0, 0.3), True),
        "wiggly": RandomCurve(_WAVE, (1 / 3 + 2 * a / 3, b), (0.7, 1.4), True, speed=2.0),
    }.get(kind, RandomCurve(first, (a, b), ends, True))
    if kind != "jumps":
        return RandomDesign(TvARCH(a0, a1), law, ())
    choices = [(rng.uniform(0.2, 0.8),), (rng.uniform(0.2, 0.4), rng.uniform(0.6, 0.8))]
    times = choices[rng.integers(2)]
    factors = rng.uniform(2, 3, len(times)) ** rng.choice([-1, 1], len(times))
    return RandomDesign(TvARCH(Jumping(a0, times, tuple(factors)), a1), law, times)
