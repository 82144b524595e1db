"""The decorators that compile our functions. They release the GIL, and are cached on disk.

A compiled function returns arrays and plain numbers to Python. Returning a NamedTuple runs Python
code inside numba's wrapper, which crashes if Ctrl-C is pending.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from numba import config, types
from numba.core.registry import CPUDispatcher

from frequentist.core.interrupts import interruptible
from frequentist.core.numerics.cache import disk_cache
from frequentist.core.numerics.linking import Helper, PrivateHelpers
from frequentist.core.numerics.notice import NOTICE

NOTICE.listen()


class _Kernel(CPUDispatcher):
    """A compiled function whose compilation survives Ctrl-C."""

    @property
    def _numba_type_(self) -> Any:
        """What compiled code sees in its place."""
        return types.Dispatcher(self._helper)

    @cached_property
    def _helper(self) -> Any:
        return Helper(self.py_func, self.targetoptions)

    def compile(self, signature: Any) -> Any:
        # An interrupt inside would be swallowed by LLVM's callbacks, or leave half a cache entry.
        with interruptible(deferred=True):
            entry = super().compile(signature)
        # Plain numbers reach Python with no help from Python, and so need no slow guard.
        plain = (types.Number, types.Boolean, types.NoneType)
        if all(isinstance(known.return_type, plain) for known in self.nopython_signatures):
            self.__class__ = _Kernel
        return entry


class _GuardedKernel(_Kernel):
    """One that returns arrays. Ctrl-C while numba wraps those would surface as a SystemError."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return CPUDispatcher.__call__(self, *arguments, **keywords)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__ or cause.__context__
            if cause is None:
                raise
            raise cause from None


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
    kernel = _GuardedKernel(function, targetoptions=common | options, pipeline_class=PrivateHelpers)
    if cache:
        kernel._cache = disk_cache(function)
    return kernel


# Exact IEEE arithmetic, for recursions that must not depend on how their input is split.
exact: Any = jit
exact_inline: Any = partial(jit, forceinline=True)
# Sums may be reordered, which is what lets them use vector instructions. NaN and inf still work.
vectorised: Any = partial(jit, fastmath={"reassoc", "contract", "nsz"})
jit_inline: Any = partial(jit, fastmath={"contract"}, forceinline=True)
