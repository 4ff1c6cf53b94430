"""The demand stage: gather places into zones, and find the trips between them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import cKDTree, distance

from geotransit.city.demand.places import Places
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.ids import distinct_ids, place_ids
from geotransit.errors import InputError, some
from geotransit.model import Array, Zones
from geotransit.runtime.notes import note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.table import match_ids
from geotransit.sources.trips import read_pairs

_ZONE_M = 400.0
# The kernel scores origins in blocks of 64, so a part of a block costs as much as a whole one.
_ZONE_BLOCK = 64


@dataclass(frozen=True)
class Demand:
    """Zones, and the trips between them in a study hour.

    `source` says in words where the trips come from.
    """

    zones: Zones
    shapes: Array
    trips: Array
    is_estimate: bool
    source: str


def build_demand(
    places: Places, basemap: Basemap, settings: DemandSettings, hours_per_day: float
) -> Demand:
    """Build zones, and fill them from the trip table or else from the gravity model."""
    weight = places.people + places.jobs + 1e-6
    zone = _gather(places.xy, weight, settings.max_zones)
    xy: Array = np.column_stack([np.bincount(zone, weight * axis) for axis in places.xy.T])
    xy = xy / np.bincount(zone, weight)[:, None]
    offset = ((places.xy - xy[zone]) ** 2).sum(axis=1)
    spread = np.sqrt(np.bincount(zone, weight * offset) / np.bincount(zone, weight))
    ids = distinct_ids(place_ids("z", basemap.frame.to_lonlat(xy)))
    zones = Zones(ids, xy, np.bincount(zone, places.people), np.bincount(zone, places.jobs), spread)
    if settings.od:
        hours = settings.period_hours or hours_per_day
        trips = _from_table(settings.od, settings, places, zone) / hours
        period = f"{hours:g} study hours" + ("" if settings.period_hours else " (a whole day)")
        source = f"Trips come from {settings.od.name}, taken to cover {period}"
    else:
        trips = gravity(zones, settings)
        source = (
            f"Demand is an estimate: a gravity model with {settings.trips_per_person_hour:g} trips "
            f"a person an hour and a decay of {settings.decay_km:g} km"
        )
    np.fill_diagonal(trips, 0)
    if not trips.sum() > 0:
        raise InputError(
            "All trips stay within one zone. Study a larger area, or give finer zones."
        )
    source = "; ".join(filter(None, [source, places.estimated])) + "."
    note(f"{source} That makes {trips.sum():,.0f} trips an hour between {len(zones)} zones.")
    return Demand(
        zones, _outlines(places.xy, zone, xy, basemap.area), trips, not settings.od, source
    )


def gravity(zones: Zones, settings: DemandSettings) -> Array:
    """Send each zone's trips to the others by their pull and distance, and half of them back."""
    km = distance.cdist(zones.xy, zones.xy) / 1000
    pull = (1 - settings.jobs_share) * zones.people / zones.people.sum()
    pull = pull + settings.jobs_share * zones.jobs / max(zones.jobs.sum(), 1e-9)
    not_walked = -np.expm1(-((km / max(settings.walk_km, 1e-6)) ** 2))
    weight = pull * np.exp(-km / settings.decay_km) * not_walked
    shares = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
    outward = settings.trips_per_person_hour * zones.people[:, None] * shares
    return np.asarray((outward + outward.T) / 2)


def _gather(xy: Array, weight: Array, most: int) -> Array:
    """Return each place's zone, by k-means. Zones are smaller where more is going on."""
    occupied = len(np.unique(np.floor(xy / _ZONE_M) @ [1, 1j]))
    count = min(max(occupied // _ZONE_BLOCK, 1) * _ZONE_BLOCK, most, len(xy))
    if occupied > 8 * count:
        note(
            f"The area is large, so places are gathered into {count} zones of about "
            f"{_ZONE_M * np.sqrt(occupied / count) / 1000:.1f} km across. Raise demand.max_zones "
            "for finer ones."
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


def _from_table(path: Path, settings: DemandSettings, places: Places, zone: Array) -> Array:
    pairs = read_pairs(path, settings.origin, settings.destination, settings.trips)
    origin, destination = (
        match_ids(end, places.zone_ids) for end in (pairs.origin, pairs.destination)
    )
    known, total = (origin >= 0) & (destination >= 0), pairs.value.sum()
    strangers = some(sorted({*pairs.origin[origin < 0], *pairs.destination[destination < 0]}))
    if not known.any():
        raise InputError(
            f"{path} names no zone of {settings.zones}: it has {strangers}, while the layer has "
            f"{some(places.zone_ids)}. Set demand.zone_id to the column that matches."
        )
    if not known.all():
        note(
            f"{path.name}: {pairs.value[~known].sum():,.0f} trips name unknown zones ({strangers})."
        )
    size, zoned = len(places.zone_ids), places.zone >= 0
    table = csr_array((pairs.value[known], (origin[known], destination[known])), (size, size))
    split = csr_array(
        (places.share[zoned], (places.zone[zoned], zone[zoned])), (size, zone.max() + 1)
    )
    trips = (split.T @ table @ split).toarray()
    if not trips.sum() > 0:
        raise InputError(f"{path} has no trips with both ends in the study area. Check the area.")
    note(
        f"{path.name}: of {total:,.0f} trips, {max(table.sum() - trips.sum(), 0):,.0f} have an end "
        f"outside the study area and {trips.trace():,.0f} stay within one zone. They are left out."
    )
    return np.asarray(trips)
