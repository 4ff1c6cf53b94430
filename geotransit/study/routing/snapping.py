"""Find the stops along a drawn path, and the pattern that runs through them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.service.shaping import along_path, in_passing_order, sampled
from geotransit.compute.driving import hops_along
from geotransit.compute.geometry import lengths
from geotransit.errors import InputError
from geotransit.model import Array, Pattern
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import BUS_MODES, split_loop, way_back
from geotransit.sources.networks.lines import Sketch
from geotransit.study.area import StudyArea

_RAIL_KMH = 35.0
_BESIDE_M = 40.0
_CLICK_M = 120.0
_END_M = 500.0
UNEDITED_M = 15.0
# A stop this many samples beyond a stretch that is known was passed without calling before, too.
_KNOWN_SAMPLES = 5
_STATION_M = 300.0
# Corners this far apart were clicked from stop to stop, rather than traced along streets.
_CLICKED_SPACING_M = 150.0


class StopList(NamedTuple):
    """The stops that a line calls at, and for an express all those that it passes."""

    stops: tuple[int, ...]
    loop: bool = False
    via: tuple[int, ...] = ()

    @property
    def way(self) -> tuple[int, ...]:
        """Every stop on one run, which for a loop ends where it began."""
        stops = self.via or self.stops
        return stops + stops[:1] * self.loop

    @property
    def back(self) -> "StopList":
        """The other direction."""
        return StopList(
            way_back(self.stops, loop=self.loop), self.loop, way_back(self.via, loop=self.loop)
        )


def pattern_of(area: StudyArea, sketch: Sketch, course: StopList, path: Array | None) -> Pattern:
    """Return one direction of a sketch, without dwell or headway."""
    if area.router is None:
        return _over_links(area, sketch, course)
    if sketch.mode not in BUS_MODES:
        pattern = along_path(course.stops, path, area.xy, loop=course.loop)
        return replace(
            pattern, minutes=60 * pattern.km / np.nan_to_num(sketch.speed_kmh, nan=_RAIL_KMH)
        )
    pattern = area.router.drive(course.stops, loop=course.loop, via=course.via)
    if np.isnan(sketch.speed_kmh):
        return pattern
    return replace(pattern, minutes=60 * pattern.km / sketch.speed_kmh)


def follows(area: StudyArea, sketch: Sketch, course: StopList, path: Array) -> bool:
    """Tell whether a path is still the one that its list of stops gives."""
    ours = area.xy[list(course.way)]
    if area.router and sketch.mode not in BUS_MODES:
        beside = shapely.distance(shapely.points(ours), shapely.LineString(path))
        ends = np.hypot(*(ours[[0, -1]] - path[[0, -1]]).T)
        return bool(max(beside.max(), ends.max()) < _STATION_M)
    if area.router:
        ours = pattern_of(area, sketch, course, None).path
    apart = shapely.hausdorff_distance(shapely.LineString(ours), shapely.LineString(path))
    return bool(apart < UNEDITED_M)


def snapped(
    area: StudyArea, sketch: Sketch, path: Array, known: Sequence[tuple[int, int, int, int]] = ()
) -> StopList:
    """Return the stops along a path.

    Each of `known` is a stretch that needs no snapping: its first and last sample of the path,
    and the stops there.
    """
    stops: tuple[int, ...] = ()
    if lengths(path).sum() > 0:
        sample, stop, metres = _passings(area, path, on_streets=sketch.mode in BUS_MODES)
        free = np.ones(len(sample), bool)
        for first, last, _, _ in known:
            free &= (sample < first - _KNOWN_SAMPLES) | (sample > last + _KNOWN_SAMPLES)
        ends = np.array(known, np.int64).reshape(-1, 4)
        stops = in_passing_order(
            np.append(sample[free], ends[:, :2]),
            np.append(stop[free], ends[:, 2:]),
            np.append(metres[free], np.zeros(2 * len(ends))),
        )
    if len(set(stops)) < 2:
        raise InputError(
            f"{sketch.source}: the line passes fewer than two stops. Draw it through the stops."
        )
    return StopList(*split_loop(stops))


def _passings(area: StudyArea, path: Array, *, on_streets: bool) -> tuple[Array, Array, Array]:
    """Return the sample, stop and metres of each stop at a path's corner, or on a bus's way."""
    router = area.router if on_streets else None
    usable = np.flatnonzero(router.city.on_street) if router else np.arange(len(area.xy))
    metres, nearest = cKDTree(area.xy[usable]).query(path)
    reach = np.full(len(path), _CLICK_M if area.router else np.inf)
    if router and lengths(path).mean() <= _CLICKED_SPACING_M:
        reach[1:-1] = 0
    reach[[0, -1]] = max(reach[0], _END_M)
    corners = np.flatnonzero(metres <= reach)
    along = np.cumsum(lengths(sampled(path)[0]))
    at = np.searchsorted(along, np.append(0, np.cumsum(lengths(path)))[corners])
    clicked = at, usable[nearest[corners]], np.zeros(len(at))
    if router is None:
        return clicked
    sample, stop, metres = map(np.append, router.passings(path, _BESIDE_M), clicked)
    return sample, stop, metres


def _over_links(area: StudyArea, sketch: Sketch, course: StopList) -> Pattern:
    stops, links, way = area.instance.stops, area.instance.links, course.via or course.stops
    hops = hops_along(links.at_speed(DEFAULT_KMH), way, course.loop)
    if sketch.speed_kmh > 0 and stops.located:
        km = lengths(stops.xy[list(course.way)]) / 1000
        hops = 60 * km / sketch.speed_kmh, km
    if hops is None:
        a, b = next(pair for pair in pairwise(course.way) if links.find(*pair) < 0)
        raise InputError(
            f"{sketch.source}: no link joins {stops.ids[a]!r} and {stops.ids[b]!r}. "
            "List the stops between them too."
        )
    pattern = Pattern(way, *hops, np.inf, course.loop)
    return pattern.calling_at(course.stops) if course.via else pattern
