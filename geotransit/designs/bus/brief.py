"""Turn a bus design's brief into a problem in arrays."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.designs.bus.coverage import Duties
from geotransit.designs.bus.parameters import BusDefaults
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.rules import (
    Limits,
    LineRules,
)
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.kind import Brief
from geotransit.designs.lines import lines_that_stay
from geotransit.errors import InputError, some
from geotransit.model import Instance, Links, Network
from geotransit.model.instance import DEFAULT_KMH
from geotransit.runtime.notes import note
from geotransit.scoring.assignment import assign
from geotransit.scoring.grid import Clock
from geotransit.study.lines import read_lines
from geotransit.study.names import find_stop
from geotransit.study.shapes import links_inside

# Without a trusted network to match, this share of those who could be reached must be.
_REACHED_SHARE = 0.88
_MEAN_RIDERS = 22.0
_STOPS_PER_BUS = 11.0
_MAJOR_SHARE = 0.25


BusBrief = Brief[BusSettings, BusDefaults]


def bus_problem(brief: BusBrief) -> BusProblem:
    """Resolve every default, and refuse what cannot be met."""
    settings = brief.settings
    instance = brief.instance
    kept = lines_that_stay(brief.base, [*settings.keep, *(line.id for line in brief.base_lines)])
    staying = {line.id for line in kept}
    links = _open_links(brief)
    dwell = instance.model.dwell_min if settings.dwell_min is None else settings.dwell_min
    if (
        brief.area.today.buses
        and brief.area.basemap
        and (settings.speed_kmh or dwell != instance.model.dwell_min)
    ):
        note(
            "This design sets its own speed or dwell, so it is not a like-for-like test of "
            "today's lines."
        )
    clock = _clock(instance, links, dwell, kept)
    busy = instance.stop_trips()
    rules = LineRules(
        limits=_limits(brief, dwell, clock),
        links=links,
        xy_km=instance.stops.xy / 1000,
        terminal=instance.stops.terminal,
        major=busy >= np.quantile(busy, 1 - _MAJOR_SHARE),
        routes=instance.routes,
        routes_at=instance.routes.transposed(len(instance.stops)),
    )
    start = Network()
    if settings.start:
        start = (
            brief.area.today
            if settings.start == "existing"
            else read_lines(brief.area, settings.start)
        )
        start = Network(tuple(line for line in start.buses if line.id not in staying))
        if not start:
            raise InputError(
                "start: there are no bus lines to start from. Give some, or remove start."
            )
    fleet = _fleet(brief, kept)
    return BusProblem(
        instance=instance,
        judged=brief.area.instance,
        calibrated=brief.area.riders.calibrated,
        before=assign(instance, brief.base) if brief.area.today_is_complete else None,
        settings=settings,
        defaults=brief.defaults,
        kept=kept,
        start=start,
        fleet=fleet,
        rules=rules,
        duties=_duties(brief, links, kept),
        clock=clock,
    )


def _open_links(brief: BusBrief) -> Links:
    """Time the links, and close those that are avoided in either direction."""
    settings = brief.settings
    everywhere = brief.defaults.speed_replaces_times and settings.speed_kmh is not None
    links = brief.instance.links.at_speed(settings.speed_kmh or DEFAULT_KMH, everywhere=everywhere)
    minutes = links.minutes.copy()
    if settings.avoid:
        closed = links_inside(brief.area, settings.avoid)
        minutes[closed | closed[links.reverse]] = np.inf
        if np.isinf(minutes).all():
            raise InputError(f"avoid: {settings.avoid} covers every street. Draw a smaller area.")
    return links._replace(minutes=minutes)


def _clock(instance: Instance, links: Links, dwell: float, kept: Network) -> Clock:
    """Use single bytes where all times are whole minutes and short, which doubles the lanes."""
    model, count = instance.model, len(instance.stops)
    times = np.append(links.minutes + dwell, model.transfer_min)
    if not (instance.has_walks or model.wait_factor or kept) and (times == np.round(times)).all():
        direct = shortest_path(
            csr_array((links.minutes + dwell, links.head, links.start), (count, count))
        )
        if 3 * (direct[np.isfinite(direct)].max() + model.transfer_min) < np.iinfo(np.uint8).max:
            return Clock(1.0, np.uint8)
    return Clock.covering(model.felt_cap_min)


def _limits(brief: BusBrief, dwell: float, clock: Clock) -> Limits:
    """Take each limit from its key, or else from a default that yields to the other keys."""
    instance, settings, usual = brief.instance, brief.settings, brief.defaults
    stops = instance.stops
    if (settings.min_km or settings.max_km) and np.isnan(instance.links.km).any():
        raise InputError(
            "min_km and max_km need lengths. Give the nodes coordinates, or remove them."
        )
    if settings.max_detour and not stops.located:
        raise InputError("max_detour needs positions. Give the nodes coordinates, or remove it.")
    across_km = float(np.hypot(*stops.xy.std(axis=0))) / 1000
    max_stops = int(
        min(settings.max_stops or max(usual.max_stops, settings.min_stops or 0), len(stops))
    )
    max_km = settings.max_km or max(usual.max_km, 1.5 * (settings.min_km or 0))
    min_km = min(usual.min_km, across_km, max_km / 2)
    longest = settings.max_headway_min or max(usual.max_headway_min, settings.min_headway_min or 0)
    return Limits(
        min_stops=settings.min_stops or min(usual.min_stops, max_stops, max(len(stops) // 3, 2)),
        max_stops=max_stops,
        min_km=float(min_km if settings.min_km is None else settings.min_km),
        max_km=float(max_km),
        max_detour=float(settings.max_detour or usual.max_detour),
        min_headway=float(settings.min_headway_min or min(usual.min_headway_min, longest / 2)),
        max_headway=float(longest),
        dwell_min=float(dwell),
        layover_share=float(instance.model.layover_share),
        wait_factor=float(instance.model.felt_wait),
        ticks_per_min=clock.per_min,
        never=clock.never,
    )


def _fleet(brief: BusBrief, kept: Network) -> int | None:
    settings = brief.settings
    in_use = kept.buses.vehicles
    if settings.fleet == "existing":
        if not brief.area.today.buses:
            raise InputError(
                'fleet = "existing", but there are no bus lines today. Give existing.gtfs or '
                "existing.lines, or a number of buses."
            )
        total = brief.area.today.buses.vehicles
        note(f"The fleet is today's: {total:,.1f} buses are needed inside the study area.")
    elif settings.fleet:
        total = settings.fleet
    elif (
        (settings.lines and not brief.defaults.lines_need_buses)
        or settings.objective == "route_time"
        or settings.method == "thesis"
    ):
        return None
    else:
        total = np.ceil(max(_fleet_for_demand(brief), in_use * 1.2, 2 * (settings.lines or 1)))
        note(
            f"No fleet is given, so {total:,.0f} buses are assumed from the demand. "
            "Set fleet to choose."
        )
    fleet = int(total - in_use + 1e-6)
    if fleet < (settings.lines or 1):
        raise InputError(
            f"fleet: {total:g} buses, less {in_use:.1f} on lines that stay, cannot run "
            f"{settings.lines or 'any'} new lines. Raise the fleet, or keep fewer lines."
        )
    return fleet


def _fleet_for_demand(brief: BusBrief) -> float:
    """Enough buses to carry the trips at a usual load, and to reach the stops at all."""
    instance = brief.instance
    ride_min = np.minimum(instance.car_min, instance.model.max_trip_min)
    ride_min = brief.defaults.ride_over_drive * (ride_min - ride_min.min())
    riding = (instance.trips * ride_min).sum() / 60
    return float(max(riding / _MEAN_RIDERS, len(instance.stops) / _STOPS_PER_BUS, 3))


def _duties(brief: BusBrief, links: Links, kept: Network) -> Duties:
    settings = brief.settings
    instance, count = brief.instance, len(brief.instance.stops)
    reachable = kept.served(count) | np.isin(np.arange(count), links.tail[links.minutes < np.inf])
    everywhere = brief.defaults.serves_every_stop and settings.people_near_stop is None
    required = reachable.copy() if everywhere and settings.avoid else np.full(count, everywhere)
    required[[find_stop(brief.area, name) for name in settings.must_serve]] = True
    if (stranded := np.flatnonzero(required & ~reachable)).size:
        raise InputError(
            f"No open link leads to {some(map(instance.stops.label, stranded.tolist()))}. "
            "Add a link, or drop the demand to serve it (must_serve, people_near_stop)."
        )
    floor = settings.people_near_stop or 0.0
    if not brief.defaults.serves_every_stop and settings.people_near_stop is None:
        floor = instance.people_near(brief.area.today.served(count))
        if not (brief.area.today_is_complete and brief.area.today.buses):
            floor = max(floor, _REACHED_SHARE * instance.people_near(reachable))
    if floor > (most := instance.people_near(reachable)) + 1e-9:
        note(
            f"At most {most:.1%} of people can be near a stop that new lines reach, not "
            f"{floor:.1%}."
        )
        floor = most
    people = instance.place_people / max(instance.place_people.sum(), 1e-12)
    return Duties(instance.near, people, float(floor), required, everywhere)
