"""Tables and layers in the forms that planners hold them."""

import gzip
import tomllib
import zipfile

import geopandas as gpd
import numpy as np
import openmatrix
import pandas as pd
import pytest
import shapely

import geotransit
from geotransit import InputError
from geotransit.export.formats.lintim import line_concept
from geotransit.pipeline.settings import load_pipeline
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.trips import read_pairs
from geotransit.sources.demand.zones import read_zones, zone_numbers
from geotransit.sources.files.layers import read_layer
from geotransit.sources.networks.lines import sketches_of
from tests import towns
from tests.notes import heard

TRIPS = {("11", "14"): 200, ("13", "11"): 100}
BOXES = [shapely.box(1000 * x, 0, 1000 * (x + 1), 1000) for x in range(4)]


def totals(path, **names):
    pairs = read_pairs(path, **names)
    found = pd.Series(pairs.value).groupby([pairs.origin, pairs.destination]).sum()
    return found[found > 0].to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,purpose,trips\n11,14,work,120\n11,14,shop,80\n13,11,work,100",
        "trip_id,origin,destination,weight\n7001,11,14,200\n7002,13,11,100",
        "w_geocode,h_geocode,S000,SA01,createdate\n14,11,200,1,20230321\n11,13,100,1,20230321",
        '$O;D2\n* From To\n7.00 8.00\n* Factor\n2.00\n 11 14 100.0\n 13 11 50\n$NAMES\n11 "A b"',
        "$OMR\n* Mode\n4\n0 24\n1\n11 14 200\n13 11 100",
        "$V;D3\n* From To\n7 8\n* Factor\n1\n* Zones\n3\n 11 13 14\n* 11\n0 0\n200\n* 13\n100 0 "
        "0\n0 0 0",
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_trips_are_read_from_text(tmp_path, text, pack):
    (tmp_path / "od.mtx").write_bytes(pack(text.encode()))
    assert totals(tmp_path / "od.mtx") == TRIPS


def test_trips_are_read_from_parquet_and_omx(tmp_path):
    pd.DataFrame({"o": [11, 13], "d": [14, 11], "trips": [200, 100]}).to_parquet(
        tmp_path / "a.parquet"
    )
    with openmatrix.open_file(str(tmp_path / "a.omx"), "w") as file:
        file["bus"] = np.array([[0.0, 0, 200], [100, 0, 0], [0, 0, 0]])
        file["car"] = np.ones((3, 3))
        file.create_mapping("taz", [11, 13, 14])
    assert totals(tmp_path / "a.parquet") == totals(tmp_path / "a.omx", value="bus") == TRIPS
    with pytest.raises(InputError, match=r"2 matrices \(bus, car\). Set demand.trips"):
        read_pairs(tmp_path / "a.omx")


def test_an_id_is_never_a_count(tmp_path):
    (tmp_path / "a.csv").write_text("TripID,from,to\n7001,1,4\n7005,1,4\n7009,3,2")
    assert totals(tmp_path / "a.csv") == {("1", "4"): 2, ("3", "2"): 1}


@pytest.mark.parametrize("columns", ["trips,count", "am,pm"])
def test_two_columns_that_fit_are_asked_about(tmp_path, columns):
    (tmp_path / "a.csv").write_text(f"from,to,{columns}\n1,2,30,40")
    with pytest.raises(InputError, match=r"could each be meant. Set demand.trips"):
        read_pairs(tmp_path / "a.csv")
    assert totals(tmp_path / "a.csv", value=columns.split(",")[1]) == {("1", "2"): 40}


