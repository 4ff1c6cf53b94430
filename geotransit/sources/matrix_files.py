"""Read the matrices of transport models: OMX, and Visum's `$O` and `$V` text."""

import re
from pathlib import Path

import numpy as np

from geotransit.errors import InputError, some, suggest
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.limits import MAX_OSM_MB, MAX_TABLE_MB, check_file, check_size
from geotransit.sources.table import Table
from geotransit.words import tr

_HEADER = ("from", "to", "trips")
VISUM = re.compile(r"\s*\$([OV])([A-Z]*)")


def read_omx(path: Path, matrix: str | None, lookup: str | None) -> tuple[Table, dict[str, str]]:
    """Return the cells of a matrix that are not 0, and the names that were chosen."""
    import h5py  # noqa: PLC0415  (slow to import)

    check_file(path, MAX_OSM_MB)
    try:
        with path.open("rb") as raw, h5py.File(raw) as file:
            chosen = {"trips": _choose(path, "trips", matrix, [*file["data"]])}
            data = file["data"][chosen["trips"]]
            check_size(f"{path}, unpacked,", 8 * data.size, MAX_TABLE_MB)
            values, ids = np.asarray(data, float), np.arange(1, len(data) + 1)
            if lookups := [*file.get("lookup", ())]:
                chosen["origin"] = _choose(path, "origin", lookup, lookups)
                ids = file["lookup"][chosen["origin"]][:]
            else:
                note(
                    GUESSED,
                    tr(
                        "{file} names no zones, so they are taken to be numbered from 1.",
                        file=path.name,
                    ),
                )
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a whole OMX file ({error}). Export it again.") from error
    if values.shape != (len(ids), len(ids)):
        raise InputError(
            f"{path}: its matrix is not square with a row for each zone. Export it again."
        )
    names = np.array(
        [
            name.decode(errors="replace") if isinstance(name, bytes) else str(name)
            for name in ids.tolist()
        ],
        object,
    )
    row, column = np.nonzero(values)
    distinct, codes = np.unique(values[row, column], return_inverse=True)
    cells = np.column_stack(
        [names[row], names[column], np.array([*map(str, distinct)], object)[codes]]
    )
    return Table(str(path), _HEADER, cells, row + 1), chosen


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


def parse_visum(text: str, source: str) -> tuple[Table, float]:
    """Return a matrix as a long table, and the factor of its values."""
    kind, flags = VISUM.findall(text)[0]
    rows: list[tuple[int, list[str]]] = []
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
    rows = rows[first:] if kind == "O" else _by_pair(source, rows[first:])
    return _table(source, rows, _HEADER), float(factor)


def _by_pair(source: str, rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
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


def _table(source: str, rows: list[tuple[int, list[str]]], header: tuple[str, ...]) -> Table:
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
