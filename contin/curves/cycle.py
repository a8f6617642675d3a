"""Branches of periodic orbits, by Radau collocation.

Radau's method has nearly the order of Gauss's, and unlike it damps stiff directions, which would
otherwise get multipliers near 1 or -1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from contin.arrays import Array
from contin.curves import limits, orbits
from contin.curves.base import Ranges, StateCurve
from contin.curves.multipliers import orbit_spectrum, with_modes
from contin.curves.timemesh import TimeMesh
from contin.errors import NumericalError
from contin.linalg import floquet
from contin.linalg.monodromy import MonodromyFactor
from contin.linalg.periodic import PeriodicFactor
from contin.linalg.spectrum import Spectrum
from contin.space.grid import Grid
from contin.space.lumped import Lumped, Uniform
from contin.space.problem import Problem, carry
from contin.space.system import System
from contin.stepping.curve import Curve, Ending, Linearisation, Point, Tolerances

_PERIOD_UNIT = 2.0
"""The change in the logarithm of the period that counts as a length of 1."""
_MOST_INTERVALS = 3000


def is_small(system: System) -> bool:
    """Whether dense work on each interval is faster than marching."""
    return isinstance(system, Lumped) and system.size <= 30


def first_mesh(system: System) -> TimeMesh:
    return TimeMesh.uniform(6, 7 if system.grid is None and system.size <= 30 else 4)


class CycleCurve(StateCurve):
    """x = (the states at the stages, the logarithm of the period, p).

    Each Newton step, and the tangent, is orthogonal to the velocity: the integral phase
    condition, with the current orbit as its reference.
    """

    kind = "cycle"
    scalars = 1
    times: TimeMesh

    def __init__(
        self, problem: Problem, grid: Grid | None, ranges: Ranges, scale: Array, x: Array, times: TimeMesh
    ) -> None:  # fmt: skip
        self.times, self.copies = times, len(times.stages)
        super().__init__(problem, grid, ranges, scale, x)
        self._high_order = times.degree > 5
        if self._high_order:
            self.tolerances = Tolerances(1e-7, 2e-3, 1e-5, longest=0.2, angle=0.35, chord=True)
        else:
            self.tolerances = Tolerances(1e-5, 2e-2, 1e-4, longest=0.25, angle=0.4, chord=True)

    def states(self, x: Array) -> Array:
        return x[: len(self.times.stages) * self.system.size].reshape(-1, self.system.size)

    def period(self, x: Array) -> float:
        return math.exp(min(x[-1 - len(self.ranges)], 700.0))

    def residual(self, x: Array) -> Array:
        states, p, system = self.states(x), self.parameters(x), self.system
        if isinstance(system, Lumped):
            rates = system.rates_along(states, p)
        else:
            rates = np.array([system.rates(state, p) for state in states])
        return self._collocate(x, rates)[0]

    def linearise(self, x: Array, row: Array) -> Linearisation:
        states, p, system, mesh = self.states(x), self.parameters(x), self.system, self.times
        small, period = isinstance(system, Lumped) and is_small(system), self.period(x)
        if isinstance(system, Lumped) and small:
            rates, jacobians, by_parameter = system.derivatives_along(states, p)
            by_parameter = by_parameter[:, :, -1].copy()
        else:
            parts = [system.derivatives(state, p) for state in states]
            rates, by_parameter = (
                np.array([d[0] for d in parts]),
                np.array([d[2][-1] for d in parts]),
            )
        rates = np.ascontiguousarray(rates)
        residual, velocity = self._collocate(x, rates)
        borders = orbits.borders(
            rates, by_parameter, velocity, period, mesh.widths, self.metric, row
        )
        lengths, derivative = period * mesh.widths, mesh.derivative
        if small:
            jacobians = jacobians.reshape(*borders[0].shape[1:], -1) * lengths[:, None, None, None]
            factor = PeriodicFactor(jacobians, derivative, self._closure, *borders, self.scale)
            return Linearisation(residual, factor, (factor, jacobians, rates, self.scale))
        pencils = [
            [d[1] for d in parts[k : k + mesh.degree]] for k in range(0, len(parts), mesh.degree)
        ]
        # The velocity at time 0 from the equations is more exact than from the polynomial.
        flow, weights = (
            (rates if system.unit_mass else velocity)[-1],
            np.sqrt(system.metric(self.scale)),
        )
        marching = MonodromyFactor(
            pencils, lengths, derivative, system.conserved, *borders, weights, flow
        )
        return Linearisation(residual, marching, marching)

    def spectrum(self, x: Array, parts: Any, precise: bool) -> Spectrum:
        system, mesh = self.system, self.times
        if isinstance(parts, MonodromyFactor):
            return parts.spectrum(1 if system.model.dimension == 1 else 2, precise)
        factor, jacobians, rates, scale = parts
        found = orbit_spectrum(mesh, jacobians, factor.transfers, rates, scale, system.conserved[1])
        if not isinstance(system, Uniform):
            return found
        states, p = self.states(x), self.parameters(x)
        frozen = system.modes(states[:: len(states) // 6], p)
        return with_modes(found, mesh, self.period(x), system.modes(states, p), frozen, scale)

    def adapted(self, x: Array) -> tuple[Curve, bool] | None:
        change = super().adapted(x)
        if change is not None:
            return change
        mesh, needs = self.times, self._needs(x)
        if needs.max() <= 1.15 and (needs.sum() > 0.45 * len(needs) or len(needs) <= 6):
            return None
        better = mesh.equidistributed(1.15 * needs, 6)
        if needs.max() <= 1.15 and len(better.widths) >= 0.8 * len(needs):
            return None
        if len(better.widths) > _MOST_INTERVALS:
            raise NumericalError(f"the cycle needs more than {_MOST_INTERVALS} intervals in time")
        return self._with(better, self.system.grid, x), needs.max() > 1.7

    def refined(self, x: Array) -> Curve:
        grid, mesh = self.system.grid, self.times
        finer = TimeMesh(mesh.breaks, mesh.degree + 1 + self._high_order)
        return self._with(finer, grid and grid.with_degree(1), x)

    def carry(self, vector: Array, target: Self) -> Array:
        states = self.states(vector)
        moved = (
            states
            if target.times is self.times
            else self.times.evaluate(states, target.times.stages)
        )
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

    def repeats(self, x: Array) -> bool:
        """Whether the orbit is a shorter cycle run twice."""
        states = self.states(x)
        gap = (self.times.evaluate(states, (self.times.stages + 0.5) % 1) - states).ravel()
        return math.sqrt(self.metric[: len(gap)] @ gap**2) < 0.1 * self.tolerances.blur

    def longest_step(self, point: Point) -> float:
        # A step through a Hopf point would come back along the same cycles.
        size, slope = self.amplitude(point)
        return min(self.tolerances.longest, 0.65 * size / -slope if slope < 0 else math.inf)

    def ending(self, path: Sequence[Point], stalled: bool) -> Ending | None:
        return limits.ending(self, path, stalled) or super().ending(path, stalled)

    def _collocate(self, x: Array, rates: Array) -> tuple[Array, Array]:
        """The defects at the stages, with a zero for the phase, and the velocity there."""
        mesh, system, states = self.times, self.system, self.states(x)
        start = states[-1]
        if system.totals is not None:
            # Collocation conserves the totals, so this closure holds them at their values.
            columns, rows = system.conserved
            start = start - (rows @ start - system.totals.values) @ columns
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
        """How many intervals each one should become."""
        mesh, system, states = self.times, self.system, self.states(x)
        # Measured against the oscillation itself, or a small cycle would get its period wrong.
        tails = mesh.tails(orbits.relative(states, self.scale))
        needs = (tails / (1e-5 if self._high_order else 1e-3)) ** (1 / mesh.degree)
        if isinstance(system, Lumped) and is_small(system):
            # Radau's method damps fast growth too, so that must be resolved even on a slow orbit.
            middles = states[mesh.degree // 2 :: mesh.degree]
            jacobians = system.derivatives_along(middles, self.parameters(x))[1]
            jacobians = jacobians * (self.period(x) * mesh.widths)[:, None, None]
            fast = floquet.spectral_radii(jacobians[:, None], self.scale) > floquet.RESOLVED * needs
            if fast.any():
                values = np.linalg.eigvals(jacobians[fast])
                lasting = np.where(values.real > -0.2 * np.abs(values.imag), np.abs(values), 0.0)
                needs[fast] = np.maximum(needs[fast], lasting.max(axis=1) / floquet.RESOLVED)
        return np.asarray(needs)

    def _with(self, times: TimeMesh, grid: Grid | None, x: Array) -> Self:
        return self._on(grid, x, times=times, copies=len(times.stages))

    def _tail(self, grid: Grid) -> float:
        return max(1e-4, super()._tail(grid))

    def _state_metric(self, x: Array) -> Array:
        states = self.times.weights[:, None] * self.system.metric(self.scale)
        return np.concatenate((states.ravel(), (_PERIOD_UNIT**-2,)))
