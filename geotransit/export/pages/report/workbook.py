"""The report's tables as a workbook: every row, with numbers as numbers."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from geotransit.export.formats.tables import Formatted, sheets_file
from geotransit.export.pages.figures import Number
from geotransit.export.pages.report.blocks import Cell, Profile, Section, tables_in
from geotransit.words import spoken

_LONGEST_NAME = 31


def report_workbook(sections: Sequence[Section]) -> bytes:
    """Return the workbook. Tables of one name in a section share a sheet."""
    sheets: dict[str, list[list[object]]] = {}
    for section in sections:
        own = defaultdict[str, list[list[object]]](list)
        for table in tables_in(section.blocks):
            rows = own[table.name]
            rows += [[]] * bool(rows) + [[str(table.title)]] * bool(table.title)
            rows += [[*map(_value, row)] for row in (table.head, *table.rows)]
        for name, rows in own.items():
            prefix = section.prefix[: _LONGEST_NAME - len(name) - 4]
            title = f"{prefix} {name}".strip()
            is_taken = title.casefold() in map(str.casefold, sheets)
            sheets[f"{title} {len(sheets)}" if is_taken else title] = rows
    return sheets_file(sheets)


def _value(cell: Cell) -> object:
    if isinstance(cell, Profile):
        cell = cell.peak
    if not isinstance(cell, Number):
        return str(cell)
    if not math.isfinite(cell.value):
        return None
    if cell.form in {"km", "km/h", "m"}:
        language = spoken()
        unit = language.unit(cell.form)
        return Formatted(language.in_unit(cell.value, cell.form), f'#,##0.0 "{unit}"')
    digits = re.search(r"\.(\d)[f%]", cell.form)
    form = f"#,##0.{'0' * int(digits[1])}".rstrip(".") if digits else "General"
    return Formatted(float(cell.value), form + "%" * cell.form.endswith("%"))
