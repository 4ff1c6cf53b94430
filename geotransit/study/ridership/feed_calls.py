"""Today's hops as a passenger counter knows them: by the feed's stop, route and direction."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geotransit.city.demand.gateways import riding_in
from geotransit.city.service.running_times import city_calls
from geotransit.city.stops.merging import CityStops
from geotransit.model import Array, Line, Network, Pattern
from geotransit.model.network import BUS_MODES
from geotransit.sources.gtfs.patterns import FeedPattern, Timetable


class FeedCalls(NamedTuple):
    """A row of `calls` for each kerb at which each pattern calls.

    Its columns are the `kerb`, its `station`, the city's `stop`, the `line`, whether that `is_bus`,
    the `direction`, the hop that riders get `on` there and the one that they get `off` (or -1), and
    whether the pattern crosses the `edge` of the area there.

    `kerb_ids` and `line_ids` hold the ways to name kerbs and lines, and `stop_of` and `line_of` the
    stop and the line of each name. Lines that run through into each other count as the first of
    them. `stations` gives each kerb's parent, and `share_inside` the share of each line's riders
    who board in the area or ride into it.
    """

    calls: pd.DataFrame
    kerb_ids: list[tuple[str, ...]]
    line_ids: list[tuple[str, ...]]
    stop_of: Array
    line_of: Array
    stations: tuple[str, ...]
    share_inside: Array


def feed_calls(today: Network, city: CityStops, timetable: Timetable | None) -> FeedCalls:
    """List the calls. Without a feed, the city's stops are the kerbs."""
    feeds: dict[tuple[str, tuple[int, ...]], list[FeedPattern]] = defaultdict(list)
    for feed in timetable.patterns if timetable else ():
        feeds[feed.line, city_calls(feed, city)[0]].append(feed)
    stop_of = city.of_timetable if timetable else np.arange(len(city.stops))
    parts, first = [], 0
    for number, line in enumerate(today):
        for pattern in line.patterns:
            leaving, reaching = _hops(pattern, first)
            first += len(pattern.minutes)
            heading = _direction(line, pattern, city)
            runs = [
                (feed.stops, feed.direction or heading, feed.beyond[:, 2])
                for feed in feeds[line.id, pattern.calls]
            ]
            for kerbs, direction, edges in runs or [(pattern.calls, heading, np.zeros(0))]:
                # Kerbs that follow each other at one of the city's stops are one call.
                moves = np.diff(stop_of[list(kerbs)], prepend=-1) != 0
                call = np.cumsum(moves | (not runs)) - 1
                own = np.full(len(kerbs), number), np.full(len(kerbs), direction)
                parts.append((kerbs, *own, leaving[call], reaching[call], np.isin(kerbs, edges)))
    columns = map(np.concatenate, zip(*parts, strict=True))
    names = "kerb", "line", "direction", "on", "off", "edge"
    calls = pd.DataFrame(dict(zip(names, columns, strict=True)))
    routes = {feed.line: feed.route for own in feeds.values() for feed in own}
    ids = tuple(line.id for line in today)
    is_bus = np.array([line.mode in BUS_MODES for line in today])[calls.line]
    onward = [own for own in (timetable.onward if timetable else ()) if own[0] in ids]
    route_ids = (*(routes.get(name, name) for name in ids), *(route for _, route, _ in onward))
    line_of = _first_of_family(route_ids, [*range(len(ids)), *(ids.index(x[0]) for x in onward)])
    stations = timetable.stations if timetable else ("",) * len(stop_of)
    return FeedCalls(
        calls.assign(
            stop=stop_of[calls.kerb],
            station=np.array(stations, object)[calls.kerb],
            is_bus=is_bus,
            line=line_of[calls.line],
        ),
        [timetable.stop_ids, timetable.stop_codes] if timetable else [city.stops.ids],
        [route_ids, (*ids, *(name for *_, name in onward))],
        stop_of,
        line_of,
        stations,
        _share_inside(ids, timetable),
    )


def _first_of_family(routes: tuple[str, ...], lines: list[int]) -> Array:
    """Return for each of some lines the first with which it shares a route, directly or not."""
    count, onward = max(lines) + 1, range(max(lines) + 1, len(lines))
    ends = [lines[at] for at in onward], [lines[routes.index(routes[at])] for at in onward]
    graph = coo_array((np.ones(len(onward)), np.array(ends, int)), (count, count))
    family = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(family, return_index=True)[1][family[lines]])


def _hops(pattern: Pattern, first: int) -> tuple[Array, Array]:
    """Return for each call the hop that leaves it and the one that reaches it, if riders may."""
    hops = first + np.arange(len(pattern.minutes))
    leaving = np.append(hops, hops[0] if pattern.loop else -1)
    reaching = np.append(hops[-1] if pattern.loop else -1, hops)
    return np.where(pattern.may_board, leaving, -1), np.where(pattern.may_alight, reaching, -1)


def _direction(line: Line, pattern: Pattern, city: CityStops) -> str:
    """Name the direction of a pattern whose feed does not, by whether it heads as the main one."""
    main, own = (
        np.diff(city.stops.xy[[p.calls[0], p.calls[-1]]], axis=0)[0] for p in (line.main, pattern)
    )
    return "with" if main @ own >= 0 else "against"


def _share_inside(lines: tuple[str, ...], timetable: Timetable | None) -> Array:
    """Take each call of a line to board as many, of whom some outside ride in over the edge."""
    inside, whole = dict.fromkeys(lines, 1e-9), dict.fromkeys(lines, 1e-9)
    for feed in timetable.patterns if timetable else ():
        if feed.line in inside:
            calls, (minutes, beyond) = len(feed.stops) * 60 / feed.headway_min, feed.beyond.T[3:]
            inside[feed.line] += calls + beyond @ riding_in(minutes)
            whole[feed.line] += calls + beyond.sum()
    return np.array([inside[line] / whole[line] for line in lines])
