"""Today's network, from a timetable or from OpenStreetMap's route relations."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.service.router import Router
from geotransit.city.service.running_times import city_calls
from geotransit.city.service.shaping import (
    along_path,
    cut_path,
    from_parts,
    in_passing_order,
    sampled,
    without_stutter,
)
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.motion import within_reason
from geotransit.city.streets.osm_transit import OsmRoute
from geotransit.compute.geometry import lengths
from geotransit.errors import some
from geotransit.model import Array, Line, Network, Pattern, Stops, TravelModel
from geotransit.model.network import BUS_MODES, drift_kmh, split_loop
from geotransit.model.schedule import barred_stops
from geotransit.runtime.notes import GUESSED, LEFT_OUT, note
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.words import tr

# Speed with stops included, and the share of the default headway, where OSM gives neither.
_RAIL = {"tram": (19.0, 0.5), "subway": (33.0, 0.5), "train": (50.0, 1.5), "ferry": (14.0, 1.5)}
_SERVED_SHARE = 0.8
_MEMBER_M = 70.0
_ON_ROUTE_M = 15.0
_WIDEST_SPACING_M = 1200.0


def from_timetable(
    timetable: Timetable, basemap: Basemap, router: Router, model: TravelModel
) -> Network:
    """Build lines with the timetable's own running times."""
    lines = defaultdict(list)
    for feed in timetable.patterns:
        stops, minutes, kept = city_calls(feed, router.city)
        if len(stops) < 2:
            continue
        kerbs = basemap.frame.to_xy(timetable.lonlat[np.array(feed.stops)[kept]])
        stops, loop = split_loop(stops)
        parts = cut_path(basemap.frame.to_xy(feed.shape), kerbs)
        if parts is None and feed.mode in BUS_MODES:
            pattern = router.drive(stops, loop=loop)
        else:
            pattern = from_parts(
                stops,
                parts or [np.array(pair) for pair in pairwise(kerbs)],
                loop=loop,
            )
        every = router.city.of_timetable[list(feed.stops)].tolist()
        no_pickup, no_drop_off = (barred_stops(every, calls) for calls in feed.barred)
        timed = replace(
            pattern,
            minutes=within_reason(minutes, pattern.km) if feed.mode in BUS_MODES else minutes,
            headway_min=feed.headway_min,
            no_pickup=no_pickup,
            no_drop_off=no_drop_off,
            holds=tuple((s, at) for s, at in zip(every, feed.held.tolist(), strict=True) if at),
        )
        lines[feed.line, feed.name, feed.mode].append(timed)
    return Network(tuple(timetabled_line(*key, patterns, model) for key, patterns in lines.items()))


def from_relations(
    basemap: Basemap, router: Router, headway_min: float, model: TravelModel
) -> Network:
    """Build lines from route relations, with our own speeds and by default a stated headway."""
    groups: dict[tuple[str, str], list[tuple[OsmRoute, list[Pattern]]]] = defaultdict(list)
    left_out = []
    if others := sorted({route.line for route in basemap.routes if not route.is_local}):
        note(
            LEFT_OUT,
            tr(
                "Night, school and long-distance routes were left out: {names}.", names=some(others)
            ),
        )
    for route in (route for route in basemap.routes if route.is_local):
        if patterns := _route_patterns(route, basemap, router, model):
            groups[route.line, route.mode].append((route, patterns))
        else:
            left_out.append(route.line)
    lines: dict[str, Line] = {}
    for (line, mode), variants in groups.items():
        default = headway_min * _RAIL.get(mode, (0, 1))[1]
        # The variants of a line share its headway, unless each states its own.
        shared = default * max(len(variants) / 2, 1)
        patterns = [
            replace(pattern, headway_min=route.headway_min if route.headway_min > 0 else shared)
            for route, found in variants
            for pattern in found
        ]
        if len(variants) == 1:
            patterns += [
                _way_back(p, mode, router, model) for p in patterns if _is_one_way(p, router)
            ]
        name = f"{line} ({mode})" if line in lines else line
        lines[name] = timetabled_line(name, variants[0][0].name, mode, patterns, model)
    if lines:
        note(
            GUESSED,
            tr(
                "Today's {count} lines come from OpenStreetMap's route relations, which may be "
                "incomplete. Where they give no headway, a bus is taken to run every "
                "{headway_min:g} min.",
                count=len(lines),
                headway_min=headway_min,
            ),
        )
    if doubtful := [name for name in lines if re.fullmatch(r"NM? ?\d+", name)]:
        note(
            GUESSED,
            tr(
                "No tag marks {names} as night buses, so they are taken to run by day.",
                names=some(doubtful),
            ),
        )
    if left_out:
        note(
            LEFT_OUT,
            tr(
                "{count} route relations have under two stops in the study area, and are left out "
                "({names}).",
                count=len(left_out),
                names=some(sorted(set(left_out))),
            ),
        )
    return Network(tuple(lines.values()))


