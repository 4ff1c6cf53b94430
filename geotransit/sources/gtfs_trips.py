"""Read the trips that a GTFS feed runs inside the study area on one day."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import note
from geotransit.sources.gtfs_feed import Feed, busiest_weekday, clock_minutes, services_by_day
from geotransit.sources.table import Table

_DAY_MIN = 1440


class Stretch(NamedTuple):
    """The part of a trip that lies inside the area.

    `departures` has a row of (first minute, last minute, number) for each period of frequent
    service, or for the one departure of a timetabled trip. `beyond` has a row for each call just
    before or after it, outside the area: the stop, the stretch's nearer end, and the minutes
    between. `starts` are its single departures, without the day before's, and `about` holds its
    block, direction and headsign.
    """

    route: str
    shape: str
    stops: tuple[int, ...]
    minutes: Array
    departures: Array
    beyond: Array
    starts: Array
    about: tuple[str, str, str]


@dataclass(frozen=True)
class FeedDay:
    """A feed's stops, and the stretches that run between them on one day."""

    feed: Feed
    date: dt.date
    stops: Table
    lonlat: Array
    stretches: list[Stretch]


def read_day(feed: Feed, date: dt.date | None, inside: Callable[[Array], Array]) -> FeedDay:
    """Read one day, by default the busiest weekday. `inside` tests longitudes and latitudes."""
    stops, lonlat = _located_stops(feed)
    calls = _calls(feed, stops)
    calls["inside"] = inside(lonlat)[calls.stop]
    trips = _trips(feed)
    counts = calls[calls.inside].trip.value_counts()
    trips = trips[trips.index.isin(counts.index[counts > 1])]
    if trips.empty:
        raise InputError(
            f"{feed.path} has no trip with two stops in the study area. "
            "Check that the feed and the area are of the same city."
        )
    periods = _frequencies(feed)
    days = services_by_day(feed, date)
    date = _service_day(feed, date, days, trips, periods)
    # The day before counts too, for its trips that run past midnight.
    shifts = {0: days[date], -_DAY_MIN: days.get(date - dt.timedelta(1), set())}
    trips = trips[trips.service.isin(set.union(*shifts.values()))]
    calls = calls[calls.trip.isin(trips.index)]
    stretches = list(_stretches(feed, calls, trips, lonlat, periods, shifts))
    return FeedDay(feed, date, stops, lonlat, stretches)


def _located_stops(feed: Feed) -> tuple[Table, Array]:
    stops = feed.table("stops")
    columns = stops.need("stop_lon"), stops.need("stop_lat")
    lonlat = np.column_stack([stops.numbers(c, signed=True, blank=np.nan) for c in columns])
    repeated = pd.Index(stops.text(stops.need("stop_id"))).duplicated()
    if repeated.any():
        note(f"{stops.source}: {repeated.sum()} rows repeat a stop_id, and were left out.")
    keep = (np.abs(lonlat) <= (180, 90)).all(axis=1) & ~repeated
    return stops.where(keep), lonlat[keep]


def _calls(feed: Feed, stops: Table) -> pd.DataFrame:
    table = feed.table("stop_times")
    names = table.text(table.need("stop_id"))
    arrival, departure = (clock_minutes(table, f"{key}_time") for key in ("arrival", "departure"))
    barred = [table.text(table.find(f"{key}_type")) == "1" for key in ("pickup", "drop_off")]
    calls = pd.DataFrame({
        "trip": table.text(table.need("trip_id")),
        "order": table.numbers(table.need("stop_sequence")),
        "stop": pd.Index(stops.text(stops.need("stop_id"))).get_indexer(names),
        "arrival": np.where(np.isnan(arrival), departure, arrival),
        "departure": np.where(np.isnan(departure), arrival, departure),
        "open": ~(barred[0] & barred[1]),
    })  # fmt: skip
    if (unknown := calls.stop < 0).any():
        note(
            f"{table.source}: {unknown.sum():,} calls at stops with no position in stops.txt "
            f"were left out ({some(sorted(set(names[unknown])), 3)})."
        )
    return calls[~unknown].sort_values(["trip", "order"])


def _trips(feed: Feed) -> pd.DataFrame:
    table = feed.table("trips")
    trips = pd.DataFrame(
        {
            "route": table.text(table.need("route_id")),
            "service": table.text(table.need("service_id")),
            "path": table.text(table.find("shape_id")),
            "block": table.text(table.find("block_id")),
            "direction": table.text(table.find("direction_id")),
            "headsign": table.text(table.find("trip_headsign")),
        },
        index=table.text(table.need("trip_id")),
    )
    return trips[~trips.index.duplicated()]


