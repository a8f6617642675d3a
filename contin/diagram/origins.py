"""Branches that no special point gives birth to: the first one, families, and what a search finds."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from contin.curves.deflation import discover
from contin.curves.equilibrium import sizes
from contin.curves.family import FamilyCurve
from contin.curves.start import (
    Orbit,
    State,
    first_cycle,
    first_point,
    first_state,
    is_singular,
    resolve,
)
from contin.diagram.graph import BranchGraph
from contin.diagram.workspace import Workspace, distance
from contin.errors import NumericalError
from contin.stepping.arc import Arc
from contin.stepping.corrector import correct
from contin.stepping.curve import Point


def first(workspace: Workspace, start: State | Orbit | None) -> Point:
    problem, ranges = workspace.line, workspace.range
    value = problem.model.parameters[problem.free[0]]
    if isinstance(start, Orbit):
        return first_cycle(problem, ranges, start, value)
    grid, u = problem.initial() if start is None else (start.grid, start.u)
    state = first_state(problem, ranges, State(grid, u, np.array([value])))
    return (_family(workspace, state) if is_singular(problem, state) else None) or first_point(
        problem, ranges, state
    )


def family_values(graph: BranchGraph) -> list[float]:
    """The parameter values at which a family is shown."""
    low, high = graph.settings.ranges[0]
    values = graph.settings.at or (low + (high - low) * (np.arange(5) + 0.5) / 5).tolist()
    own = graph.branches[0].solutions[0].parameters[graph.settings.vary[0]]
    return [
        v
        for v in values
        if low <= v <= high and abs(v - own) > (0 if graph.settings.at else 0.05 * (high - low))
    ]


def family_at(graph: BranchGraph, workspace: Workspace, value: float) -> Point | None:
    """The family at another value, from the middle of the nearest one."""
    name = graph.settings.vary[0]
    families = [branch for branch in graph.branches if branch.kind == "family"]
    nearest = min(families, key=lambda branch: abs(branch.solutions[0].parameters[name] - value))
    modest = [
        s
        for s in nearest.solutions
        if (s._scale < 30 * graph.branches[0].solutions[0]._scale).all()
    ] or nearest.solutions
    middle = modest[len(modest) // 2]
    try:
        return _family(
            workspace,
            resolve(workspace.line, State(middle._grid, middle._states.ravel(), np.array([value]))),
        )
    except NumericalError:
        return None  # it may not exist there


def search_values(graph: BranchGraph) -> list[float]:
    """Spread over the range, but not at its round fractions, where bifurcations like to lie."""
    low, high = graph.settings.ranges[0]
    fractions = np.array([0.513, 0.011, 0.989, 0.263, 0.757, 0.137, 0.389, 0.631, 0.877])
    fractions = fractions[: 3 if graph.model.dimension else None]
    spread = (
        low * (high / low) ** fractions
        if low > 0 and high > 100 * low
        else low + (high - low) * fractions
    )
    return [v for v in graph.settings.at if low <= v <= high] + list(spread.tolist())


def search(graph: BranchGraph, workspace: Workspace, value: float) -> Point | None:
    """The first point of a steady branch at `value` that the graph does not have."""
    problem, known = workspace.line, _crossings(graph, workspace, value)
    solutions = [workspace.solution(point) for point in known]
    states = [State(s._grid, s._states.ravel(), np.array([value])) for s in solutions]
    scale = np.max(
        [
            s._scale
            for branch in graph.branches[:1]
            for s in branch.solutions[:: max(1, len(branch.solutions) // 4)]
        ],
        axis=0,
    )
    for state in discover(problem, states, scale, value):
        try:
            point = first_point(problem, workspace.range, state)
        except NumericalError:
            continue
        if all(distance(workspace.solution(point), other) > 1e-3 for other in solutions):
            return point
    return None


def _crossings(graph: BranchGraph, workspace: Workspace, value: float) -> list[Point]:
    """The steady states of the graph at one value of the parameter."""
    found = []
    for branch in graph.branches:
        for a, b in pairwise(branch.solutions if branch.kind == "steady" else ()):
            if (a._vector[-1] - value) * (b._vector[-1] - value) <= 0 and a._vector[
                -1
            ] != b._vector[-1]:
                last = workspace.point(b)
                arc = Arc(workspace.point(a).carried(last.curve), last)
                found.append(arc.where(-1, value, arc.first, arc.last).point)
    return found


def _family(workspace: Workspace, state: State) -> Point | None:
    """The point of the family through a singular state, if a step along it stays in equilibrium."""
    problem = workspace.line
    system, x = problem.system(state.grid), np.concatenate((state.u, [0.0], state.p))
    curve = FamilyCurve(problem, state.grid, workspace.range, sizes(system, state.u), x)
    row = curve.metric * curve.along
    try:
        point, probe = (
            correct(curve, x + step * curve.along, row, 0.1, True) for step in (0.0, 1e-2)
        )
    except NumericalError:
        return None
    if abs(probe.x[-2]) > 1e-2 * curve.tolerances.newton:
        return None
    if (
        np.abs(point.spectrum.values[point.spectrum.of_mode()]) <= point.spectrum.noise
    ).any() and probe.spectrum.marginal:
        raise NumericalError(
            "the equilibria form a surface; contin follows families of one dimension only"
        )
    return point
