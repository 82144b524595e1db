"""The compiled loop over time for a set of equations.

The loop's source is written here, so that each equation is stated once and serves the likelihood,
the filter and simulation alike, with its lags in registers. For GARCH(1,1) it amounts to

    for t in range(first, stop):
        variance = omega + alpha * square_1 + beta * variance_1
        square = resid * resid
        work[2, t], work[3, t] = variance, square

Further loops then write each equation's derivatives to rows of their own. No step of those waits
for another, so they use vector instructions.

A workspace has a row per series and time along the rows. Time 0 is in column `pad`, and the
columns before it hold the values before the sample.
"""

import hashlib
import math
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from numba import uint64

from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.jit import jit
from frequentist.engine.compiler.equations import ONE, AnyEquation, split_lag

# Every workspace begins with the series that drives it, and the variance before the sample.
INPUT, START = range(2)
Equations = tuple[tuple[str, AnyEquation], ...]
Argument = tuple[str, int]  # a name and a lag
Operand = tuple[int, int] | None  # a row and a lag, or None for the number one


class Node(NamedTuple):
    """Where the derivatives of one equation are, once the loop has run.

    Each of `second` holds the positions of two arguments, and the operand.
    """

    series: str
    arguments: list[Argument]
    first: list[Operand]
    second: list[tuple[int, int, Operand]]


