"""Read a trip table, long or square."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, REPAIRED, note
from geotransit.sources.matrix_files import VISUM, parse_visum, read_omx
from geotransit.sources.table import Table, clean_id, match_ids
from geotransit.sources.table_file import is_total, parse_table, read_table
from geotransit.sources.text import read_text
from geotransit.words import tr

ORIGIN = ("from", "origin", "o", "from_id", "origin_id", "source", "left_stop_id", "h_geocode")
DESTINATION = (
    "to",
    "destination",
    "d",
    "to_id",
    "destination_id",
    "target",
    "right_stop_id",
    "w_geocode",
)
TRIPS = ("demand", "trips", "flow", "passengers", "customers", "count", "all", "value", "S000")


@dataclass(frozen=True)
class Pairs:
    """A value for pairs of ids. `row` gives the row of `table` that each came from.

    `columns` holds the columns that were read, by their keys of `[demand]`.
    """

    origin: Array
    destination: Array
    value: Array
    table: Table
    row: Array
    columns: dict[str, str] = field(default_factory=dict)

    def note_repeats(self) -> None:
        """Say if some pairs have several rows, which the caller adds up."""
        repeated = pd.DataFrame({"from": self.origin, "to": self.destination}).duplicated()
        if repeated.any():
            rows = some(self.table.rows[self.row[repeated]], 3)
            note(
                REPAIRED,
                tr(
                    "{file}: rows of the same pair were added up, as in row {rows}.",
                    file=self.table.source,
                    rows=rows,
                ),
            )


def read_pairs(
    path: Path, origin: str | None = None, destination: str | None = None, value: str | None = None
) -> Pairs:
    """Read trips, with the columns named or usual ones. A pair may have several rows."""
    if path.suffix.lower() == ".omx":
        table, chosen = read_omx(path, value, origin)
        return replace(long_pairs(table), columns=chosen)
    table, factor = _table(path, [origin, destination, value])
    if factor is not None:
        return replace(pairs := long_pairs(table), value=factor * pairs.value)
    if table.find(*([destination] if destination else DESTINATION)) is None and _is_square(table):
        return _square(table)
    ends = (
        _column(table, "origin", origin, ORIGIN),
        _column(table, "destination", destination, DESTINATION),
    )
    count = table.need(value) if value else _counts(table, ends)
    read = {"origin": ends[0], "destination": ends[1], "trips": count}
    return replace(
        _long(table, ends, count),
        columns={key: table.header[column] for key, column in read.items() if column is not None},
    )


def read_values(path: Path, *names: str) -> Pairs:
    """Read a table whose columns no key names, such as a network folder's demand."""
    if path.suffix.lower() == ".omx":
        return read_pairs(path)
    table, factor = _table(path, [])
    if factor is None and table.find(*DESTINATION) is None and _is_square(table):
        return _square(table)
    pairs = long_pairs(table, (*names, *TRIPS, "minutes"))
    return replace(pairs, value=pairs.value * (1 if factor is None else factor))


def _table(path: Path, named: list[str | None]) -> tuple[Table, float | None]:
    """Return a file's table, and the factor of its values if it is a matrix of Visum's."""
    expected = [*filter(None, named), *ORIGIN, *DESTINATION, *TRIPS]
    if path.suffix.lower() in {".xls", ".xlsx", ".xlsm", ".parquet"}:
        table = read_table(path, expected)
    elif VISUM.match(text := read_text(path)):
        return parse_visum(text, str(path))
    else:
        table = parse_table(text, str(path), expected)
    if not len(table):
        raise InputError(f"{path} has a header but no rows. Save it again, with its rows.")
    return table, None


def _column(table: Table, key: str, given: str | None, usual: tuple[str, ...]) -> int:
    found = None if given else table.guess(f"demand.{key}", table.fitting(*usual))
    return table.need(*([given] if given else usual)) if found is None else found


def _counts(table: Table, ends: tuple[int, int]) -> int | None:
    """Return the column that counts trips, or None if each row is one."""
    options = table.fitting(*TRIPS) or _other_numbers(table, ends)
    if not options:
        note(
            GUESSED,
            tr(
                "{file} has no column that counts trips, so each row is taken as one trip.",
                file=table.source,
            ),
        )
    return table.guess("demand.trips", options)


def _other_numbers(table: Table, ends: tuple[int, int]) -> list[int]:
    others = (column for column in range(len(table.header)) if column not in ends)
    return [column for column in others if not table.is_id(column) and table.holds_numbers(column)]


def long_pairs(table: Table, value: tuple[str, ...] = TRIPS) -> Pairs:
    """Read a table with one pair a row, and usual names for its columns."""
    ends = table.need(*ORIGIN), table.need(*DESTINATION)
    others = [] if table.find(*value) is not None else _other_numbers(table, ends)
    return _long(table, ends, others[0] if len(others) == 1 else table.need(*value))


def _long(table: Table, ends: tuple[int, int], count: int | None) -> Pairs:
    values = np.ones(len(table)) if count is None else table.numbers(count)
    return Pairs(table.ids(ends[0]), table.ids(ends[1]), values, table, np.arange(len(table)))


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
        note(
            GUESSED,
            tr(
                "{file}: {missing:,} blank cells were read as 0.",
                file=table.source,
                missing=missing,
            ),
        )
    row, column = np.nonzero(~blank)
    return Pairs(origins[row], destinations[column], values[row, column], table, row)
