"""Boil GTFS feeds down to the patterns that run in the study hours."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.model.service import WEEKDAYS, kind_of_day
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, note
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.sources.gtfs.feed import Feed, open_feeds
from geotransit.sources.gtfs.stretches import Stretch, stretches_of
from geotransit.sources.gtfs.trips import FeedDay, NoServiceError, read_day
from geotransit.sources.gtfs.week import FeedTrips, Routes, whole_week
from geotransit.words import Text, tr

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
SCHOOL_TYPES = 712, 713
_WINDOW_MIN = 120


@dataclass(frozen=True)
class FeedPattern:
    """Trips of one route that call at the same stops.

    `route` and `direction` are the feed's own ids. `shape` is the whole trip's, or empty. `barred`
    lists the calls without pickup, and those without drop-off. `held` is the part of the `minutes`
    up to each call that it stands there.

    `beyond` has a row for each call that its trips make outside the area: the longitude and
    latitude, the stop at which they cross the edge, the minutes from there, and the calls an hour.
    `leaves` and `arrives` have the minutes of each call, with a row for each of the day's trips.
    """

    line: str
    name: str
    mode: str
    stops: tuple[int, ...]
    minutes: Array
    held: Array
    headway_min: float
    shape: Array
    route: str
    direction: str
    barred: tuple[tuple[int, ...], tuple[int, ...]]
    beyond: Array
    leaves: Array
    arrives: Array


@dataclass(frozen=True)
class Timetable:
    """The patterns of all feeds in the study hours, the stops that they call at, and the `week`.

    `stations` holds each stop's parent station. `names_inside` are the ids and codes of all stops
    in the area, served or not. Each of `onward` is a line, with the id and the short name of
    another route as which some of its trips go on.
    """

    stop_ids: tuple[str, ...]
    stop_names: tuple[str, ...]
    stop_codes: tuple[str, ...]
    stations: tuple[str, ...]
    names_inside: tuple[str, ...]
    onward: tuple[tuple[str, ...], ...]
    lonlat: Array
    patterns: tuple[FeedPattern, ...]
    route_types: dict[str, int]
    date: str
    is_one_date: bool
    hours: tuple[str, ...]
    timezone: str
    week: FeedTrips

    @property
    def study_day(self) -> int:
        """The kind of day that the date is."""
        return kind_of_day(dt.date.fromisoformat(self.date).weekday())

    @property
    def day(self) -> FeedTrips:
        """The trips of the study's date."""
        return self.week.on(self.study_day)


def read_timetable(
    paths: Sequence[Path],
    date: dt.date | None,
    hours: tuple[str, str] | None,
    inside: Callable[[Array], Array],
) -> Timetable:
    """Read feeds, by default on a typical weekday and in their busiest two hours.

    Parameters
    ----------
    paths
        Zip files or folders.
    date
        The study's day.
    hours
        Its first and last time, such as `07:00`.
    inside
        Tells which longitudes and latitudes lie in the area.

    Returns
    -------
    Timetable
        The patterns of the study hours, and the week's trips.

    Raises
    ------
    InputError
        A feed cannot be read, or nothing runs there and then.
    """
    with ExitStack() as stack:
        packages = [stack.enter_context(open_feeds(path)) for path in paths]
        days = [day for feeds in packages for day in _days(feeds, date, inside)]
        places = {id(f): (a, b) for a, feeds in enumerate(packages) for b, f in enumerate(feeds)}
        where = [places[id(day.feed)] for day in days]
        return _timetable(days, where, hours, "" if date else tr(" (a typical day)"))


def _days(
    feeds: list[Feed], date: dt.date | None, inside: Callable[[Array], Array]
) -> list[FeedDay]:
    """Read the feeds of one file. Those that run nothing here are passed over, unless all are."""
    days, idle = [], []
    for feed in feeds:
        try:
            days.append(read_day(feed, date, inside))
        except NoServiceError as error:
            idle.append((feed, error))
    if not days:
        raise idle[0][1]
    if idle:
        note(
            LEFT_OUT,
            tr(
                "Feeds that run nothing here were left out: {names}.",
                names=some((feed.name for feed, _ in idle)),
            ),
        )
    return days


