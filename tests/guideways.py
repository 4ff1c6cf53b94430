"""Check the rules of a PRT network on its drawn paths, by shapely and networkx alone."""

from itertools import combinations

import networkx as nx
import numpy as np
import shapely


def broken_rule_on_paths(links, lines):
    """Name the first rule that some guideways break, given their stations and their lines."""
    where = {
        tail: shapely.Point(line.coords[0]) for (tail, _), line in zip(links, lines, strict=True)
    }
    tracks = {frozenset(link): line for link, line in zip(links, lines, strict=True)}
    for (_, head), line in zip(links, lines, strict=True):
        if head not in where or where[head].distance(shapely.Point(line.coords[-1])) > 0.1:
            return "gap"
    for (one, first), (other, second) in combinations(tracks.items(), 2):
        shared = shapely.MultiPoint([where[station] for station in one & other]).buffer(0.5)
        if not first.intersection(second).difference(shared).is_empty:
            return "crossing"
    graph = nx.DiGraph(links)
    for station in graph:
        entering, leaving = set(graph.pred[station]), set(graph.succ[station])
        if not (1 <= len(entering) <= 2 and 1 <= len(leaving) <= 2):
            return "degree"
        ring = where[station].buffer(1).exterior
        around = sorted(
            entering | leaving,
            key=lambda other: ring.project(
                ring.intersection(tracks[frozenset((station, other))]).centroid
            ),
        )
        if len(around) == 4 and (around[0] in entering) == (around[2] in entering):
            return "junction"
    strong = nx.number_strongly_connected_components(graph)
    return None if strong == nx.number_weakly_connected_components(graph) else "components"


def share_along(lines, corridors, metres=3):
    """Return the share of some lines that lies beside any of some shapes."""
    points = np.concatenate([line.interpolate(np.arange(0, line.length, 5)) for line in lines])
    near = shapely.STRtree(corridors).query(points, "dwithin", metres)[0]
    return len(set(near)) / len(points)
