"""The decorators that compile our functions. They release the GIL, and are cached on disk.

A compiled function returns arrays and plain numbers to Python. Returning a NamedTuple runs Python
code inside numba's wrapper, which crashes if Ctrl-C is pending.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.extending import intrinsic

from frequentist.core.numerics.notice import NOTICE

# The releases of numba whose internals were tested. Any other gets plain `njit` and no disk cache.
TESTED = (0, 61), (0, 68)
INTERPRETED = bool(numba.config.DISABLE_JIT)
USES_INTERNALS = False
if TESTED[0] <= numba.version_info.short <= TESTED[1] and not os.getenv("BAYES_TVARCH_PLAIN_NUMBA"):
    with suppress(ImportError, AttributeError, TypeError):
        from frequentist.core.numerics.dispatcher import dispatcher

        USES_INTERNALS = True
if INTERPRETED:
    from frequentist.core.numerics.interpreter import interpreted

NOTICE.listen(cached=USES_INTERNALS)


def jit(function: Callable[..., Any], *, name: str = "", cache: bool = True, **options: Any) -> Any:
    """Compile `function` on its first call.

    A closure needs a `name` that tells it from every other closure of the same function, or the
    two take turns in one cache file. It needs `cache=False` if it calls a user's code.
    """
    if name:
        function.__name__ = function.__qualname__ = name
    if INTERPRETED:
        return interpreted(function)
    options = {"nogil": True, "error_model": "numpy"} | options
    if USES_INTERNALS:
        return dispatcher(function, {"nopython": True, "no_cfunc_wrapper": True} | options, cache)
    public = {key: value for key, value in options.items() if not key.endswith("_wrapper")}
    # Left unsaid, `fastmath` would be that of the first caller.
    return numba.njit(function, **{"fastmath": False} | public)


def intrinsic_or(in_python: Callable[..., Any]) -> Callable[[Any], Any]:
    """Numba's `intrinsic`, with the function that does the same when nothing is compiled."""
    return (lambda _: in_python) if INTERPRETED else intrinsic


# Exact IEEE arithmetic, for recursions that must not depend on how their input is split.
exact: Any = jit
exact_inline: Any = partial(jit, forceinline=True)
# Sums may be reordered, which is what lets them use vector instructions. NaN and inf still work.
vectorised: Any = partial(jit, fastmath={"reassoc", "contract", "nsz"})
jit_inline: Any = partial(jit, fastmath={"contract"}, forceinline=True)
