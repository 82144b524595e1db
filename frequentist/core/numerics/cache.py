"""The on-disk cache of compiled functions, keyed on the package's source.

Numba stamps a function with its own file alone. A caller would then keep the old machine code of
a helper in another file, for instance after an upgrade, since pip leaves cache files behind.
"""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

PACKAGES = ("frequentist", "bayes_tvarch")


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


class _SourceCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = source_stamp(function.__module__.partition(".")[0])
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba would add a closure's contents, which differ in every process. Ours go by name.
        return signature, codegen.magic_tuple()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs time in the next run, and nothing in this one
            super().save_overload(signature, compiled)


def disk_cache(function: Any) -> Any:
    """The cache for one of our functions. Where no folder can be written, it keeps nothing."""
    try:
        return _SourceCache(function)
    except RuntimeError:
        return NullCache()
