"""Give a week's trips their blocks, and check its study day on real departures."""

from dataclasses import replace

import numpy as np

from geotransit.model import Array, Row
from geotransit.model.schedule import Schedule
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.study.service.week import Blocks, Week, WeekPlan
from geotransit.timetable.periods import period_names
from geotransit.timetable.scheduler import BlockScheduler
from geotransit.timetable.trip_times import day_mean_trip_min, mean_trip_min
from geotransit.timetable.weeks import todays_week


def with_blocks(area: StudyArea, plan: WeekPlan) -> WeekPlan:
    """Chain the trips of all buses and of the design's other lines, on each kind of day.

    Parameters
    ----------
    area
        The study area.
    plan
        The weeks before and after.

    Returns
    -------
    WeekPlan
        The plan with its blocks.
    """
    week, day = plan.after, area.study_day
    scheduler = BlockScheduler(area, week.trips.courses, week.vehicles)
    days, deadhead = zip(
        *(_blocked(scheduler, week.trips.on(own)) for own in range(len(DAYS))), strict=True
    )
    periods = week.profile.days[day]
    figures = _figures(area, week, scheduler, days[day], deadhead[day]) | {
        "budget_hours": plan.budget_hours,
        "periods": [
            {"period": name, "riders": float(riders), "running_times": float(running)}
            for name, riders, running in zip(
                period_names(periods), periods.riders, periods.running, strict=True
            )
        ],
        "today": area.once("timetable", lambda: _today(area)),
        "lines": plan.headways,
    }
    return replace(plan, blocks=Blocks(days, deadhead, week.vehicles, figures))


def _blocked(scheduler: BlockScheduler, day: Schedule) -> tuple[Schedule, Array]:
    """Return a day with its blocks. Today's other vehicles are not ours to plan."""
    others = ~day.is_bus & np.isin(day.each("line"), day.each("line")[~day.intact], invert=True)
    trips, deadhead = scheduler.blocked(day.where(~others))
    rest = day.where(others)
    return trips + replace(rest, block=np.full(len(rest), -1)), np.vstack(
        [deadhead, np.zeros((len(rest), 2))]
    )


def _figures(
    area: StudyArea, week: Week, scheduler: BlockScheduler, day: Schedule, deadhead: Array
) -> Row:
    ours = day.where(day.block >= 0)
    lines = {course.line for course in week.trips.courses if week.vehicles[course.line].is_bus}
    lines |= {course.line for course in ours.courses}
    usage = sum((week.usage[line] for line in sorted(lines)), np.zeros((len(DAYS), 2)))
    (hours, km), yearly = usage[area.study_day].tolist(), (week.profile.per_year @ usage).tolist()
    return {
        "vehicles": len(np.unique(ours.block)),
        "trips": len(ours),
        "vehicle_hours": hours,
        "vehicle_km": km,
        "operating_cost": week.buses_on(area.study_day)[2],
        **scheduler.out_of_service(ours, deadhead[day.block >= 0]),
        "vehicle_hours_per_year": yearly[0],
        "vehicle_km_per_year": yearly[1],
        "operating_cost_per_year": week.year.figures()["operating_cost_per_year"],
        "mean_trip_min": mean_trip_min(area.instance, day, area.study_minutes),
        "day_mean_trip_min": day_mean_trip_min(
            area.instance, day, week.profile.days[area.study_day]
        ),
    }


def _today(area: StudyArea) -> Row | None:
    """Return the same figures for today's feed, as far as it covers the day."""
    week, told = todays_week(area), area.today_trips.on(area.study_day)
    if not week.profile.from_feed:
        found = mean_trip_min(area.instance, told, area.study_minutes) if len(told) else None
        return {"mean_trip_min": found, "day_mean_trip_min": None} if found else None
    scheduler = BlockScheduler(area, week.trips.courses, week.vehicles)
    return _figures(area, week, scheduler, *_blocked(scheduler, told))