def _frequencies(feed: Feed) -> dict[str, Array]:
    table = feed.optional("frequencies")
    if table is None:
        return {}
    first, last = clock_minutes(table, "start_time"), clock_minutes(table, "end_time")
    headway = table.numbers(table.need("headway_secs")) / 60
    for row in np.flatnonzero(~(last >= first) | (headway == 0))[:1]:
        table.fail(row, "it needs a start_time, a later end_time and headway_secs above 0.")
    periods = defaultdict(list)
    rows = np.column_stack([first, last, (last - first) / headway])
    for trip, row in zip(table.text(table.need("trip_id")), rows, strict=True):
        periods[trip].append(row)
    return {trip: np.array(found) for trip, found in periods.items()}


def _service_day(
    feed: Feed,
    date: dt.date | None,
    days: dict[dt.date, set[str]],
    trips: pd.DataFrame,
    periods: dict[str, Array],
) -> dt.date:
    runs: Counter[str] = Counter()
    for trip, service in trips.service.items():
        runs[service] += int(periods[trip][:, 2].sum()) + 1 if trip in periods else 1
    busiest = busiest_weekday(days, runs)
    if busiest is None:
        raise InputError(f"{feed.path}: its calendar runs no trip in the area. Get a whole feed.")
    if date and not any(runs[service] for service in days.get(date, ())):
        raise InputError(
            f"{feed.path} runs nothing in the study area on {date}. "
            f"Set existing.date to a day that it covers, such as {busiest}, or leave it out."
        )
    return date or busiest


def _stretches(
    feed: Feed,
    calls: pd.DataFrame,
    trips: pd.DataFrame,
    lonlat: Array,
    periods: dict[str, Array],
    shifts: dict[int, set[str]],
) -> Iterator[Stretch]:
    about = {row.Index: row for row in trips.itertuples()}
    names, stop, inside, is_open, arrival, departure = (
        calls[key].to_numpy() for key in ("trip", "stop", "inside", "open", "arrival", "departure")
    )
    step = np.diff(lonlat[stop], axis=0, prepend=lonlat[stop[:1]])
    east = ((step[:, 0] + 180) % 360 - 180) * np.cos(np.radians(lonlat[stop, 1]))
    distance = np.cumsum(np.hypot(east, step[:, 1]) + 1e-9)
    untimed = 0
    for rows in np.split(np.arange(len(calls)), np.flatnonzero(names[1:] != names[:-1]) + 1):
        trip = about[names[rows[0]]]
        times = _filled(np.append(departure[rows[:-1]], arrival[rows[-1]]), distance[rows])
        if times is None:
            untimed += 1
            continue
        starts = periods.get(trip.Index, np.array([[times[0], times[0], 1.0]]))
        days = [shift for shift, services in shifts.items() if trip.service in services]
        parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(inside[rows])) + 1)
        for number, part in enumerate(parts):
            kept = part[is_open[rows[part]]]
            if len(kept) > 1 and inside[rows[kept[0]]]:
                lag = times[kept[0]] - times[0]
                departures = np.vstack([starts + np.array([1, 1, 0]) * (lag + day) for day in days])
                stops = tuple(stop[rows[kept]].tolist())
                outer = np.concatenate(
                    [part[:0], *parts[max(number - 1, 0) : number], *parts[number + 1 : number + 2]]
                )
                end = np.where(outer < kept[0], kept[0], kept[-1])
                beyond = np.column_stack(
                    [stop[rows[outer]], stop[rows[end]], abs(times[outer] - times[end])]
                )
                yield Stretch(
                    trip.route,
                    trip.path,
                    stops,
                    np.diff(times[kept]),
                    departures,
                    beyond,
                    _one_by_one(starts) + lag if 0 in days else np.zeros(0),
                    (trip.block * (trip.Index not in periods), trip.direction, trip.headsign),
                )
    if untimed:
        note(f"{feed.path}: {untimed:,} trips without two timed stops were left out.")


def _one_by_one(departures: Array) -> Array:
    return np.concatenate([
        first + np.arange(np.ceil(count - 1e-6)) * (last - first) / (count or 1)
        for first, last, count in departures
    ])  # fmt: skip


def _filled(times: Array, distance: Array) -> Array | None:
    """Interpolate blank times by distance, or return None if too few are given."""
    known = ~np.isnan(times)
    if known.sum() < 2:
        return None
    given = times[known]
    # Some feeds write 00:05 after 23:55 instead of 24:05.
    given = given + _DAY_MIN * np.cumsum(np.diff(given, prepend=given[0]) < -_DAY_MIN / 2)
    return np.asarray(np.interp(distance, distance[known], np.maximum.accumulate(given)))