class Recursion:
    """Equations in the order of their evaluation, and those of the values before the sample.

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
        self, names: tuple[str, ...], driver: str, output: str, steps: Equations, initial: Equations
    ) -> None:
        self.names, self.driver, self.output, self._steps = names, driver, output, dict(steps)
        self.rows = {name: k for k, name in enumerate([driver, "start", *self._steps])}
        self._check(initial)
        used = {split_lag(a) for equation in self._steps.values() for a in equation.arguments}
        self._lagged = sorted((self.rows[name], lag) for name, lag in used if lag)
        self.lags = max((lag for _, lag in self._lagged), default=1)
        self._functions: dict[Any, str] = {}
        self._sources = [
            [
                equation.source(
                    list(map(self._variable, equation.arguments)), f"{tag}{k}", self._name
                )
                for k, (_, equation) in enumerate(equations)
            ]
            for tag, equations in (("i", initial), ("e", steps))
        ]
        # A derivative that is itself a series, or another derivative, needs no row of its own.
        series = {f"s{row}_{lag}": (row, lag) for row, lag in self._lagged}
        series |= {f"s{row}_0": (row, 0) for row in self.rows.values()}
        self._operands: list[dict[str, Operand]] = [{ONE: None, **series} for _ in range(2)]
        self._stores = [[dict[int, str]() for _ in sources] for sources in self._sources]
        self._filters: dict[tuple[bool, frozenset[int]], Any] = {}
        self.sizes = [len(self.rows)]
        for order in range(2):
            self.sizes.append(self.sizes[-1])
            for phase in range(2):
                self._allocate(phase, order)
        self.initial_nodes, self.nodes = self._nodes(0, initial), self._nodes(1, steps)
        self._initial = [self.rows[name] for name, _ in initial]

    def filter(self, varying: bool, stored: frozenset[int] = frozenset()) -> Any:
        """`loop(work, coef, start, pad, given, first, stop)`, which runs over those columns.

        `coef` has a row per parameter, and one column, or if `varying` a column per time. Unless
        `start` is NaN, the values before the sample are written first. Before the column `given`,
        the output and the series that lead to it stay as they are. Of the rows of derivatives,
        only those in `stored` are filled.
        """
        if (varying, stored) not in self._filters:
            once, each = (
                ([], self._parameters("t - pad")) if varying else (self._parameters("0"), [])
            )
            read = [*each, f"s{INPUT}_0 = work[{INPUT}, t]"]
            body = [*self._presample(stored), *once, *self._loop("first", "stop", read, [])]
            for lines in self._derivatives(1, stored):
                body += self._vector_loop([*each, *lines])
            arguments = "work, coef, start, pad, given, first, stop"
            self._filters[varying, stored] = self._compile(arguments, body)
        return self._filters[varying, stored]

    @cached_property
    def simulate(self) -> Any:
        """`simulate(work, coef, start, pad, given, z, out)` runs along each row of innovations.

        The output of each path goes to its row of `out`, and `work` keeps the last path.
        """
        state = f"s{self.rows[self.output]}_0"
        sd = f"math.exp(0.5 * {state})" if self.output == "log_variance" else f"math.sqrt({state})"
        draw = [
            f"out[path, t - pad] = {state}",
            f"work[{INPUT}, t] = s{INPUT}_0 = z[path, t - pad] * {sd}",
        ]
        read = self._parameters("(t - pad) * min(coef.shape[1] - 1, 1)")
        body = [
            *self._presample(frozenset()),
            "for path in range(z.shape[0]):",
            *_indent(self._loop("pad", "pad + z.shape[1]", read, draw)),
        ]
        return self._compile("work, coef, start, pad, given, z, out", body)

    def leads_to_output(self, series: str) -> bool:
        """Whether a series is the output, or is evaluated before it in each step."""
        return self.rows[series] <= self.rows[self.output]

    def _check(self, initial: Equations) -> None:
        if len({*self.names, *self.rows}) != len(self.names) + len(self._steps) + 2:
            raise ValueError(
                f"parameters and series need distinct names: {*self.names, *self.rows}"
            )
        known = set(self.names) if self.driver == "resid" else {*self.names, self.driver}
        for series, equation in self._steps.items():
            for argument in equation.arguments:
                name, lag = split_lag(argument)
                if not (name in self.rows and name != "start" if lag else name in known):
                    raise ValueError(
                        f"the equation of {series} uses {argument!r}, which is neither a "
                        "parameter, nor an earlier value of a series, nor evaluated before it"
                    )
            known |= {series, self.driver} if series == self.output else {series}
        for series, equation in initial:
            if series not in self._steps or set(equation.arguments) - {*self.names, "start"}:
                raise ValueError(
                    f'initial[{series!r}] must give a series from parameters and "start"'
                )

    def _variable(self, argument: str) -> str:
        name, lag = split_lag(argument)
        return f"s{self.rows[name]}_{lag}" if name in self.rows else f"p{self.names.index(name)}"

    def _name(self, function: Any) -> str:
        return self._functions.setdefault(function, f"f{len(self._functions)}")

    def _allocate(self, phase: int, order: int) -> None:
        for source, stores in zip(self._sources[phase], self._stores[phase], strict=True):
            for expression in source.second.values() if order else source.first:
                if expression not in self._operands[phase]:
                    self._operands[phase][expression] = (self.sizes[-1], 0)
                    stores[self.sizes[-1]] = expression
                    self.sizes[-1] += 1

    def _derivatives(self, phase: int, stored: frozenset[int]) -> Iterator[list[str]]:
        """For each equation that has some of these rows, the lines that fill them."""
        for source, stores in zip(self._sources[phase], self._stores[phase], strict=True):
            if rows := sorted(stored & set(stores)):
                setup = source.setup[rows[-1] >= self.sizes[1]]
                yield [*setup, *(f"work[{row}, t] = {stores[row]}" for row in rows)]

    def _nodes(self, phase: int, equations: Equations) -> list[Node]:
        operands = self._operands[phase]
        return [
            Node(
                series,
                [split_lag(argument) for argument in equation.arguments],
                [operands[expression] for expression in source.first],
                [(i, j, operands[expression]) for (i, j), expression in source.second.items()],
            )
            for (series, equation), source in zip(equations, self._sources[phase], strict=True)
        ]

    def _parameters(self, column: str) -> list[str]:
        return [f"p{k} = coef[{k}, {column}]" for k in range(len(self.names))]

    def _presample(self, stored: frozenset[int]) -> list[str]:
        values = zip(self._initial, self._sources[0], strict=True)
        body = [
            *self._parameters("0"),
            "for t in range(pad):",
            f"    work[{INPUT}, t] = 0.0",
            "for t in range(pad + 1):",
            f"    work[{START}, t] = s{START}_0 = start",
            *(f"    work[{row}, t] = {source.value}" for row, source in values),
            *(f"    {line}" for lines in self._derivatives(0, stored) for line in lines),
        ]
        return ["if start == start:", *_indent(body)]

    def _vector_loop(self, lines: list[str]) -> list[str]:
        """A loop whose steps read all that they need from the workspace."""
        used = sorted(set(re.findall(r"\bs(\d+)_(\d+)\b", "\n".join(lines))))
        reads = [f"s{row}_{lag} = work[{row}, uint64(time - {lag})]" for row, lag in used]
        # Unsigned positions spare the check for negative ones, which would stop vectorisation.
        body = [line.replace("t - pad", "uint64(time - pad)") for line in lines]
        return ["for time in range(first, stop):", *_indent(["t = uint64(time)", *reads, *body])]

    def _loop(self, first: str, stop: str, read: list[str], draw: list[str]) -> list[str]:
        rows = [self.rows[series] for series in self._steps]
        steps = []
        for row, source in zip(rows, self._sources[1], strict=True):
            steps.append(f"s{row}_0 = {source.value}")
            if row <= self.rows[self.output]:
                steps += ["if t < given:", f"    s{row}_0 = work[{row}, t]"]
            steps += [f"work[{row}, t] = s{row}_0", *draw * (row == self.rows[self.output])]
        recent = [row for row, lag in self._lagged if lag == 1]
        step = [
            *read,
            *(f"s{row}_{lag} = work[{row}, t - {lag}]" for row, lag in self._lagged if lag > 1),
            *steps,
            *(f"s{row}_1 = s{row}_0" for row in recent),
        ]
        return [
            *(f"s{row}_1 = work[{row}, {first} - 1]" for row in recent),
            f"for t in range(max({first}, {self.lags}), {stop}):",
            *_indent(step),
        ]

    def _compile(self, arguments: str, body: list[str]) -> Any:
        source = "\n".join([f"def loop({arguments}):", *_indent(body)])
        namespace: dict[str, Any] = {"__name__": __name__, "math": math, "uint64": uint64}
        for function, name in self._functions.items():
            plain = getattr(function, "py_func", function)
            namespace[name] = jit(plain, cache=False, forceinline=True, no_cpython_wrapper=True)
        exec(compile(source, __file__, "exec"), namespace)
        return jit(namespace["loop"], name=f"loop_{self._digest(source)}", cache=self.cacheable)

    @property
    def cacheable(self) -> bool:
        """Whether all the code is ours. What a user's code calls may change without notice."""
        return all(is_ours(f) and "<" not in f.__qualname__ for f in self._functions)

    @cached_property
    def key(self) -> str:
        """A name for the compiled code of a `cacheable` recursion."""
        return self._digest(repr((self._sources, self.rows, self.names)))

    def _digest(self, source: str) -> str:
        called = [(f.__module__, f.__qualname__) for f in self._functions]
        return hashlib.sha256(f"{source}{called}".encode()).hexdigest()[:20]


def _indent(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


@lru_cache(maxsize=256)
def recursion_of(
    names: tuple[str, ...],
    driver: str,
    output: str,
    steps: Equations,
    initial: Equations,
    frozen: Any = (),
) -> Recursion:
    """The recursion of these equations, which is reused while the `frozen` values are the same."""
    return Recursion(names, driver, output, steps, initial)
