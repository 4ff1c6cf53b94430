"""Buses that obey physics: their hops, their dwell, and where they may stop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geotransit.city.streets.motion import least_minutes, within_reason
from geotransit.compute.driving import hops_along
from geotransit.model.dwell import dwell_min, saved_by_passing_min
from geotransit.study.routing.drawing import bus_along
from tests import towns
from tests.rerouting import driven_seconds


@pytest.mark.parametrize("metres", [30, 200, 494, 800, 5000])
def test_the_least_time_is_that_of_a_bus_driven_second_by_second(metres):
    assert 60 * least_minutes(metres / 1000) == pytest.approx(driven_seconds(metres), abs=0.2)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(100, 900)), min_size=1, max_size=12))
def test_a_timetables_hops_are_mended_within_its_total(hops):
    minutes, km = np.array(hops, float).T / [[1], [1000]]
    mended = within_reason(minutes, km)
    assert mended.sum() == pytest.approx(minutes.sum())
    if minutes.sum() > least_minutes(km).sum() + len(km) / 30:
        assert (mended >= least_minutes(km)).all()
    if (minutes > least_minutes(km) + 1 / 30).all():
        assert mended.tolist() == minutes.tolist()


def test_only_the_hops_beside_an_impossible_one_give_up_time():
    mended = within_reason(np.array([2.0, 2, 0, 2, 2]), np.full(5, 0.4))
    assert mended == pytest.approx([2, 1.65, 0.7, 1.65, 2])


def test_a_feed_that_no_bus_could_keep_makes_no_design_quicker_than_a_bus(town, tmp_path):
    tables = towns.feed_tables()
    for call in tables["stop_times"]:
        start = int(call["trip_id"].split("/")[2])
        # 500 m in 12 s is 150 km/h.
        minute, second = divmod(60 * start + 12 * call["stop_sequence"], 60)
        clock = f"{minute // 60:02d}:{minute % 60:02d}:{second:02d}"
        call["arrival_time"] = call["departure_time"] = clock
    feed = towns.write_feed(tmp_path / "fast.zip", tables)
    area = towns.area_of(town / "town.toml", {"existing.gtfs": feed})[1]
    instance, routes = area.instance, [area.today.lines[0].stops]
    routes += [tuple(instance.routes.row(n).tolist()) for n in range(0, instance.routes.size, 20)]
    for stops in routes:
        driven = bus_along(area, stops)
        assert (60 * driven.minutes >= [driven_seconds(1000 * km) for km in driven.km]).all()
        if searched := hops_along(instance.links, stops, loop=False):
            minutes = searched[0] + instance.model.dwell_min
            assert minutes.sum() == pytest.approx(driven.minutes.sum())


def line_dwell(calls, riders):
    return calls * dwell_min(riders / calls, 2.5)


def test_dwell_is_that_of_parties_who_come_at_random():
    rng = np.random.default_rng(1)
    parties = rng.poisson(1.5, 200_000)
    seconds = 20 * (parties > 0) + 2.5 * 2 * parties
    assert 60 * dwell_min(3, 2.5) == pytest.approx(seconds.mean(), rel=0.01)
    assert saved_by_passing_min(3) == pytest.approx(
        line_dwell(1000, 3000) - line_dwell(999, 3000), rel=0.01
    )


def test_thinning_a_busy_lines_stops_saves_what_it_did_in_portland():
    """A line of 60 calls, 42 min and 90 boardings loses a quarter of its stops."""
    assert (line_dwell(60, 180) - line_dwell(45, 180)) / 42 == pytest.approx(0.06, abs=0.01)
    assert (line_dwell(60, 30) - line_dwell(45, 30)) / 42 < 0.01


def stopping_ways(tmp_path, kerb, *others):
    """Return the names of the streets on which buses call for a kerb beside a grid's street."""
    grid = towns.Map()
    grid.grid(name="Grid")
    for points, tags in others:
        grid.way(points, name="Other", **tags)
    for x, y, name in ((125, 5, "West"), (875, 5, "East"), (*kerb, "Here")):
        grid.node(x, y, highway="bus_stop", name=name)
    stages = towns.stages_of(grid.save(tmp_path / "a.osm"), tmp_path, city__propose_stops=False)
    city, streets = stages.stops.value, stages.basemap.value.streets
    edges = city.points.row(city.stops.names.index("Here"))
    return {streets.names[way] for way in city.roads.way[edges]}


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "trunk_link"},
        {"highway": "trunk", "oneway": "yes", "maxspeed": "90"},
        {"highway": "primary", "bridge": "yes"},
    ],
    ids=["ramp", "expressway", "flyover"],
)
def test_a_stop_lends_nothing_to_a_fast_road_nearby_but_one_on_it_is_used(tmp_path, tags):
    road = [(0, 250), (100, 290), (900, 290), (1000, 250)], tags
    assert stopping_ways(tmp_path, (400, 255), road) == {"Grid"}
    assert "Other" in stopping_ways(tmp_path, (400, 295), road)
    assert stopping_ways(tmp_path, (400, 255), (road[0], {"highway": "primary"})) == {
        "Grid",
        "Other",
    }
