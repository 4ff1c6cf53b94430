"""Read a lines file: a line layer, a LinTim line concept, or text with one route a row."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.errors import InputError, suggest
from geotransit.model import Array
from geotransit.model.service import DAYS, OPEN, Service, Spans
from geotransit.runtime.notes import GUESSED, LEFT_OUT, REPAIRED, note
from geotransit.sources.files.containers import plain_suffix
from geotransit.sources.files.layers import Layer, read_layer
from geotransit.sources.files.numbers import parse_numbers
from geotransit.sources.files.table import Table, clean_id
from geotransit.sources.files.text import read_text
from geotransit.sources.gtfs.patterns import mode_of
from geotransit.sources.networks import lintim
from geotransit.sources.networks.service_text import parse_service
from geotransit.words import tr

SERVICE_FIELDS = tuple(f"service_{day}" for day in DAYS)
_ROUTE_FIELDS = "route_short_name", "route_shor", "route_id", "line_id", "route_ref"
_SHAPEFILE_BYTES = 254, 255
_TRUE = {"1", "1.0", "true", "yes"}
# Two parts are the directions of a line if they never part by more than this share of its length.
_BESIDE = 0.1
_MODES = ("bus", "trolleybus", "brt", "tram", "subway", "train", "coach", "ferry", "other")
_OTHER_WORDS = (
    dict.fromkeys(("minibus", "midibus", "microbus", "shuttle", "sharetaxi", "autobus"), "bus")
    | dict.fromkeys(("lightrail", "lrt", "streetcar", "tramway"), "tram")
    | dict.fromkeys(("metro", "underground"), "subway")
    | {"rail": "train"}
)


@dataclass(frozen=True)
class Sketch:
    """A line or one of its patterns, as a file gives it. What it leaves open is NaN or empty.

    `minutes` are the times of its hops, and `length_km` and `running_min` its whole when saved. Its
    lists may have lost their ends if it `is_cut`, as by a shapefile.
    """

    id: str
    source: str
    stop_ids: tuple[str, ...] = ()
    via_ids: tuple[str, ...] = ()
    through_ids: tuple[str, ...] = ()
    path: Array | None = None
    name: str = ""
    mode: str = "bus"
    loop: bool = False
    one_way: bool | None = None
    headway_min: float = np.nan
    vehicles: float = np.nan
    speed_kmh: float = np.nan
    dwell_min: float = np.nan
    minutes: tuple[float, ...] = ()
    length_km: float = np.nan
    running_min: float = np.nan
    turn_min: float = 0.0
    service: Service = OPEN
    leaves_at_min: float = np.nan
    is_cut: bool = False


def read_sketches(
    path: Path,
    stop_ids: tuple[str, ...],
    edges: dict[str, tuple[str, str]],
    period_min: float,
    crs: str | None,
    area: Any,
) -> list[Sketch]:
    """Read a lines file.

    A line concept counts departures in `period_min`.

    Parameters
    ----------
    path
        The file to read.
    stop_ids
        Those of the study's stops.
    edges
        The ends of each link of a network folder, by id.
    period_min
        The period of a line concept.
    crs
        The projection to assume if the file states none.
    area
        Where the lines should lie, in degrees.

    Returns
    -------
    list[Sketch]
        Each line or pattern, as the file gives it.

    Raises
    ------
    InputError
        The file cannot be read, or holds no line.
    """
    suffix = plain_suffix(path)
    if suffix in {".lin", ".giv"}:
        sketches = _from_concept(path, edges, period_min)
    elif suffix in {".txt", ".csv", ".tsv", ""} and "LINESTRING" not in read_text(path).upper():
        sketches = _from_text(path, stop_ids)
    else:
        sketches = sketches_of(read_layer(path, (1,), crs, area))
    if not sketches:
        raise InputError(f"{path} holds no line that runs. Add one, as in 1-2-3-6.")
    return sketches


def _from_concept(path: Path, edges: dict[str, tuple[str, str]], period_min: float) -> list[Sketch]:
    return [
        Sketch(line, f"{path}, line {line}", tuple(stops), headway_min=period_min / frequency)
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
            sketches.append(Sketch(str(len(sketches) + 1), f"{path}, row {number}", tuple(ids)))
    return sketches


def _one_path(shape: Any, source: str, *, one_way: bool) -> Array:
    """Return the points of a line that may be in several parts."""
    parts = shapely.get_parts(shape)
    if len(parts) > 2 or (len(parts) == 2 and (one_way or not _side_by_side(*parts))):
        parts = shapely.get_parts(shapely.line_merge(shape))
    if len(parts) == 2 and not one_way and _side_by_side(*parts):
        note(
            GUESSED,
            tr("{file}: its two parts are taken as the two directions of one line.", file=source),
        )
        parts = parts[:1]
    if len(parts) == 1:
        return np.asarray(shapely.get_coordinates(parts[0]))
    note(
        REPAIRED,
        tr(
            "{file}: its {count} parts were joined across their gaps. Check the line's map.",
            file=source,
            count=len(parts),
        ),
    )
    path, *rest = map(shapely.get_coordinates, parts)
    while rest:
        gaps = np.array([np.hypot(*(part[[0, -1], None] - path[[-1, 0]]).T).T for part in rest])
        number, backwards, in_front = np.unravel_index(gaps.argmin(), gaps.shape)
        part = rest.pop(number)[:: -1 if backwards else 1]
        path = np.vstack([part[::-1], path] if in_front else [path, part])
    return np.asarray(path)


def _side_by_side(one: Any, other: Any) -> bool:
    return bool(shapely.hausdorff_distance(one, other) < _BESIDE * min(one.length, other.length))


def sketches_of(layer: Layer) -> list[Sketch]:
    """Read the features of a line layer. Those that share an id are one line's patterns.

    Parameters
    ----------
    layer
        The features.

    Returns
    -------
    list[Sketch]
        Each line or pattern, as the layer gives it.

    Raises
    ------
    InputError
        A field cannot be used.
    """
    table = layer.table
    if table.find("empty_vehicles") is not None:
        note(
            GUESSED,
            tr(
                "These lines seem to be PRT guideways, which cannot be drawn. They are run as "
                "buses."
            ),
        )

    def text(*names: str) -> Array:
        return table.text(table.find(*names))

    numbers = {
        key: table.optional_numbers(key, key[:10], key.partition("_")[0])
        for key in ("headway_min", "vehicles", "speed_kmh", "dwell_min")
    }
    service = {key: text(key, key[:10]) for key in SERVICE_FIELDS}
    has_service = np.any([cells != "" for cells in service.values()], axis=0)
    for key in ("headway_min", "vehicles", "speed_kmh"):
        # A line that runs only outside the study hours has no vehicles in them.
        is_zero = (numbers[key] == 0) & ((key != "vehicles") | ~has_service)
        for row in np.flatnonzero(is_zero)[:1]:
            table.fail(row, f"{key} is 0. Give more, or leave it blank.")
    numbers["length_km"] = parse_numbers(text("length_km"), ".")
    numbers["running_min"] = parse_numbers(text("running_min", "running_mi"), ".")
    numbers["turn_min"] = table.optional_numbers("turn_min", default=0.0)
    numbers["leaves_at_min"] = table.optional_numbers("leaves_at_min", "leaves_at_") % 60
    ids, names, mode = (
        _line_ids(table),
        text("name", "route_long_name", "route_long"),
        _modes(table),
    )
    stops, via, loop, one_way = (text(key) for key in ("stops", "via", "loop", "one_way"))
    minutes, through = text("hop_min"), text("through")
    return [
        Sketch(
            id=clean_id(ids[row]) or f"new {row + 1}",
            source=f"{table.source}, {table.unit} {table.rows[row]}",
            stop_ids=_listed(stops[row]),
            via_ids=_listed(via[row]),
            through_ids=_listed(through[row]),
            path=_one_path(
                shape,
                f"{table.source}, {table.unit} {table.rows[row]}",
                one_way=one_way[row].lower() in _TRUE,
            ),
            name=names[row],
            mode=mode[row],
            loop=loop[row].lower() in _TRUE,
            one_way=one_way[row].lower() in _TRUE if one_way[row] else None,
            minutes=_minutes(
                table,
                row,
                minutes[row].rpartition("|")[0] if _is_cut(minutes[row]) else minutes[row],
            ),
            is_cut=any(_is_cut(cells[row]) for cells in (stops, via, through, minutes)),
            service=tuple(_spans(table, row, key, cells[row]) for key, cells in service.items()),
            **{key: float(values[row]) for key, values in numbers.items()},
        )
        for row, shape in enumerate(layer.shapes)
    ]


def _line_ids(table: Table) -> Array:
    """Return the line of each feature. Where features have directions, `id` is their own."""
    usual, by_route = ("line", "id", "ref", "route"), _ROUTE_FIELDS
    has_directions = table.find("direction_id", "direction_", "direction") is not None
    order = (usual[0], *by_route, *usual[:0:-1]) if has_directions else (*usual, *by_route)
    filled = [at for at in table.fitting(*order) if (table.text(at) != "").any()]
    route = table.find("route_id")
    for column in filled:
        # Two operators may each have a line 1.
        pairs = set(zip(table.text(column), table.text(route), strict=True))
        if table.header[column].lower() not in by_route or len(pairs) == len(
            set(table.text(column))
        ):
            if table.header[column].lower() in by_route:
                text = tr("{file}: features with the same {column} are one line.")
                note(GUESSED, text(file=table.source, column=table.header[column]))
            return table.text(column)
    return table.text(None)


def _modes(table: Table) -> list[str]:
    words, kinds = table.text(table.find("mode")), table.text(table.find("route_type"))
    known = {word: _mode(table.source, word) for word in set(words)}
    return [
        mode_of(int(clean_id(kind))) if not word and clean_id(kind).isdecimal() else known[word]
        for word, kind in zip(words, kinds, strict=True)
    ]


def _is_cut(cell: str) -> bool:
    return len(cell.encode()) in _SHAPEFILE_BYTES


def _listed(cell: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in cell.split("|")) if "|" in cell else ()


def _minutes(table: Table, row: int, cell: str) -> tuple[float, ...]:
    minutes = parse_numbers(np.array(cell.replace(",", ".").split("|"), object), ".")
    if cell and not ((minutes >= 0) & (minutes < np.inf)).all():
        table.fail(row, f"hop_min is {cell!r}. List minutes as in 2|1.5|3, or leave it blank.")
    return tuple(minutes.tolist()) if cell else ()


def _spans(table: Table, row: int, key: str, cell: str) -> Spans | None:
    try:
        return parse_service(cell)
    except ValueError as error:
        remedy = tr('Write it as "06:00-09:00 every 10; 09:00-22:00 every 20; 23:15", or "none"')
        # A shapefile cuts a field's name short, and such a name may stand for something else.
        if table.find(key) is not None:
            table.fail(row, f"in {key}, {error}. {remedy}, or leave it blank.")
        note(
            LEFT_OUT,
            tr(
                "{file}: {key} is not used, as {error}. {remedy}.",
                file=table.source,
                key=key[:10],
                error=error,
                remedy=remedy,
            ),
        )
        return None


def _mode(source: str, word: str) -> str:
    plain = re.sub(r"[\s_-]", "", word.lower()) or "bus"
    if plain in _MODES:
        return plain
    if plain in _OTHER_WORDS:
        note(
            GUESSED,
            tr(
                "{file}: mode {word!r} is taken as {other_words!r}.",
                file=source,
                word=word,
                other_words=_OTHER_WORDS[plain],
            ),
        )
        return _OTHER_WORDS[plain]
    note(
        GUESSED,
        tr(
            "{file}: mode {word!r} is unknown, so it is no bus: it keeps to its drawn path, at its "
            "speed_kmh or else as fast as rail. {modes}",
            file=source,
            word=word,
            modes=suggest(word, _MODES),
        ),
    )
    return word.lower()
