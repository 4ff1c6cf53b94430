"""The drive of least effort from each of many stops to each other."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from geotransit.city.streets.contraction import Contracted, contracted
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.compiled import compiled, hot
from geotransit.compute.threads import in_slices, on_cores
from geotransit.model import Array, Sparse

# Contracting the streets takes about as long as searching them from so many stops.
_CONTRACTED_FROM = 150
_REMEMBERED = 600


class Drives(NamedTuple):
    """Pairs of stops, by origin and then destination. `totals` has a row for each kind of value."""

    origin: Array
    destination: Array
    effort: Array
    totals: Array


def drives_between(turns: Sparse, values: Array, points: Sparse, limit: float = np.inf) -> Drives:
    """Drive between stops within an effort of `limit`, and add up each edge's row of `values`.

    Each stop has a row of `points`: the edges at whose ends a bus can call.
    """
    stop_of = np.full(turns.size, -1)
    stop_of[points.to] = points.rows()
    graph, sums, edges = (
        contracted(turns, values, stop_of >= 0)
        if points.size >= _CONTRACTED_FROM
        else Contracted(turns, values[turns.to], np.arange(turns.size))
    )
    stop_of, sources = stop_of[edges], points._replace(to=np.searchsorted(edges, points.to))

    def work(first: int, end: int) -> tuple[Array, Array]:
        search, totals = PathFinder(graph), np.empty((graph.size, sums.shape[1]))
        pairs = np.empty((2, (end - first) * points.size), np.int32)
        found, size = np.empty((1 + sums.shape[1], pairs.shape[1]), np.float32), 0
        for stop in range(first, end):
            search.run(sources.row(stop), limit=limit)
            search.totals(sums, totals)
            nearest = _first_reached(search.reached, stop_of, points.size)
            size = _add_drives(stop, nearest, search.cost, totals, pairs, found, size)
        return pairs[:, :size].copy(), found[:, :size].copy()

    parts = in_slices(work, points.size, min(points.size // 8 + 1, 64))
    pairs, found = on_cores(np.hstack, zip(*parts, strict=True))
    return Drives(pairs[0], pairs[1], found[0], found[1:])


@compiled
def _first_reached(reached: Array, stop_of: Array, stops: int) -> Array:
    """Return by stop the first of its nodes that a search `reached`, or -1."""
    nearest = np.full(stops, -1)
    for node in reached[::-1]:
        if stop_of[node] >= 0:
            nearest[stop_of[node]] = node
    return nearest


@hot
def _add_drives(
    origin: int, nearest: Array, cost: Array, totals: Array, pairs: Array, found: Array, size: int
) -> int:
    """Add a column for each stop that was reached, and return how many there now are.

    `cost` and `totals` are by node. A column of `pairs` holds a drive's two stops, and one of
    `found` its cost and its totals.
    """
    for stop, node in enumerate(nearest):
        if node >= 0 and stop != origin:
            pairs[0, size], pairs[1, size], found[0, size] = origin, stop, cost[node]
            for kind in range(totals.shape[1]):
                found[1 + kind, size] = totals[node, kind]
            size += 1
    return size


class DriveTable:
    """Totals of the drives between any stops. It remembers them for few, as those come again."""

    def __init__(self, turns: Sparse, values: Array, points: Sparse) -> None:
        self._turns, self._values, self._points = turns, values, points
        self._from = lru_cache(_REMEMBERED)(self._drive_from)

    def between(self, stops: Array) -> Array:
        """Return a square table for each kind of value, for some distinct stops."""
        found = np.full((self._values.shape[1], len(stops), len(stops)), np.inf)
        if len(stops) < _CONTRACTED_FROM:
            for row, stop in enumerate(stops.tolist()):
                found[:, row] = self._from(stop)[stops].T
        else:
            ends = Sparse.from_rows([self._points.row(stop) for stop in stops])
            drives = drives_between(self._turns, self._values, ends)
            found[:, drives.origin, drives.destination] = drives.totals
        return np.where(np.eye(len(stops)), 0, found)

    def _drive_from(self, stop: int) -> Array:
        points, search = self._points, PathFinder(self._turns)
        totals = np.full((self._turns.size, self._values.shape[1]), np.inf)
        search.run(points.row(stop))
        search.totals(self._sums, totals)
        furthest_first = np.argsort(-search.cost[points.to], kind="stable")
        found = np.full((points.size, totals.shape[1]), np.inf, np.float32)
        found[points.rows()[furthest_first]] = totals[points.to[furthest_first]]
        return found

    @cached_property
    def _sums(self) -> Array:
        return np.asarray(self._values[self._turns.to])
