"""Matrices, candidate links and candidate routes."""

from unittest.mock import Mock

import numpy as np
import pytest
import shapely

import geotransit
from geotransit.city.candidates import matrices
from geotransit.city.streets import drives
from geotransit.compute.driving import ways_along
from geotransit.compute.geometry import delaunay_pairs
from tests import towns


@pytest.fixture(scope="module")
def stages(town, tmp_path_factory):
    return towns.stages_of(
        town / "town.osm", tmp_path_factory.mktemp("links"), city__propose_stops=False
    )


def stop(stages, name):
    return stages.instance.stops.names.index(name)


def test_a_ride_takes_its_distance_at_the_roads_speed_plus_dwell(stages):
    bus = stages.matrices.value.bus
    (ride,) = np.flatnonzero(
        (bus.origin == stop(stages, "Stop 0/0")) & (bus.destination == stop(stages, "Stop 8/0"))
    )
    assert bus.km[ride] == pytest.approx(2, abs=0.03)
    # Stops every 350 m would cost 0.3 min each. Of that, passing one saves only 0.09.
    pace = 60 / 29 + (0.3 - 0.09) / 0.35
    assert bus.minutes[ride] == pytest.approx(bus.km[ride] * pace + 4 * 0.09, abs=0.01)


def test_nobody_walks_across_the_river(stages):
    instance = stages.instance
    middle = stages.basemap.value.frame.to_xy(
        towns.HOME.to_lonlat(np.array([[2500, towns.RIVER_Y]]))
    )
    east, up = (instance.origins.xy - middle).T
    south, north = (
        np.where(bank, np.hypot(east, up), np.inf).argmin() for bank in (up < 0, up > 0)
    )
    assert np.hypot(*(instance.origins.xy[south] - instance.origins.xy[north])) < 1000
    assert instance.walk_min[south, north] > 2500 / 75
    assert stop(stages, "Stop 10/8") not in instance.access.row(south)


def test_many_stops_get_a_sparse_matrix_of_the_same_rides(stages, monkeypatch):
    whole = stages.matrices.value.bus
    monkeypatch.setattr(matrices, "ALL_PAIRS_UP_TO", 10)
    sparse = matrices.bus_matrix(stages.stops.value, stages.speeds.value)
    assert len(sparse.km) < len(whole.km)
    assert sparse.minutes.tolist() == whole.minutes[whole.effort <= 15].tolist()


def test_links_are_split_at_stops_and_keep_off_the_river(stages):
    links = stages.instance.links
    assert links.find(stop(stages, "Stop 0/0"), stop(stages, "Stop 2/0")) >= 0
    assert links.find(stop(stages, "Stop 0/0"), stop(stages, "Stop 4/0")) < 0
    assert links.find(stop(stages, "Stop 10/8"), stop(stages, "Stop 10/0")) < 0
    assert (links.reverse >= 0).all()


@pytest.mark.parametrize(
    "xy",
    [
        [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)],
        [(0, 0), (0, 0), (1, 0), (0, 1), (1, 1)],
        [(0, 0), (5, 5)],
    ],
)
def test_delaunay_joins_points_in_a_row_or_on_top_of_each_other(xy):
    assert set(delaunay_pairs(np.array(xy, float)).ravel()) == set(range(len(xy)))


@pytest.mark.xdist_group("porto_alegre")
def test_a_bus_can_drive_every_candidate_route_without_a_break_or_a_u_turn(porto_alegre):
    (links, routes), roads = porto_alegre.candidates.value, porto_alegre.stops.value.roads
    turns = set(zip(roads.turns.rows().tolist(), roads.turns.to.tolist(), strict=True))
    assert routes.size > 3000
    for route in range(0, routes.size, 10):
        hops = [
            links.way_paths.row(way)
            for way in ways_along(links.links, tuple(routes.row(route).tolist()), loop=False)
        ]
        edges = np.concatenate([hops[0], *(hop[1:] for hop in hops[1:])])
        assert turns.issuperset(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
        assert not roads.is_u_turn(edges[:-1], edges[1:]).any()


def test_the_saved_matrices_need_only_numpy(town, tmp_path):
    study = geotransit.run(town / "town.osm", until="matrices", out=tmp_path)
    with np.load(tmp_path / "city/matrices.npz", allow_pickle=False) as saved:
        assert saved["stop_ids"].tolist() == study.city["stops"].id.tolist()
        assert saved["bus_operating_cost"] == pytest.approx(
            2 * saved["bus_km"] + 78 * saved["bus_min"] / 60
        )
        assert saved["format"] == 1
    assert shapely.is_valid(study.city["zones"].geometry).all()


def test_drives_between_many_stops_are_those_on_the_whole_streets(stages, monkeypatch):
    stops = np.arange(len(stages.instance.stops))
    whole = stages.router.rides(stops)
    monkeypatch.setattr(drives, "_CONTRACTED_FROM", 2)
    np.testing.assert_allclose(stages.router.rides(stops), whole, rtol=1e-3)
    assert whole[1][stop(stages, "Stop 0/0"), stop(stages, "Stop 8/0")] == pytest.approx(
        2, abs=0.03
    )


def test_other_terminals_need_no_second_contraction_or_search(stages, monkeypatch):
    roads, points = stages.router.city.roads, stages.router.city.points
    table = drives.DriveTable(roads.turns, roads.km[:, None], points)
    stops = np.flatnonzero(stages.router.city.on_street)
    whole = table.between(stops)
    monkeypatch.setattr(drives, "_CONTRACTED_FROM", 2)
    monkeypatch.setattr(drives, "contracted", contracting := Mock(wraps=drives.contracted))
    monkeypatch.setattr(drives, "PathFinder", searching := Mock(wraps=drives.PathFinder))
    table.between(stops[:-3])
    np.testing.assert_allclose(table.between(stops[2:]), whole[:, 2:, 2:], rtol=1e-3)
    assert (contracting.call_count, searching.call_count) == (1, len(stops))
