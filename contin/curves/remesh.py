"""When the time mesh of a cycle has to change: its intervals, and which fields it holds as logs."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from contin.arrays import Array
from contin.curves import orbits
from contin.curves.timemesh import TimeMesh
from contin.errors import NumericalError
from contin.linalg import floquet
from contin.space.logarithmic import keeps_sign

if TYPE_CHECKING:
    from contin.curves.cycle import CycleCurve

_MOST_INTERVALS = 3000
_DECADES_IN, _DECADES_OUT = 2.5, 1.5


def needs(curve: CycleCurve, x: Array) -> Array:
    """How many intervals each one should become."""
    mesh, states = curve.times, curve.states(x)
    # Measured against the oscillation itself, or a small cycle would get its period wrong.
    tails = mesh.tails(orbits.relative(states, curve.scale, _caps(mesh.signs, len(curve.scale))))
    wanted = (tails / (1e-5 if mesh.high_order else 1e-3) / curve.strictness) ** (1 / mesh.degree)
    if curve.flow is not None:
        # Radau's method damps fast growth too, so that must be resolved even on a slow orbit.
        middles = states[mesh.degree // 2 :: mesh.degree]
        jacobians = curve.flow.derivatives_along(middles, curve.parameters(x))[1]
        jacobians = jacobians * (curve.period(x) * mesh.widths)[:, None, None]
        fast = floquet.spectral_radii(jacobians[:, None], curve.scale) > floquet.RESOLVED * wanted
        if fast.any():
            lasting = floquet.lasting_radii(jacobians[fast])
            wanted[fast] = np.maximum(wanted[fast], lasting / floquet.RESOLVED)
    return np.asarray(wanted)


@cache
def _caps(signs: tuple[int, ...], fields: int) -> Array:
    """However far a logarithm swings, its error is the variable's relative error."""
    return np.where(signs or np.zeros(fields), 3.0, np.inf)


def intervals(mesh: TimeMesh, wanted: Array) -> tuple[TimeMesh, bool] | None:
    """A better mesh, and whether the old one is too coarse to keep what was computed on it."""
    worst = wanted.max()
    if worst <= 1.15 and (len(wanted) <= 6 or wanted.sum() > 0.45 * len(wanted)):
        return None
    better = mesh.equidistributed(1.15 * wanted, 6)
    if worst <= 1.15 and len(better.widths) >= 0.8 * len(wanted):
        return None
    if not len(better.widths) <= _MOST_INTERVALS:
        raise NumericalError(f"the cycle needs more than {_MOST_INTERVALS} intervals in time")
    return better, worst > 1.55


def signs(curve: CycleCurve, x: Array) -> tuple[int, ...]:
    """Logs for the fields that span decades and cannot change their sign."""
    system, states, old = curve.system, curve.states(x), curve.times.signs
    if curve.flow is None or system.totals is not None or len(system.weights) > 1:
        return ()
    new = []
    ranges = zip(states.min(axis=0).tolist(), states.max(axis=0).tolist(), strict=True)
    for field, (low, high) in enumerate(ranges):
        sign = old[field] if old else 0
        if sign:
            # A field that sinks as a whole is heading for a branch point at zero.
            wanted = high - low > _DECADES_OUT * math.log(10) and high > curve.peaks[field] - 7
        else:
            sign, (least, most) = 1 if high > 0 else -1, sorted((abs(low), abs(high)))
            wanted = low * high > 0 and most > max(
                least * 10**_DECADES_IN, 0.05 * curve.scale[field]
            )
        new.append(
            sign
            if wanted and keeps_sign(system, curve.variables(x), curve.parameters(x), field)
            else 0
        )
    return tuple(new) if any(new) else ()
