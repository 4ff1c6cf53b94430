"""Chain trips into the fewest vehicles, and then the least deadhead.

It is a flow in space and time. Each terminal has its departures in a row, along which a vehicle
waits, and each trip's end leads to the first departure that it can reach at any terminal. HiGHS
solves it over some of those links, and the dual prices bring in any other that would help.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from geotransit.compute.highs import new_solver, run
from geotransit.model import Array

# Where a link has no start it brings out a vehicle, and where it has no end it puts one away.
_DEPOT = -1
# Layover is rounded to the minute, as departures are.
ROUNDING_MIN = 0.5


class BlockProblem(NamedTuple):
    """Trips to chain: their terminals, when they leave, and when their vehicles are free again.

    `deadhead_min` holds the drive between each two terminals, and `depot_min` that from the depot
    to each and from each to the depot.
    """

    first: Array
    last: Array
    leaves: Array
    free: Array
    deadhead_min: Array
    depot_min: Array


def fewest_vehicles(runs: BlockProblem) -> int:
    """Return how many blocks `chain` gives. With deadhead left aside, that is far quicker.

    Each trip that can take over another's vehicle saves one, and a maximum flow counts them.
    """
    count, queues = len(runs.leaves), _queues(runs)
    trips, source, sink = np.arange(count), 2 * count, 2 * count + 1
    links = [(np.full(count, source), trips, 1), (count + trips, np.full(count, sink), 1)]
    for queue in queues:
        place = _first_reached(runs, queue)[0]
        reach = np.flatnonzero(place < len(queue))
        links += [
            (reach, count + queue[place[reach]], 1),
            (count + queue[:-1], count + queue[1:], count),
        ]
    tails, heads, room = (
        np.concatenate(part).astype(np.int32)
        for part in zip(*((a, b, np.full(len(a), most)) for a, b, most in links), strict=True)
    )
    graph = csr_array((room, (tails, heads)), (sink + 1, sink + 1))
    return count - int(maximum_flow(graph, source, sink).flow_value)


def _queues(runs: BlockProblem) -> list[Array]:
    """Return the trips from each terminal, as they leave."""
    order = np.lexsort((runs.leaves, runs.first))
    return np.split(order, np.flatnonzero(np.diff(runs.first[order])) + 1)


def _first_reached(runs: BlockProblem, queue: Array) -> tuple[Array, Array]:
    """Return the first place in a queue that each trip's vehicle can reach, and its drive there."""
    deadhead = runs.deadhead_min[runs.last, runs.first[queue[0]]]
    ready = np.maximum(runs.free + deadhead - 1e-9, runs.leaves + 1e-6)
    return np.searchsorted(runs.leaves[queue], ready), deadhead


def chain(runs: BlockProblem) -> Array:
    """Return each trip's block. Blocks are numbered in the order in which they begin."""
    count, queues = len(runs.leaves), _queues(runs)
    finite = runs.deadhead_min[np.isfinite(runs.deadhead_min)]
    vehicle = (count + 1) * (finite.max() + 2 * runs.depot_min.max() + 1)
    flow, heads = _VehicleFlow(count), np.array([queue[0] for queue in queues])
    flow.add(np.full(len(heads), _DEPOT), heads, vehicle + runs.depot_min[0, runs.first[heads]])
    flow.add(np.arange(count), np.full(count, _DEPOT), runs.depot_min[1, runs.last])
    for queue in queues:
        flow.add(count + queue[:-1], queue[1:], np.zeros(len(queue) - 1))
    # At first every departure seems worth a vehicle, so each trip takes its nearest terminal.
    prices = np.append(np.zeros(count), np.full(count, vehicle))
    while len((links := _gainful(runs, queues, prices))[0]):
        flow.add(*links)
        prices = flow.solve()
    flow.solve()
    return _vehicles(runs, flow.next_departures())


class _VehicleFlow:
    """The flow. Its first rows send on each trip's vehicle, and the rest supply each trip."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._links: list[Array] = []
        self._highs = new_solver(solver="simplex")
        ones = np.ones(2 * count)
        self._highs.addRows(2 * count, ones, ones, 0, [], [], [])

    def add(self, tail: Array, departure: Array, cost: Array) -> None:
        rows = np.column_stack([tail, np.where(departure < 0, _DEPOT, self._count + departure)])
        signs = np.column_stack([np.where(tail < self._count, 1.0, -1.0), np.ones(len(tail))])
        used, size = rows >= 0, len(tail)
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        self._highs.addCols(
            size,
            cost,
            np.zeros(size),
            np.full(size, np.inf),
            used.sum(),
            starts,
            rows[used],
            signs[used],
        )
        self._links.append(np.column_stack([tail, departure]))

    def solve(self) -> Array:
        run(self._highs)
        return np.array(self._highs.getSolution().row_dual)

    def next_departures(self) -> Array:
        """Return the first departure that each trip's vehicle could take, where it waits."""
        tail, departure = np.vstack(self._links)[
            np.array(self._highs.getSolution().col_value) > 0.5
        ].T
        found, sent = np.full(self._count, _DEPOT), (tail >= 0) & (tail < self._count)
        found[tail[sent]] = departure[sent]
        return found


def _gainful(runs: BlockProblem, queues: list[Array], prices: Array) -> tuple[Array, Array, Array]:
    """Return each trip's link of most negative reduced cost, if it has one."""
    count = len(runs.leaves)
    best, to, minutes = np.full(count, -1e-3), np.full(count, _DEPOT), np.zeros(count)
    for queue in queues:
        place, deadhead = _first_reached(runs, queue)
        reduced = deadhead - prices[:count] - np.append(prices[count + queue], -np.inf)[place]
        better = reduced < best
        best[better] = reduced[better]
        to[better] = queue[place[better]]
        minutes[better] = deadhead[better]
    trips = np.flatnonzero(to >= 0)
    return trips, to[trips], minutes[trips]


def _vehicles(runs: BlockProblem, joins: Array) -> Array:
    """Let the vehicle that came last to a terminal leave first, so that the others can park."""
    arriving, waiting = defaultdict(list), defaultdict[int, list[int]](list)
    for trip in np.argsort(runs.free, kind="stable").tolist():
        arriving[joins[trip]].append(trip)
    block, blocks = np.zeros(len(joins), int), 0
    for trip in np.argsort(runs.leaves, kind="stable").tolist():
        stand = waiting[runs.first[trip]]
        stand += arriving[trip]
        block[trip], blocks = (block[stand.pop()], blocks) if stand else (blocks, blocks + 1)
    return block
