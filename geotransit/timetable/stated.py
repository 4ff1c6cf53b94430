"""Trips from what a user states of a line: its spans, and its headways in the study hours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from geotransit.model import Array, Line, Pattern
from geotransit.model.network import BUS_MODES
from geotransit.model.periods import WeekProfile
from geotransit.model.schedule import Course, Trip
from geotransit.model.service import DAYS, Spans, agree, departures_of, headway_within
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.area import StudyArea
from geotransit.timetable.trunks import (
    BranchHeadway,
    evenly_spaced,
    passing,
    place_of,
    trunk_hop,
    trunks,
    unevenness,
)
from geotransit.words import tr

# A branch is moved from its stated times if that takes so much off the gaps on its trunk.
_WORTH_MOVING = 0.15


class Template(NamedTuple):
    """What new trips of a pattern copy: the nearest in time of its `trips`, or else its course."""

    pattern: Pattern
    course: Course
    trips: Sequence[Trip] = ()

    def trip(self, profile: WeekProfile, day: int, start: float) -> Trip:
        """Return a new trip."""
        if self.trips:
            like = min(self.trips, key=lambda trip: (trip.day != day, abs(trip.times[0] - start)))
            return Trip(like.course, like.times - like.times[0] + start, day)
        periods = profile.days[day]
        slowness = periods.running_of(self.pattern.calls)[periods.of(np.array(start))]
        clock = np.append(0, np.cumsum(self.pattern.minutes))
        return Trip(
            self.course, start + clock * (slowness if self.course.mode in BUS_MODES else 1), day
        )


class StatedTrips:
    """Runs what is stated of one line's patterns, in place of some of the `trips` that it has.

    `trips` holds those of each pattern with its variants, and last those of no pattern.
    """

    def __init__(
        self,
        area: StudyArea,
        profile: WeekProfile,
        line: Line,
        templates: Sequence[Template],
        trips: Sequence[Sequence[Trip]] = (),
    ) -> None:
        self._area, self._profile, self._line, self._templates = area, profile, line, templates
        self._trips = [list(own) for own in trips] or [[] for _ in range(len(templates) + 1)]

    @property
    def trips(self) -> list[Trip]:
        """All trips of the line."""
        return [trip for own in self._trips for trip in own]

    def run_spans(self, number: int, day: int, were: Spans = ()) -> None:
        """Run a pattern's spans of one day. Those that it had already keep their own trips."""
        spans = self._templates[number].pattern.service[day]
        if spans is None or (spans and spans == were):
            return

        def stays(minute: float) -> bool:
            return any(s.first <= minute + 1e-6 < s.last + 1 for s in set(spans) & set(were))

        gone = [t for t in self._trips[number] if t.day == day and not stays(t.times[0])]
        starts = np.array([at for at in departures_of(spans) if not stays(at)])
        headway = min((span.headway_min for span in spans), default=np.inf)
        if len(starts) and headway < np.inf and not set(spans) & set(were):
            starts += self._shift(number, day, starts, headway)
        self._replace(number, day, gone, starts)

    def run_study_hours(self, numbers: Sequence[int]) -> None:
        """Give some patterns their headways in the study hours, and leave all other trips alone."""
        day, (first, end) = self._area.study_day, self._area.study_minutes
        gone = {
            n: [t for t in self._trips[n] if t.day == day and first <= t.times[0] < end]
            for n in numbers
        }
        for number, trips in gone.items():
            self._replace(number, day, trips, np.zeros(0))
        patterns = self._line.patterns
        running = sorted(numbers, key=lambda number: patterns[number].headway_min)
        runs = {n: patterns[n].calls for n in running if patterns[n].headway_min < np.inf}
        for hop, group in trunks(runs, *(p.calls for n, p in enumerate(patterns) if n not in runs)):
            branches = [
                BranchHeadway(
                    patterns[n].headway_min,
                    self._lag(n, hop, first),
                    np.array([t.times[0] for t in gone[n]]),
                )
                for n in group
            ]
            others = passing([trip for trip in self.trips if trip.day == day], hop, runs[group[0]])
            for number, starts in zip(
                group, evenly_spaced(branches, (first, end), others), strict=True
            ):
                self._replace(number, day, gone[number], starts)

    def differs_in_study_hours(self, number: int) -> bool:
        """Tell whether a pattern's spans give the study hours another headway than its own."""
        pattern, (first, end) = self._line.patterns[number], self._area.study_minutes
        spans = pattern.service[self._area.study_day]
        return spans is not None and not agree(
            headway_within(spans, first, end), pattern.headway_min, end - first
        )

    def _lag(self, number: int, hop: tuple[int, int], start: float) -> float:
        trip = self._templates[number].trip(self._profile, self._area.study_day, start)
        return float(trip.times[place_of(hop, trip.course.stops)] - start)

    def _shift(self, number: int, day: int, starts: Array, headway_min: float) -> float:
        """Return how much later than stated a pattern leaves, which is less than its headway.

        The way back of one feature waits for the bus, and a branch falls between the others.
        """
        line, patterns = self._line, self._line.patterns
        if number and not line.timetabled:
            busy = line.main.minutes.sum() * (1 + self._area.instance.model.layover_share)
            return float(np.ceil(busy + line.turn_min / 2 - 0.5) % headway_min)
        hop = trunk_hop(patterns[number].calls, *(p.calls for p in patterns[:number]))
        if hop is None:
            return 0.0
        earlier = [trip for own in self._trips[:number] for trip in own if trip.day == day]
        others, own = (
            passing(earlier, hop, patterns[number].calls),
            starts + self._lag(number, hop, starts[0]),
        )
        gaps = [unevenness(others, own + shift) for shift in np.arange(headway_min)]
        if min(gaps) >= (1 - _WORTH_MOVING) * gaps[0]:
            return 0.0
        note(
            DESIGN,
            tr(
                "Line {line}: the branch to {headsign} leaves {minutes} min later than "
                "service_{day} "
                "says, to fall between the others. To keep its times, list them one by one.",
                line=line.id,
                headsign=self._templates[number].course.headsign,
                minutes=np.argmin(gaps),
                day=DAYS[day],
            ),
        )
        return float(np.argmin(gaps))

    def _replace(self, number: int, day: int, gone: Sequence[Trip], starts: Array) -> None:
        """Put new trips in the place of some. Each that goes hands its origin to the nearest."""
        template, taken = self._templates[number], {id(trip) for trip in gone}
        new = [template.trip(self._profile, day, start) for start in starts.tolist()]
        apart = np.abs(starts[:, None] - np.array([trip.times[0] for trip in gone]))
        for one, other in zip(*linear_sum_assignment(apart), strict=True):
            if (was := gone[other]).course.calls == new[one].course.calls:
                moved = was._replace(
                    times=was.times + starts[one] - was.times[0], intact=False, block=-1
                )
                new[one] = was if apart[one, other] < 1e-3 else moved
        self._trips[number] = [t for t in self._trips[number] if id(t) not in taken] + new


def stated_trips(
    area: StudyArea, profile: WeekProfile, line: Line, courses: Sequence[Course]
) -> list[Trip]:
    """Return the trips of a new line's stated spans.

    Parameters
    ----------
    area
        The study area.
    profile
        The periods of each kind of day.
    line
        The line.
    courses
        That of each of its patterns.
    """
    stated = StatedTrips(area, profile, line, [*map(Template, line.patterns, courses)])
    numbers = range(len(line.patterns))
    for day in range(len(DAYS)):
        for number in numbers:
            stated.run_spans(number, day)
    stated.run_study_hours([n for n in numbers if stated.differs_in_study_hours(n)])
    return stated.trips
