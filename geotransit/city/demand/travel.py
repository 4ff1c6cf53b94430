"""The walks and drives between drawn origins and destinations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.demand.sampling import DRAW
from geotransit.city.streets.network import Streets
from geotransit.city.streets.reach import OFF_STREET_DETOUR, SnappedPoints, walk_graph, within
from geotransit.model import Array, Instance, Sparse
from geotransit.model.travel import Ends, Travel
from geotransit.settings.sections import ModelSettings

_STRAIGHTEST = 1.1


def travel_between(
    pairs: Sequence[tuple[Ends, Ends]], centres: Instance, streets: Streets, model: ModelSettings
) -> list[Travel]:
    """Return the walks and drives between each of some sets of origins and destinations.

    Walks to stops follow the streets. Whole trips are as roundabout as those between their zones.

    Parameters
    ----------
    pairs
        The origins and the destinations of each set.
    centres
        The city between its zones' centres.
    streets
        The city's streets.
    model
        The keys of `[model]`.
    """
    zones, per_min = centres.origins, model.walk_kmh * 1000 / 60
    points = [ends.xy for pair in pairs for ends in pair]
    graph, (at_stop, *at_ends) = walk_graph(streets, [centres.stops.xy, *points])
    # Walks are the same both ways, and the stops are fewer.
    every = SnappedPoints(*map(np.concatenate, zip(*at_ends, strict=True)))
    by_street = within(graph, at_stop, every, model.max_walk_m).transposed(len(every.node))
    off_map = _off_the_map(np.vstack(points), centres.stops.xy, at_stop, model.max_walk_m)
    walks = _shortest(by_street.joined(off_map)).over(per_min)
    cuts = np.cumsum([0, *map(len, points)]).tolist()
    parts = iter([walks.part(first, end) for first, end in pairwise(cuts)])
    km = (
        np.hypot(centres.crow_km(), np.hypot(zones.spread_m[:, None], zones.spread_m) / 1000) + 1e-3
    )
    walk_pace = np.maximum(centres.walk_min / km, _STRAIGHTEST * 1000 / per_min)
    np.fill_diagonal(walk_pace, OFF_STREET_DETOUR * 1000 / per_min)
    car_pace = (centres.car_min - model.car_parking_min) / km
    np.fill_diagonal(car_pace, np.median(car_pace[km <= np.quantile(km, 0.1)]))
    found = []
    for origins, destinations in pairs:
        none = np.zeros((len(origins), DRAW))
        travel = Travel(
            origins, destinations, none, none, none > 0, none, none, next(parts), next(parts)
        )
        crow = travel.crow_km() + 1e-3
        car_min = crow * travel.by_pair(car_pace) + model.car_parking_min
        found.append(
            replace(
                travel, walk_min=crow * travel.by_pair(walk_pace), car_min=np.maximum(car_min, 1e-3)
            )
        )
    return found


def _off_the_map(xy: Array, stop_xy: Array, at_stop: SnappedPoints, limit_m: float) -> Sparse:
    """Return the walks from points to the stops that they are nearer than the stop is to a street.

    The map lacks the way to such a stop, as in a campus or a port.
    """
    reach = np.minimum(at_stop.metres, limit_m / OFF_STREET_DETOUR)
    near = Sparse.from_rows(list(cKDTree(xy).query_ball_point(stop_xy, reach)))
    metres = OFF_STREET_DETOUR * np.hypot(*(xy[near.to] - stop_xy[near.rows()]).T)
    return near._replace(value=metres).transposed(len(xy))


def _shortest(walks: Sparse) -> Sparse:
    """Keep one walk from each point to each stop."""
    rows = walks.rows()
    pair = rows * (int(walks.to.max(initial=0)) + 1) + walks.to
    order = np.argsort(pair, kind="stable")
    first = np.flatnonzero(np.diff(pair[order], prepend=-1))
    metres = np.minimum.reduceat(walks.value[order], first) if len(first) else walks.value
    return Sparse.from_pairs(rows[order][first], walks.to[order][first], metres, walks.size)
