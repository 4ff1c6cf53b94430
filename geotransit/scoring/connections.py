"""The hops of a schedule's trips in some hours, laid out for a connection scan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, compiled
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import StopTimes
from geotransit.model.travel_model import LEAST_TRANSFER_MIN
from geotransit.scoring.grid import Clock
from geotransit.scoring.interchanges import Interchanges

NO_ROW = -1


@by_reference
class Connections(NamedTuple):
    """Connections, numbered trip by trip, with times in ticks since the hours began.

    By connection: its `trip`, the stop at its `head` (-1 without drop-off), when it `arrives`
    there, and its `row` (NO_ROW without pickup). `latest_first` is the order of the scan.
    `onward` lists for each the first row that can be caught after it, at each stop in reach.

    Rows are the departures, stop by stop and in order of time, from `first_row[stop]`. Each stop
    has a last row at which nothing leaves. By row: when it `leaves`, and its `connection`.
    """

    trip: Array
    head: Array
    arrives: Array
    row: Array
    latest_first: Array
    onward: Sparse
    first_row: Array
    leaves: Array
    connection: Array


@dataclass(frozen=True)
class Window:
    """Connections with their clock, and the calls of the trips at each one's two ends."""

    connections: Connections
    clock: Clock
    calls: Array
    interchanges: Interchanges

    def onward(self, trips: StopTimes, calls: Array, ticks: Array) -> Sparse:
        """Return the first rows to be caught from some calls of other trips, at some times."""
        found, (walks_of, walks) = self.connections, self.interchanges.from_calls(trips)
        return _onward(walks_of[calls], ticks, walks, found.first_row, found.leaves)


def window_of(
    instance: Instance,
    trips: StopTimes,
    first: float,
    last: float,
    *,
    backwards: bool,
    least_transfer_min: float = LEAST_TRANSFER_MIN,
    nearest: bool = False,
) -> Window:
    """Lay out what riders who set out between two minutes may use.

    `backwards` turns time round, for riders who arrive between them: each trip then runs from its
    last call to its first. With `nearest`, they transfer only where two lines come nearest.
    """
    model, stops = instance.model, len(instance.stops)
    span = last - first + model.max_trip_min
    # The scan adds up to a span to each time, and the penalties of a few transfers.
    clock = Clock.covering(2 * span + 4 * model.transfer_min)
    tail = trips.hops[::-1] + 1 if backwards else trips.hops
    head = tail - 1 if backwards else tail + 1
    leaves, arrives = trips.leaves - first, trips.arrives - first
    boards, alights = trips.may_board, trips.may_alight
    if backwards:
        leaves, arrives = last - first - arrives, last - first - leaves
        boards, alights = alights, boards
    within = (leaves[tail] >= 0) & (arrives[head] <= span)
    tail, head = tail[within], head[within]
    departure, arrival = clock.ticks(leaves[tail]), clock.ticks(arrives[head]).astype(np.int32)
    in_time = np.argsort(departure, kind="stable")
    open_ = in_time[boards[tail[in_time]]]
    rows = Sparse.from_pairs(
        np.append(trips.stop[tail[open_]], np.arange(stops)),
        np.append(open_, np.full(stops, -1)),
        np.append(departure[open_], np.full(stops, np.iinfo(np.int32).max)),
        stops,
    )
    row, row_leaves = np.full(len(tail), NO_ROW, np.int32), rows.value.astype(np.int32)
    row[rows.to[rows.to >= 0]] = np.flatnonzero(rows.to >= 0)
    ends = np.where(alights[head], trips.stop[head], -1).astype(np.int32)
    walks = Sparse.from_pairs(np.arange(stops), np.arange(stops), 0, stops).joined(
        instance.transfers
    )
    walks = walks.where(np.diff(rows.start)[walks.to] > 1)
    walks = walks._replace(value=np.rint((walks.value + least_transfer_min) * clock.per_min))
    interchanges = Interchanges(trips, walks, backwards=backwards, nearest=nearest)
    walks_of, walks = interchanges.from_calls(trips)
    connections = Connections(
        trip=np.cumsum(
            np.diff(trips.trip[tail], prepend=trips.trip[tail[:1]]) != 0, dtype=np.int32
        ),
        head=ends,
        arrives=arrival,
        row=row,
        latest_first=in_time[::-1].astype(np.int32),
        onward=_onward(walks_of[head], arrival, walks, rows.start, row_leaves),
        first_row=rows.start,
        leaves=row_leaves,
        connection=rows.to,
    )
    return Window(connections, clock, np.column_stack([tail, head]), interchanges)


def _onward(
    walks_of: Array, ticks: Array, walks: Sparse, first_row: Array, leaves: Array
) -> Sparse:
    return Sparse(*_onward_rows(walks_of, ticks, walks, first_row, leaves), np.zeros(0))


@compiled
def _onward_rows(
    walks_of: Array, arrives: Array, walks: Sparse, first_row: Array, leaves: Array
) -> tuple[Array, Array]:
    start = np.zeros(len(walks_of) + 1, np.int64)
    for at, own in enumerate(walks_of):
        start[at + 1] = start[at] + (walks.start[own + 1] - walks.start[own] if own >= 0 else 0)
    onward = np.empty(start[-1], np.int32)
    for at, own in enumerate(walks_of):
        for step in range(start[at + 1] - start[at]):
            walk = walks.start[own] + step
            low, size = first_row[walks.to[walk]], first_row[walks.to[walk] + 1]
            ready, size = arrives[at] + max(int(walks.value[walk]), 1), size - low
            # This halving has no branch that a processor could guess wrong.
            while size > 1:
                half = size >> 1
                low, size = low + half * (leaves[np.uint64(low + half - 1)] < ready), size - half
            onward[start[at] + step] = low
    return start, onward
