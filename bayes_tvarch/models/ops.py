"""A PyTensor Op around a numba function that returns a value together with its gradients.

Importing this loads PyTensor.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from bayes_tvarch.global_state import restoring_filters
from bayes_tvarch.models.compat import pt
from frequentist.core.numerics.cache import fingerprint
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.curves.model.kernel import CurveKernel

with restoring_filters():
    from pytensor.gradient import DisconnectedType, grad_not_implemented
    from pytensor.graph.basic import Apply
    from pytensor.graph.op import Op
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key


class CompiledOp(Op):
    """A `kernel`, of whose arguments the first few are `differentiable`.

    The kernel returns the value as a 0-d array, then one gradient per such argument, shaped like
    it. All arguments are arrays. One pass yields all outputs, so a gradient costs nothing extra.

    A value may be a vector, with `dimensions=1`, and each gradient then has one more dimension.
    A kernel is not `cacheable` if it reaches a user's code, which may change between runs.
    """

    __props__ = ("kernel", "differentiable", "dimensions")

    def __init__(
        self, kernel: Any, differentiable: int = 2, dimensions: int = 0, cacheable: bool = True
    ) -> None:
        self.kernel, self.differentiable = kernel, differentiable
        self.dimensions, self.cacheable = dimensions, cacheable

    def make_node(self, *arguments: Any) -> Any:
        inputs = [pt.as_tensor_variable(argument) for argument in arguments]
        for position in range(self.differentiable):
            inputs[position] = inputs[position].astype("float64")
        shapes = [(), *(variable.type.shape for variable in inputs[: self.differentiable])]
        entries = (None,) * self.dimensions
        outputs = [pt.tensor(dtype="float64", shape=own + entries) for own in shapes]
        return Apply(self, inputs, outputs)

    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        results = self.kernel(*(np.asarray(value) for value in inputs))
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def value(self, *arguments: Any) -> Any:
        """The first output alone."""
        return self(*arguments)[0]

    def _chain_rule(self, inputs: list[Any], outputs: list[Any], upstream: list[Any]) -> list[Any]:
        first_order = all(isinstance(g.type, DisconnectedType) for g in upstream[1:])
        return [
            pt.dot(outputs[1 + position], upstream[0])
            if first_order and position < self.differentiable
            else grad_not_implemented(self, position, variable)
            for position, variable in enumerate(inputs)
        ]


# PyTensor 3 has renamed the method.
setattr(CompiledOp, "pullback" if hasattr(Op, "pullback") else "L_op", CompiledOp._chain_rule)


@register_funcify_and_cache_key(CompiledOp)
def _for_numba(op: CompiledOp, **_: Any) -> tuple[Any, str | None]:
    """Let nutpie call the kernel without going through Python."""
    kernel = op.kernel

    @numba_njit
    def call(*arguments: Any) -> Any:
        return kernel(*arguments)

    # The key changes with the kernel's code, so that PyTensor never serves a stale build. A build
    # also imports this module by its name.
    return call, fingerprint(kernel, __name__) if op.cacheable else None


@lru_cache(maxsize=64)
def latent_likelihood(curves: CurveKernel) -> CompiledOp:
    """Takes the arguments of a `CurveKernel`, and gives minus its value."""
    evaluate = curves.evaluate

    def kernel(latent: Array, shape: Array, knots: Array, series: Array, settings: Array) -> Any:
        loss, by_latent, by_shape, _ = evaluate(
            latent.copy(), shape.copy(), knots.copy(), series.copy(), settings.copy()
        )
        return np.array(-loss), -by_latent, -by_shape

    compiled = jit(kernel, name=f"curve_op_{curves.key}", cache=bool(curves.key))
    return CompiledOp(compiled, cacheable=bool(curves.key))
