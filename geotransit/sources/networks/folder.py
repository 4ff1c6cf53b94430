"""Read a network folder: tables of nodes, demand and links, or LinTim's files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotransit.errors import InputError, some, suggest
from geotransit.model import Array
from geotransit.sources.demand.trips import DESTINATION, ORIGIN, Pairs, long_pairs, read_values
from geotransit.sources.files.containers import plain_suffix
from geotransit.sources.files.layers import LATITUDE, LONGITUDE
from geotransit.sources.files.limits import MAX_FOLDER_STOPS, check_count
from geotransit.sources.files.table import Table, match_ids
from geotransit.sources.files.table_file import TABLE_SUFFIXES, read_table
from geotransit.sources.files.text import folded
from geotransit.sources.networks import lintim

ID = ("id", "stop_id", "node_id", "node", "stop")
_TIME = ("travel_time", "time", "minutes", "time_min", "travel_time_min")
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True)
class Folder:
    """A folder's contents, with NaN for whatever it does not give.

    `position` is in degrees (longitude first) if `in_degrees`, and else in metres. `pairs` lists
    the links as the table does, or is None without a links table. `trips` are an hour's, and
    `period_min` is the time in which LinTim counts departures.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    position: Array
    in_degrees: bool
    terminal: Array
    station_cost: Array
    trips: Array
    period_min: float
    car_min: Array
    pairs: Array | None
    link_ids: tuple[str, ...]
    link_min: Array
    link_km: Array
    link_cost: Array


def read_folder(path: Path) -> Folder:
    """Read a network folder.

    Parameters
    ----------
    path
        The folder.

    Returns
    -------
    Folder
        Its stops, links and demand.

    Raises
    ------
    InputError
        A table is missing or cannot be used.
    """
    if not path.is_dir():
        raise InputError(f"{path} is not a folder. Point city.network at the folder of tables.")
    basis = next((f for f in (path, path / "basis") if (f / "Stop.giv").is_file()), None)
    if basis:
        nodes = lintim.read_giv(basis / "Stop.giv", lintim.STOP)
        links: Table | None = lintim.read_giv(basis / "Edge.giv", lintim.EDGE)
        demand = long_pairs(lintim.read_giv(basis / "OD.giv", lintim.OD))
    else:
        nodes = read_table(_needed(path, "nodes"), ID)
        links_file = _named(path, "links")
        links = read_table(links_file, ORIGIN + DESTINATION) if links_file else None
        demand = read_values(_needed(path, "demand"))
    ids = tuple(nodes.ids(nodes.need(*ID), unique=True))
    check_count(nodes.source, len(ids), MAX_FOLDER_STOPS, "stops")
    if len(ids) < 2:
        raise InputError(f"{nodes.source} has fewer than two stops. Add the others.")
    position, in_degrees = _positions(nodes, ids, basis)
    units = lintim.read_units(basis) if basis else lintim.Units()
    trips, car_min = _matrices(demand, ids)
    pairs = None if links is None else _link_ends(links, ids)
    links = links or Table("", (), np.zeros((0, 0), object), np.zeros(0))
    timed = links.find(*_TIME)
    minutes = (
        np.full(len(links), np.nan) if timed is None else links.numbers(timed) / units.per_minute
    )
    if timed is None and np.isnan(position).any():
        raise InputError(
            f"{nodes.source} has no coordinates, and no links table gives travel_time. "
            "Add lat and lon (or x and y in metres), or the times."
        )
    return Folder(
        ids=ids,
        names=tuple(nodes.text(nodes.find("name", "stop_name"))),
        position=position if in_degrees else position * units.metres_per_coordinate,
        in_degrees=in_degrees,
        terminal=_terminals(nodes),
        station_cost=_whole_column(nodes, "station_cost"),
        trips=trips * 60 / units.period_min,
        period_min=units.period_min,
        car_min=car_min,
        pairs=pairs,
        link_ids=tuple(links.ids(0, unique=True) if basis else map(str, range(1, len(links) + 1))),
        link_min=minutes,
        link_km=_whole_column(links, "km", "length_km") * units.km_per_length,
        link_cost=_whole_column(links, "cost", "construction_cost"),
    )


