"""Earliest arrivals on real departures, by connection scan (Dibbelt and others, 2018).

A change takes its walk and the model's `transfer_min`, so that with departures at random the times
are those that headways give.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.compute.threads import cores, in_slices
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import Schedule

_MOST_LEGS = 4
_ALIGHT, _BOARD, _BEFORE = range(3)


class Journeys(NamedTuple):
    """Trips from some points, each to its own row of `targets`.

    `access` and `egress` hold the walks of both kinds of point. The tables are as `targets`.
    """

    access: Sparse
    egress: Sparse
    targets: Array
    trips: Array
    walk_min: Array


class _Connections(NamedTuple):
    """Every hop of every trip, by its first call, in the order of departure."""

    call: Array
    leaves: Array
    trip: Array
    calls: Sparse
    walks: Sparse
    change_min: float
    most_min: float


class _Arrivals(NamedTuple):
    """For each stop: when one can board, and after which call; when one alights, from which leg.

    For each trip, `aboard` holds the last query that boarded it, and its leg so far.
    """

    ready: Array
    after: Array
    alights: Array
    leg: Array
    aboard: Array


def journeys_of(instance: Instance, *, back: bool = False) -> Journeys:
    """Return an instance's trips, or their ways back."""
    columns, count = instance.trips.shape[1], len(instance.destinations)
    if not back:
        targets = instance.travel.at_destinations(np.arange(count))
        return Journeys(
            instance.access, instance.egress, targets, instance.trips, instance.walk_min
        )

    def turned(table: Array) -> Array:
        by_turn = table.reshape(-1, count // columns, columns, columns)
        return np.ascontiguousarray(by_turn.transpose(1, 3, 0, 2).reshape(count, -1))

    origins = np.repeat(np.arange(len(instance.origins))[:, None], columns, axis=1)
    tables = map(turned, (origins, instance.trips, instance.walk_min))
    return Journeys(instance.egress, instance.access, *tables)


def route(
    instance: Instance,
    schedule: Schedule,
    journeys: Journeys,
    source: Array,
    start: Array,
    *,
    trace: bool = False,
) -> tuple[Array, Array]:
    """Return the minutes to each target, when setting out from each `source` at each `start`.

    With `trace`, each journey's legs come too, last first: the calls at which one alights, boards,
    and had alighted before. What is not there is -1.
    """
    calls, model = schedule.calls, instance.model
    hops = schedule.hops
    hops = hops[np.argsort(calls.value[hops], kind="stable")]
    found = _Connections(
        hops, calls.value[hops], calls.rows()[hops], calls, instance.transfers,
        float(model.transfer_min), float(model.max_trip_min),
    )  # fmt: skip
    minutes = np.minimum(journeys.walk_min[source], model.max_trip_min).astype(float)
    legs = np.full((*minutes.shape, _MOST_LEGS * trace, 3), -1, np.int32)
    plain = journeys.access, journeys.egress, np.ascontiguousarray(journeys.targets, np.int64)

    def work(first: int, end: int) -> None:
        part, stops = slice(first, end), len(instance.stops)
        labels = _Arrivals(
            np.zeros(stops), np.zeros(stops, int), np.zeros(stops), np.zeros((stops, 3), int),
            np.full((len(schedule), 3), -1),
        )  # fmt: skip
        _route_each(
            found,
            *plain,
            source[part].astype(int),
            start[part].astype(float),
            labels,
            minutes[part],
            legs[part],
        )

    in_slices(work, len(source), len(source) // (4 * cores()) + 1)
    return minutes, legs


@compiled
def _route_each(
    found: _Connections, access: Sparse, egress: Sparse, targets: Array, source: Array,
    start: Array, labels: _Arrivals, minutes: Array, legs: Array,
) -> None:  # fmt: skip
    for query in range(len(source)):
        labels.ready.fill(np.inf)
        labels.alights.fill(np.inf)
        for walk in range(access.start[source[query]], access.start[source[query] + 1]):
            labels.ready[access.to[walk]] = start[query] + access.value[walk]
            labels.after[access.to[walk]] = -1
        _scan(found, labels, query, start[query])
        for column in range(targets.shape[1]):
            target, stop = targets[source[query], column], -1
            for walk in range(egress.start[target], egress.start[target + 1]):
                time = labels.alights[egress.to[walk]] + egress.value[walk] - start[query]
                if time < minutes[query, column]:
                    minutes[query, column], stop = time, egress.to[walk]
            for leg in range(legs.shape[2] if stop >= 0 else 0):
                for part in range(3):
                    legs[query, column, leg, part] = labels.leg[stop, part]
                if labels.leg[stop, _BEFORE] < 0:
                    break
                stop = found.calls.to[labels.leg[stop, _BEFORE]]


@compiled
def _scan(found: _Connections, labels: _Arrivals, query: int, start: float) -> None:
    stops, times, walks = found.calls.to, found.calls.value, found.walks
    ready, after, alights, leg, aboard = labels
    for at in range(np.searchsorted(found.leaves, start), len(found.leaves)):
        call, trip, leaves = found.call[at], found.trip[at], found.leaves[at]
        if leaves > start + found.most_min:
            break
        here, there = stops[call], stops[call + 1]
        # Boarding on foot from the start beats having changed into this trip earlier.
        if ready[here] <= leaves + 1e-9 and (aboard[trip, 0] != query or after[here] < 0):
            aboard[trip, 0], aboard[trip, _BOARD], aboard[trip, _BEFORE] = query, call, after[here]
        if aboard[trip, 0] == query and times[call + 1] < alights[there]:
            alights[there], changed = times[call + 1], times[call + 1] + found.change_min
            leg[there, _ALIGHT], leg[there, _BOARD] = call + 1, aboard[trip, _BOARD]
            leg[there, _BEFORE] = aboard[trip, _BEFORE]
            if changed < ready[there]:
                ready[there], after[there] = changed, call + 1
            for walk in range(walks.start[there], walks.start[there + 1]):
                if changed + walks.value[walk] < ready[walks.to[walk]]:
                    ready[walks.to[walk]] = changed + walks.value[walk]
                    after[walks.to[walk]] = call + 1
