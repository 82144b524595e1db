"""Progress bars for long calls, in a terminal and in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
_silenced = ContextVar("silenced", default=False)


@contextmanager
def progress_bar(
    description: str, total: int, show: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar by a number of steps.

    With `show=None` the bar appears only where somebody can be watching, and only once the call
    has lasted a second.
    """
    visible = is_shown(show)
    began = time.monotonic()
    done, due, drawn = 0, began + (0 if show else _QUIET_SECONDS), False

    def advance(steps: int) -> None:
        nonlocal done, due, drawn
        done += steps
        now = time.monotonic()
        if visible and now >= due:
            _draw(description, done, total, now - began)
            due, drawn = now + (_REDRAW_SECONDS if _can_redraw() else 10), True

    try:
        with following(show):
            yield advance
    finally:
        if drawn:
            _draw(description, done, total, time.monotonic() - began, end="\n")


@contextmanager
def following(progress: Any) -> Iterator[None]:
    """If `progress` is False, keep bars and the compile notice out of the block."""
    token = _silenced.set(_silenced.get() or not (progress is None or progress))
    try:
        yield
    finally:
        _silenced.reset(token)


def follows_progress(function: Callable[Arguments, Output]) -> Callable[Arguments, Output]:
    """Let the keyword `progress=False` silence all that a public function calls."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Output:
        with following(keywords.get("progress")):
            return function(*arguments, **keywords)

    return call


def is_shown(show: bool | None) -> bool:
    """The user's choice, here or in a calling function, or else whether anybody can be watching."""
    return not _silenced.get() and _can_redraw() if show is None else bool(show)


def _can_redraw() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def _draw(description: str, done: int, total: int, seconds: float, end: str = "") -> None:
    # A carriage return works in terminals and notebooks alike; rich's bars need ipywidgets there.
    filled = round(20 * min(done / max(total, 1), 1))
    line = f"{description} [{'#' * filled:-<20}] {done:,}/{total:,} {seconds:.0f} s"
    print(f"\r{line}{end}" if _can_redraw() else f"{line}\n", end="", file=sys.stderr, flush=True)
