"""Changes of route, drawn at random: new ends, new stretches, joins, and fewer stops."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geotransit.compute.compiled import hot
from geotransit.designs.bus.model.rules import LineRules
from geotransit.designs.bus.redesign.routes import LONGEST_LEG_MIN, Route, circuity, mirrored
from geotransit.model import Array
from geotransit.study.routing.hop_graph import HopGraph, Run

# How far from a line's cut its new end may lie.
_REACHES_KM = 0.8, 1.5, 3.0, 5.0
# Two lines this near can run into each other.
_MEETING_KM = 0.35
# A bus that runs through a terminal loses this long there, as the timetables leave it out.
_THROUGH_MIN = 1.0
# A stop this near the last may go, if that leaves no longer a gap than the second.
_TOO_CLOSE_KM, _LONGEST_GAP_KM = 0.25, 0.45
_TRIES = 4


class Rerouter:
    """Draws routes that keep the rules. New stops are drawn in proportion to their `need`."""

    def __init__(
        self, graph: HopGraph, rules: LineRules, need: Array, rng: np.random.Generator
    ) -> None:
        self._graph, self._rules, self._need, self._rng = graph, rules, need, rng
        self._xy, self._shapes = rules.xy_km, dict[Route, list[float]]()
        self._at = self._xy[:, 0] + 1j * self._xy[:, 1]
        self._at_ends = need * rules.terminal

    def changes(self, routes: Sequence[Route], donors: Sequence[Route], count: int) -> list[Route]:
        """Return about so many changes to some routes, which may borrow a part of a donor."""
        moves: list[tuple[Callable[[Route], Route | None], float]] = [
            (self._trimmed, 2), (self._regrown, 4), (self._rerouted, 5), (self._thinned, 0.5),
            (lambda own: self._spliced(own, self._pick(donors), borrowed=True), 3 * bool(donors)),
        ]  # fmt: skip
        weights, found = np.cumsum([weight for _, weight in moves]), {}
        for _ in range(_TRIES * count if routes else 0):
            parent = self._pick(routes)
            route: Route | None = parent
            # A second change lets a line give up in one place what it takes on in another.
            for _ in range(1 + (self._rng.random() < 0.3)):
                move = moves[np.searchsorted(weights, self._rng.random() * weights[-1])][0]
                route = route and move(self._either_way(route))
            if route and route.signature != parent.signature and self._allowed(route, [parent]):
                found[route.signature] = route
            if len(found) == count:
                break
        return list(found.values())

    def joins(self, ones: Sequence[Route], others: Sequence[Route], count: int) -> list[Route]:
        """Return routes that run along a part of one line, and on along a part of another."""
        found = {}
        for _ in range(_TRIES * count if ones and others else 0):
            one, other = self._pick(ones), self._pick(others)
            route = self._spliced(self._either_way(one), other, borrowed=False)
            if route and self._allowed(route, [one, other]):
                found[route.signature] = route
            if len(found) == count:
                break
        return list(found.values())

    def fresh(self, count: int) -> list[Route]:
        """Return routes between places in need, mostly along candidate routes."""
        rules, found = self._rules, list[Route]()
        for _ in range(_TRIES * count):
            stop = self._stop_near(0j, np.inf, ends_line=True)
            if stop is None or not len(pool := rules.routes_at.row(stop)):
                continue
            stops = rules.routes.row(self._rng.choice(pool))
            ends = np.flatnonzero(rules.terminal[stops])
            if len(ends) < 2:
                continue
            way = stops[np.linspace(ends[0], ends[-1], self._rng.integers(2, 5)).astype(int)]
            runs = [self._drive(*map(self._graph.at, own)) for own in (way, way[::-1])]
            if runs[0] and runs[1] and self._allowed(route := Route((runs[0], runs[1])), []):
                found.append(route)
            if len(found) == count:
                break
        return found

    def _allowed(self, route: Route, parents: Sequence[Route]) -> bool:
        """Tell whether a route keeps the limits, or else is no worse than those it stems from."""
        if min(len(run.hops) for run in route.runs) < 1:
            return False
        limits, had = self._rules.limits, [self._shape(parent) for parent in parents]
        km, worst, *sums = self._shape(route)
        lengths, worsts, *parts = zip(*had, strict=True) if had else ((),) * 4
        return (
            min((limits.min_km, *lengths)) <= km <= max((limits.max_km, *lengths))
            and worst <= max(worsts, default=0) + 1e-9
            and all(own <= sum(theirs) + 1e-9 for own, theirs in zip(sums, parts, strict=True))
        )

    def _shape(self, route: Route) -> list[float]:
        """Return a route's km one way, and its circuity."""
        if route not in self._shapes:
            km = sum(self._graph.km[run.hops].sum() for run in route.runs) / 2
            roundabout = circuity(route, self._xy, self._rules.limits.max_detour)
            self._shapes[route] = [float(km), *roundabout.tolist()]
        return self._shapes[route]

    def _pick(self, routes: Sequence[Route]) -> Route:
        return routes[int(self._rng.integers(len(routes)))]

    def _either_way(self, route: Route) -> Route:
        return route.flipped if self._rng.random() < 0.5 else route

    def _drive(self, *places: Array, pace: float = 1.0) -> Run | None:
        return self._graph.drive(places, LONGEST_LEG_MIN, pace)

    def _stop_near(self, point: complex, km: float, *, ends_line: bool) -> int | None:
        stop = _drawn(
            self._at_ends if ends_line else self._need, self._at, point, km, self._rng.random()
        )
        return None if stop < 0 else stop

    def _opposite(self, route: Route, call: int) -> int:
        """Return the call of the way back that faces one of the way there."""
        there, back = route.runs
        if call in {0, len(there.hops)}:
            return len(back.hops) * (call == 0)
        return _facing(
            self._at[back.stops], self._at[there.stops[call]], 1 - call / len(there.hops)
        )

    def _two_way(self, route: Route) -> Route | None:
        """Return a route as it is, or a circuit as a line out to its far end and back."""
        if len(route.runs) == 2:
            return route
        run = route.runs[0]
        km = np.abs(self._at[run.stops] - self._at[run.stops[0]])
        far = int((km * self._rules.terminal[run.stops]).argmax())
        if not 0 < far < len(run.hops):
            return None
        there, back = run.part(0, far), run.part(far, len(run.hops))
        half = self._rng.integers(3)
        other = None if half == 2 else mirrored((there, back)[half], self._graph, route.pace)
        runs = (there, back) if other is None else (other, back) if half else (there, other)
        return replace(route, runs=runs)

    def _ending_at(self, route: Route, call: int, stop: int) -> Route | None:
        """Return a route that leaves its way there after one call, and ends at a stop."""
        (there, back), rejoin, end = route.runs, self._opposite(route, call), self._graph.at(stop)
        out = self._drive(there.nodes[call : call + 1], end, pace=route.pace)
        home = out and self._drive(end, back.nodes[rejoin : rejoin + 1], pace=route.pace)
        if not (out and home):
            return None
        runs = there.part(0, call).then(out), home.then(back.part(rejoin, len(back.hops)))
        return replace(route, runs=runs)

    def _cut(self, run: Run) -> int:
        """Draw a call, most often near a run's end."""
        return len(run.hops) - int(0.7 * len(run.stops) * self._rng.random() ** 3)

    def _trimmed(self, circuit_or_not: Route) -> Route | None:
        if not (route := self._two_way(circuit_or_not)):
            return None
        stops = route.runs[0].stops[: self._cut(route.runs[0])]
        ends = np.flatnonzero(self._rules.terminal[stops])
        return self._ending_at(route, ends[-1], stops[ends[-1]]) if ends.any() else None

    def _regrown(self, circuit_or_not: Route) -> Route | None:
        if not (route := self._two_way(circuit_or_not)):
            return None
        stops, km = route.runs[0].stops, _REACHES_KM[self._rng.integers(len(_REACHES_KM))]
        call = self._cut(route.runs[0])
        ahead = self._at[stops[call]] - self._at[stops[max(call - 8, 0)]]
        centre = self._at[stops[call]] + 0.4 * km * ahead / (abs(ahead) + 1e-9)
        stop = self._stop_near(centre, 0.6 * km, ends_line=True)
        return None if stop is None else self._ending_at(route, call, stop)

    def _rerouted(self, route: Route) -> Route | None:
        """Drive afresh between two calls, directly or by way of a stop."""
        there, rng = route.runs[0], self._rng
        size = min(2 + int(30 * rng.random() ** 2), len(there.hops))
        first = int(rng.integers(len(there.stops) - size))
        one, other, by = self._at[there.stops[first]], self._at[there.stops[first + size]], []
        if rng.random() < 0.65:
            km = 0.3 + 0.4 * abs(one - other)
            stop = self._stop_near((one + other) / 2, km, ends_line=False)
            by = [] if stop is None else [self._graph.at(stop)]
        stretches = [(first, first + size)]
        if len(route.runs) == 2:
            stretches.append((self._opposite(route, first + size), self._opposite(route, first)))
        runs = []
        for run, (a, b) in zip(route.runs, stretches, strict=True):
            way = (
                self._drive(run.nodes[a : a + 1], *by, run.nodes[b : b + 1], pace=route.pace)
                if a < b
                else None
            )
            if not way:
                return None
            runs.append(run.part(0, a).then(way).then(run.part(b, len(run.hops))))
        return replace(route, runs=tuple(runs))

    def _spliced(self, first: Route, second: Route, *, borrowed: bool) -> Route | None:
        """Run along one route to where it meets another, and on along that to its end."""
        one, other = self._two_way(first), self._two_way(self._either_way(second))
        if not (one and other):
            return None
        km = np.abs(self._at[one.runs[0].stops, None] - self._at[other.runs[0].stops])
        calls, onward = np.nonzero(km[1:, :-1] <= _MEETING_KM)
        if not len(calls):
            return None
        # Half the time, as little as can be is lost of the two.
        kept = (calls - onward) * (self._rng.random() < 0.5) + self._rng.random(len(calls))
        call, then = int(calls[kept.argmax()]) + 1, int(onward[kept.argmax()])
        pace = max(one.pace, other.pace)
        theirs = [self._as_borrowed(run) if borrowed else run for run in other.runs]
        there = self._linked(one.runs[0], call, theirs[0], then, pace)
        back = there and self._linked(
            theirs[1], self._opposite(other, then), one.runs[1], self._opposite(one, call), pace
        )
        return Route((there, back), pace, one.skipped | other.skipped) if there and back else None

    def _as_borrowed(self, run: Run) -> Run:
        """Return another line's run, no quicker than the streets."""
        slower = self._graph.minutes[run.hops].sum() / max(run.minutes.sum(), 1e-9)
        return replace(run, minutes=run.minutes * max(slower, 1.0))

    def _linked(self, one: Run, call: int, other: Run, then: int, pace: float) -> Run | None:
        """Return one run up to a call, and another from a call on."""
        rest = other.part(then, len(other.hops))
        is_terminal = call == len(one.hops) and not then and len(rest.hops)
        if is_terminal and one.stops[call] == other.stops[then]:
            held = rest.minutes + _THROUGH_MIN * (np.arange(len(rest.hops)) == 0)
            return one.then(replace(rest, minutes=held))
        if one.nodes[call] == other.nodes[then]:
            return one.part(0, call).then(rest)
        call, then = max(call - 2, 0), min(then + 2, len(other.hops))
        way = self._drive(one.nodes[[call]], other.nodes[[then]], pace=pace)
        return way and one.part(0, call).then(way).then(other.part(then, len(other.hops)))

    def _thinned(self, route: Route) -> Route | None:
        """Pass the lesser of each two stops that are too close, or call at all of them again."""
        if route.skipped:
            return replace(route, skipped=frozenset())
        skipped = set[int]()
        for run in route.runs:
            along = np.append(0, np.cumsum(self._graph.km[run.hops]))
            calling = np.ones(len(along), bool)
            order = 1 + np.argsort(self._need[run.stops[1:-1]], kind="stable")
            for call in sorted(order, key=lambda at: run.stops[at] not in skipped):
                before, after = (
                    along[:call][calling[:call]][-1],
                    along[call + 1 :][calling[call + 1 :]][0],
                )
                is_close = min(along[call] - before, after - along[call]) < _TOO_CLOSE_KM
                is_spare = is_close and after - before <= _LONGEST_GAP_KM and run is route.runs[0]
                calling[call] = not (
                    is_spare
                    or (run.stops[call] in skipped and after - before <= 2 * _LONGEST_GAP_KM)
                )
            skipped = (skipped | set(run.stops[~calling].tolist())) - set(
                run.stops[calling].tolist()
            )
        return replace(route, skipped=frozenset(skipped))


@hot
def _drawn(need: Array, at: Array, point: complex, km: float, chance: float) -> int:
    """Draw one of the stops near a point by its need, or return -1. Places are complex numbers."""
    total = 0.0
    for lap in range(2):
        left = chance * total
        for stop in range(len(need)):
            away = at[stop] - point
            if need[stop] > 0 and away.real**2 + away.imag**2 <= km * km:
                total, left = total + need[stop], left - need[stop]
                if lap and left <= 0:
                    return stop
    return -1


@hot
def _facing(at: Array, point: complex, share: float) -> int:
    """Return the call nearest a point. Of two passings, that about a share of the way is nearer."""
    best, least = 0, np.inf
    for call in range(len(at)):
        misfit = abs(at[call] - point) + 0.5 * abs(call / len(at) - share)
        best, least = (call, misfit) if misfit < least else (best, least)
    return best
