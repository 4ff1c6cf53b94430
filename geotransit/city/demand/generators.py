"""The trip generators of a study: the map's, the user's, and the campuses of their zones."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.demand.places import Places
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.place_names import TOWN
from geotransit.city.streets.trip_generators import TripGenerators
from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, LEFT_OUT, note
from geotransit.sources.files.layers import LATITUDE, LONGITUDE, read_layer
from geotransit.sources.files.table import Table
from geotransit.words import tr

_SIZE = "visitors", "size", "students", "enrolment", "enrollment", "trips"
# One of the map's is the same as one that was given if it lies this near.
_SAME_M = 300.0
_DOWNTOWN_M = 600.0


def find_generators(
    basemap: Basemap, places: Places, layer: Path | None, crs: str | None
) -> TripGenerators:
    """Return those in the study area. Where several sources have one, the user's layer holds."""
    mapped = basemap.land.generators
    mapped = mapped.where(basemap.contains(mapped.xy))
    # A map on which every lecture hall is a university must not outweigh the city.
    share = min(places.jobs.sum() / max(mapped.visitors.sum(), 1e-9), 1.0)
    found = mapped._replace(visitors=share * mapped.visitors)
    campus = places.enrolled > 0
    found = _replaced(found, shapely.points(places.xy[campus]), places.enrolled[campus])
    if layer:
        found = _replaced(found, *_read(layer, basemap, crs))
    return found.where(found.visitors > 0)


def downtown(basemap: Basemap, xy: Array) -> Array:
    """Return a mask of the points that lie around the mapped centre of a town."""
    centres = basemap.names.xy[basemap.names.rank == TOWN]
    return np.asarray(cKDTree(centres).query(xy)[0] <= _DOWNTOWN_M)


def _replaced(known: TripGenerators, shapes: Array, visitors: Array) -> TripGenerators:
    same = shapely.STRtree(shapely.points(known.xy)).query(shapes, "dwithin", _SAME_M)[1]
    others = known.where(~np.isin(np.arange(len(known.xy)), same))
    return TripGenerators(
        *map(np.concatenate, zip(others, TripGenerators.on(shapes, visitors), strict=True))
    )


def _read(path: Path, basemap: Basemap, crs: str | None) -> tuple[Any, Array]:
    layer = read_layer(path, (0, 2), crs, basemap.box)
    visitors = layer.table.numbers(_size_column(layer.table))
    shapes = shapely.make_valid(basemap.frame.flatten(layer.shapes))
    inside = basemap.contains(shapely.get_coordinates(shapely.centroid(shapes)))
    if not inside.all():
        note(
            LEFT_OUT,
            tr(
                "{file}: generators outside the study area were left out ({rows}).",
                file=path.name,
                rows=layer.table.at(~inside),
            ),
        )
    return shapes[inside], visitors[inside]


def _size_column(table: Table) -> int:
    position = table.fitting(*LONGITUDE, *LATITUDE, "x", "y", "easting", "northing")
    options = table.fitting(*_SIZE)[:1] or [
        column
        for column in range(len(table.header))
        if column not in position and not table.is_id(column) and table.holds_numbers(column)
    ]
    if len(options) != 1:
        raise InputError(
            f"{table.source}: which column gives the sizes? It has {some(table.header, 12)}. "
            "Name one of them visitors, with the people who come on a weekday."
        )
    note(
        GUESSED,
        tr(
            "{file}: the visitors are taken from {column!r}.",
            file=table.source,
            column=table.header[options[0]],
        ),
    )
    return options[0]
