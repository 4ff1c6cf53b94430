"""Instances and lines built directly from arrays."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from geotransit.model import (
    Ends,
    Instance,
    Line,
    Links,
    Network,
    Pattern,
    Sparse,
    Stops,
    TravelModel,
)
from geotransit.scoring.grid import Clock, build_grid, build_runs, empty_labels, from_blocks
from geotransit.scoring.kernel import score
from geotransit.scoring.lanes import aligned


def bare_instance(stops, trips, access=None, transfers=None, walk_min=None, **model):
    """Return an instance without links. By default the stops are the zones, and nobody walks."""
    zones, nothing = len(trips), Sparse.from_rows([[]] * stops)
    ids = tuple(map(str, range(max(stops, zones))))
    own = Sparse.from_pairs(range(stops), range(stops), 0, stops)
    ends = Ends.of_zones(np.zeros((zones, 2)), np.ones(zones), np.ones(zones))
    return Instance(
        stops=Stops(
            ids[:stops],
            ("",) * stops,
            np.zeros((stops, 2)),
            np.ones(stops, bool),
            np.zeros(stops),
            np.zeros(stops, bool),
        ),
        origins=ends,
        destinations=ends,
        market=np.zeros((zones, zones)),
        pivots=np.zeros((zones, zones), bool),
        egress=own if access is None else access,
        trips=np.array(trips, float),
        walk_min=np.where(np.eye(zones), 0, np.inf) if walk_min is None else walk_min,
        car_min=np.ones((zones, zones)),
        access=own if access is None else access,
        transfers=nothing if transfers is None else transfers,
        near=own,
        place_people=np.ones(stops),
        links=Links.between(stops, [(0, 1), (1, 0)], 1, 1),
        routes=Sparse.from_rows([]),
        model=TravelModel(**model),
    )


def line(name, stops, minutes, headway_min, *, loop=False, capacity=np.inf):
    pattern = Pattern(
        tuple(stops), np.array(minutes, float), np.ones(len(minutes)), headway_min, loop
    )
    return Line(name, "bus", (pattern,), 1, capacity=capacity)


@st.composite
def random_cases(draw, wait_factors=(0, 0.5), most_zones=70):
    """Draw a city with walks and some one-way lines. Times are tenths, which ticks hold exactly.

    Some lines are loops, some go out and partly back, and some bar boarding or alighting at a stop.
    """
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    stops, zones = draw(st.integers(3, 14)), draw(st.sampled_from([2, 5, 9, most_zones]))

    def tenths(most, size):
        return rng.integers(1, 10 * most, size) / 10

    zone, stop = np.nonzero(rng.random((zones, stops)) < 0.3)
    a, b = np.nonzero(np.triu(rng.random((stops, stops)) < 0.15, 1))
    instance = bare_instance(
        stops,
        rng.integers(1, 9, (zones, zones)) * (1 - np.eye(zones)),
        Sparse.from_pairs(zone, stop, tenths(8, len(zone)), zones),
        Sparse.from_pairs([*a, *b], [*b, *a], np.tile(tenths(4, len(a)), 2), stops),
        tenths(90, (zones, zones)) * (1 - np.eye(zones)),
        wait_factor=draw(st.sampled_from(wait_factors)),
        transfer_min=draw(st.sampled_from([0, 2.5])),
        max_trip_min=draw(st.sampled_from([25, 120])),
    )
    lines = []
    for number in range(draw(st.integers(1, 6))):
        calls = rng.permutation(stops)[: rng.integers(2, 8)].tolist()
        loop = bool(rng.random() < 0.25)
        calls += calls[-2 : -rng.integers(2, 6) : -1] * (not loop and rng.random() < 0.3)
        minutes = tenths(6, len(calls) - 1 + loop)
        own = line(str(number), calls, minutes, rng.integers(2, 20), loop=loop)
        rules = {
            key: tuple(stop for stop in set(calls) if rng.random() < 0.12)
            for key in ("no_pickup", "no_drop_off")
        }
        lines.append(replace(own, patterns=(replace(own.main, **rules),)))
    return instance, Network(tuple(lines))


def kernel_minutes(instance, network, most_rides=None):
    """Return the generalised minutes of every pair, by the search's kernel."""
    clock = Clock.covering(instance.model.cost_cap_min)
    grid = build_grid(instance, clock, most_rides)
    runs = build_runs(network.patterns, instance.model, clock)
    times = aligned(grid.direct.shape, clock.dtype)
    score(grid, runs, empty_labels(grid.access), times)
    return np.asarray(from_blocks(times, len(instance.origins)) / clock.per_min)
