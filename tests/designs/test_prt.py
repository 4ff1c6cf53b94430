from functools import cache
from itertools import combinations, compress, pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import geotransit
from geotransit.designs.prt.brief import prt_problem, prt_site
from geotransit.designs.prt.design import PRT
from geotransit.designs.prt.rules import guideways
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.start import first_network
from geotransit.pipeline.design import proposal_of
from tests import towns
from tests.designs.running import design
from tests.guideways import broken_rule_on_paths, share_along

VALUES = {"trip_value": 1, "minute_value": 0.05, "speed_kmh": 36}


@cache
def meet(xy, one, other):
    """Tell whether two tracks meet anywhere but at a station that they share."""
    shared = shapely.MultiPoint([xy[station] for station in set(one) & set(other)])
    lines = [shapely.LineString([xy[station] for station in track]) for track in (one, other)]
    return not lines[0].intersection(lines[1]).difference(shared).is_empty


@cache
def blocked(xy, track):
    line = shapely.LineString([xy[station] for station in track])
    return line.length == 0 or any(line.contains(shapely.Point(point)) for point in xy)


def broken_rule(xy, links):
    """Name the first rule that a network breaks, by shapely and networkx alone."""
    xy, tracks = tuple(map(tuple, np.asarray(xy).tolist())), {tuple(sorted(link)) for link in links}
    if any(blocked(xy, track) for track in tracks) or any(
        meet(xy, *pair) for pair in combinations(sorted(tracks), 2)
    ):
        return "crossing"
    graph = nx.DiGraph(links)
    for station in graph:
        entering, leaving = set(graph.pred[station]), set(graph.succ[station])
        if not (1 <= len(entering) <= 2 and 1 <= len(leaving) <= 2):
            return "degree"
        around = sorted(
            entering | leaving,
            key=lambda other: np.angle(complex(*np.subtract(xy[other], xy[station]))),
        )
        if len(around) == 4 and (around[0] in entering) == (around[2] in entering):
            return "junction"
    return (
        None
        if nx.number_strongly_connected_components(graph)
        == nx.number_weakly_connected_components(graph)
        else "components"
    )


def objective(xy, trips, links, cost_per_km):
    graph = nx.DiGraph([(a, b, {"weight": np.hypot(*(xy[a] - xy[b])) / 1000}) for a, b in links])
    rides = nx.all_pairs_dijkstra_path_length(graph)
    benefit = sum(
        trips[a, b] * max(1 - 0.05 * km * 60 / 36, 0)
        for a, reached in rides
        for b, km in reached.items()
    )
    return cost_per_km * graph.size("weight") - benefit


def links_of(result):
    return [(link.tail, link.head) for link in result.guideways]


def area_with(folder, xy, trips, links=None):
    return towns.area_of(towns.write_folder(folder, xy, trips, links))[1]


def test_the_reports_triangle(pipelines, tmp_path):
    study = geotransit.run(pipelines / "prt_triangle.toml", out=tmp_path)
    assert [found.summary["objective"] for found in study.designs.values()] == pytest.approx(
        [-25.2, -13.3333, -8, 0], abs=1e-4
    )
    assert [len(found.summary["links"]) for found in study.designs.values()] == [3, 4, 2, 0]


@pytest.mark.parametrize(("beta", "built"), [(0.1, 3), (0.33, 3), (0.34, 6), (0.66, 6), (0.67, 0)])
def test_the_symmetric_case_switches_where_its_formulas_say(tmp_path, beta, built):
    links = {pair: {"travel_time": 1, "cost": 1} for pair in combinations(range(3), 2)}
    area = area_with(tmp_path, [(0, 0), (1000, 0), (500, 866)], 3 * (1 - np.eye(3)), links)
    result = design(area, "prt", trip_value=1, minute_value=beta)
    assert len(result.guideways) == built
    assert result.objective == pytest.approx(3 * min(0, -5 + 9 * beta, -4 + 6 * beta))


@pytest.mark.parametrize("seed", range(3))
def test_exact_matches_an_independent_brute_force(tmp_path, seed):
    xy, trips, _ = towns.random_folder(tmp_path, seed, 4)
    options = [
        [link for link, on in zip(permutations(range(4), 2), chosen, strict=True) if on]
        for chosen in product((0, 1), repeat=12)
    ]
    least = min(
        objective(xy, trips, links, 2 + 3 * seed) for links in options if not broken_rule(xy, links)
    )
    result = design(
        towns.area_of(tmp_path)[1],
        "prt",
        method="exact",
        cost_per_km=2 + 3 * seed,
        **VALUES,
    )
    assert (result.objective, result.details["proven_optimal"]) == (pytest.approx(least), True)


