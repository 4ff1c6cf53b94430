"""Propose stops along suitable streets, where people are out of reach of any."""

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.demand.places import Places
from geotransit.city.stops.kerbside import Kerbside
from geotransit.city.streets.tags import CLASS
from geotransit.model import Array

# As the crow flies, which a walk exceeds by about a quarter.
_CROW_SHARE = 0.8
_PEOPLE_ON_MAIN_ROAD = 40
_PEOPLE_ON_SIDE_STREET = 250
_CLOSEST_SHARE = 0.45


def propose_spots(
    kerbside: Kerbside,
    allowed: Array,
    places: Places,
    stops: Array,
    reach_m: float,
    spacing_m: float,
) -> list[int]:
    """Choose spots among the `allowed`: at even steps on main roads, then in what gaps remain."""
    reach = _CROW_SHARE * reach_m
    need = places.people + 0.5 * places.jobs
    if len(stops):
        need = need * (cKDTree(stops).query(places.xy)[0] > reach)
        allowed = allowed & (cKDTree(stops).query(kerbside.xy)[0] > 0.7 * spacing_m)
    suitable = kerbside.is_main | (kerbside.road_class <= CLASS["residential"])
    spots = np.flatnonzero(allowed & suitable & ~kerbside.needs_kerb)
    spots = spots[np.unique(np.floor(kerbside.xy[spots] / 30) @ [1, 1j], return_index=True)[1]]
    tree, place_tree = cKDTree(kerbside.xy[spots]), cKDTree(places.xy)
    pairs = tree.sparse_distance_matrix(place_tree, reach, output_type="ndarray")
    gain = np.bincount(pairs["i"], need[pairs["j"]], len(spots))
    main, heading = kerbside.is_main[spots], kerbside.heading[spots]
    rank = np.minimum(kerbside.road_class[spots], CLASS["unclassified"])
    blocked, chosen = np.zeros(len(spots), bool), []
    least = np.where(main, _PEOPLE_ON_MAIN_ROAD, _PEOPLE_ON_SIDE_STREET)
    least = np.minimum(least, (places.people.sum() + 1e-9) / 20)
    for at in np.lexsort((-gain, rank, ~main)):
        if blocked[at] or gain[at] < least[at]:
            continue
        served = place_tree.query_ball_point(tree.data[at], reach)
        if not main[at] and need[served].sum() < max(least[at], 0.4 * gain[at]):
            continue
        chosen.append(int(spots[at]))
        need[served] = 0
        # A street that crosses this one may have its own stop sooner than the street itself.
        near = np.array(tree.query_ball_point(tree.data[at], 0.85 * spacing_m))
        close = np.hypot(*(tree.data[near] - tree.data[at]).T) < _CLOSEST_SHARE * spacing_m
        blocked[near[close | ~main[near] | (np.abs(heading[near] @ heading[at]) > 0.6)]] = True
    return chosen
