"""Why two bands of time-varying GARCH may differ.

A posterior takes too long to draw again for each cause. So one of the two methods is stood in for
by a penalised fit with its settings, which then takes over those of the other, one at a time.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayes_tvarch.comparison.difference import (
    BOUNDARY,
    FLAT,
    MODEL,
    SMOOTHING,
    TAILS,
    TRADE_OFF,
    Trial,
    outline,
    outline_of,
    prior_trials,
)
from frequentist.core.types import Array
from frequentist.curves.fit import TvGARCHFit
from frequentist.curves.model.kernel import LOSS_WEIGHT
from frequentist.curves.model.prior import mode_sds
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.curves.smoothness import PartPosterior, smooth
from frequentist.results.curves import critical_value

# A band is at a boundary where it comes within this share of its width of one.
_NEAR = 0.1
# The exact likelihood is followed from so many dates, to these multiples of the standard error.
_DATES, _STEPS, _FINE_STEPS = 9, np.linspace(-5, 5, 21), np.linspace(-5, 5, 401)
# The prior variance that holds a part at a curve, and the rounds in which the others adapt to it.
_FIXED, _ROUNDS = 1e-8, 3
# To push other parts apart, estimates must be a standard error apart on this share of the dates.
_DISPUTED = 0.1
# A smaller dispersion than this hardly widens a band, though it may tip a trade-off either way.
_OVERDISPERSED = 1.5


class _LawAsTrue(PenalisedLikelihood):
    """The likelihood of a posterior, which makes no allowance for tails that its law lacks."""

    def dispersion_at(self, point: Array) -> float:
        return 1.0


class _StandIn:
    """A penalised fit like `fit`, but with the tails of `tails` and `changes` to its specification.

    Attributes
    ----------
    variances, flat : ndarray
        The prior variances of the weights, and the parts whose estimates are held flat.
    point, shape : ndarray
        The optimum, and the `outline` of its band, by kind, part and date.
    """

    def __init__(self, fit: Any, level: float, tails: Any = None, **changes: Any) -> None:
        tails, self._returns, self._critical = tails or fit, fit.returns, critical_value(level)
        kind = PenalisedLikelihood if isinstance(tails, TvGARCHFit) else _LawAsTrue
        self.own = replace(fit._curves, law=tails._curves.law, cap=tails._curves.cap, **changes)
        self._objective = kind(self.own.capped_sample(fit._sample), self.own)
        self.point, parts = smooth(self._objective)
        self.variances, self._holds_flat = self._objective.variances, isinstance(fit, TvGARCHFit)
        self.dispersion = 1 / self._objective.settings[LOSS_WEIGHT]
        self.flat = np.array([part.is_flat for part in parts]) & self._holds_flat
        self.shape, self.point, self._covariance = self._band(self.variances, self.flat)

    def smoothed_as(self, other: Any, k: int, variances: Array) -> Array:
        """The outline when part k has these variances of its modes, and is flat if the other is."""
        own, flat = self.variances.copy(), self.flat.copy()
        own[k, self.own.basis.known :], flat[k] = variances, _is_flat(other, k)
        return self._band(own, flat)[0]

    def holding(self, k: int, fit: Any) -> Array:
        """The outline when part k is held at a fit's curve, and the others are learned anew."""
        own, objective, (name, part) = self.own, self._objective, [*self.own.parts.items()][k]
        curve = fit.returns.select(fit.params[name]) / (1 if k else objective.scale**2)
        latent = np.interp(own.basis.positions, np.arange(curve.size), part.latent(curve))
        rows, before = np.flatnonzero(own.owners == k), (objective.centres, objective.precisions)
        objective.centres, objective.precisions = (values.copy() for values in before)
        objective.centres[rows] = np.linalg.lstsq(own.design[rows].T, latent, rcond=None)[0]
        objective.precisions[k] = 1 / _FIXED
        point, variances, flat = self.point.copy(), self.variances.copy(), self.flat.copy()
        point[rows], variances[k], flat[k] = objective.centres[rows], _FIXED, False
        for _ in range(_ROUNDS):
            objective.set_variances(variances)
            quadratic = objective.quadratic(point := objective.descend(point, 0.1).point)
            # The held weights are measured from where they are held, as their prior is.
            linear = quadratic.linear - quadratic.precision[:, rows[1:]] @ point[rows[1:]]
            for j in np.delete(np.arange(flat.size), k):
                learned = PartPosterior(objective, replace(quadratic, linear=linear), j)
                variances[j] = learned.chances @ learned.sds**2
                flat[j] = learned.is_flat and self._holds_flat
        shape = self._band(variances, flat, point)[0]
        objective.centres, objective.precisions = before
        return shape

    def exact_widths(self, k: int) -> Array:
        """The log width of part k's band, from the exact likelihood in place of a normal one.

        At each of some dates, it is followed along the line on which that part's value is least
        certain, with all else moving as the normal approximation says.
        """
        own, objective, widths = self.own, self._objective, []
        objective.set_variances(self.variances)
        knots = np.linspace(0, own.basis.positions.size - 1, _DATES).round().astype(int)
        point, tail = objective.descend(self.point).point, special.ndtr(-self._critical)
        for knot in knots:
            row = np.pad(own.design[:, knot] * (own.owners == k), (0, len(own.law.names)))
            line = self._covariance @ row / np.sqrt(row @ self._covariance @ row)
            line[own.owners.size :] = 0.0
            losses = np.array([objective.loss(point + step * line) for step in _STEPS])
            losses = np.interp(_FINE_STEPS, _STEPS, np.minimum(losses - losses.min(), 50))
            steps = np.interp([tail, 1 - tail], special.softmax(-losses).cumsum(), _FINE_STEPS)
            ends = self._parts(own.latent(point + steps[:, None] * line).transpose(1, 0, 2))
            widths.append(np.log(np.ptp(ends[k, :, knot])))
        dates = np.arange(len(self._returns))
        return self._returns.spread(np.interp(dates, own.basis.positions[knots], widths))

    def _band(self, variances: Array, flat: Array, start: Array | None = None) -> tuple[Array, ...]:
        """The outline, the optimum and its covariance. A flat part's band allows for movement."""
        own, objective = self.own, self._objective
        objective.set_variances(variances)
        objective.hold_flat(flat)
        point = objective.descend(self.point if start is None else start, 0.01).point
        precision = objective.quadratic(point).precision + 1e-9 * np.eye(own.size)
        precision[own.weights, own.weights] += np.diag(1 / np.maximum(variances.ravel(), 1e-12))
        covariance = np.linalg.inv(precision)
        sds = self._sds(covariance)
        latent = own.latent(point)[:, None] + np.c_[[0, -1, 1]] * self._critical * sds[:, None]
        estimate, *ends = self._parts(latent).transpose(1, 0, 2)
        at_knots = outline(estimate, np.minimum(*ends), np.maximum(*ends))
        shape = [self._returns.spread(own.basis.at_returns(rows).T).T for rows in at_knots]
        return np.array(shape), point, covariance

    def _sds(self, covariance: Array) -> Array:
        """Those of the latent curves at the knots."""
        own, found = self.own, []
        for curve in np.unique(own.owners):
            rows = np.flatnonzero(own.owners == curve)
            carried = covariance[np.ix_(rows, rows)] @ own.design[rows]
            found.append(np.sum(own.design[rows] * carried, axis=0))
        return np.sqrt(np.abs(found))

    def _parts(self, latent: Array) -> Array:
        """In the user's units, from latent values with a row per curve."""
        parts = np.array(self.own.model.at_latent(latent[: len(self.own.parts)]))
        parts[0] *= self._objective.scale**2
        return parts


