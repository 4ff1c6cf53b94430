"""Hold a city's totals against what any city could have, and against each other.

The bounds are wide on purpose. They catch a wrong unit or period, and leave real cities alone.
"""

from collections.abc import Iterator

import numpy as np

from geotransit.compute.geometry import lengths
from geotransit.runtime.notes import GUESSED, WARNING, note
from geotransit.study.area import StudyArea
from geotransit.words import Text, tr

_PEOPLE_PER_STREET_KM = 3, 5000
_JOBS_PER_PERSON = 0.03, 8
_TRIPS_PER_PERSON_DAY = 0.0005, 4
_BOARDINGS_PER_VEHICLE_HOUR = 0.3, 300


def note_doubts(area: StudyArea) -> None:
    """Warn of each total from the user's files that is implausible, with its likely cause.

    Parameters
    ----------
    area
        The study area.
    """
    for text in (*_of_people(area), *_of_riders(area)):
        note(GUESSED, text, WARNING)


def _of_people(area: StudyArea) -> Iterator[Text]:
    demand, places = area.settings.demand, area.places
    if not (demand.zones and places and "people" in places.given):
        return
    file, people = demand.zones.name, places.people.sum()
    if _is_outside(per_km := people / _street_km(area), _PEOPLE_PER_STREET_KM):
        yield tr(
            "{file} gives {people:,.0f} people, or {rate:,.1f} for each km of street, which is "
            "unlike a town. Check whether it holds densities, thousands or shares.",
            file=file, people=people, rate=per_km,
        )  # fmt: skip
    if "jobs" in places.given and _is_outside(
        rate := places.jobs.sum() / max(people, 1), _JOBS_PER_PERSON
    ):
        yield tr(
            "{file} gives {rate:,.2f} jobs for each person. Check that both are counts, in one "
            "unit.",
            file=file, rate=rate,
        )  # fmt: skip
    for name, members in zip(demand.groups, places.groups.sum(axis=0), strict=True):
        if members > 1.001 * people:
            yield tr("{file}: {column} counts more than all its people.", file=file, column=name)


def _of_riders(area: StudyArea) -> Iterator[Text]:
    demand, places = area.settings.demand, area.places
    source = demand.counts or (None if area.riders.is_estimate else demand.od)
    if not (source and places):
        return
    a_day = area.instance.trips.sum() * area.settings.model.hours_per_day
    cause = tr(
        "Check the period, the modes and the area that {file} covers, and set {key} if it is not "
        "a day.",
        file=source.name, key="demand.counts_hours" if demand.counts else "demand.period_hours",
    )  # fmt: skip
    if area.today_is_complete:
        rate = area.today_score.figures()["boardings"] / area.today.vehicles
        if _is_outside(rate, _BOARDINGS_PER_VEHICLE_HOUR):
            text = tr("Each vehicle would board {rate:,.1f} riders an hour. {cause}")
            yield text(rate=rate, cause=cause)
            return
    if "people" in places.given and _is_outside(
        rate := a_day / max(places.people.sum(), 1), _TRIPS_PER_PERSON_DAY
    ):
        yield tr(
            "Each resident would make {rate:,.3g} trips a day. {cause}", rate=rate, cause=cause
        )


def _street_km(area: StudyArea) -> float:
    assert area.basemap is not None
    streets = area.basemap.streets
    way, vertex = streets.ways.rows(), streets.ways.to
    counts = (np.diff(way) == 0) & np.asarray(streets.car | streets.bus)[way[1:]].any(axis=1)
    return max(
        float(lengths(streets.xy[vertex]) @ (counts & ~streets.outside[vertex[1:]])) / 1000, 1e-3
    )


def _is_outside(value: float, bounds: tuple[float, float]) -> bool:
    return not bounds[0] <= value <= bounds[1]
