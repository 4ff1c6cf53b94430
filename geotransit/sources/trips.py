"""Read a trip table, long or square."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import note
from geotransit.sources.table import Table, clean_id, match_ids
from geotransit.sources.table_file import is_total, read_table

ORIGIN = ("from", "origin", "o", "from_id", "origin_id", "source", "left_stop_id")
DESTINATION = ("to", "destination", "d", "to_id", "destination_id", "target", "right_stop_id")
TRIPS = ("demand", "trips", "flow", "passengers", "customers", "count", "all", "minutes", "value")


@dataclass(frozen=True)
class Pairs:
    """A value for pairs of ids. `row` gives the row of `table` that each came from."""

    origin: Array
    destination: Array
    value: Array
    table: Table
    row: Array


def read_pairs(
    path: Path, origin: str | None = None, destination: str | None = None, value: str | None = None
) -> Pairs:
    """Read a table of origins and destinations, with the columns named or usual ones."""
    names = [(origin,) if origin else ORIGIN, (destination,) if destination else DESTINATION]
    table = read_table(path, [*names[0], *names[1], *([value] if value else TRIPS)])
    if not len(table):
        raise InputError(f"{path} has a header but no rows. Save it again, with its rows.")
    if table.find(*names[1]) is None and _is_square(table):
        return _square(table)
    return long_pairs(table, names[0], names[1], (value,) if value else TRIPS)


def long_pairs(
    table: Table,
    origin: tuple[str, ...] = ORIGIN,
    destination: tuple[str, ...] = DESTINATION,
    value: tuple[str, ...] = TRIPS,
) -> Pairs:
    """Read a table with one pair a row."""
    ends = [table.need(*origin), table.need(*destination)]
    others = [column for column in range(len(table.header)) if column not in ends]
    sole = len(others) == 1 and value == TRIPS
    values = table.numbers(others[0] if sole else table.need(*value))
    tails, heads = (table.ids(column) for column in ends)
    table.refuse_repeats(tails + " to " + heads, "the pair")
    return Pairs(tails, heads, values, table, np.arange(len(table)))


def _is_square(table: Table) -> bool:
    columns = [clean_id(title) for title in table.header[1:]]
    rows = [clean_id(cell) for cell in table.cells[:, 0]]
    return bool(columns) and (match_ids(columns, rows) >= 0).mean() >= 0.5


def _square(table: Table) -> Pairs:
    columns = [at for at in range(1, len(table.header)) if not is_total(table.header[at])]
    origins = table.ids(0, unique=True)
    destinations = np.array([clean_id(table.header[at]) for at in columns], object)
    if len(set(destinations)) < len(destinations):
        raise InputError(f"{table.source} names a destination in two columns. Keep one.")
    values = np.column_stack([table.numbers(column, blank=0.0) for column in columns])
    blank = np.column_stack([table.blanks(column) for column in columns])
    if missing := int((blank & (origins[:, None] != destinations)).sum()):
        note(f"{table.source}: {missing:,} blank cells were read as 0.")
    row, column = np.nonzero(~blank)
    return Pairs(origins[row], destinations[column], values[row, column], table, row)
