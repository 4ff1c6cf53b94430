"""The one reader of tables: CSV and its cousins, Excel workbooks and Parquet."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError
from geotransit.runtime.notes import LEFT_OUT, READ, note
from geotransit.sources.files.containers import is_workbook, read_bytes
from geotransit.sources.files.limits import check_zip
from geotransit.sources.files.numbers import parse_numbers
from geotransit.sources.files.table import Table
from geotransit.sources.files.text import decode, folded
from geotransit.words import tr

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")
_TOTALS = {
    "total", "totals", "grandtotal", "subtotal", "subtotals", "sum", "summe", "gesamt", "totaal",
    "totale", "totales", "totais", "suma", "soma",
}  # fmt: skip
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_HEADER_SEARCH_ROWS = 30

Rows = list[tuple[int, list[str]]]


def read_table(path: Path, expected: Iterable[str] = ()) -> Table:
    """Read a table. `expected` names some likely columns, which helps to find the header."""
    return table_in(read_bytes(path), path, expected)


def table_in(data: bytes, path: Path, expected: Iterable[str] = ()) -> Table:
    """Read the unpacked bytes of a file, in whichever format they are."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is in Excel's old format. Save it as .xlsx or CSV.")
    if is_workbook(data) or path.suffix.lower() in {".xlsx", ".xlsm"}:
        return _tidy(str(path), _workbook_rows(data, path), expected, ".")
    if data.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return _without_footer(frame_table(_parquet(data, path), str(path), "row"))
    return parse_table(decode(data, path), str(path), expected)


def parse_table(text: str, source: str, expected: Iterable[str] = ()) -> Table:
    """Split text into a table, at whichever delimiter it uses."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    body = "\n" + text[declared.end() :] if declared else text
    csv.field_size_limit(2**30)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{source}, row {reader.line_num}: {error}. Save it as CSV.") from error
    # Commas between columns imply decimal points. Other delimiters leave it open.
    return _tidy(source, rows, expected, "." if delimiter in ", " else None)


def frame_table(frame: pd.DataFrame, source: str, unit: str) -> Table:
    """Return a data frame as text."""
    cells = np.empty(frame.shape, object)
    for at, (_, column) in enumerate(frame.items()):
        # Lists cannot be told apart by their hashes.
        values = column.map(str, na_action="ignore") if column.dtype == object else column
        codes, distinct = pd.factorize(values)
        cells[:, at] = np.array([*(str(value).strip() for value in distinct), ""], object)[codes]
    rows = np.arange(1, len(frame) + 1)
    return Table(source, tuple(map(str, frame.columns)), cells, rows, unit=unit)


def _parquet(data: bytes, path: Path) -> pd.DataFrame:
    """Return a table, with any index that says something as its first columns."""
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (ValueError, OSError, NotImplementedError) as error:
        raise InputError(f"{path} is not readable as Parquet ({error}). Save it again.") from error
    is_square = set(map(str, frame.columns)) & set(map(str, frame.index[: len(frame.columns) + 1]))
    return frame.reset_index() if is_square or any(frame.index.names) else frame


def is_total(label: str) -> bool:
    """Tell whether a label marks a row or column of totals."""
    return folded(label) in _TOTALS


def _delimiter(text: str) -> str:
    lines = [line for line in text[:100_000].split("\n")[:60] if line.strip()]

    def agreement(delimiter: str) -> int:
        rows = (next(csv.reader([line[:50_000]], delimiter=delimiter)) for line in lines)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else " "


def _workbook_rows(data: bytes, path: Path) -> Rows:
    import openpyxl  # noqa: PLC0415  (slow to import, and seldom needed)

    check_zip(path, io.BytesIO(data))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = [[_cell_text(cell) for cell in row] for row in sheet.rows]
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again.") from error
    filled = [name for name, rows in sheets.items() if sum(sum(map(bool, r)) > 1 for r in rows) > 1]
    if len(filled) > 1:
        note(
            READ,
            tr(
                "{file} has several sheets with a table. The first, {filled!r}, was read.",
                file=path,
                filled=filled[0],
            ),
        )
    return list(enumerate(sheets[filled[0]], 1)) if filled else []


def _cell_text(cell: object) -> str:
    value, shown = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, int) and re.fullmatch("00+", shown):
        return str(value).zfill(len(shown))
    return "" if value is None else str(value).strip()


def _tidy(source: str, rows: Rows, expected: Iterable[str], decimal: str | None) -> Table:
    """Find the header among the first rows, and drop what is not data."""
    rows = [(number, cells) for number, cells in rows if any(cells)]
    if not rows:
        raise InputError(f"{source} holds no table. Save it again, with a header row.")
    at = _header_row([cells for _, cells in rows[:_HEADER_SEARCH_ROWS]], expected)
    header = rows[at][1]
    body = [row for row in rows[at + 1 :] if row[1] != header]
    width = len(header)
    for number, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"{source}, row {number}: it has more cells than the header has names. "
                "Put quotes round any text or number that contains the delimiter."
            )
        cells[:] = cells[:width] + [""] * (width - len(cells))
    grid = np.array([cells for _, cells in body], object).reshape(len(body), width)
    used = [c for c in range(width) if header[c] or (grid[:, c] != "").any()]
    numbers = np.array([number for number, _ in body], np.int64)
    table = Table(source, tuple(header[c] for c in used), grid[:, used], numbers, decimal)
    return _without_footer(table)


def _header_row(rows: Sequence[list[str]], expected: Iterable[str]) -> int:
    wanted = {folded(name) for name in expected}
    filled = [sum(map(bool, cells)) for cells in rows]
    named = [sum(folded(cell) in wanted for cell in cells if cell) for cells in rows]
    usual = Counter(filled).most_common(1)[0][0]
    # A square table's header has a blank corner, so it may be one cell short.
    wide = [at for at, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))]
    return max(wide, key=lambda at: (named[at], -at))


def _without_footer(table: Table) -> Table:
    while len(table) > 1:
        last = table.cells[-1]
        if not (words := [cell for cell in last if cell]):
            break
        remark = len(words) == 1 and len(last) > 2 and " " in words[0] and last[0]
        if not (remark or is_total(words[0]) or _sums_the_rest(table)):
            break
        note(
            LEFT_OUT,
            tr(
                "{file}, row {table}: left out as a total or a remark.",
                file=table.source,
                table=table.rows[-1],
            ),
        )
        table = table.where(np.arange(len(table) - 1))
    return table


def _sums_the_rest(table: Table) -> bool:
    """Tell whether the last row has no label and adds up the others."""
    last = table.cells[-1]
    if last[0]:
        return False
    column = int(np.flatnonzero(last != "")[-1])
    readings = (parse_numbers(table.cells[:, column], mark) for mark in ".,")
    return any(np.isclose(np.nansum(values[:-1]), values[-1]) for values in readings)