@pytest.mark.parametrize("seed", range(12))
def test_the_default_method_matches_exact_on_five_stations(tmp_path, seed):
    towns.random_folder(tmp_path, seed, 5)
    area = towns.area_of(tmp_path)[1]
    keys = VALUES | {"cost_per_km": (0.5, 4, 12, 22)[seed % 4], "robust": seed > 9}
    assert design(area, "prt", **keys).objective == pytest.approx(
        design(area, "prt", method="exact", **keys).objective, abs=1e-3
    )


# On so small a grid, many stations are in a row or on top of each other.
layouts = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=2, max_size=12)


@given(layouts, st.sampled_from(["annealing", "report"]), st.booleans(), st.sampled_from([0.1, 5]))
def test_every_network_obeys_every_rule(tmp_path_factory, points, method, robust, cost_per_km):
    xy, trips = 500 * np.array(points), 3 * (1 - np.eye(len(points)))
    area = area_with(tmp_path_factory.mktemp("prt"), xy, trips)
    result = design(
        area,
        "prt",
        method=method,
        robust=robust,
        cost_per_km=cost_per_km,
        evaluations=1500,
        **VALUES,
    )
    assert broken_rule(xy, links_of(result)) is None
    assert result.objective == pytest.approx(objective(xy, trips, links_of(result), cost_per_km))
    graph = nx.DiGraph(links_of(result))
    cut = [
        not nx.has_path(nx.restricted_view(graph, [], [link]), *link) for link in links_of(result)
    ]
    assert [link.figures["closure_cuts_off"] for link in result.guideways] == cut
    assert not (robust and any(cut))


@pytest.mark.parametrize("seed", range(4))
def test_the_first_network_joins_all_stations(tmp_path, seed):
    xy, _, _ = towns.random_folder(tmp_path, seed, 30)
    problem = prt_problem(prt_site(PRT.brief(towns.area_of(tmp_path)[1], PrtSettings(kind="prt"))))
    links = guideways(first_network(problem.plan, problem.short, (seed, 0)))
    assert broken_rule(xy, links) is None
    assert [len(part) for part in nx.strongly_connected_components(nx.DiGraph(links))] == [30]


def test_empty_vehicles_return_and_count_towards_the_fleet(tmp_path):
    area = area_with(tmp_path, [(0, 0), (3600, 0)], np.array([[0, 100], [20, 0]]))
    result = design(area, "prt", cost_per_km=1, **VALUES)
    assert [
        (link.figures["passengers"], link.figures["empty_vehicles"]) for link in result.guideways
    ] == [(100, 0), (20, pytest.approx(80))]
    assert result.after["prt_vehicles"] == 200 * 6 / 60
    assert result.guideways[0].figures["benefit_lost_if_closed"] == pytest.approx(100 * 0.7)


def test_no_guideway_carries_more_than_its_capacity(tmp_path):
    towns.random_folder(tmp_path, 2, 8)
    area = towns.area_of(tmp_path)[1]
    free, held = (
        design(area, "prt", cost_per_km=20, capacity_per_hour=most, evaluations=30_000, **VALUES)
        for most in (None, 150)
    )
    assert max(link.figures["vehicles_per_hour"] for link in free.guideways) > 150
    assert max(link.figures["vehicles_per_hour"] for link in held.guideways) <= 150 + 1e-5


def test_dearer_guideway_means_less_of_it(pipelines, tmp_path):
    study = geotransit.run(
        pipelines / "bristol16.toml",
        evaluations=100_000,
        settings={"designs.thrifty.cost_weights": [1, 10]},
        out=tmp_path,
    )
    assert (
        study["thrifty"].summary["after"]["guideway_km"]
        < study["generous"].summary["after"]["guideway_km"]
    )
    assert (np.diff([point["cost"] for point in study["thrifty"].summary["sweep"]]) < 0).all()


def test_water_and_named_areas_cost_more_or_are_banned(town, tmp_path):
    _, area = towns.area_of(town / "town.toml")
    region = towns.write_layer(tmp_path / "a.gpkg", [shapely.box(-900, -900, 6000, 4000)])

    def prices(**keys):
        return sorted(
            g.figures["cost"] / g.figures["length_km"]
            for g in design(
                area, "prt", stations=10, cost_per_km=1, evaluations=9000, **keys
            ).guideways
        )

    assert prices()[-1] > 1.01
    assert prices(water_factor="ban")[-1] == pytest.approx(1)
    assert prices(dear_areas=region, dear_factor=2)[0] == pytest.approx(2)
    assert prices(avoid=region) == []


def merges_twice(links):
    graph = nx.DiGraph(links)
    plain = graph.subgraph(station for station in graph if graph.out_degree[station] == 1)
    merges = [station for station in graph if graph.in_degree[station] == 2]
    return any(
        set(graph.succ[onward]) & set(merges)
        for merge in merges
        if merge in plain
        for onward in {merge} | nx.descendants(plain, merge)
    )


