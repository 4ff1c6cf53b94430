"""Where a bus may go, and what else a map says in less usual ways."""

import re
from xml.etree import ElementTree as ET

import numpy as np
import osmium
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geotransit import InputError
from geotransit.city.streets.access import passes
from geotransit.city.streets.basemap import build_basemap
from geotransit.city.streets.frame import box_in_degrees
from geotransit.city.streets.roads import build_roads
from geotransit.city.streets.tags import street_rules
from geotransit.sources.osm.reading import read_osm
from tests import towns

BOTH, NEITHER, FORWARD, BACKWARD = (True, True), (False, False), (True, False), (False, True)


def tags_of(text):
    return dict(pair.split("=", 1) for pair in text.split(", ") if pair)


@pytest.mark.parametrize(
    ("text", "bus"),
    [
        ("maxheight=2.8", NEITHER), ("maxheight=9'6\"", NEITHER), ("maxheight=14'", BOTH),
        ("maxheight=default", BOTH), ("maxheight:physical=2,5 m", NEITHER),
        ("maxwidth=2.1", NEITHER), ("maxweight=3.5", NEITHER), ("maxweight=7500 kg", NEITHER),
        ("maxweight=20 st", BOTH), ("maxweight=7.5, maxweight:bus=none", BOTH),
        ("maxweight=7.5, maxweight:conditional=none @ (psv)", BOTH), ("maxweight:hgv=7.5", BOTH),
        ("bus:backward=no", FORWARD), ("motor_vehicle:forward=no", BACKWARD),
        ("motor_vehicle:forward=no, psv=yes", BOTH), ("oneway:motor_vehicle=yes", FORWARD),
        ("oneway:motor_vehicle=yes, oneway:bus=no", BOTH),
        ("oneway=yes, bus:lanes:backward=designated", BOTH),
        ("oneway=yes, bus:lanes:backward=no", FORWARD), ("oneway=-1, lanes:psv:forward=1", BOTH),
        ("motor_vehicle=agricultural;forestry", NEITHER), ("access=delivery; destination", BOTH),
        ("access=psv", BOTH), ("vehicle=permit", NEITHER),
    ],
)  # fmt: skip
def test_tags_open_and_close_a_street_to_buses(text, bus):
    assert street_rules({"highway": "secondary"} | tags_of(text)).bus == bus


@pytest.mark.parametrize(
    ("text", "bus", "car"),
    [
        ("barrier=bollard", False, False), ("barrier=block, psv=yes", True, False),
        ("barrier=gate", True, True), ("barrier=lift_gate, access=private", False, False),
        ("barrier=gate, locked=yes", False, False), ("barrier=bus_trap", True, False),
        ("barrier=height_restrictor, maxheight=2.2", False, True), ("barrier=kerb", True, True),
    ],
)  # fmt: skip
def test_who_gets_past_a_barrier(text, bus, car):
    assert passes(tags_of(text)) == (bus, car)


def drive_km(path, first, last):
    """Return the shortest legal drive from the end of one step of the map to that of another."""
    basemap = build_basemap(path)
    roads = build_roads(basemap.streets)
    xy = towns.HOME.to_xy(basemap.frame.to_lonlat(basemap.streets.xy))
    graph = csr_array(
        (roads.km[roads.turns.to], roads.turns.to, roads.turns.start), (len(roads.km),) * 2
    )
    ends = np.hstack([xy[roads.tail], xy[roads.head]])
    starts, goals = (
        np.flatnonzero(np.abs(ends - np.ravel(step)).max(axis=1) < 1) for step in (first, last)
    )
    return dijkstra(graph, indices=starts, min_only=True)[goals].min()


def blocks():
    """Draw a grid of 5 by 5 in which each side of a block is a way."""
    town, ways = towns.Map(), {}
    for a in range(0, 1001, 250):
        for b in range(0, 1000, 250):
            for step in (((b, a), (b + 250, a)), ((a, b), (a, b + 250))):
                ways[step] = ways[step[::-1]] = town.way(step, highway="tertiary")
    return town, ways


