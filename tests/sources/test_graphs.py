"""Each form in which osmnx saves a graph gives the streets of the map that it came from."""

import networkx as nx
import osmnx
import pytest

from geotransit.city.streets.basemap import build_basemap
from tests import towns


@pytest.fixture
def osm(tmp_path):
    """Write a grid with two one-way streets across it, and a lane that ends in steps."""
    grid, block = towns.Map(), towns.BLOCK
    grid.grid()
    grid.way([(0, 0), (block, block)], highway="residential", oneway="yes", name="Up")
    grid.way([(block, block), (2 * block, 0)], highway="residential", oneway="-1", name="Back")
    grid.way([(2 * block, 2 * block), (600, 600)], highway="residential", name="Hill")
    grid.way([(600, 600), (3 * block, 3 * block)], highway="steps", name="Hill")
    return grid.save(tmp_path / "grid.osm")


def all_one_way(path, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "all_oneway", True)
    return osmnx.graph_from_xml(path, simplify=False)


FORMS = {
    "simplified": lambda path, _: osmnx.graph_from_xml(path),
    "all one-way": all_one_way,
    "undirected": lambda path, _: osmnx.convert.to_undirected(osmnx.graph_from_xml(path)),
    "text ids": lambda path, _: nx.relabel_nodes(osmnx.graph_from_xml(path), "{}-0".format),
}


@pytest.mark.parametrize("form", FORMS)
def test_buses_drive_where_they_do_on_the_map(osm, form, monkeypatch, tmp_path):
    osmnx.save_graphml(FORMS[form](osm, monkeypatch), tmp_path / "a.graphml")
    streets = build_basemap(tmp_path / "a.graphml").streets
    rises = {}
    for way, name in enumerate(streets.names):
        forward, backward = streets.bus[way].tolist()
        if forward != backward:
            first, last = streets.xy[streets.ways.row(way)[[0, -1]]]
            rises[name] = (last[1] > first[1]) == forward
    assert rises == {"Up": True, "Back": True}
    hill = [way for way, name in enumerate(streets.names) if name == "Hill"]
    assert streets.walk[hill].all()
    assert not streets.bus[hill].any(axis=1).all()
