"""Compiling so that each function keeps its own copies of the helpers that it calls.

Numba optimises a helper again inside every caller, and lets the loader pick any one of the copies.
Where sums may be reordered, the copies round differently. The last digits, and with them a
sampler's whole path, would then depend on what a process had compiled or loaded before.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from frequentist.core.numerics.cache import PACKAGES

_OURS = tuple(f"_ZN{len(name)}{name}" for name in PACKAGES)


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_OURS):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class PrivateHelpers(Compiler):
    """The `pipeline_class` that does so."""

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)
