"""Read what a study needs from an OpenStreetMap file."""

import bz2
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import numpy as np
import osmium

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import LEFT_OUT, note
from geotransit.sources.files.limits import MAX_OSM_MB, MAX_UNPACKED_MB, check_file, check_size
from geotransit.sources.osm.writing import (
    current,
    needs_mending,
    pbf_elements,
    write_osm_gz,
    xml_elements,
    xml_line,
)
from geotransit.words import tr

OSM_SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2", ".osm.xml", ".osh", ".osh.gz", ".osh.bz2")
ROUTE_MODES = (
    "bus", "trolleybus", "share_taxi", "tram", "light_rail", "subway", "monorail", "train", "ferry",
)  # fmt: skip
AREA_KEYS = (
    "landuse", "natural", "leisure", "waterway", "amenity", "shop", "office", "aeroway",
    "public_transport", "railway", "place",
)  # fmt: skip
_NODE_KEYS = (
    "place", "highway", "public_transport", "railway", "amenity", "shop", "office", "aeroway",
    "barrier", "maxheight",
)  # fmt: skip
_OF_BUILDINGS = (
    "building", "building:levels", "amenity", "aeroway", "railway", "station", "shop", "office",
    "name",
)  # fmt: skip
_READ_ERRORS = (
    RuntimeError,
    ValueError,
    OSError,
    EOFError,
    zlib.error,
    IndexError,
    KeyError,
    SyntaxError,
    osmium.InvalidLocationError,
)

Tags = dict[str, str]


class Feature(NamedTuple):
    """A node or a way. A way whose nodes the file lacks has one feature for each whole part."""

    id: int
    tags: Tags
    lonlat: Array


class Relation(NamedTuple):
    """A relation, with the type, id and role of each member."""

    id: int
    tags: Tags
    members: list[tuple[str, int, str]]


@dataclass
class OsmData:
    """The features of a file, sorted by the use that we have for them."""

    nodes: list[Feature] = field(default_factory=list)
    highways: list[Feature] = field(default_factory=list)
    buildings: list[Feature] = field(default_factory=list)
    other_ways: list[Feature] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    unplaced_streets: int = 0
    member_nodes: dict[int, Array] = field(default_factory=dict)
    member_ways: dict[int, list[Feature]] = field(default_factory=dict)

    @property
    def multipolygons(self) -> list[Feature]:
        """Each multipolygon, as the points of its ways."""
        found = []
        for relation in self.relations:
            refs = [ref for kind, ref, _ in relation.members if kind == "w"]
            parts = [part.lonlat for ref in refs for part in self.member_ways.get(ref, ())]
            if parts and relation.tags["type"] == "multipolygon":
                found.append(Feature(relation.id, relation.tags, np.vstack(parts)))
        return found

    @property
    def sites(self) -> list[Feature]:
        """Everything that may be a shop, an amenity or a place, however it is mapped."""
        return [*self.buildings, *self.other_ways, *self.multipolygons, *self.nodes]


def is_osm_file(path: Path) -> bool:
    """Tell by its name whether a file holds OpenStreetMap data.

    Parameters
    ----------
    path
        The file to read.
    """
    return path.name.lower().endswith(OSM_SUFFIXES)


def read_osm(path: Path, bounds: tuple[float, ...] | None = None) -> OsmData:
    """Read a file, leaving out ways that lie wholly outside `bounds` (west, south, east, north).

    Parameters
    ----------
    path
        The file to read.
    bounds
        The box to keep, or None for all.

    Returns
    -------
    OsmData
        The ways, features and relations that a study needs.

    Raises
    ------
    InputError
        The file is damaged or too large.
    """
    check_file(path, MAX_OSM_MB)
    try:
        if not _needs_mending(path):
            with suppress(_RepeatedError):
                return _Reader(_opened(path), bounds, strict=True).read()
        return _Reader(_mended(path), bounds, strict=False).read()
    except InputError:
        raise
    except _READ_ERRORS as error:
        raise InputError(
            f"{path} is not a whole OpenStreetMap file ({error}). Download it again."
        ) from error


def _format(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    if b"OSMHeader" in head:
        return "pbf"
    return "osm.gz" if head[:2] == b"\x1f\x8b" else "osm.bz2" if head[:3] == b"BZh" else "osm"


def _opened(path: Path) -> Any:
    """Return a file for libosmium, which on Windows cannot open a path with other letters."""
    if str(path).isascii():
        return osmium.io.File(str(path), _format(path))
    return osmium.io.FileBuffer(path.read_bytes(), _format(path))


def _unpacked(path: Path) -> IO[bytes]:
    opener: Any = {"osm.gz": gzip.open, "osm.bz2": bz2.open}.get(_format(path), open)
    return cast("IO[bytes]", opener(path, "rb"))


def _needs_mending(path: Path) -> bool:
    """Look through XML, whose unpacked size is checked on the way, or ask a PBF file's header."""
    if _format(path) == "pbf":
        return bool(
            osmium.FileProcessor(
                _opened(path), osmium.osm.NOTHING
            ).header.has_multiple_object_versions
        )
    found, block = False, b""
    with _unpacked(path) as file:
        while more := file.read(1 << 24):
            check_size(f"{path}, unpacked,", file.tell(), MAX_UNPACKED_MB)
            found = found or needs_mending(block := block[-200:] + more)
    return found


def _mended(path: Path) -> Any:
    deleted: list[int] = []
    with _unpacked(path) as file:
        elements = pbf_elements(_opened(path)) if _format(path) == "pbf" else xml_elements(file)
        write_osm_gz(data := io.BytesIO(), map(xml_line, current(elements, deleted)))
    if deleted:
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,} deleted objects were left out ({names}).",
                file=path.name,
                count=len(deleted),
                names=some(deleted, 3),
            ),
        )
    return osmium.io.FileBuffer(data.getvalue(), "osm.gz")


