"""A week's service, trip by trip."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geotransit.model.arrays import Array, Sparse
from geotransit.model.network import BUS_MODES, Pattern
from geotransit.model.service import WEEKDAY

# An operator that is in none of today's feeds.
NEW_OPERATOR = -1, ""
_OF_TRIPS = "day", "origin", "intact", "block"


class Kerb(NamedTuple):
    """One side of a stop, where riders wait."""

    id: str
    name: str
    code: str
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class Course:
    """The calls and the path that some trips of a line share.

    `parts` holds the path of each hop, and `turn_min` is what turning takes at its end. `route` is
    the agency's id of one of today's lines, and `operator` the number of its feed and its agency's
    id. `no_pickup` and `no_drop_off` list calls by their place. `held_min`, unless it is empty, is
    how long a trip has stood at each call when it leaves. `branch` is the place among its line's
    patterns of the one that it runs, or -1 if the study hours have none such.
    """

    line: str
    name: str
    mode: str
    direction: str
    headsign: str
    stops: tuple[int, ...]
    kerbs: tuple[Kerb, ...]
    parts: tuple[Array, ...]
    km: float
    turn_min: float = 0.0
    route: str = ""
    no_pickup: tuple[int, ...] = ()
    no_drop_off: tuple[int, ...] = ()
    held_min: tuple[float, ...] = ()
    branch: int = -1
    operator: tuple[int, str] = NEW_OPERATOR

    @cached_property
    def moves(self) -> Array:
        """The places of its calls, without those at the same stop as the one before."""
        return np.flatnonzero(np.diff(self.stops, prepend=-1))

    @cached_property
    def calls(self) -> tuple[int, ...]:
        """The stops of those calls, as a pattern has them."""
        return tuple(self.stops[at] for at in self.moves)


class Trip(NamedTuple):
    """One trip, with the minutes after midnight at which it leaves each call, and its kind of day.

    `origin` is the trip of today's feed that it stems from, or -1, and `intact` tells that it is
    still the same. A `block` is one vehicle's day, and is -1 where the vehicle is unknown.
    """

    course: Course
    times: Array
    day: int = WEEKDAY
    origin: int = -1
    intact: bool = False
    block: int = -1


def barred_stops(stops: Sequence[int], calls: tuple[int, ...]) -> tuple[int, ...]:
    """Return the stops of a run at which every call is one of some.

    Parameters
    ----------
    stops
        The stop of each call.
    calls
        The places of the calls in question.
    """
    return tuple(np.setdiff1d(stops, np.delete(stops, list(calls))).tolist()) if calls else ()


def barred_calls(pattern: Pattern) -> dict[str, Any]:
    """Return a pattern's rules for pickup and drop-off, as fields of a course.

    Parameters
    ----------
    pattern
        One direction or branch of a line.
    """
    masks = {"no_pickup": pattern.may_board, "no_drop_off": pattern.may_alight}
    return {name: tuple(np.flatnonzero(~may).tolist()) for name, may in masks.items()}


class StopTimes(NamedTuple):
    """The calls of some trips, trip by trip, as in a feed's table of that name.

    Trips are numbered from 0. Times are minutes after midnight.
    """

    trip: Array
    stop: Array
    arrives: Array
    leaves: Array
    may_board: Array
    may_alight: Array

    @staticmethod
    def of_run(stops: Array, clock: Array, starts: Array) -> "StopTimes":
        """Return trips that leave at some times, and reach each stop `clock` minutes later.

        Parameters
        ----------
        stops
            The stop of each call.
        clock
            Each call's minutes from the start.
        starts
            Each trip's departure.
        """
        times = (starts[:, None] + clock).ravel()
        trip, open_ = np.arange(len(starts)).repeat(len(stops)), np.ones(len(times), bool)
        stop = stops[None].repeat(len(starts), axis=0).ravel()
        return StopTimes(trip, stop, times, times, open_, open_)

    @staticmethod
    def joined(parts: "Sequence[StopTimes]") -> "StopTimes":
        """Return the trips of several tables.

        Parameters
        ----------
        parts
            The tables.
        """
        parts = parts or [StopTimes.of_run(np.zeros(1, np.int32), np.zeros(1), np.zeros(0))]
        firsts = np.cumsum([0, *(part.trips for part in parts)])
        numbered = (p._replace(trip=p.trip + n) for p, n in zip(parts, firsts, strict=False))
        return StopTimes(*map(np.concatenate, zip(*numbered, strict=True)))

    @property
    def trips(self) -> int:
        """The number of trips."""
        return int(self.trip[-1]) + 1 if len(self.trip) else 0

    @property
    def hops(self) -> Array:
        """The calls at which a hop begins, which are all but each trip's last."""
        return np.flatnonzero(self.trip[1:] == self.trip[:-1])


