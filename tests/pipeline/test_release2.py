"""A study that release 2 (commit 4da726f) wrote still opens, and its programs still run.

`release2.zip` holds the made-up town and that release's study of it, less its pages and styles.
"""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import geotransit
from tests.test_docs import keys


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release2")
    with zipfile.ZipFile(Path(__file__).with_name("release2.zip")) as archive:
        archive.extractall(folder)
    return folder / "out"


@pytest.fixture(scope="module")
def city(old):
    return geotransit.load(old / "settings.toml")


def summary(folder, name):
    return json.loads((folder / name / "summary.json").read_text("utf-8"))


def fields(path):
    if path.suffix == ".csv":
        return set(pd.read_csv(path))
    return set(pyogrio.read_info(path)["fields"]) if path.suffix == ".geojson" else set()


def test_its_settings_write_every_file_and_field_again(old):
    # With more buses there are steps to write.
    more = {"designs.steps.fleet": 8, "designs.steps.budget_per_hour": 600}
    new = geotransit.run(old / "settings.toml", settings=more, out=old.parent / "new")
    groups = json.loads((old / ".geotransit/manifest.json").read_bytes())["groups"]
    files = [Path(name) for group in groups.values() for name in group["files"]]
    assert Path("bus/timetable/gtfs.zip") in files
    assert [file for file in files if not (new.folder / file).is_file()] == []
    assert [file for file in files if fields(old / file) - fields(new.folder / file)] == []
    for name, design in new.designs.items():
        assert keys(summary(old, name)) - keys(design.summary) == set(), name


@pytest.mark.parametrize("name", ["bus", "brt", "metro"])
def test_its_lines_keep_their_stops_and_headways(old, city, name):
    now, then = city.score(old / name / "lines.geojson").summary, summary(old, name)
    assert [(line["stops"], line["headway_min"]) for line in now["lines"]] == [
        (line["stops"], pytest.approx(line["headway_min"], rel=1e-3)) for line in then["lines"]
    ]


def test_its_existing_lines_are_todays(old, city):
    scored = city.score(old / "city/existing_lines.geojson").summary
    assert scored["after"] == pytest.approx(scored["before"])


def test_its_timetable_can_be_todays_feed(old):
    feed = old / "bus/timetable/gtfs.zip"
    today = geotransit.load(old.parent / "town.toml", settings={"existing.gtfs": feed}).today
    assert set(today.line) == {line["id"] for line in summary(old, "bus")["lines"]}


def test_the_program_of_its_manual_runs(old, tmp_path):
    city = geotransit.load(old.parent / "town.toml", settings={"model.transfer_min": 4})
    lines = city.today
    lines.loc[lines.line == "B4", "headway_min"] = 10
    mine = city.score(lines).summary
    # That line ran every 15 minutes, with half of the buses.
    assert mine["after"]["vehicles"] == pytest.approx(1.25 * mine["before"]["vehicles"], rel=0.05)
    best = city.design("bus", fleet=25, evaluations=500)
    metro = city.design("metro", base=best, max_km=4, evaluations=500)
    assert metro.summary["base"] == "bus"
    assert best.save(tmp_path) / "map.html" == best.map
    assert set(city.layers) >= {"stops", "zones", "existing_lines"}
