"""Assign trips by optimal strategies (Spiess and Florian 1989).

At a stop a passenger takes the first to come of several useful lines, and so waits
`wait_factor` over the sum of their frequencies. For each destination, one Dijkstra search runs
backwards over three kinds of node: waiting at a stop, alighting there, and setting out on a hop.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled, inlined, inner
from geotransit.compute.heap import Heap, empty_heap, pop, push
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Instance, Network, Sparse

# Among equally quick ways, this makes the one with the fewest changes win.
_TIE_MIN = 1e-9
_MOST_BOARDINGS = 4
_ARRIVED = -1
_WALK, _WAIT, _CAPPED = 0, 1, 2


@dataclass(frozen=True)
class Assignment:
    """Minutes between zones, and passengers an hour. Hops are numbered pattern by pattern.

    `by_boardings` counts trips with no vehicle, one, two, three, and more. `walk_min`, `wait_min`
    and `ride_min` are totals over all trips. Trips that reach the cap count as walked.
    """

    minutes: Array
    load: Array
    boardings: Array
    alightings: Array
    by_boardings: Array
    capped_trips: float
    walk_min: float
    wait_min: float
    ride_min: float


class _Hops(NamedTuple):
    tail: Array
    minutes: Array
    frequency: Array
    before: Array
    arriving: Sparse
    leaving: Sparse


class _Model(NamedTuple):
    access: Sparse
    walks_to: Sparse
    direct: Array
    trips: Array
    wait_factor: float
    transfer_min: float
    cap_min: float


class _Strategy(NamedTuple):
    """Each node's minutes to the destination, and what a passenger does there."""

    minutes: Array
    onward: Array
    settled: Array
    order: Array
    frequency: Array
    attractive: Array


class _Flows(NamedTuple):
    at_node: Array
    load: Array
    boardings: Array
    alightings: Array
    by_boardings: Array
    totals: Array


def assign(instance: Instance, network: Network) -> Assignment:
    """Route every trip over a network."""
    hops, stops, zones = (
        _hops(network, len(instance.stops)),
        len(instance.stops),
        len(instance.zones),
    )
    travel = instance.model
    model = _Model(
        access=instance.access,
        walks_to=instance.transfers.transposed(stops),
        direct=np.ascontiguousarray(instance.walk_min.T),
        trips=np.ascontiguousarray(instance.trips.T),
        wait_factor=float(travel.wait_factor),
        transfer_min=travel.transfer_min + _TIE_MIN,
        cap_min=float(travel.max_trip_min),
    )
    minutes = np.empty((zones, zones))

    def work(first: int, end: int) -> _Flows:
        heap = empty_heap(4 * len(hops.tail) + 2 * stops + len(model.walks_to.to))
        flows: _Flows = _assign_destinations(hops, model, heap, first, end, minutes)
        return flows

    parts = in_slices(work, zones, 32)
    load, boardings, alightings, by_boardings, totals = (
        np.sum([part[k] for part in parts], axis=0) for k in range(1, 6)
    )
    return Assignment(
        minutes=minutes.T,
        load=load,
        boardings=boardings,
        alightings=alightings,
        by_boardings=by_boardings,
        capped_trips=float(totals[_CAPPED]),
        walk_min=float(totals[_WALK]),
        wait_min=float(totals[_WAIT]),
        ride_min=float(load @ hops.minutes),
    )


def _hops(network: Network, stops: int) -> _Hops:
    tail, head, before = list[int](), list[int](), list[int]()
    minutes, frequency = list[float](), list[float]()
    for pattern in network.patterns:
        first, count = len(tail), len(pattern.minutes)
        tail += pattern.calls[:-1]
        head += pattern.calls[1:]
        minutes += pattern.minutes.tolist()
        frequency += [1 / pattern.headway_min] * count
        before += [first + count - 1 if pattern.loop else -1, *range(first, first + count - 1)]
    numbers = np.arange(len(tail))
    return _Hops(
        tail=np.array(tail, np.int32),
        minutes=np.array(minutes, np.float64),
        frequency=np.array(frequency, np.float64),
        before=np.array(before, np.int32),
        arriving=Sparse.from_pairs(head, numbers, 0, stops),
        leaving=Sparse.from_pairs(tail, numbers, 0, stops),
    )


@compiled
def _assign_destinations(
    hops: _Hops, model: _Model, heap: Heap, first: int, end: int, minutes: Array
) -> _Flows:
    stops, count = len(hops.leaving.start) - 1, len(hops.tail)
    nodes = 2 * stops + count
    strategy = _Strategy(
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.bool_),
        np.empty(nodes, np.int32),
        np.empty(stops),
        np.empty(count, np.bool_),
    )
    flows = _Flows(
        np.zeros((nodes, _MOST_BOARDINGS + 2)),
        np.zeros(count),
        np.zeros(count),
        np.zeros(stops),
        np.zeros(_MOST_BOARDINGS + 1),
        np.zeros(3),
    )
    for zone in range(first, end):
        settled = _find_strategy(hops, model, heap, strategy, zone)
        _set_out(model, strategy, flows, zone, minutes[zone])
        _follow(hops, model, strategy, flows, settled)
    return flows


