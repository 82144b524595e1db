"""What every fit of time-varying GARCH has in common, whether frequentist or a posterior."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.exceptions import IdentificationWarning, warn
from frequentist.core.types import Array
from frequentist.engine.paths import Path
from frequentist.results.curves import CurveFit
from frequentist.tv_garch import prior
from frequentist.tv_garch.figures import draw_parts, in_familiar_units
from frequentist.tv_garch.knots import Knots
from frequentist.tv_garch.model import Parts, garch_coefficients

# A part counts as unidentified where its 95% band is typically wider than this: as a factor, but
# for the asymmetry as a difference. The level is taken as a volatility, the persistence as odds.
_VAGUE = pd.Series({"level": 3.0, "persistence": 15.0, "reaction": 6.0, "asymmetry": 1.0})


class PartCurves(CurveFit):
    """Curves of the level, the persistence, the reaction and the asymmetry."""

    _knots: Knots

    @property
    def breaks(self) -> list[int]:
        """The first position after each break."""
        return [int(self.returns.positions[at]) for at in self._knots.breaks]

    @property
    def p(self) -> int:
        """The number of lagged squared returns, which is one."""
        return 1

    @cached_property
    def garch_params(self) -> pd.DataFrame:
        """The same curves as `omega`, `alpha`, `gamma` and `beta` of a GJR model."""
        values = garch_coefficients(self._parts)
        return self.returns.frame(values, ["omega", "alpha", "gamma", "beta"])

    def familiar_params(self, periods_per_year: float | None = None) -> pd.DataFrame:
        """`params` with the level as a `volatility`, and the persistence as a `half_life`.

        The half-life is in observations. The volatility is annual if the returns are dated or
        `periods_per_year` is given, and otherwise per observation.
        """
        return in_familiar_units(self.params, periods_per_year)

    @cached_property
    def identified(self) -> pd.Series:
        """For each part, whether the data narrow it down enough for its curve to be read."""
        band = self.band()
        with np.errstate(divide="ignore", invalid="ignore"):
            spans = band.upper / band.lower
            spans["persistence"] *= (1 - band.lower["persistence"]) / (
                1 - band.upper["persistence"]
            )
        spans["level"], spans["asymmetry"] = np.sqrt(spans["level"]), band.width["asymmetry"]
        return (spans.median() <= _VAGUE).rename("identified")

    def plot(self, ax: Any = None, *, periods_per_year: float | None = None) -> Any:
        """The 95% band of each part, in the units of `familiar_params`, a panel each."""
        return draw_parts({"": self.band()}, ax, periods_per_year)

    @property
    def _parts(self) -> Array:
        return self.returns.select(self.params)

    def _identification_notes(self) -> list[str]:
        return [
            f"the data cannot identify the {part}, so its curve is mostly the prior's: "
            "read its band and not its estimate"
            for part in self.identified.index[~self.identified]
        ]

    def _identification_sentences(self) -> list[str]:
        return [f"{note[0].upper()}{note[1:]}." for note in self._identification_notes()]

    def _filtered_parts(self, parts: Array) -> Path:
        """The variances under a row of values per part, which then stay at their last."""
        x = self.returns.values
        return Parts().filter(np.hstack([parts, parts[:, -1:]]), x, prior.start_variance(x))

    def _warn_of_unidentified(self) -> None:
        for note in self._identification_notes():
            warn(note, IdentificationWarning)
