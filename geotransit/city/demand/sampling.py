"""Draw origins and destinations among the places, and find all the travel between them.

No search can learn where the points of a sample lie if it is judged on another. A place is drawn
in proportion to its importance, and its points then stand for that much less.
"""

from typing import NamedTuple

import numpy as np
from geopandas import GeoSeries

from geotransit.city.demand.gravity import ALL_TRIPS
from geotransit.city.demand.places import Places
from geotransit.city.demand.zones import Demand
from geotransit.model import Array
from geotransit.model.travel import Ends, Travel

# The destinations of one origin, which are as many as the kernel has lanes.
DRAW = 64
# This part of the points is spread evenly over the zones, so that each has some.
_EVEN_SHARE = 0.2
_BALANCING_ROUNDS = 5


class Drawn(NamedTuple):
    """Points, with the visitors and the table's trip ends that each stands for."""

    ends: Ends
    visitors: Array
    table_ends: Array


def draw(
    places: Places, demand: Demand, emphasis: Array, draws: int, rng: np.random.Generator
) -> Drawn:
    """Draw points in `draws` sets, each of which stands for the whole area.

    `emphasis` says how much likelier than its size suggests each place or gateway is to ride.
    """
    gates = demand.gateways

    def padded(values: Array) -> Array:
        return np.concatenate([values, np.zeros((len(gates.xy), *values.shape[1:]))])

    xy, people, jobs = np.vstack([places.xy, gates.xy]), padded(places.people), padded(places.jobs)
    visitors = np.append(np.zeros(len(places.xy)), gates.visitors)
    table_ends = demand.table_ends if len(demand.table_ends) else np.zeros(len(xy))
    size = people + visitors + jobs * people.sum() / max(jobs.sum(), 1e-9)
    busy = size * emphasis if demand.is_estimate else table_ends
    size += busy / busy.sum() * (size.sum() or 1)
    even = size / np.maximum(np.bincount(demand.zone_of, size), 1e-12)[demand.zone_of]
    chance = (1 - _EVEN_SHARE) * busy / busy.sum() + _EVEN_SHARE * even / even.sum()
    # Even steps along a space-filling curve spread each set over the whole area.
    order = np.argsort(GeoSeries.from_xy(*xy.T).hilbert_distance().to_numpy(), kind="stable")
    steps = (np.arange(draws * DRAW) + rng.random(draws * DRAW)) / (draws * DRAW)
    steps = rng.permuted(steps.reshape(DRAW, draws), axis=1).T.ravel()
    at = order[np.minimum(np.searchsorted(np.cumsum(chance[order]), steps), len(xy) - 1)]
    weight = 1 / (DRAW * chance[at])
    ends = Ends(
        xy=xy[at] + rng.uniform(-1, 1, (len(at), 2)) * padded(places.reach_m)[at, None],
        people=people[at] * weight,
        jobs=jobs[at] * weight,
        spread_m=np.zeros(len(at)),
        zone=demand.zone_of[at],
        groups=padded(places.groups)[at] * weight[:, None],
    )
    return Drawn(ends, visitors[at] * weight, table_ends[at] * weight)


def whole_zones(demand: Demand) -> Drawn:
    """Return the zones' centres, in place of a sample."""
    count, gates = len(demand.zones), demand.gateways
    zone = demand.zone_of[len(demand.zone_of) - len(gates.xy) :]
    return Drawn(demand.zones, np.bincount(zone, gates.visitors, count), np.ones(count))


def all_travel(travel: Travel, origins: Drawn, destinations: Drawn, demand: Demand) -> Array:
    """Return each pair's trips by any mode. Half lead away from home, and half back."""
    gravity, zones = demand.gravity, demand.zones
    reach = gravity.pull_in_reach(zones)
    homes = [
        (end.ends.people + end.visitors) / reach[end.ends.zone] for end in (origins, destinations)
    ]
    pulls = [gravity.pull(end.ends, zones) for end in (origins, destinations)]
    both_ways = homes[0][:, None] * travel.at_destinations(pulls[1])
    both_ways += pulls[0][:, None] * travel.at_destinations(homes[1])
    km, sets = travel.crow_km(), len(travel.trips) // travel.trips.shape[1]
    both_ways *= gravity.deterrence(km)
    return np.asarray(ALL_TRIPS / 2 / sets * both_ways)


def spread_trips(travel: Travel, origins: Drawn, destinations: Drawn, demand: Demand) -> Array:
    """Share the trips between each two zones among the pairs drawn, keeping each zone's totals."""
    count, leaving, arriving = len(demand.zones), origins.ends.zone, destinations.ends.zone
    sizes = []
    for end in (origins, destinations):
        size = end.ends.people + end.ends.jobs if demand.is_estimate else end.table_ends
        sizes.append(
            size / np.maximum(np.bincount(end.ends.zone, size, count), 1e-300)[end.ends.zone]
        )
    trips = travel.by_pair(demand.trips) * sizes[0][:, None] * travel.at_destinations(sizes[1])
    for _ in range(_BALANCING_ROUNDS):
        into = np.bincount(arriving, travel.by_destination(trips), count)
        trips *= travel.at_destinations(
            (demand.trips.sum(axis=0) / np.where(into, into, 1))[arriving]
        )
        out = np.bincount(leaving, trips.sum(axis=1), count)
        trips *= (demand.trips.sum(axis=1) / np.where(out, out, 1))[leaving, None]
    return np.asarray(trips * demand.trips.sum() / max(trips.sum(), 1e-300))
