"""A PyTensor Op around a numba function that returns a value together with its gradients."""

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from bayes_tvarch.global_state import restoring_filters
from bayes_tvarch.models.compat import pt
from frequentist.core.numerics.cache import fingerprint

with restoring_filters():
    from pytensor.gradient import DisconnectedType, grad_not_implemented
    from pytensor.graph.basic import Apply
    from pytensor.graph.op import Op
    from pytensor.graph.utils import MissingInputError
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key


class CompiledOp(Op):
    """Subclasses name a `kernel` and how many of its leading arguments are differentiable.

    The kernel returns the value as a 0-d array, then one gradient per such argument, shaped like
    it. All arguments are arrays. One pass yields all outputs, so a gradient costs nothing extra.
    """

    __props__: tuple[str, ...] = ()
    kernel: ClassVar[Any]
    differentiable: ClassVar[int]
    # Those of the value. If it is a vector, each gradient has one more, for its entries.
    dimensions = 0
    # False if the kernel reaches a user's code, which may have changed since an earlier run.
    cacheable = True

    def make_node(self, *arguments: Any) -> Any:
        inputs = [pt.as_tensor_variable(argument) for argument in arguments]
        for position in range(self.differentiable):
            inputs[position] = inputs[position].astype("float64")
        shapes = [(), *(variable.type.shape for variable in inputs[: self.differentiable])]
        entries = (None,) * self.dimensions
        return Apply(
            self, inputs, [pt.tensor(dtype="float64", shape=own + entries) for own in shapes]
        )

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

    # The key changes with the kernel's code, so that PyTensor never serves a stale build.
    return call, fingerprint(kernel) if op.cacheable else None


def as_scalar(value: Any, name: str) -> Any:
    """A scalar tensor, from one number in any shape."""
    tensor = pt.as_tensor(value).astype("float64")
    shape = tensor.type.shape
    if None in shape:
        # The lengths of a PyMC variable with `dims` are not part of its type.
        with suppress(MissingInputError):
            shape = tuple(tensor.shape.eval(mode="FAST_COMPILE").tolist())
    if set(shape) - {1, None}:
        raise ValueError(f"{name} must be a scalar, but has the shape {shape}")
    return pt.specify_shape(tensor, (1,) * tensor.ndim).squeeze() if tensor.ndim else tensor


def as_vector(values: Any, name: str) -> Any:
    """A tensor with one dimension."""
    vector = pt.as_tensor(
        values if isinstance(values, pt.TensorVariable) else np.asarray(values, float)
    )
    if vector.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has {vector.ndim} dimensions")
    return vector


def joined(parts: list[Any]) -> Any:
    """Scalars and vectors, end to end."""
    return pt.join(0, *(pt.atleast_1d(pt.as_tensor(part).astype("float64")) for part in parts))
