"""The lines of a plan: today's with their own trips, and regular ones at a clock-face headway."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.designs.bus.model.loading import Loading
from geotransit.designs.bus.model.objective import Figure, figures
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.redesign.reach import PublicReach
from geotransit.designs.bus.redesign.routes import Route
from geotransit.model import Array, Line, Pattern
from geotransit.model.network import split_loop
from geotransit.model.schedule import Schedule, StopTimes
from geotransit.study.routing.hop_graph import HopGraph
from geotransit.timetable.blocks import ROUNDING_MIN

# Buses at a stand are counted at each half minute of an hour.
_MOMENTS = 120


@dataclass(frozen=True)
class Context:
    """What all lines of a redesign share.

    `departures` gives a headway's departures around the study hours, from a minute past the hour.
    `stands` names the terminal of each stop, at which lines can share their buses. `bus_min` is
    what one bus is worth, in minutes of the mean trip.
    """

    problem: BusProblem
    reach: PublicReach
    graph: HopGraph
    departures: Callable[[float, int], Array]
    stands: Array
    bus_min: float

    def stands_of(
        self, stops: Array, patterns: Sequence[Pattern]
    ) -> tuple[frozenset[int], frozenset[int]]:
        """Return the stands of some stops, and those at the ends of some patterns."""
        ends = [pattern.calls[end] for pattern in patterns for end in (0, -1)]
        return frozenset(self.stands[stops].tolist()), frozenset(self.stands[ends].tolist())


@dataclass(frozen=True, eq=False)
class TodaysLine:
    """One of today's lines as it is, with its `trips` around the study hours."""

    context: Context
    line: Line
    trips: Schedule
    routes: Sequence[Route]
    figures: Array
    loading: Loading

    @property
    def stop_times(self) -> StopTimes:
        """The calls of its trips."""
        return self.trips.stop_times

    @cached_property
    def stops(self) -> Array:
        """The distinct stops at which it calls in the study hours."""
        return np.unique([stop for pattern in self.patterns for stop in pattern.stops])

    @cached_property
    def stands(self) -> tuple[frozenset[int], frozenset[int]]:
        """The stands along it, and those at its ends."""
        return self.context.stands_of(self.stops, self.patterns)

    @property
    def patterns(self) -> Sequence[Pattern]:
        """Its view of the study hours."""
        return self.line.patterns

    @property
    def headway_min(self) -> float:
        """The minutes between its departures in one direction."""
        return self.line.headway_min


