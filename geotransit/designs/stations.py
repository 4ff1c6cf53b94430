"""Choose stations among the stops."""

import numpy as np
from scipy.spatial import cKDTree

from geotransit.model import Array, Instance, Sparse
from geotransit.model.travel import nearness, shared_out

# People walk further to a station than to a bus stop.
_CATCHMENT_FADE_MIN = 6.0


def spaced_stations(
    instance: Instance, allowed: Array, *, count: int | None = None, spacing_km: float | None = None
) -> Array:
    """Take the busiest allowed stops that keep `spacing_km` apart, or `count` spread out."""
    stops = np.flatnonzero(allowed)
    stops = stops[np.argsort(-catchments(instance)[stops], kind="stable")]
    if not instance.stops.located or not len(stops):
        return np.sort(stops[:count])
    tree = cKDTree(instance.stops.xy[stops])
    metres = (
        1000 * spacing_km
        if spacing_km
        else 2.2 * np.sqrt(tree.data.std(axis=0).prod() / (count or 1))
    )
    while True:
        free, chosen = np.ones(len(stops), bool), []
        for at in range(len(stops)):
            if free[at]:
                chosen.append(at)
                free[tree.query_ball_point(tree.data[at], metres)] = False
        if spacing_km or len(chosen) >= (count or 0) or metres < 1:
            return np.sort(stops[chosen[:count]])
        metres *= 0.85


def catchments(instance: Instance) -> Array:
    """Return the trip ends within a walk of each stop, counting for less the further they are."""
    leaving, arriving = (
        np.bincount(
            walks.to,
            trips[walks.rows()] * nearness(walks, _CATCHMENT_FADE_MIN),
            len(instance.stops),
        )
        for walks, trips in instance.trip_ends()
    )
    return np.asarray(leaving + arriving)


def station_trips(instance: Instance, stations: Array, reach_min: float = np.inf) -> Array:
    """Return the trips between stations, each end's being shared among those in reach."""

    def shares(walks: Sparse) -> Array:
        walks = walks.where(np.isin(walks.to, stations) & (walks.value <= reach_min))
        share = np.zeros((walks.size, len(stations)))
        share[walks.rows(), np.searchsorted(stations, walks.to)] = shared_out(walks)
        return share

    return trips_between(instance, shares(instance.access), shares(instance.egress))


def trips_between(instance: Instance, leaving: Array, arriving: Array) -> Array:
    """Return the trips between different stations, given each end's share in each station."""
    columns, count = instance.trips.shape[1], leaving.shape[1]
    draws, total = arriving.reshape(-1, columns, count), np.zeros((count, count))
    for turn, first in enumerate(range(0, len(leaving), columns)):
        rows = slice(first, first + columns)
        total += leaving[rows].T @ instance.trips[rows] @ draws[turn % len(draws)]
    return np.asarray(total * (1 - np.eye(count)))
