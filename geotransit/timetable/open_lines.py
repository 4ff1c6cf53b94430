"""What is asked of each new line on each day: its riders, its running times and its standard."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geotransit.model import Array, Line
from geotransit.model.network import BUS_MODES
from geotransit.model.periods import Periods
from geotransit.model.schedule import Course
from geotransit.model.service import DAYS
from geotransit.scoring.metrics import Score
from geotransit.settings.clock import minutes_of_day
from geotransit.settings.timetable import LOCAL_MIN
from geotransit.study.area import StudyArea
from geotransit.study.service.week import Week
from geotransit.study.service.year import Vehicles
from geotransit.timetable.levels import LeastService, OpenLine

_WEEKEND_SPANS = {"saturday": ("08:00", "20:00"), "sunday": ("09:00", "18:00")}
# A line's share of a period's riders is at most so many times its share in the study hours.
_MOST_LOCAL = 2.0
# Today's buses do not count as running with less than this share of the study hour's service.
_NEXT_TO_NONE = 0.05
# A regular line owes service whenever this share of its stops have it today.
_SERVED_SHARE, _NEVER_MIN = 0.35, 48 * 60.0


class LineBriefs:
    """Opens new lines for planning. `score` has their riders, and `today` today's week."""

    def __init__(self, area: StudyArea, today: Week, score: Score, vehicles: Vehicles) -> None:
        self._area, self._today, self._score, self._vehicles = area, today, score, vehicles
        self._places = {line.id: place for place, line in enumerate(score.network)}
        trips, count = today.trips, len(today.profile.days[0])
        cell = trips.day[trips.calls.rows()] * count + today.profile.days[0].of(trips.calls.value)
        calls = np.bincount(
            cell * len(area.xy) + trips.calls.to, minlength=len(DAYS) * count * len(area.xy)
        )
        self._calls = calls.reshape(len(DAYS), count, -1) / today.profile.days[0].hours[:, None]
        self._spans = np.zeros((2, len(DAYS), len(area.xy)))
        self._spans[0] = _NEVER_MIN
        by_bus = trips.where(trips.is_bus)
        place = by_bus.day[by_bus.calls.rows()], by_bus.calls.to
        np.minimum.at(self._spans[0], place, by_bus.calls.value)
        np.maximum.at(self._spans[1], place, by_bus.calls.value)

    def on(self, day: int, line: Line, courses: Sequence[Course]) -> OpenLine | None:
        """Return the patterns of a line whose service on a day is left open, if there are any."""
        open_ = [
            (pattern, course)
            for pattern, course in zip(line.patterns, courses, strict=True)
            if pattern.service[day] is None and pattern.headway_min < np.inf
        ]
        if not open_:
            return None
        patterns, own = zip(*open_, strict=True)
        periods, place = self._today.profile.days[day], self._places[line.id]
        is_bus, vehicle = line.mode in BUS_MODES, self._vehicles[line.id]
        slowness = [
            periods.running_of(p.calls) if is_bus else np.ones(len(periods)) for p in patterns
        ]
        stops = sorted({stop for pattern in patterns for stop in pattern.stops})
        shares = periods.riders * self._local_share(day, stops)
        room = line.capacity / vehicle.capacity if vehicle.capacity < np.inf > line.capacity else 1
        return OpenLine(
            line=replace(line, patterns=patterns),
            courses=own,
            running=np.array([p.minutes.sum() for p in patterns])[:, None] * slowness,
            riders=max(self._score.line_boardings[place], 1) * shares,
            load=self._score.peak_load_factor[place] * room * shares,
            served_today=(self._calls[day][:, stops] > 0).mean(axis=1)
            * self._today.profile.from_feed,
            rates=vehicle.rates,
            least=self._least(day, line, periods),
            layover_share=self._area.instance.model.layover_share,
        )

    def _local_share(self, day: int, stops: list[int]) -> Array:
        """Return how busy some stops are in each period, beside the city and the study hours."""
        area, profile = self._area, self._today.profile
        study = self._calls[area.study_day, profile.days[area.study_day].study]
        weight = self._score.stop_boardings[stops] / np.maximum(study[stops], 1)
        if not (profile.from_feed and weight @ study[stops]):
            return np.ones(len(profile.days[day]))
        here = self._calls[day][:, stops] @ weight / (weight @ study[stops])
        city = self._calls[day].sum(axis=1) / study.sum()
        return np.asarray(np.clip(here / np.maximum(city, 1e-9), 1 / _MOST_LOCAL, _MOST_LOCAL))

    def _todays_span(self, day: int, line: Line) -> tuple[float, float]:
        """Return from when until when a line must leave, to serve its stops for as long as today.

        That is for as long as a part of them are served. Too few give an empty span.
        """
        stops = sorted({stop for pattern in line.patterns for stop in pattern.stops})
        firsts, lasts = self._spans[:, day, stops]
        opens = np.quantile(firsts, _SERVED_SHARE, method="lower")
        closes = np.quantile(lasts, 1 - _SERVED_SHARE, method="higher")
        return float(opens), float(max(closes - line.main.minutes.sum() / 2, 0))

    def _least(self, day: int, line: Line, periods: Periods) -> LeastService:
        settings = self._area.settings.timetable
        standard = settings.standard(line.headway_min)
        stated = getattr(standard, DAYS[day])
        first, last = map(
            minutes_of_day, stated or _WEEKEND_SPANS.get(DAYS[day], settings.least_span)
        )
        running, ends = np.flatnonzero(periods.service > _NEXT_TO_NONE), [0, -1]
        if not (stated or len(running)):
            ends = [0, 0]
        elif not stated and DAYS[day] in _WEEKEND_SPANS:
            ends = [running[0], running[-1] + 1]
        span = float(first), float(last)
        if line.is_regular and self._today.profile.from_feed and not stated:
            opens, closes = self._todays_span(day, line)
            is_weekend = DAYS[day] in _WEEKEND_SPANS
            span = (opens, closes) if is_weekend else (min(first, opens), max(last, closes))
            span, ends = (min(span), span[1]), [0, -1]
        # A line that the design runs less than hourly is no all-day line.
        first, last = np.clip(span, *periods.edges[ends]) * (line.headway_min <= LOCAL_MIN)
        designed = min(pattern.headway_min for pattern in line.patterns)
        longest = max(standard.max_headway_min or settings.max_headway_min, designed)
        return LeastService(first, last, longest, standard.max_load)
