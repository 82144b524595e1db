"""The perturbation with the largest bound inside a Hölder ball."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_tvarch.minimax import information
from bayes_tvarch.minimax.least_favourable import log_two_point_risk
from bayes_tvarch.minimax.perturbation import Perturbation
from frequentist.core.checks import as_number

_FEWEST_RETURNS = 4


@dataclass(frozen=True)
class HolderBall:
    """A class of curves: those of a given smoothness that keep the process stationary.

    Its members have a Hölder norm of order β of at most L, a0 > 0, aj ≥ 0 and a1 + .. + ap ≤ 1 − δ.

    Parameters
    ----------
    smoothness : float
        β, in (0, 2]. At 1 the curves have a bounded slope, and at 2 a bounded curvature.
    holder_constant : float
        L.
    margin : float
        δ.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> bt.LocalPerturbation.hardest(1000, smoothness=1, holder_constant=3).ball.margin
    0.05
    """

    smoothness: float
    holder_constant: float
    margin: float

    def __post_init__(self) -> None:
        as_number(self.smoothness, "smoothness", 0, 2, closed="high")
        as_number(self.holder_constant, "holder_constant", 0)
        as_number(self.margin, "margin", 0, 1)

    def __str__(self) -> str:
        prime, power = ("′", self.smoothness - 1) if self.smoothness > 1 else ("", self.smoothness)
        return (
            f"The class has |a{prime}(u) − a{prime}(v)|₁ ≤ {self.holder_constant:.4g} "
            f"|u − v|^{power:g}, where |·|₁ sums over the coefficients, and lag coefficients that "
            f"sum to at most {1 - self.margin:g}."
        )


def hardest_shape(
    template: Perturbation, ball: HolderBall, exact: bool
) -> tuple[float, float, tuple[str, ...]]:
    """Width, height, and the caps that bind. The template's width is the widest allowed.

    The aim is the van Trees bound, or if `exact` the Bayes risk under the least favourable prior.
    """
    signs = (1, -1) if template.centred else (1,)
    norm = np.abs(template.direction).sum() * template.unit_bump.holder_norm(ball.smoothness)
    norm, widest, base = norm / len(signs), template.width, template.unperturbed
    rooms = [base.room(sign * template.direction, ball.margin, template.matrix) for sign in signs]
    if not (tallest := len(signs) * min(rooms)):
        raise ValueError("base leaves no room to move in this direction; take one further inside")

    def height(width: float) -> float:
        return float(min(ball.holder_constant * width**ball.smoothness / norm, tallest))

    def loss(log_width: float) -> float:
        family = replace(template, width=math.exp(log_width), height=height(math.exp(log_width)))
        data = information.data_information(family, information.ROUGH)
        if exact:
            return -log_two_point_risk(family.height / 2, data.item())
        return -math.log(np.trace(np.linalg.inv(family.prior_information + data)))

    # Past the width at which the height meets its cap, the data only gain.
    capped = min(widest, (tallest * norm / ball.holder_constant) ** (1 / ball.smoothness))
    narrowest = min((_FEWEST_RETURNS + template.p) / template.n, widest)
    ends = (math.log(narrowest), math.log(max(capped, narrowest)))
    best = minimize_scalar(loss, bounds=ends, method="bounded", options={"xatol": 0.005}).x
    # A tall bump is hard to measure exactly, which can give the bound a second peak at the cap.
    width = max(capped, narrowest) if loss(ends[1]) <= loss(best) else math.exp(best)
    caps = {"width": width >= widest, "height": height(width) >= tallest * (1 - 1e-9)}
    return width, height(width), tuple(name for name, binds in caps.items() if binds)
