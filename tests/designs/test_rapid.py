from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

import geotransit
from geotransit import InputError
from geotransit.city.candidates.corridors import build_corridors
from geotransit.city.streets.basemap import build_basemap
from geotransit.designs.rapid.annealing import desirability
from geotransit.designs.rapid.brief import rapid_problem
from geotransit.designs.rapid.design import RAPID
from geotransit.designs.rapid.evaluator import Evaluator
from geotransit.designs.rapid.settings import RapidSettings
from geotransit.designs.rapid.solve import solve
from geotransit.model import Network, Sparse
from geotransit.search.chains import Search
from geotransit.study.routing.drawing import drawn
from tests import towns
from tests.designs.running import design
from tests.notes import heard
from tests.reference import dijkstra_minutes

MARIN = [361, 466, 522, 672, 912, 1035]


@pytest.fixture(scope="module")
def marin(pipelines):
    designs, area = towns.area_of(pipelines / "marin9.toml")
    return [rapid_problem(RAPID.brief(area, settings)) for settings in designs.values()]


def covered(problem, method, **effort):
    return solve(method, problem, problem.pool, Search(**effort))


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_marins_published_optima_are_proven(marin, method):
    found = [covered(problem, method) for problem in marin]
    assert [result.covered for result in found] == [result.bound for result in found] == MARIN


@pytest.mark.parametrize("case", range(6))
def test_annealing_at_the_papers_effort_averages_within_two_percent(marin, case):
    # Runs of the fourth case differ most, so it gets the paper's 20.
    found = [
        covered(marin[case], "annealing", seed=seed, evaluations=900)
        for seed in range(1, 21 if case == 3 else 4)
    ]
    assert max(result.effort.evaluations for result in found) == 900
    assert np.mean([result.covered for result in found]) >= 0.98 * MARIN[case]


@pytest.mark.parametrize("method", ["annealing", "swarm"])
def test_the_number_of_lines_can_be_fixed(area, method):
    keys = {"budget": 100, "max_pool": 60, "shared_track": False, "car_ratio": 2}
    problem = rapid_problem(RAPID.brief(area, RapidSettings(kind="rapid", lines=2, **keys)))
    best = max(
        Evaluator().score(problem.pool, pair)
        for pair in combinations(range(len(problem.pool)), 2)
        if problem.pool.line_cost[list(pair)].sum() <= 100
    )
    found = covered(problem, method, evaluations=1200)
    assert (len(found.lines), found.covered) == (2, pytest.approx(best))


def test_the_papers_schedule_sets_the_effort(area):
    result = design(area, "rapid", method="annealing", stages=6, moves_per_stage=20, max_pool=60)
    assert result.effort.evaluations == 120


def test_a_stopped_proof_gives_a_valid_bound(marin):
    found = covered(marin[4], "exact", evaluations=1500)
    assert found.covered <= MARIN[4] <= found.bound
    assert found.covered < found.bound


@pytest.mark.parametrize("seed", range(8))
def test_exact_enumeration_and_the_milp_agree(tmp_path, seed):
    towns.random_folder(tmp_path, seed, 5, 2, station_cost=[1, 2, 0, 1, 1])
    _, area = towns.area_of(
        tmp_path,
        {"model.transfer_min": 1 + seed % 3, "model.wait_factor": seed % 2 / 5},
    )
    keys = {
        "budget": 14 + seed,
        "car_ratio": 1.6,
        "loops": seed % 2 == 0,
        "shared_track": seed % 4 > 1,
        "max_lines": 3,
    }
    results = [
        design(area, "rapid", method=method, **keys)
        for method in ("exact", "enumeration", "milp", "hybrid")
    ]
    assert len({result.objective for result in results}) == 1
    # Where riders wait, the assignment may cover more, as they take whichever line comes first.
    assert seed % 2 or all(r.after["covered_trips"] == r.objective for r in results)
    assert all(
        result.after["cost"] <= keys["budget"] and result.details["proven_optimal"]
        for result in results
    )


def test_the_pool_holds_every_simple_path_and_cycle(tmp_path):
    graph = nx.Graph(list(towns.random_folder(tmp_path, 3, 7, 6)[2]))
    problem = rapid_problem(
        RAPID.brief(towns.area_of(tmp_path)[1], RapidSettings(kind="rapid", loops=True))
    )
    paths = {
        tuple(path)
        for pair in combinations(sorted(graph), 2)
        for path in nx.all_simple_paths(graph, *pair)
    }
    assert {line.stops for line in problem.lines if not line.main.loop} == paths
    assert sum(line.main.loop for line in problem.lines) == len(list(nx.simple_cycles(graph))) > 0


def test_coverage_over_a_base_network_agrees_with_dijkstra(area):
    problem = rapid_problem(RAPID.brief(area, RapidSettings(kind="rapid", max_pool=40)))
    for lines in [(), (3,), (1, 17, 30), (5, 6, 7, 8, 39)]:
        minutes = dijkstra_minutes(
            problem.instance, Network(tuple(problem.lines[at] for at in lines)) + area.today
        )
        low, high = (
            problem.instance.trips[minutes <= problem.target_min + slack].sum()
            for slack in (-0.02, 0.02)
        )
        assert low - 1e-3 <= Evaluator().score(problem.pool, lines) <= high + 1e-3


