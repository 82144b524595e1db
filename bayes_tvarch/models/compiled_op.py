"""A PyTensor Op around a numba function that returns a value together with its gradients."""

import hashlib
import inspect
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from bayes_tvarch.models.compat import GRADIENT_METHOD, Op, pt

# isort: split
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from frequentist.core import compiled


class CompiledOp(Op):
    """Subclasses name a `kernel` and how many of its leading arguments are differentiable.

    The kernel returns the value as a 0-d array, then one gradient per such argument, shaped like
    it. All arguments are arrays. One pass yields all outputs, so a gradient costs nothing extra.
    """

    __props__ = ()
    kernel: ClassVar[Any]
    differentiable: ClassVar[int]
    # Modules or packages that the kernel calls into, besides its own.
    depends_on: ClassVar[tuple[ModuleType, ...]] = ()

    def make_node(self, *arguments: Any) -> Any:
        inputs = [pt.as_tensor_variable(argument) for argument in arguments]
        for position in range(self.differentiable):
            inputs[position] = inputs[position].astype("float64")
        gradients = [
            pt.tensor(dtype="float64", shape=variable.type.shape)
            for variable in inputs[: self.differentiable]
        ]
        return Apply(self, inputs, [pt.dscalar(), *gradients])

    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        results = type(self).kernel(*(np.asarray(value) for value in inputs))
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def value(self, *arguments: Any) -> Any:
        """The scalar output alone."""
        return self(*arguments)[0]

    def _chain_rule(self, inputs: list[Any], outputs: list[Any], upstream: list[Any]) -> list[Any]:
        first_order = all(isinstance(g.type, DisconnectedType) for g in upstream[1:])
        return [
            upstream[0] * outputs[1 + position]
            if first_order and position < self.differentiable
            else grad_not_implemented(self, position, variable)
            for position, variable in enumerate(inputs)
        ]


setattr(CompiledOp, GRADIENT_METHOD, CompiledOp._chain_rule)


@register_funcify_default_op_cache_key(CompiledOp)
def _for_numba(op: CompiledOp, **_: Any) -> tuple[Any, int]:
    """Let nutpie call the kernel without going through Python."""
    kernel = type(op).kernel

    @numba_njit
    def call(*arguments: Any) -> Any:
        return kernel(*arguments)

    return call, _source_stamp(op)


def _source_stamp(op: CompiledOp) -> int:
    """Changes with the code that a kernel can reach, so PyTensor never serves a stale build."""
    digest = hashlib.sha256()
    for source in (type(op).kernel.py_func, compiled, *op.depends_on):
        path = Path(inspect.getfile(source))
        for file in sorted(path.parent.glob("*.py")) if path.name == "__init__.py" else [path]:
            digest.update(file.read_bytes())
    return int.from_bytes(digest.digest()[:7], "big")
