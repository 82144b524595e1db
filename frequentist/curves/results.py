"""What every fit of moving parts has in common, whether frequentist or a posterior."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.search import break_facts
from frequentist.core.exceptions import IdentificationWarning, InvertibilityWarning, warn
from frequentist.core.results import show
from frequentist.core.series.capping import capped_notes
from frequentist.core.types import Array
from frequentist.curves.figures import draw_parts, in_familiar_units
from frequentist.curves.model.moving_model import PARTS
from frequentist.curves.model.specification import CurveSpecification
from frequentist.curves.process import TvGARCH
from frequentist.engine.model import VolatilityModel
from frequentist.results.base import PredictiveFit, held
from frequentist.results.curves import Band, CurveFit
from frequentist.results.fitted import FittedModel, TabulatedCurve
from frequentist.volatility.egarch import EGARCH, constraint

# A part counts as unidentified where its 95% band is typically wider than this on its latent scale,
# or for other parts than four times the scale of their amplitude. These are factors of 3 in the
# volatility, 15 in the odds of the persistence and 6 in the reaction.
_VAGUE = dict(zip(PARTS, (math.log(9), math.log(15), math.log(6), 1.0), strict=True))
# The returns over which a moving filter has to forget.
_FORGETTING = 250


class PartCurves(CurveFit, PredictiveFit):
    """Curves of a model's parts. A subclass gives `params`, `band`, `constants` and `_start`.

    Attributes
    ----------
    constants : Series
        The estimates that do not move: the mean's parameters, any of the model, and the law's.
    """

    constants: pd.Series
    _curves: CurveSpecification
    _start: float

    @property
    def volatility_model(self) -> VolatilityModel:
        """The model whose parts move."""
        return self._curves.model.base

    @property
    def breaks(self) -> list[int]:
        """The first position after each break."""
        return [int(self._origin.returns.positions[at]) for at in self._curves.cuts.places]

    @property
    def capped(self) -> pd.DataFrame:
        """The returns beyond the `cap`, a row each: the `return`, and what it was `capped` to."""
        return self._curves.capped.copy()

    @property
    def p(self) -> int:
        """The number of lagged returns."""
        return getattr(self.volatility_model, "p", 1)

    @cached_property
    @held
    def garch_params(self) -> pd.DataFrame:
        """The same curves as the model's own parameters: for GJR omega, alpha, gamma and beta."""
        names = list(self.volatility_model.names)
        if not any(name.endswith("[2]") for name in names):
            names = [name.removesuffix("[1]") for name in names]
        return self.returns.frame(self._curves.model.base_params(self._estimate.theta), names)

    @cached_property
    def process(self) -> TvGARCH:
        """The process that has the fitted curves, in the rescaled time u. Its mean is zero."""
        own = self._estimate
        curves = dict(zip(own.model.names, map(TabulatedCurve, own.theta), strict=True))
        return TvGARCH(model=self.volatility_model, **curves)

    def familiar_params(self, periods_per_year: float | None = None) -> pd.DataFrame:
        """`params` with the level as a `volatility`, and the persistence as a `half_life`.

        The half-life is in observations. The volatility is annual if the returns are dated or
        `periods_per_year` is given, and otherwise per observation.
        """
        return in_familiar_units(self.params, periods_per_year)

    @cached_property
    def identified(self) -> pd.Series:
        """For each part, whether the data narrow it down enough for its curve to be read."""
        band, found = self._origin._identifying_band(), {}
        for name, part in self._curves.parts.items():
            ends = band.lower[name].to_numpy(), band.upper[name].to_numpy()
            with np.errstate(divide="ignore", invalid="ignore"):
                # Near its ends, a hyperbolic tangent would make a narrow band look endless.
                low, high = ends if part.link == "tanh" else map(part.latent, ends)
                found[name] = np.median(abs(high - low)) <= _VAGUE.get(name, 4 * part.amplitude)
        return pd.Series(found, name="identified")

    @cached_property
    @held
    def contraction(self) -> pd.Series | None:
        """For EGARCH, how fast the filter forgets around each date; None for other models.

        It is the mean, over the 250 returns around the date, of the log of the share of an error in
        the log variance that one step passes on. The filter forgets where it is negative.
        """
        return self._forgetting(0, "contraction")

    @cached_property
    @held
    def invertibility(self) -> pd.Series | None:
        """For EGARCH, the same mean of the most that a step could pass on; None for other models.

        Where it is negative the filter forgets any error, however large. That is sufficient, and
        not necessary. It is infinite where the asymmetry lies beyond ±1.
        """
        return self._forgetting(1, "invertibility")

    def plot(self, ax: Any = None, *, periods_per_year: float | None = None) -> Any:
        """The 95% band of each part, in the units of `familiar_params`, a panel each."""
        return draw_parts({"": self.band()}, ax, periods_per_year)

    @property
    def _estimate(self) -> FittedModel:
        """The model with the curves of `params`."""
        return self._model_with(self.returns.select(self.params).T, self.constants)

    def _model_with(self, curves: Array, constants: Any) -> FittedModel:
        """From a row for each part that may move, and the constants by name."""
        own = self._curves
        rest = [constants[name] + 0 * curves[0] for name in own.model.names[len(curves) :]]
        law = own.law(*(float(constants[name]) for name in own.law.names))
        mean = np.array([constants[name] for name in own.mean_parts])
        return FittedModel(own.plain, np.vstack([curves, *rest]), law, self._start, mean)

    def _band(self, limits: Any, level: float, simultaneous: bool, name: str) -> Band:
        """From the lower and the upper limits, with a row per return."""
        estimate = self.returns.select(self.params).copy()
        curves = estimate, np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)
        curves = self._curves.cuts.widened(curves) if simultaneous else curves
        return Band.of(self.returns, curves, level, simultaneous, name, names=list(self.params))

    def _identifying_band(self) -> Band:
        """The band that says how much of a curve comes from the data."""
        return self.band()

    def _forgetting(self, row: int, name: str) -> pd.Series | None:
        if not isinstance(self.volatility_model, EGARCH):
            return None
        path = self._curves.model.at_level_one(self._estimate.filter(self._sample))
        logs = constraint.moving_logs(path.coef, path.resid, path.series("log_variance"))[row]
        # A rolling mean would pass over what is not finite.
        terms = pd.Series(np.nan_to_num(logs, nan=1e9, posinf=1e9, neginf=-1e3))
        means = terms.rolling(_FORGETTING, _FORGETTING // 2, center=True).mean().to_numpy()
        return self.returns.series(np.where(means > 1e3, np.inf, means), name)

    @property
    def _facts(self) -> dict[str, Any]:
        facts = {"Model": self.volatility_model.name, **self.constants}
        if self.contraction is not None:
            facts["Largest contraction"] = self.contraction.max()
        return facts | break_facts(self.params.index, self.breaks)

    @property
    def _cautions(self) -> list[tuple[str, type[Warning]]]:
        found: list[tuple[str, type[Warning]]] = []
        for part in self.identified.index[~self.identified]:
            message = f"the data cannot identify the {part}, so its curve is mostly the prior's"
            found.append((f"{message}: read its band and not its estimate", IdentificationWarning))
        if self.contraction is not None and self.contraction.max() >= 0:
            message = (
                f"the filter does not forget its errors around {show(self.contraction.idxmax())}, "
                "so the variances and the curves are unreliable there"
            )
            found.append((message, InvertibilityWarning))
        return found

    @property
    def _notes(self) -> list[str]:
        cautions = [f"{note[0].upper()}{note[1:]}." for note, _ in self._cautions]
        return cautions + capped_notes(self.capped)

    def _warn(self) -> None:
        for message, category in self._cautions:
            warn(message, category)
