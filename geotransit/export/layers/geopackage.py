"""Every layer of a study in one GeoPackage, with the styles that QGIS applies on opening."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geotransit.export.layers.styles import style_for

# QGIS 3.22 warns about anything newer.
_OPTIONS = {"VERSION": "1.2"}
_SHAPES = {
    "stops": "Point",
    "stop_changes": "Point",
    "zones": "MultiPolygon",
    "boundary": "MultiPolygon",
    "trip_ends": "MultiPolygon",
    "service_gaps": "MultiPolygon",
    "isochrones": "MultiPolygon",
    "districts": "MultiPolygon",
}


def geopackage(layers: Mapping[tuple[str, str], GeoDataFrame], onto: bytes = b"") -> bytes:
    """Return a GeoPackage of some layers, by their folder and name, and those of another.

    Parameters
    ----------
    layers
        The features of each.
    onto
        A GeoPackage to add them to, or nothing.

    Raises
    ------
    OSError
        The scratch file cannot be written.
    """
    with tempfile.TemporaryDirectory() as scratch:
        path, styles = Path(scratch, "study.gpkg"), []
        if onto:
            path.write_bytes(onto)
        try:
            for (folder, name), layer in layers.items():
                # SQLite reserves some beginnings of table names.
                table = re.sub(
                    r"(?i)^(?=gpkg|sqlite|rtree)", "design_", f"{folder}_{name}".replace("/", "_")
                )
                shape = _SHAPES.get(name, "LineString")
                multi = shape == "MultiPolygon"
                pyogrio.write_dataframe(
                    layer,
                    path,
                    table,
                    "GPKG",
                    geometry_type=shape,
                    promote_to_multi=multi,
                    dataset_options=_OPTIONS,
                )
                styles.append(_style_row(table, style_for(name, layer)))
            pyogrio.write_dataframe(
                pd.DataFrame(styles), path, "layer_styles", "GPKG", append=bool(onto)
            )
        except (RuntimeError, shapely.errors.ShapelyError) as error:
            raise OSError(
                f"study.gpkg could not be built in {tempfile.gettempdir()}: {error}"
            ) from error
        return path.read_bytes()


def _style_row(table: str, qml: str) -> dict[str, object]:
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": table,
        "f_geometry_column": "geom",
        "styleName": table,
        "styleQML": qml,
        "styleSLD": "",
        "useAsDefault": True,
        "description": "",
        "owner": "",
        "ui": "",
        "update_time": "",
    }
