"""Ask what each number of a table covers, before any is added to another.

Rows with the same key are added up only where they are parts of one day's riders, such as trips,
hours or fares. Totals are left out. Of several days, those of the study's kind are averaged. Of
several modes or measures, one is chosen. Rows that differ in anything else are refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.model.service import DAY_NAMES, WEEKDAY
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, WARNING, note
from geotransit.sources.demand import when
from geotransit.sources.demand.covered_days import row_days
from geotransit.sources.files.table import Table
from geotransit.sources.files.table_file import is_total
from geotransit.sources.files.text import folded
from geotransit.words import tr

# The words in the titles of columns by which one day's riders are split up.
_PARTS = (
    "trip|run|block|vehicle|bus|door|pattern|branch|variant|sequence|seq|order|platform|bay|route|"
    "line|direction|dir|stop|agency|operator|time|hour|hr|period|peak|band|interval|departure|"
    "arrival|fare|ticket|card|product|payment|purpose|mode|class|segment|age|sex|gender|income|"
    "person|household|hora|periodo|viaje|viagem|sentido|linea|linha|tarifa|motivo|modo"
)
# Those of columns that only describe a row, and of those that give each of a survey's its weight.
_ABOUT = "name|desc.*|label|comments?|notes?|remarks?|lon.*|lng|lat.*|x|y|geometry|wkt|nombre|nome"
_WEIGHT = "weights?|wt|factor|expan.*|fe|peso|fator"
_HOUR = "hour|hr|time|hora"
_ALL = re.compile(
    r"all(days?|routes|lines|stops|directions|modes|purposes|periods)?|both|ambos|tod[oa]s"
)
_TRANSIT = re.compile(
    r".*(bus|transit|public|rail|train|tram|metro|subway|ferry|colectivo|coletivo).*|pt|put"
)
_BOARDING = re.compile(r"board.*|ons?|entr.*|tapin|subidas?|embarques?")
_ALIGHTING = re.compile(r"alight.*|offs?|exits?|tapout|bajadas?|desembarques?")
# Rows of so few hours are of those hours, and no longer of a day.
LONGEST_PART_HOURS = 6
_FEW_CODES = 12


@dataclass(frozen=True)
class Wanted:
    """The kind of `day` that is studied, and the titles of more columns to add up over.

    If the user `states_hours` that the whole table covers, its days are added up.
    """

    day: int = WEEKDAY
    added_over: Sequence[str] = ()
    states_hours: bool = False


class Coverage(NamedTuple):
    """The `weight` of each row in one day's total, and the `hours` if that is of only a few."""

    weight: Array
    hours: float | None


def coverage(
    table: Table, keys: Sequence[int], column: int | None, values: Array, wanted: Wanted
) -> Coverage:
    """Weigh the rows of a table, whose `values` are in a `column` and of what some `keys` name.

    A value of NaN says that its key was not counted that day, so its other days stand in.
    """
    title = "" if column is None else table.header[column]
    free = [at for at in range(len(table.header)) if at not in {*keys, column}]
    labels = [at for at in free if _is_label(table, at)]
    is_counted, key = ~np.isnan(values), _groups(table, keys)
    weight = 1.0 * np.isin(key, key[is_counted])
    weight[is_counted] = ~_totals(table.where(is_counted), [*keys, *labels], values[is_counted])
    weight *= _chosen(table, labels, weight > 0)
    kept = np.flatnonzero(weight)
    rows, understood = table.where(kept), list[int]()
    # Each row of a survey is a trip, and its weight makes a day of them all.
    is_survey = when.has_word(title, _WEIGHT)
    if not is_survey:
        weight[kept], understood = _by_day(rows, keys, free, title, wanted, is_counted[kept])
    weight *= is_counted
    if column is not None and not is_survey:
        unknown = [at for at in labels if at not in understood and not _is_part(table, at, wanted)]
        _refuse_unknown(
            table.where(weight > 0), keys, [*understood, *set(labels) - {*unknown}], unknown
        )
    return Coverage(weight, _hours(table.where(weight > 0), free, title))


def _is_label(table: Table, column: int) -> bool:
    """Tell whether a column says what a row is of, and neither measures nor only describes it."""
    title, cells = table.header[column], table.text(column)
    if when.has_word(title, _ABOUT) and not when.has_word(title, "day|period|mode|scenario"):
        return False
    if not table.holds_numbers(column) or when.has_word(title, _HOUR + "|date|year|month|day"):
        return True
    distinct = pd.unique(cells)
    is_code = len(distinct) <= min(_FEW_CODES, len(cells) / 2) and all(
        x.isdigit() or is_total(x) or not x for x in distinct
    )
    return is_code or (table.is_id(column) and len(distinct) < len(cells))


