"""The places that people need to reach: the map's hospitals and colleges, and the user's own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.streets.land import (
    AIRPORT,
    BUS_STATION,
    COLLEGE,
    HOSPITAL,
    STATION,
    UNIVERSITY,
)
from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import LEFT_OUT, note
from geotransit.study.area import StudyArea
from geotransit.study.stops.shapes import read_named_shapes
from geotransit.words import Text, tr

_HOSPITAL, _COLLEGE = tr("hospital"), tr("college")
_KINDS = {
    HOSPITAL: _HOSPITAL, UNIVERSITY: _COLLEGE, COLLEGE: _COLLEGE, AIRPORT: tr("airport"),
    STATION: tr("station"), BUS_STATION: tr("bus station"),
}  # fmt: skip
# A landmark has a bus if one stops this near its middle.
_SERVED_M = 400.0
_WELL_KNOWN, _APART_M = 3, 1500.0
_MOST_KINDS = 12


class Landmark(NamedTuple):
    """A place of some kind. One that `is_own` comes from `output.places`."""

    name: Text | str
    kind: Text | str
    xy: Array
    is_own: bool = False


def landmarks(area: StudyArea) -> list[Landmark]:
    """Return the user's places, and then the map's.

    Parameters
    ----------
    area
        The study area.
    """
    return area.once("landmarks", lambda: [*_own(area), *_mapped(area)])


def needed_places(area: StudyArea) -> dict[Text | str, Array]:
    """Return the positions of each kind of place to whose nearest the time is reported.

    Parameters
    ----------
    area
        The study area.
    """
    marks = [x for x in landmarks(area) if x.is_own or x.kind in {_HOSPITAL, _COLLEGE}]
    kinds = dict.fromkeys(mark.kind for mark in marks)
    return {kind: np.array([x.xy for x in marks if x.kind == kind]) for kind in kinds}


def well_known(area: StudyArea) -> list[Landmark]:
    """Return a few places well apart: the user's first, or the busiest stop and landmarks.

    Parameters
    ----------
    area
        The study area.
    """
    marks, trips = landmarks(area), area.instance.stop_trips()
    if own := [mark for mark in marks if mark.is_own]:
        return own[:_WELL_KNOWN]
    busiest = int((area.today_score.stop_boardings if area.today else trips).argmax())
    found = [Landmark(area.stop_name(busiest), "", area.xy[busiest])]
    tree = cKDTree(area.xy)
    named = [mark for mark in marks if isinstance(mark.name, str)]
    others = sorted(named, key=lambda x: -trips[tree.query_ball_point(x.xy, _SERVED_M)].sum())
    for mark in others:
        if all(mark.kind != x.kind and np.hypot(*(mark.xy - x.xy)) > _APART_M for x in found):
            found.append(mark)
    return found[:_WELL_KNOWN]


def losing_service(area: StudyArea, before: Array, after: Array) -> list[Landmark]:
    """Return the landmarks beside a stop that the first mask marks, and beside none of the second.

    A campus is often mapped in several parts of one name, and is served if any of them is.

    Parameters
    ----------
    area
        The study area.
    before
        A mask of the stops served before.
    after
        The same after.
    """
    marks = landmarks(area)
    xy = np.reshape([mark.xy for mark in marks], (-1, 2))
    was, now = (cKDTree(area.xy[own]).query(xy)[0] <= _SERVED_M for own in (before, after))
    keys = [x.name if isinstance(x.name, str) else at for at, x in enumerate(marks)]
    still = {key for key, is_served in zip(keys, now, strict=True) if is_served}
    return [
        *{marks[at].name: marks[at] for at in np.flatnonzero(was) if keys[at] not in still}.values()
    ]


def names_of(marks: Sequence[Landmark], most: int = 5) -> Text:
    """List some landmarks.

    Parameters
    ----------
    marks
        The landmarks.
    most
        How many to name.

    Returns
    -------
    Text
        The list in words.
    """
    return some((mark.name for mark in marks), most)


def _mapped(area: StudyArea) -> list[Landmark]:
    if area.basemap is None:
        return []
    land, found = area.basemap.land, []
    for at in np.flatnonzero(area.basemap.contains(land.landmarks[:, :2])):
        xy, kind = land.landmarks[at, :2], _KINDS[int(land.landmarks[at, 2])]
        name = land.landmark_names[at] or tr(
            "the {kind} at {place}", kind=kind, place=area.name_near(xy)
        )
        found.append(Landmark(name, kind, xy))
    return found


def _own(area: StudyArea) -> list[Landmark]:
    path = area.settings.output.places
    if not (path and area.basemap):
        return []
    layer = read_named_shapes(area, path, (0, 2), ("place",))
    xy = shapely.get_coordinates(shapely.centroid(layer.shapes))
    column = layer.table.find("kind", "type", "category")
    kinds = [kind or path.stem for kind in layer.table.text(column)]
    if column is None and len(xy) <= _WELL_KNOWN:
        kinds = list(layer.names)
    if len(set(kinds)) > _MOST_KINDS:
        raise InputError(
            f"{path} has {len(set(kinds))} kinds of place, and the most is {_MOST_KINDS}. Give "
            "places the same kind where people need only the nearest of them."
        )
    inside = area.basemap.contains(xy)
    if not inside.all():
        text = tr("{file}: places outside the study area were left out ({rows}).")
        note(LEFT_OUT, text(file=path.name, rows=layer.table.at(~inside)))
    return [Landmark(layer.names[at], kinds[at], xy[at], True) for at in np.flatnonzero(inside)]
