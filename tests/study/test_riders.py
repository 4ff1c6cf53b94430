"""Who rides, how many, and where."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import geotransit
from geotransit.model import Network, Sparse
from geotransit.model.travel_model import CITY_MODEL
from geotransit.scoring.assignment import assign
from geotransit.scoring.choice import riders_at
from tests import towns
from tests.instances import bare_instance, kernel_minutes, line
from tests.plain_scorer import wait
from tests.reference import dijkstra_minutes

FIXED = {"demand.mode_choice": False, "demand.spread": False}


def area_of(town, **keys):
    return towns.area_of(
        town / "town.toml", {key.replace("__", "."): v for key, v in keys.items()}
    )[1]


def test_cost_and_real_minutes_and_riders_by_hand():
    walks = Sparse.from_pairs([0, 1], [0, 1], [4.0, 2.0], 2)
    instance = bare_instance(2, [[0, 10], [0, 0]], walks, walk_weight=2, wait_weight=1.5)
    # The ten riders had a trip that cost twice as much.
    instance = replace(instance, market=instance.trips * 59**1.25, pivots=instance.trips > 0)
    found = assign(instance, Network((line("a", [0, 1], [10], 10),)))
    assert (found.minutes[0, 1], found.cost[0, 1]) == pytest.approx(
        (4 + 5 + 10 + 2, 8 + 7.5 + 10 + 4)
    )
    # Times are still those of the ten trips.
    assert (found.boardings.sum(), found.ride_min) == pytest.approx((10 * 2**1.25, 100))


def test_the_kernel_agrees_with_dijkstra_between_places(area):
    np.testing.assert_allclose(
        kernel_minutes(area.searched, area.today),
        dijkstra_minutes(area.searched, area.today),
        atol=0.05,
    )


def test_the_assignment_agrees_with_dijkstra_where_no_lines_share_a_stop(area):
    found, theirs = area.today_score.assignment, dijkstra_minutes(area.instance, area.today)
    within_cap = found.minutes < area.instance.model.max_trip_min
    # A stop's two directions are both of use only to the few who may as well set out backwards.
    assert np.isclose(found.cost, theirs, atol=1e-6)[within_cap].mean() > 0.99
    assert found.riders == pytest.approx(riders_at(area.instance, found.cost))


def test_places_stand_for_all_people_and_are_drawn_apart(area):
    for travel in (area.riders.judged, area.riders.searched):
        assert travel.origins.people.sum() / (len(travel.origins) / 64) == pytest.approx(
            area.zones.people.sum(), rel=0.05
        )
    assert set(area.instance.origins.zone) == set(range(len(area.zones)))
    assert cKDTree(area.instance.origins.xy).query(area.searched.origins.xy)[0].min() > 0


def test_better_service_draws_riders_and_worse_loses_them(town):
    city = geotransit.load(town / "town.toml")
    ratios = [
        city.score(city.today.assign(headway_min=h)).summary["change"]["ridership_ratio"]
        for h in (7.5, 15, 30)
    ]
    assert ratios[1] == pytest.approx(1)
    # The elasticities to frequency that are published for buses.
    assert 2**0.22 < ratios[0] < 2**1.04
    assert 2**-1.04 < ratios[2] < 2**-0.22


def test_fixed_trips_are_release_1s(town):
    city = geotransit.load(town / "town.toml", settings=FIXED)
    summary = city.score(city.today.assign(headway_min=5)).summary
    assert summary["after"]["trips"] == pytest.approx(
        0.04 * city.layers["zones"].people.sum(), rel=1e-4
    )
    assert summary["change"]["ridership_ratio"] == 1


def test_a_rate_of_trips_keeps_its_meaning(town):
    area = area_of(town, demand__trips_per_person_hour=0.02)
    assert area.instance.trips.sum() == pytest.approx(0.02 * area.zones.people.sum())


def test_a_trip_table_is_todays_riders_and_the_forecast_pivots_on_it(town, tmp_path):
    halves = [shapely.box(0, 800, 1000, 1200), shapely.box(4000, 800, 5000, 1200)]
    zones = towns.write_layer(tmp_path / "a.gpkg", halves, id=["w", "e"])
    (tmp_path / "od.csv").write_text("o,d,trips\nw,e,300\n")
    keys = {"demand.zones": zones, "demand.od": tmp_path / "od.csv", "demand.period_hours": 1}
    city = geotransit.load(town / "town.toml", settings=keys | {"model.crowding_weight": 0})
    summary = city.score(city.today.assign(headway_min=7.5)).summary
    assert (summary["before"]["riders"], summary["after"]["trips"]) == pytest.approx((300, 300))
    assert summary["change"]["riders_before_min"] - summary["change"][
        "riders_after_min"
    ] == pytest.approx(wait(CITY_MODEL, 15, 1) - 3.75, abs=0.05)
    cost, saved = summary["before"]["generalised_min"], wait(CITY_MODEL, 15, 1.9) - 1.9 * 3.75
    assert summary["change"]["generalised_gain"] == pytest.approx(saved / cost, rel=0.02)
    assert summary["change"]["ridership_ratio"] == pytest.approx(
        (1 - saved / cost) ** -1.25, rel=0.01
    )


def test_without_counts_todays_buses_are_not_overfull(town):
    city = geotransit.load(town / "town.toml", settings={"model.bus_capacity": 3})
    summary = city.design("bus", fleet=6, evaluations=500).summary
    assert summary["before"]["share_overcrowded"] <= 0.02
    assert city.today.peak_occupancy.max() > 0.8
    assert not summary["riders_are_calibrated"]
    assert "uncalibrated" in summary["demand_source"]


def test_riders_from_beyond_the_edge_board_where_their_line_crosses_it(town, tmp_path):
    west = towns.write_layer(tmp_path / "a.gpkg", [shapely.box(0, 0, 2400, 3000)])
    area = area_of(town, city__boundary=west)
    edge, inner = area.today_score.stop_boardings[area.stop_index.find(["408", "404"])]
    assert edge > 2 * inner
    zones = towns.write_layer(
        tmp_path / "b.gpkg",
        shapely.box([0, 4000, 9000], 800, [1000, 5000, 9900], 1200),
        id=[*"abc"],
    )
    (tmp_path / "od.csv").write_text("o,d,trips\nb,a,300\nc,a,50\n")
    area = area_of(town, city__boundary=west, demand__zones=zones, demand__od=tmp_path / "od.csv")
    assert area.instance.trips.sum() == pytest.approx(30)
    assert area.today_score.stop_boardings.argmax() == area.stop_index.find(["408"])


def test_a_station_and_an_airport_bring_riders(tmp_path):
    town = towns.town_map()
    town.node(1000, 500, railway="station", name="Central")
    town.node(4000, 2500, aeroway="terminal")
    stages = towns.stages_of(town.save(tmp_path / "a.osm"), tmp_path)
    assert np.trim_zeros(stages.demand.value.sites.inbound) == pytest.approx(
        [0.01 * stages.places.value.people.sum()] * 2
    )


def test_a_group_gets_its_own_figures(town, tmp_path):
    halves = shapely.box(0, [0, 1900], 5000, [1900, 3000])
    zones = towns.write_layer(
        tmp_path / "a.gpkg", halves, population=[9000, 9000], south=[500, 0], north=[0, 70]
    )
    city = geotransit.load(
        town / "town.toml", settings={"demand.zones": zones, "demand.groups": ["south", "north"]}
    )
    lines = city.today
    lines.loc[lines.line == "B8", "headway_min"] = 2
    south, north = city.score(lines).summary["groups"]
    assert (south["count"], north["count"]) == pytest.approx((500, 70), rel=0.01)
    assert north["riders_gaining"] > 0.8 > 0.5 > south["riders_gaining"]
    assert north["jobs_within_45_min_after"] > north["jobs_within_45_min_before"]


def test_no_gain_is_claimed_over_guessed_headways(tmp_path):
    town = towns.town_map()
    street = town.way([(x * 250, 1000) for x in range(21)], highway="secondary")
    town.relation([("w", street, "")], type="route", route="bus", ref="1")
    design = geotransit.load(town.save(tmp_path / "a.osm")).design("bus", evaluations=300)
    assert "%" not in repr(design)
    assert not design.summary["change"]["is_measured"]


def test_the_headline_leads_with_todays_riders(study):
    change = study["bus"].summary["change"]
    assert f"Today's riders take {change['riders_after_min']:.1f} min on average" in repr(
        study["bus"]
    )
    assert "They save {:.1%} to {:.1%} of".format(*change["gain_range"]) in repr(study["bus"])
    assert "buses and costs" in study.report.read_text("utf-8")
