"""Read the user's layers: any format and projection, or a table with coordinates."""

import json
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import LEFT_OUT, REPAIRED, note
from geotransit.sources.files.containers import gdal_paths, members, plain_suffix
from geotransit.sources.files.limits import MAX_OSM_MB, check_file, check_zip
from geotransit.sources.files.table import Table
from geotransit.sources.files.table_file import TABLE_SUFFIXES, frame_table, read_table
from geotransit.words import either, tr

LONGITUDE = ("lon", "longitude", "lng", "long", "stop_lon")
LATITUDE = ("lat", "latitude", "stop_lat")
_X, _Y = (*LONGITUDE, "x", "easting"), (*LATITUDE, "y", "northing")
_MIXED = shapely.GeometryType.GEOMETRYCOLLECTION
_IN_ZIP = (".shp", ".gpkg", ".geojson", ".tab", ".mif", ".fgb", ".kml", ".gdb")
_LAYER_NAME = "|layername="
_KINDS = {0: tr("points"), 1: tr("lines"), 2: tr("polygons")}


@dataclass(frozen=True)
class Layer:
    """Shapes in longitude and latitude, and their attributes. `shapeless` rows have none."""

    shapes: Array
    table: Table
    shapeless: Table


def layer_file(path: Path) -> Path:
    """Return the file of a path that may end in QGIS's `|layername=...`.

    Parameters
    ----------
    path
        The file to read.
    """
    return Path(str(path).partition(_LAYER_NAME)[0])


def read_layer(path: Path, kinds: tuple[int, ...], crs: str | None, area: Any = None) -> Layer:
    """Read a layer whose shapes must be points (0), lines (1) or polygons (2).

    Parameters
    ----------
    path
        The file to read.
    kinds
        Those that are wanted.
    crs
        The projection to assume if the file states none.
    area
        Where the shapes should lie, in degrees.

    Returns
    -------
    Layer
        The shapes in degrees, and their fields.

    Raises
    ------
    InputError
        The file cannot be read, has no such shapes, or lies elsewhere.
    """
    if path.suffix.lower() in {".parquet", ".geoparquet"}:
        return _checked(*_from_parquet(path), kinds, crs, area)
    is_packed_table = members(path, TABLE_SUFFIXES) and not members(path, _IN_ZIP)
    if is_packed_table or plain_suffix(path) in TABLE_SUFFIXES:
        return _checked(*_from_table(path), kinds, crs, area)
    return _checked(*_from_gis_file(path, kinds), kinds, crs, area)


def as_checked_layer(
    frame: Any, name: str, kinds: tuple[int, ...], crs: str | None, area: Any
) -> Layer:
    """Check a GeoDataFrame as `read_layer` would its file. Messages call it by `name`.

    Parameters
    ----------
    frame
        The GeoDataFrame.
    name
        What messages call it.
    kinds
        Points (0), lines (1) or polygons (2).
    crs
        The projection to assume if the file states none.
    area
        Where the shapes should lie, in degrees.

    Returns
    -------
    Layer
        The shapes in degrees, and their fields.

    Raises
    ------
    InputError
        It has no such shapes, or lies elsewhere.
    """
    return _checked(*_from_frame(frame, name), kinds, crs, area)


def _checked(
    shapes: Array, table: Table, stated: Any, kinds: tuple[int, ...], crs: str | None, area: Any
) -> Layer:
    path = table.source
    if not len(shapes):
        raise InputError(f"{path} has no features. Save the layer again, with its features.")
    shapes = np.array(
        [_unmixed(shape, kinds) for shape in shapes]
        if (shapely.get_type_id(shapes) == _MIXED).any()
        else shapes,
        object,
    )
    empty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    kept = ~empty & np.isin(shapely.get_dimensions(shapes), kinds)
    wanted, other = either(_KINDS[kind] for kind in kinds), ~kept & ~empty
    for row in np.flatnonzero(other & ~kept.any())[:1]:
        table.fail(row, f"it is a {shapes[row].geom_type}, but this layer must hold {wanted}.")
    if not kept.any():
        table.fail(0, "it has no geometry. Draw it, or delete it.")
    if empty.any():
        text = tr("{file}: {count:,} rows with no geometry were left out ({rows}).")
        if table.unit != "row":
            text = tr("{file}: {count:,} features with no geometry were left out ({rows}).")
        note(LEFT_OUT, text(file=path, count=empty.sum(), rows=table.at(empty)))
    if other.any():
        found = some(sorted({shape.geom_type.lower() + "s" for shape in shapes[other]}))
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,} {found} that are not {wanted} were left out ({rows}).",
                file=path,
                count=other.sum(),
                found=found,
                wanted=wanted,
                rows=table.at(other),
            ),
        )
    shapes = _in_degrees(path, shapely.force_2d(shapes[kept]), stated, crs)
    return Layer(
        _mended(path, _right_way_round(path, shapes, area)), table.where(kept), table.where(empty)
    )


def _unmixed(shape: Any, kinds: tuple[int, ...]) -> Any:
    """Reduce a collection, such as a line with its pin, to its parts of the largest wanted kind."""
    if shapely.get_type_id(shape) != _MIXED:
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    size = shapely.get_dimensions(parts)
    kind = max(set(kinds) & set(size.tolist()), default=None)
    gather = shapely.multipoints, shapely.multilinestrings, shapely.multipolygons
    return shape if kind is None else gather[kind](parts[size == kind])


def _from_parquet(path: Path) -> tuple[Array, Table, Any]:
    check_file(path, MAX_OSM_MB)
    try:
        return _from_frame(geopandas.read_parquet(path), str(path))
    except (ValueError, OSError, NotImplementedError):
        return _from_table(path)


