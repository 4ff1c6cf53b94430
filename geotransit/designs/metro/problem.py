"""A metro design's settings, resolved against a city or a network folder."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from geotransit.designs.base import Site
from geotransit.designs.metro.line import Metro
from geotransit.designs.metro.moves import NEIGHBOURHOODS
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.stations import catchments
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Line, Pattern, Row
from geotransit.model.network import way_back
from geotransit.scoring.grid import Clock
from geotransit.scoring.overlay import base_times

_KMH, _CITY_DWELL_MIN = 45.0, 0.5
_NEAR = 24
_MOST_STATIONS = 80

Stations = tuple[int, ...]


@dataclass(frozen=True)
class MetroProblem:
    """All that a search needs. Stations are numbered by their place in `stops`."""

    metro: Metro
    stops: Array
    moves: Array
    preselect: int | None

    @property
    def width(self) -> int:
        """The length of a line's row."""
        return min(len(self.stops), _MOST_STATIONS) + 2

    def rows(self, lines: list[Stations]) -> Array:
        """Write lines as rows."""
        rows = np.zeros((len(lines), self.width), np.int32)
        for row, line in zip(rows, lines, strict=True):
            row[: len(line) + 1] = len(line), *line
        return rows


def stations_of(row: Array) -> Stations:
    """Read a row, from whichever end is the lesser so that equal lines compare equal."""
    stations = tuple(row[1 : 1 + row[0]].tolist())
    return min(stations, stations[::-1])


def resolved(instance: Instance, settings: MetroSettings) -> Row:
    """Return the settings whose defaults depend on whether this is a city."""
    city = {
        "max_km": 10.0,
        "min_spacing_km": 0.8,
        "max_turn_deg": 80.0 if settings.ring else 50.0,
        "dwell_min": _CITY_DWELL_MIN,
    }
    folder = {"max_km": np.inf, "min_spacing_km": 0.0, "max_turn_deg": 180.0, "dwell_min": 0.0}
    defaults = (city if instance.is_city else folder) | {
        "speed_kmh": _KMH,
        "may_cross_itself": not instance.is_city,
    }
    return {
        key: value if getattr(settings, key) is None else getattr(settings, key)
        for key, value in defaults.items()
    }


def metro_problem(site: Site, settings: MetroSettings) -> MetroProblem:
    """Work out the base network's times, and refuse rules that no line can meet."""
    instance, used = site.instance, resolved(site.instance, settings)
    if not instance.stops.located:
        raise InputError("Metro track runs straight between stations. Give the nodes coordinates.")
    through = (
        int(catchments(instance).argmax())
        if settings.through is None
        else site.find_stop(settings.through)
    )
    away_km = np.hypot(*(instance.stops.xy - instance.stops.xy[through]).T) / 1000
    stops = np.flatnonzero(away_km <= used["max_km"] / (1 + settings.ring) + 1e-9)
    _check_reach(instance, through, np.delete(away_km, through), used, ring=settings.ring)
    xy_km, model = (instance.stops.xy[stops] - instance.stops.xy[through]) / 1000, instance.model
    clock = Clock.covering(model.max_trip_min)
    base, ticks = base_times(instance, site.base, clock, stops)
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
        wait_ticks=int(clock.ticks(model.wait_factor * settings.headway_min)),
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
    return MetroProblem(metro, stops, moves, settings.preselect)


def metro_line(instance: Instance, settings: MetroSettings, stops: Stations) -> Line:
    """Build the line through some of the instance's stops."""
    used, patterns = resolved(instance, settings), []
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
