"""Turn a PRT design's brief into stations, possible guideways and their worth."""

import numpy as np

from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.rules import Plan
from geotransit.designs.prt.settings import MOST_STATIONS, PrtSettings
from geotransit.designs.prt.site import PrtBrief, PrtSite
from geotransit.designs.prt.value import TripValues
from geotransit.designs.stations import spaced_stations, station_trips
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.model.result import Tracks
from geotransit.runtime.notes import DESIGN, note
from geotransit.scoring.grid import Clock, in_blocks
from geotransit.scoring.lanes import lane_count
from geotransit.study.stops.shapes import stops_inside
from geotransit.study.stops.stations import on_land
from geotransit.words import tr

_WALK_MIN = 10.0


def prt_site(brief: PrtBrief) -> PrtSite:
    """Choose the stations."""
    if not brief.instance.stops.located:
        raise InputError(
            "Guideways may not cross, which takes positions to check. Give the nodes coordinates."
        )
    return PrtSite(brief, _stations(brief))


def prt_problem(site: PrtSite, built: Tracks | None = None) -> PrtProblem:
    """Price every guideway that could be built. Those `built` keep their paths."""
    brief, settings = site.brief, site.brief.settings
    plan, km, paths = site.plan(built or {})
    trips = station_trips(brief.instance, site.stops, _WALK_MIN)
    worth = _worth(plan, trips, settings)
    if brief.defaults.riders_choose:
        worth = worth._replace(longest_min=np.inf)
    return PrtProblem(settings, brief.defaults, site.stops, km, site.short, paths, plan, worth)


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
        dry = allowed & on_land(brief.area)
        allowed = dry if dry.sum() > 1 else allowed
        stops = spaced_stations(
            instance, allowed, count=count, spacing_km=brief.defaults.spacing_km
        )
        stops = stops if len(stops) == count else spaced_stations(instance, allowed, count=count)
        if 2 <= len(stops) < count:
            note(
                DESIGN,
                tr(
                    "There is room for only {count} of the {total} stations.",
                    count=len(stops),
                    total=count,
                ),
            )
    else:
        stops = np.flatnonzero(allowed)
    if not 2 <= len(stops) <= MOST_STATIONS:
        raise InputError(
            f"There are {len(stops):,} stations, and PRT takes 2 to {MOST_STATIONS}. "
            "Check stations, bbox and area."
        )
    return stops


def _worth(plan: Plan, trips: Array, settings: PrtSettings) -> TripValues:
    value = max(settings.trip_value - settings.minute_value * (settings.dwell_min or 0), 0)
    longest_min = value / settings.minute_value if settings.minute_value else np.inf if value else 0
    any_ride = np.where(np.isfinite(plan.cost), plan.minutes, 0).max(axis=1).sum() + 1
    clock = Clock.covering(min(longest_min, any_ride) + 0.01)
    horizon = np.floor(min(longest_min, any_ride) * clock.per_min) / clock.per_min
    return TripValues(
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
        congestion=settings.minute_value
        * settings.party_size
        / (settings.congested_per_hour or np.inf) ** 2,
    )
