"""The Floquet spectrum of a PDE's uniform cycle, mode by mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from contin.arrays import Array
from contin.curves.frozen import TOO_FAST
from contin.curves.multipliers import NOISE, mended, piece_counts, piece_maps, trace_integral
from contin.linalg import floquet, tiny
from contin.linalg.spectrum import Spectrum
from contin.space.modes import ILL_POSED
from contin.space.uniform import Uniform

if TYPE_CHECKING:
    from contin.curves.periodic import PeriodicCurve

_MOST_PIECES = 500


def with_modes(
    uniform: Spectrum, curve: PeriodicCurve, system: Uniform, x: Array, rates: Array, scale: Array
) -> Spectrum:
    """Add the multipliers of the cosine modes. `rates` is the velocity at the stages."""
    mesh, period, states, p = (
        curve.mesh(x),
        curve.period(x),
        curve.variables(x),
        curve.parameters(x),
    )
    modes, frozen = system.modes(states, p), system.modes(states[:: len(states) // 6], p)
    if mesh.signs:
        stretch = np.where(mesh.signs, states, 1.0)
        if not modes.rescale(stretch, np.abs(mesh.signs) * rates):
            scale = curve.typical(x)
    labels, complete = frozen.relevant()
    lengths = period * mesh.widths[:, None, None, None]
    found, doubt = [uniform.values], uniform.doubt
    while True:
        for matrices in modes.matrices(labels[len(found) :]):
            jacobians = lengths * matrices.reshape(len(lengths), mesh.degree, *matrices.shape[1:])
            pieces, resolved = _pieces(jacobians, scale)
            doubt = doubt or ("" if resolved else TOO_FAST)
            maps = piece_maps(mesh, jacobians, scale, pieces)
            found.append(mended(floquet.logarithms(maps), trace_integral(mesh, jacobians)))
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
        NOISE,
        np.repeat(labels, [len(values) for values in found], axis=0),
        periodic=True,
        doubt=doubt if complete else ILL_POSED,
    )


def _pieces(jacobians: Array, scale: Array) -> tuple[Array, bool]:
    """Into how many pieces to cut each interval, and whether that is enough.

    Fast growth has to be resolved, or it would be damped. Decay may be cut short once it outweighs
    all the growth, and each piece decays by a factor e at least.
    """
    values = tiny.eigenvalues(jacobians).reshape(len(jacobians), -1)
    wanted = np.abs(values) / floquet.RESOLVED + 1
    lasting = (wanted * (values.real > 0)).max(axis=1)
    growth = np.maximum(values.real.max(axis=1), 0).sum()
    needed = np.maximum(lasting, np.minimum(wanted.max(axis=1), growth))
    pieces = piece_counts(jacobians, scale, 4)
    if needed.max() >= 5:
        oscillating = (wanted * (values.real > -0.2 * np.abs(values.imag))).max(axis=1)
        needed = np.maximum(needed, oscillating)
    return np.clip(needed, pieces, _MOST_PIECES).astype(np.int64), bool(
        lasting.max() < _MOST_PIECES
    )