def test_d1_counts_only_stations_not_yet_served_and_a_part_of_a_line_is_no_novelty():
    stations = Sparse.from_rows([[0, 1, 2], [1, 2], [1, 2, 3]])
    trips = np.array([1.0, 10, 100, 1000])
    scores = [
        desirability(stations, trips, np.array([0]), np.array([1, 2]), only_new).tolist()
        for only_new in (True, False)
    ]
    assert scores == [[0, pytest.approx(1000 * 2 / 3)], [0, pytest.approx(1110 * 2 / 3)]]


def test_a_sweep_and_the_order_of_building_add_up(area):
    result = design(area, "rapid", budget=60, budgets=[20, 40], max_pool=100, evaluations=3000)
    sweep = [point.figures for point in result.variants["sweep"]]
    order = result.details["build_order"]
    assert [point["cost"] <= point["budget"] for point in sweep] == [True] * 3
    assert (
        0
        < result.before["covered_trips"]
        < sweep[0]["covered_trips"]
        < sweep[2]["covered_trips"]
        < area.instance.trips.sum()
    )
    assert sum(step["trips_added"] for step in order) == pytest.approx(
        result.after["covered_trips"] - result.before["covered_trips"]
    )
    assert sum(step["cost"] for step in order) == pytest.approx(result.after["cost"])
    assert not result.details["pool_is_complete"]


def test_too_small_a_budget_builds_nothing_and_names_the_cheapest(area):
    notes = []
    with heard(notes):
        result = design(area, "rapid", budget=1, max_pool=50)
    assert (len(result.network), result.after["cost"]) == (0, 0)
    assert "buys no line: the cheapest costs" in " ".join(notes)


@pytest.mark.parametrize(
    ("keys", "limit"), [({"max_km": 0.3}, "max_km is 0.3"), ({"min_km": 30}, "min_km is 30")]
)
def test_limits_that_leave_no_candidates_are_named(area, keys, limit):
    with pytest.raises(InputError, match=limit):
        design(area, "rapid", **keys)


def test_the_users_stations_pool_and_targets_are_used(town, tmp_path):
    points = [(200, 400), (1500, 600), (3000, 500), (4400, 900)]
    stations = towns.write_layer(tmp_path / "s.gpkg", shapely.points(points), name=list("ABCD"))
    keys = {
        "designs.brt.stations": stations,
        "designs.brt.mode": "rail",
        "designs.brt.car_ratio": 2,
    }
    first = geotransit.run(town / "town.toml", designs="brt", settings=keys, out=tmp_path / "a")[
        "brt"
    ]
    assert {*first.stops.name} <= set("ABCD")
    zones = first.zones.id
    (tmp_path / "t.csv").write_text(
        "o,d,minutes\n" + "".join(f"{a},{b},119\n" for a in zones for b in zones)
    )
    keys |= {
        "designs.brt.pool": tmp_path / "a/brt/lines.geojson",
        "designs.brt.targets": tmp_path / "t.csv",
    }
    second = geotransit.run(town / "town.toml", designs="brt", settings=keys, out=tmp_path / "b")[
        "brt"
    ].summary
    assert second["pool_size"] == len(first.lines) > 0
    assert second["before"]["covered_trips"] == pytest.approx(second["before"]["trips"])


def test_a_citys_lines_pay_once_for_a_street_and_have_their_stations_on_it(town):
    city = geotransit.load(town / "town.toml")
    keys = {"budget": 60, "cost_per_km": 5, "max_pool": 200, "evaluations": 3000}
    shared, apart = city.design("rapid", **keys), city.design("rapid", shared_track=False, **keys)
    lines = towns.HOME.flatten(shared.lines.geometry.to_numpy())
    track = shapely.union_all(lines, grid_size=1)
    assert shapely.length(lines).sum() > 1.05 * track.length
    assert shared.summary["after"]["cost"] == pytest.approx(5 * track.length / 1000, rel=0.02)
    assert apart.summary["after"]["cost"] == pytest.approx(
        5 * apart.lines.length_km.sum(), rel=1e-3
    )
    assert track.distance(towns.HOME.flatten(shared.stops.geometry.to_numpy())).max() < 1.5
    assert shared.stops.name.is_unique


def test_no_line_goes_round_a_block_to_touch_a_station(tmp_path):
    town = towns.Map()
    for y in (0, 150):
        town.way([(x, y) for x in range(0, 3001, 250)], highway="secondary")
    for x in range(0, 3001, 250):
        town.way([(x, 0), (x, 150)], highway="secondary")
    basemap = build_basemap(town.save(tmp_path / "a.osm"))
    points = [(100, 0), (850, 0), (1600, 150), (2350, 0)]
    xy = basemap.frame.to_xy(towns.HOME.to_lonlat(np.array(points, float)))

    def may_jog(max_turn_deg):
        links = build_corridors(xy, basemap.streets, max_turn_deg).links
        turns = np.column_stack(links.turns())[links.turn_allowed].tolist()
        return [links.find(1, 2), links.find(2, 3)] in turns

    assert (may_jog(None), may_jog(135)) == (True, False)


def test_a_trams_corners_are_limited(area):
    def most_corners(**keys):
        problem = rapid_problem(
            RAPID.brief(area, RapidSettings(kind="rapid", mode="tram", max_pool=300, **keys))
        )
        paths = (
            line.main.path for line in drawn(area, Network(tuple(problem.lines)), problem.tracks)
        )
        return max(len(shapely.LineString(path).simplify(20).coords) - 2 for path in paths)

    assert most_corners(max_corners_per_km=0) == 1
    assert 1 < most_corners() < most_corners(max_corners_per_km=5)
