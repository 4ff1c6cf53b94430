"""Boil GTFS feeds down to the patterns that run in the study hours."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import note
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.sources.gtfs_day import FeedTrips, Routes, whole_day
from geotransit.sources.gtfs_feed import Feed
from geotransit.sources.gtfs_trips import FeedDay, Stretch, read_day

_BASIC_MODES = {
    0: "tram",
    1: "subway",
    2: "train",
    3: "bus",
    4: "ferry",
    5: "tram",
    11: "trolleybus",
}
_EXTENDED_MODES = {1: "train", 2: "coach", 3: "train", 4: "subway", 5: "subway", 6: "subway"} | {
    7: "bus", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry",
}  # fmt: skip
_WINDOW_MIN = 120


@dataclass(frozen=True)
class FeedPattern:
    """Trips of one route that call at the same stops.

    `route` is the feed's own id. `shape` is the whole trip's, or empty.

    `beyond` has a row for each call that its trips make outside the area: the longitude and
    latitude, the stop at which they cross the edge, the minutes from there, and the calls an hour.
    """

    line: str
    name: str
    mode: str
    stops: tuple[int, ...]
    minutes: Array
    headway_min: float
    shape: Array
    route: str
    beyond: Array


@dataclass(frozen=True)
class Timetable:
    """The patterns of all feeds, and the stops that they call at."""

    stop_ids: tuple[str, ...]
    stop_names: tuple[str, ...]
    stop_codes: tuple[str, ...]
    lonlat: Array
    patterns: tuple[FeedPattern, ...]
    date: str
    hours: tuple[str, ...]
    timezone: str
    day: FeedTrips


def read_timetable(
    paths: Sequence[Path],
    date: dt.date | None,
    hours: tuple[str, str] | None,
    inside: Callable[[Array], Array],
) -> Timetable:
    """Read feeds, by default on their busiest weekday and in their busiest two hours."""
    days = [read_day(Feed(path), date, inside) for path in paths]
    departures = [stretch.departures for day in days for stretch in day.stretches]
    if not departures:
        raise InputError(f"{paths[0]} has no timed trip in the study area. Check stop_times.txt.")
    busiest = _busiest_hours(np.vstack(departures))
    window = hours or busiest
    places: dict[tuple[int, int], int] = {}
    patterns: list[FeedPattern] = []
    taken: set[str] = set()
    routes = [_routes(day.feed, _running_first(day, window), taken) for day in days]
    for number, day in enumerate(days):
        found = _patterns(day, number, window, places, routes[number])
        patterns += found
        chosen = "" if date else " (its busiest weekday)"
        during = "" if hours else " (the busiest hours)"
        note(
            f"{day.feed.path.name}: the lines in the area "
            f"({len({pattern.line for pattern in found})}) are "
            f"those of {day.date:%A} {day.date}{chosen}, {window[0]} to {window[1]}{during}."
        )
    if not patterns:
        raise InputError(
            f"{paths[0]} runs nothing in the study area from {window[0]} to {window[1]}. Set "
            f'existing.hours to ["{busiest[0]}", "{busiest[1]}"], its busiest, or leave it out.'
        )

    def column(name: str) -> tuple[str, ...]:
        texts = [day.stops.text(day.stops.find(name)) for day in days]
        return tuple(texts[feed][stop] for feed, stop in places)

    agency = days[0].feed.optional("agency")
    return Timetable(
        stop_ids=column("stop_id"),
        stop_names=column("stop_name"),
        stop_codes=column("stop_code"),
        lonlat=np.array([days[feed].lonlat[stop] for feed, stop in places]),
        patterns=tuple(patterns),
        date=days[0].date.isoformat(),
        hours=window,
        timezone=agency.text(agency.find("agency_timezone"))[0] if agency else "",
        day=whole_day(days, routes),
    )


def _count(departures: Array, first: float, end: float) -> float:
    """Count the departures in a window, taking frequent service in proportion."""
    start, stop, number = departures.T
    overlap = np.clip(np.minimum(stop, end) - np.maximum(start, first), 0, None)
    single = (first <= start) & (start < end)
    return float(number @ np.where(stop > start, overlap / np.maximum(stop - start, 1e-9), single))


def _busiest_hours(departures: Array) -> tuple[str, str]:
    starts = range(0, 1440, 30)
    first = max(starts, key=lambda at: round(_count(departures, at, at + _WINDOW_MIN), 6))
    return clock_text(first), clock_text(first + _WINDOW_MIN)


def _running_first(day: FeedDay, hours: tuple[str, str]) -> list[str]:
    """Return a day's routes. Those of the study hours come first, to have first pick of names."""
    first, end = map(minutes_of_day, hours)
    running = {s.route for s in day.stretches if _count(s.departures, first, end)}
    return sorted({s.route for s in day.stretches}, key=lambda route: (route not in running, route))


