"""ANRE's settings, and the warm-up from which it takes its scale and its start."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import LARGEST, SMALLEST, as_floats, as_integer, as_number, is_auto
from frequentist.core.types import Array
from frequentist.tvarch.recursive import recursion
from frequentist.tvarch.recursive.recursion import LEVEL, Paths, Rule, State, initial_state
from frequentist.tvarch.regressors import MAX_ORDER, units

WARM_UP = 100
# The automatic start gives the lags this share of the variance.
_START_PERSISTENCE = 0.25
# The automatic scale, in sds of the first returns. A smaller one makes a1 .. ap noisy, a larger
# one makes them slow.
_SCALE_IN_SDS = math.sqrt(2)


@dataclass(frozen=True)
class DecreasingStep:
    """The step min(1, gain / t), for a process believed to be stationary.

    The estimate converges at the rate √t only if gain · λmin(F) > 1/2.

    Parameters
    ----------
    gain : float
        The step is this number over the count of returns so far.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(1, 0.3).simulate(20_000, seed=0)
    >>> round(float(fq.anre(x, step=fq.DecreasingStep(8)).params["a1"].iloc[-1]), 1)
    0.3
    """

    gain: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", as_number(self.gain, "gain", 0))

    def __str__(self) -> str:
        return f"{self.gain:g}/t"


@dataclass(frozen=True)
class Settings:
    """Checked arguments. None stands for "auto", and for no bias correction."""

    p: int
    step: float | DecreasingStep
    scale: float | None
    start: tuple[float, ...] | None
    bias_correction: float | None
    running: bool = False
    scale_in_sds: float = _SCALE_IN_SDS
    largest_surprise: float = math.inf

    @property
    def tracks(self) -> int:
        """How many recursions run side by side."""
        return 1 if self.bias_correction is None else 2

    def as_horizon(self, horizon: float) -> float:
        """How far to look ahead, which is refused where the drift is not estimated."""
        if self.bias_correction is None:
            raise ValueError("look_ahead needs bias_correction, whose two steps reveal the drift")
        return as_number(horizon, "horizon", 0, closed="low")

    @classmethod
    def checked(cls, p: Any, step: Any, scale: Any, start: Any, bias_correction: Any) -> "Settings":
        """Settings from a user's arguments."""
        p = as_integer(p, "p", 0, MAX_ORDER)
        if not isinstance(step, DecreasingStep):
            step = as_number(step, "step", 0, 1, closed="high")
        if bias_correction is not None:
            bias_correction = as_number(bias_correction, "bias_correction", 0, 1)
            if isinstance(step, DecreasingStep):
                raise ValueError("bias_correction needs a fixed step, not a DecreasingStep")
        running = isinstance(scale, str) and scale == "running"
        scale = None if running or is_auto(scale) else as_number(scale, "scale", SMALLEST, LARGEST)
        if is_auto(start):
            return cls(p, step, scale, None, bias_correction, running)
        first = np.atleast_1d(as_floats(start, "start"))
        if first.shape != (p + 1,) or not np.isfinite(first).all():
            raise ValueError(f"start must be 'auto' or p + 1 = {p + 1} finite numbers: {start!r}")
        return cls(p, step, scale, tuple(first.tolist()), bias_correction, running)


class Stream:
    """A run of the recursion that takes its returns in pieces of any size.

    While an automatic scale or start is still being learned, each return replays the warm-up so
    far. No estimate therefore depends on a later return, or on how the input was split.
    """

    def __init__(self, settings: Settings, errors: bool = True) -> None:
        self.settings, self.errors, self.warm_up = settings, errors, list[float]()
        self.scale = self.first_variance = math.nan
        self.state: State | None = None
        if not self._is_warming_up:
            self._restart()

    def absorb(self, x: Array, *, replay_each: bool = True) -> Paths:
        """Take in returns, and give a row for each.

        With `replay_each=False` the rows of the warm-up use all of it, which is faster.
        """
        out = self._room(x.size)
        done = 0
        if self.state is None:
            # Zeros before the first move carry no scale, so the recursion begins after them.
            done = int(np.argmax(x != 0)) if x.any() else x.size
            for path, blank in zip(out, (0, 0, 0, np.nan, 0, True), strict=True):
                path[:done] = blank
        while done < x.size and self._is_warming_up:
            count = 1 if replay_each else min(WARM_UP - len(self.warm_up), x.size - done)
            forecast = self.forecast()
            self.warm_up += x[done : done + count].tolist()
            self._restart()
            replay = self._room(len(self.warm_up))
            self._advance(np.array(self.warm_up), replay)
            for path, replayed in zip(out, replay, strict=True):
                path[done : done + count] = replayed[-count:]
            out.variance[done] = forecast
            done += count
        if done < x.size:
            self._advance(x[done:], Paths(*(path[done:] for path in out)))
        return out

    def forecast(self) -> float:
        """The variance of the next return; NaN until there is anything to take a scale from."""
        if self.state is None:
            return math.nan
        state, w = self.state, self.settings.bias_correction or 0.0
        lags, level = state.regressors, state.scalars[LEVEL]
        scaled = recursion.projected_variance(lags.size, state.estimates, w, lags, level)
        return scaled * (self.scale * self.scale)

    @property
    def _is_warming_up(self) -> bool:
        automatic = self.settings.scale is None or self.settings.start is None
        return automatic and len(self.warm_up) < WARM_UP

    def _restart(self) -> None:
        p, given_scale = self.settings.p, self.settings.scale
        sd = given_scale or math.nan
        if self.warm_up:
            sd = math.sqrt(math.pi / 2) * math.fsum(map(abs, self.warm_up)) / len(self.warm_up)
            sd = max(sd, SMALLEST)
        self.scale = given_scale or self.settings.scale_in_sds * sd
        if self.settings.start is None:
            self.start = np.full(p + 1, _START_PERSISTENCE / max(p, 1))
            self.start[0] = sd**2 * (1 - _START_PERSISTENCE * (p > 0))
        else:
            self.start = np.array(self.settings.start)
        scaled_start = self.start / units(p, self.scale**2)
        self.state = initial_state(scaled_start, self.settings.tracks, (sd / self.scale) ** 2)
        self.first_variance = self.forecast()

    def _advance(self, x: Array, out: Paths) -> None:
        own = self.settings
        step = own.step.gain if isinstance(own.step, DecreasingStep) else own.step
        w, running = own.bias_correction or 0.0, own.scale_in_sds * own.running
        decreasing = isinstance(own.step, DecreasingStep)
        rule = Rule(self.scale, step, decreasing, w, running, own.largest_surprise)
        x = x.view()
        x.flags.writeable = False  # one array type, so one compilation
        recursion.advance(x, rule, self.state, out)

    def _room(self, n: int) -> Paths:
        wanted = True, self.errors, self.settings.tracks == 2
        params, std_err, drift = (np.empty((n * own, self.settings.p + 1)) for own in wanted)
        return Paths(params, std_err, drift, np.empty(n), np.empty(n), np.empty(n, np.bool_))
