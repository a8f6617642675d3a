"""Starting a curve in two parameters from a special point, and the tests along it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from contin.arrays import Array
from contin.bifurcation import branch, hopf
from contin.bifurcation.critical import Mode, critical
from contin.bifurcation.cycles import null_function
from contin.bifurcation.seed import Seed, opened_scale
from contin.curves.areas import by_area
from contin.curves.augmented import (
    AugmentedCurve,
    BranchCurve,
    Eigenpair,
    FoldCurve,
    HopfCurve,
    NeutralCurve,
)  # fmt: skip
from contin.curves.base import Ranges, StateCurve, parameter_unit, state_curve
from contin.curves.criticalcycles import CriticalCycleCurve
from contin.curves.cycle import CycleCurve, first_mesh
from contin.curves.cyclecurves import CycleFoldCurve, DoublingCurve, RealCurve, TorusCurve
from contin.curves.homoclinic import HomoclinicCurve
from contin.curves.timemesh import TimeMesh
from contin.errors import NumericalError
from contin.linalg.nullspace import null_vectors
from contin.linalg.periodic import PeriodicFactor
from contin.space.grid import Grid
from contin.space.problem import Problem
from contin.stepping.corrector import pinned
from contin.stepping.curve import Point

CRITICALITY = "criticality"
"""The test function that is negative where a Hopf point or a pitchfork is supercritical."""
_CYCLE_CURVES: dict[str, type[CriticalCycleCurve]] = {
    kind.kind: kind for kind in (CycleFoldCurve, DoublingCurve, TorusCurve, HomoclinicCurve)
}


def cycle_curve(
    kind: str, problem: Problem, ranges: Ranges, scale: Array, x: Array, times: TimeMesh
) -> CriticalCycleCurve:
    """The curve of this kind through x, which may lack the Floquet function."""
    curve = _CYCLE_CURVES[kind]
    if issubclass(curve, RealCurve) and len(x) == len(scale) * len(times.stages) + 3:
        curve = curve.bare
    return curve(problem, ranges, scale, x, times)


def steady_curve(
    kind: str,
    problem: Problem,
    grid: Grid | None,
    ranges: Ranges,
    scale: Array,
    x: Array,
    mode: Mode,
) -> AugmentedCurve:
    """The curve of this kind through x."""
    if kind == "hopf-curve":
        return HopfCurve(problem, grid, ranges, scale, x, mode, _lyapunov)
    if kind == "fold-curve":
        return FoldCurve(problem, grid, ranges, scale, x, mode, _cusp)
    if any(mode):
        return NeutralCurve(problem, grid, ranges, scale, x, mode, _pitchfork)
    curve = BranchCurve(problem, grid, ranges, scale, x, mode, _pitchfork)
    curve.aim(x)
    return curve


def start_steady(
    kind: str,
    problem: Problem,
    ranges: Ranges,
    point: Point,
    p: Array,
    mode: Mode,
    frequency: float,
) -> Point:
    """The first point of a curve through the state of `point`, at the parameters p.

    A Hopf curve with frequency 0 starts from a Bogdanov-Takens point.
    """
    old = state_curve(point)
    u, grid = old.states(point.x)[0], old.system.grid
    scalars = [0.0] if kind == "branch-curve" and not any(mode) else []
    if kind == "hopf-curve":
        scalars = [frequency**2 or _typical_rate(problem, point, p, mode) ** 2]
    x = np.concatenate((u, scalars, p))
    curve = steady_curve(kind, problem, grid, ranges, point.scale, x, mode)
    if isinstance(curve, HopfCurve) and not frequency:
        # On a pitchfork the equations are singular at the point itself, and a mesh's errors may
        # lead from there to the Hopf points of the other branch.
        meshed = isinstance(old, BranchCurve) and grid is not None
        for share in (1e-10, 1e-4, 1e-3)[meshed:]:
            x[-3] = curve.least = share * curve.unit
            with suppress(NumericalError):
                return pinned(curve, x, 0.1, -3)
        raise NumericalError("Newton's method did not converge")
    if isinstance(curve, HopfCurve) and isinstance(old, BranchCurve) and grid is not None:
        # The same holds where it crosses a pitchfork, so start a little beside that.
        with suppress(NumericalError):
            return _first(curve, x)
        x[-1] += 3e-4 / math.sqrt(curve.metric[-1])
    return _first(curve, x)


def start_cycle(
    kind: str, problem: Problem, ranges: Ranges, point: Point, p: Array, angle: float
) -> Point:
    """The start of a curve of cycles at `point`. `angle` is the critical multiplier's."""
    old = point.curve
    assert isinstance(old, CycleCurve)
    states, extra = old.states(point.x), []
    if kind == "homoclinic-curve" or (kind == "cycle-fold-curve" and old.system.size == 2):
        functions = np.zeros(0)
    elif kind == "cycle-fold-curve":
        functions, extra = old.states(point.tangent).ravel(), [point.tangent[-2]]
    elif kind == "torus-curve":
        functions, extra = _floquet_function(old, point, angle), [angle]
    else:
        twice = np.append(np.tile(states, (2, 1)), point.x[-2:] + np.array([math.log(2), 0.0]))
        doubled = CycleCurve(old.problem, None, old.ranges, point.scale, twice, old.times.doubled())
        tangent = np.append(np.tile(old.states(point.tangent), (2, 1)), point.tangent[-2:])
        pattern = np.random.default_rng(0).standard_normal(states.shape)
        functions = null_function(doubled, twice, tangent, np.vstack((pattern, -pattern)))[
            : states.size
        ]
    metric = np.outer(old.times.weights, point.scale**-2).ravel()
    length = math.sqrt((functions.reshape(-1, len(metric)) ** 2).sum(axis=0) @ metric) or 1.0
    scalars = np.array(extra) / (length if kind == "cycle-fold-curve" else 1.0)
    x = np.concatenate((states.ravel(), functions / length, scalars, point.x[-2:-1], p))
    curve = cycle_curve(kind, problem, ranges, point.scale, x, old.times)
    try:
        return _first(curve, x)
    except NumericalError:
        others = point.spectrum.values.tolist()[1:]
        if not (isinstance(curve, RealCurve) and by_area(old.system, others)):
            raise
    x = curve.stripped(x)
    return _first(cycle_curve(kind, problem, ranges, point.scale, x, old.times), x)


