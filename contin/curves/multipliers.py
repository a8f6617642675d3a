"""The Floquet spectrum of an ODE's cycle."""

import math
from functools import cache

import numpy as np

from contin.arrays import Array
from contin.curves.frozen import TOO_FAST
from contin.curves.timemesh import TimeMesh
from contin.errors import NumericalError
from contin.linalg import floquet, lapack, resolution, tiny
from contin.linalg.damping import lasts
from contin.linalg.jit import filling_kernel, small_kernel
from contin.linalg.periodic import transfers
from contin.linalg.spectrum import Spectrum

NOISE = 3e-7
"""The least error of a multiplier."""
_MOST_PIECES = 500
_STIFF = -10.0
"""A multiplier with a smaller logarithm may decay too fast for the cycle's own mesh."""


def orbit_spectrum(
    mesh: TimeMesh, jacobians: Array, maps: Array, rates: Array, scale: Array, conserved: Array,
    noise: float = NOISE,
) -> Spectrum:  # fmt: skip
    """`jacobians` [interval, stage] are scaled to their intervals, `maps` are their maps, `rates`
    is the velocity at the stages, and `conserved` holds the rows of the totals."""
    trace = trace_integral(mesh, jacobians)
    if len(scale) - len(conserved) < 2:
        return Spectrum(np.empty(0, complex), noise, 0, None, True)
    if len(scale) - len(conserved) == 2:
        # In the plane Liouville's formula is the whole answer, and the multiplier is positive.
        return Spectrum(np.array([trace + 0j]), noise, int(trace > noise), None, True)
    if len(conserved):
        n, basis = len(scale), np.linalg.svd(conserved * scale)[2][len(conserved) :]
        jacobians = basis @ (jacobians * scale / scale[:, None]) @ basis.T
        maps, rates = basis @ maps[:, :n, :n] @ basis.T, rates / scale @ basis.T
        scale = np.ones(len(basis))
    values = np.empty(len(scale) - 1, complex)
    rest = trace, noise, values
    unstable, error, damped = _exponents(maps, rates, scale, _ones(len(maps)), *rest)
    # Liouville's formula mends one stiff direction. Any more have to be resolved.
    if damped > _STIFF or values.item(-2).real < _STIFF:
        pieces = resolution.second_pieces(jacobians, 32)
        if pieces.sum() > len(pieces):
            maps = piece_maps(mesh, jacobians, scale, pieces)
            unstable, error, damped = _exponents(maps, rates, scale, pieces, *rest)
    doubt = ""
    if damped > _STIFF:
        # Too little of its decay may have been set against a direction's growth.
        pieces, resolved = resolving_pieces(jacobians)
        maps, doubt = piece_maps(mesh, jacobians, scale, pieces), "" if resolved else TOO_FAST
        unstable, error, _ = _exponents(maps, rates, scale, pieces, *rest)
    if unstable < 0:
        raise NumericalError("the multipliers are not finite")
    return Spectrum(
        values, noise, unstable, None, True, False, doubt or floquet.trivial_doubt(values, error)
    )


@small_kernel
def _exponents(
    maps: Array, rates: Array, scale: Array, pieces: Array, trace: float, noise: float,
    values: Array,
) -> tuple[int, float, float]:  # fmt: skip
    """Fill in the `values`. Returns `_mend`'s count, the error of the trivial multiplier, and the
    greatest exponent that may be unresolved."""
    across, error = floquet.deflate(maps, rates, scale, pieces)
    found, damped = floquet.logarithms(across)
    for i in range(len(values)):
        values[i] = found[i]
    return _mend(values, trace, noise), error, damped


@cache
def _ones(count: int) -> Array:
    return np.ones(count, np.int64)


def resolving_pieces(jacobians: Array) -> tuple[Array, bool]:
    """Into how many pieces to cut each interval, and whether that is enough.

    Fast growth has to be resolved, or it would be damped. Decay may be cut short once it outweighs
    all the growth, and each piece decays by a factor e at least.
    """
    values = tiny.eigenvalues(jacobians).reshape(len(jacobians), -1)
    wanted = np.abs(values) / resolution.RESOLVED + 1
    lasting, fastest = (wanted * (values.real > 0)).max(axis=1), wanted.max(axis=1)
    growth = np.maximum(values.real.max(axis=1), 0).sum()
    needed = np.maximum(lasting, np.minimum(fastest, max(growth, 4)))
    if needed.max() >= 5:
        oscillating = (wanted * lasts(values)).max(axis=1)
        needed = np.maximum(needed, oscillating)
    return np.minimum(needed, _MOST_PIECES).astype(np.int64), bool(lasting.max() < _MOST_PIECES)


def piece_maps(mesh: TimeMesh, jacobians: Array, scale: Array, pieces: Array) -> Array:
    finer = resolution.subdivide(np.ascontiguousarray(jacobians), mesh.rule.nodes[1:], pieces)
    return transfers(finer, mesh.derivative, scale)


def mended(values: Array, trace: float) -> Array:
    _mend(values, trace, 0.0)
    return values


@filling_kernel
def _mend(values: Array, trace: float, noise: float) -> int:
    """Radau's method damps a stiff direction too little; Liouville's formula has the rest.

    The values are sorted too. Returns how many are unstable, or -1 if they are not numbers.
    """
    lapack.sort(values, noise)
    last, flips = len(values) - 1, 0
    for i in range(last):
        trace, flips = trace - values[i].real, flips + (values[i].imag == math.pi)
    if math.isnan(trace + values[last].real):
        return -1
    if values[last].real < _STIFF and (values[last].imag == 0 or values[last].imag == math.pi):
        values[last] = complex(min(trace, _STIFF), math.pi * (flips % 2))
    return lapack.sort(values, noise)


def trace_integral(mesh: TimeMesh, jacobians: Array) -> float:
    """The integral of the trace over a period, which is the sum of all the logarithms."""
    return _trace(jacobians, mesh.rule.weights)


@filling_kernel
def _trace(jacobians: Array, weights: Array) -> float:
    total = 0.0
    for k in range(len(jacobians)):
        for i in range(jacobians.shape[1]):
            for r in range(jacobians.shape[2]):
                total += weights[i + 1] * jacobians[k, i, r, r]
    return total
