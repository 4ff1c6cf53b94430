"""A study folder that several runs write to."""

import json
import shutil
import time
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import geotransit
from geotransit import OutputError
from geotransit.pipeline import cache
from tests import towns
from tests.pipeline.test_nothing_lost import results
from tests.processes import command

BANNER = 'id="out-of-date"'


@pytest.fixture
def run(town, tmp_path):
    def run(*designs, settings=(), **flags):
        keys = {"designs.metro.base": "bus"} | dict(settings)
        return geotransit.run(
            town / "town.toml",
            designs=designs,
            settings=keys,
            evaluations=500,
            out=tmp_path,
            **flags,
        )

    run("metro")
    return run


def marked(folder):
    return sorted(
        page.relative_to(folder).as_posix()
        for page in folder.rglob("*.html")
        if BANNER in page.read_text("utf-8")
    )


def test_other_settings_mark_what_they_outdate_until_they_are_undone(run, tmp_path):
    before = results(tmp_path)
    notes = run("metro", until="demand", settings={"demand.decay_km": 3}).notes
    assert marked(tmp_path) == ["bus/map.html", "check.html", "metro/map.html", "report.html"]
    assert "city/matrices.npz" in (tmp_path / "OUT_OF_DATE.txt").read_text("utf-8")
    assert notes[-1].startswith("Out of date")
    run("metro", until="demand")
    after = results(tmp_path)
    # A run that stops so early gives the zones' trips before any choice of mode.
    assert {path.name for path in before | after if before.get(path) != after.get(path)} <= {
        "settings.toml",
        "zones.geojson",
    }


def test_a_design_is_marked_when_its_base_changes_and_only_then(run, tmp_path):
    run("bus")
    assert marked(tmp_path) == []
    run("bus", seed=2)
    assert marked(tmp_path) == ["metro/map.html"]
    assert (
        "its base, bus" in json.loads((tmp_path / "metro/summary.json").read_bytes())["out_of_date"]
    )
    run("metro", seed=2)
    assert (marked(tmp_path), [*tmp_path.rglob("OUT_OF_DATE.txt")]) == ([], [])


def test_a_file_held_open_leaves_the_old_design_whole_and_the_new_one_beside(
    run, tmp_path, monkeypatch
):
    before, move = results(tmp_path / "bus"), Path.replace

    def as_on_windows(source, target):
        if tmp_path / "bus/stops.csv" in (source, target):
            raise PermissionError(13, "The file is being used by another process")
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(OutputError, match=r"stops\.csv cannot be replaced\. Close it"):
            run("bus", seed=2)
    assert results(tmp_path / "bus") == before
    assert json.loads((tmp_path / "bus (new)/summary.json").read_bytes())["seed"] == 2
    assert not any("is edited" in text for text in run("bus", seed=2).notes)
    assert not (tmp_path / "bus (new)").exists()


@pytest.mark.usefixtures("study")
def test_another_folder_shares_the_cache(town, tmp_path):
    printed = command("run", town / "town.toml", "--until", "stops", "--out", tmp_path).stdout
    assert printed.count("cached") == 4


@pytest.mark.parametrize(("suffix", "side"), [(".tab", ".dat"), (".mif", ".mid"), (".shp", ".dbf")])
def test_the_cache_sees_a_layers_side_files(town, tmp_path, suffix, side):
    zone = towns.HOME.unflatten(shapely.box(0, 0, 5000, 3000))
    for name, people in (("a", 1000), ("b", 2000)):
        layer = gpd.GeoDataFrame({"population": [float(people)]}, geometry=[zone], crs=4326)
        layer.to_file(tmp_path / f"{name}{suffix}")

    def people():
        settings = {"demand.zones": tmp_path / f"a{suffix}"}
        study = geotransit.run(
            town / "town.osm", until="demand", settings=settings, out=tmp_path / "out"
        )
        return study.city["zones"].people.sum()

    assert people() == pytest.approx(1000, rel=0.01)
    shutil.copy(tmp_path / f"b{side}", tmp_path / f"a{side}")
    assert people() == pytest.approx(2000, rel=0.01)


def test_the_cache_drops_what_was_used_least_lately(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_CACHED_MB", 0.25)
    stages, built = cache.StageCache(folder=tmp_path), []
    for key in "abacab":
        stages.stage("x", lambda key=key: built.append(key) or "0" * 100_000, key)
        time.sleep(0.02)
    assert built == [*"abcb"]
