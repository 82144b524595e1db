"""Models of the conditional mean."""

from typing import Any

from frequentist.engine.base import MeanModel
from frequentist.mean.arma import ARMA
from frequentist.mean.zero import ZERO

MEANS: dict[str, MeanModel] = {"zero": ZERO, "constant": ARMA(0, 0)}


def as_mean(mean: Any) -> MeanModel:
    """The model that a fit's `mean` names."""
    if isinstance(mean, MeanModel):
        return mean
    if not isinstance(mean, str) or mean not in MEANS:
        raise ValueError(f"mean must be 'zero', 'constant' or an ARMA(p, q), not {mean!r:.60}")
    return MEANS[mean]
