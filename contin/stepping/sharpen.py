"""The mesh's share in the error of a special point, from locating it again at a higher order."""

from collections.abc import Callable, Sequence

import numpy as np

from contin.arrays import Array
from contin.errors import NumericalError
from contin.stepping.arc import Arc
from contin.stepping.corrector import correct
from contin.stepping.curve import Point
from contin.stepping.event import Event, Kind
from contin.stepping.scan import Scan


def sharpen(event: Event, accuracy: float) -> tuple[Array, Array]:
    """The best values of the parameters, and their absolute errors.

    The order is raised until two values agree to the relative `accuracy`. Their difference is
    reported, so the better one, which is returned, is usually far more exact than that.
    """
    count = len(event.point.curve.ranges)
    values, errors = event.point.x[-count:], _location_error(event)
    for _ in range(3):
        curve = event.point.curve
        finer = curve.refined(event.point.x)
        if finer is None:
            break
        # A narrow bracket saves work, but has to stay clear of a singular point.
        blur = curve.tolerances.blur
        reaches = (
            (5 * blur, 25 * blur) if event.kind == Kind.BRANCH else (1e-3 * blur, blur, 20 * blur)
        )
        again = seek(event.point.carried(finer), _alike(event), reaches)
        if again is None:
            return values, errors + reaches[-1] / np.sqrt(curve.metric[-count:])
        change = np.abs(again.point.x[-count:] - values)
        event, values, errors = again, again.point.x[-count:], change + _location_error(again)
        if (
            change <= accuracy * np.maximum(np.abs(values), 1e-2 / np.sqrt(curve.metric[-count:]))
        ).all():
            break
    return values, errors


def _location_error(event: Event) -> Array:
    point, curve = event.point, event.point.curve
    count = len(curve.ranges)
    units = 1 / np.sqrt(curve.metric[-count:])
    slopes = np.abs(point.tangent[-count:]) + event.error * units
    return np.asarray(event.error * slopes + 1e-13 * (units + np.abs(point.x[-count:])))


def seek(centre: Point, wanted: Callable[[Event], bool], reaches: Sequence[float]) -> Event | None:
    """The wanted event nearest to a point close to its curve, within one of `reaches` of it."""
    curve = centre.curve
    tangent = centre.tangent / curve.norm(centre.tangent)
    row = curve.metric * tangent
    for reach in reaches:
        radius = reach + curve.tolerances.blur
        try:
            ends = [
                correct(curve, centre.x + s * tangent, row, radius, True) for s in (-reach, reach)
            ]
            found = [event for event in Scan(Arc(*ends)).events(None) if wanted(event)]
        except (NumericalError, np.linalg.LinAlgError):
            continue
        if found:
            return min(found, key=lambda event: curve.norm(event.point.x - centre.x))
    return None


def _alike(event: Event) -> Callable[[Event], bool]:
    return lambda other: (
        (other.kind, other.name, other.modes) == (event.kind, event.name, event.modes)
    )
