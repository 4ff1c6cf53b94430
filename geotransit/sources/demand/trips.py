"""Read a trip table, long or square."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, REPAIRED, note
from geotransit.sources.demand.coverage import LONGEST_PART_HOURS, Wanted, coverage
from geotransit.sources.demand.matrix_files import HDF, VISUM, parse_visum, read_omx
from geotransit.sources.demand.no_data import without_codes
from geotransit.sources.demand.when import has_word
from geotransit.sources.files.containers import read_bytes
from geotransit.sources.files.table import Table, clean_id, match_ids
from geotransit.sources.files.table_file import is_total, table_in
from geotransit.sources.files.text import decode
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

    `columns` holds the columns that were read, by their keys of `[demand]`. `hours` are those that
    the file says that it covers, if they are only a part of the day.
    """

    origin: Array
    destination: Array
    value: Array
    table: Table
    row: Array
    columns: dict[str, str] = field(default_factory=dict)
    hours: float | None = None

    def note_repeats(self) -> None:
        """Say if some pairs have several rows, which the caller adds up."""
        (origin, _), (destination, zones) = map(pd.factorize, (self.origin, self.destination))
        if (repeated := pd.Index(origin * len(zones) + destination).duplicated()).any():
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
    path: Path,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    wanted: Wanted | None = None,
) -> Pairs:
    """Read trips, with the columns named or usual ones. A pair may have several rows.

    Parameters
    ----------
    path
        The file to read.
    origin
        The title of the origins' column.
    destination
        That of the destinations'.
    value
        That of the trips', or an OMX file's matrix.
    wanted
        The kind of day, and what may be added up.

    Returns
    -------
    Pairs
        The rows of one day.

    Raises
    ------
    InputError
        The file cannot be read, or its rows differ in something unknown.
    """
    found = _opened(path, origin, destination, value)
    if isinstance(found, Table):
        found = _of_one_day(found, origin, destination, value, wanted or Wanted())
    return replace(found, value=without_codes(found.value, path.name))


def read_values(path: Path, *names: str) -> Pairs:
    """Read a table whose columns no key names, such as a network folder's demand.

    Parameters
    ----------
    path
        The file to read.
    *names
        The titles that the column of values may have.

    Returns
    -------
    Pairs
        Its pairs and their values.

    Raises
    ------
    InputError
        The file cannot be read.
    """
    found = _opened(path, None, None, None)
    return long_pairs(found, (*names, *TRIPS, "minutes")) if isinstance(found, Table) else found


def _opened(
    path: Path, origin: str | None, destination: str | None, value: str | None
) -> Pairs | Table:
    """Return the pairs of a matrix, in any format, or else the file's long table."""
    data = None if path.suffix.lower() == ".omx" else read_bytes(path)
    if data is None or data.startswith(HDF):
        zones, values, chosen = read_omx(path, data, value, origin)
        row, column = np.nonzero(values)
        table = Table(str(path), ("from",), zones[:, None], 1 + np.arange(len(zones)))
        return Pairs(zones[row], zones[column], values[row, column], table, row, chosen)
    if VISUM.match(data) or VISUM.match(data[:200].decode("utf-16", "ignore").encode()):
        table, factor, hours = parse_visum(decode(data, path), str(path))
        pairs, is_part = long_pairs(table), hours and hours <= LONGEST_PART_HOURS
        return replace(pairs, value=factor * pairs.value, hours=hours if is_part else None)
    expected = [*filter(None, [origin, destination, value]), *ORIGIN, *DESTINATION, *TRIPS]
    if not len(table := table_in(data, path, expected)):
        raise InputError(f"{path} has a header but no rows. Save it again, with its rows.")
    is_long = table.find(*([destination] if destination else DESTINATION)) is not None
    return table if is_long or not _is_square(table) else _square(table)


def _of_one_day(
    table: Table, origin: str | None, destination: str | None, value: str | None, wanted: Wanted
) -> Pairs:
    ends = (
        _column(table, "origin", origin, ORIGIN),
        _column(table, "destination", destination, DESTINATION),
    )
    count = table.need(value) if value else _counts(table, ends)
    values = np.ones(len(table)) if count is None else table.numbers(count)
    weight, hours = coverage(table, ends, count, values, wanted)
    pairs, read = _long(table.where(weight > 0), ends, count), (*ends, count)
    keys = zip(("origin", "destination", "trips"), read, strict=True)
    columns = {key: table.header[column] for key, column in keys if column is not None}
    return replace(pairs, value=pairs.value * weight[weight > 0], columns=columns, hours=hours)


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
    measures = (at for at in others if not has_word(table.header[at], "date|year|month|day|hour"))
    return [at for at in measures if not table.is_id(at) and table.holds_numbers(at)]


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
    table = table.where(~np.array([*map(is_total, table.text(0))], bool))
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
