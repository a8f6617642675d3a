"""Newton's method from a guess back onto a curve."""

import math

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.stepping.curve import Curve, Point

_ITERATIONS = 14


def correct(curve: Curve, guess: Array, row: Array, radius: float, precise: bool = False) -> Point:
    """The point of the curve on the hyperplane through `guess` with normal `row`.

    It is refused if it lies further than `radius` away, or if Newton's method does not contract:
    either way it could belong to another branch. The tangent points along `row`.
    """
    tolerances = curve.tolerances
    tolerance = max(tolerances.newton * (1e-2 if precise else 1.0), 1e-11)
    floor = max(min(1e-6, 1e-2 * radius), 30 * tolerance)
    x, rhs = guess, np.zeros(len(guess))
    fresh, previous = True, math.inf
    for _ in range(_ITERATIONS):
        if fresh:
            linear = curve.linearise(x, row)
        rhs[:-1] = linear.residual if fresh else curve.residual(x)
        step = linear.factor.solve(rhs)
        size = curve.norm(step)
        if not math.isfinite(size):
            raise NumericalError("the equations overflow or are undefined there")
        # Near a singular point, rounding errors stop the progress early.
        if fresh and (size <= tolerance or (size > previous / 2 and size < floor)):
            # Where a derivative is infinite, as sqrt's at 0, a tiny step proves nothing.
            sluggish = size > 1e-13 and not 100 * size < previous < math.inf
            if sluggish and not np.isfinite(curve.residual(x - step)).all():
                break
            rhs[:-1], rhs[-1] = 0.0, 1.0
            tangent = linear.factor.solve(rhs)
            length = curve.norm(tangent)
            if not 0 < length < math.inf:
                raise NumericalError("the branch has no tangent there")
            return Point(curve, x - step, tangent / length, linear.parts, precise)
        if size > 0.8 * previous and not fresh:
            fresh = True
            continue
        if size > min(radius, 0.8 * previous):
            break
        x = x - step
        # The last Jacobian gives the tangent and the spectrum, so it has to be a fresh one.
        ratio = size / previous if previous < math.inf and not fresh else 10 * size
        fresh = not tolerances.chord or ratio > 0.15 or size * ratio < tolerance
        previous = size
    raise NumericalError("Newton's method did not converge")


def holding(x: Array, index: int = -1) -> Array:
    """The row with which the corrector keeps `x[index]` as it is."""
    row = np.zeros(len(x))
    row[index] = 1.0
    return row


def pinned(curve: Curve, guess: Array, radius: float, index: int = -1) -> Point:
    """A first point, on a mesh that resolves it, with exactly the `index` entry of the guess."""
    point = settle(correct(curve, guess, holding(guess, index), radius, True), index)
    point.x[index] = guess[index]
    return point


def settle(point: Point, held: int | None = None) -> Point:
    """Adapt the mesh to a first point until it is resolved, with the entry `held` as it is."""
    for _ in range(12):
        change = point.curve.adapted(point.x)
        if change is None:
            break
        curve, moved = change[0], point.carried(change[0])
        row = curve.metric * moved.tangent if held is None else holding(moved.x, held)
        point = correct(curve, moved.x, row, 1.0, point.precise)
    return point
