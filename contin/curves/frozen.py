"""Instabilities of a large system's cycle that are much faster than the cycle itself.

The time mesh follows the orbit, and Radau's method damps whatever is too fast for that mesh, growth
too. Such growth shows in the spectra of the Jacobian frozen at a few moments.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contin.arrays import Array
from contin.curves.timemesh import TimeMesh
from contin.linalg.spectrum import Spectrum

if TYPE_CHECKING:
    from contin.curves.cycle import CycleCurve

_SLOW = 1.5
"""An eigenvalue with a smaller product with the interval is resolved."""
_MOST_INTERVALS = 200
TOO_FAST = "an instability is too fast for the cycle's mesh in time"


def fast_growth(curve: CycleCurve, x: Array) -> list[Array]:
    """At three moments, the eigenvalues, times the period, whose growth the mesh falsifies."""
    system, mesh, p, period = curve.system, curve.times, curve.parameters(x), curve.period(x)
    found = []
    for stage in mesh.stages.searchsorted([1 / 6, 1 / 2, 5 / 6]):
        u, width, values = curve.states(x)[stage], mesh.widths[stage // mesh.degree], np.zeros(0)
        if system.fastest_growth(u[None], p)[0] * period * width > _SLOW:
            pencil = system.derivatives(u, p)[1]
            values = period * system.eigenvalues(u, p, pencil, curve.sizes(x), False).values
            values = values[(values.real > -0.5) & (np.abs(values) * width > _SLOW)]
        found.append(values[_longest(values) < width])
    return found


def resolving(mesh: TimeMesh, fast: list[Array]) -> TimeMesh | None:
    """A mesh that resolves the `fast` eigenvalues, unless it or a multiplier would be huge."""
    if min(values.real.max(initial=0) for values in fast) > 25:
        return None
    pieces = np.ceil(mesh.widths / _longest(np.concatenate(fast)).min())
    if pieces.sum() > max(_MOST_INTERVALS, 2 * len(pieces)):
        return None
    widths = np.repeat(mesh.widths / pieces, pieces.astype(int))
    return replace(mesh, breaks=(0.0, *widths.cumsum()[:-1].tolist(), 1.0))


def averaged(found: Spectrum, mesh: TimeMesh, fast: list[Array]) -> Spectrum:
    """Add the mean growth of those that last through the cycle and that the mesh has damped."""
    growing = [values[values.real > 0] for values in fast]
    if not any(map(len, growing)):
        return found
    count = min(map(len, growing))
    means = np.mean([values[:count] for values in growing], axis=0)
    lost = np.array([value for value in means if _collocated(mesh, value) < 0], complex)
    added = lost.real + 1j * np.angle(np.exp(1j * lost.imag))
    return Spectrum.of(np.append(found.values, added), found.noise, None, True, True, TOO_FAST)


def _longest(exponents: Array) -> Array:
    """The intervals that get each real part to a tenth. Degree 4 loses |z|^8 / 1.4e6 in one."""
    sizes, allowed = np.abs(exponents), np.maximum(0.1 * np.abs(exponents.real), 1e-4)
    return np.asarray((1.4e6 * allowed / sizes) ** (1 / 7) / sizes)


def _collocated(mesh: TimeMesh, exponent: complex) -> float:
    """What the mesh makes of the real part of a constant exponent."""
    inflow, inner, unit = mesh.derivative[:, 0], mesh.derivative[:, 1:], np.eye(mesh.degree)
    ends = (np.linalg.solve(inner - exponent * width * unit, inflow)[-1] for width in mesh.widths)
    return sum(math.log(abs(end)) for end in ends)