def congestion(xy, trips, links, at):
    graph = nx.DiGraph([(a, b, {"weight": np.hypot(*(xy[a] - xy[b])) / 600}) for a, b in links])
    flows = dict.fromkeys(links, 0)
    for a, (minutes, paths) in nx.all_pairs_dijkstra(graph):
        for b, path in paths.items():
            for link in pairwise(path):
                flows[link] += trips[a, b] * (minutes[b] < 20)
    return sum(0.05 * graph.edges[link]["weight"] * n * (n / at) ** 2 for link, n in flows.items())


@pytest.mark.parametrize("method", ["exact", "annealing"])
@pytest.mark.parametrize(
    "keys", [{"diverge_between_merges": True}, {"congested_per_hour": 30}], ids=str
)
def test_the_merge_rule_and_congestion_match_brute_force(tmp_path, keys, method):
    xy, trips, _ = towns.random_folder(tmp_path, 1, 4)
    every = list(permutations(range(4), 2))
    sound = [
        links
        for on in product((0, 1), repeat=12)
        if not broken_rule(xy, links := list(compress(every, on)))
    ]
    values = [objective(xy, trips, links, 0.2) for links in sound]
    least = min(
        value + congestion(xy, trips, links, 30)
        if "congested_per_hour" in keys
        else value + 1e9 * merges_twice(links)
        for value, links in zip(values, sound, strict=True)
    )
    result = design(
        towns.area_of(tmp_path)[1], "prt", method=method, cost_per_km=0.2, **VALUES, **keys
    )
    assert result.objective == pytest.approx(least)


def test_the_merge_rule_forbids_what_would_otherwise_be_built(tmp_path):
    towns.random_folder(tmp_path, 0, 14)
    area, keys = towns.area_of(tmp_path)[1], VALUES | {"cost_per_km": 5, "evaluations": 40_000}
    built = [design(area, "prt", diverge_between_merges=rule, **keys) for rule in (False, True)]
    assert [merges_twice(links_of(result)) for result in built] == [True, False]


def drawn_guideways(found, frame):
    return list(zip(found.lines["from"], found.lines["to"], strict=True)), frame.flatten(
        found.lines.geometry.to_numpy()
    )


@pytest.mark.parametrize("own_stations", [False, True])
def test_a_citys_guideways_follow_its_streets_and_have_one_ridership(town, tmp_path, own_stations):
    points = [(130, 1010), (1000, 240), (1620, 1235), (2400, 500), (3000, 1400), (900, 2300)]
    stations = (
        towns.write_layer(tmp_path / "s.gpkg", shapely.points(points)) if own_stations else 12
    )
    found = geotransit.load(town / "town.toml").design(
        "prt", stations=stations, cost_per_km=1, evaluations=20_000
    )
    links, lines = drawn_guideways(found, towns.HOME)
    grid = [shapely.LineString([(x, 0), (x, 3000)]) for x in range(0, 5001, 250)]
    grid += [shapely.LineString([(0, y), (5000, y)]) for y in range(0, 3001, 250)]
    assert len(links) >= 6
    assert broken_rule_on_paths(links, lines) is None
    assert share_along(lines, grid, 20 if own_stations else 3) > 0.98
    after = found.summary["after"]
    assert after["guideway_km"] == pytest.approx(shapely.length(lines).sum() / 1000, rel=1e-3)
    assert after["prt_trips"] == pytest.approx(found.stops.boardings.sum(), rel=1e-4)


def test_straight_guideways_stay_a_choice(town):
    result = design(
        towns.area_of(town / "town.toml")[1],
        "prt",
        stations=8,
        on_streets=False,
        cost_per_km=3,
        evaluations=4000,
    )
    assert {len(link.path) for link in result.guideways} == {2}


def test_capacity_holds_for_the_riders_that_a_city_network_wins(town):
    area = towns.area_of(town / "town.toml")[1]
    keys = {"stations": 8, "cost_per_km": 3, "evaluations": 8000}

    def busiest(**more):
        return max(
            link.figures["vehicles_per_hour"]
            for link in design(area, "prt", **keys, **more).guideways
        )

    most = 0.7 * busiest()
    assert busiest(capacity_per_hour=most) <= most + 1e-3


@pytest.mark.xdist_group("porto_alegre")
def test_porto_alegres_guideways_break_no_rule(pipelines):
    city = geotransit.load(pipelines / "porto_alegre.toml")
    found = city.design("pods", evaluations=40_000)
    assert broken_rule_on_paths(*drawn_guideways(found, proposal_of(found).area.frame)) is None
    assert len(found.stops) > 15
    assert found.stops.name.is_unique
