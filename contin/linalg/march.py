"""Collocation as an initial value problem: M v' = J(t) v + f, interval by interval."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from contin.arrays import Array
from contin.linalg import condensed
from contin.linalg.banded import Banded, Bands
from contin.linalg.condensed import Condensed
from contin.linalg.jit import filling_kernel, index
from contin.linalg.krylov import orthonormalise
from contin.linalg.pencil import Pencil
from contin.linalg.simd import LANES

UNFORCED = np.empty((0, 0, 0))

# glibc keeps freed memory only up to twice the largest block that it has seen freed. Without this
# one, which is never touched, each factorisation would spend a third of its time on page faults.
np.empty(30 << 20, np.uint8)


class Frames(NamedTuple):
    """Orthonormal rows at each break, whose part is taken out of a march there."""

    rows: Array
    """[break, row, unknown], times `weights`. The one after the `taken` ones gets the direction
    of the march itself."""
    taken: int
    weights: Array
    parts: Array
    """[break, row]: gets the part along each row."""
    restarts: bool
    """Whether the march goes on from each break with a length of 1."""


_NO_FRAMES = Frames(UNFORCED, 0, np.empty(0), np.empty((0, 0)), False)


class March:
    """`pencils` are those of all the stages, in intervals of `lengths`."""

    def __init__(self, pencils: Sequence[Pencil], lengths: Array, derivative: Array) -> None:
        self.pencils, first, count = pencils, pencils[0], len(derivative)
        self.shape, self._lengths = (len(lengths), count, first.size), lengths
        self._inflow, self._first = -derivative[:, 0] / lengths[:, None], first
        inner = derivative[:, 1:] / lengths[:, None, None]
        self._condensed = None
        if isinstance(pencils, Bands):
            bands = pencils.bands.reshape(*self.shape, -1)
            self._condensed = Condensed.of(bands, pencils.mass, inner, pencils.fields)
        if self._condensed is None:
            intervals = (pencils[k : k + count] for k in range(0, len(pencils), count))
            self._factors = [*map(first.stages, intervals, inner)]
        else:
            self._feeds, self._data = (
                self._condensed.feeds(-self._inflow),
                np.zeros(first.size + LANES),
            )

    def __call__(
        self, state: Array, forcing: Array = UNFORCED, frames: Frames = _NO_FRAMES
    ) -> Array:
        """The stages from `state` on. They and `forcing`, which is f times the length of the
        interval, are [interval, stage, unknown]."""
        own, stages, state = self._condensed, np.empty(self.shape), state.copy()
        if own is not None:
            tables = cast(Banded, self._first).mass, self._inflow, self._lengths
            _march(*own.parts, self._feeds, self._data, *tables, frames, state, forcing, stages)
            return stages
        for k, factor in enumerate(self._factors):
            _take_out(frames, k, state)
            rhs = self._first.mass_dot(state)[:, None] * self._inflow[k]
            if len(forcing):
                rhs += forcing[k].T / self._lengths[k]
            stages[k] = factor.solve(rhs.ravel()).reshape(rhs.shape).T
            state[:] = stages[k, -1]
        _take_out(frames, len(stages), state)
        return stages


@filling_kernel
def _take_out(frames: Frames, k: int, state: Array) -> None:
    rows, count, weights, parts, restarts = frames
    if not len(rows):
        return
    for r in range(len(state)):
        rows[k, count, r] = weights[r] * state[r]
    orthonormalise(rows[k], count, parts[k])
    length = 1.0 if restarts else parts[k, count]
    for r in range(len(state)):
        state[r] = length * rows[k, count, r] / weights[r]


@filling_kernel
def _march(
    blocks: Array, upper: Array, lower: Array, profile: Array, work: Array, ends: Array, x: Array,
    feeds: Array, data: Array, mass: Array, inflow: Array, lengths: Array,
    frames: Frames, state: Array, forcing: Array, stages: Array,
) -> None:  # fmt: skip
    count, m, size = stages.shape
    if len(forcing):
        feeds = blocks
    for k in range(count):
        _take_out(frames, k, state)
        for r in range(size):
            data[r] = mass[r] * state[r]
        for i in range(m):
            # The condensed matrix has the sign of J.
            weight = -inflow[k, i]
            for r in range(size):
                x[index(r * m + i)] = weight * data[r]
            for r in range(size if len(forcing) else 0):
                x[index(r * m + i)] -= forcing[k, i, r] / lengths[k]
        source = x if len(forcing) else data
        condensed.substitute(blocks, upper, lower, profile, work, ends, x, feeds, source, k, False)
        for i in range(m):
            for r in range(size):
                stages[k, i, r] = state[r] = x[index(r * m + i)]
    _take_out(frames, count, state)
