import json
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely

import geotransit
from geotransit import InputError
from geotransit.designs.bus.changes.retiming import at_headway
from geotransit.model import Network
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.study.routing.drawing import drawn
from tests import towns, weeks
from tests.designs.running import design, routes
from tests.literature import hypervolume, score_routes
from tests.notes import heard

FREE = {"headways_min": [], "max_riders_losing": 1, "turn_anywhere": True}
LITERATURE = {"model.wait_factor": 0, "model.transfer_min": 5}


def bus(area, **keys):
    return design(area, "bus", **{"evaluations": 8000, "fleet": 20} | keys)


def objective_of(area, result):
    return result.objective or Score.of(area.instance, result.network).mean_trip_min


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_brute_force_optimum_of_both_objectives(tmp_path, seed):
    _, _, links = towns.random_folder(tmp_path, seed, 6, 3)
    (tmp_path / "links.csv").write_text(
        towns.csv_text(
            [
                {"from": a, "to": b} | row
                for pair, row in links.items()
                for a, b in (pair, pair[::-1])
            ]
        )
    )
    graph = nx.Graph(list(links))
    paths = [
        list(map(str, path))
        for pair in combinations(graph, 2)
        for path in nx.all_simple_paths(graph, *pair, cutoff=4)
    ]
    whole = [
        pair
        for pair in combinations(paths, 2)
        if len({*pair[0], *pair[1]}) == 6 and {*pair[0]} & {*pair[1]}
    ]
    best = np.min([score_routes(tmp_path, pair, 2, 2, 5) for pair in whole], axis=0)
    _, area = towns.area_of(tmp_path, LITERATURE)
    for column, objective in enumerate(("travel_time", "route_time")):
        result = bus(area, fleet=None, lines=2, max_stops=5, objective=objective)
        assert objective_of(area, result) == pytest.approx(best[column])
        assert score_routes(tmp_path, routes(area, result.network), 2, 2, 5)[
            column
        ] == pytest.approx(best[column])


def test_lines_end_only_at_terminals(tmp_path):
    towns.random_folder(tmp_path, 4, 12, 25, terminal=[1, 0] * 6)
    result = bus(towns.area_of(tmp_path, LITERATURE)[1], fleet=None, lines=4, max_stops=6)
    assert {line.stops[end] % 2 for line in result.network for end in (0, -1)} == {0}
    assert result.network.served(12).all()


def test_mandl_reaches_both_proven_optima(pipelines, tmp_path):
    study = geotransit.run(pipelines / "mandl1.toml", out=tmp_path)
    assert [found.summary["objective"] for found in study.designs.values()] == pytest.approx(
        [10.1798, 63], abs=1e-4
    )


def test_our_saved_records_obey_the_rules_and_score_as_stated(data):
    rules = {
        "mandl1": (6, 2, 8),
        "mumford0": (12, 2, 15),
        "mumford1": (15, 10, 30),
        "mumford2": (56, 10, 22),
        "mumford3": (60, 12, 25),
    }
    paths = list((Path(__file__).parents[2] / "benchmarks/records").glob("*.json"))
    assert len(paths) == 10
    for path in paths:
        record, network = json.loads(path.read_text()), path.stem.partition("_")[0]
        scores = score_routes(
            data / "networks" / network,
            [route.split("-") for route in record["routes"]],
            *rules[network],
        )
        assert scores == pytest.approx(
            (record["mean_trip_min"], record["route_time_min"]), abs=1e-6
        )


def test_city_lines_keep_every_limit(area):
    result = bus(
        area,
        min_headway_min=5,
        max_headway_min=15,
        min_km=3,
        max_km=7,
        people_near_stop=0.5,
        **FREE,
    )
    assert result.network.vehicles == 20
    assert area.instance.people_near(result.network.served(len(area.instance.stops))) >= 0.5
    for line in result.network:
        assert line.vehicles == int(line.vehicles)
        assert 5 <= line.headway_min <= 15
        assert line.vehicles * line.headway_min == pytest.approx(
            1.12 * sum(p.minutes.sum() for p in line.patterns) + line.turn_min
        )
        assert all(3 <= pattern.km.sum() <= 7 for pattern in line.patterns)
        assert len(set(line.stops)) == len(line.stops)


def test_with_todays_fleet_a_design_gains_what_a_planner_would(town, tmp_path):
    """Today a line of two stops takes a bus every two minutes, while all ride the long one."""
    long, stub = weeks.street(4, 0, 18), weeks.street(8, 0, 2)
    ends = [shapely.box(0, 800, 1000, 1200), shapely.box(3500, 800, 4500, 1200)]
    (tmp_path / "od.csv").write_text("o,d,trips\nw,e,60\ne,w,60\n")
    zones = towns.write_layer(tmp_path / "zones.gpkg", ends, id=["w", "e"])
    keys = {"demand.zones": zones, "demand.od": tmp_path / "od.csv", "demand.period_hours": 1}

    def area_with(*lines):
        tables = towns.feed_running(*(
            (name, way, range(360, 600, headway))
            for name, stops, headway in lines for way in (stops, stops[::-1])
        ))  # fmt: skip
        feed = towns.write_feed(tmp_path / "feed.zip", tables)
        return towns.area_of(town / "town.toml", keys | {"existing.gtfs": feed})[1]

    area = area_with(("long", long, 30), ("stub", stub, 2))
    by_hand = Network(
        tuple(at_headway(x, 15 if x.id == "long" else 10, area.instance.model) for x in area.today)
    )
    result = bus(area, fleet="existing")
    found, theirs = (
        Comparison(area.today_score, Score.of(area.instance, network)).generalised_gain
        for network in (result.network + result.kept, by_hand)
    )
    assert max(result.network.vehicles, by_hand.vehicles) <= area.today.vehicles + 1e-9
    assert found > theirs > 0