def bautin_seed(problem: Problem, ranges: Ranges, point: Point) -> Seed:
    """The curve of cycle folds that leaves a generalized Hopf point."""
    old = point.curve
    assert isinstance(old, HopfCurve)
    found, times = critical(point, old.value(point.x), 1, ()), first_mesh(old.system)
    q = found.right[0] / found.peak(found.right[0])
    # Here the cubic term only changes the frequency, which shows how large a cycle is small.
    cubic = abs(hopf.normal_form(found, q, found.left[0]).cubic)
    amplitude = math.sqrt(found.value.imag / cubic) if cubic else math.inf
    scale = opened_scale(found, 2 * q, np.zeros(len(q)), amplitude)
    wave = np.outer(np.exp(2j * np.pi * times.stages), q).real
    wave = wave.ravel() / math.sqrt(times.weights @ wave**2 @ scale**-2)
    function = np.append(wave, 0.0) if len(q) > 2 else np.zeros(0)
    rest = np.concatenate((function, [math.log(2 * math.pi / found.value.imag)], found.p))
    origin = np.concatenate((np.tile(found.u, len(times.stages)), rest))
    curve = cycle_curve("cycle-fold-curve", problem, ranges, scale, origin, times)
    return Seed(curve, origin, np.append(wave, 0 * rest), 1, radius=10.0)


def is_fold(point: Point) -> bool:
    """Whether a parameter unfolds the zero eigenvalue at a point, so that it is no branch point."""
    curve, found = state_curve(point), critical(point, 0j, 1, ())
    metric, units = found.system.metric(found.scale), 1 / np.sqrt(curve.metric[-2:])
    forcing = units[:, None] * found.by_parameter
    return bool(
        np.abs(forcing @ found.left[0]).max() > 1e-5 * math.sqrt((forcing**2 @ metric).max())
    )


