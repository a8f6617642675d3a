"""Where unstable eigenvalues of a patterned state can lie, from its frozen coefficients.

About each place, a wave exp(ikx) has the matrix A + ik(B + C) - k^2 D. The eigenvalues of the
operator lie near those of this symbol, so it bounds their modulus and their wavenumber.
"""

from dataclasses import dataclass

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError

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

    def serves(self, jacobians: Array) -> bool:
        """Whether the coefficients are still close enough for the safety factor to cover."""
        change = np.abs(_extremes(jacobians) - self.extremes)
        return bool((change <= 0.4 * np.abs(self.extremes).max(axis=0)).all())


def survey(jacobians: Array, drift: Array, resolution: float, drifting: bool) -> Survey:
    """`jacobians` are pointwise, `drift` is div C at the same points, and `resolution` is the
    highest mode number that the mesh can hold anywhere. `drifting`: it may have advection."""
    if not np.isfinite(jacobians).all():
        raise NumericalError("the Jacobian is not finite")
    n, inputs = drift.shape[1], jacobians.shape[1]
    reaction = jacobians[:, :n, :n] + drift
    flat = np.hstack(
        (reaction.reshape(len(drift), -1), jacobians[:, n:, :inputs].reshape(len(drift), -1))
    )
    spread = np.linspace(0, len(flat) - 1, 5).astype(int)
    chosen = np.unique(np.concatenate((flat.argmin(axis=0), flat.argmax(axis=0), spread)))
    reaction, sample = reaction[chosen], jacobians[chosen]
    modes = np.append(1.5 ** np.arange(np.log(2 * resolution) / np.log(1.5)), 1e3 * resolution)
    k = np.pi * modes[:, None, None, None]
    reach, highest, ill_posed = float(np.abs(np.linalg.eigvals(reaction)).max()), [], False
    for start in range(n, inputs, n):
        axis = slice(start, start + n)
        advection, diffusion = sample[:, :n, axis] + sample[:, axis, :n], sample[:, axis, axis]
        values = _eigenvalues(reaction + 1j * k * advection - k**2 * diffusion)
        unstable = (values.real > 1e-13 * k[..., 0] ** 2 * np.abs(diffusion).max()).any(axis=(1, 2))
        near_axis = values.real > -0.1 * np.abs(values.imag)
        reach = max(reach, np.abs(values[:-1][near_axis[:-1]]).max(initial=0))
        # The first stable wavenumber counts too: the band ends somewhere before it.
        reach = max(reach, np.abs(values[0]).min())
        # Advection makes eigenfunctions grow like exp(B x / 2 D), even on a flat state.
        steepness = (
            np.abs(np.linalg.eigvals(np.linalg.pinv(diffusion) @ advection)).max(axis=1).min() / 2
            if drifting
            else 0
        )
        highest.append(max(1.25 * modes[:-1][unstable[:-1]].max(initial=0), min(steepness, 50)))
        ill_posed |= bool(unstable[-1])
    return Survey(SAFETY * reach, tuple(highest), ill_posed, _extremes(jacobians))


def boundary_reach(feedback: Array, diffusion: Array) -> float:
    """A flux G u that feeds a wall sustains modes of wavenumber |G|/D, and rate G^2/D, there."""
    if (np.linalg.eigvalsh(feedback + feedback.T) <= 0).all():
        return 0.0
    rates = np.abs(feedback) @ np.abs(np.linalg.pinv(diffusion)) @ np.abs(feedback)
    return SAFETY * float(np.abs(np.linalg.eigvals(rates)).max())


def _eigenvalues(matrices: Array) -> Array:
    """For two fields, the usual case, a formula is ten times faster than LAPACK."""
    if matrices.shape[-1] != 2:
        return np.linalg.eigvals(matrices)
    a, b, c, d = (matrices[..., i, j] for i in (0, 1) for j in (0, 1))
    mean, root = (a + d) / 2, np.sqrt(((a - d) / 2) ** 2 + b * c)
    # The smaller one comes from the determinant, since a difference would cancel.
    larger = mean + np.where((mean.conj() * root).real < 0, -root, root)
    return np.stack((larger, (a * d - b * c) / np.where(larger == 0, 1, larger)), axis=-1)


def _extremes(jacobians: Array) -> Array:
    # numpy reduces along a contiguous axis several times faster.
    coefficients = jacobians[:, :, : jacobians.shape[1]].transpose(1, 2, 0).copy()
    return np.array([coefficients.min(axis=2), coefficients.max(axis=2)])
