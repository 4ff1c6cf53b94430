"""Whom a plan reaches: people near its stops, required stops, and whether it is whole."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.model import Array, Sparse
from geotransit.scoring.grid import Runs, empty_runs


@by_reference
class CoverageLimits(NamedTuple):
    """Whom a plan must reach.

    `floor` is the least share of people near a stop, and `people` each place's share of them.
    `required` holds the faults that leaving out each stop counts as.

    `near` has a row for each stop, with the places near it.
    """

    near: Sparse
    people: Array
    floor: float
    required: Array
    connected: bool


@by_reference
class Reach(NamedTuple):
    """What some lines reach. `group` joins stops into connected sets, and is -1 where unserved.

    `covered` marks the places near a served stop. `stop_seen` and `place_seen` hold the `stamp` of
    the last question that met each, which spares clearing them.
    """

    group: Array
    covered: Array
    stop_seen: Array
    place_seen: Array
    stamp: Array


def empty_reach(coverage: CoverageLimits) -> Reach:
    """Make room to tally a plan."""
    stops, places = len(coverage.required), len(coverage.people)
    return Reach(
        group=np.zeros(stops, np.int32),
        covered=np.zeros(places, np.bool_),
        stop_seen=np.zeros(stops, np.int64),
        place_seen=np.zeros(places, np.int64),
        stamp=np.zeros(1, np.int64),
    )


def reach_of(coverage: CoverageLimits, served: Array) -> tuple[Reach, float, int]:
    """Tally the stops that a mask marks, as if one line called at them all."""
    reach = empty_reach(coverage)
    return reach, *tally(coverage, _one_run(np.flatnonzero(served)), reach)


def added_reach(coverage: CoverageLimits, reach: Reach, stops: Array) -> tuple[float, int]:
    """Return by how much one more line's stops change those figures. Threads may share `reach`."""
    own = empty_reach(coverage)._replace(group=reach.group, covered=reach.covered)
    return _added_by(coverage, _one_run(stops), own)


def _one_run(stops: Array) -> Runs:
    runs = empty_runs(1, len(stops), np.uint16)
    runs.stops[0], runs.size[0] = stops, len(stops)
    return runs


@hot
def _added_by(coverage: CoverageLimits, runs: Runs, reach: Reach) -> tuple[float, int]:
    return added_by(coverage, runs, 0, reach)


@hot
def tally(coverage: CoverageLimits, runs: Runs, reach: Reach) -> tuple[float, int]:
    """Return the share of people that the runs reach, and their faults.

    Faults come from required stops that are not served and, if all must connect, from each
    separate part beyond the first.
    """
    group, near = reach.group, coverage.near
    for stop in range(len(group)):
        group[stop] = -1
    for place in range(len(reach.covered)):
        reach.covered[place] = False
    for run in range(len(runs.size)):
        root = -1
        for stop in runs.stops[run, : runs.size[run]]:
            other = stop if group[stop] < 0 else _root(group, stop)
            root = other if root < 0 else root
            group[other] = group[stop] = root
    people, faults = 0.0, -1 if coverage.connected else 0
    for stop in range(len(group)):
        if group[stop] < 0:
            faults += coverage.required[stop]
            continue
        group[stop] = _root(group, stop)
        faults += coverage.connected and group[stop] == stop
        for place in near.to[near.start[stop] : near.start[stop + 1] if coverage.floor else 0]:
            people += 0.0 if reach.covered[place] else coverage.people[place]
            reach.covered[place] = True
    return people, faults


@inner
def added_by(coverage: CoverageLimits, runs: Runs, run: int, reach: Reach) -> tuple[float, int]:
    """Return by how much one more run changes both figures of the last `tally`."""
    reach.stamp[0] += 1
    near, stamp = coverage.near, reach.stamp[0]
    people, faults = 0.0, int(coverage.connected and runs.size[run] > 0)
    for stop in runs.stops[run, : runs.size[run]]:
        part = stop if reach.group[stop] < 0 else reach.group[stop]
        if reach.stop_seen[part] == stamp:
            continue
        reach.stop_seen[part] = stamp
        if reach.group[stop] >= 0:
            faults -= coverage.connected
            continue
        faults -= coverage.required[stop]
        for place in near.to[near.start[stop] : near.start[stop + 1] if coverage.floor else 0]:
            if not reach.covered[place] and reach.place_seen[place] != stamp:
                reach.place_seen[place] = stamp
                people += coverage.people[place]
    return people, faults


@inlined
def _root(group: Array, stop: int) -> int:
    while group[stop] != stop:
        stop = group[stop]
    return stop
