"""The places that lose their early, evening or weekend service."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from geotransit.model import Array
from geotransit.model.schedule import Schedule
from geotransit.study.area import StudyArea
from geotransit.study.service.week import WeekPlan
from geotransit.words import Text, tr

# Each is a kind of day, and the hours from and until.
_TIMES = {
    tr("weekdays before 06:00"): (0, 0, 6),
    tr("weekdays from 19:00"): (0, 19, 48),
    tr("weekdays from 22:00"): (0, 22, 48),
    tr("Saturdays"): (1, 0, 48),
    tr("Saturdays from 19:00"): (1, 19, 48),
    tr("Saturdays from 22:00"): (1, 22, 48),
    tr("Sundays"): (2, 0, 48),
    tr("Sundays from 19:00"): (2, 19, 48),
}


class Loss(NamedTuple):
    """The stops that have service at some time and will have none near, most people first."""

    when: Text
    people: float
    stops: Array


def service_losses(area: StudyArea, plan: WeekPlan) -> list[Loss]:
    """Return each time at which some stop loses its service. Of an assumed week, none is known."""
    if not plan.before.profile.from_feed:
        return []
    instance, near_m, found = area.instance, area.settings.model.near_stop_m, []
    stop, place = instance.near.rows(), instance.near.to
    for when, time in _TIMES.items():
        before, after = (
            _served(week.trips, len(area.xy), *time) for week in (plan.before, plan.after)
        )
        losing = np.setdiff1d(place[before[stop]], place[after[stop]])
        people = np.bincount(
            stop, instance.place_people[place] * np.isin(place, losing), len(area.xy)
        )
        far = cKDTree(area.xy[after]).query(area.xy)[0] > near_m
        lost = np.flatnonzero(before & ~after & (far | (people > 0)))
        if len(lost):
            total = float(instance.place_people[losing].sum())
            found.append(Loss(when, total, lost[np.argsort(-people[lost], kind="stable")]))
    return found


def _served(trips: Schedule, stops: int, day: int, first: int, end: int) -> Array:
    hour = trips.calls.value / 60
    calls = (trips.day[trips.calls.rows()] == day) & (first <= hour) & (hour < end)
    return np.bincount(trips.calls.to[calls], minlength=stops) > 0
