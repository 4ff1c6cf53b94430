"""Timetables to print: each line and direction, at its main stops."""

from collections import defaultdict
from itertools import pairwise
from math import ceil, floor

import numpy as np

from geotransit.export.colours import TODAY, colours_by_line
from geotransit.export.formats.feed_writer import feed_dates
from geotransit.export.pages.report.blocks import Badge
from geotransit.export.pages.report.week import DAY_TITLES
from geotransit.export.templating import asset, render
from geotransit.model import Array, Row
from geotransit.model.network import line_order
from geotransit.model.schedule import Course, Schedule
from geotransit.settings.clock import clock_text
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Blocks
from geotransit.words import Text, either, joined, tr

_COLUMNS = 7
# So many trips at one headway and pace are shortened to their first and last.
_FEWEST_ALIKE, _LONGEST_SHORTENED_MIN = 5, 20


def timetables_page(area: StudyArea, proposal: Proposal, blocks: Blocks) -> str:
    """Return the page, with every line whose vehicles were planned."""
    with area.language.speaking():
        return render(
            "timetables.html", area=area, about=_about(area, proposal.name), titles=DAY_TITLES,
            lines=_lines(proposal, blocks), style=asset("report.css"),
        )  # fmt: skip


def _about(area: StudyArea, name: str) -> Text:
    keys, (first, last) = area.settings.timetable, feed_dates(area)
    dates = [tr("from {date}", date=first)] * bool(keys.start_date)
    dates += [tr("until {date}", date=last)] * bool(keys.end_date)
    holidays = tr("Sunday's service also runs on {dates}.", dates=joined(keys.holidays, ", "))
    return joined([
        tr("Timetables of the design {name}.", name=joined([name, *dates], ", ")),
        holidays if keys.holidays else "",
        tr("Each line begins a new page in print."),
    ])  # fmt: skip


def _lines(proposal: Proposal, blocks: Blocks) -> list[Row]:
    colours, busy = colours_by_line(proposal.lines), proposal.after.stop_boardings
    names, days = dict[str, str](), defaultdict[str, list[Row]](list)
    for day, schedule in enumerate(blocks.days):
        ways: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for trip in np.argsort(schedule.leaves, kind="stable").tolist():
            if schedule.block[trip] >= 0:
                course = schedule.courses[schedule.course[trip]]
                ways[course.line][course.direction or course.headsign].append(trip)
                names.setdefault(course.line, course.name)
        for line, trips in ways.items():
            days[line].append(
                {"day": day, "ways": [_way(schedule, trips[way], busy) for way in sorted(trips)]}
            )
    return [
        {
            "badge": Badge(line, colours.get(line, TODAY), names[line]),
            "days": days[line],
            "idle": [
                x for at, x in enumerate(DAY_TITLES) if all(at != own["day"] for own in days[line])
            ],
        }
        for line in sorted(days, key=line_order)
    ]


def _way(schedule: Schedule, trips: list[int], busy: Array) -> Row:
    number = int(np.bincount(schedule.course[trips]).argmax())
    main = schedule.courses[number]
    calls = _main_calls(
        main, schedule.times(next(t for t in trips if schedule.course[t] == number)), busy
    )
    times = np.full((len(trips), len(calls)), np.nan)
    remarks = []
    for row, trip in enumerate(trips):
        course, at = schedule.courses[schedule.course[trip]], -1
        for column, call in enumerate(calls):
            if course is main or main.stops[call] in course.stops[at + 1 :]:
                at = call if course is main else course.stops.index(main.stops[call], at + 1)
                times[row, column] = schedule.times(trip)[at]
        start = tr(
            "from {stop} at {time}", stop=course.kerbs[0].name, time=_clock(schedule.times(trip)[0])
        )
        ends = [start] * (course.stops[0] != main.stops[0])
        ends += [tr("to {stop}", stop=course.kerbs[-1].name)] * (course.stops[-1] != main.stops[-1])
        remarks.append(str(joined(ends)))
    return {
        "towards": main.headsign,
        "stops": [main.kerbs[call].name for call in calls],
        "all_stops": list(dict.fromkeys(kerb.name for kerb in main.kerbs)),
        "rows": _rows(times, remarks),
        "has_remarks": any(remarks),
    }


def _main_calls(course: Course, times: Array, busy: Array) -> list[int]:
    """Return both ends, and the busiest stop in each of some equal parts of the time."""
    last, calls = len(times) - 1, [0]
    marks = np.interp(np.arange(0.5, _COLUMNS - 1), (0, _COLUMNS - 1), times[[0, -1]])
    for low, high in pairwise(marks):
        shown = {course.kerbs[at].name for at in (*calls, last)}
        options = [
            at
            for at in range(1, last)
            if low <= times[at] < high and course.kerbs[at].name not in shown
        ]
        calls += sorted(options, key=lambda at: -busy[course.stops[at]])[:1]
    return [*calls, last]


def _rows(times: Array, remarks: list[str]) -> list[Row]:
    rows, trip = list[Row](), 0
    while trip < len(times):
        cells = ["\u2013" if np.isnan(time) else _clock(time) for time in times[trip]]
        rows.append({"cells": cells, "remark": remarks[trip]})
        gaps = np.diff(times[trip:], axis=0).round(2)
        steady = ((gaps == gaps[:1, :1]) & (gaps <= _LONGEST_SHORTENED_MIN)).all(axis=1)
        alike = int(
            np.cumprod(steady & np.array([not text for text in remarks[trip + 1 :]], bool)).sum()
        )
        if alike + 1 >= _FEWEST_ALIKE:
            rows.append({"every": either(sorted({floor(gaps[0, 0]), ceil(gaps[0, 0])}))})
        trip += alike if alike + 1 >= _FEWEST_ALIKE else 1
    return rows


def _clock(minutes: float) -> str:
    return clock_text(floor(minutes + 1e-6) % (24 * 60))
