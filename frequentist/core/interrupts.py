"""Making sure that Ctrl-C arrives, and arrives as a KeyboardInterrupt."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible(*, deferred: bool = False) -> Iterator[None]:
    """End the block with a KeyboardInterrupt if Ctrl-C is pressed in it.

    Libraries swallow an interrupt (PyMC's sampler, LLVM's callbacks), or turn it into another
    error (numba). With `deferred`, the block is not disturbed, and the interrupt follows it.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received: list[tuple[Any, ...]] = []
    raised: list[BaseException] = []

    def note(*arguments: Any) -> None:
        if deferred:
            received.append(arguments)
            return
        try:
            handler(*arguments)
        except BaseException as interrupt:  # a program's own handler may also choose not to raise
            raised.append(interrupt)
            raise

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])
        if raised:
            raise raised[0] from None
