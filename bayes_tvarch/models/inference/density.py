"""A posterior as a compiled function, which spares a sampler PyTensor's slow compilation."""

import importlib
import math
import timeit
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, xr
from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array

EACH = ("chain", "draw")
Evaluate = Callable[[Array], tuple[float, Array]]
# By name, the dimensions of a variable beyond those of the draws, and its values.
Variables = dict[str, tuple[tuple[str, ...], Array]]
_STEP, _LONG_STEP = 1e-4, 9e-5


class Density(ABC):
    """A log density over points without bounds, known up to a constant."""

    # Whether even importance weights show that the normal approximation has missed nothing.
    reweightable = True

    @property
    def threaded(self) -> bool:
        """Whether chains gain from threads, though each step waits for the interpreter."""
        point = self.start(np.random.default_rng(0))
        return min(timeit.repeat(lambda: self.evaluate(point), number=1, repeat=5)) > _LONG_STEP

    @abstractmethod
    def evaluate(self, point: Array) -> tuple[float, Array]:
        """The log density and its gradient."""

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Array:
        """A point for a chain to begin at."""

    @abstractmethod
    def variables(self, points: Array) -> Variables:
        """What is kept of each row of points."""

    @abstractmethod
    def approximate(self, count: int, rng: np.random.Generator) -> tuple[Variables, Array]:
        """Draws from a normal approximation, and their log importance weights."""

    def for_nutpie(self) -> Any:
        """The model that `nutpie.sample` takes. It keeps the points alone."""
        first = self.start(np.random.default_rng(0))
        self.evaluate(first)  # compiles, here where Ctrl-C is heard
        return importlib.import_module("nutpie.compiled_pyfunc").from_pyfunc(
            first.size,
            lambda: self.evaluate,
            lambda *_: lambda point: {"point": point.copy()},
            [first.dtype],
            [first.shape],
            ["point"],
            make_initial_point_fn=self._seeded_start,
        )

    def _seeded_start(self, seed: int) -> Array:
        return self.start(np.random.default_rng(seed))


def as_dataset(variables: Variables, chains: int) -> Any:
    """Variables whose draws run through one chain after another."""
    named = {
        name: ((*EACH, *dims), values.reshape(chains, -1, *values.shape[1:]))
        for name, (dims, values) in variables.items()
    }
    draws = xr.Dataset(named)
    return draws.assign_coords({name: np.arange(draws.sizes[name]) for name in EACH})


@dataclass(frozen=True, eq=False)
class FewParameters(Density):
    """A density that is small enough for its mode to be found from its gradient alone."""

    _evaluate: Evaluate
    _guess: Array
    _variables: Callable[[Array], Variables]

    @classmethod
    def of_model(cls, model: Any, name: str, starts: dict[str, float]) -> "FewParameters":
        """The density of a PyMC model of scalars, of which the vector `name` is kept."""
        first = pm.initial_point.make_initial_point_fn(model=model, overrides=starts)(0)
        inputs = model.value_vars
        outputs = [model.logp(), model.dlogp()], model.replace_rvs_by_values([model[name]])[0]
        options: dict[str, Any] = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        slopes, kept = (pm.compile(inputs, output, **options) for output in outputs)

        def evaluate(point: Array) -> tuple[float, Array]:
            value, gradient = slopes(*point)
            return float(value), gradient

        guess = np.array([first[variable.name] for variable in inputs])
        return cls(evaluate, guess, lambda at: {name: (("k",), np.array([kept(*p) for p in at]))})

    def evaluate(self, point: Array) -> tuple[float, Array]:
        return self._evaluate(point)

    def start(self, rng: np.random.Generator) -> Array:
        mode, root = self._normal
        return mode + root @ rng.uniform(-1.5, 1.5, mode.size)

    def variables(self, points: Array) -> Variables:
        return self._variables(points)

    def approximate(self, count: int, rng: np.random.Generator) -> tuple[Variables, Array]:
        mode, root = self._normal
        z = rng.standard_normal((count, mode.size))
        points = mode + z @ root.T
        log_weights = np.array([self._evaluate(p)[0] for p in points]) + (z * z).sum(axis=1) / 2
        # A draw outside the model's bounds is no draw of its posterior.
        inside = np.isfinite(log_weights)
        if inside.sum() < 10:
            raise ValueError('the normal approximation misses this posterior; use method="nuts"')
        return self._variables(points[inside]), log_weights[inside]

    @cached_property
    def _normal(self) -> tuple[Array, Array]:
        """The mode, and a square root of the inverse curvature there."""
        objective, free = _ByDifferences(self._evaluate), np.full(self._guess.size, np.inf)
        mode, loss, _ = minimise(objective, self._guess, Region(-free, free), tolerance=1e-4)
        if loss == math.inf:
            raise ValueError("the sampler cannot explore this posterior: it is zero at its start")
        objective.loss(mode)
        return mode, objective.root()


class _ByDifferences:
    """Minus a log density as an `Objective`, whose curvature is the difference of its gradients."""

    n = 1

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate, self._known = evaluate, dict[bytes, Array]()

    def loss(self, point: Array) -> float:
        self._point, (value, self._slope) = point, self._evaluate(point)
        return -value if math.isfinite(value) else math.inf

    def root(self) -> Array:
        """A square root of the inverse curvature, once that is made definite."""
        if (key := self._point.tobytes()) not in self._known:
            moved = self._point + _STEP * np.eye(self._point.size)
            change = self._slope - np.array([self._evaluate(point)[1] for point in moved])
            curvature = np.nan_to_num(change / _STEP, posinf=0, neginf=0)
            values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
            self._known[key] = vectors / np.sqrt(np.maximum(np.abs(values), 0.1))
        return self._known[key]

    def observed(self) -> tuple[Array, Array]:
        covariance = self.root() @ self.root().T
        # Far from the mode the curvature says little of how far to go, so a step is at most one.
        longest = max(np.abs(covariance @ self._slope).max(), 1)
        return -self._slope, longest * np.linalg.inv(covariance)

    expected = observed
