"""One arm of a branch, from a first point to its end, as a stream of events."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.linalg.spectrum import Spectrum
from contin.stepping.arc import Arc, Sample
from contin.stepping.curve import End, Ending, Point
from contin.stepping.event import Event, Kind
from contin.stepping.scan import Scan, seek
from contin.stepping.stepper import Stepper

_ON_BOUND = 1e-7


class Walk:
    """Iterating yields every point after `first`; `ending` then says why it stopped.

    `marks` are (index into x, value) pairs at which a point is wanted. If the arm was started
    from the singular point `origin`, `first` is yielded too.
    """

    def __init__(
        self,
        first: Point,
        step: float,
        marks: Sequence[tuple[int, float]] = (),
        origin: Point | None = None,
    ) -> None:
        self._first, self._step, self._marks, self._origin = first, step, marks, origin
        self._emerging = origin is not None
        self.ending: Ending | None = None

    def __iter__(self) -> Iterator[Event]:
        try:
            yield from self._walk()
        except FAILURES as error:
            self.ending = Ending(End.STALLED, str(error))

    def _walk(self) -> Iterator[Event]:
        path, special = [self._first], 0
        if self._origin is not None:
            yield from self._clip(Arc(self._origin, self._first), [])
        stepper = Stepper(self._first, self._step, self._origin)
        while self.ending is None:
            self.ending = _leaving(stepper.point)
            if self.ending is not None:
                self.ending = (
                    stepper.point.curve.ending([*path[:-1], stepper.point], False) or self.ending
                )
                break
            try:
                point, events, easy = self._advance(stepper)
            except FAILURES as error:
                self.ending = None
                stepper.reject()
                if stepper.step >= max(1e-9, 3 * stepper.point.curve.tolerances.newton):
                    continue
                corner = stepper.corner()
                if corner is None:
                    own = path[-1].curve.ending(path, True)
                    self.ending = own or Ending(End.STALLED, str(error))
                    continue
                point, events, easy = corner, _at_corner(stepper.point, corner), True
            yield from events
            path.append(point)
            self.ending = self.ending or point.curve.ending(path, False)
            if self.ending is not None and self.ending.last is not None:
                closing = self._clip(Arc(point, self.ending.last), [])
                yield from (event for event in closing if event.point is not self.ending.last)
            special += sum(event.kind not in (Kind.STEP, Kind.MARK) for event in events)
            tolerances = point.curve.tolerances
            if self.ending is None and (
                len(path) > tolerances.steps or special >= tolerances.points
            ):
                self.ending = Ending(
                    End.BUDGET, f"it took {len(path)} steps, with {special} special points"
                )
            stepper.accept(point, easy)

    def _advance(self, stepper: Stepper) -> tuple[Point, list[Event], bool]:
        point = stepper.propose()
        arc, before = Arc(stepper.point, point), stepper.previous
        witness = None
        if before is not None and before.known is not None:
            witness = Sample(-arc.curve.norm(stepper.point.x - before.x), before)
        scan = Scan(arc)
        # The critical eigenvalue of the origin may take some steps to rise from the noise.
        here = stepper.point.spectrum
        _require_continuity(here, point.spectrum)
        self._emerging = self._emerging and here.marginal
        neutral = np.count_nonzero(np.abs(here.values.real) <= here.noise) if self._emerging else -1
        found = []
        # Crossings of unreliable multipliers, or of endless modes, would be false points.
        unsure = any(
            s.doubt and (s.periodic or s.modes is not None) for s in (here, point.spectrum)
        )
        watched = arc.curve.watched and not unsure
        if watched and not 0 <= point.spectrum.unstable - here.unstable <= neutral:
            found = scan.events(witness) or _on_limit(arc)
        events = self._clip(arc, _separate(arc, found))
        spectra = [(Kind.STEP, here), *((event.kind, event.point.spectrum) for event in events)]
        for (kind, a), (following, b) in pairwise(spectra):
            marks = Kind.MARK in (kind, following) and {kind, following} <= {Kind.MARK, Kind.STEP}
            if (
                marks
                and watched
                and a.unstable != b.unstable
                and not (a.marginal or b.marginal)
                and arc.length > 1e-3
            ):
                raise NumericalError("a crossing was stepped over")
        return point, events, scan.splits < 2

    def _clip(self, arc: Arc, events: list[Event]) -> list[Event]:
        """Add the arc's last point and the marks, and cut all off where it leaves its limits."""
        result: list[Event] = []
        left = arc.first
        for event in [*events, Event(Kind.STEP, arc.last.point, arc.length)]:
            right = Sample(event.place, event.point)
            exit_ = _exit(arc, left, right)
            if (
                result
                and right.place - left.place < 1e-9
                and right.point is arc.last.point
                and event.kind == Kind.STEP
                and _leaving(right.point)
            ):
                break  # a special point has taken the place of the last point
            if exit_ is not None:
                right, self.ending = exit_
                event = Event(Kind.STEP, right.point, right.place)
            marked = []
            for index, value in self._marks:
                before, after = left.point.x[index] - value, right.point.x[index] - value
                if after == 0 != before:
                    marked.append(right)
                elif before * after < 0:
                    marked.append(arc.where(index, value, left, right))
            result += [
                Event(Kind.MARK, s.point, s.place) for s in sorted(marked, key=lambda s: s.place)
            ]
            if right is not left and not (event.kind == Kind.STEP and right in marked):
                result.append(event)
            if exit_ is not None:
                break
            left = right
        return result


