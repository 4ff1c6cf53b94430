"""Places: the small spots where people live and work, from the user's zones or from the map."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.demand.activity import CELL_M, JOBS_PER_PERSON, estimate_activity
from geotransit.city.streets.basemap import Basemap
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, LEFT_OUT, WARNING, note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.raster import is_raster
from geotransit.sources.demand.zones import UserZones, read_zones
from geotransit.words import Text, both, tr

_WIDEST_REACH_M = 200.0
_MOST_UNCOVERED = 0.15
_COUNTED = {"people": tr("people"), "jobs": tr("jobs")}
# Each of these is assumed to ride as much as so many other people.
_RIDES = {"no_car": 8.0, "students": 4.0, "low_income": 2.5}


@dataclass(frozen=True)
class Places:
    """Small squares in which people live and work, each reaching `reach_m` from its centre.

    Each lies in the user's zone `zone` (or -1), and holds `share` of that zone's trips. `zone_xy`
    is the middle of each such zone. `groups` has a column for each of `demand.groups`. `given`
    names the user's counts, and `estimated` tells of the others. `columns` are those of the zones
    that were read, by their keys.

    `likely_riders` are the people, each weighted by how much such a person rides. `enrolled` are
    the students whom the zones count where they study.
    """

    xy: Array
    reach_m: Array
    people: Array
    jobs: Array
    groups: Array
    likely_riders: Array
    enrolled: Array
    zone: Array
    share: Array
    zone_ids: tuple[str, ...]
    zone_xy: Array
    given: tuple[str, ...]
    estimated: Text
    columns: dict[str, str]


class _Spread(NamedTuple):
    """Places as rows of x, y, people and jobs, with the share of each in its zone.

    `share` has a column for people, for jobs and for trips.
    """

    rows: Array
    reach_m: Array
    zone: Array
    share: Array


def build_places(basemap: Basemap, settings: DemandSettings, crs: str | None) -> Places:
    """Spread the user's counts over the map, and estimate those that they did not give.

    Parameters
    ----------
    basemap
        The city's map.
    settings
        The keys of `[demand]`.
    crs
        The projection to assume if the file states none.

    Returns
    -------
    Places
        The places, with their people and jobs.

    Raises
    ------
    InputError
        The zones cannot be read, or nobody lives in the area.
    """
    cells, evidence = estimate_activity(basemap)
    if settings.total_population and cells[:, 2].sum():
        cells[:, 2:] *= settings.total_population / cells[:, 2].sum()
    zones = (
        read_zones(settings.zones, settings, crs, basemap.box) if settings.zones else UserZones()
    )
    shapes = shapely.make_valid(basemap.frame.flatten(zones.shapes))
    groups = zones.groups
    ids = zones.ids
    given = {
        "people" if key == "population" else key: counts for key, counts in zones.counts.items()
    }
    spread = _spread(shapes, basemap, cells, settings.zones) if settings.zones else _unzoned(cells)
    zone, share = spread.zone, spread.share
    if settings.zones:
        _note_uncovered(settings.zones, basemap, zones, cells)

    def count(name: str, column: int) -> Array:
        if name not in given:
            return np.asarray(spread.rows[:, 2 + column])
        inside = given[name][zone] * share[:, column]
        lost = 1 - inside.sum() / max(given[name].sum(), 1e-9)
        if lost > 0.005 and settings.zones and not is_raster(settings.zones):
            note(
                LEFT_OUT,
                tr(
                    "{lost:.0%} of the {counted} in {file} are outside the study area.",
                    lost=lost,
                    counted=_COUNTED[name],
                    file=settings.zones,
                ),
            )
        return np.asarray(inside)

    people, jobs = count("people", 0), count("jobs", 1)
    if not people.sum() and not settings.od:
        raise InputError(
            f"{settings.zones or 'The map'} shows nobody living in the study area. "
            "Give demand.zones with a population column that covers it."
        )
    if "people" in given and "jobs" not in given:
        jobs = jobs * JOBS_PER_PERSON * people.sum() / max(jobs.sum(), 1e-9)
    missing = [words for name, words in _COUNTED.items() if name not in given]
    likely_riders, enrolled = _likely_riders(people, given, spread)
    keep = (people + jobs + enrolled > 0) | (share[:, 2] > 0) & bool(settings.od)
    members = np.reshape([column[zone] * share[:, 0] for column in groups], (-1, len(zone))).T
    return Places(
        xy=spread.rows[keep, :2],
        reach_m=spread.reach_m[keep],
        people=people[keep],
        jobs=jobs[keep],
        groups=members[keep],
        likely_riders=likely_riders[keep],
        enrolled=enrolled[keep],
        zone=zone[keep],
        share=share[keep, 2],
        zone_ids=ids,
        zone_xy=shapely.get_coordinates(shapely.centroid(shapes[: len(ids)])),
        given=tuple(given),
        estimated=tr(
            "{counts} are estimated from OpenStreetMap's {evidence}",
            counts=both(missing),
            evidence=evidence,
        )
        if missing
        else Text(""),
        columns=zones.columns,
    )


def _note_uncovered(path: Path, basemap: Basemap, zones: UserZones, cells: Array) -> None:
    """Say if much of the town, going by the map, lies beyond all that the user's file covers."""
    # Points stand for the land around them.
    are_points = not shapely.area(zones.shapes).any()
    around_m = np.sqrt(basemap.area.area / len(zones.shapes)) if are_points else CELL_M
    extent = shapely.make_valid(basemap.frame.flatten(zones.extent)).buffer(around_m)
    beyond = cells[~shapely.contains_xy(extent, *cells[:, :2].T), 2].sum()
    if (share := beyond / max(cells[:, 2].sum(), 1e-9)) > _MOST_UNCOVERED:
        text = tr(
            "{file} covers only about {share:.0%} of the study area's homes, and nobody is taken "
            "to "
            "live in the rest. Add what is missing, or study a smaller area."
        )
        note(LEFT_OUT, text(file=path.name, share=1 - share), WARNING)


