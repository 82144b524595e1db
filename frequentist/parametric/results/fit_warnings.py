"""What a fit refuses, and the reasons to distrust one: each a sentence and its warning class."""

from functools import cache
from typing import TypeAlias

from scipy import special

from frequentist.core.exceptions import (
    ConvergenceWarning,
    IdentificationWarning,
    PersistenceWarning,
)

FitWarning: TypeAlias = tuple[str, type[Warning]]

_RETURNS_PER_PARAMETER = 30


def shortest_sample(parameters: int) -> int:
    """The fewest returns that a fit accepts."""
    return max(10, 3 * parameters)


def is_clear_gain(gain: float, added: int) -> bool:
    """Whether `added` parameters raise the log-likelihood by more than chance would, at 1%."""
    return 2 * gain > _critical_value(added)


@cache
def _critical_value(df: int) -> float:
    return float(special.chdtri(df, 0.01))


def common_warnings(
    converged: bool, n: int, parameters: int, clustered: bool, persistence: float
) -> list[FitWarning]:
    """The warnings that any of the models can raise."""
    found: list[FitWarning] = []
    if not converged:
        message = (
            "the fit did not converge to an optimum at least as good as a constant variance, "
            "so its estimates are unreliable; look for outliers, or try a simpler model"
        )
        found.append((message, ConvergenceWarning))
    if n < _RETURNS_PER_PARAMETER * parameters:
        message = (
            f"{n} returns are too few for {parameters} parameters: the estimates are rough, "
            "and their standard errors rougher"
        )
        found.append((message, IdentificationWarning))
    elif not clustered:
        message = (
            "the fit is not clearly better than a constant variance: there is little volatility "
            "clustering, so beta and the standard errors mean little"
        )
        found.append((message, IdentificationWarning))
    if persistence >= 1:
        message = (
            f"the persistence is {persistence:.5g}, not below 1: the variance has no long-run "
            "level and forecasts grow without limit; a shift in the level of volatility often "
            "causes this"
        )
        found.append((message, PersistenceWarning))
    return found


def boundary_note(binding: tuple[str, ...]) -> str:
    """What to say about standard errors where constraints bind."""
    return (
        f"the estimate lies on a constraint ({', '.join(binding)}), where normal standard errors "
        'do not apply; conf_int(method="bootstrap") keeps to the constraint'
    )


def as_sentence(message: str) -> str:
    """A warning's message as a note in a summary."""
    first = message if message.startswith("nu ") else message[0].upper() + message[1:]
    return first + "."
