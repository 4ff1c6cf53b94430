"""The demand stage: gather places into zones, and find the trips between them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.demand.gateways import find_gateways
from geotransit.city.demand.generators import downtown, find_generators
from geotransit.city.demand.gravity import Gravity
from geotransit.city.demand.places import Places
from geotransit.city.demand.sites import Sites, sites_of
from geotransit.city.demand.trip_table import table_trips
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.ids import distinct_ids, place_ids
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.model.service import WEEKDAY
from geotransit.model.travel import Ends
from geotransit.runtime.notes import GUESSED, READ, note
from geotransit.settings.sections import DemandSettings, Sections
from geotransit.sources.demand.coverage import Wanted
from geotransit.sources.demand.trips import Pairs, read_pairs
from geotransit.sources.files.text import folded
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.words import Text, joined, tr

_ZONE_M = 400.0
# The kernel scores origins in blocks of 64, so a part of a block costs as much as a whole one.
_ZONE_BLOCK = 64
# Where a commuting table is given, this share of all travel is assumed to follow it.
_TO_WORK_SHARE = 0.5
# A handful of commuters between two tiny zones must not draw everything that is near them.
_MOST_AFFINITY = 30.0


@dataclass(frozen=True)
class Demand:
    """Zones, and the trips between them in a study hour before any choice of mode.

    `is_estimate` tells whether those trips come from the gravity model. `affinity` is by how much a
    commuting table changes that model's travel, from homes in each zone to each other; it is empty
    without one. `source` says in words where the trips come from, and `columns` are those of the
    user's files that were read, by their keys.
    """

    ids: tuple[str, ...]
    zones: Ends
    shapes: Array
    gravity: Gravity
    sites: Sites
    trips: Array
    affinity: Array
    is_estimate: bool
    source: Text
    columns: dict[str, str]


def build_demand(
    places: Places, basemap: Basemap, timetable: Timetable | None, sections: Sections
) -> Demand:
    """Build zones, and fill them from the trip table or else from the gravity model.

    Parameters
    ----------
    places
        Where people live and work.
    basemap
        The city's map.
    timetable
        Today's timetable, if there is a feed.
    sections
        The study's settings.

    Returns
    -------
    Demand
        The zones and their trips.

    Raises
    ------
    InputError
        The trip table cannot be used, or all trips stay within one zone.
    """
    settings = sections.demand
    zone, zones = _zones(places, settings.max_zones)
    gateways = find_gateways(
        basemap, timetable if settings.mode_choice else None, float(places.people.sum())
    )
    generators = find_generators(basemap, places, settings.generators, sections.city.crs)
    sites = sites_of(places, zone, zones.xy, gateways, generators)
    gravity, columns = Gravity.of(settings, places), dict(places.columns)
    trips = gravity.fixed_trips(zones, settings.trips_per_person_hour)
    source = tr(
        "Demand is an estimate: a gravity model with a decay of {km:g} km", km=gravity.decay_km
    )
    jobs, commutes, is_estimate = sites.jobs, None, True
    if settings.od:
        day = timetable.study_day if timetable else WEEKDAY
        wanted = Wanted(day, settings.add_up_over, bool(settings.period_hours))
        named = settings.origin, settings.destination, settings.trips
        pairs = read_pairs(settings.od, *named, wanted)
        columns |= pairs.columns
        table = table_trips(settings.od, pairs, settings, places, gateways, sites.zone)
        if settings.mode_choice and _is_commuting(settings, pairs):
            source = tr(
                "{model}, shaped by the commuters of {file}", model=source, file=settings.od.name
            )
            commutes, jobs = table.trips, jobs if "jobs" in columns else table.arriving
        else:
            hours = settings.period_hours or pairs.hours or sections.model.hours_per_day
            why = tr(" (as it says)") if pairs.hours else tr(" (a whole day)")
            source = tr(
                "Trips come from {file}, taken to cover {hours:g} study hours{day}",
                file=settings.od.name,
                hours=hours,
                day="" if settings.period_hours else why,
            )
            trips, is_estimate = table.trips / hours, False
            sites = replace(sites, table_ends=(table.leaving + table.arriving) / hours)
    # A job downtown draws twice, as shops and services come with it. A visitor draws as a job does.
    draws = jobs * (1 + downtown(basemap, sites.xy))
    draws[len(sites) - len(generators.xy) :] += generators.visitors
    sites = replace(sites, pull=gravity.pull(sites.people, draws))
    np.fill_diagonal(trips, 0)
    if not trips.sum() > 0:
        raise InputError(
            "All trips stay within one zone. Study a larger area, or give finer zones."
        )
    return Demand(
        ids=distinct_ids(place_ids("z", basemap.frame.to_lonlat(zones.xy))),
        zones=zones,
        shapes=_outlines(places.xy, zone, zones.xy, basemap.area),
        gravity=gravity,
        sites=sites,
        trips=trips,
        affinity=np.zeros(0) if commutes is None else _affinity(commutes, gravity, zones, sites),
        is_estimate=is_estimate,
        source=joined([joined([source, places.estimated], "; "), "."], ""),
        columns=columns,
    )


def _is_commuting(settings: DemandSettings, pairs: Pairs) -> bool:
    if settings.commuting is not None:
        return settings.commuting
    if is_lodes := folded(pairs.columns.get("origin", "")) == folded("h_geocode"):
        note(
            GUESSED,
            tr(
                "{file} is read as jobs by home and workplace (LODES). They are of all modes and "
                "one direction, so they shape the travel, and are not a count of riders. If they "
                "are one, set demand.commuting = false.",
                file=pairs.table.source,
            ),
        )
    return is_lodes


def _affinity(commutes: Array, gravity: Gravity, zones: Ends, sites: Sites) -> Array:
    """Return the factors that turn the gravity model's travel into its mix with the commutes."""
    travel = gravity.between(zones) * sites.by_zone(sites.pull)
    travel *= (sites.by_zone(sites.homes + sites.inbound) / (travel.sum(axis=1) + 1e-300))[:, None]
    ratio = commutes / commutes.sum() / (travel / travel.sum() + 1e-300)
    return np.asarray(1 - _TO_WORK_SHARE + _TO_WORK_SHARE * np.minimum(ratio, _MOST_AFFINITY))


