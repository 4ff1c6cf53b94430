"""A made-up agency's week in the made-up town, and a plain reader of feeds to check ours with."""

import datetime as dt
import io
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd

from tests import towns

DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
WEEKDAY, SATURDAY, SUNDAY = DATES = tuple(dt.date(2024, 6, day) for day in (5, 8, 9))
_NAMES = {"M": "Main", "C": "Commuter", "S": "Hill", "W": "Park", "X": "Valley"}
_SERVICES = {"week": range(5), "six": range(6), "fri": [4], "sat": [5], "sun": [6]}


def street(row, first=0, last=18):
    return [f"{row}{column:02d}" for column in range(first, last + 1, 2)]


def every(first, last, headway):
    return list(range(round(60 * first), round(60 * last) + 1, headway))


def both_ways(route, stops, **services):
    return [
        (route, service, stops[::way], [start + 4 * (way < 0) for start in starts], int(way < 0))
        for service, starts in services.items()
        for way in (1, -1)
    ]


def runs():
    """Return each route's stops and departures, by service and direction.

    M runs until late on Street 4, with a branch that leaves it. C takes commuters in and out, S
    takes pupils, W runs at the weekend, and X, of another operator, goes on far beyond the town.
    """
    return [
        *both_ways(
            "M", street(4), week=every(6, 23.4, 20), sat=every(8, 22, 30), sun=every(9, 19, 60)
        ),
        ("M", "fri", street(4), [24 * 60 + 30], 0),
        ("M", "week", [*street(4, 0, 10), *street(0, 12, 18)], [7 * 60 + 16], 0),
        ("M", "week", street(4, 0, 12), [21 * 60 + 10], 0),
        ("C", "week", street(8), every(7, 8.5, 30), 0),
        ("C", "week", street(8)[::-1], every(16, 17.5, 30), 1),
        ("S", "week", street(12, 0, 8), [6 * 60 + 40], 0),
        ("S", "week", street(12, 0, 8)[::-1], [15 * 60 + 20], 1),
        *both_ways("W", street(12, 8, 18), sat=every(10, 16, 60), sun=every(10, 16, 120)),
        *both_ways("X", [*street(0), "far1", "far2"], six=every(6.1, 20.1, 60)),
    ]


def feed_tables(more_runs=()):
    """Return the agency's feed, with any further runs as lines of their own."""
    names = _NAMES | {run[0]: "Extra" for run in more_runs}
    places = {
        stop: (int(stop[-2:]) * towns.BLOCK + 125, row * towns.BLOCK - 6)
        for row in (0, 4, 8, 12)
        for stop in street(row)
    }
    places |= {"far1": (8000, 0), "far2": (9500, 0)}
    lonlat = towns.HOME.to_lonlat(np.array([*places.values()], float))
    tables = defaultdict(list)
    tables["agency"] = [
        {
            "agency_id": name[0],
            "agency_name": name,
            "agency_url": "https://example.com/",
            "agency_timezone": "Europe/Berlin",
        }
        for name in ("Town Buses", "County Coaches")
    ]
    tables["calendar"] = [
        {
            "service_id": name,
            **{day: int(n in days) for n, day in enumerate(DAYS)},
            "start_date": 20240101,
            "end_date": 20241231,
        }
        for name, days in _SERVICES.items()
    ]
    tables["stops"] = [
        {
            "stop_id": stop,
            "stop_name": f"Stop {stop}",
            "stop_lon": f"{lon:.6f}",
            "stop_lat": f"{lat:.6f}",
        }
        for stop, (lon, lat) in zip(places, lonlat, strict=True)
    ]
    tables["routes"] = [
        {"route_id": f"r{line}", "agency_id": "C" if line == "X" else "T", "route_short_name": line,
         "route_long_name": name, "route_type": 3, "route_color": f"{20 * n:02X}3080"}
        for n, (line, name) in enumerate(names.items())
    ]  # fmt: skip
    for number, (line, service, stops, starts, direction) in enumerate([*runs(), *more_runs]):
        for start in starts:
            trip = f"{line}{number}@{start}"
            tables["trips"].append(
                {
                    "route_id": f"r{line}",
                    "service_id": service,
                    "trip_id": trip,
                    "direction_id": direction,
                }
            )
            for order, stop in enumerate(stops):
                # X holds for a minute at its fourth stop, and picks up nobody at its fifth.
                leaves, is_x = start + 2 * order, line == "X"
                tables["stop_times"].append({
                    "trip_id": trip,
                    "arrival_time": _clock(leaves - (is_x and order == 3)),
                    "departure_time": _clock(leaves),
                    "stop_id": stop,
                    "stop_sequence": order,
                    "pickup_type": int(is_x and order == 4),
                })  # fmt: skip
    return tables


def _clock(minutes):
    return "{:02d}:{:02d}:00".format(*divmod(minutes, 60))


def tables_of(feed):
    with zipfile.ZipFile(feed) as archive:
        return {
            name[:-4]: pd.read_csv(
                io.BytesIO(archive.read(name)),
                dtype=str,
                keep_default_na=False,
                skipinitialspace=True,
            )
            for name in archive.namelist()
            if name[:-4]
            in {
                "agency",
                "calendar",
                "calendar_dates",
                "feed_info",
                "routes",
                "shapes",
                "stops",
                "stop_times",
                "trips",
            }
        }


def calls_on(tables, date):
    """Return every call of a date, with its trip's and route's fields, and its minute as `at`."""
    day, calendar = f"{date:%Y%m%d}", tables["calendar"]
    runs_then = (
        (calendar[DAYS[date.weekday()]] == "1")
        & (calendar.start_date <= day)
        & (day <= calendar.end_date)
    )
    services = set(calendar.service_id[runs_then])
    for row in tables.get("calendar_dates", pd.DataFrame()).itertuples():
        if row.date == day:
            (services.add if row.exception_type == "1" else services.discard)(row.service_id)
    trips = tables["trips"][tables["trips"].service_id.isin(services)].drop(
        columns="route_short_name", errors="ignore"
    )
    calls = tables["stop_times"].merge(trips, on="trip_id").merge(tables["routes"], on="route_id")
    at = (
        pd.to_timedelta(calls.departure_time.where(calls.departure_time != "")).dt.total_seconds()
        / 60
    )
    calls = calls.assign(at=at, order=calls.stop_sequence.astype(int), line=calls.route_short_name)
    return calls.sort_values(["trip_id", "order"], ignore_index=True)


def trips_on(tables, date):
    """Return all that a rider sees of each trip of a date, by its id."""
    calls = calls_on(tables, date)
    fields = [
        "agency_id", "line", "route_long_name", "route_color", "stop_id", "arrival_time",
        "departure_time", "pickup_type", "drop_off_type",
    ]  # fmt: skip
    seen = (
        calls.reindex(columns=fields, fill_value="")
        .replace({"pickup_type": "0", "drop_off_type": "0"}, "")
        .apply(lambda c: c.str.strip())
    )
    found = defaultdict(list)
    for trip, call in zip(calls.trip_id, seen.itertuples(index=False, name=None), strict=True):
        found[trip].append(call)
    return dict(found)


def departures(tables, date, line, stop=None, direction=None):
    """Return when a line's trips begin, or leave a stop."""
    calls = calls_on(tables, date)
    calls = calls[calls.line == line]
    calls = calls if direction is None else calls[calls.direction_id == str(direction)]
    calls = calls[calls.stop_id == stop] if stop else calls.drop_duplicates("trip_id")
    return sorted(calls["at"])
