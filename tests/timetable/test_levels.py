"""A day's spans and headways, when its hours are too few for the standards."""

import numpy as np
import pytest

from geotransit.model import Line, Pattern
from geotransit.model.periods import Periods
from geotransit.model.schedule import Course
from geotransit.model.travel_model import Rates
from geotransit.timetable.levels import DayLimits, LeastService, OpenLine, choose_levels

EDGES = 60 * np.array([8, 9, 12, 15, 18, 19])
ONES = np.ones(len(EDGES) - 1)
SATURDAY = Periods(EDGES, -1, ONES, ONES, ONES, ONES, {})


def hourly(minutes, riders):
    pattern = Pattern((0, 1), np.array([minutes]), np.ones(1), 60.0)
    return OpenLine(
        line=Line("1", "bus", (pattern,), 1),
        courses=(Course("1", "", "bus", "", "", (0, 1), (), (), 1.0),),
        running=minutes * ONES[None],
        riders=riders * ONES,
        load=0 * ONES,
        served_today=0 * ONES,
        rates=Rates(100.0),
        least=LeastService(EDGES[0], EDGES[-1], 60.0, 1.0),
        layover_share=0.0,
    )


def test_a_long_busy_line_gets_its_hours_before_short_empty_ones():
    lines = [hourly(60, 200), hourly(20, 5), hourly(20, 5), hourly(20, 5)]
    busy, *_ = choose_levels(lines, SATURDAY, DayLimits(11, np.inf, 9 * ONES))
    assert busy.headways.tolist() == [60] * 5


@pytest.mark.parametrize("hours", [4, 6, 8])
def test_no_line_breaks_off_between_its_busy_ends_of_the_day(hours):
    line = hourly(60, np.array([200, 200, 1, 200, 200]))
    (level,) = choose_levels([line], SATURDAY, DayLimits(hours, np.inf, ONES))
    running = np.flatnonzero(np.isfinite(level.headways))
    assert running.tolist() == list(range(running[0], running[-1] + 1))
