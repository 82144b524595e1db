"""The decorators that compile our functions. They release the GIL, and are cached on disk.

A compiled function returns arrays and plain numbers to Python. Returning a NamedTuple runs Python
code inside numba's wrapper, which crashes if Ctrl-C is pending.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import config

from frequentist.core.numerics.dispatcher import dispatcher
from frequentist.core.numerics.notice import NOTICE

NOTICE.listen()


def jit(function: Callable[..., Any], *, name: str = "", cache: bool = True, **options: Any) -> Any:
    """Compile `function` on its first call.

    A closure needs a `name` that tells it from every other closure of the same function, and
    `cache=False` if it calls code from outside our packages.
    """
    if config.DISABLE_JIT:
        return function
    if name:
        function.__name__ = function.__qualname__ = name
    common = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return dispatcher(function, common | options, cache)


# Exact IEEE arithmetic, for recursions that must not depend on how their input is split.
exact: Any = jit
exact_inline: Any = partial(jit, forceinline=True)
# Sums may be reordered, which is what lets them use vector instructions. NaN and inf still work.
vectorised: Any = partial(jit, fastmath={"reassoc", "contract", "nsz"})
jit_inline: Any = partial(jit, fastmath={"contract"}, forceinline=True)
