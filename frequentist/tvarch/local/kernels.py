"""Weight functions W on [−1/2, 1/2]."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frequentist.core.checks import as_choice
from frequentist.core.types import Array

# Shapes as functions of the distance from the centre, where 1 is the window's edge.
_SHAPES: dict[str, Callable[[Array], Array]] = {
    "epanechnikov": lambda s: 1 - s**2,
    "uniform": np.ones_like,
    "triangular": lambda s: 1 - s,
    "biweight": lambda s: (1 - s**2) ** 2,
    "triweight": lambda s: (1 - s**2) ** 3,
    "tricube": lambda s: (1 - s**3) ** 3,
    "cosine": lambda s: np.cos(np.pi * s / 2),
    "gaussian": lambda s: np.exp(-4.5 * s**2),  # cut at three standard deviations
}


@dataclass(frozen=True)
class Kernel:
    """A kernel, by name."""

    name: str

    def __post_init__(self) -> None:
        as_choice(self.name, "kernel", _SHAPES)

    def weights(self, reach: float) -> Array:
        """Weights, 1 at the centre, for the offsets −⌊reach⌋ .. ⌊reach⌋."""
        steps = int(reach + 1e-9)
        right = _SHAPES[self.name](np.minimum(np.arange(steps + 1) / reach, 1))
        return np.concatenate([right[:0:-1], right])

    @property
    def is_continuous(self) -> bool:
        """Whether the weight falls to zero at the edge, so that the estimate has no jumps."""
        return bool(_SHAPES[self.name](np.ones(1))[0] < 1e-9)

    def moments(self) -> tuple[float, float]:
        """The roughness w₂ = ∫W², and the second moment ∫v²W."""
        nodes, mass = np.polynomial.legendre.leggauss(24)
        distance, mass = (nodes + 1) / 2, mass / 2
        shape = _SHAPES[self.name](distance)
        density = shape / (mass @ shape)
        return float(mass @ density**2), float(mass @ ((distance / 2) ** 2 * density))