class PartsCauses:
    """The trials for two fits or posteriors, which are given by name."""

    def __init__(self, fits: dict[str, Any], level: float) -> None:
        self._fits, self._level, order = fits, level, list(fits.items())
        # A fit is its own stand-in, so it is the one to change.
        self._sign = 1 if isinstance(order[0][1], TvGARCHFit) else -1
        (self._name, self._fit), (self._other_name, self._other) = order[:: self._sign]
        self._mixed = type(self._fit) is not type(self._other)
        self._same_model = len({fit.volatility_model.name for fit in fits.values()}) == 1

    def trials(self, k: int) -> Iterator[Trial]:
        """Those for part k: first what the methods were given, and then what they made of it."""
        yield from prior_trials(self._fits, self._level, k)
        if self._mixed:
            remedy = (
                f"the {self._name}'s band allows for movements that smoothing may hide, "
                "and leaving that allowance out"
            )
            yield self._trial(SMOOTHING, remedy, self._without_allowance[:, k])
        for cause, remedy, shape in self._settings:
            yield self._trial(cause, remedy, shape[:, k] - self._own.shape[:, k])
        if not self._same_model:
            return  # their parts mean different things
        names, own = list(self._fit.params), self._own
        alike = own.smoothed_as(self._other, k, self._variances[k])[:, k] - own.shape[:, k]
        alike += 0 if self._mixed else self._without_allowance[:, k]
        flat = [name for name, fit in self._fits.items() if _is_flat(fit, k)]
        if len(flat) == 1:
            yield self._trial(FLAT, f"letting the {flat[0]}'s {names[k]} move", alike)
        for j, change in self._traded.items():
            if j != k:
                yield self._trial(TRADE_OFF, f"giving both the same {names[j]}", change[:, k])
        yield from self._boundary(k)
        if len(flat) != 1:
            yield self._trial(SMOOTHING, "smoothing both alike", alike)

    def _trial(self, cause: str, remedy: str, change: Array) -> Trial:
        return Trial(cause, remedy, self._sign * change)

    @cached_property
    def _own(self) -> _StandIn:
        return _StandIn(self._fit, self._level)

    @cached_property
    def _without_allowance(self) -> Array:
        """The change when the fits take their "penalised" bands."""
        change = np.zeros(self._own.shape.shape)
        for fit, sign in ((self._fit, 1), (self._other, -1)):
            if isinstance(fit, TvGARCHFit):
                narrow, wide = fit.band(self._level, method="penalised"), fit.band(self._level)
                change += sign * (outline_of(narrow) - outline_of(wide))
        return change

    @cached_property
    def _settings(self) -> list[tuple[str, str, Array]]:
        """For each setting in which the methods differ: a cause, a remedy and the new outline."""
        fit, other, found = self._fit, self._other, []
        own, theirs = fit._curves, other._curves
        if not self._same_model:
            changed = _StandIn(fit, self._level, model=theirs.model)
            found.append((MODEL, f"fitting {theirs.model.name} in both", changed.shape))
        allows = self._mixed and self._own.dispersion >= _OVERDISPERSED
        if (own.law, own.cap) != (theirs.law, theirs.cap) or allows:
            changed = _StandIn(fit, self._level, other)
            remedy = f"treating the tails as the {self._other_name} does"
            found.append((TAILS, remedy, changed.shape))
        if fit.breaks != other.breaks:
            changed = _StandIn(fit, self._level, basis=theirs.basis, cuts=theirs.cuts)
            found.append((SMOOTHING, "giving both the same breaks", changed.shape))
        return found

    @cached_property
    def _variances(self) -> Array:
        """The prior variances of the other method's modes, by part."""
        other, own = self._other, self._other._curves
        if isinstance(other, TvGARCHFit):
            return other._approximation.variances[:, own.basis.known :]
        sds = mode_sds(other.draws("amplitude"), other.draws("cutoff"), own.cycles)
        return np.mean(sds**2, axis=0)[:, own.basis.known :]

    @cached_property
    def _traded(self) -> dict[int, Array]:
        """For each part, the most disputed first, the change when it takes the other's curve."""
        gaps = (self._fit.params - self._other.params).abs() / self._other.std_err
        own, found = self._own, {}
        for name, gap in gaps.quantile(1 - _DISPUTED).sort_values(ascending=False).items():
            j, change = list(gaps).index(name), np.zeros(own.shape.shape)
            if gap > 1:
                # Holding a part narrows the others' bands, whatever it is held at.
                before = own.shape[0], own.holding(j, self._fit)[1]
                change = own.holding(j, self._other) - before
            if name == "persistence" and self._mixed:
                # A fit's level reaches further up than down, in case the persistence is higher.
                middle, lower, upper = (frame["level"] for frame in self._limits)
                change[1, 0] += np.log(
                    ((middle**2 / lower - lower) / (upper - lower)).clip(upper=1)
                )
            found[j] = change
        return found

    @cached_property
    def _limits(self) -> tuple[Any, Any, Any]:
        band = self._fit.band(self._level, method="penalised")
        return band.estimate, band.lower, band.upper

    def _boundary(self, k: int) -> Iterator[Trial]:
        """Near a limit, a fit's normal approximation is poor. A posterior makes none."""
        if not (self._mixed and k):
            return
        name, part = [*self._own.own.parts.items()][k]
        lower, upper = (frame[name].to_numpy() for frame in self._limits[1:])
        near = np.array([lower - part.low, part.high - upper]) < _NEAR * (upper - lower)
        if near.any():
            change = (self._own.exact_widths(k) - np.log(upper - lower)) * near.any(axis=0)
            end = (part.low, part.high)[int(near.sum(axis=1).argmax())]
            remedy = (
                f"it is near {end:g}, and using the exact likelihood there in place of "
                f"the {self._name}'s normal approximation"
            )
            yield self._trial(BOUNDARY, remedy, np.array([0 * change, change]))


def _is_flat(fit: Any, k: int) -> bool:
    part = fit.params.columns[k]
    return bool(fit.flat[part]) if isinstance(fit, TvGARCHFit) else part not in fit.moving
