"""Read the streets of an osmnx graph, as if from an OpenStreetMap file."""

import hashlib
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from pyproj import Transformer

from geotransit.errors import InputError, OutputError
from geotransit.model import Array
from geotransit.runtime.home import cache_home
from geotransit.sources.limits import MAX_OSM_MB, check_file
from geotransit.sources.osm_file import Feature, OsmData, Tags

_NOT_TAGS = {"osmid", "geometry", "length", "reversed", "oneway", "x", "y", "street_count"}


def is_graphml(path: Path) -> bool:
    """Tell by its name whether a file holds a graph."""
    return path.suffix.lower() == ".graphml"


def is_graph(source: object) -> bool:
    """Tell whether something is a networkx graph, without importing networkx."""
    return hasattr(source, "graph") and hasattr(source, "edges")


def stored_graph(graph: Any) -> Path:
    """Save a graph in the cache, where a study's settings can refer to it."""
    import osmnx  # noqa: PLC0415  (slow to import)

    if not (graph.is_multigraph() and graph.is_directed() and "crs" in graph.graph):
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
    """Read a file that osmnx saved, in any projection, simplified or not."""
    import networkx as nx  # noqa: PLC0415  (slow to import)
    import osmnx  # noqa: PLC0415

    check_file(path, MAX_OSM_MB)
    try:
        return _as_osm(osmnx.load_graphml(path))
    except (ParseError, nx.NetworkXError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a whole osmnx graph ({error!r}). Save it with osmnx.save_graphml."
        ) from error


def _as_osm(graph: Any) -> OsmData:
    to_degrees = Transformer.from_crs(graph.graph["crs"], 4326, always_xy=True)
    at = {node: (about["x"], about["y"]) for node, about in graph.nodes(data=True)}

    def lonlat(points: Sequence[Any]) -> Array:
        return np.column_stack(to_degrees.transform(*np.array(points).T.tolist())).round(7)

    osm = OsmData()
    for node, about in graph.nodes(data=True):
        if tags := _tags(about):
            osm.nodes.append(Feature(node, tags, lonlat([at[node]])))
    # A two-way street is an edge in each direction, and becomes one way.
    streets: dict[tuple[Any, ...], Feature] = {}
    for tail, head, about in graph.edges(data=True):
        points = [*about["geometry"].coords] if "geometry" in about else [at[tail], at[head]]
        if math.dist(points[0], at[tail]) > math.dist(points[-1], at[tail]):
            points.reverse()
        path = (at[tail], *points[1:-1], at[head])
        if twin := streets.get(path[::-1]):
            twin.tags["oneway"] = "no"
        else:
            tags = {"highway": "road"} | _tags(about) | {"oneway": "yes"}
            streets[path] = Feature(int(np.ravel(about.get("osmid", 0))[0]), tags, lonlat(path))
    osm.highways.extend(streets.values())
    return osm


def _tags(attributes: dict[str, Any]) -> Tags:
    """Return tags as text. Where osmnx joined ways, it lists their values in no fixed order."""
    return {
        key: (";".join if key == "maxspeed" else min)(sorted(map(str, value)))
        if isinstance(value, list)
        else str(value)
        for key, value in attributes.items()
        if key not in _NOT_TAGS and value not in ("nan", [])
    }
