"""Find the stops and zones that the user names."""

from pathlib import Path

import numpy as np

from geotransit.errors import InputError, suggest
from geotransit.model import Array
from geotransit.settings.base import StopName
from geotransit.sources.folder import stop_numbers
from geotransit.sources.table import match_ids
from geotransit.sources.text import folded
from geotransit.sources.trips import read_pairs
from geotransit.study.area import StudyArea

_FURTHEST_STOP_M = 1000.0


def find_stop(area: StudyArea, name: StopName) -> int:
    """Return a stop by its id, its name or a position. Of namesakes, it is the busiest."""
    if not isinstance(name, str):
        return _stop_at(area, name)
    stops, router = area.instance.stops, area.router
    if (by_id := int(match_ids([name], stops.ids)[0])) >= 0:
        return by_id
    names = [*enumerate(stops.names)]
    if router:
        names += zip(router.city.of_kerb.tolist(), router.city.kerbs.names, strict=True)
    matches = [stop for stop, known in names if known and folded(known) == folded(name)]
    if not matches:
        known = sorted({text for _, text in names if text}) or list(stops.ids)
        containing = [text for text in known if folded(name) in folded(text)]
        raise InputError(f"No stop is called {name!r}. {suggest(name, containing or known)}")
    busy = area.instance.stop_trips()
    return max(matches, key=lambda stop: busy[stop])


def read_zone_minutes(area: StudyArea, path: Path) -> Array:
    """Return a table of minutes between zones, which must give every pair that has trips."""
    pairs, instance = read_pairs(path), area.instance
    ids, minutes = instance.zones.ids, np.full(instance.trips.shape, np.nan)
    origin, destination = (
        stop_numbers(pairs.table, pairs.row, end, ids) for end in (pairs.origin, pairs.destination)
    )
    minutes[origin, destination] = pairs.value
    for origin, destination in np.argwhere(np.isnan(minutes) & (instance.trips > 0))[:1]:
        raise InputError(
            f"{path} has no value from {ids[origin]!r} to {ids[destination]!r}, which has "
            "trips. Add it."
        )
    return np.where(np.isnan(minutes), 0, minutes)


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
