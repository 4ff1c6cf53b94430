"""Who travels where, and what else they could do."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geotransit.model.arrays import Array, Sparse

# Of two stops in reach, one that is this much further gets 1/e as many trips.
SHARING_FADE_MIN = 3.0


@dataclass(frozen=True)
class Ends:
    """Points at which trips begin or end, each standing for some people and jobs.

    `zone` is the zone in which each is reported. `spread_m` is how far its people and jobs lie
    from it (root mean square). `groups` has a column for each group of people reported apart.
    """

    xy: Array
    people: Array
    jobs: Array
    spread_m: Array
    zone: Array
    groups: Array

    def __len__(self) -> int:
        return len(self.xy)

    def first(self, count: int) -> "Ends":
        """Return so many of the points.

        Parameters
        ----------
        count
            How many, from the first.
        """
        return Ends(*(values[:count] for values in vars(self).values()))

    @staticmethod
    def of_zones(xy: Array, people: Array, jobs: Array) -> "Ends":
        """Return points that are zones themselves.

        Parameters
        ----------
        xy
            Positions in metres, a row each.
        people
            Those of each zone.
        jobs
            Those of each zone.
        """
        count = len(xy)
        return Ends(xy, people, jobs, np.zeros(count), np.arange(count), np.zeros((count, 0)))


@dataclass(frozen=True)
class Travel:
    """Trips between origins and destinations, with the ways to make them.

    Each table has a row for each origin. The destinations come in *draws*, each as long as a row,
    and as many origins in turn travel to each draw. Where zones are both, there is one draw and
    the tables are square.

    `trips` are the riders of an hour for whom times are reported: today's, or else likely ones.
    `market` is the riders that a pair would have at a generalised cost of one minute, and is 0 if
    its trips are fixed. The table `pivots` marks the pairs whose market was worked back from
    today's riders. `access` and `egress` hold the minutes on foot between each end and the stops in
    reach.
    """

    origins: Ends
    destinations: Ends
    trips: Array
    market: Array
    pivots: Array
    walk_min: Array
    car_min: Array
    access: Sparse
    egress: Sparse

    @property
    def has_walks(self) -> bool:
        """Whether trips begin on foot, as they do not where the stops are the zones."""
        return bool(self.access.value.any())

    def scaled(self, factor: Array | float) -> Self:
        """Return so many times the travel, in all or for each pair.

        Parameters
        ----------
        factor
            One number, or a table like `trips`.
        """
        return replace(self, trips=self.trips * factor, market=self.market * factor)

    def with_fixed_trips(self) -> Self:
        """Return the same trips, made whatever the network."""
        return replace(self, market=np.zeros_like(self.market))

    def first_draws(self, count: int) -> Self:
        """Return the trips to so many draws of destinations, scaled up to stand for all.

        Parameters
        ----------
        count
            How many draws.
        """
        columns = self.trips.shape[1]
        if len(self.destinations) <= (rows := count * columns):
            return self
        factor = self.trips.sum() / max(self.trips[:rows].sum(), 1e-12)
        return replace(
            self,
            origins=self.origins.first(rows),
            destinations=self.destinations.first(rows),
            trips=self.trips[:rows] * factor,
            market=self.market[:rows] * factor,
            pivots=self.pivots[:rows],
            walk_min=self.walk_min[:rows],
            car_min=self.car_min[:rows],
            access=self.access.part(0, rows),
            egress=self.egress.part(0, rows),
        )

    def at_destinations(self, values: Array) -> Array:
        """Return a table that holds, for each pair, the value of its destination.

        Parameters
        ----------
        values
            One for each destination.
        """
        origins, columns = self.trips.shape
        draws = values.reshape(-1, columns, *values.shape[1:])
        return np.asarray(draws[np.arange(origins) // columns % len(draws)])

    def by_destination(self, table: Array) -> Array:
        """Add up a table for each destination.

        Parameters
        ----------
        table
            A table like `trips`.

        Returns
        -------
        Array
            A total for each destination.
        """
        columns = table.shape[1]
        by_turn = table.reshape(-1, len(self.destinations) // columns, columns, columns)
        return np.asarray(by_turn.sum(axis=(0, 2)).ravel())

    def by_pair(self, zone_table: Array) -> Array:
        """Return a table that holds, for each pair, the value between its two zones.

        Parameters
        ----------
        zone_table
            Square, from zone to zone.
        """
        return np.asarray(
            zone_table[self.origins.zone[:, None], self.at_destinations(self.destinations.zone)]
        )

    def crow_km(self) -> Array:
        """Return the straight distance of each pair."""
        there = self.at_destinations(self.destinations.xy @ [1, 1j])
        return np.asarray(np.abs(there - (self.origins.xy @ [1, 1j])[:, None]) / 1000)

    def trip_ends(self) -> tuple[tuple[Sparse, Array], tuple[Sparse, Array]]:
        """Return the walks and the trips of the origins, and those of the destinations."""
        return (self.access, self.trips.sum(axis=1)), (self.egress, self.by_destination(self.trips))


def nearness(walks: Sparse, fade_min: float = SHARING_FADE_MIN) -> Array:
    """Return how much each walk counts: 1 at the door, and 1/e after `fade_min`.

    Parameters
    ----------
    walks
        The minutes from each end to its stops.
    fade_min
        How quickly a walk ceases to count.
    """
    return np.asarray(np.exp(-walks.value / fade_min))


def shared_out(walks: Sparse) -> Array:
    """Return each walk's share of its end's trips. The nearer stops get the more.

    Parameters
    ----------
    walks
        The minutes from each end to its stops.
    """
    end, pull = walks.rows(), nearness(walks)
    return np.asarray(pull / np.bincount(end, pull, walks.size)[end])
