"""Two journeys for each pair, drawn by chance from its optimal strategy."""

import numpy as np

from geotransit.compute.compiled import hot, inlined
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


def journeys(instance: Instance, network: Network, crowding: Array | float = 0.0) -> Array:
    """Return for each journey and pair the hops that it boards, with -1 after the last.

    `crowding` is what a minute on each hop counts beyond itself.
    """
    hops, model = hops_of(instance, network), trips_of(instance)
    hops.cost[:] *= 1 + crowding
    legs = np.full((2, *instance.trips.shape, MOST_LEGS), -1, np.int32)

    def work(first: int, end: int) -> None:
        chances = np.random.default_rng(first).random(_CHANCES)
        _draw(hops, model, empty_strategy(hops, model), chances, legs, first, end)

    in_slices(work, len(instance.destinations), 32)
    return legs


@hot
def _draw(
    hops: Hops, model: Trips, strategy: Strategy, chances: Array, legs: Array, first: int, end: int
) -> None:
    (origins, columns), stops, drawn = model.trips.shape, len(strategy.frequency), 0
    for destination in range(first, end):
        find_strategy(hops, model, strategy, destination)
        column = destination % columns
        for turn in range(destination - column, origins, len(model.egress.start) - 1):
            for origin in range(turn, turn + columns):
                walk, _, _ = first_walk(model, strategy, origin, column)
                for journey in range(len(legs) if walk >= 0 else 0):
                    node, leg = model.access.to[walk], 0
                    while node != ARRIVED and leg < MOST_LEGS:
                        boards = node < stops or strategy.timed[node] != UNTIMED
                        if node < stops:
                            hop = _first_to_come(hops, strategy, node, chances[drawn % _CHANCES])
                            node, drawn = 2 * stops + hop, drawn + 1
                        else:
                            node = strategy.onward[node]
                        if boards:
                            legs[journey, origin, column, leg] = node - 2 * stops
                            leg += 1


@inlined
def _first_to_come(hops: Hops, strategy: Strategy, stop: int, chance: float) -> int:
    left, chosen = chance * strategy.frequency[stop], -1
    for hop in hops.leaving.to[hops.leaving.start[stop] : hops.leaving.start[stop + 1]]:
        if strategy.attractive[hop] and (left > 0 or chosen < 0):
            left, chosen = left - hops.frequency[hop], hop
    return chosen
