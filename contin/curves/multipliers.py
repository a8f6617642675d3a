"""The Floquet spectrum of an ODE's cycle, and of a PDE's uniform cycle mode by mode."""

import numpy as np

from contin.arrays import Array
from contin.curves.frozen import TOO_FAST
from contin.curves.timemesh import TimeMesh
from contin.linalg import floquet
from contin.linalg.periodic import transfers
from contin.linalg.spectrum import Spectrum
from contin.space.modes import ILL_POSED, Modes

_NOISE = 3e-7
_MOST_PIECES = 500
_STIFF = -10.0
"""A multiplier with a smaller logarithm may decay too fast for the cycle's own mesh."""


def orbit_spectrum(
    mesh: TimeMesh, jacobians: Array, maps: Array, rates: Array, scale: Array, conserved: Array
) -> Spectrum:
    """`jacobians` [interval, stage] are scaled to their intervals, `maps` are their maps, `rates`
    is the velocity at the stages, and `conserved` holds the rows of the totals."""
    if len(scale) - len(conserved) == 2:
        # In the plane Liouville's formula is the whole answer, and the multiplier is positive.
        return Spectrum.of(np.array([_trace(mesh, jacobians) + 0j]), _NOISE, periodic=True)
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
        and (pieces := _pieces(jacobians, scale, 32)).max() > 1
    ):
        across, error = floquet.deflate(_maps(mesh, jacobians, scale, pieces), flows, pieces)
        values = floquet.logarithms(across)
    doubt = floquet.trivial_doubt(values, error)
    return Spectrum.of(_mended(values, _trace(mesh, jacobians)), _NOISE, periodic=True, doubt=doubt)


def with_modes(
    uniform: Spectrum, mesh: TimeMesh, period: float, modes: Modes, frozen: Modes, scale: Array
) -> Spectrum:
    """Add the multipliers of the cosine modes. `frozen` holds a few of the states of `modes`."""
    labels, complete = frozen.relevant()
    lengths = period * mesh.widths[:, None, None, None]
    found, doubt = [uniform.values], uniform.doubt
    while True:
        for matrices in modes.matrices(labels[len(found) :]):
            jacobians = lengths * matrices.reshape(len(lengths), mesh.degree, *matrices.shape[1:])
            pieces = _pieces(jacobians, scale, 4)
            # Decay may be cut short, but fast growth has to be resolved or it would be damped.
            middles = jacobians[:, mesh.degree // 2]
            if floquet.lasting_radii(middles[pieces == 4], 0).max(initial=0) > 4 * floquet.RESOLVED:
                wanted = floquet.lasting_radii(middles) / floquet.RESOLVED + 1
                pieces = np.clip(wanted, pieces, _MOST_PIECES).astype(np.int64)
                doubt = doubt or TOO_FAST * bool(pieces.max() == _MOST_PIECES)
            maps = _maps(mesh, jacobians, scale, pieces)
            found.append(_mended(floquet.logarithms(maps), _trace(mesh, jacobians)))
        # An oscillation can destabilise modes that are stable at each moment of it.
        if (
            not complete
            or len(labels) > 500
            or all(v.real.max() < 0 for v in found[-len(found) // 4 :])
        ):
            break
        labels = modes.up_to(1.5 * labels.max() + 2)
    return Spectrum.of(
        np.concatenate(found),
        _NOISE,
        np.repeat(labels, [len(values) for values in found], axis=0),
        periodic=True,
        doubt=doubt if complete else ILL_POSED,
    )


def _pieces(jacobians: Array, scale: Array, most: int) -> Array:
    """Into how many pieces to cut each interval to resolve its fastest decay."""
    wanted = floquet.spectral_radii(jacobians, scale) / floquet.RESOLVED
    return np.minimum(wanted + 1, most).astype(np.int64)


def _maps(mesh: TimeMesh, jacobians: Array, scale: Array, pieces: Array) -> Array:
    finer = floquet.subdivide(np.ascontiguousarray(jacobians), mesh.rule.nodes[1:], pieces)
    return transfers(finer, mesh.derivative, scale)


def _mended(values: Array, trace: float) -> Array:
    """Radau's method damps a stiff direction too little; Liouville's formula has the rest."""
    smallest, listed = int(values.real.argmin()), values.tolist()
    value = listed.pop(smallest)
    if value.real < _STIFF and value.imag in (0, np.pi):
        flips = sum(other.imag == np.pi for other in listed)
        values[smallest] = complex(min(trace - sum(listed).real, _STIFF), np.pi * (flips % 2))
    return values


def _trace(mesh: TimeMesh, jacobians: Array) -> float:
    """The integral of the trace over a period, which is the sum of all the logarithms."""
    return float(np.einsum("kiaa,i->", jacobians, mesh.rule.weights[1:]))
