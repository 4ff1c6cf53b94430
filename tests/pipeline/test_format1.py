"""A study that commit 4091fcb wrote still opens, runs and means the same places.

`format1.zip` holds the made-up town and that release's study of it, less its pages and its cache.
"""

import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest

import geotransit
from geotransit import InputError
from tests.test_docs import keys

DESIGNS = ("bus", "brt", "metro", "pods")


def unpacked(folder):
    with zipfile.ZipFile(Path(__file__).with_name("format1.zip")) as archive:
        archive.extractall(folder)
    return folder / "out"


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("format1"))


@pytest.fixture(scope="module")
def new(old):
    return geotransit.run(old / "settings.toml", out=old.parent / "new")


def summary(folder, name):
    return json.loads((folder / name / "summary.json").read_text("utf-8"))


def place(folder, stop):
    return gpd.read_file(folder / "city/stops.geojson").set_index("id").geometry[stop]


def calls_at(design, point):
    return design.stops.geometry.geom_equals_exact(point, 1e-6).any()


def test_every_file_and_field_is_still_written(old, new):
    groups = json.loads((old / ".geotransit/manifest.json").read_bytes())["groups"]
    files = [Path(name) for group in groups.values() for name in group["files"]]
    assert len(files) > 60
    assert [file for file in files if not (new.folder / file).is_file()] == []
    for file in (file for file in files if file.suffix == ".geojson"):
        before, after = (set(pyogrio.read_info(out / file)["fields"]) for out in (old, new.folder))
        assert before <= after, file
    for name in DESIGNS:
        assert keys(summary(old, name)) <= keys(new[name].summary)
    before, after = (pyogrio.list_layers(out / "study.gpkg")[:, 0] for out in (old, new.folder))
    assert set(before) <= set(after)
    with np.load(old / "city/matrices.npz") as a, np.load(new.folder / "city/matrices.npz") as b:
        assert set(a) <= set(b)


def test_the_documented_calls_work(old, tmp_path):
    settings = {"designs.bus.fleet": 25}
    study = geotransit.run(old / "settings.toml", designs="bus", settings=settings, out=tmp_path)
    bus = study["bus"]
    assert bus.summary["after"]["mean_trip_min"] > 0
    assert len(bus.lines[["name", "headway_min"]]) == len(bus.summary["lines"])
    assert (bus.name, bus.map, study.report) == (
        "bus",
        tmp_path / "bus/map.html",
        tmp_path / "report.html",
    )
    assert len(study.city["stops"]) >= len(bus.stops) > 0
    assert len(bus.zones) == len(bus.layers["zones"]) == 64
    assert study.notes
    assert not study.interrupted
    assert study.street_graph().graph["crs"] == "epsg:4326"


@pytest.mark.parametrize("name", DESIGNS[:3])
def test_its_lines_call_at_the_same_places(old, name):
    scored = geotransit.load(old / "settings.toml").score(old / name / "lines.geojson")
    saved = summary(old, name)["lines"]
    assert [len(line["stops"]) for line in scored.summary["lines"]] == [
        len(line["stops"]) for line in saved
    ]
    assert all(
        calls_at(scored, point) for point in gpd.read_file(old / name / "stops.geojson").geometry
    )


def test_its_existing_lines_are_todays(old):
    scored = geotransit.load(old / "settings.toml").score(old / "city/existing_lines.geojson")
    assert scored.summary["after"] == pytest.approx(scored.summary["before"])


def test_an_id_keeps_its_place_after_runs_into_the_same_folder(tmp_path):
    out = unpacked(tmp_path)
    required = place(out, "p7")
    for _ in range(2):
        assert calls_at(
            geotransit.run(tmp_path / "town.toml", designs="bus", out=out)["bus"], required
        )
    assert "metro/: an earlier release" in (out / "OUT_OF_DATE.txt").read_text("utf-8")
    assert "out_of_date" not in summary(out, "metro")


@pytest.mark.parametrize("settings", [{}, {"city.propose_stops": False}])
def test_an_id_without_its_layer_or_its_stop_is_refused(old, tmp_path, settings):
    source = old / "settings.toml" if settings else old.parent / "town.toml"
    with pytest.raises(InputError, match=r"'p7'\. Release 1 numbered.*city\.former_study"):
        geotransit.run(source, designs="bus", settings=settings, out=tmp_path)


def test_a_table_of_targets_finds_its_zones(old, tmp_path):
    zones = gpd.read_file(old / "city/zones.geojson")
    # Only trips from the first zone can meet their target.
    rows = [f"{a},{b},{999 if a == '1' else 0}" for a in zones.id for b in zones.id if a != b]
    (tmp_path / "targets.csv").write_text("\n".join(["from,to,minutes", *rows]))
    keys = {"targets": tmp_path / "targets.csv", "max_pool": 20, "evaluations": 100}
    fixed = {"demand.mode_choice": False, "demand.spread": False}
    city = geotransit.load(old / "settings.toml", settings={"designs.brt.base": None} | fixed)
    covered = city.design("brt", **keys).summary["after"]["covered_trips"]
    assert covered == pytest.approx(zones.trips_from[0], rel=0.02)
    with pytest.raises(InputError, match="numbers zones as release 1 did"):
        geotransit.load(old.parent / "town.toml").design("rapid", **keys)
