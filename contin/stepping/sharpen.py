"""The mesh's share in the error of a special point, from one Newton step at a higher order."""

from typing import NamedTuple

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.stepping.corrector import correct
from contin.stepping.curve import Curve, Point
from contin.stepping.event import Event, Kind

_FURTHEST = 0.1
"""A finer mesh that moves a point by more than this, about a step, has not found the same one."""
_TRUSTED = 3e-3
"""Up to this length Newton's step is believed without a look at where it leads."""
_SLOPE_ERROR = 0.03
"""The part of each Newton step that may be wrong, since all use the first mesh's slope."""
_LINEAR = 0.5
"""The greatest change in the logarithm of a multiplier that one Newton step can undo."""


class Sharpened(NamedTuple):
    values: Array
    errors: Array
    """Absolute, of each parameter."""
    confirmed: bool = True
    """Whether the finer mesh has the point too."""
    blur: float = 0.0
    """If not, by how much the meshes disagree on the critical real part."""


def sharpen(event: Event, accuracy: float) -> Sharpened:
    """The best values of the parameters.

    The order is raised until two values agree to the relative `accuracy`. Their difference is
    reported, so the better one, which is returned, is usually far more exact than that.
    """
    point, count = event.point, len(event.point.curve.ranges)
    units = 1 / np.sqrt(point.curve.metric[-count:])
    values, heading = point.x[-count:], point.tangent[-count:] / point.curve.norm(point.tangent)
    # At a fold the slope vanishes, and the error of the place enters by its square.
    located = event.error * (np.abs(heading) + event.error * units) + 1e-13 * (
        units + np.abs(values)
    )
    located += event.offset * units
    coarse, change, blur, risen = list(event.flanks or [point]), np.zeros(count), 0.0, 0.0
    for level in range(3):
        finer = coarse[0].curve.refined(coarse[0].x)
        if finer is None:
            break
        located += 0 if level else 3e-2 * finer.tolerances.newton * units
        try:
            fine = [_on(finer, each) for each in coarse]
            rises = [_rise(event, *pair) for pair in zip(coarse, fine, strict=True)]
        except FAILURES:
            # A point that a finer mesh does not confirm is known to about a step.
            errors = located + (np.abs(change) if level else _FURTHEST * units)
            return Sharpened(values, errors, level > 0)
        rise = sum(rises) / len(rises)
        risen += rise
        if len(rises) == 2 and rise:
            # The mesh's error may change so fast that its mean over the flanks is not its value.
            spread = 2 * (rises[0] - rises[1]) ** 2 / (abs(rises[0]) + abs(rises[1]))
            located += np.abs(heading * spread / event.slope)
        if not level:
            blur = _disagreement(event, fine[0], rise)
        earlier = change
        located += _SLOPE_ERROR * np.abs(earlier)
        change = np.mean(
            [b.x[-count:] - a.x[-count:] for a, b in zip(coarse, fine, strict=True)], 0
        )
        change -= heading * rise / event.slope if event.slope else 0.0
        coarse, values = fine, values + change
        if (np.abs(change) <= accuracy * np.maximum(np.abs(values), 1e-2 * units)).all():
            break
    else:
        # The series converges slowly, so its tail is more than its last term.
        ratio = np.abs(change) / (np.abs(earlier) + 1e-300)
        if ((ratio > 0.5) & (np.abs(change) > 1e-4 * units)).any():
            # Each mesh pushes it further, as it does a point that only the mesh's error makes.
            blur = blur or abs(rise) or _LINEAR
        change /= 1 - np.minimum(ratio, 0.9)
    if not blur and abs(risen) > _TRUSTED * abs(event.slope) and not _crosses(event, coarse, risen):
        blur = abs(risen)
    return Sharpened(values, located + np.abs(change), not blur, blur)


def _crosses(event: Event, fine: list[Point], risen: float) -> bool:
    """Whether the finest mesh has a crossing where Newton's step puts it. An eigenvalue that only
    tends to zero has none."""
    start, reach = fine[0], -3 * risen / event.slope
    curve, x = start.curve, sum(each.x for each in fine) / len(fine)
    tangent = start.tangent / curve.norm(start.tangent)
    try:
        beyond = correct(curve, x + reach * tangent, curve.metric * tangent, abs(reach), True)
        if event.kind == Kind.TEST:
            return len({each.tests.get(event.name, 0.0) > 0 for each in (*fine, beyond)}) > 1
        return len({each.spectrum.unstable for each in (*fine, beyond)}) > 1
    except FAILURES:
        return False


def _disagreement(event: Event, fine: Point, rise: float) -> float:
    """How far the critical real part is from 0 on either mesh; 0 if both have the crossing."""
    if not event.slope:
        return 0.0
    if abs(rise) > _FURTHEST * abs(event.slope):
        return abs(rise)
    if event.kind == Kind.TEST or event.flanks or not fine.spectrum.periodic:
        return 0.0
    # In a canard rounding errors make multipliers jump, and a jump is located like a crossing.
    critical = event.critical[0]
    misses = np.abs(fine.spectrum.values - 1j * critical.imag)
    if max(abs(critical.real), misses.min()) < _LINEAR:
        return 0.0
    return max(abs(critical.real), abs(rise), _LINEAR)


def _on(curve: Curve, point: Point) -> Point:
    moved = point.carried(curve)
    return correct(curve, moved.x, curve.metric * moved.tangent, 0.1, True)


def _rise(event: Event, coarse: Point, fine: Point) -> float:
    """The change, from one mesh to the other, of the function that vanishes at the event."""
    if not event.slope:
        return 0.0
    if event.kind == Kind.TEST:
        return fine.tests.get(event.name, 0.0) - coarse.tests.get(event.name, 0.0)
    track = [1j * event.critical[0].imag]
    if event.flanks:
        # Beside the point, another eigenvalue may be the one nearest to the axis.
        point = event.point
        beside = coarse.carried(point.curve).x if coarse.curve is not point.curve else coarse.x
        track[0] += event.slope * (point.curve.metric * point.tangent) @ (beside - point.x)
    for spectrum in (coarse.spectrum, fine.spectrum):
        values = spectrum.values[spectrum.of_mode(event.modes[0] if event.modes else ())]
        if not len(values):
            raise NumericalError("the critical eigenvalue was lost from view")
        track.append(values[np.abs(values - track[-1]).argmin()])
    return float(track[2].real - track[1].real)
