"""The kernel of Newton's method for the steady states of a system without a mesh."""

from typing import NamedTuple

from contin.arrays import Array
from contin.linalg import lapack
from contin.linalg.jit import specialised
from contin.space import compiled
from contin.stepping.newton import newton


class Equations(NamedTuple):
    """`held` (u, p, 1) is added to the rates. The last three are filled in."""

    code: Array
    parameters: Array
    terms: tuple[Array, Array, Array]
    held: Array
    row: Array
    jacobian: Array
    columns: Array
    pivots: Array

    def evaluate(self, x: Array, fresh: bool, residual: Array) -> None:
        n, held, columns, (points, values, slopes) = len(x) - 1, self.held, self.columns, self.terms
        for r in range(n):
            points[0, r] = x[r]
        compiled.evaluate(self.code, self.parameters, x, self.terms, fresh)
        for r in range(n):
            residual[r] = values[0, r] + held[r, n + 1]
            for c in range(n + 1):
                residual[r] += held[r, c] * x[c]
        residual[n] = 0.0
        if fresh:
            for c in range(n + 1):
                for r in range(n):
                    columns[c, r] = slopes[0, r, c if c < n else -1] + held[r, c]
                    if c < n:
                        self.jacobian[r, c] = columns[c, r]
                columns[c, n] = self.row[c]
            lapack.decompose(columns, self.pivots)

    def solve(self, vector: Array) -> None:
        lapack.substitute(self.columns, self.pivots, vector)


correct = specialised(newton, __name__)
