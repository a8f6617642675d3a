"""Between the stored solutions of a diagram and the live points of its curves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from contin.arrays import Array
from contin.bifurcation.plane import CYCLE_CURVES, steady_curve
from contin.curves.base import Ranges, StateCurve, state_curve
from contin.curves.cycle import CycleCurve
from contin.curves.family import FamilyCurve, ZipCurve
from contin.curves.steady import SteadyCurve
from contin.diagram.records import Settings
from contin.diagram.solution import Solution
from contin.model import Model
from contin.space.problem import Problem, carry
from contin.space.totals import find_totals
from contin.stepping.curve import Point


class Workspace:
    """The problems of one diagram: `line` with one parameter free, `plane` with all that vary."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self._own = {name: model.parameters[name] for name in settings.vary}
        totals = find_totals(Problem(model, settings.vary[:1], settings.nodes), settings.vary)
        self.line = Problem(model, settings.vary[:1], settings.nodes, totals)
        self.plane = replace(self.line, free=settings.vary)
        self.range: Ranges = settings.ranges[:1]
        # A curve starts at the model's own value of the second parameter, so that must be inside.
        self.ranges: Ranges = self.range + tuple(
            (min(low, model.parameters[name]), max(high, model.parameters[name]))
            for name, (low, high) in zip(settings.vary[1:], settings.ranges[1:], strict=True)
        )

    def parameters(self, values: Array) -> dict[str, float]:
        """All varied parameters, from the values of the first ones."""
        return self._own | {
            name: value + 0.0 for name, value in zip(self._own, values.tolist(), strict=False)
        }

    def solution(self, point: Point) -> Solution:
        curve, x = state_curve(point), point.x
        return Solution(
            self.model, curve.kind, self.parameters(curve.parameters(x)), curve.period(x), point.spectrum,
            curve.system.grid, curve.times, curve.system.weights, x, point.tangent, point.scale, curve.mode,
        )  # fmt: skip

    def point(self, solution: Solution) -> Point:
        """The point from which a solution was made, on a new curve."""
        return Point(self._curve(solution), solution._vector, solution._tangent)

    def _curve(self, s: Solution) -> StateCurve:
        line = self.line, s._grid, self.range, s._scale, s._vector
        if s._times is not None:
            if s.kind == "cycle":
                curve = CycleCurve(*line, s._times)
                curve.doubled = (
                    curve.asymmetry(Point(curve, s._vector, s._tangent))[0]
                    < 0.5 * curve.amplitude(Point(curve, s._vector, s._tangent))[0]
                )
                return curve
            return CYCLE_CURVES[s.kind](self.plane, self.ranges, s._scale, s._vector, s._times)
        if s.kind == "zip":
            return ZipCurve(*line, s._mode)
        if s.kind in ("steady", "family"):
            return (SteadyCurve if s.kind == "steady" else FamilyCurve)(*line)
        return steady_curve(s.kind, self.plane, s._grid, self.ranges, s._scale, s._vector, s._mode)


def distance(a: Solution, b: Solution) -> float:
    """How far apart two states are, relative to their scales, whatever their meshes and phases."""
    if (a._times is None) != (b._times is None):
        return np.inf
    fields, grid = len(a._scale), a._grid or b._grid
    first, second = (carry(_moments(s), fields, s._grid, grid).reshape(-1, fields) for s in (a, b))
    scales = [
        np.where(s._times.signs, 0.0, s._scale) if s._times and s._times.signs else s._scale
        for s in (a, b)
    ]
    scale = np.max([*scales, 0.3 * np.abs(first).max(axis=0)], axis=0)
    return float((np.abs(first - second) / scale).max())


def alignment(a: Solution, tangent: Array, b: Solution) -> float:
    """The cosine between a tangent at the steady state `a` and the tangent of `b`."""
    fields, grid = len(a._scale), a._grid or b._grid
    first, second = (
        carry(t[:-1], fields, s._grid, grid) for t, s in ((tangent, a), (b._tangent, b))
    )
    metric = np.ravel((grid.weights if grid else a._weights)[:, None] / a._scale**2)
    # Each tangent has length 1 with its parameter, which shows that parameter's unit.
    rests = [
        np.sqrt(max(0.0, 1 - np.ravel(s._weights[:, None] / s._scale**2) @ t[:-1] ** 2))
        * np.sign(t[-1])
        for t, s in ((tangent, a), (b._tangent, b))
    ]
    vectors = [
        np.append(np.sqrt(metric) * v, rest) for v, rest in zip((first, second), rests, strict=True)
    ]
    return float(vectors[0] @ vectors[1] / np.linalg.norm(vectors[0]) / np.linalg.norm(vectors[1]))


def _moments(solution: Solution) -> Array:
    """The state; of a cycle, its mean and its deviation over time."""
    states = solution._states.reshape(len(solution._states), -1)
    if solution._times is None:
        return states
    mean = solution._times.weights @ states
    return np.array([mean, np.sqrt(solution._times.weights @ (states - mean) ** 2)])
