"""Trips on real departures, by a profile connection scan (Dibbelt and others, 2018).

The scan runs backwards in time, for a vector of destinations at once. It finds for each departure
the earliest arrival from it, with a penalty for each transfer. Riders then wish to set out at
evenly spread moments, and each takes the departure that suits them best.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined
from geotransit.compute.threads import on_cores
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import Schedule
from geotransit.scoring.connections import NO_ROW, Connections, Window, window_of
from geotransit.scoring.grid import sparse_table
from geotransit.scoring.lanes import aligned, lane_count, later, least, load, never, store

MOMENTS = 32
LANES = lane_count(np.uint16)
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Reading:
    """What a minute of leaving later than wished counts, and a transfer beside its time.

    `walk_weight` is for each minute of walking to the first stop, from the last, or all the way.
    """

    delay_weight: float
    transfer_min: float
    walk_weight: float = 1.0


class DepartureTimes(NamedTuple):
    """Each pair's mean `minutes`, and a bit for each of its MOMENTS.

    `has_ride` is set where a ride takes less than the cap, and `rides` where it also beats walking.
    """

    minutes: Array
    has_ride: Array
    rides: Array


class Block(NamedTuple):
    """Up to LANES columns of the tables, the `destination` of the first, and their `origins`."""

    columns: slice
    destination: int
    origins: Array


@by_reference
class Profiles(NamedTuple):
    """Ticks for one block, whose destinations are the lanes.

    `egress` is the walk from each stop. `aboard` is the arrival of those on each trip, as far as
    the scan has come, and `waiting` that of those who are in time for each row.
    """

    egress: Array
    aboard: Array
    waiting: Array
    transfer: int


@by_reference
class _Departing(NamedTuple):
    """Who sets out, in ticks: `access` holds their walks, and `wishes` their moments."""

    origins: Array
    access: Sparse
    walk_min: Array
    wishes: Array
    horizon: float
    delay_weight: float
    walk_weight: float
    cap_min: float
    per_min: float


def times_on_departures(
    instance: Instance,
    schedule: Schedule,
    hours: tuple[float, float],
    reading: Reading,
    *,
    homewards: bool = False,
) -> DepartureTimes:
    """Time every trip, for riders who wish to set out between two minutes of the day.

    With `homewards` they make the trip the other way, and wish to arrive in that time.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    schedule
        The trips.
    hours
        The first and the last minute after midnight at which riders set out.
    reading
        How riders count waiting and transfers.
    homewards
        Whether they make their trips the other way.

    Returns
    -------
    DepartureTimes
        Each pair's mean time, and whether it has a ride.
    """
    window = window_of(instance, schedule.stop_times, *hours, backwards=homewards)
    shape, per_min = instance.trips.shape, window.clock.per_min
    found = DepartureTimes(np.zeros(shape), np.zeros(shape, np.uint32), np.zeros(shape, np.uint32))
    access = instance.access._replace(value=np.rint(instance.access.value * per_min))

    moments = wishes(shape[0]) * (hours[1] - hours[0]) * per_min

    def work(block: Block) -> None:
        place = block.origins, block.columns
        riders = _Departing(
            block.origins,
            access,
            np.ascontiguousarray(reading.walk_weight * instance.walk_min[place], float),
            moments[block.origins],
            (hours[1] - hours[0] + instance.model.max_trip_min) * per_min + 1,
            float(reading.delay_weight),
            float(reading.walk_weight),
            float(instance.model.max_trip_min),
            per_min,
        )
        own = DepartureTimes(*(np.ascontiguousarray(table[place]) for table in found))
        waiting = profiles_of(instance, window, block, reading).waiting
        _set_out(window.connections, waiting, riders, aligned((MOMENTS, LANES), np.uint16), own)
        for table, part in zip(found, own, strict=True):
            table[place] = part

    on_cores(work, blocks_of(instance))
    return found


def wishes(origins: int) -> Array:
    """Return each origin's moments as shares of the hours. No two origins have the same."""
    return (np.arange(MOMENTS) + (np.arange(origins) * _GOLDEN % 1)[:, None]) / MOMENTS


