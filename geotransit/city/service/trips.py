"""Today's trips on the city's stops."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.service.router import Router
from geotransit.city.streets.frame import Frame
from geotransit.city.streets.ids import distinct_ids
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Network
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Kerb, Schedule, Trip
from geotransit.settings.clock import minutes_of_day
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.sources.gtfs.week import FeedTrips

# A kerb that is not served in the study hours belongs to a stop this near, or to none.
_SAME_STOP_M = 300.0


def feed_kerbs(feed: FeedTrips, frame: Frame) -> list[Kerb]:
    """Return the kerbs of some feeds, with ids that no two share.

    Parameters
    ----------
    feed
        The feeds' trips and kerbs.
    frame
        The projection between degrees and metres.
    """
    ids = distinct_ids(kerb.id for kerb in feed.kerbs)
    return [
        Kerb(name, kerb.name, kerb.code, *xy)
        for name, kerb, xy in zip(ids, feed.kerbs, frame.to_xy(feed.lonlat).tolist(), strict=True)
    ]


def todays_trips(timetable: Timetable, frame: Frame, router: Router, today: Network) -> Schedule:
    """Return the part of each of the week's trips that lies inside the area.

    Parameters
    ----------
    timetable
        Today's timetable.
    frame
        The projection between degrees and metres.
    router
        What puts lines on the streets.
    today
        Today's lines.
    """
    feed = timetable.week
    kerbs = feed_kerbs(feed, frame)
    metres, nearest = cKDTree(router.city.kerbs.xy).query(frame.to_xy(feed.lonlat))
    stop_of = router.city.of_kerb[nearest]
    known = {
        hop: part
        for p in today.patterns
        for hop, part in zip(pairwise(p.calls), p.parts, strict=True)
    }

    @cache
    def way(hop: tuple[int, int], mode: str) -> tuple[Array, float]:
        """Return a hop's path and its km."""
        path = known.get(hop, np.zeros((0, 2)))
        if hop not in known and hop[0] != hop[1]:
            path = router.drive(hop).path if mode in BUS_MODES else router.city.stops.xy[list(hop)]
        return path, float(lengths(path).sum()) / 1000

    courses: dict[tuple[object, ...], Course] = {}

    @cache
    def run_of(run: int) -> tuple[Course, Array] | None:
        """Return a run's course, and its minutes since the start."""
        calls, label = feed.calls.part(run, run + 1), feed.about[run]
        near = metres[calls.to] <= _SAME_STOP_M
        at = tuple(calls.to[near].tolist())
        if len(set(stops := tuple(stop_of[list(at)].tolist()))) < 2:
            return None
        held = feed.held[feed.calls.start[run] : feed.calls.start[run + 1]][near].round(2)
        if (key := (label, at, feed.barred[run], held.tobytes())) not in courses:
            parts, km = zip(*(way(hop, label.mode) for hop in pairwise(stops)), strict=True)
            no_pickup, no_drop_off = (
                tuple(np.flatnonzero(np.isin(np.flatnonzero(near), barred)).tolist())
                for barred in feed.barred[run]
            )
            courses[key] = Course(
                label.line, label.name, label.mode, label.direction,
                label.headsign or kerbs[at[-1]].name, stops, tuple(kerbs[kerb] for kerb in at),
                parts, sum(km), 0.0, label.route, no_pickup, no_drop_off,
                tuple(held.tolist()) if held.any() else (),
                operator=(label.feed, feed.sources[label.feed].routes[label.route].agency),
            )  # fmt: skip
        return courses[key], calls.value[near]

    fields = (column.tolist() for column in (feed.run, feed.start, feed.day, feed.block))
    trips = Schedule.of([
        Trip(found[0], start + found[1], day, origin, True, block)
        for origin, (run, start, day, block) in enumerate(zip(*fields, strict=True))
        if (found := run_of(run))
    ])  # fmt: skip
    return _with_branches(trips, today, timetable)


def _with_branches(trips: Schedule, today: Network, timetable: Timetable) -> Schedule:
    """Tell each course which of its line's patterns it runs.

    Patterns that differ only in their kerbs or their rules are told apart by how often they run.
    """
    first, end = map(minutes_of_day, timetable.hours)
    day = timetable.study_day
    studied = (trips.day == day) & (first <= trips.leaves) & (trips.leaves < end)
    keys = [(c.line, c.calls, c.kerbs, c.no_pickup, c.no_drop_off) for c in trips.courses]
    counts = Counter(keys[course] for course in trips.course[studied])
    owed: dict[tuple[object, ...], dict[int, float]] = defaultdict(dict)
    for line in today:
        for number, pattern in enumerate(line.patterns):
            owed[line.id, pattern.calls][number] = (end - first) / pattern.headway_min
    branch = {}
    for key in sorted(dict.fromkeys(keys), key=lambda key: -counts[key]):
        if left := owed[key[:2]]:
            branch[key] = max(left, key=left.__getitem__)
            left[branch[key]] -= counts[key]
    courses = zip(trips.courses, keys, strict=True)
    return replace(trips, courses=tuple(replace(c, branch=branch.get(k, -1)) for c, k in courses))
