"""The kernel that steers the search: RAPTOR's rounds, for a block of origins at once.

It approximates the model: a rider waits for the one line that they board, no transfer is timed, and
nobody feels crowding.
"""

import numpy as np

from geotransit.compute.compiled import hot, inlined
from geotransit.model import Array
from geotransit.scoring.grid import (
    NO_DROP_OFF,
    NO_PICKUP,
    Grid,
    Labels,
    Runs,
    first_destination,
)
from geotransit.scoring.lanes import any_below, later, least, load, never, store, weigh


@hot
def score(grid: Grid, runs: Runs, labels: Labels, times: Array) -> float:
    """Fill `labels` and `times`, and return the ticks of all trips together.

    Parameters
    ----------
    grid
        The travel, laid out in ticks.
    runs
        The lines' runs, in ticks.
    labels
        When each origin is ready to board at each stop.
    times
        Takes each pair's ticks, by block, destination and lane.
    """
    propagate(grid, runs, labels, 1)
    total, egress = 0.0, grid.egress
    for block in range(len(times)):
        alight, direct, trips = labels.alight[block], grid.direct[block], grid.trips[block]
        first = first_destination(times, block, len(grid.arrival))
        for zone in range(len(direct)):
            best = load(direct, zone)
            for entry in range(egress.start[first + zone], egress.start[first + zone + 1]):
                best = least(best, later(load(alight, egress.to[entry]), egress.value[entry]))
            store(times[block], zone, best)
            total += weigh(trips, zone, best)
    return total


@hot
def propagate(grid: Grid, runs: Runs, labels: Labels, direction: int) -> None:
    """Fill `labels`. With `direction` -1, time runs backwards from the destinations.

    Parameters
    ----------
    grid
        The travel, laid out in ticks.
    runs
        The lines' runs, in ticks.
    labels
        When each origin is ready to board at each stop.
    direction
        1 from the origins, or -1 from the destinations.
    """
    walks = grid.access if direction > 0 else grid.arrival
    for block in range(len(walks)):
        access, ready = walks[block], labels.ready[block]
        # Nothing reads these after a backward run, so one block serves all, and stays in the cache.
        alight = labels.alight[block if direction > 0 else 0]
        for stop in range(len(ready)):
            store(ready, stop, load(access, stop))
            store(alight, stop, never(alight))
            labels.marked[stop] = any_below(load(access, stop), never(access))
        for _ in range(grid.most_rides):
            for run in range(len(runs.size)):
                _ride(runs, run, direction, ready, alight, labels)
            if not _change(grid, ready, alight, labels):
                break


@inlined
def _ride(runs: Runs, run: int, direction: int, ready: Array, alight: Array, flags: Labels) -> None:
    """Scan one pattern from the first stop whose label the last round improved."""
    stops, ticks, wait = runs.stops[run], runs.ticks[run], runs.wait[run]
    size = np.int64(runs.size[run])
    call, end = (0, size) if direction > 0 else (size - 1, -1)
    while call != end and not flags.marked[np.uint32(stops[np.uint64(call)])]:
        call += direction
    if call == end:
        return
    behind, barred = 0 if direction > 0 else 1, runs.barred[run]
    no_entry, no_exit = (NO_PICKUP, NO_DROP_OFF) if direction > 0 else (NO_DROP_OFF, NO_PICKUP)
    riding = never(ready) if barred[call] & no_entry else later(load(ready, stops[call]), wait)
    call += direction
    while call != end:
        stop, rules = np.uint32(stops[np.uint64(call)]), barred[np.uint64(call)]
        riding = later(riding, ticks[np.uint64(call + behind)])
        if not rules & no_exit:
            store(alight, stop, least(load(alight, stop), riding))
        if not rules & no_entry:
            riding = least(riding, later(load(ready, stop), wait))
        flags.touched[stop] = True
        call += direction


@inlined
def _change(grid: Grid, ready: Array, alight: Array, flags: Labels) -> bool:
    """Lead from alighting to waiting again, on foot too, and tell whether anyone gained."""
    walks, improved = grid.walks, False
    for stop in range(len(ready)):
        flags.marked[stop] = False
    for stop in range(len(ready)):
        if flags.touched[stop]:
            flags.touched[stop] = False
            arrived = load(alight, stop)
            improved |= _offer(ready, stop, later(arrived, grid.transfer), flags)
            for walk in range(np.uint64(walks.start[stop]), np.uint64(walks.start[stop + 1])):
                improved |= _offer(ready, walks.to[walk], later(arrived, walks.value[walk]), flags)
    return improved


@inlined
def _offer(ready: Array, stop: int, times: Array, flags: Labels) -> bool:
    known = load(ready, stop)
    better: bool = any_below(times, known)
    store(ready, stop, least(times, known))
    flags.marked[np.uint32(stop)] |= better
    return better
