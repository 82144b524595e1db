"""A numba type for eight numbers that move in step, one per lane of a vector register.

A variance recursion cannot be vectorised over time, and the compiler vectorises only innermost
loops. So the sweep says outright that it runs eight fits at once. LLVM splits the vectors where
the processor's registers are narrower.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from frequentist.core.numerics.jit import intrinsic_or, jit_inline

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="SIMDVector")


_SIMD = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


class _Lanes(np.ndarray):
    """The same when nothing is compiled. Like a number, it never changes in place."""

    __iadd__: Any = np.ndarray.__add__
    __imul__: Any = np.ndarray.__mul__


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a number copied to every lane."""
    if kind == _SIMD:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic_or(lambda number: np.full(WIDTH, number).view(_Lanes))
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[0], number)

    return _SIMD(number), generate


@intrinsic_or(lambda array, row: array[row].copy().view(_Lanes))
def load(typing: Any, array: Any, row: Any) -> Any:
    """A row of a C-ordered float64 array with `WIDTH` columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=8)

    return _SIMD(array, row), generate


@intrinsic_or(operator.setitem)
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, row, _SIMD), generate


@jit_inline
def add(array: Any, row: Any, value: Any) -> None:
    """Add to a row in place."""
    store(array, row, load(array, row) + value)


@intrinsic_or(lambda axes: [spread(0.0)] * math.prod(map(len, axes)))
def registers(typing: Any, axes: Any) -> Any:
    """Zeroed lanes on the stack, as many as the product of the lengths of the tuples in `axes`.

    The length of a tuple is part of its type. Loops over it unroll, and these lanes then live in
    registers.
    """
    count = math.prod(max(len(axis), 1) for axis in axes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, count), zfill=True)
        return builder.bitcast(block, _VECTOR.as_pointer())

    return types.CPointer(_SIMD)(axes), generate


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            operands = [_widen(context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _SIMD(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if _SIMD in (left, right) else None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
