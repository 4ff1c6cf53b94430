"""Find the optimal strategy to one destination (Spiess and Florian 1989).

At a stop a rider takes the first to come of the few best lines, and so waits for the headway of
them all together. One Dijkstra search runs backwards, in generalised minutes, over three kinds of
node: waiting at a stop, alighting there, and setting out on a hop.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.buckets import Buckets, empty_buckets, enqueue, refill
from geotransit.compute.compiled import by_reference, inlined, inner
from geotransit.compute.heap import pop
from geotransit.model import Array
from geotransit.scoring.costs import wait_cost_in_loops
from geotransit.scoring.hops import Hops, Trips

ARRIVED = UNTIMED = -1


@by_reference
class Strategy(NamedTuple):
    """The way to one destination.

    By node: its generalised `cost` and real `minutes`, the node `onward` from it, and the entry of
    `Hops.timed` that leads there, or UNTIMED. `order` lists the nodes, nearest first.
    By stop: the `frequency` of its attractive lines and the cost aboard the `slowest`; and in
    `offered`, the frequency of all lines so far and their costs weighted by it.
    By hop: whether it is `attractive` at its stop.
    """

    cost: Array
    minutes: Array
    onward: Array
    timed: Array
    settled: Array
    order: Array
    frequency: Array
    slowest: Array
    offered: Array
    attractive: Array
    queue: Buckets


def empty_strategy(hops: Hops, model: Trips) -> Strategy:
    """Make room for one thread's strategies."""
    stops, count = hops.leaving.size, len(hops.tail)
    nodes = 2 * stops + count
    pushes = 4 * count + 2 * stops + len(model.walks_to.to) + len(hops.timed.to)
    return Strategy(
        cost=np.empty(nodes),
        minutes=np.empty(nodes),
        onward=np.empty(nodes, np.int32),
        timed=np.empty(nodes, np.int32),
        settled=np.empty(nodes, np.bool_),
        order=np.empty(nodes, np.int32),
        frequency=np.empty(stops),
        slowest=np.empty(stops),
        offered=np.empty((stops, 2)),
        attractive=np.empty(count, np.bool_),
        queue=empty_buckets(nodes, pushes, model.cost_cap_min),
    )


@inner
def find_strategy(hops: Hops, model: Trips, strategy: Strategy, destination: int) -> int:
    """Label nodes (numbered waiting, alighting, hops) up to the cap, and return how many."""
    stops, egress = len(strategy.frequency), model.egress
    _clear(strategy)
    size = settled = 0
    for walk in range(egress.start[destination], egress.start[destination + 1]):
        size = _offer(strategy, size, stops + egress.to[walk], egress.value[walk], ARRIVED, UNTIMED)
    while size := size or refill(strategy.queue, strategy.settled):
        here, node, size = pop(strategy.queue.heap, size)
        if strategy.settled[node]:
            continue
        strategy.settled[node], strategy.order[settled] = True, node
        settled += 1
        _time_by_the_clock(hops, model, strategy, node)
        if node >= 2 * stops:
            size = _into_hop(hops, model, strategy, size, node, here)
        elif node >= stops:
            arriving = hops.arriving
            for entry in range(arriving.start[node - stops], arriving.start[node - stops + 1]):
                hop = arriving.to[entry]
                cost = here + hops.cost[hop] * hops.moving[hop]
                size = _offer(strategy, size, 2 * stops + hop, cost, node, UNTIMED)
        else:
            walks, changed = model.walks_to, here + model.transfer_min
            size = _offer(strategy, size, stops + node, changed, node, UNTIMED)
            for walk in range(walks.start[node], walks.start[node + 1]):
                walked = changed + walks.value[walk]
                size = _offer(strategy, size, stops + walks.to[walk], walked, node, UNTIMED)
    return settled


@inlined
def _clear(strategy: Strategy) -> None:
    for node in range(len(strategy.cost)):
        strategy.cost[node], strategy.settled[node] = np.inf, False
    for stop in range(len(strategy.offered)):
        strategy.offered[stop, 0] = strategy.offered[stop, 1] = 0.0
    for hop in range(len(strategy.attractive)):
        strategy.attractive[hop] = False


@inlined
def _offer(strategy: Strategy, size: int, node: int, cost: float, onward: int, timed: int) -> int:
    at = np.uint32(node)
    if cost >= strategy.cost[at]:
        return size
    strategy.cost[at], strategy.onward[at], strategy.timed[at] = cost, onward, timed
    return enqueue(strategy.queue, size, cost, node)


