"""Choose the lines that a trial lifts out, and what it offers in their place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled, inlined
from geotransit.designs.bus.model.loading import Loading
from geotransit.designs.bus.redesign.lines import (
    Context,
    Lines,
    PlannedLine,
    RegularLine,
    TodaysLine,
)
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.rerouting import Rerouter
from geotransit.designs.bus.redesign.routes import Route
from geotransit.model import Array
from geotransit.model.schedule import StopTimes

# A run is tried at a minute in about every so many of its headway: on a new route, and on its own.
_PHASE_STEP_MIN, _OWN_PHASE_STEP_MIN = 6.0, 3.0
# The stop that would bring most people into reach is drawn so many times as often as a mean one.
_UNREACHED = 8.0
_RESTORED = 3


class Offer(NamedTuple):
    """A line, with the minutes past the hour at which each of its runs is tried."""

    line: PlannedLine
    phases: Sequence[Array]

    @staticmethod
    def as_it_is(line: PlannedLine) -> "Offer":
        """Return a line that is tried at its own minutes alone."""
        phases = line.phases[: len(line.timings)] if isinstance(line, RegularLine) else (0,)
        return Offer(line, [np.array([phase]) for phase in phases])

    def trips(self) -> list[tuple[StopTimes, Array]]:
        """Return the trips of each run, and the place of each one's phase."""
        if isinstance(self.line, TodaysLine):
            return [(self.line.stop_times, np.zeros(self.line.stop_times.trips, int))]
        return [self.line.trips_at(run, own.tolist()) for run, own in enumerate(self.phases)]

    def at(self, places: Array) -> PlannedLine:
        """Return the line with each run at one of its phases."""
        if isinstance(self.line, TodaysLine):
            return self.line
        phases = (int(own[at]) for own, at in zip(self.phases, places, strict=True))
        return replace(self.line, phases=tuple(phases))


