"""What a volatility model supplies, and what it gets for free."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np

from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.newton import Minimum, Region, minimise
from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import Bounds, RecursiveModel
from frequentist.engine.compiler.assembly import recursion_of
from frequentist.engine.compiler.equations import AnyEquation, Equation, Formula, frozen_values
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.parts import Part
from frequentist.engine.paths import Path

_START, _LOG_START = Formula("start"), Formula("log(start)")


class VolatilityModel(RecursiveModel):
    """Base class for a model of the conditional variance, built in or your own.

    A subclass gives `names`, `bounds`, `starts`, `rescale` and `equations`, which holds a `Formula`
    for each series. In place of `equations` it may give two static methods that numba compiles:
    `recursion(*parameters, resid, variance)` is the next variance, and `derivative` takes the same
    arguments and returns a tuple with the derivative in each.

    All else is optional. Without closed forms, forecasts and the long-run variance are simulated.

    Examples
    --------
    >>> import frequentist as fq
    >>> class ARCH(fq.VolatilityModel):
    ...     names = ("omega", "alpha")
    ...     bounds = ((1e-8, 10), (0, 1))
    ...     equations = {"variance": fq.Formula("omega + alpha * resid[-1]**2")}
    ...     def starts(self, x):
    ...         return [(0.7, 0.3)]
    ...     def rescale(self, theta, c):
    ...         return theta[0] * c**2, theta[1]
    >>> x = fq.GARCHProcess(0.5, 0.4).simulate(50_000, seed=0)
    >>> fq.fit_volatility(x, ARCH()).params.round(1).tolist()
    [0.5, 0.4]
    """

    intercept = "omega"
    # True: the first variance is the start value. False: the values before it are.
    starts_in_sample: ClassVar[bool] = True
    # Parameters whose first steps tend to overshoot towards their upper bound.
    damped: ClassVar[tuple[str, ...]] = ()
    # The names of further series that the equations read, as in "vix[-1]".
    inputs: ClassVar[tuple[str, ...]] = ()
    # What may move beside the level, by name. By default it is each parameter that has no unit.
    parts: Mapping[str, Part] = MappingProxyType({})
    # The coefficients at the level one, for those that are not parts themselves. Beside the parts,
    # a formula may read "mean_size", E|Z|, and "size_slope": see `moments_of` in `curves`.
    from_parts: Mapping[str, Formula] = MappingProxyType({})
    recursion: ClassVar[Callable[..., Any]]
    derivative: ClassVar[Callable[..., Any]]

    @property
    def name(self) -> str:
        """The model in a summary; by default the name of the class."""
        return type(self).__name__

    @abstractmethod
    def starts(self, x: Array) -> Iterable[Vector]:
        """Parameters from which to search, for residuals `x` of mean square one."""

    @abstractmethod
    def rescale(self, theta: Vector, c: float) -> Vector:
        """The parameters for returns multiplied by `c`, from the list `theta`."""

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        """A `Formula` for each series, in the order of their evaluation.

        One series is "variance" or "log_variance". Those after it may use the new "resid".
        """
        if not (hasattr(self, "recursion") and hasattr(self, "derivative")):
            raise ValueError(f"{self.name} must define equations, or recursion and derivative")
        arguments = (*self.names, "resid[-1]", "variance[-1]")
        return {"variance": Equation(arguments, type(self).recursion, type(self).derivative)}

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        """The series whose first values are not simply "start", the mean squared residual."""
        return {}

    @property
    def one_start_suffices(self) -> bool:
        """Whether the first of `starts` finds the optimum of a long, ordinary series."""
        return False

    @property
    def constant_variance(self) -> Vector | None:
        """Parameters that hold the variance at one: the start of last resort."""
        return None

    @property
    def coef_bounds(self) -> Bounds:
        """The bounds of the coefficients that `to_coef` gives."""
        return self.bounds

    def to_coef(self, theta: Vector) -> Vector:
        """The coefficients that the equations and the search use; by default the parameters.

        It must keep to arithmetic operators, since it also takes arrays and PyTensor variables.
        """
        return theta

    def to_theta(self, coef: Vector) -> Vector:
        """The inverse of `to_coef`."""
        return coef

    def bound_in_words(self, position: int, theta: Vector) -> str:
        """What it means that the coefficient at `position` lies on a bound."""
        return f"{self.names[position]} = {theta[position]:.6g}"

    def extra_binding(self, theta: Array, resid: Array, least_shift: float) -> list[str]:
        """The limits of a model's own `search` that hold with equality, in words.

        `least_shift` is the least that regressors add to the intercept.
        """
        return []

    def search(self, likelihood: Any, point: Array, region: Region, abandon: Any) -> Minimum:
        """Descend from one start. A model overrides it for limits that depend on the data."""
        return minimise(likelihood, point, region, abandon=abandon)

    @property
    def compiled(self) -> Recursion:
        """The loop over time."""
        equations = self.equations
        output = "log_variance" if "log_variance" in equations else "variance"
        if output not in equations:
            raise ValueError(f'the equations of {self.name} lack "variance" or "log_variance"')
        for name, equation in {**equations, **self.initial}.items():
            if not isinstance(equation, AnyEquation):
                which = f"the equation of {name} in {self.name}"
                raise ValueError(f"{which} must be a Formula, not {equation!r:.60}")
        first = {name: _LOG_START if name == "log_variance" else _START for name in equations}
        initial, steps = {**first, **self.initial}, tuple(equations.items())
        every = [*equations.values(), *initial.values()]
        frozen = () if is_ours(type(self)) else frozen_values(every)
        names, inputs = tuple(self.names), tuple(self.inputs)
        return recursion_of(names, "resid", output, steps, tuple(initial.items()), inputs, frozen)

    def filter(
        self, theta: Any, resid: Array, start: float, shifts: Any = None, inputs: Any = None
    ) -> Path:
        """The series along n residuals. `theta` may have a column for each of n + 1 times.

        `inputs` has a row of n values for each of the model's.
        """
        coef, inputs = self.coef_table(self.to_coef(theta), shifts), self._or_held(inputs)
        return Path.of(self.compiled, coef, resid, start, self.starts_in_sample, inputs)

    def simulate(
        self, theta: Any, z: Array, start: float, shifts: Any = None, inputs: Any = None
    ) -> Path:
        """The same along n innovations."""
        coef, inputs = self.coef_table(self.to_coef(theta), shifts), self._or_held(inputs)
        return Path.of(self.compiled, coef, z, start, self.starts_in_sample, inputs, simulate=True)

    def holding(self, inputs: Array | None) -> Self:
        """A copy whose inputs stay at the means of these rows, wherever no others are given."""
        if inputs is None:
            return self
        other = copy(self)
        object.__setattr__(other, "_held", np.mean(inputs, axis=1, keepdims=True))
        return other

    def _or_held(self, inputs: Any) -> Array | None:
        return getattr(self, "_held", None) if inputs is None else np.asarray(inputs, dtype=float)

    def next_variance(self, theta: Array, resid: Array, variance: float) -> Array:
        """The variance that follows each of `resid`, after a spell at `variance`."""
        coef, z = self.coef_table(self.to_coef(theta)), resid / math.sqrt(variance)
        spell = Path.of(self.compiled, coef, resid[:0], variance, 1, self._or_held(None))
        with np.errstate(all="ignore"):
            return spell.ahead(np.column_stack([z, np.zeros(z.size)]))[:, 1]

    def typical_variance(self, theta: Array, law: Innovations) -> float:
        """A finite variance of ordinary size, at which simulations begin."""
        variance = self._long_path(theta, law, 20_000)
        return float(np.median(variance) if np.isfinite(variance).all() else variance[0])

    def persistence(self, theta: Array, law: Innovations) -> float:
        """The share of a rise in the variance, or in its log, that carries over in the long run."""
        z, level = law.sample(50_000, np.random.default_rng(0)), self.typical_variance(theta, law)
        return self.simulate(theta, (z - z.mean()) / z.std(), level).mean_feedback()

    def long_run_variance(self, theta: Array, law: Innovations) -> float:
        """E σ², which may be infinite. By default it is the mean along a million fixed draws."""
        if not self.has_finite_variance(theta, law):
            return math.inf
        start = self.typical_variance(theta, law)
        return float(self._long_path(theta, law, 1_000_000, start).mean())

    @property
    def needs_positive_intercept(self) -> bool:
        """Whether regressors could take the variance below zero."""
        in_logs = "log_variance" in self.equations
        return not in_logs or self.bounds[list(self.names).index(self.intercept)][0] >= 0

    def has_finite_variance(self, theta: Array, law: Innovations) -> bool:
        """Whether E σ² exists."""
        return self.persistence(theta, law) < 1

    def lyapunov_exponent(self, theta: Array, law: Innovations, z: Array | None) -> float:
        """The top Lyapunov exponent under `law`, or along `z`; NaN if the model gives none."""
        return math.nan

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array | None:
        """The exact expectations of the variances after `past`, or None to have them simulated.

        `coef` holds the coefficients of those steps, with what regressors add.
        """
        return None

    def infinite_moments(self, theta: Array, law: Innovations) -> str:
        """Why not even the volatility has an expectation past one step, if that is so."""
        return ""

    def _long_path(self, theta: Array, law: Innovations, n: int, start: float = 1.0) -> Array:
        # Fixed draws make the result a property of the parameters. The first are a burn-in.
        z = law.sample(n + 20_000, np.random.default_rng(0))
        variance = self.simulate(theta, z, start).variance
        return variance[20_000:] if np.isfinite(variance).all() else variance
