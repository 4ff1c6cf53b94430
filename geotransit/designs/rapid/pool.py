"""Routes between terminals: all of them, or a strong and varied sample where they are too many."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.compute.compiled import by_reference, hot, inner
from geotransit.compute.driving import may_turn
from geotransit.errors import InputError
from geotransit.model import Array, Links
from geotransit.search.chance import below, new_rng, pick, uniform

_STEPS_PER_ROUTE = 30
_FEWEST_STEPS = 100_000
_DRAWS_PER_ROUTE = 4
_LONGEST_ROUTE = 60
# A loop must enclose this share of what a circle of its length would.
_ROUNDNESS = 0.45

# Stations, and whether the route returns from the last to the first.
Route = tuple[tuple[int, ...], bool]


@by_reference
class RouteRules(NamedTuple):
    """Corridors between stations, and the limits on a route. Lengths are in km where known.

    `length` is by link. `shortest` and `straight` are by pair of stations. By station: its position
    `xy_km`, whether it may be a `terminal`, and its `pull`, which is its demand over the mean.
    """

    links: Links
    length: Array
    shortest: Array
    straight: Array
    xy_km: Array
    terminal: Array
    pull: Array
    min_km: float
    max_km: float
    max_detour: float
    loops: bool


def route_rules(
    links: Links,
    xy: Array,
    terminal: Array,
    pull: Array,
    limits: tuple[float, float, float],
    *,
    loops: bool,
) -> RouteRules:
    """Gather the rules. `limits` are the least km, the most km and the most detour."""
    length = np.where(np.isnan(links.km), links.minutes, links.km)
    shortest = shortest_path(csr_array((length, links.head, links.start), (len(xy), len(xy))))
    straight = np.hypot(*(xy[:, None] - xy).transpose(2, 0, 1)) / 1000
    straight = np.where(np.isnan(straight), shortest, straight)
    return RouteRules(
        links,
        length,
        shortest,
        straight,
        xy / 1000,
        terminal,
        pull / max(pull.mean(), 1e-12),
        *limits,
        loops,
    )


def build_routes(
    rules: RouteRules, trips: Array, most: int, suits: Callable[[Route, float], bool]
) -> tuple[list[Route], bool]:
    """Return up to `most` routes, and whether they are all there are.

    `trips` join stations. `suits` tells whether a route of so many km is wanted.
    """
    routes = []
    for steps, (route, km) in enumerate(_every_route(rules)):
        routes += [route] if route and suits(route, km) else []
        if len(routes) > most or steps > max(_STEPS_PER_ROUTE * most, _FEWEST_STEPS):
            return _sample(rules, trips, most, routes, suits) or _refuse(rules), False
    return routes or _refuse(rules), True


def _every_route(rules: RouteRules) -> Iterator[tuple[Route | None, float]]:
    """Search depth first. Yield each route once with its km, and None for a step without one."""
    links, length = rules.links, rules.length.tolist()
    link, onward = (
        links.turns() if len(links.turn_allowed) else (np.zeros(0, int), np.zeros(0, int))
    )
    banned = set(
        zip(link[~links.turn_allowed].tolist(), onward[~links.turn_allowed].tolist(), strict=True)
    )
    leaving = [
        [(at, int(links.head[at])) for at in range(*links.start[s : s + 2])]
        for s in range(len(rules.terminal))
    ]
    for first in np.flatnonzero(rules.terminal).tolist():
        allowance = _allowances(rules, first)
        ends = rules.terminal & (np.arange(len(allowance)) > first) & (allowance >= rules.min_km)
        # The most km at which a route may pass each station and still end within its limits.
        latest = (allowance - rules.shortest)[:, ends].max(axis=1, initial=-1)
        latest = np.fmax(
            latest, rules.max_km - rules.shortest[:, first] if rules.loops else -1
        ).tolist()
        stack: list[tuple[tuple[int, ...], int, int, float]] = [((first,), -1, -1, 0.0)]
        while stack:
            path, opening, came, km = stack.pop()
            fits = ends[path[-1]] and rules.min_km <= km + 1e-9 and km <= allowance[path[-1]]
            yield (path, False) if fits else None, km
            for at, stop in leaving[path[-1]]:
                total = km + length[at]
                if (came, at) in banned or total > latest[stop] + 1e-9:
                    continue
                if stop not in path:
                    stack.append(((*path, stop), at if opening < 0 else opening, at, total))
                elif (
                    stop == first
                    and rules.loops
                    and (at, opening) not in banned
                    and _is_new_loop(rules, path, total)
                ):
                    yield (path, True), total


def _allowances(rules: RouteRules, first: int) -> Array:
    """Return the longest that a route from a station may be, for each possible end."""
    by_detour = (
        rules.max_detour * rules.straight[first] if np.isfinite(rules.max_detour) else np.inf
    )
    return np.asarray(
        np.minimum(np.minimum(by_detour, rules.max_km), np.full(len(rules.terminal), 1e12)) + 1e-9
    )


def _is_new_loop(rules: RouteRules, path: tuple[int, ...], km: float) -> bool:
    """Take a loop only from its least terminal, and only one way round."""
    canonical = (
        len(path) > 2
        and path[1] < path[-1]
        and path[0] == min(s for s in path if rules.terminal[s])
    )
    return canonical and km >= rules.min_km and _is_round(rules, path, km)


def _is_round(rules: RouteRules, path: tuple[int, ...], km: float) -> bool:
    if np.isinf(rules.max_detour):
        return True
    x, y = rules.xy_km[list(path)].T
    return not abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 < _ROUNDNESS * km**2 / (4 * np.pi)


def _sample(
    rules: RouteRules,
    trips: Array,
    most: int,
    found: list[Route],
    suits: Callable[[Route, float], bool],
) -> list[Route]:
    """Draw many routes, and keep a varied set of those with the most direct trips per km."""
    rng, path = new_rng(0), np.zeros(_LONGEST_ROUTE, np.int32)
    weights = np.zeros(len(rules.terminal))
    strength = dict.fromkeys(found[:most] if len(found) <= most else [], 0.0)
    for _ in range(_DRAWS_PER_ROUTE * max(most, 2000)):
        size, loop, km = _draw(rules, path, weights, rng)
        stops = tuple(path[:size].tolist())
        if size and (not loop or _is_round(rules, stops, km)) and suits((stops, loop), km):
            turned = (
                stops[stops.index(min(stops)) :] + stops[: stops.index(min(stops))]
                if loop
                else stops
            )
            route = min(turned, turned[:1] + turned[:0:-1] if loop else turned[::-1])
            strength[route, loop] = trips[path[:size, None], path[:size]].sum() / km
    return sorted(_varied(sorted(strength, key=lambda key: -strength[key]), most))


def _varied(strongest_first: list[Route], most: int) -> list[Route]:
    """Admit only routes unlike those admitted, allowing more likeness on each pass."""
    chosen: dict[Route, None] = {}
    uses: dict[frozenset[int], int] = {}
    hops = [[frozenset(pair) for pair in pairwise(stops)] for stops, _ in strongest_first]
    allowed = max(most / 100, 0.5)
    while len(chosen) < min(most, len(hops)):
        for route, own in zip(strongest_first, hops, strict=True):
            if (
                len(chosen) < most
                and route not in chosen
                and sum(uses.get(hop, 0) for hop in own) <= allowed * len(own)
            ):
                chosen[route] = None
                uses.update((hop, uses.get(hop, 0) + 1) for hop in own)
        allowed *= 2
    return list(chosen)


@hot
def _draw(rules: RouteRules, path: Array, weights: Array, rng: Array) -> tuple[int, bool, float]:
    """Walk between two terminals, and for a loop back again. Return no stations on failure."""
    count, loop = len(weights), rules.loops and uniform(rng) < 0.3
    for stop in range(count):
        weights[stop] = rules.terminal[stop] * (0.5 + rules.pull[stop])
    first = path[0] = pick(rng, weights)
    last, allowance = 0, 0.0
    for _ in range(30):
        last = below(rng, count)
        allowance = min(
            rules.max_km / (1 + loop),
            rules.max_detour * rules.straight[first, last] * (1 + loop / 4),
        )
        if (
            last != first
            and rules.terminal[last]
            and rules.min_km / (1 + loop) <= allowance >= rules.shortest[first, last]
        ):
            break
    size, came, km = _walk(rules, path, (1, -1, 0.0), last, allowance, rng)
    if loop and size:
        size, came, km = _walk(rules, path, (size, came, km), first, km + allowance, rng)
        opening = rules.links.start[first]
        while size and rules.links.head[opening] != path[1]:
            opening += 1
        size = size - 1 if size > 3 and may_turn(rules.links, came, opening) else 0
    return (size if size > 1 and km >= rules.min_km and rules.terminal[last] else 0), loop, km


@inner
def _walk(
    rules: RouteRules,
    path: Array,
    so_far: tuple[int, int, float],
    goal: int,
    allowance: float,
    rng: Array,
) -> tuple[int, int, float]:
    """Extend a path to a goal, drawn towards busy stations and away from detours."""
    links, (size, came, km) = rules.links, so_far
    fussiness = 2 + 10 * uniform(rng)
    while path[size - 1] != goal:
        here, chosen, total = path[size - 1], -1, 0.0
        for link in range(links.start[here], links.start[here + 1]):
            stop = links.head[link]
            rest = rules.length[link] + rules.shortest[links.head[link], goal]
            is_new = True
            for at in range(1 if stop == goal else 0, size):
                is_new &= path[at] != stop
            if is_new and km + rest <= allowance and may_turn(links, came, link):
                detour = (rest - rules.shortest[here, goal]) / max(rules.length[link], 1e-9)
                weight = (0.2 + rules.pull[stop]) ** 2 * np.exp(-fussiness * detour)
                total += weight
                chosen = link if uniform(rng) * total <= weight else chosen
        if chosen < 0 or size == len(path):
            return 0, -1, 0.0
        path[size], size, came, km = links.head[chosen], size + 1, chosen, km + rules.length[chosen]
    return size, came, km


def _refuse(rules: RouteRules) -> list[Route]:
    """Name the limit that leaves no route."""
    pairs = np.triu(rules.terminal & rules.terminal[:, None], 1) & np.isfinite(rules.shortest)
    shortest, straight = rules.shortest[pairs], rules.straight[pairs]
    if not len(shortest):
        reason = (
            "no corridor joins two terminals. "
            "Give more stations or terminals, or lower station_spacing_km"
        )
    elif shortest.min() > rules.max_km:
        reason = (
            f"max_km is {rules.max_km:g}, but the shortest is {shortest.min():.3g} km. Raise it"
        )
    elif (
        not (shortest <= np.minimum(rules.max_detour * straight, rules.max_km))[
            shortest >= rules.min_km
        ].any()
        and ((shortest >= rules.min_km) & (shortest <= rules.max_km)).any()
    ):
        reason = (
            f"none between min_km and max_km is as direct as max_detour = {rules.max_detour:g}. "
            "Raise it"
        )
    else:
        reason = (
            f"min_km is {rules.min_km:g}, and no route within max_km and max_detour is as long. "
            "Lower it, or allow more turns"
        )
    raise InputError(f"There are no candidate routes: {reason}.")