@dataclass(frozen=True, eq=False)
class RegularLine:
    """A route at one headway. Each run leaves at its minute past the hour in `phases`."""

    context: Context
    route: Route
    headway_min: float
    loading: Loading
    phases: tuple[int, ...] = (0, 0)

    @property
    def routes(self) -> Sequence[Route]:
        """Its one route."""
        return (self.route,)

    @property
    def stops(self) -> Array:
        """The distinct stops at which it calls."""
        return self.route.stops

    @cached_property
    def stands(self) -> tuple[frozenset[int], frozenset[int]]:
        """The stands along it, and those at its ends."""
        return self.context.stands_of(self.stops, self.patterns)

    @cached_property
    def timings(self) -> list[tuple[Array, Array]]:
        """The stops of each run, and the minutes from its start to each."""
        dwell_min, found = self.context.problem.instance.model.dwell_min, []
        hops = sum(len(calls) - 1 for calls in self.route.calls)
        added = self.loading.added_dwell_min(60 * hops / self.headway_min)
        for run, calls in zip(self.route.runs, self.route.calls, strict=True):
            found.append((run.stops[calls], _clock(run.minutes, calls, dwell_min, added)))
        return found

    @cached_property
    def patterns(self) -> Sequence[Pattern]:
        """Its runs, as yet without their paths."""
        found = []
        for run, calls, (stops, clock) in zip(
            self.route.runs, self.route.calls, self.timings, strict=True
        ):
            own, loop = split_loop(tuple(stops.tolist()))
            km = np.add.reduceat(self.context.graph.km[run.hops], calls[:-1])
            found.append(Pattern(own, np.diff(clock), km, self.headway_min, loop))
        return found

    @cached_property
    def turn_min(self) -> float:
        """What turning at its ends takes."""
        ends = [run.stops[-1] for run in self.route.runs]
        return float(self.context.problem.rules.turn_min[ends].sum())

    @cached_property
    def figures(self) -> Array:
        """What it takes, without the time that its buses stand idle."""
        context, problem = self.context, self.context.problem
        running_min = sum(clock[-1] for _, clock in self.timings)
        hours = running_min * (1 + problem.rules.limits.layover_share) + self.turn_min
        hops = np.concatenate([run.hops for run in self.route.runs])
        hours, km = hours / self.headway_min, 60 * context.graph.km[hops].sum() / self.headway_min
        awkward_min = context.graph.awkward_min[hops].sum()
        params = problem.defaults.redesign
        charged = params.buses_per_line + params.buses_per_change
        return figures(
            legibility=context.bus_min * (charged + params.buses_per_awkward_min * awkward_min),
            hours=hours,
            cost=problem.budget.rates.cost(hours, km),
            buses=hours,
        )

    @cached_property
    def stop_times(self) -> StopTimes:
        """The calls of its trips."""
        runs = range(len(self.route.runs))
        return StopTimes.joined([self.trips_at(run, [self.phases[run]])[0] for run in runs])

    def trips_at(self, run: int, phases: Sequence[int]) -> tuple[StopTimes, Array]:
        """Return the trips of one run at each of some phases, and the place of each one's phase."""
        starts = [self.context.departures(self.headway_min, phase) for phase in phases]
        place = np.repeat(np.arange(len(starts)), [len(own) for own in starts])
        return StopTimes.of_run(*self.timings[run], np.concatenate(starts)), place

    def standing(self, run: int, phases: Array) -> list[tuple[int, Array]]:
        """Return the two stands of a run, and what it adds to the buses that wait at each.

        Each table has a row for each phase, over the moments of an hour, with a mean of zero.
        """
        (stops, clock), headway = self.timings[run], self.headway_min
        layover = self.context.problem.rules.limits.layover_share
        busy = clock[-1] * (1 + layover) + self.turn_min / len(self.timings) - ROUNDING_MIN
        stands, leaving, coming = self.context.stands, phases + 0.0, phases + np.ceil(2 * busy) / 2
        return [
            (int(stands[stops[0]]), _since(leaving, headway)),
            (int(stands[stops[-1]]), -_since(coming, headway)),
        ]

    @cached_property
    def waiting(self) -> list[tuple[int, Array]]:
        """The same, at its own phases."""
        return [
            (stand, table[0])
            for run in range(len(self.timings))
            for stand, table in self.standing(run, np.array([self.phases[run]]))
        ]

    def undrawn(self) -> Line:
        """Return it as a line of a network, as yet without an id or paths."""
        return replace(self._line(self.patterns), vehicles=float(self.figures[Figure.HOURS]))

    def drawn(self) -> Line:
        """Return it with its paths and its minutes past the hour."""
        timed = (
            replace(p, minute=float(m)) for p, m in zip(self.patterns, self.phases, strict=False)
        )
        parts = zip(timed, self.route.runs, self.route.calls, strict=True)
        return replace(self.undrawn(), patterns=tuple(self.context.graph.drawn(*x) for x in parts))

    def _line(self, patterns: Sequence[Pattern]) -> Line:
        capacity = self.context.problem.instance.model.bus_capacity
        return Line(
            "",
            "bus",
            tuple(patterns),
            0,
            capacity=capacity,
            timetabled=True,
            turn_min=self.turn_min,
        )


PlannedLine: TypeAlias = TodaysLine | RegularLine
Lines: TypeAlias = tuple[PlannedLine, ...]


@compiled
def _clock(minutes: Array, calls: Array, dwell_min: float, added_min: float) -> Array:
    """Return the minutes to each call. A stop that is passed saves its dwell, and a call adds."""
    clock = np.zeros(len(calls))
    for at in range(1, len(calls)):
        whole, passed = minutes[calls[at - 1] : calls[at]].sum(), calls[at] - calls[at - 1] - 1
        clock[at] = clock[at - 1] + max(whole - dwell_min * passed, whole / 2) + added_min
    return clock


@compiled
def _since(minutes: Array, headway_min: float) -> Array:
    """Return the share of a headway that has passed since some minutes, less its mean."""
    table = np.empty((len(minutes), _MOMENTS))
    for row in range(len(minutes)):
        for moment in range(_MOMENTS):
            headways = (moment * 60 / _MOMENTS - minutes[row]) / headway_min
            table[row, moment] = headways - np.floor(headways + 1e-9)
        mean = table[row].mean()
        for moment in range(_MOMENTS):
            table[row, moment] -= mean
    return table
