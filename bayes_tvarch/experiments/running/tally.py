"""Running means and Monte Carlo errors, in memory that does not grow with the replications."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from frequentist.core.types import Array

OTHER_ERRORS = "other errors"
_KINDS_OF_ERROR = 20


@dataclass
class Tally:
    """Moments of the named results of some replications.

    Attributes
    ----------
    count : int
        Replications that succeeded.
    errors : Counter
        Those that failed, by their message. A result that is not finite is a failure.
    kept : dict
        Every value of the names that were to be kept.
    """

    count: int = 0
    errors: Counter[str] = field(default_factory=Counter)
    kept: dict[str, list[Any]] = field(default_factory=dict)
    _means: dict[str, Array] = field(default_factory=dict)
    _squares: dict[str, Array] = field(default_factory=dict)

    @property
    def failures(self) -> int:
        """Replications that failed."""
        return self.errors.total()

    @property
    def names(self) -> list[str]:
        """What each replication returned."""
        return list(self._means)

    def counts(self) -> dict[str, int]:
        """The two columns that end every experiment's table."""
        return {"replications": self.count, "failures": self.failures}

    def mean(self, name: str) -> Any:
        """The mean of a result; NaN if every replication failed."""
        return self._means[name][()] if self.count else np.nan

    def std_err(self, name: str) -> Any:
        """The Monte Carlo error of that mean."""
        if self.count < 2:
            return self.mean(name) * np.nan
        return np.sqrt(self._squares[name] / (self.count * (self.count - 1)))

    def add(self, results: Mapping[str, Any], keep: Collection[str] = ()) -> None:
        """Count one replication."""
        values = {name: np.array(value, dtype=float) for name, value in results.items()}
        for name, value in values.items():
            if not np.isfinite(value).all():
                raise ValueError(f"{name} is not finite")
        kept = {name: values[name].tolist() for name in keep}
        self._absorb(1, values, {name: np.zeros_like(value) for name, value in values.items()})
        for name, value in kept.items():
            self.kept.setdefault(name, []).append(value)

    def fail(self, error: Exception) -> None:
        """Count one replication that raised."""
        self._note(f"{type(error).__name__}: {error}"[:200], 1)

    def to_dict(self) -> dict[str, Any]:
        """As plain numbers and lists."""
        return {
            "count": self.count,
            "errors": dict(self.errors),
            "kept": self.kept,
            "means": {name: value.tolist() for name, value in self._means.items()},
            "squares": {name: value.tolist() for name, value in self._squares.items()},
        }

    def merge(self, stored: Mapping[str, Any]) -> None:
        """Take in another tally, given as by `to_dict`."""
        for message, times in stored["errors"].items():
            self._note(message, times)
        for name, values in stored["kept"].items():
            self.kept.setdefault(name, []).extend(values)
        if stored["count"]:
            self._absorb(stored["count"], stored["means"], stored["squares"])

    def _note(self, message: str, times: int) -> None:
        known = message in self.errors or len(self.errors) < _KINDS_OF_ERROR
        self.errors[message if known else OTHER_ERRORS] += times

    def _absorb(self, count: int, means: Mapping[str, Any], squares: Mapping[str, Any]) -> None:
        """Pool means and sums of squared deviations, without the cancellation of raw sums."""
        total = self.count + count
        for name, mean in means.items():
            gap = np.asarray(mean) - self._means.get(name, 0.0)
            between = gap**2 * (self.count * count / total)
            self._squares[name] = np.asarray(self._squares.get(name, 0.0) + between + squares[name])
            self._means[name] = np.asarray(self._means.get(name, 0.0) + gap * (count / total))
        self.count = total


def is_tally_of(stored: Mapping[str, Any], replications: int) -> bool:
    """Whether `to_dict` could have given this for so many replications."""
    try:
        count, means, squares = stored["count"], stored["means"], stored["squares"]
        counts = [count, *stored["errors"].values()]
        return (
            all(type(number) is int and number >= 0 for number in counts)
            and sum(counts) == replications
            and means.keys() == squares.keys()
            and all(
                np.shape(mean) == np.shape(squares[name])
                and np.isfinite(mean).all()
                and (np.asarray(squares[name]) >= 0).all()
                for name, mean in means.items()
            )
            and all(
                len(values) == count and _has_moments(np.array(values), means[name], squares[name])
                for name, values in stored["kept"].items()
            )
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        return False


def _has_moments(values: Array, mean: Any, squares: Any) -> bool:
    rounding = 1e-10 * np.abs(values).max(axis=0)
    gaps = values.mean(axis=0) - mean, values.std(axis=0) - np.sqrt(np.divide(squares, len(values)))
    return bool((np.abs(gaps) <= rounding).all())
