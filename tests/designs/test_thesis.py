from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from geotransit.designs.bus.thesis.costing import CompleteGraph, least_frequencies, price
from geotransit.designs.bus.thesis.express import least_mean_cycle, new_express_lines
from geotransit.designs.bus.thesis.walks import first_lines, neighbour, repaired
from geotransit.scoring.metrics import Score
from tests import towns
from tests.designs.running import design

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def random_roads(rng, count):
    xy = rng.random((count, 2))
    minutes = 20 * np.hypot(*(xy[:, None] - xy).T) + 0.5
    return CompleteGraph(
        minutes, minutes / 3, rng.integers(20, 41, (count, count)) * (1 - np.eye(count)), 50.0
    )


@given(seeds, st.integers(2, 6), st.sampled_from([0, 0.5]))
def test_karps_cycle_matches_brute_force(rng, count, missing):
    weights = np.where(
        np.eye(count) + (rng.random((count, count)) < missing),
        np.inf,
        rng.integers(-5, 6, (count, count)),
    )
    least = min(
        weights[c, np.roll(c, -1)].mean()
        for size in range(2, count + 1)
        for c in permutations(range(count), size)
    )
    cycle, mean = least_mean_cycle(weights)
    assert mean == pytest.approx(least)
    assert len(set(cycle)) == len(cycle)


@given(seeds, st.integers(1, 6), st.integers(1, 25))
def test_the_reduced_lp_matches_the_full_one(rng, lines, edges):
    uses = rng.choice([0, 0, 0, 1, 1, 2], (edges, lines)).astype(float)
    uses[~uses.any(axis=1), 0] = 1
    needed, cost = rng.random(edges) * 10, rng.random(lines) + 0.1
    frequencies = least_frequencies(uses, needed, cost)
    assert frequencies @ cost == pytest.approx(linprog(cost, A_ub=-uses, b_ub=-needed).fun)
    assert (uses @ frequencies >= needed - 1e-7).all()


def test_an_edge_used_twice_is_paid_twice_and_holds_twice_as_many():
    trips = np.zeros((3, 3))
    trips[0, 1] = 100
    priced = price(
        CompleteGraph(np.full((3, 3), 60.0), np.ones((3, 3)), trips, 10.0), ((0, 1, 0, 1, 2),)
    )
    assert (priced.frequencies.tolist(), priced.cost) == ([5], 25)


def test_repair_drops_stutters_lone_stops_and_twins():
    assert repaired([[1, 1, 2, 3, 1], [4, 4], [3, 1, 2], [2, 1, 3]]) == ((1, 2, 3), (1, 3, 2))


@given(seeds, st.integers(4, 12), st.integers(0, 3))
def test_the_first_lines_connect_all_stops_and_no_move_invents_one(rng, count, move):
    lines = first_lines(random_roads(rng, count), 3)
    graph = nx.DiGraph(
        [pair for walk in lines for pair in zip(walk, walk[1:] + walk[:1], strict=True)]
    )
    assert len(graph) == count
    assert nx.is_strongly_connected(graph)
    changed = neighbour(lines, tuple(np.eye(4)[move]), rng)
    assert sum(map(len, changed)) <= sum(map(len, lines))
    assert repaired(list(changed)) == changed


def test_an_old_express_line_stays_when_a_stop_depends_on_it():
    roads = random_roads(np.random.default_rng(0), 5)
    lines = ((0, 1, 2, 3),)
    assert price(roads, lines) is None
    assert price(roads, lines + new_express_lines(roads, lines, ((3, 4),), 0))


@pytest.fixture(scope="module")
def twenty(tmp_path_factory):
    towns.random_folder(folder := tmp_path_factory.mktemp("thesis"), 1, 20)
    return towns.area_of(folder, {"model.dwell_min": 0.5})[1]


def test_express_lines_cut_the_ride_and_further_cycles_the_cost(twenty):
    result = design(twenty, "bus", method="thesis", cycles=4, evaluations=3000)
    search, express, final = result.details["stages"]
    assert express["mean_ride_min"] < search["mean_ride_min"]
    assert final["line_cost"] < min(search["line_cost"], express["line_cost"])
    assert len(result.details["cycles"]) == 4
    assert (
        np.diff([point.figures["mean_ride_min"] for point in result.variants["front"]]) < 0
    ).all()


def test_the_number_of_lines_keeps_to_its_bounds(twenty):
    keys = {"min_lines": 7, "max_lines": 9, "express_lines": 5}
    result = design(twenty, "bus", method="thesis", evaluations=1500, **keys)
    assert result.details["stages"][1]["line_count"] == 9
    assert {point.figures["line_count"] for point in result.variants["front"]} <= {7, 8, 9}


def test_the_search_ends_at_its_target_cost(twenty):
    full = design(twenty, "bus", method="thesis", cycles=1, evaluations=1500)
    target = 1.15 * full.details["stages"][0]["line_cost"]
    short = design(twenty, "bus", method="thesis", cycles=1, evaluations=1500, target_cost=target)
    assert short.effort.evaluations < 1000
    assert short.details["stages"][2]["line_cost"] <= target


def test_it_runs_on_a_city(town):
    _, area = towns.area_of(town / "town.toml")
    result = design(area, "bus", method="thesis", thesis_stops=10, evaluations=300)
    assert result.network.served(len(area.instance.stops)).sum() == 10
    assert Score.of(area.instance, result.network).figures()["boardings"] > 0
