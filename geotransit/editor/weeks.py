"""A scenario's week: at once for each line that has its own, and in full as an export plans it."""

import threading
from collections.abc import Callable
from functools import lru_cache

from geotransit.designs.drawn.settings import DrawnSettings
from geotransit.designs.judging import with_week
from geotransit.editor.drafts import Drafts, Keys
from geotransit.model import Line, Result, Row
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Schedule, Trip
from geotransit.pipeline.design import IN_MEMORY
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Week
from geotransit.study.service.year import RevenueService, Vehicle, Year, vehicle_for
from geotransit.timetable.kerbs import KerbFinder
from geotransit.timetable.revising import Reviser
from geotransit.timetable.stated import stated_trips
from geotransit.timetable.weeks import counted_week, todays_week
from geotransit.words import Text


class Weeks:
    """The weeks of networks of drafts. Threads may share it."""

    def __init__(self, area: StudyArea, drafts: Drafts, score: Callable[[Keys], Score]) -> None:
        self._area, self._drafts, self._score = area, drafts, score
        self.today, self._finder = todays_week(area), KerbFinder(area)
        self._plan, self._planning = lru_cache(8)(self._planned), threading.Lock()
        self._uses: dict[str, RevenueService] = {}
        # The lines that run only outside the study hours, beside the scenarios from each start.
        self._unseen: dict[Keys, dict[str, RevenueService]] = {}

    def planned(self, keys: Keys, start: Keys) -> Week:
        """Return the whole week. Its figures stand in the estimates that follow."""
        with self._planning:
            week = self._plan(keys)
        uses = dict(week.year.lines)
        for key, line in zip(keys, week.network, strict=True):
            self._uses[key] = uses.pop(line.id, RevenueService(week.vehicles[line.id], 0, 0))
        self._unseen[start] = uses
        return week

    def estimated(self, keys: Keys, start: Keys) -> Year:
        """Return the year without planning it, which is exact if every line has its own week."""
        network = self._drafts.network(keys)
        lines = dict(zip(keys, network, strict=True))
        if new := [key for key in keys if key not in self._uses]:
            reviser = Reviser(self._area, self.today, network, self._finder)
            self._uses |= {key: self._use(lines[key], reviser) for key in new}
        seen = {line.id for line in self._area.today}
        unseen = {name: use for name, use in self.today.year.lines.items() if name not in seen}
        own = {line.id: self._uses[key] for key, line in lines.items()}
        return Year(self._unseen.get(start, unseen) | own, {}, 0)

    def trips(self, keys: Keys, start: Keys, line: Line) -> list[Trip]:
        """Return the trips of one of a scenario's lines."""
        reviser = Reviser(self._area, self.today, self._drafts.network(keys), self._finder)
        own = self._own_trips(line, reviser)
        return self.planned(keys, start).trips.by_line.get(line.id, []) if own is None else own

    def _planned(self, keys: Keys) -> Week:
        area, score = self._area, self._score(keys)
        if not keys and not area.today:
            return self.today
        proposal = Proposal(
            area=area,
            name="",
            settings=DrawnSettings.model_construct(kind="drawn", lines=IN_MEMORY),
            objective_name=Text(""),
            seed=area.settings.search.seed,
            result=Result("drawn", None, score.network),
            before=area.today_score,
            after=score,
            notes=(),
            interrupted=False,
        )
        plan = with_week(proposal).week
        assert plan is not None
        return plan.after

    def _own_trips(self, line: Line, reviser: Reviser) -> list[Trip] | None:
        """Return the trips that a line inherits or states, or None if some are to be planned."""
        if (inherited := reviser.trips_of(line)) is not None:
            return inherited
        if any(None in pattern.service for pattern in line.patterns):
            return None
        return stated_trips(self._area, self.today.profile, line, self._finder.courses(line))

    def _use(self, line: Line, reviser: Reviser) -> RevenueService:
        area, today, vehicle = self._area, self.today, self._vehicle(line)
        if (trips := self._own_trips(line, reviser)) is None:
            hours = today.profile.per_year @ [day.service_hours for day in today.profile.days]
            hourly = line.hours_and_km(area.instance.model.layover_share)
            return RevenueService(vehicle, hours * hourly[0], hours * hourly[1])
        if not trips:
            return RevenueService(vehicle, 0, 0)
        vehicles, schedule = {line.id: vehicle}, Schedule.of(trips)
        week = counted_week(area, today.network, schedule, today.profile, vehicles, today)
        return week.year.lines[line.id]

    def _vehicle(self, line: Line) -> Vehicle:
        had = self.today.vehicles.get(line.id)
        if had and had.is_bus and line.mode in BUS_MODES:
            return had
        return vehicle_for(self._area.settings, self._area.today_score, line.mode, 0, line)


def by_line(year: Year, drafts: Drafts, keys: Keys) -> Row:
    """Return the revenue hours and the cost of each of some drafts in a year."""
    uses = {key: year.lines.get(drafts.field(key, "line")) for key in keys}
    return {key: [use.hours, use.cost] if use else [0, 0] for key, use in uses.items()}
