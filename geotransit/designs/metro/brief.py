"""Turn a metro design's brief into a problem in arrays."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from geotransit.designs.kind import Brief
from geotransit.designs.metro.line import Metro
from geotransit.designs.metro.moves import NEIGHBOURHOODS
from geotransit.designs.metro.parameters import MetroDefaults
from geotransit.designs.metro.problem import MetroProblem, Stations
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.metro.starts import allowed_parts
from geotransit.designs.stations import catchments
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Line, Pattern, Row
from geotransit.model.network import way_back
from geotransit.runtime.notes import note
from geotransit.scoring.grid import Clock
from geotransit.scoring.overlay import base_times
from geotransit.study.lines import read_lines
from geotransit.study.names import find_stop

_NEAR = 24


MetroBrief = Brief[MetroSettings, MetroDefaults]


def resolved(brief: MetroBrief) -> Row:
    """Return the keys that have a default, each with its value."""
    settings, usual = brief.settings, brief.defaults
    if settings.ring:
        usual = replace(usual, max_turn_deg=usual.ring_turn_deg)
    keys = "max_km", "min_spacing_km", "max_turn_deg", "dwell_min", "speed_kmh", "may_cross_itself"
    return {
        key: getattr(usual if getattr(settings, key) is None else settings, key) for key in keys
    }


def metro_problem(brief: MetroBrief) -> MetroProblem:
    """Work out the base network's times, and refuse rules that no line can meet."""
    settings = brief.settings
    instance, used = brief.instance, resolved(brief)
    if not instance.stops.located:
        raise InputError("Metro track runs straight between stations. Give the nodes coordinates.")
    through = (
        int(catchments(instance).argmax())
        if settings.through is None
        else find_stop(brief.area, settings.through)
    )
    away_km = np.hypot(*(instance.stops.xy - instance.stops.xy[through]).T) / 1000
    stops = np.flatnonzero(away_km <= used["max_km"] / (1 + settings.ring) + 1e-9)
    _check_reach(instance, through, np.delete(away_km, through), used, ring=settings.ring)
    xy_km, model = (instance.stops.xy[stops] - instance.stops.xy[through]) / 1000, instance.model
    clock = Clock.covering(model.felt_cap_min)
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
        may_cross=used["may_cross_itself"],
        min_per_km=60 / used["speed_kmh"],
        dwell_min=float(used["dwell_min"]),
        wait_ticks=int(clock.ticks(model.felt_wait * settings.headway_min)),
        ticks_per_min=clock.per_min,
        base=base,
        base_cost=per_tick * ticks,
        per_tick=per_tick,
        per_minute=(1 - settings.time_weight)
        * settings.cost_per_train_hour
        * trains_per_min
        / trips,
    )
    moves = np.array(
        [move for name in dict.fromkeys(settings.neighbourhoods) for move in NEIGHBOURHOODS[name]]
    )
    return MetroProblem(metro, stops, moves, settings.preselect, brief.defaults.search)


def metro_line(brief: MetroBrief, stops: Stations) -> Line:
    """Build the line through some of the instance's stops."""
    instance, settings = brief.instance, brief.settings
    used, patterns = resolved(brief), []
    for way in (stops, way_back(stops, loop=settings.ring)):
        km = (
            np.hypot(*np.diff(instance.stops.xy[list(way + way[:1] * settings.ring)], axis=0).T)
            / 1000
        )
        patterns.append(
            Pattern(way, 60 * km / used["speed_kmh"] + used["dwell_min"], km, np.inf, settings.ring)
        )
    line = Line(
        "", "subway", tuple(patterns), 0, speed_kmh=used["speed_kmh"], dwell_min=used["dwell_min"]
    )
    return line.with_headway(settings.headway_min, instance.model.layover_share)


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
            f"The line in {path.name} breaks a rule, so the search starts from {len(parts[0])} of "
            f"its {len(stops)} stations."
        )
    return parts[0]
