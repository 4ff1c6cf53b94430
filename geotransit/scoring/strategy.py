"""Find the optimal strategy to one destination (Spiess and Florian 1989).

At a stop a passenger takes the first to come of several useful lines, and so waits
`wait_factor` over the sum of their frequencies. One Dijkstra search runs backwards, in felt
minutes, over three kinds of node: waiting at a stop, alighting there, and setting out on a hop.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import inlined, inner
from geotransit.compute.heap import Heap, empty_heap, pop, push
from geotransit.compute.references import by_reference
from geotransit.model import Array, Instance, Network, Sparse

# Among equally quick ways, this makes the one with the fewest changes win.
_TIE_MIN = 1e-9
ARRIVED = -1


@by_reference
class Hops(NamedTuple):
    """Every hop of a network, numbered pattern by pattern, and those at each stop.

    A hop that nobody may board has no `frequency`, and one that nobody may leave is not `arriving`.
    """

    tail: Array
    minutes: Array
    frequency: Array
    before: Array
    arriving: Sparse
    leaving: Sparse


@by_reference
class Trips(NamedTuple):
    """An instance's travel and model, for compiled code. `walks_to` and `egress` are felt."""

    access: Sparse
    egress: Sparse
    walks_to: Sparse
    walk_min: Array
    car_min: Array
    trips: Array
    market: Array
    pivots: bool
    walk_weight: float
    wait_factor: float
    felt_wait: float
    transfer_min: float
    cap_min: float
    felt_cap_min: float


@by_reference
class Strategy(NamedTuple):
    """Each node's felt `minutes` and real `clock` to the destination, and what one does there."""

    minutes: Array
    clock: Array
    onward: Array
    settled: Array
    order: Array
    frequency: Array
    attractive: Array
    heap: Heap


def trips_of(instance: Instance) -> Trips:
    """Lay out an instance."""
    model = instance.model
    return Trips(
        access=instance.access,
        egress=instance.egress.over(1 / model.walk_weight),
        walks_to=instance.transfers.transposed(len(instance.stops)).over(1 / model.walk_weight),
        walk_min=instance.walk_min,
        car_min=instance.car_min,
        trips=instance.trips,
        market=instance.market,
        pivots=instance.pivots,
        walk_weight=float(model.walk_weight),
        wait_factor=float(model.wait_factor),
        felt_wait=float(model.felt_wait),
        transfer_min=model.transfer_min + _TIE_MIN,
        cap_min=float(model.max_trip_min),
        felt_cap_min=float(model.felt_cap_min),
    )


def empty_strategy(hops: Hops, model: Trips) -> Strategy:
    """Make room for one thread's strategies."""
    stops, count = hops.leaving.size, len(hops.tail)
    nodes = 2 * stops + count
    return Strategy(
        minutes=np.empty(nodes),
        clock=np.empty(nodes),
        onward=np.empty(nodes, np.int32),
        settled=np.empty(nodes, np.bool_),
        order=np.empty(nodes, np.int32),
        frequency=np.empty(stops),
        attractive=np.empty(count, np.bool_),
        heap=empty_heap(4 * count + 2 * stops + len(model.walks_to.to)),
    )


def hops_of(network: Network, stops: int) -> Hops:
    """Lay out a network."""
    tail, head, before = list[int](), list[int](), list[int]()
    minutes, frequency, boards, alights = list[float](), list[float](), list[bool](), list[bool]()
    for pattern in network.patterns:
        first, count = len(tail), len(pattern.minutes)
        tail += pattern.calls[:-1]
        head += pattern.calls[1:]
        minutes += pattern.minutes.tolist()
        frequency += [1 / pattern.headway_min] * count
        boards += [stop not in pattern.no_pickup for stop in pattern.calls[:-1]]
        alights += [stop not in pattern.no_drop_off for stop in pattern.calls[1:]]
        before += [first + count - 1 if pattern.loop else -1, *range(first, first + count - 1)]
    numbers = np.arange(len(tail))
    return Hops(
        tail=np.array(tail, np.int32),
        minutes=np.array(minutes, np.float64),
        frequency=np.array(frequency, np.float64) * boards,
        before=np.array(before, np.int32),
        arriving=Sparse.from_pairs(np.array(head)[alights], numbers[alights], 0, stops),
        leaving=Sparse.from_pairs(tail, numbers, 0, stops),
    )


