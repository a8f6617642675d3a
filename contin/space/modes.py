"""The linearisation about a uniform state, one cosine mode at a time."""

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg import tiny

ILL_POSED = "modes of arbitrarily short wavelength are unstable, so the problem is ill-posed"
_SENTINELS = np.geomspace(1, 1e5, 52)
_MOST = {1: 4000, 2: 120}
_WHEN_ILL_POSED = 40


class Modes:
    """Mode m has the matrix A - |pi m|^2 D, at each of one or more states."""

    def __init__(self, jacobians: Array, fields: int) -> None:
        if not np.isfinite(jacobians).all():
            raise NumericalError("the Jacobian is not finite")
        n = fields
        self.reaction = jacobians[:, :n, :n]
        self.diffusion = np.pi**2 * jacobians[:, n : 2 * n, n : 2 * n]
        # The operators are isotropic, so the axes differ by their lengths alone.
        sizes = [
            np.abs(jacobians[:, a : a + n, a : a + n]).max() for a in range(n, len(jacobians[0]), n)
        ]
        self._aspect = np.array(sizes) / sizes[0] if sizes[0] else np.ones(len(sizes))

    def matrices(self, labels: Array) -> Array:
        """[mode, state, field, field] for `labels`, [mode, axis]."""
        return self._at(labels**2 @ self._aspect)

    def rescale(self, units: Array, growth: Array) -> bool:
        """Measure the fields in `units` [state, field] that grow at the rates `growth`, unless
        cross-diffusion would become huge in them."""
        ratios = units[:, None] / units[:, :, None]
        diffusion = self.diffusion * ratios
        if not np.abs(diffusion).max() <= 1e4 * np.abs(self.diffusion).max():
            return False
        self.diffusion = diffusion
        self.reaction = self.reaction * ratios - growth[:, :, None] * np.eye(units.shape[1])
        return True

    def relevant(self) -> tuple[Array, bool]:
        """The modes that are or may soon be unstable, lowest first, and whether that is all."""
        squares = _SENTINELS**2 * self._aspect.min()
        growth = np.sort(tiny.eigenvalues(self._at(squares)).real, axis=-1)
        rounding = 1e-13 * squares[:, None, None] * np.abs(self.diffusion).max()
        rise = np.diff(growth, axis=0)
        matters = growth > rounding
        matters[1:-1] |= (rise[:-1] > rounding[1:-1]) & (rise[1:] < -rounding[2:])
        places = np.flatnonzero(matters.any(axis=(1, 2)))
        highest = 1.5 * _SENTINELS[places[-1]] if len(places) else 0.0
        most = _MOST[len(self._aspect)]
        if matters[-1].any():
            return self.up_to(_WHEN_ILL_POSED), False
        unstable = _SENTINELS[(growth > rounding).any(axis=(1, 2))]
        return self.up_to(min(highest + 6, most)), bool(unstable.max(initial=0) < most)

    def up_to(self, highest: float) -> Array:
        """The modes with a wavenumber up to that of mode `highest` of the longest side."""
        relative = self._aspect / self._aspect.min()
        counts = (highest / np.sqrt(relative)).astype(int) + 2
        labels = np.indices(counts).reshape(len(counts), -1).T
        squares = labels**2 @ relative
        order = np.argsort(squares, kind="stable")
        return np.asarray(labels[order[squares[order] <= highest**2]])

    def _at(self, squares: Array) -> Array:
        return np.asarray(self.reaction - squares[:, None, None, None] * self.diffusion)
