"""Assign trips to a network by optimal strategies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.compute.references import by_reference
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Instance, Network
from geotransit.scoring.choice import share_in_loops
from geotransit.scoring.strategy import (
    ARRIVED,
    Hops,
    Strategy,
    Trips,
    empty_strategy,
    find_strategy,
    first_walk,
    hops_of,
    trips_of,
    walk_after,
)

_MOST_BOARDINGS = 4
# A node counts trips by their boardings so far, then in all, and then the riders forecast.
_ALL, _RIDERS = _MOST_BOARDINGS + 1, _MOST_BOARDINGS + 2
_WALK, _WAIT, _RIDE, _CAPPED, _BOARDED = range(5)


@dataclass(frozen=True)
class Assignment:
    """Each pair's real `minutes`, `felt` minutes and `riders`, and what follows from them.

    `load` and `boardings` count those riders on each hop, pattern by pattern. The rest describes
    the instance's own trips, which are the same on every network: `by_boardings` counts those with
    no vehicle, one, two, three, and more, and the minutes are totals. Trips that reach the cap
    count as walked.
    """

    minutes: Array
    felt: Array
    riders: Array
    load: Array
    boardings: Array
    by_boardings: Array
    changes: float
    capped_trips: float
    walk_min: float
    wait_min: float
    ride_min: float


@by_reference
class _Flows(NamedTuple):
    at_node: Array
    load: Array
    boardings: Array
    by_boardings: Array
    totals: Array


@by_reference
class _Tables(NamedTuple):
    minutes: Array
    felt: Array
    riders: Array


def assign(instance: Instance, network: Network) -> Assignment:
    """Route every trip over a network."""
    hops, model = hops_of(network, len(instance.stops)), trips_of(instance)
    tables = _Tables(*np.empty((3, *instance.trips.shape)))

    def work(first: int, end: int) -> tuple[Array, ...]:
        strategy = empty_strategy(hops, model)
        flows = _Flows(
            at_node=np.zeros((len(strategy.minutes), _RIDERS + 1)),
            load=np.zeros(len(hops.tail)),
            boardings=np.zeros(len(hops.tail)),
            by_boardings=np.zeros(_MOST_BOARDINGS + 1),
            totals=np.zeros(_BOARDED + 1),
        )
        _assign_destinations(hops, model, strategy, flows, tables, first, end)
        return flows[1:]

    parts = in_slices(work, len(instance.destinations), 32)
    load, boardings, by_boardings, totals = (
        np.sum(part, axis=0) for part in zip(*parts, strict=True)
    )
    return Assignment(
        *tables,
        load=load,
        boardings=boardings,
        by_boardings=by_boardings,
        changes=max(float(totals[_BOARDED] - by_boardings[1:].sum()), 0.0),
        capped_trips=float(totals[_CAPPED]),
        walk_min=float(totals[_WALK]),
        wait_min=float(totals[_WAIT]),
        ride_min=float(totals[_RIDE]),
    )


@hot
def _assign_destinations(
    hops: Hops,
    model: Trips,
    strategy: Strategy,
    flows: _Flows,
    tables: _Tables,
    first: int,
    end: int,
) -> None:
    origins, columns = model.trips.shape
    for destination in range(first, end):
        settled, column = find_strategy(hops, model, strategy, destination), destination % columns
        for turn in range(destination - column, origins, len(model.egress.start) - 1):
            for origin in range(turn, turn + columns):
                _set_out(model, strategy, flows, tables, origin, column)
        _follow(hops, model, strategy, flows, settled)


@inlined
def _set_out(
    model: Trips, strategy: Strategy, flows: _Flows, tables: _Tables, origin: int, column: int
) -> None:
    """Send a pair's trips to its best stop, or let them walk."""
    walk, felt, minutes = first_walk(model, strategy, origin, column)
    riders = trips = model.trips[origin, column]
    if model.market[origin, column] > 0:
        on_foot = min(model.walk_min[origin, column] * model.walk_weight, model.felt_cap_min)
        share = share_in_loops(
            felt, model.car_min[origin, column], np.inf if model.pivots else on_foot
        )
        riders = model.market[origin, column] * share
    tables.minutes[origin, column], tables.felt[origin, column] = minutes, felt
    tables.riders[origin, column] = riders
    if walk < 0:
        flows.by_boardings[0] += trips
        flows.totals[_WALK] += trips * minutes
        flows.totals[_CAPPED] += trips * (minutes == model.cap_min)
    else:
        stop = model.access.to[walk]
        flows.totals[_WALK] += trips * model.access.value[walk]
        flows.at_node[stop, 0] += trips
        flows.at_node[stop, _ALL] += trips
        flows.at_node[stop, _RIDERS] += riders


@inner
def _follow(hops: Hops, model: Trips, strategy: Strategy, flows: _Flows, settled: int) -> None:
    """Pass trips on, furthest node first."""
    stops, at_node = len(strategy.frequency), flows.at_node
    for rank in range(settled - 1, -1, -1):
        node = strategy.order[rank]
        trips, riders, onward = at_node[node, _ALL], at_node[node, _RIDERS], strategy.onward[node]
        if not (trips or riders):
            continue
        if node < stops:
            _board(hops, model, strategy, flows, node)
        elif onward == ARRIVED:
            for boardings in range(_MOST_BOARDINGS + 1):
                flows.by_boardings[boardings] += at_node[node, boardings]
        else:
            for column in range(_RIDERS + 1):
                at_node[onward, column] += at_node[node, column]
        if node >= 2 * stops:
            flows.load[node - 2 * stops] += riders
            flows.totals[_RIDE] += trips * hops.minutes[node - 2 * stops]
        elif node >= stops:
            flows.totals[_WALK] += trips * walk_after(model, strategy, node)
        for column in range(_RIDERS + 1):
            at_node[node, column] = 0.0


@inlined
def _board(hops: Hops, model: Trips, strategy: Strategy, flows: _Flows, stop: int) -> None:
    waiting, first_hop = flows.at_node[stop], 2 * len(strategy.frequency)
    flows.totals[_WAIT] += waiting[_ALL] * model.wait_factor / strategy.frequency[stop]
    flows.totals[_BOARDED] += waiting[_ALL]
    for hop in hops.leaving.to[hops.leaving.start[stop] : hops.leaving.start[stop + 1]]:
        if strategy.attractive[hop]:
            share = hops.frequency[hop] / strategy.frequency[stop]
            aboard = flows.at_node[first_hop + hop]
            for boardings in range(_MOST_BOARDINGS + 1):
                aboard[min(boardings + 1, _MOST_BOARDINGS)] += share * waiting[boardings]
            aboard[_ALL] += share * waiting[_ALL]
            aboard[_RIDERS] += share * waiting[_RIDERS]
            flows.boardings[hop] += share * waiting[_RIDERS]
