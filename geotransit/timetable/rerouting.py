"""Carry a change to one pattern's route over to the trips that run it, or a variant of it."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.city.service.shaping import from_parts
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Pattern
from geotransit.model.schedule import Course, Kerb, Trip
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import bus_along

_SAME_PLACE_M = 250.0
# Times and lengths in a file are rounded.
_SAME_MIN, _SAME_KM = 2e-3, 0.02
_PACE_RANGE = 0.5, 1.5


class _Patch(NamedTuple):
    """What lies between two calls of the old pattern becomes what lies between two of the new.

    Where an end changes, there is no call on that side.
    """

    old: tuple[int | None, int | None]
    new: tuple[int | None, int | None]


class _Call(NamedTuple):
    """A call, and the hop that leads to it.

    `own` is the call that it was, or -1. The hop takes `new_min` at the pace of the study hours,
    which is NaN if it takes as long as it did.
    """

    stop: int
    kerb: Kerb
    no_pickup: bool
    no_drop_off: bool
    part: Array
    own: int
    new_min: float


class Rerouting:
    """The differences between two versions of a pattern. `course` is that of the `new`."""

    def __init__(self, old: Pattern, new: Pattern, course: Course) -> None:
        self._old, self._new, self._course = old, new, course
        self._patches = _patches(old, new)

    def of(self, trips: Sequence[Trip]) -> list[Trip]:
        """Change the trips of one course, wherever it runs as the old pattern did."""
        course = trips[0].course
        calls = _calls(course, np.full(len(course.stops), np.nan), is_own=True)
        at = {old: course.moves[own] for old, own in _matches(self._old.calls, course.calls)}
        patched = calls
        for patch in reversed(self._patches):
            patched = self._patched(patched, patch, at, course)
        if patched is calls:
            return list(trips)
        if len({call.stop for call in patched}) < 2:
            return []
        changed = self._as_course(course, patched)
        return [
            trip._replace(course=changed, times=self._times(trip, patched, at), intact=False)
            for trip in trips
        ]

    def _patched(
        self, calls: list[_Call], patch: _Patch, at: dict[int, int], course: Course
    ) -> list[_Call]:
        (first, last), (begin, end), size = patch.old, patch.new, len(self._old.calls)
        # A variant changes only if it runs the stretch that goes, or ends where the pattern did.
        if first is None:
            assert last is not None
            fits = last in at and (last - 1 in at if last else at[last] == 0)
        elif last is None:
            goes_on = first + 1 < size
            fits = first in at and (first + 1 in at if goes_on else at[first] == course.moves[-1])
        else:
            fits = all(call in at for call in range(first, last + 1))
            fits = fits and len(set(course.stops[at[first] : at[last] + 1])) <= last - first + 1
        if not fits:
            return calls
        new = _calls(self._course, np.append(np.nan, self._new.minutes), is_own=False)
        head = [] if first is None else calls[: at[first] + 1]
        tail = [] if last is None else calls[at[last] :]
        if tail and end:
            tail[0] = tail[0]._replace(part=new[end].part, new_min=new[end].new_min)
        return head + new[0 if begin is None else begin + 1 : end] + tail

    def _as_course(self, course: Course, calls: list[_Call]) -> Course:
        stops, kerbs, no_pickup, no_drop_off, parts, own, new_min = zip(*calls, strict=True)
        held = course.held_min or (0.0,) * len(course.stops)
        waits = [
            held[at] if at >= 0 and np.isnan(m) else 0.0 for at, m in zip(own, new_min, strict=True)
        ]
        return replace(
            course,
            headsign=course.headsign if stops[-1] == course.stops[-1] else self._course.headsign,
            stops=stops,
            kerbs=kerbs,
            parts=parts[1:],
            km=sum(float(lengths(part).sum()) for part in parts[1:]) / 1000,
            no_pickup=tuple(np.flatnonzero(no_pickup[1:-1]) + 1),
            no_drop_off=tuple(np.flatnonzero(no_drop_off[1:-1]) + 1),
            held_min=(0.0, *waits[1:-1], 0.0) if any(waits) else (),
        )

    def _times(self, trip: Trip, calls: list[_Call], at: dict[int, int]) -> Array:
        """Keep the time of the first call that stays, and run new hops at the trip's own pace."""
        first, last = min(at), max(at)
        usual = self._old.minutes[first:last].sum()
        pace = (
            np.clip(np.ptp(trip.times[[at[first], at[last]]]) / usual, *_PACE_RANGE) if usual else 1
        )
        own, new_min = np.array([(call.own, call.new_min) for call in calls]).T
        as_before = np.diff(trip.times, prepend=0)[own.astype(int)]
        clock = np.append(0, np.cumsum(np.where(np.isnan(new_min), as_before, pace * new_min)[1:]))
        anchor = int(np.argmax(own >= 0))
        return np.asarray(clock + max(trip.times[int(own[anchor])] - clock[anchor], 0))


