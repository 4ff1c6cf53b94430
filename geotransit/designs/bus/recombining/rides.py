"""A quick model of a plan: each pair of stops takes its best direct ride, or else changes once.

A line is then one row of bytes: what it saves each pair, against the quickest way with a change.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.compute.compiled import by_reference, hot, inner
from geotransit.designs.bus.annealing.state import Workspace
from geotransit.designs.bus.model.rules import LineRules, lay_out
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array
from geotransit.scoring.grid import Runs
from geotransit.scoring.lanes import aligned

_FULL = np.iinfo(np.uint8).max


@by_reference
class DirectRides(NamedTuple):
    """Tables of two stops. A ride of t ticks saves `most - weight * t`, in the column `pair`."""

    most: Array
    weight: Array
    pair: Array

    @property
    def columns(self) -> int:
        """The length of a line's row, in whole vectors."""
        return (int(self.pair.max()) // 64 + 1) * 64


def direct_rides(problem: BusProblem) -> DirectRides:
    """Lay out the model, on a scale at which the largest saving fills a byte."""
    links, limits, trips = problem.rules.links, problem.rules.limits, problem.instance.trips
    hops = csr_array((links.minutes + limits.dwell_min, links.head, links.start), trips.shape)
    model = problem.instance.model
    change_min = model.transfer_min + model.wait_cost(problem.usual_headway_min)
    weight = (trips + trips.T) * _FULL / max((trips + trips.T).max() * change_min, 1e-9)
    most = weight * (np.nan_to_num(shortest_path(hops), posinf=0) + change_min)
    pair, upper = np.zeros(trips.shape, np.uint32), np.triu_indices(len(trips), 1)
    pair[upper] = pair.T[upper] = np.arange(len(upper[0]))
    return DirectRides(
        most.astype(np.float32), (weight / problem.clock.per_min).astype(np.float32), pair
    )


def savings_of(rides: DirectRides, rules: LineRules, work: Workspace, lines: Array) -> Array:
    """Return the row of each of some valid lines."""
    rows = aligned((len(lines), rides.columns), np.uint8)
    _fill_rows(rides, rules, work, lines, rows)
    return rows


@hot
def _fill_rows(
    rides: DirectRides, rules: LineRules, work: Workspace, lines: Array, rows: Array
) -> None:
    stops, ticks = work.runs.stops[0], work.runs.ticks[0]
    for line in range(len(lines)):
        lay_out(rules, lines[line], work.scratch, work.runs, 0)
        for first in range(work.runs.size[0]):
            ride = 0.0
            for last in range(first + 1, work.runs.size[0]):
                ends, ride = (stops[first], stops[last]), ride + ticks[last]
                saved = rides.most[ends] - rides.weight[ends] * ride
                rows[line, rides.pair[ends]] = min(max(saved + 0.5, 0), _FULL)


@inner
def saved_by(rides: DirectRides, runs: Runs) -> float:
    """Return what the first of some runs saves all pairs together."""
    stops, ticks, total = runs.stops[0], runs.ticks[0], np.float32(0)
    for first in range(runs.size[0]):
        most, weight, ride = rides.most[stops[first]], rides.weight[stops[first]], np.float32(0)
        for last in range(np.uint64(first + 1), np.uint64(runs.size[0])):
            stop, ride = np.uint32(stops[last]), ride + np.float32(ticks[last])
            total += max(most[stop] - weight[stop] * ride, np.float32(0))
    return float(total)