def _first(curve: StateCurve, x: Array) -> Point:
    """Hold the second parameter, unless the curve turns back in it just here."""
    for index in (-1, -2):
        with suppress(NumericalError):
            point = pinned(curve, x, 0.05, index)
            if abs(point.tangent[index]) * math.sqrt(point.curve.metric[index]) > 1e-6:
                return point
    raise NumericalError("the curve is degenerate there")


def _typical_rate(problem: Problem, point: Point, p: Array, mode: Mode) -> float:
    """A Jordan chain J v1 = v0 has a rate of its own, |v0|/|v1|."""
    old = state_curve(point)
    system, u = problem.system(old.system.grid), old.states(point.x)[0]
    pencil = system.mode_pencil(u, p, mode) if any(mode) else system.linearise(u, p)[1]
    metric = system.metric(point.scale)
    right, left = null_vectors(pencil, 0.0, 1, metric)
    factor = pencil.bordered(left / metric, metric * right, np.zeros((1, 1)))
    second = factor.solve(np.append(pencil.mass_dot(right[0]), 0.0))[:-1]
    return 0.3 / math.sqrt(metric @ second**2)


def _floquet_function(curve: CycleCurve, point: Point, angle: float) -> Array:
    """The real and imaginary parts of v with v' = T J v - i angle v, by inverse iteration."""
    mesh, n = curve.times, curve.system.size
    jacobians = curve.linearise(point.x, curve.metric * point.tangent).parts[1]
    rotation = angle * mesh.widths[:, None, None, None] * np.kron([[0, 1], [-1, 0]], np.eye(n))
    wide = np.kron(np.eye(2), jacobians) + rotation
    none, scale = np.zeros((0, *wide.shape[:3])), np.tile(point.scale, 2)
    factor = PeriodicFactor(
        wide, mesh.derivative, np.eye(2 * n), none, none, np.zeros((0, 0)), scale
    )
    v = np.random.default_rng(0).standard_normal((curve.copies, 2 * n)) * scale
    for _ in range(2):
        v = factor.solve((v * mesh.weights[:, None]).ravel()).reshape(v.shape)
    return np.asarray(v.reshape(-1, 2, n).swapaxes(0, 1).ravel())


def _cusp(curve: AugmentedCurve, x: Array, pair: Eigenpair) -> Mapping[str, float]:
    form = curve.system.form(curve.states(x)[0], x[-2:], pair.right, pair.right)
    return {"cusp": float(pair.left @ form)}


def _lyapunov(curve: AugmentedCurve, x: Array, pair: Eigenpair) -> Mapping[str, float]:
    assert isinstance(curve, HopfCurve)
    if x[-3] < 1e-5 * curve.unit:
        return {}
    omega, system, u = curve.value(x).imag, curve.system, curve.states(x)[0]
    pencil, q, adjoint = pair.pencil, pair.right, pair.left
    if any(curve.mode):
        found = critical(Point(curve, x, x), 1j * omega, 1, (curve.mode,))
        system, u, pencil = found.system, found.u, found.pencil
        q, adjoint = found.right[0], found.left[0]
    q = q / math.sqrt(system.metric(curve.scale) @ np.abs(q) ** 2)
    cubic, noise, _ = hopf.cubic_term(
        system, u, x[-2:], pencil, omega, q, adjoint / (adjoint @ pencil.mass_dot(q))
    )
    # It grows like 1/omega^2 towards a Bogdanov-Takens point.
    return {CRITICALITY: cubic.real * x[-3]} if abs(cubic.real) > 1e-3 * noise else {}


def _pitchfork(curve: AugmentedCurve, x: Array, pair: Eigenpair) -> Mapping[str, float]:
    reduced = branch.reduce(Point(curve, x, x), (curve.mode,) if curve.mode else ())
    unit = parameter_unit(x[-2], curve.ranges[0])
    if not any(curve.mode) and reduced.shape(unit) != "pitchfork":
        return {}
    return {CRITICALITY: reduced.d / (reduced.found.system.metric(curve.scale) @ reduced.kernel**2)}
