"""Sites: every spot at which a trip may begin or end, with its weight as a home and as a draw."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.demand.gateways import Gateways
from geotransit.city.demand.places import Places
from geotransit.city.streets.trip_generators import TripGenerators
from geotransit.model import Array


@dataclass(frozen=True)
class Sites:
    """Squares that reach `reach_m` from their centres: the places, then gateways and generators.

    `homes` are the `people`, weighted by how much they ride, and with the same total. The `inbound`
    of a gateway travel like so many residents. `pull` is a site's share of all that draws trips,
    and `table_ends` are the trips of the user's table that begin or end there.
    """

    xy: Array
    reach_m: Array
    zone: Array
    people: Array
    jobs: Array
    groups: Array
    homes: Array
    inbound: Array
    pull: Array
    table_ends: Array

    def __len__(self) -> int:
        return len(self.xy)

    def with_empty(self, xy: Array, reach_m: Array | float, zone_xy: Array) -> "Sites":
        """Return these and some more with nothing at them, each in the nearest zone.

        Parameters
        ----------
        xy
            Positions in metres, a row each.
        reach_m
            How far each spreads.
        zone_xy
            The zones' centres.
        """
        given = {"xy": xy, "reach_m": reach_m, "zone": cKDTree(zone_xy).query(xy)[1]}
        more = {
            name: np.broadcast_to(given.get(name, 0), (len(xy), *values.shape[1:]))
            for name, values in vars(self).items()
        }
        return Sites(**{name: np.concatenate([vars(self)[name], more[name]]) for name in more})

    def by_zone(self, values: Array) -> Array:
        """Add up a value of each site for each zone.

        Parameters
        ----------
        values
            One for each site.

        Returns
        -------
        Array
            A total for each zone.
        """
        return np.bincount(self.zone, values)


def sites_of(
    places: Places, zone: Array, zone_xy: Array, gateways: Gateways, generators: TripGenerators
) -> Sites:
    """Return the sites, as yet without pull or a table's ends. `zone` is that of each place."""
    none = np.zeros(len(zone))
    homes = places.likely_riders * places.people.sum() / max(places.likely_riders.sum(), 1e-9)
    sites = Sites(
        places.xy, places.reach_m, zone, places.people, places.jobs, places.groups, homes,
        none, none, none,
    )  # fmt: skip
    sites = sites.with_empty(gateways.xy, 0.0, zone_xy)
    sites = replace(sites, inbound=np.append(none, gateways.visitors))
    return sites.with_empty(generators.xy, generators.reach_m, zone_xy)
