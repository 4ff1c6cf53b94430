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
from geotransit.model.service import DAYS, Span, Spans, agree, losing_none, spans_of
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import branch_of

DAY_MIN = 24 * 60
# A day that had no service begins with this span and headway, as far as an edit leaves them open.
_USUAL_SPAN, _USUAL_HEADWAY_MIN = (8 * 60, 20 * 60), 60.0
_LONGEST_GAP_MIN = 120


class WeekGrid:
    """The departures of a line's patterns, from its trips. A `part` lists some patterns."""

    def __init__(self, area: StudyArea, line: Line, trips: Sequence[Trip]) -> None:
        self._area, self._line, self._edges = area, line, area.period_edges
        self._study = self._edges.index(area.study_minutes[0])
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
            ways = [self._together(group, day) for group in self._directions(part)]
            headways = [self._headway(ways, period) for period in range(len(self._edges) - 1)]
            if day == self._area.study_day:
                often = sum(1 / self._line.patterns[number].headway_min for number in part)
                headways[self._study] = _rounded(len(ways) / often) if often else None
            rows.append({
                "first": float(leaves.min()) if len(leaves) else None,
                "last": float(leaves.max()) if len(leaves) else None,
                "headways": headways,
                "trips": len(leaves),
            })  # fmt: skip
        return rows

    def stated(self) -> Line:
        """Return the line with all of this week as its own."""
        return self._with(self._leaves, is_planned=True)

    def with_headway(
        self, part: Sequence[int], day: int, period: int | None, headway_min: float
    ) -> Line:
        """Run each direction so often in a period, or all day. At 0 it does not run."""
        low, high = (-np.inf, np.inf) if period is None else self._bounds(period)
        changed = {}
        for group in self._directions(part):
            times = [self._leaves[number, day] for number in group]
            inside = [(low <= own) & (own < high) for own in times]
            new = self._spaced(self._together(group, day), day, period, headway_min)
            turns = _taking_turns(np.array([own.sum() for own in inside]), len(new))
            lags = self._lags(group, turns[0] if len(turns) else 0)
            for at, (number, lag) in enumerate(zip(group, lags, strict=True)):
                # A branch leaves so as to take its turn on the trunk, but within the period.
                own = new[turns == at]
                if lag and len(own):
                    own = new[0] + (own - lag - new[0]) % (len(new) * headway_min)
                    own = np.where(own < high, own, own - headway_min)
                changed[number, day] = np.union1d(times[at][~inside[at]], own)
        return self._with(changed)

    def with_span(
        self, part: Sequence[int], day: int, first: float | None, last: float | None
    ) -> Line:
        """Let each direction begin or end at some minute. A last before the first is a day on."""
        changed = {}
        for group in self._directions(part):
            leaves = {number: self._leaves[number, day] for number in group}
            every = self._together(group, day)
            had = (every[0], every[-1]) if len(every) else _USUAL_SPAN
            low, high = (
                was if new is None else new for was, new in zip(had, (first, last), strict=True)
            )
            high = max(
                high + DAY_MIN * (last is not None and high < low and high < DAY_MIN / 4), low
            )
            inside = every[(low <= every) & (every <= high)]
            more, gone = _stretched(inside, low, high)
            for number, own in leaves.items():
                changed[number, day] = np.setdiff1d(own[(low <= own) & (own <= high)], gone)
            main = max(group, key=lambda number: len(leaves[number]))
            changed[main, day] = np.union1d(changed[main, day], more)
        return self._with(changed)

    def _with(self, leaves: dict[tuple[int, int], Array], *, is_planned: bool = False) -> Line:
        """Return the line with other departures. A feed's other periods keep their spans."""
        patterns, (first, end) = list(self._line.patterns), self._area.study_minutes
        is_feeds = self._line.id in self._area.today_trips.by_line and not is_planned
        for (number, day), times in leaves.items():
            moved = np.setxor1d(times, self._leaves[number, day])
            period, edited = (
                np.searchsorted(self._edges[1:-1], x, "right") for x in (times, moved)
            )
            told = ~np.isin(period, edited) & is_feeds
            spans = losing_none(
                sorted(spans_of(times[told], self._edges) + _even_spans(times[~told]))
            )
            had = patterns[number].service
            pattern = replace(patterns[number], service=(*had[:day], spans, *had[day + 1 :]))
            was, now = (x[(first <= x) & (x < end)] for x in (self._leaves[number, day], times))
            if day == self._area.study_day and not np.array_equal(was, now):
                gaps, mean = (
                    set(np.diff(now).tolist()),
                    (end - first) / len(now) if len(now) else np.inf,
                )
                is_even = len(gaps) == 1 < len(now) - 1 and agree(min(gaps), mean, end - first)
                pattern = replace(pattern, headway_min=gaps.pop() if is_even else mean)
            patterns[number] = pattern
        return replace(self._line, patterns=tuple(patterns))

    def _directions(self, part: Sequence[int]) -> list[list[int]]:
        groups = ([number for number in own if number in part] for own in directions(self._line))
        return [*filter(None, groups)]

    def _lags(self, group: Sequence[int], leading: int) -> list[float]:
        """Return how much longer than the one that leads some branches take to their trunk."""
        patterns = [self._line.patterns[number] for number in group]
        shared = [s for s in patterns[0].calls if all(s in own.calls for own in patterns)]
        lags = [
            round(p.minutes[: p.calls.index(shared[0])].sum()) if shared else 0 for p in patterns
        ]
        return [lag - lags[leading] for lag in lags]

    def _together(self, group: Sequence[int], day: int) -> Array:
        return np.sort(np.concatenate([self._leaves[number, day] for number in group]))

    def _bounds(self, period: int) -> tuple[float, float]:
        """Return a period's minutes. The first and the last take in the night."""
        return [*pairwise([-np.inf, *self._edges[1:-1], np.inf])][period]

    def _headway(self, ways: Sequence[Array], period: int) -> float | None:
        """Return the gap between a period's trips, or its length for each if they are bunched."""
        (low, high), often = self._bounds(period), list[float]()
        for times in (own for own in ways if ((low <= own) & (own < high)).any()):
            inside = times[(low <= times) & (times < high)]
            opens, closes = np.clip(self._edges[period : period + 2], times[0], times[-1])
            gap = np.ptp(inside) / max(len(inside) - 1, 1)
            fills = gap and max(inside[0] - opens, closes - inside[-1]) <= 1.5 * gap
            if not gap and (steady := _steady_gap(times)):
                gap, fills = steady, True
            often.append(
                1 / gap if fills else len(inside) / max(closes - opens, _USUAL_HEADWAY_MIN)
            )
        return _rounded(len(often) / sum(often)) if often else None

    def _spaced(self, times: Array, day: int, period: int | None, headway_min: float) -> Array:
        """Return a period's departures.

        But for the study hours, the day keeps its ends, unless that leaves a single trip.
        """
        if not headway_min:
            return np.zeros(0)
        if period is None:
            first, last = times[[0, -1]] if len(times) else _USUAL_SPAN
            return np.append(np.arange(first, last - headway_min / 2, headway_min), last)
        (low, high), (opens, closes) = self._bounds(period), self._edges[period : period + 2]
        before, inside = times[times < low], times[(low <= times) & (times < high)]
        is_whole = not len(inside) or (day, period) == (self._area.study_day, self._study)
        first = [*before[-1:], *inside[:1], opens][0]
        first = opens + (first - opens) % headway_min if is_whole or len(before) else first
        is_single = not (is_whole or len(before)) and first + headway_min >= closes
        if is_single and first - headway_min >= opens:
            first -= headway_min
        if is_whole or inside[-1] < times[-1]:
            return np.arange(first, closes, headway_min)
        return np.arange(first, max(inside[-1], first + headway_min) + 1, headway_min)


