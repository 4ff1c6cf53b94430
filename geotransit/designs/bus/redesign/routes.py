"""Where a line runs, apart from when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import distance

from geotransit.compute.compiled import compiled
from geotransit.model import Array, Line, Pattern
from geotransit.study.routing.hop_graph import HopGraph, Run

# Runs that end this near each other's starts are one line's two directions.
SAME_END_KM = 0.4
# A way back that must be found goes by every so many of the stops.
_MIRRORED_EVERY = 5
LONGEST_LEG_MIN = 40.0
# A detour of this length is allowed on top of the ratio, or no line could turn a corner.
_SLACK_KM = 0.15


@dataclass(frozen=True, eq=False)
class Route:
    """A run there and a run back, or one run that ends where it began.

    New stretches take `pace` times as long as the streets say, so that a line of today's gains
    nothing by leaving its own timetable. It passes the stops `skipped` without calling.
    """

    runs: tuple[Run, ...]
    pace: float = 1.0
    skipped: frozenset[int] = frozenset()

    @property
    def flipped(self) -> "Route":
        """The same route, from its other end."""
        return replace(self, runs=self.runs[::-1])

    @cached_property
    def calls(self) -> tuple[Array, ...]:
        """The places in each run at which it calls."""
        return tuple(
            np.array([
                at for at, stop in enumerate(run.stops.tolist())
                if stop not in self.skipped or at in {0, len(run.hops)}
            ])
            for run in self.runs
        )  # fmt: skip

    @cached_property
    def stops(self) -> Array:
        """The distinct stops at which it calls."""
        pairs = zip(self.runs, self.calls, strict=True)
        return np.unique(np.concatenate([run.stops[calls] for run, calls in pairs]))

    @cached_property
    def signature(self) -> tuple[frozenset[bytes], frozenset[int]]:
        """What is equal for two routes that run alike."""
        return frozenset(run.stops.tobytes() for run in self.runs), self.skipped


def circuity(route: Route, xy_km: Array, most_detour: float) -> Array:
    """Return the km by which its worst part is too roundabout, the sum for all, and its repeats.

    A circuit must come round, so only parts of up to a third of it are held to the limit.
    """
    stops = np.concatenate([run.stops for run in route.runs])
    return _circuity(stops, len(route.runs[0].stops), xy_km, most_detour)


@compiled
def _circuity(stops: Array, there: int, xy_km: Array, most_detour: float) -> Array:
    found = np.zeros(3)
    for run in (stops[:there], stops[there:]):
        x, y, along = xy_km[run, 0], xy_km[run, 1], np.zeros(len(run))
        for at in range(1, len(run)):
            along[at] = along[at - 1] + np.sqrt((x[at] - x[at - 1]) ** 2 + (y[at] - y[at - 1]) ** 2)
        for first in range(len(run)):
            worst, comes_again = 0.0, False
            for last in range(first + 1, len(run)):
                km = along[last] - along[first]
                comes_again |= run[last] == run[first]
                if there < len(stops) or km <= along[-1] / 3:
                    crow = np.sqrt((x[last] - x[first]) ** 2 + (y[last] - y[first]) ** 2)
                    worst = max(worst, km - most_detour * crow - _SLACK_KM)
            found[0] = max(found[0], worst)
            found[1] += worst
            found[2] += comes_again
    return found


def routes_of(line: Line, graph: HopGraph, xy_km: Array) -> list[Route]:
    """Return the routes that one of today's lines could be made regular on, the busiest first."""
    if any(not (p.may_board[:-1].all() and p.may_alight[1:].all()) for p in line.patterns):
        return []
    patterns = sorted(line.patterns, key=lambda p: -p.minutes.sum() / p.headway_min)
    found: dict[object, Route] = {}
    for pattern in patterns:
        there, pace = graph.todays(pattern)
        route = Route((there,), max(pace, 1.0))
        if np.hypot(*np.subtract(*xy_km[there.stops[[0, -1]]])) > SAME_END_KM or not _goes_round(
            pattern
        ):
            others = [graph.todays(other)[0] for other in patterns if other is not pattern]
            if not (back := _way_back(there, others, graph, xy_km, route.pace)):
                continue
            route = replace(route, runs=(there, back))
        found.setdefault(route.signature, route)
    return list(found.values())


def _goes_round(pattern: Pattern) -> bool:
    return bool(pattern.km.sum() > 3 * SAME_END_KM)


def _way_back(
    there: Run, others: list[Run], graph: HopGraph, xy_km: Array, pace: float
) -> Run | None:
    """Return the way back along the run that follows it best, or else along the same streets."""
    best, most = None, 0.3 * len(there.stops)
    for other in others:
        km = distance.cdist(xy_km[other.stops], xy_km[there.stops])
        if max(km[0, -1], km[-1, 0]) <= SAME_END_KM:
            part, shared = (
                other,
                len(there.stops)
                + (km.min(axis=0) <= SAME_END_KM).sum()
                - (km.min(axis=1) > SAME_END_KM).sum(),
            )
        else:
            near = np.flatnonzero(km.min(axis=1) <= SAME_END_KM / 4)
            if len(near) < 2 or km[near[0]].argmin() <= km[near[-1]].argmin():
                continue
            first, last = km[near[[0, -1]]].argmin(axis=1)
            lead = graph.drive(
                [*_places(graph, there.stops[first:][::-1])[:-1], other.nodes[near[:1]]],
                LONGEST_LEG_MIN,
                pace,
            )
            trail = graph.drive(
                [other.nodes[near[-1:]], *_places(graph, there.stops[: last + 1][::-1])[1:]],
                LONGEST_LEG_MIN,
                pace,
            )
            if not (lead and trail):
                continue
            part, shared = lead.then(other.part(near[0], near[-1])).then(trail), len(near)
        if shared > most:
            best, most = part, shared
    return best or mirrored(there, graph, pace)


def mirrored(run: Run, graph: HopGraph, pace: float) -> Run | None:
    """Return a run the other way along about the same streets."""
    return graph.drive(_places(graph, run.stops[::-1]), LONGEST_LEG_MIN, pace)


def _places(graph: HopGraph, stops: Array) -> list[Array]:
    """Return the nodes of the first and the last of some stops, and of a few between them."""
    chosen = [stops[0], *stops[_MIRRORED_EVERY:-2:_MIRRORED_EVERY], stops[-1]]
    return [graph.at(stop) for stop in chosen]
