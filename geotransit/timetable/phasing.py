"""Give each planned course one minute past the hour for the whole week, for the least waiting."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from geotransit.model.schedule import Course, Schedule
from geotransit.study.area import StudyArea
from geotransit.timetable.departures import Frequencies
from geotransit.timetable.meetings import Meeting, meetings
from geotransit.timetable.phases import best_phases
from geotransit.timetable.trip_times import NOON_MIN, halves_of
from geotransit.timetable.waiting import add_vehicles, add_waiting, no_shifts

# Riders are followed through so many schedules with departures at random, to so many draws of
# places.
_TRIALS, _TRIAL_DRAWS = 3, 4
# With so many trips a day, one schedule shows all the meetings that matter.
_MANY_TRIPS = 20_000
# A transfer is planned with this much time beside its walk, as buses run late.
_TRANSFER_MARGIN_MIN = 2.0


def phases_for(
    area: StudyArea,
    plans: Mapping[tuple[int, bool], Frequencies],
    settled: Schedule,
    seed: int,
    given: Mapping[Course, float],
) -> dict[Course, float]:
    """Choose those not `given`: on the study's day, or on another for a course not planned then."""
    rng, phases = np.random.default_rng(seed), dict(given)
    for day in sorted({day for day, _ in plans}, key=lambda day: (day != area.study_day, day)):
        own = [plan for plan in plans.values() if plan.day == day]
        lines, levels = ([part for p in own for part in getattr(p, k)] for k in ("lines", "levels"))
        plan = Frequencies(lines, levels, own[0].periods, day)
        if any(course not in phases for course in plan.courses):
            phases = (
                dict(zip(plan.courses, _best(area, plan, settled.on(day), rng), strict=True))
                | phases
            )
    return phases


def _best(
    area: StudyArea, plan: Frequencies, fixed: Schedule, rng: np.random.Generator
) -> list[float]:
    periods, shifts, flows = plan.periods, no_shifts(), _followed(area, plan, fixed, rng)
    for period, (first, last) in enumerate(pairwise(periods.edges)):
        shares = flows[-int((first + last) / 2 >= NOON_MIN)]
        riders = area.instance.trips.sum() * periods.riders[period] * periods.hours[period]
        scaled = {meeting: riders * share for meeting, share in shares.items()}
        add_waiting(shifts, plan, fixed, period, scaled, _TRANSFER_MARGIN_MIN)
    add_vehicles(shifts, plan)
    phases = best_phases(shifts, plan.owner, rng)
    # A headway that does not divide the hour needs a line's later courses to follow its first.
    firsts = phases[np.searchsorted(plan.owner, plan.owner)]
    return list(map(float, firsts + (phases - firsts) % 60))


def _followed(
    area: StudyArea, plan: Frequencies, fixed: Schedule, rng: np.random.Generator
) -> list[dict[Meeting, float]]:
    """Return the share of riders at each meeting, in each half of the day."""
    instance, flows = area.searched.first_draws(_TRIAL_DRAWS), list[dict[Meeting, float]]()
    trials = 1 if (60 * plan.periods.hours / plan.headways).sum() > _MANY_TRIPS else _TRIALS
    for half in halves_of(plan.periods):
        flows.append(defaultdict(float))
        for _ in range(trials):
            trips = plan.trips(rng.integers(0, 60, len(plan.courses)))
            schedule = Schedule.of(trips, plan.courses) + fixed
            for meeting, share in (
                meetings(instance, schedule, half).items() if len(schedule) else ()
            ):
                flows[-1][meeting] += share / trials
    return flows
