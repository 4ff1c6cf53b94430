"""Make a large city from copies of a real one."""

import zipfile
from itertools import product

import numpy as np
import osmium
import pandas as pd
from osmium.osm.mutable import Node, Way

_IDS_PER_TILE = 10**11
_ROADS_PER_SIDE = 8
_TILED_IDS = {"stop_id", "route_id", "trip_id", "shape_id", "route_short_name"}


def write_tiled(source, box, target, columns, rows):
    """Lay copies of a box of a map side by side, joined by roads, and return the whole box."""
    size, tiles = np.subtract(box[2:], box[:2]), list(product(range(columns), range(rows)))
    nodes = {
        node.id: (node.lon, node.lat, dict(node.tags))
        for node in osmium.FileProcessor(str(source), osmium.osm.NODE)
    }
    ways = [
        (way.id, [node.ref for node in way.nodes], dict(way.tags))
        for way in osmium.FileProcessor(str(source), osmium.osm.WAY)
    ]
    gates = [_gates(nodes, ways, axis) for axis in (0, 1)]
    with osmium.SimpleWriter(str(target), overwrite=True) as writer:
        for number, tile in enumerate(tiles):
            first, (east, north) = number * _IDS_PER_TILE, size * tile
            for ref, (lon, lat, tags) in nodes.items():
                writer.add_node(Node(id=first + ref, location=(lon + east, lat + north), tags=tags))
        for number, (x, y) in enumerate(tiles):
            first = number * _IDS_PER_TILE
            for ref, refs, tags in ways:
                writer.add_way(Way(id=first + ref, nodes=[first + r for r in refs], tags=tags))
            roads = [
                [first + leave, tiles.index(neighbour) * _IDS_PER_TILE + enter]
                for neighbour, pairs in zip(((x + 1, y), (x, y + 1)), gates, strict=True)
                if neighbour in tiles
                for leave, enter in pairs
            ]
            for ref, ends in enumerate(roads, first + _IDS_PER_TILE - len(roads)):
                writer.add_way(Way(id=ref, nodes=ends, tags={"highway": "primary"}))
    return [*box[:2], *(box[:2] + size * (columns, rows)).tolist()]


def write_tiled_feed(source, box, target, columns, rows):
    """Give each copy of the box a feed's lines, cut to their calls inside it."""
    with zipfile.ZipFile(source) as feed:
        tables = {name: pd.read_csv(feed.open(name), dtype=str) for name in feed.namelist()}
    stops, calls = tables["stops.txt"], tables["stop_times.txt"]
    lonlat = stops[["stop_lon", "stop_lat"]].astype(float).to_numpy()
    inside = stops.stop_id[((lonlat > box[:2]) & (lonlat < box[2:])).all(axis=1)]
    # The cut may take the only calls that have times.
    clock = pd.Timestamp(0) + pd.to_timedelta(calls.departure_time).interpolate()
    calls["arrival_time"] = calls["departure_time"] = clock.dt.strftime("%H:%M:%S")
    tables["stop_times.txt"] = calls[calls.stop_id.isin(inside)]
    size, tiles = np.subtract(box[2:], box[:2]), list(product(range(columns), range(rows)))
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as feed:
        for name, table in tables.items():
            shared = _TILED_IDS.isdisjoint(table)
            copies = [table] if shared else [_moved(table, tile, size * tile) for tile in tiles]
            feed.writestr(name, pd.concat(copies).to_csv(index=False))


def _moved(table, tile, shift):
    moved = table.copy()
    for column in table:
        if column in _TILED_IDS:
            moved[column] += "/{}.{}".format(*tile)
        elif column.endswith(("_lon", "_lat")):
            moved[column] = table[column].astype(float) + shift[int(column.endswith("_lat"))]
    return moved


def _gates(nodes, ways, axis):
    """Return the last and first node on a main road along an axis, in each band across it."""
    main = [refs for _, refs, tags in ways if tags.get("highway") in {"secondary", "tertiary"}]
    refs = np.array([ref for refs in main for ref in refs[1:-1] if ref in nodes])
    place = np.array([nodes[ref][:2] for ref in refs])
    bands = np.array_split(place[:, 1 - axis].argsort(), _ROADS_PER_SIDE)
    inner = [np.quantile(place[band, axis], [0.98, 0.02], method="nearest") for band in bands]
    return [
        [int(refs[band[(place[band, axis] == edge).argmax()]]) for edge in edges]
        for band, edges in zip(bands, inner, strict=True)
    ]
