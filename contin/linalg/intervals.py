"""The collocation equations of many intervals of a small system, factorised side by side.

One interval's matrix is too small to vectorise, so four are interleaved, one to a SIMD lane. An
array [group, row, column, lane] holds each LU decomposition, and to its right the stages' response
to the interval's first state and to the parameters. All is in units of `scale`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from contin.arrays import Array
from contin.linalg.jit import index, kernel

LANES = 4


@intrinsic  # type: ignore[untyped-decorator]
def _subtract(typing: Any, array: Any, target: Any, factor: Any, source: Any, count: Any) -> Any:
    """array[target + j] -= array[factor] * array[source + j] for j < count, in whole vectors.

    LLVM's own vectoriser gives up on loops this short.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.DoubleType(), LANES)
        vectors = builder.bitcast(data, vector.as_pointer())

        def at(*offsets: Any) -> Any:
            return builder.gep(
                vectors, [offsets[0] if len(offsets) == 1 else builder.add(*offsets)]
            )

        multiplier = builder.load(at(arguments[2]), align=8)
        with cgutils.for_range(builder, arguments[4]) as loop:
            place, other = at(arguments[1], loop.index), at(arguments[3], loop.index)
            product = builder.fmul(multiplier, builder.load(other, align=8), flags=["contract"])
            difference = builder.fsub(builder.load(place, align=8), product, flags=["contract"])
            builder.store(difference, place, align=8)

    return types.void(array, types.int64, types.int64, types.int64, types.int64), emit


@kernel
def condense(
    jacobians: Array, derivative: Array, columns: Array, scale: Array
) -> tuple[Array, Array]:
    """The factors and their pivots, for the matrices derivative (x) I - diag(jacobians)."""
    count, m, n, _ = jacobians.shape
    size, groups = m * n, (count + LANES - 1) // LANES
    width = size + n + len(columns)
    factors = np.zeros((groups, size, width, LANES))
    pivots = np.empty((groups, size, LANES), np.int64)
    inverse = 1.0 / scale
    for group in range(groups):
        a = factors[group]
        for lane in range(index(LANES)):
            k = index(min(group * LANES + lane, count - 1))
            for i in range(index(m)):
                for r in range(index(n)):
                    row = i * index(n) + r
                    for c in range(index(n)):
                        a[row, i * index(n) + c, lane] = (
                            -jacobians[k, i, r, c] * scale[c] * inverse[r]
                        )
                    for j in range(index(m)):
                        a[row, j * index(n) + r, lane] += derivative[i, j + index(1)]
                    a[row, index(size) + r, lane] = -derivative[i, 0]
                    for c in range(index(len(columns))):
                        a[row, index(size + n) + c, lane] = -columns[c, k, i, r] * inverse[r]
        for p in range(size):
            _pivot(a, pivots[group], index(p))
            # The pivot row is divided through, so the column below holds the multipliers as it is.
            for j in range(index(p + 1), index(width)):
                for lane in range(index(LANES)):
                    a[index(p), j, lane] *= a[index(p), index(p), lane]
            for i in range(p + 1, size):
                _subtract(a, i * width + p + 1, i * width + p, p * width + p + 1, width - p - 1)
        for p in range(size - 1, 0, -1):
            for i in range(p):
                _subtract(a, i * width + size, i * width + p, p * width + size, width - size)
    return factors, pivots


@kernel
def _pivot(a: Array, pivots: Array, p: int) -> None:
    """Swap rows only for a much larger pivot, and leave its reciprocal on the diagonal."""
    for lane in range(index(LANES)):
        pivot, best = p, 10 * abs(a[p, p, lane])
        for i in range(p + index(1), index(len(a))):
            if abs(a[i, p, lane]) > best:
                pivot, best = i, abs(a[i, p, lane])
        pivots[p, lane] = pivot
        if pivot != p:
            for j in range(p, index(a.shape[1])):
                a[p, j, lane], a[pivot, j, lane] = a[pivot, j, lane], a[p, j, lane]
        a[p, p, lane] = 1.0 / a[p, p, lane]


@kernel
def substitute(factors: Array, pivots: Array, rhs: Array, scale: Array) -> Array:
    """Solve each interval's equations, for `rhs` [interval, stage and unknown]."""
    count, size = rhs.shape
    solution, n = np.empty((count, size)), len(scale)
    for k in range(count):
        a, x, lane = factors[k // LANES], solution[k], index(k % LANES)
        for stage in range(0, size, n):
            for r in range(n):
                x[stage + r] = rhs[k, stage + r] / scale[r]
        for p in range(index(size)):
            other = index(pivots[k // LANES, p, lane])
            value = x[other] * a[p, p, lane]
            x[other] = x[p]
            x[p] = value
            for i in range(p + index(1), index(size)):
                x[i] -= a[i, p, lane] * value
        for back in range(size):
            p = index(size - 1 - back)
            value = x[p]
            for i in range(p):
                x[i] -= a[i, p, lane] * value
    return solution


@kernel
def responses(factors: Array, count: int) -> Array:
    """[interval, stage and unknown, first state and parameters]."""
    _, size, width, _ = factors.shape
    result = np.empty((count, size, width - size))
    for k in range(count):
        group, lane = index(k // LANES), index(k % LANES)
        for i in range(index(size)):
            for j in range(index(width - size)):
                result[k, i, j] = factors[group, i, index(size) + j, lane]
    return result
