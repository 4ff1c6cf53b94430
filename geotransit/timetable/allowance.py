"""What the lines of a day may use: their hours, their vehicles, and the least service."""

from collections.abc import Sequence

import numpy as np

from geotransit.errors import InputError
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import note
from geotransit.settings.clock import minutes_of_day
from geotransit.study.proposal import Proposal
from geotransit.timetable.levels import DayLimits, Service
from geotransit.timetable.periods import Periods

# A design with this much more than today's service in the study hours gets more hours too.
_LARGER = 1.02


def allowance(
    proposal: Proposal,
    services: Sequence[Service],
    periods: Periods,
    today_hours: float,
    staying_hours: float,
) -> DayLimits:
    """Return the limits of some bus lines, or of some other lines. The given hours are buses'."""
    area, settings = proposal.area, proposal.area.settings.timetable
    layover = area.instance.model.layover_share
    busy = np.array([s.in_use(periods.study, s.designed_min, layover) for s in services])
    hours, vehicles = busy.sum() * (periods.service @ periods.hours), np.ceil(busy - 1e-6).sum()
    if services[0].line.mode in BUS_MODES:
        now, then = (
            sum(line.hours_and_km(layover)[0] for line in lines.buses)
            for lines in (proposal.after.network, area.today)
        )
        if settings.vehicle_hours:
            hours = settings.vehicle_hours - staying_hours
        elif periods.from_feed and then:
            hours = today_hours * (now / then if now > _LARGER * then else 1) - staying_hours
        if not settings.vehicle_hours and (now > _LARGER * then or not periods.from_feed):
            note(
                f"The day may take {hours + staying_hours:,.0f} bus hours, in proportion to the "
                "study hours. Set timetable.vehicle_hours to choose."
            )
        if hours <= 0:
            raise InputError(
                f"timetable: the buses that stay take {staying_hours:,.0f} hours, which leaves "
                "none. Raise timetable.vehicle_hours."
            )
        if not staying_hours:
            vehicles = proposal.result.details.get("fleet") or vehicles
    first, last = map(minutes_of_day, settings.least_span)
    return DayLimits(
        hours, np.full(len(periods), vehicles), (first, last), settings.max_headway_min, layover
    )
