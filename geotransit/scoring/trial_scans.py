"""The compiled scans of `trial_trips`.

For one block, a journey's cost is in two parts. That up to a boarding is its penalties, plus the
part of its departure that the rider is spared, counted back from the block's last moment. That from
there on is its further penalties, plus its arrival since the block's first moment.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.model import Array, Sparse
from geotransit.scoring.lanes import lane_count, later, least, load, never, plus, store, until

RIDERS_PER_BLOCK = lane_count(np.uint8)
NEVER = 255


@by_reference
class ScanHops(NamedTuple):
    """Connections in the order of a scan, which also numbers the rows of its table.

    `tail` and `head` are -1 without pickup and drop-off. `next_row` is the next departure from the
    tail, and `onward` the first from each stop near the head. The table's last row is never filled,
    and the others only where riders may transfer to their stop.
    """

    trip: Array
    tail: Array
    head: Array
    leaves: Array
    arrives: Array
    next_row: Array
    onward: Sparse


@by_reference
class TrialCalls(NamedTuple):
    """The calls of the trips on trial, with their rows `before` and `after`, and each trip's group.

    Stops are -1 without pickup and drop-off. `leaves` counts back from the end of the window.
    """

    first_call: Array
    group: Array
    boards_at: Array
    alights_at: Array
    leaves: Array
    arrives: Array
    before: Sparse
    after: Sparse


@by_reference
class BlockTables(NamedTuple):
    """One block's walks by stop, and its costs by trip and by row, in steps.

    `latest` is how far back from the block's last moment a rider can still leave a stop. For each
    scan, `transfers_to` marks one place on the stops that riders transfer to, and `filled` is the
    first row that may hold a cost. `spared` is the share of a delay that does not count, and `span`
    the window's ticks.
    """

    access: Array
    latest: Array
    egress: Array
    aboard: Array
    reaching: Array
    leaving: Array
    transfers_to: Array
    filled: Array
    transfer: int
    per_tick: float
    spared: float
    span: int


@by_reference
class RiderWalks(NamedTuple):
    """Riders, with their wishes in ticks by block and lane, and their walks in minutes.

    `origin` and `destination` give each rider's row of `access` and of `egress`.
    """

    origin: Array
    destination: Array
    wish: Array
    access: Sparse
    egress: Sparse
    walk_weight: float
    per_min: float
    cap: int


@hot
def time_blocks(
    forth: ScanHops,
    back: ScanHops,
    networks: Array,
    trial: TrialCalls,
    riders: RiderWalks,
    tables: BlockTables,
    steps: Array,
) -> None:
    """Fill `steps`, which is indexed by block, by row of the result, and by lane."""
    for block in range(len(steps)):
        found, groups = steps[block], steps.shape[1] - len(networks)
        early, late = riders.wish[block, 0], riders.wish[block, -1] + riders.cap
        _set_walks(riders, tables, block, late)
        for row in range(len(networks) - 1, -1, -1):
            store(found, groups + row, _scan_forth(forth, networks[row], tables, early, late))
        if groups:
            _scan_back(back, networks[0], tables, tables.span - late, tables.span - early)
            for group in range(groups):
                store(found, group, load(found, groups))
            _ride(trial, tables, found, early, late)


@inner
def _set_walks(riders: RiderWalks, tables: BlockTables, block: int, late: int) -> None:
    access, egress = riders.access, riders.egress
    for stop in range(len(tables.access)):
        store(tables.access, stop, never(tables.access))
        store(tables.egress, stop, never(tables.egress))
    per_min = riders.per_min * tables.per_tick
    counted = (riders.walk_weight - 1 + tables.spared) * per_min
    for lane in range(RIDERS_PER_BLOCK):
        rider = block * RIDERS_PER_BLOCK + lane
        origin, destination = riders.origin[rider], riders.destination[rider]
        left = (late - riders.wish[block, lane]) * tables.per_tick
        for walk in range(access.start[origin], access.start[origin + 1]):
            stop, minutes = access.to[walk], access.value[walk]
            tables.access[stop, lane] = _rounded(counted * minutes)
            tables.latest[stop, lane] = _rounded(left - per_min * minutes - 0.5)
        for walk in range(egress.start[destination], egress.start[destination + 1]):
            stop, minutes = egress.to[walk], egress.value[walk]
            tables.egress[stop, lane] = _rounded(riders.walk_weight * per_min * minutes)


@inlined
def _rounded(steps: float) -> int:
    return min(max(int(steps + 0.5), 0), NEVER)


@inlined
def _from_origins(tables: BlockTables, stop: int, ticks: int) -> Array:
    """Return the cost of walking to a departure, so many ticks before the block's last moment."""
    steps = ticks * tables.per_tick
    cost = later(load(tables.access, stop), _rounded(tables.spared * steps))
    found: Array = until(cost, load(tables.latest, stop), _rounded(steps))
    return found


