"""What today's service does at each stop over a day, which is evidence of who uses it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from geotransit.model import Array, Sparse
from geotransit.model.network import BUS_MODES
from geotransit.model.periods import covers_the_day
from geotransit.study.ridership.evidence import Evidence

# A day has as many revenue hours as so many of its peak's. Five cities have 11.5 to 16.7.
_PEAKS_IN_A_DAY = 14.0
_MORNING, _AFTERNOON = (5 * 60, 9.5 * 60), (14.5 * 60, 19 * 60)
_SAME_STOP_M = 250.0
# A call counts as so many of a bus, about as the vehicle is larger.
_SIZES = {"subway": 8.0, "train": 8.0, "tram": 2.0, "ferry": 2.0}
_SPACING_RANGE_MIN = 0.5, 10.0


class StopService(NamedTuple):
    """A day's `calls`, by kind of vehicle (others, then buses) and stop, and what they are like.

    A larger vehicle's call counts as several.
    `ending` is the share that begin or end a trip, and `spacing_min` the mean minutes to the calls
    on either side, which are long on an express. The rest is by stop alone. `peak_flow` is 1 where
    vehicles only head there in the morning and away in the afternoon, and -1 where they do the
    reverse. `bus_hours` are the revenue hours of buses, shared among their stops.
    """

    calls: Array
    ending: Array
    spacing_min: Array
    peak_flow: Array
    bus_hours: Array


class _DayOfRuns(NamedTuple):
    """Each run's `calls`, as stops or -1 with minutes since the first, and how often it is made."""

    calls: Sparse
    modes: list[str]
    in_a_day: Array
    morning: Array
    afternoon: Array


def stop_service(evidence: Evidence) -> StopService:
    """Read the feed's whole day, or else the study hours, at the stops that those hours serve."""
    runs, stops = _whole_day(evidence) or _study_hours(evidence), len(evidence.centres.stops)
    run, clock, stop = runs.calls.rows(), runs.calls.value, runs.calls.to
    is_first = np.diff(run, prepend=-1) > 0
    is_last = np.roll(is_first, -1)
    since = np.diff(clock, prepend=0) * ~is_first
    either_side = since + np.roll(since, -1)
    spacing = np.clip(either_side / np.where(is_first | is_last, 1, 2), *_SPACING_RANGE_MIN)
    along = 2 * clock / np.maximum(clock[is_last], 1e-9)[run] - 1

    is_bus = np.array([mode in BUS_MODES for mode in runs.modes])
    often = runs.in_a_day * [_SIZES.get(mode, 1) for mode in runs.modes]

    def total(of_run: Array, of_call: Array | float = 1.0) -> Array:
        at = is_bus[run] * (stops + 1) + stop + 1
        return np.bincount(at, of_run[run] * of_call, 2 * stops + 2).reshape(2, -1)[:, 1:]

    calls, hours = total(often), total(runs.in_a_day, either_side / 120)[1]
    every_hour = (runs.in_a_day * is_bus) @ clock[is_last] / 60
    towards = total(runs.morning - runs.afternoon, along).sum(axis=0)
    return StopService(
        calls=calls,
        ending=total(often, is_first | is_last) / np.maximum(calls, 1e-9),
        spacing_min=total(often, spacing) / np.maximum(calls, 1e-9),
        peak_flow=towards / np.maximum(total(runs.morning + runs.afternoon).sum(axis=0), 1e-9),
        bus_hours=hours * every_hour / max(hours.sum(), 1e-9),
    )


def _whole_day(evidence: Evidence) -> _DayOfRuns | None:
    day = evidence.timetable.day if evidence.timetable else None
    if day is None:
        return None
    modes = [label.mode for label in day.about]
    if not covers_the_day(day.start[np.isin(modes, [*BUS_MODES])[day.run]]):
        return None
    xy = evidence.centres.stops.xy
    served = np.flatnonzero(evidence.today.served(len(xy)))
    metres, nearest = cKDTree(xy[served]).query(evidence.basemap.frame.to_xy(day.lonlat))
    stop = np.where(metres <= _SAME_STOP_M, served[nearest], -1)
    starts = (
        np.bincount(day.run, (first <= day.start) & (day.start < end), day.calls.size)
        for first, end in ((-np.inf, np.inf), _MORNING, _AFTERNOON)
    )
    return _DayOfRuns(day.calls._replace(to=stop[day.calls.to]), modes, *starts)


def _study_hours(evidence: Evidence) -> _DayOfRuns:
    patterns = evidence.today.patterns
    clock = np.concatenate([np.append(0, np.cumsum(pattern.minutes)) for pattern in patterns])
    none = np.zeros(len(patterns))
    return _DayOfRuns(
        Sparse.from_rows([pattern.calls for pattern in patterns])._replace(value=clock),
        [line.mode for line in evidence.today for _ in line.patterns],
        np.array([_PEAKS_IN_A_DAY * 60 / pattern.headway_min for pattern in patterns]),
        none,
        none,
    )
