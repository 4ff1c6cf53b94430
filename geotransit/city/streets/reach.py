"""How far it is between many points, on foot or by car."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.network import Streets, spans
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import main_part
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Sparse

# A walk across a zone is this many times the straight distance.
OFF_STREET_DETOUR = 1.3


class SnappedPoints(NamedTuple):
    """Points, by the nearest node of a graph and the metres to it."""

    node: Array
    metres: Array


def graph_near(
    streets: Streets, allowed: Array, kmh: Array | None, points: list[Array]
) -> tuple[Sparse, list[SnappedPoints]]:
    """Build a graph in metres, or in minutes given speeds, with a node near each point.

    Points snap to the connected main part only, never to a stray path or into a tunnel.
    """

    def arcs(also_at: Array | None) -> tuple[Array, ...]:
        pieces = streets.cut(allowed, also_at)
        piece, backward = np.nonzero(allowed[pieces.way])
        ends = np.column_stack([pieces.tail, pieces.head])
        cost = pieces.metres if kmh is None else 0.06 * pieces.metres / kmh[pieces.way]
        where = pieces.way[piece], pieces.first[piece], pieces.last[piece]
        return ends[piece, backward], ends[piece, 1 - backward], cost[piece], *where

    if not allowed.any():
        allowed = np.ones_like(allowed)
    tail, head, _, way, first, last = arcs(None)
    main = main_part(tail, head, len(streets.xy), np.bincount(tail, minlength=len(streets.xy)))
    open_air = main[tail] & main[head] & streets.may_stop[way]
    usable = open_air if open_air.any() else np.ones_like(open_air)
    vertices = np.unique(streets.ways.to[spans(first[usable], last[usable])[1]])
    tree = cKDTree(streets.xy[vertices], balanced_tree=False)
    snapped = [tree.query(xy) for xy in points]
    tail, head, cost, *_ = arcs(vertices[np.concatenate([nearest for _, nearest in snapped])])
    nodes = np.union1d(tail, head)
    graph = Sparse.from_pairs(
        np.searchsorted(nodes, tail), np.searchsorted(nodes, head), cost, len(nodes)
    )
    return graph, [
        SnappedPoints(np.searchsorted(nodes, vertices[at]), metres) for metres, at in snapped
    ]


def within(graph: Sparse, sources: SnappedPoints, targets: SnappedPoints, limit: float) -> Sparse:
    """Return the cost from each source to the targets within a limit.

    Parameters
    ----------
    graph
        The arcs from each node, with their costs.
    sources
        Where to start.
    targets
        Where to end.
    limit
        The greatest cost.
    """
    at_node = Sparse.from_pairs(targets.node, np.arange(len(targets.node)), 0, graph.size)
    has_target = np.diff(at_node.start) > 0

    def work(first: int, end: int) -> list[tuple[Array, Array]]:
        search, rows = PathFinder(graph), []
        for source in range(first, end):
            search.run(sources.node[source : source + 1], sources.metres[source], limit)
            nodes = search.reached[has_target[search.reached]]
            found = np.sort(
                at_node.to[spans(at_node.start[nodes], at_node.start[nodes + 1] - 1)[1]]
            )
            cost = search.cost[targets.node[found]] + targets.metres[found]
            rows.append((found[cost <= limit], cost[cost <= limit]))
        return rows

    rows = [row for part in in_slices(work, len(sources.node), 64) for row in part]
    found = Sparse.from_rows([targets for targets, _ in rows])
    return found._replace(value=np.concatenate([cost for _, cost in rows]))


def dense(square: Sparse) -> Array:
    """Return a square matrix of costs, which are infinite where there is none."""
    matrix = np.full((square.size, square.size), np.inf)
    matrix[square.rows(), square.to] = square.value
    return matrix


def walk_graph(streets: Streets, points: list[Array]) -> tuple[Sparse, list[SnappedPoints]]:
    """Build the graph of walks in metres, with a node near each point.

    Parameters
    ----------
    streets
        The city's streets.
    points
        Sets of positions, in metres.

    Returns
    -------
    tuple[Sparse, list[SnappedPoints]]
        The graph, and each set's nodes in it.
    """
    return graph_near(streets, np.column_stack([streets.walk] * 2), None, points)


def from_all_over(metres: Sparse, spread_m: Array) -> Sparse:
    """Lengthen walks from zones' centres. Trips begin all over a zone, so no stop is at hand.

    Parameters
    ----------
    metres
        The walks from each zone's centre.
    spread_m
        How far each zone spreads.

    Returns
    -------
    Sparse
        The longer walks.
    """
    return metres._replace(
        value=np.hypot(metres.value, OFF_STREET_DETOUR * spread_m[metres.rows()])
    )
