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
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

_lock = threading.RLock()
_users: Counter[Hashable] = Counter()
_undo: dict[Hashable, ExitStack] = {}


def restoring_filters() -> AbstractContextManager[None]:
    """`warnings.catch_warnings` for threads. It also undoes what libraries' own use of it leaks."""
    return _shared(warnings, _saved_filters())


def quiet_logger(name: str, level: int) -> AbstractContextManager[None]:
    """Keep a logger at `level` inside the block."""
    logger = logging.getLogger(name)
    return _shared(logger, _at_level(logger, level))


def overriding(owner: Any, name: str, value: Any) -> AbstractContextManager[None]:
    """Give an attribute another value inside the block."""
    return _shared((owner, name), _with_value(owner, name, value))


def pausing_collection() -> AbstractContextManager[None]:
    """For large imports, which make many objects for the collector to visit, and no garbage."""
    return _shared(gc, _collector_off())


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


@contextmanager
def _shared(key: Hashable, change: AbstractContextManager[None]) -> Iterator[None]:
    with _lock:
        if not _users[key]:
            _undo[key] = ExitStack()
            _undo[key].enter_context(change)
        _users[key] += 1
    try:
        yield
    finally:
        with _lock:
            _users[key] -= 1
            if not _users[key]:
                _undo.pop(key).close()


@contextmanager
def _saved_filters() -> Iterator[None]:
    before = list(warnings.filters)
    with warnings.catch_warnings():
        copy: Any = warnings.filters
        try:
            yield
        finally:
            copy[:] = before  # a library in another thread may yet put this list back


@contextmanager
def _with_value(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _collector_off() -> Iterator[None]:
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _at_level(logger: logging.Logger, level: int) -> Iterator[None]:
    before = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        if logger.level == level:  # otherwise the user has set it meanwhile
            logger.setLevel(before)
