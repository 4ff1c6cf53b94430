"""Score one more line on top of a network whose times are known, without routing again.

A trip that uses the line reaches it over the base network, rides, and goes on over the base
network. Only a trip that would board the line twice is missed, so the result is an upper bound on
time, and nearly always exact.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined
from geotransit.model import Array
from geotransit.scoring.grid import NO_DROP_OFF, NO_PICKUP, Runs, first_destination
from geotransit.scoring.lanes import (
    aligned,
    any_below,
    later,
    least,
    load,
    never,
    saving,
    store,
    weigh,
)
from geotransit.scoring.racing import Race, Threshold, empty_race, gives_up


@by_reference
class Base(NamedTuple):
    """A network's times: from origins to stops, from stops to destinations, and door to door.

    The lanes of `onward` are destinations; it is `ready` with time running backwards.

    All four are by block, row and lane. The rows of `times` and `trips` are destinations.
    """

    ready: Array
    onward: Array
    times: Array
    trips: Array


@by_reference
class Exits(NamedTuple):
    """The stops at which passengers may leave the new lines, and when each origin gets there.

    `stops` lists them, and `place` gives each stop's place in that list. `alight` is by exit and
    origin's lane. `onward` is the ticks from each to the destinations, by block, exit and lane.
    """

    stops: Array
    place: Array
    alight: Array
    onward: Array
    race: Race


def empty_exits(ready: Array, most: int) -> Exits:
    """Make room for up to `most` exits among the stops of a table.

    Parameters
    ----------
    ready
        Ticks by block, stop and lane.
    most
        The most stops of a line.

    Returns
    -------
    Exits
        Empty exits.
    """
    blocks, stops, lanes = ready.shape
    return Exits(
        stops=np.zeros(most, np.int32),
        place=np.zeros(stops, np.int32),
        alight=aligned((most, lanes), ready.dtype),
        onward=aligned((blocks, most, lanes), ready.dtype),
        race=empty_race(blocks),
    )


@hot
def ticks_saved(
    base: Base, runs: Runs, first: int, end: int, exits: Exits, bar: Threshold
) -> float:
    """Return the ticks that all trips save by the line in rows `first` to `end` of `runs`.

    A line that will not clear the bar may be given up, and then saves minus infinity.

    Parameters
    ----------
    base
        The times without the line.
    runs
        The lines' runs, in ticks.
    first
        Its first row.
    end
        The row after its last.
    exits
        The stops at which riders can leave the line.
    bar
        What the line must save to be worth scoring in full.
    """
    count, gathered, total = number_exits(runs, first, end, exits), 0, 0.0
    blocks, rows, lanes = base.times.shape
    for block in range(blocks):
        ride_once(runs, first, end, base.ready[block], exits, count)
        times, trips, saved = base.times[block], base.trips[block], 0.0
        offset = first_destination(base.times, block, len(base.onward))
        while gathered * lanes < offset + rows:
            gather_onward(base.onward, exits, count, gathered)
            gathered += 1
        for zone in range(rows):
            old, new = load(times, zone), arrive(exits, count, offset + zone)
            if any_below(new, old):
                saved += weigh(trips, zone, saving(old, new))
        if gives_up(exits.race, bar, base.times, block, saved, 0.0):
            return -np.inf
        total += saved
    return total


@inlined
def list_exits(runs: Runs, first: int, end: int, onward: Array, exits: Exits) -> int:
    """List the distinct stops of some runs, gather their onward times, and count them.

    Parameters
    ----------
    runs
        The lines' runs, in ticks.
    first
        The first row of the runs.
    end
        The row after the last.
    onward
        The ticks to the destinations, by block, stop and lane.
    exits
        The stops at which riders can leave the line.

    Returns
    -------
    int
        The number of exits.
    """
    count = number_exits(runs, first, end, exits)
    for block in range(len(onward)):
        gather_onward(onward, exits, count, block)
    return count


@inlined
def number_exits(runs: Runs, first: int, end: int, exits: Exits) -> int:
    """List the distinct stops of some runs, and count them."""
    count = 0
    for run in range(first, end):
        for stop in runs.stops[run, : runs.size[run]]:
            place = exits.place[stop]
            if place >= count or exits.stops[place] != stop:
                exits.place[stop], exits.stops[count] = count, stop
                count += 1
    return count


@inlined
def gather_onward(onward: Array, exits: Exits, count: int, block: int) -> None:
    """Copy the times from each exit to one block of destinations."""
    for place in range(count):
        store(exits.onward[block], place, load(onward[block], exits.stops[place]))


@inlined
def ride_once(runs: Runs, first: int, end: int, ready: Array, exits: Exits, count: int) -> None:
    """Find when one block of origins reaches each exit, boarding one of the runs once.

    Parameters
    ----------
    runs
        The lines' runs, in ticks.
    first
        The first row of the runs.
    end
        The row after the last.
    ready
        When the block is ready to board, by stop and lane.
    exits
        The stops at which riders can leave the line.
    count
        The number of exits.
    """
    alight = exits.alight
    for place in range(count):
        store(alight, place, never(alight))
    for run in range(first, end):
        riding = never(alight)
        for call in range(runs.size[run]):
            stop = np.uint32(runs.stops[run, call])
            riding = later(riding, runs.ticks[run, call])
            if not runs.barred[run, call] & NO_DROP_OFF:
                store(alight, exits.place[stop], least(load(alight, exits.place[stop]), riding))
            if not runs.barred[run, call] & NO_PICKUP:
                riding = least(riding, later(load(ready, stop), runs.wait[run]))


@inlined
def arrive(exits: Exits, count: int, zone: int) -> Array:
    """Return when the block of origins reaches a destination by its best exit.

    Parameters
    ----------
    exits
        The stops at which riders can leave the line.
    count
        The number of exits.
    zone
        The destination.
    """
    lanes = np.uint64(exits.onward.shape[2])
    shift = np.uint64(6 if exits.onward.itemsize == 2 else 7)
    block, lane = np.uint64(zone) >> shift, np.uint64(zone) & (lanes - np.uint64(1))
    best: Array = never(exits.alight)
    for place in range(count):
        best = least(best, later(load(exits.alight, place), exits.onward[block, place, lane]))
    return best