def _separate(arc: Arc, events: list[Event]) -> list[Event]:
    """Put an ordinary point between neighbouring special ones, to give their segment a count."""
    result = events[:1]
    for first, second in pairwise(events):
        apart = second.place - first.place > 1e2 * arc.curve.tolerances.newton
        if Kind.STEP not in (first.kind, second.kind) and apart:
            ends = Sample(first.place, first.point), Sample(second.place, second.point)
            middle = arc.sample((first.place + second.place) / 2, ends)
            result.append(Event(Kind.STEP, middle.point, middle.place))
        result.append(second)
    return result


def _require_continuity(before: Spectrum, after: Spectrum) -> None:
    """Collocation has false solutions, with a stage beyond a pole of the equations. They lie
    close to the true cycle, but their fastest rate of decay does not."""
    if before.periodic and not before.partial and before.modes is None and len(before.values):
        slower, faster = sorted(abs(s.values[-1].real) for s in (before, after))
        if faster > 2 * slower + 50:
            raise NumericalError("the multipliers jump")


def _at_corner(before: Point, after: Point) -> list[Event]:
    turned = before.curve.turn(before.tangent) * after.curve.turn(after.tangent) < 0
    fold = Event(Kind.FOLD, copy(before), error=1e-8, offset=1e-8)
    return [fold] * turned + [Event(Kind.STEP, after)]


def _on_limit(arc: Arc) -> list[Event]:
    """A special point exactly on the end of a range shows only from just beyond it."""
    last = arc.last.point
    if not (last.spectrum.marginal and _leaving(last)) or arc.first.point.spectrum.marginal:
        return []
    event = seek(last, lambda e: e.kind != Kind.STEP, (10 * arc.curve.tolerances.blur,))
    return [] if event is None else [replace(event, place=arc.length)]


def _leaving(point: Point) -> Ending | None:
    """Whether the point is on the end of a range and heads out of it."""
    for index, low, high in point.curve.limits():
        value, slope = point.x[index], point.tangent[index]
        if (value <= low and slope < 0) or (value >= high and slope > 0):
            return Ending(End.RANGE)
    return None


def _exit(arc: Arc, left: Sample, right: Sample) -> tuple[Sample, Ending] | None:
    """Where the arc leaves the ranges or the model's bounds between two of its points."""
    curve, found = arc.curve, None
    for index, low, high in curve.limits():
        value = right.point.x[index]
        limit = min(max(value, low), high)
        if value != limit and abs(value - limit) * math.sqrt(curve.metric[index]) > 1e-11:
            inside = low < left.point.x[index] < high
            right, found = arc.where(index, limit, left, right) if inside else left, End.RANGE
    for _ in range(8):
        margins = curve.margins(right.point.x)
        if right is left or margins is None or margins.min() >= -_ON_BOUND:
            break

        # Other unknowns may lie on their bounds all along, so only the one that leaves counts.
        def margin(point: Point, worst: int = int(margins.argmin())) -> float:
            values = curve.margins(point.x)
            return 0.0 if values is None else float(values[worst])

        right = left if margin(left.point) < _ON_BOUND else arc.root(margin, left, right).sample
        found = End.BOUNDS
    return None if found is None else (right, Ending(found))
