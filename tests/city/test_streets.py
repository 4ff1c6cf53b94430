import networkx as nx
import numpy as np
import osmnx as ox
import pytest

import geotransit
from geotransit import InputError
from geotransit.city.streets.basemap import build_basemap
from geotransit.city.streets.frame import Frame, box_in_degrees
from geotransit.city.streets.roads import build_roads
from geotransit.city.streets.tags import speed_limit, street_rules
from tests import towns
from tests.notes import heard

BOTH, FORWARD, BACKWARD, NONE = (True, True), (True, False), (False, True), (False, False)


@pytest.mark.parametrize(
    ("tags", "bus", "car"),
    [
        ({"highway": "primary"}, BOTH, BOTH),
        ({"highway": "primary", "access": "no", "psv": "yes"}, BOTH, NONE),
        ({"highway": "primary", "psv": "yes", "bus": "no"}, NONE, BOTH),
        ({"highway": "primary", "oneway": "yes", "oneway:bus": "no"}, BOTH, FORWARD),
        ({"highway": "primary", "oneway": "yes", "busway": "opposite_lane"}, BOTH, FORWARD),
        ({"highway": "primary", "oneway": "-1"}, BACKWARD, BACKWARD),
        ({"highway": "primary", "junction": "roundabout"}, FORWARD, FORWARD),
        ({"highway": "motorway"}, FORWARD, FORWARD),
        ({"highway": "motorway", "oneway": "no"}, BOTH, BOTH),
        ({"highway": "busway", "access": "no"}, BOTH, NONE),
        ({"highway": "pedestrian"}, NONE, NONE),
        ({"highway": "pedestrian", "bus": "yes"}, BOTH, NONE),
        ({"highway": "service", "service": "parking_aisle"}, NONE, NONE),
    ],
)
def test_the_most_specific_tag_wins(tags, bus, car):
    assert street_rules(tags)[1:3] == (bus, car)


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50),
        ("30 mph", 48.28),
        ("DE:urban", 50),
        ("DE:zone30", 30),
        ("walk", 6),
        ("none", 130),
        ("50;80", 50),
        ("0", None),
        ("signals", None),
        ("5000", None),
    ],
)
def test_speed_limits(text, kmh):
    assert speed_limit(text) == pytest.approx(kmh, abs=0.01)


def test_unusable_speed_limits_are_reported_once_with_a_count(tmp_path):
    grid, notes = towns.Map(), []
    grid.grid(maxspeed="0")
    with heard(notes):
        streets = build_basemap(grid.save(tmp_path / "a.osm")).streets
    assert [text[:10] for text in notes if "maxspeed" in text] == ["10 streets"]
    assert (streets.bus_kmh == 26).all()


def test_the_default_area_is_the_town_and_not_its_long_road(tmp_path):
    town = towns.town_map()
    town.way([(5000, 0), *((x, 0) for x in range(5500, 150_000, 500))], highway="trunk")
    assert 15 <= build_basemap(town.save(tmp_path / "a.osm")).area.area / 1e6 < 25


def test_an_area_without_streets_is_refused(town):
    with pytest.raises(InputError, match=r"town\.osm has no streets that a bus can use"):
        build_basemap(town / "town.osm", box_in_degrees((11, 50, 11.1, 50.1)))


@pytest.mark.parametrize("box", [None, (179.96, -17.01, -179.95, -16.96)])
def test_a_town_across_180_degrees_keeps_its_size(tmp_path, box):
    streets = build_basemap(
        towns.town_map(Frame(179.97, -17)).save(tmp_path / "a.osm"), box and box_in_degrees(box)
    ).streets
    assert np.ptp(streets.xy, axis=0) == pytest.approx([5000, 3000], rel=0.001)


@pytest.mark.parametrize(("tags", "turns"), [({}, 0), ({"except": "psv"}, 2)])
def test_a_turn_restriction_binds_buses_unless_they_are_excepted(tmp_path, tags, turns):
    grid = towns.Map()
    across, up = grid.grid()
    members = [("way", across[2], "from"), ("node", grid.node(0, 500), "via"), ("way", up[0], "to")]
    grid.relation(members, type="restriction", restriction="no_left_turn", **tags)
    streets = build_basemap(grid.save(tmp_path / "a.osm")).streets
    roads = build_roads(streets)
    way = streets.osm_id[roads.way]
    assert ((way[roads.turns.rows()] == across[2]) & (way[roads.turns.to] == up[0])).sum() == turns


def test_osmnx_can_route_on_the_street_graph(town, tmp_path):
    graph = geotransit.run(town / "town.osm", until="streets", out=tmp_path).street_graph()
    lon, lat = towns.HOME.to_lonlat(np.array([[0.0, 0], [5000, 3000]])).T
    nodes, edges = ox.graph_to_gdfs(graph)
    ends = [np.hypot(nodes.x - x, nodes.y - y).idxmin() for x, y in zip(lon, lat, strict=True)]
    assert nx.shortest_path_length(graph, *ends, weight="length") == pytest.approx(8000, rel=0.001)
    assert (
        ox.routing.route_to_gdf(graph, ox.shortest_path(graph, *ends, weight="travel_time"))
        .highway.eq("secondary")
        .all()
    )
    assert edges.crs == "EPSG:4326"
