"""Returns of mean zero, which are their own residuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from frequentist.core.types import Array
from frequentist.engine.base import MeanModel


@dataclass(frozen=True)
class Zero(MeanModel):
    """The mean with no parameter and no equation."""

    label, allowance = "zero mean", "zero"
    names = bounds = ()
    equations = MappingProxyType({})

    def starts(self, x: Array, design: Array) -> Sequence[Array]:
        return [np.empty(0)]


ZERO = Zero()