def _zones(places: Places, most: int) -> tuple[Array, Ends]:
    """Return the zone of each place, and the zones."""
    weight = places.people + places.jobs + 1e-6
    zone = _gather(places.xy, weight, most)
    total = np.bincount(zone, weight)
    xy = np.column_stack([np.bincount(zone, weight * axis) / total for axis in places.xy.T])
    offset = ((places.xy - xy[zone]) ** 2).sum(axis=1)
    groups = np.zeros((len(xy), places.groups.shape[1]))
    np.add.at(groups, zone, places.groups)
    zones = Ends.of_zones(xy, np.bincount(zone, places.people), np.bincount(zone, places.jobs))
    return zone, replace(
        zones, spread_m=np.sqrt(np.bincount(zone, weight * offset) / total), groups=groups
    )


def _gather(xy: Array, weight: Array, most: int) -> Array:
    """Return each place's zone, by k-means. Zones are smaller where more is going on."""
    occupied = len(np.unique(np.floor(xy / _ZONE_M) @ [1, 1j]))
    count = min(max(occupied // _ZONE_BLOCK, 1) * _ZONE_BLOCK, most, len(xy))
    if occupied > 8 * count:
        note(
            READ,
            tr(
                "The area is large, so places are gathered into {count} zones of about "
                "{km:.1f} km across. Raise demand.max_zones for finer ones.",
                count=count,
                km=_ZONE_M * np.sqrt(occupied / count) / 1000,
            ),
        )
    mass = np.sqrt(weight)
    centres = xy[np.random.default_rng(0).choice(len(xy), count, False, mass / mass.sum())]
    for _ in range(20):
        zone = np.unique(cKDTree(centres).query(xy)[1], return_inverse=True)[1]
        centres = np.column_stack([np.bincount(zone, mass * axis) for axis in xy.T])
        centres /= np.bincount(zone, mass)[:, None]
    # Numbering from north to south keeps neighbours together, for readers and for the kernel.
    return np.asarray(np.argsort(np.argsort(-centres[:, 1]))[zone])


def _outlines(xy: Array, zone: Array, centres: Array, area: Any) -> Array:
    order = np.argsort(zone, kind="stable")
    hulls = shapely.convex_hull(shapely.multipoints(xy[order], indices=zone[order]))
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=area)
    )
    cells = cells[shapely.STRtree(cells).nearest(shapely.points(centres))]
    return np.asarray(shapely.intersection(shapely.buffer(hulls, 220, quad_segs=3), cells))
