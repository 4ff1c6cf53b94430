"""What a guideway network is worth, and the flows on it."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.compute.heap import Heap, empty_heap, pop, push
from geotransit.designs.prt.rules import OUT, Plan, degree
from geotransit.model import Array
from geotransit.scoring.lanes import (
    aligned,
    any_below,
    later,
    least,
    load,
    saving,
    store,
    weigh,
    within,
)


@by_reference
class TripValues(NamedTuple):
    """The benefit of a trip of t ticks is `at_horizon + per_tick * (horizon - t)`, or 0 beyond.

    `start`, `horizon` and `blocks` (the trips) are tables with a lane for each origin. Only rides
    under `longest_min` are made. Each minute of guideway costs `congestion` times the cube of its
    occupied vehicles.

    `ticks` and `trips` are square tables of stations: each guideway's time, and the demand.
    """

    ticks: Array
    start: Array
    horizon: Array
    blocks: Array
    per_tick: float
    at_horizon: float
    cost_weight: float
    trips: Array
    longest_min: float
    party_size: float
    capacity: float
    congestion: float


@by_reference
class Workspace(NamedTuple):
    """Room to score. `flow` has a column for each of a station's two guideways.

    `times` holds two tables of rides in ticks, for a network and its trial. The rest is by station:
    a `queue` with a mark on those `queued`; one origin's `minutes`, the station that each is
    `arrived_by`, their `order` and the trips `passing`; and the `surplus` of vehicles.
    """

    times: Array
    queue: Array
    queued: Array
    minutes: Array
    arrived_by: Array
    order: Array
    passing: Array
    surplus: Array
    flow: Array
    heap: Heap


def empty_room(worth: TripValues) -> Workspace:
    """Make room for the stations of a problem."""
    count = len(worth.trips)
    whole, real = np.zeros((3, count), np.int32), np.zeros((3, count))
    times = aligned((2, *worth.start.shape), np.uint16)
    return Workspace(
        times,
        whole[0],
        np.zeros(count, np.bool_),
        real[0],
        whole[1],
        whole[2],
        real[1],
        real[2],
        np.zeros((count, 2)),
        empty_heap(3 * count),
    )


@inner
def objective(
    plan: Plan, worth: TripValues, network: Array, start: Array, times: Array, room: Workspace
) -> float:
    """Return weighted cost less benefit, and fill `times`.

    `start` may hold the times of any part of the network, from which only gains need spreading.
    """
    cost = benefit = 0.0
    for tail in range(len(network)):
        for slot in range(degree(network, tail, OUT)):
            cost += plan.cost[tail, network[tail, slot]]
    for block in range(len(times)):
        reached, horizon, trips = times[block], worth.horizon[block], worth.blocks[block]
        for station in range(len(network)):
            store(reached, station, load(start[block], station))
        _spread(worth, network, reached, room)
        for station in range(len(network)):
            if network[station, OUT] >= 0:
                benefit += worth.per_tick * weigh(
                    trips, station, saving(load(horizon, station), load(reached, station))
                )
                if worth.at_horizon:
                    benefit += worth.at_horizon * weigh(
                        trips, station, within(load(reached, station), load(horizon, station))
                    )
    return worth.cost_weight * cost - benefit


@inner
def _spread(worth: TripValues, network: Array, times: Array, room: Workspace) -> None:
    """Correct labels for a block of origins at once, following each gain along its guideways."""
    stack, size = room.queue, 0
    for station in range(len(network)):
        room.queued[station] = network[station, OUT] >= 0
        stack[size] = station
        size += room.queued[station]
    first, count = 0, len(network)
    while size:
        tail = stack[first]
        first, size = first + 1 if first + 1 < count else 0, size - 1
        # Along a chain the gain is carried straight on, and only branches wait their turn.
        while tail >= 0:
            room.queued[tail], onward, here = False, -1, load(times, tail)
            for slot in range(degree(network, tail, OUT)):
                head = network[tail, slot]
                new, old = later(here, worth.ticks[tail, head]), load(times, head)
                if any_below(new, old):
                    store(times, head, least(new, old))
                    if not room.queued[head]:
                        if onward < 0 and network[head, 3] < 0:
                            onward = head
                        else:
                            stack[(first + size) % count], room.queued[head] = head, True
                            size += 1
            tail = onward


@hot
def carry_passengers(plan: Plan, worth: TripValues, network: Array, room: Workspace) -> None:
    """Set `flow` to the occupied vehicles an hour, and `surplus` to those left at each station."""
    for station in range(len(network)):
        room.flow[station, 0] = room.flow[station, 1] = room.surplus[station] = 0.0
    for origin in range(len(network)):
        count = shortest_rides(plan, network, origin, room)
        for station in room.order[:count]:
            vehicles = (
                worth.trips[origin, station] / worth.party_size
                if room.minutes[station] < worth.longest_min
                else 0.0
            )
            room.passing[station] = vehicles
            room.surplus[station] += vehicles
            room.surplus[origin] -= vehicles
        _load_tree(count, room)


@inlined
def congestion(plan: Plan, worth: TripValues, network: Array, room: Workspace) -> float:
    """Return the cost of congestion, once the passengers are carried."""
    total = 0.0
    for tail in range(len(network)):
        for slot in range(degree(network, tail, OUT)):
            total += plan.minutes[tail, network[tail, slot]] * room.flow[tail, slot] ** 3
    return worth.congestion * total


@inner
def overload(plan: Plan, worth: TripValues, network: Array, room: Workspace) -> float:
    """Add empty vehicles, each to the nearest shortage, and return all those above capacity."""
    for origin in range(len(network)):
        count = shortest_rides(plan, network, origin, room) if room.surplus[origin] > 0 else 0
        for station in room.order[:count]:
            sent = room.passing[station] = max(
                min(room.surplus[origin], -room.surplus[station]), 0.0
            )
            room.surplus[origin] -= sent
            room.surplus[station] += sent
        _load_tree(count, room)
    excess = 0.0
    for station in range(len(network)):
        excess += max(room.flow[station, 0] - worth.capacity, 0.0) + max(
            room.flow[station, 1] - worth.capacity, 0.0
        )
    return excess


@inner
def shortest_rides(plan: Plan, network: Array, origin: int, room: Workspace) -> int:
    """Fill `minutes` from one station, and return how many `order` lists, nearest first."""
    for station in range(len(network)):
        room.minutes[station] = np.inf
    room.minutes[origin], count, size = 0.0, 0, push(room.heap, 0, 0.0, origin)
    while size:
        minutes, tail, size = pop(room.heap, size)
        if minutes > room.minutes[tail]:
            continue
        room.order[count] = tail
        count += 1
        for slot in range(degree(network, tail, OUT)):
            head = network[tail, slot]
            if minutes + plan.minutes[tail, head] < room.minutes[head]:
                room.minutes[head] = minutes + plan.minutes[tail, head]
                room.arrived_by[head] = 2 * tail + slot
                size = push(room.heap, size, room.minutes[head], head)
    return count


@inner
def _load_tree(count: int, room: Workspace) -> None:
    for rank in range(count - 1, 0, -1):
        station = room.order[rank]
        tail, slot = divmod(room.arrived_by[station], 2)
        room.flow[tail, slot] += room.passing[station]
        room.passing[tail] += room.passing[station]
