"""Count what a week's trips take, and find today's week."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geotransit.model import Array, Network
from geotransit.model.network import DETOUR, SAME_END_KM
from geotransit.model.periods import WeekProfile
from geotransit.model.schedule import Schedule
from geotransit.model.service import DAYS
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.service.week import Week
from geotransit.study.service.year import Vehicle, Vehicles, vehicle_for, vehicles_for
from geotransit.timetable.assumed import assumed_trips
from geotransit.timetable.periods import week_profile
from geotransit.timetable.scheduler import BlockScheduler


def todays_week(area: StudyArea) -> Week:
    """Return today's week: its feed's, and where that does not reach, one that is assumed.

    Parameters
    ----------
    area
        The study area.
    """

    def build() -> Week:
        profile, score = week_profile(area), area.today_score
        trips = area.today_trips + Schedule.of(assumed_trips(area, profile))
        vehicles = with_unseen(area, score, trips, vehicles_for(area.settings, score))
        week = counted_week(area, area.today, trips, profile, vehicles, None)
        return with_fleets(week, BlockScheduler(area, trips.courses, vehicles))

    return area.once("week", build)


def with_unseen(area: StudyArea, score: Score, trips: Schedule, vehicles: Vehicles) -> Vehicles:
    """Add the lines that do not run in the study hours. Their unknown loads count as full."""
    room = score.instance.model.bus_capacity
    unseen = {c.line: c.mode for c in trips.courses if c.line not in vehicles}
    return {
        line: vehicle_for(area.settings, score, mode, room) for line, mode in unseen.items()
    } | dict(vehicles)


def counted_week(
    area: StudyArea,
    network: Network,
    trips: Schedule,
    profile: WeekProfile,
    vehicles: Vehicles,
    today: Week | None,
) -> Week:
    """Return a week with each line's hours and km, but as yet no fleet.

    A line whose trips leave more vehicles at one end than they do `today` also pays for their
    deadhead. Any other deadhead is part of what a revenue hour costs.

    Parameters
    ----------
    area
        The study area.
    network
        The lines.
    trips
        Those of the whole week.
    profile
        The periods of each kind of day.
    vehicles
        Each line's type.
    today
        Today's week, if there is one.
    """
    busy = trips.busy_min(area.instance.model.layover_share) / 60
    usage = _by_line_and_day(trips, np.column_stack([busy, trips.each("km")]))
    if today is not None and area.router:
        managed = area.once("drift", lambda: _drift_km(area, today.trips))
        for name, drift in _drift_km(area, trips).items():
            empty = DETOUR * np.maximum(drift - managed.get(name, 0), 0)
            usage[name] *= 1 + np.minimum(empty / np.maximum(usage[name][:, 1], 1e-9), 1)[:, None]
    for line in (line for line in network if line.mode == "prt"):
        usage[line.id] = np.array([[line.vehicles * day.service_hours, 0] for day in profile.days])
    periods, by_period = profile.days[0], np.zeros((len(DAYS), len(profile.days[0])))
    np.add.at(by_period, (trips.day, periods.of(trips.leaves)), busy * trips.is_bus)
    return Week(
        network, trips, profile, vehicles, usage, {}, float((by_period / periods.hours).max())
    )


def with_fleets(week: Week, scheduler: BlockScheduler) -> Week:
    """Count the vehicles of each type: buses on their busiest day, and the others on theirs."""
    days = [Counter(scheduler.fleets(week.trips.on(day))) for day in range(len(DAYS))]
    busiest = max(days, key=lambda day: sum(n for vehicle, n in day.items() if vehicle.is_bus))
    fleets: dict[Vehicle, float] = {
        vehicle: busiest[vehicle] if vehicle.is_bus else max(other[vehicle] for other in days)
        for day in days
        for vehicle in day
    }
    for line in (line for line in week.network if line.mode == "prt"):
        fleets[week.vehicles[line.id]] = fleets.get(week.vehicles[line.id], 0) + line.vehicles
    return replace(week, fleets=fleets)


def _by_line_and_day(trips: Schedule, values: Array) -> dict[str, Array]:
    names, line = np.unique(trips.each("line"), return_inverse=True)
    totals = np.zeros((len(names), len(DAYS), values.shape[1]))
    np.add.at(totals, (line, trips.day), values)
    # Rounding makes the sums the same in whatever order the trips come.
    return dict(zip(names.tolist(), totals.round(7), strict=True))


def _drift_km(area: StudyArea, trips: Schedule) -> Mapping[str, Array]:
    """Return the straight km by which each day's trips fail to bring a line's vehicles back.

    The length of one trip is free, as a vehicle may end its day at either end.
    """
    first, last = trips.ends
    moved = (area.xy[last] - area.xy[first]) / 1000
    totals = _by_line_and_day(
        trips, np.column_stack([moved, np.hypot(*moved.T), np.ones(len(trips))])
    )
    return {
        line: np.maximum(np.hypot(east, north) - km / np.maximum(count, 1) - SAME_END_KM * count, 0)
        for line, own in totals.items()
        for east, north, km, count in [own.T]
    }
