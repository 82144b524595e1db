"""Compiling so that a helper becomes machine code only inside its callers, as a private copy.

Numba compiles a helper by itself and again inside every caller, and lets the loader pick any one of
the copies. The first wastes a third of the time. And where sums may be reordered, the copies round
differently: the last digits, and with them a sampler's whole path, would then depend on what a
process had compiled or loaded before.
"""

from typing import Any

from llvmlite.binding import Linkage, parse_assembly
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


class _HelperLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Set the code aside for the callers, and leave the loader only what numba writes to."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        self._finalized = False
        kept = (str(variable) for variable in variables if "NumbaEnv" in variable.name)
        self._final_module = parse_assembly("\n".join(kept))


class PrivateHelpers(Compiler):
    """The `pipeline_class` of a function that Python calls."""

    library: Any = _Library

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Helper(PrivateHelpers):
    """That of a function that compiled code calls."""

    library = _HelperLibrary
