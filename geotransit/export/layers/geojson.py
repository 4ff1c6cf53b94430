"""Layers as GeoJSON (RFC 7946), each with a QGIS style beside it."""

import io
import json
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import Frame
from geotransit.export.layers.styles import style_for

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
    """Return a layer's `.geojson` and `.qml`."""
    west, _, east, _ = layer.total_bounds
    plain = (layer.geom_type == "LineString").all() and east - west < 180
    write = _plain_lines if plain else _by_gdal
    return {
        f"{name}.geojson": write(PurePosixPath(name).name, layer),
        f"{name}.qml": style_for(name, layer).encode(),
    }


def _by_gdal(name: str, layer: GeoDataFrame) -> bytes:
    """Write any layer. GDAL winds polygons, and cuts shapes at 180 degrees, as the RFC asks."""
    buffer = io.BytesIO()
    options = {
        "RFC7946": "YES",
        "COORDINATE_PRECISION": str(_DECIMALS),
        "AUTODETECT_JSON_STRINGS": "NO",
        "SIGNIFICANT_FIGURES": "12",
    }
    pyogrio.write_dataframe(layer, buffer, name, "GeoJSON", layer_options=options)
    return buffer.getvalue()


def _plain_lines(name: str, layer: GeoDataFrame) -> bytes:
    """Write lines that need neither, in a quarter of the time. All large layers are such."""
    table = layer.drop(columns="geometry")
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    shapes = shapely.transform(layer.geometry.to_numpy(), lambda at: at.round(_DECIMALS))
    encode, columns = json.JSONEncoder(ensure_ascii=False).encode, [*table]
    features = ",\n".join(
        f'{{"type": "Feature", "properties": {encode(dict(zip(columns, row, strict=True)))}, '
        f'"geometry": {shape}}}'
        for row, shape in zip(rows, shapely.to_geojson(shapes), strict=True)
    )
    head = f'"type": "FeatureCollection", "name": {encode(name)}'
    return f'{{{head}, "features": [\n{features}\n]}}\n'.encode()
