"""Running a kernel as Python, under NUMBA_DISABLE_JIT=1, with the arithmetic of compiled code.

Kernels count on infinities, NaN and integers that wrap around, where Python raises an error.
NumPy's numbers and functions behave as they should, so they stand in for Python's.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from scipy import special


class _Unsigned(np.uint64):
    def __new__(cls, value: Any) -> Any:
        return np.uint64(int(value) % 2**64)


_SAME_NAME = "sqrt pow exp expm1 log log1p log2 log10 sin cos tan sinh cosh asin acos acosh atanh"
_MATH = {name: getattr(np, name) for name in _SAME_NAME.split()}
_MATH |= {"gamma": special.gamma, "lgamma": special.gammaln}
_STAND_INS = {id(getattr(math, name)): function for name, function in _MATH.items()} | {
    id(math): SimpleNamespace(**vars(math) | _MATH),
    id(np): SimpleNamespace(**vars(np) | {"uint64": _Unsigned}),
    id(numba.uint64): _Unsigned,
}
_inside = ContextVar("inside a kernel", default=False)


def interpreted(function: Any) -> Callable[..., Any]:
    """What stands for a compiled function. It too reads its globals on its first call."""

    @cache
    def rebound() -> Callable[..., Any]:
        scope = {name: _STAND_INS.get(id(own), own) for name, own in function.__globals__.items()}
        return FunctionType(
            function.__code__, scope, None, function.__defaults__, function.__closure__
        )

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        given = map(_as_compiled, arguments)
        if _inside.get():
            return rebound()(*given, **keywords)
        token = _inside.set(True)
        try:
            with np.errstate(all="ignore"):
                return _plain(rebound()(*given, **keywords))
        finally:
            _inside.reset(token)

    call.py_func = function  # type: ignore[attr-defined]
    return call


def _as_compiled(argument: Any) -> Any:
    if isinstance(argument, np.ndarray) and argument.dtype.names:
        return argument.view(np.recarray)  # whose fields are attributes
    return np.float64(argument) if type(argument) is float else argument


def _plain(result: Any) -> Any:
    """Compiled code returns Python's own numbers."""
    if type(result) is tuple:
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
