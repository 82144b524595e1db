"""Fingerprints of what numba would compile, and the files that keep machine code under them.

Numba stamps a function with its own file alone. A caller would then keep the old machine code of
a helper in another file, for instance after an upgrade, since pip leaves cache files behind.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from inspect import CO_OPTIMIZED, isfunction
from numbers import Number
from types import BuiltinFunctionType as Builtin
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types

PACKAGES = ("frequentist", "bayes_tvarch")
_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}
_CONSTANTS = Number | str | bytes | Enum | np.generic | np.dtype | np.ufunc | Builtin | types.Type


def is_ours(function: Any) -> bool:
    """Whether a function or a class is defined in one of our packages."""
    return str(function.__module__).partition(".")[0] in PACKAGES


@cache
def source_stamp(package: str) -> str:
    """A digest of the package's Python files, and of the core's, which every package calls."""
    digest = hashlib.sha256(b"" if package == PACKAGES[0] else source_stamp(PACKAGES[0]).encode())
    for folder, _, names in sorted(os.walk(sys.modules[package].__path__[0])):
        for name in sorted(name for name in names if name.endswith(".py")):
            with suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                digest.update(file.read())
    return digest.hexdigest()


def fingerprint(*values: Any) -> str:
    """A digest of values and of functions, with all the code and the constants that they reach.

    It reads bytecode, so comments, docstrings and line numbers do not count.
    """
    found = list(values)
    digest, seen = hashlib.sha256(), dict[int, int]()
    for value in found:  # which grows, and keeps every id in use
        if callable(value) and id(value) in seen:
            digest.update(b"again %d" % seen[id(value)])
            continue
        if callable(value):
            seen[id(value)] = len(seen)
        own, reached = _describe(value)
        digest.update(repr((own, len(reached))).encode())
        found += reached
    return digest.hexdigest()


def _describe(value: Any) -> tuple[Any, list[Any]]:
    """What a value is by itself, and the values that it leads to."""
    if isinstance(value, np.ndarray):
        return (value.dtype, value.shape, value.strides, value.tobytes()), []
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), list(value)
    if isinstance(value, types.BaseTuple):  # whose name leaves out the fields
        return (value, getattr(value, "fields", ())), list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value)), []
    if isinstance(value, ModuleType):
        return (value.__name__, vars(value).get("__version__")), []
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        return (value.co_code, value.co_exceptiontable, names), list(value.co_consts)
    if isinstance(value, type):  # compiled code can use those of named tuples and enumerations
        parts = ("_fields", "_field_defaults", "__members__")
        return [value, *(getattr(value, part, None) for part in parts)], []
    function = getattr(value, "__wrapped__", value)  # a dispatcher or an intrinsic wraps one
    if not isfunction(function):
        # What numba cannot compile in must not count, since it may differ in every process.
        return value if isinstance(value, _CONSTANTS) else type(value), []
    if _in_library(function.__module__):
        return (function.__module__, function.__qualname__), []
    options = sorted(getattr(value, "targetoptions", {}).items())
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    codes = [function.__code__]
    if is_ours(function) and not hasattr(value, "py_func"):
        # An intrinsic, or a function with an overload: what is compiled is elsewhere in its module.
        codes.append(module_code(function.__module__))
    read = [*_globals(codes, function.__globals__)]
    code = function.__code__
    if function.__doc__ and code.co_consts[:1] == (function.__doc__,):
        codes[0] = code.replace(co_consts=(None, *code.co_consts[1:]))
    return "function", [tuple(options), function.__defaults__, *cells, *codes, *read]


def _globals(codes: list[CodeType], scope: dict[str, Any]) -> Iterator[Any]:
    """The globals that the functions in this code may read, also as attributes of a module."""
    codes, scopes = list(codes), [scope]
    for code in codes:
        codes += [part for part in code.co_consts if isinstance(part, CodeType)]
    names = sorted({n for code in codes if code.co_flags & CO_OPTIMIZED for n in code.co_names})
    for own in scopes:
        for value in (own[name] for name in names if name in own):
            yield value
            inside = isinstance(value, ModuleType) and not _in_library(value.__name__)
            if inside and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _in_library(module: str | None) -> bool:
    """Whether a name is enough to know the module's functions by."""
    return str(module).partition(".")[0] in _LIBRARIES or module == f"{__package__}.jit"


@cache
def module_code(name: str) -> CodeType:
    """The code of an imported module, without its docstrings."""
    source = sys.modules[name].__loader__.get_source(name)  # type: ignore[union-attr]
    return compile(source, name, "exec", optimize=2)


class CacheFile:
    """One function's machine code for one signature. There is no index that could be out of step.

    The file begins with a digest of the `stamp` and the code together, so that one comparison
    finds both a stale file and a damaged one.
    """

    def __init__(self, path: str, stamp: str) -> None:
        self._path, self._stamp = path, stamp.encode()

    def load(self) -> Any:
        """What was saved under this stamp, or None."""
        with suppress(OSError), open(self._path, "rb") as file:
            digest, content = file.read(32), file.read()
            if digest == self._digest(content):
                return pickle.loads(content)
        return None

    def save(self, content: bytes) -> None:
        """Keep a pickle. A full disk costs time in the next run, and nothing in this one."""
        partial = f"{self._path}.{uuid.uuid4().hex[:8]}"
        try:
            with open(partial, "wb") as file:
                file.write(self._digest(content) + content)
            os.replace(partial, self._path)
        except OSError:
            with suppress(OSError):
                os.remove(partial)

    def _digest(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).digest()
