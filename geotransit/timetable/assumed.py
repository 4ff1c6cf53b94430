"""Today's trips where no feed tells them: from the study hours' headways and the stated profile."""

import zlib

import numpy as np

from geotransit.model import Array, Line, Pattern
from geotransit.model.periods import Periods, WeekProfile, covers_the_day
from geotransit.model.schedule import Schedule, Trip
from geotransit.study.area import StudyArea
from geotransit.timetable.kerbs import KerbFinder
from geotransit.timetable.stated import StatedTrips, Template

# An extract of a timetable is whole for as long as each half hour has this share of the study's.
_STEP_MIN, _WHOLE = 30, 0.5


def assumed_trips(area: StudyArea, profile: WeekProfile) -> list[Trip]:
    """Return the trips that today's lines are taken to run, beside those of their feed."""
    if profile.from_feed:
        return []
    known, finder, trips = area.today_trips, KerbFinder(area), list[Trip]()
    for mode in dict.fromkeys(line.mode for line in area.today):
        told = known.where(known.each("mode") == mode)
        if not covers_the_day(told.on(area.study_day).leaves):
            covered = [_covered(area, told.on(day)) for day in range(len(profile.days))]
            for line in (line for line in area.today if line.mode == mode):
                trips += _of_line(area, profile, line, finder, covered)
    return trips


def _of_line(
    area: StudyArea,
    profile: WeekProfile,
    line: Line,
    finder: KerbFinder,
    covered: list[tuple[float, float]],
) -> list[Trip]:
    own = area.today_trips.by_line.get(line.id, [])
    templates = [
        Template(pattern, course, [trip for trip in own if trip.course.branch == number][:1])
        for number, (pattern, course) in enumerate(
            zip(line.patterns, finder.courses(line), strict=True)
        )
    ]
    stated, trips = StatedTrips(area, profile, line, templates), []
    for day, (periods, (first, end)) in enumerate(zip(profile.days, covered, strict=True)):
        for number, template in enumerate(templates):
            stated.run_spans(number, day)
            if template.pattern.service[day] is None:
                starts = _starts(template.pattern, periods).tolist()
                trips += [template.trip(profile, day, at) for at in starts if not first <= at < end]
    return trips + stated.trips


def _covered(area: StudyArea, day: Schedule) -> tuple[float, float]:
    """Return the hours for which an extract has all of a day's trips."""
    first, end = area.study_minutes

    def rate(begin: float, until: float) -> float:
        return float(((begin <= day.leaves) & (day.leaves < until)).sum() / (until - begin))

    if not (least := _WHOLE * rate(first, end)):
        return 0, 0
    while rate(first - _STEP_MIN, first) >= least:
        first -= _STEP_MIN
    while rate(end, end + _STEP_MIN) >= least:
        end += _STEP_MIN
    return first, end


def _starts(pattern: Pattern, periods: Periods) -> Array:
    """Return departures that thin out as the profile does, from a minute drawn by chance."""
    given = np.append(0, np.cumsum(np.maximum(periods.service, 1e-6) * np.diff(periods.edges)))
    turns = np.arange(chance(pattern), given[-1] / pattern.headway_min) * pattern.headway_min
    return np.asarray(np.interp(turns, given, periods.edges))


def chance(pattern: Pattern) -> float:
    """Return a share that depends on the pattern alone, so that it keeps its times."""
    calls, *figures = pattern.signature
    return float(np.random.default_rng(zlib.crc32(np.array([*calls, *figures]).tobytes())).random())
