"""What the new lines may use on each day: revenue hours, money and vehicles."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.errors import InputError
from geotransit.model.network import BUS_MODES
from geotransit.model.periods import Periods
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Week
from geotransit.timetable.levels import DayLimits, OpenLine
from geotransit.words import tr

# A design with this much more than today's service in the study hours gets more hours too.
_LARGER = 1.02
# Whole trips may take this much more than their fractions.
_WHOLE_TRIPS = 1.03


class Allowance(NamedTuple):
    """The design, the week `before` it, and the week of its trips that are `settled` already."""

    proposal: Proposal
    before: Week
    settled: Week
    takes_over: bool

    @property
    def is_new_network(self) -> bool:
        """Whether its new lines take over the week, or there are no buses before."""
        return self.takes_over or not self.before.network.buses

    @property
    def peak_fleet(self) -> float:
        """The most buses that the week may take, which is infinite if the design sets no fleet."""
        if not self._fleet:
            return np.inf
        if self._has_todays_fleet or self._is_redesign or not self.is_new_network:
            return max(self.before.year.figures()["peak_fleet"], self._fleet)
        return self._fleet

    def on(self, day: int, lines: Sequence[OpenLine]) -> DayLimits:
        """Return the limits of some bus lines, or of some other lines."""
        periods = self.before.profile.days[day]
        busy = np.array([own.line.hours_and_km(self._layover)[0] for own in lines])
        least = _least_hours(lines, periods)
        hours, cost = max(busy.sum() * periods.service_hours, least), np.inf
        vehicles = np.full(len(periods), np.ceil(busy - 1e-6).sum())
        if lines[0].line.mode in BUS_MODES:
            hours, cost = self._of_buses(day, least, hours)
            if self.is_new_network:
                spare = self._fleet - self.proposal.after.network.buses.vehicles
                vehicles += max(np.floor(spare), 0)
            if self._has_todays_fleet:
                vehicles = np.floor(vehicles * np.maximum(periods.service, 1))
        return DayLimits(max(hours, 0), max(cost, 0), vehicles)

    def _of_buses(self, day: int, least: float, in_proportion: float) -> tuple[float, float]:
        """Return the hours and the cost that new bus lines may take."""
        area, profile = self.proposal.area, self.before.profile
        (had, _, paid), (staying, _, spent) = (w.buses_on(day) for w in (self.before, self.settled))
        if given := area.settings.timetable.vehicle_hours:
            if given <= staying and day == area.study_day:
                raise InputError(
                    f"timetable: the buses that stay take {staying:,.0f} hours, which leaves "
                    "none. Raise timetable.vehicle_hours."
                )
            share = profile.days[day].service_hours / profile.days[area.study_day].service_hours
            return given * share - staying, np.inf
        now, then = (
            sum(line.hours_and_km(self._layover)[0] for line in week.network.buses)
            for week in (self.settled, self.before)
        )
        if (profile.from_feed or self._is_redesign) and now <= _LARGER * then:
            if self.takes_over:
                return had - staying, paid - spent
            if self.proposal.settings.kind == "bus":
                return float(np.clip(had - staying, least, in_proportion)), np.inf
        if day == area.study_day and self.proposal.settings.timetable:
            note(
                DESIGN,
                tr(
                    "The day may take {hours:,.0f} bus hours, in proportion to the study hours. "
                    "Set timetable.vehicle_hours to choose.",
                    hours=in_proportion + staying,
                ),
            )
        return in_proportion, np.inf

    @property
    def _is_redesign(self) -> bool:
        return any(line.is_regular for line in self.proposal.result.network)

    @property
    def _layover(self) -> float:
        return self.proposal.area.instance.model.layover_share

    @property
    def _fleet(self) -> float:
        return float(self.proposal.result.details.get("fleet") or 0)

    @property
    def _has_todays_fleet(self) -> bool:
        return getattr(self.proposal.settings, "fleet", None) == "existing"


def _least_hours(lines: Sequence[OpenLine], periods: Periods) -> float:
    """Return the hours that some lines need for the study hours and their standards."""
    hours = 0.0
    for period, (first, end) in enumerate(pairwise(periods.edges)):
        for own in lines:
            if period == periods.study or own.least.hours_in(first, end):
                headway = own.designed_min if period == periods.study else own.least.max_headway_min
                hours += own.use(headway)[0][period] * (end - first) / 60
    return _WHOLE_TRIPS * hours
