"""Branches of periodic orbits, by Radau collocation.

Radau's method has nearly the order of Gauss's, and unlike it damps stiff directions, which would
otherwise get multipliers near 1 or -1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from contin.arrays import Array
from contin.curves import limits, marched, orbits, remesh
from contin.curves.base import Ranges, StateCurve
from contin.curves.modal import with_modes
from contin.curves.multipliers import orbit_spectrum
from contin.curves.timemesh import TimeMesh
from contin.linalg.monodromy import MonodromyFactor
from contin.linalg.periodic import PeriodicFactor
from contin.linalg.spectrum import Spectrum
from contin.space.grid import Grid
from contin.space.logarithmic import Logarithmic, exponentiate
from contin.space.problem import Problem, carry
from contin.space.system import SMALL, System
from contin.space.uniform import Uniform
from contin.stepping.curve import Curve, Ending, Linearisation, Point, Tolerances

_PERIOD_UNIT = 2.0
"""The change in the logarithm of the period that counts as a length of 1."""


def first_mesh(system: System) -> TimeMesh:
    return TimeMesh.uniform(6, 7 if system.grid is None and system.size <= SMALL else 4)


class CycleCurve(StateCurve):
    """x = (the states at the stages, the logarithm of the period, p).

    Each Newton step, and the tangent, is orthogonal to the velocity: the integral phase
    condition, with the current orbit as its reference.
    """

    kind = "cycle"
    scalars = 1
    times: TimeMesh
    doubled = False
    """Whether the branch was born by period doubling."""
    strictness = 1.0
    """A factor on the error allowed in time."""
    _trivial_error = 0.0

    def __init__(
        self, problem: Problem, grid: Grid | None, ranges: Ranges, scale: Array, x: Array,
        times: TimeMesh,
    ) -> None:  # fmt: skip
        self.times, self.copies = times, len(times.stages)
        super().__init__(problem, grid, ranges, scale, x)
        self.peaks = self.fields(x).max(axis=0)
        """The greatest value of each field that is held as a log, since it has been."""
        if times.high_order:
            self.tolerances = Tolerances(1e-7, 2e-3, 1e-5, 0.2, 0.35, chord=True, points=30)
        else:
            self.tolerances = Tolerances(
                1e-5, 2e-2, 1e-4, 0.25, 0.4, chord=True, steps=400, points=15
            )

    @property
    def flow(self) -> System | Logarithmic | None:
        """The equations of a small system, in the coordinates of the time mesh."""
        system, signs = self.system, self.times.signs
        if not system.small:
            return None
        return Logarithmic(system, signs) if signs else system

    def variables(self, x: Array) -> Array:
        return exponentiate(self.states(x), self.times.signs)

    def accept(self, point: Point) -> None:
        super().accept(point)
        if self.times.signs:
            self.peaks = np.maximum(self.peaks, self.fields(point.x).max(axis=0))

    def states(self, x: Array) -> Array:
        return x[: len(self.times.stages) * self.system.size].reshape(-1, self.system.size)

    def period(self, x: Array) -> float:
        return math.exp(min(x[-1 - len(self.ranges)], 700.0))

    def residual(self, x: Array) -> Array:
        states, p, flow = self.states(x), self.parameters(x), self.flow or self.system
        return self._collocate(x, flow.rates_along(states, p))[0]

    def linearise(self, x: Array, row: Array) -> Linearisation:
        small, mesh = self.flow, self.times
        if small is None:
            return marched.linearise(self, x, row)
        rates, jacobians, by_parameter = small.derivatives_along(self.states(x), self.parameters(x))
        rates, lengths = np.ascontiguousarray(rates), self.period(x) * mesh.widths
        residual, _, borders = self.bordered(x, row, rates, by_parameter[:, :, -1].copy())
        jacobians = jacobians.reshape(*borders[0].shape[1:], -1) * lengths[:, None, None, None]
        factor = PeriodicFactor(jacobians, mesh.derivative, self._closure, *borders, self.scale)
        return Linearisation(residual, factor, (factor, jacobians, rates, self.scale))

    def bordered(
        self, x: Array, row: Array, rates: Array, by_parameter: Array
    ) -> tuple[Array, Array, tuple[Array, Array, Array]]:
        """The residual, the velocity at the stages, and the borders of the Jacobian."""
        system, mesh = self.system, self.times
        residual, velocity = self._collocate(x, rates)
        borders = orbits.borders(
            rates, by_parameter, velocity, self.period(x), mesh.widths, self.metric, row
        )
        if system.totals is not None:
            moved = system.total_slopes[-1] @ system.conserved[0]
            borders[0][-1, 0] += np.outer(mesh.derivative[:, 0], moved)
        return residual, velocity, borders

    def spectrum(self, x: Array, parts: Any, precise: bool) -> Spectrum:
        system, mesh = self.system, self.times
        if isinstance(parts, MonodromyFactor):
            found, self._trivial_error = marched.spectrum(self, x, parts, precise)
            return found
        factor, jacobians, rates, scale = parts
        found = orbit_spectrum(mesh, jacobians, factor.transfers, rates, scale, system.conserved[1])
        if not isinstance(system, Uniform):
            return found
        return with_modes(found, self, system, x, rates, scale)

    def adapted(self, x: Array) -> tuple[Curve, bool] | None:
        change = super().adapted(x)
        if change is not None:
            return change
        if self._trivial_error > 0.02 and self.strictness > 2e-3:
            # A sensitive orbit magnifies the mesh's errors, and this is the one sign of it.
            self.strictness, self._trivial_error = self.strictness / 5, 0.0
        signs = remesh.signs(self, x)
        if signs != self.times.signs:
            return self._with(replace(self.times, signs=signs), self.system.grid, x), False
        better = remesh.intervals(self.times, self._needs(x))
        return better and (self._with(better[0], self.system.grid, x), better[1])

    def refined(self, x: Array) -> Curve:
        grid, mesh = self.system.grid, self.times
        finer = replace(mesh, degree=mesh.degree + 1 + mesh.high_order)
        return self._with(finer, grid and grid.with_degree(1), x)

    def retimed(self, times: TimeMesh, x: Array) -> Self:
        """This curve on another mesh in time."""
        return self._with(times, self.system.grid, x)

    def plain(self, x: Array) -> Self:
        """This curve with no field held as a logarithm."""
        return self._with(replace(self.times, signs=()), self.system.grid, x)

    def carry(self, vector: Array, target: Self, x: Array | None = None) -> Array:
        states, old, new = self.states(vector), self.times, target.times
        moved = self._converted(states, new.signs, None if x is None else self.states(x))
        if (old.breaks, old.degree) != (new.breaks, new.degree):
            moved = old.evaluate(moved, new.stages)
        moved = carry(moved, self.system.fields, self.system.grid, target.system.grid)
        return np.concatenate((moved.ravel(), vector[states.size :]))

    def amplitude(self, point: Point) -> tuple[float, float]:
        """The size of the oscillation in the metric, and its slope along the branch."""
        size, slope = orbits.oscillation(
            self.states(point.x), point.tangent, self.times.weights, self.metric
        )
        return size, slope / self.norm(point.tangent)

    def phase(self, x: Array) -> Array | None:
        states = self.states(x)
        return orbits.velocities(
            states, states[-1], self.times.derivative, self.times.widths
        ).ravel()

    def asymmetry(self, point: Point) -> tuple[float, float]:
        """The size of the part that changes its sign over half a period, and its slope."""
        mesh, metric = self.times, self.metric[:-2]
        gap, change = (
            (states - mesh.evaluate(states, (mesh.stages + 0.5) % 1)).ravel() / 2
            for states in map(self.states, (point.x, point.tangent))
        )
        size = math.sqrt(metric @ gap**2) or 1e-300
        return size, float(metric @ (gap * change)) / size / self.norm(point.tangent)

    def longest_step(self, point: Point) -> float:
        # The cycle may hardly change while its multipliers do, so the parameter has its own limit.
        pace = abs(self.turn(point.tangent)) / self.norm(point.tangent)
        longest = 0.1 / max(pace, 0.1 / self.tolerances.longest)
        # A step through a Hopf point or a period doubling would come back along the same cycles.
        for measure in (self.amplitude, self.asymmetry)[: 1 + self.doubled]:
            size, slope = measure(point)
            longest = min(longest, 0.65 * size / -slope if slope < 0 else math.inf)
        return longest

    def ending(self, path: Sequence[Point], stalled: bool) -> Ending | None:
        found = limits.ending(self, path, stalled)
        ends = path[0].curve, path[-1].curve
        if found or any(isinstance(end, CycleCurve) and end.times.signs for end in ends):
            return found
        return super().ending(path, stalled)

    def _collocate(self, x: Array, rates: Array) -> tuple[Array, Array]:
        """The defects at the stages, with a zero for the phase, and the velocity there."""
        mesh, system, states = self.times, self.system, self.states(x)
        start = states[-1]
        if system.totals is not None:
            # Collocation conserves the totals, so this closure holds them at their values.
            columns, rows = system.conserved
            start = start - (rows @ start - system.total_values(self.parameters(x))) @ columns
        velocity = orbits.velocities(states, start, mesh.derivative, mesh.widths)
        inertia = np.ascontiguousarray(system.mass_dot(velocity))
        return orbits.defects(
            inertia, np.ascontiguousarray(rates), self.period(x), mesh.widths
        ), velocity

    @cached_property
    def _closure(self) -> Array:
        columns, rows = self.system.conserved
        return np.asarray(np.eye(self.system.size) - columns.T @ rows)

    def _needs(self, x: Array) -> Array:
        return remesh.needs(self, x)

    def _converted(self, values: Array, signs: tuple[int, ...], states: Array | None) -> Array:
        """States, or else changes of the `states`, with other fields held as logs."""
        if signs == self.times.signs:
            return values
        old, new = (np.array(each or [0] * self.system.size) for each in (self.times.signs, signs))
        variables = exponentiate(values if states is None else states, self.times.signs)
        if states is None:
            return np.where(old == new, values, np.where(new, np.log(np.abs(variables)), variables))
        return np.where(old == new, values, np.where(new, values / variables, values * variables))

    def _with(self, times: TimeMesh, grid: Grid | None, x: Array) -> Self:
        changes: dict[str, object] = {"times": times, "copies": len(times.stages)}
        if times.signs != self.times.signs:
            old, new = (
                np.array(mesh.signs or [0] * self.system.size) for mesh in (self.times, times)
            )
            states = self._converted(self.states(x), times.signs, None)
            scale = np.where(new, 2 * np.ptp(states, axis=0), np.exp(np.minimum(self.peaks, 700)))
            changes["scale"] = np.where(old == new, self.scale, scale)
            changes["_centre"] = np.where(old == new, self._centre, states.mean(axis=0))
            changes["peaks"] = np.where(old == new, self.peaks, states.max(axis=0))
        return self._on(grid, x, **changes)

    def _tail(self, grid: Grid) -> float:
        return max(1e-4, super()._tail(grid))

    def _state_metric(self, x: Array) -> Array:
        states = self.times.weights[:, None] * self.system.metric(self.scale)
        return np.concatenate((states.ravel(), (_PERIOD_UNIT**-2,)))
