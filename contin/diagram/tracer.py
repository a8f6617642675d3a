"""Tracing one branch into the graph: its arms, its special points, and the known ones it meets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contin.bifurcation.plane import CRITICALITY
from contin.curves.base import parameter_unit, state_curve
from contin.curves.limits import Homoclinic
from contin.curves.start import FIRST_STEP
from contin.diagram.describe import describe, outline
from contin.diagram.graph import BranchGraph
from contin.diagram.identity import Pass, find, is_retraced, passes, same_place
from contin.diagram.records import PREFIXES, Branch, SpecialPoint
from contin.diagram.solution import Solution
from contin.diagram.workspace import Workspace
from contin.stepping.curve import End, Ending, Point
from contin.stepping.event import Event, Kind
from contin.stepping.walk import Walk

Progress = Callable[[int, Solution], None]
"""Called at each step with the branch's id and its newest solution."""

_SHORTEST_LOOP = 8


@dataclass
class Entry:
    solution: Solution
    point: str = ""
    mark: bool = False
    criticality: str | None = None


class Tracer:
    """Collects the entries of a branch. The graph changes only in `commit`."""

    def __init__(
        self, graph: BranchGraph, workspace: Workspace, progress: Progress, branch: Branch
    ) -> None:
        self._graph, self._workspace, self._progress, self._branch = (
            graph,
            workspace,
            progress,
            branch,
        )
        names, criticality = (
            dict(branch.points),
            branch.criticality or (None,) * len(branch.solutions),
        )
        self._entries = [
            Entry(solution, names.get(i, ""), i in branch.marks, criticality[i])
            for i, solution in enumerate(branch.solutions)
        ]
        self._ends = [
            Ending(End(end), detail)
            for end, detail in zip(branch.ends, branch.details, strict=True)
        ]
        self._backwards = False
        self._fresh: dict[str, SpecialPoint] = {}
        self.junctions: list[Solution] = []
        """Loose ends of other branches, at which this one stops."""
        self.met: list[Solution] = []

    def begin(self, first: Point, point: str = "", solution: Solution | None = None) -> None:
        entry = self._entry(first, solution)
        entry.point = point
        name = self._graph.settings.vary[0]
        entry.mark = (
            self._marked(entry.solution.kind)
            and entry.solution.parameters[name] in self._graph.settings.at
        )
        self._entries.append(entry)

    def end(self, side: int, ending: Ending) -> None:
        self._ends[side] = ending

    def abandon(self, reason: str) -> None:
        """Keep what was found, after a failure that was not the stepper's."""
        stalled = Ending(End.STALLED, reason)
        self._ends = [stalled if end.reason == End.INTERRUPTED else end for end in self._ends]

    @property
    def closed(self) -> bool:
        return self._ends[0].reason == End.CLOSED

    def arm(self, side: int, first: Point, origin: Point | None = None) -> None:
        """Grow the branch at its start (side 0) or its end (side 1)."""
        if self.closed:
            return
        # The list is turned round while its start grows. Tangents always point along the branch.
        self._backwards = not side
        self._entries = self._entries[:: 1 if side else -1]
        try:
            self._ends[side] = self._walk(first, origin)
            if self._ends[side].reason == End.CLOSED:
                self._ends = [self._ends[side]] * 2
        finally:
            self._backwards = False
            self._entries = self._entries[:: 1 if side else -1]

    def commit(self) -> None:
        entries, graph = self._entries, self._graph
        outside = {End.RANGE, End.BOUNDS, End.JOINED}.issuperset(end.reason for end in self._ends)
        if len(entries) == 1 and self._branch.parent and outside:
            return  # it lies wholly beyond the range or the bounds
        special = [i for i, entry in enumerate(entries) if entry.point]
        if self.closed and special and not entries[0].point:
            # A loop has no ends, so let it begin at a node of the graph.
            entries = [
                *entries[special[0] : -1],
                *entries[: special[0]],
                replace(entries[special[0]], mark=False),
            ]
        counts, names = Counter(point.type for point in graph.points.values()), {}
        for name in dict.fromkeys([*(entry.point for entry in entries), *self._fresh]):
            if name in self._fresh:
                point = self._fresh[name]
                counts[point.type] += 1
                names[name] = f"{PREFIXES[point.type]}{counts[point.type]}"
                graph.points[names[name]] = replace(point, id=names[name])
        criticality = tuple(entry.criticality for entry in entries)
        branch = replace(
            self._branch,
            solutions=tuple(entry.solution for entry in entries),
            ends=(self._ends[0].reason.value, self._ends[1].reason.value),
            details=(self._ends[0].detail, self._ends[1].detail),
            points=tuple(
                (i, names.get(e.point, e.point)) for i, e in enumerate(entries) if e.point
            ),
            marks=tuple(i for i, entry in enumerate(entries) if entry.mark),
            criticality=criticality if any(criticality) else (),
        )
        graph.branches[branch.id : branch.id + 1] = [branch]

    def _walk(self, first: Point, origin: Point | None) -> Ending:
        curve, settings = state_curve(first), self._graph.settings
        at = settings.at if self._marked(curve.kind) else ()
        stops = [*self.junctions, *([] if self._entries[0].point else [self._entries[0].solution])]
        marks = {(-1, value) for value in at}
        if len(curve.ranges) == 2:
            marks.add((-1, self._workspace.model.parameters[settings.vary[1]]))
        if curve.kind == "zip":
            marks |= {
                (-1, p.solution._vector[-1]) for p in self._graph.points.values() if p.type == "zip"
            }
        elif curve.kind == "family":
            index = int(np.abs(first.tangent * np.sqrt(curve.metric)).argmax()) - len(first.x)
            marks.add((index, first.x[index]))
        for stop in stops if curve.kind != "family" else ():
            marks |= {
                (i, stop._vector[i])
                for i, *limits in curve.limits()[: len(curve.ranges)]
                if i == -1 or stop._vector[i] not in limits
            }
        step = FIRST_STEP if origin is None else 1.3 * curve.norm(first.x - origin.x)
        walk = Walk(first, step, sorted(marks), origin)
        for event in walk:
            if event.kind in (Kind.STEP, Kind.MARK):
                self._entries.append(self._entry(event.point))
                ending = self._at_mark(event, at, stops) if event.kind == Kind.MARK else None
            else:
                ending = self._special(event)
            if ending is not None:
                return ending
            self._progress(self._branch.id, self._entries[-1].solution)
        assert walk.ending is not None
        self._limit(walk.ending)
        return walk.ending

    def _at_mark(self, event: Event, at: Sequence[float], stops: list[Solution]) -> Ending | None:
        entry, tolerance = self._entries[-1], _tolerance(event.point)
        ranges = self._workspace.ranges
        for stop in stops:
            if (
                same_place(entry.solution, stop, ranges, tolerance)
                and stop is not self._entries[-2].solution
            ):
                self.met.append(stop)
                return Ending(End.CLOSED if stop is self._entries[0].solution else End.JOINED)
        entry.mark = event.point.x[-1] in at
        if entry.solution.kind in ("steady", "cycle", "family"):
            return None
        # A curve of special points passes through others of its kind, which then need no curve.
        known = find(self._known(), entry.solution, None, ranges, tolerance, tolerance)
        return None if known is None else self._meet(known, entry)

    def _special(self, event: Event) -> Ending | None:
        sketch = outline(self._workspace, event, self._branch.id)
        entry = self._entry(event.point, sketch.solution)
        if self._entries[-1].solution._vector is event.point.x and not self._entries[-1].point:
            entry.mark = self._entries.pop().mark
        self._entries.append(entry)
        return self._meet(self._recognise(event, sketch), entry)

    def _recognise(self, event: Event, sketch: SpecialPoint) -> SpecialPoint:
        """The known point that this is, or else a new one."""
        tolerance = _tolerance(event.point) + 10 * event.error
        curve = state_curve(event.point)
        plain = curve.times is None and len(curve.ranges) == 1
        precision = 1e3 * curve.system.accuracy + 1e-9 + 10 * event.error if plain else tolerance
        ranges, recent = self._workspace.ranges, {entry.point for entry in self._entries[-4:]}
        earlier = [point for point in self._known() if point.id not in recent]
        known = find(earlier, sketch.solution, sketch, ranges, tolerance, precision)
        # A neighbour on this branch is another point, however close, unless it is found twice.
        neighbours = [replace(p, error=0.0) for p in self._known() if p.id in recent]
        known = known or find(
            neighbours, sketch.solution, sketch, ranges, 1e-9 + 10 * event.error, 1e-9
        )
        return known or self._add(describe(self._workspace, event, sketch))

    def _meet(self, point: SpecialPoint, entry: Entry) -> Ending | None:
        earlier = [p for p in passes(self._graph, point.id) if p.branch != self._branch.id]
        own = [i for i, other in enumerate(self._entries) if other.point == point.id]
        earlier += [Pass(self._branch.id, self._entries[i].solution) for i in own]
        entry.point = point.id
        if own and len(self._entries) - own[-1] <= _SHORTEST_LOOP:
            # No loop is so short: the point was just found again.
            del self._entries[-1]
            return None
        if not is_retraced(point, entry.solution, earlier):
            return None
        if not own:
            return Ending(End.JOINED)
        del self._entries[: own[0]]
        return Ending(End.CLOSED)

    def _limit(self, ending: Ending) -> None:
        """Record the special point in which a branch ends."""
        last, limit = self._entries[-1], ending.limit
        if isinstance(limit, Homoclinic):
            values = self._workspace.parameters(np.array([limit.value]))
            last.point = self._add(
                SpecialPoint("", "homoclinic", self._branch.id, values, limit.error, last.solution)
            ).id
        elif isinstance(limit, Event) and ending.reason == End.SNIC:
            fold = describe(
                self._workspace, limit, outline(self._workspace, limit, self._branch.id)
            )
            last.point = self._add(replace(fold, type="snic", solution=last.solution)).id
        elif isinstance(limit, Event):
            point = self._recognise(limit, outline(self._workspace, limit, self._branch.id))
            if ending.last is not None:
                # Its multipliers are singular, so it takes its neighbour's.
                ending.last.known = last.solution._spectrum, {}
                self._entries.append(self._entry(ending.last))
            self._entries[-1].point = point.id
        elif ending.reason == End.JOINED and last.solution.kind == "cycle-fold-curve":
            self._join_nearest("generalized-hopf")

    def _join_nearest(self, kind: str) -> None:
        last = self._entries[-1]
        for point in self._graph.points.values():
            gaps = [
                abs(point.parameters[n] - v) / parameter_unit(v, r)
                for (n, v), r in zip(
                    last.solution.parameters.items(), self._workspace.ranges, strict=True
                )
            ]
            if point.type == kind and math.hypot(*gaps) < 1e-2:
                last.point = point.id

    def _entry(self, point: Point, solution: Solution | None = None) -> Entry:
        solution = solution or self._workspace.solution(point)
        if self._backwards:
            solution = replace(solution, _tangent=-solution._tangent)
        sign = point.known[1].get(CRITICALITY) if point.known else None
        return Entry(solution, criticality=None if not sign else "super" if sign < 0 else "sub")

    def _add(self, point: SpecialPoint) -> SpecialPoint:
        name = f"new {len(self._fresh)}"
        self._fresh[name] = replace(point, id=name)
        return self._fresh[name]

    def _known(self) -> list[SpecialPoint]:
        return [*self._graph.points.values(), *self._fresh.values()]

    def _marked(self, kind: str) -> bool:
        return kind in ("steady", "cycle", "zip")


def _tolerance(point: Point) -> float:
    return 0.1 * point.curve.tolerances.blur
