"""The kernel of Newton's method for an ODE's cycle on a moving mesh; see `moving`."""

import math
from typing import Any, NamedTuple

import numpy as np

from contin.arrays import Array
from contin.linalg import cyclic, intervals
from contin.linalg.jit import index, inner, specialised
from contin.space import compiled
from contin.space.logarithmic import LEAST, MOST
from contin.stepping.newton import newton


class Equations(NamedTuple):
    """The state at time 0 is `closure` times (the last state, p, 1)."""

    code: Array
    parameters: Array
    derivative: Array
    widths: Array
    signs: Array
    closure: Array
    scale: Array
    rigidity: float
    row: Array
    rates: Array
    jacobians: Array
    """These two are filled in, for the spectrum."""
    terms: tuple[Array, Array, Array]
    lengths: Array
    borders: Array
    """The columns of an interval's length and of the parameter, and then the row."""
    condensed: intervals.Intervals
    ring: cyclic.Ring
    ends: Array

    def evaluate(self, x: Array, fresh: bool, residual: Array) -> None:
        (count, m, n, _), (points, values, slopes) = self.jacobians.shape, self.terms
        signs, lengths, rates, borders = self.signs, self.lengths, self.rates, self.borders
        derivative, closure, scale, blocks = (
            self.derivative,
            self.closure,
            self.scale,
            self.ring.blocks,
        )
        size, period = count * m * n, math.exp(min(x[-2], MOST))
        total = 0.0
        for k in range(count):
            lengths[k] = self.widths[k] * math.exp(x[size + k])
            total += lengths[k]
        for k in range(count):
            lengths[k] *= period / total
        for place in range(size, len(x)):
            residual[index(place)] = 0.0
        for r in range(n):
            for stage in range(count * m):
                value = x[index(stage * n + r)]
                if signs[r]:
                    value = signs[r] * math.exp(min(max(value, LEAST), MOST))
                points[stage, r] = value
        compiled.evaluate(self.code, self.parameters, x, self.terms, fresh)
        for r in range(n):
            start = closure[r, n] * x[-1] + closure[r, n + 1]
            for c in range(n):
                start += closure[r, c] * x[size - n + c]
            for k in range(count):
                for i in range(m):
                    stage, slope = index(k * m + i), 0.0
                    for j in range(m):
                        slope += derivative[i, j + 1] * (x[index((k * m + j) * n + r)] - start)
                    inverse = 1 / points[stage, r] if signs[r] else 1.0
                    change = lengths[k] * values[stage, r] * inverse
                    residual[index(stage * n + r)] = slope - change
                    if fresh:
                        rates[stage, r] = values[stage, r] * inverse
                        inverse *= lengths[k]
                        for c in range(n):
                            stretch = points[stage, c] if signs[c] else 1.0
                            self.jacobians[k, i, r, c] = inverse * slopes[stage, r, c] * stretch
                        self.jacobians[k, i, r, r] -= change if signs[r] else 0.0
                        inflow = 0.0 if k else derivative[i, 0] * closure[r, n]
                        borders[0, k, i, r] = -change
                        borders[1, k, i, r] = inflow - inverse * slopes[stage, r, -1]
                        borders[2, k, i, r] = self.row[index(stage * n + r)]
                start = x[index(((k + 1) * m - 1) * n + r)]
                if fresh:
                    # The next break moves across the orbit, not along it, unless that is slow.
                    reach = (1 + lengths[k + 1 - count] / lengths[k]) / 2
                    blocks[k, n, n + 1 + r] = reach * slope / scale[r] / self.rigidity
        if fresh:
            ends = self.condensed.ends
            intervals.condense(
                self.condensed, self.jacobians, derivative, borders[:2], borders[2:], scale
            )
            _link(ends, closure, scale, self.row, lengths, period, blocks)
            cyclic.eliminate(self.ring)

    def solve(self, vector: Array) -> None:
        (count, m, n, _), ends, scale = self.jacobians.shape, self.ends, self.scale
        size, growth, period = count * m * n, 0.0, 0.0
        for r in range(n):
            inverse = -1 / scale[r]
            for place in range(r, size, n):
                vector[index(place)] *= inverse
        intervals.forward(self.condensed, vector, ends)
        for k in range(count):
            ends[k, n] = 0.0
        ends[0, n + 1] += vector[-1]
        cyclic.solve(self.ring, ends)
        for r in range(n):
            vector[r] = 0.0
            for c in range(n):
                vector[r] += self.closure[r, c] * scale[c] / scale[r] * ends[0, c]
        for k in range(count):
            growth, period = growth + self.lengths[k] * ends[k, n], period + self.lengths[k]
        vector[-2], vector[-1] = growth / period, ends[0, n + 1]
        for k in range(count):
            vector[size + k] = ends[k, n] - vector[-2]
            # The stages are solved for with the opposite sign, as they were put in.
            for c in range(n + 2):
                ends[k, c] = -(ends[k, c] if k or c >= n else vector[c])
        intervals.backward(self.condensed, ends, vector)
        for r in range(n):
            for place in range(r, size, n):
                vector[index(place)] *= -scale[r]


@inner
def _link(
    ends: Array, closure: Array, scale: Array, row: Array, lengths: Array, period: float,
    blocks: Array,
) -> None:  # fmt: skip
    """A break's unknowns are the state there and the log of the length of the next interval."""
    count, n = len(ends), len(scale)
    first, common = len(row) - 2 - count, row[-2]
    for k in range(count):
        common -= row[first + k]
    for k in range(count):
        for r in range(n + 1):
            i = r + (r == n)
            for c in range(n + 1):
                blocks[k, i, c] = ends[k, r, c]
            for c in range(0 if k else n):
                blocks[k, i, c] = 0.0
                for j in range(n):
                    blocks[k, i, c] += ends[k, r, j] * closure[j, c] * scale[c] / scale[j]
            blocks[k, i, -1] = ends[k, r, n + 1]
            blocks[k, r, n + 1 + r] = -1.0
        blocks[k, n, n] = 1.0
        blocks[k, n + 1, n] += row[first + k] + lengths[k] / period * common
    blocks[0, n + 1, -1] += row[-1]


def workspace(code: Array, count: int, m: int, n: int) -> tuple[Any, ...]:
    """The last fields of `Equations`, which can serve again and again."""
    return (
        compiled.buffers(code, count * m), np.empty(count), np.empty((3, count, m, n)),
        intervals.allocate(count, m, n, 2, 1), cyclic.allocate(count, n + 1, 1),
        np.empty((count, n + 2)),
    )  # fmt: skip


correct = specialised(newton, __name__)