A, B, C, D, E, F = (250, 500), (500, 500), (750, 500), (750, 750), (500, 750), (500, 250)


@pytest.mark.parametrize(
    "tags", [{"restriction__psv": "no_left_turn"}, {"restriction": "no_entry"}]
)
def test_a_restriction_holds_from_each_of_its_ways(tmp_path, tags):
    town, ways = blocks()
    members = [
        ("way", ways[A, B], "from"),
        ("way", ways[F, B], "from"),
        ("node", town.node(*B), "via"),
        ("way", ways[B, E], "to"),
    ]
    town.relation(members, type="restriction", **tags)
    path = town.save(tmp_path / "a.osm")
    assert [drive_km(path, (start, B), (B, E)) > 0.3 for start in (A, F, C)] == [True, True, False]


@pytest.mark.parametrize(
    ("rule", "longer"),
    [("no_left_turn", [True, False, False]), ("only_left_turn", [False, False, True])],
)
def test_a_restriction_through_a_way_bans_only_the_whole_manoeuvre(tmp_path, rule, longer):
    town, ways = blocks()
    town.relation(
        [("way", ways[A, B], "from"), ("way", ways[B, C], "via"), ("way", ways[C, D], "to")],
        type="restriction",
        restriction=rule,
    )
    path = town.save(tmp_path / "a.osm")
    trips = [((A, B), (C, D)), ((F, B), (C, D)), ((A, B), (C, (1000, 500)))]
    assert [drive_km(path, *trip) > 0.55 for trip in trips] == longer


@pytest.mark.parametrize("driven", [False, True])
def test_a_bollard_stops_buses_unless_todays_pass_it(town, tmp_path, driven):
    drawn = towns.town_map()
    drawn.way(
        [(2500, 1750), drawn.node(2500, 1875, barrier="bollard"), (2500, 2000)], highway="secondary"
    )
    tables = towns.feed_tables()
    route = towns.HOME.to_lonlat(
        np.array([(125, 1000), (2500, 1000), (2500, 2000 if driven else 1700)], float)
    )
    tables["shapes"] = [
        {"shape_id": "s", "shape_pt_lon": x, "shape_pt_lat": y, "shape_pt_sequence": n}
        for n, (x, y) in enumerate(route)
    ]
    tables["trips"] = [trip | {"shape_id": "s"} for trip in tables["trips"]]
    keys = {
        "city.osm": drawn.save(tmp_path / "a.osm"),
        "existing.gtfs": towns.write_feed(tmp_path / "a.zip", tables),
    }
    area = towns.area_of(town / "town.toml", keys)[1]
    ends = [int(area.stop_index.find([name])[0]) for name in ("410", "810")]
    assert (area.router.rides(np.array(ends))[1][0, 1] < 2) == driven
    assert area.basemap.streets.walk.all()


def square(x, y, side=60):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


def mapped(tmp_path, draw, boundary=None):
    town = towns.Map()
    town.grid()
    draw(town)
    return build_basemap(town.save(tmp_path / "a.osm"), boundary)


def test_a_mall_and_a_hospital_are_workplaces_however_they_are_mapped(tmp_path):
    def draw(town):
        town.way(square(50, 50), building="yes", shop="mall")
        town.relation(
            [("way", town.way(square(300, 300)), "outer")], type="multipolygon", amenity="hospital"
        )

    land = mapped(tmp_path, draw).land
    assert land.buildings[0, 2] == 0 < land.buildings[0, 3]
    assert sorted(land.amenities[:, 3]) == [300, 600]
    assert len(land.landmarks) == 1


def test_a_long_coastline_that_only_brushes_the_town_gives_a_sea(tmp_path):
    shore = [(x, 1100) for x in (90_000, 70_000, 50_000, 30_000, -20_000, -40_000, -60_000)]
    box = box_in_degrees((9.999, 49.999, 10.015, 50.01))
    assert (
        mapped(tmp_path, lambda town: town.way(shore, natural="coastline"), box).land.all_water.area
        > 1e6
    )


