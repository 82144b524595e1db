"""From a model's equations to its recursion, with a check that they fit together."""

from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from frequentist.engine.compiler.equations import AnyEquation, split_lag
from frequentist.engine.compiler.recursion import Recursion

Equations = tuple[tuple[str, AnyEquation], ...]


@lru_cache(maxsize=256)
def recursion_of(
    names: tuple[str, ...],
    driver: str,
    output: str,
    steps: Equations,
    initial: Equations,
    inputs: tuple[str, ...] = (),
    frozen: Any = (),
) -> Recursion:
    """The recursion of these equations, which is reused while the `frozen` values are the same."""
    series = [driver, *inputs, *dict(steps)]
    if len({*names, "start", *series}) <= len(names) + len(series):
        raise ValueError(f"parameters and series need distinct names: {*names, 'start', *series}")
    # A variance may not see the day's own residual, nor the day's own value of an input.
    known = {*names} if driver == "resid" else {*names, driver, *inputs}
    for own, equation in steps:
        for argument in equation.arguments:
            name, lag = split_lag(argument)
            if name not in (series if lag else known):
                place, problem = equation.place_of(argument), _problem(name, names, series)
                raise ValueError(f"the equation of {own} uses {argument!r}{place}\n{problem}")
        known |= {own, driver, *inputs} if own == output else {own}
    for own, equation in initial:
        if own not in dict(steps) or set(equation.arguments) - {*names, "start"}:
            raise ValueError(f'initial[{own!r}] must give a series from parameters and "start"')
    values, before = ({name: eq.expression for name, eq in own} for own in (steps, initial))
    return Recursion(names, driver, output, values, before, inputs)


def _problem(name: str, parameters: tuple[str, ...], series: list[str]) -> str:
    if name in series:
        return f"That is not known yet at this point of a step. Its latest value is {name}[-1]."
    if name in parameters:
        return "A parameter has no earlier values."
    similar = get_close_matches(name, [*parameters, *series], 1)
    return (
        f"That is neither a parameter ({', '.join(parameters)}) nor a series ({', '.join(series)})."
        + "".join(f" Did you mean {other!r}?" for other in similar)
    )
