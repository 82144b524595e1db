"""Compiling each helper once, and into machine code only inside its callers, as a private copy.

Numba compiles a helper by itself and again inside every caller, and lets the loader pick any one of
the copies. The first wastes a third of the time. And where sums may be reordered, the copies round
differently: the last digits, and with them a sampler's whole path, would then depend on what a
process had compiled or loaded before.
"""

from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack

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


class _Inherited(Flags):
    """The options that a function passes on to all that it calls.

    Numba would pass on the caller's own. It would then compile `np.empty` and the like anew for
    each set of them, and an exact helper would round as its first caller does.
    """

    def __hash__(self) -> int:  # asked for at every operator, and otherwise slow
        return 0


_INHERITED = _Inherited()
_INHERITED.nrt, _INHERITED.error_model = True, "numpy"


class PrivateHelpers(Compiler):
    """The `pipeline_class` of a function that Python calls."""

    library: Any = _Library

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.run = ConfigStack().enter(_INHERITED)(passes.run)
        return [passes]


class _HelperCompiler(PrivateHelpers):
    library = _HelperLibrary


class Helper(CPUDispatcher):
    """A function that compiled code calls."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_HelperCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile it anew for each constant given. Inlining makes use of those anyway.
        return super().get_call_template([types.unliteral(own) for own in args], kws)
