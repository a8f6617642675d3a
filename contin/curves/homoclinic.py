"""Curves of homoclinic orbits in two parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self, cast

import numpy as np

from contin.arrays import Array
from contin.curves import saddle
from contin.curves.criticalcycles import CriticalCycleCurve, Terms
from contin.curves.timemesh import TimeMesh
from contin.errors import NumericalError
from contin.stepping.corrector import holding
from contin.stepping.curve import Curve, End, Ending, Point

_PASSAGES = 19.0
"""The least product of the period and the saddle's slowest rate. The parameters' error falls like
exp(-that)."""
_CLOSE = 5e-4
"""How near the cycle has to pass the saddle."""
_LOST = 1e-13
"""Any nearer, rounding hides the direction of the flow, and with it the multipliers."""
_SETTLED = 5e-3
"""The curve ends when the parameters move by less, in their units, as the period doubles."""
_ADRIFT = 1e-3
"""With a greater `_drift` the cycle is an ordinary one of a long period."""
_EXACT = 1e-5
"""With a smaller one the parameters have about six digits."""
_MANY = 300
"""Of intervals in time."""


class HomoclinicCurve(CriticalCycleCurve):
    """Cycles of a long period. That is held in each step, and changed between steps like a mesh:
    the time at the saddle is stretched as the saddle slows down."""

    kind = "homoclinic-curve"
    functions = 0
    _shrink = 0.3  # the saddle slows down as the loop shrinks
    _slack = 0.0
    """The part of the period that may be missing, where a longer one could not be computed."""
    _retiming: tuple[TimeMesh, Array, float] | None = None
    """The mesh of the curve that this one replaced, the times on it that the new stages stand
    for, and the change in the log of the period."""

    def adapted(self, x: Array) -> tuple[Curve, bool] | None:
        found, period = saddle.nearest(self, x), self.period(x)
        if found is None or found.distance > 0.1:
            raise NumericalError("the cycle has left its saddle")
        # Another equilibrium may take a part of the period, so the distance counts too.
        slow = _PASSAGES / abs(found.leading.real) / period - 1
        missing = max(slow, math.log(found.distance / _CLOSE + 1e-300) / found.approach / period)
        cells = np.diff(self.times.stages, prepend=0.0)
        # At a saddle with a slow and a fast rate the mesh grows with the period, which is then
        # no longer than the parameters need.
        waits = len(self.times.widths) > _MANY and found.distance < _CLOSE
        if missing > self._slack and not (waits and self._drift(x) < _EXACT):
            if len(self.times.widths) > 10 * _MANY:
                raise NumericalError("the orbit stays too long at its saddle to be resolved")
            cells[found.visits] *= 1 + min(0.2 + missing, 0.7) / cells[found.visits].sum()
            return self._stretched(x, cells), missing > 0.5 + self._slack
        # Two visits that are far too long can trade their times freely, and Newton's method fails.
        if slow < -0.4 - self._slack and found.distance < 1e-3 * _CLOSE:
            idle = found.speeds < _CLOSE / 5 * found.speeds.max()
            lost = found.distance < _LOST
            cells[idle] *= max(0.4, 1 - (0.4 if lost else 0.2) / cells[idle].sum())
            return self._stretched(x, cells), lost
        return super().adapted(x)

    def avoid(self, other: Curve) -> None:
        super().avoid(other)
        if isinstance(other, HomoclinicCurve) and other._retiming:
            self._slack += 0.1

    def retimed(self, times: TimeMesh, x: Array) -> Self:
        return self._with(times, None, x, _retiming=None)

    def carry(self, vector: Array, target: Self, x: Array | None = None) -> Array:
        if target._retiming is None or target._retiming[0] is not self.times:
            return super().carry(vector, target, x)
        _, times, growth = target._retiming
        moved = np.append(self.times.evaluate(self.states(vector), times), vector[-3:])
        moved[-3] += growth if x is None else 0.0
        return moved

    def ending(self, path: Sequence[Point], stalled: bool) -> Ending | None:
        if ending := super().ending(path, stalled):
            return ending
        last, second = path[-1], Ending(End.INFINITE_PERIOD, "the orbit meets a second equilibrium")
        if all(cast(Self, p.curve)._drift(p.x) > _ADRIFT for p in path[:-3:-1]):
            return second
        half = next((p for p in reversed(path) if p.x[-3] < last.x[-3] - math.log(2)), None)
        if half is None:
            return None
        moved = math.sqrt(self.metric[-2:] @ (last.x[-2:] - half.x[-2:]) ** 2)
        if moved > (10 if stalled else 1) * _SETTLED:
            return None
        earlier = cast(Self, half.curve)
        now, before = saddle.nearest(self, last.x), saddle.nearest(earlier, half.x)
        if now is None or before is None:
            return second
        swings = np.ptp(self.variables(last.x), axis=0), np.ptp(earlier.variables(half.x), axis=0)
        if (swings[0] <= 0.7 * swings[1]).all():
            return Ending(End.JOINED, "the cycle shrinks to a point")
        other = self.scale**-2 @ (now.state - before.state) ** 2 > 0.01
        if other or abs(now.leading.real / before.leading.real) > 0.8:
            return second
        if now.leading.imag:
            return Ending(End.INFINITE_PERIOD, "the saddle meets a Hopf point")
        return Ending(End.SNIC, "the saddle meets a fold")

    def _reaches_saddle(self, x: Array, stalled: bool) -> bool:
        return False  # it has been there all along

    def _drift(self, x: Array) -> float:
        """How far the curve would move across itself, in the parameters' units, if the period grew
        by a factor e. One saddle may be resolved while the orbit lingers too briefly at another."""
        factor = self.linearise(x, holding(x)).factor
        # The last two equations hold the period and the place on the curve.
        moves = np.array([factor.solve(holding(x, index))[-2:] for index in (-2, -1)])
        (a, b), (c, d) = moves * np.sqrt(self.metric[-2:])
        return float(abs(a * d - b * c) / (math.hypot(c, d) + 1e-300))

    def _stretched(self, x: Array, cells: Array) -> Self:
        """This curve with other lengths of time between its stages."""
        mesh, times = self.times, np.append(0.0, cells.cumsum() / cells.sum())
        times[-1] = 1.0
        moved = replace(mesh, breaks=tuple(times[:: mesh.degree].tolist()))
        growth = cells.sum() * moved.widths / mesh.widths
        finer = moved.equidistributed(np.where(growth > 1.01, growth + 1, 1.15 * self.needs(x)))
        old = np.interp(finer.stages, times, np.append(0.0, mesh.stages))
        return self._with(finer, None, x, _retiming=(mesh, old, math.log(cells.sum())))

    def _condition(self, x: Array, terms: Terms) -> tuple[float, Array, Array]:
        return 0.0, np.zeros(terms.z.shape), np.array([1.0, 0.0, 0.0])  # the period is held

    def _critical(self, x: Array) -> Array:
        return np.zeros(0)
