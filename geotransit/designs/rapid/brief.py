"""Turn a rapid design's brief into a pool of lines with their costs and targets."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from geotransit.designs.kind import Brief
from geotransit.designs.lines import pattern_along
from geotransit.designs.rapid.coverage import Costs, Cover
from geotransit.designs.rapid.parameters import RapidDefaults
from geotransit.designs.rapid.pool import Route, build_routes, route_rules
from geotransit.designs.rapid.problem import TOLERANCE_MIN, Pool, RapidProblem
from geotransit.designs.rapid.settings import RapidSettings
from geotransit.designs.stations import catchments, spaced_stations, station_trips
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Line, Network, Row, Sparse
from geotransit.model.network import way_back
from geotransit.model.result import Tracks
from geotransit.scoring.grid import Clock, build_runs, in_blocks
from geotransit.scoring.lanes import lane_count
from geotransit.scoring.overlay import base_times, changing_times
from geotransit.study.lines import read_lines
from geotransit.study.names import find_stop, read_zone_minutes
from geotransit.study.stations import corridors, stops_on_main_roads

_KMH = {"brt": 34.0, "tram": 32.0, "rail": 50.0}
_MODE = {"brt": "brt", "tram": "tram", "rail": "train"}
_BUDGET_KM = 25
_MOST_STATIONS = 800


RapidBrief = Brief[RapidSettings, RapidDefaults]


def rapid_problem(brief: RapidBrief) -> RapidProblem:
    """Build the pool, and lay out the base network's times between its stations."""
    settings = brief.settings
    instance = brief.instance
    used: Row = {
        "speed_kmh": settings.speed_kmh or _KMH[settings.mode],
        "dwell_min": brief.defaults.dwell_min if settings.dwell_min is None else settings.dwell_min,
        "cost_per_km": brief.area.settings.model.construction_cost_per_km
        if settings.cost_per_km is None
        else settings.cost_per_km,
    }
    used["budget"] = (
        _BUDGET_KM * used["cost_per_km"] if settings.budget is None else settings.budget
    )
    timed_by_speed = brief.defaults.picks_stations or bool(np.isnan(instance.links.minutes).any())
    template = Line(
        "",
        _MODE[settings.mode],
        (),
        0,
        speed_kmh=used["speed_kmh"] if timed_by_speed else None,
        dwell_min=used["dwell_min"],
    )
    tracks: Tracks = {}
    if settings.pool:
        given = read_lines(
            brief.area,
            settings.pool,
            speed_kmh=template.speed_kmh,
            dwell_min=template.dwell_min,
            mode=template.mode,
        )
        lines, is_complete = (
            list(
                {
                    min(line.stops, line.stops[::-1]): line
                    for line in given
                    if len(line.patterns) == 2
                }.values()
            ),
            True,
        )
        if not lines:
            raise InputError(
                f"pool: {settings.pool} has only one-way lines. Give lines that run both ways."
            )
    else:
        lines, is_complete, tracks = _generated_lines(brief, template, used)
    lines = [
        line.with_headway(settings.headway_min, instance.model.layover_share) for line in lines
    ]
    # The papers' targets are by the clock.
    instance, judged = (
        replace(view, model=view.model.unweighted) for view in (instance, brief.area.instance)
    )
    table = read_zone_minutes(brief.area, settings.targets) if settings.targets else None
    target_min, judged_target_min = (
        np.minimum(
            (settings.car_ratio * view.car_min if table is None else view.by_pair(table))
            + TOLERANCE_MIN,
            view.model.max_trip_min - TOLERANCE_MIN,
        )
        for view in (instance, judged)
    )
    costs = _costs(instance, lines, settings, used["cost_per_km"])
    stations = np.unique(np.concatenate([line.stops for line in lines]))
    pool = Pool(
        cover=_cover(instance, brief.base, lines, stations, target_min),
        costs=costs,
        line_cost=np.bincount(costs.parts.rows(), costs.price[costs.parts.to]),
        stations=Sparse.from_rows([np.searchsorted(stations, line.stops) for line in lines]),
        station_trips=catchments(instance)[stations],
        shared=settings.shared_track,
        max_lines=min(settings.max_lines or len(lines), len(lines)),
        budget=used["budget"],
        params=brief.defaults.search,
    )
    return RapidProblem(
        instance,
        brief.base,
        lines,
        target_min,
        judged,
        judged_target_min,
        pool,
        is_complete,
        used,
        tracks,
    )


