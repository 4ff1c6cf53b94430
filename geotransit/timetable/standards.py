"""Name the planned lines that fall short of their service standards."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from geotransit.errors import some
from geotransit.model.service import DAY_NAMES
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.study.area import StudyArea
from geotransit.timetable.departures import Frequencies
from geotransit.words import tr


def note_breaches(area: StudyArea, plans: Iterable[Frequencies]) -> None:
    """Say which lines lack their span or headway, by how many hours, and which are too full."""
    crowded = dict[str, None]()
    for plan in plans:
        lacking = defaultdict[str, float](float)
        for own, level in zip(plan.lines, plan.levels, strict=True):
            for period, (first, end) in enumerate(pairwise(plan.periods.edges)):
                headway, owed = level.headways[period], own.least.hours_in(first, end)
                run = own.least.hours_in(max(first, level.opens), min(end, level.closes))
                needed, used = (own.use(h)[0][period] for h in (own.least.max_headway_min, headway))
                if owed and (run < owed or headway > own.least.max_headway_min):
                    lacking[own.line.id] += needed * owed - min(used, needed) * run
                load = own.load[period] * headway / own.designed_min if headway < np.inf else 0
                if load > own.least.max_load + 1e-6:
                    crowded[own.line.id] = None
        if lacking:
            day, hours = DAY_NAMES[plan.day], sum(lacking.values())
            note(
                DESIGN,
                tr(
                    "On a {day}, the hours and the fleet do not give the least service to line "
                    "{names}. That would take about {hours:,.0f} more hours. Raise "
                    "timetable.vehicle_hours, or lower timetable.standards.",
                    day=day,
                    names=some(lacking),
                    hours=np.ceil(hours),
                ),
                WARNING,
            )
    if crowded and (area.riders.calibrated or area.settings.timetable.standards):
        note(
            DESIGN,
            tr(
                "In some period, line {names} carries more than its standard's max_load.",
                names=some(crowded),
            ),
            WARNING,
        )