def test_a_bus_limit_does_not_slow_cars(tmp_path):
    streets = mapped(
        tmp_path,
        lambda town: town.way(
            [(0, 0), (250, 250)], highway="primary", maxspeed="60", maxspeed__bus="20"
        ),
    ).streets
    assert (streets.bus_kmh[-1], streets.car_kmh[-1]) == (15, 60)


def test_routes_and_stops_of_other_modes(tmp_path):
    def draw(town):
        street = [("way", town.way([(0, 0), (1000, 0)], highway="primary"), "")]
        for tags in (
            {"ref": "N4", "interval": "00:01:30"},
            {"ref": "N5", "name": "Nachtbus N5"},
            {"ref": "6", "opening_hours": "Fr 23:30-04:00"},
        ):
            town.relation(street, type="route", route="bus", **tags)
        town.node(9, 9, public_transport="stop_position", aerialway="station")

    basemap = mapped(tmp_path, draw)
    assert [(route.line, route.headway_min) for route in basemap.routes if route.is_local] == [
        ("N4", 1.5)
    ]
    assert not len(basemap.kerbs)


def test_a_ferry_is_one_of_todays_lines(tmp_path):
    town = towns.town_map()
    piers = [town.node(2500, y, amenity="ferry_terminal") for y in (1750, 2000)]
    members = [
        *(("node", pier, "stop") for pier in piers),
        ("way", town.way(piers, route="ferry"), ""),
    ]
    town.relation(members, type="route", route="ferry", ref="F1", interval="10")
    (line,) = towns.area_of(town.save(tmp_path / "a.osm"))[1].today
    assert (line.id, line.mode, line.headway_min, len(line.patterns)) == ("F1", "ferry", 10, 2)


@pytest.fixture
def grid(tmp_path):
    town = towns.Map()
    town.grid()
    return town.save(tmp_path / "grid.osm")


def streets_of(path):
    return {way.id: (way.tags["highway"], way.lonlat.tolist()) for way in read_osm(path).highways}


@pytest.mark.parametrize("form", ["josm", "history", "history.pbf"])
def test_deleted_objects_and_old_versions_are_not_used(grid, tmp_path, form):
    text, expected = grid.read_text(), streets_of(grid)
    gone, kept = re.findall("<way.*</way>", text)[:2]
    del expected[int(gone.split('"')[1])]
    if form == "josm":
        text = text.replace(gone, gone.replace("<way", "<way action='delete'"))
    else:
        text = text.replace(gone, gone + gone.partition(">")[0] + ' visible="false"/>')
        text = text.replace(kept, kept.replace("tertiary", "track") + kept)
    (path := tmp_path / "a.osh").write_text(text)
    if form.endswith("pbf"):
        with osmium.SimpleWriter(str(tmp_path / "a.osh.pbf")) as writer:
            osmium.apply(str(path), writer)
        path = tmp_path / "a.osh.pbf"
    assert streets_of(path) == expected


def test_overpass_may_give_positions_inside_its_ways_but_must_give_them(grid, tmp_path):
    root = ET.fromstring(grid.read_text())
    nodes = {node.get("id"): node for node in root.findall("node")}
    for node in nodes.values():
        root.remove(node)
    (tmp_path / "bare.osm").write_bytes(ET.tostring(root))
    for point in root.iter("nd"):
        point.attrib |= {axis: nodes[point.get("ref")].get(axis) for axis in ("lat", "lon")}
    (tmp_path / "geom.osm").write_bytes(ET.tostring(root))
    assert streets_of(tmp_path / "geom.osm") == streets_of(grid)
    with pytest.raises(InputError, match=r"not the positions of their nodes.*out geom"):
        build_basemap(tmp_path / "bare.osm")


def test_libosmium_is_never_given_a_path_that_windows_could_not_open(grid, tmp_path, monkeypatch):
    expected, path = streets_of(grid), grid.rename(tmp_path / "José.osm")
    monkeypatch.setattr(osmium.io, "File", type("Refusing", (), {}))
    assert streets_of(path) == expected
