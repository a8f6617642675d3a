"""The branches that each type of special point gives birth to."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from contin.bifurcation import branch, cycles, hopf, multiple, plane
from contin.bifurcation.seed import Seed, leave
from contin.curves.base import state_curve
from contin.curves.cycle import CycleCurve
from contin.curves.family import ZipCurve
from contin.diagram.graph import BranchGraph
from contin.diagram.identity import CURVES, is_retraced, passes
from contin.diagram.records import SpecialPoint
from contin.diagram.workspace import Workspace
from contin.errors import NumericalError
from contin.stepping.corrector import correct
from contin.stepping.curve import Point

_BORN = {"branch": "steady", "hopf": "cycle", "cycle-branch": "cycle", "period-doubling": "cycle"}
Departure = tuple[Point, Point]
"""The origin and the first point of an arm."""


@dataclass(frozen=True, eq=False)
class Birth:
    """A regular first point, or else the arms that leave a singular one (forwards first)."""

    first: Point | None = None
    arms: tuple[Departure | NumericalError, ...] = ()
    images: int = 0


def switches(
    graph: BranchGraph, workspace: Workspace, point: SpecialPoint
) -> tuple[list[Birth], str]:
    """The branches in one parameter, and what was left out."""
    own, wanted = point.solution, _BORN.get(point.type)
    alike = [p.solution for p in passes(graph, point.id) if p.solution.kind == own.kind]
    parents = [s for s in alike if not s.period or s.period < 1.5 * (own.period or 0)]
    if wanted and not parents:
        # It was reached from the branch that is born there, so the one through it is new.
        return [Birth(workspace.point(own))], ""
    born = sum(p.solution.kind == wanted for p in passes(graph, point.id)) - (wanted == own.kind)
    if (
        not wanted
        or (wanted == "cycle" and not graph.settings.cycles)
        or born >= point.multiplicity == 1
    ):
        return [], ""
    there, count, modes, note = workspace.point(point.solution), point.multiplicity, point.modes, ""
    if point.type == "hopf":
        seeds, note = hopf.seeds(there, count)
    elif point.type != "branch":
        seeds, note = cycles.seeds(there, point.type == "period-doubling", count, modes)
    elif count > 1:
        seeds, note = multiple.seeds(there, count, modes)
    else:
        seeds = branch.seeds(there, modes, point.shape)
    births = [(seed, _birth(seed)) for seed in seeds]
    failed = [
        seed.tentative and all(isinstance(arm, NumericalError) for arm in birth.arms)
        for seed, birth in births
    ]
    return _up_to_symmetry(
        [birth for (_, birth), no in zip(births, failed, strict=True) if not no]
    ), note


def curves(
    graph: BranchGraph, workspace: Workspace, point: SpecialPoint
) -> list[Callable[[], Birth | None]]:
    """The curves along which the point moves, or that leave a point of codimension 2."""
    solution, ranges = point.solution, workspace.ranges
    there, p = workspace.point(solution), np.array(list(solution.parameters.values()))
    old, earlier = state_curve(there), passes(graph, point.id)

    def new(
        kind: str, mode: tuple[int, ...], period: float | None, start: Callable[[], Point]
    ) -> Birth | None:
        probe = replace(solution, kind=kind, _mode=mode, period=period)
        return None if is_retraced(point, probe, passes(graph, point.id)) else Birth(start())

    if point.type == "zip":
        mode = point.modes[0] if point.modes else ()
        curve = ZipCurve(
            workspace.line, old.system.grid, workspace.range, there.scale, there.x, mode
        )
        row = np.eye(1, len(there.x), len(there.x) - 1)[0]
        return [partial(new, "zip", mode, None, partial(correct, curve, there.x, row, 0.05, True))]
    if isinstance(old, CycleCurve):
        if (
            point.type not in CURVES
            or old.system.model.dimension
            or not old.system.small
            or point.multiplicity > 1
        ):
            return []
        kind, angle = CURVES[point.type], (point.frequency or 0.0) * (solution.period or 0.0)
        return [
            partial(
                new,
                kind,
                (),
                None,
                partial(plane.start_cycle, kind, workspace.plane, ranges, there, p, angle),
            )
        ]
    if point.type == "generalized-hopf":
        traced = any(each.solution.kind == "cycle-fold-curve" for each in earlier)
        if (
            traced
            or old.system.model.dimension
            or not old.system.small
            or not graph.settings.cycles
        ):
            return []
        return [lambda: _birth(plane.bautin_seed(workspace.plane, ranges, there))]
    return [
        partial(
            new, kind, mode, 2 * math.pi / frequency if frequency else None,
            partial(plane.start_steady, kind, workspace.plane, ranges, there, p, mode, frequency),
        )
        for kind, mode, frequency in _steady_curves(point, there)
    ]  # fmt: skip


def _steady_curves(point: SpecialPoint, there: Point) -> list[tuple[str, tuple[int, ...], float]]:
    """(kind, mode, frequency) of each curve through a bifurcation of steady states."""
    if point.solution.kind == "steady":
        modes = point.modes or [()] * (point.multiplicity == 1)
        return [(CURVES[point.type], mode, point.frequency or 0.0) for mode in modes]
    curve, spectrum = state_curve(there), point.solution._spectrum
    if point.type == "bogdanov-takens":
        return [("hopf-curve", curve.mode, 0.0), (_real_kind(there, curve.mode), curve.mode, 0.0)]
    if point.type not in ("zero-hopf", "double-hopf", "double-branch"):
        return []
    index = int(np.abs(spectrum.values.real).argmin())
    frequency = abs(spectrum.values[index].imag) if point.type != "double-branch" else 0.0
    mode = () if spectrum.modes is None else tuple(spectrum.modes[index].tolist())
    # The neutral curves of a uniform state all cross each other; only the outer ones matter.
    inner = spectrum.without(
        spectrum.values[index] * np.array([1, -1][: 1 + bool(frequency)])
    ).unstable
    if (any(mode) and inner > 3) or (point.type == "double-branch" and mode == curve.mode):
        return []
    return [("hopf-curve" if frequency else _real_kind(there, mode), mode, frequency)]


def _real_kind(there: Point, mode: tuple[int, ...]) -> str:
    return "branch-curve" if any(mode) or not plane.is_fold(there) else "fold-curve"


def _birth(seed: Seed) -> Birth:
    arms: list[Departure | NumericalError] = []
    for sense in (1, -1)[: seed.arms]:
        try:
            arms.append(leave(seed, sense))
        except NumericalError as error:
            arms.append(error)
    return Birth(arms=tuple(arms))


def _up_to_symmetry(births: list[Birth]) -> list[Birth]:
    """Solutions that a symmetry maps to each other share their parameter and their spectrum."""
    kept: list[Birth] = []
    for birth in births:
        twin = next((i for i, other in enumerate(kept) if _isospectral(birth, other)), None)
        if twin is None:
            kept.append(birth)
        else:
            kept[twin] = replace(kept[twin], images=kept[twin].images + 1)
    return kept


def _isospectral(a: Birth, b: Birth) -> bool:
    def same(first: Departure | NumericalError, second: Departure | NumericalError) -> bool:
        if isinstance(first, NumericalError) or isinstance(second, NumericalError):
            return False
        shifts = [point.x[-1] - origin.x[-1] for origin, point in (first, second)]
        # The eigenvalues nearest to the axis are the ones that tell the branches apart.
        values = [np.sort(np.abs(point.spectrum.values.real))[:3] for _, point in (first, second)]
        close = len(values[0]) == len(values[1]) and np.allclose(
            *values, rtol=1e-3, atol=10 * first[1].spectrum.noise
        )
        return (
            close
            and math.isclose(*shifts, rel_tol=1e-3)
            and first[1].spectrum.unstable == second[1].spectrum.unstable
        )

    return any(all(map(same, a.arms, arms)) for arms in (b.arms, b.arms[::-1]))
