"""Draw origins and destinations among the sites, and share a table of trips among them.

No search can learn where the points of a sample lie if it is judged on another. A site is drawn
in proportion to its importance, and its points then stand for that much less.
"""

from typing import NamedTuple

import numpy as np
from geopandas import GeoSeries
from scipy.sparse import csr_array

from geotransit.city.demand.sites import Sites
from geotransit.model import Array
from geotransit.model.travel import Ends, Travel

# The destinations of one origin, which are as many as the kernel has lanes.
DRAW = 64
# This part of the points is spread evenly over the zones, so that each has some.
_EVEN_SHARE = 0.2
_BALANCING_ROUNDS = 5


class SampledPoints(NamedTuple):
    """Points, and by point and site how many times the one `stands_for` the other."""

    ends: Ends
    stands_for: csr_array

    def of(self, values: Array) -> Array:
        """Return what each point stands for of some value that the sites have.

        Parameters
        ----------
        values
            One for each site.
        """
        return np.asarray(self.stands_for @ values)


def draw(sites: Sites, busy: Array, draws: int, rng: np.random.Generator) -> SampledPoints:
    """Draw points in `draws` sets, each of which stands for the whole area.

    Parameters
    ----------
    sites
        The places at which trips begin and end.
    busy
        In proportion to the trips that are expected to begin or end at each site.
    draws
        How many sets.
    rng
        The source of chance.

    Returns
    -------
    SampledPoints
        The points, and the sites that each stands for.
    """
    size = sites.people + sites.inbound
    size = size + sites.jobs * size.sum() / max(sites.jobs.sum(), 1e-9)
    size += busy / busy.sum() * (size.sum() or 1)
    even = size / np.maximum(sites.by_zone(size), 1e-12)[sites.zone]
    chance = (1 - _EVEN_SHARE) * busy / busy.sum() + _EVEN_SHARE * even / even.sum()
    # Even steps along a space-filling curve spread each set over the whole area.
    order = np.argsort(GeoSeries.from_xy(*sites.xy.T).hilbert_distance().to_numpy(), kind="stable")
    order, count = order[chance[order] > 0], draws * DRAW
    steps = (np.arange(count) + rng.random(count)) / count
    steps = rng.permuted(steps.reshape(DRAW, draws), axis=1).T.ravel()
    at = order[np.minimum(np.searchsorted(np.cumsum(chance[order]), steps), len(order) - 1)]
    stands_for = csr_array((1 / (DRAW * chance[at]), (np.arange(count), at)), (count, len(sites)))
    ends = Ends(
        xy=sites.xy[at] + rng.uniform(-1, 1, (count, 2)) * sites.reach_m[at, None],
        people=stands_for @ sites.people,
        jobs=stands_for @ sites.jobs,
        spread_m=np.zeros(count),
        zone=sites.zone[at],
        groups=stands_for @ sites.groups,
    )
    return SampledPoints(ends, stands_for)


def whole_zones(sites: Sites, zones: Ends) -> SampledPoints:
    """Return the zones' centres, in place of a sample.

    Parameters
    ----------
    sites
        The places at which trips begin and end.
    zones
        The zones' centres.
    """
    members = np.ones(len(sites)), (sites.zone, np.arange(len(sites)))
    return SampledPoints(zones, csr_array(members, (len(zones), len(sites))))


def spread_trips(
    travel: Travel, origins: SampledPoints, destinations: SampledPoints, table: Array, size: Array
) -> Array:
    """Share the trips between each two zones among the pairs drawn, keeping each zone's totals.

    Within a zone they go by the `size` of each site.

    Parameters
    ----------
    travel
        The pairs that were drawn.
    origins
        Their first ends.
    destinations
        Their last ends.
    table
        The trips from zone to zone.
    size
        A weight for each site.

    Returns
    -------
    Array
        The trips by origin and column of `travel`.
    """
    count, leaving, arriving = len(table), origins.ends.zone, destinations.ends.zone
    shares = []
    for end in (origins, destinations):
        own = end.of(size)
        shares.append(
            own / np.maximum(np.bincount(end.ends.zone, own, count), 1e-300)[end.ends.zone]
        )
    trips = travel.by_pair(table) * shares[0][:, None] * travel.at_destinations(shares[1])
    for _ in range(_BALANCING_ROUNDS):
        into = np.bincount(arriving, travel.by_destination(trips), count)
        trips *= travel.at_destinations((table.sum(axis=0) / np.where(into, into, 1))[arriving])
        out = np.bincount(leaving, trips.sum(axis=1), count)
        trips *= (table.sum(axis=1) / np.where(out, out, 1))[leaving, None]
    return np.asarray(trips * table.sum() / max(trips.sum(), 1e-300))
