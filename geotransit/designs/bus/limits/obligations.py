"""What a bus design owes to those who ride today, and whether it can start from their lines."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geotransit.designs.bus.parameters.defaults import BusDefaults
from geotransit.designs.bus.problem import Budget
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.kind import Brief
from geotransit.errors import InputError, some
from geotransit.model import Array, Row
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import school_lines
from geotransit.timetable.scheduler import buses_between
from geotransit.words import tr

# A design with less than this share of the buses before cannot be expected to spare their riders.
_LIKE_FLEET = 0.95
_LOSING_IN_STEPS = 0.05
# Today's reach is kept to within a point, with a little to spare for rounding.
_REACH_GIVEN_UP = 0.0095
_BUSIEST_SHARE = 0.05
_MOSTLY_BEYOND = 0.5


@dataclass(frozen=True)
class Obligations:
    """A design's limits on harm, with their defaults resolved.

    `knows_before` tells that the network before can be measured against. The design
    `is_like_today` if that is a city's, and it has about as much to spend or more. The lines
    `staying` are then left as they are.
    """

    knows_before: bool
    is_like_today: bool
    reach: float
    most_losing: float
    most_stranded: float
    staying: list[str]
    busiest_stops: Array
    used: Row


def obligations(
    brief: Brief[BusSettings, BusDefaults], fleet: float | None, budget: Budget
) -> Obligations:
    """Resolve them, for a design with some fleet and budget in all."""
    area, settings, usual, before = brief.area, brief.settings, brief.defaults, brief.base.buses
    knows_before = area.today_is_complete or bool(brief.base_lines) or bool(settings.max_changes)
    can_afford = (
        fleet is not None
        and fleet + 1 >= _LIKE_FLEET * before.vehicles
        and budget.most >= _LIKE_FLEET * budget.cost(before, area.instance.model)
    )
    is_like_today = can_afford and area.today_is_complete and bool(area.basemap and before)
    is_like_today = is_like_today and settings.method != "thesis" and not brief.base_lines
    losing = _LOSING_IN_STEPS if settings.max_changes else usual.max_riders_losing
    defaults = {
        "max_riders_losing": losing if can_afford else 1.0,
        "max_riders_stranded": usual.max_riders_stranded if is_like_today else 1.0,
    }
    used: dict[str, Any] = {}
    for key, default in defaults.items():
        given = getattr(settings, key)
        used[key] = (default if given is None else given) if knows_before else 1.0
        if not knows_before and given is not None and given < 1:
            note(
                DESIGN,
                tr("{key} has no effect, as today's lines are not known well enough.", key=key),
            )
    reach = (
        "existing"
        if settings.people_near_stop is None and is_like_today
        else settings.people_near_stop
    )
    # A limit that is set binds the concept for most riders too, so its default is not written down.
    stated = {
        key: value
        for key, value in used.items()
        if not settings.concepts or getattr(settings, key) is not None
    }
    return Obligations(
        knows_before=knows_before,
        is_like_today=is_like_today,
        reach=_todays_reach(brief) if reach == "existing" else float(reach or 0.0),
        most_losing=used["max_riders_losing"],
        most_stranded=used["max_riders_stranded"],
        staying=_staying(brief) if is_like_today else [],
        busiest_stops=_busiest_stops(area) if is_like_today else np.zeros(0, int),
        used=stated | ({"people_near_stop": reach} if reach == "existing" else {}),
    )


def can_redesign(brief: Brief[BusSettings, BusDefaults], fleet: float | None) -> bool:
    """Tell whether today's lines, on their real departures, are a plan to start from.

    They are with today's fleet, or with enough buses for them if the design asks for it.
    """
    area, settings = brief.area, brief.settings
    if (
        settings.from_scratch
        or settings.shapes_lines
        or isinstance(settings.start, Path)
        or brief.lines
    ):
        return False
    if settings.max_changes or settings.pareto or settings.objective != "travel_time":
        return False
    if not (area.timetable and brief.base is area.today):
        return False
    if settings.fleet == "existing" or settings.start != "existing":
        return settings.fleet == "existing"
    trips = area.today_trips.on(area.study_day)
    return (fleet or 0) >= buses_between(area, trips, *area.study_minutes)


def _staying(brief: Brief[BusSettings, BusDefaults]) -> list[str]:
    """Return the school lines, and those that run mostly beyond the area, for riders unseen."""
    area, school = brief.area, school_lines(brief.area)
    outside = area.timetable.day.shares_outside() if area.timetable else {}
    todays = [line.id for line in brief.base.buses if line.timetabled and not line.is_regular]
    beyond = [
        name for name in todays if outside.get(name, 0) > _MOSTLY_BEYOND and name not in school
    ]
    if beyond:
        note(
            DESIGN,
            tr(
                "Line {names} stays as it is, as most of its stops lie beyond the study area. A "
                "wider area lets it be redesigned.",
                names=some(beyond),
            ),
        )
    return [name for name in todays if name in school] + beyond


def _todays_reach(brief: Brief[BusSettings, BusDefaults]) -> float:
    instance = brief.area.instance
    if not brief.base:
        raise InputError(
            'people_near_stop = "existing", but there are no lines today. Give existing.gtfs or '
            "existing.lines, or a share of the people."
        )
    return max(instance.people_near(brief.base.served(len(instance.stops))) - _REACH_GIVEN_UP, 0.0)


def _busiest_stops(area: StudyArea) -> Array:
    score = area.today_score
    by_bus = score.assignment.boardings * score.network.bus_hops
    boardings = np.bincount(score.network.hop_tails, by_bus, len(area.xy))
    count = round(_BUSIEST_SHARE * np.count_nonzero(boardings))
    return np.argsort(-boardings, kind="stable")[:count]
