"""Telling a failure of the machine, which may pass, from one that the same seed would repeat."""

import re

from bayes_tvarch.experiments.running.tally import OTHER_ERRORS

_TRANSIENT = (MemoryError, OSError, ImportError)
# Python, C++ and LLVM report some shortages as a RuntimeError, and wrappers quote what they caught.
_SHORTAGE = re.compile(
    r"MemoryError|OSError|\[Errno -?\d+\]|\[WinError \d+\]|can't start new thread|bad_alloc"
    r"|out of memory|(unable to|cannot|failed to) allocate|allocation failed",
    re.IGNORECASE,
)


def is_transient(error: BaseException) -> bool:
    """Whether an error, or one that led to it, came from the machine."""
    seen: list[BaseException] = [error]
    for one in seen:
        if isinstance(one, _TRANSIENT) or _SHORTAGE.search(str(one)):
            return True
        linked = [one.__cause__, one.__context__]
        linked += one.exceptions if isinstance(one, BaseExceptionGroup) else []
        seen.extend(other for other in linked if other is not None and other not in seen)
    return False


def may_be_transient(message: str) -> bool:
    """The same for an error of which only the line in a `Tally` is left."""
    kinds: list[type] = list(_TRANSIENT)
    for kind in kinds:
        kinds.extend(kind.__subclasses__())
    names = {kind.__name__ for kind in kinds} | {OTHER_ERRORS}
    return message.partition(":")[0] in names or bool(_SHORTAGE.search(message))
