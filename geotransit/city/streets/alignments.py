"""Paths along streets for track of its own, which ignores one-way rules but not corners."""

from typing import NamedTuple

import numpy as np

from geotransit.city.streets.network import Streets
from geotransit.city.streets.paths import PathFinder
from geotransit.model import Array, Links, Sparse

# A right angle costs as much as so many metres.
_CORNER_M = 100.0


class Steps(NamedTuple):
    """Pairs of street vertices that track may join, and what each metre between them costs."""

    ends: Array
    per_m: Array

    @staticmethod
    def along(streets: Streets, per_m: Array) -> "Steps":
        """Return the steps of each way that has a finite cost.

        Parameters
        ----------
        streets
            The city's streets.
        per_m
            The cost of a metre of each way.
        """
        vertices, way = streets.ways.to, streets.ways.rows()
        at = np.flatnonzero((way[1:] == way[:-1]) & np.isfinite(per_m)[way[1:]])
        return Steps(np.column_stack([vertices[at], vertices[at + 1]]), per_m[way[at]])

    def joined(self, other: "Steps") -> "Steps":
        """Return these steps and some more.

        Parameters
        ----------
        other
            The steps to add.
        """
        return Steps(np.vstack([self.ends, other.ends]), np.append(self.per_m, other.per_m))


class Aligner:
    """Finds the cheapest paths from one place to others. Its nodes are steps, in each direction.

    Parameters
    ----------
    xy
        The vertices, in metres.
    steps
        The steps between them that may be used.
    max_turn_deg
        The sharpest turn that is allowed.
    """

    def __init__(self, xy: Array, steps: Steps, max_turn_deg: float = 135.0) -> None:
        usable = np.isfinite(steps.per_m) & (steps.ends[:, 0] != steps.ends[:, 1])
        ends, per_m = steps.ends[usable].astype(np.int64), np.tile(steps.per_m[usable], 2)
        both, first = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0, return_index=True)
        self._links = Links.between(len(xy), both, np.nan, np.nan)
        run = (xy[both[:, 1]] - xy[both[:, 0]]) @ [1, 1j]
        self._cost = np.abs(run) * per_m[first]
        step, onward = self._links.turns()
        degrees = np.abs(np.angle(run[onward] * run[step].conj(), deg=True))
        cost, gentle = self._cost[onward] + corner_cost(degrees), degrees <= max_turn_deg
        self._open = Sparse.from_pairs(step[gentle], onward[gentle], cost[gentle], len(both))
        self._finder = PathFinder(self._open)

    @property
    def arms(self) -> Array:
        """How many steps lead from each vertex."""
        return np.diff(self._links.start)

    def close(self, vertices: Array) -> None:
        """Let paths begin and end at some vertices, but not pass them. All others are open.

        Parameters
        ----------
        vertices
            Their numbers.
        """
        through = self._links.head[self._open.rows()]
        self._finder = PathFinder(self._open.where(~np.isin(through, vertices)))

    def start(self, vertices: Array, limit: float, costs: Array | float = 0.0) -> None:
        """Search from any of some vertices, at a cost each, as far as a limit.

        Parameters
        ----------
        vertices
            Their numbers.
        limit
            The greatest cost.
        costs
            That of setting out from each.
        """
        steps, owner = self._leaving(vertices)
        before = np.broadcast_to(costs, len(vertices))[owner]
        self._finder.run(steps, self._cost[steps] + before, limit)

    def reach(self, vertices: Array, costs: Array | float = 0.0) -> tuple[float, Array]:
        """Return the cost and the vertices of the cheapest path to any of some, or infinity.

        Parameters
        ----------
        vertices
            Their numbers.
        costs
            That of ending at each.
        """
        steps, owner = self._leaving(vertices)
        steps = self._links.reverse[steps]
        total = self._finder.cost[steps] + np.broadcast_to(costs, len(vertices))[owner]
        if not np.isfinite(total).any():
            return np.inf, steps[:0]
        path = self._finder.path(steps[total.argmin()])
        return float(total.min()), np.append(self._links.tail[path[0]], self._links.head[path])

    def _leaving(self, vertices: Array) -> tuple[Array, Array]:
        start = self._links.start
        steps = [np.arange(start[vertex], start[vertex + 1]) for vertex in vertices]
        return np.concatenate(steps), np.repeat(np.arange(len(steps)), list(map(len, steps)))


def corner_cost(degrees: Array) -> Array:
    """Return the metres that a change of direction is worth. Slight bends cost next to nothing."""
    return _CORNER_M * (degrees / 90) ** 2
