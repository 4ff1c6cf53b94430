"""Turn a PRT design's brief into stations, possible guideways and their worth."""

import numpy as np

from geotransit.compute.geometry import crow_km, delaunay_pairs
from geotransit.designs.kind import Brief
from geotransit.designs.prt.parameters import PrtDefaults
from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.rules import Plan, crossings, passes_station
from geotransit.designs.prt.settings import MOST_STATIONS, PrtSettings
from geotransit.designs.prt.start import tour
from geotransit.designs.prt.value import Worth
from geotransit.designs.stations import spaced_stations, station_trips
from geotransit.errors import InputError
from geotransit.model import Array, Sparse
from geotransit.runtime.notes import note
from geotransit.scoring.grid import Clock, in_blocks
from geotransit.scoring.lanes import lane_count
from geotransit.study.shapes import km_inside, stops_inside

_KMH = 36.0
_WALK_MIN = 10.0
_ALL_PAIRS_UP_TO = 20


PrtBrief = Brief[PrtSettings, PrtDefaults]


def prt_problem(brief: PrtBrief) -> PrtProblem:
    """Choose the stations, and price every guideway that could be built."""
    settings = brief.settings
    instance = brief.instance
    if not instance.stops.located:
        raise InputError(
            "Guideways may not cross, which takes positions to check. Give the nodes coordinates."
        )
    stops = _stations(brief)
    xy, count = instance.stops.xy[stops] - instance.stops.xy[stops].mean(axis=0), len(stops)
    km = np.hypot(*(xy[:, None] - xy).transpose(2, 0, 1)) / 1000
    short = np.zeros((count, count), bool)
    short[tuple(delaunay_pairs(xy, 2).T)] = True
    short |= short.T
    minutes, cost = _guideways(brief, stops, km, short)
    pairs = np.argwhere(np.triu(np.isfinite(cost) | np.isfinite(cost.T), 1))
    factor = np.where(passes_station(xy / 1000, pairs), np.inf, _surcharges(brief, stops[pairs]))
    for ends in (tuple(pairs.T), tuple(pairs.T[::-1])):
        cost[ends] = np.where(
            np.isinf(factor) | np.isinf(cost[ends]),
            np.inf,
            np.nan_to_num(cost[ends]) * np.nan_to_num(factor, posinf=1),
        )
    pairs = pairs[np.isfinite(factor)]
    track = np.zeros((count, count), np.int32)
    track[tuple(pairs.T)] = track[tuple(pairs.T[::-1])] = np.arange(len(pairs))
    joinable = np.isfinite(cost) | np.isfinite(cost.T)
    near = Sparse.from_rows(
        [
            [other for other in np.argsort(row, kind="stable") if joinable[at, other]]
            for at, row in enumerate(km)
        ]
    )
    bearing = np.angle((xy - xy[:, None]) @ [1, 1j])
    plan = Plan(
        cost,
        minutes,
        bearing,
        track,
        crossings(xy / 1000, np.ascontiguousarray(pairs)),
        near,
        settings.robust,
    )
    trips = station_trips(instance, stops, _WALK_MIN)
    return PrtProblem(
        settings, brief.defaults, stops, km, short, plan, _worth(plan, trips, settings)
    )


def _stations(brief: PrtBrief) -> Array:
    settings = brief.settings
    instance, area = brief.instance, settings.area or settings.bbox
    allowed = stops_inside(brief.area, area) if area else np.ones(len(instance.stops), bool)
    if settings.station_layer:
        stops = np.sort(brief.area.stations[settings.station_layer])
        stops = stops[allowed[stops]]
    elif (
        count := settings.stations
        if isinstance(settings.stations, int)
        else brief.defaults.stations
    ):
        stops = spaced_stations(
            instance, allowed, count=count, spacing_km=brief.defaults.spacing_km
        )
        stops = stops if len(stops) == count else spaced_stations(instance, allowed, count=count)
        if 2 <= len(stops) < count:
            note(f"There is room for only {len(stops)} of the {count} stations.")
    else:
        stops = np.flatnonzero(allowed)
    if not 2 <= len(stops) <= MOST_STATIONS:
        raise InputError(
            f"There are {len(stops):,} stations, and PRT takes 2 to {MOST_STATIONS}. "
            "Check stations, bbox and area."
        )
    return stops


def _guideways(brief: PrtBrief, stops: Array, km: Array, short: Array) -> tuple[Array, Array]:
    """Return each guideway's minutes and plain cost, which is infinite for pairs not on offer."""
    settings = brief.settings
    links, count = brief.instance.links, len(stops)
    minutes, cost = 60 * km / (settings.speed_kmh or _KMH), km * settings.cost_per_km
    offered = short | (count <= _ALL_PAIRS_UP_TO)
    if not brief.defaults.follows_links or (
        np.isnan(links.minutes).all()
        and len(links.head) == len(links.start[1:]) * len(links.start[2:])
    ):
        order = tour(km)
        offered[order, np.roll(order, 1)] = offered[np.roll(order, 1), order] = True
    else:
        offered = np.zeros_like(short)
    if brief.defaults.follows_links:
        kept = np.isin(links.tail, stops) & np.isin(links.head, stops)
        ends = np.searchsorted(stops, links.tail[kept]), np.searchsorted(stops, links.head[kept])
        minutes[ends] = links.at_speed(settings.speed_kmh or _KMH).minutes[kept]
        cost[ends] = np.where(np.isnan(links.cost), links.km * settings.cost_per_km, links.cost)[
            kept
        ]
        offered[ends] |= not offered.any()
    return minutes, np.where(offered & ~np.eye(count, dtype=bool), cost, np.inf)


def _surcharges(brief: PrtBrief, pairs: Array) -> Array:
    """Return by how much to multiply the cost of each pair of stops: infinity for a ban."""
    settings = brief.settings
    km, factor = np.maximum(crow_km(brief.instance.stops.xy, pairs), 1e-9), np.ones(len(pairs))
    drawn = (settings.avoid, "ban"), (settings.dear_areas, settings.dear_factor)
    for area, times in [(None, settings.water_factor), *(pair for pair in drawn if pair[0])]:
        share = km_inside(brief.area, pairs, area) / km
        factor += np.where(share > 0, np.inf, 0) if isinstance(times, str) else share * (times - 1)
    return np.maximum(factor, 0)


def _worth(plan: Plan, trips: Array, settings: PrtSettings) -> Worth:
    value = max(settings.trip_value - settings.minute_value * (settings.dwell_min or 0), 0)
    longest_min = value / settings.minute_value if settings.minute_value else np.inf if value else 0
    any_ride = np.where(np.isfinite(plan.cost), plan.minutes, 0).max(axis=1).sum() + 1
    clock = Clock.covering(min(longest_min, any_ride) + 0.01)
    horizon = np.floor(min(longest_min, any_ride) * clock.per_min) / clock.per_min
    return Worth(
        ticks=clock.ticks(plan.minutes),
        start=clock.table(np.where(np.eye(len(trips)), 0, np.inf)),
        horizon=in_blocks(clock.ticks(np.full(trips.shape, horizon)), lane_count(clock.dtype), 0),
        blocks=in_blocks(trips.astype(np.float32), lane_count(clock.dtype), 0),
        per_tick=settings.minute_value / clock.per_min,
        at_horizon=float(max(value - settings.minute_value * horizon, 0)),
        cost_weight=float(settings.cost_weight),
        trips=trips,
        longest_min=float(longest_min),
        party_size=float(settings.party_size),
        capacity=float(settings.capacity_per_hour or np.inf),
    )
