"""Work out in full what the trials only estimate: loads, losers, stranded riders and buses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.evaluation.riders import RiderEvaluator
from geotransit.designs.bus.model.loading import loaded, loadings
from geotransit.designs.bus.model.objective import figures
from geotransit.designs.bus.redesign.lines import Context, PlannedLine, RegularLine, TodaysLine
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.lines import free_ids
from geotransit.model import Array, Line, Network
from geotransit.model.schedule import Course, Schedule, Trip
from geotransit.scoring.cautious import CautiousReader
from geotransit.study.area import StudyArea
from geotransit.study.service.week import operator_of_new_lines
from geotransit.timetable.scheduler import buses_between

# With no more trips, each bus is much of the fleet, and counting the blocks takes next to no time.
_FEW_TRIPS = 800


class Audit(NamedTuple):
    """A plan, and its `figures` for the riders that the search sees."""

    plan: Plan
    figures: Array


class Auditor:
    """Compares plans with `today`'s trips. The trips `kept` run beside each."""

    def __init__(self, area: StudyArea, context: Context, today: Schedule, kept: Schedule) -> None:
        self._area, self._context, self._kept = area, context, kept
        self._problem, self._operator = context.problem, operator_of_new_lines(area)
        self._reader = CautiousReader(self._problem.instance, today, area.study_minutes)
        self._evaluator, self.is_small = RiderEvaluator(self._problem), len(today) <= _FEW_TRIPS

    def reloaded(self, plan: Plan) -> Plan:
        """Give each line the crowding and the dwell of the riders whom it now carries."""
        problem = self._problem
        score = loaded(problem.instance, self._network(plan) + problem.kept)
        pairs = zip(plan.lines, loadings(score, limited=problem.calibrated), strict=False)
        lines = (replace(x, loading=own._replace(held_min=x.loading.held_min)) for x, own in pairs)
        return Plan(self._context, tuple(lines))

    def audit(self, plan: Plan) -> Audit:
        """Return a plan's figures, with the losers by whichever reading has more."""
        network, trips = self._network(plan), self._schedule(plan)
        reading = self._reader.read(trips)
        losing = max(
            reading.shift.losing, self._evaluator.losing(self._evaluator.times(network)[1])
        )
        found = plan.figures * (1 - figures(buses=1)) + figures(
            time=reading.shift.after_min,
            buses=self.buses(plan),
            losing=losing,
            stranded=reading.stranded,
        )
        return Audit(plan, found)

    def buses(self, plan: Plan) -> float:
        """Return the fewest buses that run a plan's trips around the study hours."""
        return buses_between(self._area, self._schedule(plan), -np.inf, np.inf)

    def _schedule(self, plan: Plan) -> Schedule:
        trips = self._kept
        for number, line in enumerate(plan.lines):
            trips += (
                line.trips if isinstance(line, TodaysLine) else self._trips(line, f"new {number}")
            )
        return trips

    def _network(self, plan: Plan) -> Network:
        ids = free_ids("", {line.id for line in self._area.today})

        def as_line(line: PlannedLine) -> Line:
            if isinstance(line, TodaysLine):
                return line.line
            return replace(line.undrawn(), id=next(ids))

        return Network(tuple(map(as_line, plan.lines)))

    def _trips(self, line: RegularLine, name: str) -> Schedule:
        trips = []
        for (stops, clock), phase in zip(line.timings, line.phases, strict=False):
            course = Course(
                name, "", "bus", "", "", tuple(stops.tolist()), (), (), 0.0,
                line.turn_min / len(line.timings), operator=self._operator,
            )  # fmt: skip
            starts = self._context.departures(line.headway_min, phase)
            trips += [Trip(course, times) for times in np.add.outer(starts, clock)]
        return Schedule.of(trips)
