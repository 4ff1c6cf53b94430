"""The pruned insertion of the bus search, against Dijkstra."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given

from geotransit.model import Network, Sparse
from geotransit.scoring.grid import Clock, build_runs
from geotransit.scoring.insertion import empty_exits
from geotransit.scoring.overlay import base_times
from geotransit.scoring.racing import NO_BAR
from geotransit.scoring.savings import Losses, empty_savings_room, savings
from tests.instances import random_cases
from tests.reference import dijkstra_minutes


@numba.njit
def _savings(*arguments):
    return savings(*arguments)


@given(random_cases())
def test_savings_and_spared_losers_are_those_of_dijkstra(case):
    """The pruning takes it that no walk is shortened by passing a stop."""
    instance, network = case
    walks = np.full((len(instance.origins), len(instance.stops)), np.inf)
    walks[instance.access.rows(), instance.access.to] = instance.access.value
    instance = replace(
        instance,
        walk_min=np.minimum(instance.walk_min, (walks[:, None] + walks).min(axis=2)),
        transfers=Sparse.from_rows([[]] * len(instance.stops)),
    )
    base, new = Network(network.lines[:-1]), network.lines[-1]
    clock, stops = Clock.covering(instance.model.max_trip_min), len(instance.stops)
    tables, _ = base_times(instance, base, clock, np.arange(stops))
    runs = build_runs(new.patterns, instance.model, clock, 0)
    if len(runs.size) < 2:
        runs = build_runs(new.patterns * 2, instance.model, clock, 0)
    losses = Losses(clock.table(np.full(instance.trips.shape, 12.0)), int(clock.ticks(4)))
    room = empty_exits(tables.ready, 30), empty_savings_room(tables.onward, 30)
    found = np.array(_savings(tables, losses, runs, 0, *room, NO_BAR)) / clock.per_min
    old, now = dijkstra_minutes(instance, base), dijkstra_minutes(instance, network, once=new)
    changes = old - now, np.clip(old, 12, 16) - np.clip(now, 12, 16)
    assert found == pytest.approx([np.vdot(instance.trips, c) for c in changes], rel=1e-4, abs=1e-3)