@inlined
def _to_destinations(tables: BlockTables, stop: int, ticks: int) -> Array:
    """Return the cost of walking on from an arrival, so many ticks after the first moment."""
    found: Array = later(load(tables.egress, stop), _rounded(ticks * tables.per_tick))
    return found


@inlined
def _transferring(table: Array, start: Array, rows: Array, at: int, penalty: int) -> Array:
    best = never(table)
    for entry in range(np.uint64(start[at]), np.uint64(start[at + np.uint64(1)])):
        best = least(best, load(table, rows[entry]))
    found: Array = later(best, penalty)
    return found


@inner
def _scan_forth(
    hops: ScanHops, running: Array, tables: BlockTables, early: int, late: int
) -> Array:
    """Fill `leaving`, the cost from each departure on, and return that of whole journeys."""
    table, aboard, penalty = tables.leaving, tables.aboard, tables.transfer
    trips, heads, tails, next_row = hops.trip, hops.head, hops.tail, hops.next_row
    start, rows, total = hops.onward.start, hops.onward.to, never(table)
    first, end = _begin(hops.leaves, table, tables, 0, early, late)
    for at in range(first, end):
        trip, riding = np.uint32(trips[at]), never(table)
        if running[trip]:
            riding = least(load(aboard, trip), _transferring(table, start, rows, at, penalty))
            if heads[at] >= 0:
                riding = least(
                    riding, _to_destinations(tables, heads[at], hops.arrives[at] - early)
                )
            store(aboard, trip, riding)
            if tails[at] >= 0:
                walking = _from_origins(tables, tails[at], late - hops.leaves[at])
                total = least(total, plus(walking, riding))
        if tables.transfers_to[0, np.uint32(tails[at] + 1)]:
            store(table, at, least(load(table, next_row[at]), riding))
    found: Array = total
    return found


@inner
def _scan_back(hops: ScanHops, running: Array, tables: BlockTables, early: int, late: int) -> None:
    """Fill `reaching`, the cost up to each arrival. Its times count back from the window's end."""
    table, aboard, penalty = tables.reaching, tables.aboard, tables.transfer
    trips, heads, tails, next_row = hops.trip, hops.head, hops.tail, hops.next_row
    start, rows = hops.onward.start, hops.onward.to
    first, end = _begin(hops.leaves, table, tables, 1, early, late)
    for at in range(first, end):
        trip, riding = np.uint32(trips[at]), never(table)
        if running[trip]:
            riding = least(load(aboard, trip), _transferring(table, start, rows, at, penalty))
            if heads[at] >= 0:
                riding = least(riding, _from_origins(tables, heads[at], hops.arrives[at] - early))
            store(aboard, trip, riding)
        if tables.transfers_to[1, np.uint32(tails[at] + 1)]:
            store(table, at, least(load(table, next_row[at]), riding))


@inlined
def _begin(
    leaves: Array, table: Array, tables: BlockTables, way: int, early: int, late: int
) -> tuple[np.uint64, np.uint64]:
    """Empty the trips and the rows that are too late, and return the rows to scan."""
    for trip in range(len(tables.aboard)):
        store(tables.aboard, trip, never(table))
    first, end = _later_than(leaves, late), _later_than(leaves, early - 1)
    for row in range(tables.filled[way], first):
        store(table, row, never(table))
    tables.filled[way] = first
    return np.uint64(first), np.uint64(end)


@inlined
def _later_than(falling: Array, ticks: int) -> int:
    low, high = 0, len(falling)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if falling[middle] > ticks else (low, middle)
    return low


@inner
def _ride(trial: TrialCalls, tables: BlockTables, found: Array, early: int, late: int) -> None:
    """Ride each trip on trial, and keep for each group the best journey that is found."""
    before, after, penalty, beyond = trial.before, trial.after, tables.transfer, tables.span - late
    for trip in range(len(trial.group)):
        aboard, best = never(found), load(found, trial.group[trip])
        for call in range(np.uint64(trial.first_call[trip]), np.uint64(trial.first_call[trip + 1])):
            arrives, leaves = trial.arrives[call], trial.leaves[call]
            if tables.span - leaves > late:
                break
            if trial.alights_at[call] >= 0 and arrives >= early:
                walking = _to_destinations(tables, trial.alights_at[call], arrives - early)
                riding = _transferring(tables.leaving, after.start, after.to, call, penalty)
                best = least(best, plus(aboard, least(walking, riding)))
            if trial.boards_at[call] >= 0 and tables.span - leaves >= early:
                walking = _from_origins(tables, trial.boards_at[call], leaves - beyond)
                riding = _transferring(tables.reaching, before.start, before.to, call, penalty)
                aboard = least(aboard, least(walking, riding))
        store(found, trial.group[trip], best)
