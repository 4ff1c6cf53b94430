"""The bus streets as a graph in the form that osmnx and networkx users know."""

from typing import Any

import numpy as np

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.roads import build_roads
from geotransit.city.streets.tags import ROAD_CLASSES


def street_graph(basemap: Basemap) -> Any:
    """Return a simplified MultiDiGraph in degrees. Only edges carry OpenStreetMap's ids.

    Parameters
    ----------
    basemap
        The city's map.
    """
    import networkx as nx  # noqa: PLC0415  (slow to import)

    streets, roads = basemap.streets, build_roads(basemap.streets)
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    nodes = np.unique(roads.tail)
    pieces = streets.cut(streets.bus)
    degree = np.bincount(np.append(pieces.tail, pieces.head))
    for node, (x, y) in zip(
        nodes.tolist(), basemap.frame.to_lonlat(streets.xy[nodes]), strict=True
    ):
        graph.add_node(node, x=float(x), y=float(y), street_count=int(degree[node]))
    shapes = basemap.frame.unflatten(streets.shapes(roads.first, roads.last))
    for edge, way in enumerate(roads.way):
        graph.add_edge(
            int(roads.tail[edge]),
            int(roads.head[edge]),
            osmid=int(streets.osm_id[way]),
            name=streets.names[way],
            highway=ROAD_CLASSES[streets.road_class[way]].name,
            oneway=not streets.bus[way].all(),
            reversed=bool(roads.first[edge] > roads.last[edge]),
            length=float(roads.km[edge] * 1000),
            speed_kph=float(streets.bus_kmh[way]),
            travel_time=float(roads.minutes[edge] * 60),
            geometry=shapes[edge],
        )
    return graph
