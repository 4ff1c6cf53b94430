"""A few journeys for each pair, drawn by chance from its optimal strategy."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Instance, Network
from geotransit.scoring.hops import Hops, Trips, hops_of, trips_of
from geotransit.scoring.strategy import (
    ARRIVED,
    UNTIMED,
    Strategy,
    empty_strategy,
    find_strategy,
    first_walk,
)

MOST_LEGS = 4
_CHANCES = 10_007


@by_reference
class Journeys(NamedTuple):
    """Each pair's generalised `cost`, and the rides of its journeys.

    `boards` and `alights` are indexed by journey, origin, column and ride. They hold a ride's first
    and last hop, or -1 after the last ride.
    """

    cost: Array
    boards: Array
    alights: Array


def journeys(
    instance: Instance, network: Network, crowding: Array | float = 0.0, count: int = 2
) -> Journeys:
    """Draw so many journeys.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    network
        The lines.
    crowding
        What a minute on each hop counts beyond itself.
    count
        How many journeys for each pair.

    Returns
    -------
    Journeys
        Their rides, and each pair's cost.
    """
    hops, model = hops_of(instance, network), trips_of(instance)
    hops.cost[:] *= 1 + crowding
    shape = instance.trips.shape
    found = Journeys(np.empty(shape), *np.full((2, count, *shape, MOST_LEGS), -1, np.int32))

    def work(first: int, end: int) -> None:
        chances = np.random.default_rng(first).random(_CHANCES)
        _draw(hops, model, empty_strategy(hops, model), chances, found, first, end)

    in_slices(work, len(instance.destinations), 32)
    return found


@hot
def _draw(
    hops: Hops,
    model: Trips,
    strategy: Strategy,
    chances: Array,
    found: Journeys,
    first: int,
    end: int,
) -> None:
    (origins, columns), stops, drawn = model.trips.shape, len(strategy.frequency), 0
    for destination in range(first, end):
        find_strategy(hops, model, strategy, destination)
        column = destination % columns
        for turn in range(destination - column, origins, len(model.egress.start) - 1):
            for origin in range(turn, turn + columns):
                walk, found.cost[origin, column], _ = first_walk(model, strategy, origin, column)
                for journey in range(len(found.boards) if walk >= 0 else 0):
                    node = model.access.to[walk]
                    for leg in range(MOST_LEGS):
                        if node < stops:
                            hop = _first_to_come(hops, strategy, node, chances[drawn % _CHANCES])
                            node, drawn = 2 * stops + hop, drawn + 1
                        found.boards[journey, origin, column, leg] = node - 2 * stops
                        node = _last_hop(strategy, node)
                        found.alights[journey, origin, column, leg] = node - 2 * stops
                        node = strategy.onward[node]
                        node = strategy.onward[node] if node < 2 * stops else node
                        if node == ARRIVED:
                            break


@inlined
def _last_hop(strategy: Strategy, node: int) -> int:
    """Stay aboard from a hop's node, until alighting or a timed transfer."""
    while strategy.onward[node] >= 2 * len(strategy.frequency) and strategy.timed[node] == UNTIMED:
        node = strategy.onward[node]
    return node


@inlined
def _first_to_come(hops: Hops, strategy: Strategy, stop: int, chance: float) -> int:
    left, chosen = chance * strategy.frequency[stop], -1
    for hop in hops.leaving.to[hops.leaving.start[stop] : hops.leaving.start[stop + 1]]:
        if strategy.attractive[hop] and (left > 0 or chosen < 0):
            left, chosen = left - hops.frequency[hop], hop
    return chosen