class Offers:
    """Draws trials. `todays` lines can always come back, and `unknown` loads a line that is new."""

    def __init__(self, context: Context, todays: Sequence[TodaysLine], unknown: Loading) -> None:
        self._context, self._todays, self._unknown = context, todays, unknown
        self._problem, self._params = context.problem, context.problem.defaults.redesign
        trips = np.sqrt(self._problem.instance.stop_trips())
        self._busy = trips / trips.mean() + 0.05
        self._near_rows = self._context.reach.coverage.near.rows()

    def lifted(self, plan: Plan, rng: np.random.Generator) -> Lines:
        """Draw no line, one, or two that meet."""
        count = min(rng.choice(3, p=self._params.trial_weights), len(plan.lines))
        if not count:
            return ()
        one = plan.lines[rng.integers(len(plan.lines))]
        shared = self._shared(one, plan.lines) * [line is not one for line in plan.lines]
        if count == 1 or not shared.any():
            return (one,)
        return one, plan.lines[rng.choice(len(shared), p=shared / shared.sum())]

    def rerouter(self, rest: Plan, rng: np.random.Generator) -> Rerouter:
        """Return what draws routes towards the stops that the rest of a plan needs most."""
        return Rerouter(self._context.graph, self._problem.rules, self._need(rest), rng)

    def in_place_of(
        self, lifted: Lines, rest: Plan, rerouter: Rerouter, rng: np.random.Generator
    ) -> list[tuple[Offer, ...]]:
        """Return lines that could run beside the rest of a plan, alone or in twos."""
        others = [*rest.lines, *self._todays]
        running = {x.line.id for x in (*rest.lines, *lifted) if isinstance(x, TodaysLine)}
        gone = [line for line in self._todays if line.line.id not in running]
        if not lifted:
            return [(offer,) for offer in self._additions(rerouter, others, gone, rng)]
        if len(lifted) == 1 and rng.random() < self._params.branching:
            return self._branches(rerouter, lifted[0], rng)
        return [(offer,) for offer in self._successors(rerouter, lifted, others, gone, rng)]

    def after(
        self, parents: Sequence[Lines], rest: Plan, rerouter: Rerouter, rng: np.random.Generator
    ) -> list[tuple[Offer, ...]]:
        """Offer the best of some offers again, and changes to them: half as many for each next."""
        found, others = list[tuple[Offer, ...]](), [*rest.lines, *self._todays]
        for place, parent in enumerate(parents):
            line = parent[rng.integers(len(parent))]
            beside = [Offer.as_it_is(other) for other in parent if other is not line]
            service = line.loading, line.stop_times
            again = (
                self._offer(line.route, line.headway_min, *service, _OWN_PHASE_STEP_MIN, rng)
                if isinstance(line, RegularLine)
                else Offer.as_it_is(line)
            )
            rivals = [r for own in parents if own is not parent for x in own for r in x.routes[:1]]
            donors = self._donors(line, others, 3, rng) + 2 * rivals
            routes = rerouter.changes(line.routes[:1], donors, self._params.children >> place)
            changed = (
                self._offer(
                    route, self._listed(line.headway_min, rng), *service, _PHASE_STEP_MIN, rng
                )
                for route in routes
            )
            found += [(*beside, offer) for offer in (again, *changed)]
        return found

    def _donors(
        self, line: PlannedLine, others: Sequence[PlannedLine], count: int, rng: np.random.Generator
    ) -> list[Route]:
        """Draw the routes of so many lines that meet one."""
        chances = self._shared(line, others) + 1e-9
        drawn = rng.choice(len(others), count, p=chances / chances.sum())
        return [route for at in drawn for route in others[at].routes]

    def _branches(
        self, rerouter: Rerouter, line: PlannedLine, rng: np.random.Generator
    ) -> list[tuple[Offer, ...]]:
        """Offer a line's main route and another, each about half as often."""
        count, found = self._params.routes_per_trial * 2 // 3, []
        for branch in [*line.routes[1:3], *rerouter.changes(line.routes[:2], (), count)][:count]:
            service = self._listed(2 * line.headway_min, rng), line.loading.shared(0.5)
            found.append(tuple(
                self._offer(route, *service, line.stop_times, _PHASE_STEP_MIN, rng)
                for route in (line.routes[0], branch)
            ))  # fmt: skip
        return found

    def _listed(self, headway_min: float, rng: np.random.Generator) -> float:
        """Draw the listed headway nearest to one, or now and then the next."""
        listed, chance = self._problem.rules.headways, rng.random()
        at = int(np.abs(np.log(listed / headway_min)).argmin()) + (chance > 0.83) - (chance < 0.17)
        return float(listed[min(max(at, 0), len(listed) - 1)])

    def _successors(
        self,
        rerouter: Rerouter,
        lifted: Sequence[PlannedLine],
        others: Sequence[PlannedLine],
        gone: Sequence[TodaysLine],
        rng: np.random.Generator,
    ) -> list[Offer]:
        """Offer a line at other headways and on other routes, or two lines joined."""
        count = self._params.routes_per_trial
        first, loading = lifted[0], Loading.joined([line.loading for line in lifted])
        own = list(first.routes[:3])
        if len(lifted) == 2:
            routes = rerouter.joins(first.routes, lifted[1].routes, count // 2)
            own = own[:1] + routes[:1]
            routes += rerouter.changes(own, lifted[1].routes, count // 2)
        else:
            routes = rerouter.changes(own, self._donors(first, others, 6, rng), count)
        were = StopTimes.joined([line.stop_times for line in lifted])
        offers = [
            self._offer(route, headway, loading, were, step_min, rng)
            for some, step_min in ((own, _OWN_PHASE_STEP_MIN), (routes, _PHASE_STEP_MIN))
            for route in some
            for headway in self._headways(lifted, rng, 3 if route in own[:1] else 1)
        ]
        if gone and (like := self._shared(first, gone)).any():
            offers.append(Offer.as_it_is(gone[rng.choice(len(gone), p=like**4 / (like**4).sum())]))
        return offers

    def _additions(
        self,
        rerouter: Rerouter,
        lines: Sequence[PlannedLine],
        gone: Sequence[TodaysLine],
        rng: np.random.Generator,
    ) -> list[Offer]:
        """Offer lines of today's that are gone, new routes, and changed copies of others."""
        count, listed = self._params.routes_per_trial // 2, self._problem.rules.headways
        restored = [gone[at] for at in rng.permutation(len(gone))[:_RESTORED]]
        copied = [r for at in rng.integers(len(lines), size=2) for r in lines[at].routes]
        every = [route for line in lines for route in line.routes]
        routes = rerouter.fresh(count) + rerouter.changes(copied, every, count)
        routes += [route for line in restored for route in line.routes[:1]]
        offers = [Offer.as_it_is(line) for line in restored]
        for route in routes:
            usual = lines[int(rng.integers(len(lines)))].headway_min * rng.choice([1, 2])
            headway = float(listed[np.abs(np.log(listed / usual)).argmin()])
            offers.append(
                self._offer(
                    route, headway, self._unknown, StopTimes.joined(()), _PHASE_STEP_MIN, rng
                )
            )
        return offers

    def _headways(
        self, lifted: Sequence[PlannedLine], rng: np.random.Generator, count: int
    ) -> list[float]:
        """Draw headways at or beside that of some lines, or of two of them together."""
        listed, own = self._problem.rules.headways, [line.headway_min for line in lifted]
        usual = [*own, 1 / sum(1 / headway for headway in own)][rng.integers(len(own) + 1)]
        at, chance = int(np.abs(np.log(listed / usual)).argmin()), rng.random()
        steps = (-1, 0, 1) if count > 1 else ((chance > 0.83) - (chance < 0.17),)
        return sorted({float(listed[min(max(at + step, 0), len(listed) - 1)]) for step in steps})

    def _offer(
        self,
        route: Route,
        headway: float,
        loading: Loading,
        were: StopTimes,
        step_min: float,
        rng: np.random.Generator,
    ) -> Offer:
        line, count = RegularLine(self._context, route, headway, loading), round(headway / step_min)
        return Offer(
            line,
            [_phases(*run, were, headway, max(count, 1), rng.random()) for run in line.timings],
        )

    def _shared(self, one: PlannedLine, lines: Sequence[PlannedLine]) -> Array:
        """Return how much each of some lines meets one: along its way, or at a terminal."""
        way, ends = one.stands
        return np.array([
            (len(way & stands) / len(stands)) ** 0.5 + 0.5 * (not ends.isdisjoint(own))
            for stands, own in (line.stands for line in lines)
        ])  # fmt: skip

    def _need(self, plan: Plan) -> Array:
        """Rate each stop by its trips, and by the people and required stops that a plan misses."""
        coverage, reach = self._context.reach.coverage, plan.reach[0]
        people = (coverage.people * ~reach.covered)[coverage.near.to]
        unreached = np.bincount(self._near_rows, people, len(self._busy))
        wanted = unreached / max(unreached.max(), 1e-12) + 10 * (
            (coverage.required > 0) & (reach.group < 0)
        )
        return np.asarray(self._busy + _UNREACHED * wanted)


@compiled
def _phases(
    stops: Array, clock: Array, were: StopTimes, headway_min: float, count: int, chance: float
) -> Array:
    """Return so many minutes spread over a headway, and those that keep some old trips' times.

    Those are the times of a run's first and last hops that the old trips make too, and with a
    fine spread the minutes beside them.
    """
    is_tried = np.zeros(int(np.ceil(headway_min)), np.bool_)
    for at in range(count):
        _mark(is_tried, (chance + at) * headway_min / count, headway_min)
    beside, hops = int(headway_min / count < _PHASE_STEP_MIN / 1.5), len(stops) - 1
    for backwards in range(2):
        for at in range(hops):
            hop = hops - 1 - at if backwards else at
            made = np.flatnonzero(
                (were.stop[:-1] == stops[hop]) & (were.stop[1:] == stops[hop + 1])
            )
            if len(made):
                kept = were.leaves[made[len(made) // 3]] - clock[hop]
                for step in range(-beside, beside + 1):
                    _mark(is_tried, kept + step, headway_min)
                break
    return np.flatnonzero(is_tried)


@inlined
def _mark(minutes: Array, minute: float, headway_min: float) -> None:
    minutes[int(np.rint(minute % headway_min)) % len(minutes)] = True