def _timetable(
    days: list[FeedDay],
    where: list[tuple[int, int]],
    hours: tuple[str, str] | None,
    chosen: Text | str,
) -> Timetable:
    seen: set[Hashable] = set()
    weeks, copies = zip(*(stretches_of(day, seen) for day in days), strict=True)
    stretches, first = [[s for s in own if len(s.departures)] for own in weeks], days[0].feed
    if not any(stretches):
        raise InputError(
            f"{first.label} has no timed trip in the study area. Check stop_times.txt."
        )
    busiest = _busiest_hours(np.vstack([s.departures for own in stretches for s in own]))
    window, taken = hours or busiest, set[str]()
    places: dict[tuple[int, int], int] = {}
    patterns: list[FeedPattern] = []
    routes = [
        _lines(day, _running_first(own, window), taken)
        for day, own in zip(days, stretches, strict=True)
    ]
    for day, own, named in zip(days, weeks, routes, strict=True):
        named.update(_lines_of_other_days(day, {s.route for s in own} - set(named), named, taken))
    for number, day in enumerate(days):
        found = _patterns(day, stretches[number], window, (number, places), routes[number])
        patterns += found
        note(
            GUESSED if chosen or not hours else READ,
            tr(
                "{file}: the lines in the area ({count}) are those of {weekday} {date}{chosen}, "
                "{first} to {last}{busiest}.",
                file=day.feed.name,
                count=len({pattern.line for pattern in found}),
                weekday=WEEKDAYS[day.date.weekday()],
                date=day.date,
                chosen=chosen,
                first=window[0],
                last=window[1],
                busiest="" if hours else tr(" (the busiest hours)"),
            ),
        )
    if not patterns:
        raise InputError(
            f"{first.label} runs nothing in the study area from {window[0]} to {window[1]}. Set "
            f'existing.hours to ["{busiest[0]}", "{busiest[1]}"], its busiest, or leave it out.'
        )
    _note_twins(days, stretches)
    route_types = {
        line: day.routes[route].kind
        for day, own in zip(days, routes, strict=True)
        for route, (line, _, _) in own.items()
    }
    if school := sorted(line for line, kind in route_types.items() if kind in SCHOOL_TYPES):
        text = tr(
            "By their route_type, these are school buses, which redesigns leave alone: {names}."
        )
        note(READ, text(names=some(school)))

    def column(name: str) -> tuple[str, ...]:
        texts = [day.stops.text(day.stops.find(name)) for day in days]
        return tuple(texts[feed][stop] for feed, stop in places)

    agency = first.optional("agency")
    return Timetable(
        stop_ids=column("stop_id"),
        stop_names=column("stop_name"),
        stop_codes=column("stop_code"),
        stations=column("parent_station"),
        names_inside=tuple(
            name
            for day in days
            for key in ("stop_id", "stop_code")
            for name in filter(None, day.stops.text(day.stops.find(key))[day.inside])
        ),
        onward=tuple(
            sorted(
                {
                    (named[run.route][0], route, day.routes[route].short_name)
                    for day, named in zip(days, routes, strict=True)
                    for run in day.runs
                    for route in set(run.onward_routes) - {run.route}
                    if run.route in named
                }
            )
        ),
        lonlat=np.array([days[feed].lonlat[stop] for feed, stop in places]),
        patterns=tuple(patterns),
        route_types=route_types,
        date=days[0].date.isoformat(),
        is_one_date=len({day.date for day in days}) == 1,
        hours=window,
        timezone=agency.text(agency.find("agency_timezone"))[0] if agency else "",
        week=whole_week(days, weeks, routes, copies, where),
    )


