"""The saddle at which a long cycle of an ODE lingers."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.linalg.spectrum import Spectrum
from contin.space.system import System

if TYPE_CHECKING:
    from contin.curves.periodic import PeriodicCurve

_TRIES = 3


class Saddle(NamedTuple):
    state: Array
    distance: float
    """Of the nearest stage, relative to the furthest."""
    speeds: Array
    visits: Array
    """That stage, and any other at which the cycle is as slow, as a symmetric one is."""
    growth: complex
    decay: complex
    """The eigenvalues next to the imaginary axis, on each side."""

    @property
    def leading(self) -> complex:
        return min(self.growth, self.decay, key=lambda value: abs(value.real))

    @property
    def approach(self) -> float:
        """The rate at which the least distance falls as the period grows."""
        return 1 / (1 / self.growth.real - 1 / self.decay.real)


def nearest(curve: PeriodicCurve, x: Array) -> Saddle | None:
    """The nearest of the saddles that Newton's method finds from the cycle's slowest places."""
    system, states, p = curve.system, curve.variables(x), curve.parameters(x)
    scale, found = curve.typical(x), []
    speeds = np.sqrt(system.rates_along(states, p) ** 2 @ scale**-2)
    pauses = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    for stage in sorted(pauses, key=speeds.__getitem__)[:_TRIES]:
        with suppress(*FAILURES):
            u, spectrum = _equilibrium(system, states[stage], p, scale)
            if 0 < spectrum.unstable < len(spectrum.values) and not spectrum.marginal:
                distances = np.sqrt((states - u) ** 2 @ scale**-2)
                closest = distances.argmin()
                visits = np.union1d(
                    pauses[np.abs(speeds[pauses] / speeds[closest] - 1) < 0.3], closest
                )
                growth, decay = spectrum.values[spectrum.unstable - 1 :][:2].tolist()
                found.append(
                    Saddle(u, distances.min() / distances.max(), speeds, visits, growth, decay)
                )
    return min(found, key=lambda saddle: saddle.distance, default=None)


def _equilibrium(system: System, u: Array, p: Array, scale: Array) -> tuple[Array, Spectrum]:
    for _ in range(12):
        residual, pencil, _ = system.linearise(u, p)
        step = pencil.factor().solve(residual)
        u = u - step
        if np.abs(step / scale).max() < 1e-10:
            return u, system.spectrum(u, p, pencil, scale, False)
    raise NumericalError("there is no equilibrium")
