"""Turn a metro design's brief into a problem in arrays."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from geotransit.compute.curves import curved_hops, largest_radius
from geotransit.compute.geometry import lengths
from geotransit.designs.kind import Brief
from geotransit.designs.metro.line import ConstructionCosts, Metro
from geotransit.designs.metro.moves import NEIGHBOURHOODS
from geotransit.designs.metro.parameters import MetroDefaults
from geotransit.designs.metro.problem import MetroProblem, Stations
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.metro.starts import allowed_parts
from geotransit.designs.stations import catchments
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Line, Pattern, Row
from geotransit.model.network import way_back
from geotransit.model.result import Tracks
from geotransit.runtime.notes import DESIGN, note
from geotransit.scoring.grid import Clock
from geotransit.scoring.overlay import base_times
from geotransit.study.lines.reading import read_lines
from geotransit.study.stops.names import find_stop
from geotransit.study.stops.shapes import km_inside, water_cells, water_of
from geotransit.study.stops.stations import on_land
from geotransit.words import tr

_NEAR = 24
_CELL_M = 40.0


MetroBrief = Brief[MetroSettings, MetroDefaults]


def resolved(brief: MetroBrief) -> Row:
    """Return the keys that have a default, each with its value."""
    settings, prices = brief.settings, brief.area.settings.appraisal.prices("subway")
    usual: Row = vars(brief.defaults) | {
        "cost_per_km": prices.per_km,
        "cost_per_station": prices.per_station,
        "cost_per_train_hour": brief.defaults.cost_per_train_hour or prices.per_vehicle_hour,
    }
    usual |= {"max_turn_deg": usual["ring_turn_deg"]} if settings.ring else {}
    own = {key: value for key, value in settings if value is not None}
    used: Row = {key: own.get(key, value) for key, value in usual.items() if hasattr(settings, key)}
    if settings.budget and not settings.max_km and used["cost_per_km"]:
        used["max_km"] = settings.budget / used["cost_per_km"]
    if settings.min_radius_m is None:
        fitting = largest_radius(1000 * used["min_spacing_km"], used["max_turn_deg"])
        used["min_radius_m"] = min(used["min_radius_m"], float(np.floor(fitting)))
    return used


def metro_problem(brief: MetroBrief) -> MetroProblem:
    """Work out the base network's times, and refuse rules that no line can meet."""
    settings = brief.settings
    instance, used = brief.instance, resolved(brief)
    if not instance.stops.located:
        raise InputError("A metro needs the positions of its stations. Give the nodes coordinates.")
    dry = on_land(brief.area)
    through = _through(brief, dry)
    away_km = np.hypot(*(instance.stops.xy - instance.stops.xy[through]).T) / 1000
    stops = np.flatnonzero(dry & (away_km <= used["max_km"] / (1 + settings.ring) + 1e-9))
    least = 2 * used["cost_per_station"] + used["min_spacing_km"] * used["cost_per_km"]
    if settings.budget and settings.budget < least:
        raise InputError(
            f"budget is {settings.budget:g}, but two stations and the track between them cost "
            f"{least:g} million. Raise it, or lower cost_per_km and cost_per_station."
        )
    _check_reach(instance, through, np.delete(away_km, through), used, ring=settings.ring)
    xy_km, model = (instance.stops.xy[stops] - instance.stops.xy[through]) / 1000, instance.model
    clock = Clock.covering(model.cost_cap_min)
    base, ticks = base_times(instance, brief.base, clock, stops)
    trips = float(instance.trips.sum())
    per_tick = settings.time_weight / clock.per_min / trips
    trains_per_min = 2 * (1 + model.layover_share) / settings.headway_min
    metro = Metro(
        xy_km=xy_km,
        near=cKDTree(xy_km)
        .query(xy_km, np.arange(2, min(_NEAR, len(stops)) + 1))[1]
        .astype(np.int32),
        through=int(np.searchsorted(stops, through)),
        ring=int(settings.ring),
        max_km=float(used["max_km"]),
        min_spacing_km=float(used["min_spacing_km"]),
        least_cosine=float(np.cos(np.radians(used["max_turn_deg"]))),
        radius_km=used["min_radius_m"] / 1000,
        works=_works(brief, used, instance.stops.xy[stops], instance.stops.xy[through]),
        may_cross=used["may_cross_itself"],
        min_per_km=60 / used["speed_kmh"],
        dwell_min=float(used["dwell_min"]),
        wait_ticks=int(clock.ticks(model.wait_cost(settings.headway_min))),
        ticks_per_min=clock.per_min,
        base=base,
        base_cost=per_tick * ticks,
        per_tick=per_tick,
        per_minute=(1 - settings.time_weight)
        * used["cost_per_train_hour"]
        * trains_per_min
        / trips,
    )
    moves = np.array(
        [move for name in dict.fromkeys(settings.neighbourhoods) for move in NEIGHBOURHOODS[name]]
    )
    return MetroProblem(
        metro, stops, moves, settings.preselect, settings.roulette, brief.defaults.search
    )