def _from_table(path: Path) -> tuple[Array, Table, None]:
    table = read_table(path, (*_X, *_Y, "wkt", "geometry"))
    text = table.find("wkt", "geometry")
    if text is not None:
        shapes = shapely.from_wkt(table.text(text), on_invalid="ignore")
        for row in np.flatnonzero(shapely.is_missing(shapes) & ~table.blanks(text))[:1]:
            table.fail(row, "it has no geometry that can be read. Write it as WKT.")
        return shapes, table, None
    x, y = (table.numbers(table.need(*names), signed=True) for names in (_X, _Y))
    return shapely.points(x, y), table, None


def _from_gis_file(path: Path, kinds: tuple[int, ...]) -> tuple[Array, Table, Any]:
    file, name = layer_file(path), str(path).partition(_LAYER_NAME)[2] or None
    check_file(file, MAX_OSM_MB)
    if file.suffix.lower() in {".zip", ".kmz"}:
        check_zip(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read = partial(pyogrio.read_dataframe, on_invalid="fix", datetime_as_string=True)
            homes = {
                layer: home
                for home in gdal_paths(file, _IN_ZIP)
                for layer, kind in pyogrio.list_layers(home)
                if kind
            }
            names = [name] if name else [*homes]
            if len(names) > 1 and file.suffix.lower() in {".kml", ".kmz"}:
                # A map's folders hold its pins and its lines apart.
                frames = {layer: read(homes[layer], layer=layer) for layer in names}
                names = [
                    layer
                    for layer in names
                    if np.isin(shapely.get_dimensions(frames[layer].geometry), kinds).any()
                ] or names
                if len(names) == 1:
                    note(
                        LEFT_OUT,
                        tr(
                            "{file}: other folders than {names!r} hold other shapes, and were left "
                            "out.",
                            file=file.name,
                            names=names[0],
                        ),
                    )
            frame = read(homes.get(names[0], file), layer=names[0])
    except (RuntimeError, ValueError, IndexError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path} is not a readable layer ({str(error).split(';')[0]}). "
            "Save it again from QGIS, as GeoPackage or GeoJSON in UTF-8."
        ) from error
    if len(names) > 1:
        raise InputError(
            f"{path} holds several layers ({some(names)}). "
            f"Name one, as in '{file.name}{_LAYER_NAME}{names[0]}'."
        )
    if file.suffix.lower() in {".geojson", ".json"}:
        _check_none_skipped(file, len(frame))
    return _from_frame(frame, str(path))


def _check_none_skipped(file: Path, read: int) -> None:
    """GDAL passes over a GeoJSON feature whose type is mistyped, and says nothing."""
    text = file.read_bytes()
    if text.count(b'"geometry"') <= read:
        return
    try:
        types = [feature.get("type") for feature in json.loads(text)["features"]]
    except (ValueError, LookupError, TypeError, AttributeError):
        return
    for number, found in enumerate(types, 1):
        if len(types) > read and found != "Feature":
            raise InputError(
                f'{file}, feature {number}: its type is {found!r}. Write "type": "Feature".'
            )


def _from_frame(frame: Any, source: str) -> tuple[Array, Table, Any]:
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return frame.geometry.to_numpy(), frame_table(fields, source, "feature"), frame.crs


def _in_degrees(path: str, shapes: Array, stated: Any, fallback: str | None) -> Array:
    xy = shapely.get_coordinates(shapes)
    could_be_degrees = bool((np.abs(xy) <= 180).all())
    # A GeoJSON file without a projection claims degrees, whatever it holds.
    known = stated is not None and (
        stated.is_projected or (stated.is_geographic and could_be_degrees)
    )
    if not known and could_be_degrees:
        return shapes
    if not known and fallback is None:
        raise InputError(
            f"{path} states no projection, and ({xy[0, 0]:g}, {xy[0, 1]:g}) is not in degrees. "
            'Set city.crs, as in "EPSG:27700", or save the layer with its projection.'
        )
    try:
        to_degrees = Transformer.from_crs(stated if known else CRS(fallback), 4326, always_xy=True)
    except (CRSError, ProjError) as error:
        raise InputError(f"{path}: its projection is unknown ({error}). Check city.crs.") from error
    degrees = np.column_stack(to_degrees.transform(*xy.T))
    if not (np.abs(degrees) <= 180).all():
        raise InputError(f"{path}: its coordinates do not fit its projection. Check it in QGIS.")
    return np.asarray(shapely.set_coordinates(shapes.copy(), degrees))


def _right_way_round(path: str, shapes: Array, area: Any) -> Array:
    swapped = shapely.transform(shapes, lambda xy: xy[:, ::-1])
    if area is None:
        wrong = bool((np.abs(shapely.get_coordinates(shapes)[:, 1]) > 90).any())
    elif shapely.intersects(area, shapely.envelope(shapes)).any():
        wrong = False
    elif shapely.intersects(area, shapely.envelope(swapped)).any():
        wrong = True
    else:
        (x, y), middle = shapely.get_coordinates(shapes)[0], area.centroid
        raise InputError(
            f"{path} lies wholly outside the study area: near ({x:.3f}, {y:.3f}), while the area "
            f"is near ({middle.x:.3f}, {middle.y:.3f}). Check its projection, and the area."
        )
    if wrong:
        note(
            REPAIRED,
            tr("{file} has longitude and latitude swapped. They were swapped back.", file=path),
        )
    return np.asarray(swapped if wrong else shapes)


def _mended(path: str, shapes: Array) -> Array:
    broken = ~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)
    if broken.any():
        note(
            REPAIRED,
            tr("{file}: {count} invalid polygons were repaired.", file=path, count=broken.sum()),
        )
        shapes[broken] = shapely.make_valid(shapes[broken])
    return shapes
