"""The layers that the city's stages leave."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.demand.zones import Demand
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.frame import Frame, polylines
from geotransit.city.streets.tags import ROAD_CLASSES
from geotransit.export.layers.geojson import as_layer
from geotransit.model import Array, Sparse, Stops
from geotransit.model.travel import Ends
from geotransit.study.area import StudyArea
from geotransit.study.stops.shapes import link_paths

_WALKS_SHOWN = 3


def streets(basemap: Basemap) -> GeoDataFrame:
    """Return every street and path, with who may use it."""
    found = basemap.streets
    use = np.array(["no", "forward", "backward", "both"])
    columns = {
        "osm_id": found.osm_id,
        "name": found.names,
        "highway": np.array([road.name for road in ROAD_CLASSES])[found.road_class],
        "bus": use[found.bus @ [1, 2]],
        "walk": found.walk,
        "bus_kmh": np.where(found.bus.any(axis=1), found.bus_kmh, np.nan),
    }
    return as_layer(
        basemap.frame, found.shapes(found.ways.start[:-1], found.ways.start[1:] - 1), columns
    )


def boundary(basemap: Basemap) -> GeoDataFrame:
    """Return the study area."""
    return as_layer(basemap.frame, [basemap.area], {"area_km2": [basemap.area.area / 1e6]})


def stops(frame: Frame, found: Stops, xy: Array) -> GeoDataFrame:
    """Return every stop."""
    return as_layer(
        frame,
        shapely.points(xy),
        {"id": found.ids, "name": found.names, "proposed": found.proposed},
    )


def zones(
    frame: Frame, ids: tuple[str, ...], found: Ends, shapes: Array, trips: Array, *, estimated: bool
) -> GeoDataFrame:
    """Return the zones, with their trips an hour."""
    columns = {"id": ids, "people": found.people, "jobs": found.jobs}
    flows = {
        "trips_from": trips.sum(axis=1),
        "trips_to": trips.sum(axis=0),
        "demand_is_estimate": estimated,
    }
    return as_layer(frame, shapes, columns | flows)


def trip_ends(area: StudyArea) -> GeoDataFrame:
    """Return the squares in which a city's trips of an hour are produced and attracted."""
    grid = area.riders.trip_ends
    assert grid is not None
    squares = shapely.box(*(grid.xy - grid.side_m / 2).T, *(grid.xy + grid.side_m / 2).T)
    columns = {"produced": grid.produced, "attracted": grid.attracted}
    return as_layer(area.frame, squares, columns | {"demand_is_estimate": area.riders.is_estimate})


def walks(frame: Frame, found: Stops, demand: Demand, access: Sparse) -> GeoDataFrame:
    """Return the walks from each zone to its nearest stops."""
    order = np.lexsort((access.value, access.rows()))
    nearest = order[np.arange(len(order)) - access.start[access.rows()] < _WALKS_SHOWN]
    zone, stop = access.rows()[nearest], access.to[nearest]
    columns = {
        "zone": np.array(demand.ids)[zone],
        "stop": np.array(found.ids)[stop],
        "walk_min": access.value[nearest],
    }
    return as_layer(
        frame, polylines(list(np.stack([demand.zones.xy[zone], found.xy[stop]], axis=1))), columns
    )


def links(area: StudyArea) -> GeoDataFrame:
    """Return the candidate links, one feature for each direction."""
    found, ids = area.instance.links, np.array(area.instance.stops.ids)
    # A folder without a links table allows every pair, which would be no use to draw.
    chosen = np.arange(len(found.head) if area.router or area.link_ends else 0)
    columns = {
        "from": ids[found.tail],
        "to": ids[found.head],
        "running_min": found.minutes,
        "length_km": found.km,
    }
    return as_layer(
        area.frame, link_paths(area, chosen), {k: v[chosen] for k, v in columns.items()}
    )


def routes(area: StudyArea) -> GeoDataFrame:
    """Return the candidate routes, drawn straight from stop to stop."""
    pool, ids = area.instance.routes, np.array(area.instance.stops.ids)
    rows = [pool.row(route) for route in range(pool.size)]
    columns = {"stops": ["|".join(ids[row]) for row in rows], "stop_count": np.diff(pool.start)}
    return as_layer(area.frame, polylines([area.xy[row] for row in rows]), columns)
