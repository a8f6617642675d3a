"""Every unstable eigenvalue of a large pencil, and the leading stable ones.

Shift-invert Arnoldi sees only the eigenvalues near its shift, and would miss a fast oscillation
behind slow modes. So the caller bounds the modulus of unstable eigenvalues (the reach), the
process measures how far up the imaginary axis it has seen, and further shifts cover the rest.
"""

from dataclasses import dataclass

import numpy as np

from contin.arrays import Array
from contin.linalg.krylov import Arnoldi
from contin.linalg.pencil import Pencil
from contin.linalg.spectrum import Spectrum

DENSE_FASTER = 48
"""Up to this size dense work is faster."""
DENSE_LIMIT = 2500
"""Up to this size dense work is the last resort."""
_SEEN = 1e3
_AXIS = np.concatenate(([0.0], np.geomspace(1e-2, 1e4, 35)))


@dataclass(frozen=True)
class _Ring:
    """The eigenvalues with a modulus in [inner, outer)."""

    values: Array
    outer: float
    steps: int
    settled: bool


class EigenSearch:
    """Remembers the shift, block size and effort that served at the last point of a branch."""

    def __init__(self, block: int = 1) -> None:
        self._least_block, self._block = block, block + 1
        self._shift, self._steps = 0.0, 20

    def spectrum(self, pencil: Pencil, weights: Array, reach: float, precise: bool) -> Spectrum:
        """`weights` make the components comparable, whatever their units."""
        if pencil.size <= DENSE_FASTER:
            return _dense(pencil, reach)
        self._shift = self._shift or reach / 20
        values = np.empty(0, complex)
        for _ in range(5):
            values, settled = self._cover(pencil, weights, reach, precise)
            copies = _copies(values, self._shift)
            overlooked = copies >= self._block > 1
            self._block = max(self._least_block, copies + 1 if copies > 1 else 1)
            previous, self._shift = self._shift, _next_shift(values, self._shift, reach, settled)
            if settled and not overlooked:
                return Spectrum.of(values, 1e-10 * previous, partial=True)
            if not settled and pencil.size <= 8 * DENSE_FASTER:
                break
        if pencil.size <= DENSE_LIMIT:
            return _dense(pencil, reach)
        doubt = "the eigenvalues did not converge"
        return Spectrum.of(values, 1e-10 * self._shift, partial=True, doubt=doubt)

    def _cover(
        self, pencil: Pencil, weights: Array, reach: float, precise: bool
    ) -> tuple[Array, bool]:
        ring = self._ring(pencil, weights, self._shift, 0.0, reach, precise)
        # Try a little less next time, or the effort could only grow.
        self._steps = max(16, ring.steps - 1 if ring.settled else 20)
        found = [ring.values]
        while ring.settled and ring.outer < reach:
            shift = min(6 * ring.outer, np.sqrt(ring.outer * reach))
            ring = self._ring(pencil, weights, shift, ring.outer, reach, precise)
            found.append(ring.values)
        return np.concatenate(found), ring.settled

    def _ring(
        self,
        pencil: Pencil,
        weights: Array,
        shift: float,
        inner: float,
        reach: float,
        precise: bool,
    ) -> _Ring:
        factor, inverse = pencil.factor(shift), 1 / weights
        arnoldi = Arnoldi(
            lambda v: weights * factor.solve(pencil.mass_dot(inverse * v)), pencil.size, self._block
        )
        heights = shift * _AXIS
        heights = np.concatenate(([inner], heights[(heights > inner) & (heights < reach)], [reach]))
        steps = self._steps if inner == 0 else 20 * self._block
        while True:
            arnoldi.extend(steps)
            theta, residuals = arnoldi.ritz()
            values = shift + 1 / theta
            errors = residuals / np.abs(theta) ** 2
            hidden = arnoldi.visibility(1 / (1j * heights - shift)) < _SEEN
            # An eigenvalue on the axis blinds the bound at its own place only.
            sure = values[errors < 1e-6 * shift]
            if hidden.any() and len(sure):
                hidden &= np.abs(1j * heights[:, None] - sure).min(axis=1) > 1e-2 * shift
            outer = heights[max(int(hidden.argmax()) - 1, 0)] if hidden.any() else np.inf
            far_enough = outer == np.inf or (outer > 5 * shift and steps >= 30 * self._block)
            inside = (np.abs(values) >= inner) & (np.abs(values) < outer)
            near_axis = values.real > -0.2 * np.abs(values.imag)
            needed = inside & near_axis & (np.abs(values) < reach)
            known = inside & (errors < 1e-2 * np.maximum(np.abs(values), 1e-2 * shift))
            if inner == 0:
                # The first stable eigenvalue is the next to cross, and gives the growth rate.
                stable = np.flatnonzero((values.real < 0) & (np.abs(values) < min(outer, reach)))
                nearest = stable[values.real[stable].argmax()] if len(stable) else 0
                needed[nearest if len(stable) else np.abs(theta).argmax()] = True
            allowed = (1e-7 if precise else 1e-4) * np.abs(values.real) + 1e-12 * np.abs(
                values - shift
            )
            settled = far_enough and bool((errors <= allowed)[needed].all())
            limit = min(pencil.size - self._block, 400, (60 + 4 * needed.sum()) * self._block)
            if settled or arnoldi.steps >= limit:
                kept = known | needed if settled else inside
                return _Ring(values[kept], outer, arnoldi.steps, settled)
            steps = min(int(limit), arnoldi.steps + max(6, arnoldi.steps // 4))


def _dense(pencil: Pencil, reach: float) -> Spectrum:
    values = pencil.eigenvalues()
    moduli = np.abs(values)
    return Spectrum.of(values, 1e-14 * max(moduli.max(initial=0), min(reach, 1e3 * moduli.min())))


def _copies(values: Array, shift: float) -> int:
    """The size of the largest cluster among the eigenvalues that matter."""
    leading = values[values.real > -0.05 * shift]
    close = np.abs(leading[:, None] - leading) < 1e-5 * (np.abs(leading) + shift)
    return int(close.sum(axis=1).max(initial=1))


def _next_shift(values: Array, shift: float, reach: float, settled: bool) -> float:
    """A shift on the scale of the slowest few eigenvalues separates them best."""
    moduli = np.sort(np.abs(values))
    if not len(moduli):
        return shift / 10
    slow = max(float(moduli[min(3, len(moduli) - 1)]), 1e-9 * reach)
    if not settled:
        return min(slow, shift / 10)
    # One larger shift is cheaper than two rings.
    wanted = max(slow / 2, reach / 15) if reach < 45 * slow else slow
    return shift if 0.7 < wanted / shift < 1.4 else 1.0137 * wanted
