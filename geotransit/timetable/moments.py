"""Riders who set out at many moments of the day."""

from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Instance
from geotransit.model.schedule import Schedule
from geotransit.timetable.periods import Periods
from geotransit.timetable.routing import Journeys, journeys_of, route

# After this the morning's riders go home.
NOON_MIN = 13 * 60
_QUERIES = 4000


class Moments(NamedTuple):
    """Some journeys, each point's moments of setting out, and the riders that each stands for."""

    journeys: Journeys
    source: Array
    start: Array
    riders: Array


def in_hours(instance: Instance, first: float, last: float) -> list[Moments]:
    """Return the study hour's trips, spread over some minutes."""
    return [_drawn(journeys_of(instance), np.array([first, last]), np.ones(1), _QUERIES)]


def all_day(instance: Instance, periods: Periods, queries: int = _QUERIES) -> list[Moments]:
    """Return the day's trips. In the half without the study hours, they go the other way."""
    is_morning, halves = periods.edges[periods.study] < NOON_MIN, []
    for low, high in ((0, NOON_MIN), (NOON_MIN, np.inf)):
        edges = np.clip(periods.edges, low, high)
        if (hours := (periods.riders + 1e-9) * np.diff(edges) / 60).any():
            halves.append(
                _drawn(journeys_of(instance, back=is_morning == bool(low)), edges, hours, queries)
            )
    return halves


def mean_trip_min(instance: Instance, schedule: Schedule, moments: list[Moments]) -> float:
    """Return the mean time from door to door."""
    spent = sum(np.vdot(route(instance, schedule, *some[:3])[0], some.riders) for some in moments)
    return float(spent / max(sum(some.riders.sum() for some in moments), 1e-12))


def _drawn(journeys: Journeys, edges: Array, hours: Array, queries: int) -> Moments:
    """Give busier points more moments. Each period is worth so many study `hours`."""
    trips, rng = journeys.trips.sum(axis=1), np.random.default_rng(0)
    count = np.ceil(queries * trips / max(trips.sum(), 1e-12)).astype(int)
    source = np.repeat(np.arange(len(trips)), count)
    turn = np.arange(len(source)) - (np.cumsum(count) - count)[source]
    share = (turn + rng.random(len(source))) / count[source]
    start = np.interp(share, np.append(0, np.cumsum(hours)) / hours.sum(), edges)
    return Moments(
        journeys, source, start, hours.sum() * journeys.trips[source] / count[source, None]
    )
