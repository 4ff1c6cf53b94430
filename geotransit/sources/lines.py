"""Read a lines file: a line layer, a LinTim line concept, or text with one route a row."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.errors import InputError, suggest
from geotransit.model import Array
from geotransit.model.network import split_loop
from geotransit.sources import lintim
from geotransit.sources.layers import read_layer
from geotransit.sources.table import Table, clean_id, match_ids
from geotransit.sources.text import read_text

_TRUE = {"1", "1.0", "true", "yes"}


@dataclass(frozen=True)
class Sketch:
    """A line as a file gives it, with NaN, None or nothing for what it leaves open."""

    id: str
    source: str
    stops: tuple[int, ...] = ()
    via: tuple[int, ...] = ()
    path: Array | None = None
    name: str = ""
    mode: str = "bus"
    loop: bool = False
    one_way: bool = False
    headway_min: float = np.nan
    vehicles: float = np.nan
    speed_kmh: float = np.nan
    dwell_min: float = np.nan


def read_sketches(
    path: Path,
    stop_ids: tuple[str, ...],
    edges: dict[str, tuple[str, str]],
    crs: str | None,
    area: Any,
) -> list[Sketch]:
    """Read a lines file. `edges` gives the ends of each link of a network folder, by id."""
    suffix = path.suffix.lower()
    if suffix in {".lin", ".giv"}:
        sketches = _from_concept(path, stop_ids, edges)
    elif suffix in {".txt", ".csv", ".tsv", ""} and "LINESTRING" not in read_text(path).upper():
        sketches = _from_text(path, stop_ids)
    else:
        layer = read_layer(path, (1,), crs, area)
        sketches = _from_layer(layer.table, [_one_path(shape) for shape in layer.shapes], stop_ids)
    if not sketches:
        raise InputError(f"{path} holds no line that runs. Add one, as in 1-2-3-6.")
    return sketches


def _listed(name: str, source: str, ids: list[str], known: tuple[str, ...], **more: Any) -> Sketch:
    stops = tuple(match_ids(ids, known).tolist())
    if -1 in stops:
        missing = ids[stops.index(-1)]
        raise InputError(f"{source}: there is no stop {missing!r}. {suggest(missing, known)}")
    stops, loop = split_loop(stops)
    if len(set(stops)) < 2:
        raise InputError(f"{source}: a line needs two stops or more. Write it as 1-2-3-6.")
    return Sketch(name, source, stops, loop=loop, **more)


def _from_concept(
    path: Path, stop_ids: tuple[str, ...], edges: dict[str, tuple[str, str]]
) -> list[Sketch]:
    return [
        _listed(line, f"{path}, line {line}", stops, stop_ids, headway_min=60 / frequency)
        for line, stops, frequency in lintim.read_concept(path, edges)
        if frequency != 0
    ]


def _from_text(path: Path, stop_ids: tuple[str, ...]) -> list[Sketch]:
    known, sketches = set(stop_ids), list[Sketch]()
    for number, row in enumerate(read_text(path).split("\n"), 1):
        text = row.partition("#")[0].strip(' \t",;')
        if text:
            # Ids may hold hyphens themselves, and are then parted by spaces or commas.
            loose = re.split(r"[\s,;]+", text)
            parts = loose if known.issuperset(loose) else re.split(r"[\s,;\u2013\u2014-]+", text)
            ids = [clean_id(part) for part in parts if part]
            sketches.append(_listed(str(len(sketches) + 1), f"{path}, row {number}", ids, stop_ids))
    return sketches


def _one_path(shape: Any) -> Array:
    parts = shapely.get_parts(shape)
    merged = shapely.line_merge(shape) if len(parts) > 1 else shape
    return np.asarray(
        shapely.get_coordinates(merged if merged.geom_type == "LineString" else shape)
    )


def _from_layer(table: Table, paths: list[Any], stop_ids: tuple[str, ...]) -> list[Sketch]:
    def text(*names: str) -> Array:
        return table.text(table.find(*names))

    numbers = {
        key: table.optional_numbers(key, key[:10], key.partition("_")[0])
        for key in ("headway_min", "vehicles", "speed_kmh", "dwell_min")
    }
    for key in ("headway_min", "vehicles", "speed_kmh"):
        for row in np.flatnonzero(numbers[key] == 0)[:1]:
            table.fail(row, f"{key} is 0. Give more, or leave it blank.")
    given = text("line", "id", "ref", "route")
    ids = np.array([clean_id(cell) or f"new {row + 1}" for row, cell in enumerate(given)], object)
    table.refuse_repeats(ids, "the line")
    return [
        Sketch(
            id=ids[row],
            source=f"{table.source}, {table.unit} {table.rows[row]}",
            stops=_stop_list(text("stops")[row], stop_ids),
            via=_stop_list(text("via")[row], stop_ids),
            path=path,
            name=text("name")[row],
            mode=text("mode")[row].lower() or "bus",
            loop=text("loop")[row].lower() in _TRUE,
            one_way=text("one_way")[row].lower() in _TRUE,
            **{key: float(values[row]) for key, values in numbers.items()},
        )
        for row, path in enumerate(paths)
    ]


def _stop_list(cell: str, stop_ids: tuple[str, ...]) -> tuple[int, ...]:
    """Read ids parted by bars. A list from another study is of no use, and counts as none."""
    stops = match_ids(cell.split("|"), stop_ids) if "|" in cell else np.array([-1])
    return tuple(stops.tolist()) if stops.min() >= 0 else ()
