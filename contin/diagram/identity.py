"""Recognising a special point that is already in the graph, and a branch that is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from contin.curves.base import Ranges, parameter_unit
from contin.diagram.graph import BranchGraph
from contin.diagram.records import SpecialPoint
from contin.diagram.solution import Solution
from contin.diagram.workspace import alignment, distance

CURVES = {
    "fold": "fold-curve", "hopf": "hopf-curve", "branch": "branch-curve", "zip": "zip",
    "cycle-fold": "cycle-fold-curve", "period-doubling": "period-doubling-curve",
    "torus": "torus-curve", "homoclinic": "homoclinic-curve",
}  # fmt: skip
"""The kind of curve along which each type of point moves."""


class Pass(NamedTuple):
    """A branch through a special point, and its own solution there."""

    branch: int
    solution: Solution


def passes(graph: BranchGraph, point: str) -> list[Pass]:
    return [
        Pass(branch.id, branch.solutions[index])
        for branch in graph.branches
        for index, name in branch.points
        # A loop lists its first point again as its last.
        if name == point and not (index == len(branch.solutions) - 1 and "closed" in branch.ends)
    ]


def same_place(a: Solution, b: Solution, ranges: Ranges, tolerance: float) -> bool:
    if _gap(a, b, ranges) > tolerance or not _same_period(a.period, b.period, tolerance):
        return False
    return a.kind == b.kind and distance(a, b) <= tolerance


def find(
    points: Iterable[SpecialPoint],
    solution: Solution,
    sketch: SpecialPoint | None,
    ranges: Ranges,
    tolerance: float,
    precision: float,
) -> SpecialPoint | None:
    """The point that `sketch` repeats; without one, the point that a curve of such points meets.

    States are compared to `tolerance`, and parameters to `precision` and the point's own error.
    """
    found = []
    for point in points:
        if sketch is None:
            alike = CURVES.get(point.type) == solution.kind and (
                not point.modes or solution._mode in point.modes
            )
            period = solution.period
        else:
            # A mesh without a pattern's symmetry unfolds its pitchfork into a fold beside it.
            unfolded = (point.type, sketch.type) == (
                "branch",
                "fold",
            ) and solution._grid is not None
            alike = (point.type == sketch.type or unfolded) and (
                not (point.modes and sketch.modes) or set(point.modes) >= set(sketch.modes)
            )
            # Where two curves cross, each has a period of its own.
            period = sketch.period if point.type in CURVES and point.multiplicity == 1 else None
        # Homoclinic orbits are approached by cycles of any long period.
        loose = point.type == "homoclinic"
        gap = _gap(point.solution, solution, ranges) if alike else math.inf
        error = point.error / parameter_unit(next(iter(point.parameters.values())), ranges[0])
        if (
            gap <= (tolerance if loose else min(tolerance, precision + 10 * error))
            and (loose or _same_period(point.period, period, tolerance))
            and distance(point.solution, solution) <= (0.2 if loose else tolerance)
        ):
            found.append((gap, point))
    return min(found, key=lambda entry: entry[0])[1] if found else None


def is_retraced(point: SpecialPoint, solution: Solution, earlier: Sequence[Pass]) -> bool:
    """Whether a branch with `solution` at the point has been through it before."""
    alike = [p.solution for p in earlier if p.solution.kind == solution.kind]
    if solution.kind == "steady" and point.type == "branch" and point.multiplicity > 1:
        return any(abs(alignment(solution, solution._tangent, other)) > 0.99 for other in alike)
    if solution.kind in ("steady", "cycle", "family"):
        # The doubled cycles that end in a point are not the branch that runs through it.
        alike = [other for other in alike if _same_period(other.period, solution.period, 1e-2)]
        crossing = point.type in ("branch", "cycle-branch")
        return len(alike) > (point.multiplicity if crossing else 0)
    return any(
        sorted(other._mode) == sorted(solution._mode)
        and _same_period(other.period, solution.period, 1e-4)
        for other in alike
    )


def _gap(a: Solution, b: Solution, ranges: Ranges) -> float:
    pairs = zip(a.parameters.values(), b.parameters.values(), ranges, strict=True)
    return max(
        abs(first - second) / parameter_unit(first, limits) for first, second, limits in pairs
    )


def _same_period(a: float | None, b: float | None, tolerance: float) -> bool:
    return not (a and b) or abs(math.log(a / b)) <= max(10 * tolerance, 1e-3)
