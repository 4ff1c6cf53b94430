"""What trips on trial do for the riders of a plan: their time, and who loses or is stranded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.compute.threads import Turn, on_cores
from geotransit.designs.bus.model.objective import Figure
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


class Sample(NamedTuple):
    """The pair of each sampled rider, and the share of all trips that they stand for."""

    pairs: Array
    weights: Array


class RiderTimes(NamedTuple):
    """Sampled riders' `minutes` for each group of trips, on the `rest` alone, and `now`.

    `apart` is as now, but with no transfer between the lines that are lifted out.
    """

    minutes: Array
    rest: Array
    now: Array
    apart: Array
    sample: Sample


class RiderTrials:
    """Times a plan's riders on its departures. Threads may share it between updates."""

    def __init__(
        self, problem: BusProblem, hours: tuple[float, float], today: Schedule, kept: Schedule
    ) -> None:
        instance, self._params = problem.instance, problem.defaults.redesign
        reading, self._hours, self._problem = self._params.reading, hours, problem
        self._trials = TripTrials(
            instance, hours, reading, self._params.transfer_margin_min, nearest=True
        )
        self._kept, self.affected = kept.stop_times, Affected(instance, reading)
        before = times_on_departures(instance, today, hours, reading)
        self.mean_min = float(np.vdot(instance.trips, before.minutes) / instance.trips.sum())
        self._cap_min, self._all_trips = instance.model.max_trip_min, instance.trips.sum()
        on_foot = np.minimum(reading.walk_weight * instance.walk_min, self._cap_min)
        self._before, self._on_foot, self._riding = (
            table.astype(np.float32).ravel()
            for table in (before.minutes, on_foot, np.bitwise_count(before.rides) / MOMENTS)
        )
        self._riding /= np.average(self._riding, weights=instance.trips.ravel()) + 1e-9
        self.turn = Turn()
        self._lines: Sequence[PlannedLine] = ()
        self._timed = set[PlannedLine]()
        self._trips, self._scans = self._kept, list[Scan]()

    def update(self, plan: Plan) -> None:
        """Lay out a plan's trips, unless they are those of the last."""
        if self._scans and plan.lines == self._lines:
            return
        self._lines = plan.lines
        self._trips = trips = StopTimes.joined([*(x.stop_times for x in plan.lines), self._kept])
        self._scans = on_cores(lambda back: self._trials.scan(trips, backwards=back), (False, True))
        if len(self._timed ^ set(plan.lines)) >= 2 * _STALE_SHARE * len(plan.lines):
            self._timed = set(plan.lines)
            patterns = [pattern for line in plan.lines for pattern in line.patterns]
            self.affected.update(patterns + self._problem.kept.patterns)

    def time(
        self,
        lifted: Sequence[PlannedLine],
        parts: Sequence[tuple[StopTimes, Array]],
        pool: RiderPool,
        blocks: int,
        rng: np.random.Generator,
    ) -> RiderTimes:
        """Time a fresh sample of riders, with each group of trips in place of some lines.

        Each part holds trips, and numbers their groups from zero.
        """
        firsts = np.cumsum([0, *(own.max(initial=0) + 1 for _, own in parts)])
        numbered = (own + first for (_, own), first in zip(parts, firsts, strict=False))
        group, groups = np.concatenate([np.zeros(0, int), *numbered]), int(firsts[-1])
        riders, pairs, weights = pool.sample(blocks, self._hours, rng)
        networks = [self._staying(lifted)]
        # Riders may transfer between two lines or branches, which only a scan of them all can see.
        if is_several := sum(len(line.patterns) for line in lifted) > 2:
            networks.append(self._staying(()))
        trial = StopTimes.joined([*(own for own, _ in parts), *(x.stop_times for x in lifted)])
        group = np.append(group, np.full(trial.trips - len(group), groups))
        with self.turn.given_up():
            minutes = self._trials.minutes(self._scans, np.array(networks), trial, group, riders)
        rest, apart = minutes[-len(networks)], minutes[groups]
        return RiderTimes(
            minutes[:groups],
            rest,
            minutes[-1] if is_several else apart,
            apart,
            Sample(pairs, weights),
        )

    def change(
        self,
        lifted: Sequence[PlannedLine],
        added: Sequence[PlannedLine],
        pool: RiderPool,
        blocks: int,
        rng: np.random.Generator,
    ) -> Array:
        """Return what one swap does to a fresh sample of riders, with all their transfers."""
        riders, pairs, weights = pool.sample(blocks, self._hours, rng)
        trips = StopTimes.joined([self._trips, *(line.stop_times for line in added)])
        is_new = np.ones(trips.trips - self._trips.trips, bool)
        networks = np.array(
            [np.append(self._staying(()), ~is_new), np.append(self._staying(lifted), is_new)]
        )
        with self.turn.given_up():
            scan, none = self._trials.scan(trips, backwards=False), StopTimes.joined(())
            minutes = self._trials.minutes(
                [scan, self._scans[1]], networks, none, np.zeros(0), riders
            )
        now, after = self.figures(Sample(pairs, weights), minutes)
        return np.asarray(after - now)

    def _staying(self, lifted: Sequence[PlannedLine]) -> Array:
        counts = [*(line.stop_times.trips for line in self._lines), self._kept.trips]
        return np.repeat([*(line not in lifted for line in self._lines), True], counts)

    def boardings(self, times: RiderTimes, rides: Sequence[Array]) -> Array:
        """Return the trips of an hour that each of some rows of minutes serves best of all."""
        pairs, weights = times.sample
        chosen = np.argmin([np.minimum(times.rest, self._on_foot[pairs]), *rides], axis=0)
        return np.asarray(self._all_trips * np.bincount(chosen, weights, 1 + len(rides))[1:])

    def standard_error(self, times: RiderTimes, minutes: Array) -> float:
        """Return that of the change in the riders' time, from now to some minutes."""
        pairs, weights = times.sample
        now, after = np.minimum([times.now, minutes], self._on_foot[pairs])
        return float(np.std(weights * (after - now)) * np.sqrt(len(pairs)))

    def figures(self, sample: Sample, minutes: Array) -> Array:
        """Return the riders' figures, for each row of the sample's minutes."""
        first, last = self._params.losing_from_min
        pairs, rows = sample.pairs, np.atleast_2d(minutes)
        found = np.zeros((len(rows), len(Figure)))
        found[:, [Figure.TIME, Figure.LOSING, Figure.STRANDED]] = _weighed(
            rows, sample.weights, self._on_foot[pairs], self._before[pairs] + first,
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
        totals[row, 0], totals[row, 1], totals[row, 2] = time, losing / width, stranded
    return totals
