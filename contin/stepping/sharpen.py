"""The mesh's share in the error of a special point, from one Newton step at a higher order."""

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.stepping.corrector import correct
from contin.stepping.curve import Curve, Point
from contin.stepping.event import Event, Kind


def sharpen(event: Event, accuracy: float) -> tuple[Array, Array]:
    """The best values of the parameters, and their absolute errors.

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
    coarse, change = list(event.flanks or [point]), np.zeros(count)
    for level in range(3):
        finer = coarse[0].curve.refined(coarse[0].x)
        if finer is None:
            break
        located += 0 if level else 3e-2 * finer.tolerances.newton * units
        try:
            fine = [_on(finer, each) for each in coarse]
            rise = np.mean([_rise(event, *pair) for pair in zip(coarse, fine, strict=True)])
        except FAILURES:
            # A point that a finer mesh does not confirm is known to about a step.
            return values, located + (np.abs(change) if level else 0.1 * units)
        earlier = change
        change = np.mean(
            [b.x[-count:] - a.x[-count:] for a, b in zip(coarse, fine, strict=True)], 0
        )
        change -= heading * rise / event.slope if event.slope else 0.0
        coarse, values = fine, values + change
        if (np.abs(change) <= accuracy * np.maximum(np.abs(values), 1e-2 * units)).all():
            break
    else:
        # The series converges slowly, so its tail is more than its last term.
        change /= 1 - np.minimum(np.abs(change) / (np.abs(earlier) + 1e-300), 0.9)
    return values, located + np.abs(change)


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
    for spectrum in (coarse.spectrum, fine.spectrum):
        values = spectrum.values[spectrum.of_mode(event.modes[0] if event.modes else ())]
        if not len(values):
            raise NumericalError("the critical eigenvalue was lost from view")
        track.append(values[np.abs(values - track[-1]).argmin()])
    return float(track[2].real - track[1].real)
