"""What trips on trial do for the riders of a plan: their time, and who loses or is stranded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.compute.threads import Turn, on_cores
from geotransit.designs.bus.objective import Figure
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.redesign.lines import PlannedLine
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.model import Array
from geotransit.model.schedule import Schedule, StopTimes
from geotransit.scoring.affected import Affected, RiderPool
from geotransit.scoring.departures import MOMENTS, times_on_departures
from geotransit.scoring.trial_trips import Scan, TripTrials

# The quick times are worked out afresh once this share of the lines has changed.
_STALE_SHARE = 0.1


class Timed(NamedTuple):
    """Sampled riders' `minutes` for each group of trips, on the `rest` alone, and `now`."""

    minutes: Array
    rest: Array
    now: Array
    pairs: Array
    weights: Array


class RiderTrials:
    """Times a plan's riders on its departures. Threads may share it between updates."""

    def __init__(
        self, problem: BusProblem, hours: tuple[float, float], today: Schedule, kept: Schedule
    ) -> None:
        instance, self._params = problem.instance, problem.defaults.redesign
        reading, self._hours, self._problem = self._params.reading, hours, problem
        self._trials = TripTrials(instance, hours, reading, self._params.transfer_margin_min)
        self._kept, self.affected = kept.stop_times, Affected(instance, reading)
        before = times_on_departures(instance, today, hours, reading)
        self.mean_min = float(np.vdot(instance.trips, before.minutes) / instance.trips.sum())
        self._cap_min = instance.model.max_trip_min
        on_foot = np.minimum(reading.walk_weight * instance.walk_min, self._cap_min)
        self._before, self._on_foot, self._riding = (
            table.astype(np.float32).ravel()
            for table in (before.minutes, on_foot, np.bitwise_count(before.rides) / MOMENTS)
        )
        self._riding /= np.average(self._riding, weights=instance.trips.ravel()) + 1e-9
        self._turn = self.turn = Turn()
        self._lines: Sequence[PlannedLine] = ()
        self._timed = set[PlannedLine]()
        self._scans: Sequence[Scan] = ()

    def update(self, plan: Plan) -> None:
        """Lay out a plan's trips, unless they are those of the last."""
        if self._scans and plan.lines == self._lines:
            return
        self._lines = plan.lines
        trips = StopTimes.joined([*(line.stop_times for line in plan.lines), self._kept])
        self._scans = on_cores(lambda back: self._trials.scan(trips, backwards=back), (False, True))
        if len(self._timed ^ set(plan.lines)) >= 2 * _STALE_SHARE * len(plan.lines):
            self._timed = set(plan.lines)
            patterns = [pattern for line in plan.lines for pattern in line.patterns]
            self.affected.update(patterns + self._problem.kept.patterns)

    def time(
        self,
        lifted: Sequence[PlannedLine],
        trial: StopTimes,
        group: Array,
        pool: RiderPool,
        blocks: int,
        rng: np.random.Generator,
    ) -> Timed:
        """Time a fresh sample of riders, with each group of trips in place of some lines."""
        stays = [*(line not in lifted for line in self._lines), True]
        counts = [*(line.stop_times.trips for line in self._lines), self._kept.trips]
        riders, pairs, weights = pool.sample(blocks, self._hours, rng)
        scans = self._scans[0], self._scans[1]
        running, groups = np.repeat(stays, counts), int(group.max(initial=-1)) + 1
        # Riders may transfer between two lines or branches, which only a scan of them all can see.
        with_all = sum(len(line.patterns) for line in lifted) > 2
        if lifted and not with_all:
            trial = StopTimes.joined([trial, *(line.stop_times for line in lifted)])
            group = np.append(group, np.full(trial.trips - len(group), groups))
        with self._turn.given_up():
            minutes = self._trials.minutes(scans, running, trial, group, riders, with_all=with_all)
        rest = minutes[-1 - with_all]
        return Timed(minutes[:groups], rest, minutes[-1 if with_all else groups], pairs, weights)

    def figures(self, timed: Timed, minutes: Array) -> Array:
        """Return the riders' figures, for each row of the sample's minutes."""
        first, last = self._params.losing_from_min
        pairs, rows = timed.pairs, np.atleast_2d(minutes)
        found = np.zeros((len(rows), len(Figure)))
        found[:, [Figure.TIME, Figure.LOSING, Figure.STRANDED]] = _weighed(
            rows, timed.weights, self._on_foot[pairs], self._before[pairs] + first,
            np.float32(last - first), self._riding[pairs], np.float32(self._cap_min),
        )  # fmt: skip
        return found


@compiled
def _weighed(
    minutes: Array,
    weights: Array,
    on_foot: Array,
    loses_from: Array,
    width: np.float32,
    riding: Array,
    cap_min: np.float32,
) -> Array:
    totals = np.zeros((len(minutes), 3))
    for row, rides in enumerate(minutes):
        time = losing = stranded = np.float32(0)
        for rider, weight in enumerate(weights):
            cost = min(rides[rider], on_foot[rider])
            time += weight * cost
            losing += weight * min(max(cost - loses_from[rider], np.float32(0)), width)
            stranded += weight * riding[rider] * np.float32(rides[rider] >= cap_min)
        totals[row] = time, losing / width, stranded
    return totals
