"""A city's hops from stop to stop, as a graph in which every path can be driven.

Its nodes are stopping points, so a bus leaves each stop the way that it came in. Its arcs are the
ways of the candidate links that pass no stop, and those hops of today's that are not among them.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from geotransit.city.service.shaping import with_shape
from geotransit.city.streets.motion import driving_min
from geotransit.city.streets.network import spans
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.geometry import unit
from geotransit.model import Array, Pattern, Sparse
from geotransit.study.area import StudyArea

# A call of today's is at a stopping point this near, if its bus heads within 60 degrees of it.
_SAME_POINT_M, _SAME_WAY = 90.0, 0.5
# A hop of today's follows a way if their lengths differ by less than a share and a length.
_SAME_SHARE, _SAME_KM = 0.15, 0.06
# A new path may use a hop that only today's buses know if it is short, and at this pace at best.
_BORROWED_KM, _BORROWED_MIN_PER_KM = 1.0, 2.0
# A path may pass a stop by a node that takes so much more effort to reach than its nearest.
_SLACK_MIN = 3.0


@dataclass(frozen=True, eq=False)
class Run:
    """One direction of a line: its nodes and their stops, and each hop with its minutes."""

    nodes: Array
    stops: Array
    hops: Array
    minutes: Array

    def part(self, first: int, last: int) -> "Run":
        """Return the run from one of its calls to a later one.

        Parameters
        ----------
        first
            The place of its first call.
        last
            That of its last.
        """
        calls, hops = slice(first, last + 1), slice(first, last)
        return Run(self.nodes[calls], self.stops[calls], self.hops[hops], self.minutes[hops])

    def then(self, onward: "Run") -> "Run":
        """Return the run that goes on along another, which begins where this one ends.

        Parameters
        ----------
        onward
            The other run.
        """
        return Run(
            np.concatenate([self.nodes, onward.nodes[1:]]),
            np.concatenate([self.stops, onward.stops[1:]]),
            np.concatenate([self.hops, onward.hops]),
            np.concatenate([self.minutes, onward.minutes]),
        )


class _Hop(NamedTuple):
    tail: int
    head: int
    minutes: float
    km: float
    awkward_min: float
    effort: float


class HopGraph:
    """The graph, with each hop's `minutes` by the streets' pace, its `km` and its `awkward_min`.

    Threads may share it.

    Parameters
    ----------
    area
        The study area.
    """

    def __init__(self, area: StudyArea) -> None:
        assert area.router is not None
        self._router, self._dwell_min = area.router, area.instance.model.dwell_min
        points, links = area.router.city.points, area.router.links.links
        ways, count = links.ways, len(area.xy)
        # After the stopping points, each stop has a node for calls that are at none of them.
        self._stop_of = np.append(points.rows(), np.arange(count)).astype(np.int32)
        self._nodes_at = Sparse.from_pairs(self._stop_of, np.arange(len(self._stop_of)), 0, count)
        sizes = ways.points[links.tail] * ways.points[links.head]
        link, rank = spans(np.zeros_like(sizes), sizes - 1)
        departure, arrival = np.divmod(rank, ways.points[links.head[link]])
        ends = points.start[links.tail[link]] + departure, points.start[links.head[link]] + arrival
        effort = np.where(ways.passed > 0, np.inf, ways.effort + ways.awkward_min)
        of_ways = np.column_stack(
            [*ends, ways.minutes + self._dwell_min, ways.km, ways.awkward_min, effort]
        )
        open_ = np.flatnonzero(ways.effort < np.inf).tolist()
        self._way_between = dict(
            zip(map(tuple, np.transpose(ends)[open_].tolist()), open_, strict=True)
        )
        self._ways, self._paths, self._own = ways, dict[int, Array](), list[_Hop]()
        patterns = area.today.buses.patterns
        self._todays = {id(pattern): self._matched(pattern) for pattern in patterns}
        self._mean_pace = np.average(
            [pace for _, pace in self._todays.values()],
            weights=[p.minutes.sum() / p.headway_min + 1e-9 for p in patterns],
        )
        table = np.vstack([of_ways, np.reshape(self._own, (-1, len(_Hop._fields)))])
        tail, head, self.minutes, self.km, self.awkward_min, effort = table.T.copy()
        usable = np.flatnonzero(effort < np.inf)
        self._hop_of_arc = usable[np.argsort(tail[usable], kind="stable")]
        self._graph = Sparse.from_pairs(
            tail[usable], head[usable], effort[usable], len(self._stop_of)
        )
        self._local = threading.local()

    def todays(self, pattern: Pattern) -> tuple[Run, float]:
        """Return one of today's bus patterns, and its running time over that of the streets.

        It takes as long as it does today, or else the mean of today's buses would: a plan must not
        gain by giving a quick timetable more of the streets. That time is spread over its hops by
        the streets' pace, so that no change of route can gain by cutting out a timing point.

        Parameters
        ----------
        pattern
            One direction or branch of a line.
        """
        run, pace = self._todays[id(pattern)]
        minutes = run.minutes * max(self._mean_pace / max(pace, 1e-9), 1.0)
        return replace(run, minutes=driving_min(minutes, self.km[run.hops], 0.0)), pace

    def at(self, stop: int) -> Array:
        """Return the nodes of a stop.

        Parameters
        ----------
        stop
            A stop's number.
        """
        return self._nodes_at.row(stop)

    def drive(self, places: Sequence[Array], limit: float, pace: float = 1.0) -> Run | None:
        """Return the run of least effort through a node of each place, within a limit for each leg.

        Its hops take `pace` times as long as the streets say.

        Parameters
        ----------
        places
            The nodes of each place, in order.
        limit
            The greatest effort of a leg.
        pace
            Its running time over that of the streets.
        """
        if not hasattr(self._local, "finder"):
            self._local.finder = PathFinder(self._graph)
        start = np.array([0, *accumulate(map(len, places))])
        rows = Sparse(start, np.concatenate(places), self.km)
        nodes, arcs = self._local.finder.through(rows, limit, _SLACK_MIN)
        if not len(nodes):
            return None
        hops = self._hop_of_arc[arcs]
        return Run(nodes, self._stop_of[nodes], hops, pace * self.minutes[hops])

    def path(self, hop: int) -> Array:
        """Return the points of a hop.

        Parameters
        ----------
        hop
            Its number.
        """
        if hop not in self._paths:
            router = self._router
            edges = router.links.way_paths.row(hop)
            self._paths[hop] = router.city.roads.points(router.streets, edges)[0]
        return self._paths[hop]

    def drawn(self, pattern: Pattern, run: Run, calls: Array) -> Pattern:
        """Give a pattern the path of a run, at whose places `calls` it calls.

        Parameters
        ----------
        pattern
            One direction or branch of a line.
        run
            The way that it drives.
        calls
            The places in that run at which it calls.

        Returns
        -------
        Pattern
            The pattern with its path.
        """
        parts = [
            np.vstack([self.path(hop) for hop in run.hops[first:last].tolist()])
            for first, last in pairwise(calls.tolist())
        ]
        return with_shape(pattern, parts)

    def _matched(self, pattern: Pattern) -> tuple[Run, float]:
        parts, ways = pattern.parts, self._ways
        nodes = [
            self._node(
                stop,
                parts[max(at - 1, 0) : at + 1],
                parts[at][0] if at < len(parts) else parts[-1][-1],
            )
            for at, stop in enumerate(pattern.calls)
        ]
        hops, modelled = [], np.full(len(parts), np.nan)
        for at, ends in enumerate(pairwise(nodes)):
            way, km = self._way_between.get(ends), pattern.km[at]
            if way is not None and abs(ways.km[way] - km) <= _SAME_SHARE * km + _SAME_KM:
                modelled[at] = ways.minutes[way] + self._dwell_min
                if not ways.passed[way]:
                    hops.append(way)
                    continue
            hops.append(len(ways.km) + len(self._own))
            minutes = np.fmax(
                modelled[at], max(pattern.minutes[at], _BORROWED_MIN_PER_KM * min(km, _BORROWED_KM))
            )
            effort = 1.5 * minutes + 0.5 if km <= _BORROWED_KM else np.inf
            self._own.append(_Hop(*ends, minutes, km, 0.0, effort))
            self._paths[hops[-1]] = parts[at]
        known = np.isfinite(modelled)
        pace = pattern.minutes[known].sum() / modelled[known].sum() if known.any() else 1.0
        minutes = np.where(known, pace * modelled, pattern.minutes)
        return Run(np.array(nodes, np.int32), self._stop_of[nodes], np.array(hops), minutes), float(
            pace
        )

    def _node(self, stop: int, around: Sequence[Array], xy: Array) -> int:
        """Return the node of a call at a point, between the paths of the hops around it."""
        city = self._router.city
        edges, path = city.points.row(stop), np.vstack(around)
        steps = np.diff(path, axis=0)
        moving = np.flatnonzero(steps.any(axis=1))
        if len(edges) and len(moving):
            call = np.searchsorted(moving, np.hypot(*(path - xy).T).argmin())
            headings = unit(steps[moving[max(call - 1, 0) : call + 1]])
            cosine = (city.roads.heading_out[edges] @ headings.T).max(axis=1)
            metres = np.hypot(*(self._router.streets.xy[city.roads.head[edges]] - xy).T)
            misfit = np.where(
                (cosine > _SAME_WAY) & (metres < _SAME_POINT_M), metres - 30 * cosine, np.inf
            )
            if misfit.min() < np.inf:
                return int(city.points.start[stop] + misfit.argmin())
        return len(city.points.to) + stop
