"""The literature's scoring of a route set, written apart from the product to check it."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


def rows(folder: Path, word: str):
    with next(folder.glob(f"*{word}*")).open() as file:
        return list(csv.DictReader(file))


def score_routes(folder, routes, count, min_stops, max_stops, transfer_min=5):
    """Check every rule, and return the mean trip time and the total route time."""
    ids = [row["id"] for row in rows(folder, "nodes")]
    minutes = {(row["from"], row["to"]): float(row["travel_time"]) for row in rows(folder, "links")}
    assert len({min(tuple(route), tuple(route[::-1])) for route in routes}) == len(routes) == count
    assert all(min_stops <= len(set(route)) == len(route) <= max_stops for route in routes)
    assert {stop for route in routes for stop in route} == set(ids)
    node = {stop: at for at, stop in enumerate(ids)}
    arcs = []
    for number, route in enumerate(routes):
        for stop in route:
            aboard = node.setdefault((number, stop), len(node))
            arcs += [(node[stop], aboard, transfer_min / 2), (aboard, node[stop], transfer_min / 2)]
        for a, b in [*pairwise(route), *pairwise(route[::-1])]:
            arcs.append((node[number, a], node[number, b], minutes[a, b]))
    tail, head, cost = zip(*arcs, strict=True)
    times = dijkstra(csr_array((cost, (tail, head)), (len(node),) * 2), indices=range(len(ids)))
    assert np.isfinite(times).all()
    demand = [(node[r["from"]], node[r["to"]], float(r["demand"])) for r in rows(folder, "demand")]
    total = sum(trips * (times[a, b] - transfer_min) for a, b, trips in demand)
    route_time = sum(minutes[pair] for route in routes for pair in pairwise(route))
    return total / sum(trips for *_, trips in demand), route_time


def hypervolume(points, reference):
    """Return the area that the points dominate, up to a reference point."""
    x, y = np.unique(points[(points < reference).all(axis=1)], axis=0).T
    return float(np.diff(x, append=reference[0]) @ (reference[1] - np.minimum.accumulate(y)))
