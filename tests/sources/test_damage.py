"""Damaged files give a result or a clear error, and never another exception."""

import gzip
from contextlib import suppress

import numpy as np
import osmium
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geotransit import InputError
from geotransit.city.streets.basemap import build_basemap
from geotransit.pipeline.settings import load_pipeline
from geotransit.sources.demand.trips import read_pairs
from geotransit.sources.files.layers import read_layer
from geotransit.sources.gtfs.patterns import read_timetable
from geotransit.sources.networks.folder import read_folder
from tests import towns

SCRAPS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"-",
    b"\xff",
    b"1e999",
    b"NA",
    b":",
    b".",
    b"9" * 30,
    b"<",
    b"0",
    b"[]",
]
damage = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 3, 40, 10**9]), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=4,
)
thorough = settings(max_examples=120)


def damaged(data, edits):
    for place, length, scrap in edits:
        at = int(place * len(data))
        data = data[:at] + scrap + data[at + length :]
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@thorough
@given(edits=damage, table=st.sampled_from(["nodes", "links", "demand"]))
def test_network_folders(folder, edits, table):
    towns.random_folder(folder / "net", 1, 4, 2)
    path = folder / "net" / f"{table}.csv"
    path.write_bytes(damaged(path.read_bytes(), edits))
    with suppress(InputError):
        assert np.isfinite(read_folder(folder / "net").trips).all()


@thorough
@given(
    edits=damage,
    text=st.sampled_from(
        [b"z;1;2;3\n1;0;1,5;2\n2;3;0;4\n3;5;6;0\n", b"o,d,trips\n1,2,3.5\n2,1,4\n"]
    ),
)
def test_trip_tables(folder, edits, text):
    (folder / "od.csv").write_bytes(damaged(text, edits))
    with suppress(InputError):
        assert (read_pairs(folder / "od.csv").value >= 0).all()


@thorough
@given(
    edits=damage,
    table=st.sampled_from(["stops", "stop_times", "trips", "routes", "calendar", "agency", None]),
)
def test_feeds(folder, edits, table):
    tables = towns.feed_tables()
    tables["stop_times"] = tables["stop_times"][:20]
    if table:
        tables[table] = damaged(towns.csv_text(tables[table]).encode(), edits)
    path = towns.write_feed(folder / "feed.zip", tables)
    if not table:
        path.write_bytes(damaged(path.read_bytes(), edits))
    with suppress(InputError):
        patterns = read_timetable([path], None, None, lambda at: np.ones(len(at), bool)).patterns
        assert all(np.isfinite(pattern.minutes).all() for pattern in patterns)


@thorough
@given(edits=damage, suffix=st.sampled_from(["osm", "osm", "osm.gz", "osm.pbf"]))
def test_osm_files(folder, edits, suffix):
    small = towns.Map()
    across, _ = small.grid(3, 3, maxspeed="30")
    small.relation(
        [("way", across[0], ""), ("node", small.node(100, 5, highway="bus_stop"), "stop")],
        type="route",
        route="bus",
    )
    data = small.save(folder / "whole.osm").read_bytes()
    if suffix == "osm.pbf":
        with osmium.SimpleWriter(str(folder / "whole.pbf"), overwrite=True) as writer:
            for item in osmium.FileProcessor(str(folder / "whole.osm")):
                writer.add(item)
        data = (folder / "whole.pbf").read_bytes()
    (folder / f"a.{suffix}").write_bytes(
        damaged(gzip.compress(data, mtime=0) if suffix == "osm.gz" else data, edits)
    )
    with suppress(InputError):
        assert build_basemap(folder / f"a.{suffix}").area.area > 0


@given(edits=damage)
def test_layers(folder, edits):
    path = towns.write_layer(folder / "a.geojson", [shapely.box(0, 0, 500, 500)], people=[5])
    path.write_bytes(damaged(path.read_bytes(), edits))
    with suppress(InputError):
        assert shapely.is_valid(read_layer(path, (2,), None).shapes).all()


@thorough
@given(edits=damage)
def test_pipeline_files(folder, town, edits):
    (folder / "a.toml").write_bytes(damaged((town / "town.toml").read_bytes(), edits))
    with suppress(InputError):
        assert load_pipeline(folder / "a.toml", [], {}).name == "a"