def test_a_kept_line_stays_and_its_buses_count(area):
    result = bus(area, keep=["B4"], **FREE)
    assert [line.id for line in result.kept] == ["B4"]
    assert result.network.vehicles == 17
    with pytest.raises(InputError, match=r"no line 'B5' to keep.*B4"):
        bus(area, keep=["B5"])


def test_required_stops_are_served_and_avoided_areas_are_not_entered(area, tmp_path):
    region = shapely.box(1800, 700, 3200, 1300)
    result = bus(
        area,
        fleet=10,
        must_serve=["Stop 0/12", "Stop 18/0"],
        avoid=towns.write_layer(tmp_path / "a.gpkg", [region]),
    )
    assert {"Stop 0/12", "Stop 18/0"} <= {
        area.instance.stops.names[stop] for line in result.network for stop in line.stops
    }
    flat = area.frame.flatten(towns.HOME.unflatten(region))
    assert not any(
        flat.intersects(shapely.LineString(p.path)) for p in drawn(area, result.network).patterns
    )


def test_a_search_can_start_from_todays_lines(area):
    result = bus(area, start="existing", fleet=6, evaluations=1)
    assert {frozenset(line.stops) for line in area.today} & {
        frozenset(line.stops) for line in result.network
    }


def test_lines_get_the_buses_that_their_riders_need_or_the_shortfall_is_stated(town):
    _, busy = towns.area_of(
        town / "town.toml", {"model.bus_capacity": 9, "demand.mode_choice": False}
    )
    roomy = bus(busy, fleet=40, **FREE)
    assert (
        roomy.details["fleet_shortfall"],
        Score.of(busy.instance, roomy.network).figures()["overcrowded_lines"],
    ) == (0, 0)
    notes = []
    with heard(notes):
        short = bus(busy, fleet=5, **FREE)
    assert short.network.vehicles == 5
    assert f"need {short.details['fleet_shortfall']} more buses" in " ".join(notes)


def test_a_ring_of_stops_gets_a_loop_when_loops_are_allowed(tmp_path):
    angles = np.arange(6) * np.pi / 3
    links = {(stop, (stop + 1) % 6): {"travel_time": 2} for stop in range(6)}
    towns.write_folder(
        tmp_path, 1000 * np.column_stack([np.cos(angles), np.sin(angles)]), 1 - np.eye(6), links
    )
    _, area = towns.area_of(tmp_path, LITERATURE)
    assert objective_of(area, bus(area, fleet=None, lines=1)) == pytest.approx(14 / 3)
    result = bus(area, fleet=None, lines=1, loops=True)
    assert (objective_of(area, result), result.network.lines[0].main.loop) == (
        pytest.approx(3.6),
        True,
    )


def test_heavy_demand_between_the_ends_gets_an_express_when_that_is_allowed(tmp_path):
    trips = 1 - np.eye(8)
    trips[0, 7] = trips[7, 0] = 500
    towns.write_folder(
        tmp_path,
        [(1000 * x, 0) for x in range(8)],
        trips,
        {(x, x + 1): {"travel_time": 2} for x in range(7)},
    )
    result = bus(
        towns.area_of(tmp_path, LITERATURE | {"model.dwell_min": 1})[1],
        fleet=None,
        lines=2,
        express=True,
    )
    express = next(line for line in result.network if line.main.via)
    assert (sorted(express.stops), express.main.minutes.sum()) == ([0, 7], 15)


def test_a_citys_front_shows_what_more_buses_buy(town, tmp_path):
    study = geotransit.run(
        town / "town.toml",
        designs="bus",
        settings={f"designs.bus.{key}": value for key, value in (FREE | {"pareto": True}).items()},
        evaluations=20_000,
        out=tmp_path,
    )
    front = study["bus"].summary["front"]
    assert len(front) >= 6
    assert (np.diff([p["vehicles"] for p in front]) > 0).all()
    assert (np.diff([p["mean_trip_min"] for p in front]) < 0).all()
    assert all(
        (tmp_path / "bus" / name).stat().st_size
        for name in ("front.svg", "front.csv", *(p["layer"] for p in front))
    )


def test_mumford1s_front_passes_the_published_one(data, pipelines):
    _, area = towns.area_of(pipelines / "mumford1.toml")
    front = bus(
        area, fleet=None, lines=15, min_stops=10, max_stops=30, pareto=True, evaluations=900_000
    ).variants["front"]
    folder = data / "networks/mumford1"
    ours = np.array(
        [
            score_routes(folder, routes(area, point.network), 15, 10, 30)[::-1]
            for point in front[::2]
        ]
    )
    theirs = np.loadtxt(folder / "published_front.csv", delimiter=",", skiprows=1)
    assert hypervolume(ours, (2000, 34)) > hypervolume(theirs, (2000, 34))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_km": 40}, "Only 0 distinct lines.*min_km"),
        ({"fleet": 2, "keep": ["B4"]}, "cannot run any new lines"),
        ({"must_serve": ["Stop 0/13"]}, "Did you mean 'Stop 0/12'"),
    ],
)
def test_limits_that_cannot_be_met_are_named(area, keys, message):
    with pytest.raises(InputError, match=message):
        bus(area, **keys)