@pytest.mark.parametrize("lost", [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_blocks_belong_to_their_tracts_even_without_leading_zeros(lost):
    tracts = tuple(name[lost[0] :] for name in ("06001400100", "06001400400"))
    blocks = np.array(
        [name[lost[1] :] for name in ("060014004001001", "060014001002002", "060019999001001")],
        object,
    )
    assert zone_numbers(blocks, tracts).tolist() == [1, 0, -1]


def zones_in(path, **keys):
    notes = []
    with heard(notes):
        return read_zones(path, DemandSettings(zones=path, **keys), None, None), " ".join(notes)


def test_zones_are_read_from_geoparquet_and_from_a_zipped_folder(tmp_path):
    (tmp_path / "tracts").mkdir()
    shapefile = towns.write_layer(tmp_path / "tracts/a.shp", BOXES, pop=[1, 2, 3, 4])
    gpd.read_file(shapefile).to_crs(25832).to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in shapefile.parent.iterdir():
            archive.write(file, f"2020/tracts/{file.name}")
    for name in ("a.parquet", "a.zip"):
        zones, _ = zones_in(tmp_path / name)
        assert zones.counts["population"].tolist() == [1, 2, 3, 4]
        assert shapely.area(towns.HOME.flatten(zones.shapes)) == pytest.approx(1e6, rel=1e-3)


@pytest.mark.parametrize(
    ("shapes", "columns", "people", "said"),
    [
        (
            BOXES,
            {"GEOID": list("abcc"), "population": [1, 2, 4, 4]},
            7,
            "(c), with the same counts",
        ),
        (BOXES, {"GEOID": list("abcc"), "population": [1, 2, 4, 5]}, 12, "added up"),
        (BOXES[:3] + BOXES[2:3], {"population": [1, 2, 4, 4]}, 7, "counted once"),
        (
            BOXES[:3] + BOXES[2:3],
            {"id": list("abcd"), "population": [1, 2, 4, 4]},
            11,
            "repeats the shape",
        ),
        (BOXES, {"population": [5, 5, 5, 5]}, 20, ""),
        ([*BOXES[:3], None], {"population": [1, 2, 4, 0]}, 7, "no geometry were left out"),
    ],
)
def test_repeated_and_empty_zones_never_pass_in_silence(tmp_path, shapes, columns, people, said):
    zones, notes = zones_in(towns.write_layer(tmp_path / "a.gpkg", shapes, **columns))
    assert zones.counts["population"].sum() == people
    assert said in notes


def test_people_without_a_place_are_refused(tmp_path):
    with pytest.raises(InputError, match="feature 2: it has no geometry"):
        zones_in(towns.write_layer(tmp_path / "a.gpkg", [BOXES[0], None], population=[1, 2]))
    (tmp_path / "a.csv").write_text("lon,lat,population\n10,50,1\n,50,2")
    with pytest.raises(InputError, match=r"row 3: lon is blank. Give a number, or delete the row"):
        zones_in(tmp_path / "a.csv")


def test_guesses_are_said_saved_and_reported(town, tmp_path):
    zones = towns.write_layer(
        tmp_path / "z.gpkg", BOXES, id=[1, 2, 3, 4], code=[11, 12, 13, 14], pop=[9] * 4
    )
    (tmp_path / "od.csv").write_text("o,d,flow\n11,14,150\n11,14,50\n13,11,100\n99,11,5")
    keys = {"demand.zones": zones, "demand.od": tmp_path / "od.csv"}
    study = geotransit.run(
        town / "town.toml", designs="metro", evaluations=100, settings=keys, out=tmp_path / "out"
    )
    saved = tomllib.loads((tmp_path / "out/settings.toml").read_text())["demand"]
    assert [saved[key] for key in ("zone_id", "population", "origin", "destination", "trips")] == [
        "code",
        "pop",
        "o",
        "d",
        "flow",
    ]
    sections = study.report.read_text("utf-8").split("<h2>The inputs</h2>")[1].split("<h3>")[1:]
    for section, words in zip(
        sections, ("od.csv", "demand.zone_id is taken", "added up", "unknown zones"), strict=True
    ):
        assert words in section


@pytest.mark.parametrize("water", ["lake", "sea"])
def test_water_does_not_count_towards_a_zones_area(tmp_path, water):
    town = towns.town_map()
    shore = [(x, 3100) for x in (-9000, 2000, 15000)]
    if water == "lake":
        town.way([*shore, (15000, 20000), (-9000, 20000), shore[0]], natural="water")
    else:
        town.way(shore[::-1], natural="coastline")
    zones = towns.write_layer(
        tmp_path / "z.gpkg", [shapely.box(500, 2000, 4500, 9000)], population=[1000]
    )
    study = geotransit.run(
        town.save(tmp_path / "a.osm"),
        until="demand",
        settings={"demand.zones": zones},
        out=tmp_path / "out",
    )
    assert study.city["zones"].people.sum() == pytest.approx(1000, rel=0.01)


def test_pins_in_a_kml_file_are_passed_over(tmp_path):
    pin = "<Placemark><Point><coordinates>10,50</coordinates></Point></Placemark>"
    line = (
        "<Placemark><LineString><coordinates>10,50 10.1,50</coordinates></LineString></Placemark>"
    )
    folders = f"<Folder><name>a</name>{pin}</Folder><Folder><name>b</name>{pin}{line}</Folder>"
    (tmp_path / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    assert shapely.length(read_layer(tmp_path / "a.kml", (1,), None).shapes) == pytest.approx([0.1])


@pytest.mark.parametrize(
    "parts",
    [
        [[(0, 0), (3000, 0)], [(3000, 10), (0, 10)]],
        [[(0, 0), (3000, 0)], [(3000, 0), (1500, 20), (0, 0)]],
        [[(1000, 0), (1980, 0)], [(3000, 0), (2000, 0)], [(0, 0), (990, 0)]],
    ],
)
def test_a_line_in_several_parts_is_run_once_from_end_to_end(tmp_path, parts):
    path = towns.write_layer(tmp_path / "a.gpkg", [shapely.MultiLineString(parts)])
    (sketch,) = sketches_of(read_layer(path, (1,), None))
    assert shapely.LineString(towns.HOME.to_xy(sketch.path)).length == pytest.approx(3000, rel=0.01)


def test_a_path_in_a_list_of_set_starts_from_the_current_folder(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.zip").touch()
    sections = load_pipeline(town / "town.toml", [], {"existing.gtfs": ["mine.zip"]}).sections
    assert sections.existing.gtfs == (tmp_path / "mine.zip",)


def test_lintims_units_hold_in_and_out(tmp_path):
    files = {
        "Stop.giv": "1;a;A;0;0\n2;b;B;3;4",
        "Edge.giv": "1;1;2;6000;600;900",
        "OD.giv": "1;2;100",
        "Global.cnf": "gen_conversion_coordinates; 1\nperiod_length; 60",
        "Config.cnf": 'include; "Global.cnf"\ntime_units_per_minute; 60\n'
        "period_length; 7200\ngen_conversion_length; 0.001",
        "a.lin": "1;1;1;8",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    area = towns.area_of(tmp_path, {"existing.lines": tmp_path / "a.lin"})[1]
    line = area.today.lines[0]
    assert (line.headway_min, *line.main.km, *line.main.minutes) == (15, 6, 10)
    assert np.hypot(*np.diff(area.xy, axis=0)[0]) == pytest.approx(5000)
    assert area.instance.trips.sum() == 50
    assert line_concept(area, area.today).endswith(b"1; 1; 1; 8\n")
