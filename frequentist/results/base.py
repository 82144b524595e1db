"""What every fit and posterior of one series offers: its residuals, and more returns."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from functools import cached_property, wraps
from typing import Any, Self, TypeVar, cast

import numpy as np
import pandas as pd

from frequentist.core.checks import (
    Returns,
    as_choice,
    as_generator,
    as_integer,
    as_level,
    as_series,
    check_continuation,
)
from frequentist.core.results import Result
from frequentist.core.series.labels import check_order
from frequentist.core.series.stale import stale
from frequentist.core.types import Array, Seed
from frequentist.engine.specification import Sample, Specification, mean_square
from frequentist.results.contrasts import Change
from frequentist.results.diagnostics import residual_tests
from frequentist.results.fitted import FittedModel
from frequentist.results.regressors import as_design, check_signs

# Enough dates in text to tell the day from the month.
_DATES_TO_READ = 40
Method = TypeVar("Method", bound=Callable[..., Any])


class ReturnsFit(Result):
    """A description of one series, or of several side by side.

    A subclass gives `returns` and `conditional_variance`, and `_resid` if it has a mean.
    """

    returns: Returns
    conditional_variance: pd.Series

    @property
    def nobs(self) -> int:
        """The number of returns, apart from stale ones."""
        return len(self.returns)

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The square root of `conditional_variance`."""
        return self._dated(np.sqrt(self.conditional_variance.to_numpy()), "conditional_volatility")

    @cached_property
    def conditional_mean(self) -> pd.Series:
        """The mean of each return, given only the returns before it."""
        means = self.returns.values - self._resid
        return self._dated(self.returns.spread(means), "conditional_mean")

    @cached_property
    def resid(self) -> pd.Series:
        """The returns less `conditional_mean`."""
        return self._dated(self.returns.spread(self._resid.copy(), 0.0), "resid")

    @cached_property
    def std_resid(self) -> pd.Series:
        """`resid` over `conditional_volatility`."""
        return self._dated(self.returns.spread(self._z.copy(), 0.0), "std_resid")

    def residual_tests(self, lags: int = 10) -> pd.DataFrame:
        """Tests of `std_resid`, a row each; a small `pvalue` points to something the fit misses."""
        return residual_tests(self._z[self._estimated], lags)

    def contrast(self, part: str, start: Any, end: Any, *, level: float = 0.95) -> pd.Series:
        """How much a part changed: its value at `end` less that at `start`, with an interval.

        In a model whose parameters are constant, the change and both limits are zero.

        Parameters
        ----------
        part : str
            One of `params`, such as "reaction".
        start, end
            A date; a period such as "2008" or "2008-10", over which the part is averaged; or a
            slice or a pair of those, for the period from one to the other. For returns without
            dates, a position, or a slice or a pair of positions. "trough" and "peak" are where the
            estimate is lowest and highest, and the interval allows for their being picked.
        level : float

        Returns
        -------
        Series
            `estimate`, `lower` and `upper`. Its `attrs` hold the "dates" and the "positions" of
            the two ends.

        Examples
        --------
        >>> import frequentist as fq
        >>> process = fq.TvGARCH(1, 0.98, lambda u: 0.03 + 0.2 * u, 0.5)
        >>> fit = fq.tvgarch(process.simulate(5000, innovations=fq.StudentT(7), seed=0))
        >>> bool(fit.contrast("reaction", slice(1000), slice(4000, None))["lower"] > 0)
        True
        """
        curves, level = self._over_time, as_level(level)
        estimate = curves[as_choice(part, "part", list(curves))]
        change = Change(estimate, start, end, self._origin.returns.positions, self._settled)
        return change.result(self._limits_of(change, part, level), part)

    @property
    def _over_time(self) -> pd.DataFrame:
        """A column for each name that `contrast` takes. Only its changes count."""
        names = [
            *dict(getattr(self, "params", {})),
            "level",
            "persistence",
            "reaction",
            "asymmetry",
        ]
        return pd.DataFrame(0.0, self.conditional_variance.index, list(dict.fromkeys(names)))

    @property
    def _settled(self) -> Array | bool:
        """Where a trough or a peak may be picked."""
        return True

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def _origin(self) -> Self:
        """The fit on the returns that it was estimated from."""
        return self

    def _dated(self, values: Array, name: str) -> pd.Series:
        """Label a value for each given return. A fit of several series makes a frame."""
        return self.returns.given.series(values, name)

    @property
    def _resid(self) -> Array:
        return self.returns.values

    @property
    def _variance(self) -> Array:
        return self.returns.select(self.conditional_variance)

    @property
    def _estimated(self) -> Array | slice:
        """The returns that the method gives a variance for."""
        return slice(None)

    @property
    def _z(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._resid / np.sqrt(self._variance)


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveFit(ReturnsFit):
    """A fit that goes on after its sample: either a `PointFit` or a posterior.

    `append` copies the fit, with the longer `returns`. Fields that run over time get their last
    row repeated, and so does the result of any method that is marked `held`.

    Attributes
    ----------
    _designs : tuple of ndarray, optional
        The `designs` of its `Sample`.
    _source
        The fit that this one was carried on from.
    """

    returns: Returns
    _: KW_ONLY
    _designs: tuple[Array, ...] | None = None
    _source: Any = None

    @property
    @abstractmethod
    def _specification(self) -> Specification:
        """What was fitted."""

    @abstractmethod
    def _any_model(self, rng: np.random.Generator) -> FittedModel:
        """The estimate, or a random draw of a posterior, for these returns."""

    def simulate(
        self, n: int, *, seed: Seed = None, regressors: Any = None, variance_regressors: Any = None
    ) -> Array:
        """Draw `n` returns from the fitted process, with `n` rows of any regressors that it has.

        Curves are stretched over the `n` returns. A posterior first draws its parameters.
        """
        n = as_integer(n, "n", 1)
        designs = self._mean_design(n, regressors), self._variance_design(n, variance_regressors)
        central, rng = self._origin._sample.variance_design.mean(axis=1), as_generator(seed)
        return self._any_model(rng).simulate(*designs, central, rng)

    def append(
        self,
        new: Any,
        *,
        regressors: Any = None,
        variance_regressors: Any = None,
        inputs: Any = None,
    ) -> Self:
        """Carry the filter over one or more new returns, with what goes with them, without a refit.

        Curves stay at their last values. If the returns so far have dates, `new` must be a Series
        with later ones.
        """
        added = as_series([new] if np.isscalar(new) else new, name="new")
        if not len(added):
            return self
        past, size = self.returns.given, math.sqrt(mean_square(self._origin._resid))
        index = extended_index(past.index, new, len(added))
        designs = self._as_designs(added.index, regressors, variance_regressors, inputs)
        check_continuation(past.values, added, size, "new", self._allowance)
        whole = Returns(np.append(past.values, added.values), index)
        whole.values.flags.writeable = False
        returns = whole.without(stale(whole.values, causal=self._one_sided))
        # What was stale stays so, and hence every return that is kept has its regressors.
        known = np.append(self.returns.positions, np.arange(len(past), len(whole)))
        columns = np.searchsorted(known, returns.positions)
        joined = map(np.hstack, zip(self._sample.designs, designs, strict=True))
        return self._on(returns, *(design.take(columns, axis=1) for design in joined))

    @property
    def _one_sided(self) -> bool:
        """Whether stale returns are left out only from where they are known to be so."""
        return False

    @property
    def _origin(self) -> Self:
        return self if self._source is None else self._source

    @cached_property
    def _sample(self) -> Sample:
        # A read-only array is another type to numba, and would be compiled for a second time.
        x = self.returns.values.copy()
        designs = self._designs or Sample.of(x).designs
        return Sample(x, designs[0], designs[1], None, *designs[2:])

    @property
    def _allowance(self) -> str:
        specification = self._specification
        return "dynamic" if specification.mean_regressors else specification.mean.allowance

    def _on(self, returns: Returns, *designs: Array) -> Self:
        """The same estimates on other returns. An estimator that goes on learning overrides it."""
        dated = {
            field.name: _held(getattr(self, field.name), self.returns, returns)
            for field in fields(self)
            if field.init and not field.name.startswith("_")
        }
        dated |= {"returns": returns, "_designs": designs}
        return replace(self, **dated, _source=self._origin)

    def _carried(self, fitted: FittedModel) -> FittedModel:
        """A model of the origin's returns, for these."""
        if self._source is None:
            return fitted
        if fitted.start is None:
            fitted = replace(fitted, start=mean_square(fitted.residuals(self._source._sample)))
        known = self._source.returns.positions
        return fitted.at(np.searchsorted(known, self.returns.positions, "right") - 1)

    def _as_designs(
        self, rows: pd.Index | int, regressors: Any, variance_regressors: Any, inputs: Any = None
    ) -> tuple[Array, ...]:
        read = as_design(inputs, "inputs", rows, tuple(self._specification.model.inputs))[0]
        found = (
            self._mean_design(rows, regressors),
            self._variance_design(rows, variance_regressors),
        )
        return (*found, read) if len(read) else found

    def _mean_design(self, rows: pd.Index | int, values: Any) -> Array:
        return as_design(values, "regressors", rows, self._specification.mean_regressors)[0]

    def _variance_design(self, rows: pd.Index | int, values: Any) -> Array:
        own = self._specification
        design, names = as_design(values, "variance_regressors", rows, own.variance_regressors)
        check_signs(design, names, own.model)
        return design


def held(method: Method) -> Method:
    """Mark a method that reads the estimation's own sample, such as `band` or `params`.

    After `append` it runs on the fit from before, and the new dates get its result's last row.
    """

    @wraps(method)
    def on_origin(self: PredictiveFit, *args: Any, **kwargs: Any) -> Any:
        origin = self._origin
        return _held(method(origin, *args, **kwargs), origin.returns, self.returns)

    return cast(Method, on_origin)


def _held(value: Any, before: Returns, after: Returns) -> Any:
    """Repeat the last row of what runs over the dates `before`, or of a result's fields that do."""
    dates, count = before.given.index, len(after.given)
    if before is after:
        return value
    if isinstance(value, pd.Series | pd.DataFrame) and value.index.equals(dates):
        return value.iloc[np.arange(count).clip(max=len(dates) - 1)].set_axis(after.given.index)
    if isinstance(value, Result) and is_dataclass(value):
        own = {f.name: _held(getattr(value, f.name), before, after) for f in fields(value)}
        return replace(value, **own)
    return value


def extended_index(index: pd.Index, new: Any, count: int) -> pd.Index:
    """The index after `count` returns, those of `new`, have been appended."""
    labels = new.index if isinstance(new, pd.Series | pd.DataFrame) else None
    if isinstance(index, pd.RangeIndex) and (labels is None or labels.equals(pd.RangeIndex(count))):
        return pd.RangeIndex(index.start, index[-1] + (count + 1) * index.step, index.step)
    if labels is None or labels.inferred_type != index.inferred_type:
        raise ValueError(f"new must be labelled like the returns so far, which end at {index[-1]}")
    try:
        follows = index.inferred_type == "string" or labels[0] > index[-1]
    except (TypeError, ValueError):
        follows = False
    if not follows:
        raise ValueError(f"new must begin after {index[-1]}, but begins at {labels[0]}")
    if labels.inferred_type == "string":
        check_order(pd.Series(0, index[-_DATES_TO_READ:].append(labels)), "new")
    return index.append(labels)
