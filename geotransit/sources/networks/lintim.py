"""Read LinTim's files: semicolons, fixed columns, and comments after a hash."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geotransit.errors import InputError
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.files.table import Table
from geotransit.sources.files.text import read_text
from geotransit.words import tr

STOP = ("id", "short_name", "name", "x", "y")
STOP_GEO = ("id", "lat", "lon")
EDGE = ("id", "from", "to", "km", "travel_time")
OD = ("from", "to", "demand")
POOL = ("line", "order", "edge")
CONCEPT = (*POOL, "frequency")
_UNIT_KEYS = (
    "time_units_per_minute",
    "period_length",
    "gen_conversion_length",
    "gen_conversion_coordinates",
)
_DEEPEST = 4


def read_giv(path: Path, header: tuple[str, ...], optional: int = 0) -> Table:
    """Read the first columns of a file, of which the last `optional` may be absent."""
    numbers, rows = [], []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cells = [cell.strip().strip('"') for cell in line.partition("#")[0].split(";")]
        if not any(cells):
            continue
        if len(cells) < len(header) - optional:
            raise InputError(f"{path}, row {number}: expected {'; '.join(header)}. Complete it.")
        numbers.append(number)
        rows.append((cells + [""] * optional)[: len(header)])
    grid = np.array(rows, object).reshape(len(rows), len(header))
    return Table(str(path), header, grid, np.array(numbers))


class Units(NamedTuple):
    """What the numbers of a data set are measured in."""

    per_minute: float = 1.0
    period_min: float = 60.0
    km_per_length: float = 1.0
    metres_per_coordinate: float = 1.0


def read_units(folder: Path) -> Units:
    """Read the units of `Config.cnf`, and of the files that it includes."""
    found = _config(folder / "Config.cnf", 0)
    per_minute = found.get("time_units_per_minute") or 1
    units = Units(
        per_minute,
        found.get("period_length", 0) / per_minute or 60,
        found.get("gen_conversion_length") or 1,
        1000 * found.get("gen_conversion_coordinates", 0) or 1,
    )
    if units.period_min != 60:
        note(
            GUESSED,
            tr(
                "{file}: demand and frequencies are taken to be for {period_min:g} min.",
                file=folder,
                period_min=units.period_min,
            ),
        )
    return units


def _config(path: Path, depth: int) -> dict[str, float]:
    found: dict[str, float] = {}
    if depth < _DEEPEST and path.is_file() and path.stat().st_size:
        table = read_giv(path, ("key", "value"), optional=1)
        for row, (key, value) in enumerate(table.cells):
            if key in {"include", "include_if_exists"} and value.endswith(".cnf"):
                found |= _config(path.parent / value, depth + 1)
            elif key in _UNIT_KEYS:
                found[key] = float(table.where(np.array([row])).numbers(1)[0])
    return found


def read_concept(
    path: Path, edges: dict[str, tuple[str, str]]
) -> list[tuple[str, list[str], float]]:
    """Return the id, stops and frequency of each line of a pool or a line concept."""
    table = read_giv(path, CONCEPT, optional=1)
    table = table.where(np.argsort(table.numbers(1), kind="stable"))
    lines, names, frequency = table.ids(0), table.ids(2), table.numbers(3, blank=np.nan)
    for row in np.flatnonzero([name not in edges for name in names])[:1]:
        table.fail(row, f"edge {names[row]} is not in the network. Use the network's edge ids.")
    concept = []
    for line in dict.fromkeys(lines[np.argsort(table.rows)]):
        rows = np.flatnonzero(lines == line)
        ends = [edges[name] for name in names[rows]]
        walks = [_follow(first, ends) for first in ends[0]]
        stops = max(walks, key=len)
        if len(stops) <= len(rows):
            table.fail(
                rows[len(stops) - 1], "this edge does not join the one before. Reorder them."
            )
        concept.append((line, stops, float(frequency[rows[0]])))
    return concept


def _follow(first: str, ends: list[tuple[str, str]]) -> list[str]:
    """Walk along edges, each in either direction, for as long as they join."""
    stops = [first]
    for left, right in ends:
        if stops[-1] not in {left, right}:
            break
        stops.append(right if stops[-1] == left else left)
    return stops
