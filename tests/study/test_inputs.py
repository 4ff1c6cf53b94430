"""What the user's files mean in a city, what is doubted of them, and the page that shows it."""

import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from typer.testing import CliRunner

import geotransit
from geotransit.cli import app
from geotransit.model import Network
from geotransit.pipeline.city import parts_of
from geotransit.scoring.assignment import assign
from geotransit.sources.demand import raster
from tests import towns, weeks
from tests.export.test_report import text_of
from tests.instances import bare_instance
from tests.notes import heard

PLANE = "+proj=laea +lat_0=50 +lon_0=10"


def load(town, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    city = geotransit.load(town / "town.toml", settings=keys)
    return parts_of(city)[0], " ".join(city.notes)


def places(town, tmp_path, **keys):
    notes = []
    with heard(notes):
        keys = {f"demand__{key}": value for key, value in keys.items()}
        return towns.stages_of(town / "town.osm", tmp_path, **keys).places.value, " ".join(notes)


def write_raster(path, *bands, names=(), unit=None):
    """Save bands of 10 by up to 20 cells of 250 m, from the town's north-west."""
    shape = {"height": 10, "width": bands[0].shape[1], "count": len(bands), "dtype": "float32"}
    with rasterio.open(
        path, "w", crs=PLANE, transform=rasterio.Affine(250, 0, 0, 0, -250, 2750), **shape
    ) as file:
        file.write(np.array(bands, np.float32))
        file.descriptions, file.units = names or file.descriptions, [unit] * len(bands)
    return path


@pytest.mark.parametrize(
    ("each", "about", "keys"),
    [
        (800, {"unit": "people/km2"}, {}),
        (8, {"names": ["persons per hectare"]}, {}),
        (800, {}, {"population_unit": "per_km2"}),
        (50, {"unit": "people per pixel"}, {}),
    ],
)
def test_a_raster_of_densities_is_turned_into_people(
    town, tmp_path, monkeypatch, each, about, keys
):
    monkeypatch.setattr(raster, "_WINDOW", 7)
    path = write_raster(tmp_path / "density.tif", np.full((10, 20), each), **about)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "maps/density.tif")
        archive.writestr("readme.txt", "People")
    found = places(town, tmp_path, zones=tmp_path / "a.zip", **keys)[0]
    assert found.people.sum() == pytest.approx(200 * 50, rel=0.002)


def test_a_name_alone_only_raises_a_doubt(town, tmp_path):
    path = write_raster(tmp_path / "population_density.tif", np.full((10, 20), 50))
    found, notes = places(town, tmp_path, zones=path)
    assert found.people.sum() == pytest.approx(10_000)
    assert "population_unit" in notes


def test_a_band_is_chosen_a_code_is_nobody_and_a_missing_tile_is_named(town, tmp_path):
    old, new = np.full((2, 10, 10), 30), 65_535
    old[1], old[1, 0, 0] = 50, new
    path = write_raster(tmp_path / "west.tif", *old, names=["2010", "2020"])
    found, notes = places(town, tmp_path, zones=path, population="2020")
    assert found.people.sum() == pytest.approx(99 * 50)
    assert "codes for no data" in notes
    assert "west.tif covers only about" in notes


def test_columns_of_densities_and_per_cents_count_people(town, tmp_path):
    boxes = shapely.box([0, 2500], 0, [2500, 5000], 3000)
    path = towns.write_layer(tmp_path / "a.gpkg", boxes, pop_per_km2=[2000, 1000], old_pct=[10, 40])
    found, notes = places(town, tmp_path, zones=path, population="pop_per_km2", groups="old_pct")
    assert (found.people.sum(), found.groups.sum()) == pytest.approx((22_500, 4500), rel=0.01)
    assert "covers only" not in notes


@pytest.mark.parametrize(
    ("people", "boardings", "doubt"),
    [(30_000, 2000, ""), (30, 2000, "for each km of street"), (30_000, 600_000, "counts_hours")],
)
def test_totals_unlike_any_citys_are_doubted(town, tmp_path, people, boardings, doubt):
    zones = towns.write_layer(
        tmp_path / "a.gpkg", [shapely.box(0, 0, 5000, 3000)], population=[people]
    )
    (tmp_path / "a.csv").write_text(f"route_id,boardings\nr4,{boardings / 2}\nr8,{boardings / 2}")
    notes = load(town, demand__zones=zones, demand__counts=tmp_path / "a.csv")[1]
    assert ("Check " in notes, doubt in notes) == (bool(doubt), True)


def test_counts_by_station_or_by_code_find_their_stops_and_a_poor_join_says_why(town, tmp_path):
    tables = towns.feed_tables()
    for stop in tables["stops"]:
        stop |= {
            "stop_code": f"c{stop['stop_id']}",
            "parent_station": "hub" * (stop["stop_id"] in {"404", "406"}),
        }
    rows = "1,hub,300", "2,c410,100", "3,c808,100", "4,elsewhere,500"
    (tmp_path / "a.csv").write_text("\n".join(["stop_id,stop_code,boardings", *rows]))
    feed = towns.write_feed(tmp_path / "feed.zip", tables)
    area, notes = load(town, existing__gtfs=feed, demand__counts=tmp_path / "a.csv")
    assert sorted(area.riders.fits[0].counted) == [100, 100, 300]
    assert "its stop_code fits the feed better" in notes
    assert "50.0% of the boardings are left out, as the feed has no stop elsewhere" in notes


