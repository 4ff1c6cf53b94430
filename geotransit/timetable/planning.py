"""Plan a design's week from end to end."""

from collections import defaultdict

import numpy as np

from geotransit.model import Row
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Schedule, Trip
from geotransit.model.service import DAY_NAMES, DAYS
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.settings.clock import clock_text
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Week, WeekPlan
from geotransit.study.service.year import Vehicles, vehicles_for
from geotransit.timetable.allowance import Allowance
from geotransit.timetable.departures import Frequencies
from geotransit.timetable.kerbs import KerbFinder
from geotransit.timetable.levels import DayLimits, OpenLine, choose_levels
from geotransit.timetable.open_lines import LineBriefs
from geotransit.timetable.periods import period_names
from geotransit.timetable.phasing import phases_for
from geotransit.timetable.revising import Reviser
from geotransit.timetable.scheduler import BlockScheduler
from geotransit.timetable.standards import note_breaches
from geotransit.timetable.stated import stated_trips
from geotransit.timetable.weeks import counted_week, todays_week, with_fleets, with_unseen
from geotransit.words import tr

# Whole trips may take more than their fractions, so a day is planned again with a little less.
_MOST_ROUNDS, _FLEET_ROUNDS = 8, 5
# To keep within the fleet, a period gives up buses down to this share of the study hours'.
_LEAST_FLEET = 0.7
# A kind of day, and whether the lines are buses.
Pool = tuple[int, bool]


