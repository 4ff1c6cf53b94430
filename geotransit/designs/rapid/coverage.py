"""The trips that a set of pool lines covers on top of the base network, and what the set costs."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.model import Array, Sparse
from geotransit.scoring.grid import Grid, Labels, Runs, empty_labels, empty_runs, first_destination
from geotransit.scoring.insertion import Base, Exits, arrive, empty_exits, list_exits, ride_once
from geotransit.scoring.kernel import propagate
from geotransit.scoring.lanes import aligned, least, load, store, weigh, within


@by_reference
class Cover(NamedTuple):
    """The tables from which coverage is scored.

    Rows of `base` and `changing` are stations. Pool line `n` is runs `2n` and `2n + 1`.

    `targets` holds the most ticks of each pair, by block, destination and lane.
    """

    base: Base
    changing: Array
    transfer: int
    targets: Array
    runs: Runs


class Costs(NamedTuple):
    """What each line pays for (`parts`: its own links and stations, or shared ones), and prices."""

    parts: Sparse
    price: Array


@by_reference
class Workspace(NamedTuple):
    """Room to score sets of lines.

    `walks` are the transfers between their stations, and `times` each pair's ticks, by block,
    destination and lane.
    """

    runs: Runs
    walks: Sparse
    forward: Labels
    backward: Labels
    exits: Exits
    times: Array


def empty_room(cover: Cover, lines: int) -> Workspace:
    """Make room for sets of up to so many lines."""
    ready, stations = cover.base.ready, len(cover.changing)
    return Workspace(
        runs=empty_runs(2 * lines, cover.runs.stops.shape[1], ready.dtype),
        walks=Sparse(
            np.zeros(stations + 1, np.int64),
            np.zeros(stations**2, np.int32),
            np.zeros(stations**2, ready.dtype),
        ),
        forward=empty_labels(ready),
        backward=empty_labels(ready),
        exits=empty_exits(ready, stations),
        times=aligned(cover.base.times.shape, ready.dtype),
    )


@hot
def covered(cover: Cover, lines: Array, room: Workspace) -> float:
    """Return the trips that meet their target, and leave their times in `room.times`."""
    exits, base = room.exits, cover.base
    count = _route(cover, lines, room, 1, False)
    total = 0.0
    for block in range(len(base.times)):
        for place in range(count):
            store(exits.alight, place, load(room.forward.alight[block], exits.stops[place]))
        times, targets, trips = base.times[block], cover.targets[block], base.trips[block]
        offset = first_destination(base.times, block, len(base.onward))
        for zone in range(len(times)):
            best = least(load(times, zone), arrive(exits, count, offset + zone))
            store(room.times[block], zone, best)
            total += weigh(trips, zone, within(best, load(targets, zone)))
    return total


@hot
def covered_with_each(
    cover: Cover, lines: Array, others: Array, room: Workspace, out: Array
) -> None:
    """Score the set once with each of some lines in its last place."""
    for at in range(len(others)):
        lines[-1] = others[at]
        out[at] = covered(cover, lines, room)


@hot
def gains_as_first(cover: Cover, lines: Array, chosen: int, room: Workspace, out: Array) -> None:
    """Bound what each candidate adds. `lines` holds `chosen` built lines, then the candidates.

    A newly covered trip has a first new line. It reaches that line over the built ones, and goes
    on over all of them at best. So no set of candidates adds more than the sum of these bounds.
    """
    exits, base = room.exits, cover.base
    now = covered(cover, lines[:chosen], room)
    _route(cover, lines[:chosen], room, 1, True)
    _route(cover, lines, room, -1, False)
    for at in range(len(out)):
        first = 2 * lines[chosen + at]
        count, total = list_exits(cover.runs, first, first + 2, room.backward.ready, exits), 0.0
        for block in range(len(base.times)):
            ride_once(cover.runs, first, first + 2, room.forward.ready[block], exits, count)
            times, targets, trips = room.times[block], cover.targets[block], base.trips[block]
            offset = first_destination(base.times, block, len(base.onward))
            for zone in range(len(times)):
                best = least(load(times, zone), arrive(exits, count, offset + zone))
                total += weigh(trips, zone, within(best, load(targets, zone)))
        out[at] = total - now


@inner
def _route(cover: Cover, lines: Array, room: Workspace, direction: int, to_all: bool) -> int:
    """Label the stations of some lines, or all stations, and return how many the lines serve."""
    runs, walks, exits = _gather(cover.runs, lines, room.runs), room.walks, room.exits
    count, entries = list_exits(runs, 0, len(runs.size), cover.base.onward, exits), 0
    for stop in range(len(cover.changing)):
        served = exits.place[stop] < count and exits.stops[exits.place[stop]] == stop
        for place in range(0 if not served else len(cover.changing) if to_all else count):
            other = place if to_all else exits.stops[place]
            walks.to[entries] = other
            walks.value[entries] = (
                cover.changing[stop, other] if direction > 0 else cover.changing[other, stop]
            )
            entries += 1
        walks.start[stop + 1] = entries
    base, rides = cover.base, len(cover.changing)
    grid = Grid(
        base.ready, base.onward, walks, walks, cover.transfer, base.times, base.trips, rides
    )
    propagate(grid, runs, room.forward if direction > 0 else room.backward, direction)
    return count


@inlined
def _gather(pool: Runs, lines: Array, runs: Runs) -> Runs:
    for run in range(2 * len(lines)):
        source = 2 * lines[run >> 1] + (run & 1)
        runs.size[run], runs.wait[run] = pool.size[source], pool.wait[source]
        for call in range(pool.size[source]):
            runs.stops[run, call] = pool.stops[source, call]
            runs.ticks[run, call] = pool.ticks[source, call]
    end = 2 * len(lines)
    return Runs(
        runs.stops[:end], runs.ticks[:end], runs.size[:end], runs.wait[:end], runs.barred[:end]
    )


@hot
def extra_costs(costs: Costs, lines: Array, others: Array, paid: Array, out: Array) -> float:
    """Return the cost of some lines, and write to `out` what each of `others` would add to it."""
    parts, total = costs.parts, 0.0
    for line in lines:
        for part in parts.to[parts.start[line] : parts.start[line + 1]]:
            total += 0.0 if paid[part] else costs.price[part]
            paid[part] = True
    for at in range(len(others)):
        out[at] = 0.0
        for part in parts.to[parts.start[others[at]] : parts.start[others[at] + 1]]:
            out[at] += 0.0 if paid[part] else costs.price[part]
    return total
