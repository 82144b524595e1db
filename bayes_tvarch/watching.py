"""The `monitor` command: a `Monitor` that lives in a file between runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.data import SeriesData
from bayes_tvarch.storage import writable_folder, write_text
from frequentist.core.results import show
from frequentist.monitoring.monitor import Monitor

# In standard deviations of a return. Less than the first is rounding in the arithmetic, and less
# than the second is rounding in prices that were adjusted anew.
_SAME, _HARMLESS = 1e-7, 0.02
_AGAIN = "Restore the file, or add --restart to learn and watch the revised series anew."


@dataclass
class Watch:
    """A monitor, the returns that it has seen, and the seed of its threshold."""

    monitor: Monitor
    seen: pd.Series
    seed: int

    @classmethod
    def load(cls, path: Path) -> "Watch":
        """From a state file."""
        try:
            monitor = Monitor.from_json(text := path.read_bytes())
            stored = json.loads(text)["command"]
            dates = stored["dates"]
            index = dates and pd.DatetimeIndex(pd.to_datetime(dates, format="ISO8601"))
            seen = pd.Series(stored["returns"], index, float)
            if len(seen) != monitor.count or seen.isna().any():
                raise ValueError("it lacks some of the returns that were seen")
            return cls(monitor, seen, int(stored["seed"]))
        except (KeyError, TypeError, ValueError) as error:
            cause = str(error).removeprefix("text is not a saved Monitor: ")
            raise ValueError(
                f"{path} is no state file of this command, or is damaged ({cause}); "
                "it is left as it is"
            ) from None

    def text(self) -> str:
        """What `Monitor.to_json` gives, and under "command" the rest."""
        dates = [moment.isoformat() for moment in self.seen.index] if _dated(self.seen) else None
        own = {"seed": self.seed, "dates": dates, "returns": self.seen.tolist()}
        return json.dumps(json.loads(self.monitor.to_json()) | {"command": own}) + "\n"

    def update(self, returns: pd.Series) -> int:
        """Take in those of `returns` that are new, and count them."""
        new = returns[returns.index > self.seen.index[-1]]
        self.monitor.update(new)
        self.seen = pd.concat([self.seen, new]) if len(new) else self.seen
        return len(new)

    def revisions(self, returns: pd.Series, first: Any) -> list[str]:
        """Refuse a file that contradicts what was seen, and tell of lesser differences.

        A dated file may begin later than before, at `first`.
        """
        seen, last = self.seen, self.seen.index[-1]
        if _dated(seen) != _dated(returns):
            raise ValueError(f"only one of the file and the state has dates. {_AGAIN}")
        if first > last:
            return [f"The file begins after {show(last)}, so returns in between may be missing."]
        before = seen[seen.index >= returns.index[0]]
        now = returns[(returns.index >= seen.index[0]) & (returns.index <= last)]
        if len(odd := before.index.symmetric_difference(now.index)):
            change = "has gone" if odd[0] in before.index else "was added"
            raise ValueError(
                f"history was revised: the return at {show(odd[0])} {change}. {_AGAIN}"
            )
        gaps = np.abs(now.to_numpy() - before.to_numpy()) / seen.std()
        if (gaps > _HARMLESS).any():
            at = int(np.argmax(gaps > _HARMLESS))
            raise ValueError(
                f"history was revised: the return at {show(now.index[at])} was "
                f"{before.iloc[at]:.4g} and is now {now.iloc[at]:.4g}. {_AGAIN}"
            )
        if count := np.count_nonzero(gaps > _SAME):
            return [f"Earlier returns were revised by too little to matter ({count:,} of them)."]
        return []


def run_monitor(
    data: SeriesData, path: Path, history: str | None, restart: bool, asked: dict[str, Any]
) -> tuple[Monitor, list[str]]:
    """Bring the state at `path` up to date. Returns the monitor, and what there is to tell.

    `asked` holds the horizon, the level and the seed, each None if the user gave none.
    """
    returns, first = _comparable(data.returns), _comparable(data.values).index[0]
    asked = {name: value for name, value in asked.items() if value is not None}
    writable_folder(path.parent)
    old, notes = Watch.load(path) if path.exists() else None, []
    if old is not None:
        kept = {"horizon": old.monitor.horizon, "level": old.monitor.level, "seed": old.seed}
        if not restart and (changed := [name for name in asked if asked[name] != kept[name]]):
            raise ValueError(f"{path} has another --{changed[0]}; add --restart to change it")
        asked = kept | asked
    if old is None or restart:
        count = len(returns) if history is None else _history_length(returns, history)
        if old is not None and history is None and _dated(old.seen) == _dated(returns):
            count = int(np.sum(returns.index <= old.seen.index[old.monitor.history_length - 1]))
        seen, asked = returns.iloc[:count], {"seed": 0} | asked
        monitor = Monitor(seen, mean="constant", **asked)
        watch = Watch(monitor, seen, asked["seed"])
        notes.append(f"Learned from {count:,} returns, up to {show(returns.index[count - 1])}.")
    else:
        watch, notes = old, old.revisions(returns, first)
        learned = old.monitor.history_length
        if history is not None and _history_length(old.seen, history) != learned:
            raise ValueError(f"{path} has another --history; add --restart to change it")
    new = watch.update(returns)
    if new or watch is not old:
        write_text(path, watch.text())
    return watch.monitor, [*notes, f"New returns: {new:,}."]


def _dated(series: pd.Series) -> bool:
    return isinstance(series.index, pd.DatetimeIndex)


def _comparable(series: pd.Series) -> pd.Series:
    """On dates without a time zone, in universal time, or else on positions."""
    if not _dated(series):
        return series.reset_index(drop=True)
    return series if series.index.tz is None else series.tz_convert(None)


def _history_length(returns: pd.Series, history: str) -> int:
    """From a number of returns, or from the history's last date."""
    if history.isdecimal():
        if int(history) > len(returns):
            raise ValueError(f"--history is {history}, but there are {len(returns):,} returns")
        return int(history)
    try:
        last = pd.to_datetime(history, format="%Y-%m-%d") + pd.Timedelta(days=1)
        return int(np.sum(returns.index < last))
    except (TypeError, ValueError):
        raise ValueError(
            f"--history must be a number of returns or, for a file with dates, a date such as "
            f"2006-12-29, not {history!r}"
        ) from None
