"""Where riders meet two courses: when they change from one to the other, or can take either."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Instance
from geotransit.model.schedule import Schedule
from geotransit.timetable.moments import Moments
from geotransit.timetable.routing import route

_SAMPLE = 2000
# Riders take another line between the same stops if it is at most this much slower.
_SLOWER_MIN = 5.0


class Meeting(NamedTuple):
    """A call of one course and a call of another. `walk_min` is None where either will do."""

    course: int
    call: int
    other: int
    other_call: int
    walk_min: float | None


def meetings(instance: Instance, schedule: Schedule, moments: Moments) -> dict[Meeting, float]:
    """Route some riders, and return the share of them at each meeting."""
    _, legs = route(instance, schedule, *moments[:3], trace=True)
    ridden = legs[..., 0] >= 0
    share = np.broadcast_to(moments.riders[..., None], ridden.shape)[ridden] / moments.riders.sum()
    alight, board, before = legs[ridden].T
    trip = schedule.calls.rows()
    course, place = schedule.course[trip], np.arange(len(trip)) - schedule.calls.start[trip]
    stops, found = schedule.calls.to, defaultdict[Meeting, float](float)
    for leg, riders in _sample(share * (before >= 0)):
        a, b = before[leg], board[leg]
        walks = instance.transfers.part(stops[a], stops[a] + 1)
        walk_min = float(walks.value[walks.to == stops[b]].sum())
        found[Meeting(course[a], place[a], course[b], place[b], walk_min)] += riders
    call, minute = _calls_by_stop(schedule, len(instance.stops))
    trips = np.bincount(schedule.course, minlength=len(call))
    for leg, riders in _sample(share * (before < 0)):
        own, ride = course[board[leg]], minute[:, stops[alight[leg]]] - minute[:, stops[board[leg]]]
        limit = np.diff(schedule.calls.value[[board[leg], alight[leg]]]) + _SLOWER_MIN
        others = np.flatnonzero((ride > 0) & (ride <= limit) & (np.arange(len(ride)) != own))
        # Two of many lines matter only as far as they make up the whole.
        parts = ((trips[own] + trips[others]) / (trips[own] + trips[others].sum())) ** 2
        for other, part in zip(others.tolist(), parts, strict=True):
            at = call[other, stops[board[leg]]]
            found[Meeting(own, place[board[leg]], other, at, None)] += riders * part
    return found


def _sample(weights: Array) -> list[tuple[int, float]]:
    """Return some rows, drawn evenly by weight, and the weight that each stands for."""
    if not (total := weights.sum()):
        return []
    rows = np.searchsorted(np.cumsum(weights), total * (np.arange(_SAMPLE) + 0.5) / _SAMPLE)
    return [(row, count * total / _SAMPLE) for row, count in Counter(rows.tolist()).items()]


def _calls_by_stop(schedule: Schedule, stops: int) -> tuple[Array, Array]:
    """Return each course's first call at each stop, and its minute on one trip, or NaN."""
    call = np.zeros((len(schedule.courses), stops), np.int16)
    minute = np.full(call.shape, np.nan, np.float32)
    for course, trip in zip(*np.unique(schedule.course, return_index=True), strict=True):
        at, first = np.unique(schedule.calls.row(trip), return_index=True)
        call[course, at], minute[course, at] = first, schedule.times(trip)[first]
    return call, minute
