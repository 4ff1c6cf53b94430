"""A plan's trips from end to end: with the calls that today's make beyond the city's stops."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from geotransit.city.service.shaping import cut_path
from geotransit.city.service.trips import feed_kerbs
from geotransit.model import Array
from geotransit.model.schedule import Course, Kerb, Trip
from geotransit.sources.gtfs.patterns import shape_points
from geotransit.sources.gtfs.published import Published
from geotransit.study.area import StudyArea

# A path that passes a kerb further off than this is led to it.
_OFF_PATH_M = 50.0
# The path between two kerbs, by their ids.
KerbPaths = dict[tuple[str, str], Array]


class TripName(NamedTuple):
    """A trip of some feed, on one kind of day."""

    feed: int
    trip: str
    day: int


class StopTime(NamedTuple):
    """A row of stop_times.txt, with its times in minutes."""

    kerb: Kerb
    arrives: float
    leaves: float
    no_pickup: bool
    no_drop_off: bool

    def later(self, minutes: float) -> "StopTime":
        """Return the call at another time."""
        return self._replace(arrives=self.arrives + minutes, leaves=self.leaves + minutes)


def calls_of(trip: Trip) -> list[StopTime]:
    """Return a trip's calls at the city's stops."""
    course = trip.course
    held = course.held_min or (0.0,) * len(course.stops)
    return [
        StopTime(kerb, time - wait, time, at in course.no_pickup, at in course.no_drop_off)
        for at, (kerb, time, wait) in enumerate(
            zip(course.kerbs, trip.times.tolist(), held, strict=True)
        )
    ]


class TripsOfToday:
    """Today's `trips` by their origins, and what else their feeds have of them."""

    def __init__(self, area: StudyArea, published: Sequence[Published]) -> None:
        assert area.timetable is not None
        self.trips = {trip.origin: trip for trip in area.today_trips}
        self._area, self._feed, self._published = area, area.timetable.week, published
        self._kerbs = feed_kerbs(self._feed, area.frame)

    def names(self, trip: Trip) -> list[TripName]:
        """Return the feed's trips that one stems from, which are several if riders stay seated."""
        run = self._feed.run[trip.origin]
        return [
            TripName(self._feed.about[run].feed, own, trip.day) for own in self._feed.trip_ids[run]
        ]

    def _whole(self, was: Trip) -> tuple[list[StopTime], list[int]]:
        """Return all calls of one of today's trips, and the places of those at the city's stops."""
        feed, run = self._feed, self._feed.run[was.origin]
        inside, origin = feed.calls.part(run, run + 1), feed.origin(run)
        held = feed.held[feed.calls.start[run] : feed.calls.start[run + 1]]
        no_pickup, no_drop_off = feed.barred[run]

        def outside(rows: Array) -> list[StopTime]:
            return [
                StopTime(self._kerbs[int(k)], at, at, not on, not off)
                for k, at, on, off in rows.tolist()
            ]

        middle = [
            StopTime(self._kerbs[kerb], time - wait, time, at in no_pickup, at in no_drop_off)
            for at, (kerb, time, wait) in enumerate(zip(inside.to, inside.value, held, strict=True))
        ]
        calls = [*outside(origin.before), *middle, *outside(origin.after)]
        ids, places = [call.kerb.id for call in calls], [len(origin.before) - 1]
        for kerb in was.course.kerbs:
            places.append(ids.index(kerb.id, places[-1] + 1))
        return [call.later(feed.start[was.origin]) for call in calls], places[1:]

    def has_more(self, was: Trip) -> bool:
        """Tell whether one of today's trips begins or ends beyond the city's stops."""
        run = self._feed.run[was.origin]
        origin, ends = self._feed.origin(run), self._feed.calls.row(run)[[0, -1]]
        same_ends = [self._kerbs[end] for end in ends] == [
            was.course.kerbs[0],
            was.course.kerbs[-1],
        ]
        return bool(len(origin.before) or len(origin.after) or not same_ends)

    def completed(self, trip: Trip) -> list[StopTime]:
        """Return a trip with the other calls of the one that it stems from, where they fit."""
        (calls, places), own = self._whole(self.trips[trip.origin]), calls_of(trip)
        between = {
            (calls[a].kerb, calls[b].kerb): (calls[a].leaves, calls[b].arrives, calls[a + 1 : b])
            for a, b in pairwise(places)
        }
        first, last = calls[places[0]], calls[places[-1]]
        found = [
            c.later(own[0].leaves - first.leaves)
            for c in calls[: places[0]]
            if own[0].kerb == first.kerb
        ]
        for one, other in pairwise(own):
            leaves, arrives, hidden = between.get((one.kerb, other.kerb), (0, 0, []))
            times = (
                np.interp(
                    [c.leaves for c in hidden], (leaves, arrives), (one.leaves, other.arrives)
                )
                if hidden
                else ()
            )
            found += [
                one,
                *(c._replace(arrives=at, leaves=at) for c, at in zip(hidden, times, strict=True)),
            ]
        onward = calls[places[-1] + 1 :] * (own[-1].kerb == last.kerb)
        return [*found, own[-1], *(call.later(own[-1].leaves - last.leaves) for call in onward)]

    def left_outside(self, was: Trip, heirs: Sequence[Trip]) -> Iterator[list[StopTime]]:
        """Yield the parts of a trip outside the area that no trip of the plan runs on into."""
        calls, places = self._whole(was)
        basemap = self._area.basemap
        for end, part in ((0, calls[: places[0] + 1]), (-1, calls[places[-1] :])):
            is_taken = any(trip.course.kerbs[end] == was.course.kerbs[end] for trip in heirs)
            xy = np.array([call.kerb[3:] for call in part])
            if basemap and not is_taken and len(part) > 1 and not basemap.contains(xy).all():
                yield part

    def paths(self, routes: Container[tuple[int, str]]) -> KerbPaths:
        """Cut the agency's shapes of some routes, each given with its feed, at their kerbs."""
        feed, paths = self._feed, KerbPaths()
        runs = {
            (was.course.operator[0], feed.shape_ids[feed.run[was.origin]], was.course.kerbs): was
            for was in self.trips.values()
            if (was.course.operator[0], was.course.route) in routes
        }
        shapes = [shape_points(own.tables["shapes"]) if runs else {} for own in self._published]
        for (number, shape, _), was in runs.items():
            if shape in shapes[number]:
                kerbs, xy = [call.kerb for call in self._whole(was)[0]], self._area.frame.to_xy
                parts = cut_path(xy(shapes[number][shape]), np.array([kerb[3:] for kerb in kerbs]))
                paths |= dict(zip(pairwise(kerb.id for kerb in kerbs), parts or (), strict=False))
        return paths


def path_of(calls: Sequence[StopTime], course: Course, known: KerbPaths) -> Array:
    """Return a trip's shape: the agency's where that is `known`, or ours, or else straight."""
    ours = dict(zip(pairwise(kerb.id for kerb in course.kerbs), course.parts, strict=True))
    path = []
    for one, other in pairwise(call.kerb for call in calls):
        ends, hop = np.array([one[3:], other[3:]]), (one.id, other.id)
        part = known.get(hop, ours.get(hop, ends))
        part = part if len(part) > 1 else ends
        off = shapely.distance(shapely.LineString(part), shapely.points(ends)) > _OFF_PATH_M
        path += [ends[:1][off[:1]], part, ends[1:][off[1:]]]
    return np.asarray(
        shapely.get_coordinates(
            shapely.simplify(shapely.LineString(np.vstack(path)), 0.2, preserve_topology=False)
        )
    )
