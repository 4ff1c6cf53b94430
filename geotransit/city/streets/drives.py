"""The drive of least effort from each of many stops to each other."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from geotransit.city.streets.contraction import Contracted, contracted
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.threads import in_slices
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

    def work(first: int, end: int) -> Array:
        search, totals = PathFinder(graph), np.empty((graph.size, sums.shape[1]))
        rows, nearest = [np.zeros((3 + sums.shape[1], 0))], np.empty(points.size, np.int64)
        for stop in range(first, end):
            search.run(sources.row(stop), limit=limit)
            search.totals(sums, totals)
            # Of a stop's points, the one that was reached first is written last.
            reached = search.reached[stop_of.take(search.reached) >= 0][::-1]
            nearest[:], nearest[stop_of[reached]], nearest[stop] = -1, reached, -1
            others = np.flatnonzero(nearest >= 0)
            ends = nearest[others]
            row = np.full(len(others), stop), others, search.cost[ends], totals.take(ends, 0).T
            rows.append(np.vstack(row))
        return np.hstack(rows, dtype=np.float32)

    table = np.hstack(in_slices(work, points.size, min(points.size // 8 + 1, 64)))
    return Drives(table[0].astype(np.int32), table[1].astype(np.int32), table[2].copy(), table[3:])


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
