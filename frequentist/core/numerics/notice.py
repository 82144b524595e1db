"""Says, once, why a first call is slow."""

import sys
from typing import Any

from numba.core import event

from frequentist.core.numerics.cache import is_ours
from frequentist.core.progress import is_shown


class CompileNotice(event.Listener):
    """Hears when numba compiles one of our kernels, which it does only if none is cached.

    Attributes
    ----------
    show : bool or None
        None speaks only in a terminal or a notebook, and not in a call with `progress=False`.
    """

    show: bool | None = None
    _said = False

    def listen(self, cached: bool) -> None:
        """Begin to hear of compilations, whose results may or may not be kept on disk."""
        self._outlook = "later runs reuse them" if cached else "this numba cannot keep them on disk"
        event.register("numba:compile", self)

    def on_start(self, compilation: Any) -> None:
        ours = is_ours(compilation.data["dispatcher"].py_func)
        if ours and not self._said and is_shown(self.show):
            self._said = True
            print(f"Compiling numerical kernels; {self._outlook}.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        """Nothing to say."""


NOTICE = CompileNotice()
