"""Read a table of passenger counts, by stop, by line, or by both and the direction."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.coverage import Wanted, coverage
from geotransit.sources.demand.no_data import without_codes
from geotransit.sources.demand.when import has_word, hours_in_title
from geotransit.sources.files.table import Table, clean_id
from geotransit.sources.files.table_file import read_table
from geotransit.sources.files.text import folded
from geotransit.words import tr

_STOP = ("stop_id", "stop", "stop_code", "parent_station", "station_id", "station")
_LINE = ("route_id", "route", "line", "route_short_name", "line_id")
_DIRECTION = ("direction_id", "direction", "dir", "direction_name")
_BOARDINGS = ("boardings", "ons", "riders", "ridership", "passengers", "count", "weekday")
# What a title says for boardings, and for alightings.
_OPPOSITES = (("boardings", "alightings"), ("board", "alight"), ("ons", "offs"), ("on", "off"))
_BALANCE = 1.5


@dataclass(frozen=True)
class Key:
    """A column that says what each row counts: its `title`, and its `ids`."""

    title: str
    ids: Array


@dataclass(frozen=True)
class Counts:
    """One day's riders, or those of so many `hours`. NaN alightings are no count.

    `stops` and `lines` hold each column that may name them. `by_hours` has the total of each column
    that is of some hours of the day.
    """

    stops: tuple[Key, ...]
    lines: tuple[Key, ...]
    direction: Key | None
    boardings: Array
    alightings: Array
    hours: float | None
    by_hours: dict[tuple[float, float], float]


def read_counts(path: Path, demand: DemandSettings, day: int) -> Counts:
    """Read the counts of one kind of day. A row whose boardings are blank is no count.

    Parameters
    ----------
    path
        The file to read.
    demand
        The keys of `[demand]`.
    day
        The kind of day, as its place in `DAYS`.

    Returns
    -------
    Counts
        The boardings and alightings, with each column that could name their stops and lines.

    Raises
    ------
    InputError
        The table cannot be read, names no stop or line, or counts nobody.
    """
    table = read_table(path, (*_STOP, *_LINE))
    stops, lines, directions = (_filled(table, names) for names in (_STOP, _LINE, _DIRECTION))
    if not (stops or lines):
        raise InputError(
            f"{path} has no column stop_id or route_id, only {some(table.header)}. "
            "Rename the one that holds the feed's ids."
        )
    on = table.need(demand.counts_column) if demand.counts_column else _only_counts(table)
    if (blank := table.blanks(on)).any():
        text = tr("{file}: {column} is blank, so no count, in row {names}.")
        note(READ, text(file=path.name, column=table.header[on], names=some(table.rows[blank])))
    values = np.full(len(table), np.nan)
    values[~blank] = counted = table.where(~blank).numbers(on)
    if not counted.sum() > 0:
        raise InputError(f"{path}: {table.header[on]} counts nobody. Check demand.counts_column.")
    values[~blank] = np.where(without_codes(counted, path.name) == counted, counted, np.nan)
    keys = [own[0] for own in (stops, lines, directions) if own]
    wanted = Wanted(day, demand.add_up_over, bool(demand.counts_hours))
    weight, hours = coverage(table, keys, on, values, wanted)
    table, boardings, weight = (
        table.where(weight > 0),
        (values * weight)[weight > 0],
        weight[weight > 0],
    )
    table.ids(keys[0])  # beside a stop, a line or a direction may be blank

    def key(at: int) -> Key:
        return Key(table.header[at], np.array([*map(clean_id, table.text(at))], object))

    off = _alightings(table, on, demand.alightings_column) if stops else np.full(len(table), np.nan)
    return Counts(
        stops=tuple(map(key, stops)),
        lines=tuple(map(key, lines)),
        direction=key(directions[0]) if directions else None,
        boardings=boardings,
        alightings=weight * off,
        hours=hours,
        by_hours=_by_hours(table, weight),
    )


def boardings_title(path: Path) -> str:
    """Return the title of the column that is taken for the boardings.

    Parameters
    ----------
    path
        The file to read.
    """
    table = read_table(path, (*_STOP, *_LINE))
    return table.header[_only_counts(table)]


def _filled(table: Table, names: tuple[str, ...]) -> list[int]:
    """Return those of some columns that are there and not empty, as GTFS-ride's may be."""
    return [at for at in table.fitting(*names) if (table.text(at) != "").any()]


def _only_counts(table: Table) -> int:
    named = {table.find(name) for name in _BOARDINGS} - {None}
    named = named or {table.find("total_boardings"), table.find("on")} - {None}
    known = (*_STOP, *_LINE, *_DIRECTION, "name", "stop_name", *(off for _, off in _OPPOSITES))
    others = set(range(len(table.header))) - {*map(table.find, known)}
    options = [
        column
        for column in named or others
        if column is not None and (named or _may_count(table, column))
    ]
    if len(options) != 1:
        raise InputError(
            f"{table.source}: which column holds the boardings? Set demand.counts_column to one "
            f"of: {some(table.header, 12)}."
        )
    note(
        GUESSED,
        tr(
            "{file}: the boardings are taken from {column!r}.",
            file=Path(table.source).name,
            column=table.header[options[0]],
        ),
    )
    return options[0]


def _may_count(table: Table, column: int) -> bool:
    is_label = table.is_id(column) or has_word(table.header[column], "date|year|month|hour")
    return not is_label and table.holds_numbers(column)


def _alightings(table: Table, boardings: int, given: str | None) -> Array:
    """Return the column that is named, or else the one whose title mirrors the boardings'."""
    if given:
        return table.numbers(table.need(given), blank=np.nan)
    title = folded(table.header[boardings])
    mirrored = [title.replace(on, off) for on, off in _OPPOSITES if on in title]
    column = table.find(*mirrored, *(off for _, off in _OPPOSITES)) if given is None else None
    if column is not None:
        with suppress(InputError):
            on, off = table.numbers(boardings), table.numbers(column, blank=np.nan)
            # Everyone who boards alights, so a column with another total is of another period.
            if 1 / _BALANCE < np.nansum(off) / max(on[np.isfinite(off)].sum(), 1e-9) < _BALANCE:
                table.guess("demand.alightings_column", [column])
                return off
        note(
            LEFT_OUT,
            tr(
                "{file}: {column} does not go with {other_column}, and is left out. Set "
                "demand.alightings_column to use it.",
                file=table.source,
                column=table.header[column],
                other_column=table.header[boardings],
            ),
        )
    return np.full(len(table), np.nan)


def _by_hours(table: Table, weight: Array) -> dict[tuple[float, float], float]:
    """Return the total of each column of boardings whose title ends in hours, such as `pm_3_6`."""
    offs = "|".join(off for _, off in _OPPOSITES)
    return {
        hours: float(weight @ table.numbers(column, blank=0))
        for column, title in enumerate(table.header)
        if (hours := hours_in_title(title)) and not has_word(title, offs)
    }
