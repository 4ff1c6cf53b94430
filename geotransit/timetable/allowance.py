"""What the new lines may use on each day: revenue hours, money and vehicles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.errors import InputError
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import note
from geotransit.study.proposal import Proposal
from geotransit.study.week import Week
from geotransit.timetable.levels import DayLimits, OpenLine

# A design with this much more than today's service in the study hours gets more hours too.
_LARGER = 1.02


class Allowance(NamedTuple):
    """The design, the week `before` it, and the week of its trips that are `settled` already."""

    proposal: Proposal
    before: Week
    settled: Week
    is_new_network: bool

    @property
    def takes_todays_hours(self) -> bool:
        """Whether its new lines have just the hours and money that today's others leave."""
        layover = self.proposal.area.instance.model.layover_share
        now, then = (
            sum(line.hours_and_km(layover)[0] for line in week.network.buses)
            for week in (self.settled, self.before)
        )
        return self.is_new_network and self.before.profile.from_feed and now <= _LARGER * then

    def on(self, day: int, lines: Sequence[OpenLine]) -> DayLimits:
        """Return the limits of some bus lines, or of some other lines."""
        area, profile = self.proposal.area, self.before.profile
        periods, layover = profile.days[day], area.instance.model.layover_share
        busy = np.array([own.line.hours_and_km(layover)[0] for own in lines])
        # In proportion, but always enough for the least service.
        least = sum(
            own.use(period, own.least.max_headway_min, layover)[0] * length
            for own in lines
            for period, length in enumerate(periods.hours)
            if period != periods.study and own.least.hours_in(*periods.edges[period : period + 2])
        )
        least += busy.sum() * periods.hours[periods.study] * (periods.study >= 0)
        hours, cost = max(busy.sum() * periods.service_hours, 1.01 * least), np.inf
        vehicles = np.full(len(periods), np.ceil(busy - 1e-6).sum())
        if lines[0].line.mode not in BUS_MODES:
            return DayLimits(hours, cost, vehicles)
        (had, _, paid), (staying, _, spent) = (w.buses_on(day) for w in (self.before, self.settled))
        if given := area.settings.timetable.vehicle_hours:
            hours = (
                given * periods.service_hours / profile.days[area.study_day].service_hours - staying
            )
            if hours <= 0 and day == area.study_day:
                raise InputError(
                    f"timetable: the buses that stay take {staying:,.0f} hours, which leaves "
                    "none. Raise timetable.vehicle_hours."
                )
        elif self.takes_todays_hours:
            hours, cost = had - staying, paid - spent
        elif day == area.study_day and self.proposal.settings.timetable:
            note(
                f"The day may take {hours + staying:,.0f} bus hours, in proportion to the study "
                "hours. Set timetable.vehicle_hours to choose."
            )
        if self.is_new_network or not self.before.network.buses:
            spare = self._fleet() - self.proposal.after.network.buses.vehicles
            vehicles += max(np.floor(spare), 0)
        if getattr(self.proposal.settings, "fleet", None) == "existing":
            vehicles = np.floor(vehicles * np.maximum(periods.service, 1))
        return DayLimits(max(hours, 0), max(cost, 0), vehicles)

    @property
    def peak_fleet(self) -> float:
        """The most buses that the week may take, which is infinite if the design sets no fleet."""
        if not (fleet := self._fleet()):
            return np.inf
        if getattr(self.proposal.settings, "fleet", None) == "existing" or not self.is_new_network:
            return max(self.before.year.figures()["peak_fleet"], fleet)
        return fleet

    def _fleet(self) -> float:
        return float(self.proposal.result.details.get("fleet") or 0)
