"""The Floquet spectrum of an ODE's cycle, and of a PDE's uniform cycle mode by mode."""

import numpy as np

from contin.arrays import Array
from contin.curves.timemesh import TimeMesh
from contin.linalg import floquet
from contin.linalg.periodic import transfers
from contin.linalg.spectrum import Spectrum
from contin.space.modes import ILL_POSED, Modes

_NOISE = 1e-9


def orbit_spectrum(
    mesh: TimeMesh, jacobians: Array, maps: Array, flows: Array, scale: Array,
    conserved: Array, precise: bool,
) -> Spectrum:  # fmt: skip
    """`jacobians` [interval, stage] are scaled to their intervals, `maps` are their maps,
    `flows` is the velocity at their starts, and `conserved` holds the rows of the totals."""
    flows = flows / scale
    if len(conserved):
        basis = np.linalg.svd(conserved * scale)[2][len(conserved) :]
        jacobians = basis @ (jacobians * scale / scale[:, None]) @ basis.T
        maps, flows, scale = basis @ maps @ basis.T, flows @ basis.T, np.ones(len(basis))
    if len(scale) == 2:
        # In the plane Liouville's formula is the whole answer, and the multiplier is positive.
        return Spectrum.of(np.array([_trace(mesh, jacobians) + 0j]), _NOISE, periodic=True)
    pieces, resolved = _pieces(jacobians, scale, precise)
    if pieces.max() > 1:
        maps = _maps(mesh, jacobians, scale, pieces)
    across, error = floquet.deflate(maps, np.ascontiguousarray(flows), pieces)
    values = _values(mesh, across, jacobians, resolved)
    doubt = "" if error < 0.3 else "the trivial multiplier is far from 1"
    return Spectrum.of(values, _NOISE, periodic=True, doubt=doubt)


def with_modes(
    uniform: Spectrum, mesh: TimeMesh, period: float, modes: Modes, frozen: Modes, scale: Array
) -> Spectrum:
    """Add the multipliers of the cosine modes. `frozen` holds a few of the states of `modes`."""
    labels, complete = frozen.relevant()
    lengths = period * mesh.widths[:, None, None, None]
    found: list[Array] = [uniform.values]
    while True:
        for matrices in modes.matrices(labels[len(found) :]):
            jacobians = lengths * matrices.reshape(len(lengths), mesh.degree, *matrices.shape[1:])
            pieces, resolved = _pieces(jacobians, scale, False)
            found.append(_values(mesh, _maps(mesh, jacobians, scale, pieces), jacobians, resolved))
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
        doubt=uniform.doubt if complete else ILL_POSED,
    )


def _pieces(jacobians: Array, scale: Array, precise: bool) -> tuple[Array, bool]:
    """Into how many pieces to cut each interval, and whether that resolves the fastest decay."""
    wanted = floquet.spectral_radii(jacobians, scale) / floquet.RESOLVED
    most = 64 if precise else 4
    return np.clip(np.ceil(wanted), 1, most).astype(np.int64), bool(wanted.max() <= most)


def _maps(mesh: TimeMesh, jacobians: Array, scale: Array, pieces: Array) -> Array:
    finer = floquet.subdivide(np.ascontiguousarray(jacobians), mesh.rule.nodes[1:], pieces)
    return transfers(finer, mesh.rule.derivative[1:], scale)


def _values(mesh: TimeMesh, maps: Array, jacobians: Array, resolved: bool) -> Array:
    values = floquet.logarithms(maps)
    smallest = values.real.argmin()
    if not resolved and values[smallest].real < -10 and values[smallest].imag in (0, np.pi):
        # Radau's method damps a stiff direction too little; Liouville's formula has the rest.
        flips = np.count_nonzero(np.delete(values, smallest).imag == np.pi)
        missing = min(0.0, _trace(mesh, jacobians) - values.real.sum())
        values[smallest] = complex(values[smallest].real + missing, np.pi * (flips % 2))
    return values


def _trace(mesh: TimeMesh, jacobians: Array) -> float:
    return float(np.einsum("kiaa,i->", jacobians, mesh.rule.weights[1:]))
