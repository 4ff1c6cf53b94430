"""The cautious reading of a design, on its week's departures in the study hours."""

import numpy as np

from geotransit.model.schedule import Course, Schedule, Trip
from geotransit.scoring.cautious import CautiousReader, CautiousReading
from geotransit.study.area import StudyArea
from geotransit.study.service.week import Week, WeekPlan
from geotransit.timetable.assumed import chance

# Vehicles that come on demand are taken to leave at least this far apart, until so long after the
# study hours.
_SHORTEST_HEADWAY_MIN, _REACH_MIN = 1.0, 120.0


def cautious_reading(area: StudyArea, plan: WeekPlan) -> CautiousReading:
    """Compare a design's departures with those of today, or of the design that it builds on.

    Parameters
    ----------
    area
        The study area.
    plan
        The weeks before and after.

    Returns
    -------
    CautiousReading
        What riders gain and lose on real departures.
    """
    before, after = (study_departures(area, week) for week in (plan.before, plan.after))
    return CautiousReader(area.instance, before, area.study_minutes).read(
        after, area.riders.plausible
    )


def study_departures(area: StudyArea, week: Week) -> Schedule:
    """Return the trips of the study's day, with even departures for PRT.

    Parameters
    ----------
    area
        The study area.
    week
        A network's week.
    """
    (first, end), rides = area.study_minutes, []
    for line in (line for line in week.network if line.mode == "prt"):
        for pattern in line.patterns:
            headway = max(pattern.headway_min, _SHORTEST_HEADWAY_MIN)
            course = Course(line.id, "", line.mode, "", "", pattern.calls, (), (), 0.0)
            starts = np.arange(first + chance(pattern) * headway, end + _REACH_MIN, headway)
            clock = np.append(0, np.cumsum(pattern.minutes))
            rides += [Trip(course, times) for times in starts[:, None] + clock]
    return week.trips.on(area.study_day) + Schedule.of(rides)
