"""Layers, tables and feeds, checked in the programs that users load them into."""

import csv
import io
import json
import os
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from pathlib import Path

import gtfs_guru
import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely

import geotransit
from geotransit.city.streets.frame import Frame, polylines
from geotransit.export.layers.geojson import as_layer, layer_files
from geotransit.export.pages.bundles import strands
from geotransit.model import Line, Network, Pattern
from tests.needs import missing
from tests.towns import AWKWARD_NAMES


def in_qgis(folder, scratch):
    python = os.environ.get("GEOTRANSIT_QGIS_PYTHON", "/usr/bin/python3")
    if (
        not shutil.which(python)
        or subprocess.run(
            [python, "-c", "import qgis.core"], capture_output=True, check=False
        ).returncode
    ):
        missing("install python3-qgis, or set GEOTRANSIT_QGIS_PYTHON to the Python of your QGIS")
    script = Path(__file__).with_name("qgis_check.py")
    copy = shutil.copytree(folder, scratch / "copy")
    result = subprocess.run(
        [python, script, copy],
        capture_output=True,
        check=True,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
    )
    return json.loads(result.stdout)


def test_qgis_loads_styles_and_renders_every_layer(study, tmp_path):
    layers = in_qgis(study.folder, tmp_path)
    # Today's network and each design have a map of frequencies and one of isochrones, and today's
    # has those of its slow streets and its gaps.
    assert len(layers) == 2 * len(list(study.folder.rglob("*.geojson"))) + 2 * 5 + 2
    for name, layer in layers.items():
        assert layer["crs"] in {"EPSG:4326", "OGC:CRS84"}, name
        assert layer["styled"], name
        assert len(layer["colours"]) > 2, name
    for lines, zones, pods in (
        ("bus_lines", "bus_zones", "pods_lines"),
        ("bus/lines.geojson", "bus/zones.geojson", "pods/lines.geojson"),
    ):
        assert set(study["bus"].lines.colour) <= set(layers[lines]["colours"])
        assert layers[lines]["labels"]
        assert layers[zones]["renderer"] == "graduatedSymbol"
        assert layers[pods]["symbol_layers"] == [2]
    assert set(AWKWARD_NAMES) <= set(layers["city_stops"]["names"])


def test_the_geopackage_is_of_version_1_2(study):
    with closing(
        sqlite3.connect(f"file:{study.folder / 'study.gpkg'}?immutable=1", uri=True)
    ) as package:
        assert package.execute("pragma user_version").fetchone() == (10200,)


def test_geojson_follows_rfc_7946_and_holds_only_scalars(study):
    for path in study.folder.rglob("*.geojson"):
        layer = json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)
        assert "crs" not in layer
        for feature in layer["features"]:
            shape = shapely.geometry.shape(feature["geometry"])
            assert shapely.box(9.9, 49.9, 10.2, 50.1).contains(shape)
            assert shape.geom_type != "Polygon" or shape.exterior.is_ccw
            assert not any(
                isinstance(value, list | dict) for value in feature["properties"].values()
            )


def test_plain_lines_read_back_as_gdal_would_write_them():
    columns = {
        "name": ['"é/\n', None],
        "riders": [1.23456, np.inf],
        "n": [1, 2],
        "on": [True, False],
    }
    lines = polylines([np.array([(0, 0), (123.456, 7)]), np.array([(5, 5), (9, 900)])])
    layer = as_layer(Frame(10, 50), lines, columns)
    ours = json.loads(layer_files("links", layer)["links.geojson"])
    pyogrio.write_dataframe(layer, theirs := io.BytesIO(), "links", "GeoJSON", RFC7946="YES")
    assert ours["features"] == json.loads(theirs.getvalue())["features"]


def test_a_line_across_180_degrees_is_cut_there():
    layer = as_layer(Frame(180, -17), polylines([np.array([(-500, 0), (500, 0)])]), {})
    (feature,) = json.loads(layer_files("boundary", layer)["boundary.geojson"])["features"]
    assert feature["geometry"]["type"] == "MultiLineString"


def test_spreadsheets_get_names_as_text(awkward):
    data = (awkward.folder / "own/stops.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf")
    assert {row["name"] for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig")))} == {
        *AWKWARD_NAMES,
        "'=1+1",
    } - {"=1+1"}
    cells = openpyxl.load_workbook(awkward.folder / "own/tables.xlsx")["stops"]["B"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        (name, "s") for name in AWKWARD_NAMES
    }


def test_the_feed_keeps_names_as_typed(awkward):
    with zipfile.ZipFile(awkward.folder / "own/gtfs.zip") as feed:
        assert {
            row["stop_name"] for row in csv.DictReader(io.StringIO(feed.read("stops.txt").decode()))
        } == set(AWKWARD_NAMES)


def assert_feed_is_valid_and_scores_alike(source, study, name):
    feed = study.folder / name / "gtfs.zip"
    assert [
        notice.code for notice in gtfs_guru.validate(str(feed), date="2019-01-01").errors()
    ] == []
    # Riders lean towards today's lines, so the feed's lines are scored on the study's own riders.
    lines = geotransit.load(source, settings={"existing.gtfs": feed}).today
    assert geotransit.load(source).score(lines).summary["after"]["mean_trip_min"] == pytest.approx(
        study[name].summary["after"]["mean_trip_min"], rel=0.01
    )


@pytest.mark.parametrize("name", ["bus", "brt", "metro"])
def test_a_feed_is_valid_and_scores_like_its_design(study, town, name):
    assert_feed_is_valid_and_scores_alike(town / "town.toml", study, name)


def test_so_does_a_real_citys(pipelines, tmp_path):
    study = geotransit.run(pipelines / "newport.toml", evaluations=5000, out=tmp_path / "a")
    assert_feed_is_valid_and_scores_alike(pipelines / "newport.toml", study, "bus")


def test_without_a_feed_the_time_zone_comes_from_the_place(town, tmp_path):
    geotransit.run(town / "town.osm", evaluations=500, out=tmp_path)
    with zipfile.ZipFile(tmp_path / "bus/gtfs.zip") as feed:
        assert b"Europe/Berlin" in feed.read("agency.txt")


def test_lines_on_one_street_lie_side_by_side_whichever_way_they_run():
    street = np.array([[0.0, 0], [2000, 0]])
    paths = street, street[::-1], street + np.array([0, 900])
    lines = [
        Line("", "bus", (Pattern((0, 1), np.ones(1), np.ones(1), 10, shape=path),), 1)
        for path in paths
    ]
    east, west, alone = strands(Network(tuple(lines)))
    # An offset is to a line's own right, so equal offsets in opposite directions part them.
    assert east.offset[0] == west.offset[0]
    assert 2 * abs(east.offset[0]) >= east.width
    assert not alone.offset.any()
