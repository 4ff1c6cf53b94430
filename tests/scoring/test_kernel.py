import re

import numba
import numpy as np
import pytest
from hypothesis import given

from geotransit.model import Network
from geotransit.scoring import insertion
from geotransit.scoring.grid import Clock, build_grid, build_runs, empty_labels, from_blocks
from geotransit.scoring.kernel import score
from geotransit.scoring.overlay import base_times
from geotransit.scoring.racing import NO_BAR
from tests.instances import bare_instance, kernel_minutes, line, random_cases
from tests.reference import dijkstra_minutes


@given(random_cases())
def test_the_kernel_agrees_with_dijkstra_on_the_expanded_graph(case):
    np.testing.assert_allclose(kernel_minutes(*case), dijkstra_minutes(*case), atol=1e-9)


def test_single_bytes_stop_at_their_largest_value_instead_of_wrapping():
    instance = bare_instance(3, np.ones((3, 3)), wait_factor=0, max_trip_min=1000)
    clock = Clock(1.0, np.uint8)
    grid = build_grid(instance, clock)
    times = grid.direct.copy()
    score(
        grid,
        build_runs(line("1", [0, 1, 2], [200, 100], 5).patterns, instance.model, clock),
        empty_labels(grid.access),
        times,
    )
    assert from_blocks(times, 3)[0].tolist() == [0, 200, 255]


def test_a_limit_on_rides_hides_the_trips_that_need_more():
    instance = bare_instance(4, np.ones((4, 4)), wait_factor=0, transfer_min=1, max_trip_min=100)
    chain = Network(tuple(line(str(n), [n, n + 1], [2], 5) for n in range(3)))
    assert kernel_minutes(instance, chain, most_rides=3)[0].tolist() == [0, 2, 5, 8]
    assert kernel_minutes(instance, chain, most_rides=2)[0].tolist() == [0, 2, 5, 100]


def inserted(instance, base, new):
    """Return the mean minutes with one more line, by insertion."""
    clock = Clock.covering(instance.model.max_trip_min)
    tables, total = base_times(instance, base, clock, np.arange(len(instance.stops)))
    runs = build_runs(new.patterns, instance.model, clock)
    saved = insertion.ticks_saved(
        tables, runs, 0, len(new.patterns), insertion.empty_exits(tables.ready, 30), NO_BAR
    )
    return (total - saved) / clock.per_min / instance.trips.sum()


def mean(instance, minutes):
    return (instance.trips * minutes).sum() / instance.trips.sum()


@given(random_cases())
def test_insertion_is_the_full_score_of_trips_that_board_the_new_line_once_at_most(case):
    instance, network = case
    base, new = Network(network.lines[:-1]), network.lines[-1]
    assert inserted(instance, base, new) == pytest.approx(
        mean(instance, dijkstra_minutes(instance, network, once=new)), rel=1e-5
    )


def test_insertion_misses_a_trip_that_boards_the_new_line_twice():
    trips = np.zeros((5, 5))
    trips[0, 4] = 1
    instance = bare_instance(5, trips, wait_factor=0, transfer_min=1)
    shortcut, new = line("bus", [1, 3], [2], 5), line("metro", [0, 1, 2, 3, 4], [1, 10, 10, 1], 5)
    assert inserted(instance, Network((shortcut,)), new) == 22
    assert kernel_minutes(instance, Network((shortcut, new)))[0, 4] == 6


def test_the_inner_loop_is_compiled_to_vector_instructions():
    instance = bare_instance(3, np.ones((3, 3)))
    clock = Clock.covering(120)
    tables, _ = base_times(instance, Network(), clock, np.arange(3))
    fresh = numba.njit(insertion.ticks_saved.py_func)
    fresh(
        tables,
        build_runs([], instance.model, clock),
        0,
        0,
        insertion.empty_exits(tables.ready, 3),
        NO_BAR,
    )
    assert re.search(r"paddusw|uqadd", fresh.inspect_asm(fresh.signatures[0]))
