"""The loops for a gradient alone: forwards through the series, and then backwards.

The coefficients are given at *knots*, and are straight lines between those. Two knots with the
same values make constant coefficients, and a knot at every time makes any path.

Going backwards, a3_0 is the derivative of the loss in the series of row 3, its *adjoint*, and a3_1
is what is so far known of that one step earlier.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from frequentist.engine.compiler.expression import ZERO, Expression, derivative, symbol
from frequentist.engine.compiler.recursion import INPUT, Recursion
from frequentist.engine.compiler.source import Assignment, Writer, indented

ARGUMENTS = "work, coef, knots, start, pad, given"
FUSED: dict[str, Any] = {"fastmath": {"contract"}}


def between_knots(
    body: list[str], used: list[int], backwards: list[int] | None = None, setup: Sequence[str] = ()
) -> list[str]:
    """A loop over time in which u is the share of the way from one knot to the next.

    It may run `backwards`, and then adds up the slopes g0, g1, … in those coefficients.
    The lines of `setup` begin each segment.
    """
    summed = backwards or ()
    times = "range(low, high)" if backwards is None else "range(high - 1, low - 1, -1)"
    step = ["u = (time - origin) * rate", *(f"p{i} = left{i} + rise{i} * u" for i in used), *body]
    # A sum of running sums weighs each slope by its distance from the first knot.
    step += [f"whole{i} += g{i}; later{i} += whole{i}" for i in summed]
    segment = [
        "k = segment" if backwards is None else "k = knots.size - 2 - segment",
        "low, high = pad + int(knots[k]) + (k > 0), pad + int(knots[k + 1]) + 1",
        "rate, origin = 1 / max(knots[k + 1] - knots[k], 1e-9), pad + knots[k]",
        *(f"left{i}, rise{i} = coef[{i}, k], coef[{i}, k + 1] - coef[{i}, k]" for i in used),
        *(f"whole{i} = later{i} = 0.0" for i in summed),
        *setup,
        f"for time in {times}:",
        *indented(step),
        *(f"later{i} = (later{i} + whole{i} * (low - 1 - origin)) * rate" for i in summed),
        *(f"slopes[{i}, k] += whole{i} - later{i}" for i in summed),
        *(f"slopes[{i}, k + 1] += later{i}" for i in summed),
    ]
    return ["for segment in range(knots.size - 1):", *indented(segment)]


@lru_cache(maxsize=128)
def forward_loop(own: Recursion) -> Any:
    """`loop(work, coef, knots, start, pad, given)`, which fills the series as a filter does.

    `knots` are positions among the returns, from the first return to the last.
    """
    writer = Writer(own.variable)
    body = [*own.presample(writer), "first = pad", *own.forward(writer, between_knots)]
    return writer.compile(ARGUMENTS, body, **FUSED)


@lru_cache(maxsize=128)
def backward_loop(own: Recursion, free_driver: bool) -> Any:
    """It also takes `by_output, by_resid, slopes`, and returns the loss's slope in `start`.

    The first two are the loss's own derivatives at each column. It adds the whole derivative
    in `coef` to `slopes`. If the driver is free, that in it replaces `by_resid`.
    """
    rows, writer = own.rows, Writer(own.variable)
    tracked = [*own.steps, *[own.driver] * free_driver]
    lags = {argument for value in own.steps.values() for argument in value.arguments}
    distant = [name for name in tracked if any(n == name and lag > 1 for n, lag in lags)]
    seeds = {own.output: " + by_output[t]", "resid": " + by_resid[t]"}
    step, slopes, read = [], dict[int, Expression](), []
    for name in tracked:
        row, stored = rows[name], f" + far[{distant.index(name)}, t]" if name in distant else ""
        step.append(f"a{row}_0, a{row}_1 = a{row}_1{seeds.get(name, '')}{stored}, -0.0")
    for name, value in reversed(own.steps.items()):
        row, additions = rows[name], list[Assignment]()
        if own.leads_to_output(name):
            step += ["if time < given:", f"    before{row}, a{row}_0 = a{row}_0, 0.0"]
        for other, lag in value.arguments:
            partial = own.reusing(name, derivative(value, (other, lag)))
            if (amount := partial * local(f"a{row}_0")) is ZERO:
                continue
            if other in own.names:
                k = own.names.index(other)
                slopes[k] = slopes.get(k, ZERO) + amount
            elif other in tracked and lag > 1:
                additions.append((f"far[{distant.index(other)}, time - {lag}] +=", amount))
            elif other in tracked:
                additions.append((f"a{rows[other]}_{lag} +=", amount))
        step += writer.lines(additions, vectorised=True)
        read += [amount for _, amount in additions]
    step += writer.lines([(f"g{k} =", total) for k, total in slopes.items()], vectorised=True)
    step += [f"by_resid[t] = a{INPUT}_0"] * free_driver
    series, used = own.reads([*read, *slopes.values()])
    body = [f"far = zeros(({len(distant)}, work.shape[1]))"] * bool(distant)
    body += [f"a{rows[name]}_1 = before{rows[name]} = 0.0" for name in tracked]
    body += between_knots([*own.loads(series), *step], used, list(slopes))
    # Each series has one value before the sample, whose adjoint is all that reached there.
    total, ends = ZERO, []
    for name, value in own.initial.items():
        far = f" + far[{distant.index(name)}, :pad].sum()" if name in distant else ""
        body.append(f"before{rows[name]} += a{rows[name]}_1{far}")
        total = total + value * local(f"before{rows[name]}")
    for k in own.reads([total])[1]:
        ends.append((f"slopes[{k}, 0] +=", derivative(total, (own.names[k], 0))))
    ends.append(("return", derivative(total, ("start", 0))))
    body += [*own.at_start(value for _, value in ends), *writer.lines(ends)]
    return writer.compile(f"{ARGUMENTS}, by_output, by_resid, slopes", body, **FUSED)


def local(name: str) -> Expression:
    """A variable of the loop. No series or coefficient has a name that begins with a space."""
    return symbol(f" {name}")
