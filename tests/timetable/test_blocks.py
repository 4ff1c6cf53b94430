import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from geotransit.timetable import scheduler as vehicles
from geotransit.timetable.blocks import BlockProblem, chain, fewest_vehicles
from geotransit.timetable.scheduler import BlockScheduler, districts, predecessors
from geotransit.timetable.weeks import todays_week
from tests import towns
from tests.notes import heard


def can_follow(runs):
    return (
        runs.free[:, None] + runs.deadhead_min[np.ix_(runs.last, runs.first)] <= runs.leaves + 1e-9
    )


def most_pairs(follows):
    """Return the size of the largest matching. SciPy's own routine can take minutes on a day."""
    count, (first, then) = len(follows), np.nonzero(follows)
    source, sink, each = 2 * count, 2 * count + 1, np.arange(count)
    tail = np.concatenate([first, np.full(count, source), count + each]).astype(np.int32)
    head = np.concatenate([count + then, each, np.full(count, sink)]).astype(np.int32)
    graph = csr_array((np.ones_like(tail), (tail, head)), (sink + 1,) * 2)
    return maximum_flow(graph, source, sink).flow_value


def assert_drivable_and_fewest(runs, block):
    before, follows = predecessors(block, runs.leaves), can_follow(runs)
    assert follows[before[before >= 0], np.flatnonzero(before >= 0)].all()
    assert block.max() + 1 == len(follows) - most_pairs(follows) == fewest_vehicles(runs)


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 5), st.booleans())
def test_blocks_are_as_good_as_networkx_finds(seed, trips, terminals, has_depot):
    rng = np.random.default_rng(seed)
    leaves = rng.integers(0, 200, trips).astype(float)
    runs = BlockProblem(
        *rng.integers(0, terminals, (2, trips)),
        leaves,
        leaves + rng.integers(5, 40, trips),
        rng.integers(1, 30, (terminals, terminals)) * (1 - np.eye(terminals)),
        rng.integers(0, 20, (2, terminals)) * float(has_depot),
    )
    assert_drivable_and_fewest(runs, block := chain(runs))
    out, home = runs.depot_min[0, runs.first], runs.depot_min[1, runs.last]
    saving = out + home[:, None] - runs.deadhead_min[np.ix_(runs.last, runs.first)]
    graph = nx.Graph(
        [(a, trips + b, {"weight": 1000 + saving[a, b]}) for a, b in np.argwhere(can_follow(runs))]
    )
    best = sum(
        graph.edges[pair]["weight"] - 1000
        for pair in nx.max_weight_matching(graph, maxcardinality=True)
    )
    before = predecessors(block, runs.leaves)
    assert saving[before[before >= 0], np.flatnonzero(before >= 0)].sum() == pytest.approx(best)


def test_todays_trips_need_no_more_vehicles_than_the_agencys_blocks(pipelines):
    area = towns.area_of(pipelines / "chattanooga.toml")[1]
    today = area.today_trips.on(0)
    assert (today.block >= 0).all()
    runs, _ = BlockScheduler(area, today.courses, todays_week(area).vehicles).problem(today)
    assert_drivable_and_fewest(runs, block := chain(runs))
    assert block.max() + 1 <= len(set(today.block))


def test_no_vehicle_leaves_its_district(pipelines, monkeypatch):
    area = towns.area_of(pipelines / "chattanooga.toml")[1]
    today, notes = area.today_trips.on(0), []
    scheduler = BlockScheduler(area, today.courses, todays_week(area).vehicles)
    whole, _ = scheduler.blocked(today)
    monkeypatch.setattr(vehicles, "_MOST_TRIPS", 1)
    monkeypatch.setattr(vehicles, "_DISTRICT_TRIPS", 1)
    with heard(notes):
        parted, _ = scheduler.blocked(today)
    assert "district" in notes[0]
    assert (parted.block >= 0).tolist() == today.is_bus.tolist()
    for day, mixes_lines in ((whole, True), (parted, False)):
        pairs = set(zip(day.block[day.is_bus], day.each("line")[day.is_bus], strict=True))
        assert (len(pairs) > day.block.max() + 1) == mixes_lines


def test_a_large_day_is_parted_into_districts_of_whole_lines():
    line = np.repeat(np.arange(9), 10)
    towns_xy = np.array([(0, 0), (0, 9000), (50_000, 0), (50_000, 9000)])
    xy = towns_xy[line % 4] + np.random.default_rng(0).normal(0, 500, (90, 2))
    parts = districts(line < 8, line, xy, most=20)
    assert sorted(line[part].tolist() for part in parts) == [
        [n] * 10 + [n + 4] * 10 for n in range(4)
    ]
