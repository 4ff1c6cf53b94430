"""Read the columns of the user's zones that tell who is likely to ride."""

import re
from contextlib import suppress

import numpy as np

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, WARNING, note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.no_data import without_codes
from geotransit.sources.files.table import Table
from geotransit.words import tr

_TITLES = {
    "no_car": r"(no|zero|0|without)(car|veh|vehicle|auto)s?|carless|carfree",
    "students": r"(university|college|uni)?students",
    "low_income": r"lowinc(ome)?|(in|below)?poverty|poor",
}
_AROUND = r"(hh|households?|people|persons|pop|pct|percent|share|with)*"
_PER_CENT = re.compile(
    r"pct|per.?cent|share|%|(?<![a-z])(pc|perc|prop|rate|porc\w*)(?![a-z])", re.IGNORECASE
)
# A group that is nowhere over this share of a usual zone's people may be given in per cents.
_FEW = 0.2


def propensity_columns(
    table: Table, settings: DemandSettings, people: Array | None
) -> dict[str, tuple[str, Array]]:
    """Return the title and the counts of each such column, by its key of `[demand]`.

    A column that no key names is used only if its title leaves no doubt and it can be read.
    """
    found = {}
    for key, titles in _TITLES.items():
        given = getattr(settings, key)
        if given:
            found[key] = _counts(table, table.need(given, given[:10]), people)
        elif given is None and len(options := _titled(table, titles)) == 1:
            with suppress(InputError):
                found[key] = _counts(table, options[0], people)
                table.guess(f"demand.{key}", options)
    return found


def _titled(table: Table, titles: str) -> list[int]:
    return [
        column
        for column, title in enumerate(table.header)
        if re.fullmatch(f"{_AROUND}({titles}){_AROUND}", re.sub(r"[\W_]", "", title.lower()))
    ]


def _counts(table: Table, column: int, people: Array | None) -> tuple[str, Array]:
    return table.header[column], members(table, column, table.numbers(column, blank=0.0), people)


def members(table: Table, column: int, values: Array, people: Array | None) -> Array:
    """Return a group's people in each zone, from a column of those, of shares or of per cents."""
    title, values = table.header[column], without_codes(values, table.source)
    most = values.max()
    whole = 1 if 0 < most <= 1 else 100 if _PER_CENT.search(title) and most <= 100 else None
    if whole is None:
        if people is not None and most <= 100 < _FEW * np.median(people) and (values % 1).any():
            text = tr(
                "{file}: {column} is read as people, but may hold per cents. If so, add _pct to "
                "its title."
            )
            note(GUESSED, text(file=table.source, column=title), WARNING)
        return values
    if people is None:
        raise InputError(
            f"{table.source}: {title} holds shares, but no column counts the people. "
            "Set demand.population, or give counts."
        )
    text = tr("{file}: {column} is read as per cents of people.")
    if whole == 1:
        text = tr("{file}: {column} is read as shares of people.")
    note(GUESSED, text(file=table.source, column=title))
    return np.asarray(values / whole * people)
