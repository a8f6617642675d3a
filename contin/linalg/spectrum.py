"""The eigenvalues that decide stability, of a steady state or of a cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contin.arrays import Array


@dataclass(frozen=True, slots=True)
class Spectrum:
    """Eigenvalues in order of falling real part: all of them, or the leading ones.

    For a cycle they are the logarithms of the Floquet multipliers, so that the unstable ones
    have a positive real part there too. Neutral directions are left out.
    """

    values: Array
    noise: float
    """A real part below this cannot be told from zero."""
    unstable: int
    modes: Array | None = None
    """On a uniform state, the cosine mode of each value: one integer an axis."""
    periodic: bool = False
    partial: bool = False
    """Whether strongly stable values are missing."""
    doubt: str = ""
    """Why the count may be wrong; empty if it is sure."""

    @staticmethod
    def of(
        values: Array,
        noise: float,
        modes: Array | None = None,
        periodic: bool = False,
        partial: bool = False,
        doubt: str = "",
    ) -> Spectrum:
        order = (-values.real).argsort(kind="stable")
        unstable = int(np.count_nonzero(values.real > noise))
        labels = None if modes is None else modes[order]
        return Spectrum(values[order], noise, unstable, labels, periodic, partial, doubt)

    def blurred(self, noise: float) -> Spectrum:
        """The same values, known to no better than `noise`."""
        noise = max(noise, self.noise)
        return replace(self, noise=noise, unstable=int(np.count_nonzero(self.values.real > noise)))

    def labels(self, indices: list[int]) -> tuple[tuple[int, ...], ...]:
        """The cosine modes of some values, in order; none unless the state is uniform."""
        return () if self.modes is None else tuple(sorted(map(tuple, self.modes[indices].tolist())))

    def of_mode(self, mode: Sequence[int] = ()) -> Array:
        """The indices of one cosine mode's values; by default those of the uniform mode."""
        if self.modes is None:
            return np.arange(len(self.values))
        return np.flatnonzero((self.modes == (tuple(mode) or 0)).all(axis=1))

    def without(
        self, targets: Array, within: float = np.inf, mode: Sequence[int] | None = None
    ) -> Spectrum:
        """Leave out the value nearest to each target, of one mode or of any."""
        keep, other = np.ones(len(self.values), bool), np.zeros(len(self.values))
        if mode is not None and self.modes is not None:
            other[:] = np.inf
            other[self.of_mode(mode)] = 0.0
        for target in targets:
            distance = np.where(keep, np.abs(self.values - target) + other, np.inf)
            if keep.any() and distance.min() < within:
                keep[distance.argmin()] = False
        values = self.values[keep]
        return replace(
            self,
            values=values,
            unstable=int(np.count_nonzero(values.real > self.noise)),
            modes=None if self.modes is None else self.modes[keep],
        )

    def without_zero(self, mode: Sequence[int] = ()) -> Spectrum:
        """Leave out a value of this mode that is known to be zero.

        Near a Jordan block errors split it from its neighbour by their square root. The sum of
        the two is still exact, and so is the neighbour's true value.
        """
        own = self.of_mode(mode)
        nearest = own[np.abs(self.values[own]).argsort()[:2]]
        values, total = self.values.copy(), self.values[nearest].sum()
        if len(nearest) == 2 and total.imag == 0:
            values[nearest[1]] = total
        keep = ~np.isin(np.arange(len(values)), nearest[:1])
        modes = None if self.modes is None else self.modes[keep]
        return Spectrum.of(values[keep], self.noise, modes, self.periodic, self.partial, self.doubt)

    @property
    def marginal(self) -> bool:
        """Whether a value is too close to the imaginary axis to be placed on one side."""
        following = self.values[self.unstable : self.unstable + 1]
        return bool(len(following) and following[0].real >= -self.noise)
