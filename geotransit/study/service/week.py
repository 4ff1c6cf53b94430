"""A network's week: its trips, each line's service, and what a year of it takes."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geotransit.model import Array, Line, Network, Pattern, Row
from geotransit.model.periods import WeekProfile
from geotransit.model.schedule import NEW_OPERATOR, Schedule, Trip, barred_stops
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.study.service.year import RevenueService, Vehicle, Vehicles, Year


@dataclass(frozen=True)
class Week:
    """The trips of a weekday, a Saturday and a Sunday. `network` is its view of the study hours.

    `usage` holds each line's revenue hours and km on each kind of day, and `fleets` the vehicles
    of the busiest day. `busiest` is a `Year`'s.
    PRT has no trips: it runs on demand, as in the study hours.
    `riding` keeps what riders make of each period, once that has been worked out.
    """

    network: Network
    trips: Schedule
    profile: WeekProfile
    vehicles: Vehicles
    usage: Mapping[str, Array]
    fleets: Mapping[Vehicle, float] = field(default_factory=dict)
    busiest: float = 0.0
    riding: dict[tuple[int, int, int], tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def year(self) -> Year:
        """What a year of such weeks takes."""
        lines = {
            line: RevenueService(self.vehicles[line], *(self.profile.per_year @ by_day).tolist())
            for line, by_day in self.usage.items()
        }
        return Year(lines, self.fleets, self.busiest)

    def buses_on(self, day: int) -> tuple[float, float, float]:
        """Return the revenue hours, the km and the cost of one day's buses.

        Parameters
        ----------
        day
            The kind of day, as its place in `DAYS`.
        """
        uses = [
            RevenueService(self.vehicles[line], *by_day[day]) for line, by_day in self.usage.items()
        ]
        rows = [(use.hours, use.km, use.cost) for use in uses if use.vehicle.is_bus]
        hours, km, cost = np.reshape(rows, (-1, 3)).sum(axis=0).tolist()
        return hours, km, cost

    def view(self, day: int, period: int) -> Network:
        """Return the lines of one period, each pattern at its mean headway and running times.

        Parameters
        ----------
        day
            The kind of day, as its place in `DAYS`.
        period
            The period's number.
        """
        minutes, lines = 60 * self.profile.days[day].hours[period], []
        for line, runs in self._by_period[day, period].items():
            patterns = tuple(_pattern(trips, minutes) for trips in runs.values())
            lines.append(Line(line, next(iter(runs.values()))[0].course.mode, patterns, 0))
        return Network((*lines, *(line for line in self.network if line.mode == "prt")))

    def signature(self, day: int, period: int) -> object:
        """Return what is equal for two weeks if a period has the same service in both.

        Parameters
        ----------
        day
            The kind of day, as its place in `DAYS`.
        period
            The period's number.
        """
        pods = [id(line) for line in self.network if line.mode == "prt"]
        return pods, {
            (line, key): sorted(round(trip.times[-1] - trip.times[0], 2) for trip in trips)
            for line, runs in self._by_period[day, period].items()
            for key, trips in runs.items()
        }

    @cached_property
    def _by_period(self) -> dict[tuple[int, int], dict[str, dict[object, list[Trip]]]]:
        found: dict[tuple[int, int], dict[str, dict[object, list[Trip]]]] = defaultdict(dict)
        periods = self.profile.days[0].of(self.trips.leaves).tolist()
        for trip, period in zip(self.trips, periods, strict=True):
            course = trip.course
            runs = found[trip.day, period].setdefault(course.line, {})
            runs.setdefault((course.stops, course.no_pickup, course.no_drop_off), []).append(trip)
        return found


def _pattern(trips: Sequence[Trip], period_min: float) -> Pattern:
    course = trips[0].course
    clock = np.mean([trip.times for trip in trips], axis=0)
    minutes = np.diff(np.append(clock[course.moves[:-1]], clock[-1]))
    no_pickup, no_drop_off = (
        barred_stops(course.stops, calls) for calls in (course.no_pickup, course.no_drop_off)
    )
    return Pattern(
        course.calls, minutes, 0 * minutes, period_min / len(trips),
        no_pickup=no_pickup, no_drop_off=no_drop_off,
    )  # fmt: skip


@dataclass(frozen=True)
class Blocks:
    """The vehicles' work on each kind of day, for a timetable.

    `days` holds each day's trips with their blocks, and `deadhead` the minutes and the km
    driven to reach each of them. `figures` go into the summary.
    """

    days: tuple[Schedule, ...]
    deadhead: tuple[Array, ...]
    vehicles: Vehicles
    figures: Row


@dataclass(frozen=True)
class WeekPlan:
    """A design's week, beside the one that it replaces or builds on.

    `budget_hours` is the most that buses were allowed on the study's day. `headways` has a row for
    each line that was planned on it.
    """

    before: Week
    after: Week
    budget_hours: float | None
    headways: tuple[Row, ...]
    blocks: Blocks | None = None


def operator_of_new_lines(area: StudyArea) -> tuple[int, str]:
    """Return the operator that the user names, or else the one that runs most of today's buses.

    Parameters
    ----------
    area
        The study area.
    """
    trips, name = area.today_trips, area.settings.timetable.agency_name
    if name and area.timetable:
        for feed, source in enumerate(area.timetable.week.sources):
            for agency, own in source.agencies.items():
                if own.casefold() == name.casefold():
                    used = {route.agency for route in source.routes.values()}
                    return feed, agency if agency in used or len(source.agencies) > 1 else ""
    running = Counter(trips.courses[course].operator for course in trips.course[trips.is_bus])
    return running.most_common(1)[0][0] if running and not name else NEW_OPERATOR


def by_day(trips: Sequence[Trip]) -> list[list[Trip]]:
    """Sort some trips by their kind of day."""
    return [[trip for trip in trips if trip.day == day] for day in range(len(DAYS))]
