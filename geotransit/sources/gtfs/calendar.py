"""Which of a feed's services run on a day, and which day is typical."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.sources.files.table import Table
from geotransit.sources.gtfs.feed import Feed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEAR = 364
# A weekday with under this share of a busy one's trips is a holiday, or lacks some operators.
_FULL_SHARE, _BUSY_QUANTILE = 0.75, 0.9
_NEAREST_WEEKS = np.array([0, -1, 1, -2, 2, -3, 3])


class Calendar:
    """The days of some services. Days are numbered as `date.toordinal` does."""

    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        if not {"calendar.txt", "calendar_dates.txt"} & feed.members.keys():
            raise InputError(
                f"{feed.label} has no calendar.txt or calendar_dates.txt. Get the whole feed."
            )
        self._weeks: dict[str, list[tuple[int, int, Array]]] = defaultdict(list)
        self._exceptions: dict[int, dict[str, bool]] = defaultdict(dict)
        if table := feed.optional(
            "calendar", ("service_id", *WEEKDAYS, "start_date", "end_date"), services
        ):
            runs = np.column_stack([table.numbers(table.need(day)) for day in WEEKDAYS]) > 0
            spans = _days(table, "start_date"), _days(table, "end_date")
            for service, first, last, weekly in zip(
                table.text(table.need("service_id")), *spans, runs, strict=True
            ):
                self._weeks[service].append((first, last, weekly))
        if table := feed.optional(
            "calendar_dates", ("service_id", "date", "exception_type"), services
        ):
            added = table.numbers(table.need("exception_type")) == 1
            for service, day, add in zip(
                table.text(table.need("service_id")), _days(table, "date"), added, strict=True
            ):
                self._exceptions[day][service] = bool(add)

    def services_on(self, date: dt.date) -> set[str]:
        """Return the services of a day."""
        day = date.toordinal()
        weekly = {service: self._runs(service, day) for service in self._weeks}
        return {
            service for service, runs in (weekly | self._exceptions.get(day, {})).items() if runs
        }

    def typical_day(self, trips: Mapping[str, int]) -> dt.date | None:
        """Return the first weekday with the commonest full service, in the feed's fullest year.

        Failing a weekday it is any day, and it is None if nothing ever runs.
        """
        first, counts = self._trips_by_day(trips)
        if not counts.any():
            return None
        running = np.cumsum(np.append(0, counts))
        start = int((running[_YEAR:] - running[:-_YEAR]).argmax()) if len(counts) > _YEAR + 7 else 0
        days = start + np.flatnonzero(counts[start : start + _YEAR + 7])
        weekdays = days[(first + days - 1) % 7 < 5]
        days = weekdays if len(weekdays) else days
        days = days[
            counts[days] >= _FULL_SHARE * np.quantile(counts[days], _BUSY_QUANTILE, method="lower")
        ]
        often = Counter(counts[days].tolist())
        usual = max(often, key=lambda count: (often[count], count))
        dates = [dt.date.fromordinal(first + int(day)) for day in days[counts[days] == usual]]
        kinds = {date: frozenset(self.services_on(date)) for date in dates}
        alike = Counter(kinds.values())
        return max(dates, key=lambda date: alike[kinds[date]])

    def week_around(self, date: dt.date, trips: Mapping[str, int]) -> tuple[dt.date | None, ...]:
        """Return a usual Monday, Tuesday and so on near a date, or None where none is covered.

        It is that of the date's own week, unless that differs from those of the weeks around, as
        a holiday does.
        """
        first, counts = self._trips_by_day(trips)
        monday, week = date.toordinal() - date.weekday() - first, list[dt.date | None]()
        for weekday in range(7):
            days = monday + weekday + 7 * _NEAREST_WEEKS
            days = days[(counts.nonzero()[0][0] <= days) & (days < len(counts))]
            if weekday == date.weekday() or not len(days):
                week.append(date if weekday == date.weekday() else None)
                continue
            usual = np.quantile(counts[days], 0.5, method="higher")
            fits = (_FULL_SHARE * usual <= counts[days]) & (_FULL_SHARE * counts[days] <= usual)
            week.append(dt.date.fromordinal(first + int(days[fits.argmax()])))
        return tuple(week)

    def busiest_day(self, trips: Mapping[str, int]) -> dt.date:
        """Return the first day with the most trips."""
        first, counts = self._trips_by_day(trips)
        return dt.date.fromordinal(first + int(counts.argmax()))

    def _runs(self, service: str, day: int) -> bool:
        spans = self._weeks.get(service, ())
        return any(first <= day <= last and weekly[(day - 1) % 7] for first, last, weekly in spans)

    def _trips_by_day(self, trips: Mapping[str, int]) -> tuple[int, Array]:
        """Return the first day, and the trips of each from then on."""
        edges = [
            *self._exceptions,
            *(day for spans in self._weeks.values() for span in spans for day in span[:2]),
        ]
        start = min(edges, default=1)
        # Each span is a step up and a step down, on each of its days of the week.
        origin = start - (start - 1) % 7
        steps = np.zeros(((max(edges, default=1) - origin) // 7 + 3, 7), np.int64)
        for service, spans in self._weeks.items():
            for first, last, weekly in {
                (*span[:2], span[2].tobytes()): span for span in spans if span[0] <= span[1]
            }.values():
                for day, sign in ((first, 1), (last + 1, -1)):
                    weeks = (day - origin - np.arange(7) + 6) // 7
                    steps[weeks, np.arange(7)] += sign * trips[service] * weekly
        counts = steps.cumsum(axis=0).ravel()
        for day, changes in self._exceptions.items():
            counts[day - origin] += sum(
                trips[service] * (runs - self._runs(service, day))
                for service, runs in changes.items()
            )
        return origin, np.trim_zeros(counts, "b")


def _days(table: Table, name: str) -> list[int]:
    days = []
    for row, cell in enumerate(table.ids(table.need(name))):
        try:
            days.append(dt.date.fromisoformat(cell).toordinal())
        except ValueError:
            table.fail(row, f"{name} is {cell!r}. Write it as 20240131.")
    return days
