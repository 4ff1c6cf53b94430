"""A network and its riders, laid out for the scorers that work by optimal strategies."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference
from geotransit.model import Array, Instance, Network, Sparse
from geotransit.model.timed_transfers import NO_TIMED_TRANSFERS
from geotransit.model.travel_model import Waiting

# Among equally quick ways, this makes the one with the fewest transfers win.
_TIE_MIN = 1e-9


@by_reference
class Hops(NamedTuple):
    """Every hop of a network, numbered pattern by pattern, and those at each stop.

    `cost` is a hop's `minutes` with crowding, and `before` the hop that leads into it, or -1. One
    that nobody may board has no `frequency`, and one that nobody may leave is not `arriving`.
    Those who alight ride only the share `moving` of it, as it may hold at its end.
    `timed` lists for each hop those that have a timed transfer to it, with the generalised cost of
    that transfer, whose real minutes are in the same places of `timed_walk` and `timed_wait`.
    """

    tail: Array
    minutes: Array
    cost: Array
    moving: Array
    frequency: Array
    before: Array
    arriving: Sparse
    leaving: Sparse
    timed: Sparse
    timed_walk: Array
    timed_wait: Array


@by_reference
class Trips(NamedTuple):
    """An instance's travel and model. `walks_to` and `egress` are weighted, and `access` is not.

    `waiting` gives the generalised cost of a wait, and `real_waiting` its minutes.

    `walk_min`, `trips`, `market` and `pivots` are by origin and column, as in `Travel`.
    """

    access: Sparse
    egress: Sparse
    walks_to: Sparse
    walk_min: Array
    trips: Array
    market: Array
    pivots: Array
    walk_weight: float
    waiting: Waiting
    real_waiting: Waiting
    transfer_min: float
    cap_min: float
    cost_cap_min: float


def trips_of(instance: Instance) -> Trips:
    """Lay out an instance."""
    model = instance.model
    return Trips(
        access=instance.access,
        egress=instance.egress.over(1 / model.walk_weight),
        walks_to=instance.transfers.transposed(len(instance.stops)).over(1 / model.walk_weight),
        walk_min=instance.walk_min,
        trips=instance.trips,
        market=instance.market,
        pivots=instance.pivots,
        walk_weight=float(model.walk_weight),
        waiting=model.waiting,
        real_waiting=model.unweighted.waiting,
        transfer_min=model.transfer_min + _TIE_MIN,
        cap_min=float(model.max_trip_min),
        cost_cap_min=float(model.cost_cap_min),
    )


def hops_of(instance: Instance, network: Network) -> Hops:
    """Lay out a network, without crowding."""
    patterns, model = network.patterns, instance.model
    sizes = np.array([len(pattern.minutes) for pattern in patterns], int)
    first, numbers = np.cumsum(sizes) - sizes, np.arange(sizes.sum())
    tail, head = network.hop_tails, network.hop_heads
    minutes = np.concatenate([np.zeros(0), *(p.minutes for p in patterns)])
    held = np.concatenate([np.zeros(0), *(p.held_min for p in patterns)])
    boards = np.concatenate([np.zeros(0, bool), *(p.may_board[:-1] for p in patterns)])
    alights = np.concatenate([np.zeros(0, bool), *(p.may_alight[1:] for p in patterns)])
    before = numbers.astype(np.int32) - 1
    before[first] = np.where([p.loop for p in patterns], first + sizes - 1, -1)
    timed = instance.timed_transfers if model.riders_know_timetable else NO_TIMED_TRANSFERS
    transfers = timed.kept_by(network)
    arriving, leaving, walk, wait = (
        part[transfers[1].argsort(kind="stable")] for part in transfers
    )
    cost = model.walk_weight * walk + model.wait_weight * wait + model.transfer_min + _TIE_MIN
    return Hops(
        tail=tail,
        minutes=minutes,
        cost=minutes.copy(),
        moving=1 - held / np.maximum(minutes, 1e-9),
        frequency=network.hop_frequencies * boards,
        before=before,
        arriving=Sparse.from_pairs(head[alights], numbers[alights], 0, len(instance.stops)),
        leaving=Sparse.from_pairs(tail, numbers, 0, len(instance.stops)),
        timed=Sparse.from_pairs(leaving, arriving, cost, len(tail)),
        timed_walk=walk,
        timed_wait=wait,
    )