def _generated_lines(
    brief: RapidBrief, template: Line, used: Row
) -> tuple[list[Line], bool, Tracks]:
    settings = brief.settings
    instance = brief.instance
    on_streets = settings.mode != "rail" if settings.on_streets is None else settings.on_streets
    stations = _stations(brief, on_streets=on_streets)
    links, tracks = corridors(brief.area, stations, on_streets=on_streets)
    xy, terminal = instance.stops.xy[stations], instance.stops.terminal[stations]
    if settings.terminals:
        named = np.array([find_stop(brief.area, name) for name in settings.terminals])
        nearest = [
            np.hypot(*(xy - instance.stops.xy[stop]).T).argmin()
            for stop in named
            if stop not in stations
        ]
        terminal = np.isin(stations, [*named, *stations[nearest]])
    if (settings.min_km or settings.max_km) and np.isnan(links.km).any():
        raise InputError(
            "min_km and max_km need lengths. Give the nodes coordinates, or remove them."
        )
    usual = brief.defaults
    used["max_km"] = settings.max_km or max(usual.max_km, 1.5 * (settings.min_km or 0))
    usual_min_km = min(usual.min_km, float(np.hypot(*xy.std(axis=0))) / 800, used["max_km"] / 2)
    used["min_km"] = usual_min_km if settings.min_km is None else settings.min_km
    used["max_detour"] = settings.max_detour or usual.max_detour
    limits = float(used["min_km"]), float(used["max_km"]), float(used["max_detour"])
    rules = route_rules(
        links, xy, terminal, catchments(instance)[stations], limits, loops=settings.loops
    )
    routes, is_complete = build_routes(rules, station_trips(instance, stations), settings.max_pool)
    timed = links.at_speed(used["speed_kmh"])

    def line(route: Route) -> Line:
        stops, loop = route
        patterns = (
            pattern_along(timed, way, used["dwell_min"], loop=loop)
            for way in (stops, way_back(stops, loop=loop))
        )
        return replace(
            template,
            patterns=tuple(
                replace(p, stops=tuple(stations[list(p.stops)].tolist())) for p in patterns
            ),
        )

    return [line(route) for route in routes], is_complete, tracks


def _stations(brief: RapidBrief, *, on_streets: bool) -> Array:
    settings = brief.settings
    instance = brief.instance
    if settings.stations:
        stations = brief.area.stations[settings.stations]
    elif brief.defaults.picks_stations:
        allowed = (
            stops_on_main_roads(brief.area) if on_streets else np.ones(len(instance.stops), bool)
        )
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


def _costs(
    instance: Instance, lines: list[Line], settings: RapidSettings, cost_per_km: float
) -> Costs:
    station_cost = np.nan_to_num(
        instance.stops.station_cost, nan=settings.cost_per_station
    ).tolist()
    links, priced = instance.links, np.flatnonzero(~np.isnan(instance.links.cost))
    given = {
        (int(links.tail[link]), int(links.head[link])): float(links.cost[link]) for link in priced
    }
    prices: dict[tuple[int, ...], float] = {}
    owned = []
    for line in lines:
        own: dict[tuple[int, ...], float] = {(stop,): station_cost[stop] for stop in line.stops}
        for (a, b), km in zip(pairwise(line.main.calls), line.main.km.tolist(), strict=True):
            own[min(a, b), max(a, b)] = given.get((min(a, b), max(a, b)), km * cost_per_km)
        owned.append(own)
        prices |= own
    if np.isnan(list(prices.values())).any():
        raise InputError(
            "The links have neither a cost nor a length. Add a cost column, or coordinates."
        )
    if not settings.shared_track:
        return Costs(
            Sparse.from_rows([[n] for n in range(len(lines))]),
            np.array([sum(own.values()) for own in owned]),
        )
    number = {part: at for at, part in enumerate(prices)}
    return Costs(
        Sparse.from_rows([[number[part] for part in own] for own in owned]),
        np.array(list(prices.values())),
    )


def _cover(
    instance: Instance, base: Network, lines: list[Line], stations: Array, target_min: Array
) -> Cover:
    clock = Clock.covering(float(target_min[instance.trips > 0].max()) + 1)
    runs = build_runs(Network(tuple(lines)).patterns, instance.model.wait_factor, clock)
    runs = runs._replace(stops=np.searchsorted(stations, runs.stops).astype(np.int32))
    # A trip at the cap is not served, and its ticks may have been rounded down.
    latest = min(int(clock.ticks(instance.model.max_trip_min)), clock.never) - 1
    targets = np.clip(np.floor(target_min * clock.per_min), 0, latest).astype(clock.dtype)
    return Cover(
        base=base_times(instance, base, clock, stations)[0],
        changing=changing_times(instance, base, clock, stations),
        transfer=int(clock.ticks(instance.model.transfer_min)),
        targets=in_blocks(targets, lane_count(clock.dtype), 0),
        runs=runs,
    )
