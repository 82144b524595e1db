"""The quantities of a model that may move, each with a link and a default prior."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_number
from frequentist.engine.compiler.expression import Expression, apply, symbol

# Up to this share of the part that limits it, a part is free. Above, it bends towards that limit.
_FREE_SHARE = 0.75


@dataclass(frozen=True)
class Part:
    """A quantity that may move, for the `parts` of a `VolatilityModel`.

    A part is a function, its link, of a *latent* curve that may take any value. The limits choose
    the link: none gives the identity, and one the exponential. Two give the logistic function, or
    if they lie on both sides of zero, a hyperbolic tangent whose greatest slope is one.

    Parameters
    ----------
    low, high : float
        The limits.
    typical : float
        The centre of the prior for the value that it moves around.
    spread : float
        The standard deviation of that prior, on the latent scale.
    amplitude : float
        The scale of the half-normal prior for the standard deviation of the latent curve over time.
        Zero makes it a constant, which is estimated and never moves.
    at_most : str, optional
        An earlier part that it may not pass. Both are then positive.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.Part(0, 1, typical=0.95).link
    'logit'
    """

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    typical: float
    spread: float = 1.0
    amplitude: float = 0.5
    at_most: str | None = None

    def __post_init__(self) -> None:
        low, high = (as_number(getattr(self, end), end, closed="both") for end in ("low", "high"))
        as_number(self.typical, "typical", low, high)
        as_number(self.spread, "spread", 0)
        as_number(self.amplitude, "amplitude", 0, closed="low")

    @property
    def link(self) -> str:
        """The scale on which it moves: "identity", "log", "logit" or "tanh"."""
        if math.isinf(self.high - self.low):
            return "identity" if self.low == -self.high else "log"
        return "tanh" if self.low < 0 < self.high else "logit"

    def value(self, latent: Expression, limit: Expression | None = None) -> Expression:
        """The part at a latent value. `limit` is the part that `at_most` names."""
        end, width = self._scale
        free = {
            "identity": latent,
            "log": end + width * apply("exp", latent),
            "logit": end + width / (1 + apply("exp", -latent)),
            "tanh": end + width * apply("tanh", latent / width),
        }[self.link]
        if limit is None:
            return free
        knee, room = _FREE_SHARE * limit, (1 - _FREE_SHARE) * limit
        return apply("min", free, knee) + room * apply("tanh", apply("max", free - knee, 0) / room)

    def at(self, latent: Any, xp: Any = np) -> Any:
        """`value` at numbers, with no `at_most`. `xp` is NumPy or `pytensor.tensor`."""
        return self.value(symbol("latent")).evaluate({("latent", 0): latent}, xp)

    def latent(self, value: Any, xp: Any = np) -> Any:
        """The inverse of `at`."""
        share = (value - self._scale[0]) / self._scale[1]
        if self.link in ("identity", "log"):
            return share if self.link == "identity" else xp.log(share)
        share = xp.clip(share, 1e-15 - 1, 1 - 1e-15)
        if self.link == "tanh":
            return self._scale[1] * xp.arctanh(share)
        return xp.log(share / (1 - share))

    @property
    def _scale(self) -> tuple[float, float]:
        """What is added to the standard link, and what it is first multiplied by."""
        if self.link == "log":
            return (self.low, 1.0) if math.isfinite(self.low) else (self.high, -1.0)
        if self.link == "tanh":
            return (self.low + self.high) / 2, (self.high - self.low) / 2
        return (0.0, 1.0) if self.link == "identity" else (self.low, self.high - self.low)


# The level's typical value is a multiple of the returns' typical mean square.
LEVEL = Part(0, typical=1.22, spread=0.8, amplitude=0.7)
PERSISTENCE = Part(0, 1, typical=0.953, spread=1.5, amplitude=0.7)
REACTION = Part(0, typical=0.1, amplitude=0.45, at_most="persistence")
ASYMMETRY = Part(-1, 1, typical=0)