def _named(folder: Path, word: str) -> Path | None:
    found = sorted(
        file
        for file in folder.iterdir()
        if word in file.stem.lower()
        and plain_suffix(file) in TABLE_SUFFIXES
        and not file.name.startswith(("~$", "."))
    )
    if len(found) > 1:
        raise InputError(
            f"{folder} has several {word} tables ({some(f.name for f in found)}). Keep one."
        )
    return found[0] if found else None


def _needed(folder: Path, word: str) -> Path:
    file = _named(folder, word)
    if file is None:
        raise InputError(f"{folder} has no table with {word!r} in its name. Add {word}.csv.")
    return file


def _whole_column(table: Table, *names: str) -> Array:
    column = table.find(*names)
    return np.full(len(table), np.nan) if column is None else table.numbers(column)


def _positions(nodes: Table, ids: tuple[str, ...], basis: Path | None) -> tuple[Array, bool]:
    if basis and (basis / "Stop.giv.geo").is_file():
        geo = lintim.read_giv(basis / "Stop.giv.geo", lintim.STOP_GEO)
        rows = match_ids(ids, list(geo.ids(0, unique=True)))
        nodes = geo.where(rows) if rows.min() >= 0 else nodes
    for names, degrees in (((LONGITUDE, LATITUDE), True), ((("x",), ("y",)), False)):
        if any(nodes.find(*axis) is not None for axis in names):
            xy = np.column_stack([nodes.numbers(nodes.need(*axis), signed=True) for axis in names])
            for row in np.flatnonzero((np.abs(xy) > (180, 90)).any(axis=1) & degrees)[:1]:
                nodes.fail(row, "lat and lon are not degrees. Swap them, or name metres x and y.")
            return xy, degrees
    return np.full((len(ids), 2), np.nan), False


def _terminals(nodes: Table) -> Array:
    column = nodes.find("terminal")
    if column is None:
        return np.ones(len(nodes), bool)
    flags = [folded(cell) for cell in nodes.ids(column)]
    for row in np.flatnonzero([flag not in _FLAGS for flag in flags])[:1]:
        nodes.fail(row, f"terminal is {flags[row]!r}. Give 1 or 0.")
    return np.array([_FLAGS[flag] for flag in flags])


def stop_numbers(table: Table, rows: Array, names: Array, ids: tuple[str, ...]) -> Array:
    """Return the place of each id among the stops, all of which must be known.

    Parameters
    ----------
    table
        The table that names them.
    rows
        The row of each id.
    names
        The ids to find.
    ids
        Those of the stops.

    Raises
    ------
    InputError
        One is unknown.
    """
    found = match_ids(names, ids)
    for at in np.flatnonzero(found < 0)[:1]:
        table.fail(rows[at], f"there is no stop {names[at]!r}. {suggest(names[at], ids)}")
    return found


def _matrices(demand: Pairs, ids: tuple[str, ...]) -> tuple[Array, Array]:
    table = demand.table
    ends = tuple(
        stop_numbers(table, demand.row, n, ids) for n in (demand.origin, demand.destination)
    )
    trips, car_min = np.zeros((len(ids), len(ids))), np.full((len(ids), len(ids)), np.nan)
    demand.note_repeats()
    np.add.at(trips, ends, demand.value)
    np.fill_diagonal(trips, 0)
    if not 0 < trips.sum() < 1e15:
        raise InputError(
            f"{table.source} has {trips.sum():g} trips between stops. Check its values."
        )
    car_min[ends] = _whole_column(table, "car_time", "car_min")[demand.row]
    return trips, car_min


def _link_ends(links: Table, ids: tuple[str, ...]) -> Array:
    if not len(links):
        raise InputError(f"{links.source} has no links. Add some, or delete the file.")
    tails, heads = (links.ids(links.need(*names)) for names in (ORIGIN, DESTINATION))
    rows = np.arange(len(links))
    pairs = np.column_stack([stop_numbers(links, rows, end, ids) for end in (tails, heads)])
    known = np.array(ids, object)
    links.refuse_repeats(known[pairs[:, 0]] + " to " + known[pairs[:, 1]], "the link")
    for row in np.flatnonzero(pairs[:, 0] == pairs[:, 1])[:1]:
        links.fail(row, "the link ends where it begins. Delete it.")
    return pairs
