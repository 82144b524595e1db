"""Handing nutpie a compiled density as a C function.

Through Python, the chains would queue for the interpreter at every step, and a second core would
gain nothing. nutpie takes C functions only as it takes those of a PyMC model.
"""

import ctypes
import dataclasses
import importlib
import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import carray, cfunc, types

from frequentist.core.numerics.jit import INTERPRETED, USES_INTERNALS, intrinsic_or, jit, jit_inline
from frequentist.core.types import Array

_NUMBERS, _TABLE = types.CPointer(types.float64), types.CPointer(types.int64)
_SIGNATURE = types.int64(types.uint64, _NUMBERS, _NUMBERS, _NUMBERS, _TABLE)
_KEEP = types.int64(types.uint64, types.uint64, _NUMBERS, _NUMBERS, _TABLE)
# What nutpie takes for a point to step back from.
_NOT_FINITE = 4
# The releases of nutpie whose internals were tested.
TESTED = (0, 16, 4), (0, 16, 11)


@intrinsic_or(lambda address: ctypes.cast(int(address), ctypes.POINTER(ctypes.c_double)))
def _numbers_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_NUMBERS))

    return _NUMBERS(types.int64), generate


@jit_inline
def matrix(table: Any, k: int) -> Array:
    """Array k of a `Callback`, from the `table` that its function is given."""
    return carray(_numbers_at(table[3 * k]), (table[3 * k + 1], table[3 * k + 2]))


def as_callback(density: Callable[..., tuple[float, Array]], name: str, cache: bool = True) -> Any:
    """From `density(point, table)`, which gives the log density and its gradient."""
    inlined = jit(density, cache=False, forceinline=True, inline="always")

    def callback(size: int, point: Any, gradient: Any, value: Any, table: Any) -> int:
        value[0], slopes = inlined(carray(point, (size,)), table)
        total = value[0]
        for k in range(slopes.size):
            gradient[k] = slopes[k]
            total += 0.0 * slopes[k]
        return 0 if math.isfinite(total) else _NOT_FINITE

    return jit(callback, name=f"callback_{name}", cache=cache, no_cfunc_wrapper=False)


@partial(jit, no_cfunc_wrapper=False)
def _keep(size: int, kept_size: int, point: Any, kept: Any, table: Any) -> int:
    for k in range(size):
        kept[k] = point[k]
    return 0


@cache
def _in_c(function: Any, signature: Any) -> Any:
    """The `address` of a C function, on an object that keeps it alive."""
    if not USES_INTERNALS:
        return cfunc(signature, error_model="numpy")(function.py_func)
    function.compile(signature)
    compiled = function.overloads[signature.args]
    name = compiled.fndesc.llvm_cfunc_wrapper_name
    return SimpleNamespace(address=compiled.library.get_pointer_to_function(name))


class Callback:
    """A function of `as_callback`, with the arrays that it reads. Vectors become single rows."""

    def __init__(self, function: Any, arrays: Sequence[Array]) -> None:
        self._arrays = [np.atleast_2d(np.ascontiguousarray(own, dtype=float)) for own in arrays]
        self._table = np.array([[own.ctypes.data, *own.shape] for own in self._arrays], np.int64)
        if INTERPRETED:
            table = self._table.ravel()
            self._call = lambda size, *at: function(size, *map(_numbers_at, at[:3]), table)
        else:
            self._address = _in_c(function, _SIGNATURE).address
            kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
            self._call = kind(self._address)

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, gradient, value = np.array(point, dtype=float), np.empty(len(point)), np.empty(1)
        self._call(point.size, *(own.ctypes.data for own in (point, gradient, value, self._table)))
        return float(value[0]), gradient

    def for_nutpie(self, size: int, start: Callable[[int], Array]) -> Any:
        """The model that `nutpie.sample` takes, or None if it has to call Python instead."""
        version = re.findall(r"\d+", importlib.import_module("nutpie").__version__)
        if INTERPRETED or not TESTED[0] <= tuple(map(int, version)) <= TESTED[1]:
            return None
        try:
            kind = importlib.import_module("nutpie.compile_pymc").CompiledPyMCModel
            given = dict.fromkeys(field.name for field in dataclasses.fields(kind)) | {
                "compiled_logp_func": SimpleNamespace(address=self._address, owner=self),
                "compiled_expand_func": _in_c(_keep, _KEEP),
                "initial_point_func": start,
                "user_data": self._table,
                "n_expanded": size,
                "shape_info": (["point"], [slice(0, size)], [(size,)]),
                "dims": {},
                "_n_dim": size,
                "_shapes": {"point": (size,)},
                "_coords": {},
            }
            model = kind(**given)
            model._make_model(None)
        except (ImportError, AttributeError, TypeError):
            return None
        return model