def test_riders_stay_seated_across_services_and_routes_whose_counts_are_one(town, tmp_path):
    west, east, starts = weeks.street(4, 0, 8), weeks.street(4, 8), range(420, 540, 15)
    later = [start + 8 for start in starts]
    tables = towns.feed_running(("W", west, starts), ("E", east, later))
    tables["calendar"].append(tables["calendar"][0] | {"service_id": "six", "saturday": 1})
    for trip in (trip for trip in tables["trips"] if trip["route_id"] == "E"):
        trip["service_id"] = "six"
    tables["transfers"] = [
        {"from_trip_id": f"0/{a}", "to_trip_id": f"1/{b}", "transfer_type": 4}
        for a, b in zip(starts, later, strict=True)
    ]
    (tmp_path / "a.csv").write_text("route_id,boardings\nW,900\nE,100")
    feed = towns.write_feed(tmp_path / "feed.zip", tables)
    area, notes = load(town, existing__gtfs=feed, demand__counts=tmp_path / "a.csv")
    assert [len(pattern.stops) for pattern in area.today.patterns] == [10]
    assert [len(trip.course.stops) for trip in area.today_trips.on(1)] == [6] * 8
    assert area.riders.fits[0].counted.tolist() == [1000]
    assert "stay seated between W and E" in notes


def test_a_hold_costs_those_who_stay_aboard_and_not_those_who_alight(town, tmp_path):
    tables = towns.feed_running(("H", weeks.street(4, 0, 4), range(420, 540, 10)))
    for call in tables["stop_times"]:
        start, order = int(call["trip_id"].split("/")[1]), call["stop_sequence"]
        for key, minute in (("arrival", (0, 2, 14)), ("departure", (0, 12, 14))):
            call[f"{key}_time"] = "{:02d}:{:02d}:00".format(*divmod(start + minute[order], 60))
    area = load(town, existing__gtfs=towns.write_feed(tmp_path / "feed.zip", tables))[0]
    first, held, last = area.today.lines[0].stops
    count = len(area.xy)
    minutes = assign(
        bare_instance(count, np.ones((count, count)), transfer_min=10), Network(area.today.lines)
    ).minutes
    assert minutes[first, last] - minutes[first, held] == pytest.approx(12)
    assert minutes[first, held] == pytest.approx(minutes[held, last])


def test_features_with_a_route_and_a_direction_are_one_line(city):
    ways = city.today.query("line == 'B4'")[["geometry"]]
    fields = {"id": [1, 2], "route_id": "x", "route_short_name": "N4", "direction_id": [0, 1]}
    lines = city.score(ways.assign(**fields, headway=20)).summary["lines"]
    assert [(line["id"], line["headway_min"], len(line["patterns"])) for line in lines] == [
        ("N4", 20, 2)
    ]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("width", [30, 50])
def test_a_shapefile_that_cuts_a_list_of_stops_changes_nothing(town, tmp_path, width):
    """With ids of 50 letters and a bar, the cut falls just after the fifth."""
    tables = towns.feed_tables()
    for row in (*tables["stops"], *tables["stop_times"]):
        row["stop_id"] = row["stop_id"].rjust(width, "s")
    keys = {"existing.gtfs": towns.write_feed(tmp_path / "feed.zip", tables)}
    city = geotransit.load(town / "town.toml", settings=keys)
    city.today.to_file(tmp_path / "a.shp")
    assert gpd.read_file(tmp_path / "a.shp").stops.str.len().max() == 254
    summary = city.score(tmp_path / "a.shp").summary
    assert summary["after"] == pytest.approx(summary["before"])


def test_check_shows_what_was_read_and_designs_nothing(town, tmp_path, study):
    zones = towns.write_layer(tmp_path / "west.gpkg", [shapely.box(0, 0, 2000, 3000)], pop=[12_345])
    words = "check", town / "town.toml", "--set", f"demand.zones={zones}", "--out", tmp_path / "out"
    result = CliRunner().invoke(app, [*map(str, words)])
    assert result.exit_code == 0, result.output
    assert [path.name for path in (tmp_path / "out").glob("[!.]*")] == ["check.html"]
    page, text = (
        (tmp_path / "out/check.html").read_text("utf-8"),
        text_of(tmp_path / "out/check.html"),
    )
    assert "Check these first west.gpkg covers only about" in text
    assert "People12,345west.gpkg: pop" in text
    # Four runs of 18 min, each every 15 min.
    assert "Bus revenue hours a study hour5.4gtfs.zip" in text
    assert page.count("<img") == 5
    assert 'href="check.html"' in study.report.read_text("utf-8")
    assert (study.folder / "check.html").exists()
