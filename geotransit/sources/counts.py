"""Read a table of counted boardings, by stop or by line."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import note
from geotransit.sources.table import Table
from geotransit.sources.table_file import read_table

_STOP = ("stop_id", "stop", "stop_code")
_LINE = ("route_id", "route", "line", "route_short_name", "line_id")
_BOARDINGS = ("boardings", "ons", "riders", "ridership", "passengers", "count", "weekday")


@dataclass(frozen=True)
class Counts:
    """The boardings of each stop or line that was counted. `key` is the column that names it."""

    by_stop: bool
    key: str
    column: str
    ids: tuple[str, ...]
    boardings: Array


def read_counts(path: Path, column: str | None) -> Counts:
    """Read a table. Rows of one stop or line are added up, and a blank count is no count."""
    table = read_table(path, (*_STOP, *_LINE))
    key = table.find(*_STOP, *_LINE)
    if key is None:
        raise InputError(
            f"{path} has no column stop_id or route_id, only {some(table.header)}. "
            "Rename the one that holds the feed's ids."
        )
    values = table.need(column) if column else _only_counts(table, key)
    if (blank := table.blanks(values)).any():
        note(
            f"{path.name}: {table.header[values]} is blank, so no count, in row "
            f"{some(table.rows[blank])}."
        )
        table = table.where(~blank)
    rows, ids = pd.factorize(table.ids(key))
    boardings = np.bincount(rows, table.numbers(values), len(ids))
    if len(ids) < len(rows):
        note(f"{path.name}: rows with the same {table.header[key]} were added up.")
    if not boardings.sum() > 0:
        raise InputError(
            f"{path}: {table.header[values]} counts nobody. Check demand.counts_column."
        )
    return Counts(
        table.find(*_STOP) is not None,
        table.header[key],
        table.header[values],
        tuple(ids),
        boardings,
    )


def _only_counts(table: Table, key: int) -> int:
    named = {table.find(name) for name in _BOARDINGS} - {None}
    others = set(range(len(table.header))) - {
        key,
        *map(table.find, (*_STOP, *_LINE, "name", "stop_name")),
    }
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
    note(f"{Path(table.source).name}: the boardings are taken from {table.header[options[0]]!r}.")
    return options[0]


def counts_by_hours(path: Path) -> dict[tuple[int, int], float]:
    """Return the total of each column whose name ends in two hours, such as `am_6_9`."""
    table, totals = read_table(path, (*_STOP, *_LINE)), {}
    for column, name in enumerate(table.header):
        if (found := re.search(r"(?<!\d)(\d\d?)[_-](\d\d?)h?$", name)) and int(found[1]) < int(
            found[2]
        ) <= 24:
            totals[int(found[1]), int(found[2])] = float(table.numbers(column, blank=0).sum())
    return totals
