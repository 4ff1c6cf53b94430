"""Lead one run of a bus by another street, as when a planner drags it there.

The run is freed for some way on each side of where it was taken, and driven afresh by the new
street. If too little is freed, the bus must circle a block to reach the next stop. So more is
freed, and those stops are left, until it goes straight on.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from geotransit.city.service.router import Router
from geotransit.city.service.shaping import from_parts
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.geometry import lengths, unit
from geotransit.model import Array, Pattern, Sparse

# What is freed on each side: at least so much, or this share of the drag, and then these times it.
_LEAST_FREED_M, _FREED, _WIDER = 120.0, 1.2, (1.0, 1.6, 2.5, 4.0)
# A loop is as bad as doubling back so far, and each metre that is freed as so much of one.
_LOOP_M, _PER_FREED_M = 400.0, 0.04
# A run follows a street that lies so near it. A stop this near what is freed ends that.
_ON_STREET_M, _AT_STOP_M = 20.0, 60.0
# The other carriageway of a street is at most so much further away.
_CARRIAGEWAY_M = 30.0
_PARALLEL, _AGAINST = 0.8, -0.5
_LONGEST_MIN, _SLACK_MIN = 120.0, 5.0


class Detour(NamedTuple):
    """A `way` that replaces the hops between two calls of a run."""

    first: int
    last: int
    way: Pattern


class Detours:
    """Finds detours in one city. Points are in metres. One thread may use it at a time.

    Parameters
    ----------
    router
        What puts lines on the streets.
    dwell_min
        What a call at a stop takes.
    """

    def __init__(self, router: Router, dwell_min: float) -> None:
        self._router, self._roads, self._dwell_min = router, router.city.roads, dwell_min
        self._search = PathFinder(self._roads.turns)

    def metres_to_street(self, point: Array) -> float:
        """Return how far it is to a street that a bus may use.

        Parameters
        ----------
        point
            A position in metres.
        """
        return float(self._streets.query_nearest(shapely.Point(point), return_distance=True)[1][0])

    def dragged(self, pattern: Pattern, grab: Array, to: Array, stop: int | None) -> Detour | None:
        """Return the way by a stop, or else by the street at `to`, unless that runs against it.

        Parameters
        ----------
        pattern
            One direction or branch of a line.
        grab
            Where the pattern was taken hold of, in metres.
        to
            Where that was dropped.
        stop
            The stop there, if any.
        """
        run = _Run(pattern)
        at, aside = run.line.project(shapely.Point(grab)), float(np.hypot(*(to - grab)))
        along, points = run.heading(at), self._router.city.points
        by = self._edges_at(to, along) if stop is None else points.row(stop)
        if stop is None and (self._roads.heading_out[by] @ along < _AGAINST).all():
            return None
        # A drag that also goes along the line frees all that lies between.
        beside = run.line.project(shapely.Point(to))
        low, high = sorted((at, beside if abs(beside - at) < 1.5 * aside else at))
        options = []
        for wider in _WIDER:
            freed = wider * max(_FREED * aside, _LEAST_FREED_M)
            if found := self._between(run, low - freed, high + freed, by, stop):
                options.append((run.awkward_m(found) + 2 * _PER_FREED_M * freed, found))
        return min(options, key=lambda option: option[0])[1] if options else None

    def calling(self, pattern: Pattern, stop: int) -> Detour | None:
        """Return the way by one more stop, which leaves none of the others.

        Parameters
        ----------
        pattern
            One direction or branch of a line.
        stop
            A stop's number.
        """
        run, city = _Run(pattern), self._router.city
        hop = run.hop_at(run.line.project(shapely.Point(city.stops.xy[stop])))
        low, high = run.calls_m[[hop, hop + 1]]
        return self._between(run, low, high, city.points.row(stop), stop)

    def _between(
        self, run: "_Run", low: float, high: float, by: Array, stop: int | None
    ) -> Detour | None:
        """Drive afresh between two distances along a run, by any of some edges."""
        low, high = np.clip([low, high], 0, run.calls_m[-1])
        first, calls = run.hop_at(low), run.pattern.calls
        last = max(run.hop_at(high - 1e-6), first) + 1
        places = [self._anchor(run, first, low), by, self._anchor(run, last, high)]
        if not all(map(len, places)):
            return None
        edges = self._search.through(Sparse.from_rows(places), _LONGEST_MIN, _SLACK_MIN)[0]
        if len(edges) < 2:
            return None
        stops: tuple[int, ...] = calls[first], calls[last]
        hops = [edges]
        inner = np.flatnonzero(np.isin(edges[1:-1], by)) + 1
        if stop is not None and stop not in stops and len(inner):
            stops = calls[first], stop, calls[last]
            hops = [edges[: inner[0] + 1], edges[inner[0] :]]
        way = self._router.along(stops, hops, calling=True)
        way = replace(way, minutes=way.minutes + self._dwell_min)
        return run.completed(Detour(first, last, way))

    def _anchor(self, run: "_Run", call: int, at: float) -> Array:
        """Return the edges that a run follows some way along it, or else those of a call."""
        near = self._streets.query(shapely.Point(run.point(at)), "dwithin", _ON_STREET_M)
        own = near[self._roads.heading_out[near] @ run.heading(at) > _PARALLEL]
        is_apart = len(own) and abs(run.calls_m[call] - at) > _AT_STOP_M
        return own if is_apart else self._standing(run, call)

    def _standing(self, run: "_Run", call: int) -> Array:
        """Return the stopping point at which a run makes a call, or any if it ends there."""
        edges = self._router.city.points.row(run.pattern.calls[call])
        if not len(edges) or (call in {0, len(run.calls_m) - 1} and not run.pattern.loop):
            return edges
        at = run.calls_m[call]
        metres = np.hypot(*(self._router.streets.xy[self._roads.head[edges]] - run.point(at)).T)
        turned = 1 - self._roads.heading_out[edges] @ run.heading(at)
        return edges[[np.argmin(metres + 2 * _CARRIAGEWAY_M * turned)]]

    def _edges_at(self, point: Array, along: Array) -> Array:
        """Return a point's street, both ways. At a junction, it is the one that runs `along`."""
        spot, heading = shapely.Point(point), self._roads.heading_out
        near = self._streets.query(spot, "dwithin", self.metres_to_street(point) + _CARRIAGEWAY_M)
        metres = shapely.distance(self._streets.geometries[near], spot)
        best = np.argmin(metres - _ON_STREET_M * np.abs(heading[near] @ along))
        is_back = heading[near] @ heading[near[best]] < -_PARALLEL
        return np.asarray(near[is_back | (np.abs(metres - metres[best]) < 1e-6)])

    @cached_property
    def _streets(self) -> shapely.STRtree:
        return shapely.STRtree(self._router.streets.shapes(self._roads.first, self._roads.last))


