"""The branch graph: everything that a run has found, and what remains to be done."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from contin.diagram.records import Branch, Segment, Settings, SpecialPoint
from contin.diagram.solution import Solution
from contin.model import Model

if TYPE_CHECKING:
    import networkx as nx

_UNFINISHED = ("stalled", "budget", "interrupted")
_POINT_FIELDS = (
    "period", "frequency", "shape", "criticality", "curvature", "transversality", "lyapunov",
    "coefficients", "note",
)  # fmt: skip


@dataclass(eq=False, repr=False)
class BranchGraph:
    """Branches and special points are immutable; the explorer replaces one that it changes."""

    model: Model
    settings: Settings
    branches: list[Branch] = field(default_factory=list)
    """A branch's id is its place in this list."""
    points: dict[str, SpecialPoint] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What contin decided by itself, such as the totals that it holds."""
    _failures: list[str] = field(default_factory=list)
    """Work that failed and left no branch to say so."""
    _done: list[str] = field(default_factory=list)
    """The finished tasks of the explorer, so that a run can be resumed."""
    complete: bool = False
    """Whether all that the settings ask for has been tried."""

    def __repr__(self) -> str:
        counts = f"{len(self.branches)} branches, {len(self.points)} special points"
        return f"<{type(self).__name__} of {self.model.name!r}: {counts}>"

    @property
    def solutions(self) -> list[tuple[int, Solution]]:
        """(branch id, solution) for every solution at the values that `at` asked for."""
        return [(b.id, b.solutions[index]) for b in self.branches for index in b.marks]

    @property
    def warnings(self) -> list[str]:
        """Everything that makes the diagram incomplete or unsure."""
        found = list(self._failures)
        for branch in self.branches:
            for index, end, detail in zip((0, -1), branch.ends, branch.details, strict=True):
                if end in _UNFINISHED:
                    where = self._where(branch, index % len(branch.solutions))
                    found.append(
                        f"branch {branch.id} ends as {end} at {where}"
                        + f": {detail}" * bool(detail)
                    )
            found += self._unexplained_folds(branch)
            doubts: dict[str, list[Segment]] = {}
            for segment in branch.segments:
                doubts.setdefault(segment.doubt, []).append(segment)
            for doubt, (first, *rest) in doubts.items():
                name = self.settings.vary[0]
                covered = [i for s in (first, *rest) for i in range(s.first, s.last + 1)]
                covered.sort(key=lambda i: branch.solutions[i].parameters[name])  # noqa: B023
                span = self._where(branch, covered[0]), self._where(branch, covered[-1])
                found += [
                    f"the stability of branch {branch.id} is unsure between {span[0]} and {span[1]}: {doubt}"
                ] * bool(doubt)
        return found

    @property
    def graph(self) -> nx.MultiGraph:
        """Special points and ends are nodes; segments of constant stability are edges."""
        import networkx as nx

        graph = nx.MultiGraph()
        for point in self.points.values():
            graph.add_node(
                point.id,
                type=point.type,
                parameters=point.parameters,
                point=point,
                solution=point.solution,
            )
        for branch in self.branches:
            names, last = dict(branch.points), len(branch.solutions) - 1
            for segment in branch.segments:
                ends = []
                for index in (segment.first, segment.last):
                    index = (
                        0
                        if index == last and index not in names and "closed" in branch.ends
                        else index
                    )
                    ends.append(names.get(index, f"{branch.id}:{index}"))
                    if index not in names:
                        reason = {0: branch.ends[0], last: branch.ends[1]}.get(index, "unsure")
                        solution = branch.solutions[index]
                        graph.add_node(
                            ends[-1],
                            type="end",
                            reason=reason,
                            parameters=solution.parameters,
                            solution=solution,
                        )
                graph.add_edge(
                    *ends, branch=branch.id, kind=branch.kind, unstable=segment.unstable, doubt=segment.doubt,
                    solutions=branch.solutions[segment.first : segment.last + 1],
                )  # fmt: skip
        return graph

    def parameters(self, branch: Branch, index: int) -> dict[str, float]:
        """The varied parameters at a solution; at a special point, their most exact values."""
        values = branch.solutions[index].parameters
        point = self.points.get(dict(branch.points).get(index, ""))
        return (
            values | {k: v for k, v in point.parameters.items() if k in values} if point else values
        )

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        summary = {
            "format": 1,
            "vary": list(self.settings.vary),
            "branches": [self._branch(branch) for branch in self.branches],
            "points": [_point(point) for point in self.points.values()],
            "solutions": [_solution(*entry) for entry in self.solutions],
            "notes": list(self.notes),
            "warnings": self.warnings,
        }
        return dict(_finite(summary))

    def _branch(self, branch: Branch) -> dict[str, Any]:
        name = self.settings.vary[0]
        values = [solution.parameters[name] for solution in branch.solutions]
        for index, _ in branch.points:
            values[index] = self.parameters(branch, index)[name]
        segments = [
            {"start": values[s.first], "stop": values[s.last], "unstable": s.unstable}
            | ({"doubt": s.doubt} if s.doubt else {})
            | (
                {
                    "criticality": branch.criticality[
                        (s.first + s.last + 1) // 2
                        - (s.last - s.first == 1 and s.first not in dict(branch.points))
                    ]
                }
                if branch.criticality
                else {}
            )
            for s in branch.segments
        ]
        return {
            "id": branch.id, "kind": branch.kind, "depth": branch.depth, "parent": branch.parent,
            "steps": len(values), "span": [min(values), max(values)], "ends": list(branch.ends),
            "segments": segments,
        } | ({"images": branch.images} if branch.images else {})  # fmt: skip

    def _unexplained_folds(self, branch: Branch) -> list[str]:
        """One eigenvalue crosses at a fold. If the count disagrees, a point beside it was missed."""
        names, found = dict(branch.points), []
        for before, after in pairwise(
            branch.segments if branch.kind in ("steady", "cycle") else ()
        ):
            name = names.get(after.first, "")
            is_fold = name and self.points[name].type in ("fold", "cycle-fold")
            if (
                is_fold
                and not (before.unstable + after.unstable) % 2
                and not (before.doubt or after.doubt)
            ):
                found.append(
                    f"branch {branch.id} may have another special point very close to {name}"
                )
        return found

    def _where(self, branch: Branch, index: int) -> str:
        return ", ".join(f"{k} = {v:.7g}" for k, v in self.parameters(branch, index).items())


def _point(point: SpecialPoint) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "id": point.id, "type": point.type, "branch": point.branch,
        "parameters": dict(point.parameters), "error": point.error, "mean": dict(point.solution.mean),
    }  # fmt: skip
    if point.modes:
        entry["modes"] = [list(mode) for mode in point.modes]
    if point.multiplicity > 1:
        entry["multiplicity"] = point.multiplicity
    present = {name: getattr(point, name) for name in _POINT_FIELDS}
    return entry | {name: value for name, value in present.items() if value not in (None, "", {})}


def _solution(branch: int, solution: Solution) -> dict[str, Any]:
    return {
        "branch": branch, "kind": solution.kind, "parameters": solution.parameters,
        "unstable": solution.unstable, "growth": solution.growth, "period": solution.period,
        "mean": solution.mean, "min": solution.min, "max": solution.max,
    } | ({"doubt": solution.doubt} if solution.doubt else {})  # fmt: skip


def _finite(value: Any) -> Any:
    """A copy with plain floats, and null for those that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
