"""The collocation equations of a small periodic boundary value problem, solved directly.

Each interval is condensed to a map between its ends. The states at the breaks are then eliminated
one by one with orthogonal transformations, which stay stable however large the multipliers are.
"""

import numpy as np

from contin.arrays import Array
from contin.linalg import intervals
from contin.linalg.jit import index, kernel
from contin.linalg.pencil import DenseFactor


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
        self._scale, self._rows, self._closure = scale, rows, closure
        self._local = intervals.condense(jacobians, derivative, columns, scale)
        self._responses = intervals.responses(self._local[0], len(jacobians))
        self._steps, last = _eliminate(self._responses, closure, rows, corner, scale)
        self._last = DenseFactor(last)

    @property
    def transfers(self) -> Array:
        """The map of each interval, [interval, unknown, unknown], in units of `scale`."""
        n = len(self._scale)
        return self._responses[:, -n:, :n].copy()

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        if transposed:
            raise NotImplementedError("no curve needs the adjoint of a cycle")
        count, size, _ = self._responses.shape
        forcing = rhs[: count * size].reshape(count, size)
        local = intervals.substitute(*self._local, forcing, self._scale)
        kept, reduced = _forward(self._steps, local, self._rows, rhs, self._scale)
        last = self._last.solve(reduced)
        return _backward(
            self._steps, self._responses, self._closure, local, kept, last, self._scale
        )


def transfers(jacobians: Array, derivative: Array, scale: Array) -> Array:
    """`PeriodicFactor.transfers` alone."""
    columns, n = np.zeros((0, *jacobians.shape[:3])), len(scale)
    factors = intervals.condense(jacobians, derivative, columns, scale)[0]
    return intervals.responses(factors, len(jacobians))[:, -n:].copy()


@kernel
def _eliminate(
    responses: Array, closure: Array, rows: Array, corner: Array, scale: Array
) -> tuple[Array, Array]:
    """One tableau for each break, and the matrix that is left for the last state z and q.

    A tableau's rows are the equations carried so far, those of the next interval, and the
    borders. Its columns are this break's state, the next one's, z, q, and then the map that the
    elimination applies to the right-hand sides of its first 2 n rows.
    """
    (count, size, _), n, borders = responses.shape, len(scale), len(rows)
    z, q, rhs = 2 * n, 3 * n, 3 * n + borders
    steps = np.zeros((count, 2 * n + borders, rhs + 2 * n))
    rows = rows.reshape(borders, count, size)
    for k in range(count):
        t = steps[k]
        for i in range(n + borders):
            row = n + i
            for c in range(n + borders):
                value = 0.0
                if i < n:
                    value = -responses[k, size - n + i, c]
                else:
                    for stage in range(0, size, n):
                        for r in range(n):
                            value += (
                                rows[i - n, k, stage + r] * scale[r] * responses[k, stage + r, c]
                            )
                if c >= n:
                    t[row, q + c - n] = value + (corner[i - n, c - n] if i >= n and k == 0 else 0.0)
                elif k:
                    t[row, c] = value
                else:
                    for j in range(n):
                        t[row, z + j] += value * closure[c, j] * scale[j] / scale[c]
        for i in range(n):
            t[n + i, n + i] = t[i, rhs + i] = t[n + i, rhs + n + i] = 1.0
        if k:
            for i in range(n + borders):
                row = i if i < n else n + i
                for c in range(n):
                    t[row, c] += steps[k - 1, n + i, n + c]
                for c in range(z, rhs):
                    t[row, c] += steps[k - 1, n + i, c]
            _triangularise(t, n)
    last = steps[count - 1, n:, z:rhs].copy()
    for i in range(n + borders):
        for c in range(n):
            last[i, c] += steps[count - 1, n + i, n + c]
    return steps, last


@kernel
def _triangularise(t: Array, n: int) -> None:
    """Clear the first n columns below the diagonal: by rotations, and in the borders by Gauss."""
    width = index(t.shape[1])
    for c in range(index(n)):
        for i in range(c + index(1), index(len(t))):
            if t[i, c] == 0:
                continue
            if i >= 2 * n:
                factor = t[i, c] / t[c, c]
                for j in range(c, width):
                    t[i, j] -= factor * t[c, j]
                continue
            inverse = 1.0 / np.sqrt(t[c, c] ** 2 + t[i, c] ** 2)
            cosine, sine = t[c, c] * inverse, t[i, c] * inverse
            for j in range(c, width):
                upper, lower = t[c, j], t[i, j]
                t[c, j], t[i, j] = cosine * upper + sine * lower, cosine * lower - sine * upper


@kernel
def _forward(
    steps: Array, local: Array, rows: Array, rhs: Array, scale: Array
) -> tuple[Array, Array]:
    """The right-hand sides of each tableau's first n rows, and of the last matrix."""
    (count, size), n, borders = local.shape, len(scale), len(rows)
    kept, reduced, both = np.zeros((count, n)), np.zeros(n + borders), np.zeros(2 * n)
    rows = rows.reshape(borders, count, size)
    for b in range(borders):
        reduced[n + b] = rhs[count * size + b]
    for k in range(count):
        for r in range(n):
            both[r], both[n + r] = reduced[r], local[k, size - n + r]
            reduced[r] = 0.0
        for b in range(borders):
            for stage in range(0, size, n):
                for r in range(n):
                    reduced[n + b] -= rows[b, k, stage + r] * scale[r] * local[k, stage + r]
        for i in range(2 * n + borders):
            value = 0.0
            for j in range(2 * n):
                value += steps[k, i, 3 * n + borders + j] * both[j]
            if i < n:
                kept[k, i] = value
            else:
                reduced[i - n] += value
    return kept, reduced


@kernel
def _backward(
    steps: Array, responses: Array, closure: Array, local: Array, kept: Array, last: Array,
    scale: Array,
) -> Array:  # fmt: skip
    (count, size), n = local.shape, len(scale)
    solution, known = np.empty(count * size + len(last) - n), np.empty(2 * n + len(last))
    for c in range(len(last)):
        known[2 * n + c] = last[c]
        if c < n:
            known[c] = last[c]
        else:
            solution[count * size + c - n] = last[c]
    for k in range(count - 1, -1, -1):
        for r in range(n):
            known[n + r] = known[r]
        for r in range(n - 1, -1, -1):
            value = kept[k, r] if k else 0.0
            for c in range(r + 1, len(known) if k else 0):
                value -= steps[k, r, c] * known[c]
            for c in range(0 if k else n):
                value += closure[r, c] * scale[c] / scale[r] * last[c]
            known[r] = value / steps[k, r, r] if k else value
        for stage in range(0, size, n):
            for r in range(n):
                value = local[k, stage + r]
                for c in range(len(last)):
                    value += responses[k, stage + r, c] * (known[c] if c < n else last[c])
                solution[k * size + stage + r] = value * scale[r]
    return solution