def _even_spans(times: Array) -> Spans:
    """Describe some departures exactly, with a span for each stretch of equal gaps."""
    spans: list[Span] = []
    for minute in np.floor(times).tolist():
        gap = minute - spans[-1].last if spans else 0
        is_pair = bool(spans) and spans[-1].headway_min == np.inf and minute + gap in times
        if gap and (is_pair or gap == spans[-1].headway_min):
            spans[-1] = Span(spans[-1].first, minute, gap)
        else:
            spans.append(Span(minute, minute))
    return tuple(spans)


def _steady_gap(times: Array) -> float:
    """Return the one headway of a day, or 0. The last trip may be off it by up to a half."""
    if len(times) < 4:
        return 0.0
    even, gap = np.linspace(times[0], times[-2], len(times) - 1, retstep=True)
    is_steady = np.abs(times[:-1] - even).max() < 1 and abs(times[-1] - times[-2] - gap) <= gap / 2
    return float(gap) if is_steady else 0.0


def _rounded(minutes: float) -> float:
    return round(float(minutes), int(minutes < 20))


def _stretched(times: Array, first: float, last: float) -> tuple[Array, Array]:
    """Return the departures that draw some out to a span, and those of them that make way."""
    gaps = np.append(np.diff(np.unique(times)), [_USUAL_HEADWAY_MIN] * (len(set(times)) < 2))
    early, late = np.minimum(gaps[[0, -1]], _LONGEST_GAP_MIN)
    stay = times[
        ((first + early / 2 <= times) & (times <= last - late / 2)) | np.isin(times, [first, last])
    ]
    begins, ends = stay[[0, -1]] if len(stay) else (last, last)
    more = np.arange(first, begins - early / 2, early), np.arange(last, ends + late / 2, -late)
    return np.setdiff1d(np.concatenate([*more, [first, last]]), stay), np.setdiff1d(times, stay)


def _taking_turns(had: Array, count: int) -> Array:
    """Return the branch of each of some departures. Each keeps the share that it had."""
    shares = had / had.sum() if had.any() else np.eye(len(had))[0]
    made, turns = np.zeros(len(had)), np.zeros(count, int)
    for at in range(count):
        turns[at] = np.argmax(shares * (at + 1) - made)
        made[turns[at]] += 1
    return turns
