"""Assign trips to a network by optimal strategies, with riders who avoid crowding.

Everyone is first assigned to empty vehicles. If some would stand, the destinations are taken a
group at a time: each group chooses again, given the loads of all as they now are. Only a few move
at once, so the loads settle near their equilibrium in two rounds.

The loads are those of the instance's own trips until the second round brings in the forecast. So on
today's network, where the two agree, the forecast gives back today's riders exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.compute.threads import on_cores
from geotransit.model import Array, Instance, Network
from geotransit.model.network import RAREST_MIN
from geotransit.model.travel_model import crowding_factor
from geotransit.scoring.choice import response_in_loops
from geotransit.scoring.hops import Hops, Trips, hops_of, trips_of
from geotransit.scoring.strategy import (
    ARRIVED,
    UNTIMED,
    Strategy,
    empty_strategy,
    find_strategy,
    first_walk,
    ride_min,
    wait_at,
    walk_after,
)

_MOST_BOARDINGS = 4
# A node counts trips by their boardings so far, then in all, and then the riders forecast.
_ALL, _RIDERS = _MOST_BOARDINGS + 1, _MOST_BOARDINGS + 2
_WALK, _WAIT, _RIDE, _CAPPED, _BOARDED = range(5)
_OWN, _FORECAST = range(2)
# The groups of destinations, and the parts of each that threads share.
_GROUPS, _PARTS = 12, 4
# The forecast gets a third round if it moves the cost of crowding by this share of all riding.
_UNSETTLED = 0.05


@dataclass(frozen=True)
class Assignment:
    """Each pair's real `minutes`, generalised `cost` and `riders`, and what follows from them.

    `load` and `boardings` count those riders on each hop, pattern by pattern. The rest describes
    the instance's own trips, which are the same on every network: `by_boardings` counts those with
    no vehicle, one, two, three, and more, and the minutes are totals. Trips that reach the cap
    count as walked. Where riders stand, `first_round` holds each share of the destinations' own
    loads after that round, which do not depend on the forecast.
    """

    minutes: Array
    cost: Array
    riders: Array
    load: Array
    boardings: Array
    by_boardings: Array
    transfers: float
    capped_trips: float
    walk_min: float
    wait_min: float
    ride_min: float
    first_round: Array | None = None


@by_reference
class _Flows(NamedTuple):
    """What one share of the destinations adds up.

    `at_node` is by node, with a column for each number of boardings so far, then all trips, then
    the riders forecast. `load` has a row of own and one of forecast riders, by hop. `boardings` is
    by hop, `by_boardings` by their number, and `totals` by `_WALK` and the like.
    """

    at_node: Array
    load: Array
    boardings: Array
    by_boardings: Array
    totals: Array


@by_reference
class _Tables(NamedTuple):
    """Each pair's results, by origin and column."""

    minutes: Array
    cost: Array
    riders: Array


def hop_capacity(network: Network) -> Array:
    """Return the riders that each hop's vehicles hold in an hour.

    Parameters
    ----------
    network
        The lines.
    """
    room = [
        np.full(len(pattern.minutes), line.capacity * 60 / min(pattern.headway_min, RAREST_MIN))
        for line in network
        for pattern in line.patterns
    ]
    return np.concatenate([np.zeros(0), *room])


