"""The collocation equations of a small periodic boundary value problem, solved directly.

Each interval is condensed to a map between its ends. The maps, the parameters and the running
integrals of the border rows form one banded system, which pivoting solves stably even when the
multipliers are huge.
"""

import numpy as np

from contin.arrays import Array
from contin.linalg.banded import BandFactor
from contin.linalg.jit import index, kernel


class PeriodicFactor:
    """Solves, for stage values y [interval, stage, unknown] and parameters q,

        sum_j derivative[i, j] y_j - jacobians_i y_i + columns_i . q = rhs_i,
        rows . y + corner q = the last entries of rhs,

    where y_0 is the last stage of the interval before, and `closure` times the very last stage
    in the first interval. `scale` is the typical size of each unknown.
    """

    def __init__(
        self, jacobians: Array, derivative: Array, closure: Array,
        columns: Array, rows: Array, corner: Array, scale: Array,
    ) -> None:  # fmt: skip
        self._scale, self._rows, self._size = scale, rows, len(scale)
        self._lu, self._pivots = _condense(jacobians, derivative, columns, scale)
        self._band = BandFactor(*_link(self._lu, closure, rows, corner, scale))

    @property
    def transfers(self) -> Array:
        """The map of each interval, [interval, unknown, unknown], in units of `scale`."""
        return _maps(self._lu, self._size)

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        if transposed:
            raise NotImplementedError("no curve needs the adjoint of a cycle")
        local, reduced = _reduce(self._lu, self._pivots, self._rows, self._scale, rhs)
        return _expand(self._lu, local, self._band.solve(reduced), self._scale)


def transfers(jacobians: Array, derivative: Array, scale: Array) -> Array:
    """`PeriodicFactor.transfers` alone."""
    columns = np.zeros((0, *jacobians.shape[:3]))
    return _maps(_condense(jacobians, derivative, columns, scale)[0], len(scale))


def _maps(lu: Array, size: int) -> Array:
    return np.ascontiguousarray(lu[-size:, len(lu) : len(lu) + size].transpose(2, 0, 1))


@kernel
def _condense(
    jacobians: Array, derivative: Array, columns: Array, scale: Array
) -> tuple[Array, Array]:
    """LU factors of all intervals, beside their responses to y_0 and q.

    The interval is the fastest index, so that the arithmetic vectorises however small they are.
    """
    count, m, n, _ = jacobians.shape
    size, lanes = m * n, index(count)
    width = size + n + len(columns)
    a = np.zeros((size, width, count))
    for i in range(m):
        for r in range(n):
            row = i * n + r
            for c in range(n):
                ratio = scale[c] / scale[r]
                for k in range(lanes):
                    a[row, i * n + c, k] = -jacobians[k, i, r, c] * ratio
            for k in range(lanes):
                a[row, size + r, k] = -derivative[i, 0]
            for j in range(m):
                for k in range(lanes):
                    a[row, j * n + r, k] += derivative[i, j + 1]
            for c in range(len(columns)):
                for k in range(lanes):
                    a[row, size + n + c, k] = -columns[c, k, i, r] / scale[r]
    pivots, best = np.empty((size, count), np.int64), np.empty(count)
    for p in range(size):
        for k in range(lanes):
            pivots[p, k], best[k] = p, 10 * abs(a[p, p, k])
        for i in range(p + 1, size):
            for k in range(lanes):
                if abs(a[i, p, k]) > best[k]:
                    pivots[p, k], best[k] = i, abs(a[i, p, k])
        for k in range(lanes):
            other = pivots[p, k]
            if other != p:
                for j in range(p, width):
                    a[p, j, k], a[other, j, k] = a[other, j, k], a[p, j, k]
            a[p, p, k] = 1.0 / a[p, p, k]
        for i in range(p + 1, size):
            total = 0.0
            for k in range(lanes):
                a[i, p, k] *= a[p, p, k]
                total += abs(a[i, p, k])
            if total != 0:
                _subtract(a, index(i), index(p), index(p + 1))
    for p in range(size - 1, -1, -1):
        for j in range(size, width):
            for k in range(lanes):
                a[p, j, k] *= a[p, p, k]
        for i in range(p):
            _subtract(a, index(i), index(p), index(size))
    return a, pivots


