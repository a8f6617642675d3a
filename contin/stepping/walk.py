"""One arm of a branch, from a first point to its end, as a stream of events."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from contin.errors import NumericalError
from contin.linalg.failures import FAILURES
from contin.linalg.spectrum import Spectrum
from contin.stepping.arc import Arc, Sample
from contin.stepping.clip import Marks, clip, is_inside, leaving
from contin.stepping.curve import End, Ending, Point
from contin.stepping.event import Event, Kind
from contin.stepping.evidence import quiet
from contin.stepping.geometry import distance
from contin.stepping.scan import Scan, seek
from contin.stepping.stepper import Stepper

_ORDINARY = (Kind.STEP, Kind.MARK)


class Walk:
    """Iterating yields every point after `first`; `ending` then says why it stopped.

    If the arm was started from the singular point `origin`, `first` is yielded too.
    """

    def __init__(
        self, first: Point, step: float, marks: Marks = (), origin: Point | None = None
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
        path, special, plain = [self._first], 0, False
        if self._origin is not None:
            events, self.ending = clip(Arc(self._origin, self._first), [], self._marks)
            yield from events
        stepper = Stepper(self._first, self._step, self._origin)
        travelled = work = 0.0
        folds: list[float] = []
        while self.ending is None:
            if len(folds) > 2:
                stepper.step = min(stepper.step, _winding(folds, travelled))
            if not plain and leaving(stepper.point):
                self.ending = path[-1].curve.ending(path, False) or Ending(End.RANGE)
                return
            try:
                point, found, self.ending = self._advance(stepper)
            except FAILURES as error:
                self.ending = path[-1].curve.ending(path, True) or Ending(End.STALLED, str(error))
                return
            path.append(point)
            if plain := found is None:
                yield Event(Kind.STEP, point)
            for event in found or ():
                special += event.kind not in _ORDINARY
                folds += [travelled + event.place] * (event.kind == Kind.FOLD)
                yield event
            travelled += stepper.length
            work += point.curve.work(point)
            self.ending = self.ending or point.curve.ending(path, False)
            self.ending = self.ending or _budget(path, special, work)
            if self.ending is not None and (last := self.ending.last) is not None:
                closing = clip(Arc(point, last), [], self._marks)[0]
                yield from (event for event in closing if event.point is not last)

    def _advance(self, stepper: Stepper) -> tuple[Point, list[Event] | None, Ending | None]:
        """One step, shortened until all that happens in it is clear. Most have no events."""
        while True:
            try:
                point = stepper.propose()
                if point.curve.watched:
                    _require_continuity(stepper.point.spectrum, point.spectrum)
                _require_no_new_doubt(stepper.point.spectrum, point.spectrum, stepper.length)
                motion = self._quiet(stepper, point)
                if motion is not None:
                    stepper.accept(point, True, motion)
                    return point, None, None
                arc = Arc(stepper.point, point)
                found, easy = self._search(arc, stepper.previous)
                events, ending = clip(arc, _separate(arc, found), self._marks)
                _require_agreement(arc, events)
                if cut := _cut(arc, events):
                    return cut
            except FAILURES:
                if stepper.reject():
                    continue
                before, corner = stepper.point, stepper.corner()
                if corner is None:
                    raise
                point, events, ending, easy = corner, _at_corner(before, corner), None, True
            stepper.accept(point, easy)
            return point, events, ending

    def _quiet(self, stepper: Stepper, point: Point) -> float | None:
        """`Change.motion`, if the step plainly needs no search and no cut."""
        here, previous = stepper.point, stepper.previous
        if self._emerging or previous is None or previous.known is None:
            return None
        if not is_inside(here, point, self._marks):
            return None
        behind = distance(point.curve.metric, previous.x, here.x)
        return quiet(previous, -behind / stepper.length, here, point)

    def _search(self, arc: Arc, previous: Point | None) -> tuple[list[Event], bool]:
        """The special points of a step, and whether they were easy to find."""
        before, after = arc.first.point.spectrum, arc.last.point.spectrum
        # The critical eigenvalues of the origin may take some steps to rise from the noise.
        self._emerging = self._emerging and before.marginal
        if self._emerging:
            critical = np.count_nonzero(np.abs(before.values.real) <= before.noise)
            if 0 <= after.unstable - before.unstable <= critical:
                return [], True
        if not _is_watched(arc):
            return [], True
        scan, witness = Scan(arc), None
        if previous is not None and previous.known is not None:
            witness = Sample(-distance(arc.curve.metric, previous.x, arc.first.point.x), previous)
        return scan.events(witness) or _on_limit(arc), scan.splits < 2


def _is_watched(arc: Arc) -> bool:
    """Crossings of unreliable multipliers, or of endless modes, would be false points."""
    spectra = arc.first.point.spectrum, arc.last.point.spectrum
    return arc.curve.watched and not any(
        s.doubt and (s.periodic or s.modes is not None) for s in spectra
    )


def _cut(arc: Arc, events: list[Event]) -> tuple[Point, list[Event], Ending] | None:
    """The part of a step that lies before the end of its branch, if it has gone through that."""
    points = [arc.first.point, *(event.point for event in events)]
    for index, event in enumerate(events):
        singular = event.kind in (Kind.BRANCH, Kind.FOLD)
        if singular and (ending := arc.curve.ending_at(points[0], event.point)):
            return points[index], events[:index], ending
    return None


def _winding(folds: list[float], travelled: float) -> float:
    """The longest step on a branch that folds at regular distances, as it does towards a
    saddle-focus. It may do so again with hardly a turn of its tangent."""
    before, last = folds[-2] - folds[-3], folds[-1] - folds[-2]
    regular = before / 3 < last < 3 * before and travelled < folds[-1] + 3 * last
    return 0.5 * last if regular else math.inf


def _budget(path: list[Point], special: int, work: float) -> Ending | None:
    tolerances = path[-1].curve.tolerances
    if len(path) <= tolerances.steps and special < tolerances.points and work < tolerances.work:
        return None
    return Ending(End.BUDGET, f"it took {len(path)} steps, with {special} special points")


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


def _require_agreement(arc: Arc, events: list[Event]) -> None:
    """A marked point, which the scan has not seen, must have the count of its neighbours."""
    kinds = [Kind.STEP, *(event.kind for event in events)]
    spectra = [arc.first.point.spectrum, *(event.point.spectrum for event in events)]
    if Kind.MARK not in kinds or arc.length < 1e-3 or not _is_watched(arc):
        return
    for pair, (a, b) in zip(pairwise(kinds), pairwise(spectra), strict=True):
        unseen = Kind.MARK in pair and set(pair) <= set(_ORDINARY)
        if unseen and a.unstable != b.unstable and not (a.marginal or b.marginal):
            raise NumericalError("a crossing was stepped over")


def _require_no_new_doubt(before: Spectrum, after: Spectrum, length: float) -> None:
    """The mesh of a cycle learns from a poor multiplier, and may do better after a short step."""
    if after.periodic and length > 0.02 and after.doubt and not before.doubt:
        raise NumericalError(after.doubt)


def _require_continuity(before: Spectrum, after: Spectrum) -> None:
    """Collocation has false solutions, with a stage beyond a pole of the equations. They lie
    close to the true cycle, but their fastest rate of decay does not."""
    if before.periodic and not before.partial and before.modes is None and len(before.values):
        first, second = abs(before.values.item(-1).real), abs(after.values.item(-1).real)
        if first > 2 * second + 50 or second > 2 * first + 50:
            raise NumericalError("the multipliers jump")


def _at_corner(before: Point, after: Point) -> list[Event]:
    turned = before.curve.turn(before.tangent) * after.curve.turn(after.tangent) < 0
    fold = Event(Kind.FOLD, copy(before), error=1e-8, offset=1e-8)
    return [fold] * turned + [Event(Kind.STEP, after)]


def _on_limit(arc: Arc) -> list[Event]:
    """A special point exactly on the end of a range shows only from just beyond it."""
    last = arc.last.point
    if not (last.spectrum.marginal and leaving(last)) or arc.first.point.spectrum.marginal:
        return []
    event = seek(last, lambda e: e.kind != Kind.STEP, (10 * arc.curve.tolerances.blur,))
    return [] if event is None else [replace(event, place=arc.length)]
