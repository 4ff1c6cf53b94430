"""Shrink a graph to little more than some of its nodes, with the same shortest paths between them.

In each round some other nodes, no two of them neighbours, give way to arcs that pass them by. Arcs
that a detour beats are then dropped. It is the first half of a contraction hierarchy.
"""

from typing import NamedTuple

import numpy as np

from geotransit.city.streets.network import spans
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.threads import cores, in_slices
from geotransit.model import Array, Sparse

# A node goes only if that adds at most so many arcs, before the needless ones are dropped.
_MOST_ADDED = 30
# The rounds end when one takes out less than this share of the nodes.
_LEAST_SHARE = 0.02


class Contracted(NamedTuple):
    """A smaller graph, the sums of the values along each arc, and the node that each node was."""

    graph: Sparse
    sums: Array
    nodes: Array


def contracted(graph: Sparse, values: Array, kept: Array) -> Contracted:
    """Contract the nodes that the mask `kept` spares. Each node has a row of `values`."""
    found, rng = (
        Contracted(graph, values[graph.to], np.arange(graph.size)),
        np.random.default_rng(0),
    )
    while (going := _going(found.graph, kept[found.nodes], rng)).mean() >= _LEAST_SHARE:
        found = _without(found, going)
    return found


def _going(graph: Sparse, kept: Array, rng: np.random.Generator) -> Array:
    """Return a mask of the nodes that are cheaper to take out than all their neighbours."""
    tail, head = graph.rows(), graph.to
    leaving, arriving = np.diff(graph.start), np.bincount(head, minlength=graph.size)
    added = leaving * arriving - leaving - arriving
    going = ~kept & (added <= _MOST_ADDED)
    price = np.where(going, added + rng.random(graph.size), np.inf)
    going[np.where(price[tail] > price[head], tail, head)] = False
    return np.asarray(going)


def _without(old: Contracted, going: Array) -> Contracted:
    graph, tail = old.graph, old.graph.rows()
    staying = np.flatnonzero(~going[tail] & ~going[graph.to])
    into = np.flatnonzero(going[graph.to] & (np.diff(graph.start)[graph.to] > 0))
    owner, onward = spans(graph.start[graph.to[into]], graph.start[graph.to[into] + 1] - 1)
    into = into[owner]

    def joined(values: Array) -> Array:
        return np.concatenate([values[staying], values[into] + values[onward]])

    number, size = np.cumsum(~going) - 1, int((~going).sum())
    tails, heads = (
        number[tail[np.append(staying, into)]],
        number[graph.to[np.append(staying, onward)]],
    )
    cost = joined(graph.value)
    order = np.lexsort((cost, tails * size + heads))
    order = order[
        (np.diff((tails * size + heads)[order], prepend=-1) > 0) & (tails != heads)[order]
    ]
    new = Sparse.from_pairs(tails[order], heads[order], cost[order], size)
    needed = ~_beaten(new, np.unique(number[tail[into]]))
    return Contracted(new.where(needed), joined(old.sums)[order[needed]], old.nodes[~going])


def _beaten(graph: Sparse, tails: Array) -> Array:
    def work(first: int, end: int) -> Array:
        return PathFinder(graph).beaten_arcs(tails[first:end])

    return np.asarray(np.any(in_slices(work, len(tails), len(tails) // (4 * cores()) + 1), axis=0))
