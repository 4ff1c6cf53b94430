"""Layers as GeoJSON (RFC 7946), each with a QGIS style beside it."""

import json
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import Frame
from geotransit.export.layers.styles import style_for
from geotransit.model import Array

_DECIMALS = 7


def as_layer(frame: Frame, shapes: Any, columns: Mapping[str, Any]) -> GeoDataFrame:
    """Return flat shapes and their columns as a layer in degrees, with numbers rounded."""
    geometry = frame.unflatten(np.array(list(shapes), object))
    layer = GeoDataFrame(
        dict(columns), index=range(len(geometry)), geometry=geometry, crs="EPSG:4326"
    )
    numbers = layer.select_dtypes("floating").columns
    layer[numbers] = layer[numbers].astype(float).replace([np.inf, -np.inf], np.nan).round(4)
    return layer


def layer_files(name: str, layer: GeoDataFrame) -> dict[str, bytes]:
    """Return a layer's `.geojson` and `.qml`.

    Parameters
    ----------
    name
        Its path in the study's folder, without a suffix.
    layer
        Its features, in degrees.
    """
    return {
        f"{name}.geojson": _geojson(PurePosixPath(name).name, layer),
        f"{name}.qml": style_for(name, layer).encode(),
    }


def _geojson(name: str, layer: GeoDataFrame) -> bytes:
    """Write a layer, with polygons wound as the RFC asks. GDAL takes four times as long."""
    table = layer.drop(columns="geometry")
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    shapes = _cut_at_180(layer.geometry.to_numpy())
    shapes = shapely.orient_polygons(shapely.transform(shapes, lambda at: at.round(_DECIMALS)))
    shapes[shapely.is_empty(shapes)] = None
    encode, columns = json.JSONEncoder(ensure_ascii=False, default=_plain).encode, [*table]
    features = ",\n".join(
        f'{{"type": "Feature", "properties": {encode(dict(zip(columns, row, strict=True)))}, '
        f'"geometry": {shape or "null"}}}'
        for row, shape in zip(rows, shapely.to_geojson(shapes), strict=True)
    )
    head = f'"type": "FeatureCollection", "name": {encode(name)}'
    return f'{{{head}, "features": [\n{features}\n]}}\n'.encode()


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)


def _cut_at_180(shapes: Array) -> Array:
    """Cut each shape that crosses the antimeridian into its parts on either side."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes, turn = shapes.copy(), np.array([360, 0])
    for at in np.flatnonzero(east - west > 180):
        whole = shapely.transform(shapes[at], lambda xy: xy + turn * (xy[:, :1] < 0))
        near, far = (shapely.clip_by_rect(whole, x, -90, x + 180, 90) for x in (0, 180))
        parts = shapely.get_parts([near, shapely.transform(far, lambda xy: xy - turn)])
        join = shapely.multipoints, shapely.multilinestrings, shapely.multipolygons
        shapes[at] = join[shapely.get_dimensions(whole)](parts[~shapely.is_empty(parts)])
    return shapes
