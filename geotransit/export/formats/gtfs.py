"""The whole network after a design, as a GTFS feed with the times and headways that were scored."""

import csv
import datetime as dt
import io
import zipfile
from collections import defaultdict

import numpy as np
from tzfpy import get_tz

from geotransit.city.streets.frame import lengths
from geotransit.export.colours import TODAY, line_colours
from geotransit.model import Line, Pattern, Row
from geotransit.settings.sections import minutes_of_day
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

_ROUTE_TYPES = {
    "tram": 0,
    "subway": 1,
    "train": 2,
    "ferry": 4,
    "trolleybus": 11,
    "coach": 200,
    "other": 6,
    "brt": 3,
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# GTFS demands an address, and a plan has none. This domain is reserved for such cases.
_NO_URL = "https://example.org/"

Tables = dict[str, list[Row]]


def gtfs_feed(area: StudyArea, proposal: Proposal) -> bytes:
    """Return the contents of `gtfs.zip`. A PRT system has no timetable, and is left out."""
    tables: Tables = defaultdict(list)
    colours = line_colours(proposal.lines) + [TODAY] * len(proposal.result.kept)
    lines = [
        (line, c)
        for line, c in zip(proposal.after.network, colours, strict=True)
        if line.mode != "prt"
    ]
    _add_feed(tables, area, proposal)
    for number, (line, colour) in enumerate(lines, 1):
        _add_route(tables, area, f"r{number}", line, colour)
    stops, used = (
        area.instance.stops,
        sorted({stop for line, _ in lines for p in line.patterns for stop in p.stops}),
    )
    for stop, (lon, lat) in zip(used, area.frame.to_lonlat(area.xy[used]), strict=True):
        position = {"stop_lat": f"{lat:.7f}", "stop_lon": f"{lon:.7f}"}
        tables["stops"].append(
            {"stop_id": stops.ids[stop], "stop_name": stops.label(stop), **position}
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, rows in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), _csv(rows), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _add_feed(tables: Tables, area: StudyArea, proposal: Proposal) -> None:
    zone = (
        (area.timetable and area.timetable.timezone)
        or get_tz(area.frame.lon, area.frame.lat)
        or "Etc/UTC"
    )
    agency = {"agency_id": "plan", "agency_name": f"{area.title}: {proposal.name}"}
    tables["agency"].append(agency | {"agency_url": _NO_URL, "agency_timezone": zone})
    if area.date:
        first = last = dt.date.fromisoformat(area.date)
        days = [day == first.weekday() for day in range(7)]
    else:
        # A study without a date holds on any day, and a fixed span keeps runs repeatable.
        first, last, days = dt.date(2020, 1, 1), dt.date(2049, 12, 31), [True] * 7
    span = {"start_date": f"{first:%Y%m%d}", "end_date": f"{last:%Y%m%d}"}
    tables["calendar"].append(
        {"service_id": "study", **dict(zip(_WEEKDAYS, map(int, days), strict=True)), **span}
    )
    version = proposal.name + " (designed on estimated demand)" * area.riders.is_estimate
    publisher = {
        "feed_publisher_name": "geotransit",
        "feed_publisher_url": _NO_URL,
        "feed_lang": "und",
    }
    tables["feed_info"].append(publisher | {"feed_version": version})
    if area.credit:
        tables["attributions"].append({"organization_name": area.credit, "is_producer": 1})


def _add_route(tables: Tables, area: StudyArea, route: str, line: Line, colour: str) -> None:
    tables["routes"].append({
        "route_id": route,
        "agency_id": "plan",
        "route_short_name": line.id,
        "route_long_name": area.line_name(line),
        "route_type": _ROUTE_TYPES.get(line.mode, 3),
        "route_color": colour[1:].upper(),
        "route_text_color": "FFFFFF",
    })  # fmt: skip
    for number, pattern in enumerate(line.patterns):
        trip = f"{route}-{number + 1}"
        direction = number if len(line.patterns) <= 2 else ""
        tables["trips"].append(
            {
                "route_id": route,
                "service_id": "study",
                "trip_id": trip,
                "direction_id": direction,
                "shape_id": trip,
            }
        )
        _add_trip(tables, area, trip, pattern)


def _add_trip(tables: Tables, area: StudyArea, trip: str, pattern: Pattern) -> None:
    opens, closes = (60 * minutes_of_day(hour) for hour in area.hours)
    seconds = np.rint(60 * np.append(0, np.cumsum(pattern.minutes))).astype(int)
    # Vehicles set out early, so that the whole line is in service when the study hours begin.
    start = max(opens - seconds[-1], 0)
    for order, (stop, offset) in enumerate(zip(pattern.calls, seconds, strict=True), 1):
        times = dict.fromkeys(("arrival_time", "departure_time"), _clock(start + offset))
        tables["stop_times"].append(
            {
                "trip_id": trip,
                **times,
                "stop_id": area.instance.stops.ids[stop],
                "stop_sequence": order,
            }
        )
    period = {"start_time": _clock(start), "end_time": _clock(closes)}
    tables["frequencies"].append(
        {
            "trip_id": trip,
            **period,
            "headway_secs": max(round(60 * pattern.headway_min), 1),
            "exact_times": 0,
        }
    )
    path = pattern.path[np.append(True, lengths(pattern.path) > 0.2)]
    for order, (lon, lat) in enumerate(
        area.frame.to_lonlat(path if len(path) > 1 else pattern.path), 1
    ):
        tables["shapes"].append(
            {
                "shape_id": trip,
                "shape_pt_lat": f"{lat:.6f}",
                "shape_pt_lon": f"{lon:.6f}",
                "shape_pt_sequence": order,
            }
        )


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def _csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    # The specification allows no line break inside a value.
    writer.writerows(
        [" ".join(v.splitlines()) if isinstance(v, str) else v for v in row.values()]
        for row in rows
    )
    return text.getvalue()
