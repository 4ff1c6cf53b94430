"""Read a table of passenger counts, by stop, by line, or by both and the direction."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, note
from geotransit.sources.table import Table, clean_id
from geotransit.sources.table_file import read_table
from geotransit.sources.text import folded
from geotransit.words import tr

_STOP = ("stop_id", "stop", "stop_code")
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
    """The rows of a table. `column` is the title of the boardings. NaN alightings are no count."""

    stop: Key | None
    line: Key | None
    direction: Key | None
    column: str
    boardings: Array
    alightings: Array


def read_counts(path: Path, column: str | None, alightings: str | None = None) -> Counts:
    """Read a table. A row whose boardings are blank is no count."""
    table = read_table(path, (*_STOP, *_LINE))
    stop, line, direction = (_filled(table, names) for names in (_STOP, _LINE, _DIRECTION))
    if stop is None and line is None:
        raise InputError(
            f"{path} has no column stop_id or route_id, only {some(table.header)}. "
            "Rename the one that holds the feed's ids."
        )
    on = table.need(column) if column else _only_counts(table)
    if (blank := table.blanks(on)).any():
        note(
            READ,
            tr(
                "{file}: {column} is blank, so no count, in row {names}.",
                file=path.name,
                column=table.header[on],
                names=some(table.rows[blank]),
            ),
        )
        table = table.where(~blank)
    if not (boardings := table.numbers(on)).sum() > 0:
        raise InputError(f"{path}: {table.header[on]} counts nobody. Check demand.counts_column.")

    def key(at: int | None) -> Key | None:
        if at is None:
            return None
        # Beside a stop, a line or a direction may be blank.
        is_main = at == (line if stop is None else stop)
        ids = table.ids(at) if is_main else np.array([*map(clean_id, table.text(at))], object)
        return Key(table.header[at], ids)

    return Counts(
        key(stop),
        key(line),
        key(direction),
        table.header[on],
        boardings,
        np.full(len(table), np.nan) if stop is None else _alightings(table, on, alightings),
    )


def _filled(table: Table, names: tuple[str, ...]) -> int | None:
    """Return the first of some columns that is there and not empty, as GTFS-ride's may be."""
    columns = (table.find(name) for name in names)
    return next((at for at in columns if at is not None and (table.text(at) != "").any()), None)


def _only_counts(table: Table) -> int:
    named = {table.find(name) for name in _BOARDINGS} - {None}
    named = named or {table.find("total_boardings"), table.find("on")} - {None}
    known = (*_STOP, *_LINE, *_DIRECTION, "name", "stop_name", *(off for _, off in _OPPOSITES))
    others = set(range(len(table.header))) - {*map(table.find, known)}
    options = [
        column
        for column in named or others
        if column is not None and (named or not table.is_id(column))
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


def counts_by_hours(path: Path) -> dict[tuple[int, int], float]:
    """Return the total of each column whose name ends in two hours, such as `am_6_9`."""
    table, totals = read_table(path, (*_STOP, *_LINE)), {}
    for column, name in enumerate(table.header):
        if (found := re.search(r"(?<!\d)(\d\d?)[_-](\d\d?)h?$", name)) and int(found[1]) < int(
            found[2]
        ) <= 24:
            totals[int(found[1]), int(found[2])] = float(table.numbers(column, blank=0).sum())
    return totals