class WeekPlanner:
    """A design's week: the trips that it inherits or that are stated, and those that it plans.

    Parameters
    ----------
    proposal
        The design, with what it replaces.
    """

    def __init__(self, proposal: Proposal) -> None:
        self._proposal, self._area = proposal, proposal.area
        self._today = todays_week(self._area)
        self._before = proposal.on.week.after if proposal.on and proposal.on.week else self._today
        self._profile, finder = self._today.profile, KerbFinder(self._area)
        reviser = Reviser(self._area, self._before, proposal.after.network, finder)
        self._courses = {line.id: finder.courses(line) for line in reviser.new_lines}
        trips = reviser.trips()
        for line in reviser.new_lines:
            trips += stated_trips(self._area, self._profile, line, self._courses[line.id])
        self.settled = Schedule.of(trips)
        self._vehicles = self._types()
        briefs = LineBriefs(self._area, self._today, proposal.after, self._vehicles)
        self._pools: dict[Pool, list[OpenLine]] = defaultdict(list)
        for day in range(len(DAYS)):
            for line in reviser.new_lines:
                if found := briefs.on(day, line, self._courses[line.id]):
                    self._pools[day, line.mode in BUS_MODES].append(found)
        self._allowance = Allowance(
            proposal, self._before, self._week(self.settled), reviser.takes_over
        )
        self._limits = {pool: self._allowance.on(pool[0], own) for pool, own in self._pools.items()}
        self.phases: dict[Course, float] = {
            course: pattern.minute
            for line in reviser.new_lines
            for course, pattern in zip(self._courses[line.id], line.patterns, strict=True)
            if pattern.minute is not None
        }
        self.frequencies: dict[Pool, Frequencies] = {}

    def plan(self) -> WeekPlan:
        """Return the week."""
        before, day = self._before, self._area.study_day
        after = self._planned() if self._pools else self._week(self.settled)
        if not after.fleets:
            after = with_fleets(
                after, BlockScheduler(self._area, after.trips.courses, self._vehicles)
            )
        if (needed := after.year.figures()["peak_fleet"]) > (most := self._allowance.peak_fleet):
            note(
                DESIGN,
                tr(
                    "At its peak the week takes {needed:,.0f} buses, where {most:,.0f} are "
                    "allowed.",
                    needed=needed,
                    most=most,
                ),
                WARNING,
            )
        note_breaches(self._area, self.frequencies.values())
        budget = None
        if limits := self._limits.get((day, True)):
            budget = limits.hours + self._allowance.settled.buses_on(day)[0]
        return WeekPlan(before, after, budget, tuple(self._headways()))

    def _types(self) -> Vehicles:
        """Return each line's vehicle. A line that is built already keeps its own, unless a bus."""
        proposal, had = self._proposal, self._before.vehicles
        own = vehicles_for(self._area.settings, proposal.after, proposal.result)
        built = {
            line.id: had[line.id] for line in proposal.result.kept.without_buses if line.id in had
        }
        unseen = {line: vehicle for line, vehicle in had.items() if line not in own}
        return with_unseen(self._area, proposal.after, self.settled, unseen | own | built)

    def _week(self, trips: Schedule) -> Week:
        network = self._proposal.after.network
        return counted_week(self._area, network, trips, self._profile, self._vehicles, self._today)

    def _planned(self) -> Week:
        """Plan the open lines. If they take too many buses, try with fewer off the peak."""
        limits = dict(self._limits)
        self.frequencies = {pool: self._levels(pool, limit) for pool, limit in limits.items()}
        self.phases = phases_for(
            self._area, self.frequencies, self.settled, self._proposal.seed, self.phases
        )
        scheduler = BlockScheduler(
            self._area, (*self.settled.courses, *self.phases), self._vehicles
        )
        tried = []
        for _ in range(_FLEET_ROUNDS if self._allowance.is_new_network else 1):
            trips = [trip for pool in limits for trip in self._within_budget(pool, limits)]
            week = with_fleets(self._week(Schedule.of(trips) + self.settled), scheduler)
            over = week.year.figures()["peak_fleet"] - self._allowance.peak_fleet
            tried.append((over, week, dict(self.frequencies)))
            is_stuck = len(tried) > 2 and over >= tried[-3][0]
            if over <= 0 or is_stuck or not self._cut_vehicles(limits, over):
                break
        _, week, self.frequencies = min(tried, key=lambda found: found[0])
        return week

    def _cut_vehicles(self, limits: dict[Pool, DayLimits], over: float) -> bool:
        """Take some buses from the busiest periods but the study's. Tell whether any could go."""
        used = {pool: self.frequencies[pool].most_vehicles for pool in limits if pool[1]}
        most = max(used.values(), default=0) - over
        cut = [p for p in used if used[p] > most >= _LEAST_FLEET * self._limits[p].vehicles.min()]
        for pool in cut:
            limits[pool] = limits[pool]._replace(vehicles=np.minimum(limits[pool].vehicles, most))
            self.frequencies[pool] = self._levels(pool, limits[pool])
        return bool(cut)

    def _within_budget(self, pool: Pool, limits: dict[Pool, DayLimits]) -> list[Trip]:
        wanted = np.array(self._limits[pool][:2])
        for _ in range(_MOST_ROUNDS):
            plan = self.frequencies[pool]
            trips = plan.trips(np.array([self.phases[course] for course in plan.courses]))
            hours, _, cost = self._week(Schedule.of(trips)).buses_on(pool[0])
            over = np.array([hours, cost]) - wanted
            if not (over > 1e-6).any() or not all(limits[pool][:2]):
                break
            less = 1.2 * np.maximum(over, 0) + 2e-3 * np.array([hours, cost]) * (over > 0)
            hours, cost = np.maximum(np.array(limits[pool][:2]) - less, 0)
            limits[pool] = limits[pool]._replace(hours=hours, cost=cost)
            self.frequencies[pool] = self._levels(pool, limits[pool])
        else:
            note(
                DESIGN,
                tr(
                    "No {day} was found within its hours and cost. Check its totals.",
                    day=DAY_NAMES[pool[0]],
                ),
                WARNING,
            )
        return trips

    def _levels(self, pool: Pool, limits: DayLimits) -> Frequencies:
        lines, periods = self._pools[pool], self._profile.days[pool[0]]
        levels = choose_levels(lines, periods, limits)
        return Frequencies(lines, levels, periods, pool[0])

    def _headways(self) -> list[Row]:
        """Return the span and the headways of each line that was planned on the study's day."""
        rows = []
        for plan in (
            plan for plan in self.frequencies.values() if plan.day == self._area.study_day
        ):
            for own, level in zip(plan.lines, plan.levels, strict=True):
                span = {
                    "from": clock_text(int(level.opens)),
                    "until": clock_text(int(level.closes)),
                }
                headways = zip(period_names(plan.periods), level.headways.tolist(), strict=True)
                rows.append({"line": own.line.id} | span | dict(headways))
        return rows