def _is_part(table: Table, column: int, wanted: Wanted) -> bool:
    title = table.header[column]
    return when.has_word(title, f"({_PARTS})s?") or folded(title) in map(folded, wanted.added_over)


def _groups(table: Table, columns: Sequence[int]) -> Array:
    """Return a number for each row, which is the same where some columns are."""
    number = np.zeros(len(table), np.int64)
    for column in columns:
        codes, distinct = pd.factorize(table.text(column))
        number = pd.factorize(number * len(distinct) + codes)[0]
    return number


def _cells_where(table: Table, column: int, test: "re.Pattern[str] | None" = None) -> Array:
    """Mark the cells that match a pattern, or else those that speak of a total."""
    codes, distinct = pd.factorize(table.text(column))
    found = [
        bool(test.fullmatch(folded(cell)))
        if test
        else bool(_ALL.fullmatch(folded(cell))) or any(map(is_total, when.words_of(cell)))
        for cell in distinct
    ]
    return np.asarray(np.array(found, bool)[codes])


def _totals(table: Table, labels: Sequence[int], values: Array) -> Array:
    """Mark the rows that add up others: they say so, or leave a label blank and are that sum."""
    worded = np.column_stack([_cells_where(table, at) for at in labels])
    marked, found = worded | (table.cells[:, labels] == ""), np.zeros(len(table), bool)
    for marks in sorted(np.unique(marked[marked.any(axis=1)], axis=0), key=sum):
        own = (marked == marks).all(axis=1)
        finer = ~own & ~found & ~(marked & ~marks).any(axis=1)
        group = _groups(table, [at for at, mark in zip(labels, marks, strict=True) if not mark])
        sums, parts = (np.bincount(group, x * finer)[group] for x in (values, 1.0))
        is_sum = (np.abs(values - sums) <= 0.005 * sums + parts / 2) & (parts > 1)
        found |= own & (parts > 0) & (is_sum | worded.any(axis=1))
    if found.any():
        text = tr("{file}, {rows}: left out as totals of other rows.")
        note(LEFT_OUT, text(file=Path(table.source).name, rows=table.at(found)))
    return found


def _chosen(table: Table, labels: Sequence[int], among: Array) -> Array:
    """Mark the rows of public transport among all modes, and of boardings among alightings."""
    kept = among.copy()
    for column in labels:
        own = _cells_where(table, column, _BOARDING)
        if when.has_word(table.header[column], "mode|modo"):
            own = _cells_where(table, column, _TRANSIT)
        elif not _cells_where(table, column, _ALIGHTING).any():
            continue
        if (own & kept).any() and not own[kept].all():
            kept &= own
            text = tr("{file}: only the rows whose {column} is {names} are used.")
            names = some(dict.fromkeys(table.text(column)[kept]))
            note(
                GUESSED,
                text(file=Path(table.source).name, column=table.header[column], names=names),
            )
    return kept


def _by_day(
    table: Table, keys: Sequence[int], free: list[int], title: str, wanted: Wanted, counted: Array
) -> tuple[Array, list[int]]:
    """Return each row's weight in one day of the study's kind, and the columns that told."""
    file, is_daily = Path(table.source).name, when.is_daily(title)
    days, of_row, columns = row_days(table, free, is_daily=is_daily)
    if wanted.states_hours:
        return np.ones(len(table)), columns
    is_summed = any(sum(own.times) > 1 + 1e-9 for own in days)
    in_title = 1.0 if is_summed else when.days_in_title(title)
    spread = 1.0 if in_title == 1 else when.DAY_WEIGHTS.mean() * in_title
    if spread > 1:
        text = tr("{file}: by its title, {column} is taken to hold {count:.3g} weekdays' riders.")
        note(GUESSED, text(file=file, column=title, count=spread))
    if not days:
        return np.full(len(table), 1 / spread), columns
    worth = np.array([own.worth(wanted.day) for own in days])
    worth *= np.bincount(of_row, counted, len(days)) > 0
    if not worth.any():
        text = tr("{file} has no {day}, so its other days stand in for one.")
        note(GUESSED, text(file=file, day=DAY_NAMES[wanted.day]), WARNING)
        worth = np.array([sum(own.times) for own in days])
    # A mean over all days that is called daily is taken as it is.
    worth = np.where(is_summed, worth, worth > 0) * _of_last_year(
        [own.label for own in days], worth > 0
    )
    unit = _groups(table, _surveyed_by(table, keys, of_row))
    held = _days_counted(unit, _groups(table, keys), of_row, counted, worth)
    if (held[counted & (worth[of_row] > 0)] != 1).any() or not worth.all():
        text = tr(
            "{file}: its riders are those of the mean {day} of {days}, which are {count:.3g} "
            "such days."
        )
        used = some(sorted(own.label for own, some_ in zip(days, worth, strict=True) if some_), 3)
        note(READ, text(file=file, day=DAY_NAMES[wanted.day], days=used, count=held.max()))
    return (worth[of_row] > 0) / np.maximum(held, 1e-9) / spread, columns