def _likely_riders(people: Array, given: dict[str, Array], spread: _Spread) -> tuple[Array, Array]:
    """Return the people weighted by how much they ride, and the students counted on campus."""
    weighted, enrolled = people.copy(), np.zeros(len(people))
    for key in (key for key in _RIDES if key in given):
        members = given[key][spread.zone] * spread.share[:, 0]
        at_home = np.minimum(members, people)
        if key == "students" and at_home.sum() < members.sum() / 2:
            note(
                GUESSED,
                tr("Most students are where few people live, so they are taken to study there."),
            )
            enrolled = given[key][spread.zone] * spread.share[:, 1]
        else:
            weighted += (_RIDES[key] - 1) * at_home
    return weighted, enrolled


def _unzoned(cells: Array) -> _Spread:
    count = len(cells)
    return _Spread(cells, np.full(count, CELL_M / 2), np.full(count, -1), np.zeros((count, 3)))


def _spread(shapes: Array, basemap: Basemap, cells: Array, source: Path) -> _Spread:
    """Split each polygon over the cells in it, and make each point a place.

    The part of a polygon outside the area is left out in proportion to its land, as the map may
    not reach there.
    """
    is_area = shapely.area(shapes) > 0
    parts = shapes.copy()
    shapely.prepare(basemap.area)
    cut = ~shapely.contains_properly(basemap.area, shapes)
    parts[cut] = shapely.intersection(shapes[cut], basemap.area)
    inside = np.where(is_area, shapely.area(parts) / np.maximum(shapely.area(shapes), 1e-9), 1.0)
    inside[shapely.is_empty(parts)] = 0
    water = basemap.land.all_water.union(basemap.land.far_water)
    shore = np.flatnonzero(cut & is_area & (inside > 0) & shapely.intersects(water, shapes))
    here, whole = (shapely.area(shapely.difference(some[shore], water)) for some in (parts, shapes))
    inside[shore] = np.where(whole > 0, here / np.maximum(whole, 1e-9), inside[shore])
    if not inside.any():
        raise InputError(f"{source} has no zone in the study area. Check both.")
    zone, cell = shapely.STRtree(shapely.points(cells[:, :2])).query(parts, "contains")
    bare = np.setdiff1d(np.flatnonzero(inside), zone)
    spots = shapely.get_coordinates(shapely.point_on_surface(parts[bare]))
    # A point stands for the land up to halfway to its neighbour.
    gaps = cKDTree(spots).query(spots, 2)[0][:, 1]
    reach = np.where(is_area[bare], np.sqrt(shapely.area(parts[bare])), gaps) / 2
    zone = np.concatenate([zone, bare])
    rows = np.vstack([cells[cell], np.column_stack([spots, np.zeros((len(bare), 2))])])
    weights = np.column_stack([rows[:, 2:], rows[:, 2:].sum(axis=1)]) + 1e-6
    totals = np.column_stack([np.bincount(zone, column)[zone] for column in weights.T])
    zoned = _Spread(
        rows,
        np.append(np.full(len(cell), CELL_M / 2), np.minimum(reach, _WIDEST_REACH_M)),
        zone,
        weights / totals * inside[zone, None],
    )
    if is_area.any() and not is_raster(source):
        return zoned
    # Points and rasters leave gaps, so whatever they do not count is taken from the cells there.
    rest = _unzoned(np.delete(cells, cell, axis=0))
    return _Spread(*map(np.concatenate, zip(zoned, rest, strict=True)))
