"""A bus design's settings, resolved against a city or a network folder."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.designs.base import Site
from geotransit.designs.bus.coverage import Duties
from geotransit.designs.bus.rules import (
    EXPRESS,
    LOOP,
    SIZE,
    STOPS,
    STYLE,
    VEHICLES,
    Limits,
    LineRules,
)
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.lines import lines_that_stay, pattern_along
from geotransit.errors import InputError, some
from geotransit.model import Array, Instance, Line, Links, Network, Pattern, Row
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import way_back
from geotransit.runtime.notes import note
from geotransit.scoring.grid import Clock

_USUAL_HEADWAY_MIN = 10.0
# Without a trusted network to match, this share of those who could be reached must be.
_REACHED_SHARE = 0.88
_MEAN_RIDERS = 22.0
_STOPS_PER_BUS = 11.0
_MAJOR_SHARE = 0.25


@dataclass(frozen=True)
class BusProblem:
    """`fleet` is what the new lines may use, or None where lines are counted instead of buses."""

    instance: Instance
    settings: BusSettings
    kept: Network
    start: Network
    fleet: int | None
    rules: LineRules
    duties: Duties
    clock: Clock

    @property
    def usual_headway_min(self) -> float:
        """The headway of a line that nothing else decides."""
        limits = self.rules.limits
        return float(np.clip(_USUAL_HEADWAY_MIN, limits.min_headway, limits.max_headway))

    @property
    def used(self) -> Row:
        """The settings as they were resolved."""
        limits = self.rules.limits
        used = {
            key: getattr(limits, key)
            for key in ("min_stops", "max_stops", "min_km", "max_km", "max_detour", "dwell_min")
        }
        used |= {"min_headway_min": limits.min_headway, "max_headway_min": limits.max_headway}
        if self.fleet:
            used["fleet"] = int(np.ceil(self.fleet + self.kept.buses.vehicles - 1e-6))
        return used | ({"people_near_stop": self.duties.floor} if self.instance.is_city else {})

    def bus(self, patterns: tuple[Pattern, ...]) -> Line:
        """Return a line, as yet without id or vehicles."""
        own_speed = self.instance.is_city or np.isnan(self.instance.links.minutes).any()
        return Line(
            id="",
            mode="bus",
            patterns=patterns,
            vehicles=0,
            capacity=self.instance.model.bus_capacity,
            speed_kmh=self.settings.speed_kmh if own_speed else None,
            dwell_min=self.rules.limits.dwell_min,
        )

    def line(self, row: Array) -> Line:
        """Turn a row of a plan into a line."""
        limits, loop = self.rules.limits, bool(row[STYLE] & LOOP)
        stops, patterns = tuple(row[STOPS : STOPS + row[SIZE]].tolist()), []
        for way in (stops, way_back(stops, loop=loop)):
            calls = self.rules.major[list(way)] | (not row[STYLE] & EXPRESS)
            calls[[0, 0 if loop else -1]] = True
            patterns.append(
                pattern_along(self.rules.links, way, limits.dwell_min, loop=loop, calls=calls)
            )
        line = self.bus(tuple(patterns))
        if self.fleet and row[VEHICLES]:
            return line.with_vehicles(float(row[VEHICLES]), limits.layover_share)
        return line.with_headway(self.usual_headway_min, limits.layover_share)

    def network(self, plan: Array) -> Network:
        """Turn a plan into lines."""
        return Network(tuple(self.line(row) for row in plan if row[SIZE]))


def bus_problem(site: Site, settings: BusSettings) -> BusProblem:
    """Resolve every default, and refuse what cannot be met."""
    instance = site.instance
    kept = lines_that_stay(site, settings.keep)
    staying = {line.id for line in kept}
    links = _open_links(site, settings)
    dwell = instance.model.dwell_min if settings.dwell_min is None else settings.dwell_min
    if (
        site.today.buses
        and instance.is_city
        and (settings.speed_kmh or dwell != instance.model.dwell_min)
    ):
        note(
            "This design sets its own speed or dwell, so it is not a like-for-like test of "
            "today's lines."
        )
    clock = _clock(instance, links, dwell, kept)
    busy = instance.stop_trips()
    rules = LineRules(
        limits=_limits(instance, settings, dwell, clock),
        links=links,
        xy_km=instance.stops.xy / 1000,
        terminal=instance.stops.terminal,
        major=busy >= np.quantile(busy, 1 - _MAJOR_SHARE),
        routes=instance.routes,
        routes_at=instance.routes.transposed(len(instance.stops)),
    )
    start = Network()
    if settings.start:
        start = site.today if settings.start == "existing" else site.read_lines(settings.start)
        start = Network(tuple(line for line in start.buses if line.id not in staying))
        if not start:
            raise InputError(
                "start: there are no bus lines to start from. Give some, or remove start."
            )
    fleet = _fleet(site, settings, kept)
    return BusProblem(
        instance, settings, kept, start, fleet, rules, _duties(site, settings, links, kept), clock
    )


def _open_links(site: Site, settings: BusSettings) -> Links:
    """Time the links, and close those that are avoided in either direction."""
    everywhere = site.instance.is_city and settings.speed_kmh is not None
    links = site.instance.links.at_speed(settings.speed_kmh or DEFAULT_KMH, everywhere=everywhere)
    minutes = links.minutes.copy()
    if settings.avoid:
        closed = site.links_inside(settings.avoid)
        minutes[closed | closed[links.reverse]] = np.inf
        if np.isinf(minutes).all():
            raise InputError(f"avoid: {settings.avoid} covers every street. Draw a smaller area.")
    return links._replace(minutes=minutes)


def _clock(instance: Instance, links: Links, dwell: float, kept: Network) -> Clock:
    """Use single bytes where all times are whole minutes and short, which doubles the lanes."""
    model, count = instance.model, len(instance.stops)
    times = np.append(links.minutes + dwell, model.transfer_min)
    if not (instance.is_city or model.wait_factor or kept) and (times == np.round(times)).all():
        direct = shortest_path(
            csr_array((links.minutes + dwell, links.head, links.start), (count, count))
        )
        if 3 * (direct[np.isfinite(direct)].max() + model.transfer_min) < np.iinfo(np.uint8).max:
            return Clock(1.0, np.uint8)
    return Clock.covering(model.max_trip_min)


def _limits(instance: Instance, settings: BusSettings, dwell: float, clock: Clock) -> Limits:
    stops, city = instance.stops, instance.is_city

    def chosen(value: float | None, in_city: float, in_folder: float) -> float:
        return float((in_city if city else in_folder) if value is None else value)

    if (settings.min_km or settings.max_km) and np.isnan(instance.links.km).any():
        raise InputError(
            "min_km and max_km need lengths. Give the nodes coordinates, or remove them."
        )
    if settings.max_detour and not stops.located:
        raise InputError("max_detour needs positions. Give the nodes coordinates, or remove it.")
    across_km = float(np.hypot(*stops.xy.std(axis=0))) / 1000
    max_stops = int(
        min(chosen(settings.max_stops, max(70, settings.min_stops or 0), np.inf), len(stops))
    )
    max_km = chosen(settings.max_km, max(22, 1.5 * (settings.min_km or 0)), np.inf)
    max_headway = chosen(
        settings.max_headway_min, *(max(h, settings.min_headway_min or 0) for h in (30, 60))
    )
    return Limits(
        min_stops=int(chosen(settings.min_stops, min(4, max_stops, max(len(stops) // 3, 2)), 2)),
        max_stops=max_stops,
        min_km=chosen(settings.min_km, min(3, across_km, max_km / 2), 0),
        max_km=max_km,
        max_detour=chosen(settings.max_detour, 1.5, np.inf),
        min_headway=chosen(settings.min_headway_min, min(3, max_headway / 2), 1e-3),
        max_headway=max_headway,
        dwell_min=float(dwell),
        layover_share=float(instance.model.layover_share),
        wait_factor=float(instance.model.wait_factor),
        ticks_per_min=clock.per_min,
        never=clock.never,
    )


def _fleet(site: Site, settings: BusSettings, kept: Network) -> int | None:
    instance, in_use = site.instance, kept.buses.vehicles
    if settings.fleet == "existing":
        if not site.today.buses:
            raise InputError(
                'fleet = "existing", but there are no bus lines today. Give existing.gtfs or '
                "existing.lines, or a number of buses."
            )
        total = site.today.buses.vehicles
        note(f"The fleet is today's: {total:,.1f} buses are needed inside the study area.")
    elif settings.fleet:
        total = settings.fleet
    elif (
        (settings.lines and not instance.is_city)
        or settings.objective == "route_time"
        or settings.method == "thesis"
    ):
        return None
    else:
        total = np.ceil(max(_fleet_for_demand(instance), in_use * 1.2, 2 * (settings.lines or 1)))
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


def _fleet_for_demand(instance: Instance) -> float:
    """Enough buses to carry the trips at a usual load, and to reach the stops at all."""
    ride_min = np.minimum(instance.car_min, instance.model.max_trip_min)
    if instance.is_city:
        ride_min = 1.8 * (ride_min - ride_min.min())
    riding = (instance.trips * ride_min).sum() / 60
    return float(max(riding / _MEAN_RIDERS, len(instance.stops) / _STOPS_PER_BUS, 3))


def _duties(site: Site, settings: BusSettings, links: Links, kept: Network) -> Duties:
    instance, count = site.instance, len(site.instance.stops)
    reachable = kept.served(count) | np.isin(np.arange(count), links.tail[links.minutes < np.inf])
    everywhere = not instance.is_city and settings.people_near_stop is None
    required = reachable.copy() if everywhere and settings.avoid else np.full(count, everywhere)
    required[[site.find_stop(name) for name in settings.must_serve]] = True
    if (stranded := np.flatnonzero(required & ~reachable)).size:
        raise InputError(
            f"No open link leads to {some(map(instance.stops.label, stranded.tolist()))}. "
            "Add a link, or drop the demand to serve it (must_serve, people_near_stop)."
        )
    floor = settings.people_near_stop or 0.0
    if instance.is_city and settings.people_near_stop is None:
        floor = instance.people_near(site.today.served(count))
        if not (site.today_is_complete and site.today.buses):
            floor = max(floor, _REACHED_SHARE * instance.people_near(reachable))
    if floor > (most := instance.people_near(reachable)) + 1e-9:
        note(
            f"At most {most:.1%} of people can be near a stop that new lines reach, not "
            f"{floor:.1%}."
        )
        floor = most
    people = instance.place_people / max(instance.place_people.sum(), 1e-12)
    return Duties(instance.near, people, float(floor), required, everywhere)
