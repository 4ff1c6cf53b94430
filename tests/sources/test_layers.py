import json

import geopandas as gpd
import pytest
import shapely

from geotransit import InputError
from geotransit.sources.files.layers import read_layer
from tests.notes import heard

AREA = shapely.box(9.9, 49.9, 10.1, 50.1)
POINTS = gpd.GeoDataFrame(
    {"id": ["007", "8"]}, geometry=shapely.points([[10, 50], [10.01, 50.02]]), crs=4326
)


def assert_as_drawn(layer):
    assert shapely.equals_exact(layer.shapes, POINTS.geometry.to_numpy(), 1e-6).all()
    assert layer.table.ids(0).tolist() == ["007", "8"]


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.parametrize("crs", [4326, 25832, 3857])
def test_any_format_and_projection_reads_alike(tmp_path, suffix, crs):
    POINTS.to_crs(crs).to_file(tmp_path / f"a.{suffix}")
    assert_as_drawn(read_layer(tmp_path / f"a.{suffix}", (0,), None, AREA))


def test_metres_without_a_projection_need_one_named(tmp_path):
    POINTS.to_crs(25832).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"a\.shp states no projection.*city\.crs"):
        read_layer(tmp_path / "a.shp", (0,), None, AREA)
    assert_as_drawn(read_layer(tmp_path / "a.shp", (0,), "EPSG:25832", AREA))


def test_a_mistyped_feature_is_not_lost_unnoticed(tmp_path):
    layer = json.loads(POINTS.to_json())
    layer["features"][0]["properties"]["kind"] = "geometry"
    (tmp_path / "a.geojson").write_text(json.dumps(layer))
    assert_as_drawn(read_layer(tmp_path / "a.geojson", (0,), None, AREA))
    layer["features"][1]["type"] = "Featur"
    (tmp_path / "a.geojson").write_text(json.dumps(layer))
    with pytest.raises(InputError, match=r"a\.geojson, feature 2: its type is 'Featur'"):
        read_layer(tmp_path / "a.geojson", (0,), None, AREA)


def test_geojson_in_metres_is_not_taken_for_degrees(tmp_path):
    (tmp_path / "a.geojson").write_text(json.dumps(POINTS.to_crs(25832).__geo_interface__))
    assert_as_drawn(read_layer(tmp_path / "a.geojson", (0,), "EPSG:25832", AREA))


def test_swapped_longitude_and_latitude_are_put_right_and_reported(tmp_path):
    (tmp_path / "a.csv").write_text("id,lon,lat\n007,50,10\n8,50.02,10.01\n")
    notes = []
    with heard(notes):
        assert_as_drawn(read_layer(tmp_path / "a.csv", (0,), None, AREA))
    assert "swapped" in notes[0]


def test_a_polygon_that_crosses_itself_is_repaired(tmp_path):
    bow = shapely.Polygon([(10, 50), (10.02, 50.02), (10.02, 50), (10, 50.02)])
    gpd.GeoDataFrame(geometry=[bow], crs=4326).to_file(tmp_path / "a.geojson")
    assert read_layer(tmp_path / "a.geojson", (2,), None, AREA).shapes[0].area == pytest.approx(
        0.0002
    )


def test_a_layer_of_another_place_is_refused(tmp_path):
    POINTS.translate(30, 0).to_file(tmp_path / "a.geojson")
    with pytest.raises(InputError, match="wholly outside the study area"):
        read_layer(tmp_path / "a.geojson", (0,), None, AREA)


def test_the_wrong_kind_of_shape_is_refused(tmp_path):
    POINTS.to_file(tmp_path / "a.geojson")
    with pytest.raises(
        InputError, match="feature 1: it is a Point, but this layer must hold polygons"
    ):
        read_layer(tmp_path / "a.geojson", (2,), None, AREA)


def test_one_of_several_layers_must_be_named(tmp_path):
    for name in ("old", "new"):
        POINTS.to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match=r"several layers \(old, new\)"):
        read_layer(tmp_path / "a.gpkg", (0,), None, AREA)
    assert_as_drawn(read_layer(tmp_path / "a.gpkg|layername=new", (0,), None, AREA))