@dataclass(frozen=True)
class Schedule:
    """Trips as arrays: each field of a `Trip` for all of them, and their calls' stops and times."""

    courses: tuple[Course, ...]
    course: Array
    calls: Sparse
    day: Array
    origin: Array
    intact: Array
    block: Array

    @staticmethod
    def of(trips: Sequence[Trip], courses: Sequence[Course] = ()) -> "Schedule":
        """Pack some trips, timed to the second. Any `courses` come first, used or not.

        Parameters
        ----------
        trips
            The trips.
        courses
            Courses that must have the first numbers.

        Returns
        -------
        Schedule
            The schedule.
        """
        numbers = {course: number for number, course in enumerate(courses)}
        course = np.array([numbers.setdefault(trip.course, len(numbers)) for trip in trips], int)
        stops = [np.array(own.stops, np.int32) for own in numbers]
        times = np.rint(60 * np.concatenate([np.zeros(0), *(trip.times for trip in trips)])) / 60
        calls = Sparse.from_rows([stops[at] for at in course])._replace(value=times)
        day, origin, intact, block = np.array([trip[2:] for trip in trips], int).reshape(-1, 4).T
        return Schedule(tuple(numbers), course, calls, day, origin, intact > 0, block)

    def __len__(self) -> int:
        return len(self.course)

    def __iter__(self) -> Iterator[Trip]:
        fields = (getattr(self, name).tolist() for name in ("course", *_OF_TRIPS))
        for trip, (course, *rest) in enumerate(zip(*fields, strict=True)):
            yield Trip(self.courses[course], self.times(trip), *rest)

    def __add__(self, other: "Schedule") -> "Schedule":
        a, b = self.calls, other.calls
        start = np.append(a.start, a.start[-1] + b.start[1:])
        later = np.where(other.block < 0, -1, other.block + self.block.max(initial=-1) + 1)
        other = replace(other, block=later)
        return Schedule(
            self.courses + other.courses,
            np.append(self.course, other.course + len(self.courses)),
            Sparse(start, np.append(a.to, b.to), np.append(a.value, b.value)),
            *(np.append(getattr(self, name), getattr(other, name)) for name in _OF_TRIPS),
        )

    def where(self, keep: Array) -> "Schedule":
        """Keep the trips that a mask marks, and their courses.

        Parameters
        ----------
        keep
            A mask of what to keep.

        Returns
        -------
        Schedule
            A schedule of those trips.
        """
        sizes = np.diff(self.calls.start)
        start, calls = np.append(0, np.cumsum(sizes[keep])), np.repeat(keep, sizes)
        used, course = np.unique(self.course[keep], return_inverse=True)
        return Schedule(
            tuple(self.courses[at] for at in used),
            course,
            Sparse(start, self.calls.to[calls], self.calls.value[calls]),
            *(getattr(self, name)[keep] for name in _OF_TRIPS),
        )

    def on(self, day: int) -> "Schedule":
        """Keep the trips of one kind of day.

        Parameters
        ----------
        day
            The kind of day, as its place in `DAYS`.

        Returns
        -------
        Schedule
            A schedule of those trips.
        """
        return self.where(self.day == day)

    @cached_property
    def by_line(self) -> dict[str, list[Trip]]:
        """The trips of each line, by day and then as they leave."""
        found: dict[str, list[Trip]] = {}
        for trip in sorted(self, key=lambda trip: (trip.day, trip.times[0])):
            found.setdefault(trip.course.line, []).append(trip)
        return found

    def times(self, trip: int) -> Array:
        """Return the minutes of one trip's calls.

        Parameters
        ----------
        trip
            Its number.
        """
        return self.calls.value[self.calls.start[trip] : self.calls.start[trip + 1]]

    def each(self, name: str) -> Array:
        """Return one field of every trip's course.

        Parameters
        ----------
        name
            That of a field of `Course`.
        """
        return np.array([getattr(course, name) for course in self.courses])[self.course]

    @property
    def is_bus(self) -> Array:
        """Which trips are buses'."""
        return np.array([course.mode in BUS_MODES for course in self.courses], bool)[self.course]

    @property
    def leaves(self) -> Array:
        """When each trip begins."""
        return np.asarray(self.calls.value[self.calls.start[:-1]])

    @property
    def arrives(self) -> Array:
        """When each trip ends."""
        return np.asarray(self.calls.value[self.calls.start[1:] - 1])

    @property
    def ends(self) -> tuple[Array, Array]:
        """The stops at which each trip begins and ends."""
        return self.calls.to[self.calls.start[:-1]], self.calls.to[self.calls.start[1:] - 1]

    @property
    def hops(self) -> Array:
        """The calls at which a hop begins, which are all but each trip's last."""
        return np.delete(np.arange(len(self.calls.to)), self.calls.start[1:] - 1)

    @cached_property
    def call_arrivals(self) -> Array:
        """When each call is reached, which is before its time where the vehicle holds."""
        held = [course.held_min or np.zeros(len(course.stops)) for course in self.courses]
        return np.asarray(self.calls.value - self._by_call(held))

    @cached_property
    def may_board(self) -> Array:
        """A mask of the calls at which riders may board."""
        return self._open([course.no_pickup for course in self.courses])

    @cached_property
    def may_alight(self) -> Array:
        """A mask of the calls at which riders may alight."""
        return self._open([course.no_drop_off for course in self.courses])

    @cached_property
    def stop_times(self) -> StopTimes:
        """All calls, with their times and rules."""
        calls, rules = self.calls, (self.may_board, self.may_alight)
        return StopTimes(calls.rows(), calls.to, self.call_arrivals, calls.value, *rules)

    def _open(self, barred: Sequence[tuple[int, ...]]) -> Array:
        masks = [np.ones(len(course.stops), bool) for course in self.courses]
        for mask, calls in zip(masks, barred, strict=True):
            mask[list(calls)] = False
        return self._by_call(masks) > 0

    def _by_call(self, values: Sequence[ArrayLike]) -> Array:
        """Spread each course's values for its calls over the calls of all trips."""
        first = np.cumsum([0, *(len(course.stops) for course in self.courses)])
        offset = np.repeat(first[self.course] - self.calls.start[:-1], np.diff(self.calls.start))
        return np.asarray(np.concatenate([np.zeros(0), *values])[offset + np.arange(len(offset))])

    def rest_min(self, layover_share: float) -> Array:
        """Return the layover and the turn that follow each trip.

        Parameters
        ----------
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        return np.asarray(layover_share * (self.arrives - self.leaves) + self.each("turn_min"))

    def busy_min(self, layover_share: float) -> Array:
        """Return the minutes of each trip, with the rest that follows it.

        Parameters
        ----------
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        return np.asarray(self.arrives - self.leaves + self.rest_min(layover_share))


NO_TRIPS = Schedule.of(())
