"""Layers as GeoJSON (RFC 7946), each with a QGIS style beside it."""

import io
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyogrio
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import Frame
from geotransit.export.layers.styles import style_for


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
    buffer = io.BytesIO()
    options = {
        "RFC7946": "YES",
        "COORDINATE_PRECISION": "7",
        "AUTODETECT_JSON_STRINGS": "NO",
        "SIGNIFICANT_FIGURES": "12",
    }
    pyogrio.write_dataframe(
        layer, buffer, PurePosixPath(name).name, "GeoJSON", layer_options=options
    )
    return {
        f"{name}.geojson": buffer.getvalue(),
        f"{name}.qml": style_for(name, layer).encode(),
    }
