"""Open the GTFS feeds in a zip file or a folder, and read their tables."""

import io
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.sources.files.csv_stream import streamed
from geotransit.sources.files.limits import (
    MAX_OSM_MB,
    MAX_TABLE_MB,
    MAX_UNPACKED_MB,
    check_file,
    check_size,
    check_zip,
)
from geotransit.sources.files.table import Table
from geotransit.sources.files.table_file import parse_table
from geotransit.sources.files.text import decode

STREAMED_ABOVE_MB = 40
_DEEPEST = 2

Members = dict[str, tuple[int, Callable[[], IO[bytes]]]]


@dataclass(frozen=True)
class Feed:
    """The tables of one feed. `members` gives the size of each, and a way to open it."""

    label: str
    members: Members

    @property
    def name(self) -> str:
        """What it is called in notes."""
        return re.sub(r"^[^:]*(?::\\[^:]*)?[/\\]", "", self.label)

    def optional(
        self, name: str, columns: Sequence[str] = (), wanted: Collection[str] | None = None
    ) -> Table | None:
        """Return a table, or None if it is absent or no row is left.

        With `wanted`, only rows with such a value in the first of `columns` are kept. A large
        table is streamed, and then has no other columns.
        """
        if f"{name}.txt" not in self.members:
            return None
        (size, opener), source = self.members[f"{name}.txt"], f"{self.label}: {name}.txt"
        with _readable(source), opener() as file:
            if columns and size > STREAMED_ABOVE_MB * 1e6 and _is_plain(file):
                return streamed(file, source, columns, wanted) or None
            check_size(source, size, MAX_TABLE_MB)
            text = decode(file.read(), source)
        if not text.strip():
            return None
        table = _plain_csv(text, source) or parse_table(text, source)
        if wanted is not None and table:
            table = table.where(pd.Index(table.text(table.need(columns[0]))).isin(wanted))
        return table or None

    def table(
        self, name: str, columns: Sequence[str] = (), wanted: Collection[str] | None = None
    ) -> Table:
        """Return a table that every feed must have."""
        table = self.optional(name, columns, wanted)
        if table is None:
            raise InputError(f"{self.label}: {name}.txt is missing or empty. Get the whole feed.")
        return table


@contextmanager
def open_feeds(path: Path) -> Iterator[list[Feed]]:
    """Yield the feed in a zip file or a folder, or else each feed in its folders and zip files."""
    with ExitStack() as stack:
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if file.is_file()]
            members: Members = {
                file.relative_to(path).as_posix(): (file.stat().st_size, partial(io.FileIO, file))
                for file in files
                if file.suffix.lower() in {".txt", ".zip"}
            }
            check_size(path, sum(size for size, _ in members.values()), MAX_UNPACKED_MB)
            yield _feeds(str(path), members, stack, 0)
        else:
            check_file(path, MAX_OSM_MB)
            check_zip(path)
            yield _feeds(str(path), _zipped(path, stack), stack, 0)


def _zipped(file: Path | IO[bytes], stack: ExitStack) -> Members:
    archive = stack.enter_context(zipfile.ZipFile(file))
    return {
        member.filename.replace("\\", "/"): (member.file_size, partial(archive.open, member))
        for member in archive.infolist()
    }


def _feeds(label: str, members: Members, stack: ExitStack, depth: int) -> list[Feed]:
    paths = {
        PurePosixPath(name): found for name, found in members.items() if "__MACOSX" not in name
    }
    homes = {path.parent for path in paths if path.name.lower() == "stop_times.txt"}
    # What lies inside a feed's own folder is a copy or an older version.
    homes = {home for home in homes if homes.isdisjoint(home.parents)}
    inner = [
        path for path in paths if path.suffix.lower() == ".zip" and homes.isdisjoint(path.parents)
    ]
    if len(homes) < 2 and not (inner and depth < _DEEPEST):
        deepest_first = sorted(paths, key=lambda path: (-len(path.parts), path))
        return [Feed(label, {path.name.lower(): paths[path] for path in deepest_first})]
    feeds = [
        Feed(
            f"{label}: {home}",
            {path.name.lower(): paths[path] for path in paths if path.parent == home},
        )
        for home in sorted(homes)
    ]
    check_size(f"{label}, unpacked,", sum(paths[path][0] for path in inner), MAX_UNPACKED_MB)
    for path in sorted(inner) if depth < _DEEPEST else ():
        # A zip file must be read from its end, which is slow inside another.
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(STREAMED_ABOVE_MB << 20 or 1))  # noqa: SIM115
        with _readable(f"{label}: {path}"), paths[path][1]() as file:
            shutil.copyfileobj(file, copy)
            packed = _zipped(copy, stack)
        check_size(
            f"{label}: {path}, unpacked,", sum(size for size, _ in packed.values()), MAX_UNPACKED_MB
        )
        feeds += [
            feed
            for feed in _feeds(f"{label}: {path}", packed, stack, depth + 1)
            if "stop_times.txt" in feed.members
        ]
    return feeds or [Feed(label, {})]


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read ({error}). Download the feed again.") from error


def _is_plain(file: IO[bytes]) -> bool:
    """Tell whether a table begins with commas between its columns, and is not in UTF-16."""
    head = file.read(200).partition(b"\n")[0]
    file.seek(0)
    return b"," in head and b"\0" not in head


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
