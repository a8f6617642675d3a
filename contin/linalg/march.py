"""Collocation as an initial value problem: M v' = J(t) v + f, interval by interval."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from contin.arrays import Array
from contin.linalg import condensed
from contin.linalg.banded import Banded, Bands
from contin.linalg.condensed import Condensed
from contin.linalg.jit import index, kernel
from contin.linalg.pencil import Pencil
from contin.linalg.simd import short_loops

_UNFORCED = np.empty((0, 0, 0))

# glibc keeps freed memory only up to twice the largest block that it has seen freed. Without this
# one, which is never touched, each factorisation would spend a third of its time on page faults.
np.empty(30 << 20, np.uint8)


class March:
    """`pencils` are those of all the stages, in intervals of `lengths`."""

    def __init__(self, pencils: Sequence[Pencil], lengths: Array, derivative: Array) -> None:
        self.pencils, first, count = pencils, pencils[0], len(derivative)
        self._shape, self._lengths = (len(lengths), count, first.size), lengths
        self._inflow, self._first = -derivative[:, 0] / lengths[:, None], first
        inner = derivative[:, 1:] / lengths[:, None, None]
        self._condensed = None
        if isinstance(pencils, Bands):
            bands = pencils.bands.reshape(*self._shape, -1)
            self._condensed = Condensed.of(bands, pencils.mass, inner, pencils.fields)
        if self._condensed is None:
            intervals = (pencils[k : k + count] for k in range(0, len(pencils), count))
            self._factors = [*map(first.stages, intervals, inner)]

    def __call__(self, state: Array, forcing: Array = _UNFORCED) -> Array:
        """The stages from `state` on. They and `forcing`, which is f times the length of the
        interval, are [interval, stage, unknown]."""
        stages, own = np.empty(self._shape), self._condensed
        if own is not None:
            mass = cast(Banded, self._first).mass
            _march(*own.parts, mass, self._inflow, self._lengths, state, forcing, stages)
            return stages
        for k, factor in enumerate(self._factors):
            rhs = self._first.mass_dot(state)[:, None] * self._inflow[k]
            if len(forcing):
                rhs += forcing[k].T / self._lengths[k]
            stages[k] = factor.solve(rhs.ravel()).reshape(rhs.shape).T
            state = stages[k, -1]
        return stages


@kernel
def _march(
    blocks: Array, upper: Array, lower: Array, profile: Array, work: Array, ends: Array, x: Array,
    mass: Array, inflow: Array, lengths: Array, state: Array, forcing: Array, stages: Array,
) -> None:  # fmt: skip
    short_loops()
    count, m, size = stages.shape
    for k in range(count):
        for i in range(m):
            # The condensed matrix has the sign of J.
            weight = -inflow[k, i]
            for r in range(size):
                x[index(r * m + i)] = weight * mass[r] * state[r]
            for r in range(size if len(forcing) else 0):
                x[index(r * m + i)] -= forcing[k, i, r] / lengths[k]
        # A literal False would have it compiled again.
        condensed.substitute(blocks, upper, lower, profile, work, ends, x, k, count < 0)
        for i in range(m):
            for r in range(size):
                stages[k, i, r] = x[index(r * m + i)]
        state = stages[k, m - 1]
