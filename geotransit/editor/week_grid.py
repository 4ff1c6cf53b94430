"""A line's week as a small grid: each day's first and last departure, and its headways by period.

An edit changes departures, and the line's service is then described afresh. So the periods that it
does not touch keep their own trips.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geotransit.editor.parts import directions
from geotransit.model import Array, Line, Row
from geotransit.model.schedule import Trip
from geotransit.model.service import DAYS, headway_within, spans_of
from geotransit.study.area import StudyArea
from geotransit.study.service import branch_of

DAY_MIN = 24 * 60
# A day that had no service begins with this span and headway, as far as an edit leaves them open.
_USUAL_SPAN, _USUAL_HEADWAY_MIN = (8 * 60, 20 * 60), 60.0
_LONGEST_GAP_MIN = 120


class WeekGrid:
    """The departures of a line's patterns, from its trips. A `part` lists some patterns."""

    def __init__(self, area: StudyArea, line: Line, trips: Sequence[Trip]) -> None:
        self._area, self._line, self._edges = area, line, area.period_edges
        branch = {course: branch_of(course, line) for course in {trip.course for trip in trips}}
        keys = np.reshape([(branch[t.course], t.day) for t in trips], (-1, 2))
        times = np.floor(np.array([trip.times[0] for trip in trips]) + 1e-6)
        self._leaves = {
            (number, day): np.sort(times[(keys == (number, day)).all(axis=1)])
            for number in range(len(line.patterns))
            for day in range(len(DAYS))
        }
        self.other_trips = int((keys[:, 0] < 0).sum())

    def rows(self, part: Sequence[int]) -> list[Row]:
        """Return for each day a part's `first` and `last` departure, `headways` and `trips`."""
        rows = []
        for day in range(len(DAYS)):
            leaves = np.concatenate([self._leaves[number, day] for number in part])
            ways = [self._passing(group, day) for group in self._directions(part)]
            periods = range(len(self._edges) - 1)
            rows.append({
                "first": float(leaves.min()) if len(leaves) else None,
                "last": float(leaves.max()) if len(leaves) else None,
                "headways": [self._headway(ways, period) for period in periods],
                "trips": len(leaves),
            })  # fmt: skip
        return rows

    def stated(self) -> Line:
        """Return the line with all of this week as its own."""
        return self._with(self._leaves)

    def with_headway(
        self, part: Sequence[int], day: int, period: int | None, headway_min: float
    ) -> Line:
        """Run each direction so often in a period, or all day. At 0 it does not run."""
        low, high = (-np.inf, np.inf) if period is None else self._bounds(period)
        changed = {}
        for group in self._directions(part):
            lags = self._lags(group)
            times = [self._leaves[number, day] + lags[number] for number in group]
            inside = [(low <= own) & (own < high) for own in times]
            new = self._spaced(self._passing(group, day), period, headway_min)
            turns = _taking_turns(np.array([own.sum() for own in inside]), len(new))
            for at, number in enumerate(group):
                own = np.append(times[at][~inside[at]], new[turns == at]) - lags[number]
                changed[number, day] = np.unique(np.maximum(own, 0))
        return self._with(changed)

    def with_span(
        self, part: Sequence[int], day: int, first: float | None, last: float | None
    ) -> Line:
        """Let each direction begin or end at some minute. A last before the first is a day on."""
        changed = {}
        for group in self._directions(part):
            leaves = {number: self._leaves[number, day] for number in group}
            every = np.sort(np.concatenate([*leaves.values()]))
            had = (every[0], every[-1]) if len(every) else _USUAL_SPAN
            low, high = (
                was if new is None else new for was, new in zip(had, (first, last), strict=True)
            )
            high = max(
                high + DAY_MIN * (last is not None and high < low and high < DAY_MIN / 4), low
            )
            for number, own in leaves.items():
                changed[number, day] = own[(low <= own) & (own <= high)]
            main = max(group, key=lambda number: len(leaves[number]))
            more = _stretched(every[(low <= every) & (every <= high)], low, high)
            changed[main, day] = np.union1d(changed[main, day], more)
        return self._with(changed)

    def _with(self, leaves: dict[tuple[int, int], Array]) -> Line:
        patterns, (first, end) = list(self._line.patterns), self._area.study_minutes
        for (number, day), times in leaves.items():
            pattern, spans = patterns[number], spans_of(times, self._edges)
            pattern = replace(
                pattern, service=(*pattern.service[:day], spans, *pattern.service[day + 1 :])
            )
            was, now = (x[(first <= x) & (x < end)] for x in (self._leaves[number, day], times))
            if day == self._area.study_day and not np.array_equal(was, now):
                pattern = replace(pattern, headway_min=headway_within(spans, first, end))
            patterns[number] = pattern
        return replace(self._line, patterns=tuple(patterns))

    def _directions(self, part: Sequence[int]) -> list[list[int]]:
        groups = ([number for number in own if number in part] for own in directions(self._line))
        return [*filter(None, groups)]

    def _lags(self, group: Sequence[int]) -> dict[int, float]:
        """Return how much later than the first of them some branches reach their trunk."""
        patterns = [self._line.patterns[number] for number in group]
        shared = [s for s in patterns[0].calls if all(s in own.calls for own in patterns)]
        lags = [
            round(p.minutes[: p.calls.index(shared[0])].sum()) if shared else 0 for p in patterns
        ]
        return {number: lag - lags[0] for number, lag in zip(group, lags, strict=True)}

    def _passing(self, group: Sequence[int], day: int) -> Array:
        lags = self._lags(group)
        return np.sort(np.concatenate([self._leaves[n, day] + lags[n] for n in group]))

    def _bounds(self, period: int) -> tuple[float, float]:
        """Return a period's minutes. The first and the last take in the night."""
        return [*pairwise([-np.inf, *self._edges[1:-1], np.inf])][period]

    def _headway(self, ways: Sequence[Array], period: int) -> float | None:
        (low, high), gaps = self._bounds(period), list[float]()
        for times in ways:
            inside = np.flatnonzero((low <= times) & (times < high))
            if len(inside) > 1:
                gaps.append(max(np.diff(times[inside]).mean(), 0.5))
            elif len(inside):
                around = np.diff(times[max(inside[0] - 1, 0) : inside[0] + 2])
                whole = self._edges[period + 1] - self._edges[period]
                gaps.append([whole, *around[around <= _LONGEST_GAP_MIN]][-1])
        return round(float(np.mean(gaps)), int(np.mean(gaps) < 10)) if gaps else None

    def _spaced(self, times: Array, period: int | None, headway_min: float) -> Array:
        """Return a period's departures at a headway. The day begins and ends as it did."""
        if not headway_min:
            return np.zeros(0)
        if period is None:
            first, last = times[[0, -1]] if len(times) else _USUAL_SPAN
            return _until(first, last, headway_min)
        (low, high), (opens, closes) = self._bounds(period), self._edges[period : period + 2]
        before, inside = times[times < low], times[(low <= times) & (times < high)]
        first = inside[0] if len(inside) else opens
        if len(before) and opens <= before[-1] + headway_min < min(first + headway_min, closes):
            first = before[-1] + headway_min
        if len(inside) and inside[-1] == times[-1]:
            return _until(first, max(inside[-1], first), headway_min)
        return np.arange(first, closes, headway_min)


def _until(first: float, last: float, headway_min: float) -> Array:
    """Return departures at a headway, up to the one that comes nearest a last minute."""
    return first + headway_min * np.arange(round((last - first) / headway_min) + 1)


def _stretched(times: Array, first: float, last: float) -> Array:
    """Return the departures that draw some out to a span, at the headways of their ends."""
    if not len(times):
        return np.arange(first, last + 1, _USUAL_HEADWAY_MIN)
    gaps = np.diff(np.unique(times))
    early, late = (
        np.minimum(gaps[[0, -1]], _LONGEST_GAP_MIN) if len(gaps) else [_USUAL_HEADWAY_MIN] * 2
    )
    return np.append(
        np.arange(first, times[0] - early / 2, early), np.arange(last, times[-1] + late / 2, -late)
    )


def _taking_turns(had: Array, count: int) -> Array:
    """Return the branch of each of some departures. Each keeps the share that it had."""
    shares = had / had.sum() if had.any() else np.eye(len(had))[0]
    made, turns = np.zeros(len(had)), np.zeros(count, int)
    for at in range(count):
        turns[at] = np.argmax(shares * (at + 1) - made)
        made[turns[at]] += 1
    return turns