def _days_counted(unit: Array, key: Array, day: Array, counted: Array, worth: Array) -> Array:
    """Return the worth of the days on which each row's unit was counted, and its key not blank."""
    days = len(worth)

    def worth_of(group: Array, among: Array) -> Array:
        pairs = np.unique((group * days + day)[among])
        return np.asarray(np.bincount(pairs // days, worth[pairs % days], len(group))[group])

    def has_count(group: Array) -> Array:
        return np.isin(group * days + day, (group * days + day)[counted])

    if counted.all():
        return worth_of(unit, counted)
    own = pd.factorize(unit * len(key) + key)[0]
    return np.asarray(worth_of(unit, counted) - worth_of(own, has_count(unit) & ~has_count(own)))


def _of_last_year(labels: Sequence[str], among: Array) -> Array:
    """Mark the days within a year of the latest, as older ones tell of other lines."""
    dated = [re.match(r"(\d{4})(?:-(\d\d))?", label) for label in labels]
    months = np.array([12 * int(own[1]) + int(own[2] or 0) if own else 0 for own in dated])
    return np.asarray(months > months[among].max() - 12)


def _surveyed_by(table: Table, keys: Sequence[int], day: Array) -> list[int]:
    """Return the columns of what was counted whole on a day: a trip, a line, or all of the table.

    Within that, what has no row on a day had no riders. If no key comes twice, each has its own
    day.
    """
    if not pd.Index(_groups(table, keys)).has_duplicates and "stop" in when.words_of(
        table.header[keys[0]]
    ):
        return [*keys]
    for names in (
        ("trip_id", "trip"),
        ("route_id", "route", "line", "route_short_name", "line_id"),
    ):
        if (column := table.find(*names)) is not None:
            pairs = np.unique(np.column_stack([_groups(table, [column]), day]), axis=0)
            # A trip that never comes twice may have a new id each day.
            if names[0] != "trip_id" or len(pairs) > pairs[:, 0].max() + 1:
                return [column]
    return []


def _refuse_unknown(
    table: Table, keys: Sequence[int], known: Sequence[int], unknown: Sequence[int]
) -> None:
    """Refuse rows that are alike in all that is understood, and differ in some other label."""
    group = _groups(table, [*keys, *known]) if unknown else np.zeros(0, int)
    first = np.unique(group, return_index=True)[1][group]
    for column in unknown:
        cells, title = table.text(column), table.header[column]
        for row in np.flatnonzero(cells != cells[first])[:1]:
            raise InputError(
                f"{table.source}: {table.unit}s {table.rows[first[row]]} and {table.rows[row]} "
                "have "
                f"the same {' and '.join(table.header[at] for at in keys)}, but another {title} "
                f"({cells[first[row]]!r} and {cells[row]!r}). Keep the rows of one. If they are "
                f'parts of the same day, set demand.add_up_over = ["{title}"].'
            )


def _hours(table: Table, free: Sequence[int], title: str) -> float | None:
    """Return the hours that a column's title or a column of hours gives, if they are few."""
    found = (span := when.hours_in_title(title)) and span[1] - span[0]
    for column in (at for at in free if when.has_word(table.header[at], _HOUR + "|period")):
        cells = pd.unique(table.text(column))
        spans = [when.hours_in_title(cell) for cell in cells]
        starts = [when.hour_of(cell) for cell in cells]
        if all(spans):
            found = sum(last - first for first, last in filter(None, spans))
        elif None not in starts and when.has_word(table.header[column], _HOUR):
            hours = np.unique(np.array(starts, float))
            found = np.ptp(hours) + np.diff(hours).min(initial=1)
    return float(found) if found and found <= LONGEST_PART_HOURS else None
