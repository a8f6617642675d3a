"""The start of a new branch, and its first step off the singular point."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from contin.arrays import Array
from contin.bifurcation.critical import Critical
from contin.curves.base import StateCurve, state_curve
from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.linalg.spectrum import Spectrum
from contin.stepping.curve import Point
from contin.stepping.stepper import depart


@dataclass(frozen=True, eq=False)
class Seed:
    curve: StateCurve
    origin: Array
    direction: Array
    arms: int
    """2, or 1 if the opposite direction gives the same solutions shifted in time."""
    critical: int = 1
    """How many eigenvalues of the new branch start on the axis."""
    others: int | None = None
    """How many of its other eigenvalues are unstable at the origin, if that is known."""
    radius: float = 1.0
    """How far Newton's method may go from the guess, in steps: never as far as the old branch."""
    curvature: float = 0.0
    """K in p = p0 + K t^2 at origin + t direction. Without it a guess may be singular."""
    step: float = 0.03
    """The first step to try."""


def leave(seed: Seed, sense: int) -> tuple[Point, Point]:
    """The origin as a point of the new branch, and the first point after it."""
    curve, step, fallback = copy(seed.curve), seed.step, None
    absent = np.abs(curve.fields(seed.origin)).max(axis=0) <= 1e-6 * curve.scale
    moved = np.abs(curve.fields(seed.direction)).max(axis=0) / curve.scale
    guessed = absent & (moved > 1e-6 * moved.max())
    reason = "Newton's method did not converge"
    for attempt in range(40 if guessed.any() else 12):
        try:
            first = depart(
                curve, seed.origin, sense * seed.direction, seed.curvature, step, seed.radius
            )
            fallback = first
            if seed.others is None or _nothing_crossed(first.spectrum, seed):
                break
            # Another eigenvalue has crossed within the step, which must not go unseen.
            if step < curve.tolerances.blur / 20:
                break
            step /= 2.5
            continue
        except FAILURES as error:
            reason = str(error)
            if fallback is not None:
                break
        # Nothing but the normal form has told the size of a field that was zero so far.
        if guessed.any() and (attempt % 2 or step < curve.tolerances.blur):
            curve.rescale(np.where(guessed, curve.scale / 4, curve.scale), seed.origin)
        else:
            step /= 2
    if fallback is None:
        raise NumericalError(reason)
    target = state_curve(fallback)
    origin = curve.carry(seed.origin, target)
    chord = fallback.x - origin
    # The tangent at the origin is the first one, mirrored in the chord.
    tangent = 2 * chord / target.norm(chord) - fallback.tangent / target.norm(fallback.tangent)
    return Point(target, origin, tangent / target.norm(tangent)), fallback


def opened_scale(found: Critical, linear: Array, quadratic: Array, amplitude: float) -> Array:
    """The scales of the branch u + s linear + s^2 quadratic, which crosses the range by s =
    `amplitude`. No field that is present is expected to move by more than its own size."""
    size, scale = found.extent(found.u), found.scale
    present, first = size > 1e-6 * scale, found.extent(linear)
    first = np.where(first / scale > 1e-9 * (first / scale).max(), first, 0.0)
    limits = np.maximum(size, scale)[present & (first > 0)] / first[present & (first > 0)]
    amplitude = min(amplitude, limits.min(initial=np.inf))
    if not np.isfinite(amplitude):
        return scale
    second = amplitude**2 * found.extent(quadratic)
    moved = np.maximum(amplitude * first, np.where(second > 1e-9 * scale, second, 0.0))
    return np.where(
        present, np.maximum(scale, np.minimum(moved, size)), np.where(moved > 0, moved, scale)
    )


def _nothing_crossed(spectrum: Spectrum, seed: Seed) -> bool:
    if spectrum.periodic and np.count_nonzero(np.abs(spectrum.values) < 0.2) < seed.critical:
        return False
    return spectrum.without(np.zeros(seed.critical)).unstable == seed.others