def _patterns(
    day: FeedDay,
    feed: int,
    hours: tuple[str, str],
    places: dict[tuple[int, int], int],
    routes: Routes,
) -> list[FeedPattern]:
    """Average one feed's stretches by route and stops. `places` numbers the stops in use."""
    first, end = map(minutes_of_day, hours)
    groups: dict[tuple[str, tuple[int, ...]], list[tuple[float, Stretch]]] = defaultdict(list)
    for stretch in day.stretches:
        if count := _count(stretch.departures, first, end):
            groups[stretch.route, stretch.stops].append((count, stretch))
    shapes = _shapes(day.feed, {group[0][1].shape for group in groups.values()})
    patterns = []
    for (route, stops), group in sorted(groups.items()):
        counts = [count for count, _ in group]
        patterns.append(
            FeedPattern(
                *routes[route],
                stops=tuple(places.setdefault((feed, stop), len(places)) for stop in stops),
                minutes=np.average([stretch.minutes for _, stretch in group], 0, counts),
                headway_min=(end - first) / sum(counts),
                shape=shapes.get(group[0][1].shape, np.zeros((0, 2))),
                route=route,
                beyond=_beyond(
                    day, group, {stop: places[feed, stop] for stop in stops}, end - first
                ),
            )
        )
    return patterns


def _beyond(
    day: FeedDay, group: list[tuple[float, Stretch]], number: dict[int, int], window_min: float
) -> Array:
    calls = np.vstack([stretch.beyond for _, stretch in group])
    an_hour = np.concatenate(
        [np.full(len(s.beyond), 60 * count / window_min) for count, s in group]
    )
    pairs, first, pair = np.unique(
        calls[:, :2].astype(int), return_index=True, return_inverse=True, axis=0
    )
    edge = [number[stop] for stop in pairs[:, 1].tolist()]
    total = np.bincount(pair.ravel(), an_hour, len(pairs))
    return np.column_stack([day.lonlat[pairs[:, 0]], edge, calls[first, 2], total])


def _routes(feed: Feed, wanted: list[str], taken: set[str]) -> dict[str, tuple[str, str, str]]:
    """Return the line id, name and mode of some routes. The id is the short name, made unique."""
    table = feed.table("routes")
    rows = {route: row for row, route in enumerate(table.text(table.need("route_id")))}
    short, long = (table.text(table.find(f"route_{kind}_name")) for kind in ("short", "long"))
    kinds = table.numbers(table.need("route_type"))
    routes = {}
    for route in wanted:
        if route not in rows:
            raise InputError(f"{table.source} lacks route {route!r} of trips.txt. Add it there.")
        row, kind = rows[route], int(kinds[rows[route]])
        line = short[row] or route
        while line in taken:
            line = f"{line} ({route})"
        taken.add(line)
        mode = _BASIC_MODES.get(kind) or _EXTENDED_MODES.get(kind // 100, "other")
        routes[route] = line, long[row], mode
    return routes


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, Array]:
    table = feed.optional("shapes")
    if table is None:
        return {}
    table = table.where(pd.Index(table.text(table.need("shape_id"))).isin(wanted))
    keys = ("lon", "lat", "sequence")
    points = pd.DataFrame(
        {k: table.numbers(table.need(f"shape_pt_{k}"), signed=True) for k in keys}
    )
    points["id"] = table.text(table.need("shape_id"))
    points = points[(points.lon.abs() <= 180) & (points.lat.abs() <= 90)]
    by_shape = points.sort_values("sequence").groupby("id")
    return {name: shape[["lon", "lat"]].to_numpy() for name, shape in by_shape}
