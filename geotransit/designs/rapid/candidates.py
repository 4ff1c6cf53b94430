"""The lines of a rapid design's pool: the user's own, or routes between stations."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotransit.designs.kind import Brief
from geotransit.designs.lines import pattern_along
from geotransit.designs.rapid.parameters import MODES, RapidDefaults
from geotransit.designs.rapid.pool import Route, build_routes, route_rules
from geotransit.designs.rapid.settings import RapidSettings
from geotransit.designs.stations import catchments, spaced_stations, station_trips
from geotransit.errors import InputError
from geotransit.model import Array, Line, Row
from geotransit.model.network import way_back
from geotransit.model.result import Tracks
from geotransit.study.lines.reading import read_lines
from geotransit.study.stops.names import find_stop
from geotransit.study.stops.stations import corridors, on_land, stops_on_main_roads

_MOST_STATIONS = 800

RapidBrief = Brief[RapidSettings, RapidDefaults]


class CandidateLines(NamedTuple):
    """Lines, whether they are all there are, their tracks, and the limits that were used."""

    lines: list[Line]
    is_complete: bool
    tracks: Tracks
    used: Row


def candidate_lines(brief: RapidBrief, template: Line, speed_kmh: float) -> CandidateLines:
    """Return lines like a template. The default limits on turns yield if they leave none."""
    settings, mode = brief.settings, MODES[brief.settings.mode]
    if settings.pool:
        given = read_lines(
            brief.area,
            settings.pool,
            mode=template.mode,
            speed_kmh=template.speed_kmh,
            dwell_min=template.dwell_min,
        )
        lines = {
            min(line.stops, line.stops[::-1]): line for line in given if len(line.patterns) == 2
        }
        if not lines:
            raise InputError(
                f"pool: {settings.pool} has only one-way lines. Give lines that run both ways."
            )
        return CandidateLines([*lines.values()], is_complete=True, tracks={}, used={})
    keys = "max_turn_deg", "max_corners_per_km"
    own = {key: getattr(settings, key) for key in keys if getattr(settings, key) is not None}
    if _on_streets(settings) and brief.defaults.picks_stations:
        with suppress(InputError):
            usual = {key: getattr(mode, key) for key in keys}
            return _generated(brief, template, speed_kmh, usual | own)
    return _generated(brief, template, speed_kmh, own)


def _on_streets(settings: RapidSettings) -> bool:
    return settings.mode != "rail" if settings.on_streets is None else settings.on_streets


def _generated(brief: RapidBrief, template: Line, speed_kmh: float, turns: Row) -> CandidateLines:
    settings, instance, stations = brief.settings, brief.instance, _stations(brief)
    found = corridors(
        brief.area,
        stations,
        on_streets=_on_streets(settings),
        max_turn_deg=turns.get("max_turn_deg"),
    )
    links, xy = found.links, instance.stops.xy[stations]
    if (settings.min_km or settings.max_km) and np.isnan(links.km).any():
        raise InputError(
            "min_km and max_km need lengths. Give the nodes coordinates, or remove them."
        )
    limits = _limits(brief, xy)
    rules = route_rules(
        links,
        xy,
        _terminals(brief, stations),
        catchments(instance)[stations],
        (float(limits["min_km"]), float(limits["max_km"]), float(limits["max_detour"])),
        loops=settings.loops,
    )
    per_km = turns.get("max_corners_per_km") if found.paths else None

    def is_smooth(route: Route, km: float) -> bool:
        stops, loop = route
        spare = 4 if loop else 1
        return per_km is None or found.corners(stops + stops[:1] * loop) <= per_km * km + spare

    trips = station_trips(instance, stations)
    routes, is_complete = build_routes(rules, trips, settings.max_pool, is_smooth)
    timed = links.at_speed(speed_kmh)

    def line(route: Route) -> Line:
        stops, loop = route
        ways = stops, way_back(stops, loop=loop)
        patterns = (pattern_along(timed, way, template.dwell_min or 0, loop=loop) for way in ways)
        placed = (replace(p, stops=tuple(stations[list(p.stops)].tolist())) for p in patterns)
        return replace(template, patterns=tuple(placed))

    pairs = zip(stations[links.tail].tolist(), stations[links.head].tolist(), strict=True)
    tracks = dict(zip(pairs, found.paths, strict=False))
    return CandidateLines([line(route) for route in routes], is_complete, tracks, limits | turns)


def _limits(brief: RapidBrief, xy: Array) -> Row:
    settings, usual = brief.settings, brief.defaults
    max_km = settings.max_km or max(usual.max_km, 1.5 * (settings.min_km or 0))
    min_km = min(usual.min_km, float(np.hypot(*xy.std(axis=0))) / 800, max_km / 2)
    return {
        "max_km": max_km,
        "min_km": min_km if settings.min_km is None else settings.min_km,
        "max_detour": settings.max_detour or usual.max_detour,
    }


def _terminals(brief: RapidBrief, stations: Array) -> Array:
    stops = brief.instance.stops
    if not brief.settings.terminals:
        return np.asarray(stops.terminal[stations])
    named = [find_stop(brief.area, name) for name in brief.settings.terminals]
    nearest = [
        np.hypot(*(stops.xy[stations] - stops.xy[stop]).T).argmin()
        for stop in named
        if stop not in stations
    ]
    return np.isin(stations, [*named, *stations[nearest]])


def _stations(brief: RapidBrief) -> Array:
    settings, instance = brief.settings, brief.instance
    if settings.stations:
        stations = brief.area.stations[settings.stations]
    elif brief.defaults.picks_stations:
        allowed = on_land(brief.area)
        allowed &= stops_on_main_roads(brief.area) | (not _on_streets(settings))
        stations = spaced_stations(
            instance, allowed, count=_MOST_STATIONS, spacing_km=settings.station_spacing_km
        )
    else:
        stations = np.arange(len(instance.stops))
    if len(stations) < 2:
        raise InputError(
            "There are fewer than two stations. Give more stations, or lower station_spacing_km."
        )
    return np.sort(stations)
