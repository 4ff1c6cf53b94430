"""The people who are reported on apart: groups beside everyone else, and districts."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.model.network import line_order
from geotransit.runtime.notes import LEFT_OUT, note
from geotransit.study.area import StudyArea
from geotransit.study.stops.shapes import read_named_shapes
from geotransit.words import tr


class Cohort(NamedTuple):
    """Some people, counted `by_place` and `by_origin` of the sample that is judged.

    `riding` is their share of the trips from each origin.
    """

    name: str
    by_place: Array
    by_origin: Array
    riding: Array


class District(NamedTuple):
    """One of `output.districts`, and those who live in it."""

    shape: Any
    people: Cohort


def everyone(area: StudyArea) -> Cohort:
    """Return all who live in the area.

    Parameters
    ----------
    area
        The study area.
    """
    people = area.instance.origins.people
    return Cohort("", area.instance.place_people, people, np.ones(len(people)))


def others_than(area: StudyArea, cohort: Cohort) -> Cohort:
    """Return everyone else.

    Parameters
    ----------
    area
        The study area.
    cohort
        Some of the people.
    """
    counts = zip(everyone(area)[1:], cohort[1:], strict=True)
    return Cohort("", *(np.maximum(whole - part, 0) for whole, part in counts))


def groups(area: StudyArea) -> list[Cohort]:
    """Return each of `demand.groups`.

    Parameters
    ----------
    area
        The study area.
    """
    if area.places is None:
        return []
    origins = area.instance.origins
    columns = zip(area.settings.demand.groups, area.places.groups.T, origins.groups.T, strict=False)
    return [
        Cohort(name, by_place, own, own / np.maximum(origins.people, np.maximum(own, 1e-12)))
        for name, by_place, own in columns
    ]


def districts(area: StudyArea) -> list[District]:
    """Return the districts in which anyone lives. Polygons with one name are one district.

    Parameters
    ----------
    area
        The study area.
    """
    return area.once("districts", lambda: _districts(area))


def _districts(area: StudyArea) -> list[District]:
    path, origins = area.settings.output.districts, area.instance.origins
    if not (path and area.places):
        return []
    layer = read_named_shapes(area, path, (2,), ("district", "ward", "borough", "neighbourhood"))
    found, empty = [], []
    for name in sorted(set(layer.names), key=line_order):
        shape = shapely.union_all(layer.shapes[layer.names == name])
        shapely.prepare(shape)
        at_place, at_origin = (
            shapely.contains_xy(shape, *xy.T) for xy in (area.places.xy, origins.xy)
        )
        people = Cohort(name, area.places.people * at_place, origins.people * at_origin, at_origin)
        if people.by_place.any():
            found.append(District(shape, people))
        else:
            empty.append(name)
    if not found:
        raise InputError(
            f"{path}: nobody of the study area lives in any of its districts. Check that it covers "
            "the area, and its projection (city.crs)."
        )
    if empty:
        text = tr("{file}: districts with nobody of the study area were left out ({names}).")
        note(LEFT_OUT, text(file=path.name, names=some(empty)))
    return found
