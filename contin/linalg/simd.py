"""The inner loop of small dense matrix work, in explicit vectors.

On rows of ten or twenty entries the loops that LLVM vectorises spend their time in checks for
overlap and in scalar remainders.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from contin.arrays import Array

LANES = 4


def padded(count: int) -> int:
    """The next multiple of `LANES`."""
    return -(-count // LANES) * LANES


def aligned(*shape: int) -> Array:
    """An empty array in which no vector straddles two lines of the cache."""
    room = np.empty(math.prod(shape) + LANES)
    skipped = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[skipped : skipped - LANES].reshape(shape)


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
    return signature, _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    stride, width = arguments[6:]
    vector, count = ir.VectorType(ir.DoubleType(), LANES), width.type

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
