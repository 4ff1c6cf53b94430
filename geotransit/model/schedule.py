"""A day's service, trip by trip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geotransit.model.arrays import Array, Sparse
from geotransit.model.network import BUS_MODES, Pattern
from geotransit.model.result import Row


class Kerb(NamedTuple):
    """One side of a stop, where riders wait."""

    id: str
    name: str
    code: str
    x: float
    y: float


@dataclass(frozen=True)
class Course:
    """The calls and the path that some trips of a line share.

    `route` is the agency's id of a line that stays. `turn_min` is what turning takes at its end.
    `no_pickup` and `no_drop_off` list calls by their place. `held_min`, unless it is empty, is how
    long a trip has stood at each call when it leaves.
    """

    line: str
    name: str
    mode: str
    direction: str
    headsign: str
    stops: tuple[int, ...]
    kerbs: tuple[Kerb, ...]
    path: Array
    km: float
    turn_min: float = 0.0
    route: str = ""
    no_pickup: tuple[int, ...] = ()
    no_drop_off: tuple[int, ...] = ()
    held_min: tuple[float, ...] = ()


def barred_calls(pattern: Pattern) -> dict[str, Any]:
    """Return a pattern's rules for pickup and drop-off, as fields of a course."""
    masks = {"no_pickup": pattern.may_board, "no_drop_off": pattern.may_alight}
    return {name: tuple(np.flatnonzero(~may).tolist()) for name, may in masks.items()}


@dataclass(frozen=True)
class Schedule:
    """Trips, each with its course, its calls' stops and minutes after midnight, and its block.

    A block is one vehicle's day. It is -1 where the vehicle is unknown.
    """

    courses: tuple[Course, ...]
    course: Array
    calls: Sparse
    block: Array

    @staticmethod
    def of(courses: Sequence[Course], course: Sequence[int], times: Sequence[Array]) -> "Schedule":
        """Return trips without blocks, timed to the second."""
        calls = Sparse.from_rows([courses[at].stops for at in course])
        timed = calls._replace(value=np.rint(60 * np.concatenate([np.zeros(0), *times])) / 60)
        return Schedule(tuple(courses), np.array(course, int), timed, np.full(len(course), -1))

    def __len__(self) -> int:
        return len(self.course)

    def __add__(self, other: "Schedule") -> "Schedule":
        a, b = self.calls, other.calls
        start = np.append(a.start, a.start[-1] + b.start[1:])
        return Schedule(
            self.courses + other.courses,
            np.append(self.course, other.course + len(self.courses)),
            Sparse(start, np.append(a.to, b.to), np.append(a.value, b.value)),
            np.append(
                self.block,
                np.where(other.block < 0, -1, other.block + self.block.max(initial=-1) + 1),
            ),
        )

    def where(self, keep: Array) -> "Schedule":
        """Keep the trips that a mask marks."""
        sizes = np.diff(self.calls.start)
        start, calls = np.append(0, np.cumsum(sizes[keep])), np.repeat(keep, sizes)
        kept = Sparse(start, self.calls.to[calls], self.calls.value[calls])
        return replace(self, course=self.course[keep], calls=kept, block=self.block[keep])

    def times(self, trip: int) -> Array:
        """Return the minutes of one trip's calls."""
        return self.calls.value[self.calls.start[trip] : self.calls.start[trip + 1]]

    def each(self, name: str) -> Array:
        """Return one field of every trip's course."""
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
        """Return the layover and the turn that follow each trip."""
        return np.asarray(layover_share * (self.arrives - self.leaves) + self.each("turn_min"))

    def busy_min(self, layover_share: float) -> Array:
        """Return the minutes of each trip, with the rest that follows it."""
        return np.asarray(self.arrives - self.leaves + self.rest_min(layover_share))


@dataclass(frozen=True)
class DayPlan:
    """A design's whole day.

    `empty` holds the minutes and the km that a vehicle runs empty to reach each trip.
    `service` has a row for each line that was planned, and `figures` go into the summary.
    """

    schedule: Schedule
    empty: Array
    service: tuple[Row, ...]
    figures: Row