def assign(
    instance: Instance,
    network: Network,
    crowds: Array | None = None,
    *,
    crowding: bool = True,
    first_round: Array | None = None,
) -> Assignment:
    """Route every trip over a network.

    Parameters
    ----------
    instance, network
        The travel, and the lines to ride.
    crowds
        The riders expected on each hop. Given these, all choose only once, which is quicker.
    crowding
        False routes everyone as if they had a seat.
    first_round
        That of an assignment of the same trips to the same network, which spares its work.

    Returns
    -------
    Assignment
        Each pair's times, and each hop's riders.
    """
    hops, model = hops_of(instance, network), trips_of(instance)
    tables = _Tables(*np.empty((3, *instance.trips.shape)))

    def work(destinations: Array) -> tuple[Array, ...]:
        strategy = empty_strategy(hops, model)
        flows = _Flows(
            at_node=np.zeros((len(strategy.cost), _RIDERS + 1)),
            load=np.zeros((2, len(hops.tail))),
            boardings=np.zeros(len(hops.tail)),
            by_boardings=np.zeros(_MOST_BOARDINGS + 1),
            totals=np.zeros(_BOARDED + 1),
        )
        _assign_destinations(hops, model, strategy, flows, tables, destinations)
        return flows[1:]

    # Neighbours in a list of zones are neighbours on the ground, so each group takes from all over.
    every = np.arange(len(instance.destinations))
    shares = [p.copy() for at in range(_GROUPS) for p in np.array_split(every[at::_GROUPS], _PARTS)]
    weight, capacity = instance.model.crowding_weight * crowding, hop_capacity(network)

    def crowding_at(load: Array) -> Array:
        return np.asarray(crowding_factor(weight, load / capacity))

    if crowds is not None:
        hops.cost[:] = hops.minutes * (1 + crowding_at(crowds))
    parts: list[tuple[Array, ...]] = (
        on_cores(work, shares)
        if first_round is None
        else [(np.stack([own, own]),) for own in first_round]
    )

    def loads() -> Array:
        """Return the loads of the instance's trips, and those of the forecast."""
        return np.asarray(np.sum([part[0] for part in parts], axis=0))

    def choose_again(was: int, becomes: int) -> None:
        load = loads()[was]
        for first in range(0, len(shares), _PARTS):
            group = slice(first, first + _PARTS)
            hops.cost[:] = hops.minutes * (1 + crowding_at(load))
            load -= sum(part[0][was] for part in parts[group])
            parts[group] = on_cores(work, shares[group])
            load += sum(part[0][becomes] for part in parts[group])

    if first_round is None and crowds is None and weight and crowding_at(loads()).any():
        choose_again(_OWN, _OWN)
        first_round = np.array([part[0][_OWN] for part in parts])
    if first_round is not None:
        choose_again(_OWN, _FORECAST)
        own, forecast = loads()
        riding = forecast * hops.minutes
        if riding @ np.abs(crowding_at(forecast) - crowding_at(own)) > _UNSETTLED * riding.sum():
            choose_again(_FORECAST, _FORECAST)
    load, boardings, by_boardings, totals = (
        np.sum(part, axis=0) for part in zip(*parts, strict=True)
    )
    return Assignment(
        *tables,
        load=load[_FORECAST],
        boardings=boardings,
        by_boardings=by_boardings,
        transfers=max(float(totals[_BOARDED] - by_boardings[1:].sum()), 0.0),
        capped_trips=float(totals[_CAPPED]),
        walk_min=float(totals[_WALK]),
        wait_min=float(totals[_WAIT]),
        ride_min=float(totals[_RIDE]),
        first_round=first_round,
    )


@hot
def _assign_destinations(
    hops: Hops,
    model: Trips,
    strategy: Strategy,
    flows: _Flows,
    tables: _Tables,
    destinations: Array,
) -> None:
    origins, columns = model.trips.shape
    for destination in destinations:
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
    walk, cost, minutes = first_walk(model, strategy, origin, column)
    riders = trips = model.trips[origin, column]
    if model.market[origin, column] > 0:
        on_foot = min(model.walk_min[origin, column] * model.walk_weight, model.cost_cap_min)
        share = 0.0 if walk < 0 else response_in_loops(cost, on_foot, model.pivots[origin, column])
        riders = model.market[origin, column] * share
    tables.minutes[origin, column], tables.cost[origin, column] = minutes, cost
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
            _wait(hops, model, strategy, flows, node)
        elif onward == ARRIVED:
            for boardings in range(_MOST_BOARDINGS + 1):
                flows.by_boardings[boardings] += at_node[node, boardings]
        elif strategy.timed[node] != UNTIMED:
            flows.totals[_WALK] += trips * hops.timed_walk[strategy.timed[node]]
            flows.totals[_WAIT] += trips * hops.timed_wait[strategy.timed[node]]
            _board(flows, node, onward, onward - 2 * stops, 1.0)
        else:
            for column in range(_RIDERS + 1):
                at_node[onward, column] += at_node[node, column]
        if node >= 2 * stops:
            flows.load[_OWN, node - 2 * stops] += trips
            flows.load[_FORECAST, node - 2 * stops] += riders
            flows.totals[_RIDE] += trips * ride_min(hops, strategy, node)
        elif node >= stops:
            flows.totals[_WALK] += trips * walk_after(model, strategy, node)
        for column in range(_RIDERS + 1):
            at_node[node, column] = 0.0


@inlined
def _wait(hops: Hops, model: Trips, strategy: Strategy, flows: _Flows, stop: int) -> None:
    """Share those who wait at a stop among its attractive lines, by their frequencies."""
    flows.totals[_WAIT] += flows.at_node[stop, _ALL] * wait_at(model, strategy, stop)
    for hop in hops.leaving.to[hops.leaving.start[stop] : hops.leaving.start[stop + 1]]:
        if strategy.attractive[hop]:
            share = hops.frequency[hop] / strategy.frequency[stop]
            _board(flows, stop, 2 * len(strategy.frequency) + hop, hop, share)


@inlined
def _board(flows: _Flows, node: int, hop_node: int, hop: int, share: float) -> None:
    """Put a share of a node's trips aboard a hop."""
    waiting, aboard = flows.at_node[node], flows.at_node[hop_node]
    for boardings in range(_MOST_BOARDINGS + 1):
        aboard[min(boardings + 1, _MOST_BOARDINGS)] += share * waiting[boardings]
    aboard[_ALL] += share * waiting[_ALL]
    aboard[_RIDERS] += share * waiting[_RIDERS]
    flows.boardings[hop] += share * waiting[_RIDERS]
    flows.totals[_BOARDED] += share * waiting[_ALL]
