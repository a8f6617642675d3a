"""The breadth-first exploration of a diagram. Each task is done once, so a run can be resumed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from contin.curves.base import state_curve
from contin.curves.start import Orbit, State
from contin.diagram import offspring, origins
from contin.diagram.graph import BranchGraph
from contin.diagram.identity import is_retraced, passes
from contin.diagram.records import Branch, SpecialPoint
from contin.diagram.solution import Solution
from contin.diagram.tracer import Progress, Tracer
from contin.diagram.workspace import Workspace
from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.space.totals import describe
from contin.stepping.curve import End, Ending, Point

MOST_BRANCHES = 300
Task = tuple[str, Callable[[], None]]


class Explorer:
    """Completes a graph, empty or not. `changed` is called whenever it is worth saving."""

    def __init__(
        self, graph: BranchGraph, progress: Progress, changed: Callable[[], None], start: State | Orbit | None = None
    ) -> None:  # fmt: skip
        self._graph, self._progress, self._changed, self._start = graph, progress, changed, start
        self._workspace = Workspace(graph.model, graph.settings)

    def run(self) -> None:
        graph = self._graph
        graph.complete = False
        self._discard_interrupted()
        if not graph.branches:
            self._begin()
        while task := next(self._tasks(), None):
            name, work = task
            if len(graph.branches) >= MOST_BRANCHES:
                self._fail(f"the exploration stopped at {MOST_BRANCHES} branches")
                break
            # So that a branch is the same whatever was computed before it.
            self._workspace.line.forget()
            self._workspace.plane.forget()
            try:
                work()
            except FAILURES as error:
                self._fail(f"{name} failed: {error}")
            graph._done.append(name)
            self._changed()
        graph.complete = True
        self._changed()

    def _tasks(self) -> Iterator[Task]:
        """What is still to do, the most urgent first."""
        graph, done = self._graph, set(self._graph._done)
        return (task for task in self._all_tasks() if task[0] not in done and graph.branches)

    def _all_tasks(self) -> Iterator[Task]:
        graph, settings = self._graph, self._graph.settings
        name = settings.vary[0]
        for branch in graph.branches:
            for side in (0, 1):
                value = branch.solutions[-side].parameters[name]
                if branch.ends[side] == End.RANGE and not _on_limit(
                    branch.solutions[-side], self._workspace
                ):
                    yield (
                        f"extending branch {branch.id} from {name} = {value:.17g} ({side})",
                        partial(self._extend, branch.id, side),
                    )
        if graph.branches[0].kind == "family":
            for value in origins.family_values(graph):
                yield f"the family at {name} = {value:.9g}", partial(self._family, value)
        points = sorted(graph.points.values(), key=lambda point: graph.branches[point.branch].depth)
        for point in points:
            parent = graph.branches[point.branch]
            if point.type == "zip":
                yield f"the path of {point.id}", partial(self._curves, point)
            elif parent.kind in ("steady", "cycle") and parent.depth < settings.depth:
                yield f"the switch at {point.id}", partial(self._switch, point)
        if settings.search and graph.branches[0].kind != "family":
            for value in origins.search_values(graph):
                # Each find is a task of its own, so that its offspring are known to the next.
                for attempt in range(MOST_BRANCHES):
                    task = f"search {attempt + 1} at {name} = {value:.9g}"
                    yield task, partial(self._search, value, task)
                    if f"{task}: found" not in graph._done:
                        break
        if len(settings.vary) == 2:
            for point in graph.points.values():
                if point.type != "zip":
                    yield f"the curves through {point.id}", partial(self._curves, point)

    def _begin(self) -> None:
        graph, totals = self._graph, self._workspace.line.totals
        graph.notes = []
        if totals is not None:
            held = "; ".join(describe(totals, graph.model.variables))
            what = "the mean of " if graph.model.dimension else ""
            graph.notes.append(f"Conserved, and held at its initial value: {what}{held}.")
        first = origins.first(self._workspace, self._start)
        if state_curve(first).kind == "family":
            graph.notes.append(
                "The equilibria are not isolated: they form a family at each parameter value."
            )
        self._trace(offspring.Birth(first), 0, None)

    def _switch(self, point: SpecialPoint) -> None:
        graph = self._graph
        births, note = offspring.switches(graph, self._workspace, point)
        if note:
            graph.points[point.id] = replace(point, note=note)
        for number, birth in enumerate(births):
            arms = [arm for arm in birth.arms if not isinstance(arm, NumericalError)]
            task = f"branch {number + 1} of {point.id}"
            if task in graph._done:
                continue
            if birth.arms and not arms:
                self._fail(f"a branch could not be started at {point.id}: {birth.arms[0]}")
            elif point.type != "branch" or not is_retraced(
                point, self._origin(arms[0]), passes(graph, point.id)
            ):
                self._trace(birth, graph.branches[point.branch].depth + 1, point.id)
            graph._done += [task] * (len(births) > 1)

    def _curves(self, point: SpecialPoint) -> None:
        for start in offspring.curves(self._graph, self._workspace, point):
            try:
                birth = start()
                if birth is not None and birth.arms and isinstance(birth.arms[0], NumericalError):
                    raise birth.arms[0]
            except FAILURES as error:
                self._fail(f"a curve could not be started at {point.id}: {error}")
                continue
            if birth is not None:
                self._trace(birth, self._graph.branches[point.branch].depth + 1, point.id)

    def _family(self, value: float) -> None:
        first = origins.family_at(self._graph, self._workspace, value)
        if first is not None:
            self._trace(offspring.Birth(first), 0, None)

    def _search(self, value: float, task: str) -> None:
        first = origins.search(self._graph, self._workspace, value)
        if first is not None:
            self._trace(offspring.Birth(first), 0, None)
            self._graph._done.append(f"{task}: found")

    def _trace(self, birth: offspring.Birth, depth: int, parent: str | None) -> None:
        graph, arms = (
            self._graph,
            [arm for arm in birth.arms if not isinstance(arm, NumericalError)],
        )
        first = birth.first or arms[0][0]
        ends = (End.INTERRUPTED.value,) * 2
        branch = Branch(
            len(graph.branches),
            state_curve(first).kind,
            depth,
            parent,
            (),
            ends,
            images=birth.images,
        )
        tracer = Tracer(graph, self._workspace, self._progress, branch)
        tracer.begin(first, parent or "", None if birth.first else self._origin(arms[0]))
        if len(birth.arms) == 1:
            tracer.end(0, Ending(End.JOINED))
        try:
            if birth.first is not None:
                tracer.arm(1, first)
                tracer.arm(0, first.reversed())
            for side, arm in zip((1, 0), birth.arms, strict=False):
                if isinstance(arm, NumericalError):
                    tracer.end(side, Ending(End.STALLED, str(arm)))
                else:
                    tracer.arm(side, arm[1], arm[0])
        except FAILURES as error:
            tracer.abandon(str(error))
        except KeyboardInterrupt:
            tracer.commit()
            self._changed()
            raise
        tracer.commit()

    def _origin(self, arm: tuple[Point, Point]) -> Solution:
        origin, first = arm
        if state_curve(origin).times is not None:
            # The multipliers are singular there, so it takes its neighbour's.
            origin.known = first.spectrum, {}
        solution = self._workspace.solution(origin)
        origin.known = None
        return solution

    def _extend(self, number: int, side: int) -> None:
        graph = self._graph
        branch = graph.branches[number]
        loose = [
            (b.id, s)
            for b in graph.branches
            for s in (0, 1)
            if b.ends[s] == End.RANGE and b.id != number
        ]
        tracer = Tracer(graph, self._workspace, self._progress, branch)
        tracer.junctions = [graph.branches[b].solutions[-s] for b, s in loose]
        point = self._workspace.point(branch.solutions[-side])
        tracer.arm(side, point if side else point.reversed())
        tracer.commit()
        for (other, end), solution in zip(loose, tracer.junctions, strict=True):
            if solution in tracer.met:
                ends = list(graph.branches[other].ends)
                ends[end] = End.JOINED.value
                graph.branches[other] = replace(graph.branches[other], ends=(ends[0], ends[1]))

    def _discard_interrupted(self) -> None:
        """An interrupted branch is traced again, so that it comes out as it would have."""
        graph = self._graph
        if graph.branches and End.INTERRUPTED in graph.branches[-1].ends:
            number = graph.branches.pop().id
            graph.points = {
                name: point for name, point in graph.points.items() if point.branch != number
            }

    def _fail(self, message: str) -> None:
        if message not in self._graph._failures:
            self._graph._failures.append(message)


def _on_limit(solution: Solution, workspace: Workspace) -> bool:
    pairs = list(zip(solution.parameters.values(), workspace.ranges, strict=True))
    moving = pairs if solution.kind.endswith("curve") else pairs[:1]
    return any(
        min(value - low, high - value) < 1e-6 * (high - low) for value, (low, high) in moving
    )
