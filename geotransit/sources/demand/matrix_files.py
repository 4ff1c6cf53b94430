"""Read the matrices of transport models: OMX, and Visum's `$O`, `$V` and `$E` text."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geotransit.errors import InputError, some, suggest
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, READ, note
from geotransit.sources.files.limits import MAX_OSM_MB, MAX_TABLE_MB, check_file, check_size
from geotransit.sources.files.table import Table, clean_id
from geotransit.sources.files.table_file import Rows
from geotransit.words import tr

_HEADER = ("from", "to", "trips")
VISUM = re.compile(rb"(?:\xef\xbb\xbf)?\s*\$([OVE])([A-Z]*)")
HDF = b"\x89HDF"


class Matrix(NamedTuple):
    """The `values` between some zones, and the names that were `chosen`, by their keys."""

    zones: Array
    values: Array
    chosen: dict[str, str]


def read_omx(path: Path, data: bytes | None, matrix: str | None, lookup: str | None) -> Matrix:
    """Read a file, or its unpacked `data`. What it marks as missing is 0."""
    import h5py  # noqa: PLC0415  (slow to import)

    check_file(path, MAX_OSM_MB)
    try:
        with io.BytesIO(data) if data else path.open("rb") as raw, h5py.File(raw) as file:
            chosen = {"trips": _choose(path, "trips", matrix, [*file["data"]])}
            stored = file["data"][chosen["trips"]]
            check_size(f"{path}, unpacked,", 8 * stored.size, MAX_TABLE_MB)
            values, ids = np.asarray(stored), np.arange(1, len(stored) + 1)
            codes = np.ravel(stored.attrs.get("NA", file.attrs.get("NA", np.nan)))
            if lookups := [*file.get("lookup", ())]:
                chosen["origin"] = _choose(path, "origin", lookup, lookups)
                ids = file["lookup"][chosen["origin"]][:]
            else:
                text = tr("{file} names no zones, so they are taken to be numbered from 1.")
                note(GUESSED, text(file=path.name))
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a whole OMX file ({error}). Export it again.") from error
    if values.shape != (len(ids), len(ids)) or values.dtype.kind not in "fiub":
        raise InputError(
            f"{path}: its matrix is not square with a row for each zone. Export it again."
        )
    texts = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in ids.tolist())
    zones = np.array([clean_id(text.strip()) for text in texts], object)
    # A code is compared in the matrix's own precision.
    codes = codes.astype(values.dtype) if codes.dtype.kind == values.dtype.kind == "f" else codes
    missing = ~np.isfinite(values) | (codes.dtype.kind in "fiu" and np.isin(values, codes))
    if missing.any():
        text = tr("{file}: {missing:,} cells are marked as missing, and were read as 0.")
        note(READ, text(file=path.name, missing=missing.sum()))
    values = np.where(missing, 0.0, values)
    for origin, destination in np.argwhere(values < 0)[:1]:
        raise InputError(
            f"{path}: from zone {zones[origin]} to {zones[destination]} it has "
            f"{values[origin, destination]:g} trips. Give 0 or more, or name that in the "
            "attribute NA."
        )
    return Matrix(zones, values.astype(float), chosen)


def _choose(path: Path, key: str, given: str | None, names: list[str]) -> str:
    what = "matrices" if key == "trips" else "lists of zones"
    if given and given not in names:
        raise InputError(f"{path}: none of its {what} is {given!r}. {suggest(given, names)}")
    if not given and len(names) != 1:
        raise InputError(
            f"{path} has {len(names)} {what} ({some(names, 12)}). Set demand.{key} to one."
        )
    if not given:
        note(
            GUESSED,
            tr(
                "{file}: demand.{key} is taken to be {names!r}.",
                file=path.name,
                key=key,
                names=names[0],
            ),
        )
    return given or names[0]


def parse_visum(text: str, source: str) -> tuple[Table, float, float | None]:
    """Return a matrix as a long table, the factor of its values, and the hours that it states."""
    kind, flags = (part.decode() for part in VISUM.findall(text.encode())[0])
    rows: Rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("$NAMES"):
            break
        if (words := line.split()) and words[0][0] not in "*$":
            rows.append((number, words))
    # The flag M adds a row for the mode, and N drops those of the period and the factor.
    first = ("M" in flags) + 2 * ("N" not in flags)
    if len(rows) <= first:
        raise InputError(f"{source} ends before its values. Export the matrix again.")
    factor = (
        1.0 if "N" in flags else _table(source, rows[first - 1 : first], ("factor",)).numbers(0)[0]
    )
    hours = None if "N" in flags else _hours(source, *rows[first - 2])
    rows = {"O": _as_listed, "V": _by_pair, "E": _by_origin}[kind](source, rows[first:])
    return _table(source, rows, _HEADER), float(factor), hours


def _hours(source: str, number: int, words: list[str]) -> float:
    """Return the length of a period, whose ends are hours and minutes, as in `7.30 9.00`."""
    ends = [re.fullmatch(r"(\d+)(?:[.,:](\d\d?))?(?::\d\d)?", word) for word in words]
    if len(ends) != 2 or not all(ends):
        raise InputError(f"{source}, row {number}: expected its period, as in 7.00 9.00.")
    first, last = (int(x[1]) + int((x[2] or "0").ljust(2, "0")) / 60 for x in ends if x)
    return (last - first) % 24


def _as_listed(_: str, rows: Rows) -> Rows:
    return rows


def _by_origin(source: str, rows: Rows) -> Rows:
    """Turn each origin, with its minus, and its destinations and values into rows of one pair."""
    words, origin, found = iter([(n, word) for n, own in rows for word in own]), "", []
    for number, word in words:
        if word.startswith("-"):
            origin = word[1:]
        elif origin and (value := next(words, None)):
            found.append((number, [origin, word, value[1]]))
        else:
            raise InputError(
                f"{source}, row {number}: expected an origin with a minus, and then destinations "
                "with their values. Export the matrix again."
            )
    return found


def _by_pair(source: str, rows: Rows) -> Rows:
    """Turn the count of zones, their ids and all values into rows of one pair each."""
    words = [(number, word) for number, own in rows for word in own]
    count = int(words[0][1]) if words[0][1].isdecimal() else 0
    if not count or len(words) != 1 + count + count**2:
        raise InputError(
            f"{source}, row {words[0][0]}: {words[0][1]} zones are announced, which the "
            f"{len(words) - 1:,} numbers that follow do not fit. Export the matrix again."
        )
    ids = [word for _, word in words[1 : count + 1]]
    return [
        (number, [ids[at // count], ids[at % count], word])
        for at, (number, word) in enumerate(words[count + 1 :])
    ]


def _table(source: str, rows: Rows, header: tuple[str, ...]) -> Table:
    for number, words in rows:
        if len(words) != len(header):
            raise InputError(
                f"{source}, row {number}: expected {', '.join(header)}. Export the matrix again."
            )
    return Table(
        source,
        header,
        np.array([words for _, words in rows], object),
        np.array([number for number, _ in rows]),
    )
