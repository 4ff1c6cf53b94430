"""Places: the small spots where people live and work, from the user's zones or from the map."""

from dataclasses import dataclass

import numpy as np
import shapely

from geotransit.city.demand.activity import JOBS_PER_PERSON, estimate_activity
from geotransit.city.streets.basemap import Basemap
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.layers import Layer, read_layer
from geotransit.sources.limits import MAX_INPUT_ZONES, check_count
from geotransit.sources.table import Table

_ID = ("id", "zone_id", "zone", "code", "geo_code", "zone_code", "taz")
_COLUMNS = {"people": ("population", "pop", "people"), "jobs": ("jobs", "employment")}


@dataclass(frozen=True)
class Places:
    """Each place lies in the user's zone `zone` (or -1), and holds `share` of that zone's trips.

    `estimated` says in words which counts are not the user's, or is empty.
    """

    xy: Array
    people: Array
    jobs: Array
    zone: Array
    share: Array
    zone_ids: tuple[str, ...]
    estimated: str


def build_places(basemap: Basemap, settings: DemandSettings, crs: str | None) -> Places:
    """Spread the user's counts over the map, and estimate those that they did not give."""
    cells, evidence = estimate_activity(basemap)
    if settings.total_population and cells[:, 2].sum():
        cells[:, 2:] *= settings.total_population / cells[:, 2].sum()
    given: dict[str, Array] = {}
    ids: tuple[str, ...] = ()
    rows, zone, share = cells, np.full(len(cells), -1), np.zeros((len(cells), 3))
    if settings.zones:
        layer = read_layer(settings.zones, (0, 2), crs, basemap.box)
        check_count(settings.zones, len(layer.shapes), MAX_INPUT_ZONES, "zones")
        given, ids = _counts(layer.table, settings), _zone_ids(layer.table, settings)
        rows, zone, share = _spread(layer, basemap, cells)
    counts = {}
    for column, name in enumerate(_COLUMNS):
        counts[name] = (
            given[name][zone] * share[:, column] if name in given else rows[:, 2 + column]
        )
        if (
            name in given
            and (lost := 1 - counts[name].sum() / max(given[name].sum(), 1e-9)) > 0.005
        ):
            note(f"{lost:.0%} of the {name} in {settings.zones} are outside the study area.")
    people, jobs = counts["people"], counts["jobs"]
    if not people.sum() and not settings.od:
        raise InputError(
            f"{settings.zones or 'The map'} shows nobody living in the study area. "
            "Give demand.zones with a population column that covers it."
        )
    if "people" in given and "jobs" not in given:
        jobs = jobs * JOBS_PER_PERSON * people.sum() / max(jobs.sum(), 1e-9)
    missing = " and ".join(name for name in _COLUMNS if name not in given)
    keep = (people + jobs > 0) | (share[:, 2] > 0) & bool(settings.od)
    estimated = f"{missing} are estimated from OpenStreetMap's {evidence}" if missing else ""
    return Places(
        rows[keep, :2], people[keep], jobs[keep], zone[keep], share[keep, 2], ids, estimated
    )


def _counts(table: Table, settings: DemandSettings) -> dict[str, Array]:
    named = {"people": settings.population, "jobs": settings.jobs}
    # A shapefile cuts column names to ten letters.
    columns = {
        name: table.need(key, key[:10]) if (key := named[name]) else table.find(*usual)
        for name, usual in _COLUMNS.items()
    }
    if not settings.od and all(column is None for column in columns.values()):
        table.need("population")
    return {name: table.counts(column) for name, column in columns.items() if column is not None}


def _zone_ids(table: Table, settings: DemandSettings) -> tuple[str, ...]:
    column = table.need(settings.zone_id) if settings.zone_id else table.find(*_ID)
    if column is None and settings.od:
        raise InputError(
            f"{table.source}: which column does the trip table refer to? "
            f"Set demand.zone_id to one of: {', '.join(table.header)}."
        )
    return () if column is None else tuple(table.ids(column, unique=True))


def _spread(layer: Layer, basemap: Basemap, cells: Array) -> tuple[Array, Array, Array]:
    """Return each place's row, its zone, and its share of that zone's people, jobs and trips.

    A polygon is split over the cells in it. The part of it outside the area is left out in
    proportion to its size, as the map may not reach there.
    """
    shapes = shapely.make_valid(basemap.frame.flatten(layer.shapes))
    is_area = shapely.area(shapes) > 0
    parts = shapely.intersection(shapes, basemap.area)
    inside = np.where(is_area, shapely.area(parts) / np.maximum(shapely.area(shapes), 1e-9), 1.0)
    inside[shapely.is_empty(parts)] = 0
    if not inside.any():
        raise InputError(f"{layer.table.source} has no zone in the study area. Check both.")
    zone, cell = shapely.STRtree(shapely.points(cells[:, :2])).query(parts, "contains")
    bare = np.setdiff1d(np.flatnonzero(inside), zone)
    spots = shapely.get_coordinates(shapely.point_on_surface(parts[bare]))
    rows = np.vstack([cells[cell], np.column_stack([spots, np.zeros((len(bare), 2))])])
    zone = np.concatenate([zone, bare])
    weights = np.column_stack([rows[:, 2:], rows[:, 2:].sum(axis=1)]) + 1e-6
    totals = np.column_stack([np.bincount(zone, column)[zone] for column in weights.T])
    share = weights / totals * inside[zone, None]
    if is_area.any():
        return rows, zone, share
    # Points have no extent, so whatever they do not count is taken from the cells around them.
    padding = np.zeros((len(cells), 3))
    return (
        np.vstack([rows, cells]),
        np.append(zone, np.full(len(cells), -1)),
        np.vstack([share, padding]),
    )