def _calls(course: Course, new_min: Array, *, is_own: bool) -> list[_Call]:
    parts = np.zeros((0, 2)), *course.parts
    return [
        _Call(stop, kerb, at in course.no_pickup, at in course.no_drop_off, part,
              at if is_own else -1, minutes)
        for at, (stop, kerb, part, minutes) in enumerate(
            zip(course.stops, course.kerbs, parts, new_min, strict=True)
        )
    ]  # fmt: skip


def _matches(one: Sequence[int], other: Sequence[int]) -> list[tuple[int, int]]:
    """Return the places of the calls that two runs have in common, in order."""
    blocks = SequenceMatcher(None, one, other, autojunk=False).get_matching_blocks()
    return [(a + step, b + step) for a, b, size in blocks for step in range(size)]


def _patches(old: Pattern, new: Pattern) -> list[_Patch]:
    common = _matches(old.calls, new.calls)
    patches = [_Patch((None, common[0][0]), (None, common[0][1]))] * any(common[0])
    for (a, b), (c, d) in pairwise(common):
        is_same = (c - a, d - b) == (1, 1) and not (
            abs(old.minutes[a] - new.minutes[b]) > _SAME_MIN
            or abs(old.km[a] - new.km[b]) > _SAME_KM
        )
        patches += [_Patch((a, c), (b, d))] * (not is_same)
    ends = len(old.calls) - 1, len(new.calls) - 1
    return patches + [_Patch((common[-1][0], None), (common[-1][1], None))] * (common[-1] != ends)


def mean_pattern(trips: Sequence[Trip]) -> Pattern:
    """Return the pattern of one course's trips, with their mean times.

    Parameters
    ----------
    trips
        Those of one course.
    """
    course = trips[0].course
    parts = [course.parts[at - 1] for at in course.moves[1:]]
    clock = np.mean([trip.times for trip in trips], axis=0)[course.moves]
    return replace(from_parts(course.calls, parts, loop=False), minutes=np.diff(clock))


def with_ends_moved(area: StudyArea, back: Pattern, old: Pattern, new: Pattern) -> Pattern:
    """Move the ends of a run in the other direction, as those of a pattern have moved."""

    def call_at(stop: int) -> int | None:
        metres = np.hypot(*(area.xy[list(back.calls)] - area.xy[stop]).T)
        return int(metres.argmin()) if metres.min() <= _SAME_PLACE_M else None

    for (first, last), (begin, end) in _patches(old, new):
        hops = len(back.minutes)
        if last is None and first is not None and begin is not None:
            call, goes_on = call_at(old.calls[first]), first + 1 < len(old.calls)
            if call is not None and call < hops and (goes_on or call <= 1):
                back, added = back.part(call * goes_on, hops), new.calls[:begin:-1]
                lead = bus_along(area, (*added, back.calls[0])) if added else None
                back = lead.then(back) if lead else back
        elif first is None and last is not None and end is not None:
            call = call_at(old.calls[last])
            if call and (last or call >= hops - 1):
                back, added = back.part(0, call if last else hops), new.calls[:end][::-1]
                trail = bus_along(area, (back.calls[-1], *added)) if added else None
                back = back.then(trail) if trail else back
    return back
