"""A table of text cells that hands out checked columns, and names the row that is wrong."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some, suggest
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.files.numbers import decimal_marks, is_ambiguous, parse_numbers
from geotransit.sources.files.text import folded
from geotransit.words import Text, tr

_MISSING = ("", "NA", "N/A", "#N/A", "n/a", "NaN", "nan", "NULL", "null")
_ID_TITLE = re.compile(
    r"(?i:(?:^|[\W_])(?:[fou]?id|uuid|key|code|index|serial|unnamed: 0)$)"
    r"|(?i:^(?:geoid|geocode|objectid|tripid|gid)\d*$|^(?:trip|row|record|person)[\W_]?(?:no|nr|num|number)$)"
    r"|[a-z](?:Id|ID)$"
)
_WHOLE = re.compile(r"(-?\d+)[.,]00?")


def clean_id(cell: str) -> str:
    """Undo what a spreadsheet does to an id: 12.0 is 12, and a space is a plain one.

    Parameters
    ----------
    cell
        A cell's text.

    Returns
    -------
    str
        The id.
    """
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else cell.replace("\u00a0", " ")


class IdIndex:
    """Finds ids among known ones. One that lost its leading zeros matches, if only one fits.

    Parameters
    ----------
    known
        The ids to look among.
    """

    def __init__(self, known: Sequence[str]) -> None:
        self._places = {name: place for place, name in enumerate(known)}
        bare = Counter(name.lstrip("0") for name in known)
        loose = {name.lstrip("0"): place for name, place in self._places.items() if name.isdigit()}
        self._loose = {name: place for name, place in loose.items() if bare[name] == 1}

    def find(self, wanted: Iterable[str]) -> Array:
        """Return the place of each id, or -1.

        Parameters
        ----------
        wanted
            The ids to find.
        """
        places, loose = self._places, self._loose
        found = [
            places.get(name, loose.get(name.lstrip("0"), -1) if name else -1) for name in wanted
        ]
        return np.array(found, np.int64)


def match_ids(wanted: Sequence[str] | Array, known: Sequence[str]) -> Array:
    """Return the place of each of many ids among the known ones, or -1.

    Parameters
    ----------
    wanted
        The ids to find.
    known
        Those to look among.
    """
    codes, distinct = pd.factorize(np.asarray(wanted, object))
    return np.asarray(IdIndex(known).find(distinct)[codes])


@dataclass(frozen=True)
class Table:
    """Cells by row and column. `rows` holds the number that the user sees beside each row.

    `decimal` is the mark to assume when no cell proves one, or None if a guess would be unsafe.
    """

    source: str
    header: tuple[str, ...]
    cells: Array
    rows: Array
    decimal: str | None = "."
    unit: str = "row"

    def __len__(self) -> int:
        return len(self.cells)

    def where(self, keep: Array) -> "Table":
        """Select rows.

        Parameters
        ----------
        keep
            A mask of what to keep.

        Returns
        -------
        Table
            A table of those rows.
        """
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])

    def at(self, mask: Array) -> Text:
        """Say where in the file the rows are that a mask marks.

        Parameters
        ----------
        mask
            A mask of the rows.

        Returns
        -------
        Text
            Their numbers in the file, in words.
        """
        words = tr("row {numbers}") if self.unit == "row" else tr("feature {numbers}")
        return words(numbers=some(self.rows[mask]))

    def fail(self, row: int, problem: str) -> NoReturn:
        """Raise an error about one row."""
        raise InputError(f"{self.source}, {self.unit} {self.rows[row]}: {problem}")

    def find(self, *names: str) -> int | None:
        """Return the first of some columns that exists, whatever its case and spacing.

        Parameters
        ----------
        *names
            Their titles.

        Raises
        ------
        InputError
            Two columns have one of those titles.
        """
        for name in names:
            exact = [at for at, title in enumerate(self.header) if title == name]
            found = exact or [at for at, title in enumerate(self._folded) if title == folded(name)]
            if len(found) > 1:
                raise InputError(f"{self.source} has two columns named {name!r}. Rename one.")
            if found:
                return found[0]
        return None

    def need(self, *names: str) -> int:
        """Return the first of some columns, one of which must exist.

        Parameters
        ----------
        *names
            Their titles.

        Raises
        ------
        InputError
            None exists.
        """
        column = self.find(*names)
        if column is None:
            hint = suggest(names[0], filter(None, self.header))
            raise InputError(f"{self.source} has no column {names[0]!r}. {hint}")
        return column

    def fitting(self, *names: str) -> list[int]:
        """Return those of some columns that exist, but only the first of any that are equal.

        Parameters
        ----------
        *names
            Their titles.
        """
        found: list[int] = []
        for column in map(self.find, names):
            if column is not None and not any(
                (self.cells[:, column] == self.cells[:, other]).all() for other in found
            ):
                found.append(column)
        return found

    def guess(self, key: str, options: Sequence[int]) -> int | None:
        """Return the one column that may be meant by a key that is not set, and say so."""
        titles = [repr(self.header[column]) for column in options]
        if len(options) > 1:
            raise InputError(
                f"{self.source}: the columns {some(titles, 12)} could each be meant. Set {key} to "
                "one of them."
            )
        if options:
            note(
                GUESSED,
                tr(
                    "{file}: {key} is taken to be the column {titles}.",
                    file=self.source,
                    key=key,
                    titles=titles[0],
                ),
            )
        return options[0] if options else None

    def is_id(self, column: int) -> bool:
        """Tell whether a column names its rows: by its title, or by counting them.

        Parameters
        ----------
        column
            The column's place.
        """
        if _ID_TITLE.search(self.header[column]):
            return True
        steps = np.diff(parse_numbers(self.cells[:, column], "."))
        return len(steps) > 3 and bool((steps == 1).all())

    def holds_numbers(self, column: int) -> bool:
        """Tell whether most of a column's cells are numbers.

        Parameters
        ----------
        column
            The column's place.
        """
        read = (np.isfinite(parse_numbers(self.cells[:, column], mark)) for mark in ".,")
        return bool(np.logical_or(*read).mean() >= 0.5)

    def text(self, column: int | None) -> Array:
        """Return a column as it is, or blanks for one that is absent.

        Parameters
        ----------
        column
            The column's place.
        """
        return np.full(len(self), "", object) if column is None else self.cells[:, column]

    def ids(self, column: int, *, unique: bool = False) -> Array:
        """Return a column of ids, none of them blank.

        Parameters
        ----------
        column
            The column's place.
        unique
            Whether to refuse an id that repeats.

        Raises
        ------
        InputError
            One is blank, or repeats though it must not.
        """
        codes, distinct = pd.factorize(self.cells[:, column])
        ids: Array = np.array([clean_id(cell) for cell in distinct], object)[codes]
        for row in np.flatnonzero(ids == "")[:1]:
            self.fail(row, f"{self.header[column]} is blank. Fill it in, or delete the row.")
        if unique:
            self.refuse_repeats(ids, self.header[column])
        return ids

    def refuse_repeats(self, keys: Array, what: str) -> None:
        """Raise an error at the first row whose key was seen before.

        Parameters
        ----------
        keys
            One for each row.
        what
            The word for a key.

        Raises
        ------
        InputError
            A key repeats.
        """
        for row in np.flatnonzero(pd.Index(keys).duplicated())[:1]:
            first = self.rows[np.flatnonzero(keys == keys[row])[0]]
            self.fail(row, f"{what} {keys[row]!r} is also in {self.unit} {first}. Keep one.")

    def numbers(self, column: int, *, signed: bool = False, blank: float | None = None) -> Array:
        """Return a column of numbers. Blank cells are an error unless `blank` gives their value.

        Parameters
        ----------
        column
            The column's place.
        signed
            Whether they may be negative.
        blank
            The value of a blank cell.

        Raises
        ------
        InputError
            A cell is no such number.
        """
        cells, title = self.cells[:, column], self.header[column]
        values = parse_numbers(cells, self._decimal_mark(column))
        empty = self.blanks(column)
        for row in np.flatnonzero(np.isnan(values) & ~(empty & (blank is not None)))[:1]:
            what = "blank" if empty[row] else f"{cells[row]!r}, which is not a number"
            remedy = (
                "Give a number, or delete the row" if signed else "Give a number, or 0 for none"
            )
            self.fail(row, f"{title} is {what}. {remedy}.")
        for row in np.flatnonzero((values < 0) & (not signed))[:1]:
            self.fail(row, f"{title} is negative ({cells[row]}). Give 0 or more.")
        return values if blank is None else np.where(empty, blank, values)

    def blanks(self, column: int) -> Array:
        """Return a mask of the cells of a numeric column that hold no value.

        Parameters
        ----------
        column
            The column's place.
        """
        return np.asarray(pd.Index(self.cells[:, column]).isin(_MISSING))

    def counts(self, column: int) -> Array:
        """Return a column of counts, taking blanks as 0 and saying so.

        Parameters
        ----------
        column
            The column's place.

        Raises
        ------
        InputError
            A cell is negative, or no number.
        """
        if (missing := self.blanks(column)).any():
            note(
                GUESSED,
                tr(
                    "{file}: {column} is missing, and taken as 0, in {rows}.",
                    file=self.source,
                    column=self.header[column],
                    rows=self.at(missing),
                ),
            )
        return self.numbers(column, blank=0.0)

    def optional_numbers(self, *names: str, default: float = np.nan) -> Array:
        """Return a column of numbers, with a default where it is blank or absent."""
        column = self.find(*names)
        return (
            np.full(len(self), default) if column is None else self.numbers(column, blank=default)
        )

    @cached_property
    def _folded(self) -> list[str]:
        return [folded(title) for title in self.header]

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(pd.unique(self.cells.ravel()))

    def _decimal_mark(self, column: int) -> str:
        distinct = pd.unique(self.cells[:, column])
        marks = decimal_marks(distinct)
        doubtful = [] if marks else [cell for cell in distinct if is_ambiguous(cell)]
        if doubtful:
            marks = self._marks
        if len(marks) == 1:
            return next(iter(marks))
        if doubtful and self.decimal is None:
            self.fail(
                int(np.argmax(self.cells[:, column] == doubtful[0])),
                f"{self.header[column]} is {doubtful[0]}, whose mark may part decimals or "
                "thousands. Save the file without thousands separators, and with commas "
                "between columns.",
            )
        return self.decimal or "."
