"""Our GeoJSON, beside GDAL's by RFC 7946."""

import io

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

from geotransit.export.layers.geojson import layer_files

SHAPES = {
    "point": shapely.Point(7.123456789, 43),
    "line": shapely.LineString([(7, 43), (7.1, 43.2)]),
    "clockwise": shapely.box(7, 43, 8, 44, ccw=False) - shapely.box(7.2, 43.2, 7.4, 43.4),
    "line across 180": shapely.LineString([(179.9, -16), (-179.9, -16.2), (179.8, -16.4)]),
    "polygon across 180": shapely.Polygon([(179.9, 1), (-179.9, 1), (-179.9, 2), (179.9, 2)]),
}


@pytest.mark.parametrize("name", SHAPES)
def test_it_holds_what_gdal_writes(name):
    fields = {"id": ["007", 'a "b" é'], "riders": [1.5, np.nan], "loop": [True, False], "n": [1, 2]}
    layer = gpd.GeoDataFrame(fields, geometry=[SHAPES[name], None], crs=4326)
    written = io.BytesIO()
    pyogrio.write_dataframe(layer, written, "a", "GeoJSON", layer_options={"RFC7946": "YES"})
    ours, theirs = (
        gpd.read_file(io.BytesIO(data))
        for data in (layer_files("lines", layer)["lines.geojson"], written.getvalue())
    )
    assert ours[[*fields]].equals(theirs[[*fields]])
    assert ours.geometry[0].hausdorff_distance(theirs.geometry[0]) < 1e-7
    assert ours.geometry[0].length == pytest.approx(theirs.geometry[0].length)
    assert ours.geometry[1] is None
    for part in shapely.get_parts(ours.geometry[0]):
        if part.geom_type == "Polygon":
            assert [ring.is_ccw for ring in (part.exterior, *part.interiors)] == [
                True, *[False] * len(part.interiors)
            ]  # fmt: skip
