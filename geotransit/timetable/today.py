"""Today's trips on the city's stops, and those of them that a design leaves as they are."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.ids import distinct_ids
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Line, Network
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Kerb, Schedule
from geotransit.study.area import StudyArea

NO_TRIPS = Schedule.of((), (), ())
# A kerb that is not served in the study hours belongs to a stop this near, or to none.
_SAME_STOP_M = 300.0


def todays_schedule(area: StudyArea) -> Schedule:
    """Return every trip of today's feeds inside the area."""
    if not (area.timetable and area.router):
        return NO_TRIPS
    feed, router = area.timetable.day, area.router
    xy = area.frame.to_xy(feed.lonlat)
    metres, nearest = cKDTree(router.city.kerbs.xy).query(xy)
    stop_of, ids = router.city.of_kerb[nearest], distinct_ids([kerb[0] for kerb in feed.kerbs])
    kerbs = [Kerb(ids[at], name, code, *xy[at]) for at, (_, name, code) in enumerate(feed.kerbs)]
    known = {
        hop: part
        for p in area.today.patterns
        for hop, part in zip(pairwise(p.calls), p.parts, strict=True)
    }

    @cache
    def path_of(hop: tuple[int, int], mode: str) -> Array:
        if hop in known or hop[0] == hop[1]:
            return known.get(hop, np.zeros((0, 2)))
        return router.drive(hop).path if mode in BUS_MODES else area.xy[list(hop)]

    numbers: dict[tuple[object, ...], int] = {}
    courses, course, times, kept = list[Course](), [], [], []
    for trip, (run, start) in enumerate(zip(feed.run.tolist(), feed.start, strict=True)):
        calls = feed.calls.part(run, run + 1)
        near = metres[calls.to] <= _SAME_STOP_M
        at = tuple(calls.to[near].tolist())
        if len(set(stops := tuple(stop_of[list(at)].tolist()))) < 2:
            continue
        held = feed.held[feed.calls.start[run] : feed.calls.start[run + 1]][near].round(2)
        key = feed.about[run], at, feed.barred[run], held.tobytes()
        if (number := numbers.setdefault(key, len(courses))) == len(courses):
            line, name, mode, route, direction, headsign = feed.about[run]
            path = np.vstack([path_of(hop, mode) for hop in pairwise(stops)])
            sides, km = tuple(kerbs[kerb] for kerb in at), float(lengths(path).sum()) / 1000
            sign = headsign or sides[-1].name
            no_pickup, no_drop_off = (
                tuple(np.flatnonzero(np.isin(np.flatnonzero(near), barred)).tolist())
                for barred in feed.barred[run]
            )
            courses.append(
                Course(
                    line, name, mode, direction, sign, stops, sides, path, km, 0.0, route,
                    no_pickup, no_drop_off, tuple(held.tolist()) if held.any() else (),
                )
            )  # fmt: skip
        course.append(number)
        times.append(start + calls.value[near])
        kept.append(trip)
    return replace(Schedule.of(courses, course, times), block=feed.block[kept])


def staying(today: Schedule, before: Network, after: Network) -> Schedule:
    """Return the trips of the lines that do not change.

    Buses that only run outside the study hours stay if most of the others do.
    """
    old = {line.id: line for line in before}
    same = {line.id for line in after if line.id in old and _alike(line, old[line.id])}
    most = 2 * sum(line.id in same for line in before.buses) >= len(before.buses)
    lines = today.each("line")
    other = ~np.isin(lines, [*old, *(line.id for line in after)])
    return today.where(np.isin(lines, list(same)) | other & (most | ~today.is_bus))


def _alike(one: Line, other: Line) -> bool:
    return sorted(p.service for p in one.patterns) == sorted(p.service for p in other.patterns)
