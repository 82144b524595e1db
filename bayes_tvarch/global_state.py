"""Changing warning filters, loggers and other settings for a while, in several threads at once.

All belong to the whole process. If each thread saved and restored them, the last to leave would
put back what another had set. Here the first thread to enter saves, and the last to leave restores.
"""

import gc
import logging
import re
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import wraps
from typing import Any, ParamSpec

Arguments = ParamSpec("Arguments")

_lock = threading.RLock()
_users: Counter[Hashable] = Counter()
_undo: dict[Hashable, ExitStack] = {}


def _shared(
    change: Callable[Arguments, Iterator[None]],
) -> Callable[Arguments, AbstractContextManager[None]]:
    """`contextmanager` for a change that threads share, whose last argument is the new value.

    The generator is resumed however the block ends, so it needs no `finally`.
    """

    @contextmanager
    @wraps(change)
    def block(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Iterator[None]:
        key = change, *arguments[:-1]
        with _lock:
            if not _users[key]:
                _undo[key] = ExitStack()
                _undo[key].enter_context(contextmanager(change)(*arguments, **keywords))
            _users[key] += 1
        try:
            yield
        finally:
            with _lock:
                _users[key] -= 1
                if not _users[key]:
                    _undo.pop(key).close()

    return block


@_shared
def restoring_filters() -> Iterator[None]:
    """`warnings.catch_warnings` for threads. It also undoes what libraries' own use of it leaks."""
    before = list(warnings.filters)
    with warnings.catch_warnings():
        copy: Any = warnings.filters
        yield
        copy[:] = before  # a library in another thread may yet put this list back


@_shared
def quiet_logger(name: str, level: int, /) -> Iterator[None]:
    """Keep a logger at `level` inside the block."""
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(level)
    yield
    if logger.level == level:  # otherwise the user has set it meanwhile
        logger.setLevel(before)


@_shared
def overriding(owner: Any, name: str, value: Any, /) -> Iterator[None]:
    """Give an attribute another value inside the block."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    yield
    setattr(owner, name, before)


@_shared
def pausing_collection() -> Iterator[None]:
    """For large imports, which make many objects for the collector to visit, and no garbage."""
    enabled = gc.isenabled()
    gc.disable()
    yield
    if enabled:
        gc.enable()


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore every warning of this thread, and none of the others'."""
    pattern = _ThreadPattern()
    pattern.match = re.compile("").match
    entry = ("ignore", pattern, Warning, None, 0)
    with restoring_filters():
        filters: Any = warnings.filters
        filters.insert(0, entry)
        try:
            yield
        finally:
            del pattern.match  # any copy of the filters now holds an entry that does nothing
            with suppress(ValueError):
                filters.remove(entry)


class _ThreadPattern(threading.local):
    """A filter's regular expression that matches nothing, except where a thread sets `match`."""

    pattern = "(?!)"
    match: Any = re.compile(pattern).match

    def __reduce__(self) -> tuple[Any, ...]:
        return re.compile, (self.pattern,)  # some libraries send the filters to their workers