def timetabled_line(
    line: str, name: str, mode: str, patterns: list[Pattern], model: TravelModel
) -> Line:
    """Return a line with the vehicles needed inside the area, at the layover that designs get.

    Parameters
    ----------
    line
        Its id.
    name
        Its name.
    mode
        Its mode, such as `bus`.
    patterns
        The directions and branches.
    model
        The travel model.
    """
    patterns = sorted(patterns, key=lambda pattern: -len(pattern.stops) / pattern.headway_min)
    busy = sum(pattern.minutes.sum() / pattern.headway_min for pattern in patterns)
    is_bus = mode in BUS_MODES
    return Line(
        id=line,
        mode=mode,
        patterns=tuple(patterns),
        vehicles=float(busy * (1 + model.layover_share)),
        name=name,
        capacity=model.bus_capacity if is_bus else np.inf,
        timetabled=True,
        free_drift_kmh=drift_kmh(patterns),
    )


def _route_patterns(
    route: OsmRoute, basemap: Basemap, router: Router, model: TravelModel
) -> list[Pattern]:
    city = router.city
    metres, kerb = cKDTree(city.kerbs.xy).query(route.stops.reshape(-1, 2))
    known = (metres < (_MEMBER_M if route.mode in BUS_MODES else 300)) & basemap.contains(
        route.stops
    )
    members, positions = city.of_kerb[kerb[known]], route.stops[known]
    paths = [part for path in route.paths for part in _inside(path, basemap)]
    found = [(_stops_on(path, members, positions, route.mode, router), path) for path in paths]
    if not route.paths or (
        route.mode == "ferry" and all(len(set(stops)) < 2 for stops, _ in found)
    ):
        found = [(without_stutter(members.tolist()), positions)]
    return [
        _timed(stops, path, route.mode, router, model)
        for stops, path in found
        if len(set(stops)) > 1
    ]


def _inside(path: Array, basemap: Basemap) -> list[Array]:
    points, _ = sampled(path)
    inside = basemap.contains(points)
    runs = np.split(np.arange(len(points)), np.flatnonzero(np.diff(inside)) + 1)
    return [points[run] for run in runs if inside[run[0]] and len(run) > 30]


def _stops_on(
    path: Array, members: Array, positions: Array, mode: str, router: Router
) -> tuple[int, ...]:
    """Order a route's stops by its ways. A bus route with too few calls at all that it passes."""
    pairs = cKDTree(path).sparse_distance_matrix(
        cKDTree(positions), _MEMBER_M, output_type="ndarray"
    )
    stops = in_passing_order(pairs["i"], members[pairs["j"]], pairs["v"])
    if mode in BUS_MODES and len(stops) < max(2, lengths(path).sum() / _WIDEST_SPACING_M):
        return in_passing_order(*router.passings(path, _ON_ROUTE_M))
    return stops


def _timed(
    stops: tuple[int, ...], path: Array, mode: str, router: Router, model: TravelModel
) -> Pattern:
    stops, loop = split_loop(stops)
    if mode in BUS_MODES:
        pattern = router.drive(stops, loop=loop)
        return replace(pattern, minutes=pattern.minutes + model.dwell_min)
    pattern = along_path(stops, path, router.city.stops.xy, loop=loop)
    return replace(pattern, minutes=60 * pattern.km / _RAIL[mode][0])


def _is_one_way(pattern: Pattern, router: Router) -> bool:
    """Tell whether a pattern ends far from its start, so that the way back is not mapped."""
    ends = router.city.stops.xy[[pattern.calls[0], pattern.calls[-1]]]
    return bool(lengths(ends)[0] > 200 * pattern.km.sum())


def _way_back(pattern: Pattern, mode: str, router: Router, model: TravelModel) -> Pattern:
    return replace(
        _timed(pattern.stops[::-1], pattern.path[::-1], mode, router, model),
        headway_min=pattern.headway_min,
    )


def relations_are_complete(basemap: Basemap, today: Network, stops: Stops) -> bool:
    """Tell whether every route relation states its headway, and they serve most mapped stops."""
    mapped = today.served(len(stops))[~stops.proposed]
    stated = all(
        route.headway_min > 0
        for route in basemap.routes
        if route.mode in BUS_MODES and route.is_local
    )
    return stated and bool(len(mapped) and mapped.mean() >= _SERVED_SHARE)
