"""Choosing bus lines from a pool, in small networks."""

from itertools import combinations

import numpy as np
import pytest

from geotransit.designs.bus.recombining.pool import LinePool
from geotransit.designs.bus.recombining.selection import select
from geotransit.scoring.metrics import Score
from geotransit.search.chance import new_rng
from tests import towns
from tests.designs.running import design, routes
from tests.literature import score_routes


@pytest.mark.parametrize("seed", range(3))
def test_selection_finds_the_best_three_of_a_pool(seed):
    rng = np.random.default_rng(seed)
    rows = (rng.integers(256, size=(25, 64)) * (rng.random((25, 64)) < 0.3)).astype(np.uint8)
    floor = rng.integers(60, size=64).astype(np.uint8)

    def saved(lines):
        return int(np.maximum(rows[list(lines)].max(axis=0), floor).sum())

    chosen = select(rows, floor, np.arange(3), np.geomspace(300, 30, 600), new_rng(seed, 0))
    assert saved(chosen) == max(map(saved, combinations(range(25), 3)))


def test_the_pool_holds_once_the_lines_that_save_alike():
    pool, rows = LinePool(2, 64), np.eye(64, dtype=np.uint8)
    pool.add(np.array([[1, 2], [3, 4]], np.int32), rows[[0, 1]])
    places = pool.add(np.array([[4, 3], [5, 6], [5, 6]], np.int32), rows[[1, 2, 2]])
    assert pool.lines[places].tolist() == [[3, 4], [5, 6], [5, 6]]
    assert len(pool.lines) == 3


def test_recombined_lines_keep_the_rules_and_reach_mandls_record(pipelines, data):
    designs, area = towns.area_of(pipelines / "mandl1.toml")
    rules = designs["passenger"].model_dump(include={"lines", "min_stops", "max_stops"})
    result = design(area, "bus", evaluations=600_000, **rules)
    limits = rules["lines"], rules["min_stops"], rules["max_stops"]
    trip_min, _ = score_routes(data / "networks/mandl1", routes(area, result.network), *limits)
    assert trip_min == pytest.approx(Score.of(area.instance, result.network).mean_trip_min)
    assert trip_min == pytest.approx(10.1798, abs=1e-4)
