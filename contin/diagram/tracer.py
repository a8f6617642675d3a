"""Tracing the arms of one branch: its special points, and the known ones that it meets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from contin.arrays import Array
from contin.bifurcation.plane import CRITICALITY
from contin.curves.base import state_curve
from contin.curves.limits import Homoclinic
from contin.curves.start import FIRST_STEP
from contin.diagram import identity
from contin.diagram.describe import describe, outline
from contin.diagram.draft import Draft, Entry
from contin.diagram.graph import BranchGraph
from contin.diagram.records import SHILNIKOV, SpecialPoint
from contin.diagram.solution import Solution
from contin.diagram.workspace import Workspace
from contin.stepping.curve import End, Ending, Point
from contin.stepping.event import Event, Kind
from contin.stepping.walk import Walk

Progress = Callable[[int, Solution], None]
"""Called at each step with the branch's id and its newest solution."""

_MARKED = ("steady", "cycle", "zip")
"""The kinds of branch on which `at` asks for solutions."""
_SHORTEST_LOOP = 8
_SHRINKS_TO = {"cycle-fold-curve": "generalized-hopf", "homoclinic-curve": "bogdanov-takens"}


class Tracer:
    """Grows a draft. It stops at the `junctions`, which are loose ends of other branches."""

    def __init__(
        self, graph: BranchGraph, workspace: Workspace, progress: Progress, draft: Draft,
        junctions: Sequence[Solution] = (),
    ) -> None:  # fmt: skip
        self._graph, self._workspace, self._progress = graph, workspace, progress
        self._draft, self._id, self._junctions = draft, draft.branch.id, junctions
        self._at = graph.settings.at if draft.branch.kind in _MARKED else ()
        self._backwards = False
        self._newest: Array | None = None
        self.met: Solution | None = None
        """The junction at which it stopped."""

    def begin(self, first: Point, solution: Solution) -> None:
        entry = self._append(first, solution)
        entry.point, entry.mark = self._draft.branch.parent or "", first.x[-1] in self._at

    def arm(self, side: int, first: Point, origin: Point | None = None) -> None:
        """Grow the branch at its start (side 0) or its end (side 1)."""
        draft = self._draft
        if draft.closed:
            return
        # The list is turned round while its start grows. Tangents always point along the branch.
        self._backwards = not side
        draft.entries = draft.entries[:: 1 if side else -1]
        try:
            draft.ends[side] = ending = self._walk(first, origin)
            if ending.reason == End.CLOSED:
                draft.ends = [ending, ending]
        finally:
            draft.entries = draft.entries[:: 1 if side else -1]

    def _walk(self, first: Point, origin: Point | None) -> Ending:
        entries = self._draft.entries
        stops = [*self._junctions, *([] if entries[0].point else [entries[0].solution])]
        step = FIRST_STEP if origin is None else 1.3 * first.curve.norm(first.x - origin.x)
        walk = Walk(first, step, self._marks(first, stops), origin)
        for event in walk:
            ending = None
            if event.kind in (Kind.STEP, Kind.MARK):
                self._append(event.point)
                ending = self._at_mark(event.point, stops) if event.kind == Kind.MARK else None
            else:
                ending = self._special(event)
            if ending is not None:
                return ending
            self._progress(self._id, entries[-1].solution)
        assert walk.ending is not None
        self._limit(walk.ending)
        return walk.ending

    def _marks(self, first: Point, stops: Sequence[Solution]) -> list[tuple[int, float]]:
        """Where a solution was asked for, and where the branch could meet something known."""
        curve = state_curve(first)
        if curve.kind == "family":
            index = int(np.abs(first.tangent * np.sqrt(curve.metric)).argmax()) - len(first.x)
            return [(index, first.x[index])]
        values = {*self._at, *(stop._vector[-1] for stop in stops)}
        marks = set()
        if curve.kind == "zip":
            values |= {p.solution._vector[-1] for p in self._known() if p.type == "zip"}
        if len(curve.ranges) == 2:
            values.add(self._workspace.model.parameters[self._graph.settings.vary[1]])
            marks = {(-2, stop._vector[-2]) for stop in self._junctions}
        return sorted(marks | {(-1, value) for value in values})

    def _at_mark(self, point: Point, stops: Sequence[Solution]) -> Ending | None:
        entries, ranges, tolerance = self._draft.entries, self._workspace.ranges, _tolerance(point)
        here = entries[-1]
        for stop in stops:
            fresh = stop is not entries[-2].solution
            if fresh and identity.same_place(here.solution, stop, ranges, tolerance):
                self.met = stop
                return Ending(End.CLOSED if stop is entries[0].solution else End.JOINED)
        here.mark = point.x[-1] in self._at
        # A curve of special points passes through others of its kind, which then need no curve.
        known = identity.carried_by(here.solution, self._known(), ranges, tolerance)
        return None if known is None else self._meet(known)

    def _special(self, event: Event) -> Ending | None:
        entries, sketch = self._draft.entries, outline(self._workspace, event, self._id)
        twice = self._newest is event.point.x and not entries[-1].point
        mark = twice and entries.pop().mark
        self._append(event.point, sketch.solution).mark = mark
        return self._meet(self._recognise(event, sketch))

    def _recognise(self, event: Event, sketch: SpecialPoint, end: bool = False) -> SpecialPoint:
        """The known point that this is, or else a new one. A Hopf point at the `end` of cycles is
        on their grid, which is coarser than a steady state's."""
        curve, ranges, slack = state_curve(event.point), self._workspace.ranges, 10 * event.error
        tolerance = precision = _tolerance(event.point) + slack
        if curve.times is None and len(curve.ranges) == 1 and not (end and curve.system.grid):
            precision = 1e3 * curve.system.accuracy + 1e-9 + slack
        # A neighbour on this branch is another point, however close, unless it is found twice.
        recent = {entry.point for entry in self._draft.entries[-4:]}
        neighbours = [replace(p, error=0.0) for p in self._known() if p.id in recent]
        others = [p for p in self._known() if p.id not in recent]
        return (
            identity.repeated(sketch, others, ranges, tolerance, precision)
            or identity.repeated(sketch, neighbours, ranges, 1e-9 + slack, 1e-9)
            or self._draft.add(describe(self._workspace, event, sketch))
        )

    def _meet(self, point: SpecialPoint) -> Ending | None:
        """The newest entry is at this point. End there if the way on is known."""
        entries = self._draft.entries
        own = [i for i, entry in enumerate(entries) if entry.point == point.id]
        entries[-1].point = point.id
        if own and len(entries) - own[-1] <= _SHORTEST_LOOP:
            del entries[-1]  # the point was just found again
            return None
        earlier = identity.passes(self._graph, point.id, self._id)
        earlier += [entries[i].solution for i in own]
        if not identity.is_retraced(point, entries[-1].solution, earlier):
            return None
        # A curve of folds is singular at its pitchfork, and may circle there.
        folds = self._draft.branch.kind == "fold-curve"
        if not own or (folds and point.type == "degenerate-pitchfork"):
            return Ending(End.JOINED)
        del entries[: own[0]]
        return Ending(End.CLOSED)

    def _limit(self, ending: Ending) -> None:
        """Record the special point in which a branch ends."""
        last, limit, workspace = self._draft.entries[-1], ending.limit, self._workspace
        point: SpecialPoint | None = None
        if isinstance(limit, Homoclinic):
            values = workspace.parameters(np.array([limit.value]))
            point = SpecialPoint("", "homoclinic", self._id, values, limit.error, last.solution)
            point = self._draft.add(replace(point, note=SHILNIKOV) if limit.focus else point)
        elif isinstance(limit, Event) and ending.reason == End.SNIC:
            fold = describe(workspace, limit, outline(workspace, limit, self._id))
            point = self._draft.add(replace(fold, type="snic", solution=last.solution))
        elif isinstance(limit, Event):
            point = self._recognise(limit, outline(workspace, limit, self._id), end=True)
            if ending.last is not None:
                last = self._append(
                    ending.last, workspace.singular(ending.last, last.solution._spectrum)
                )
        elif ending.reason == End.JOINED and last.solution.kind in _SHRINKS_TO:
            gaps = {
                p.id: identity.gap(p.solution, last.solution, workspace.ranges)
                for p in self._known()
                if p.type == _SHRINKS_TO[last.solution.kind]
            }
            if min(gaps.values(), default=1) < 1e-2:
                point = self._graph.points[min(gaps, key=gaps.__getitem__)]
        last.point = point.id if point else last.point

    def _append(self, point: Point, solution: Solution | None = None) -> Entry:
        if solution is None:
            solution = self._workspace.solution(point, None, self._backwards)
        elif self._backwards:
            solution = replace(solution, _tangent=-solution._tangent)
        entry, self._newest = Entry(solution), point.x
        if point.known and (sign := point.known[1].get(CRITICALITY)):
            entry.criticality = "super" if sign < 0 else "sub"
        self._draft.entries.append(entry)
        return entry

    def _known(self) -> list[SpecialPoint]:
        return [*self._graph.points.values(), *self._draft.fresh.values()]


def _tolerance(point: Point) -> float:
    return 0.1 * point.curve.tolerances.blur
