"""Find the stops and zones that the user names."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.errors import InputError, suggest
from geotransit.model import Array
from geotransit.settings.base import StopName
from geotransit.sources.demand.trips import read_values
from geotransit.sources.files.text import folded
from geotransit.sources.networks.folder import stop_numbers
from geotransit.sources.networks.former_ids import REMEDY, former_layer, former_places, is_former_id
from geotransit.study.area import StudyArea
from geotransit.words import Text

_FURTHEST_STOP_M = 1000.0
_SAME_STOP_M = 10.0


class UnknownStopError(InputError):
    """A name is that of no stop."""


def stops_by_id(area: StudyArea, ids: Sequence[str], beside: Path | None = None) -> Array:
    """Return the stop of each id, or -1.

    An id of release 1 is the stop that stands where its study's layer shows it. That study is
    the one that holds the file `beside`, or else `city.former_study`.
    """
    stops = area.stop_index.find(ids)
    former = [at for at, name in enumerate(ids) if stops[at] < 0 and is_former_id("stops", name)]
    places = _former(area, "stops", beside) if former else {}
    for at in former:
        if ids[at] in places:
            metres = np.hypot(*(area.xy - shapely.get_coordinates(places[ids[at]])).T)
            stops[at] = metres.argmin() if metres.min() <= _SAME_STOP_M else -1
    return stops


def hint(name: str, known: Iterable[str]) -> Text | str:
    """Say what to do about a stop's id or name that matches nothing."""
    if not is_former_id("stops", name):
        return suggest(name, known)
    return (
        f"Release 1 numbered its proposed stops so. {REMEDY}. If that stop is no longer proposed, "
        "take another id from city/stops.geojson."
    )


def find_stop(area: StudyArea, name: StopName) -> int:
    """Return a stop by its id, its name or a position. Of namesakes, it is the busiest.

    Parameters
    ----------
    area
        The study area.
    name
        An id, a name, or a longitude and latitude.

    Raises
    ------
    InputError
        There is no such stop.
    """
    if not isinstance(name, str):
        return _stop_at(area, name)
    stops, router = area.instance.stops, area.router
    if (by_id := int(stops_by_id(area, [name])[0])) >= 0:
        return by_id
    names = [*enumerate(stops.names)]
    if router:
        names += zip(router.city.of_kerb.tolist(), router.city.kerbs.names, strict=True)
    matches = [stop for stop, known in names if known and folded(known) == folded(name)]
    if not matches:
        known = sorted({text for _, text in names if text}) or list(stops.ids)
        containing = [text for text in known if folded(name) in folded(text)]
        raise UnknownStopError(f"No stop is called {name!r}. {hint(name, containing or known)}")
    busy = area.instance.stop_trips()
    return max(matches, key=lambda stop: busy[stop])


def read_zone_minutes(area: StudyArea, path: Path) -> Array:
    """Return a table of minutes between zones, which must give every pair that has trips.

    Parameters
    ----------
    area
        The study area.
    path
        The file to read.

    Raises
    ------
    InputError
        The table cannot be read, or lacks a pair.
    """
    pairs, zones = read_values(path, "minutes"), area.zones
    pairs.table.where(pairs.row).refuse_repeats(
        pairs.origin + " to " + pairs.destination, "the pair"
    )
    ids, row = area.zone_ids, np.arange(len(zones))
    if area.basemap and is_former_id("zones", pairs.origin[0]):
        if not (places := _former(area, "zones", path)):
            raise InputError(
                f"{path} numbers zones as release 1 did. {REMEDY}, or use the ids of "
                "city/zones.geojson."
            )
        ids = tuple(places)
        row = shapely.STRtree([places[name] for name in ids]).nearest(shapely.points(zones.xy))
    minutes = np.full((len(ids), len(ids)), np.nan)
    origin, destination = (
        stop_numbers(pairs.table, pairs.row, end, ids) for end in (pairs.origin, pairs.destination)
    )
    minutes[origin, destination] = pairs.value
    minutes = minutes[np.ix_(row, row)]
    needed = (area.centres.trips > 0) & (row[:, None] != row)
    for origin, destination in row[np.argwhere(np.isnan(minutes) & needed)[:1]]:
        raise InputError(
            f"{path} has no value from {ids[origin]!r} to {ids[destination]!r}, which has "
            "trips. Add it."
        )
    return np.where(np.isnan(minutes), 0, minutes)


def _former(area: StudyArea, layer: str, beside: Path | None) -> dict[str, Any]:
    """Return the shape, in metres, of each id of release 1."""
    # A study's deepest layers are those of variants, as in OUT/bus/front/1.geojson.
    folders = [*(beside.parents[:3] if beside else ()), area.settings.city.former_study]
    for folder in filter(None, folders if area.basemap else ()):
        if path := former_layer(folder, layer):
            places = former_places(path, layer)
            return dict(zip(places, area.frame.flatten([*places.values()]), strict=True))
    return {}


def _stop_at(area: StudyArea, position: tuple[float, float]) -> int:
    xy, point = area.instance.stops.xy, np.array(position)
    if area.on_earth:
        xy, point = area.xy, area.frame.to_xy(point)[0]
    metres = np.hypot(*(xy - point).T)
    if not metres.min() <= _FURTHEST_STOP_M:
        raise InputError(
            f"No stop lies within {_FURTHEST_STOP_M:g} m of {list(position)}. "
            "Give [longitude, latitude]."
        )
    return int(metres.argmin())
