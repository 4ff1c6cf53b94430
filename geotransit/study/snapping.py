"""Turn the lines of a lines file into lines that can be scored."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.service.router import (
    along_path,
    in_passing_order,
    sampled,
    without_stutter,
)
from geotransit.city.streets.frame import lengths
from geotransit.compute.driving import hops_along
from geotransit.errors import InputError
from geotransit.model import Array, Line, Network, Pattern
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import BUS_MODES, split_loop, way_back
from geotransit.sources.lines import Sketch, read_sketches
from geotransit.study.area import StudyArea

_HEADWAY_MIN = 10.0
_RAIL_KMH = 35.0
_BESIDE_M = 40.0
_CLICK_M = 120.0
_END_M = 500.0
_UNEDITED_M = 15.0
_STATION_M = 300.0
# Corners this far apart were clicked from stop to stop, rather than traced along streets.
_CLICKED_SPACING_M = 150.0


def read_lines(
    area: StudyArea, path: Path, headway_min: float = _HEADWAY_MIN, **overrides: object
) -> Network:
    """Read a lines file. Any of `overrides` that is not None holds for every line."""
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    sketches = read_sketches(
        path, area.instance.stops.ids, area.link_ends, area.settings.city.crs, area.box
    )
    return Network(tuple(_line(area, replace(sketch, **given), headway_min) for sketch in sketches))


def _line(area: StudyArea, sketch: Sketch, headway_min: float) -> Line:
    """Build a line. `headway_min` applies if the sketch gives neither headway nor vehicles."""
    model, is_bus = area.instance.model, sketch.mode in BUS_MODES
    path = None if sketch.path is None else area.frame.to_xy(sketch.path)
    if path is not None and not _is_unedited(area, sketch, path):
        sketch = _snapped(area, sketch, path)
    patterns = [_pattern(area, sketch, path)]
    if not sketch.one_way:
        stops, via = (way_back(way, loop=sketch.loop) for way in (sketch.stops, sketch.via))
        back = replace(sketch, stops=stops, via=via)
        patterns.append(_pattern(area, back, None if path is None else path[::-1]))
    dwell = model.dwell_min if np.isnan(sketch.dwell_min) else sketch.dwell_min
    line = Line(
        id=sketch.id,
        mode=sketch.mode,
        patterns=tuple(replace(pattern, minutes=pattern.minutes + dwell) for pattern in patterns),
        vehicles=0,
        name=sketch.name,
        capacity=model.bus_capacity if is_bus else np.inf,
        speed_kmh=None if np.isnan(sketch.speed_kmh) else sketch.speed_kmh,
        dwell_min=dwell,
    )
    if sketch.vehicles > 0:
        staffed = line.with_vehicles(sketch.vehicles, model.layover_share)
        # Our own files give both, with the headway rounded.
        if not abs(staffed.headway_min - sketch.headway_min) > 1e-3:
            return staffed
    return line.with_headway(
        sketch.headway_min if sketch.headway_min > 0 else headway_min, model.layover_share
    )


def _pattern(area: StudyArea, sketch: Sketch, path: Array | None) -> Pattern:
    """Return one direction, without dwell."""
    if area.router is None:
        return _over_links(area, sketch)
    if sketch.mode in BUS_MODES:
        pattern = area.router.drive(sketch.stops, loop=sketch.loop, via=sketch.via)
        return (
            pattern
            if np.isnan(sketch.speed_kmh)
            else replace(pattern, minutes=60 * pattern.km / sketch.speed_kmh)
        )
    pattern = along_path(sketch.stops, path, area.xy, loop=sketch.loop)
    return replace(
        pattern, minutes=60 * pattern.km / np.nan_to_num(sketch.speed_kmh, nan=_RAIL_KMH)
    )


def _over_links(area: StudyArea, sketch: Sketch) -> Pattern:
    stops, way = area.instance.stops, sketch.via or sketch.stops
    calls, hops = (
        way + way[:1] * sketch.loop,
        hops_along(area.instance.links.at_speed(DEFAULT_KMH), way, sketch.loop),
    )
    if sketch.speed_kmh > 0 and stops.located:
        km = lengths(stops.xy[list(calls)]) / 1000
        hops = 60 * km / sketch.speed_kmh, km
    if hops is None:
        a, b = next(pair for pair in pairwise(calls) if area.instance.links.find(*pair) < 0)
        raise InputError(
            f"{sketch.source}: no link joins {stops.ids[a]!r} and {stops.ids[b]!r}. "
            "List the stops between them too."
        )
    pattern = Pattern(way, *hops, np.inf, sketch.loop)
    return pattern.calling_at(sketch.stops) if sketch.via else pattern


def _is_unedited(area: StudyArea, sketch: Sketch, path: Array) -> bool:
    """Tell whether a path is still the one that its list of stops gives."""
    if not sketch.stops:
        return False
    way = sketch.via or sketch.stops
    ours = area.xy[list(way + way[:1] * sketch.loop)]
    if area.router and sketch.mode not in BUS_MODES:
        beside = shapely.distance(shapely.points(ours), shapely.LineString(path))
        return bool(
            max(beside.max(), *np.hypot(*(ours - path[[0] + [-1] * (len(ours) - 1)])[[0, -1]].T))
            < _STATION_M
        )
    if area.router:
        ours = _pattern(area, sketch, None).path
    return bool(
        shapely.hausdorff_distance(shapely.LineString(ours), shapely.LineString(path)) < _UNEDITED_M
    )


def _snapped(area: StudyArea, sketch: Sketch, path: Array) -> Sketch:
    on_streets = area.router is not None and sketch.mode in BUS_MODES
    usable = (
        np.flatnonzero(np.diff(area.router.city.points.start))
        if area.router and on_streets
        else np.arange(len(area.xy))
    )
    metres, nearest = cKDTree(area.xy[usable]).query(path)
    stops: tuple[int, ...] = ()
    if lengths(path).sum() > 0:
        reach = np.full(len(path), _CLICK_M if area.router else np.inf)
        reach[1:-1] *= (
            lengths(path).mean() > _CLICKED_SPACING_M or not on_streets or not area.router
        )
        reach[[0, -1]] = np.maximum(reach[0], _END_M)
        stops = _in_order(
            area, path, np.flatnonzero(metres <= reach), usable[nearest], on_streets=on_streets
        )
    if len(set(stops)) < 2:
        raise InputError(
            f"{sketch.source}: the line passes fewer than two stops. Draw it through the stops."
        )
    stops, loop = split_loop(stops)
    return replace(sketch, stops=stops, via=(), loop=loop)


def _in_order(
    area: StudyArea, path: Array, corners: Array, nearest: Array, *, on_streets: bool
) -> tuple[int, ...]:
    """Merge the stops at the path's corners with those that a bus passes between them."""
    if not (on_streets and area.router):
        return without_stutter(nearest[corners].tolist())
    points, _ = sampled(path)
    at = np.searchsorted(
        np.cumsum(lengths(points)), np.append(0, np.cumsum(lengths(path)))[corners]
    )
    passed = area.router.passings(path, _BESIDE_M)
    clicked = at, nearest[corners], np.zeros(len(at))
    return in_passing_order(*(np.append(a, b) for a, b in zip(passed, clicked, strict=True)))
