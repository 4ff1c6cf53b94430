"""Open a GTFS feed, and work out which of its services run on a day."""

import datetime as dt
import io
import zipfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.sources.limits import MAX_OSM_MB, MAX_UNPACKED_MB, check_file, check_size, check_zip
from geotransit.sources.table import Table
from geotransit.sources.table_file import parse_table
from geotransit.sources.text import decode

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_SEARCHED = 800


class Feed:
    """The tables of a zip file or a folder. Nothing is ever unpacked to disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            files = [file for file in path.rglob("*") if file.suffix.lower() == ".txt"]
            check_size(path, sum(file.stat().st_size for file in files), MAX_UNPACKED_MB)
            names = [file.relative_to(path).as_posix() for file in files]
        else:
            check_file(path, MAX_OSM_MB)
            check_zip(path)
            with zipfile.ZipFile(path) as archive:
                names = archive.namelist()
        deepest_first = sorted(names, key=lambda name: (-name.count("/"), name))
        self._members = {
            PurePosixPath(name.replace("\\", "/")).name.lower(): name
            for name in deepest_first
            if "__MACOSX" not in name
        }

    def optional(self, name: str) -> Table | None:
        """Return a table, or None if it is absent or has no rows."""
        member = self._members.get(f"{name}.txt")
        source = f"{self.path}: {name}.txt"
        text = decode(self._read(member), source) if member else ""
        if not text.strip():
            return None
        table = _plain_csv(text, source) or parse_table(text, source)
        return table if len(table) else None

    def table(self, name: str) -> Table:
        """Return a table that every feed must have."""
        table = self.optional(name)
        if table is None:
            raise InputError(f"{self.path}: {name}.txt is missing or empty. Get the whole feed.")
        return table

    def _read(self, member: str) -> bytes:
        try:
            if self.path.is_dir():
                return (self.path / member).read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(member)
        except (
            zipfile.BadZipFile,
            zlib.error,
            RuntimeError,
            EOFError,
            OSError,
            ValueError,
        ) as error:
            raise InputError(
                f"{self.path}: {member} cannot be read ({error}). Download the feed again."
            ) from error


def _plain_csv(text: str, source: str) -> Table | None:
    """Read a table that follows the specification, as large ones do, at pandas' speed."""
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    if frame.shape[1] < 2:
        return None
    cells = np.empty(frame.shape, object)
    for column in frame:
        codes, distinct = pd.factorize(frame[column].fillna(""))
        cells[:, column] = np.array([cell.strip() for cell in distinct], object)[codes]
    table = Table(source, tuple(cells[0]), cells[1:], np.arange(2, len(cells) + 1))
    return table.where((table.cells != "").any(axis=1))


def services_by_day(feed: Feed, around: dt.date | None) -> dict[dt.date, set[str]]:
    """Return the services of each day: up to `around`, or else in the feed's last years."""
    calendar, exceptions = feed.optional("calendar"), feed.optional("calendar_dates")
    if calendar is None and exceptions is None:
        raise InputError(
            f"{feed.path} has no calendar.txt or calendar_dates.txt. Get the whole feed."
        )
    days: dict[dt.date, set[str]] = {}
    if calendar:
        runs = np.column_stack([calendar.numbers(calendar.need(day)) for day in _WEEKDAYS])
        services = calendar.text(calendar.need("service_id"))
        periods = _dates(calendar, "start_date"), _dates(calendar, "end_date")
        for service, weekly, first, last in zip(services, runs, *periods, strict=True):
            span = range(first.toordinal(), last.toordinal() + 1)
            asked = [around.toordinal() - 1, around.toordinal()] if around else []
            for number in [*span[:_DAYS_SEARCHED], *(day for day in asked if day in span)]:
                if weekly[(number - 1) % 7]:
                    days.setdefault(dt.date.fromordinal(number), set()).add(service)
    if exceptions:
        added = exceptions.numbers(exceptions.need("exception_type")) == 1
        services = exceptions.text(exceptions.need("service_id"))
        for service, day, add in zip(services, _dates(exceptions, "date"), added, strict=True):
            running = days.setdefault(day, set())
            (running.add if add else running.discard)(service)
    return days


def busiest_weekday(days: dict[dt.date, set[str]], trips: Counter[str]) -> dt.date | None:
    """Return the weekday with the most trips, any day failing that, or None if nothing runs."""
    counts = {day: sum(trips[service] for service in services) for day, services in days.items()}
    running = [day for day in sorted(counts) if counts[day]]
    return max(running, key=lambda day: (day.weekday() < 5, counts[day]), default=None)


def clock_minutes(table: Table, name: str) -> Array:
    """Read a column of times such as 7:05:00 or 25:10:00, with NaN for blanks."""
    cells = table.text(table.find(name))
    codes, distinct = pd.factorize(cells)
    minutes = np.full(len(distinct), np.nan)
    for at, cell in enumerate(distinct):
        parts = cell.split(":")
        if len(parts) in {2, 3} and all(part.isdecimal() and len(part) < 4 for part in parts):
            minutes[at] = sum(int(part) * 60.0 ** (1 - place) for place, part in enumerate(parts))
        elif cell:
            table.fail(int(np.argmax(codes == at)), f"{name} is {cell!r}. Write it as 07:05:00.")
    return np.asarray(minutes[codes])


def _dates(table: Table, name: str) -> list[dt.date]:
    dates = []
    for row, cell in enumerate(table.ids(table.need(name))):
        try:
            dates.append(dt.date.fromisoformat(cell))
        except ValueError:
            table.fail(row, f"{name} is {cell!r}. Write it as 20240131.")
    return dates
