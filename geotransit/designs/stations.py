"""Choose stations among the stops."""

import numpy as np
from scipy.spatial import cKDTree

from geotransit.model import Array, Instance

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
    ends = instance.trips.sum(axis=0) + instance.trips.sum(axis=1)
    access = instance.access
    return np.bincount(
        access.to, ends[access.rows()] * instance.nearness(_CATCHMENT_FADE_MIN), len(instance.stops)
    )


def station_trips(instance: Instance, stations: Array, reach_min: float = np.inf) -> Array:
    """Return the trips between stations, each zone's being shared among those in reach."""
    walks = instance.access._replace(value=instance.nearness())
    walks = walks.where(np.isin(walks.to, stations) & (instance.access.value <= reach_min))
    share = np.zeros((len(instance.zones), len(instance.stops)))
    share[walks.rows(), walks.to] = walks.value
    share = share[:, stations] / np.maximum(share.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(share.T @ instance.trips @ share * (1 - np.eye(len(stations))))
