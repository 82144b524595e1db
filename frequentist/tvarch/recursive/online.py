"""ANRE for returns that arrive one at a time."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import checks
from frequentist.core.plotting import BLUE, one_axes, tidy
from frequentist.core.results import Result, Summary
from frequentist.core.series.stale import MEMORY, SHORTEST_RUN, is_run, stale_after
from frequentist.tvarch.recursive.recursion import State, initial_state
from frequentist.tvarch.recursive.stream import WARM_UP, DecreasingStep, Settings, Stream
from frequentist.tvarch.regressors import coefficient_names

FORMAT = 2
_LATEST = ("params", "std_err", "drift")


class OnlineANRE(Result):
    """The ARCH normalised recursive estimator (ANRE), for returns that arrive one at a time.

    It takes constant memory. After any returns it equals the last row of `anre` on them, exactly.

    Parameters
    ----------
    p : int
        The number of lagged squared returns.
    step : float or DecreasingStep
        λ, in (0, 1]. `anre(history).step` is a good choice.
    scale : float, "auto" or "running"
        The recursion runs on the returns over this. "auto" takes it from the first 100, and
        "running" follows the size of recent ones.
    start : array-like or "auto"
        The first estimate. "auto" matches the variance of the first 100 returns.
    bias_correction : float, optional
        w in (0, 1). A second recursion with the step wλ is used to cancel the lag.

    Attributes
    ----------
    count : int
        The returns seen so far.
    startup : bool
        True while more than a tenth of the error in the start may remain.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq
    >>> online = fq.OnlineANRE(step=0.02).update([0.5, -1.2, 0.3])
    >>> fq.OnlineANRE.from_json(online.to_json()).update(0.8).count
    4
    """

    def __init__(
        self,
        p: int = 1,
        *,
        step: float | DecreasingStep,
        scale: float | str = "auto",
        start: Any = "auto",
        bias_correction: float | None = None,
    ) -> None:
        if checks.is_auto(step):
            raise ValueError("step must be a number here; take anre(history).step for a good one")
        settings = Settings.checked(p, step, scale, start, bias_correction)
        self._stream = Stream(settings)
        self._latest = {name: np.full(settings.p + 1, math.nan) for name in _LATEST}
        if settings.start is not None:
            self._latest["params"] = np.array(settings.start)
        self.count, self.startup = 0, True
        # The latest returns tell a halt, and the latest forecasts include that from before it.
        self._recent = self._forecasts = np.empty(0)

    def update(self, x: Any) -> "OnlineANRE":
        """Take in one return or several, oldest first. Bad input leaves the state as it was."""
        new = checks.as_new_returns(x)
        if not len(new):
            return self
        size = max(self._stream.scale, math.sqrt(self.forecast()))
        size = size if self.count >= WARM_UP else math.inf
        checks.check_continuation(self._recent, new, size, "x")
        values = new.values[~stale_after(self._recent, new.values)]
        self.count += len(new)
        self._recent = np.append(self._recent, new.values)[-MEMORY:]
        if values.size:
            paths = self._stream.absorb(values)
            self._forecasts = np.append(self._forecasts, paths.variance)[1 - SHORTEST_RUN :]
            for name in _LATEST:
                if (path := getattr(paths, name)).size:
                    self._latest[name] = path[-1].copy()
            self.startup = bool(paths.startup[-1])
        return self

    @property
    def params(self) -> pd.Series:
        """The raw estimate of a0 .. ap; NaN before the first return, if the start is automatic."""
        return self._labelled("params")

    @property
    def std_err(self) -> pd.Series:
        """Its standard errors."""
        return self._labelled("std_err")

    def forecast(self) -> float:
        """The variance of the next return; NaN while an automatic scale has seen no move."""
        before = self._forecasts[0] if self._forecasts.size == SHORTEST_RUN - 1 else math.nan
        halted = math.isfinite(before) and is_run(self._recent[-SHORTEST_RUN:])
        return float(before) if halted and self.count > SHORTEST_RUN else self._stream.forecast()

    def look_ahead(self, horizon: float) -> pd.Series:
        """The coefficients expected `horizon` returns from now. Needs `bias_correction`."""
        return self.params + self._stream.settings.as_horizon(horizon) * self._latest["drift"]

    def to_json(self) -> str:
        """The whole state as text, from which `from_json` continues exactly."""
        stream, settings = self._stream, self._stream.settings
        stored: dict[str, Any] = {
            "format": FORMAT,
            "p": settings.p,
            "step": settings.step if isinstance(settings.step, float) else asdict(settings.step),
            "scale": settings.scale or ("running" if settings.running else "auto"),
            "start": settings.start or "auto",
            "bias_correction": settings.bias_correction,
            "count": self.count,
            "startup": self.startup,
            "warm_up": stream.warm_up,
            "recent": self._recent.tolist(),
            "forecasts": self._forecasts[np.isfinite(self._forecasts)].tolist(),
            "latest": {k: v.tolist() for k, v in self._latest.items() if np.isfinite(v).all()},
            "state": None,
        }
        if stream.state is not None:
            stored["state"] = {k: v.tolist() for k, v in stream.state._asdict().items()}
            stored["scale_in_use"] = stream.scale
        return json.dumps(stored, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> "OnlineANRE":
        """Continue from the text of `to_json`."""
        with checks.saved_state(text, "OnlineANRE", FORMAT) as stored:
            step = stored["step"]
            step = DecreasingStep(**step) if isinstance(step, dict) else step
            options = {name: stored[name] for name in ("scale", "start", "bias_correction")}
            online = cls(stored["p"], step=step, **options)
            stream, blank = online._stream, np.zeros(stored["p"] + 1)
            online.count = checks.as_integer(stored["count"], "count")
            online.startup = bool(stored["startup"])
            warm_up = checks.as_series(stored["warm_up"], name="warm_up")
            stream.warm_up = warm_up.values[:WARM_UP].tolist()
            if stored["format"] > 1:
                online._recent = checks.as_series(stored["recent"], name="recent").values[-MEMORY:]
                online._forecasts = checks.as_floats(stored["forecasts"], "forecasts").ravel()
            for name in _LATEST:
                if name in stored["latest"]:
                    online._latest[name] = _shaped_like(blank, stored["latest"][name], name)
            if stored["state"] is not None or stream.warm_up:
                # Compiled code does not check bounds, so every shape is checked here.
                model = initial_state(blank, stream.settings.tracks, 1.0)._asdict()
                arrays = {k: _shaped_like(v, stored["state"][k], k) for k, v in model.items()}
                stream.state = State(**arrays)
                stream.scale = checks.as_number(stored["scale_in_use"], "scale_in_use", 0)
        return online

    def summary(self) -> Summary:
        facts = {
            "Returns seen": self.count,
            "Step": self._stream.settings.step,
            "In start-up": self.startup,
            "Next variance": self.forecast(),
        }
        table = pd.DataFrame({"estimate": self.params, "std err": self.std_err})
        return Summary.of(f"Online ANRE for tvARCH({len(table) - 1})", facts, table)

    def plot(self, ax: Any = None) -> Any:
        """The present estimates, each with two standard errors. No history is kept."""
        ax = one_axes(ax, (5, 3))
        ax.errorbar(self.params.index, self.params, 2 * self.std_err, fmt="o", color=BLUE)
        ax.margins(x=0.4)
        return tidy(ax, ylabel="estimate")

    def _labelled(self, name: str) -> pd.Series:
        names = coefficient_names(self._stream.settings.p)
        return pd.Series(self._latest[name].copy(), index=names, name=name)


def _shaped_like(model: Any, values: Any, name: str) -> Any:
    array = checks.as_floats(values, name)
    if array.shape != model.shape or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers in the shape {model.shape}")
    return array
