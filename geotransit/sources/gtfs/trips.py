"""Read the trips that a GTFS feed runs through the study area, on a date and in its week."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import LEFT_OUT, REPAIRED, note
from geotransit.sources.files.table import Table
from geotransit.sources.gtfs.calendar import Calendar
from geotransit.sources.gtfs.feed import Feed, clock_minutes
from geotransit.sources.gtfs.runs import DAY_MIN, Run, runs_of
from geotransit.words import tr

_FAR_BUSIER = 1.05
_STOP = "stop_id", "stop_name", "stop_code", "stop_lon", "stop_lat", "parent_station"
_CALL = (
    "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time", "pickup_type",
    "drop_off_type",
)  # fmt: skip
_TRIP = "trip_id", "route_id", "service_id", "shape_id", "block_id", "direction_id", "trip_headsign"
_FREQUENCY = "trip_id", "start_time", "end_time", "headway_secs", "exact_times"


class NoServiceError(InputError):
    """A feed runs nothing in the area, or nothing on the day."""


class Route(NamedTuple):
    """A row of routes.txt. `kind` is its `route_type`."""

    short_name: str
    long_name: str
    kind: int
    agency: str


@dataclass(frozen=True)
class FeedDay:
    """A feed's stops and routes, and its runs.

    `shifts` gives the services of the day, at 0, and those of the day before, whose trips may run
    past midnight. `busiest` gives the services of a busier day, if the choice passed one over.
    `week` has a usual date for each day of the week, and `kinds` the services of a weekday, a
    Saturday and a Sunday. Both have None where the calendar does not reach.
    """

    feed: Feed
    date: dt.date
    stops: Table
    lonlat: Array
    inside: Array
    routes: dict[str, Route]
    runs: list[Run]
    shifts: dict[int, set[str]]
    busiest: dict[dt.date, set[str]]
    week: tuple[dt.date | None, ...]
    kinds: tuple[set[str] | None, ...]


def read_day(feed: Feed, date: dt.date | None, is_inside: Callable[[Array], Array]) -> FeedDay:
    """Read one day, by default a typical weekday. `is_inside` tests longitudes and latitudes."""
    stops, lonlat = _located_stops(feed)
    inside = is_inside(lonlat)
    trips = _trips_through(feed, set(stops.text(stops.need("stop_id"))[inside]))
    periods, calendar = _frequencies(feed, set(trips.index)), Calendar(feed, set(trips.service))
    counts: Counter[str] = Counter()
    for trip, service in trips.service.items():
        counts[service] += int(periods[trip][:, 2].sum()) + 1 if trip in periods else 1
    chosen, date = date is None, _service_day(feed, date, calendar, counts)
    read: dict[str, set[str]] = {}

    def services_on(day: dt.date) -> set[str]:
        return read.setdefault(f"on {day}", calendar.services_on(day) | {f"on {day}"})

    days = (date, calendar.busiest_day(counts))
    load = {day: sum(counts[service] for service in calendar.services_on(day)) for day in days}
    busiest = {x: services_on(x) for x in days if chosen and load[x] > _FAR_BUSIER * load[date]}
    shifts = {0: services_on(date), -DAY_MIN: services_on(date - dt.timedelta(1))}
    week = calendar.week_around(date, counts)
    kinds = tuple(services_on(day) if day else None for day in dates_by_kind(week, date))
    trips = trips[trips.service.isin(set.union(*read.values()))]
    runs = runs_of(feed, _calls(feed, stops, set(trips.index)), trips, lonlat, periods, read)
    routes = _routes(feed, set(trips.route))
    return FeedDay(feed, date, stops, lonlat, inside, routes, runs, shifts, busiest, week, kinds)


def dates_by_kind(week: tuple[dt.date | None, ...], date: dt.date) -> tuple[dt.date | None, ...]:
    """Return the dates that stand for a weekday, a Saturday and a Sunday. One of them is `date`."""
    midweek = next(filter(None, (week[day] for day in (2, 1, 3, 0, 4))), None)
    return date if date.weekday() < 5 else midweek, week[5], week[6]


def _located_stops(feed: Feed) -> tuple[Table, Array]:
    """Return the stops that have a position, if need be their station's. 0,0 is none."""
    stops = feed.table("stops", _STOP)
    columns = stops.need("stop_lon"), stops.need("stop_lat")
    lonlat = np.column_stack([stops.numbers(c, signed=True, blank=np.nan) for c in columns])
    ids = pd.Index(stops.text(stops.need("stop_id")))
    if (repeated := ids.duplicated()).any():
        note(
            LEFT_OUT,
            tr(
                "{file}: {count} rows repeat a stop_id, and were left out.",
                file=stops.source,
                count=repeated.sum(),
            ),
        )
    stops, lonlat, ids = stops.where(~repeated), lonlat[~repeated], ids[~repeated]
    placed = (np.abs(lonlat) <= (180, 90)).all(axis=1) & (np.abs(lonlat).max(axis=1) > 1e-4)
    parent = ids.get_indexer(stops.text(stops.find("parent_station")))
    inherits = ~placed & (parent >= 0) & placed[parent]
    lonlat[inherits] = lonlat[parent[inherits]]
    return stops.where(placed | inherits), lonlat[placed | inherits]


