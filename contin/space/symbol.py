"""Where unstable eigenvalues of a patterned state can lie, from its frozen coefficients.

About each place, a wave exp(ikx) has the matrix A + ik(B + C) - k^2 D. The eigenvalues of the
operator lie near those of this symbol, so it bounds their modulus and their wavenumber.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg import tiny
from contin.linalg.damping import HARDLY, lasts
from contin.linalg.jit import filling_kernel
from contin.space.walls import Layer

SAFETY = 3.0
_BARELY = HARDLY / 2
"""Waves count as hardly damped below this; the safety factor allows for the others."""
_BEYOND = 1.25
"""An unstable band ends about this far beyond the last of its modes that was tried."""


@dataclass(frozen=True, eq=False)
class Survey:
    reach: float
    """A bound on the modulus of unstable eigenvalues."""
    pace: float
    """Of the reactions and the hardly damped waves. Fast diffusion may make the reach far more."""
    modes: tuple[float, ...]
    """`Symbol.highest_modes` along each axis."""
    steepness: tuple[float, ...]
    """The part of that which a flow or a wall causes, and which holds everywhere."""
    pumped: tuple[float, ...]
    """The highest mode number that an oscillation may excite, although it is stable at rest."""
    ill_posed: bool
    extremes: Array
    """The range of each coefficient when this was computed."""
    slack: float
    """By what part they may change. Near a peak all its waves are resolved; without one, a band
    of waves that the mesh cannot hold may open."""
    layers: tuple[Layer, ...] = ()

    def serves(self, extremes: Array) -> bool:
        """Whether the coefficients are still close enough for the safety factor to cover."""
        change = np.abs(extremes - self.extremes)
        return bool((change <= self.slack * np.abs(self.extremes).max(axis=0)).all())


class Symbol:
    """The waves at the places where a coefficient is extreme, in each of some groups of places.

    `jacobians` are pointwise, [group, place], and `drift` is div C at the same places.
    `resolution` is the highest mode number that the mesh can hold anywhere. Modes are tried up to
    twice that, or to `least`.
    """

    def __init__(self, jacobians: Array, drift: Array, resolution: float, least: float) -> None:
        n, (groups, count, inputs, _) = drift.shape[-1], jacobians.shape
        whole, marked = jacobians.copy(), np.zeros((groups, count), bool)
        whole[:, :, :n, :n] += drift
        if not _mark_extremes(whole, np.empty((2, inputs, inputs)), marked):
            raise NumericalError("the Jacobian is not finite")
        self._sample, self._modes = whole[marked], _modes(resolution, least)
        shape = len(self._sample), inputs // n - 1, len(self._modes)
        waves, self._stiffness = np.empty((*shape, n, n), complex), np.zeros(shape[1])
        _waves(self._sample, self._modes, waves, self._stiffness)
        self.speeds, self._growth = np.zeros((2, groups)), np.zeros((groups, *shape[1:]))
        """[2, group]: the greatest modulus of a wave that is hardly damped, and of any rate that
        an instability could have."""
        self._values, self._groups = tiny.eigenvalues(waves), marked.nonzero()[0].copy()
        _judge(self._values, self._groups, self.speeds, self._growth)

    def survey(self, extremes: Array, drifting: bool) -> Survey:
        """Of all the groups. `drifting`: there may be advection."""
        axes = range(len(self._stiffness))
        steepness = tuple(self._steepness(axis) if drifting else 0.0 for axis in axes)
        modes = tuple(map(max, self.highest_modes().max(axis=0).tolist(), steepness))
        reach, ill_posed = SAFETY * max(self.speeds[1].tolist()), self._growing[..., -1].any()
        slack = 0.4 if self._values.shape[-1] == 1 or self._peaks.any() else 0.08
        pumped = tuple(map(self._pumped, axes))
        pace = float(max(self.speeds[0].max(), np.abs(self._values[:, :, 0]).max()))
        return Survey(reach, pace, modes, steepness, pumped, bool(ill_posed), extremes, slack)

    def highest_modes(self) -> Array:
        """The highest mode number that is unstable or nearly so, [group, axis]."""
        matters = self._growing | self._peaks
        return np.asarray(_BEYOND * (matters * self._modes)[..., :-1].max(axis=2))

    @cached_property
    def _peaks(self) -> Array:
        """[group, axis, mode]: where the waves come so close to growing, for the spacing of the
        modes that were tried, that a narrow band may be unstable."""
        found, heights = np.zeros(self._growth.shape, bool), np.empty((2, len(self._modes)))
        _find_peaks(self._values, self._groups, self._noise, heights, found)
        return found

    @cached_property
    def _growing(self) -> Array:
        """[group, axis, mode]."""
        return np.asarray(self._growth > self._noise)

    @cached_property
    def _noise(self) -> Array:
        """The rounding errors of the eigenvalues, [axis, mode]."""
        return np.asarray(1e-13 * self._stiffness[:, None] * (np.pi * self._modes) ** 2)

    def _pumped(self, axis: int) -> float:
        """If even the shortest waves are hardly damped, a cycle may pump those of its own pace."""
        values, n = self._values[:, axis, :-1], self._values.shape[-1]
        lasting = lasts(values, _BARELY)
        if not lasting[:, -1].any():
            return 0.0
        pace = tiny.radius(np.abs(self._sample[:, :n, :n])).max()
        slow = (lasting & (np.abs(values) < pace)).any(axis=(0, 2))
        return float(self._modes[:-1][slow].max(initial=0))

    def _steepness(self, axis: int) -> float:
        """Advection makes eigenfunctions grow like exp(B x / 2 D), even on a flat state."""
        sample, n = self._sample, self._sample.shape[1] // (1 + len(self._stiffness))
        along = slice(n * (1 + axis), n * (2 + axis))
        advection = sample[:, :n, along] + sample[:, along, :n]
        ratios = np.linalg.eigvals(np.linalg.pinv(sample[:, along, along]) @ advection)
        some, every = np.abs(ratios).max(axis=1).min() / 2, np.abs(ratios).min() / 2
        # A flow that carries every field shapes every mode, and on an interval that is affordable.
        return float(max(min(some, 50), min(every, 400) * (len(self._stiffness) == 1)))


def extremes(jacobians: Array) -> Array:
    """The least and the greatest value of each coefficient."""
    ranges = np.empty((2, jacobians.shape[1], jacobians.shape[1]))
    if not _mark_extremes(jacobians[None], ranges, np.empty((1, len(jacobians)), bool)):
        raise NumericalError("the Jacobian is not finite")
    return ranges


@cache
def _modes(resolution: float, least: float) -> Array:
    """Mode numbers from 0 to beyond the mesh, and one that stands for infinity."""
    inner = 1.5 ** np.arange(np.log(max(2 * resolution, least)) / np.log(1.5))
    return np.array([0.0, *inner, 1e3 * resolution])


@filling_kernel
def _mark_extremes(jacobians: Array, ranges: Array, marked: Array) -> bool:
    """Mark the places of each group's extremes, and five more. False if a value is not finite."""
    groups, count, inputs, _ = jacobians.shape
    for group in range(groups):
        for i in range(inputs):
            for j in range(inputs):
                low, high, least, greatest = 0, 0, np.inf, -np.inf
                for place in range(count):
                    value = jacobians[group, place, i, j]
                    if not abs(value) < np.inf:
                        return False
                    if value < least:
                        low, least = place, value
                    if value > greatest:
                        high, greatest = place, value
                ranges[0, i, j], ranges[1, i, j] = least, greatest
                marked[group, low] = marked[group, high] = True
        for k in range(5):
            marked[group, k * (count - 1) // 4] = True
    return True


@filling_kernel
def _waves(sample: Array, modes: Array, waves: Array, stiffness: Array) -> None:
    """The matrices [place, axis, mode], and the greatest diffusion along each axis."""
    n = waves.shape[3]
    for place in range(len(sample)):
        for axis in range(len(stiffness)):
            for i in range(n):
                for j in range(n):
                    row, column = i + n * (1 + axis), j + n * (1 + axis)
                    advection = sample[place, i, column] + sample[place, row, j]
                    diffusion = sample[place, row, column]
                    # Cross-diffusion has the fields' units, but its product both ways has none.
                    both = abs(diffusion * sample[place, column, row])
                    stiffness[axis] = max(stiffness[axis], math.sqrt(both))
                    for m in range(len(modes)):
                        k = np.pi * modes[m]
                        real = sample[place, i, j] - k * k * diffusion
                        waves[place, axis, m, i, j] = complex(real, k * advection)


@filling_kernel
def _find_peaks(values: Array, groups: Array, noise: Array, heights: Array, found: Array) -> None:
    places, axes, modes, n = values.shape
    for place in range(places):
        for axis in range(axes):
            for m in range(modes):
                # An undamped oscillation has no peak of growth, but its frequency passes zero.
                heights[0, m] = heights[1, m] = -np.inf
                for i in range(n):
                    value = values[place, axis, m, i]
                    heights[0, m] = max(heights[0, m], value.real)
                    heights[1, m] = max(heights[1, m], -abs(value))
            for k in range(2):
                for m in range(2, modes - 2):
                    left, top, right = heights[k, m - 1], heights[k, m], heights[k, m + 1]
                    if top > max(left, right) + noise[axis, m + 1] and 2 * top > min(left, right):
                        found[groups[place], axis, m] = True


@filling_kernel
def _judge(values: Array, groups: Array, speeds: Array, growth: Array) -> None:
    """`Symbol.speeds`, and the greatest growth [group, axis, mode], from the waves' eigenvalues."""
    places, axes, modes, n = values.shape
    for axis in range(axes):
        slowest = np.inf
        for place in range(places):
            group = groups[place]
            for m in range(modes):
                for i in range(n):
                    value = values[place, axis, m, i]
                    growth[group, axis, m] = max(growth[group, axis, m], value.real)
                    lasting = lasts(value, _BARELY) and m < modes - 1
                    modulus = abs(value) if lasting or m < 2 else 0.0
                    speeds[0, group] = max(speeds[0, group], modulus if lasting else 0.0)
                    speeds[1, group] = max(speeds[1, group], modulus if lasting or not m else 0.0)
                    slowest = min(slowest, modulus) if m == 1 else slowest
            # The first stable wavenumber counts too: the band ends somewhere before it.
            if place == places - 1 or groups[place + 1] != group:
                speeds[1, group], slowest = max(speeds[1, group], slowest), np.inf