class _RepeatedError(Exception):
    """A file holds several versions of an object."""


class _Reader:
    """Three passes, so that the order of the file does not matter: relations, nodes, ways."""

    def __init__(self, file: Any, bounds: tuple[float, ...] | None, *, strict: bool) -> None:
        self.file, self.strict = file, strict
        self.bounds = bounds
        self.data = OsmData()
        self.store = osmium.index.create_map("flex_mem")
        self.locations = osmium.NodeLocationsForWays(self.store)
        self.locations.ignore_errors()
        self.factory = osmium.geom.WKBFactory()
        self.drafts: dict[int, tuple[float, float]] | None = None

    def read(self) -> OsmData:
        for relation in self._each(osmium.osm.RELATION, osmium.filter.KeyFilter("type")):
            self._add_relation(relation)
        for node in self._each(
            osmium.osm.NODE, self.locations, osmium.filter.KeyFilter(*_NODE_KEYS)
        ):
            if node.location.valid():
                position = np.array([[node.lon, node.lat]])
                if self._inside(position):
                    self.data.nodes.append(Feature(node.id, dict(node.tags), position))
        members = [member for relation in self.data.relations for member in relation.members]
        wanted_ways = {ref for kind, ref, _ in members if kind == "w"}
        for way in self._each(osmium.osm.WAY, self.locations):
            self._add_way(way, way.id in wanted_ways)
        for kind, ref, _ in members:
            if kind == "n" and (found := self._position(ref)):
                self.data.member_nodes[ref] = np.array(found)
        for features in (
            self.data.nodes,
            self.data.highways,
            self.data.buildings,
            self.data.other_ways,
            self.data.relations,
        ):
            features.sort(key=attrgetter("id"))
        return self.data

    def _each(self, entity: Any, *steps: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self.file, entity)
        for step in steps:
            processor = processor.with_filter(step)
        last = None
        for item in processor:
            if last == (last := item.id) and self.strict:
                raise _RepeatedError
            yield item

    def _add_relation(self, relation: Any) -> None:
        tags = relation.tags
        kind = tags.get("type")
        if (
            (kind == "route" and tags.get("route") in ROUTE_MODES)
            or kind.startswith("restriction")
            or (kind == "multipolygon" and any(key in tags for key in (*AREA_KEYS, "building")))
        ):
            members = [(member.type, member.ref, member.role) for member in relation.members]
            self.data.relations.append(Relation(relation.id, dict(tags), members))

    def _add_way(self, way: Any, is_member: bool) -> None:
        tags, kept = way.tags, None
        if "highway" in tags:
            kept = self.data.highways
        elif "building" in tags:
            kept = self.data.buildings
        elif any(key in tags for key in AREA_KEYS):
            kept = self.data.other_ways
        elif not is_member:
            return
        whole = self._parts(way)
        self.data.unplaced_streets += not whole and kept is self.data.highways
        parts = [part for part in whole if is_member or self._inside(part)]
        if not parts:
            return
        if kept is self.data.buildings:
            # Buildings are many, and copying all their tags is the slowest part of reading.
            copied = {key: value for key in _OF_BUILDINGS if (value := tags.get(key))}
        else:
            copied = dict(tags)
        features = [Feature(way.id, copied, part) for part in parts]
        if kept is not None:
            kept.extend(features)
        if is_member:
            self.data.member_ways[way.id] = features

    def _parts(self, way: Any) -> list[Array]:
        """Return a way's points, split wherever the file lacks a node."""
        try:
            binary = bytes.fromhex(self.factory.create_linestring(way))
            return [np.frombuffer(binary, offset=9).reshape(-1, 2)]
        except (osmium.InvalidLocationError, RuntimeError):
            parts: list[list[tuple[float, float]]] = [[]]
            for node in way.nodes:
                position = self._position(node.ref)
                if position is None:
                    parts.append([])
                elif position not in parts[-1][-1:]:
                    parts[-1].append(position)
            return [np.array(part) for part in parts if len(part) > 1]

    def _position(self, node: int) -> tuple[float, float] | None:
        if node < 0:
            # Editors give negative ids to nodes not yet uploaded, which osmium's store skips.
            if self.drafts is None:
                nodes = self._each(osmium.osm.NODE)
                self.drafts = {n.id: (n.lon, n.lat) for n in nodes if n.id < 0}
            return self.drafts.get(node)
        try:
            location = self.store.get(node)
        except KeyError:
            return None
        return (location.lon, location.lat) if location.valid() else None

    def _inside(self, lonlat: Array) -> bool:
        if self.bounds is None:
            return True
        west, south, east, north = self.bounds
        x, y = lonlat.T.tolist()
        return bool(min(x) <= east and max(x) >= west and min(y) <= north and max(y) >= south)