def _note_twins(days: list[FeedDay], stretches: list[list[Stretch]]) -> None:
    """Name the lines that several feeds run between the same ends, but at other times."""
    feeds = defaultdict(set)
    for number, (day, own) in enumerate(zip(days, stretches, strict=True) if len(days) > 1 else ()):
        for route, *ends in {(s.route, s.stops[0], s.stops[-1]) for s in own}:
            feeds[day.routes[route].short_name or route, day.lonlat[ends].round(3).tobytes()].add(
                number
            )
    if twins := sorted({line for (line, _), found in feeds.items() if len(found) > 1}):
        note(
            GUESSED,
            tr(
                "Lines {names} are in several feeds with different times, and are taken to run as "
                "all of them say. If one feed is an older version, remove it from existing.gtfs.",
                names=some(twins),
            ),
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


def _running_first(stretches: list[Stretch], hours: tuple[str, str]) -> list[str]:
    """Return a day's routes. Those of the study hours come first, to have first pick of names."""
    first, end = map(minutes_of_day, hours)
    running = {s.route for s in stretches if _count(s.departures, first, end)}
    return sorted({s.route for s in stretches}, key=lambda route: (route not in running, route))


def _patterns(
    day: FeedDay,
    stretches: list[Stretch],
    hours: tuple[str, str],
    numbering: tuple[int, dict[tuple[int, int], int]],
    routes: Routes,
) -> list[FeedPattern]:
    """Average one feed's stretches by route and stops. `numbering` is the feed's and the stops'."""
    feed, places = numbering
    first, end = map(minutes_of_day, hours)
    groups: dict[tuple[Any, ...], list[tuple[float, Stretch]]] = defaultdict(list)
    all_day: dict[tuple[Any, ...], list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        if kind_of_day(day.date.weekday()) in stretch.days:
            all_day[stretch.route, stretch.stops, stretch.barred].append(stretch)
        if count := _count(stretch.departures, first, end):
            groups[stretch.route, stretch.stops, stretch.barred].append((count, stretch))
    shapes = _shapes(day.feed, {group[0][1].origin.shape for group in groups.values()})
    patterns = []
    for (route, stops, barred), group in sorted(groups.items()):
        counts, own = [count for count, _ in group], all_day[route, stops, barred]
        trips = [(at + np.append(0, np.cumsum(s.minutes)), s.held) for s in own for at in s.starts]
        leaves, held = np.reshape(trips, (-1, 2, len(stops))).transpose(1, 0, 2)
        patterns.append(
            FeedPattern(
                *routes[route],
                stops=tuple(places.setdefault((feed, stop), len(places)) for stop in stops),
                minutes=np.average([stretch.minutes for _, stretch in group], 0, counts),
                held=np.average([stretch.held for _, stretch in group], 0, counts),
                headway_min=(end - first) / sum(counts),
                shape=shapes.get(group[0][1].origin.shape, np.zeros((0, 2))),
                route=route,
                direction=group[0][1].about[1],
                barred=barred,
                beyond=_beyond(
                    day, group, {stop: places[feed, stop] for stop in stops}, end - first
                ),
                leaves=leaves,
                arrives=leaves - held,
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


def _lines(day: FeedDay, wanted: list[str], taken: set[str]) -> Routes:
    """Return the line id, name and mode of some routes. The id is the short name, made unique."""
    routes = {}
    for route in wanted:
        line, name, kind, *_ = day.routes[route]
        line = line or route
        while line in taken:
            line = f"{line} ({route})"
        taken.add(line)
        routes[route] = line, name, mode_of(kind)
    return routes


def _lines_of_other_days(day: FeedDay, wanted: set[str], named: Routes, taken: set[str]) -> Routes:
    """Name the routes that do not run on the date. Some feeds give a line a route for each day."""

    def identity(route: str) -> tuple[object, ...]:
        row = day.routes[route]
        return row.agency, row.short_name or row.long_name or route, row.kind

    known, routes = {identity(route): named[route] for route in reversed(named)}, {}
    for route in sorted(wanted):
        if identity(route) not in known:
            known[identity(route)] = _lines(day, [route], taken)[route]
        routes[route] = known[identity(route)]
    return routes


def mode_of(route_type: int) -> str:
    """Return our mode for a basic or an extended `route_type`.

    Parameters
    ----------
    route_type
        GTFS's number.
    """
    return _BASIC_MODES.get(route_type) or _EXTENDED_MODES.get(route_type // 100, "other")


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, Array]:
    keys = ("lon", "lat", "sequence")
    table = feed.optional("shapes", ("shape_id", *(f"shape_pt_{key}" for key in keys)), wanted)
    if table is None:
        return {}
    points = {
        f"shape_pt_{k}": table.numbers(table.need(f"shape_pt_{k}"), signed=True) for k in keys
    }
    return shape_points(pd.DataFrame(points | {"shape_id": table.text(table.need("shape_id"))}))


def shape_points(rows: pd.DataFrame) -> dict[str, Array]:
    """Return the longitudes and latitudes of each shape, from rows of shapes.txt.

    Parameters
    ----------
    rows
        The table's rows, as text.
    """
    lon, lat, order = (
        pd.to_numeric(rows[f"shape_pt_{key}"], errors="coerce")
        for key in ("lon", "lat", "sequence")
    )
    points = pd.DataFrame({"lon": lon, "lat": lat, "order": order, "id": rows.shape_id})
    points = points[(lon.abs() <= 180) & (lat.abs() <= 90) & ((lon != 0) | (lat != 0))]
    by_shape = points.sort_values("order").groupby("id")
    return {str(name): shape[["lon", "lat"]].to_numpy() for name, shape in by_shape}
