"""What some trips on trial would do for a sample of riders, on a network's real departures.

Each lane of a block is one rider, with their own origin, destination and moment. Two connection
scans over the trips that stay find what it costs each of them to reach every departure, and to go
on from every arrival. A trip on trial is then ridden once in between, so hundreds cost about as
much as one more scan. Only a journey that transfers between two trips on trial is missed.

Which transfers can be made is settled in the window's fine ticks. Costs are single bytes, in
*steps* of under a minute, as the scans wait on memory. Each block rounds from its own first moment,
so the errors cancel over a sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import StopTimes
from geotransit.scoring.connections import Window, window_of
from geotransit.scoring.departures import Reading
from geotransit.scoring.lanes import aligned
from geotransit.scoring.trial_scans import (
    NEVER,
    RIDERS_PER_BLOCK,
    BlockTables,
    RiderWalks,
    ScanHops,
    TrialCalls,
    time_blocks,
)

# A byte holds so many times the cap on a trip: the trip itself, and the delay that is spared.
_RANGE = 1.7


class SampledRiders(NamedTuple):
    """Whole blocks of riders, in order of the minutes after midnight at which they `wish` to go."""

    origin: Array
    destination: Array
    wish: Array


@dataclass(frozen=True)
class Scan:
    """A window's connections for scanning one way. `row_of` renumbers the window's rows.

    `transfers_to` marks, one place on, the stops at which riders board after another ride.
    """

    window: Window
    hops: ScanHops
    row_of: Array
    transfers_to: Array

    def onward(self, trips: StopTimes, calls: Array, ticks: Array) -> Sparse:
        """Return the rows that can be caught from some calls of other trips, at some times.

        Parameters
        ----------
        trips
            The other trips.
        calls
            Some of their calls.
        ticks
            The time of each.
        """
        rows = self.window.onward(trips, calls, ticks)
        return rows._replace(to=self.row_of.take(rows.to))


class TripTrials:
    """Times samples of an instance's riders who set out in some hours. Threads may share it.

    A transfer needs `margin_min` beside its walk. With `nearest` it is made only where two lines
    come nearest.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    hours
        The first and the last minute after midnight at which riders set out.
    reading
        How riders count waiting and transfers.
    margin_min
        What a transfer needs beside its walk.
    nearest
        Whether riders transfer only where two lines come nearest.
    """

    def __init__(
        self,
        instance: Instance,
        hours: tuple[float, float],
        reading: Reading,
        margin_min: float,
        *,
        nearest: bool,
    ) -> None:
        self._nearest = nearest
        self._instance, self._hours, self._reading = instance, hours, reading
        self._margin_min, self._cap_min = margin_min, instance.model.max_trip_min
        self.step_min = _RANGE * self._cap_min / NEVER

    def scan(self, trips: StopTimes, *, backwards: bool) -> Scan:
        """Lay out a network's trips, towards the destinations or `backwards` to the origins.

        Parameters
        ----------
        trips
            Their calls.
        backwards
            Whether time runs from the destinations.

        Returns
        -------
        Scan
            The trips in the order in which they are scanned.
        """
        first, last = (minute + self._cap_min * backwards for minute in self._hours)
        window = window_of(
            self._instance, trips, first, last, backwards=backwards,
            least_transfer_min=self._margin_min, nearest=self._nearest,
        )  # fmt: skip
        found, order = window.connections, window.connections.latest_first
        place = np.full(len(order) + 1, len(order), np.int32)
        place[order] = np.arange(len(order))
        row, tail, row_of = found.row[order], window.calls[order, 0], place[found.connection]
        minutes = last - trips.arrives[tail] if backwards else trips.leaves[tail] - first
        hops = ScanHops(
            trip=trips.trip[tail].astype(np.int32),
            tail=np.where(row < 0, -1, trips.stop[tail]).astype(np.int32),
            head=found.head[order],
            leaves=window.clock.ticks(minutes).astype(np.int32),
            arrives=found.arrives[order],
            next_row=np.where(row < 0, place[-1], row_of[row + 1]),
            onward=Sparse(*_reordered(found.onward, order, row_of), np.zeros(0)),
        )
        return Scan(
            window, hops, row_of, _stops_of(hops.tail, hops.onward.to, len(self._instance.stops))
        )

    def minutes(
        self,
        scans: Sequence[Scan],
        networks: Array,
        trial: StopTimes,
        group: Array,
        riders: SampledRiders,
    ) -> Array:
        """Return what each rider's best ride costs, which is infinite where there is none.

        Each row of `networks` marks some trips of the two scans, and `group` numbers those of
        `trial`. There is a row for each group added to the first network, and then one for each
        network alone. Without a trip on trial, only the first scan is used.

        Parameters
        ----------
        scans
            The same trips, forwards and backwards.
        networks
            A mask of their trips for each network.
        trial
            The trips on trial.
        group
            The group of each of those.
        riders
            The riders to time.
        """
        (forth, back), (first, last), reading = scans, self._hours, self._reading
        instance, clock = self._instance, forth.window.clock
        stops, spared = len(instance.stops), 1 - reading.delay_weight
        sizes = (
            stops,
            stops,
            stops,
            networks.shape[1],
            len(back.hops.trip) + 1,
            len(forth.hops.trip) + 1,
        )
        access, latest, egress, aboard, reaching, leaving = (
            aligned((size, RIDERS_PER_BLOCK), np.uint8, None) for size in sizes
        )
        access[:] = egress[:] = reaching[-1] = leaving[-1] = NEVER
        span, cap = map(int, clock.ticks([last - first + self._cap_min, self._cap_min]))
        calls = self._laid_out(scans, trial, group)
        transfers_to = np.array([
            scan.transfers_to | _stops_of(scan.hops.tail, rows.to, stops)
            for scan, rows in zip(scans, (calls.after, calls.before), strict=True)
        ])  # fmt: skip
        tables = BlockTables(
            access, latest, egress, aboard, reaching, leaving, transfers_to, np.zeros(2, np.int64),
            round(reading.transfer_min / self.step_min),
            1 / (clock.per_min * self.step_min), spared, span,
        )  # fmt: skip
        wish = clock.ticks(riders.wish - first).astype(np.int32).reshape(-1, RIDERS_PER_BLOCK)
        walks = RiderWalks(
            riders.origin, riders.destination, wish, instance.access, instance.egress,
            float(reading.walk_weight), clock.per_min, cap,
        )  # fmt: skip
        count = int(group.max(initial=-1)) + 1 + len(networks)
        steps = aligned((len(wish), count, RIDERS_PER_BLOCK), np.uint8, None)
        time_blocks(forth.hops, back.hops, networks, calls, walks, tables, steps)
        offsets = spared * (wish[:, -1:] + cap) + reading.delay_weight * wish - wish[:, :1]
        return _in_minutes(steps, self.step_min, offsets / clock.per_min)

    def _laid_out(self, scans: Sequence[Scan], trial: StopTimes, group: Array) -> TrialCalls:
        (forth, back), first, end = scans, self._hours[0], self._hours[1] + self._cap_min
        keep = np.flatnonzero((trial.leaves >= first) & (trial.arrives <= end))
        stop, clock = trial.stop[keep], forth.window.clock
        boards_at, alights_at = (
            np.where(may[keep], stop, -1).astype(np.int32)
            for may in (trial.may_board, trial.may_alight)
        )
        leaves, arrives = (
            clock.ticks(np.maximum(minutes, 0)).astype(np.int32)
            for minutes in (end - trial.leaves[keep], trial.arrives[keep] - first)
        )
        return TrialCalls(
            np.searchsorted(trial.trip[keep], np.arange(len(group) + 1)), group.astype(np.int32),
            boards_at, alights_at, leaves, arrives,
            back.onward(trial, keep, leaves), forth.onward(trial, keep, arrives),
        )  # fmt: skip


@compiled
def _stops_of(tails: Array, rows: Array, stops: int) -> Array:
    found = np.zeros(stops + 1, np.bool_)
    for row in rows:
        if row < len(tails):
            found[tails[row] + 1] = True
    return found


@compiled
def _reordered(rows: Sparse, order: Array, number: Array) -> tuple[Array, Array]:
    """Return some rows in another order, with their entries renumbered."""
    start, to, size = np.zeros_like(rows.start), np.empty_like(rows.to), 0
    for place, row in enumerate(order):
        for entry in range(rows.start[row], rows.start[row + 1]):
            to[size], size = number[rows.to[entry]], size + 1
        start[place + 1] = size
    return start, to


@compiled
def _in_minutes(steps: Array, step_min: float, offsets: Array) -> Array:
    blocks, rows, lanes = steps.shape
    minutes = np.empty((rows, blocks * lanes), np.float32)
    for block in range(blocks):
        for row in range(rows):
            for lane in range(lanes):
                own = steps[block, row, lane]
                cost = np.inf if own == NEVER else own * step_min - offsets[block, lane]
                minutes[row, block * lanes + lane] = cost
    return minutes