@kernel
def _subtract(a: Array, i: int, p: int, first: int) -> None:
    for j in range(first, index(a.shape[1])):
        for k in range(index(a.shape[2])):
            a[i, j, k] -= a[i, p, k] * a[p, j, k]


@kernel
def _link(lu: Array, closure: Array, rows: Array, corner: Array, scale: Array) -> tuple[Array, int]:
    """At each break the unknowns are y, the y of the last break, q, and the integrals so far."""
    borders, count, m, n = rows.shape
    size, half = m * n, n + borders
    block, below = 2 * half, 3 * half - 1
    work = np.zeros(((count + 1) * block, 2 * below + half + 1))
    for r in range(n):
        work[r, below] = 1.0
        for c in range(n):
            work[r, below + n + c - r] = -closure[r, c] * scale[c] / scale[r]
        last = count * block + half + r
        work[last, below - half], work[last, below - half + n] = 1.0, -1.0
    for b in range(borders):
        work[n + b, below + half] = 1.0
        last = count * block + half + n + b
        work[last, below] = 1.0
        for c in range(borders):
            work[last, below + c - b - borders] = corner[b, c]
    for k in range(count):
        for i in range(block):
            row, origin = half + k * block + i, below - half - i
            work[row, below + half] = 1.0
            if i >= n:
                work[row, origin + i] = -1.0
            for c in range(n + borders if i < n or i >= 2 * n + borders else 0):
                if i < n:
                    value = lu[size - n + i, size + c, k]
                else:
                    value = 0.0
                    for s in range(m):
                        for r in range(n):
                            weight = rows[i - 2 * n - borders, k, s, r] * scale[r]
                            value += weight * lu[s * n + r, size + c, k]
                work[row, origin + (c if c < n else n + c)] = -value
    return work, below


@kernel
def _reduce(lu: Array, pivots: Array, rows: Array, scale: Array, rhs: Array) -> tuple[Array, Array]:
    borders, count, m, n = rows.shape
    size, half, lanes = m * n, n + borders, index(count)
    local = np.empty((size, count))
    for i in range(size):
        inverse = 1.0 / scale[i % n]
        for k in range(count):
            local[i, k] = rhs[k * size + i] * inverse
    for p in range(index(size)):
        for k in range(lanes):
            other = index(pivots[p, k])
            local[p, k], local[other, k] = local[other, k], local[p, k]
        for i in range(p + index(1), index(size)):
            for k in range(lanes):
                local[i, k] -= lu[i, p, k] * local[p, k]
    for q in range(size):
        p = index(size - 1 - q)
        for k in range(lanes):
            local[p, k] *= lu[p, p, k]
        for i in range(p):
            for k in range(lanes):
                local[i, k] -= lu[i, p, k] * local[p, k]
    reduced = np.zeros((count + 1) * 2 * half)
    for k in range(count):
        start = half + k * 2 * half
        for r in range(n):
            reduced[start + r] = local[size - n + r, k]
        for b in range(borders):
            for s in range(m):
                for r in range(n):
                    reduced[start + n + half + b] += (
                        rows[b, k, s, r] * scale[r] * local[s * n + r, k]
                    )
    for b in range(borders):
        reduced[len(reduced) - borders + b] = rhs[count * size + b]
    return local, reduced


@kernel
def _expand(lu: Array, local: Array, reduced: Array, scale: Array) -> Array:
    size, width, count = lu.shape
    n, half = len(scale), width - size
    solution = np.empty(size * count + half - n)
    known = np.empty(count)
    for c in range(half):
        for k in range(count):
            known[k] = reduced[k * 2 * half + (c if c < n else n + c)]
        for i in range(index(size)):
            for k in range(index(count)):
                local[i, k] += lu[i, index(size + c), k] * known[k]
    for i in range(size):
        unit = scale[i % n]
        for k in range(count):
            solution[k * size + i] = local[i, k] * unit
    for c in range(half - n):
        solution[size * count + c] = reduced[2 * n + c]
    return solution
