"""Each line's service as a planner reads it: by branch and kind of day, and its class."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from geotransit.model import Line, Row
from geotransit.model.network import line_order
from geotransit.model.schedule import Course, Schedule, Trip
from geotransit.model.service import DAYS, OPEN, WEEKDAY, Service, Spans, spans_of
from geotransit.settings.clock import clock_text
from geotransit.settings.timetable import FREQUENT_MIN
from geotransit.sources.gtfs.patterns import SCHOOL_TYPES
from geotransit.sources.networks.lines import SERVICE_FIELDS
from geotransit.sources.networks.service_text import service_text
from geotransit.study.area import StudyArea
from geotransit.study.service.week import Week, by_day

# A run is a variant of a pattern if they share this much of the hops of the shorter.
_ALIKE = 0.3
_MORNING, _MIDDAY, _AFTER_SCHOOL = (6.5 * 60, 9 * 60), (10 * 60, 14 * 60), (14 * 60, 17 * 60)
_SCHOOL_WORDS = re.compile(
    r"\bschool (bus|service|days?|trip)|schulbus|scolaire|escolar", re.IGNORECASE
)
_FEW_TRIPS = 4


def likeness(one: Sequence[int], other: Sequence[int]) -> tuple[float, float]:
    """Return the hops that two runs share, over those of the shorter and over those of both.

    Parameters
    ----------
    one
        The stops of one run.
    other
        Those of the other.
    """
    a, b = set(pairwise(one)), set(pairwise(other))
    return len(a & b) / max(min(len(a), len(b)), 1), len(a & b) / max(len(a | b), 1)


def run_alike(one: Sequence[int], other: Sequence[int]) -> bool:
    """Tell whether two runs go much of their way together.

    Parameters
    ----------
    one
        The stops of one run.
    other
        Those of the other.
    """
    return likeness(one, other)[0] >= _ALIKE


def branch_of(course: Course, line: Line, among: Collection[int] | None = None) -> int:
    """Return the pattern that a course runs or is a variant of, or -1, as for the way back.

    Parameters
    ----------
    course
        The calls of some trips.
    line
        The line.
    among
        The numbers of the patterns in question, or None for all.
    """
    if course.branch >= 0:
        return course.branch
    options = {
        number: likeness(course.calls, pattern.calls)[1]
        for number, pattern in enumerate(line.patterns)
        if (among is None or number in among) and run_alike(course.calls, pattern.calls)
    }
    return max(options, key=options.__getitem__, default=-1)


def service_of(trips: Sequence[Trip], edges: Sequence[int]) -> tuple[Spans, ...]:
    """Describe some trips by their spans and headways.

    Parameters
    ----------
    trips
        Those of one direction or branch.
    edges
        The minutes at which periods meet.

    Returns
    -------
    tuple[Spans, ...]
        The spans of each kind of day.
    """
    return tuple(spans_of(np.array([t.times[0] for t in own]), edges) for own in by_day(trips))


def todays_service(area: StudyArea, line: Line) -> list[Service]:
    """Return the service of each of a line's patterns with its variants, as far as a feed tells.

    Parameters
    ----------
    area
        The study area.
    line
        The line.
    """

    def describe() -> list[Service]:
        trips = area.today_trips.by_line.get(line.id, [])
        branch = {course: branch_of(course, line) for course in {trip.course for trip in trips}}
        return [
            service_of([trip for trip in trips if branch[trip.course] == number], area.period_edges)
            if trips
            else OPEN
            for number in range(len(line.patterns))
        ]

    return area.once(f"service of {line.id}", describe)


def line_class(area: StudyArea, trips: Sequence[Trip]) -> str:
    """Tell from its trips whether a line is frequent, local, peak, school, or for other hours.

    Parameters
    ----------
    area
        The study area.
    trips
        All its trips of the week.
    """
    course, weekday = trips[0].course, [trip for trip in trips if trip.day == WEEKDAY]
    leaves = np.array([trip.times[0] for trip in weekday])
    morning, midday, later = (
        int(((first <= leaves) & (leaves < end)).sum())
        for first, end in (_MORNING, _MIDDAY, _AFTER_SCHOOL)
    )
    kind = area.timetable.route_types.get(course.line) if area.timetable and course.route else None
    at_school_times = morning and later and morning + later == len(trips) <= _FEW_TRIPS
    if kind in SCHOOL_TYPES or _SCHOOL_WORDS.search(course.name) or at_school_times:
        return "school"
    if not weekday:
        return "weekend"
    if not midday:
        return "peak" if morning or later else "evening"
    if len(weekday) <= _FEW_TRIPS:
        return "occasional"
    first, end = area.study_minutes
    studied = [t.course for t in trips if t.day == area.study_day and first <= t.times[0] < end]
    one_way = max(
        (sum(run_alike(c.calls, o.calls) for o in studied) for c in set(studied)), default=0
    )
    return "frequent" if one_way >= int((end - first) / FREQUENT_MIN) else "local"


def school_lines(area: StudyArea) -> set[str]:
    """Return the ids of today's lines that run for schools.

    Parameters
    ----------
    area
        The study area.
    """

    def find() -> set[str]:
        lines = area.today_trips.by_line.items()
        return {name for name, trips in lines if line_class(area, trips) == "school"}

    return area.once("school lines", find)


def service_rows(area: StudyArea, schedule: Schedule) -> list[Row]:
    """Return a row for each direction and branch of each line, with its service on each day.

    Parameters
    ----------
    area
        The study area.
    schedule
        The trips.
    """
    rows = []
    for line, trips in schedule.by_line.items():
        kind, runs = line_class(area, trips), defaultdict(list)
        for trip in trips:
            runs[trip.course.calls].append(trip)
        for own in sorted(runs.values(), key=lambda own: (own[0].course.direction, -len(own))):
            course = own[0].course
            spans = map(service_text, service_of(own, area.period_edges))
            rows.append(
                {"line": line, "name": course.name, "class": kind}
                | {"from": course.kerbs[0].name, "to": course.kerbs[-1].name}
                | dict(zip(SERVICE_FIELDS, spans, strict=True))
                | {f"trips_{day}": len(some) for day, some in zip(DAYS, by_day(own), strict=True)}
            )
    return sorted(rows, key=_by_number)


def line_rows(area: StudyArea, week: Week) -> list[Row]:
    """Return a row for each line: its class, its span and trips on each day, and its year.

    Parameters
    ----------
    area
        The study area.
    week
        A network's week.
    """
    rows = []
    for line, trips in week.trips.by_line.items():
        use = week.year.lines[line]
        row: Row = {"line": line, "class": line_class(area, trips), "vehicle": use.vehicle.name}
        for name, own in zip(DAYS, by_day(trips), strict=True):
            ends = (clock_text(int(trip.times[0] + 1e-6)) for trip in (own[:1] + own[-1:]))
            row |= {f"span_{name}": "-".join(ends) or None, f"trips_{name}": len(own)}
        rows.append(
            row | {"vehicle_hours_per_year": use.hours, "operating_cost_per_year": use.cost}
        )
    return sorted(rows, key=_by_number)


def _by_number(row: Row) -> list[tuple[str, int]]:
    return line_order(row["line"])
