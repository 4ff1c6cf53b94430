"""Find the days that each row of a table is of, from whichever columns tell."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from geotransit.sources.demand import when
from geotransit.sources.demand.when import Days
from geotransit.sources.files.table import Table

_USUAL_YEAR = 2023
_DATE = "date|datum|day|fecha|data|dia|month|period|time|timestamp|datetime"
_NOT_OF_RIDERS = "create.*|update.*|export.*|modif.*|birth.*"


class RowDays(NamedTuple):
    """The distinct `days`, the place among them of each row's, and the `columns` that tell."""

    days: list[Days]
    of_row: np.ndarray
    columns: list[int]


def row_days(table: Table, free: list[int], *, is_daily: bool) -> RowDays:
    """Read some columns for dates, months and kinds of day. A daily figure is of one such day."""
    found = _Columns(table, free)
    if not (columns := found.columns):
        return RowDays([], np.zeros(len(table), int), [])
    of_row, distinct = pd.MultiIndex.from_arrays([table.text(at) for at in columns]).factorize()
    days = [found.days(dict(zip(columns, own, strict=True))) for own in distinct]
    if is_daily or not found.has_dates:
        days = [
            own._replace(times=tuple(np.divide(own.times, sum(own.times) or 1))) for own in days
        ]
    return RowDays(days, of_row, columns)


class _Columns:
    """The columns of a table that hold dates, months, years, kinds of day or a flag for each."""

    def __init__(self, table: Table, free: list[int]) -> None:
        titles = {
            at: table.header[at]
            for at in free
            if not when.has_word(table.header[at], _NOT_OF_RIDERS)
        }
        cells = {at: [*pd.unique(table.text(at))] for at in titles}

        def titled(words: str) -> list[int]:
            return [at for at in titles if when.has_word(titles[at], words)]

        read = {at: when.dates_of(cells[at]) for at in titled(_DATE + "|from|to|start|end")}
        self._dates = {
            at: dict(zip(cells[at], own, strict=True)) for at, own in read.items() if own
        }
        self._dates = dict([*self._dates.items()][:2])
        self._is_monthly = len(self._dates) == 1 and any(
            at in titled("month") or when.are_months([*own.values()])
            for at, own in self._dates.items()
        )
        others = [at for at in titles if at not in self._dates]
        months = [at for at in titled("month|mes|period") if at in others]
        self._months = [
            at for at in months if all(when.month_of(x, _USUAL_YEAR) for x in cells[at])
        ][:1]
        years = [at for at in titled("year|ano") if at in others and at not in self._months]
        self._years = [at for at in years if all(x[:4].isdigit() for x in cells[at])][:1]
        flags = [table.find(name) for name in when.WEEK]
        are_flags = all(
            at in titles and {*cells[at]} <= {"0", "1", ""} for at in flags if at is not None
        )
        self._flags = (
            [at for at in flags if at is not None] if None not in flags and are_flags else []
        )
        self._kinds = [at for at in others if all(map(when.days_of_week, cells[at]))][:1]
        self.has_dates = bool(self._dates or self._months)
        self.columns = [*self._dates, *self._months, *self._years, *self._flags, *self._kinds]

    def days(self, row: dict[int, str]) -> Days:
        """Return the days of a row, given its cells of those columns."""
        dates = sorted(own[row[at]] for at, own in self._dates.items())
        year = [int(row[at][:4]) for at in self._years]
        days = Days("".join(map(str, year)), (1,) * len(when.WEEK))
        if dates:
            first: dt.date = dates[0]
            days = (
                when.whole_month(first.replace(day=1))
                if self._is_monthly
                else when.between(first, dates[-1])
            )
        elif self._months:
            days = when.month_of(row[self._months[0]], [*year, _USUAL_YEAR][0]) or days
        elif not self._kinds:
            # A year alone does not say that a figure is that year's total.
            days = days._replace(times=(1, 1, 1, 1, 1, 0, 0))
        times = np.array(days.times, float)
        if any(row[at] == "1" for at in self._flags):
            times *= [row[at] == "1" for at in self._flags]
        for at in self._kinds:
            named = np.isin(range(len(times)), when.days_of_week(row[at]))
            # A holiday is a Sunday, whatever its date.
            times = times * named if times @ named else named / named.sum()
            days = days._replace(label=f"{days.label} {row[at]}".strip())
        return days._replace(times=tuple(times.tolist()))