def blocks_of(instance: Instance) -> Iterator[Block]:
    """Cut an instance's tables into blocks."""
    origins, columns = instance.trips.shape
    draws = len(instance.destinations) // columns
    for draw in range(draws):
        rows = np.flatnonzero(np.arange(origins) // columns % draws == draw)
        for first in range(0, columns, LANES):
            yield Block(slice(first, min(first + LANES, columns)), draw * columns + first, rows)


def profiles_of(instance: Instance, window: Window, block: Block, reading: Reading) -> Profiles:
    """Scan the connections for one block of destinations."""
    clock, found = window.clock, window.connections
    end = block.destination + block.columns.stop - block.columns.start
    egress = clock.sparse(
        instance.egress.part(block.destination, end).over(1 / reading.walk_weight)
    )
    profiles = Profiles(
        egress=sparse_table(egress, len(instance.stops), clock)[0],
        aboard=aligned((found.trip.max(initial=0) + 1, LANES), np.uint16, clock.never),
        waiting=aligned((len(found.leaves), LANES), np.uint16, clock.never),
        transfer=int(clock.ticks(reading.transfer_min)),
    )
    _scan(found, profiles)
    return profiles


@hot
def _scan(found: Connections, profiles: Profiles) -> None:
    waiting, onward = profiles.waiting, found.onward
    for at in found.latest_first:
        best = load(profiles.aboard, found.trip[at])
        if found.head[at] >= 0:
            changing = never(waiting)
            for entry in range(onward.start[at], onward.start[at + 1]):
                changing = least(changing, load(waiting, onward.to[entry]))
            walking = later(load(profiles.egress, found.head[at]), found.arrives[at])
            best = least(best, least(walking, later(changing, profiles.transfer)))
            store(profiles.aboard, found.trip[at], best)
        if found.row[at] != NO_ROW:
            store(waiting, found.row[at], least(best, load(waiting, found.row[at] + 1)))


@hot
def _set_out(
    found: Connections, waiting: Array, riders: _Departing, best: Array, times: DepartureTimes
) -> None:
    """Fill `times`, with a row for each of the block's origins. This overwrites `waiting`.

    One who leaves later is spared a part of each minute that they stay behind. Ticks cannot be
    negative, so each row is charged that part of the time from its departure to the `horizon`.
    """
    spared, access, horizon = 1 - riders.delay_weight, riders.access, riders.horizon
    for row in range(len(waiting) - 2, -1, -1):
        if found.connection[row] >= 0:
            charged = later(load(waiting, row), int(spared * (horizon - found.leaves[row]) + 0.5))
            store(waiting, row, least(charged, load(waiting, row + 1)))
    for place, origin in enumerate(riders.origins):
        wished = riders.wishes[place]
        for moment in range(MOMENTS):
            store(best, moment, never(best))
        for walk in range(access.start[origin], access.start[origin + 1]):
            row, ticks = found.first_row[access.to[walk]], access.value[walk]
            for moment in range(MOMENTS if found.connection[row] >= 0 else 0):
                while found.leaves[row] < wished[moment] + ticks:
                    row += 1
                arrival = later(
                    load(waiting, row), int((spared + riders.walk_weight - 1) * ticks + 0.5)
                )
                store(best, moment, least(load(best, moment), arrival))
        for moment in range(MOMENTS):
            charge = spared * horizon + riders.delay_weight * wished[moment]
            _choose(riders, best[moment], charge, place, moment, times)


@inlined
def _choose(
    riders: _Departing, ticks: Array, charge: float, place: int, moment: int, times: DepartureTimes
) -> None:
    """Let one moment's riders to each destination ride or walk."""
    minutes, has_ride, rides = times.minutes[place], times.has_ride[place], times.rides[place]
    walk_min, per_tick, cap_min = riders.walk_min[place], 1 / riders.per_min, riders.cap_min
    for lane in range(len(minutes)):
        ride, on_foot = (ticks[lane] - charge) * per_tick, min(walk_min[lane], cap_min)
        minutes[lane] += min(ride, on_foot) / MOMENTS
        has_ride[lane] |= np.uint32(ride < cap_min) << moment
        rides[lane] |= np.uint32(ride < on_foot) << moment
