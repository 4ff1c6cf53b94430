"""Plan a design's day from end to end."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from geotransit.errors import some
from geotransit.model import Array, Line, Row
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import DayPlan, Schedule
from geotransit.runtime.notes import note
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.study.proposal import Proposal
from geotransit.timetable.allowance import allowance
from geotransit.timetable.departures import Frequencies
from geotransit.timetable.kerbs import KerbFinder
from geotransit.timetable.levels import DayLimits, Level, Service, choose_levels
from geotransit.timetable.meetings import Meeting, meetings
from geotransit.timetable.periods import periods_of
from geotransit.timetable.phases import best_phases
from geotransit.timetable.today import NO_TRIPS, staying, todays_schedule
from geotransit.timetable.trip_times import NOON_MIN, day_mean_trip_min, halves_of, mean_trip_min
from geotransit.timetable.vehicles import Garage
from geotransit.timetable.waiting import add_vehicles, add_waiting, no_shifts

_MOST_ROUNDS = 16
# Riders are followed through so many schedules with departures at random, to so many draws of
# places.
_TRIALS, _TRIAL_DRAWS = 3, 4
# A transfer is planned with this much time beside its walk, as buses run late.
_TRANSFER_MARGIN_MIN = 2.0
# The first so many rounds that need too many vehicles spare the study hours.
_SPARING_ROUNDS = 4


class DayPlanner:
    """A design's lines, and the trips of today's that run beside them."""

    def __init__(self, proposal: Proposal) -> None:
        self._area = area = proposal.area
        self._layover = area.instance.model.layover_share
        self._rng = np.random.default_rng(proposal.seed)
        self.today = todays_schedule(area)
        self.periods = periods_of(area, self.today)
        network = proposal.after.network
        self.fixed = (
            staying(self.today, area.today, network) if self.periods.from_feed else NO_TRIPS
        )
        stay, score = set(self.fixed.each("line").tolist()), proposal.after
        loads = zip(
            network,
            score.line_boardings,
            score.peak_occupancy * area.riders.calibrated,
            strict=True,
        )
        self._services = [
            Service(line, float(riders), float(occupancy), self._running(line))
            for line, riders, occupancy in loads
            if line.mode != "prt" and line.id not in stay
        ]
        finder = KerbFinder(area, self.today)
        self._courses = [course for s in self._services for course in finder.courses(s.line)]
        self._fleets: dict[bool, list[int]] = defaultdict(list)
        for number, service in enumerate(self._services):
            self._fleets[service.line.mode in BUS_MODES].append(number)
        self.garage = Garage(
            area, [c.stops[end] for c in (*self._courses, *self.today.courses) for end in (0, -1)]
        )
        hours = self._hours(self.today, True), self._hours(self.fixed, True)
        self._limits = {
            is_bus: allowance(proposal, [self._services[n] for n in numbers], self.periods, *hours)
            for is_bus, numbers in self._fleets.items()
        }
        self._flows: list[dict[Meeting, float]] = []

    def plan(self) -> DayPlan:
        """Return the day."""
        own, rows = NO_TRIPS, list[Row]()
        if self._services:
            frequencies, phases = self.settled
            own, rows = frequencies.schedule(phases), self._described(frequencies)
        schedule = own + self.fixed
        schedule, empty = self.garage.blocked(
            schedule, schedule.is_bus | (np.arange(len(schedule)) < len(own))
        )
        figures = self.garage.totals(schedule, empty) | self._trip_times(schedule, whole=True)
        budget = (
            self._limits[True].hours + self._hours(self.fixed, True)
            if True in self._limits
            else None
        )
        figures |= {"budget_hours": budget, "periods": self._period_rows(), "today": self._today()}
        return DayPlan(schedule, empty, tuple(rows), figures)

    @cached_property
    def settled(self) -> tuple[Frequencies, Array]:
        """Headways and phases. Whole trips and blocks may need more, so it takes rounds."""
        limits, short = dict(self._limits), 0
        for _ in range(_MOST_ROUNDS):
            frequencies = self._frequencies(limits)
            schedule = frequencies.schedule(phases := self._phases(frequencies))
            before = dict(limits)
            for is_bus, limit in before.items():
                wanted = self._limits[is_bus]
                if (excess := self._hours(schedule, is_bus) - wanted.hours) > 1e-6:
                    limits[is_bus] = limit._replace(
                        hours=max(limit.hours - 1.2 * excess - 1e-3 * wanted.hours, 0)
                    )
                    continue
                blocks = (
                    self.garage.blocked(schedule, schedule.is_bus == is_bus)[0].block.max(
                        initial=-1
                    )
                    + 1
                )
                if (excess := blocks - wanted.vehicles.max()) > 0:
                    short += 1
                    cut = np.full(
                        len(self.periods),
                        np.ceil(excess / 2 if short > _SPARING_ROUNDS else excess),
                    )
                    cut[self.periods.study] *= short > _SPARING_ROUNDS
                    limits[is_bus] = limit._replace(vehicles=np.maximum(limit.vehicles - cut, 1))
            if all(limits[fleet] is before[fleet] for fleet in limits):
                break
        else:
            note("No day was found within both the fleet and the hours. Check its totals.")
        return frequencies, phases

    def _running(self, line: Line) -> Array:
        flat = np.ones(len(self.periods))
        return np.array([
            p.minutes.sum() * (self.periods.running_of(p) if line.mode in BUS_MODES else flat)
            for p in line.patterns
        ])  # fmt: skip

    def _hours(self, schedule: Schedule, is_bus: bool) -> float:
        return float(schedule.busy_min(self._layover)[schedule.is_bus == is_bus].sum() / 60)

    def _frequencies(self, limits: dict[bool, DayLimits]) -> Frequencies:
        levels: dict[int, Level] = {}
        for is_bus, numbers in self._fleets.items():
            found = choose_levels(
                [self._services[n] for n in numbers], self.periods, limits[is_bus]
            )
            levels |= dict(zip(numbers, found, strict=True))
        return Frequencies(
            self._services, [levels[n] for n in sorted(levels)], self._courses, self.periods
        )

    def _phases(self, frequencies: Frequencies) -> Array:
        instance, periods, shifts = self._area.instance, self.periods, no_shifts()
        self._flows = self._flows or self._followed(frequencies)
        for period, (first, last) in enumerate(pairwise(periods.edges)):
            flows = self._flows[-int((first + last) / 2 >= NOON_MIN)]
            riders = instance.trips.sum() * periods.riders[period] * periods.hours[period]
            scaled = {meeting: riders * share for meeting, share in flows.items()}
            add_waiting(shifts, frequencies, self.fixed, period, scaled, _TRANSFER_MARGIN_MIN)
        add_vehicles(shifts, frequencies, self._layover)
        return best_phases(shifts, frequencies.owner, self._rng)

    def _followed(self, frequencies: Frequencies) -> list[dict[Meeting, float]]:
        """Return the share of riders at each meeting, in each half of the day."""
        instance, flows = (
            self._area.searched.first_draws(_TRIAL_DRAWS),
            list[dict[Meeting, float]](),
        )
        for half in halves_of(self.periods):
            flows.append(defaultdict(float))
            for _ in range(_TRIALS):
                schedule = (
                    frequencies.schedule(self._rng.integers(0, 60, len(self._courses))) + self.fixed
                )
                for meeting, share in meetings(instance, schedule, half).items():
                    flows[-1][meeting] += share / _TRIALS
        return flows

    def _trip_times(self, schedule: Schedule, *, whole: bool) -> Row:
        instance = self._area.instance
        return {
            "mean_trip_min": mean_trip_min(instance, schedule, self._area.study_minutes),
            "day_mean_trip_min": day_mean_trip_min(instance, schedule, self.periods)
            if whole
            else None,
        }

    def _today(self) -> Row | None:
        if not len(self.today):
            return None
        whole = self.periods.from_feed
        totals = (
            self.garage.totals(*self.garage.blocked(self.today, self.today.is_bus)) if whole else {}
        )
        return totals | self._trip_times(self.today, whole=whole)

    def _period_rows(self) -> list[Row]:
        periods = self.periods
        return [
            {"period": name, "riders": float(riders), "running_times": float(running)}
            for name, riders, running in zip(
                periods.names, periods.riders, periods.running, strict=True
            )
        ]

    def _described(self, frequencies: Frequencies) -> list[Row]:
        """Return each line's span and headways, and name those below the least service."""
        rows, short, settings = [], [], self._area.settings.timetable
        first, last = np.clip(
            [minutes_of_day(at) for at in settings.least_span], *self.periods.edges[[0, -1]]
        )
        owed = (self.periods.edges[1:] > first) & (self.periods.edges[:-1] < last)
        for service, level in zip(self._services, frequencies.levels, strict=True):
            runs = level.opens < level.closes
            span = [clock_text(int(at)) if runs else None for at in (level.opens, level.closes)]
            headways = dict(zip(self.periods.names, level.headways.tolist(), strict=True))
            rows.append({"line": service.line.id, "from": span[0], "until": span[1]} | headways)
            rare = (
                level.headways[owed] > max(settings.max_headway_min, service.designed_min)
            ).any()
            if service.designed_min <= 60 and (rare or level.opens > first or level.closes < last):
                short.append(service.line.id)
        if short:
            note(
                f"The hours do not give the least service to line {some(short)}. Raise "
                "timetable.vehicle_hours."
            )
        return rows
