"""The Floquet spectrum of an ODE's cycle."""

import numpy as np

from contin.arrays import Array
from contin.curves.timemesh import TimeMesh
from contin.linalg import floquet
from contin.linalg.periodic import transfers
from contin.linalg.spectrum import Spectrum

NOISE = 3e-7
_STIFF = -10.0
"""A multiplier with a smaller logarithm may decay too fast for the cycle's own mesh."""


def orbit_spectrum(
    mesh: TimeMesh, jacobians: Array, maps: Array, rates: Array, scale: Array, conserved: Array
) -> Spectrum:
    """`jacobians` [interval, stage] are scaled to their intervals, `maps` are their maps, `rates`
    is the velocity at the stages, and `conserved` holds the rows of the totals."""
    if len(scale) - len(conserved) == 2:
        # In the plane Liouville's formula is the whole answer, and the multiplier is positive.
        return Spectrum.of(np.array([trace_integral(mesh, jacobians) + 0j]), NOISE, periodic=True)
    flows = rates[mesh.connectivity[:, 0]] / scale
    if len(conserved):
        basis = np.linalg.svd(conserved * scale)[2][len(conserved) :]
        jacobians = basis @ (jacobians * scale / scale[:, None]) @ basis.T
        maps, flows, scale = basis @ maps @ basis.T, flows @ basis.T, np.ones(len(basis))
    across, error = floquet.deflate(maps, flows, np.ones(len(maps), np.int64))
    values = floquet.logarithms(across)
    # Liouville's formula mends one stiff direction. Any more have to be resolved.
    if (
        np.count_nonzero(values.real < _STIFF) > 1
        and (pieces := piece_counts(jacobians, scale, 32)).max() > 1
    ):
        across, error = floquet.deflate(piece_maps(mesh, jacobians, scale, pieces), flows, pieces)
        values = floquet.logarithms(across)
    doubt = floquet.trivial_doubt(values, error)
    return Spectrum.of(
        mended(values, trace_integral(mesh, jacobians)), NOISE, periodic=True, doubt=doubt
    )


def piece_counts(jacobians: Array, scale: Array, most: int) -> Array:
    """Into how many pieces to cut each interval to resolve its fastest decay."""
    wanted = floquet.spectral_radii(jacobians, scale) / floquet.RESOLVED
    return np.minimum(wanted + 1, most).astype(np.int64)


def piece_maps(mesh: TimeMesh, jacobians: Array, scale: Array, pieces: Array) -> Array:
    finer = floquet.subdivide(np.ascontiguousarray(jacobians), mesh.rule.nodes[1:], pieces)
    return transfers(finer, mesh.derivative, scale)


def mended(values: Array, trace: float) -> Array:
    """Radau's method damps a stiff direction too little; Liouville's formula has the rest."""
    smallest, listed = int(values.real.argmin()), values.tolist()
    value = listed.pop(smallest)
    if value.real < _STIFF and value.imag in (0, np.pi):
        flips = sum(other.imag == np.pi for other in listed)
        values[smallest] = complex(min(trace - sum(listed).real, _STIFF), np.pi * (flips % 2))
    return values


def trace_integral(mesh: TimeMesh, jacobians: Array) -> float:
    """The integral of the trace over a period, which is the sum of all the logarithms."""
    return float(np.einsum("kiaa,i->", jacobians, mesh.rule.weights[1:]))