@inner
def find_strategy(hops: Hops, model: Trips, strategy: Strategy, destination: int) -> int:
    """Label nodes (numbered waiting, alighting, hops), and return how many were reached."""
    stops, minutes, heap = len(strategy.frequency), strategy.minutes, strategy.heap
    for node in range(len(minutes)):
        minutes[node], strategy.settled[node] = np.inf, False
    for stop in range(stops):
        strategy.frequency[stop] = 0.0
    for hop in range(len(hops.tail)):
        strategy.attractive[hop] = False
    size = settled = 0
    for walk in range(model.egress.start[destination], model.egress.start[destination + 1]):
        size = _offer(
            strategy, heap, size, stops + model.egress.to[walk], model.egress.value[walk], ARRIVED
        )
    while size:
        here, node, size = pop(heap, size)
        if strategy.settled[node]:
            continue
        strategy.settled[node], strategy.order[settled] = True, node
        settled += 1
        _time_by_the_clock(hops, model, strategy, node)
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
    strategy: Strategy, heap: Heap, size: int, node: int, minutes: float, onward: int
) -> int:
    at = np.uint32(node)
    if minutes >= strategy.minutes[at]:
        return size
    strategy.minutes[at], strategy.onward[at] = minutes, onward
    return push(heap, size, minutes, node)


@inlined
def _consider_boarding(
    hops: Hops, model: Trips, strategy: Strategy, heap: Heap, size: int, hop: int, aboard: float
) -> int:
    """Add a line to a stop's attractive set if being aboard it beats waiting for the others."""
    stop, frequency = hops.tail[hop], hops.frequency[hop]
    if aboard >= strategy.minutes[stop] or strategy.settled[stop] or not frequency:
        return size
    others = strategy.frequency[stop]
    weighted = others * strategy.minutes[stop] if others else model.felt_wait
    combined = (weighted + frequency * aboard) / (others + frequency) if model.felt_wait else aboard
    strategy.minutes[stop], strategy.frequency[stop] = combined, others + frequency
    strategy.attractive[hop] = True
    return push(heap, size, combined, stop)


@inlined
def _time_by_the_clock(hops: Hops, model: Trips, strategy: Strategy, node: int) -> None:
    """Work out the real minutes of a node that has just been settled."""
    stops, clock, onward = len(strategy.frequency), strategy.clock, strategy.onward[node]
    if node >= 2 * stops:
        clock[node] = hops.minutes[node - 2 * stops] + clock[onward]
    elif node >= stops:
        clock[node] = walk_after(model, strategy, node)
        clock[node] += 0.0 if onward == ARRIVED else model.transfer_min + clock[onward]
    else:
        total = model.wait_factor
        for hop in hops.leaving.to[hops.leaving.start[node] : hops.leaving.start[node + 1]]:
            if strategy.attractive[hop]:
                total += hops.frequency[hop] * clock[2 * stops + hop]
        clock[node] = total / strategy.frequency[node]


@inlined
def walk_after(model: Trips, strategy: Strategy, node: int) -> float:
    """Return the real minutes walked after alighting."""
    onward = strategy.onward[node]
    rest = 0.0 if onward == ARRIVED else strategy.minutes[onward] + model.transfer_min
    return float(max(strategy.minutes[node] - rest, 0.0) / model.walk_weight)


@inlined
def first_walk(
    model: Trips, strategy: Strategy, origin: int, column: int
) -> tuple[int, float, float]:
    """Return an origin's walk to its best stop, or -1 if it walks all the way or meets the cap.

    Then come the felt and the real minutes of the whole trip.
    """
    access, walk_min = model.access, model.walk_min[origin, column]
    felt = on_foot = min(walk_min * model.walk_weight, model.felt_cap_min)
    chosen = -1
    for walk in range(access.start[origin], access.start[origin + 1]):
        by_transit = access.value[np.uint64(walk)] * model.walk_weight
        by_transit += strategy.minutes[np.uint32(access.to[np.uint64(walk)])]
        if by_transit < felt:
            felt, chosen = by_transit, walk
    clock = np.inf if chosen < 0 else access.value[chosen] + strategy.clock[access.to[chosen]]
    if clock < model.cap_min:
        return chosen, felt, clock
    return -1, on_foot, min(walk_min, model.cap_min)