class _Run:
    """A pattern's path, by the metres along it. `calls_m` holds those of each call."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, self.line = pattern, shapely.LineString(pattern.path)
        self.calls_m = np.append(0, np.cumsum(lengths(pattern.path)))[pattern.shape_at]

    def point(self, at: float) -> Array:
        return np.asarray(shapely.get_coordinates(self.line.interpolate(max(at, 0)))[0])

    def heading(self, at: float) -> Array:
        return _towards(self.point(at - 20), self.point(at + 10))

    def hop_at(self, at: float) -> int:
        return int(np.searchsorted(self.calls_m[1:-1], at, "right"))

    def completed(self, detour: Detour) -> Detour:
        """Add what stays of a detour's first and last hop, with its share of their times."""
        first, last, way = detour
        parts, minutes = way.parts, way.minutes.copy()
        for hop, end in ((first, 0), (last - 1, -1)):
            old = shapely.LineString(self.pattern.parts[hop])
            at = old.project(shapely.Point(way.path[end]))
            staying = substring(old, at, old.length) if end else substring(old, 0, at)
            pieces = parts[end], shapely.get_coordinates(staying)
            parts[end] = np.vstack(pieces if end else pieces[::-1])
            minutes[end] += self.pattern.minutes[hop] * staying.length / max(old.length, 1)
        whole = from_parts(way.stops, parts, loop=False)
        return Detour(first, last, replace(whole, minutes=minutes))

    def awkward_m(self, detour: Detour) -> float:
        """Return how far a detour doubles back, with a charge if it crosses or repeats itself."""
        path, ends = detour.way.path, self.calls_m[[detour.first, detour.last]]
        back = -np.minimum(np.diff(path, axis=0) @ _towards(path[0], path[-1]), 0).sum()
        lead_in, lead_out = (self.point(at) for at in np.add(ends, (-60, 60)))
        whole = shapely.LineString(np.vstack([lead_in, path, lead_out]))
        return float(back + _LOOP_M * (not whole.is_simple))


def _towards(point: Array, other: Array) -> Array:
    return np.asarray(unit((other - point)[None])[0])
