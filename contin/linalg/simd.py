"""Four numbers in one SIMD register, for kernels whose loops are too short for LLVM to vectorise.

Lanes can be added, subtracted, multiplied and divided. `load` and `store` take the place of the
first number in the flattened array, and do not check it.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from contin.arrays import Array
from contin.linalg.jit import track

track(__name__)
LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def padded(count: int) -> int:
    """The next multiple of `LANES`."""
    return -(-count // LANES) * LANES


def aligned(*shape: int) -> Array:
    """An empty array in which no vector straddles two lines of the cache."""
    room = np.empty(math.prod(shape) + LANES)
    skipped = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[skipped : skipped - LANES].reshape(shape)


class _Lanes(types.Type):  # type: ignore[misc]
    """numba's name for the register."""


_TYPE = _Lanes("lanes")
register_model(_Lanes)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load(typing: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _TYPE(array, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(typing: Any, array: Any, place: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _TYPE), emit


@intrinsic  # type: ignore[untyped-decorator]
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _TYPE(types.float64), emit


@intrinsic  # type: ignore[untyped-decorator]
def exceeds(typing: Any, first: Any, second: Any) -> Any:
    """Whether the first is greater than the second in some lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_TYPE, _TYPE), emit


@intrinsic  # type: ignore[untyped-decorator]
def add_rows(
    typing: Any, target: Any, at: Any, weights: Any, first: Any,
    source: Any, start: Any, stride: Any, width: Any,
) -> Any:  # fmt: skip
    """In a kernel, target[at + j] += sum of weights[first + k] source[start + k stride + j].

    k runs to `LANES`, and j to `width`, which is a multiple of it. The arrays are contiguous
    floats of any shape, and the indices are flat and unchecked.
    """
    whole = types.int64
    signature = types.void(target, whole, weights, whole, source, whole, whole, whole)
    return signature, _add_rows


def _add_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    stride, width = arguments[6:]
    vector, count = _VECTOR, width.type

    def entry(k: int) -> Any:
        array = context.make_array(signature.args[k])(context, builder, arguments[k])
        return builder.gep(array.data, [arguments[k + 1]])

    def lanes(pointer: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())

    target, weights, source = entry(0), entry(2), entry(4)
    factors, rows = [], []
    for k in range(LANES):
        weight = builder.load(builder.gep(weights, [count(k)]))
        one = builder.insert_element(vector(None), weight, count(0))
        factors.append(builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None)))
        rows.append(builder.gep(source, [builder.mul(stride, count(k))]))
    with cgutils.for_range_slice(builder, count(0), width, count(LANES)) as (j, _):
        total = builder.load(lanes(target, j), align=8)
        for factor, row in zip(factors, rows, strict=True):
            term = builder.fmul(factor, builder.load(lanes(row, j), align=8), flags=["contract"])
            total = builder.fadd(total, term, flags=["contract"])
        builder.store(total, lanes(target, j), align=8)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])

    type_callable(operation)(lambda context: lambda a, b: _TYPE if a == b == _TYPE else None)
    lower_builtin(operation, _Lanes, _Lanes)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
