"""Read LinTim's files: semicolons, fixed columns, and comments after a hash."""

from pathlib import Path

import numpy as np

from geotransit.errors import InputError
from geotransit.sources.table import Table
from geotransit.sources.text import read_text

STOP = ("id", "short_name", "name", "x", "y")
STOP_GEO = ("id", "lat", "lon")
EDGE = ("id", "from", "to", "km", "travel_time")
OD = ("from", "to", "demand")
POOL = ("line", "order", "edge")
CONCEPT = (*POOL, "frequency")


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


def read_config(folder: Path, key: str, default: float) -> float:
    """Return a number from `Config.cnf`."""
    path = folder / "Config.cnf"
    if not path.is_file():
        return default
    table = read_giv(path, ("key", "value"), optional=1)
    table = table.where(table.text(0) == key)
    return (float(table.numbers(1)[-1]) if len(table) else 0) or default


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
