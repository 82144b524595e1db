"""Our subclasses of numba's dispatcher and of its cache, for the versions that were tested."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps

from frequentist.core.interrupts import interruptible
from frequentist.core.numerics import linking
from frequentist.core.numerics.cache import CacheFile, fingerprint, module_code


class _Kernel(CPUDispatcher):
    """A compiled function whose compilation survives Ctrl-C."""

    @property
    def _numba_type_(self) -> Any:
        """What compiled code sees in its place."""
        return types.Dispatcher(self._helper)

    @cached_property
    def _helper(self) -> Any:
        return linking.Helper(self.py_func, self.targetoptions)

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


class _Cache(FunctionCache):
    """It keeps numba's choice of a folder and its form of machine code, but not its files."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def _file(self, signature: Any, codegen: Any) -> CacheFile:
        function, compiler = self._kernel.py_func, map(module_code, (__name__, linking.__name__))
        variant = fingerprint(str(signature), codegen.magic_tuple(), sys.implementation.cache_tag)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.{variant[:12]}.nbc"
        stamp = fingerprint(self._kernel, signature, numba, llvmlite, np, *compiler)
        return CacheFile(os.path.join(self.cache_path, name), stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        saved = self._file(signature, context.codegen()).load()
        return saved and self._impl.rebuild(context, saved)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            self._file(signature, compiled.codegen).save(dumps(self._impl.reduce(compiled)))


def dispatcher(function: Callable[..., Any], options: dict[str, Any], cache: bool) -> Any:
    """What stands for a function that compiles on its first call."""
    kernel = _GuardedKernel(function, targetoptions=options, pipeline_class=linking.PrivateHelpers)
    if cache:
        with suppress(RuntimeError):  # no folder can be written
            kernel._cache = _Cache(kernel)
    return kernel
