"""Read the streets of an osmnx graph, as if from an OpenStreetMap file."""

import ast
import hashlib
import math
import re
import tempfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely
from pyproj import Transformer
from shapely.errors import ShapelyError

from geotransit.errors import InputError, OutputError
from geotransit.model import Array
from geotransit.runtime.home import cache_home
from geotransit.sources.files.limits import MAX_OSM_MB, check_file
from geotransit.sources.osm.reading import Feature, OsmData, Tags

_NOT_TAGS = {
    "osmid", "osmid_original", "geometry", "length", "reversed", "oneway", "x", "y", "street_count",
    "from", "to", "id",
}  # fmt: skip
# Values of access, of service and of highway.
_STRICTEST_FIRST = (
    "no", "private", "customers", "delivery", "agricultural", "forestry", "permit", "parking_aisle",
    "driveway", "steps", "footway", "corridor", "path", "bridleway", "cycleway", "pedestrian",
    "track", "service", "living_street", "residential", "unclassified", "road", "busway",
    "tertiary", "secondary", "primary", "trunk", "motorway",
)  # fmt: skip


def is_graphml(path: Path) -> bool:
    """Tell by its name whether a file holds a graph.

    Parameters
    ----------
    path
        The file to read.
    """
    return path.suffix.lower() == ".graphml"


def is_graph(source: object) -> bool:
    """Tell whether something is a networkx graph, without importing networkx.

    Parameters
    ----------
    source
        Anything that a user gave as a source.
    """
    return hasattr(source, "graph") and hasattr(source, "edges")


def stored_graph(graph: Any) -> Path:
    """Save a graph in the cache, where a study's settings can refer to it.

    Parameters
    ----------
    graph
        A graph in osmnx's form.

    Returns
    -------
    Path
        The path of its GraphML file.

    Raises
    ------
    InputError
        It is in another form.
    OutputError
        The cache cannot be written.
    """
    import osmnx  # noqa: PLC0415  (slow to import)

    if not (graph.is_multigraph() and "crs" in graph.graph):
        raise InputError("The graph is not in osmnx's form. Give a MultiDiGraph that has a crs.")
    folder = cache_home() / "graphs"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, "streets.graphml")
            osmnx.save_graphml(graph, draft)
            path = folder / hashlib.sha256(draft.read_bytes()).hexdigest()[:16] / draft.name
            path.parent.mkdir(exist_ok=True)
            return draft.replace(path)
    except OSError as error:
        raise OutputError(
            f"{folder} cannot be written ({error.strerror}). "
            "Set GEOTRANSIT_CACHE to another folder."
        ) from error


def read_graphml(path: Path) -> OsmData:
    """Read a file that osmnx saved: in any projection, simplified or not, directed or not.

    Parameters
    ----------
    path
        The file to read.

    Returns
    -------
    OsmData
        Its streets, as if from OpenStreetMap.

    Raises
    ------
    InputError
        It is no whole osmnx graph.
    """
    import networkx as nx  # noqa: PLC0415  (slow to import)

    check_file(path, MAX_OSM_MB)
    try:
        return _as_osm(nx.read_graphml(path, force_multigraph=True))
    except (
        ParseError,
        nx.NetworkXError,
        KeyError,
        ValueError,
        RuntimeError,
        ShapelyError,
    ) as error:
        raise InputError(
            f"{path} is not a whole osmnx graph ({error!r}). Save it with osmnx.save_graphml."
        ) from error


def _as_osm(graph: Any) -> OsmData:
    to_degrees = Transformer.from_crs(graph.graph["crs"], 4326, always_xy=True)
    at = {node: (float(about["x"]), float(about["y"])) for node, about in graph.nodes(data=True)}

    def lonlat(points: Sequence[Any]) -> Array:
        return np.column_stack(to_degrees.transform(*np.array(points).T.tolist())).round(7)

    osm = OsmData()
    for node, about in graph.nodes(data=True):
        if tags := _tags(about):
            osm.nodes.append(Feature(_number(node), tags, lonlat([at[node]])))
    streets: dict[tuple[Any, ...], Feature] = {}
    stated, two_way = {}, set()
    for *ends, about in graph.edges(data=True):
        # An undirected graph keeps an edge's direction in its attributes.
        tail, head = (
            ends if graph.is_directed() or str(about.get("from")) != ends[1] else ends[::-1]
        )
        line = about.get("geometry")
        points = [*shapely.from_wkt(line).coords] if line else [at[tail], at[head]]
        if math.dist(points[0], at[tail]) > math.dist(points[-1], at[tail]):
            points.reverse()
        path = (at[tail], *points[1:-1], at[head])
        if path[::-1] in streets:
            two_way.add(path[::-1])
        else:
            tags, way = {"highway": "road"} | _tags(about), _listed(about.get("osmid", 0))[0]
            streets[path] = Feature(_number(way), tags, lonlat(path))
            stated[path] = {word.lower() for word in _listed(about.get("oneway", "nan"))} - {"nan"}
    # A two-way street is usually an edge each way. Where none is, the tags tell.
    by_edges = graph.is_directed() and bool(two_way)
    for path, street in streets.items():
        if by_edges or stated[path]:
            is_two_way = path in two_way if by_edges else stated[path] <= {"no", "false", "0"}
            street.tags["oneway"] = "no" if is_two_way else "yes"
    osm.highways.extend(streets.values())
    return osm


def _number(name: str) -> int:
    """Return an id as a number. One that is text gets a number of its own."""
    return int(name) if name.lstrip("-").isdecimal() else -zlib.crc32(name.encode())


def _listed(value: object) -> list[str]:
    """Return an attribute's values. Where osmnx joined ways, it lists theirs in no fixed order."""
    if isinstance(value, str) and value[:1] + value[-1:] == "[]":
        with suppress(ValueError, SyntaxError):
            return sorted(map(str, ast.literal_eval(value))) or ["nan"]
    return [str(value)]


def _tags(attributes: dict[str, Any]) -> Tags:
    """Return the tags of a node or an edge. Of several values, the most restrictive holds."""
    tags = {}
    for key in (key for key in attributes if key not in _NOT_TAGS):
        if values := [value for value in _listed(attributes[key]) if value != "nan"]:
            tags[key] = ";".join(values) if key == "maxspeed" else min(values, key=_leniency)
            if key == "highway" and any(value.startswith("motorway") for value in values):
                tags["motorroad"] = "yes"
    return tags


def _leniency(value: str) -> tuple[float, float]:
    """Rank a value by how much it allows: a limit by its size, and a word by `_STRICTEST_FIRST`."""
    word, size = value.removesuffix("_link"), re.match(r"\d+(\.\d+)?", value)
    rank = _STRICTEST_FIRST.index(word) if word in _STRICTEST_FIRST else len(_STRICTEST_FIRST)
    return rank, float(size[0]) if size else math.inf