@inlined
def _into_hop(
    hops: Hops, model: Trips, strategy: Strategy, size: int, node: int, aboard: float
) -> int:
    """Offer a hop to those who wait for it, stay seated into it, or have a timed transfer."""
    first = 2 * len(strategy.frequency)
    hop, timed = node - first, hops.timed
    size = _consider_boarding(hops, model, strategy, size, hop, aboard)
    before = hops.before[hop]
    if before >= 0:
        size = _offer(strategy, size, first + before, aboard + hops.cost[before], node, UNTIMED)
    for entry in range(timed.start[hop], timed.start[hop + 1]):
        feeder = timed.to[entry]
        cost = aboard + timed.value[entry] + hops.cost[feeder] * hops.moving[feeder]
        size = _offer(strategy, size, first + feeder, cost, node, entry)
    return size


@inlined
def _consider_boarding(
    hops: Hops, model: Trips, strategy: Strategy, size: int, hop: int, aboard: float
) -> int:
    """Offer a stop its next best line. All so far become attractive if together they are best."""
    stop, frequency = hops.tail[hop], hops.frequency[hop]
    if aboard >= strategy.cost[stop] or strategy.settled[stop] or not frequency:
        return size
    strategy.attractive[hop] = True
    often = strategy.offered[stop, 0] = strategy.offered[stop, 0] + frequency
    riding = strategy.offered[stop, 1] = strategy.offered[stop, 1] + frequency * aboard
    combined = aboard
    if model.waiting.at_stop:
        combined = wait_cost_in_loops(model.waiting, 1 / often) + riding / often
    if combined >= strategy.cost[stop] and aboard > strategy.slowest[stop]:
        return size
    strategy.cost[stop], strategy.frequency[stop], strategy.slowest[stop] = combined, often, aboard
    return enqueue(strategy.queue, size, combined, stop)


@inlined
def _time_by_the_clock(hops: Hops, model: Trips, strategy: Strategy, node: int) -> None:
    """Work out the real minutes of a node that has just been settled."""
    stops, minutes, onward = len(strategy.frequency), strategy.minutes, strategy.onward[node]
    if node >= 2 * stops:
        minutes[node] = ride_min(hops, strategy, node) + minutes[onward]
        timed = strategy.timed[node]
        if timed != UNTIMED:
            minutes[node] += hops.timed_walk[timed] + hops.timed_wait[timed] + model.transfer_min
    elif node >= stops:
        minutes[node] = walk_after(model, strategy, node)
        minutes[node] += 0.0 if onward == ARRIVED else model.transfer_min + minutes[onward]
    else:
        riding = 0.0
        for hop in hops.leaving.to[hops.leaving.start[node] : hops.leaving.start[node + 1]]:
            strategy.attractive[hop] &= strategy.cost[2 * stops + hop] <= strategy.slowest[node]
            if strategy.attractive[hop]:
                riding += hops.frequency[hop] * minutes[2 * stops + hop]
        minutes[node] = wait_at(model, strategy, node) + riding / strategy.frequency[node]


@inlined
def ride_min(hops: Hops, strategy: Strategy, node: int) -> float:
    """Return the real minutes aboard on the hop of a node."""
    first = 2 * len(strategy.frequency)
    stays = strategy.onward[node] >= first and strategy.timed[node] == UNTIMED
    return float(hops.minutes[node - first] * (1.0 if stays else hops.moving[node - first]))


@inlined
def wait_at(model: Trips, strategy: Strategy, stop: int) -> float:
    """Return the real minutes of waiting at a stop."""
    return float(wait_cost_in_loops(model.real_waiting, 1 / strategy.frequency[stop]))


@inlined
def walk_after(model: Trips, strategy: Strategy, node: int) -> float:
    """Return the real minutes walked after alighting."""
    onward = strategy.onward[node]
    rest = 0.0 if onward == ARRIVED else strategy.cost[onward] + model.transfer_min
    return float(max(strategy.cost[node] - rest, 0.0) / model.walk_weight)


@inlined
def first_walk(
    model: Trips, strategy: Strategy, origin: int, column: int
) -> tuple[int, float, float]:
    """Return an origin's walk to its best stop, or -1 if it walks all the way or meets the cap.

    Then come the generalised cost and the real minutes of the whole trip.
    """
    access, walk_min = model.access, model.walk_min[origin, column]
    cost = on_foot = min(walk_min * model.walk_weight, model.cost_cap_min)
    chosen = -1
    for walk in range(access.start[origin], access.start[origin + 1]):
        by_transit = access.value[np.uint64(walk)] * model.walk_weight
        by_transit += strategy.cost[np.uint32(access.to[np.uint64(walk)])]
        if by_transit < cost:
            cost, chosen = by_transit, walk
    minutes = np.inf if chosen < 0 else access.value[chosen] + strategy.minutes[access.to[chosen]]
    if minutes < model.cap_min:
        return chosen, cost, minutes
    return -1, on_foot, min(walk_min, model.cap_min)
