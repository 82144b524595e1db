"""Type aliases used across the package."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# A few parameters, which may be arrays or symbolic variables themselves.
Vector: TypeAlias = Sequence[Any] | Array
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
# A list, an array, a pandas Series or a one-column DataFrame.
SeriesLike: TypeAlias = Any
