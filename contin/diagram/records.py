"""What a diagram is made of: its settings, branches, segments and special points."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from contin.diagram.solution import Solution

PREFIXES = {
    "fold": "LP", "branch": "BP", "hopf": "HB", "cycle-fold": "LPC", "cycle-branch": "BPC",
    "period-doubling": "PD", "torus": "TR", "homoclinic": "HOM", "snic": "SNIC", "zip": "ZIP",
    "cusp": "CP", "bogdanov-takens": "BT", "generalized-hopf": "GH", "zero-hopf": "ZH",
    "double-hopf": "HH", "double-branch": "DB", "degenerate-pitchfork": "DP",
}  # fmt: skip
"""The types of special point, and how their ids begin."""
UNWATCHED = ("cycle-fold-curve", "period-doubling-curve", "torus-curve", "homoclinic-curve", "zip")
"""On these kinds of branch a change of the count is recorded, but not located."""


@dataclass(frozen=True)
class Settings:
    """What was asked for. The second entries of `vary` and `ranges` are the second parameter's."""

    vary: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    depth: int = 2
    cycles: bool = True
    at: tuple[float, ...] = ()
    nodes: int | None = None
    search: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class SpecialPoint:
    """A bifurcation point. Fields that do not apply to its type are None or empty."""

    id: str
    type: str
    branch: int
    """The branch of least depth through it."""
    parameters: dict[str, float]
    error: float
    """An estimate of the absolute error in the first parameter, the mesh's share included."""
    solution: Solution
    multiplicity: int = 1
    """How many eigenvalues, or pairs of them, cross together."""
    modes: tuple[tuple[int, ...], ...] = ()
    period: float | None = None
    frequency: float | None = None
    """The angular frequency at a Hopf point; at a torus point, that of the modulation."""
    shape: str | None = None
    criticality: str | None = None
    curvature: float | None = None
    transversality: float | None = None
    """The rate at which the critical eigenvalue's real part grows with the parameter."""
    lyapunov: float | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    """Of the amplitude equations at a Turing-Hopf point."""
    note: str = ""
    """What is degenerate here, or what was left out."""

    def __repr__(self) -> str:
        where = ", ".join(f"{name}={value:.9g}" for name, value in self.parameters.items())
        return f"<SpecialPoint {self.id} {self.type} at {where}>"


@dataclass(frozen=True)
class Segment:
    """A piece of constant stability: `branch.solutions[first : last + 1]`."""

    first: int
    last: int
    unstable: int
    doubt: str = ""
    """Why the count may be wrong; empty if it is sure."""


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Solutions in their order along a curve, special points included."""

    id: int
    kind: str
    depth: int
    parent: str | None
    solutions: tuple[Solution, ...]
    ends: tuple[str, str]
    points: tuple[tuple[int, str], ...] = ()
    """(index into `solutions`, id) of each special point on it, in order."""
    marks: tuple[int, ...] = ()
    """The indices of the solutions that `at` asked for."""
    details: tuple[str, str] = ("", "")
    """More on why each end stopped."""
    images: int = 0
    """How many more branches are images of this one under a symmetry, and were not computed."""
    criticality: tuple[str | None, ...] = ()
    """Along a Hopf or branch curve: `super` or `sub` at each solution."""

    def __repr__(self) -> str:
        return f"<Branch {self.id} {self.kind}, {len(self.solutions)} solutions, ends {self.ends}>"

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        special = {index for index, _ in self.points}
        cuts = sorted({0, len(self.solutions) - 1} | special)
        if len(cuts) == 1:
            return (Segment(0, 0, self.solutions[0].unstable, self.solutions[0].doubt),)
        return tuple(part for ends in pairwise(cuts) for part in self._between(*ends, special))

    def _between(self, first: int, last: int, special: set[int]) -> list[Segment]:
        """One segment, unless the count changes with no special point to explain it."""
        inside = {i: self.solutions[i] for i in range(first, last + 1) if i not in special}
        # Beside a special point its own eigenvalue is still marginal, which says nothing.
        beside = {i + offset for i in special for offset in (-2, -1, 1, 2)}
        marginal = {i for i, s in inside.items() if s._spectrum.marginal}
        skipped = {i for i in marginal if i in beside or not marginal & {i - 1, i + 1}}
        placed = {i: s for i, s in inside.items() if i not in skipped}
        if not inside and self.kind.endswith("curve"):
            # The curve's own eigenvalue is left out, so where it merely meets the first
            # parameter's diagram, the count is good.
            ends = {i: self.solutions[i] for i in (first, last)}
            clearest = max(
                ends, key=lambda i: abs(ends[i]._spectrum.values.real).min(initial=1e300)
            )
            placed = {clearest: ends[clearest]} if not ends[clearest].doubt else {}
        if not placed:
            pool = list(inside.values()) or [self.solutions[first], self.solutions[last]]
            doubt = pool[0].doubt or "its ends are too close to compute a solution between them"
            return [
                Segment(first, last, Counter(s.unstable for s in pool).most_common(1)[0][0], doubt)
            ]
        indices = list(placed)
        states = [(placed[i].unstable, placed[i].doubt) for i in indices]
        # A marginal eigenvalue is taken to be still on the side where it was last seen.
        for order in (range(1, len(states)), range(len(states) - 2, -1, -1)):
            for k in order:
                if indices[k] in marginal:
                    states[k] = max(states[k][0], states[k - order.step][0]), states[k][1]
        segments, start = [], first
        for (a, before), (b, after) in pairwise(zip(indices, states, strict=True)):
            if before != after:
                unexplained = "the count changes here, but no special point was found"
                doubt = before[1] or after[1] or unexplained * (self.kind not in UNWATCHED)
                segments += [Segment(start, a, *before)] * (a > start)
                segments.append(Segment(a, b, max(before[0], after[0]), doubt))
                start = b
        return segments + [Segment(start, last, *states[-1])] * (last > start)
