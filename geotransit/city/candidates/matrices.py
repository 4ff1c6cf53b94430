"""The matrices stage: times and distances by bus, by car and on foot."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from geotransit.city.demand.zones import Demand
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.drives import drives_between
from geotransit.city.streets.motion import least_minutes
from geotransit.city.streets.network import Streets
from geotransit.city.streets.reach import (
    OFF_STREET_DETOUR,
    dense,
    from_all_over,
    graph_near,
    walk_graph,
    within,
)
from geotransit.city.streets.roads import Speeds
from geotransit.model import Array, Sparse
from geotransit.runtime.notes import READ, note
from geotransit.settings.sections import ModelSettings
from geotransit.words import tr

# Past this many stops, the bus matrix only holds pairs that are a short ride apart.
ALL_PAIRS_UP_TO = 3000
_SHORT_RIDE_MIN = 15.0


@dataclass(frozen=True)
class BusMatrix:
    """Rides between stops, sorted by origin and then destination.

    `minutes` includes dwell at every stop on the way, of which `calls` counts the last too.
    `effort` is what the choice of route minimises.
    """

    origin: Array
    destination: Array
    minutes: Array
    km: Array
    calls: Array
    effort: Array


@dataclass(frozen=True)
class Matrices:
    """Times by bus, by car and on foot. `Instance` describes the last two."""

    bus: BusMatrix
    car_min: Array
    walk_min: Array
    access: Sparse
    transfers: Sparse
    near: Sparse


def build_matrices(
    streets: Streets,
    city: CityStops,
    speeds: Speeds,
    demand: Demand,
    places: Array,
    model: ModelSettings,
) -> Matrices:
    """Work out every matrix.

    Parameters
    ----------
    streets
        The city's streets.
    city
        The city's stops, and their places on its streets.
    speeds
        The time that a bus takes on each street.
    demand
        The zones and their trips.
    places
        The positions whose nearness to stops is counted.
    model
        The keys of `[model]`.

    Returns
    -------
    Matrices
        The times by bus, by car and on foot.
    """
    zones, per_min = demand.zones, model.walk_kmh * 1000 / 60
    graph, (at_stop, at_zone, at_place) = walk_graph(streets, [city.stops.xy, zones.xy, places])
    spread = OFF_STREET_DETOUR * zones.spread_m
    access = from_all_over(within(graph, at_zone, at_stop, model.max_walk_m), zones.spread_m)
    transfers = within(graph, at_stop, at_stop, model.max_transfer_m)
    transfers = transfers.where(transfers.rows() != transfers.to)
    walk_m = dense(within(graph, at_zone, at_zone, (model.max_trip_min or 120) * per_min))
    walk_min = np.sqrt(walk_m**2 + spread[:, None] ** 2 + spread**2) / per_min
    np.fill_diagonal(walk_min, 0)
    return Matrices(
        bus=bus_matrix(city, speeds),
        car_min=_car_minutes(streets, zones.xy, model),
        walk_min=walk_min,
        access=access.over(per_min),
        transfers=transfers.over(per_min),
        near=within(graph, at_stop, at_place, model.near_stop_m),
    )


def bus_matrix(city: CityStops, speeds: Speeds) -> BusMatrix:
    """Drive from every stop to every other, or to the near ones when there are very many."""
    roads, points, count = city.roads, city.points, len(city.stops)
    limit = np.inf if count <= ALL_PAIRS_UP_TO else _SHORT_RIDE_MIN
    if np.isfinite(limit):
        note(
            READ,
            tr(
                "With {count:,} stops, the bus matrix holds only rides of up to about {limit:g} "
                "min.",
                count=count,
                limit=limit,
            ),
        )
    is_call = np.bincount(points.to, minlength=len(roads.km)) > 0
    values = np.column_stack([speeds.minutes, roads.km, is_call])
    drives = drives_between(roads.turns, values, points, limit)
    minutes, km, calls = drives.totals
    return BusMatrix(
        origin=drives.origin,
        destination=drives.destination,
        minutes=np.maximum(minutes + np.float32(speeds.dwell_min) * calls, least_minutes(km)),
        km=km.copy(),
        calls=calls.astype(np.int16),
        effort=drives.effort,
    )


def _car_minutes(streets: Streets, zones: Array, model: ModelSettings) -> Array:
    graph, (at_zone,) = graph_near(streets, streets.car, streets.car_kmh, [zones])
    at_zone = at_zone._replace(metres=np.zeros(len(zones)))
    free = dense(within(graph, at_zone, at_zone, np.inf))
    free = np.where(np.isfinite(free), free, OFF_STREET_DETOUR * distance.cdist(zones, zones) / 500)
    return np.asarray(model.car_delay_factor * free + model.car_parking_min)
