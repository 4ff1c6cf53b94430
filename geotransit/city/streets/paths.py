"""Shortest paths over streets: Dijkstra's method, stopped as early as the question allows."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, compiled, hot
from geotransit.compute.heap import Heap, empty_heap, pop, push
from geotransit.model import Array, Sparse

_NO_GOALS = np.zeros(0, np.int32)


@by_reference
class _PathTree(NamedTuple):
    """One search, by node.

    A node has its `cost`, the `parent` and the `arc` by which it was reached, and whether it is
    `settled` or `is_goal`. `order` lists the settled nodes, nearest first.
    """

    cost: Array
    parent: Array
    arc: Array
    settled: Array
    order: Array
    is_goal: Array


class PathFinder:
    """Finds shortest paths on one graph, whose values are the costs of arcs.

    One thread may use it at a time. Each search tidies only what the last one touched, so a
    short one is quick on any graph.

    Parameters
    ----------
    graph
        A row for each node, with the heads and costs of its arcs.
    """

    def __init__(self, graph: Sparse) -> None:
        self._graph = graph
        self._heap = empty_heap(len(graph.to) + graph.size)
        self._tree = _PathTree(
            cost=np.full(graph.size, np.inf),
            parent=np.empty(graph.size, np.int32),
            arc=np.empty(graph.size, np.int32),
            settled=np.zeros(graph.size, np.bool_),
            order=np.empty(graph.size, np.int32),
            is_goal=np.zeros(graph.size, np.bool_),
        )
        self._count = 0

    @property
    def cost(self) -> Array:
        """The cost to each node that the last search settled, and infinity for the others."""
        return self._tree.cost

    @property
    def reached(self) -> Array:
        """The nodes that the last search settled, nearest first."""
        return self._tree.order[: self._count]

    def run(
        self,
        sources: Array,
        costs: Array | float = 0.0,
        limit: float = np.inf,
        goals: Array = _NO_GOALS,
        slack: float = np.inf,
    ) -> None:
        """Search up to `limit`, until all goals are found or the first is `slack` behind.

        Parameters
        ----------
        sources
            The nodes to start from.
        costs
            That of starting at each.
        limit
            The greatest cost.
        goals
            The nodes that are sought, if any.
        slack
            How much dearer than the nearest goal another may be.
        """
        start = Sparse(self._graph.start, sources.astype(np.int32), np.zeros(len(sources)) + costs)
        _forget(self._tree, self._count)
        self._count = _explore(
            self._graph,
            self._tree,
            self._heap,
            start,
            goals.astype(np.int32),
            limit + 0.0,
            slack + 0.0,
        )

    def path(self, node: int) -> Array:
        """Return the nodes from the source to a settled node.

        Parameters
        ----------
        node
            Its number.
        """
        room = np.empty(self._count, np.int32)
        return room[: _walk_back(self._tree.parent, int(node), room)][::-1].copy()

    def through(self, places: Sparse, limit: float, slack: float) -> tuple[Array, Array]:
        """Return the nodes and arcs of the shortest path through one node of each place in turn.

        No leg costs over `limit`, nor ends `slack` behind the nearest node of its place. Without
        such a path there are no nodes.

        Parameters
        ----------
        places
            A row of nodes for each place.
        limit
            The greatest cost of a leg.
        slack
            How much dearer than its place's nearest node a leg's end may be.
        """
        _forget(self._tree, self._count)
        self._count = 0
        return _through(self._graph, self._tree, self._heap, places, limit + 0.0, slack + 0.0)

    def totals(self, values: Array, out: Array) -> None:
        """Add up each arc's row of values along the path to each settled node.

        Parameters
        ----------
        values
            By arc and kind of value.
        out
            Takes the totals, by node and kind.
        """
        _accumulate(self._tree, self._count, values, out)

    def beaten_arcs(self, tails: Array) -> Array:
        """Return a mask of the arcs from some nodes that cost more than another way."""
        _forget(self._tree, self._count)
        beaten, self._count = np.zeros(len(self._graph.to), np.bool_), 0
        start = Sparse(self._graph.start, np.zeros(1, np.int32), np.zeros(1))
        _mark_beaten(self._graph, self._tree, self._heap, start, tails, beaten)
        return beaten


@hot
def _forget(tree: _PathTree, count: int) -> None:
    for node in tree.order[:count]:
        tree.cost[node], tree.settled[node] = np.inf, False


@hot
def _explore(
    graph: Sparse,
    tree: _PathTree,
    heap: Heap,
    start: Sparse,
    goals: Array,
    limit: float,
    slack: float,
) -> int:
    size = count = 0
    for entry in range(len(start.to)):
        node, cost = start.to[entry], start.value[entry]
        if cost < tree.cost[node]:
            tree.cost[node], tree.parent[node] = cost, -1
            size = push(heap, size, cost, node)
    missing = 0 if len(goals) else -1
    for goal in goals:
        missing += not tree.is_goal[goal]
        tree.is_goal[goal] = True
    while size and missing and heap.keys[1] <= limit:
        cost, item, size = pop(heap, size)
        node = np.uint32(item)
        if tree.settled[node]:
            continue
        tree.settled[node], tree.order[count] = True, node
        count += 1
        if tree.is_goal[node]:
            missing, limit = missing - 1, min(limit, cost + slack)
        for arc in range(np.uint64(graph.start[node]), np.uint64(graph.start[node + 1])):
            head, further = np.uint32(graph.to[arc]), cost + graph.value[arc]
            if further < tree.cost[head]:
                tree.cost[head], tree.parent[head], tree.arc[head] = further, node, arc
                size = push(heap, size, further, graph.to[arc])
    for node in heap.items[1 : size + 1]:
        if not tree.settled[node]:
            tree.cost[node] = np.inf
    for goal in goals:
        tree.is_goal[goal] = False
    return count


@compiled
def _through(
    graph: Sparse, tree: _PathTree, heap: Heap, places: Sparse, limit: float, slack: float
) -> tuple[Array, Array]:
    """For each entry of `places`, keep the cost so far, and the last leg's arcs and its start."""
    nodes, start = places.to, places.start
    cost, came_from = np.full(len(nodes), np.inf), np.zeros(len(nodes), np.int64)
    legs = [np.zeros(0, np.int32) for _ in nodes]
    cost[: start[1]] = 0
    for place in range(1, len(start) - 1):
        first, goal, end = start[place - 1 : place + 2]
        if cost[first:goal].min() == np.inf:
            break
        sources = Sparse(graph.start, nodes[first:goal], cost[first:goal])
        most, own_slack = cost[first:goal].min() + limit, slack * (end < len(nodes))
        count = _explore(graph, tree, heap, sources, nodes[goal:end], most, own_slack)
        path = np.empty(count, np.int32)
        for entry in range(goal, end):
            if tree.settled[nodes[entry]]:
                size = _walk_back(tree.parent, nodes[entry], path)
                cost[entry], legs[entry] = tree.cost[nodes[entry]], tree.arc[path[: size - 1]]
                came_from[entry] = first + np.argmax(nodes[first:goal] == path[size - 1])
        _forget(tree, count)
    entry, arcs = start[-2] + cost[start[-2] :].argmin(), np.zeros(0, np.int32)
    if cost[entry] == np.inf:
        return arcs, arcs
    while entry >= start[1]:
        arcs, entry = np.concatenate((legs[entry][::-1], arcs)), came_from[entry]
    return np.concatenate((nodes[entry : entry + 1], graph.to[arcs])), arcs


@hot
def _walk_back(parent: Array, node: int, out: Array) -> int:
    size = 0
    while node >= 0:
        out[size] = node
        size, node = size + 1, parent[node]
    return size


@hot
def _accumulate(tree: _PathTree, count: int, values: Array, out: Array) -> None:
    for node in tree.order[:count]:
        parent, arc = tree.parent[node], tree.arc[node]
        for column in range(values.shape[1]):
            out[node, column] = 0.0 if parent < 0 else out[parent, column] + values[arc, column]


@hot
def _mark_beaten(
    graph: Sparse, tree: _PathTree, heap: Heap, start: Sparse, tails: Array, beaten: Array
) -> None:
    for tail in tails:
        start.to[0], first, end = tail, graph.start[tail], graph.start[tail + 1]
        if end - first < 2:
            continue
        count = _explore(graph, tree, heap, start, graph.to[first:end], np.inf, np.inf)
        for arc in range(first, end):
            beaten[arc] = tree.cost[graph.to[arc]] < graph.value[arc] - 1e-9
        _forget(tree, count)
