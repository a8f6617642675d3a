"""Where unstable eigenvalues of a patterned state can lie, from its frozen coefficients.

About each place, a wave exp(ikx) has the matrix A + ik(B + C) - k^2 D. The eigenvalues of the
operator lie near those of this symbol, so it bounds their modulus and their wavenumber.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg import tiny

SAFETY = 3.0


@dataclass(frozen=True, eq=False)
class Survey:
    reach: float
    """A bound on the modulus of unstable eigenvalues."""
    modes: tuple[float, ...]
    """The highest unstable mode number along each axis."""
    ill_posed: bool
    extremes: Array
    """The range of each coefficient when this was computed."""

    def serves(self, extremes: Array) -> bool:
        """Whether the coefficients are still close enough for the safety factor to cover."""
        change = np.abs(extremes - self.extremes)
        return bool((change <= 0.4 * np.abs(self.extremes).max(axis=0)).all())


class Symbol:
    """The waves at the places where a coefficient is extreme, in each of some groups of places.

    `jacobians` are pointwise, [group, place], and `drift` is div C at the same places.
    `resolution` is the highest mode number that the mesh can hold anywhere.
    """

    def __init__(self, jacobians: Array, drift: Array, resolution: float) -> None:
        if not np.isfinite(jacobians).all():
            raise NumericalError("the Jacobian is not finite")
        n, (groups, count, inputs, _) = drift.shape[-1], jacobians.shape
        # numpy reduces along a contiguous axis several times faster.
        whole = jacobians[..., :inputs].transpose(0, 2, 3, 1).copy()
        whole[:, :n, :n] += drift.transpose(0, 2, 3, 1)
        flat = whole.reshape(groups, -1, count)
        low, high = flat.argmin(axis=2), flat.argmax(axis=2)
        marked, each = np.zeros((groups, count), bool), np.arange(groups)[:, None]
        marked[each, low] = marked[each, high] = marked[:, np.arange(5) * (count - 1) // 4] = True
        group, place = marked.nonzero()
        self._firsts, sample = group.searchsorted(each[:, 0]), whole[group, :, :, place]
        self._modes, k = _wavenumbers(resolution)
        axes = [slice(start, start + n) for start in range(n, inputs, n)]
        self._advection = np.array([sample[:, :n, axis] + sample[:, axis, :n] for axis in axes])
        self._diffusion = np.array([sample[:, axis, axis] for axis in axes])
        waves = sample[:, :n, :n] - k**2 * self._diffusion
        if self._advection.any():
            waves = waves + 1j * k * self._advection
        self._values = tiny.eigenvalues(waves)  # [wavenumber, axis, place, field]

    def speeds(self) -> Array:
        """[2, group]: the greatest modulus of a wave that is hardly damped, and of any rate that
        an instability could have."""
        values = self._values[:-1]
        moduli = np.abs(values)
        lasting = (moduli * (values.real > -0.1 * np.abs(values.imag))).max(axis=(0, 1, 3))
        lasting, local = np.maximum.reduceat([lasting, moduli[0, 0].max(axis=1)], self._firsts, 1)
        # The first stable wavenumber counts too: the band ends somewhere before it.
        slowest = np.minimum.reduceat(moduli[1].min(axis=2), self._firsts, 1).max(axis=0)
        return np.array([lasting, np.maximum(np.maximum(lasting, local), slowest)])

    def survey(self, extremes: Array, drifting: bool) -> Survey:
        """Of all the groups. `drifting`: there may be advection."""
        modes, growth = self._modes[1:, None], self._values[1:].real.max(axis=(2, 3))
        unstable = growth > 1e-13 * (np.pi * modes) ** 2 * np.abs(self._diffusion).max(
            axis=(1, 2, 3)
        )
        highest = 1.25 * (modes * unstable)[:-1].max(axis=0)
        if drifting:
            # Advection makes eigenfunctions grow like exp(B x / 2 D), even on a flat state.
            ratios = np.linalg.eigvals(np.linalg.pinv(self._diffusion) @ self._advection)
            highest = np.maximum(
                highest, np.minimum(np.abs(ratios).max(axis=2).min(axis=1) / 2, 50)
            )
        reach = SAFETY * float(self.speeds().max())
        return Survey(reach, tuple(highest.tolist()), bool(unstable[-1].any()), extremes)


def boundary_speeds(feedback: Array, diffusion: Array) -> Array:
    """A flux G u that feeds a wall sustains modes of wavenumber |G|/D, and rate G^2/D, there.
    The first index is the state."""
    feeds = (np.linalg.eigvalsh(feedback + feedback.swapaxes(1, 2)) > 0).any(axis=1)
    if not feeds.any():
        return np.zeros(len(feedback))
    rates = np.abs(feedback) @ np.abs(np.linalg.pinv(diffusion)) @ np.abs(feedback)
    return np.asarray(feeds * np.abs(np.linalg.eigvals(rates)).max(axis=1))


def extremes(jacobians: Array) -> Array:
    """The least and the greatest value of each coefficient."""
    coefficients = jacobians[:, :, : jacobians.shape[1]].transpose(1, 2, 0).copy()
    return np.array([coefficients.min(axis=2), coefficients.max(axis=2)])


@cache
def _wavenumbers(resolution: float) -> tuple[Array, Array]:
    """Mode numbers from 0 to beyond the mesh, and one that stands for infinity."""
    inner = 1.5 ** np.arange(np.log(2 * resolution) / np.log(1.5))
    modes = np.array([0.0, *inner, 1e3 * resolution])
    return modes, np.pi * modes[:, None, None, None, None]