@inner
def _find_strategy(hops: _Hops, model: _Model, heap: Heap, strategy: _Strategy, zone: int) -> int:
    """Label nodes from the destination back. Nodes are numbered waiting, alighting, hops."""
    stops, minutes = len(strategy.frequency), strategy.minutes
    for node in range(len(minutes)):
        minutes[node], strategy.settled[node] = np.inf, False
    for stop in range(stops):
        strategy.frequency[stop] = 0.0
    for hop in range(len(hops.tail)):
        strategy.attractive[hop] = False
    size = settled = 0
    for walk in range(model.access.start[zone], model.access.start[zone + 1]):
        size = _offer(
            strategy, heap, size, stops + model.access.to[walk], model.access.value[walk], _ARRIVED
        )
    while size:
        here, node, size = pop(heap, size)
        if strategy.settled[node]:
            continue
        strategy.settled[node], strategy.order[settled] = True, node
        settled += 1
        if node >= 2 * stops:
            hop = node - 2 * stops
            size = _consider_boarding(hops, model, strategy, heap, size, hop, here)
            before = hops.before[hop]
            if before >= 0:
                size = _offer(
                    strategy, heap, size, 2 * stops + before, here + hops.minutes[before], node
                )
        elif node >= stops:
            for entry in range(
                hops.arriving.start[node - stops], hops.arriving.start[node - stops + 1]
            ):
                hop = hops.arriving.to[entry]
                size = _offer(strategy, heap, size, 2 * stops + hop, here + hops.minutes[hop], node)
        else:
            walks, changed = model.walks_to, here + model.transfer_min
            size = _offer(strategy, heap, size, stops + node, changed, node)
            for walk in range(walks.start[node], walks.start[node + 1]):
                size = _offer(
                    strategy, heap, size, stops + walks.to[walk], changed + walks.value[walk], node
                )
    return settled


@inlined
def _offer(
    strategy: _Strategy, heap: Heap, size: int, node: int, minutes: float, onward: int
) -> int:
    at = np.uint32(node)
    if minutes >= strategy.minutes[at]:
        return size
    strategy.minutes[at], strategy.onward[at] = minutes, onward
    return push(heap, size, minutes, node)


@inlined
def _consider_boarding(
    hops: _Hops, model: _Model, strategy: _Strategy, heap: Heap, size: int, hop: int, aboard: float
) -> int:
    """Add a line to a stop's attractive set if being aboard it beats waiting for the others."""
    stop, frequency = hops.tail[hop], hops.frequency[hop]
    if aboard >= strategy.minutes[stop] or strategy.settled[stop]:
        return size
    others = strategy.frequency[stop]
    weighted = others * strategy.minutes[stop] if others else model.wait_factor
    combined = (
        (weighted + frequency * aboard) / (others + frequency) if model.wait_factor else aboard
    )
    strategy.minutes[stop], strategy.frequency[stop] = combined, others + frequency
    strategy.attractive[hop] = True
    return push(heap, size, combined, stop)


@inner
def _set_out(model: _Model, strategy: _Strategy, flows: _Flows, zone: int, minutes: Array) -> None:
    """Send each origin's trips to its best stop, or let them walk."""
    access = model.access
    for origin in range(len(minutes)):
        best, chosen = min(model.direct[zone, origin], model.cap_min), -1
        for walk in range(access.start[origin], access.start[origin + 1]):
            by_transit = access.value[walk] + strategy.minutes[access.to[walk]]
            if by_transit < best:
                best, chosen = by_transit, walk
        minutes[origin], trips = best, model.trips[zone, origin]
        if chosen < 0:
            flows.by_boardings[0] += trips
            flows.totals[_WALK] += trips * best
            flows.totals[_CAPPED] += trips * (best == model.cap_min)
        else:
            flows.totals[_WALK] += trips * access.value[chosen]
            flows.at_node[access.to[chosen], 0] += trips
            flows.at_node[access.to[chosen], -1] += trips


@inner
def _follow(hops: _Hops, model: _Model, strategy: _Strategy, flows: _Flows, settled: int) -> None:
    """Pass trips on, furthest node first. A node counts them by boardings so far, then in all."""
    stops, at_node = len(strategy.frequency), flows.at_node
    for rank in range(settled - 1, -1, -1):
        node = strategy.order[rank]
        trips, onward = at_node[node, -1], strategy.onward[node]
        if not trips:
            continue
        if node < stops:
            _board(hops, model, strategy, flows, node)
        elif onward == _ARRIVED:
            for boardings in range(_MOST_BOARDINGS + 1):
                flows.by_boardings[boardings] += at_node[node, boardings]
        else:
            for column in range(_MOST_BOARDINGS + 2):
                at_node[onward, column] += at_node[node, column]
        if node >= 2 * stops:
            flows.load[node - 2 * stops] += trips
        elif node >= stops:
            rest = 0.0 if onward == _ARRIVED else strategy.minutes[onward] + model.transfer_min
            flows.totals[_WALK] += trips * max(strategy.minutes[node] - rest, 0.0)
            flows.alightings[node - stops] += trips
        for column in range(_MOST_BOARDINGS + 2):
            at_node[node, column] = 0.0


@inlined
def _board(hops: _Hops, model: _Model, strategy: _Strategy, flows: _Flows, stop: int) -> None:
    waiting, first_hop = flows.at_node[stop], 2 * len(strategy.frequency)
    flows.totals[_WAIT] += waiting[-1] * model.wait_factor / strategy.frequency[stop]
    for hop in hops.leaving.to[hops.leaving.start[stop] : hops.leaving.start[stop + 1]]:
        if strategy.attractive[hop]:
            share, aboard = (
                hops.frequency[hop] / strategy.frequency[stop],
                flows.at_node[first_hop + hop],
            )
            for boardings in range(_MOST_BOARDINGS + 1):
                aboard[min(boardings + 1, _MOST_BOARDINGS)] += share * waiting[boardings]
            aboard[-1] += share * waiting[-1]
            flows.boardings[hop] += share * waiting[-1]