def metro_line(brief: MetroBrief, stops: Stations) -> tuple[Line, Tracks]:
    """Build the line through some of the instance's stops, and its track."""
    instance, settings, used = brief.instance, brief.settings, resolved(brief)
    paths = curved_hops(instance.stops.xy[list(stops)], used["min_radius_m"], loop=settings.ring)
    km = np.array([lengths(path).sum() / 1000 for path in paths])
    patterns = tuple(
        Pattern(way, 60 * hops / used["speed_kmh"] + used["dwell_min"], hops, np.inf, settings.ring)
        for way, hops in ((stops, km), (way_back(stops, loop=settings.ring), km[::-1]))
    )
    tracks: Tracks = {}
    # A folder's stops may be drawn elsewhere than they lie, but then its track is straight.
    for (a, b), path in zip(pairwise(patterns[0].calls), paths, strict=True):
        moved = path + brief.area.xy[a] - path[0]
        tracks |= {(a, b): moved, (b, a): moved[::-1]} if len(path) > 2 else {}
    line = Line("", "subway", patterns, 0, speed_kmh=used["speed_kmh"], dwell_min=used["dwell_min"])
    return line.with_headway(settings.headway_min, instance.model.layover_share), tracks


def works_figures(brief: MetroBrief, line: Line, tracks: Tracks) -> Row:
    """Return a line's length under water, and what it costs to build."""
    used, hops = resolved(brief), pairwise(line.main.calls)
    paths = [tracks.get(hop, brief.area.xy[list(hop)]) for hop in hops]
    wet = float(km_inside(water_of(brief.area), paths).sum())
    km = float(line.main.km.sum()) + (brief.settings.water_factor - 1) * wet
    cost = used["cost_per_km"] * km + used["cost_per_station"] * len(line.stops)
    return {"water_km": wet, "cost": cost}


def _through(brief: MetroBrief, dry: Array) -> int:
    if brief.settings.through is None:
        return int(np.where(dry, catchments(brief.instance), -1).argmax())
    stop = find_stop(brief.area, brief.settings.through)
    if dry[stop]:
        return stop
    stops = brief.instance.stops
    ashore = int(np.where(dry, np.hypot(*(stops.xy - stops.xy[stop]).T), np.inf).argmin())
    note(
        DESIGN,
        tr(
            "{stop} is over water, so the line runs through {ashore}.",
            stop=stops.label(stop),
            ashore=stops.label(ashore),
        ),
    )
    return ashore


def _works(brief: MetroBrief, used: Row, xy: Array, centre: Array) -> ConstructionCosts:
    settings, low = brief.settings, xy.min(axis=0) - _CELL_M
    wet = np.zeros((0, 0), bool)
    if settings.budget and brief.area.basemap:
        wet = water_cells(brief.area, low, xy.max(axis=0) + _CELL_M, _CELL_M)
    return ConstructionCosts(
        budget=float(settings.budget or np.inf),
        per_km=float(used["cost_per_km"]),
        per_station=float(used["cost_per_station"]),
        more_per_wet_km=float((settings.water_factor - 1) * used["cost_per_km"]),
        wet=wet,
        corner_km=(low - centre) / 1000,
        cell_km=_CELL_M / 1000,
    )


def _check_reach(
    instance: Instance, through: int, away_km: Array, used: Row, *, ring: bool
) -> None:
    longest, spacing, name = used["max_km"], used["min_spacing_km"], instance.stops.label(through)
    if longest < spacing * (3 if ring else 1):
        raise InputError(
            f"max_km ({longest:g}) leaves no room for stations min_spacing_km ({spacing:g}) apart. "
            "Change one."
        )
    if away_km.max() < spacing:
        raise InputError(
            f"min_spacing_km is {spacing:g}, but no stop is that far from {name!r}. Lower it."
        )
    if (nearest := away_km[away_km >= spacing].min()) * (1 + ring) > longest:
        raise InputError(
            f"max_km is {longest:g}, but the next station from {name!r} is {nearest:.3g} km away "
            "or more. Raise it."
        )


def users_line(brief: MetroBrief, problem: MetroProblem, path: Path) -> Stations:
    """Return the longest part of a file's first line that obeys the rules."""
    stops = read_lines(brief.area, path, mode="subway").lines[0].stops
    line = tuple(
        np.searchsorted(problem.stops, [stop for stop in stops if stop in problem.stops]).tolist()
    )
    parts = allowed_parts(problem, line[: problem.width - 2])
    if not parts:
        raise InputError(
            f"start: no part of the line in {path} meets the rules. "
            "Draw it through the station `through`."
        )
    if len(parts[0]) < len(stops):
        note(
            DESIGN,
            tr(
                "The line in {file} breaks a rule, so the search starts from {count} of its "
                "{total} stations.",
                file=path.name,
                count=len(parts[0]),
                total=len(stops),
            ),
        )
    return parts[0]
