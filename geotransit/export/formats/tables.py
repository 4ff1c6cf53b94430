"""Tables for spreadsheets, in which users' text stays text."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from geotransit.study.ridership.riders import Fit
from geotransit.words import Text

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")


def csv_file(table: pd.DataFrame) -> bytes:
    """Return CSV that Excel reads as UTF-8. Text that it would run gets an apostrophe in front.

    Parameters
    ----------
    table
        The rows to write.
    """
    safe = table.map(lambda cell: str(cell) if isinstance(cell, Text) else cell).map(
        lambda cell: f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
    )
    return str(safe.to_csv(index=False, lineterminator="\r\n")).encode("utf-8-sig")


class Formatted(NamedTuple):
    """A number, with its format in a spreadsheet."""

    value: float
    form: str


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an Excel workbook with a sheet for each table."""
    return sheets_file(
        {
            name: [[*own.columns], *own.astype(object).to_numpy().tolist()]
            for name, own in tables.items()
        }
    )


def sheets_file(sheets: Mapping[str, Sequence[Sequence[object]]]) -> bytes:
    """Return a workbook. Unlike CSV it marks text as such, so `007` and `=1+1` stay."""
    from openpyxl import Workbook  # noqa: PLC0415  (slow to import)
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE  # noqa: PLC0415

    book = Workbook()
    if sheets:
        book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, str):
                    sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub("", value)).data_type = "s"
                elif isinstance(value, Formatted):
                    sheet.cell(row, column, value.value).number_format = value.form
                elif pd.notna(value):
                    sheet.cell(row, column, value)
        widest = max(
            (len(values[0]) for values in rows if values and isinstance(values[0], str)), default=0
        )
        sheet.column_dimensions["A"].width = min(max(widest, 10), 60)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def counts_files(fits: Sequence[Fit]) -> dict[str, bytes]:
    """Return a table of each fit to counts, by its name.

    Parameters
    ----------
    fits
        The counts, beside what was modelled.
    """
    files = {}
    for fit in fits:
        columns = {"id": fit.ids, "name": fit.names, "counted": fit.counted}
        table = pd.DataFrame(columns | {"modelled": fit.modelled, "line": fit.lines})
        files[fit.file_name] = csv_file(table.round(1))
    return files
