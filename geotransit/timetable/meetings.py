"""Where riders meet two courses: when they transfer from one to the other, or can take either."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Instance
from geotransit.model.schedule import Schedule
from geotransit.scoring.legs import sampled_legs
from geotransit.timetable.trip_times import HalfDay

_RIDERS = 2000
# Riders take another line between the same stops if it is at most this much slower.
_SLOWER_MIN = 5.0


class Meeting(NamedTuple):
    """A call of one course and a call of another. `walk_min` is None where either will do."""

    course: int
    call: int
    other: int
    other_call: int
    walk_min: float | None


def meetings(instance: Instance, schedule: Schedule, half: HalfDay) -> dict[Meeting, float]:
    """Follow some riders through half the day, and return the share of them at each meeting."""
    counts = np.rint(_RIDERS * half.riders / half.riders.sum()).astype(int)
    legs = np.vstack([
        sampled_legs(instance, schedule, hours, count, homewards=half.homewards)
        for hours, count in zip(pairwise(half.edges), counts, strict=True)
    ])  # fmt: skip
    # The call at which the rider had alighted before each leg, or -1.
    alighted = np.pad(legs[..., 1], ((0, 0), (1, 1)), constant_values=-1)
    before = alighted[:, 2:] if half.homewards else alighted[:, :-2]
    ridden = legs[..., 0] >= 0
    (board, alight), before, share = legs[ridden].T, before[ridden], 1 / len(legs)
    trip = schedule.calls.rows()
    course, place = schedule.course[trip], np.arange(len(trip)) - schedule.calls.start[trip]
    stops, found = schedule.calls.to, defaultdict[Meeting, float](float)
    boarded = course[board], place[board]
    for leg, count in _distinct(before >= 0, *boarded, course[before], place[before]):
        a, b = before[leg], board[leg]
        walks = instance.transfers.part(stops[a], stops[a] + 1)
        walk_min = float(walks.value[walks.to == stops[b]].sum())
        found[Meeting(course[a], place[a], course[b], place[b], walk_min)] += share * count
    call, minute = _calls_by_stop(schedule, len(instance.stops))
    trips = np.bincount(schedule.course, minlength=len(call))
    for leg, count in _distinct(before < 0, *boarded, place[alight]):
        own, ride = course[board[leg]], minute[:, stops[alight[leg]]] - minute[:, stops[board[leg]]]
        limit = np.diff(schedule.calls.value[[board[leg], alight[leg]]]) + _SLOWER_MIN
        others = np.flatnonzero((ride > 0) & (ride <= limit) & (np.arange(len(ride)) != own))
        # Two of many lines matter only as far as they make up the whole.
        parts = ((trips[own] + trips[others]) / (trips[own] + trips[others].sum())) ** 2
        for other, part in zip(others.tolist(), parts, strict=True):
            at = call[other, stops[board[leg]]]
            found[Meeting(own, place[board[leg]], other, at, None)] += share * count * part
    return found


def _distinct(chosen: Array, *keys: Array) -> list[tuple[int, int]]:
    """Return one of each kind among some legs, with how many there are of it."""
    kinds = np.column_stack(keys)[chosen]
    _, first, counts = np.unique(kinds, axis=0, return_index=True, return_counts=True)
    return list(zip(np.flatnonzero(chosen)[first].tolist(), counts.tolist(), strict=True))


def _calls_by_stop(schedule: Schedule, stops: int) -> tuple[Array, Array]:
    """Return each course's first call at each stop, and its minute on one trip, or NaN."""
    call = np.zeros((len(schedule.courses), stops), np.int16)
    minute = np.full(call.shape, np.nan, np.float32)
    for course, trip in zip(*np.unique(schedule.course, return_index=True), strict=True):
        at, first = np.unique(schedule.calls.row(trip), return_index=True)
        call[course, at], minute[course, at] = first, schedule.times(trip)[first]
    return call, minute
