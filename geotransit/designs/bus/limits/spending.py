"""What a bus design may spend: its fleet, and its money or hours."""

from dataclasses import replace

import numpy as np

from geotransit.designs.bus.parameters.defaults import BusDefaults
from geotransit.designs.bus.problem import Budget
from geotransit.designs.bus.settings import BusSettings
from geotransit.errors import InputError
from geotransit.model import Instance, Network
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.area import StudyArea
from geotransit.timetable.weeks import todays_week
from geotransit.words import tr

_MEAN_RIDERS = 22.0
_STOPS_PER_BUS = 11.0
# With only a budget, the fleet is so many times what it could pay for, and so limits nothing.
_SPARE_FLEET = 1.4
_USUAL_KMH = 15.0


def budget_of(area: StudyArea, settings: BusSettings) -> Budget:
    """Return the budget of all buses, kept lines included."""
    model = area.instance.model
    money = Budget(np.inf, model.cost_per_vehicle_hour, model.cost_per_vehicle_km)
    if np.isnan(area.instance.links.km).any():
        money = replace(money, per_km=0.0)
    if settings.vehicle_hours:
        return Budget(settings.vehicle_hours, 1.0)
    if settings.budget_per_hour:
        if not (money.per_hour or money.per_km):
            raise InputError("budget_per_hour needs a cost. Set model.cost_per_vehicle_hour.")
        return replace(money, most=settings.budget_per_hour)
    if settings.fleet == "existing" or (settings.max_changes and not settings.fleet):
        return replace(money, most=money.cost(area.today.buses, model) or np.inf)
    return Budget()


def fleet_of(
    area: StudyArea, settings: BusSettings, usual: BusDefaults, kept: Network, budget: Budget
) -> float | None:
    """Return the fleet of all buses, or None where lines are counted instead."""
    has_budget = settings.vehicle_hours or settings.budget_per_hour
    if settings.fleet == "existing" or (
        settings.max_changes and not (settings.fleet or has_budget)
    ):
        if not area.today.buses:
            raise InputError(
                'fleet = "existing", but there are no bus lines today. Give existing.gtfs or '
                "existing.lines, or a number of buses."
            )
        total = area.today.buses.vehicles
        # Where the peak is brief, today's blocks take fewer buses than its headways suggest.
        if area.timetable and not settings.max_changes and todays_week(area).profile.from_feed:
            total = min(total, todays_week(area).year.figures()["peak_fleet"])
        note(
            DESIGN,
            tr(
                "The fleet is today's: {total:,.1f} bus hours for each study hour, inside the "
                "area.",
                total=total,
            ),
        )
        return total
    if settings.fleet:
        return float(settings.fleet)
    if has_budget:
        return float(
            np.ceil(_SPARE_FLEET * budget.most / (budget.per_hour or budget.per_km * _USUAL_KMH))
        )
    by_lines = settings.lines and not usual.lines_need_buses
    if by_lines or settings.objective == "route_time" or settings.method == "thesis":
        return None
    total = np.ceil(
        max(_for_demand(area.searched, usual), kept.buses.vehicles * 1.2, 2 * (settings.lines or 1))
    )
    note(
        DESIGN,
        tr(
            "No fleet is given, so {total:,.0f} buses are assumed from the demand. Set fleet to "
            "choose.",
            total=total,
        ),
    )
    return float(total)


def _for_demand(instance: Instance, usual: BusDefaults) -> float:
    """Enough buses to carry the trips at a usual load, and to reach the stops at all."""
    drive_min = np.minimum(instance.car_min, instance.model.max_trip_min)
    riding = (instance.trips * usual.ride_over_drive * (drive_min - drive_min.min())).sum() / 60
    return float(max(riding / _MEAN_RIDERS, len(instance.stops) / _STOPS_PER_BUS, 3))
