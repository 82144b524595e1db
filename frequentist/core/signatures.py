"""Keyword arguments that several functions share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def with_keywords_of(source: Callable[..., Any]) -> Callable[[Function], Function]:
    """Put the keyword-only arguments of `source` in place of a function's final `**options`.

    The function receives every one of them, and `help` and the command line show them by name.
    If `source` takes any further keywords, so does the function.
    """
    shared = [p for p in inspect.signature(source).parameters.values() if p.kind >= p.KEYWORD_ONLY]
    defaults = {p.name: p.default for p in shared if p.kind is p.KEYWORD_ONLY}

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *shared])

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            # `signature.bind` would take a noticeable share of a quick fit's time.
            unknown = [name for name in keywords if name not in signature.parameters]
            if unknown and shared[-1].kind is not inspect.Parameter.VAR_KEYWORD:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **defaults | keywords)

        call.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate
