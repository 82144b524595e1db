"""The compiled loops over time for a set of equations.

Their source is written here, so that each equation is stated once and serves the likelihood, the
filter and simulation alike, with its lags in registers. For GARCH(1,1) the filter amounts to

    for t in range(first, stop):
        variance = omega + alpha * square_1 + beta * variance_1
        square = resid * resid
        work[2, t], work[3, t] = variance, square

Further loops then write each equation's derivatives to rows of their own. No step of those waits
for another, so they use vector instructions.

A workspace has a row per series and time along the rows. Time 0 is in column `pad`, and the
columns before it hold the values before the sample. In the source, s3_1 is the series of row 3
one step earlier, and p2 is the coefficient of row 2.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from frequentist.engine.compiler import expression
from frequentist.engine.compiler.expression import ONE, ZERO, Argument, Expression, derivative
from frequentist.engine.compiler.source import Assignment, Names, Writer, indented

# Every workspace begins with the series that drives it, and the variance before the sample.
INPUT, START = range(2)
Operand = tuple[int, int] | None  # a row and a lag, or None for the number one
Series = Mapping[str, Expression]
# From the body of a step and the coefficients that it reads, to a loop that sets `time`.
OverTime = Callable[[list[str], list[int]], list[str]]


class Node(NamedTuple):
    """Where the derivatives of one equation are, once the loop has run.

    Each of `second` holds the positions of two arguments, and the operand.
    """

    series: str
    arguments: list[Argument]
    first: list[Operand]
    second: list[tuple[int, int, Operand]]


class Recursion:
    """Series in the order of their evaluation, and their values before the sample.

    The `driver` and the `inputs` are series that are given, and `names` are the coefficients.

    Attributes
    ----------
    rows : dict
        The row of each series.
    sizes : list of int
        The rows that the loop fills with no derivatives, with the first, and with the second.
    lags : int
        How far back the equations look.
    """

    def __init__(
        self, names: Names, driver: str, output: str, steps: Series, initial: Series, inputs: Names
    ) -> None:
        self.names, self.driver, self.output, self.inputs = tuple(names), driver, output, inputs
        self.steps, self.initial = dict(steps), dict(initial)
        self.rows = {name: k for k, name in enumerate([driver, "start", *inputs, *steps])}
        self.input_rows = slice(START + 1, START + 1 + len(inputs))
        self.lags = max([1, *(lag for step in steps.values() for _, lag in step.arguments)])
        # A derivative that is itself a series, or another derivative, needs no row of its own.
        self._derivative_rows: list[dict[Expression, int]] = [{}, {}]
        self.initial_nodes, self.nodes = nodes = [
            [Node(series, _moving(value), [], []) for series, value in own.items()]
            for own in (initial, steps)
        ]
        self.sizes = [len(self.rows)]
        for second in (False, True):
            self.sizes.append(self.sizes[-1])
            for phase, values in enumerate((initial, steps)):
                for node in nodes[phase]:
                    self._differentiate(node, values[node.series], phase, second)
        self._filters: dict[tuple[bool, frozenset[int]], Any] = {}

    def filter(self, varying: bool, stored: frozenset[int] = frozenset()) -> Any:
        """`loop(work, coef, start, pad, given, first, stop)`, which runs over those columns.

        `coef` has a row per parameter, and one column, or if `varying` a column per time. Unless
        `start` is NaN, the values before the sample are written first. Before the column `given`,
        the output and the series that lead to it stay as they are. Of the rows of derivatives,
        only those in `stored` are filled.
        """

        def over_time(body: list[str], used: list[int]) -> list[str]:
            loop = f"for time in range(max(first, {self.lags}), stop):"
            if varying:
                return [loop, *indented([*_reading(used, "uint64(time - pad)"), *body])]
            return [*_reading(used, "0"), loop, *indented(body)]

        if (varying, stored) not in self._filters:
            writer = Writer(self.variable)
            body = self.presample(writer, stored) + self.forward(writer, over_time)
            stores = self._stores(1, stored)
            # The compiler checks that no two rows of a loop overlap, and gives up on too many.
            for batch in (stores[k : k + 10] for k in range(0, len(stores), 10)):
                series, used = self.reads(value for _, value in batch)
                body += over_time(self.loads(series) + writer.lines(batch, vectorised=True), used)
            arguments = "work, coef, start, pad, given, first, stop"
            # Fused steps are a third shorter. Only a likelihood, which stores rows, takes them.
            fused = {"fastmath": {"contract"}} if stored else {}
            self._filters[varying, stored] = writer.compile(arguments, body, **fused)
        return self._filters[varying, stored]

    @cached_property
    def simulate(self) -> Any:
        """`simulate(work, coef, start, pad, given, z, out)` runs along each row of innovations.

        The output of each path goes to its row of `out`, and `work` keeps the last path.
        """

        def over_time(body: list[str], used: list[int]) -> list[str]:
            read = _reading(used, "(time - pad) * min(coef.shape[1] - 1, 1)")
            return ["for time in range(pad, pad + z.shape[1]):", *indented([*read, *body])]

        state, writer = self.variable(self.output), Writer(self.variable)
        sd = f"math.exp(0.5 * {state})" if self.output == "log_variance" else f"math.sqrt({state})"
        draw = [
            f"out[path, time - pad] = {state}",
            f"work[{INPUT}, t] = s{INPUT}_0 = z[path, time - pad] * {sd}",
        ]
        body = [*self.presample(writer), "first = pad", "for path in range(z.shape[0]):"]
        body += indented(self._loop(writer, over_time, list(self.steps), False, draw))
        return writer.compile("work, coef, start, pad, given, z, out", body)

    def leads_to_output(self, series: str) -> bool:
        """Whether a series is the output, or comes between the mean's and it in a step."""
        last_of_mean = self.rows["resid"] if self.output != "resid" else INPUT
        return last_of_mean < self.rows[series] <= self.rows[self.output]

    @cached_property
    def cacheable(self) -> bool:
        """Whether all the code is ours. What a user's code calls may change without notice."""
        return not any(own.holds("call") for own in [*self.steps.values(), *self.initial.values()])

    def variable(self, name: str, lag: int = 0) -> str:
        """What stands for a series or a coefficient in the source."""
        if name.startswith(" "):  # a variable of the loop itself
            return name[1:]
        return f"s{self.rows[name]}_{lag}" if name in self.rows else f"p{self.names.index(name)}"

    def reusing(self, series: str, slope: Expression) -> Expression:
        """A derivative of a series that reads its row where it holds the series, as exp's does."""
        value = self.steps[series]
        return slope.replace({value: expression.symbol(series)}) if value.operands else slope

    def reads(self, values: Iterable[Expression]) -> tuple[list[Argument], list[int]]:
        """The series and the coefficients that some expressions read."""
        arguments = {argument: None for value in values for argument in value.arguments}
        used = [self.names.index(name) for name, _ in arguments if name in self.names]
        return [argument for argument in arguments if argument[0] in self.rows], used

    def loads(self, series: Iterable[Argument]) -> list[str]:
        """The first lines of a step, which fetch these series from the workspace."""
        # Unsigned positions spare the check for negative ones, which would stop vectorisation.
        return ["t = uint64(time)"] + [
            f"{self.variable(name, lag)} = work[{self.rows[name]}, uint64(time - {lag})]"
            for name, lag in series
        ]

    def at_start(self, values: Iterable[Expression]) -> list[str]:
        """The lines that fetch what values before the sample read."""
        return [f"s{START}_0 = start", *_reading(self.reads(values)[1], "0")]

    def presample(self, writer: Writer, stored: frozenset[int] = frozenset()) -> list[str]:
        """The lines that write the values before the sample, from the coefficients of time 0."""
        values = [(f"work[{self.rows[name]}, t] =", value) for name, value in self.initial.items()]
        values += self._stores(0, stored)
        body = [
            *self.at_start(value for _, value in values),
            "for t in range(pad):",
            f"    work[{INPUT}, t] = 0.0",
            "for t in range(pad + 1):",
            *indented([f"work[{START}, t] = start", *writer.lines(values)]),
        ]
        return ["if start == start:", *indented(body)]

    def forward(self, writer: Writer, over_time: OverTime) -> list[str]:
        """The loops that fill the series, from the column `first` on.

        Costly series that wait for no earlier step, or that no later step waits for, get a loop of
        their own, which uses vector instructions.
        """
        early, late = list[str](), list[str]()
        for series, value in self.steps.items():
            if all(n not in self.steps or (n in early and not lag) for n, lag in value.arguments):
                early.append(series)
        for series in reversed([name for name in self.steps if name not in early]):
            readers = [(s, a) for s, value in self.steps.items() for a in value.arguments]
            if all(reader in late and not lag for reader, (n, lag) in readers if n == series):
                late.insert(0, series)
        costly = {name for name, value in self.steps.items() if value.holds("exp", "log", "power")}
        early, late = (own if costly.intersection(own) else [] for own in (early, late))
        loop = partial(self._loop, writer, over_time)
        waiting = [series for series in self.steps if series not in early + late]
        vectorised = partial(loop, vectorised=True)
        return [*vectorised(early), *loop(waiting, vectorised=False), *vectorised(late)]

    def _differentiate(self, node: Node, value: Expression, phase: int, second: bool) -> None:
        def operand(own: Expression) -> Operand:
            own = self.reusing(node.series, own) if phase else own
            if own.operation == "symbol" and own.detail[0] in self.rows:
                return self.rows[own.detail[0]], own.detail[1]
            if own is not ONE and own not in self._derivative_rows[phase]:
                self._derivative_rows[phase][own] = self.sizes[-1]
                self.sizes[-1] += 1
            return None if own is ONE else (self._derivative_rows[phase][own], 0)

        first = [derivative(value, argument) for argument in node.arguments]
        if not second:
            node.first.extend(operand(own) for own in first)
        for i, j in combinations_with_replacement(range(len(first) * second), 2):
            if (own := derivative(first[i], node.arguments[j])) is not ZERO:
                node.second.append((i, j, operand(own)))

    def _stores(self, phase: int, stored: frozenset[int]) -> list[Assignment]:
        rows = self._derivative_rows[phase]
        return [(f"work[{row}, t] =", value) for value, row in rows.items() if row in stored]

    def _loop(
        self, writer: Writer, over_time: OverTime, own: list[str], vectorised: bool, draw: Any = ()
    ) -> list[str]:
        """One loop over some series. The lines of `draw` follow the output, and set the driver."""
        if not own:
            return []
        series, used = self.reads(self.steps[name] for name in own)
        made = [*own, *[self.driver] * bool(draw)]
        recent = [self.rows[name] for name, lag in series if lag == 1 and name in made]
        body = self.loads((name, lag) for name, lag in series if lag > 1 or name not in made)
        for name in own:
            row = self.rows[name]
            body += writer.lines([(f"s{row}_0 =", self.steps[name])], vectorised)
            if self.leads_to_output(name):
                body += ["if time < given:", f"    s{row}_0 = work[{row}, t]"]
            body += [f"work[{row}, t] = s{row}_0", *(draw if name == self.output else ())]
        body += [f"s{row}_1 = s{row}_0" for row in recent]
        return [*(f"s{row}_1 = work[{row}, first - 1]" for row in recent), *over_time(body, used)]


def _moving(value: Expression) -> list[Argument]:
    """The arguments in which the derivative is not always zero."""
    return [argument for argument in value.arguments if derivative(value, argument) is not ZERO]


def _reading(coefficients: Iterable[int], column: str) -> list[str]:
    return [f"p{k} = coef[{k}, {column}]" for k in coefficients]
