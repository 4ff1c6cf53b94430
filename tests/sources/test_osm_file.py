import bz2
import gzip

import osmium
import pytest

from geotransit import InputError
from geotransit.sources.osm import reading as osm_file
from geotransit.sources.osm.reading import read_osm
from tests.towns import Map


def outline(path):
    data = read_osm(path)
    return [(way.id, way.tags, way.lonlat.tolist()) for way in data.highways], len(data.nodes)


def test_every_format_reads_alike(town, tmp_path):
    text = (town / "town.osm").read_bytes()
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(text))
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(text))
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(town / "town.osm")):
            writer.add(item)
    for name in ("a.osm.gz", "a.osm.bz2", "a.osm.pbf"):
        assert outline(tmp_path / name) == outline(town / "town.osm")


def test_a_way_is_split_where_the_file_lacks_a_node(tmp_path):
    clipped = Map()
    clipped.way([(0, 0), (100, 0), 9999, (300, 0), (400, 0), (500, 0)], highway="primary")
    assert [len(way.lonlat) for way in read_osm(clipped.save(tmp_path / "a.osm")).highways] == [
        2,
        3,
    ]


def test_ways_before_their_nodes_and_an_editors_negative_ids_are_read(tmp_path):
    way = '<way id="-1"><nd ref="-5"/><nd ref="6"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "a.osm").write_text(
        f'<osm version="0.6">{way}<node id="-5" lat="1" lon="2"/><node id="6" lat="1" '
        'lon="3"/></osm>'
    )
    assert read_osm(tmp_path / "a.osm").highways[0].lonlat.tolist() == [[2, 1], [3, 1]]


def test_a_file_that_unpacks_past_the_limit_is_refused(town, tmp_path, monkeypatch):
    monkeypatch.setattr(osm_file, "MAX_UNPACKED_MB", 0.01)
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress((town / "town.osm").read_bytes()))
    with pytest.raises(InputError, match="above the limit"):
        read_osm(tmp_path / "a.osm.gz")