def _trips_through(feed: Feed, stops: set[str]) -> pd.DataFrame:
    """Return the trips that call twice among some stops."""
    if feed.members.get("stop_times.txt", [0])[0] == 0:
        feed.table("stop_times")
    calls = feed.optional("stop_times", ("stop_id", "trip_id"), stops)
    counts = Counter(calls.text(calls.need("trip_id")) if calls else ())
    if not (through := {trip for trip, count in counts.items() if count > 1}):
        raise NoServiceError(
            f"{feed.label} has no trip with two stops in the study area. "
            "Check that the feed and the area are of the same city."
        )
    table = feed.table("trips", _TRIP, through)
    columns = {
        name.removesuffix("_id"): table.text(table.need(name) if at < 3 else table.find(name))
        for at, name in enumerate(_TRIP)
    }
    trips = pd.DataFrame(columns, dtype=object).set_index("trip")
    if strangers := sorted(through - set(trips.index)):
        note(
            LEFT_OUT,
            tr(
                "{file}: trips that trips.txt lacks were left out ({names}).",
                file=feed.name,
                names=some(strangers, 3),
            ),
        )
    return trips[~trips.index.duplicated()]


def _calls(feed: Feed, stops: Table, trips: set[str]) -> pd.DataFrame:
    table = feed.table("stop_times", _CALL, trips)
    names = table.text(table.need("stop_id"))
    arrival, departure = (clock_minutes(table, f"{key}_time") for key in ("arrival", "departure"))
    calls = pd.DataFrame({
        "trip": pd.Series(table.text(table.need("trip_id")), dtype=object),
        "order": table.numbers(table.need("stop_sequence")),
        "stop": pd.Index(stops.text(stops.need("stop_id"))).get_indexer(names),
        "arrival": np.where(np.isnan(arrival), departure, arrival),
        "departure": np.where(np.isnan(departure), arrival, departure),
        "boards": table.text(table.find("pickup_type")) != "1",
        "alights": table.text(table.find("drop_off_type")) != "1",
    })  # fmt: skip
    if (unknown := calls.stop < 0).any():
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,} calls at stops with no position in stops.txt were left out "
                "({names}).",
                file=table.source,
                count=unknown.sum(),
                names=some(sorted(set(names[unknown])), 3),
            ),
        )
    if (repeated := calls.duplicated(["trip", "order", "stop"])).any():
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,} rows repeat another, and were left out.",
                file=table.source,
                count=repeated.sum(),
            ),
        )
    return calls[~(unknown | repeated)].sort_values(["trip", "order"])


def _frequencies(feed: Feed, trips: Collection[str]) -> dict[str, Array]:
    table = feed.optional("frequencies", _FREQUENCY, trips)
    if table is None:
        return {}
    first, last = clock_minutes(table, "start_time"), clock_minutes(table, "end_time")
    # Some feeds end a period at 00:30 instead of 24:30.
    last = np.where((last < first) & (last < DAY_MIN / 4), last + DAY_MIN, last)
    headway = table.numbers(table.need("headway_secs")) / 60
    for row in np.flatnonzero(~(last >= first) | (headway == 0))[:1]:
        table.fail(row, "it needs a start_time, a later end_time and headway_secs above 0.")
    names, exact = table.text(table.need("trip_id")), table.text(table.find("exact_times")) == "1"
    periods: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    ends, overlapping = dict[str, float](), []
    for row in np.argsort(first, kind="stable"):
        start = max(first[row], ends.get(names[row], 0))
        overlapping += [table.rows[row]] * int(start > first[row] + 1)
        ends[names[row]] = max(start, last[row])
        rows = [(start, ends[names[row]], (ends[names[row]] - start) / headway[row])]
        if exact[row]:
            leaves = np.arange(first[row], last[row] - 1e-6, headway[row])
            rows = [(at, at, 1.0) for at in leaves[leaves >= start - 1e-6]]
        periods[names[row]] += rows
    if overlapping:
        note(
            REPAIRED,
            tr(
                "{file}: time that rows {names} repeat is counted once.",
                file=table.source,
                names=some(sorted(overlapping)),
            ),
        )
    return {trip: np.reshape(found, (-1, 3)) for trip, found in periods.items()}


def _routes(feed: Feed, wanted: set[str]) -> dict[str, Route]:
    table = feed.table("routes")
    ids = table.text(table.need("route_id"))
    if lacking := sorted(wanted - set(ids)):
        raise InputError(f"{table.source} lacks route {lacking[0]!r} of trips.txt. Add it there.")
    table = table.where(pd.Index(ids).isin(wanted))
    short, long, agency = (
        table.text(table.find(name))
        for name in ("route_short_name", "route_long_name", "agency_id")
    )
    kinds = table.numbers(table.need("route_type")).astype(int).tolist()
    routes = map(Route, short, long, kinds, agency)
    return dict(zip(table.text(table.need("route_id")), routes, strict=True))


def _service_day(
    feed: Feed, date: dt.date | None, calendar: Calendar, runs: Counter[str]
) -> dt.date:
    if date and calendar.services_on(date):
        return date
    typical = calendar.typical_day(runs)
    if typical is None:
        raise NoServiceError(
            f"{feed.label}: its calendar runs no trip in the area. Get a whole feed."
        )
    if date:
        raise NoServiceError(
            f"{feed.label} runs nothing in the study area on {date}. "
            f"Set existing.date to a day that it covers, such as {typical}, or leave it out."
        )
    return typical
