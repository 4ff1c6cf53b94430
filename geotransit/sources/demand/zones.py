"""Read the user's zones: their shapes, ids and counts, with repeats counted once."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, REPAIRED, WARNING, muted, note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.coverage import Wanted
from geotransit.sources.demand.density import KM2, square_km, stated_unit
from geotransit.sources.demand.no_data import without_codes
from geotransit.sources.demand.propensity import members, propensity_columns
from geotransit.sources.demand.raster import is_raster, read_raster
from geotransit.sources.demand.trips import read_pairs
from geotransit.sources.files.layers import Layer, read_layer
from geotransit.sources.files.limits import MAX_INPUT_ZONES, check_count
from geotransit.sources.files.table import Table, clean_id, match_ids
from geotransit.words import tr

_ID = ("id", "zone_id", "zone", "code", "geo_code", "zone_code", "taz")
_COLUMNS = {"population": ("population", "pop", "people"), "jobs": ("jobs", "employment")}


@dataclass(frozen=True)
class UserZones:
    """Shapes in degrees, with the `counts` that are given, by their keys of `[demand]`.

    `columns` names those that were read. The file tells nothing of land beyond its `extent`.
    """

    shapes: Array = field(default_factory=lambda: np.zeros(0, object))
    counts: dict[str, Array] = field(default_factory=dict)
    groups: tuple[Array, ...] = ()
    ids: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    extent: Any = None


def read_zones(path: Path, settings: DemandSettings, crs: str | None, area: Any) -> UserZones:
    """Read a layer of zones, or a raster of people.

    Parameters
    ----------
    path
        The file to read.
    settings
        The keys of `[demand]`.
    crs
        The projection to assume if the file states none.
    area
        The study area's shape, in degrees.

    Returns
    -------
    UserZones
        Their shapes, ids and counts.

    Raises
    ------
    InputError
        The file cannot be used, or a key does not suit it.
    """
    if is_raster(path):
        for key in ("od", "zone_id", "jobs", "groups", "no_car", "students", "low_income"):
            if getattr(settings, key):
                raise InputError(
                    f"{path} is a raster, which only counts people. Remove demand.{key}, "
                    "or give zones as a layer."
                )
        raster = read_raster(path, crs, area, settings.population, settings.population_unit)
        return UserZones(raster.shapes, {"population": raster.people}, extent=raster.extent)
    layer = read_layer(path, (0, 2), crs, area)
    check_count(path, len(layer.shapes), MAX_INPUT_ZONES, "zones")
    counted = _count_columns(layer.table, settings)
    for column in counted.values():
        for row in np.flatnonzero(layer.shapeless.numbers(column, blank=0))[:1]:
            layer.shapeless.fail(
                row, "it has no geometry, but is not empty. Draw it, or delete it."
            )
    named = _id_column(layer.table, settings)
    layer = _without_repeats(layer, named, [*counted.values()])
    table = layer.table
    counts = {key: _counted(layer, at, key, settings) for key, at in counted.items()}
    # A shapefile cuts column names to ten letters.
    of_groups = (table.need(name, name[:10]) for name in settings.groups)
    groups = tuple(
        members(table, at, table.counts(at), counts.get("population")) for at in of_groups
    )
    columns = {
        key: table.header[at]
        for key, at in (counted | {"zone_id": named}).items()
        if at is not None
    }
    for key, found in propensity_columns(table, settings, counts.get("population")).items():
        columns[key], counts[key] = found
    ids = () if named is None else tuple(table.ids(named, unique=True))
    extent = shapely.convex_hull(shapely.geometrycollections(shapely.envelope(layer.shapes)))
    return UserZones(layer.shapes, counts, groups, ids, columns, extent)


def _counted(layer: Layer, column: int, key: str, settings: DemandSettings) -> Array:
    """Return the people or the jobs of each zone, from a column of those or of their density."""
    table, title = layer.table, layer.table.header[column]
    values = without_codes(table.counts(column), table.source)
    unit = (key == "population" and settings.population_unit) or stated_unit(title) or "people"
    if not KM2[unit]:
        return values
    if not (km2 := square_km(layer.shapes)).all():
        text = tr(
            "{file}: {column} seems to be a density, but points have no area. It is read as counts."
        )
        note(GUESSED, text(file=table.source, column=title), WARNING)
        return values
    text = tr("{file} holds densities ({unit}), which were turned into people.")
    note(GUESSED, text(file=f"{table.source}: {title}", unit=unit))
    return np.asarray(values * km2 / KM2[unit])


def zone_numbers(names: Array, ids: tuple[str, ...]) -> Array:
    """Return the zone of each id, or -1. A census block's id begins with that of its tract.

    Parameters
    ----------
    names
        The ids in a table.
    ids
        Those of the zones.
    """
    found = match_ids(names, ids)
    width = max(map(len, ids), default=0)
    if (
        (found >= 0).any()
        or width < 5
        or not all(name.isdigit() and len(name) >= width - 1 for name in ids)
    ):
        return found
    codes, distinct = pd.factorize(names)
    # Either file may have lost a leading zero, so both readings are tried.
    readings = [
        match_ids([("0" * zeros + name)[: width + spare] for name in distinct], ids)[codes]
        for zeros, spare in ((0, 0), (1, 0), (0, 1), (1, 1))
    ]
    return np.asarray(max(readings, key=lambda reading: int((reading >= 0).sum())))


def _count_columns(table: Table, settings: DemandSettings) -> dict[str, int]:
    columns = {}
    for key, usual in _COLUMNS.items():
        given = getattr(settings, key)
        options = table.fitting(key) or table.fitting(*usual)
        column = table.need(given, given[:10]) if given else table.guess(f"demand.{key}", options)
        if column is not None:
            columns[key] = column
    if not (columns or settings.od):
        table.need("population")
    return columns


def _id_column(table: Table, settings: DemandSettings) -> int | None:
    if settings.zone_id:
        return table.need(settings.zone_id)
    if not settings.od:
        return table.find(*_ID)
    options = table.fitting(*_ID)
    if len(options) != 1:
        options = _matching(table, options, settings) or options
    if not options:
        raise InputError(
            f"{table.source}: which column does the trip table refer to? "
            f"Set demand.zone_id to one of: {', '.join(table.header)}."
        )
    return table.guess("demand.zone_id", options)


def _matching(table: Table, usual: list[int], settings: DemandSettings) -> list[int]:
    """Return the columns of ids that know the most origins of the trip table."""
    assert settings.od is not None
    with muted():
        named = settings.origin, settings.destination, settings.trips
        pairs = read_pairs(settings.od, *named, Wanted(added_over=settings.add_up_over))
        origins = pd.unique(pairs.origin)
    others = [title for at, title in enumerate(table.header) if table.is_id(at)]
    known = {
        column: int((zone_numbers(origins, tuple(map(clean_id, table.text(column)))) >= 0).sum())
        for column in table.fitting(*(table.header[at] for at in usual), *others)
    }
    return [column for column, count in known.items() if count == max(known.values()) > 0]


def _without_repeats(layer: Layer, named: int | None, counted: list[int]) -> Layer:
    """Make one zone of rows that share an id or a shape, and all their counts."""
    table = layer.table
    ids = [at for at in range(len(table.header)) if table.is_id(at) and at not in counted]
    keys = {table.header[at]: table.text(at) for at in (ids if named is None else [named])}
    keys = {
        title: key for title, key in keys.items() if 2 * len(set(key)) >= len(key) and "" not in key
    }
    shapes = shapely.to_wkb(shapely.normalize(layer.shapes))
    counts = pd.DataFrame(table.cells[:, counted])
    for title, key in [*keys.items(), ("shape", shapes)]:
        if not (repeated := pd.Index(key).duplicated()).any():
            continue
        said = tr(
            "{file}: {rows} repeats the shape of another",
            file=table.source,
            rows=table.at(repeated),
        )
        if title != "shape":
            said = tr(
                "{file}: {rows} repeats the {column} of another ({names})",
                file=table.source,
                rows=table.at(repeated),
                column=title,
                names=some(dict.fromkeys(key[repeated]), 3),
            )
        zone = (
            counts.assign(key=key).groupby([*counts.columns, "key"], sort=False).ngroup().to_numpy()
        )
        if zone.max() + 1 == (~repeated).sum() and (title != "shape" or named is None):
            note(
                REPAIRED,
                tr("{said}, with the same counts. Such a zone is counted once.", said=said),
            )
            first = np.unique(zone, return_index=True)[1]
            whole = layer.shapes[first]
            for number in np.unique(zone[repeated]):
                whole[number] = shapely.union_all(layer.shapes[zone == number])
            return replace(layer, shapes=whole, table=table.where(first))
        if title == "shape" or named is None:
            note(REPAIRED, tr("{said}. Their counts were added up.", said=said))
    return layer
