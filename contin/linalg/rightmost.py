"""Every unstable eigenvalue of a large pencil, and the leading stable ones.

Shift-invert Arnoldi sees only the eigenvalues near its shift, and would miss a fast oscillation
behind slow modes. So the caller bounds the modulus of unstable eigenvalues (the reach), the
process measures how far up the imaginary axis it has seen, and further shifts cover the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from contin.arrays import Array
from contin.linalg.krylov import ShiftInvert
from contin.linalg.pencil import Pencil
from contin.linalg.spectrum import Spectrum

DENSE_FASTER = 48
"""Up to this size dense work is faster."""
DENSE_LIMIT = 2500
"""Up to this size dense work is the last resort."""
_SEEN = 1e3
_AXIS: list[float] = np.geomspace(1e-2, 1e4, 35).tolist()


@dataclass(frozen=True)
class _Ring:
    """The eigenvalues with a modulus in [inner, outer)."""

    values: list[complex]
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
            return _dense(pencil, weights, reach)
        self._shift = self._shift or reach / 20
        values: list[complex] = []
        for _ in range(5):
            values, settled = self._cover(pencil, weights, reach, precise)
            copies = _copies(values, self._shift)
            overlooked = copies >= self._block > 1
            self._block = max(self._least_block, copies + 1 if copies > 1 else 1)
            previous, self._shift = self._shift, _next_shift(values, self._shift, reach, settled)
            if settled and not overlooked:
                return Spectrum.of(np.array(values, complex), 1e-10 * previous, partial=True)
            if not settled and pencil.size <= 8 * DENSE_FASTER:
                break
        if pencil.size <= DENSE_LIMIT:
            return _dense(pencil, weights, reach)
        doubt = "the eigenvalues did not converge"
        return Spectrum.of(
            np.array(values, complex), 1e-10 * self._shift, partial=True, doubt=doubt
        )

    def _cover(
        self, pencil: Pencil, weights: Array, reach: float, precise: bool
    ) -> tuple[list[complex], bool]:
        ring = self._ring(pencil, weights, self._shift, 0.0, reach, precise)
        # Try a little less next time, or the effort could only grow.
        self._steps = max(16, ring.steps - 1 if ring.settled else 20)
        found = [*ring.values]
        while ring.settled and ring.outer < reach:
            shift = min(6 * ring.outer, math.sqrt(ring.outer * reach))
            ring = self._ring(pencil, weights, shift, ring.outer, reach, precise)
            found += ring.values
        return found, ring.settled

    def _ring(
        self,
        pencil: Pencil,
        weights: Array,
        shift: float,
        inner: float,
        reach: float,
        precise: bool,
    ) -> _Ring:
        # Lists, since numpy is slower than Python on so few values.
        arnoldi, block = ShiftInvert(pencil, shift, weights, self._block), self._block
        heights = [inner, *(shift * h for h in _AXIS if inner < shift * h < reach), reach]
        places = 1 / (1j * np.array(heights) - shift)
        steps = self._steps if inner == 0 else 20 * block
        while True:
            arnoldi.extend(steps)
            seen = arnoldi.visibility(places).tolist()
            if seen[-1] < _SEEN and steps < 30 * block:
                steps += 3 * block  # it cannot be far enough yet, so Ritz values would be wasted
                continue
            ritz = [
                (shift + 1 / theta, residual / abs(theta) / abs(theta))
                for theta, residual in zip(*arnoldi.ritz(), strict=True)
                if theta
            ]
            outer = _horizon(heights, seen, ritz, shift)
            inside = [pair for pair in ritz if inner <= abs(pair[0]) < outer]
            reached = [pair for pair in inside if abs(pair[0]) < reach]
            needed = [pair for pair in reached if pair[0].real > -0.2 * abs(pair[0].imag)]
            if inner == 0 and ritz:
                # The first stable eigenvalue is the next to cross, and gives the growth rate.
                stable = [pair for pair in reached if pair[0].real < 0]
                needed.append(
                    max(stable, key=lambda pair: pair[0].real)
                    if stable
                    else min(ritz, key=lambda pair: abs(pair[0] - shift))
                )
            digits = 1e-7 if precise else 1e-4
            settled = (outer == math.inf or (outer > 5 * shift and steps >= 30 * block)) and all(
                error <= digits * abs(value.real) + 1e-12 * abs(value - shift)
                for value, error in needed
            )
            limit = min(pencil.size - block, 400, (60 + 4 * len(needed)) * block)
            if settled:
                known = {
                    pair for pair in inside if pair[1] < 1e-2 * max(abs(pair[0]), 1e-2 * shift)
                }
                known.update(needed)
                return _Ring(
                    [pair[0] for pair in ritz if pair in known], outer, arnoldi.steps, True
                )
            if arnoldi.steps >= limit:
                return _Ring([value for value, _ in inside], outer, arnoldi.steps, False)
            steps = min(limit, arnoldi.steps + max(6, arnoldi.steps // 4))


def _horizon(
    heights: list[float], seen: list[float], ritz: list[tuple[complex, float]], shift: float
) -> float:
    """How far up the imaginary axis no eigenvalue can have been overlooked."""
    for k, height in enumerate(heights):
        # An eigenvalue on the axis blinds the bound at its own place only.
        if seen[k] < _SEEN and not any(
            error < 1e-6 * shift and abs(1j * height - value) <= 1e-2 * shift
            for value, error in ritz
        ):
            return heights[max(k - 1, 0)]
    return math.inf


def _dense(pencil: Pencil, weights: Array, reach: float) -> Spectrum:
    values = pencil.eigenvalues(weights)
    moduli = np.abs(values)
    return Spectrum.of(values, 1e-14 * max(moduli.max(initial=0), min(reach, 1e3 * moduli.min())))


def _copies(values: list[complex], shift: float) -> int:
    """The size of the largest cluster among the eigenvalues that matter."""
    leading = [value for value in values if value.real > -0.05 * shift]
    return max(
        (sum(abs(a - b) < 1e-5 * (abs(b) + shift) for b in leading) for a in leading), default=1
    )


def _next_shift(values: list[complex], shift: float, reach: float, settled: bool) -> float:
    """A shift on the scale of the slowest few eigenvalues separates them best."""
    moduli = sorted(map(abs, values))
    if not moduli:
        return shift / 10
    slow = max(moduli[:4][-1], 1e-9 * reach)
    if not settled:
        return min(slow, shift / 10)
    # One larger shift is cheaper than two rings.
    wanted = max(slow / 2, reach / 15) if reach < 45 * slow else slow
    return shift if 0.7 < wanted / shift < 1.4 else 1.0137 * wanted
